//! Cutting a spider in two terms that have the same shape.

use super::rules;
use super::simplify::remove_cliffords;
use crate::bits::{BitVec, Bits, Parity};
use crate::diagram::{Dense, Graph, Slice};
use crate::phase::Phase;

impl Slice {
    /// The terms that are not zero, or `None` if the graph has no such spider.
    ///
    /// Only Clifford spiders are removed from them. Fusing others would depend on their phases, and
    /// so leave each term with other spiders than its tree has.
    pub fn terms(self, graph: &Dense<BitVec>) -> Option<Vec<Dense<BitVec>>> {
        let v = graph.vertices().ones().find(|&v| graph.label(v) == self.label)?;
        let term = |bit: bool| {
            let (mut term, phase) = (graph.clone(), graph.phase(v));
            if self.is_dual {
                // e^(iαx) = ½ Σ_h (−1)^(hx) · (1 + e^(i(α + πh)))
                term.add_phase(v, Phase::PI.times(bit) - phase);
                term.add_vertex(phase + Phase::PI.times(bit));
                term.factor_mut().sqrt2 -= 2;
            } else {
                rules::fix(&mut term, v, &Parity::constant(bit));
            }
            for hub in remove_cliffords(&mut term, &BitVec::default()).ones() {
                let least = term.neighbours(hub).ones().min_by_key(|&w| term.degree(w));
                match least {
                    None => rules::remove_guard(&mut term, hub),
                    Some(leaf) if term.degree(leaf) == 1 => {}
                    Some(leaf) => rules::gadget_pivot(&mut term, hub, leaf),
                }
            }
            tidy_gadgets(&mut term);
            term
        };
        Some([false, true].into_iter().map(term).filter(|term| !term.factor().is_zero).collect())
    }
}

/// Gives each gadget the form that contraction knows: no π on the hub and no mask on the leaf.
pub fn tidy_gadgets<B: Bits>(graph: &mut Dense<B>) {
    let indices = graph.tensor_spiders();
    for hub in graph.vertices_where(Phase::is_pauli).minus(&indices).ones() {
        let Some(leaf) = graph.leaf(hub).filter(|&leaf| !indices.contains(leaf)) else { continue };
        if !graph.mask(leaf).is_empty() {
            rules::gadget_pivot(graph, hub, leaf);
        }
        if graph.phase(hub) == Phase::PI {
            rules::commute_pi(graph, leaf, &Parity::constant(true));
        }
    }
}
