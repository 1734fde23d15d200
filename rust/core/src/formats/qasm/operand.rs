//! The bits that a statement names: one, a register, or a slice of one.

use super::lexer::{Token, TokenKind};
use super::{Parsed, Parser};
use crate::circuit::hint::did_you_mean;
use crate::error::count;

/// A declared run of qubits or of classical bits.
#[derive(Clone, Copy)]
pub struct Register {
    pub quantum: bool,
    pub start: usize,
    /// `None` for a lone `qubit` or `bit`.
    pub size: Option<usize>,
}

impl Register {
    pub fn whole(self) -> Operand {
        match self.size {
            Some(len) => Operand::Many(Range { start: self.start as i64, step: 1, len }),
            None => Operand::One(self.start),
        }
    }
}

/// An arithmetic progression of integers.
#[derive(Clone, Copy)]
pub struct Range {
    start: i64,
    step: i64,
    pub len: usize,
}

impl Range {
    pub fn get(self, i: usize) -> i64 {
        self.start + self.step * i as i64
    }
}

/// Bits, by their numbers in the circuit.
#[derive(Clone, Copy)]
pub enum Operand {
    One(usize),
    /// A statement is broadcast over these.
    Many(Range),
}

impl Operand {
    pub fn len(self) -> usize {
        match self {
            Self::One(_) => 1,
            Self::Many(range) => range.len,
        }
    }

    /// The bit that takes part in turn `i` of a broadcast.
    pub fn get(self, i: usize) -> usize {
        match self {
            Self::One(bit) => bit,
            Self::Many(range) => range.get(i) as usize,
        }
    }
}

impl<'a> Parser<'a> {
    pub(super) fn qubits(&mut self) -> Parsed<Operand> {
        let token = self.peek();
        if self.scope.definition.is_some() {
            self.name("a qubit")?;
            return match self.scope.qubit(token.text) {
                Some(qubit) => Ok(Operand::One(qubit)),
                None => self.fail(token, format_args!("{token} is not one of this gate's qubits")),
            };
        }
        if token.kind == TokenKind::PhysicalQubit {
            return self.physical_qubit();
        }
        let register = self.register(true)?;
        self.subscript(token, register)
    }

    pub(super) fn clbits(&mut self) -> Parsed<Operand> {
        let name = self.peek();
        let register = self.register(false)?;
        self.subscript(name, register)
    }

    /// How many times a statement on these operands applies.
    pub(super) fn broadcast(&self, at: Token, operands: &[Operand]) -> Parsed<usize> {
        let mut sizes = operands.iter().filter(|o| matches!(o, Operand::Many(_))).map(|o| o.len());
        let Some(size) = sizes.next() else { return Ok(1) };
        match sizes.find(|&other| other != size) {
            None => Ok(size),
            Some(other) => {
                self.fail(at, format_args!("registers differ in size: {size} and {other}"))
            }
        }
    }

    /// The rest of `start:end` or `start:step:end`, which includes its end.
    pub(super) fn range(
        &mut self,
        start: i64,
        mut end: impl FnMut(&mut Self, Option<i64>) -> Parsed<i64>,
    ) -> Parsed<Range> {
        self.expect(":")?;
        let at = self.peek();
        let mut step = 1;
        let mut last = if self.at("]") { None } else { Some(self.integer()?) };
        if let Some(middle) = last
            && self.eat(":")
        {
            (step, last) = (middle, Some(self.integer()?));
        }
        if step == 0 {
            return self.fail(at, "a range's step cannot be zero");
        }
        let span = (end(self, last)? - start) * step.signum();
        Ok(Range { start, step, len: if span < 0 { 0 } else { (span / step.abs()) as usize + 1 } })
    }

    pub(super) fn register(&mut self, quantum: bool) -> Parsed<Register> {
        let what = if quantum { "a qubit" } else { "a classical bit" };
        let name = self.name(what)?;
        match self.registers.get(name.text) {
            Some(&register) if register.quantum == quantum => Ok(register),
            Some(_) => {
                let kind = if quantum { "classical" } else { "quantum" };
                self.fail(name, format_args!("expected {what}, but {name} is a {kind} register"))
            }
            None => {
                let alike = self.registers.iter().filter(|(_, other)| other.quantum == quantum);
                let hint = did_you_mean(name.text, alike.map(|(&name, _)| name));
                self.fail(name, format_args!("the register {name} is not declared{hint}"))
            }
        }
    }

    /// The place in `register` of `index`, which in OpenQASM 3 may count from the end.
    pub(super) fn place(&self, name: Token, register: Register, index: i64) -> Parsed<i64> {
        let size = register.size.unwrap_or(1);
        let place = if index < 0 && self.is_version_3() { index + size as i64 } else { index };
        if (0..size as i64).contains(&place) {
            return Ok(place);
        }
        let size = count(size, if register.quantum { "qubit" } else { "bit" });
        self.fail(name, format_args!("index {index} is out of range: {name} has {size}"))
    }

    /// What follows a register's name: nothing, `[index]` or `[range]`.
    fn subscript(&mut self, name: Token, register: Register) -> Parsed<Operand> {
        if let Some(index) = self.lexer.plain_index(register.size.unwrap_or(1)) {
            return Ok(Operand::One(register.start + index));
        }
        let offset = register.start as i64;
        if !self.eat("[") {
            return Ok(register.whole());
        }
        if self.at("{") {
            return self.fail(self.peek(), "a set of indices is only supported in a condition");
        }
        let first = if self.at(":") { 0 } else { self.integer()? };
        let first = offset + self.place(name, register, first)?;
        let operand = if self.at(":") {
            let last = register.size.unwrap_or(1) as i64 - 1;
            Operand::Many(self.range(first, |reader, end| {
                Ok(offset + reader.place(name, register, end.unwrap_or(last))?)
            })?)
        } else {
            Operand::One(first as usize)
        };
        self.expect("]")?;
        Ok(operand)
    }

    fn physical_qubit(&mut self) -> Parsed<Operand> {
        let token = self.lexer.advance();
        if !self.physical && self.circuit.num_qubits() > 0 {
            return self.fail(token, "physical qubits cannot be mixed with declared ones");
        }
        let Ok(qubit) = token.text[1..].parse::<usize>() else {
            return self.fail(token, format_args!("{token} is not a physical qubit"));
        };
        self.physical = true;
        self.version_3.get_or_insert(true);
        let grown = self.circuit.require_qubits(qubit.saturating_add(1));
        self.check(token, grown)?;
        Ok(Operand::One(qubit))
    }
}
