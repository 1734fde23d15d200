//! Tensors on the spiders of a graph.
//!
//! Each index of a [`Tensor`] is a spider that no rule removes. The rules hold for each value of
//! such a spider's bit, so they hold whatever weight that value has.

use std::sync::Arc;

use num::complex::Complex64;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Canvas, Dense, Graph, Script};
use crate::bits::Bits;
use crate::lower::Tensor;
use crate::phase::Phase;

/// A further factor in each term of a graph's sum, which depends on the bits of some spiders.
#[derive(Clone, Debug)]
pub struct AttachedTensor {
    pub indices: Vec<TensorIndex>,
    pub weights: Arc<[Complex64]>,
}

#[derive(Clone, Copy, Debug)]
pub struct TensorIndex {
    /// The label of its spider.
    pub label: u32,
    /// If the index was the leaf of a gadget, the phase α that it had. The spider is then the hub,
    /// whose bit h has the weight Σ_x (−1)^(hx) · e^(iαx) · W(x).
    pub leaf_phase: Option<Phase>,
}

impl Script<'_> {
    /// Draws the diagram with a spider for each index of each tensor, and gives those spiders. They
    /// stay open.
    pub fn draw_summing(&self, tensors: &[Tensor], canvas: &mut impl Canvas) -> Vec<Vec<usize>> {
        let params = tensors.iter().flat_map(|tensor| &tensor.indices);
        let drawn = self.draw_with(params.map(|&param| (param, None)).collect(), canvas);
        let mut taken = FxHashMap::default();
        let mut spider = |&param: &usize| {
            let Some(&first) = taken.get(&param) else {
                return *taken
                    .entry(param)
                    .or_insert(drawn[&param].unwrap_or_else(|| canvas.open(0)));
            };
            // A second tensor gets a copy: [x = y] = ½ Σ_h (−1)^(h·(x + y)).
            let qubit = canvas.graph().qubit(first);
            let (copy, hub) = (canvas.open(qubit), canvas.open(qubit));
            [first, copy].into_iter().for_each(|end| canvas.link(hub, end));
            canvas.graph().factor_mut().sqrt2 -= 2;
            canvas.close(hub);
            copy
        };
        tensors.iter().map(|tensor| tensor.indices.iter().map(&mut spider).collect()).collect()
    }
}

impl<B: Bits> Dense<B> {
    pub(crate) fn tensors(&self) -> &[AttachedTensor] {
        self.hints().map_or(&[], |hints| &hints.tensors)
    }

    /// The spiders that are indices of its tensors.
    pub(crate) fn tensor_spiders(&self) -> B {
        if self.tensors().is_empty() {
            return B::default();
        }
        let indices = self.tensors().iter().flat_map(|tensor| &tensor.indices);
        let labels: FxHashSet<u32> = indices.map(|index| index.label).collect();
        B::of(self.vertices().ones().filter(|&v| labels.contains(&self.label(v))))
    }
}
