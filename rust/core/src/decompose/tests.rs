//! Every decomposition against brute force, for every assignment, on each kind of graph.

use num::complex::Complex64;
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use super::moves::Move;
use crate::bits::{BitVec, Bits, Parity};
use crate::diagram::{Dense, Graph, Sparse};
use crate::phase::Phase;
use crate::testing::*;

/// A graph whose first `count` vertices are T spiders, with two more of any angle.
fn with_ts<G: Graph + Default>(rng: &mut ChaCha8Rng, count: usize) -> (G, G::Bits) {
    let mut phases: Vec<_> =
        (0..count).map(|_| Phase::eighths(2 * rng.random_range(0..4) + 1)).collect();
    phases.extend([random_phase(rng, true), random_phase(rng, true)]);
    (random_graph(rng, &phases), Bits::of(0..count))
}

#[track_caller]
fn assert_terms_add_up<G: Graph>(graph: &G, chosen: &Move<G::Bits>, count: usize) {
    let terms = chosen.apply(graph.clone());
    assert_eq!(terms.len(), count);
    for row in assignments() {
        let sum: Complex64 = terms.iter().map(|term| brute_force(term, &row)).sum();
        assert_close(sum, brute_force(graph, &row));
    }
}

fn every_move_adds_up<G: Graph + Default>() {
    for mut rng in seeded(25) {
        let (graph, _) = with_ts::<G>(&mut rng, 3);
        assert_terms_add_up(&graph, &Move::Cut(rng.random_range(0..5)), 2);
        assert_terms_add_up(&graph, &Move::Branch(random_parity(&mut rng)), 2);
        for (legs, make, count) in
            [(2, Move::Pair as fn(_) -> _, 2), (5, Move::Five, 3), (6, Move::Bss, 7)]
        {
            let (graph, legs) = with_ts::<G>(&mut rng, legs);
            assert_terms_add_up(&graph, &make(legs), count);
        }
        for len in 3..=6 {
            let (mut graph, legs) = with_ts::<G>(&mut rng, len);
            let a = if len == 6 { Parity::constant(rng.random()) } else { random_parity(&mut rng) };
            let hub = graph.add_vertex(Phase::ZERO);
            graph.add_pi(hub, &a);
            graph.toggle_between(&Bits::of([hub]), &legs);
            let count = if len == 3 || len == 4 && a.mask.is_empty() { 2 } else { 3 };
            assert_terms_add_up(&graph, &Move::Cat(legs, a), count);
        }
    }
}

#[test]
fn every_move_adds_up_on_word_graphs() {
    every_move_adds_up::<Dense<u64>>();
}

#[test]
fn every_move_adds_up_on_wide_graphs() {
    every_move_adds_up::<Dense<BitVec>>();
}

#[test]
fn every_move_adds_up_on_quizx_graphs() {
    every_move_adds_up::<Sparse>();
}
