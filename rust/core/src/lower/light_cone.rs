//! The parts of a program that a question about some wires depends on.

use itertools::Itertools;

use super::commuting::{Axes, first_gate};
use super::{Operation, Program};
use crate::bits::{Bits, Partition, Rows};
use crate::circuit::CircuitError;
use crate::error::Error;
use crate::synthesis::Axis;

/// Checks that `qubits` are different ones among `n`, and that `input` is one state of all.
pub fn check_question(n: usize, input: Rows, qubits: &[usize]) -> Result<(), Error> {
    input.expect_width(n, "input qubit")?;
    if input.len() != 1 {
        return Err(Error::invalid(format!("expected one input, not {}", input.len())));
    }
    let mut seen = vec![false; n];
    for &qubit in qubits {
        match seen.get_mut(qubit) {
            None => return Err(CircuitError::QubitOutOfRange { qubit, num_qubits: n }.into()),
            Some(true) => return Err(Error::invalid(format!("qubit {qubit} is listed twice"))),
            Some(seen) => *seen = true,
        }
    }
    Ok(())
}

impl Program {
    /// The backward light cone of some wires, as a program of its own. Its first wires are those,
    /// and are its outputs. Each comes with its axis if the question has only one there.
    pub fn light_cone(&self, asked: impl IntoIterator<Item = (usize, Option<Axis>)>) -> Self {
        let asked = Vec::from_iter(asked);
        let kept = self.affecting(asked.iter().copied()).operations;
        let used = kept.iter().rev().flat_map(Operation::wires);
        let (mut names, mut wires) = (vec![usize::MAX; self.num_wires], Vec::new());
        for wire in asked.iter().map(|it| it.0).chain(used) {
            if names.get(wire) == Some(&usize::MAX) {
                names[wire] = wires.len();
                wires.push(wire);
            }
        }
        self.part(&wires, &names, &kept).measuring(0..asked.len())
    }

    /// The same program without the gates that cannot affect a question. Noise and probes all stay.
    ///
    /// A gate is left out if it commutes with the question and with all that is kept after it. So a
    /// layer of commuting gates widens the cone by one step, in whatever order they are written.
    pub(super) fn affecting(&self, asked: impl IntoIterator<Item = (usize, Option<Axis>)>) -> Self {
        // For each wire in the cone, the axis that everything so far on it shares, if there is one.
        let mut cone: Vec<Option<Option<Axis>>> = vec![None; self.num_wires];
        let admit = |cone: &mut [Option<Option<Axis>>], (wire, axis): (usize, Option<Axis>)| {
            cone[wire].get_or_insert(axis).take_if(|shared| Some(*shared) != axis);
        };
        asked.into_iter().for_each(|asked| admit(&mut cone, asked));
        let mut kept = Vec::new();
        for (gate, axes) in Vec::from_iter(self.whole_gates()).into_iter().rev() {
            let clashes = |&(wire, axis): &(usize, Option<Axis>)| {
                cone[wire].is_some_and(|shared| shared.is_none() || shared != axis)
            };
            if matches!(gate, [Operation::Noise(_) | Operation::Probe(_)])
                || axes.iter().any(clashes)
            {
                axes.into_iter().for_each(|each| admit(&mut cone, each));
                kept.push(gate);
            }
        }
        self.with_operations(kept.into_iter().rev().flatten().cloned())
    }

    /// The sets of wires of a [light cone](Self::light_cone) that no gate joins, which are
    /// independent. Each comes with the places of its outputs among the cone's.
    pub fn independent(&self) -> Vec<(Self, Vec<usize>)> {
        let wires_of = |gate: &[Operation]| -> Vec<usize> {
            gate.iter().flat_map(Operation::wires).filter(|&it| it < self.num_wires).collect()
        };
        let mut partition = Partition::new(self.num_wires);
        let mut gates = Vec::new();
        for (gate, _) in self.whole_gates() {
            let wires = wires_of(gate);
            wires.iter().for_each(|&wire| _ = partition.join(wires[0], wire));
            gates.extend(wires.first().map(|&wire| (wire, gate)));
        }
        let mut gates = gates.into_iter().map(|it| (partition.least(it.0), it.1)).into_group_map();
        let sets = (0..self.num_wires).into_group_map_by(|&wire| partition.least(wire));
        let mut names = vec![0; self.num_wires];
        let part = |(least, wires): (usize, Vec<usize>)| {
            wires.iter().enumerate().for_each(|(name, &wire)| names[wire] = name);
            let part =
                self.part(&wires, &names, gates.remove(&least).into_iter().flatten().flatten());
            let places =
                Vec::from_iter(wires.into_iter().take_while(|&it| it < self.outputs.len()));
            (part.measuring(0..places.len()), places)
        };
        sets.into_iter().sorted_unstable().map(part).collect()
    }

    /// Some operations as a program on just these `wires`, which have these `names` there.
    fn part<'a>(
        &self,
        wires: &[usize],
        names: &[usize],
        operations: impl IntoIterator<Item = &'a Operation>,
    ) -> Self {
        let name = |wire: usize| match wire.checked_sub(self.num_wires) {
            None => names[wire],
            Some(scratch) => wires.len() + scratch,
        };
        let operations = Vec::from_iter(operations.into_iter().map(|it| it.renamed(name)));
        let width = operations.iter().flat_map(Operation::wires).max().map_or(0, |last| last + 1);
        Self {
            num_wires: wires.len(),
            num_scratch: width.saturating_sub(wires.len()),
            input: Bits::of(wires.iter().positions(|&wire| self.input.contains(wire))),
            operations,
            formulas: self.formulas.clone(),
            qubits: (0..wires.len()).collect(),
            ..Self::default()
        }
    }

    /// The operations in runs that each make up one gate, with its axes. A gate leaves scratch wires
    /// as it found them, so they tie it to no other.
    fn whole_gates(&self) -> impl Iterator<Item = (&[Operation], Axes)> {
        let mut rest = &self.operations[..];
        std::iter::from_fn(move || {
            let (len, mut axes) = (!rest.is_empty()).then(|| first_gate(rest))?;
            axes.retain(|axis| axis.0 < self.num_wires);
            Some((rest.split_off(..len)?, axes))
        })
    }
}
