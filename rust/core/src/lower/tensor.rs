//! Gates that are kept as one tensor: matrices, diagonals, and the product of many controls.
//!
//! An index of a [`Tensor`] is a *tap*: a qubit from [`FIRST_TAP`] on, which only CX gates touch.
//! `Cx(qubit, tap)` says that the tap's bit is the qubit's, and `Cx(tap, qubit)` adds it to the
//! qubit. To a light cone, such a gate is thus one more that uses scratch qubits.

use std::sync::Arc;

use num::complex::Complex64;
use rustc_hash::FxHashMap;

use super::Unitary;
use super::unitary::MIN_LADDER_QUBITS;
use crate::circuit::matrix::GateMatrix;
use crate::circuit::{Action, Circuit, CircuitError, Instruction};
use crate::context::memory;
use crate::error::Error;
use crate::synthesis::{Op, ScratchStrategy, Synthesis};

pub const FIRST_TAP: usize = 1 << 30;
/// A matrix with no more entries than this is a few rotations.
const SMALL_MATRIX: usize = 4;
/// The most bits that one tensor multiplies. All of them are then in one table, which costs a narrow
/// circuit nothing. In a wide one, a chain of small tensors adds only 1 to a cut-rank.
const FACTORS_IF_NARROW: usize = 13;
const FACTORS_IF_WIDE: usize = 2;

/// A weight for each value of some parameters, which are summed over. Several tensors may share one.
#[derive(Clone, Debug)]
pub struct Tensor {
    /// From one to 24 different parameters. The first is the lowest bit of a weight's place.
    pub indices: Vec<usize>,
    pub weights: Arc<[Complex64]>,
}

/// A circuit's matrix, where some gates may be taps of these tensors.
#[derive(Clone)]
pub struct Lowered {
    pub unitary: Unitary,
    pub tensors: Arc<[Tensor]>,
}

impl From<Unitary> for Lowered {
    fn from(unitary: Unitary) -> Self {
        Self { unitary, tensors: Arc::default() }
    }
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

    /// The entries of the matrices that would be tensors, or `None` if no gate would be one.
    pub(crate) fn tensor_entries(&self) -> Option<usize> {
        let entries = |step: Instruction| {
            step.large_matrix()
                .map(GateMatrix::num_entries)
                .or(step.has_many_controls().then_some(0))
        };
        self.instructions().filter_map(entries).reduce(|a, b| a + b)
    }

    pub(crate) fn lower_to_tensors(&self) -> Result<Lowered, Error> {
        let entries = self.tensor_entries().unwrap_or(0);
        if !memory::fits((4 * size_of::<Complex64>() * entries) as f64) {
            return Err(Error::TooExpensive("the circuit's matrices do not fit in memory".into()));
        }
        let factors = if self.is_narrow() { FACTORS_IF_NARROW } else { FACTORS_IF_WIDE };
        let mut writer = TensorWriter { factors, next_tap: FIRST_TAP as u32, ..Default::default() };
        // The first scratch qubit holds the product of a gate's controls.
        let product = self.num_qubits() as u32;
        let synthesis = Synthesis::new(product + 1, ScratchStrategy::Scratch);
        let unitary: Result<_, CircuitError> =
            self.lower_by(synthesis, |step, synthesis| writer.gate(step, product, synthesis));
        Ok(Lowered { unitary: unitary?, tensors: writer.tensors.into() })
    }
}

#[derive(Default)]
struct TensorWriter {
    tensors: Vec<Tensor>,
    /// The taps of the gate that is being written.
    ops: Vec<Op>,
    next_tap: u32,
    factors: usize,
    /// The weights for the product of so many bits.
    products: FxHashMap<usize, Arc<[Complex64]>>,
}

impl TensorWriter {
    /// Writes a gate in place of what `synthesis` has. The qubit `spare` is in |0⟩.
    fn gate(&mut self, step: Instruction, spare: u32, synthesis: &mut Synthesis) {
        let Action::Gate { gate, angles, inverse } = step.action else { return };
        let (controls, targets) = step.qubits.split_at(step.qubits.len() - gate.num_targets());
        if let Some(matrix) = step.large_matrix() {
            let control = (!controls.is_empty()).then(|| self.product(controls));
            self.matrix(matrix, inverse, targets, control);
            synthesis.restart(&[]);
        } else if step.has_many_controls() {
            let copy = Op::Cx(self.product(controls), spare);
            gate.lower(synthesis, angles, inverse, &[&[spare], targets].concat());
            self.ops.push(copy);
            synthesis.ops.push(copy);
        } else {
            gate.lower(synthesis, angles, inverse, step.qubits);
        }
        synthesis.ops.splice(..0, self.ops.drain(..));
    }

    fn tap(&mut self) -> u32 {
        self.next_tap += 1;
        self.next_tap - 1
    }

    /// A new tap, in the operation that `op` makes of it.
    fn tapped(&mut self, op: impl Fn(u32) -> Op) -> usize {
        let tap = self.tap();
        self.ops.push(op(tap));
        tap as usize
    }

    /// A tap whose bit is the product of these qubits'.
    fn product(&mut self, qubits: &[u32]) -> u32 {
        let mut earlier = None;
        for qubits in qubits.chunks(self.factors) {
            let read = |&qubit: &u32| self.tapped(|tap| Op::Cx(qubit, tap));
            let mut indices: Vec<usize> = qubits.iter().map(read).chain(earlier).collect();
            let (count, all) = (indices.len(), (1 << indices.len()) - 1);
            let weight = |at: usize| Complex64::from(f64::from((at & all == all) == (at > all)));
            let weights = self.products.entry(count);
            let weights = weights.or_insert_with(|| (0..2 << count).map(weight).collect()).clone();
            earlier = Some(self.tap() as usize);
            indices.extend(earlier);
            self.tensors.push(Tensor { indices, weights });
        }
        earlier.expect("there are controls") as u32
    }

    /// U = Σ U\[a ⊕ d, a\] · X^d · |a⟩⟨a|, where d is 0 if U is diagonal.
    fn matrix(&mut self, matrix: GateMatrix, inverse: bool, targets: &[u32], control: Option<u32>) {
        let mut indices =
            Vec::from_iter(targets.iter().map(|&q| self.tapped(|tap| Op::Cx(q, tap))));
        if let GateMatrix::Dense(_) = matrix {
            indices.extend(targets.iter().map(|&q| self.tapped(|tap| Op::Cx(tap, q))));
        }
        indices.extend(control.map(|tap| tap as usize));
        let (size, count) = (1 << targets.len(), matrix.num_entries());
        let off = control.iter().flat_map(|_| (0..count).map(|at| f64::from(at < size).into()));
        let on = (0..count).map(|at| (at % size, at / size)).map(|(a, d)| match inverse {
            true => matrix.entry(a, a ^ d).conj(),
            false => matrix.entry(a ^ d, a),
        });
        self.tensors.push(Tensor { indices, weights: off.chain(on).collect() });
    }
}
