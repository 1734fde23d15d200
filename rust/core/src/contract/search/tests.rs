use num::complex::Complex64;
use rand::Rng;

use super::*;
use crate::bits::Batch;
use crate::decompose::Strategy;
use crate::phase::Phase;
use crate::plan::{Decomposer, prices};
use crate::rewrite::{Simplified, simplify, tidy_gadgets};
use crate::scalar::ParametricScalar;
use crate::testing::*;

fn labelled(mut graph: Dense<BitVec>) -> Dense<BitVec> {
    tidy_gadgets(&mut graph);
    graph.vertices().ones().for_each(|v| graph.set_label(v, v as u32 + 1));
    graph
}

/// A random graph, and the same with the gadgets that simplifying gives it.
fn random_pair(rng: &mut impl Rng, generic: bool) -> [Dense<BitVec>; 2] {
    let phases: Vec<_> = (0..15).map(|_| random_phase(rng, generic)).collect();
    let graph: Dense<BitVec> = random_graph(rng, &phases);
    let mut simplified = graph.clone();
    simplify(&mut simplified, &BitVec::default());
    [graph, labelled(simplified)]
}

fn grid(side: usize) -> Dense<BitVec> {
    let mut graph = Dense::default();
    for v in 0..side * side {
        graph.add_vertex(Phase::from_radians(0.3));
        let neighbours = [v.checked_sub(side), (v % side > 0).then(|| v - 1)];
        neighbours.into_iter().flatten().for_each(|w| graph.toggle_edge(v, w));
    }
    labelled(graph)
}

#[test]
fn the_two_terms_of_either_slice_add_up_to_the_graph() {
    for mut rng in seeded(60) {
        let [_, graph] = random_pair(&mut rng, true);
        let spiders = graph.vertices_where(|phase| !phase.is_clifford());
        for (v, is_dual) in itertools::iproduct!(spiders.ones().take(4), [false, true]) {
            let terms = Slice { label: graph.label(v), is_dual }.terms(&graph).unwrap();
            for row in assignments() {
                let sum: Complex64 = terms.iter().map(|term| brute_force(term, &row)).sum();
                assert_close(sum, brute_force(&graph, &row));
            }
        }
    }
}

#[test]
fn a_searched_and_sliced_tree_gives_the_value_also_exactly_and_from_a_file() {
    let (context, rows) = (Context::new().unwrap(), Batch::try_counting(PARAMS).unwrap());
    let (mut sliced, mut trees) = (0, 0);
    for (case, mut rng) in seeded(120).enumerate() {
        let [original, mut graph] = random_pair(&mut rng, case % 2 == 0);
        if graph.t_count() < 3 || graph.factor().is_zero {
            continue;
        }
        let mut search = TreeSearch::new(graph.clone(), &[], rng.random(), 8.0);
        search.improve(1e5, prices::join, &context).unwrap();
        let is_enough = |_: &_, slices| slices >= case % 3;
        let found = search.sliced(Vec::new(), is_enough, 1e4, prices::join, &context).unwrap();
        let (guide, _) = found.unwrap();
        sliced += usize::from(!guide.slices.is_empty());
        graph.set_guides(vec![guide]);
        let root = Decomposer::new(Strategy::Auto, Default::default()).build(
            Simplified::Dense(graph),
            8.0,
            0.0,
            u64::MAX,
            crate::evaluate::Engine::on_cpu(&context),
        );
        let scalar = ParametricScalar {
            num_params: PARAMS,
            root: root.unwrap().unwrap(),
            inexact_gate: None,
        };
        trees += usize::from(scalar.root().size().has_tree);
        let loaded =
            ParametricScalar::from_bytes(&scalar.to_bytes(&context).unwrap(), &context).unwrap();
        let mut all =
            [&scalar, &loaded].map(|each| each.evaluate(rows.rows(), &context).unwrap()).to_vec();
        if case % 2 == 1 {
            all.push(loaded.evaluate_exact(rows.rows(), &context).unwrap().to_complex());
            let table = loaded.subterms(&context).unwrap();
            all.push(table.evaluate_exact(rows.rows(), &context).unwrap().to_complex());
        }
        for (row, &found) in all.iter().flat_map(|values| assignments().zip(values)) {
            assert_close(found, brute_force(&original, &row));
        }
    }
    assert!(sliced > 30 && trees > 60, "{sliced} were sliced, and {trees} had trees");
}

#[test]
fn the_ranks_that_annealing_keeps_are_those_of_its_tree() {
    for mut rng in seeded(10) {
        let graph: Dense<BitVec> = random_graph(&mut rng, &[Phase::T; 40]);
        let mut search = TreeSearch::new(labelled(graph), &[], rng.random(), 100.0);
        let line = Topology::line(&Vec::from_iter(0..search.network.len()));
        let mut annealer = search.annealer(&line, prices::join).unwrap();
        (0..100).for_each(|_| annealer.sweep(2.0, &mut rng));
        let afresh = search.annealer(&annealer.topology(), prices::join).unwrap();
        assert_ne!(annealer.topology(), line);
        assert!((annealer.total() / afresh.total() - 1.0).abs() < 1e-12);
    }
}

#[test]
fn a_grid_gets_about_its_rank_width_and_slices_lower_that() {
    // The rank-width of an n × n grid is n − 1 (Jelínek, 2010).
    let (context, mut search) =
        (Context::new().unwrap(), TreeSearch::new(grid(14), &[], true, 1.0));
    search.improve(5e6, prices::join, &context).unwrap();
    assert!((13..=15).contains(&search.tree().unwrap().max_rank()));
    let is_enough = |tree: &TreeContraction, _| tree.max_rank() <= 11;
    let (guide, tree) =
        search.sliced(Vec::new(), is_enough, 1e6, prices::join, &context).unwrap().unwrap();
    assert!(tree.max_rank() <= 11 && guide.slices.len() <= 12, "{:?}", guide.slices);
}
