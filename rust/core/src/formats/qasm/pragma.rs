//! `pragma paramzx …;`, in which a listing keeps what came from Stim's format.

use std::sync::Arc;

use super::budget::Footprint;
use super::lexer::TokenKind;
use super::operand::Operand;
use super::{Parsed, Parser};
use crate::circuit::Channel;

impl<'a> Parser<'a> {
    /// A name of Stim's, its arguments, a correlated error's letters, then qubits and bits.
    pub(super) fn pragma(&mut self) -> Parsed {
        self.expect("pragma")?;
        self.expect("paramzx")?;
        let name = self.name("an instruction of Stim's")?;
        let mut arguments = Vec::new();
        if self.eat("(") {
            self.list(")", |reader| reader.real().map(|value| arguments.push(value)))?;
            self.expect(")")?;
        }
        let letters = self.letters()?;
        let (qubits, clbits) = self.targets()?;
        self.spend(name, Footprint::instruction(qubits.len() + clbits.len()))?;
        match (name.text, &arguments[..], &qubits[..], &clbits[..]) {
            ("DETECTOR", [], [], _) => self.build(name, |circuit| circuit.add_detector(&clbits)),
            ("OBSERVABLE_INCLUDE", &[index], [], _) if index >= 0.0 && index.fract() == 0.0 => {
                self.build(name, |circuit| circuit.include_in_observable(index as usize, &clbits))
            }
            ("MPAD", &[value @ (0.0 | 1.0)], [], &[clbit]) => {
                self.build(name, |circuit| circuit.set(clbit, value == 1.0))
            }
            ("DETECTOR" | "OBSERVABLE_INCLUDE" | "MPAD", ..) | (.., [_, _, ..]) => {
                self.fail(name, format_args!("{name} does not take these arguments or targets"))
            }
            _ => {
                let channel = self.check(name, Channel::new(name.text, &arguments, letters))?;
                let clbit = clbits.first().copied();
                self.build(name, |circuit| circuit.push_noise(&Arc::new(channel), &qubits, clbit))
            }
        }
    }

    /// Single qubits and then single bits, to the end of the statement.
    fn targets(&mut self) -> Parsed<(Vec<usize>, Vec<usize>)> {
        let (mut qubits, mut clbits) = (Vec::new(), Vec::new());
        self.list(";", |reader| {
            let at = reader.peek();
            let is_clbit = reader.registers.get(at.text).is_some_and(|register| !register.quantum);
            let (operand, list) = if is_clbit || !clbits.is_empty() {
                (reader.clbits()?, &mut clbits)
            } else {
                (reader.qubits()?, &mut qubits)
            };
            let Operand::One(bit) = operand else {
                return reader.fail(at, "a pragma takes single bits, not registers");
            };
            list.push(bit);
            Ok(())
        })?;
        self.semicolon()?;
        Ok((qubits, clbits))
    }

    fn letters(&mut self) -> Parsed<&'a str> {
        let token = self.peek();
        if token.kind != TokenKind::String {
            return Ok("");
        }
        let letters = &token.text[1..token.text.len() - 1];
        if !letters.chars().all(|letter| "IXYZ".contains(letter)) {
            return self.expected("a string of I, X, Y and Z");
        }
        self.lexer.advance();
        Ok(letters)
    }
}
