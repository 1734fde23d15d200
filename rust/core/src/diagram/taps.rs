//! From the taps of gates that are tensors to parameters that are summed over.

use std::sync::Arc;

use num::complex::Complex64;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Layer, Script};
use crate::bits::{Bits, Parity};
use crate::lower::{FIRST_TAP, Tensor};
use crate::synthesis::Op;

/// What the adjoint of a tensor adds to the numbers of its indices.
const ADJOINT: usize = FIRST_TAP;

impl Script<'_> {
    /// The same script with a parameter for each tap, and those of the `tensors` that it taps. The
    /// gates that it undoes have tensors of their own.
    pub fn untapped(mut self, tensors: &[Tensor]) -> (Self, Vec<Tensor>) {
        if tensors.is_empty() {
            return (self, Vec::new());
        }
        let is_tapped = |op: &Op| op.qubits().iter().any(|&qubit| qubit >= FIRST_TAP);
        let mut used = FxHashSet::default();
        for layer in std::mem::take(&mut self.layers) {
            let (Layer::Apply(ops) | Layer::Undo(ops)) = layer else {
                self.layers.push(layer);
                continue;
            };
            let (is_adjoint, start) = (matches!(layer, Layer::Undo(_)), self.layers.len());
            for run in ops.chunk_by(|a, b| !is_tapped(a) && !is_tapped(b)) {
                let [control, target] = run[0].qubits();
                let param = control.max(target) + if is_adjoint { ADJOINT } else { 0 };
                used.extend(is_tapped(&run[0]).then_some(param));
                self.layers.push(match () {
                    _ if target >= FIRST_TAP => Layer::Project { qubit: control, param },
                    _ if control >= FIRST_TAP => {
                        let x = Parity::linear(Bits::of([param]));
                        Layer::Pauli { qubit: target, x, z: Parity::constant(false) }
                    }
                    _ if is_adjoint => Layer::Undo(run),
                    _ => Layer::Apply(run),
                });
            }
            if is_adjoint {
                self.layers[start..].reverse();
            }
        }
        let is_used =
            |tensor: &Tensor, shift| tensor.indices.iter().any(|at| used.contains(&(at + shift)));
        let mut conjugates = FxHashMap::<_, Arc<[Complex64]>>::default();
        let adjoint = |Tensor { indices, weights }: &Tensor| {
            let conjugate = || weights.iter().map(Complex64::conj).collect();
            let weights = conjugates.entry(weights.as_ptr()).or_insert_with(conjugate).clone();
            Tensor { indices: indices.iter().map(|at| at + ADJOINT).collect(), weights }
        };
        let forward = tensors.iter().filter(|tensor| is_used(tensor, 0)).cloned();
        let backward = tensors.iter().filter(|tensor| is_used(tensor, ADJOINT)).map(adjoint);
        (self, forward.chain(backward).collect())
    }
}
