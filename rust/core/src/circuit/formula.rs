//! Angles that depend on symbols: their values, their derivatives and their text.

use std::fmt::{self, Display, Formatter};
use std::sync::Arc;

use smallvec::SmallVec;

use super::listing::Radians;
use crate::error::Error;

/// The most numbers, symbols and operations in a formula.
const MAX_ELEMENTS: usize = 10_000;
/// The most levels of parentheses, so that the reader can take any listing back.
const MAX_PARENTHESES: usize = 50;

/// A function's name in OpenQASM, its value and its derivative.
type RealFunction = (&'static str, fn(f64) -> f64, fn(f64) -> f64);

static FUNCTIONS: [RealFunction; 13] = [
    ("-", |x| -x, |_| -1.0),
    ("sin", f64::sin, f64::cos),
    ("cos", f64::cos, |x| -x.sin()),
    ("tan", f64::tan, |x| x.cos().powi(-2)),
    ("arcsin", f64::asin, |x| (1.0 - x * x).sqrt().recip()),
    ("arccos", f64::acos, |x| -(1.0 - x * x).sqrt().recip()),
    ("arctan", f64::atan, |x| (1.0 + x * x).recip()),
    ("exp", f64::exp, f64::exp),
    ("log", f64::ln, f64::recip),
    ("sqrt", f64::sqrt, |x| 0.5 / x.sqrt()),
    ("abs", f64::abs, |x| if x == 0.0 { 0.0 } else { x.signum() }),
    ("floor", f64::floor, |_| 0.0),
    ("ceiling", f64::ceil, |_| 0.0),
];
const OTHER_NAMES: [(&str, &str); 4] =
    [("asin", "arcsin"), ("acos", "arccos"), ("atan", "arctan"), ("ln", "log")];

/// An operator, how tightly it binds, its value and its two partial derivatives.
type RealOperator = (&'static str, u8, fn(f64, f64) -> f64, fn(f64, f64) -> [f64; 2]);

static OPERATORS: [RealOperator; 6] = [
    ("+", SUM, |a, b| a + b, |_, _| [1.0, 1.0]),
    ("-", SUM, |a, b| a - b, |_, _| [1.0, -1.0]),
    ("*", PRODUCT, |a, b| a * b, |a, b| [b, a]),
    ("/", PRODUCT, |a, b| a / b, |a, b| [b.recip(), -a / (b * b)]),
    ("%", PRODUCT, |a, b| a % b, |a, b| [1.0, -(a / b).trunc()]),
    ("**", POWER, f64::powf, |a, b| [b * a.powf(b - 1.0), a.powf(b) * a.ln()]),
];
const SUM: u8 = 0;
const PRODUCT: u8 = 1;
const SIGN: u8 = 2;
const POWER: u8 = 3;
const ATOM: u8 = 4;

/// A real number, or an expression of symbols. Whatever has no symbol in it is worked out at once.
#[derive(Clone, Debug, PartialEq)]
pub struct Formula(Spelling);

#[derive(Clone, Debug, PartialEq)]
enum Spelling {
    Number(f64),
    /// Each operation comes after its operands, so nothing recurses.
    Postfix(Arc<[Element]>),
}

#[derive(Clone, Debug, PartialEq)]
enum Element {
    Number(f64),
    Symbol(Arc<str>),
    Function(usize),
    /// With the number of elements in its right operand.
    Operator(usize, usize),
}

impl From<f64> for Formula {
    fn from(number: f64) -> Self {
        Self(Spelling::Number(number))
    }
}

impl Formula {
    /// The symbol with this name, which may be any text on one line.
    pub fn symbol(name: &str) -> Result<Self, Error> {
        if name.is_empty() || name.contains(char::is_control) {
            return Err(Error::invalid(format!("{name:?} cannot be the name of a symbol")));
        }
        Ok(Self(Spelling::Postfix([Element::Symbol(name.into())].into())))
    }

    /// Its value, if it has no symbol.
    pub fn number(&self) -> Option<f64> {
        if let Spelling::Number(number) = self.0 { Some(number) } else { None }
    }

    /// One of OpenQASM's functions of it, or with `-` its negative.
    pub fn apply(&self, function: &str) -> Result<Self, Error> {
        let row = function_row(function)
            .ok_or_else(|| Error::invalid(format!("unknown function '{function}'")))?;
        match self.number() {
            Some(x) => Ok(FUNCTIONS[row].1(x).into()),
            None => Self::spelt([&self.elements()[..], &[Element::Function(row)]].concat()),
        }
    }

    /// The result of one of `+ - * / % **`, with this on its left.
    pub fn combine(&self, operator: &str, right: &Self) -> Result<Self, Error> {
        let row = OPERATORS.iter().position(|row| row.0 == operator).ok_or_else(|| {
            Error::invalid(format!("'{operator}' needs a value, which a symbol does not have yet"))
        })?;
        if let (Some(a), Some(b)) = (self.number(), right.number()) {
            return Ok(OPERATORS[row].2(a, b).into());
        }
        let (a, b) = (self.elements(), right.elements());
        Self::spelt([&a[..], &b[..], &[Element::Operator(row, b.len())]].concat())
    }

    fn spelt(elements: Vec<Element>) -> Result<Self, Error> {
        for element in &elements {
            if let Element::Number(number) = element
                && !number.is_finite()
            {
                return Err(Error::invalid(format!("an angle must be finite, but has {number}")));
            }
        }
        if elements.len() > MAX_ELEMENTS || nesting(&elements) > MAX_PARENTHESES {
            return Err(Error::invalid(format!(
                "an angle passes the limit of {MAX_ELEMENTS} parts in {MAX_PARENTHESES} levels"
            )));
        }
        Ok(Self(Spelling::Postfix(elements.into())))
    }

    fn elements(&self) -> Arc<[Element]> {
        match &self.0 {
            Spelling::Number(number) => [Element::Number(*number)].into(),
            Spelling::Postfix(elements) => Arc::clone(elements),
        }
    }

    /// The number of its numbers, symbols and operations.
    pub(crate) fn len(&self) -> usize {
        if let Spelling::Postfix(elements) = &self.0 { elements.len() } else { 1 }
    }

    /// Its symbols, as often as they occur.
    pub(crate) fn symbols(&self) -> impl Iterator<Item = &Arc<str>> {
        let elements = if let Spelling::Postfix(all) = &self.0 { &all[..] } else { &[] };
        elements
            .iter()
            .filter_map(|it| if let Element::Symbol(name) = it { Some(name) } else { None })
    }

    /// Builds it again from other things. An `operation` has its name and one or two operands.
    pub fn fold<T, E>(
        &self,
        mut number: impl FnMut(f64) -> Result<T, E>,
        mut symbol: impl FnMut(&str) -> Result<T, E>,
        mut operation: impl FnMut(&'static str, T, Option<T>) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut stack = Vec::new();
        for element in self.elements().iter() {
            let mut pop = || stack.pop().expect("operands come first");
            let value = match element {
                Element::Number(value) => number(*value),
                Element::Symbol(name) => symbol(name),
                Element::Function(row) => operation(FUNCTIONS[*row].0, pop(), None),
                Element::Operator(row, _) => {
                    let right = pop();
                    operation(OPERATORS[*row].0, pop(), Some(right))
                }
            };
            stack.push(value?);
        }
        Ok(stack.pop().expect("it is not empty"))
    }

    /// The same with a number for each symbol that has a `value`.
    pub(crate) fn bind(&self, value: impl Fn(&str) -> Option<f64>) -> Result<Self, Error> {
        self.fold(
            |number| Ok(number.into()),
            |name| value(name).map_or_else(|| Self::symbol(name), |number| Ok(number.into())),
            |name, a: Self, b| b.map_or_else(|| a.apply(name), |b| a.combine(name, &b)),
        )
    }

    /// The value of each element, the last being that of the whole.
    fn values(&self, symbol: impl Fn(&str) -> f64) -> SmallVec<[f64; 8]> {
        let mut values = SmallVec::<[f64; 8]>::new();
        for (at, element) in self.elements().iter().enumerate() {
            values.push(match *element {
                Element::Number(number) => number,
                Element::Symbol(ref name) => symbol(name),
                Element::Function(row) => FUNCTIONS[row].1(values[at - 1]),
                Element::Operator(row, len) => {
                    OPERATORS[row].2(values[at - 1 - len], values[at - 1])
                }
            });
        }
        values
    }

    pub(crate) fn value(&self, symbol: impl Fn(&str) -> f64) -> f64 {
        *self.values(symbol).last().expect("it is not empty")
    }

    /// Gives `add` the derivative by each occurrence of a symbol.
    pub(crate) fn differentiate(
        &self,
        symbol: impl Fn(&str) -> f64,
        mut add: impl FnMut(&str, f64),
    ) {
        let values = self.values(symbol);
        let mut slopes = SmallVec::<[f64; 8]>::from_elem(1.0, values.len());
        for (at, element) in self.elements().iter().enumerate().rev() {
            match *element {
                Element::Number(_) => {}
                Element::Symbol(ref name) => add(name, slopes[at]),
                Element::Function(row) => {
                    slopes[at - 1] = slopes[at] * FUNCTIONS[row].2(values[at - 1])
                }
                Element::Operator(row, len) => {
                    let [left, right] = OPERATORS[row].3(values[at - 1 - len], values[at - 1]);
                    (slopes[at - 1 - len], slopes[at - 1]) =
                        (slopes[at] * left, slopes[at] * right);
                }
            }
        }
    }

    /// Its text in OpenQASM, in which each symbol has another `name`.
    pub(crate) fn text(&self, name: impl Fn(&str) -> String) -> String {
        let number = |number: f64| {
            let text = Radians(number).to_string();
            let text = text.strip_suffix(".0").filter(|_| self.number().is_none()).unwrap_or(&text);
            let tightness = if number < 0.0 { SIGN } else { ATOM };
            Ok((text.to_owned(), if text.contains(['*', '/']) { PRODUCT } else { tightness }))
        };
        let within = |(text, tightness): (String, u8), least| match tightness < least {
            true => format!("({text})"),
            false => text,
        };
        let operation = |name, a: (String, u8), b| {
            let (own, least) = tightness(name, Option::is_some(&b));
            Ok::<_, std::convert::Infallible>(match b {
                None if own == SIGN => (format!("-{}", within(a, least[0])), own),
                None => (format!("{name}({})", a.0), own),
                Some(b) => {
                    let (a, b, gap) = (within(a, least[0]), within(b, least[1]), [" ", ""]);
                    let gap = gap[usize::from(own > SUM)];
                    (a + gap + name + gap + &b, own)
                }
            })
        };
        let Ok((text, _)) = self.fold(number, |symbol| Ok((name(symbol), ATOM)), operation);
        text
    }
}

/// The function of OpenQASM with this name.
pub(crate) fn real_function(name: &str) -> Option<fn(f64) -> f64> {
    function_row(name).map(|row| FUNCTIONS[row].1)
}

fn function_row(name: &str) -> Option<usize> {
    let name = OTHER_NAMES.iter().find(|pair| pair.0 == name).map_or(name, |pair| pair.1);
    FUNCTIONS.iter().position(|row| row.0 == name)
}

/// How tightly an operation binds, and how tightly each operand must to need no parentheses.
fn tightness(name: &str, is_binary: bool) -> (u8, [u8; 2]) {
    match OPERATORS.iter().find(|row| row.0 == name).filter(|_| is_binary) {
        Some(&(_, POWER, ..)) => (POWER, [ATOM; 2]),
        Some(&(_, own, ..)) => (own, [own, own + 1]),
        None if name == "-" => (SIGN, [POWER; 2]),
        None => (ATOM, [ATOM + 1; 2]),
    }
}

/// The levels of parentheses around the deepest symbol.
fn nesting(elements: &[Element]) -> usize {
    let mut stack = SmallVec::<[(usize, u8); 8]>::new();
    for element in elements {
        let (count, (own, least)) = match *element {
            Element::Function(row) => (1, tightness(FUNCTIONS[row].0, false)),
            Element::Operator(row, _) => (2, tightness(OPERATORS[row].0, true)),
            _ => (0, (ATOM, [ATOM; 2])),
        };
        let operands = stack.drain(stack.len() - count..).zip(least);
        let depth = operands.map(|((depth, own), least)| depth + usize::from(own < least)).max();
        stack.push((depth.unwrap_or(0), own));
    }
    stack[0].0
}

impl Display for Formula {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(&self.text(str::to_owned))
    }
}
