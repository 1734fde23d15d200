//! Every rule against brute force, for every assignment, on each kind of graph.

use num::complex::Complex64;
use quizx::graph::GraphLike;
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use super::local::simplify_locally;
use super::{Simplified, rules, simplify};
use crate::bits::{BitVec, Bits};
use crate::context::Monitor;
use crate::diagram::{Colour, Dense, Diagram, Graph, Sparse, Spider};
use crate::phase::Phase;
use crate::testing::*;

/// Runs the body with `G` unmerged for each kind of graph, and a generator for each case.
macro_rules! on_every_graph {
    ($($name:ident($rng:ident) $body:block)*) => {$(
        #[test]
        fn $name() {
            fn check<G: Graph + Default>($rng: &mut ChaCha8Rng) $body
            for mut rng in seeded(150) {
                check::<Dense<u64>>(&mut rng);
                check::<Dense<BitVec>>(&mut rng);
                check::<Sparse>(&mut rng);
            }
        }
    )*};
}

/// A graph of `len` vertices, the first of which have the given phases.
fn starting_with<G: Graph + Default>(rng: &mut ChaCha8Rng, first: &[Phase], len: usize) -> G {
    let rest: Vec<_> = (first.len()..len).map(|_| random_phase(rng, true)).collect();
    random_graph(rng, &[first, &rest].concat())
}

fn pauli(rng: &mut ChaCha8Rng) -> Phase {
    Phase::PI.times(rng.random())
}

fn set_neighbours<G: Graph>(graph: &mut G, v: usize, wanted: &[usize]) {
    let wrong = graph.neighbours(v).plus(&Bits::of(wanted.iter().copied()));
    wrong.ones().for_each(|w| graph.toggle_edge(v, w));
}

/// A graph whose vertex 0 is a hub with these neighbours.
fn with_hub<G: Graph + Default>(rng: &mut ChaCha8Rng, neighbours: &[usize]) -> G {
    let phase = pauli(rng);
    let mut graph = starting_with(rng, &[phase], 6);
    set_neighbours(&mut graph, 0, neighbours);
    graph
}

/// A graph whose vertices 0 and 1 are adjacent and have Pauli phases.
fn with_pauli_pair<G: Graph + Default>(rng: &mut ChaCha8Rng, len: usize) -> G {
    let phases = [pauli(rng), pauli(rng)];
    let mut graph: G = starting_with(rng, &phases, len);
    if !graph.neighbours(0).contains(1) {
        graph.toggle_edge(0, 1);
    }
    graph
}

/// Applies `rule`, checks that it keeps the value, and returns the result.
#[track_caller]
fn applied<G: Graph>(graph: &G, rule: impl FnOnce(&mut G)) -> G {
    let mut rewritten = graph.clone();
    rule(&mut rewritten);
    assert_same_value(&rewritten, graph);
    rewritten
}

on_every_graph! {
    fusion_keeps_the_terms_where_both_spiders_agree(rng) {
        let graph: G = starting_with(rng, &[], 6);
        let mut fused = graph.clone();
        rules::fuse(&mut fused, 0, 1);
        for row in assignments() {
            assert_close(brute_force(&fused, &row), partial_sum(&graph, &row, |x| x & 1 == x >> 1 & 1));
        }
    }

    pi_commutation_keeps_the_value(rng) {
        let (graph, a): (G, _) = (starting_with(rng, &[], 6), random_parity(rng));
        if rules::can_commute_pi(&graph, 0, &a) {
            applied(&graph, |graph| rules::commute_pi(graph, 0, &a));
        }
    }

    a_lone_hub_is_a_guard(rng) {
        applied(&with_hub::<G>(rng, &[]), |graph| rules::remove_guard(graph, 0));
    }

    state_copy_keeps_the_value(rng) {
        let graph: G = with_hub(rng, &[1]);
        if rules::can_fix(&graph, 1, &graph.parity(0)) {
            applied(&graph, |graph| rules::copy_state(graph, 0, 1));
        }
    }

    identity_removal_keeps_the_value(rng) {
        let graph: G = with_hub(rng, &[1, 2]);
        if rules::can_commute_pi(&graph, 2, &graph.parity(0)) {
            applied(&graph, |graph| rules::remove_identity(graph, 0, 1, 2));
        }
    }

    local_complementation_keeps_the_value(rng) {
        let phase = Phase::S + pauli(rng);
        applied(&starting_with::<G>(rng, &[phase], 6), |graph| rules::local_complement(graph, 0));
    }

    pivoting_keeps_the_value(rng) {
        applied(&with_pauli_pair::<G>(rng, 7), |graph| rules::pivot(graph, 0, 1));
    }

    bialgebra_keeps_the_value(rng) {
        applied(&with_pauli_pair::<G>(rng, 4), |graph| rules::bialgebra(graph, 0, 1));
    }

    a_gadget_pivot_makes_a_leaf(rng) {
        let graph = applied(&with_hub::<G>(rng, &[1, 2, 4]), |graph| rules::gadget_pivot(graph, 0, 1));
        assert_eq!((graph.degree(1), graph.mask(1).len()), (1, 0));
    }

    gadget_fusion_keeps_the_value(rng) {
        let phases = [pauli(rng), pauli(rng)];
        let mut graph: G = starting_with(rng, &phases, 7);
        for (v, neighbours) in [(2, &[][..]), (3, &[]), (0, &[2, 4, 5]), (1, &[3, 4, 5])] {
            set_neighbours(&mut graph, v, neighbours);
        }
        graph.add_mask(1, &graph.mask(0).plus(&graph.mask(1)));
        applied(&graph, |graph| rules::fuse_gadgets(graph, (0, 2), (1, 3)));
    }

    simplification_leaves_only_gadget_hubs(rng) {
        let graph = applied(&starting_with::<G>(rng, &[], 10), |graph| simplify(graph, &Bits::of([])));
        let hubs = graph.vertices_where(Phase::is_clifford);
        for hub in hubs.ones().filter(|_| !graph.factor().is_zero) {
            assert!(graph.phase(hub).is_pauli() && graph.leaf(hub).is_some());
            assert!(graph.neighbours(hub).and(&hubs).is_empty());
        }
    }

    simplification_keeps_the_value_at_each_state_of_the_open_spiders(rng) {
        let graph: G = starting_with(rng, &[], 9);
        let mut simplified = graph.clone();
        simplify(&mut simplified, &Bits::of([0, 1]));
        for (row, state) in itertools::iproduct!(assignments().collect::<Vec<_>>(), 0..4) {
            let at_state = |graph| partial_sum(graph, &row, |x| x & 3 == state);
            assert_close(at_state(&simplified), at_state(&graph));
        }
    }
}

#[test]
fn local_simplification_keeps_the_value_and_adds_no_edges() {
    for mut rng in seeded(300) {
        let graph: Sparse = starting_with(&mut rng, &[], 9);
        assert!(applied(&graph, simplify_locally).quizx.num_edges() <= graph.quizx.num_edges());
    }
}

/// The value of spiders and wires as a tensor network: one bit at each end of each wire.
fn tensor_value(spiders: &[Spider], wires: &[(usize, usize, bool)], row: &[u64]) -> Complex64 {
    let term = |ends: u64| {
        let mut value = Complex64::ONE;
        let mut legs = vec![Vec::new(); spiders.len()];
        for (at, &(u, v, hadamard)) in wires.iter().enumerate() {
            let (a, b) = (ends.contains(2 * at), ends.contains(2 * at + 1));
            legs[u].push(a);
            legs[v].push(b);
            let sign = if a && b { -1.0 } else { 1.0 };
            value *= if hadamard { sign / 2f64.sqrt() } else { f64::from(a == b) };
        }
        for (spider, legs) in spiders.iter().zip(legs) {
            let phase = (spider.phase + Phase::PI.times(spider.params.dot(row))).exp();
            let (ones, len) = (legs.iter().filter(|&&bit| bit).count(), legs.len());
            value *= match spider.colour {
                Colour::Z => f64::from(ones == 0) + phase * f64::from(ones == len),
                Colour::X => {
                    (1.0 + phase * (-1f64).powi(ones as i32)) / 2f64.sqrt().powi(len as i32)
                }
            };
        }
        value
    };
    (0..1 << (2 * wires.len())).map(term).sum()
}

#[test]
fn colours_loops_parallel_edges_and_scalars_keep_their_tensor() {
    let monitor = Monitor::default();
    for mut rng in seeded(150) {
        let mut spider = || Spider {
            colour: if rng.random() { Colour::Z } else { Colour::X },
            phase: random_phase(&mut rng, true),
            params: random_mask(&mut rng),
        };
        let spiders = [(); 4].map(|()| spider());
        let wires =
            [(); 4].map(|()| (rng.random_range(0..4), rng.random_range(0..4), rng.random()));
        let mut diagram = Diagram::new(PARAMS).unwrap();
        spiders.iter().for_each(|spider| _ = diagram.add_spider(spider).unwrap());
        wires.iter().for_each(|&(u, v, hadamard)| diagram.add_edge(u, v, hadamard).unwrap());

        let simplified = diagram.simplify(&monitor).unwrap();
        let (mut spelled, sqrt2, phase) = simplified.spelled_out();
        spelled.scale(sqrt2 as i32, phase);
        for form in [diagram, simplified, spelled] {
            let Ok(Simplified::Dense(graph)) = form.simplified(&monitor) else {
                panic!("too large")
            };
            for row in assignments() {
                assert_close(brute_force(&graph, &row), tensor_value(&spiders, &wires, &row));
            }
        }
    }
}
