//! `pragma paramzx …;`, in which a listing keeps what came from Stim's format, and other pragmas.

use std::sync::Arc;

use super::budget::Footprint;
use super::expression::Use;
use super::lexer::{Token, TokenKind};
use super::operand::Operand;
use super::symbols::Symbol;
use super::{Parsed, Parser};
use crate::circuit::classical::is_scratch;
use crate::circuit::{Channel, FIRST_ANCILLA};

impl<'a> Parser<'a> {
    /// A name of Stim's, its arguments, a correlated error's letters, then qubits and bits.
    pub(super) fn pragma(&mut self) -> Parsed {
        self.expect("pragma")?;
        self.expect("paramzx")?;
        let name = self.name("an instruction of Stim's")?;
        let mut arguments = Vec::new();
        if self.eat("(") {
            self.list(")", |reader| reader.real(Use::Real).map(|value| arguments.push(value)))?;
            self.expect(")")?;
        }
        let letters = self.letters()?;
        let (qubits, clbits) = self.targets()?;
        self.spend(name, Footprint::instruction(qubits.len() + clbits.len()))?;
        // An error on a scratch bit alone may as well happen in every shot.
        let is_coin =
            qubits.is_empty() && !letters.is_empty() && clbits.iter().all(|&k| is_scratch(k));
        if self.num_branches > 0 && !is_coin {
            return self.fail(name, format_args!("{name} cannot depend on classical bits"));
        }
        match (name.text, &arguments[..], &qubits[..], &clbits[..]) {
            ("ANCILLAS", &[count], [], [])
                if (0.0..=64.0).contains(&count) && count.fract() == 0.0 =>
            {
                self.circuit.require_ancillas(count as usize);
                let ancillas = Operand::run(FIRST_ANCILLA, Some(count as usize));
                self.declare(Token { text: "ancilla", ..name }, Symbol::Qubits(ancillas))
            }
            ("DETECTOR", [], [], _) => self.build(name, |circuit| circuit.add_detector(&clbits)),
            ("OBSERVABLE_INCLUDE", &[index], ..)
                if index >= 0.0
                    && index.fract() == 0.0
                    && letters.len() == qubits.len()
                    && qubits.iter().all(|&qubit| qubit < FIRST_ANCILLA) =>
            {
                self.build(name, |circuit| {
                    let mut paulis = letters.chars().zip(&qubits).filter(|pauli| pauli.0 != 'I');
                    circuit.include_in_observable(index as usize, &clbits)?;
                    paulis
                        .try_for_each(|(p, &qubit)| circuit.include_pauli(index as usize, p, qubit))
                })
            }
            ("MPAD", &[value @ (0.0 | 1.0)], [], &[clbit]) => {
                self.build(name, |circuit| circuit.set(clbit, value == 1.0))
            }
            ("ANCILLAS" | "DETECTOR" | "OBSERVABLE_INCLUDE" | "MPAD", ..) | (.., [_, _, ..]) => {
                self.fail(name, format_args!("{name} does not take these arguments or targets"))
            }
            _ => {
                let channel = self.check(name, Channel::new(name.text, &arguments, letters))?;
                let clbit = clbits.first().copied();
                self.build(name, |circuit| circuit.push_noise(&Arc::new(channel), &qubits, clbit))
            }
        }
    }

    /// Passes over those of Braket's pragmas that leave the circuit as it is, and refuses the rest.
    pub(super) fn foreign_pragma(&mut self, at: Token, word: &str) -> Parsed {
        self.lexer.advance();
        if !self.at("braket") || !matches!(self.lexer.second().text, "result" | "verbatim") {
            return self.refuse(at, word);
        }
        self.lexer.skip_line();
        Ok(())
    }

    /// Single qubits and then single bits, to the end of the statement.
    fn targets(&mut self) -> Parsed<(Vec<usize>, Vec<usize>)> {
        let (mut qubits, mut clbits) = (Vec::new(), Vec::new());
        self.list(";", |reader| {
            let at = reader.peek();
            let is_clbit = matches!(reader.symbol(at.text), Some(Symbol::Bits(..)));
            let (operand, list) = if is_clbit || !clbits.is_empty() {
                (reader.bits(false)?, &mut clbits)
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
