//! Dense blocks as tensors, whose indices are parameters that are summed over.
//!
//! A matrix is U = Σ U\[a ⊕ d, a\] · X^d · |a⟩⟨a|, so each of its targets is projected on one index
//! and flipped by another. A diagonal needs no d. The product of its controls is one more index.

use std::ops::RangeFrom;
use std::sync::Arc;

use num::complex::Complex64;
use rustc_hash::FxHashMap;

use super::{Layer, Script};
use crate::bits::{Bits, Parity, SparseBits};
use crate::lower::{Block, Matrix, NARROW, Operation, Tensor};

/// The most bits that one tensor multiplies. All of them are then in one table, which costs a narrow
/// circuit nothing. In a wide one, a chain of small tensors adds only 1 to a cut-rank.
const FACTORS_IF_NARROW: usize = 13;
const FACTORS_IF_WIDE: usize = 2;

impl Script<'_> {
    /// The same script with no blocks, and their tensors, whose indices start at the parameter `first`.
    pub fn with_tensors(mut self, first: usize) -> (Self, Vec<Tensor>) {
        let factors = if self.inputs.len() <= NARROW { FACTORS_IF_NARROW } else { FACTORS_IF_WIDE };
        let (layers, tensors, products) = Default::default();
        let mut writer = Writer { layers, tensors, params: first.., factors, products };
        let is_block = |operation: &Operation| matches!(operation, Operation::Block(_));
        for layer in self.layers {
            let (Layer::Apply(operations) | Layer::Undo(operations)) = layer else {
                writer.layers.push(layer);
                continue;
            };
            let (is_adjoint, start) = (matches!(layer, Layer::Undo(_)), writer.layers.len());
            for run in operations.chunk_by(|a, b| !is_block(a) && !is_block(b)) {
                match run {
                    [Operation::Block(block)] => writer.block(block, is_adjoint),
                    _ if is_adjoint => writer.layers.push(Layer::Undo(run)),
                    _ => writer.layers.push(Layer::Apply(run)),
                }
            }
            if is_adjoint {
                writer.layers[start..].reverse();
            }
        }
        self.layers = writer.layers;
        (self, writer.tensors)
    }
}

struct Writer<'a> {
    layers: Vec<Layer<'a>>,
    tensors: Vec<Tensor>,
    /// Those that are not in use yet.
    params: RangeFrom<usize>,
    factors: usize,
    /// The weights for the product of so many bits.
    products: FxHashMap<usize, Arc<[Complex64]>>,
}

impl Writer<'_> {
    /// The layers of a block. For its adjoint they are to be taken backwards.
    fn block(&mut self, block: &Block, is_adjoint: bool) {
        let (targets, control) = (block.targets(), self.product(block.controls()));
        let equals = |entries: [f64; 4]| {
            targets.len() == 1 && (0..4).all(|at| block.entry(at / 2, at % 2) == entries[at].into())
        };
        // A Pauli gate under a parameter needs no tensor.
        if control.is_some() && equals([0.0, 1.0, 1.0, 0.0]) {
            return self.pauli(targets[0], control, None);
        } else if control.is_some() && equals([1.0, 0.0, 0.0, -1.0]) {
            return self.pauli(targets[0], None, control);
        }
        let mut indices = Vec::from_iter(targets.iter().map(|&wire| self.project(wire)));
        for &wire in targets.iter().filter(|_| matches!(block.matrix, Matrix::Dense(_))) {
            indices.extend(self.params.next());
            self.pauli(wire, indices.last().copied(), None);
        }
        let (size, count) = (1 << targets.len(), 1 << indices.len());
        let off = control.iter().flat_map(|_| (0..count).map(|at| f64::from(at < size).into()));
        let on = (0..count).map(|at| block.entry((at % size) ^ (at / size), at % size));
        let weights = off.chain(on.map(|it| if is_adjoint { it.conj() } else { it })).collect();
        indices.extend(control);
        self.tensors.push(Tensor { indices, weights });
    }

    /// A new parameter, which is this wire's bit.
    fn project(&mut self, wire: u32) -> usize {
        let param = self.params.next().expect("the range is endless");
        self.layers.push(Layer::Project { qubit: wire as usize, param });
        param
    }

    fn pauli(&mut self, wire: u32, x: Option<usize>, z: Option<usize>) {
        let [x, z] = [x, z].map(|param| Parity::linear(SparseBits::of(param)));
        self.layers.push(Layer::Pauli { qubit: wire as usize, x, z });
    }

    /// A new parameter, which is the product of these wires' bits, if there are any.
    fn product(&mut self, wires: &[u32]) -> Option<usize> {
        let mut earlier = None;
        for wires in wires.chunks(self.factors) {
            let mut indices =
                Vec::from_iter(wires.iter().map(|&it| self.project(it)).chain(earlier));
            let (count, all) = (indices.len(), (1 << indices.len()) - 1);
            let weight = |at: usize| Complex64::from(f64::from((at & all == all) == (at > all)));
            let weights = self.products.entry(count);
            let weights = weights.or_insert_with(|| (0..2 << count).map(weight).collect()).clone();
            earlier = self.params.next();
            indices.extend(earlier);
            self.tensors.push(Tensor { indices, weights });
        }
        earlier
    }
}
