//! Applying the rules until none is left.

use smallvec::SmallVec;

use super::rules;
use crate::bits::{Bits, Parity};
use crate::diagram::Graph;
use crate::phase::Phase;

/// Removes every spider that the rules can, except those in `open`.
///
/// Afterwards each Clifford spider that is left is the hub of a phase gadget, and hubs are not
/// adjacent. The hubs are then a linear system in reduced form, with the leaves as its pivots, so
/// no constraint on just one or two spiders can hide in a sum of them. That is why the T-count is
/// the one that quizx's `full_simp` reaches, whenever no parameter is in the way.
pub fn simplify<G: Graph>(graph: &mut G, open: &G::Bits) {
    while !graph.factor().is_zero {
        let hubs = remove_cliffords(graph, open);
        let mut changed = false;
        for hub in hubs.ones() {
            changed |= settle_hub(graph, hub, open);
        }
        if !changed && !fuse_gadgets(graph, &hubs, open) {
            return;
        }
    }
}

/// Uses the knowledge that a = 0, which a guard must enforce, to take a parameter out of all masks.
pub fn assume<G: Graph>(graph: &mut G, a: &Parity<G::Bits>) {
    let Some(param) = a.mask.last() else { return };
    for v in graph.vertices().ones() {
        if graph.mask(v).contains(param) {
            graph.add_pi(v, a);
        }
    }
}

/// Applies local complementation and pivoting, and returns the hubs that are left.
pub(super) fn remove_cliffords<G: Graph>(graph: &mut G, open: &G::Bits) -> G::Bits {
    let mut cliffords = graph.vertices_where(Phase::is_clifford).minus(open);
    loop {
        let before = cliffords.clone();
        for v in before.ones() {
            if !cliffords.contains(v) {
                continue;
            }
            if graph.phase(v).is_pauli() {
                let Some(u) = graph.neighbours(v).and(&cliffords).first() else { continue };
                cliffords.toggle(u);
                if graph.phase(u).is_pauli() {
                    rules::pivot(graph, u, v);
                } else {
                    rules::local_complement(graph, u);
                    rules::local_complement(graph, v);
                }
            } else {
                rules::local_complement(graph, v);
            }
            cliffords.toggle(v);
        }
        if cliffords == before {
            return cliffords;
        }
    }
}

/// Removes a short hub, or gives a long one a leaf. Says whether there was anything to do.
fn settle_hub<G: Graph>(graph: &mut G, hub: usize, open: &G::Bits) -> bool {
    let (a, neighbours) = (graph.parity(hub), graph.neighbours(hub));
    match (neighbours.len(), neighbours.minus(open).last()) {
        (0, _) => {
            rules::remove_guard(graph, hub);
            assume(graph, &a);
        }
        (1, Some(v)) if rules::can_fix(graph, v, &a) => rules::copy_state(graph, hub, v),
        (2, Some(gone)) if rules::can_commute_pi(graph, gone, &a) => {
            let kept = neighbours.toggled(gone).first().expect("there are two");
            rules::remove_identity(graph, hub, kept, gone);
        }
        _ if graph.leaf(hub).is_some() => return false,
        _ => {
            let leaf = neighbours.ones().min_by_key(|&v| graph.degree(v)).expect("there are some");
            rules::gadget_pivot(graph, hub, leaf);
        }
    }
    true
}

/// Fuses the gadgets that act on the same spiders. Says whether there were any.
fn fuse_gadgets<G: Graph>(graph: &mut G, hubs: &G::Bits, open: &G::Bits) -> bool {
    let describe = |hub| {
        let leaf = graph.leaf(hub).expect("every hub is settled");
        ((graph.neighbours(hub).toggled(leaf), graph.mask(hub)), !open.contains(leaf), hub, leaf)
    };
    let mut gadgets: SmallVec<[_; 16]> = hubs.ones().map(describe).collect();
    gadgets.sort_unstable();
    let mut fused = false;
    for equal in gadgets.chunk_by(|a, b| a.0 == b.0) {
        let (_, _, kept_hub, kept_leaf) = equal[0];
        for &(_, _, hub, leaf) in equal[1..].iter().filter(|(_, closed, ..)| *closed) {
            rules::fuse_gadgets(graph, (kept_hub, kept_leaf), (hub, leaf));
            fused = true;
        }
    }
    fused
}
