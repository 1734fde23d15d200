//! Applies a gate: `ctrl @ inv @ name(angles) qubits;`.

use std::f64::consts::TAU;
use std::mem;
use std::rc::Rc;

use itertools::Itertools;
use smallvec::SmallVec;

use super::budget::Footprint;
use super::definition::Definition;
use super::expression::Use;
use super::lexer::Token;
use super::operand::Operand;
use super::power::Spectrum;
use super::symbols::Symbol;
use super::vendor::{self, Vendor, VendorGate};
use super::{Parsed, Parser};
use crate::circuit::limits::MAX_QUBITS;
use crate::circuit::signature::Signature;
use crate::circuit::{Circuit, CircuitError, Convention, Formula, Gate, hint, repeated};

pub type Angles = SmallVec<[Formula; 4]>;
pub type Qubits = SmallVec<[usize; 4]>;

enum Callee<'a> {
    Table(&'static Gate),
    Defined(Rc<Definition<'a>>),
}

/// A call, but for its qubits. Controls commute with powers, and whole powers with each other.
struct Call<'a> {
    name: Token<'a>,
    callee: Callee<'a>,
    angles: Angles,
    /// For each control, the value that switches the gate on.
    control_values: Vec<bool>,
    power: i64,
    /// If any exponent is fractional, all of them, outermost first. `power` is then 1.
    exponents: Vec<f64>,
    /// The global phase that the chosen convention adds.
    phase: Formula,
}

impl<'a> Parser<'a> {
    pub(super) fn call(&mut self) -> Parsed {
        let (control_values, power, exponents) = self.modifiers()?;
        let name = self.name("a gate")?;
        let (callee, signature) = self.callee(name)?;
        let mut angles = Angles::new();
        if self.eat("(") {
            let limit = MAX_QUBITS.max(signature.num_angles);
            self.list_within(limit, ")", |reader| reader.angle().map(|angle| angles.push(angle)))?;
            self.expect(")")?;
        }
        let mut operands = self.qubit_list()?;
        if signature.num_qubits == 0 {
            // A global phase may name qubits that it does not act on.
            operands.truncate(control_values.len());
        }
        let fits = signature.check(name.text, angles.len(), operands.len(), control_values.len());
        self.check(name, fits)?;

        let phase = 0.0.into();
        let mut call = Call { name, callee, angles, control_values, power, exponents, phase };
        self.settle_convention(&mut call)?;
        let turns = self.broadcast(name, &operands)?;
        if turns > 1 && !self.foresee(name, self.size_of(&call, operands.len()) * turns)? {
            return Ok(());
        }
        (0..turns).try_for_each(|turn| {
            let qubits: Qubits = operands.iter().map(|operand| operand.get(turn)).collect();
            self.apply(&call, &qubits)
        })
    }

    /// Gives a call the specification's phase if that was chosen, or warns if the choice matters.
    fn settle_convention(&mut self, call: &mut Call) -> Parsed {
        if self.version_3 == Some(false) || self.convention == Some(Convention::Qiskit) {
            return Ok(());
        }
        let definition = self.visible_definition(call.name.text);
        let over = |angle: &Formula, divisor: f64| angle.combine("/", &divisor.into());
        let phase = match (call.name.text, &call.angles[..], definition) {
            ("U", [theta, _, _], None) => over(theta, 2.0),
            ("u3", [_, phi, lambda], None) | ("u2", [phi, lambda], None) => {
                over(phi, -2.0).and_then(|first| first.combine("+", &over(lambda, -2.0)?))
            }
            _ => Ok(0.0.into()),
        };
        let phase = match phase {
            Err(_) if self.scope.placeholders => f64::NAN.into(),
            phase => phase.or_else(|error| self.fail(call.name, error))?,
        };
        let is_disputed = definition.is_some_and(|it| it.is_disputed)
            || phase.number().is_none_or(|phase| phase % TAU != 0.0);
        // The controls of a body that is expanded reach the gates in it, which speak for themselves.
        let is_controlled = matches!(call.callee, Callee::Table(_))
            && self.controls.len() + call.control_values.len() > 0;
        self.num_disputed += usize::from(is_disputed);
        if self.convention.is_some() {
            call.phase = phase;
        } else if is_disputed
            && (is_controlled || !call.exponents.is_empty())
            && !self.scope.placeholders
        {
            self.warn(call.name, format_args!(
                "Qiskit and the OpenQASM 3 specification give {} different global phases, which \
                 can be seen under 'ctrl' or a fractional 'pow'. This takes Qiskit's; to choose, \
                 set the convention to 'qiskit' or 'specification'",
                call.name
            ));
        }
        Ok(())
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

    /// The values of the controls, and the power or the fractional exponents.
    fn modifiers(&mut self) -> Parsed<(Vec<bool>, i64, Vec<f64>)> {
        let (mut control_values, mut exponents) = (Vec::new(), Vec::new());
        // OpenQASM 2 does not reserve these names.
        while matches!(self.peek().text, "ctrl" | "negctrl" | "inv" | "pow") && !self.at_defined() {
            if exponents.len() > MAX_QUBITS {
                return self.past_limit(self.peek(), MAX_QUBITS, "items in a list");
            }
            let modifier = self.lexer.advance();
            match modifier.text {
                "inv" => exponents.push(-1.0),
                "pow" => exponents.push(self.exponent()?),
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
        if exponents.iter().any(|exponent| exponent.fract() != 0.0) {
            return Ok((control_values, 1, exponents));
        }
        let power = exponents.iter().fold(1i64, |power, &next| power.saturating_mul(next as i64));
        Ok((control_values, power, Vec::new()))
    }

    fn exponent(&mut self) -> Parsed<f64> {
        self.expect("(")?;
        let start = self.peek();
        let exponent = self.real(Use::Exponent)?;
        self.expect(")")?;
        if !exponent.is_finite() {
            return Ok(1.0);
        }
        self.whole(start, exponent.trunc()).map(|_| exponent)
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

    fn callee(&mut self, name: Token) -> Parsed<(Callee<'a>, Signature)> {
        if let Some(definition) = self.visible_definition(name.text) {
            let callee = match definition.same_as {
                Some(gate) => Callee::Table(gate),
                None => Callee::Defined(definition.clone()),
            };
            return Ok((callee, definition.signature));
        }
        let applies = |vendor| match vendor {
            Vendor::Braket => self.is_version_3(),
            Vendor::Quantinuum => self.is_quantinuum,
            Vendor::Stim => true,
        };
        let mut row = Gate::named(name.text);
        match row.is_none().then(|| vendor::named(name.text, applies)).flatten() {
            Some(VendorGate::Row(ours)) => row = Gate::named(ours),
            Some(VendorGate::Definition(source)) => {
                let definition = self.vendors_definition(source)?;
                return Ok((Callee::Defined(definition.clone()), definition.signature));
            }
            None => {}
        }
        if let Some(gate) = row {
            return Ok((Callee::Table(gate), gate.signature()));
        }
        if self.subroutines.contains_key(name.text) {
            return self.fail(name, format_args!("{name} is a subroutine, but this needs a gate"));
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
        let extras =
            usize::from(call.phase.number() != Some(0.0)) + 4 * call.exponents.len().min(1);
        let once = once + Footprint::instruction(self.controls.len() + num_qubits) * extras;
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
        self.controls.extend_from_slice(controls);
        // A body counts itself again, since a power that is a parameter can make it larger than it
        // was measured to be.
        self.budget.spent = before;
        if call.exponents.is_empty() {
            self.apply_once(call, arguments)?;
        } else {
            self.apply_fraction(call, arguments)?;
        }
        let actual = (self.budget.spent - before) * call.power.unsigned_abs() as usize;
        self.budget.spent = before;
        self.spend(call.name, size + (actual - size))?;
        self.controls.truncate(outer_controls);
        if call.power != 1 && self.budget.building() {
            let raised = self.circuit.raise(start, call.power);
            self.check(call.name, raised)?;
        }
        self.flip_negative_controls(call, controls)
    }

    /// Adds the gate itself, under the current controls.
    fn apply_once(&mut self, call: &Call<'a>, arguments: &[usize]) -> Parsed {
        let gate = match &call.callee {
            Callee::Table(gate) => gate,
            Callee::Defined(definition) => return self.expand(definition, &call.angles, arguments),
        };
        let count = self.controls.len();
        if call.phase.number() != Some(0.0) {
            let phase = std::slice::from_ref(&call.phase);
            let pushed = self.circuit.push_symbolic("gphase", phase, &self.controls, count);
            self.check(call.name, pushed)?;
        }
        self.controls.extend_from_slice(arguments);
        let pushed = self.circuit.push_formulas(gate, &call.angles, &self.controls);
        self.check(call.name, pushed)
    }

    /// Finds the matrix of the gate on its one target, and adds a power of that.
    fn apply_fraction(&mut self, call: &Call<'a>, arguments: &[usize]) -> Parsed {
        let num_targets = match &call.callee {
            Callee::Table(gate) => gate.num_targets(),
            Callee::Defined(_) => arguments.len(),
        };
        if num_targets > 1 {
            let message = "a fractional 'pow' is only supported with one target qubit";
            return self
                .fail(call.name, format_args!("{message}, and {} has {num_targets}", call.name));
        }
        let (own_controls, target) = arguments.split_at(arguments.len() - num_targets);
        let alone = self.check(call.name, Circuit::new(1))?;
        let (circuit, mut controls) =
            (mem::replace(&mut self.circuit, alone), mem::take(&mut self.controls));
        let applied = self.apply_once(call, &[0][..num_targets]);
        let alone = mem::replace(&mut self.circuit, circuit);
        applied?;
        if alone.symbols().len() > 0 {
            return self.fail(call.name, "a fractional 'pow' cannot be of a gate that has inputs");
        }
        let mut spectrum = Spectrum::of(&self.check(call.name, alone.unitary())?);
        call.exponents.iter().rev().for_each(|&exponent| spectrum.raise(exponent));
        controls.extend_from_slice(own_controls);
        let pushed = spectrum.push(&mut self.circuit, &controls, target.first().copied());
        self.controls = controls;
        self.check(call.name, pushed)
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
        let named = self.symbols.names(true).sorted().take(100).find_map(|name| {
            match self.symbol(name)? {
                Symbol::Qubits(Operand::One(only)) => (*only == qubit).then(|| format!("'{name}'")),
                Symbol::Qubits(all) => {
                    all.iter().position(|it| it == qubit).map(|i| format!("{name}[{i}]"))
                }
                _ => None,
            }
        });
        named.unwrap_or_else(|| format!("{}{qubit}", if self.physical { "$" } else { "qubit " }))
    }
}
