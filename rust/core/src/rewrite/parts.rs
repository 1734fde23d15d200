//! Simplifying the parts of a diagram that is too large or too dense to simplify whole.

use itertools::Itertools;

use super::local::simplify_locally;
use super::streaming::{MAX_DENSE_T_COUNT, MAX_SPIDERS, simplified_part};
use crate::bits::Bits;
use crate::context::Monitor;
use crate::diagram::{Graph, Sparse};

/// The local rules do all that is worth doing to fewer spiders than this.
const MIN_PART: usize = 64;

/// Simplifies each component that can be, and in the others each large region of Clifford spiders.
pub fn simplify_parts(graph: &mut Sparse, monitor: &Monitor) {
    simplify_locally(graph);
    let components = graph.regions(|_| true);
    for component in components.iter().filter(|_| components.len() > 1) {
        if component.iter().filter(|&&v| !graph.phase(v).is_clifford()).count() < MAX_SPIDERS {
            replace(graph, component, monitor);
        }
    }
    for region in graph.regions(|v| graph.phase(v).is_clifford()) {
        replace(graph, &region, monitor);
    }
}

/// Simplifies these spiders while their other neighbours stay, unless that leaves more edges. Those
/// that are left keep their numbers, and so their order in time.
fn replace(graph: &mut Sparse, inside: &[usize], monitor: &Monitor) {
    if inside.len() < MIN_PART {
        return;
    }
    let is_inside = |v: usize| inside.binary_search(&v).is_ok();
    let around = inside.iter().flat_map(|&v| graph.neighbours(v).ones().collect_vec());
    let all = around.chain(inside.iter().copied()).sorted_unstable().dedup().collect_vec();
    if all.len() - inside.len() > MAX_DENSE_T_COUNT {
        return;
    }
    let Some(part) = simplified_part(graph, &all, is_inside, monitor) else { return };
    let before: usize = inside.iter().map(|&v| graph.degree(v)).sum();
    if part.vertices().ones().map(|v| part.degree(v)).sum::<usize>() > before {
        return;
    }
    let original = |v: usize| all[part.label(v) as usize - 1];
    let kept = part.vertices().ones().map(original).sorted_unstable().collect_vec();
    for &v in inside {
        if kept.binary_search(&v).is_err() {
            graph.remove_vertex(v);
            continue;
        }
        graph.neighbours(v).ones().for_each(|w| graph.toggle_edge(v, w));
        graph.add_phase(v, -graph.phase(v));
        graph.add_mask(v, &graph.mask(v));
    }
    for v in part.vertices().ones() {
        graph.fuse_phase(original(v), part.phase(v));
        graph.add_mask(original(v), &part.mask(v).convert());
        for w in part.neighbours(v).ones().take_while(|&w| w < v) {
            graph.toggle_edge(original(v), original(w));
        }
    }
    graph.factor_mut().mul(part.factor());
}
