//! The moves that a graph offers.

use smallvec::SmallVec;

use super::moves::Move;
use crate::bits::{Bits, Parity};
use crate::diagram::Graph;
use crate::phase::Phase;

/// Sums of two hubs are searched only up to this many hubs.
const MAX_PAIRED_HUBS: usize = 200;
/// How many cuts are offered.
const CUTS: usize = 3;
const LOG2_3: f64 = 1.585;

/// A move, and log₂ of its terms for each spider that it is sure to remove.
pub type RatedMove<B> = (f64, Move<B>);

/// What the hubs impose: the XOR of x over `legs` is `parity`.
struct Constraint<B> {
    legs: B,
    parity: Parity<B>,
}

/// Each hub, and each sum of two, which is often shorter than either.
fn constraints<G: Graph>(graph: &G, mut visit: impl FnMut(Constraint<G::Bits>)) {
    let constraint = |hub| Constraint { legs: graph.neighbours(hub), parity: graph.parity(hub) };
    let hubs: SmallVec<[_; 16]> =
        graph.vertices_where(Phase::is_pauli).ones().map(constraint).collect();
    for (at, a) in hubs.iter().enumerate() {
        visit(Constraint { legs: a.legs.clone(), parity: a.parity.clone() });
        for b in hubs[..at].iter().filter(|_| hubs.len() <= MAX_PAIRED_HUBS) {
            visit(Constraint { legs: a.legs.plus(&b.legs), parity: a.parity.plus(&b.parity) });
        }
    }
}

/// The best move on a constraint, if it has one.
///
/// A parity is no obstacle to a constraint of odd length. One of even length needs a branch first, which
/// costs 2^`branch`, or else one leg more.
fn on_constraint<B: Bits>(
    constraint: &Constraint<B>,
    all_t: bool,
    branch: Option<f64>,
) -> Option<RatedMove<B>> {
    let cat = |alpha| {
        all_t.then(|| (alpha, Move::Cat(constraint.legs.clone(), constraint.parity.clone())))
    };
    let branched = |bits: f64, legs: f64| {
        Some(((bits + branch?) / legs, Move::Branch(constraint.parity.clone())))
    };
    match (constraint.legs.len(), constraint.parity.mask.is_empty()) {
        (2, false) => branched(0.0, if all_t { 2.0 } else { 1.0 }),
        (3, _) => cat(1.0 / 3.0),
        (4, true) => cat(1.0 / 4.0),
        (4, false) if all_t => {
            branched(1.0, 4.0).filter(|m| m.0 < LOG2_3 / 4.0).or_else(|| cat(0.39))
        }
        (5, _) => cat(LOG2_3 / 5.0),
        (6, true) => cat(LOG2_3 / 6.0),
        (6, false) if all_t => branched(LOG2_3, 6.0),
        _ => None,
    }
}

/// The promising moves on a simplified graph, the best on paper first.
///
/// With no `branch` price these are just the cats and their fallbacks. With one, branches and cuts
/// compete too.
pub fn candidates<G: Graph>(graph: &G, branch: Option<f64>) -> SmallVec<[RatedMove<G::Bits>; 6]> {
    let ts = graph.vertices_where(Phase::is_t);
    let spiders = graph.vertices_where(|phase| !phase.is_clifford());
    let mut gains =
        SmallVec::<[f32; 64]>::from_elem(1.0, spiders.last().map_or(0, |last| last + 1));
    let mut best: Option<RatedMove<G::Bits>> = None;
    let mut shortest: Option<(usize, G::Bits)> = None;
    constraints(graph, |constraint| {
        let len = constraint.legs.len();
        if len > 5 && shortest.as_ref().is_none_or(|known| len < known.0) {
            shortest = Some((len, constraint.legs.clone()));
        }
        if len > 6 {
            return;
        }
        let all_t = constraint.legs.minus(&ts).is_empty();
        if len == 3 {
            // Cutting one leg fuses the other two, unless a parameter is in the way.
            let gain = if all_t { 2.0 } else { 1.0 }
                * if constraint.parity.mask.is_empty() { 1.0 } else { 0.25 };
            constraint.legs.ones().for_each(|v| gains[v] += gain);
        }
        let offer = on_constraint(&constraint, all_t, branch);
        if offer.as_ref().is_some_and(|new| best.as_ref().is_none_or(|old| new.0 < old.0)) {
            best = offer;
        }
    });

    let mut moves: SmallVec<[_; 6]> = best.into_iter().collect();
    if ts.len() >= 5 {
        // Five legs of a constraint become one, so a long constraint soon becomes a cat.
        let inside = shortest.map(|(_, legs)| legs.and(&ts)).filter(|legs| legs.len() >= 5);
        moves.push((
            LOG2_3 / 4.0,
            Move::Five(Bits::of(inside.as_ref().unwrap_or(&ts).ones().take(5))),
        ));
    } else if ts.len() >= 2 {
        moves.push((0.5, Move::Pair(Bits::of(ts.ones().take(2)))));
    }
    if branch.is_some() || moves.is_empty() {
        for v in spiders.ones().filter(|&v| graph.degree(v) == 1) {
            graph.neighbours(v).and(&spiders).ones().for_each(|w| gains[w] += 1.0);
        }
        let mut left = spiders;
        for _ in 0..CUTS {
            let rank = |&v: &usize| (gains[v].to_bits(), graph.degree(v));
            let Some(v) = left.ones().max_by_key(rank) else { break };
            moves.push((1.0 / f64::from(gains[v]), Move::Cut(v)));
            left.toggle(v);
        }
    }
    moves.sort_by(|a, b| a.0.total_cmp(&b.0));
    moves
}

/// The paper's choice: the first six T spiders, or failing that two, or one spider of any angle.
pub fn bss<G: Graph>(graph: &G) -> Move<G::Bits> {
    let ts = graph.vertices_where(Phase::is_t);
    match ts.len() {
        6.. => Move::Bss(Bits::of(ts.ones().take(6))),
        2.. => Move::Pair(Bits::of(ts.ones().take(2))),
        _ => {
            let spiders = graph.vertices_where(|phase| !phase.is_clifford());
            Move::Cut(spiders.first().expect("a simplified graph has a non-Clifford spider"))
        }
    }
}
