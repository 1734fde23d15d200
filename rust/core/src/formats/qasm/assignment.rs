//! Reading and writing registers and variables, and measuring into them.

use super::budget::Footprint;
use super::expression::{Use, precedence};
use super::lexer::Token;
use super::operand::{Operand, Subscript};
use super::symbols::{Symbol, Variable};
use super::value::{Data, MACHINE_WIDTH, Type, Value};
use super::word::{Bit, Word};
use super::{Parsed, Parser};

/// A variable's bit takes this many times the memory of an instruction, with room to spare.
const STORED_BIT: usize = 8;

/// What can be assigned to.
pub struct Lvalue<'a> {
    pub name: Token<'a>,
    pub subscript: Subscript,
    pub kind: Type,
}

/// The operator in `+=` and its like.
pub fn compound(text: &str) -> Option<&str> {
    let operator = text.strip_suffix('=').filter(|_| precedence(text) == 0)?;
    (precedence(operator) > 0 || operator == "**").then_some(operator)
}

impl<'a> Parser<'a> {
    /// The value of classical bits: of their declared type, or else of the type of so many bits.
    pub(super) fn read(
        &mut self,
        at: Token,
        clbits: &Operand,
        kind: Option<Type>,
    ) -> Parsed<Value> {
        if clbits.len() == 0 {
            return self.fail(at, "a value needs at least one bit");
        }
        self.spend_bits(clbits.len())?;
        let (bits, kind) = (clbits.iter().map(Bit::of), kind.unwrap_or(clbits.kind()));
        let word = if kind.is_signed() { Word::signed(bits) } else { Word::unsigned(bits) };
        // Quantinuum's OpenQASM 2 computes in machine words, and only an assignment drops bits.
        let is_widened = self.version_3 == Some(false) && kind != Type::Bool;
        Ok(Value::word(word, if is_widened { Type::INTEGER } else { kind }))
    }

    /// A value as an assignment converts it.
    pub(super) fn assignable(&mut self, at: Token, value: Value, kind: Type) -> Parsed<Value> {
        match (value.kind, kind, &value.data) {
            (.., Data::Real(number)) if !number.is_finite() && !self.scope.placeholders => {
                self.fail(at, format_args!("this must be a finite number, but it is {number}"))
            }
            (_, Type::Bool, _) if self.version_3 == Some(false) => self.wrap(at, value, kind),
            (Type::Bits(have), Type::Bits(room), _) if have > room && self.is_version_3() => {
                self.sizes_differ(at, have, room)
            }
            _ => self.convert(at, value, kind),
        }
    }

    /// `target = value;` or `target += value;`.
    pub(super) fn assignment(&mut self) -> Parsed {
        if let Some(Symbol::Duration) = self.symbol(self.peek().text) {
            return self.skip_statement();
        }
        let start = self.lexer;
        let target = self.target()?;
        let Some(operator) = compound(self.peek().text) else {
            self.expect("=")?;
            return self.initialise(target);
        };
        self.lexer = start;
        let (old, at) = (self.variable()?, self.lexer.advance());
        let change = self.expression(Use::of(target.kind))?;
        let new = self.binary(at, operator, old, change, Use::of(target.kind))?;
        let new = self.assignable(at, new, target.kind)?;
        self.assign(target, new)?;
        self.semicolon()
    }

    /// What follows `target =`.
    pub(super) fn initialise(&mut self, target: Lvalue<'a>) -> Parsed {
        if self.symbol("measure").is_none() && self.eat("measure") {
            let qubits = self.measured_qubits(target.name)?;
            self.measure_into(target.name, &qubits, target)?;
        } else {
            let value = self.value_of(target.kind)?;
            self.assign(target, value)?;
        }
        self.semicolon()
    }

    fn target(&mut self) -> Parsed<Lvalue<'a>> {
        let (start, name) = (self.lexer, self.name("a classical bit")?);
        let is_foreign = self.scope.definition.is_some() && self.symbols.local(name.text).is_none();
        let (kind, size) = match self.symbol(name.text) {
            _ if is_foreign => return self.fail(name, format_args!("a gate cannot change {name}")),
            Some(Symbol::Bits(clbits, kind)) => (*kind, clbits.len()),
            Some(Symbol::Variable(Variable { is_fixed: true, .. })) => {
                return self.fail(name, format_args!("{name} is a constant, and cannot change"));
            }
            Some(Symbol::Variable(Variable { value, .. })) => {
                (value.kind, if self.at("[") { self.width_of(name, value)? } else { 0 })
            }
            _ => {
                // It is no register either, and that says why.
                self.lexer = start;
                return self.bits(false).and_then(|_| self.expected("a classical bit"));
            }
        };
        let subscript = self.subscript(name, size)?;
        let kind = match &subscript {
            Subscript::None => kind,
            Subscript::Known(places) => places.kind(),
            Subscript::Measured(_) => Type::Bool,
        };
        Ok(Lvalue { name, subscript, kind })
    }

    /// Stores a value of the target's type.
    pub(super) fn assign(&mut self, target: Lvalue, value: Value) -> Parsed {
        let Lvalue { name, subscript, .. } = target;
        match (self.symbol(name.text).cloned(), subscript) {
            (Some(Symbol::Bits(clbits, kind)), Subscript::Measured(place)) => {
                let old = self.read(name, &clbits, Some(kind))?;
                let new = self.with_bit_at(name, old, place, value)?;
                self.write_register(name, &clbits, new)
            }
            (Some(Symbol::Bits(clbits, _)), Subscript::Known(places)) => {
                let chosen = self.select_bits(&clbits, &places)?;
                self.write_register(name, &chosen, value)
            }
            (Some(Symbol::Bits(clbits, _)), _) => self.write_register(name, &clbits, value),
            (Some(Symbol::Variable(mut variable)), subscript) => {
                let (old, kind) = (variable.value.clone(), variable.value.kind);
                let new = match subscript {
                    Subscript::None => value,
                    Subscript::Measured(place) => self.with_bit_at(name, old, place, value)?,
                    Subscript::Known(places) => {
                        let (mut bits, new) =
                            (self.bits_of(name, old)?, self.word_of(name, value)?);
                        places.iter().enumerate().for_each(|(i, place)| bits[place] = new.bit(i));
                        let word = if kind.is_signed() {
                            Word::signed(bits)
                        } else {
                            Word::unsigned(bits)
                        };
                        Value::word(word, kind)
                    }
                };
                self.store(name, &mut variable, new)?;
                self.symbols.get_mut(name.text).into_iter().for_each(|symbol| {
                    *symbol = Symbol::Variable(variable.clone());
                });
                self.num_surprises += 1;
                Ok(())
            }
            _ => self.fail(name, format_args!("{name} cannot be assigned to")),
        }
    }

    fn write_register(&mut self, at: Token, clbits: &Operand, value: Value) -> Parsed {
        self.look_ahead(at, Footprint::instruction(1) * clbits.len())?;
        let word = self.word_of(at, value)?;
        self.write(clbits.iter().zip(word.bits(clbits.len())).collect())
    }

    /// `whole`, with another `bit` in a place that depends on classical bits.
    fn with_bit_at(&mut self, at: Token, whole: Value, place: Value, bit: Value) -> Parsed<Value> {
        let (kind, place) = (whole.kind, self.word_of(at, place)?);
        let (mut bits, new) = (self.bits_of(at, whole)?, self.word_of(at, bit)?.bit(0));
        for (i, old) in bits.iter_mut().enumerate() {
            let is_here = self.equal(&place, &Word::of(i))?;
            let (is_here, change) = (self.bit_of(is_here)?, self.xor(old, &new)?);
            let change = self.and(&is_here, &change)?;
            *old = self.xor(old, &change)?;
        }
        let word = if kind.is_signed() { Word::signed(bits) } else { Word::unsigned(bits) };
        Ok(Value::word(word, kind))
    }

    /// A variable that starts with this value.
    pub(super) fn new_variable(&mut self, at: Token, value: Value) -> Parsed<Variable> {
        let zero = Value { data: Data::Integer(0), kind: value.kind };
        let mut variable =
            Variable { value: zero, is_fixed: false, num_branches: self.num_branches };
        self.store(at, &mut variable, value)?;
        Ok(variable)
    }

    /// Gives a variable a value of its type.
    ///
    /// Under a condition, the old value must stay where that fails. A new scratch bit is 0 there, so
    /// a known bit needs no instruction before the `if`: it becomes itself plus a scratch bit.
    pub(super) fn store(&mut self, at: Token, variable: &mut Variable, value: Value) -> Parsed {
        let (is_certain, kind) = (variable.num_branches == self.num_branches, value.kind);
        match (&value.data, &variable.value.data) {
            (Data::Real(_) | Data::Integer(_) | Data::Symbolic(_), _) if is_certain => {
                variable.value = value;
                return Ok(());
            }
            (Data::Real(new), Data::Real(old)) if new == old => return Ok(()),
            (Data::Real(_) | Data::Symbolic(_), _) | (_, Data::Real(_) | Data::Symbolic(_)) => {
                let message = "a real number cannot depend on classical bits; move the gates that \
                               use it into the branches";
                return self.fail(at, message);
            }
            _ => {}
        }
        let width = kind.width().unwrap_or(MACHINE_WIDTH);
        let old = self.word_of(at, variable.value.clone())?;
        let new = self.word_of(at, value)?.wrapped(width, kind.is_signed());
        // The bits above a sign that can change must be able to change apart from it.
        let is_short = old.sign().known().is_some() && old.sign() == new.sign();
        let len = if is_short { old.len().max(new.len()) } else { width };
        self.spend_bits(len.saturating_mul(STORED_BIT))?;
        let (mut bits, mut writes) = (Vec::new(), Vec::new());
        for (mut slot, new) in old.bits(len).zip(new.bits(len)) {
            if is_certain && new.known().is_some() {
                slot = new;
            } else if slot != new {
                if slot.clbits.is_empty() {
                    slot.clbits.push(self.scratch(1)? as u32);
                }
                writes.push((slot.clbits[0] as usize, new.flipped(slot.constant)));
            }
            bits.push(slot);
        }
        self.write(writes)?;
        let is_signed = is_short || kind.is_signed();
        let word = if is_signed { Word::signed(bits) } else { Word::unsigned(bits) };
        variable.value = Value::word(word, kind);
        Ok(())
    }

    /// `measure q -> c;` and `measure q;`.
    pub(super) fn measurement(&mut self) -> Parsed {
        let keyword = self.lexer.advance();
        let qubits = self.measured_qubits(keyword)?;
        if self.eat("->") {
            let target = self.target()?;
            self.measure_into(keyword, &qubits, target)?;
        } else {
            let unread = Operand::One(self.scratch(1)?);
            self.measure(keyword, &qubits, &unread)?;
        }
        self.semicolon()
    }

    /// What follows `measure` in an expression.
    pub(super) fn measured_value(&mut self, at: Token) -> Parsed<Value> {
        let qubits = self.measured_qubits(at)?;
        self.measure_aside(at, &qubits)
    }

    fn measured_qubits(&mut self, at: Token) -> Parsed<Operand> {
        if self.scope.definition.is_some() {
            return self.fail(at, "'measure' cannot stand inside a gate's definition");
        }
        self.qubits()
    }

    fn measure_into(&mut self, at: Token, qubits: &Operand, target: Lvalue) -> Parsed {
        if let Some(width) = target.kind.width().filter(|&width| width != qubits.len()) {
            return self.sizes_differ(at, qubits.len(), width);
        }
        match (self.symbol(target.name.text).cloned(), &target.subscript) {
            (Some(Symbol::Bits(clbits, _)), Subscript::None) => self.measure(at, qubits, &clbits),
            (Some(Symbol::Bits(clbits, _)), Subscript::Known(places)) => {
                let chosen = self.select_bits(&clbits, places)?;
                self.measure(at, qubits, &chosen)
            }
            _ => {
                let outcome = self.measure_aside(at, qubits)?;
                let outcome = self.convert(at, outcome, target.kind)?;
                self.assign(target, outcome)
            }
        }
    }

    fn measure_aside(&mut self, at: Token, qubits: &Operand) -> Parsed<Value> {
        let clbits = Operand::run(self.scratch(qubits.len())?, Some(qubits.len()));
        self.measure(at, qubits, &clbits)?;
        self.read(at, &clbits, Some(qubits.kind()))
    }

    fn measure(&mut self, at: Token, qubits: &Operand, clbits: &Operand) -> Parsed {
        self.each(at, qubits, |circuit, i| circuit.measure(qubits.get(i), clbits.get(i)))
    }
}
