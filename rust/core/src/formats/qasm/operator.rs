//! What each operator and function does to values.
//!
//! An operation is exact, and its result is then cut to the width of its type. Known operands take a
//! short cut through machine arithmetic.

use std::ops::Not;

use super::expression::Use;
use super::lexer::Token;
use super::value::{Data, MACHINE_WIDTH, Type, Value};
use super::word::{Bit, Truth, Word};
use super::{Parsed, Parser};
use crate::circuit::formula::real_function;

fn on_reals(operator: &str, a: f64, b: f64) -> Option<Value> {
    let holds = |holds| Value::truth(Truth::Known(holds));
    Some(match operator {
        "+" => Value::real(a + b),
        "-" => Value::real(a - b),
        "*" => Value::real(a * b),
        "/" => Value::real(a / b),
        "%" => Value::real(a % b),
        "**" => Value::real(a.powf(b)),
        "==" => holds(a == b),
        "!=" => holds(a != b),
        "<" => holds(a < b),
        "<=" => holds(a <= b),
        ">" => holds(a > b),
        ">=" => holds(a >= b),
        _ => return None,
    })
}

/// The result, unless it overflows.
fn on_integers(operator: &str, a: i64, b: i64) -> Option<i64> {
    match operator {
        "+" => a.checked_add(b),
        "-" => a.checked_sub(b),
        "*" => a.checked_mul(b),
        "/" => a.checked_div(b),
        "%" => a.checked_rem(b),
        "**" => a.checked_pow(b.try_into().ok()?),
        "<<" => a.checked_mul(2i64.checked_pow(b.try_into().ok()?)?),
        ">>" => (b >= 0).then(|| a >> b.min(63)),
        "&" => Some(a & b),
        "|" => Some(a | b),
        "^" => Some(a ^ b),
        _ => on_reals(operator, f64::from(a.cmp(&b) as i8), 0.0)?.known().map(|holds| holds as i64),
    }
}

fn is_comparison(operator: &str) -> bool {
    matches!(operator, "==" | "!=" | "<" | "<=" | ">" | ">=")
}

/// The type of an operation on two integers.
fn result_type(operator: &str, a: &Value, b: &Value) -> Type {
    let is_bitwise = matches!(operator, "&" | "|" | "^");
    // As in C, a bool counts as an integer in arithmetic.
    let promoted = |kind| if kind == Type::Bool && !is_bitwise { Type::INTEGER } else { kind };
    // A literal takes the type of the other side if it fits. In arithmetic that is Qiskit's rule
    // for registers, where an `int` or a `uint` would be widened instead.
    let adopts = |literal: &Value, kind: Type| {
        let fits = |width| match &literal.data {
            Data::Integer(n) => *n >= 0 && 64 - n.leading_zeros() as usize <= width,
            Data::Word(word) => word.sign().known() == Some(false) && word.len() - 1 <= width,
            _ => false,
        };
        let is_adoptive = matches!(kind, Type::Bits(_)) || is_bitwise && !kind.is_signed();
        is_adoptive && kind.width().is_some_and(fits)
    };
    let (left, right) = (promoted(a.kind), promoted(b.kind));
    match (left.width(), right.width()) {
        _ if is_comparison(operator) => Type::Bool,
        _ if matches!(operator, "<<" | ">>") => left,
        _ if operator == "**" => Type::INTEGER,
        (Some(x), Some(y)) if x < y || x == y && (left.is_signed() || left == Type::Bool) => right,
        (Some(_), Some(_)) => left,
        _ if adopts(b, left) => left,
        _ if adopts(a, right) => right,
        _ => Type::INTEGER,
    }
}

impl Parser<'_> {
    pub(super) fn unary(&mut self, operator: Token, value: Value) -> Parsed<Value> {
        match (operator.text, &value.data) {
            ("+", _) => Ok(value),
            ("!", _) => self.truth_of(value).map(Truth::not).map(Value::truth),
            ("-", Data::Symbolic(formula)) => {
                self.warn_if_angle(operator, &value);
                self.symbolic(operator, formula.apply("-"))
            }
            ("~", Data::Real(_)) => self.fail(operator, "'~' needs bits or an integer"),
            ("~", _) => {
                let kind = value.kind;
                let inverted = self.word_of(operator, value)?.inverted();
                self.spend_bits(inverted.len())?;
                self.wrap(operator, Value::word(inverted, kind), kind)
            }
            (_, &Data::Real(number)) => self.convert(operator, Value::real(-number), value.kind),
            _ => self.binary(operator, "*", value, Value::integer(-1), Use::Integer),
        }
    }

    /// Any operator with two operands but `&&` and `||`.
    pub(super) fn binary(
        &mut self,
        at: Token,
        operator: &str,
        a: Value,
        b: Value,
        purpose: Use,
    ) -> Parsed<Value> {
        match (a.kind, b.kind) {
            _ if a.is_symbolic() || b.is_symbolic() => {
                [&a, &b].into_iter().for_each(|operand| self.warn_if_angle(at, operand));
                let (a, b) = (self.formula_of(at, &a)?, self.formula_of(at, &b)?);
                // While a definition is measured, its parameters are NaN.
                if self.scope.placeholders {
                    return Ok(Value::real(f64::NAN));
                }
                self.symbolic(at, a.combine(operator, &b))
            }
            (Type::Angle(_), _) | (_, Type::Angle(_)) => self.on_angles(at, operator, a, b),
            (Type::Float, _) | (_, Type::Float) => self.in_floating_point(at, operator, &a, &b),
            _ => {
                if self.needs_floating_point(at, operator, &a, &b, purpose)? {
                    return self.in_floating_point(at, operator, &a, &b);
                }
                let kind = result_type(operator, &a, &b);
                self.in_integers(at, operator, a, b, kind)
            }
        }
    }

    /// Whether an operation on integers has a result that is none.
    fn needs_floating_point(
        &self,
        at: Token,
        operator: &str,
        a: &Value,
        b: &Value,
        purpose: Use,
    ) -> Parsed<bool> {
        let (Some(x), Some(y)) = (a.known(), b.known()) else { return Ok(operator == "**") };
        Ok(match (operator, purpose) {
            ("**", _) => y < 0.0 || x.powf(y).abs() >= i64::MAX as f64,
            ("/" | "%", Use::Real | Use::Exponent) if y == 0.0 => true,
            ("/", _) if y == 0.0 || x % y == 0.0 => false,
            ("/", Use::Assigned) => false,
            ("/", _) if !self.is_version_3() => true,
            // The specification's own library has `pow(1/2) @ z` for S.
            ("/", Use::Exponent) if x.abs() < y.abs() => true,
            // By the specification rx(1/2) is rx(0), which its author is unlikely to mean.
            ("/", Use::Real | Use::Exponent) => {
                let message = "in OpenQASM 3 this division of integers drops its remainder; \
                               write 1.0/2 for a half, or floor(1.0/2) to round down";
                return self.fail(at, message);
            }
            _ => false,
        })
    }

    fn in_floating_point(&self, at: Token, operator: &str, a: &Value, b: &Value) -> Parsed<Value> {
        match on_reals(operator, self.known(at, a)?, self.known(at, b)?) {
            Some(result) => Ok(result),
            None => self.fail(at, format_args!("'{operator}' needs bits or integers")),
        }
    }

    /// An angle wraps at a whole turn, also in the middle of an expression.
    fn on_angles(&mut self, at: Token, operator: &str, a: Value, b: Value) -> Parsed<Value> {
        let is_angle = |value: &Value| matches!(value.kind, Type::Angle(_));
        let kinds = [&a, &b].into_iter().filter(|value| is_angle(value)).map(|value| value.kind);
        let kind = kinds.max_by_key(|kind| kind.width().unwrap_or(usize::MAX)).unwrap_or(a.kind);
        let is_scaled =
            a.kind != Type::Float && b.kind != Type::Float && is_angle(&a) != is_angle(&b);
        let (a, b, result) = match operator {
            "*" if is_scaled => (a, b, kind),
            "/" | "<<" | ">>" if is_scaled && is_angle(&a) => (a, b, kind),
            "/" if is_angle(&a) && is_angle(&b) => {
                (self.convert(at, a, kind)?, self.convert(at, b, kind)?, Type::Uint(kind.width()))
            }
            // The specification has none of these, so they are those of real numbers.
            "*" | "/" | "%" | "**" => return self.in_floating_point(at, operator, &a, &b),
            _ => {
                let result = if is_comparison(operator) { Type::Bool } else { kind };
                (self.convert(at, a, kind)?, self.convert(at, b, kind)?, result)
            }
        };
        if kind.width().is_some() {
            return self.in_integers(at, operator, a, b, result);
        }
        let value = self.in_floating_point(at, operator, &a, &b)?;
        self.cast(at, value, result)
    }

    fn in_integers(
        &mut self,
        at: Token,
        operator: &str,
        a: Value,
        b: Value,
        kind: Type,
    ) -> Parsed<Value> {
        if let (&Data::Integer(a), &Data::Integer(b)) = (&a.data, &b.data)
            && let Some(result) = on_integers(operator, a, b)
        {
            return self.wrap(at, Value::integer(result), kind);
        }
        let places = b.known();
        let (a, b) = (self.word_of(at, a)?, self.word_of(at, b)?);
        let result = match operator {
            "==" => return self.equal(&a, &b).map(Value::truth),
            "!=" => return self.equal(&a, &b).map(Truth::not).map(Value::truth),
            "<" | ">=" => Word::unsigned([self.subtract(&a, &b)?.sign().flipped(operator == ">=")]),
            ">" | "<=" => Word::unsigned([self.subtract(&b, &a)?.sign().flipped(operator == "<=")]),
            "&" => self.bitwise(&a, &b, Self::and)?,
            "|" => self.bitwise(&a, &b, Self::or)?,
            "^" => self.bitwise(&a, &b, Self::xor)?,
            "+" => self.add(&a, &b, false)?,
            "-" => self.subtract(&a, &b)?,
            "*" => self.multiply(&a, &b)?,
            "/" | "%" if b == Word::of(0) => return self.fail(at, "this divides by zero"),
            "/" => self.divide(&a, &b)?.0,
            "%" => self.divide(&a, &b)?.1,
            "<<" | ">>" if places.is_some_and(|places| places < 0.0) => {
                return self.fail(at, "a shift cannot be by a negative number of places");
            }
            "<<" => match (places, kind.width()) {
                (Some(places), None) => {
                    self.spend_bits(a.len().saturating_add(places as usize))?;
                    a.shifted_left(places as usize)
                }
                (_, width) => {
                    let width = width.unwrap_or(MACHINE_WIDTH).max(a.len());
                    let shift =
                        |word: &Word, places| word.shifted_left(places).wrapped(width, true);
                    self.shift(a, &b, width, shift)?
                }
            },
            ">>" => self.shift(a.clone(), &b, a.len(), Word::shifted_right)?,
            _ => return self.measured(at),
        };
        self.wrap(at, Value::word(result, kind), kind)
    }

    /// `kind(value)`, which drops the fraction of a real number.
    pub(super) fn cast(&mut self, at: Token, mut value: Value, kind: Type) -> Parsed<Value> {
        if let (Data::Real(number), Type::Int(_) | Type::Uint(_)) = (&mut value.data, kind) {
            *number = if number.is_nan() && self.scope.placeholders { 1.0 } else { number.trunc() };
        }
        self.convert(at, value, kind)
    }

    /// A built-in function.
    pub(super) fn function(
        &mut self,
        name: Token,
        arguments: &[Value],
        purpose: Use,
    ) -> Parsed<Value> {
        match (name.text, real_function(name.text), arguments) {
            (_, Some(_), [Value { data: Data::Symbolic(x), .. }]) => {
                self.symbolic(name, x.apply(name.text))
            }
            (_, Some(function), [x]) => Ok(Value::real(function(self.known(name, x)?))),
            ("mod", _, [a, b]) => self.binary(name, "%", a.clone(), b.clone(), purpose),
            ("pow", _, [a, b]) => self.binary(name, "**", a.clone(), b.clone(), purpose),
            ("popcount", _, [x]) => {
                let bits = self.bits_of(name, x.clone())?;
                let count =
                    bits.into_iter().try_fold((Word::of(0), 0usize), |(sum, most), bit| {
                        let width = (most + 1).ilog2() as usize + 1;
                        let sum = self.add(&sum, &Word::unsigned([bit]), false)?;
                        Parsed::Ok((sum.wrapped(width, false), most + 1))
                    })?;
                Ok(Value::word(count.0, Type::Uint(None)))
            }
            ("rotl" | "rotr", _, [x, places]) => {
                let mut bits = self.bits_of(name, x.clone())?;
                let places = self.whole(name, self.known(name, places)?)?;
                let places = if name.text == "rotl" { places } else { -places };
                let places = places.rem_euclid(bits.len().max(1) as i64) as usize;
                bits.rotate_right(places);
                self.wrap(name, Value::word(Word::unsigned(bits), x.kind), x.kind)
            }
            ("mod" | "pow" | "popcount" | "rotl" | "rotr", ..) | (_, Some(_), _) => {
                self.fail(name, format_args!("{name} does not take this many arguments"))
            }
            _ => self.fail(name, format_args!("unknown function {name}")),
        }
    }

    /// All the bits of a value's type, lowest first.
    pub(super) fn bits_of(&mut self, at: Token, value: Value) -> Parsed<Vec<Bit>> {
        let width = self.width_of(at, &value)?;
        self.spend_bits(width)?;
        Ok(self.word_of(at, value)?.bits(width).collect())
    }

    pub(super) fn width_of(&self, at: Token, value: &Value) -> Parsed<usize> {
        match value.data {
            Data::Real(_) => self.fail(at, "only an integer or an angle of up to 52 bits has bits"),
            _ => Ok(value.kind.width().unwrap_or(MACHINE_WIDTH)),
        }
    }
}
