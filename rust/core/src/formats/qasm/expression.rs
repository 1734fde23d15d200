//! Reads an expression, and evaluates it as far as that can be done before the circuit runs.

use std::f64::consts::{E, PI, TAU};

use num::{BigInt, Num};
use smallvec::SmallVec;

use super::lexer::{Token, TokenKind};
use super::operand::Subscript;
use super::symbols::Symbol;
use super::value::{Data, Type, Value, is_type};
use super::word::{Truth, Word};
use super::{Parsed, Parser};
use crate::circuit::hint::did_you_mean;
use crate::circuit::{Condition, Formula};

/// Parsing a number takes time quadratic in its digits.
const MAX_DIGITS: usize = 20_000;

/// What an expression's value is for, which settles what `/` and `^` mean.
#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    Real,
    /// That of `pow`.
    Exponent,
    /// An index, a size or a condition.
    Integer,
    /// The right side of an assignment to bits or to an integer.
    Assigned,
}

pub fn builtin_constant(name: &str) -> Option<f64> {
    match name {
        "pi" | "π" | "PI" | "Pi" => Some(PI),
        "tau" | "τ" => Some(TAU),
        "euler" | "ℇ" => Some(E),
        _ => None,
    }
}

/// How tightly an operator binds its two operands, or 0 for anything else.
pub fn precedence(text: &str) -> u8 {
    match text {
        "||" => 1,
        "&&" => 2,
        "|" => 3,
        "^" => 4,
        "&" => 5,
        "==" | "!=" => 6,
        "<" | "<=" | ">" | ">=" => 7,
        "<<" | ">>" => 8,
        "+" | "-" => 9,
        "*" | "/" | "%" => 10,
        _ => 0,
    }
}

impl<'a> Parser<'a> {
    /// An expression with a finite value. In a definition being measured, whose parameters are not
    /// known yet, it may be NaN.
    pub(super) fn real(&mut self, purpose: Use) -> Parsed<f64> {
        let start = self.peek();
        let value = self.expression(purpose)?;
        self.finite(start, &value)
    }

    /// The same, but it may depend on inputs.
    pub(super) fn angle(&mut self) -> Parsed<Formula> {
        let start = self.peek();
        match self.expression(Use::Real)? {
            Value { data: Data::Symbolic(formula), .. } => Ok(formula),
            value => self.finite(start, &value).map(Formula::from),
        }
    }

    fn finite(&self, start: Token, value: &Value) -> Parsed<f64> {
        let value = self.known(start, value)?;
        if !value.is_finite() && !self.scope.placeholders {
            return self
                .fail(start, format_args!("this must be a finite number, but it is {value}"));
        }
        Ok(value)
    }

    /// An expression whose value is a whole number.
    pub(super) fn integer(&mut self) -> Parsed<i64> {
        let start = self.peek();
        let value = self.expression(Use::Integer)?;
        self.whole(start, self.known(start, &value)?)
    }

    /// An expression, as a value of the given type.
    pub(super) fn value_of(&mut self, kind: Type) -> Parsed<Value> {
        let start = self.peek();
        let value = self.expression(Use::of(kind))?;
        self.assignable(start, value, kind)
    }

    pub(super) fn expression(&mut self, purpose: Use) -> Parsed<Value> {
        self.operation(purpose, 0)
    }

    /// An expression, up to an operator that binds no tighter than `level`.
    fn operation(&mut self, purpose: Use, level: u8) -> Parsed<Value> {
        let mut left = self.power(purpose)?;
        while precedence(self.peek().text) > level {
            let operator = self.peek();
            left = if let "&&" | "||" = operator.text {
                self.connect(left, purpose)?
            } else {
                self.lexer.advance();
                let right = self.operation(purpose, precedence(operator.text))?;
                self.binary(operator, operator.text, left, right, purpose)?
            };
        }
        Ok(left)
    }

    /// The rest of a chain of `&&` or of `||`. What follows a part that settles it is not evaluated.
    fn connect(&mut self, first: Value, purpose: Use) -> Parsed<Value> {
        let operator = self.peek();
        let (level, settling) = (precedence(operator.text), operator.text == "||");
        let (mut parts, mut next) = (Vec::new(), first);
        loop {
            match self.truth_of(next)? {
                Truth::Known(holds) if holds == settling => {
                    self.skip_operands(level);
                    return Ok(Value::truth(Truth::Known(holds)));
                }
                Truth::If(part) if parts.is_empty() || self.budget.building() => parts.push(part),
                _ => {}
            }
            if !self.eat(operator.text) {
                break;
            }
            let calls = self.num_calls;
            next = self.operation(purpose, level)?;
            if self.num_calls != calls && !parts.is_empty() {
                let message = "whether this calls a subroutine depends on classical bits; write \
                               it with 'if'";
                return self.fail(operator, message);
            }
        }
        Ok(Value::truth(match parts.len() {
            0 => Truth::Known(!settling),
            1 => Truth::If(parts.remove(0)),
            _ => Truth::If(if settling { Condition::Any(parts) } else { Condition::All(parts) }),
        }))
    }

    /// Moves to the end of the expression, or to an operator that binds less tightly than `level`.
    fn skip_operands(&mut self, level: u8) {
        self.num_surprises += 1;
        let mut depth = 0usize;
        while !matches!(self.peek().kind, TokenKind::End | TokenKind::Unclosed) {
            match self.peek().text {
                "(" | "[" => depth += 1,
                ")" | "]" | "," | ":" | "{" | "}" if depth == 0 => return,
                ")" | "]" => depth -= 1,
                ";" => return,
                text if depth == 0 && (1..level).contains(&precedence(text)) => return,
                _ => {}
            }
            self.lexer.advance();
        }
    }

    /// A power binds tighter than a sign on its left, and groups to the right.
    fn power(&mut self, purpose: Use) -> Parsed<Value> {
        if matches!(self.peek().text, "-" | "+" | "!" | "~") {
            let operator = self.lexer.advance();
            let operand = self.nested(|reader| reader.power(purpose))?;
            return self.unary(operator, operand);
        }
        let (base, operator) = (self.atom(purpose)?, self.peek());
        let is_power = match operator.text {
            "^" if self.is_version_3() && matches!(purpose, Use::Real | Use::Exponent) => {
                return self.fail(operator, "in OpenQASM 3 '^' is not a power; write '**'");
            }
            "^" => !self.is_version_3() && purpose != Use::Assigned && base.known().is_some(),
            text => text == "**",
        };
        if !is_power {
            return Ok(base);
        }
        self.lexer.advance();
        let exponent = self.nested(|reader| reader.power(purpose))?;
        self.binary(operator, "**", base, exponent, purpose)
    }

    fn atom(&mut self, purpose: Use) -> Parsed<Value> {
        let start = self.peek();
        let value = match start.kind {
            TokenKind::Number => return self.number(purpose),
            TokenKind::String => self.bit_string(),
            TokenKind::Name => self.named(purpose),
            _ if self.at("(") => self.parenthesised(purpose),
            _ => self.expected("a number"),
        }?;
        self.indexed(start, value)
    }

    pub(super) fn parenthesised(&mut self, purpose: Use) -> Parsed<Value> {
        self.expect("(")?;
        let inner = self.nested(|reader| reader.expression(purpose))?;
        self.expect(")")?;
        Ok(inner)
    }

    fn number(&mut self, purpose: Use) -> Parsed<Value> {
        let token = self.lexer.advance();
        if let Ok(small) = token.text.parse() {
            return Ok(Value::integer(small));
        }
        let text = if token.text.contains('_') { &token.text.replace('_', "") } else { token.text };
        let is_digits = text.bytes().all(|byte| byte.is_ascii_digit());
        let (radix, digits) = match text.split_at_checked(2) {
            Some(("0x" | "0X", digits)) => (16, digits),
            Some(("0o", digits)) => (8, digits),
            Some(("0b" | "0B", digits)) => (2, digits),
            _ if is_digits && (purpose != Use::Real || text.len() < 19) => (10, text),
            _ => return text.parse().map(Value::real).or_else(|_| self.no_number(token)),
        };
        self.digits(token, digits, radix).map(|word| Value::word(word, Type::INTEGER))
    }

    /// `"0101"`, whose lowest bit is on the right.
    fn bit_string(&mut self) -> Parsed<Value> {
        let token = self.lexer.advance();
        let digits = token.text[1..token.text.len() - 1].replace('_', "");
        Ok(Value::word(self.digits(token, &digits, 2)?, Type::Bits(digits.len())))
    }

    fn digits(&mut self, token: Token, digits: &str, radix: u32) -> Parsed<Word> {
        if digits.len() > MAX_DIGITS {
            return self.past_limit(token, MAX_DIGITS, "digits");
        }
        self.spend_bits(digits.len())?;
        match BigInt::from_str_radix(digits, radix) {
            Ok(number) if !digits.starts_with(['+', '-']) => Ok(Word::of(number)),
            _ => self.no_number(token),
        }
    }

    fn no_number<T>(&self, token: Token) -> Parsed<T> {
        self.fail(token, format_args!("{token} is not a number"))
    }

    /// A variable, a constant, a cast or a call.
    fn named(&mut self, purpose: Use) -> Parsed<Value> {
        let name = self.peek();
        if self.symbols.local(name.text).is_none() {
            let builtin = builtin_constant(name.text)
                .filter(|_| purpose == Use::Real || self.symbols.get(name.text).is_none());
            if let Some(angle) = self.scope.angle(name.text).or(builtin.map(Formula::from))
                && self.lexer.second().text != "("
            {
                self.lexer.advance();
                return Ok(Value::formula(angle));
            }
        }
        if self.symbol(name.text).is_some() && self.lexer.second().text != "(" {
            return self.variable();
        }
        if is_type(name.text)
            && let Some(kind) = self.nested(Self::classical_type)?
        {
            let value = self.parenthesised(Use::of(kind))?;
            return self.cast(name, value, kind);
        }
        self.lexer.advance();
        match name.text {
            "true" | "false" => Ok(Value::truth(Truth::Known(name.text == "true"))),
            "measure" => self.nested(|reader| reader.measured_value(name)),
            _ if self.subroutines.contains_key(name.text) => match self.call_subroutine(name)? {
                Some(result) => Ok(result),
                None => self.fail(name, format_args!("{name} returns nothing")),
            },
            _ if self.eat("(") => {
                let purpose = if matches!(name.text, "mod" | "popcount" | "rotl" | "rotr") {
                    purpose
                } else {
                    Use::Real
                };
                let mut arguments = SmallVec::<[Value; 2]>::new();
                while arguments.is_empty() || arguments.len() < 3 && self.eat(",") {
                    arguments.push(self.nested(|reader| reader.expression(purpose))?);
                }
                self.expect(")")?;
                self.function(name, &arguments, purpose)
            }
            _ => {
                let names = self.scope.angle_names().chain(self.symbols.names(false));
                let hint = did_you_mean(name.text, names.chain(["pi"]));
                let what =
                    if purpose == Use::Real { "a constant or a parameter" } else { "declared" };
                self.fail(name, format_args!("{name} is not {what}{hint}"))
            }
        }
    }

    /// The value of a classical name, or of some of its bits.
    pub(super) fn variable(&mut self) -> Parsed<Value> {
        let name = self.lexer.advance();
        let in_gate = self.scope.definition.is_some();
        let whole = match self.symbol(name.text).cloned() {
            Some(Symbol::Variable(variable)) => {
                self.num_surprises += usize::from(in_gate && !variable.is_fixed);
                variable.value
            }
            Some(Symbol::Bits(clbits, kind)) if !in_gate => {
                match self.subscript(name, clbits.len())? {
                    Subscript::None => return self.read(name, &clbits, Some(kind)),
                    Subscript::Known(places) => {
                        let chosen = self.select_bits(&clbits, &places)?;
                        return self.read(name, &chosen, None);
                    }
                    Subscript::Measured(place) => {
                        let whole = self.read(name, &clbits, Some(kind))?;
                        return self.bit_at(name, whole, place);
                    }
                }
            }
            _ => {
                return self.fail(name, format_args!("expected a number, but {name} is none here"));
            }
        };
        if let Data::Word(word) = &whole.data {
            self.spend_bits(word.len())?;
        }
        self.indexed(name, whole)
    }

    /// The value, or those of its bits that a subscript chooses.
    fn indexed(&mut self, name: Token, whole: Value) -> Parsed<Value> {
        if !self.at("[") {
            return Ok(whole);
        }
        match self.subscript(name, self.width_of(name, &whole)?)? {
            Subscript::None => Ok(whole),
            Subscript::Known(places) => {
                self.spend_bits(places.len())?;
                let word = self.word_of(name, whole)?;
                let bits = places.iter().map(|place| word.bit(place));
                Ok(Value::word(Word::unsigned(bits), places.kind()))
            }
            Subscript::Measured(place) => self.bit_at(name, whole, place),
        }
    }

    fn bit_at(&mut self, at: Token, whole: Value, place: Value) -> Parsed<Value> {
        let shifted = self.binary(at, ">>", whole, place, Use::Integer)?;
        let bit = self.word_of(at, shifted)?.bit(0);
        Ok(Value::bit(bit))
    }
}

impl Use {
    pub fn of(kind: Type) -> Self {
        if matches!(kind, Type::Float | Type::Angle(_)) { Self::Real } else { Self::Assigned }
    }
}
