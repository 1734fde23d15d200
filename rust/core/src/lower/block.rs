//! Gates that are kept as one matrix: those given by their entries, and those with many controls.

use std::sync::Arc;

use num::complex::Complex64;

use super::state_vector::apply;
use super::unitary::MIN_LADDER_QUBITS;
use crate::circuit::matrix::GateMatrix;
use crate::circuit::{Action, Circuit, Instruction};
use crate::synthesis::{ScratchStrategy, Synthesis};

/// A matrix with no more entries than this is a few rotations.
const SMALL_MATRIX: usize = 4;
/// An entry of a product of a few gates that is this close to 0 or ±1 misses it only by rounding.
const ROUNDING: f64 = 1e-15;

/// A matrix that acts on some wires if all of some others are 1.
#[derive(Clone, Debug)]
pub struct Block {
    /// The controls, and then the targets.
    pub wires: Vec<u32>,
    pub num_controls: usize,
    pub matrix: Matrix,
}

/// The first target is the lowest bit of an index.
#[derive(Clone, Debug)]
pub enum Matrix {
    /// Row by row.
    Dense(Arc<[Complex64]>),
    Diagonal(Arc<[Complex64]>),
}

impl Block {
    pub fn controls(&self) -> &[u32] {
        &self.wires[..self.num_controls]
    }

    pub fn targets(&self) -> &[u32] {
        &self.wires[self.num_controls..]
    }

    pub fn entry(&self, row: usize, column: usize) -> Complex64 {
        match &self.matrix {
            Matrix::Dense(entries) => entries[row << self.targets().len() | column],
            Matrix::Diagonal(entries) if row == column => entries[row],
            Matrix::Diagonal(_) => Complex64::ZERO,
        }
    }

    /// The block of an instruction, if it is a gate that is worth keeping whole.
    pub(super) fn of(step: Instruction) -> Option<Self> {
        let Action::Gate { gate, angles, inverse } = step.action else { return None };
        let (targets, size) = (gate.num_targets(), 1 << gate.num_targets());
        let entries = if let Some(matrix) = step.large_matrix() {
            let entry = |row, column| match inverse {
                true => matrix.entry(column, row).conj(),
                false => matrix.entry(row, column),
            };
            match matrix {
                GateMatrix::Diagonal(_) => (0..size).map(|at| entry(at, at)).collect(),
                GateMatrix::Dense(_) => {
                    (0..size * size).map(|at| entry(at / size, at % size)).collect()
                }
            }
        } else if step.has_many_controls() {
            let mut synthesis = Synthesis::new(targets as u32, ScratchStrategy::Scratch);
            gate.lower(&mut synthesis, angles, inverse, &Vec::from_iter(0..targets as u32));
            small_matrix(&synthesis, size)
        } else {
            return None;
        };
        let matrix = if entries.len() == size { Matrix::Diagonal } else { Matrix::Dense }(entries);
        Some(Self { wires: step.qubits.into(), num_controls: step.qubits.len() - targets, matrix })
    }
}

/// The matrix of a gate with no controls, row by row, or just its diagonal if the rest is zero.
fn small_matrix(gate: &Synthesis, size: usize) -> Arc<[Complex64]> {
    let column = |at| {
        let mut state = vec![Complex64::ZERO; 1 << gate.width];
        state[at] = gate.global_phase.exp();
        apply(&gate.ops, &mut state);
        state
    };
    let columns = Vec::from_iter((0..size).map(column));
    let snapped = |x: f64| if (x - x.round()).abs() < ROUNDING { x.round() } else { x };
    let entry = |at: usize| columns[at % size][at / size];
    let entry = |at: usize| Complex64::new(snapped(entry(at).re), snapped(entry(at).im));
    let is_diagonal = (0..size * size).all(|at| at % (size + 1) == 0 || entry(at) == 0.0.into());
    (0..size * size).step_by(if is_diagonal { size + 1 } else { 1 }).map(entry).collect()
}

impl<'a> Instruction<'a> {
    fn matrix(&self) -> Option<GateMatrix<'a>> {
        let Action::Gate { gate, angles, .. } = self.action else { return None };
        gate.matrix(angles)
    }

    fn large_matrix(&self) -> Option<GateMatrix<'a>> {
        self.matrix().filter(|matrix| matrix.num_entries() > SMALL_MATRIX)
    }

    fn has_many_controls(&self) -> bool {
        matches!(self.action, Action::Gate { gate, .. }
            if self.qubits.len() >= MIN_LADDER_QUBITS && self.qubits.len() > gate.num_targets() + 1)
    }
}

impl Circuit {
    /// Whether any gate is given by its entries.
    pub(crate) fn has_matrices(&self) -> bool {
        self.instructions().any(|step| step.matrix().is_some())
    }

    /// The entries of the large matrices that would be blocks, or `None` if no gate would be one.
    pub(crate) fn block_entries(&self) -> Option<usize> {
        let entries = |step: Instruction| {
            step.large_matrix()
                .map(GateMatrix::num_entries)
                .or(step.has_many_controls().then_some(0))
        };
        self.instructions().filter_map(entries).reduce(|a, b| a + b)
    }
}
