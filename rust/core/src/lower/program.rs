//! The one form of a circuit that all tasks work on.

use std::sync::Arc;

use itertools::Itertools;

use super::Operation;
use crate::bits::{BitVec, Bits, Parity, Rows, SparseBits};
use crate::circuit::Formula;
use crate::context::Monitor;
use crate::error::Error;
use crate::phase::Phase;
use crate::synthesis::Op;

/// Wires in a basis state, then operations, and then parities of the wires to measure.
///
/// A measurement in the middle of a circuit is a wire that nothing later changes. Clifford gates
/// stay until a method asks for the [`Heisenberg`](super::Heisenberg) picture, since that can take
/// time quadratic in the rotations, where drawing a diagram of the gates is linear.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub num_wires: usize,
    /// Further wires, which start in |0⟩ and serve only the gates that are marked as using them.
    pub num_scratch: usize,
    /// The wires that start in |1⟩.
    pub input: BitVec,
    pub operations: Vec<Operation>,
    /// The global phase. It means nothing once a pass has dropped or merged gates.
    pub phase: Phase,
    /// What the symbolic angles are made of.
    pub formulas: Arc<[Formula]>,
    /// The wire on which each of the circuit's qubits ends. The others were measured or reset.
    pub qubits: Vec<usize>,
    pub outputs: Vec<Parity<SparseBits>>,
}

/// What the time for compiling a program depends on.
pub struct ProgramSize {
    pub gates: usize,
    pub rotations: usize,
    pub errors: usize,
    /// The wires that anything acts on.
    pub wires: usize,
    /// The most of those that are between their first operation and their last at one time.
    pub live_wires: usize,
}

impl Program {
    /// The same program on the first of these basis states.
    pub fn starting_from(self, input: Rows) -> Self {
        Self { input: BitVec::from_words(input.row(0)), ..self }
    }

    /// The same program with these wires as further outputs.
    pub fn measuring(mut self, wires: impl IntoIterator<Item = usize>) -> Self {
        self.outputs.extend(wires.into_iter().map(|wire| Parity::linear(Bits::of([wire]))));
        self
    }

    /// A program that differs in its operations alone.
    pub fn with_operations(&self, operations: impl IntoIterator<Item = Operation>) -> Self {
        Self {
            operations: operations.into_iter().collect(),
            input: self.input.clone(),
            formulas: Arc::clone(&self.formulas),
            qubits: self.qubits.clone(),
            outputs: self.outputs.clone(),
            ..*self
        }
    }

    pub fn extend(&mut self, gates: impl IntoIterator<Item = Op>) {
        self.operations.extend(gates.into_iter().map(Operation::Gate));
    }

    /// All its wires, scratch ones included.
    pub fn width(&self) -> usize {
        self.num_wires + self.num_scratch
    }

    /// Its Clifford gates and fixed rotations.
    pub fn gates(&self) -> impl DoubleEndedIterator<Item = Op> {
        self.operations.iter().filter_map(Operation::gate)
    }

    pub fn num_rotations(&self) -> usize {
        self.operations.iter().filter(|it| it.is_rotation()).count()
    }

    pub fn has_blocks(&self) -> bool {
        self.operations.iter().any(|it| matches!(it, Operation::Block(_)))
    }

    /// Whether every fixed angle is a multiple of π/4.
    pub fn is_clifford_t(&self) -> bool {
        !self.gates().any(|op| matches!(op, Op::Phase(_, angle) if angle.as_eighths().is_none()))
    }

    /// The wires that some output reads, in order.
    pub fn measured(&self) -> Vec<usize> {
        self.outputs.iter().flat_map(|bit| bit.mask.ones()).sorted_unstable().dedup().collect()
    }

    /// The wires that a gate acts on and that no output reads by itself, apart from scratch ones.
    pub fn unmeasured(&self) -> Vec<usize> {
        let mut is_open = vec![false; self.width()];
        self.gates().flat_map(Op::qubits).for_each(|wire| is_open[wire] = true);
        let alone = self.outputs.iter().filter_map(|output| output.mask.ones().exactly_one().ok());
        alone.for_each(|wire| is_open[wire] = false);
        (0..self.num_wires).filter(|&wire| is_open[wire]).collect()
    }

    /// The outputs that are 1 when every wire is 0.
    pub fn constants(&self) -> SparseBits {
        Bits::of(self.outputs.iter().positions(|output| output.constant))
    }

    pub fn size(&self) -> ProgramSize {
        let all_uses = || self.operations.iter().flat_map(Operation::wires);
        let mut uses = vec![(0, false); self.width()];
        all_uses().for_each(|wire| uses[wire].0 += 1);
        let (mut wires, mut ended, mut live_wires) = (0, 0, 0);
        for wire in all_uses() {
            wires += usize::from(!uses[wire].1);
            live_wires = live_wires.max(wires - ended);
            uses[wire] = (uses[wire].0 - 1, true);
            ended += usize::from(uses[wire].0 == 0);
        }
        ProgramSize {
            gates: self.gates().count(),
            rotations: self.num_rotations(),
            errors: self.noise().map(|noise| noise.channel.errors.len()).sum(),
            wires,
            live_wires,
        }
    }

    /// A program with the same outcomes, but only the gates that can affect them, with rotations
    /// merged, and with no marks. Its scratch wires need not return to |0⟩.
    pub fn simplified(&self, monitor: &Monitor) -> Result<Self, Error> {
        // A wire that ends on the way keeps its gates, which often leave it with a certain outcome.
        let mut is_read = vec![true; self.num_wires];
        self.qubits.iter().for_each(|&wire| is_read[wire] = false);
        self.measured().into_iter().for_each(|wire| is_read[wire] = true);
        let mut program = match is_read.iter().all(|&it| it) {
            true => self.clone(),
            false => self.affecting(is_read.iter().positions(|&it| it).map(|wire| (wire, None))),
        };
        program.operations.retain(|it| it.wires().next().is_some());
        program.merge_rotations(monitor)?;
        Ok(program)
    }
}
