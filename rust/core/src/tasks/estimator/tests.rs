//! Each method by itself, against the amplitudes of the bound circuit.

use num::complex::Complex64;
use rand::Rng;
use rand::seq::index;

use super::*;
use crate::bits::Batch;
use crate::circuit::{Formula, GATES};
use crate::testing::seeded;

const QUBITS: usize = 6;

/// Each gate of the table in turn, with most angles a multiple of one of two symbols.
fn random_circuit(rng: &mut impl Rng, gates: usize) -> Circuit {
    let mut circuit = Circuit::new(QUBITS).unwrap();
    let symbols = ["a", "b"].map(|name| Formula::symbol(name).unwrap());
    circuit.push_symbolic("r", &symbols, &[0], 0).unwrap();
    for _ in 0..gates {
        let gate = &GATES[rng.random_range(0..GATES.len())];
        let angle = |_| match rng.random_range(0..5) {
            4 => Formula::from([0.3, std::f64::consts::PI][rng.random_range(0..2)]),
            at => symbols[at % 2].combine("*", &[1.0, -2.0][at / 2].into()).unwrap(),
        };
        let angles = Vec::from_iter((0..gate.num_angles()).map(angle));
        let controls = usize::from(rng.random_bool(0.1));
        let qubits = index::sample(rng, QUBITS, gate.num_qubits().unwrap_or(4) + controls);
        circuit.push_symbolic(gate.name(), &angles, &qubits.into_vec(), controls).unwrap();
    }
    circuit
}

fn exact(circuit: &Circuit, terms: &[PauliTerm], [a, b]: [f64; 2]) -> f64 {
    let start = (0..1 << QUBITS).map(|at| Complex64::from(f64::from(at == 0))).collect();
    let state = circuit.bind(&[("a", a), ("b", b)]).unwrap().unitary().unwrap().apply(start);
    let expect = |(coefficient, Pauli { x, z, turns }): &PauliTerm| {
        let term = |at: usize| {
            let sign = if z.dot(&[at as u64]) { -1.0 } else { 1.0 };
            state[at ^ x.word(0) as usize].conj() * state[at] * sign
        };
        let sum: Complex64 = (0..1 << QUBITS).map(term).sum();
        (sum * Complex64::I.powu((*turns).into())).re * coefficient
    };
    terms.iter().map(expect).sum()
}

#[test]
fn every_method_gives_the_energy_and_its_gradient() {
    let (context, zeros) = (Context::new().unwrap(), Batch::zeros(1, QUBITS));
    for (mut rng, case) in seeded(24).zip(0..) {
        let circuit = random_circuit(&mut rng, 2 + case / 2);
        let term = |_| {
            let letter = |qubit| (qubit, b"IIIXYZZ"[rng.random_range(0..7)] as char);
            let letters = (0..QUBITS).map(letter).collect();
            (rng.random_range(-1.0..1.0), letters)
        };
        let terms = Vec::from_iter((0..6).map(term).chain([(0.5, vec![]), (0.7, vec![(0, 'Z')])]));
        let mut estimator = Estimator::new(&circuit, zeros.rows(), &terms, &context).unwrap();
        let terms = collect_terms(&terms, QUBITS).unwrap();
        let program =
            circuit.lower_with_symbols(Lowering::Gates(circuit.scratch_strategies().0)).unwrap();
        let program = Arc::new(program);
        let request = Request { usage: Usage::Repeatedly, ..Request::new(&context) };
        let candidates = [
            vector::candidate(&program, &terms, &context),
            trees::candidate("", &program, terms.chunks(1).collect(), request),
            trees::candidate("", &program, vec![&terms], request),
            fused::candidate(&program, &terms, request).unwrap(),
        ];
        for candidate in candidates {
            let mut choice = choose([candidate], request).unwrap();
            choice.plan_mut().unwrap().compile().unwrap();
            estimator.work = Work { cost: choice.cost(), choice };
            for [a, b] in [[rng.random_range(-9.0..9.0), 2.3], [0.0, std::f64::consts::FRAC_PI_2]] {
                let (energy, step) = (|a, b| exact(&circuit, &terms, [a, b]), 1e-5);
                let by_a = (energy(a + step, b) - energy(a - step, b)) / (2.0 * step);
                let by_b = (energy(a, b + step) - energy(a, b - step)) / (2.0 * step);
                let found = estimator.gradients(&[a, b], 1, &context).unwrap();
                assert!((found[0] - energy(a, b)).abs() < 1e-12, "{circuit}");
                let alone = estimator.energies(&[a, b], 1, &context).unwrap();
                assert!((alone[0] - energy(a, b)).abs() < 1e-12, "{circuit}");
                assert!((found[1] - by_a).abs() + (found[2] - by_b).abs() < 1e-6, "{circuit}");
            }
        }
    }
}
