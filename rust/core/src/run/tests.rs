//! Reductions and every way of evaluating them, against brute force and against each other.

use rand::Rng;
use rand_chacha::ChaCha8Rng;

use num::complex::Complex64;

use crate::bits::Rows;
use crate::bits::{Batch, BitVec, Bits};
use crate::context::Context;
use crate::context::VectorPath;
use crate::decompose::Strategy;
use crate::diagram::{Dense, Diagram, Graph, Sparse};
use crate::error::Error;
use crate::evaluate::{Cpu, Engine};
use crate::number::Wide;
use crate::phase::Phase;
use crate::plan::Reduction;
use crate::testing::*;

fn context() -> Context {
    Context::new().unwrap()
}

fn diagram_of(graph: &Dense<BitVec>, num_params: usize) -> Diagram {
    Diagram { graph: Sparse::copy_of(graph), num_params, ..Diagram::default() }
}

/// Mostly non-Clifford spiders, and some hubs on a few of them, with masks over `params` parameters.
fn hard_graph(
    rng: &mut ChaCha8Rng,
    spiders: usize,
    hubs: usize,
    params: usize,
    generic: bool,
) -> Dense<BitVec> {
    let mut phase = || match random_phase(rng, generic) {
        phase if phase.is_clifford() => phase + Phase::T,
        phase => phase,
    };
    let phases: Vec<_> = (0..spiders).map(|_| phase()).collect();
    let mut graph: Dense<BitVec> = random_graph(rng, &phases);
    for _ in 0..hubs {
        let hub = graph.add_vertex(Phase::PI.times(rng.random()));
        (0..rng.random_range(2..8))
            .for_each(|_| graph.toggle_edge(hub, rng.random_range(0..spiders)));
    }
    for v in 0..spiders + hubs {
        if rng.random_bool(if v < spiders { 0.9 } else { 0.5 }) {
            graph.add_mask(v, &Bits::of((0..params).filter(|_| rng.random())));
        }
    }
    graph
}

fn random_batch(rng: &mut ChaCha8Rng, len: usize, width: usize) -> Batch {
    Batch::from_fn(len, width, |_, _| rng.random())
}

/// Equal to ten digits of the largest value.
#[track_caller]
fn assert_all_close(found: &[Complex64], expected: &[Complex64]) {
    assert_eq!(found.len(), expected.len());
    let scale = expected.iter().map(|z| z.norm()).fold(1.0, f64::max);
    found.iter().zip(expected).for_each(|(a, b)| assert_close(a / scale, b / scale));
}

fn streamed(diagram: &Diagram, rows: Rows) -> Vec<Complex64> {
    let context = context();
    let mut reduction = Reduction::for_rows(
        diagram.simplified(&context.monitor).unwrap(),
        rows,
        Default::default(),
    );
    reduction
        .evaluate(rows, &Wide::to_complex, 1.0, Engine { backend: &Cpu, context: &context })
        .unwrap()
}

#[test]
fn every_strategy_matches_brute_force() {
    for mut rng in seeded(40) {
        let (hubs, generic) = (rng.random_range(0..4), rng.random_bool(0.3));
        let graph = hard_graph(&mut rng, 16 - hubs, hubs, 16, generic);
        let (diagram, batch) = (diagram_of(&graph, 16), random_batch(&mut rng, 5, 16));
        let rows = batch.rows();
        let expected: Vec<_> = rows.iter().map(|row| brute_force(&graph, row)).collect();
        assert_all_close(&streamed(&diagram, rows), &expected);
        for strategy in [Strategy::Auto, Strategy::Cats, Strategy::Bss] {
            let scalar = diagram.reduce(strategy, None, &context()).unwrap();
            assert_all_close(&scalar.evaluate(rows, &context()).unwrap(), &expected);
            if !generic {
                let exact = scalar.evaluate_exact(rows, &context()).unwrap();
                assert_all_close(&exact.to_complex(), &expected);
                let table = scalar.subterms(&context()).unwrap();
                assert_eq!(table.evaluate_exact(rows, &context()).unwrap(), exact);
            }
        }
    }
}

#[test]
fn every_vector_path_matches_the_exact_values_around_each_lane_width() {
    let sizes =
        [0, 1, 3, 4, 5, 7, 8, 9, 63, 64, 65, 127, 128, 129, 255, 256, 257, 511, 512, 513, 1025];
    for (mut rng, params) in seeded(6).zip([PARAMS, 63, 64, 65, 129, 1000]) {
        let diagram = diagram_of(&hard_graph(&mut rng, 21, 3, params, false), params);
        let batch = random_batch(&mut rng, 1025, params);
        let scalar = diagram.reduce(Strategy::Auto, None, &context()).unwrap();
        let expected = scalar.evaluate_exact(batch.rows(), &context()).unwrap().to_complex();
        assert!(expected.iter().any(|z| z.norm() > 1.0));
        for (path, len) in itertools::iproduct!(VectorPath::available(), sizes) {
            let head = batch.rows().select(&(0..len).collect::<Vec<_>>());
            let found = scalar.evaluate(head.rows(), &Context { path, ..context() }).unwrap();
            assert_all_close(&found, &expected[..len]);
        }
    }
}

#[test]
fn streaming_a_large_graph_matches_its_kept_scalar_at_any_thread_count() {
    for (mut rng, len) in seeded(6).zip([1, 2, 7, 100, 600, 3000]) {
        let diagram = diagram_of(&hard_graph(&mut rng, 47, 14, 70, false), 70);
        let batch = random_batch(&mut rng, len, 70);
        let on_threads = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| streamed(&diagram, batch.rows()))
        };
        let found = on_threads(1);
        assert_eq!(found, on_threads(3));
        let scalar = diagram.reduce(Strategy::Auto, None, &context()).unwrap();
        assert_all_close(&found, &scalar.evaluate(batch.rows(), &context()).unwrap());
    }
}

#[test]
fn max_terms_is_an_exact_bound() {
    let mut rng = seeded(1).next().unwrap();
    let diagram = diagram_of(&hard_graph(&mut rng, 20, 0, PARAMS, false), PARAMS);
    let reduce = |max_terms| diagram.reduce(Strategy::Bss, max_terms, &context());
    let terms = reduce(None).unwrap().num_terms();
    assert!(reduce(Some(terms)).is_ok());
    for fewer in [terms - 1, 1, 0] {
        assert!(matches!(reduce(Some(fewer)), Err(Error::TooExpensive(_))));
    }
}
