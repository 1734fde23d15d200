//! Gates that a file defines: `gate name(angles) qubits { body }`.

use std::mem;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::budget::{Budget, Footprint};
use super::call::{Angles, Qubits};
use super::lexer::{Lexer, Token};
use super::{Parsed, Parser, vendor};
use crate::circuit::signature::Signature;
use crate::circuit::{Circuit, Formula, Gate};
use crate::formats::source::Source;
use crate::lower::Unitary;

/// Angles with no relation to π or to each other, at which to compare a definition with the table.
const GENERIC_ANGLES: [f64; 4] = [0.739, -2.113, 4.871, 1.303];

/// The widest definition that is compared with the table.
const MAX_COMPARED_QUBITS: usize = 10;

#[derive(Clone)]
pub struct Definition<'a> {
    pub name: &'a str,
    pub signature: Signature,
    /// The size of one call.
    pub size: Footprint,
    /// The gate of the table that stands in for the body.
    pub same_as: Option<&'static Gate>,
    /// Whether its global phase depends on the convention.
    pub is_disputed: bool,
    /// How many definitions came before. The body sees only those, so none can recurse.
    rank: usize,
    /// The place of each parameter: angles first, then qubits.
    parameters: FxHashMap<&'a str, usize>,
    body: Lexer<'a>,
}

/// The names that are local to where the reader stands.
#[derive(Default)]
pub struct Namespace<'a> {
    /// The definition whose body this is.
    pub definition: Option<Rc<Definition<'a>>>,
    /// Whether the arguments are only placeholders, for measuring the body.
    pub placeholders: bool,
    angles: Angles,
    qubits: Qubits,
}

impl<'a> Namespace<'a> {
    pub fn angle(&self, name: &str) -> Option<Formula> {
        self.angles.get(self.place(name)?).cloned()
    }

    pub fn qubit(&self, name: &str) -> Option<usize> {
        self.qubits.get(self.place(name)?.checked_sub(self.angles.len())?).copied()
    }

    pub fn angle_names(&self) -> impl Iterator<Item = &'a str> {
        self.parameter_names().filter(|name| self.angle(name).is_some())
    }

    pub fn qubit_name(&self, qubit: usize) -> Option<&'a str> {
        self.parameter_names().find(|name| self.qubit(name) == Some(qubit))
    }

    fn parameter_names(&self) -> impl Iterator<Item = &'a str> {
        self.definition.iter().flat_map(|definition| definition.parameters.keys().copied())
    }

    fn place(&self, name: &str) -> Option<usize> {
        self.definition.as_ref()?.parameters.get(name).copied()
    }
}

impl<'a> Parser<'a> {
    /// Reads a definition after its keyword. The body is checked and measured, but not expanded.
    pub(super) fn define(&mut self) -> Parsed {
        let name = self.declared_name("the gate's name")?;
        if let Some(earlier) = self.definitions.get(name.text) {
            let line = earlier.body.token.line;
            return self.fail(name, format_args!("gate {name} is already defined, on line {line}"));
        }
        let num_surprises = self.num_surprises;
        let mut definition = self.definition(name, self.definitions.len())?;
        if vendor::is_wrong_in_stim(name.text, definition.body.rest()) {
            self.warn(
                name,
                format_args!(
                    "Stim's export defines {name} wrongly, so this is not the circuit that was \
                 exported; read the original, in Stim's own format"
                ),
            );
        }
        // One that branches could match the table at some angles only.
        if self.num_surprises == num_surprises {
            let same_as = self.recognise(&definition);
            Rc::make_mut(&mut definition).same_as = same_as;
        }
        self.definitions.insert(name.text, definition);
        Ok(())
    }

    /// A vendor's gate, which sees none of the file's definitions.
    pub(super) fn vendors_definition(&mut self, source: &'a Source) -> Parsed<Rc<Definition<'a>>> {
        let mut lexer = Lexer::new(source);
        let name = lexer.advance();
        if !self.vendors_definitions.contains_key(name.text) {
            let (caller, controls) =
                (mem::replace(&mut self.lexer, lexer), mem::take(&mut self.controls));
            let definition = self.definition(name, 0)?;
            (self.lexer, self.controls) = (caller, controls);
            self.vendors_definitions.insert(name.text, definition);
        }
        Ok(Rc::clone(&self.vendors_definitions[name.text]))
    }

    /// What follows a gate's name.
    fn definition(&mut self, name: Token<'a>, rank: usize) -> Parsed<Rc<Definition<'a>>> {
        let mut parameters = FxHashMap::default();
        if self.eat("(") {
            self.list(")", |reader| reader.parameter(&mut parameters))?;
            self.expect(")")?;
        }
        let num_angles = parameters.len();
        self.list("{", |reader| reader.parameter(&mut parameters))?;
        let num_qubits = parameters.len() - num_angles;
        if num_qubits == 0 {
            return self.expected("the gate's qubits");
        }
        let mut definition = Rc::new(Definition {
            name: name.text,
            signature: Signature { num_angles, num_qubits, variadic: false },
            size: Footprint::default(),
            same_as: None,
            is_disputed: false,
            rank,
            parameters,
            body: self.lexer,
        });

        let num_disputed = self.num_disputed;
        let size = self.measure_body(&definition)?;
        let measured = Rc::make_mut(&mut definition);
        (measured.size, measured.is_disputed) = (size, self.num_disputed != num_disputed);
        Ok(definition)
    }

    pub(super) fn visible_definition(&self, name: &str) -> Option<&Rc<Definition<'a>>> {
        let horizon = self.scope.definition.as_ref().map_or(usize::MAX, |inside| inside.rank);
        self.definitions.get(name).filter(|definition| definition.rank < horizon)
    }

    /// Whether the next token names a defined gate.
    pub(super) fn at_defined(&self) -> bool {
        self.visible_definition(self.peek().text).is_some()
    }

    /// Reads a definition's body with these arguments, and comes back.
    pub(super) fn expand(
        &mut self,
        definition: &Rc<Definition<'a>>,
        angles: &[Formula],
        qubits: &[usize],
    ) -> Parsed {
        let caller = mem::replace(&mut self.lexer, definition.body);
        let scope = Namespace {
            definition: Some(definition.clone()),
            angles: angles.into(),
            qubits: qubits.into(),
            ..Namespace::default()
        };
        let result = self.body(scope);
        self.lexer = caller;
        result
    }

    fn body(&mut self, scope: Namespace<'a>) -> Parsed {
        let outer = mem::replace(&mut self.scope, scope);
        // No jump leaves a gate.
        let result = self.scoped(true, |reader| reader.until("", None, Self::block)).map(drop);
        self.scope = outer;
        result
    }

    fn parameter(&mut self, parameters: &mut FxHashMap<&'a str, usize>) -> Parsed {
        let name = self.declared_name("a parameter's name")?;
        if parameters.insert(name.text, parameters.len()).is_some() {
            return self.fail(name, format_args!("the parameter {name} is repeated"));
        }
        Ok(())
    }

    /// Moves past the body, and returns its size.
    fn measure_body(&mut self, definition: &Rc<Definition<'a>>) -> Parsed<Footprint> {
        let start = self.peek().offset;
        let budget = mem::replace(&mut self.budget, Budget::measuring());
        self.body(Namespace {
            definition: Some(definition.clone()),
            placeholders: true,
            angles: Angles::from_elem(f64::NAN.into(), definition.signature.num_angles),
            qubits: (0..definition.signature.num_qubits).collect(),
        })?;
        let inside = mem::replace(&mut self.budget, budget).spent;
        Ok(inside + Footprint { gates: 0, bytes: self.peek().offset - start })
    }

    /// The gate of the table that a definition of the same name spells out, if it really does.
    ///
    /// The table's form is often cheaper: Qiskit writes `mcx` with angles of π/8 and less. And
    /// OpenQASM 2 has no way to state a global phase, so for the gates of qelib1.inc Qiskit
    /// supplies its own whatever the file says; we do if the rest of the matrix agrees.
    fn recognise(&mut self, definition: &Rc<Definition<'a>>) -> Option<&'static Gate> {
        // Qiskit tells gates of one name apart by a number, as in `mcx_140213`.
        let numbered = definition.name.rsplit_once('_').filter(|(_, n)| n.parse::<u64>().is_ok());
        let gate = Gate::named(numbered.map_or(definition.name, |(stem, _)| stem))
            .filter(|gate| gate.matrix(&[]).is_none())?;
        let Signature { num_angles, num_qubits, .. } = definition.signature;
        gate.signature().check(definition.name, num_angles, num_qubits, 0).ok()?;
        if num_qubits > MAX_COMPARED_QUBITS {
            return None;
        }
        // Reading a gate takes about as long as updating this many amplitudes.
        let reading =
            definition.size.gates.saturating_mul(64).saturating_add(definition.size.bytes);
        self.budget.comparisons = self.budget.comparisons.checked_sub(reading)?;

        let (angles, qubits) = (&GENERIC_ANGLES[..num_angles], Vec::from_iter(0..num_qubits));
        let theirs = self.unitary_of(definition, angles, &qubits)?;
        let mut ours = Circuit::new(num_qubits).ok()?;
        ours.push_gate(gate, angles, &qubits).ok()?;
        let ours = ours.unitary().ok()?;
        let cost = ours.apply_cost().saturating_add(theirs.apply_cost());
        self.budget.comparisons = self.budget.comparisons.checked_sub(cost)?;
        let up_to_phase = !self.is_version_3() && Gate::in_qelib(definition.name);
        ours.matches(&theirs, up_to_phase).then_some(gate)
    }

    fn unitary_of(
        &mut self,
        definition: &Rc<Definition<'a>>,
        angles: &[f64],
        qubits: &[usize],
    ) -> Option<Unitary> {
        let circuit = mem::replace(&mut self.circuit, Circuit::new(qubits.len()).ok()?);
        let budget = mem::replace(&mut self.budget, Budget::cautious());
        let angles: Angles = angles.iter().map(|&angle| angle.into()).collect();
        let expanded = self.expand(definition, &angles, qubits).is_ok() && self.budget.building();
        self.budget = budget;
        self.controls.clear();
        let body = mem::replace(&mut self.circuit, circuit);
        expanded.then(|| body.unitary().ok())?
    }
}
