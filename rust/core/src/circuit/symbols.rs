//! A circuit's symbols, and giving them values.
//!
//! An angle that depends on symbols is NaN in the pool of angles, and has a [`Formula`] beside it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Action, Circuit, CircuitError, Formula, Gate, StoredAction, hint};
use crate::error::Error;

/// The words that a listing cannot give to a symbol, since they mean something else there.
const RESERVED: &str = "q c scratch ancilla pi π PI Pi tau τ euler ℇ true false measure bit bool \
                        int uint float angle";
/// A message names no more symbols than this.
const NAMED: usize = 10;

#[derive(Clone, Debug, Default)]
pub(super) struct Unbound {
    /// In Qiskit's order: by name, but the elements of a vector by their index.
    names: BTreeSet<(Arc<str>, Option<u64>, Arc<str>)>,
    /// By their places in the pool.
    formulas: BTreeMap<u32, Formula>,
}

impl Circuit {
    /// The names of its symbols, sorted, with `x[2]` before `x[10]`.
    pub fn symbols(&self) -> impl ExactSizeIterator<Item = &str> {
        self.unbound.names.iter().map(|name| &*name.2)
    }

    /// Adds the symbols of a formula, which no gate need use.
    pub(crate) fn declare(&mut self, formula: &Formula) {
        for name in formula.symbols() {
            let element = name.strip_suffix(']').and_then(|rest| rest.rsplit_once('['));
            let key = match element.map(|(vector, index)| (vector, index.parse())) {
                Some((vector, Ok(index))) => (vector.into(), Some(index), Arc::clone(name)),
                _ => (Arc::clone(name), None, Arc::clone(name)),
            };
            self.unbound.names.insert(key);
        }
    }

    /// [`push_controlled`](Self::push_controlled), with angles that may depend on symbols.
    pub fn push_symbolic(
        &mut self,
        name: &str,
        angles: &[Formula],
        qubits: &[usize],
        num_controls: usize,
    ) -> Result<(), CircuitError> {
        let gate = Gate::named(name).ok_or_else(|| hint::unknown_gate(name, []))?;
        gate.signature().check(name, angles.len(), qubits.len(), num_controls)?;
        self.push_formulas(gate, angles, qubits)
    }

    /// The same for a gate whose signature has been checked.
    pub(crate) fn push_formulas(
        &mut self,
        gate: &'static Gate,
        angles: &[Formula],
        qubits: &[usize],
    ) -> Result<(), CircuitError> {
        let found = angles.iter().filter(|angle| angle.number().is_none()).count();
        if found > 0 && gate.matrix(&[]).is_some() {
            let expected = "no entry that depends on a symbol".into();
            return Err(CircuitError::WrongCount { name: gate.name().into(), expected, found });
        }
        let numbers = angles.iter().map(|angle| angle.number().unwrap_or(0.0));
        self.push_gate(gate, &numbers.collect::<SmallVec<[f64; 4]>>(), qubits)?;
        self.attach(angles.iter().map(|angle| angle.number().is_none().then_some(angle)));
        Ok(())
    }

    /// Gives the last instruction these formulas for its angles.
    pub(super) fn attach<'a>(&mut self, formulas: impl Iterator<Item = Option<&'a Formula>>) {
        let first = self.records.last().map_or(0, |record| record.first_angle);
        for (place, formula) in (first..).zip(formulas).filter_map(|(at, it)| Some((at, it?))) {
            self.angles[place as usize] = f64::NAN;
            self.unbound.formulas.insert(place, formula.clone());
            self.declare(formula);
        }
    }

    pub(super) fn declare_all(&mut self, other: &Self) {
        self.unbound.names.extend(other.unbound.names.iter().cloned());
    }

    /// For each angle of the instruction with this number, its formula if it depends on symbols.
    /// Such an angle is NaN in the instruction itself.
    #[doc(hidden)]
    pub fn formulas(&self, time: usize) -> impl Iterator<Item = Option<&Formula>> {
        let record = &self.records[time];
        let count = match record.kind {
            StoredAction::Gate { row, .. } => Gate::of_row(row).num_angles(),
            _ => 0,
        };
        (record.first_angle..).take(count).map(|place| self.unbound.formulas.get(&place))
    }

    /// The circuit with these values for some of its symbols.
    pub fn bind(&self, values: &[(&str, f64)]) -> Result<Self, Error> {
        let known: FxHashSet<&str> = self.symbols().collect();
        for &(name, value) in values {
            if !known.contains(name) {
                let hint = hint::did_you_mean(name, self.symbols());
                return Err(Error::invalid(format!("the circuit has no symbol '{name}'{hint}")));
            }
            check_value(name, value)?;
        }
        let values: FxHashMap<&str, f64> = values.iter().copied().collect();
        let mut bound = self.clone();
        bound.forget_origin();
        bound.unbound.names.retain(|name| !values.contains_key(&*name.2));
        for (&place, formula) in &self.unbound.formulas {
            let rest = formula.bind(|name| values.get(name).copied())?;
            if let Some(number) = rest.number() {
                bound.angles[place as usize] = check_angle(formula, number)?;
                bound.unbound.formulas.remove(&place);
            } else {
                bound.unbound.formulas.insert(place, rest);
            }
        }
        Ok(bound)
    }

    /// Checks that every angle is a number.
    pub(crate) fn check_bound(&self) -> Result<(), CircuitError> {
        let is_symbolic = |action: &Action| matches!(action, Action::Gate { angles, .. } if angles.iter().any(|it| it.is_nan()));
        let mut actions = self.instructions().map(|step| step.action);
        let first = (!self.unbound.formulas.is_empty()).then(|| actions.find(is_symbolic));
        let Some(Some(Action::Gate { gate, .. })) = first else { return Ok(()) };
        let more = if self.symbols().len() > NAMED { ", …" } else { "" };
        let names = self.symbols().take(NAMED).format(", ");
        let expected =
            format!("values from `bind` for the circuit's unbound symbols ({names}{more})");
        Err(CircuitError::WrongCount { name: gate.name().into(), expected, found: 0 })
    }

    /// What each symbol is called in a listing: its own name, if OpenQASM allows that.
    pub(super) fn identifiers(&self) -> FxHashMap<&str, String> {
        let mut taken: FxHashSet<String> =
            self.symbols().chain(RESERVED.split(' ')).map(str::to_owned).collect();
        let identifier = |name| {
            let mut word = str::replace(name, |c: char| !c.is_alphanumeric(), "_");
            if !word.starts_with(|c: char| c.is_alphabetic() || c == '_') {
                word.insert(0, '_');
            }
            if word != name || RESERVED.split(' ').any(|reserved| reserved == name) {
                while !taken.insert(word.clone()) {
                    word.push('_');
                }
            }
            (name, word)
        };
        self.symbols().map(identifier).collect()
    }
}

pub(crate) fn check_value(symbol: &str, value: f64) -> Result<(), Error> {
    if value.is_finite() {
        return Ok(());
    }
    Err(Error::invalid(format!("the value of '{symbol}' must be finite, but got {value}")))
}

/// The `angle` that a formula has come to, if it is finite.
pub(crate) fn check_angle(formula: &Formula, angle: f64) -> Result<f64, Error> {
    if angle.is_finite() {
        return Ok(angle);
    }
    let text = formula.to_string();
    let text = hint::abridged(&text);
    Err(Error::invalid(format!("an angle must be finite, but at these values '{text}' is {angle}")))
}
