//! Classical values, their types, and conversions between those.

use std::f64::consts::TAU;

use num::ToPrimitive;

use super::budget::Footprint;
use super::lexer::Token;
use super::word::{Bit, Truth, Word};
use super::{Parsed, Parser};
use crate::circuit::Formula;
use crate::error::Error;

/// The largest magnitude up to which a double holds every integer.
const MAX_INTEGER: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// The width of a measured integer whose type gives none.
pub const MACHINE_WIDTH: usize = 64;

#[derive(Clone, Copy, PartialEq)]
pub enum Type {
    /// A `bool`, or a lone `bit`.
    Bool,
    Bits(usize),
    Int(Option<usize>),
    Uint(Option<usize>),
    /// In double precision, whatever width it asks for.
    Float,
    /// A fraction of a turn: in so many bits if a double can hold those, and otherwise in radians.
    Angle(Option<usize>),
}

impl Type {
    /// That of a literal, whose arithmetic is exact.
    pub const INTEGER: Self = Self::Int(None);

    pub fn width(self) -> Option<usize> {
        match self {
            Self::Bool => Some(1),
            Self::Bits(width) => Some(width),
            Self::Int(width) | Self::Uint(width) | Self::Angle(width) => width,
            Self::Float => None,
        }
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Self::Int(_))
    }
}

#[derive(Clone)]
pub enum Data {
    Real(f64),
    Integer(i64),
    /// An integer that is wider than that, or that depends on measurements.
    Word(Word),
    /// A `bool` that depends on measurements, as it was written.
    Truth(Truth),
    /// A real number that depends on inputs.
    Symbolic(Formula),
}

#[derive(Clone)]
pub struct Value {
    pub data: Data,
    pub kind: Type,
}

impl Value {
    pub fn real(value: f64) -> Self {
        Self { data: Data::Real(value), kind: Type::Float }
    }

    pub fn formula(formula: Formula) -> Self {
        let data = formula.number().map_or(Data::Symbolic(formula), Data::Real);
        Self { data, kind: Type::Float }
    }

    pub fn is_symbolic(&self) -> bool {
        matches!(self.data, Data::Symbolic(_))
    }

    pub fn integer(value: i64) -> Self {
        Self { data: Data::Integer(value), kind: Type::INTEGER }
    }

    pub fn truth(truth: Truth) -> Self {
        let data = match truth {
            Truth::Known(holds) => Data::Integer(holds.into()),
            _ => Data::Truth(truth),
        };
        Self { data, kind: Type::Bool }
    }

    /// A word that fits `kind`.
    pub fn word(word: Word, kind: Type) -> Self {
        let small = (word.len() <= 64).then(|| word.known()?.to_i64()).flatten();
        Self { data: small.map_or(Data::Word(word), Data::Integer), kind }
    }

    pub fn bit(bit: Bit) -> Self {
        Self::word(Word::unsigned([bit]), Type::Bool)
    }

    /// The number, in radians for an angle, unless it depends on measurements or inputs.
    pub fn known(&self) -> Option<f64> {
        let number = match &self.data {
            Data::Real(value) => return Some(*value),
            Data::Integer(value) => *value as f64,
            Data::Word(word) => word.known()?.to_f64()?,
            Data::Truth(_) | Data::Symbolic(_) => return None,
        };
        Some(if let Type::Angle(Some(bits)) = self.kind { number * step(bits) } else { number })
    }
}

fn step(bits: usize) -> f64 {
    TAU / (1u64 << bits) as f64
}

impl Parser<'_> {
    pub(super) fn known(&self, at: Token, value: &Value) -> Parsed<f64> {
        match value.known() {
            Some(number) => Ok(number),
            None if value.is_symbolic() => self.unbound(at),
            None => self.measured(at),
        }
    }

    pub(super) fn formula_of(&self, at: Token, value: &Value) -> Parsed<Formula> {
        match &value.data {
            Data::Symbolic(formula) => Ok(formula.clone()),
            _ => self.known(at, value).map(Formula::from),
        }
    }

    /// The result of an operation on formulas, which is paid for by its length.
    pub(super) fn symbolic(&mut self, at: Token, result: Result<Formula, Error>) -> Parsed<Value> {
        let formula = result.or_else(|error| self.fail(at, error))?;
        self.spend(at, Footprint { gates: formula.len() / 2, bytes: 0 })?;
        Ok(Value::formula(formula))
    }

    /// An input's arithmetic is that of real numbers, though the specification has angles wrap.
    pub(super) fn warn_if_angle(&mut self, at: Token, operand: &Value) {
        if let Type::Angle(_) = operand.kind {
            let message = "an 'angle' wraps at 2π, but arithmetic with an input does not; to say \
                           that this is meant, make it a 'float'";
            self.warn(at, message);
        }
    }

    #[cold]
    pub(super) fn unbound<T>(&self, at: Token) -> Parsed<T> {
        let message = "this needs a value now, but it depends on an input; an input can only be \
                       part of a gate's angle, or of a 'float'";
        self.fail(at, message)
    }

    #[cold]
    pub(super) fn measured<T>(&self, at: Token) -> Parsed<T> {
        let message = "this must be known before the circuit runs, but it depends on classical \
                       bits; choose between its values with 'if' or 'switch'";
        self.fail(at, message)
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

    pub(super) fn word_of(&mut self, at: Token, value: Value) -> Parsed<Word> {
        match value.data {
            Data::Real(value) => self.whole(at, value).map(Word::of),
            Data::Integer(value) => Ok(Word::of(value)),
            Data::Word(word) => Ok(word),
            Data::Truth(truth) => Ok(Word::unsigned([self.bit_of(truth)?])),
            Data::Symbolic(_) => self.unbound(at),
        }
    }

    /// Whether the value is other than 0.
    pub(super) fn truth_of(&mut self, value: Value) -> Parsed<Truth> {
        match value.data {
            Data::Real(value) => Ok(Truth::Known(value != 0.0)),
            Data::Integer(value) => Ok(Truth::Known(value != 0)),
            Data::Word(word) => self.is_nonzero(&word),
            Data::Truth(truth) => Ok(truth),
            Data::Symbolic(_) => self.unbound(self.peek()),
        }
    }

    /// What is left of an integer in the bits of `kind`.
    pub(super) fn wrap(&mut self, at: Token, value: Value, kind: Type) -> Parsed<Value> {
        let (data, width) = (value.data, kind.width());
        match (data, width) {
            (data @ (Data::Integer(_) | Data::Word(_)), None) => Ok(Value { data, kind }),
            (Data::Integer(value), Some(width @ 1..64)) => {
                let (high, spare) = (value << (64 - width), 64 - width);
                let value =
                    if kind.is_signed() { high >> spare } else { (high as u64 >> spare) as i64 };
                Ok(Value { data: Data::Integer(value), kind })
            }
            (data @ Data::Integer(0..), Some(64..)) => Ok(Value { data, kind }),
            (data, _) => {
                let word = self.word_of(at, Value { data, kind })?;
                let Some(width) = width else { return Ok(Value::word(word, kind)) };
                if word.sign().known() != Some(false) && !kind.is_signed() {
                    self.spend_bits(width)?;
                }
                Ok(Value::word(word.wrapped(width, kind.is_signed()), kind))
            }
        }
    }

    /// The value as one of another type. A real number must be whole to become an integer.
    pub(super) fn convert(&mut self, at: Token, value: Value, kind: Type) -> Parsed<Value> {
        match kind {
            _ if value.kind == kind => Ok(value),
            Type::Bool => self.truth_of(value).map(Value::truth),
            Type::Float if value.is_symbolic() => Ok(Value { kind, ..value }),
            Type::Float => self.known(at, &value).map(Value::real),
            Type::Angle(Some(_)) if matches!(value.kind, Type::Bits(_)) => {
                self.wrap(at, value, kind)
            }
            Type::Angle(Some(bits)) => {
                let steps = (self.known(at, &value)? / step(bits)).round_ties_even();
                let steps = steps.rem_euclid((1u64 << bits) as f64);
                Ok(Value { data: Data::Integer(steps as i64), kind })
            }
            Type::Angle(None) => {
                Ok(Value { data: Data::Real(self.known(at, &value)?.rem_euclid(TAU)), kind })
            }
            _ => self.wrap(at, value, kind),
        }
    }

    /// A type, if one comes next.
    pub(super) fn classical_type(&mut self) -> Parsed<Option<Type>> {
        let keyword = self.peek();
        if !is_type(keyword.text) {
            return Ok(None);
        }
        self.lexer.advance();
        let width = self.designator()?;
        Ok(Some(match (keyword.text, width) {
            ("int" | "uint" | "angle", Some(0)) => {
                return self.fail(keyword, "a number needs at least one bit");
            }
            ("bit", Some(width)) => Type::Bits(width),
            ("int", _) => Type::Int(width),
            ("uint", _) => Type::Uint(width),
            ("float", _) => Type::Float,
            ("angle", _) => Type::Angle(width.filter(|&bits| bits < f64::MANTISSA_DIGITS as usize)),
            _ => Type::Bool,
        }))
    }
}

pub fn is_type(word: &str) -> bool {
    matches!(word, "bit" | "bool" | "int" | "uint" | "float" | "angle")
}
