//! Evaluates arithmetic, in double precision.

use std::f64::consts::{E, PI, TAU};

use super::lexer::{Token, TokenKind};
use super::{Parsed, Parser};
use crate::circuit::hint::did_you_mean;

/// The largest magnitude up to which a double holds every integer.
const MAX_INTEGER: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// A value, and whether its type is an integer's, which matters to division in OpenQASM 3.
#[derive(Clone, Copy)]
pub struct Number {
    pub value: f64,
    pub integer: bool,
}

impl Number {
    pub fn real(value: f64) -> Self {
        Self { value, integer: false }
    }

    pub fn integer(value: i64) -> Self {
        Self { value: value as f64, integer: true }
    }
}

/// What an expression's value is for.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    Real,
    Integer,
}

pub fn builtin_constant(name: &str) -> Option<f64> {
    match name {
        "pi" | "π" | "PI" | "Pi" => Some(PI),
        "tau" | "τ" => Some(TAU),
        "euler" | "ℇ" => Some(E),
        _ => None,
    }
}

fn function(name: &str) -> Option<fn(f64) -> f64> {
    Some(match name {
        "sin" => f64::sin,
        "cos" => f64::cos,
        "tan" => f64::tan,
        "asin" | "arcsin" => f64::asin,
        "acos" | "arccos" => f64::acos,
        "atan" | "arctan" => f64::atan,
        "exp" => f64::exp,
        "ln" | "log" => f64::ln,
        "sqrt" => f64::sqrt,
        "abs" => f64::abs,
        "floor" => f64::floor,
        "ceiling" => f64::ceil,
        "float" => std::convert::identity,
        _ => return None,
    })
}

/// The radix and the digits of an integer literal.
pub fn radix_and_digits(text: &str) -> (u32, &str) {
    match text.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => (16, digits),
        Some(("0o", digits)) => (8, digits),
        Some(("0b" | "0B", digits)) => (2, digits),
        _ => (10, text),
    }
}

fn literal(text: &str) -> Option<Number> {
    if let Ok(small) = text.parse::<u32>() {
        return Some(Number::integer(small.into()));
    }
    let text = if text.contains('_') { &text.replace('_', "") } else { text };
    match radix_and_digits(text) {
        (10, _) => {
            let integer = text.bytes().all(|byte| byte.is_ascii_digit());
            Some(Number { value: text.parse().ok()?, integer })
        }
        (radix, digits) => i64::from_str_radix(digits, radix).ok().map(Number::integer),
    }
}

impl Parser<'_> {
    /// An expression with a finite value. In a definition being measured, whose parameters are not
    /// known yet, it may be NaN.
    pub(super) fn real(&mut self) -> Parsed<f64> {
        let start = self.peek();
        let value = self.sum(Use::Real)?.value;
        if !value.is_finite() && !self.scope.placeholders {
            return self
                .fail(start, format_args!("this must be a finite number, but it is {value}"));
        }
        Ok(value)
    }

    /// An expression whose value is a whole number.
    pub(super) fn integer(&mut self) -> Parsed<i64> {
        let start = self.peek();
        let value = self.sum(Use::Integer)?.value;
        self.whole(start, value)
    }

    pub(super) fn whole(&self, at: Token, value: f64) -> Parsed<i64> {
        if value.abs() >= MAX_INTEGER {
            self.fail(at, format_args!("{value:e} passes the limit of 2^53 on integers"))
        } else if value.fract() != 0.0 {
            self.fail(at, format_args!("this must be an integer, but it is {value}"))
        } else {
            Ok(value as i64)
        }
    }

    fn sum(&mut self, purpose: Use) -> Parsed<Number> {
        let mut left = self.product(purpose)?;
        while self.at("+") || self.at("-") {
            let sign = if self.lexer.advance().text == "+" { 1.0 } else { -1.0 };
            let right = self.product(purpose)?;
            left.value += sign * right.value;
            left.integer &= right.integer;
        }
        Ok(left)
    }

    fn product(&mut self, purpose: Use) -> Parsed<Number> {
        let mut left = self.power(purpose)?;
        while matches!(self.peek().text, "*" | "/" | "%") {
            let operator = self.lexer.advance();
            let right = self.power(purpose)?;
            left.integer &= right.integer;
            match operator.text {
                "*" => left.value *= right.value,
                "%" => left.value %= right.value,
                _ => left.value /= right.value,
            }
            if left.integer && self.is_version_3() && left.value.fract().abs() > 0.0 {
                // By the specification rx(1/2) is rx(0), which its author is unlikely to mean.
                if purpose == Use::Real {
                    let message = "in OpenQASM 3 this division of integers drops its remainder; \
                                   write 1.0/2 for a half, or floor(1.0/2) to round down";
                    return self.fail(operator, message);
                }
                left.value = left.value.trunc();
            }
        }
        Ok(left)
    }

    /// A power binds tighter than a sign on its left, and groups to the right.
    fn power(&mut self, purpose: Use) -> Parsed<Number> {
        if self.at("-") || self.at("+") {
            let sign = if self.lexer.advance().text == "+" { 1.0 } else { -1.0 };
            let operand = self.nested(|reader| reader.power(purpose))?;
            return Ok(Number { value: sign * operand.value, ..operand });
        }
        let base = self.atom(purpose)?;
        if self.at("^") && self.is_version_3() {
            return self.fail(self.peek(), "in OpenQASM 3 '^' is not a power; write '**'");
        }
        if !self.eat("^") && !self.eat("**") {
            return Ok(base);
        }
        let exponent = self.nested(|reader| reader.power(purpose))?;
        let integer = base.integer && exponent.integer && exponent.value >= 0.0;
        Ok(Number { value: base.value.powf(exponent.value), integer })
    }

    fn atom(&mut self, purpose: Use) -> Parsed<Number> {
        let token = self.peek();
        match token.kind {
            TokenKind::Number => {
                self.lexer.advance();
                literal(token.text)
                    .map_or_else(|| self.fail(token, format_args!("{token} is not a number")), Ok)
            }
            TokenKind::Name => {
                self.lexer.advance();
                if !self.at("(") {
                    return self.variable(token);
                }
                let Some(function) = function(token.text) else {
                    return self.fail(token, format_args!("unknown function {token}"));
                };
                Ok(Number::real(function(self.parenthesised(Use::Real)?.value)))
            }
            _ if self.at("(") => self.parenthesised(purpose),
            _ => self.expected("a number"),
        }
    }

    fn parenthesised(&mut self, purpose: Use) -> Parsed<Number> {
        self.expect("(")?;
        let inner = self.nested(|reader| reader.sum(purpose))?;
        self.expect(")")?;
        Ok(inner)
    }

    fn variable(&self, name: Token) -> Parsed<Number> {
        let known = (self.scope.number(name.text))
            .or_else(|| builtin_constant(name.text).map(Number::real))
            .or_else(|| self.constants.get(name.text).copied());
        known.map(Ok).unwrap_or_else(|| {
            let names = self.scope.number_names().chain(self.constants.keys().copied());
            let hint = did_you_mean(name.text, names.chain(["pi"]));
            self.fail(name, format_args!("{name} is not a constant or a parameter{hint}"))
        })
    }
}
