//! The bits that a statement names: one, a register, or some of one.

use std::rc::Rc;

use super::budget::Footprint;
use super::expression::Use;
use super::lexer::{Token, TokenKind};
use super::symbols::Symbol;
use super::value::{Type, Value};
use super::{Parsed, Parser};
use crate::circuit::hint::did_you_mean;
use crate::circuit::limits::MAX_QUBITS;
use crate::error::count;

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

/// Bits by their numbers in the circuit, or places in a register. A statement is broadcast over any
/// but the first kind.
#[derive(Clone)]
pub enum Operand {
    One(usize),
    Range(Range),
    List(Rc<[u32]>),
}

impl Operand {
    /// So many in a row, or a lone one.
    pub fn run(start: usize, size: Option<usize>) -> Self {
        size.map_or(Self::One(start), |len| {
            Self::Range(Range { start: start as i64, step: 1, len })
        })
    }

    pub fn len(&self) -> usize {
        match self {
            Self::One(_) => 1,
            Self::Range(range) => range.len,
            Self::List(list) => list.len(),
        }
    }

    /// The bit that takes part in turn `i` of a broadcast.
    pub fn get(&self, i: usize) -> usize {
        match self {
            Self::One(bit) => *bit,
            Self::Range(range) => range.get(i) as usize,
            Self::List(list) => list[i] as usize,
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).map(|i| self.get(i))
    }

    /// The type of so many classical bits.
    pub fn kind(&self) -> Type {
        if let Self::One(_) = self { Type::Bool } else { Type::Bits(self.len()) }
    }
}

/// What follows a name.
pub enum Subscript {
    None,
    Known(Operand),
    /// One place, which depends on classical bits.
    Measured(Value),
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
        if token.kind == TokenKind::PhysicalQubit { self.physical_qubit() } else { self.bits(true) }
    }

    /// A register or some of it.
    pub(super) fn bits(&mut self, quantum: bool) -> Parsed<Operand> {
        let what = if quantum { "a qubit" } else { "a classical bit" };
        let name = self.name(what)?;
        let register = match (self.symbol(name.text), quantum) {
            (Some(Symbol::Qubits(all)), true) | (Some(Symbol::Bits(all, _)), false) => all.clone(),
            (Some(symbol), _) => {
                let kind = match symbol {
                    Symbol::Qubits(_) => "a quantum register",
                    Symbol::Bits(..) => "a classical register",
                    _ => "a variable",
                };
                return self.fail(name, format_args!("expected {what}, but {name} is {kind}"));
            }
            (None, _) => {
                let hint = did_you_mean(name.text, self.symbols.names(quantum));
                return self.fail(name, format_args!("the register {name} is not declared{hint}"));
            }
        };
        if let Some(index) = self.lexer.plain_index(register.len()) {
            return Ok(Operand::One(register.get(index)));
        }
        match self.subscript(name, register.len())? {
            Subscript::None => Ok(register),
            Subscript::Known(places) => self.select_bits(&register, &places),
            Subscript::Measured(_) => self.measured(name),
        }
    }

    pub(super) fn select_bits(&mut self, register: &Operand, places: &Operand) -> Parsed<Operand> {
        Ok(match (register, places) {
            (_, &Operand::One(place)) => Operand::One(register.get(place)),
            (Operand::Range(all), &Operand::Range(Range { start, step, len })) => {
                let step = if len > 1 { step * all.step } else { 1 };
                Operand::Range(Range { start: all.get(start as usize), step, len })
            }
            _ => {
                self.spend_bits(places.len())?;
                Operand::List(places.iter().map(|place| register.get(place) as u32).collect())
            }
        })
    }

    /// `let name = a ++ b[1:2];`, after its keyword.
    pub(super) fn alias(&mut self) -> Parsed {
        let name = self.name("a name")?;
        self.expect("=")?;
        let quantum = !matches!(self.symbol(self.peek().text), Some(Symbol::Bits(..)));
        let part = |reader: &mut Self| if quantum { reader.qubits() } else { reader.bits(false) };
        let mut whole = part(self)?;
        if self.at("+") {
            let (mut list, mut next) = (Vec::new(), Some(whole));
            while let Some(bits) = next {
                if list.len() + bits.len() > MAX_QUBITS {
                    return self.past_limit(name, MAX_QUBITS, "items in a list");
                }
                self.spend(name, Footprint::instruction(1) * bits.len())?;
                list.extend(bits.iter().map(|bit| bit as u32));
                next = self
                    .eat("+")
                    .then(|| self.expect("+").and_then(|()| part(self)))
                    .transpose()?;
            }
            whole = Operand::List(list.into());
        }
        let kind = whole.kind();
        self.declare(
            name,
            if quantum { Symbol::Qubits(whole) } else { Symbol::Bits(whole, kind) },
        )?;
        self.semicolon()
    }

    /// How many times a statement on these operands applies.
    pub(super) fn broadcast(&self, at: Token, operands: &[Operand]) -> Parsed<usize> {
        let mut sizes = operands.iter().filter(|o| !matches!(o, Operand::One(_))).map(Operand::len);
        let Some(size) = sizes.next() else { return Ok(1) };
        match sizes.find(|&other| other != size) {
            None => Ok(size),
            Some(other) => self.sizes_differ(at, size, other),
        }
    }

    pub(super) fn sizes_differ<T>(&self, at: Token, first: usize, second: usize) -> Parsed<T> {
        self.fail(at, format_args!("registers differ in size: {first} and {second}"))
    }

    /// The rest of `start:end` or `start:step:end`, which includes its end.
    pub(super) fn range(
        &mut self,
        start: i64,
        mut end: impl FnMut(&mut Self, Option<i64>) -> Parsed<i64>,
    ) -> Parsed<Range> {
        self.expect(":")?;
        let at = self.peek();
        let bound = |reader: &mut Self| (!reader.at("]")).then(|| reader.integer()).transpose();
        let (mut step, mut last) = (1, bound(self)?);
        if let Some(middle) = last
            && self.eat(":")
        {
            (step, last) = (middle, if middle > 0 { bound(self)? } else { Some(self.integer()?) });
        }
        if step == 0 {
            return self.fail(at, "a range's step cannot be zero");
        }
        let span = (end(self, last)? - start) * step.signum();
        Ok(Range { start, step, len: if span < 0 { 0 } else { (span / step.abs()) as usize + 1 } })
    }

    /// The place among `size` of `index`, which in OpenQASM 3 may count from the end.
    fn place(&self, name: Token, size: usize, index: i64) -> Parsed<i64> {
        let place = if index < 0 && self.is_version_3() { index + size as i64 } else { index };
        if (0..size as i64).contains(&place) {
            return Ok(place);
        }
        let quantum = matches!(self.symbol(name.text), Some(Symbol::Qubits(_)));
        let size = count(size, if quantum { "qubit" } else { "bit" });
        self.fail(name, format_args!("index {index} is out of range: {name} has {size}"))
    }

    /// Nothing, `[index]`, `[range]` or `[{set}]`, after a name that has `size` bits.
    pub(super) fn subscript(&mut self, name: Token, size: usize) -> Parsed<Subscript> {
        if let Some(index) = self.lexer.plain_index(size) {
            return Ok(Subscript::Known(Operand::One(index)));
        }
        if !self.eat("[") {
            return Ok(Subscript::None);
        }
        let subscript = self.nested(|reader| reader.places(name, size))?;
        self.expect("]")?;
        Ok(subscript)
    }

    fn places(&mut self, name: Token, size: usize) -> Parsed<Subscript> {
        if self.eat("{") {
            let mut list = Vec::new();
            self.list("}", |reader| {
                let index = reader.integer()?;
                reader.place(name, size, index).map(|place| list.push(place as u32))
            })?;
            self.expect("}")?;
            return Ok(Subscript::Known(Operand::List(list.into())));
        }
        let start = self.peek();
        let first = if self.at(":") { Value::integer(0) } else { self.expression(Use::Integer)? };
        if first.known().is_none() && !self.at(":") {
            return Ok(Subscript::Measured(first));
        }
        let first = self.place(name, size, self.whole(start, self.known(start, &first)?)?)?;
        if !self.at(":") {
            return Ok(Subscript::Known(Operand::One(first as usize)));
        }
        let range = self
            .range(first, |reader, end| reader.place(name, size, end.unwrap_or(size as i64 - 1)))?;
        Ok(Subscript::Known(Operand::Range(range)))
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
