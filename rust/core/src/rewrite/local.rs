//! Simplification that keeps a graph sparse.

use super::rules;
use crate::bits::Bits;
use crate::diagram::{Graph, Sparse};

/// Applies the rules that remove at least as many edges as they can add.
///
/// This is for diagrams with thousands of non-Clifford spiders that do not cancel. Full
/// simplification would join nearly every pair of them, and contraction, the only method for them, gains
/// little from it.
pub fn simplify_locally(graph: &mut Sparse) {
    let mut pending: Vec<usize> = graph.vertices().ones().collect();
    pending.reverse();
    let mut is_pending = vec![true; pending.first().map_or(0, |last| last + 1)];
    while let Some(v) = pending.pop() {
        is_pending[v] = false;
        if graph.contains(v) && graph.phase(v).is_clifford() && graph.degree(v) <= 3 {
            let neighbours: Vec<usize> = graph.neighbours(v).ones().collect();
            let touched = remove(graph, v, &neighbours).into_iter();
            pending.extend(touched.filter(|&w| !std::mem::replace(&mut is_pending[w], true)));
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
        [first, second] => {
            // The later one goes, which keeps the order of time, unless it has far more edges to
            // hand over.
            let is_busy = graph.degree(second) > 8 + 2 * graph.degree(first);
            let (kept, gone) = if is_busy { (second, first) } else { (first, second) };
            if rules::can_commute_pi(graph, gone, &a) {
                touched = affected(graph, gone);
                rules::remove_identity(graph, v, kept, gone);
            }
        }
        _ => {}
    }
    touched
}
