use num::BigInt;
use rand::Rng;

use super::*;
use crate::bits::{BitVec, Bits};
use crate::context::Monitor;
use crate::context::VectorPath;
use crate::diagram::{Dense, Graph, Sparse};
use crate::number::{Exact, Wide};
use crate::phase::Phase;
use crate::testing::*;

/// A random graph in which two of the vertices are hubs with leaves.
fn with_gadgets<G: Graph + Default>(rng: &mut impl Rng, generic: bool) -> G {
    let mut phases = [(); 8].map(|()| random_phase(rng, generic));
    (phases[2], phases[5]) = (Phase::ZERO, Phase::ZERO);
    let mut graph: G = random_graph(rng, &phases);
    for hub in [2, 5] {
        let leaf = graph.add_vertex(random_phase(rng, generic));
        graph.toggle_edge(hub, leaf);
    }
    graph
}

fn schedules<G: Graph>(graph: &G) -> Vec<Schedule<G::Bits>> {
    let timed = Network::in_time_order(graph);
    let networks = [timed.greedily_ordered(30).unwrap(), timed, Network::with_gadgets_last(graph)];
    let both_ways =
        |network| [true, false].map(|tabulate| Schedule::new(network, tabulate, 30).unwrap());
    networks.iter().flat_map(both_ways).collect()
}

fn position<B: Bits>(schedule: &Schedule<B>, row: &[u64]) -> usize {
    schedule.index.iter().rev().fold(0, |at, parity| 2 * at + usize::from(parity.dot(row)))
}

fn contraction_matches_brute_force<G: Graph + Default>() {
    let (path, monitor) = (VectorPath::chosen().unwrap(), Monitor::default());
    for mut rng in seeded(60) {
        let graph: G = with_gadgets(&mut rng, true);
        for schedule in schedules(&graph) {
            let negated = |at: usize| {
                std::array::from_fn(|row| {
                    schedule.signs.get(at).is_some_and(|sign| sign.dot(&[row as u64]))
                })
            };
            let mut entries = Entries::<{ 1 << PARAMS }>::default();
            entries.run(&schedule.steps, negated, 0.0, path, &monitor).unwrap();
            for (lane, row) in assignments().enumerate() {
                let entry = entries.lane(lane).nth(position(&schedule, &row)).unwrap();
                let found = Wide::new(entry, entries.exponent(lane)).to_complex();
                assert_close(found, brute_force(&graph, &row));
            }
            assert_same_value(
                &unfold::<_, u64>(&schedule.steps, &schedule.index, &schedule.signs),
                &graph,
            );
        }
    }
}

#[test]
fn every_order_matches_brute_force_on_every_graph() {
    contraction_matches_brute_force::<Dense<u64>>();
    contraction_matches_brute_force::<Dense<BitVec>>();
    contraction_matches_brute_force::<Sparse>();
}

#[test]
fn exact_entries_match_brute_force() {
    for mut rng in seeded(20) {
        let graph: Dense<u64> = with_gadgets(&mut rng, false);
        for (schedule, row) in
            itertools::iproduct!(&schedules(&graph), assignments().collect::<Vec<_>>())
        {
            let negated = |at: usize| schedule.signs.get(at).is_some_and(|sign| sign.dot(&row));
            let table = exact_entries::<BigInt>(&schedule.steps, negated, 0.0, &Monitor::default())
                .unwrap();
            let found = Exact::new(table[position(schedule, &row)].clone(), 0);
            assert_close(found.to_wide().to_complex(), brute_force(&graph, &row));
        }
    }
}

#[test]
fn a_shuffled_chain_is_put_back_in_order() {
    let mut graph = Dense::<BitVec>::default();
    (0..200).for_each(|_| _ = graph.add_vertex(Phase::T));
    (0..199).for_each(|at| graph.toggle_edge(at * 73 % 200, (at + 1) * 73 % 200));
    let network = Network::in_time_order(&graph);
    assert!(Schedule::new(&network, false, 20).is_none());
    assert_eq!(
        Schedule::new(&network.greedily_ordered(20).unwrap(), false, 20).unwrap().max_rank(),
        1
    );
}

#[test]
fn thousands_of_steps_stay_in_range() {
    // Each lone spider of phase π/2 gives 1 + i, and (1 + i)^8 = 2^4.
    let mut graph = Dense::<BitVec>::default();
    (0..8000).for_each(|_| _ = graph.add_vertex(Phase::S));
    let schedule = Schedule::new(&Network::in_time_order(&graph), true, 0).unwrap();
    let (table, exponent) =
        entries(&schedule.steps, 0.0, VectorPath::chosen().unwrap(), &Monitor::default()).unwrap();
    assert_eq!(Wide::new(table[0], exponent), Wide::sqrt2_to(8000));
}
