//! Simplification that keeps a graph sparse.

use super::rules;
use crate::bits::Bits;
use crate::diagram::{Graph, Sparse};

/// Applies the rules that remove at least as many edges as they can add.
///
/// This is for diagrams with thousands of non-Clifford spiders that do not cancel. Full
/// simplification would join nearly every pair of them, and contraction, their only hope, gains
/// little from it.
pub fn simplify_locally(graph: &mut Sparse) {
    let mut pending: Vec<usize> = graph.vertices().ones().collect();
    pending.reverse();
    while let Some(v) = pending.pop() {
        if graph.contains(v) && graph.phase(v).is_clifford() && graph.degree(v) <= 3 {
            let neighbours: Vec<usize> = graph.neighbours(v).ones().collect();
            pending.extend(remove(graph, v, &neighbours));
        }
    }
}

/// Removes `v` if a rule applies, and returns the spiders that deserve another look.
fn remove(graph: &mut Sparse, v: usize, neighbours: &[usize]) -> Vec<usize> {
    if !graph.phase(v).is_pauli() {
        rules::local_complement(graph, v);
        return neighbours.to_vec();
    }
    let a = graph.parity(v);
    let affected =
        |graph: &Sparse, w| graph.neighbours(w).ones().chain(neighbours.to_vec()).collect();
    let mut touched = Vec::new();
    match *neighbours {
        [] => rules::remove_guard(graph, v),
        [w] if rules::can_fix(graph, w, &a) => {
            touched = affected(graph, w);
            rules::copy_state(graph, v, w);
        }
        [kept, gone] if rules::can_commute_pi(graph, gone, &a) => {
            touched = affected(graph, gone);
            rules::remove_identity(graph, v, kept, gone);
        }
        _ => {}
    }
    touched
}
