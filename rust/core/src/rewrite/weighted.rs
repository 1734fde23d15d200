//! Simplifying a diagram that is summed over some of its parameters, with weights.

use rustc_hash::FxHashMap;

use super::streaming::{MAX_SPIDERS, StreamingSimplifier};
use super::{Simplified, rules, tidy_gadgets};
use crate::bits::{BitVec, Bits};
use crate::context::Monitor;
use crate::diagram::{AttachedTensor, Dense, Graph, Hints, Script, TensorIndex};
use crate::error::Error;
use crate::lower::Tensor;
use crate::phase::Phase;

impl Simplified {
    /// Σ Π tensors · script, over the parameters that are the tensors' indices. Those may have any
    /// numbers; the others keep theirs. Only a [`Reduction`](crate::plan::Reduction) can evaluate it.
    pub(crate) fn weighted(
        script: &Script,
        tensors: &[Tensor],
        monitor: &Monitor,
    ) -> Result<Self, Error> {
        if tensors.is_empty() {
            return Self::from_script(script, monitor);
        }
        let draw = |simplifies| StreamingSimplifier::summing(script, tensors, simplifies, monitor);
        // A diagram that simplifying makes too dense is still sparse as it is drawn.
        let drawn = draw(true).or_else(|| draw(false));
        monitor.check()?;
        let Some((mut graph, labels)) = drawn else {
            return Err(Error::TooExpensive(format!(
                "a diagram with weights must fit in memory, and have at most {MAX_SPIDERS} spiders; \
                 use a shorter circuit"
            )));
        };
        if !graph.factor().is_zero {
            attach(&mut graph, tensors, labels);
        }
        Ok(Self::Dense(graph))
    }

    pub(crate) fn has_tensors(&self) -> bool {
        matches!(self, Self::Dense(graph) if !graph.tensors().is_empty())
    }
}

/// Puts each tensor on the spiders with these labels. Where one is the leaf of a gadget, the hub
/// takes its place, so that an index is one vertex to a contraction.
fn attach(graph: &mut Dense<BitVec>, tensors: &[Tensor], labels: Vec<Vec<u32>>) {
    let spiders: FxHashMap<u32, usize> =
        graph.vertices().ones().map(|v| (graph.label(v), v)).collect();
    let mut taken = BitVec::of(labels.iter().flatten().map(|label| spiders[label]));
    let mut index = |label: u32| {
        let leaf = spiders[&label];
        let is_hub = |&v: &usize| graph.phase(v).is_pauli() && !taken.contains(v);
        let hub = graph.neighbours(leaf).first().filter(|_| graph.degree(leaf) == 1).filter(is_hub);
        let leaf_phase = hub.map(|hub| -> Phase {
            rules::gadget_pivot(graph, hub, leaf);
            let phase = graph.phase(leaf);
            graph.remove_vertex(leaf);
            graph.set_label(hub, label);
            taken.toggle(hub);
            phase
        });
        TensorIndex { label, leaf_phase }
    };
    let attached = |(tensor, labels): (&Tensor, Vec<u32>)| AttachedTensor {
        indices: labels.into_iter().map(&mut index).collect(),
        weights: tensor.weights.clone(),
    };
    let tensors = tensors.iter().zip(labels).map(attached).collect();
    graph.set_hints(Hints { tensors, ..graph.hints().cloned().unwrap_or_default() });
    tidy_gadgets(graph);
}
