//! Round trips, and files that pass the checksum but that no writer made.

use rand::Rng;
use rand::seq::index::sample;
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::bits::{Batch, BitVec, Bits};
use crate::circuit::Circuit;
use crate::context::Context;
use crate::contract::{self, Network, Schedule};
use crate::decompose::Strategy;
use crate::diagram::{Dense, Diagram, Factor, Graph};
use crate::error::Error;
use crate::gpu::Bytecode;
use crate::rewrite::Simplified;
use crate::scalar::{Body, Chain, KeptEntries, Lookup, Node, ParametricScalar, Table};
use crate::testing::*;

fn context() -> Context {
    Context::new().unwrap()
}

/// ⟨p|C|0⟩ for `groups` sets of qubits that no gate joins, each with `t_count` T gates.
pub fn circuit_diagram(
    rng: &mut ChaCha8Rng,
    groups: usize,
    qubits: usize,
    t_count: usize,
) -> Diagram {
    let width = groups * qubits;
    let mut circuit = Circuit::new(width).unwrap();
    for (group, at) in itertools::iproduct!(0..groups, 1..=40 * t_count) {
        let clifford = [("h", 1), ("s", 1), ("cx", 2)][rng.random_range(0..3)];
        let (name, arity) = if at % 40 == 0 { ("t", 1) } else { clifford };
        let targets: Vec<_> =
            sample(rng, qubits, arity).iter().map(|q| group * qubits + q).collect();
        circuit.push(name, &[], &targets).unwrap();
    }
    Diagram::from_circuit(&circuit.unitary().unwrap(), &"0".repeat(width), &"?".repeat(width))
        .unwrap()
}

/// A small scalar with every kind of body, and the graph of which it is the cube.
fn of_every_kind(rng: &mut ChaCha8Rng) -> (ParametricScalar, Dense<BitVec>) {
    let phases: Vec<_> = (0..5).map(|_| random_phase(rng, false)).collect();
    let graph: Dense<BitVec> = random_graph(rng, &phases);
    let schedule = |tabulate| Schedule::new(&Network::in_time_order(&graph), tabulate, 12).unwrap();
    let (Schedule { steps, index, .. }, chain) = (schedule(true), schedule(false).convert::<u64>());
    let (entries, exponent) =
        contract::entries(&steps, 0.0, context().path, &context().monitor).unwrap();
    let table = Table { steps, index };
    let chain = Body::Chain(Chain { steps: chain.steps, signs: chain.signs });
    let arguments = (0..PARAMS).map(|param| BitVec::of([param])).collect();
    let bodies = [
        Body::Lookup(Box::new(Lookup {
            table: table.clone(),
            kept: KeptEntries { entries, exponent },
        })),
        Body::Substitute(arguments, Box::new(Node::new(Factor::default(), chain))),
        Body::Sum(vec![
            Node::new(Factor::default(), Body::Table(table)),
            Node::new(Factor::default(), Body::Sum(Vec::new())),
        ]),
    ];
    let parts = bodies.map(|body| Node::new(Factor::default(), body));
    let root = Node::new(Factor::default(), Body::Product(parts.into()));
    (ParametricScalar { num_params: PARAMS, root, inexact_gate: None }, graph)
}

/// A file with the right checksum around any contents.
fn sealed(contents: &[u8]) -> Vec<u8> {
    let mut writer = Writer::new(Kind::Scalar);
    contents.iter().for_each(|&byte| writer.byte(byte));
    writer.finish()
}

#[test]
fn every_kind_of_body_keeps_its_value() {
    for mut rng in seeded(30) {
        let (scalar, graph) = of_every_kind(&mut rng);
        let bytes = scalar.to_bytes(&context()).unwrap();
        let twin = ParametricScalar::from_bytes(&bytes, &context()).unwrap();
        let values = twin.evaluate(Batch::counting(PARAMS).rows(), &context()).unwrap();
        for (row, value) in assignments().zip(values) {
            assert_close(value, brute_force(&graph, &row).powu(3));
        }
    }
}

#[test]
fn a_reduction_comes_back_field_for_field() {
    let shapes = [(1, 6, 30), (1, 70, 16), (3, 12, 9), (1, 20, 14)];
    for (mut rng, (groups, qubits, t_count)) in seeded(4).zip(shapes) {
        let diagram = circuit_diagram(&mut rng, groups, qubits, t_count);
        for strategy in [Strategy::Auto, Strategy::Cats] {
            let scalar = diagram.reduce(strategy, None, &context()).unwrap();
            let bytes = scalar.to_bytes(&context()).unwrap();
            let twin = ParametricScalar::from_bytes(&bytes, &context()).unwrap();
            assert!(format!("{twin:?}") == format!("{scalar:?}"));
        }
    }
}

#[test]
fn whatever_loads_can_be_evaluated_in_every_way() {
    let (context, mut loaded, mut refused) = (context(), 0, 0);
    for mut rng in seeded(40) {
        let scalar = match rng.random() {
            true => of_every_kind(&mut rng).0,
            false => {
                circuit_diagram(&mut rng, 1, 5, 8).reduce(Strategy::Cats, None, &context).unwrap()
            }
        };
        let bytes = scalar.to_bytes(&context).unwrap();
        for _ in 0..150 {
            let mut contents = bytes[HEADER_BYTES..bytes.len() - CHECKSUM_BYTES].to_vec();
            for _ in 0..rng.random_range(1..3) {
                let at = rng.random_range(0..contents.len());
                contents[at] ^= 1 << rng.random_range(0..8);
            }
            let Ok(twin) = ParametricScalar::from_bytes(&sealed(&contents), &context) else {
                refused += 1;
                continue;
            };
            loaded += 1;
            let batch = Batch::from_fn(3, twin.num_params(), |_, _| rng.random());
            assert_eq!(twin.evaluate(batch.rows(), &context).unwrap().len(), 3);
            let program = Bytecode::new(&twin, 16, 1 << 20);
            assert!(program.pieces().iter().all(|piece| program.words(piece).is_ok()));
            if let Ok(exact) = twin.evaluate_exact(batch.rows(), &context) {
                let table = twin.subterms(&context).unwrap();
                assert_eq!(table.evaluate_exact(batch.rows(), &context).unwrap(), exact);
            }
        }
    }
    assert!(loaded > 500 && refused > 500, "{loaded} loaded and {refused} were refused");
}

#[test]
fn nesting_is_refused_before_it_overflows_the_stack() {
    // No parameters and no text, and then sums of one term each.
    let file = sealed(&[&[0, 0][..], &[0, 0, 0, 0, 0, 1].repeat(1_000_000)].concat());
    let thread = std::thread::Builder::new().stack_size(8 << 20);
    let outcome = thread.spawn(move || ParametricScalar::from_bytes(&file, &context()).err());
    let error = outcome.unwrap().join().unwrap().unwrap();
    assert!(error.to_string().contains("too deep"), "{error}");
}

#[test]
fn saving_and_loading_can_be_interrupted() {
    let (scalar, _) = of_every_kind(&mut seeded(1).next().unwrap());
    let (bytes, stopped) = (scalar.to_bytes(&context()).unwrap(), context());
    stopped.monitor.interrupt();
    assert_eq!(scalar.to_bytes(&stopped), Err(Error::Interrupted));
    assert_eq!(ParametricScalar::from_bytes(&bytes, &stopped).err(), Some(Error::Interrupted));
}

#[test]
fn no_byte_can_take_any_other_value() {
    let (scalar, context) = (of_every_kind(&mut seeded(1).next().unwrap()).0, context());
    let bytes = scalar.to_bytes(&context).unwrap();
    for (at, flipped) in itertools::iproduct!(0..bytes.len(), 1..=u8::MAX) {
        let mut altered = bytes.clone();
        altered[at] ^= flipped;
        assert!(ParametricScalar::from_bytes(&altered, &context).is_err(), "{at}, {flipped}");
    }
}

#[test]
fn a_graph_reaches_a_worker_with_its_wires() {
    let wires = |diagram: &Simplified| {
        let Simplified::Dense(graph) = diagram else { panic!("it is small") };
        graph.vertices().ones().map(|v| graph.qubit(v)).collect::<Vec<_>>()
    };
    for mut rng in seeded(3) {
        let diagram = circuit_diagram(&mut rng, 2, 8, 20);
        let sent = diagram.simplified(&Default::default()).unwrap();
        let mut request = Writer::new(Kind::Request);
        request.simplified(&sent);
        let read = |request: &mut Reader| request.simplified(diagram.num_params());
        let received = Reader::open(&request.finish(), Kind::Request, read).unwrap();
        assert!(wires(&sent).iter().any(|&wire| wire > 0));
        assert_eq!(wires(&received), wires(&sent));
    }
}
