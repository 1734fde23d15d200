//! Classical bits: the scratch ones, arithmetic over GF(2), and the parities that are watched.
//!
//! A circuit computes with `if` and constants alone. `t = s` is `if (s) t = 1; else t = 0;`, and
//! `t ^= s` puts `if (t) t = 0; else t = 1;` under `if (s)`. Lowering merges the two branches of an
//! `if`, which turns both back into parities at no cost.

use std::mem;

use super::limits::MAX_QUBITS;
use super::{Circuit, CircuitError, Condition, StoredAction};
use crate::bits::{BitVec, Bits, SparseBits};

/// The number of the first scratch bit. Those hold what a program computes, and are in no shot.
pub const FIRST_SCRATCH_CLBIT: usize = 1 << 20;

pub fn is_scratch(clbit: usize) -> bool {
    clbit >= FIRST_SCRATCH_CLBIT
}

/// A Pauli that joins an observable between two instructions, without being measured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PauliTarget {
    /// How many instructions come before it.
    pub time: usize,
    pub observable: usize,
    pub letter: char,
    pub qubit: usize,
}

/// The detectors and observables.
#[derive(Clone, Debug, Default)]
pub(super) struct Annotations {
    pub detectors: Vec<SparseBits>,
    pub observables: Vec<SparseBits>,
    pub pauli_targets: Vec<PauliTarget>,
    /// The bits that any of them reads, and that could still be overwritten.
    watched: BitVec,
    /// The first detector that reads those, and the observables that do.
    watchers: (usize, Vec<usize>),
}

impl Annotations {
    fn watch(&mut self, clbits: &[usize]) {
        for &clbit in clbits {
            if !self.watched.contains(clbit) {
                self.watched.toggle(clbit);
            }
        }
    }
}

impl Circuit {
    /// The detectors, each a parity of the classical bits at the end. Bits from 2^20 on are scratch
    /// ones, which hold copies of results that were overwritten.
    pub fn detectors(&self) -> &[SparseBits] {
        &self.annotations.detectors
    }

    /// The observables, likewise, without any Paulis that they include.
    pub fn observables(&self) -> &[SparseBits] {
        &self.annotations.observables
    }

    pub(crate) fn pauli_targets(&self) -> &[PauliTarget] {
        &self.annotations.pauli_targets
    }

    pub(crate) fn num_scratch_clbits(&self) -> usize {
        self.num_scratch_clbits
    }

    /// Adds scratch bits, which are 0, and returns the first.
    pub(crate) fn add_scratch_clbits(&mut self, count: usize) -> Result<usize, CircuitError> {
        if count > MAX_QUBITS - self.num_scratch_clbits {
            return Err(CircuitError::TooWide("bits for local variables and intermediate values"));
        }
        self.num_scratch_clbits += count;
        Ok(FIRST_SCRATCH_CLBIT + self.num_scratch_clbits - count)
    }

    /// Adds classical bits up to this one, unless it is a scratch bit.
    pub(super) fn require_clbit(&mut self, clbit: usize) -> Result<(), CircuitError> {
        match clbit.checked_sub(FIRST_SCRATCH_CLBIT) {
            Some(scratch) if scratch < self.num_scratch_clbits => Ok(()),
            _ => self.require_clbits(clbit.saturating_add(1)),
        }
    }

    /// Opens a block that runs if one bit is 1. All such tests of a bit share their condition.
    pub(crate) fn begin_if_set(&mut self, clbit: usize) -> Result<(), CircuitError> {
        if let Some(&condition) = self.bit_tests.get(&clbit) {
            return self.open_block(condition);
        }
        self.begin_if(Condition::bit(clbit, true))?;
        self.bit_tests.insert(clbit, self.conditions.len() as u32 - 1);
        Ok(())
    }

    /// Gives a classical bit a known value.
    pub(crate) fn set(&mut self, clbit: usize, value: bool) -> Result<(), CircuitError> {
        self.prepare_write(clbit)?;
        self.record(StoredAction::Set { clbit: clbit as u32, value }, &[], &[])
    }

    /// `target = source`, or its opposite if `negated`.
    pub(crate) fn copy_clbit(
        &mut self,
        target: usize,
        source: usize,
        negated: bool,
    ) -> Result<(), CircuitError> {
        self.begin_if_set(source)?;
        self.set(target, !negated)?;
        self.begin_else()?;
        self.set(target, negated)?;
        self.end_if()
    }

    /// `target ^= source`.
    pub(crate) fn add_clbit(&mut self, target: usize, source: usize) -> Result<(), CircuitError> {
        self.begin_if_set(source)?;
        self.copy_clbit(target, target, true)?;
        self.end_if()
    }

    /// Adds a detector on the values that these bits have now.
    pub(crate) fn add_detector(&mut self, clbits: &[usize]) -> Result<(), CircuitError> {
        if self.detectors().len() >= MAX_QUBITS {
            return Err(CircuitError::TooWide("detectors"));
        }
        self.annotations.detectors.push(Bits::of(clbits.iter().copied()));
        self.annotations.watch(clbits);
        Ok(())
    }

    /// Adds classical bits to an observable, and observables up to that one if need be.
    pub(crate) fn include_in_observable(
        &mut self,
        index: usize,
        clbits: &[usize],
    ) -> Result<(), CircuitError> {
        if index >= MAX_QUBITS {
            return Err(CircuitError::TooWide("observables"));
        }
        let Annotations { observables, watchers, .. } = &mut self.annotations;
        observables.resize_with(observables.len().max(index + 1), SparseBits::default);
        clbits.iter().for_each(|&clbit| observables[index].toggle(clbit));
        watchers.1.try_reserve(1)?;
        watchers.1.push(index);
        self.annotations.watch(clbits);
        Ok(())
    }

    /// Adds one of X, Y and Z on a qubit, as it is now, to an observable.
    pub(crate) fn include_pauli(
        &mut self,
        observable: usize,
        letter: char,
        qubit: usize,
    ) -> Result<(), CircuitError> {
        self.include_in_observable(observable, &[])?;
        let (time, targets) = (self.records.len(), &mut self.annotations.pauli_targets);
        targets.try_reserve(1)?;
        targets.push(PauliTarget { time, observable, letter, qubit });
        Ok(())
    }

    /// Declares a bit that is about to change. If it is watched, its watchers move to copies.
    pub(super) fn prepare_write(&mut self, clbit: usize) -> Result<(), CircuitError> {
        self.require_clbit(clbit)?;
        if !self.annotations.watched.contains(clbit) {
            return Ok(());
        }
        let (mut all, open_ifs) = (mem::take(&mut self.annotations), mem::take(&mut self.open_ifs));
        let (first, mut observables) = mem::take(&mut all.watchers);
        observables.sort_unstable();
        observables.dedup();
        let end = self.records.len();
        let copied = all.detectors[first..]
            .iter_mut()
            .try_for_each(|detector| self.move_to_copy(detector))
            .and_then(|()| {
                observables.iter().try_for_each(|&k| self.move_to_copy(&mut all.observables[k]))
            });
        // The copies must be made whether or not the open blocks run.
        let added = self.records.len() - end;
        self.records[open_ifs.first().map_or(end, |block| block.start)..].rotate_right(added);
        (all.watched, all.watchers.0) = (BitVec::default(), all.detectors.len());
        (self.annotations, self.open_ifs) = (all, open_ifs);
        copied
    }

    fn move_to_copy(&mut self, parity: &mut SparseBits) -> Result<(), CircuitError> {
        let copy = self.add_scratch_clbits(1)?;
        parity.ones().try_for_each(|clbit| self.add_clbit(copy, clbit))?;
        *parity = Bits::of([copy]);
        Ok(())
    }
}
