//! Applies a gate: `ctrl @ inv @ name(angles) qubits;`.

use std::rc::Rc;

use smallvec::SmallVec;

use super::budget::Footprint;
use super::definition::Definition;
use super::lexer::Token;
use super::operand::Operand;
use super::{Parsed, Parser};
use crate::circuit::limits::MAX_QUBITS;
use crate::circuit::signature::Signature;
use crate::circuit::{CircuitError, Gate, hint, repeated};

pub type Angles = SmallVec<[f64; 4]>;
pub type Qubits = SmallVec<[usize; 4]>;

enum Callee<'a> {
    Table(&'static Gate),
    Defined(Rc<Definition<'a>>),
}

/// A call, but for its qubits. Modifiers commute, so they come down to controls and one power.
struct Call<'a> {
    name: Token<'a>,
    callee: Callee<'a>,
    angles: Angles,
    /// For each control, the value that switches the gate on.
    control_values: Vec<bool>,
    power: i64,
}

impl<'a> Parser<'a> {
    pub(super) fn call(&mut self) -> Parsed {
        let (control_values, power) = self.modifiers()?;
        let name = self.name("a gate")?;
        let (callee, signature) = self.callee(name)?;
        let mut angles = Angles::new();
        if self.eat("(") {
            self.list(")", |reader| reader.real().map(|angle| angles.push(angle)))?;
            self.expect(")")?;
        }
        let mut operands = self.qubit_list()?;
        if signature.num_qubits == 0 {
            // A global phase may name qubits that it does not act on.
            operands.truncate(control_values.len());
        }
        let fits = signature.check(name.text, angles.len(), operands.len(), control_values.len());
        self.check(name, fits)?;

        let call = Call { name, callee, angles, control_values, power };
        let turns = self.broadcast(name, &operands)?;
        if turns > 1 && !self.foresee(name, self.size_of(&call, operands.len()) * turns)? {
            return Ok(());
        }
        (0..turns).try_for_each(|turn| {
            let qubits: Qubits = operands.iter().map(|operand| operand.get(turn)).collect();
            self.apply(&call, &qubits)
        })
    }

    /// The operands that end a statement, and its semicolon.
    pub(super) fn qubit_list(&mut self) -> Parsed<SmallVec<[Operand; 4]>> {
        let mut operands = SmallVec::new();
        while !self.at(";") {
            if operands.len() > MAX_QUBITS {
                return self.fail(self.peek(), CircuitError::TooWide("qubits"));
            }
            operands.push(self.qubits()?);
            if !self.eat(",") {
                break;
            }
        }
        self.semicolon()?;
        Ok(operands)
    }

    fn modifiers(&mut self) -> Parsed<(Vec<bool>, i64)> {
        let (mut control_values, mut power) = (Vec::new(), 1i64);
        // OpenQASM 2 does not reserve these names.
        while matches!(self.peek().text, "ctrl" | "negctrl" | "inv" | "pow") && !self.at_defined() {
            let modifier = self.lexer.advance();
            match modifier.text {
                "inv" => power = power.saturating_neg(),
                "pow" => power = power.saturating_mul(self.exponent()?),
                _ => {
                    let total = control_values.len() + self.control_count()?;
                    if total > MAX_QUBITS {
                        return self.fail(modifier, CircuitError::TooWide("qubits"));
                    }
                    control_values.resize(total, modifier.text == "ctrl");
                }
            }
            self.expect("@")?;
        }
        Ok((control_values, power))
    }

    fn exponent(&mut self) -> Parsed<i64> {
        self.expect("(")?;
        let start = self.peek();
        let exponent = self.real()?;
        self.expect(")")?;
        if exponent.is_nan() {
            return Ok(1);
        }
        if exponent.fract().abs() > 0.0 {
            return self.fail(start, format_args!("'pow' only supports integers, not {exponent}"));
        }
        self.whole(start, exponent)
    }

    fn control_count(&mut self) -> Parsed<usize> {
        if !self.eat("(") {
            return Ok(1);
        }
        let start = self.peek();
        let count = self.integer()?;
        self.expect(")")?;
        if count < 1 {
            self.fail(start, "there must be at least one control")
        } else {
            Ok(count as usize)
        }
    }

    fn callee(&self, name: Token) -> Parsed<(Callee<'a>, Signature)> {
        if let Some(definition) = self.visible_definition(name.text) {
            let callee = match definition.same_as {
                Some(gate) => Callee::Table(gate),
                None => Callee::Defined(definition.clone()),
            };
            return Ok((callee, definition.signature));
        }
        if let Some(gate) = Gate::named(name.text) {
            return Ok((Callee::Table(gate), gate.signature()));
        }
        if self.scope.definition.as_ref().is_some_and(|inside| inside.name == name.text) {
            return self.fail(name, format_args!("gate {name} is recursive: it calls itself"));
        }
        let statements = ["measure", "barrier", "reset", "include", "qreg", "creg", "OPENQASM"];
        let known = self.definitions.keys().copied().chain(statements);
        self.fail(name, hint::unknown_gate(name.text, known))
    }

    /// The size of one turn of a call on so many qubits.
    fn size_of(&self, call: &Call, num_qubits: usize) -> Footprint {
        let once = match &call.callee {
            Callee::Table(_) => Footprint::instruction(self.controls.len() + num_qubits),
            Callee::Defined(definition) => {
                let controls = self.controls.len() + call.control_values.len();
                let gates = definition.size.gates.saturating_mul(1 + controls / 4);
                Footprint { gates, ..definition.size } + Footprint::instruction(num_qubits)
            }
        };
        let flips = call.control_values.iter().filter(|&&value| !value).count();
        // Inverting goes over the gates once more.
        let inverting = Footprint { gates: 0, bytes: if call.power < 0 { once.gates } else { 0 } };
        once * call.power.unsigned_abs().max(1) as usize
            + inverting
            + Footprint::instruction(1) * (2 * flips)
    }

    fn apply(&mut self, call: &Call<'a>, qubits: &[usize]) -> Parsed {
        if let Some(qubit) = repeated(qubits) {
            let qubit = self.qubit_name(qubit);
            return self.fail(
                call.name,
                format_args!("{qubit} is repeated: a gate's qubits must all differ"),
            );
        }
        let before = self.budget.spent;
        let size = self.size_of(call, qubits.len());
        if !self.spend(call.name, size)? || call.power == 0 {
            return Ok(());
        }

        let (controls, arguments) = qubits.split_at(call.control_values.len());
        self.flip_negative_controls(call, controls)?;
        let (start, outer_controls) = (self.circuit.instructions().len(), self.controls.len());
        match &call.callee {
            Callee::Table(gate) => {
                self.controls.extend_from_slice(qubits);
                let pushed = self.circuit.push_gate(gate, &call.angles, &self.controls);
                self.check(call.name, pushed)?;
            }
            Callee::Defined(definition) => {
                // The body counts itself again, since a power that is a parameter can make it
                // larger than it was measured to be.
                self.controls.extend_from_slice(controls);
                self.budget.spent = before;
                self.expand(definition, &call.angles, arguments)?;
                let once = self.budget.spent - before;
                let actual = once * call.power.unsigned_abs() as usize;
                self.budget.spent = before;
                self.spend(call.name, size + (actual - size))?;
            }
        }
        self.controls.truncate(outer_controls);
        if call.power != 1 && self.budget.building() {
            let raised = self.circuit.raise(start, call.power);
            self.check(call.name, raised)?;
        }
        self.flip_negative_controls(call, controls)
    }

    fn flip_negative_controls(&mut self, call: &Call, controls: &[usize]) -> Parsed {
        for (&control, _) in controls.iter().zip(&call.control_values).filter(|&(_, &on)| !on) {
            let pushed = self.circuit.push("x", &[], &[control]);
            self.check(call.name, pushed)?;
        }
        Ok(())
    }

    /// A qubit as the file names it.
    fn qubit_name(&self, qubit: usize) -> String {
        if let Some(name) = self.scope.qubit_name(qubit) {
            return format!("'{name}'");
        }
        let named = self.registers.iter().find_map(|(name, register)| {
            let index = qubit.checked_sub(register.start).filter(|_| register.quantum)?;
            match register.size {
                Some(size) => (index < size).then(|| format!("{name}[{index}]")),
                None => (index == 0).then(|| format!("'{name}'")),
            }
        });
        named.unwrap_or_else(|| format!("${qubit}"))
    }
}
