//! Jobs in pieces, against the same jobs whole.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use num::complex::Complex64;
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use super::diagram::Subdiagram;
use super::scalar::Subtree;
use super::values::Workload;
use super::*;
use crate::bits::{Batch, Bits, Rows};
use crate::context::Context;
use crate::context::Monitor;
use crate::decompose::Strategy;
use crate::diagram::{Diagram, Graph, Sparse};
use crate::evaluate::{Cpu, Engine};
use crate::number::Wide;
use crate::phase::Phase;
use crate::rewrite::Simplified;
use crate::store::tests::circuit_diagram;
use crate::testing::*;

/// A time that has even a small job cut as finely as it can be.
const LONG: Workload = Workload { prepare: 0.0, evaluate: 1e10, has_terms: true };

/// Holds up to three requests, and performs each when its answer is asked for.
#[derive(Debug, Default)]
struct Clerk {
    requests: Mutex<VecDeque<Vec<u8>>>,
    performed: AtomicUsize,
}

impl Workers for Clerk {
    fn has_room(&self) -> Result<bool, Error> {
        Ok(self.requests.lock().unwrap().len() < 3)
    }

    fn send(&self, request: Vec<u8>) -> Result<(), Error> {
        self.requests.lock().unwrap().push_back(request);
        Ok(())
    }

    fn receive(&self) -> Result<Option<Vec<u8>>, Error> {
        let request = self.requests.lock().unwrap().pop_front().unwrap();
        self.performed.fetch_add(1, Relaxed);
        perform(&request, Engine { backend: &Cpu, context: &context() }).map(Some)
    }
}

fn context() -> Context {
    Context::new().unwrap()
}

/// Sums of guarded terms, products of sums, and more parameters than a word holds.
fn cases() -> impl Iterator<Item = (Diagram, Batch)> {
    let shapes =
        [(1, 24, 30, 1), (1, 24, 30, 40), (2, 16, 24, 9), (1, 70, 40, 300), (3, 14, 20, 2)];
    seeded(5).zip(shapes).map(|(mut rng, (groups, qubits, t_count, len))| {
        let diagram = circuit_diagram(&mut rng, groups, qubits, t_count);
        let batch = entering_rows(&diagram, len, &mut rng);
        (diagram, batch)
    })
}

/// Random rows, moved to where no guard of the whole diagram makes it zero.
fn entering_rows(diagram: &Diagram, len: usize, rng: &mut ChaCha8Rng) -> Batch {
    let guards = diagram.simplified(&Monitor::default()).unwrap().guards();
    let mut batch = Batch::from_fn(len, diagram.num_params(), |_, _| rng.random());
    for row in batch.iter_mut() {
        for guard in guards.iter().rev() {
            let last = guard.mask.last().unwrap();
            row[last / 64] ^= u64::from(guard.value(row)) << (last % 64);
        }
    }
    batch
}

#[track_caller]
fn assert_exact_values(found: &[Complex64], diagram: &Diagram, rows: Rows) {
    let scalar = diagram.reduce(Strategy::Auto, None, &context()).unwrap();
    let expected = scalar.evaluate_exact(rows, &context()).unwrap().to_complex();
    let scale = expected.iter().map(|z| z.norm()).fold(0.0, f64::max);
    assert!(scale > 0.0 && found.len() == expected.len());
    found.iter().zip(expected).for_each(|(a, b)| assert_close(a / scale, b / scale));
}

#[test]
fn subdiagrams_add_up_to_the_whole_and_so_does_their_progress() {
    let clerk = Clerk::default();
    for (diagram, batch) in cases() {
        let monitor = Monitor::default();
        let whole = diagram.simplified(&monitor).unwrap();
        let root = |rows| Subdiagram::root(&whole, rows, Default::default());
        let found = LONG.spread(root, batch.rows(), Wide::to_complex, 1.0, &clerk, &monitor);
        assert_exact_values(&found.unwrap(), &diagram, batch.rows());
        assert!(monitor.progress() > 0.999);
    }
    assert!(clerk.performed.into_inner() > 40);
}

#[test]
fn subtrees_add_up_to_the_whole() {
    let clerk = Clerk::default();
    for (diagram, batch) in cases() {
        let scalar = diagram.reduce(Strategy::Cats, None, &context()).unwrap();
        let (root, monitor) = (|_| Subtree::root(&scalar), Monitor::default());
        let found = LONG.spread(root, batch.rows(), Wide::to_complex, 1.0, &clerk, &monitor);
        assert_exact_values(&found.unwrap(), &diagram, batch.rows());
    }
    assert!(clerk.performed.into_inner() > 100);
}

#[test]
fn a_reduction_in_pieces_has_the_same_exact_values_with_a_phase_of_an_eighth_of_pi() {
    let clerk = Arc::new(Clerk::default());
    let spread = Context { workers: Some(clerk.clone()), ..context() };
    for (mut diagram, batch) in cases() {
        diagram.scale(-3, Phase::from_half_turns(0.125));
        let batch = batch.rows().select(&[0]);
        let exact = |context| {
            let scalar = reduce(&diagram, Strategy::Cats, None, context).unwrap();
            scalar.evaluate_exact(batch.rows(), context).unwrap()
        };
        assert_eq!(exact(&spread), exact(&context()));
    }
    assert!(clerk.performed.load(Relaxed) > 10);
}

#[test]
fn a_sparse_graph_is_cut_by_rows_and_keeps_a_power_that_no_double_holds() {
    for mut rng in seeded(10) {
        let phases: Vec<_> = (0..10).map(|_| random_phase(&mut rng, true)).collect();
        let graph: Sparse = random_graph(&mut rng, &phases);
        let mut tiny = graph.clone();
        tiny.factor_mut().scale(-9000, Phase::ZERO);
        let (whole, clerk) = (Simplified::Sparse(Box::new(tiny)), Clerk::default());
        let batch = Batch::from_fn(12, PARAMS, |_, _| rng.random());
        let restore = |value: Wide| (value * Wide::sqrt2_to(9000)).to_complex();
        let root = |rows| Subdiagram::root(&whole, rows, Default::default());
        let chain = Workload { has_terms: false, ..LONG };
        let found = chain.spread(root, batch.rows(), restore, 1.0, &clerk, &Monitor::default());
        for (row, value) in batch.rows().iter().zip(found.unwrap()) {
            assert_close(value, brute_force(&graph, row));
        }
        assert_eq!(clerk.performed.into_inner(), 12);
    }
}
