use num::complex::Complex64;
use rand::Rng;
use rand::seq::SliceRandom;

use super::*;
use crate::bits::{Batch, Bits};
use crate::context::Context;
use crate::contract::{Schedule, entries};
use crate::diagram::{Dense, Graph};
use crate::number::{Doubles, Exact, Exactly, Wide};
use crate::testing::{PARAMS, assert_close, brute_force, random_graph, random_phase, seeded};

fn random_topology(rng: &mut impl Rng, leaves: usize) -> Topology {
    let (mut topology, mut roots) = (Topology::default(), Vec::from_iter(0..leaves));
    while roots.len() > 1 {
        roots.shuffle(rng);
        let (a, b) = (roots.pop().unwrap(), roots.pop().unwrap());
        roots.push(topology.join(leaves, a, b));
    }
    topology
}

fn random_tree(rng: &mut impl Rng, size: usize, generic: bool) -> (Dense<BitVec>, TreeContraction) {
    let phases: Vec<_> = (0..size).map(|_| random_phase(rng, generic)).collect();
    let graph: Dense<BitVec> = random_graph(rng, &phases);
    let network = Network::in_time_order(&graph);
    let topology = random_topology(rng, network.len());
    (graph, TreeContraction::new(network, topology, rng.random()).unwrap())
}

fn in_doubles(tree: &TreeContraction, rows: &Batch) -> Vec<Complex64> {
    let finish = |z: Complex64, sqrt2| (Wide::from(z) * Wide::sqrt2_to(sqrt2)).to_complex();
    tree.evaluate(rows.rows(), Doubles, &finish, 1.0, &Context::new().unwrap()).unwrap()
}

#[test]
fn any_tree_gives_the_sum_over_all_assignments() {
    for mut rng in seeded(400) {
        let size = rng.random_range(1..15);
        let (graph, tree) = random_tree(&mut rng, size, true);
        // With few rows some nodes are made for each, and with many all are shared.
        let rows =
            Batch::from_fn(rng.random_range(1..12), PARAMS, |row, bit| (row * 5) >> bit & 1 == 1);
        for (row, found) in rows.rows().iter().zip(in_doubles(&tree, &rows)) {
            assert_close(found, brute_force(&graph, row));
        }
    }
}

#[test]
fn exact_values_are_the_same_integers_along_any_tree() {
    let (rows, context) = (Batch::try_counting(PARAMS).unwrap(), Context::new().unwrap());
    for mut rng in seeded(40) {
        let (graph, tree) = random_tree(&mut rng, 12, false);
        let line = Topology::line(&Vec::from_iter(0..tree.network.len()));
        let line = TreeContraction::new(tree.network.clone(), line, false).unwrap();
        let finish = |value, sqrt2| value * Exact::sqrt2_to(sqrt2);
        let [found, along_line] = [tree, line]
            .map(|each| each.evaluate(rows.rows(), Exactly, &finish, 1.0, &context).unwrap());
        assert_eq!(found, along_line);
        for (row, found) in rows.rows().iter().zip(found) {
            assert_close(found.to_wide().to_complex(), brute_force(&graph, row));
        }
    }
}

#[test]
fn a_join_takes_the_multiplications_that_its_price_counts() {
    for mut rng in seeded(100) {
        let (_, tree) = random_tree(&mut rng, 24, false);
        let shapes = tree.order.iter().filter_map(|&node| tree.compiled()[node].shape);
        for (shape, (size, _)) in shapes.zip(tree.joins(1.0)) {
            assert_eq!(shape.log_multiplications(), size.multiplications);
            assert!(2 * size.multiplications <= size.operands[0] + size.operands[1] + size.result);
        }
    }
}

#[test]
fn large_tables_agree_with_contraction_along_a_line() {
    let context = Context::new().unwrap();
    for mut rng in seeded(6) {
        let (_, tree) = random_tree(&mut rng, 38, true);
        let Schedule { steps, .. } = Schedule::new(&tree.network, false, MAX_RANK).unwrap();
        let (table, exponent) = entries(&steps, 1.0, context.path, &context.monitor).unwrap();
        let found = in_doubles(&tree, &Batch::from_fn(1, PARAMS, |_, _| false))[0];
        assert_close(found / 1e5, Wide::new(table[0], exponent).to_complex() / 1e5);
    }
}

#[test]
fn what_no_parameter_reaches_is_made_once() {
    let mut graph = Dense::<BitVec>::default();
    for v in 0..10 {
        graph.add_vertex(crate::phase::Phase::T);
        (v.max(1) - 1..v).for_each(|w| graph.toggle_edge(v, w));
        graph.add_mask(v, &Bits::of(v.checked_sub(7)));
    }
    let line = Topology::line(&Vec::from_iter(0..10));
    let tree = TreeContraction::new(Network::in_time_order(&graph), line, false).unwrap();
    let runs: Vec<f64> = tree.joins(6.0).map(|join| join.1).collect();
    assert_eq!(runs, [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 2.0, 4.0, 6.0]);
}
