//! What the unit tests share: seeds, random diagrams and brute force.

use num::complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::bits::{Bits, Parity};
use crate::diagram::Graph;
use crate::phase::{EIGHTH_ROOTS, Phase};

/// One generator for each case of a property test.
pub fn seeded(cases: u64) -> impl Iterator<Item = ChaCha8Rng> {
    (0..cases).map(ChaCha8Rng::seed_from_u64)
}

#[track_caller]
pub fn assert_close(found: Complex64, expected: Complex64) {
    assert!((found - expected).norm() <= 1e-10 * expected.norm().max(1.0), "{found} != {expected}");
}

/// Parameters in a random graph.
pub const PARAMS: usize = 3;

/// Every assignment of them.
pub fn assignments() -> impl Iterator<Item = [u64; 1]> {
    (0..1 << PARAMS).map(|row| [row])
}

pub fn random_mask<B: Bits>(rng: &mut impl Rng) -> B {
    if rng.random() { B::default() } else { rng.random_range(0..1u64 << PARAMS).convert() }
}

pub fn random_parity<B: Bits>(rng: &mut impl Rng) -> Parity<B> {
    Parity { mask: random_mask(rng), constant: rng.random() }
}

/// A multiple of π/4, or now and then any angle if `generic`.
pub fn random_phase(rng: &mut impl Rng, generic: bool) -> Phase {
    if generic && rng.random_bool(0.25) {
        return Phase::from_radians(rng.random_range(-3.0..3.0));
    }
    Phase::eighths(rng.random_range(0..8))
}

/// A graph on the vertices `0..phases.len()`, with random edges and masks.
pub fn random_graph<G: Graph + Default>(rng: &mut impl Rng, phases: &[Phase]) -> G {
    let mut graph = G::default();
    let density = rng.random_range(0.1..0.6);
    for &phase in phases {
        let v = graph.add_vertex(phase);
        graph.add_mask(v, &random_mask(rng));
        (0..v).filter(|_| rng.random_bool(density)).for_each(|w| graph.toggle_edge(v, w));
    }
    graph
}

/// The graph's value by its definition, over the terms whose x passes `keep`.
pub fn partial_sum<G: Graph>(graph: &G, row: &[u64], keep: impl Fn(u64) -> bool) -> Complex64 {
    let Some(eighths) = graph.factor().eighths(row) else { return Complex64::ZERO };
    let mut terms = vec![(0u64, Complex64::ONE)];
    for v in graph.vertices().ones() {
        let neighbours: u64 = graph.neighbours(v).convert();
        let weight = Complex64::cis(graph.phase(v).radians());
        let weight = if graph.mask(v).dot(row) { -weight } else { weight };
        for at in 0..terms.len() {
            let (x, value) = terms[at];
            let sign = if neighbours.dot(&[x]) { -1.0 } else { 1.0 };
            terms.push((x | 1 << v, value * weight * sign));
        }
    }
    let sum: Complex64 = terms.iter().filter(|term| keep(term.0)).map(|term| term.1).sum();
    sum * graph.factor().constant().to_complex() * EIGHTH_ROOTS[usize::from(eighths)]
}

pub fn brute_force<G: Graph>(graph: &G, row: &[u64]) -> Complex64 {
    partial_sum(graph, row, |_| true)
}

#[track_caller]
pub fn assert_same_value(found: &impl Graph, expected: &impl Graph) {
    for row in assignments() {
        assert_close(brute_force(found, &row), brute_force(expected, &row));
    }
}
