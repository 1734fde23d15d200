//! The rewrite rules, with parameters. Each one keeps the diagram's value for every assignment.
//!
//! In the identities, x is the bit of a spider, a and b are parities of the parameters, and A and
//! B are the XOR of x over a neighbourhood. A *hub* is a spider of phase πa. Summing it out gives
//! 2·\[A = a\], so it is a linear constraint on its neighbours.

use crate::bits::{Bits, Parity};
use crate::diagram::Graph;
use crate::phase::Phase;

/// Multiplies by (−1)^(a·A).
fn add_pi_to<G: Graph>(graph: &mut G, set: &G::Bits, a: &Parity<G::Bits>) {
    if a.constant || !a.mask.is_empty() {
        set.ones().for_each(|v| graph.add_pi(v, a));
    }
}

/// Multiplies by (−1)^(A·B).
fn add_product<G: Graph>(graph: &mut G, a: &G::Bits, b: &G::Bits) {
    graph.toggle_between(a, b);
    add_pi_to(graph, &a.and(b), &Parity::constant(true));
}

/// Removes `v`, and returns its neighbours.
fn detach<G: Graph>(graph: &mut G, v: usize) -> G::Bits {
    let neighbours = graph.neighbours(v);
    graph.remove_vertex(v);
    neighbours
}

/// Multiplies by what `v` contributes at x = a: e^(iαa)·(−1)^(m·a)·(−1)^(a·A).
fn emit_at<G: Graph>(graph: &mut G, v: usize, a: &Parity<G::Bits>) {
    let (phase, mask) = (graph.phase(v), Parity::linear(graph.mask(v)));
    graph.factor_mut().mul_phase(phase, a);
    graph.factor_mut().mul_sign(a, &mask);
    add_pi_to(graph, &graph.neighbours(v), a);
}

/// Whether [`fix`] can set `v` to a. Subterms hold only multiples of π/4.
pub fn can_fix<G: Graph>(graph: &G, v: usize, a: &Parity<G::Bits>) -> bool {
    a.mask.is_empty() || graph.phase(v).as_eighths().is_some()
}

/// Keeps only the terms with x_v = a, and removes `v`.
pub fn fix<G: Graph>(graph: &mut G, v: usize, a: &Parity<G::Bits>) {
    emit_at(graph, v, a);
    graph.remove_vertex(v);
}

/// Spider fusion along a plain wire: keeps only the terms with x_gone = x_kept.
pub fn fuse<G: Graph>(graph: &mut G, kept: usize, gone: usize) {
    graph.fuse_phase(kept, graph.phase(gone));
    graph.add_mask(kept, &graph.mask(gone));
    let neighbours = detach(graph, gone);
    add_product(graph, &Bits::of([kept]), &neighbours);
}

/// Whether π·a can pass through `v`. A parametric π cannot pass a non-Clifford spider, since
/// α and −α do not differ by π (the paper's Lemma 1).
pub fn can_commute_pi<G: Graph>(graph: &G, v: usize, a: &Parity<G::Bits>) -> bool {
    a.mask.is_empty() || graph.phase(v).is_clifford()
}

/// π-commutation, the change of variable x → x ⊕ a:
/// e^(iα(x ⊕ a)) = e^(iαa)·e^(i(α − 2αa)x).
pub fn commute_pi<G: Graph>(graph: &mut G, v: usize, a: &Parity<G::Bits>) {
    emit_at(graph, v, a);
    let phase = graph.phase(v);
    graph.add_phase(v, -(phase + phase).times(a.constant));
    if !phase.is_pauli() {
        graph.add_mask(v, &a.mask);
    }
}

/// Sums out a hub with no neighbours: Σ (−1)^(ax) = 2·\[a = 0\].
pub fn remove_guard<G: Graph>(graph: &mut G, hub: usize) {
    let a = graph.parity(hub);
    graph.factor_mut().mul_guard(&a);
    remove_hub(graph, hub);
}

/// State copy. A hub with the one neighbour `v` gives 2·\[x_v = a\]. Needs [`can_fix`].
pub fn copy_state<G: Graph>(graph: &mut G, hub: usize, v: usize) {
    let a = graph.parity(hub);
    remove_hub(graph, hub);
    fix(graph, v, &a);
}

/// Identity removal. A hub with two neighbours gives 2·\[x_gone ⊕ a = x_kept\], which fuses them.
/// Needs [`can_commute_pi`] at `gone`.
pub fn remove_identity<G: Graph>(graph: &mut G, hub: usize, kept: usize, gone: usize) {
    let a = graph.parity(hub);
    remove_hub(graph, hub);
    commute_pi(graph, gone, &a);
    fuse(graph, kept, gone);
}

fn remove_hub<G: Graph>(graph: &mut G, hub: usize) {
    graph.remove_vertex(hub);
    graph.factor_mut().sqrt2 += 2;
}

/// Local complementation. Sums out a spider of phase sπ/2 + πm, for s = ±1:
/// 1 + si·(−1)^(m + A) = (1 + si)·(−si)^(m ⊕ A).
pub fn local_complement<G: Graph>(graph: &mut G, v: usize) {
    let (phase, m) = (graph.phase(v), Parity::linear(graph.mask(v)));
    graph.factor_mut().scale(1, if phase == Phase::S { Phase::T } else { -Phase::T });
    graph.factor_mut().mul_phase(-phase, &m);
    let neighbours = detach(graph, v);
    graph.complement(&neighbours);
    for w in neighbours.ones() {
        graph.add_phase(w, -phase);
        graph.add_mask(w, &m.mask);
    }
}

/// Pivoting. Sums out adjacent spiders of phases πa and πb:
/// Σ (−1)^(x_u·(a+A) + x_v·(b+B) + x_u·x_v) = 2·(−1)^((a+A)(b+B)).
pub fn pivot<G: Graph>(graph: &mut G, u: usize, v: usize) {
    let (a, b) = (graph.parity(u), graph.parity(v));
    let around_u = detach(graph, u).toggled(v);
    let around_v = detach(graph, v);
    graph.factor_mut().sqrt2 += 2;
    add_affine_product(graph, (&a, &around_u), (&b, &around_v));
}

/// Multiplies by (−1)^((a+A)(b+B)).
fn add_affine_product<G: Graph>(
    graph: &mut G,
    (a, set_a): (&Parity<G::Bits>, &G::Bits),
    (b, set_b): (&Parity<G::Bits>, &G::Bits),
) {
    graph.factor_mut().mul_sign(a, b);
    add_pi_to(graph, set_a, b);
    add_pi_to(graph, set_b, a);
    add_product(graph, set_a, set_b);
}

/// The bialgebra rule. Replaces adjacent spiders of phases πa and πb by a complete bipartite graph
/// of new spiders, one for each of their other edges.
///
/// It is a [`pivot`] after an identity has been put on each of those edges. The simplifier pivots
/// directly, which is this rule followed by the identity removals that it allows.
pub fn bialgebra<G: Graph>(graph: &mut G, u: usize, v: usize) {
    for (end, other) in [(u, v), (v, u)] {
        for w in graph.neighbours(end).toggled(other).ones() {
            let (copy, hub) = (graph.add_vertex(Phase::ZERO), graph.add_vertex(Phase::ZERO));
            for (from, to) in [(end, w), (end, copy), (copy, hub), (hub, w)] {
                graph.toggle_edge(from, to);
            }
            graph.factor_mut().sqrt2 -= 2;
        }
    }
    pivot(graph, u, v);
}

/// The gadget pivot. A hub makes x_v equal to a + A, over its other neighbours, so they can take
/// over the mask m and the edges of `v`: (−1)^(x_v·(m+B)) = (−1)^((a+A)(m+B)). That leaves `v`
/// as the leaf of a phase gadget.
pub fn gadget_pivot<G: Graph>(graph: &mut G, hub: usize, v: usize) {
    let (a, m) = (graph.parity(hub), Parity::linear(graph.mask(v)));
    let around_hub = graph.neighbours(hub).toggled(v);
    let around_v = graph.neighbours(v).toggled(hub);
    graph.add_mask(v, &m.mask);
    graph.toggle_between(&Bits::of([v]), &around_v);
    add_affine_product(graph, (&a, &around_hub), (&m, &around_v));
}

/// Gadget fusion. Two gadgets, given as hub and leaf, with the same other neighbours and the same
/// mask have leaves that agree up to a constant. So one leaf takes the other's phase.
pub fn fuse_gadgets<G: Graph>(graph: &mut G, kept: (usize, usize), gone: (usize, usize)) {
    let a = graph.parity(kept.0).plus(&graph.parity(gone.0));
    remove_hub(graph, gone.0);
    commute_pi(graph, gone.1, &a);
    fuse(graph, kept.1, gone.1);
}
