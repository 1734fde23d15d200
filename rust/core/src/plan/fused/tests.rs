//! Fused programs against their gates, applied one at a time to a plain list of amplitudes.

use std::sync::Arc;

use num::complex::Complex64;
use rand::Rng;
use rand::seq::index::sample;

use super::Fused;
use crate::bits::Bits;
use crate::context::{Context, Precision, VectorPath};
use crate::dense::{GROUP_QUBITS, StateVector};
use crate::lower::{Block, Matrix, Operation, Program};
use crate::pauli::{Pauli, overlap};
use crate::phase::Phase;
use crate::synthesis::Op;
use crate::testing::seeded;

/// A unitary with no zero entry: phases, the Fourier transform, and more phases.
fn random_block(rng: &mut impl Rng, wires: Vec<u32>) -> Block {
    let num_controls = rng.random_range(wires.len().saturating_sub(5)..wires.len());
    let size = 1usize << (wires.len() - num_controls);
    let phases = Vec::from_iter((0..2 * size).map(|_| Complex64::cis(rng.random_range(0.0..7.0))));
    let entry = |at: usize| {
        let turns = (at / size * (at % size)) as f64 / size as f64;
        let fourier =
            Complex64::from_polar((size as f64).sqrt().recip(), std::f64::consts::TAU * turns);
        phases[at / size] * fourier * phases[size + at % size]
    };
    let matrix = match rng.random() {
        true => Matrix::Diagonal(phases[..size].into()),
        false => Matrix::Dense((0..size * size).map(entry).collect()),
    };
    Block { wires, num_controls, matrix }
}

/// Every other one has mostly diagonal entangling gates, and every third only neighbours'.
fn random_program(rng: &mut impl Rng, case: usize) -> Program {
    let width = 1 + case % 13;
    let input = Bits::of((0..width).filter(|_| rng.random_bool(0.2)));
    let mut program = Program { num_wires: width, input, phase: Phase::T, ..Program::default() };
    for _ in 0..rng.random_range(0..12 * width) {
        let wires = Vec::from_iter(sample(rng, width, width.min(7)).iter().map(|it| it as u32));
        let (a, angle) = (wires[0], Phase::from_radians(rng.random_range(0.0..7.0)));
        let b = if case.is_multiple_of(3) { (a + 1) % width as u32 } else { wires[1 % width] };
        match rng.random_range(0..if width == 1 { 5 } else { 12 }) {
            0 => program.extend([Op::H(a)]),
            1 => program.extend([Op::X(a)]),
            2 => program.extend([Op::Phase(a, angle)]),
            3 | 4 => program.extend([Op::H(a), Op::Phase(a, angle), Op::H(a)]),
            5 => program.extend([Op::Cz(a, b)]),
            6..=9 if case.is_multiple_of(2) => {
                program.extend([Op::Cx(a, b), Op::Phase(b, angle), Op::Cx(a, b)])
            }
            6..=10 => program.extend([Op::Cx(a, b)]),
            _ => {
                let wires = wires[..rng.random_range(1..=wires.len())].to_vec();
                program.operations.push(Operation::Block(Arc::new(random_block(rng, wires))));
            }
        }
    }
    program
}

fn unfused(program: &Program) -> Vec<Complex64> {
    let mut state = vec![Complex64::ZERO; 1 << program.num_wires];
    state[u64::of(program.input.ones()) as usize] = program.phase.exp();
    for operation in &program.operations {
        let bit = |index: usize, wire: u32| index >> wire & 1;
        let image = |index: usize| match *operation {
            Operation::Gate(Op::H(q)) => {
                let sign = 1.0 - 2.0 * bit(index, q) as f64;
                (state[index & !(1 << q)] + sign * state[index | 1 << q]) / 2f64.sqrt()
            }
            Operation::Gate(Op::X(q)) => state[index ^ 1 << q],
            Operation::Gate(Op::Phase(q, angle)) => {
                state[index] * angle.exp().powu(bit(index, q) as u32)
            }
            Operation::Gate(Op::Cx(c, q)) => state[index ^ bit(index, c) << q],
            Operation::Gate(Op::Cz(c, q)) => {
                state[index] * (1.0 - 2.0 * (bit(index, c) * bit(index, q)) as f64)
            }
            Operation::Block(ref block) if block.controls().iter().all(|&c| bit(index, c) == 1) => {
                let targets = || block.targets().iter().copied().enumerate();
                let row: usize = targets().map(|(at, q)| bit(index, q) << at).sum();
                let term = |column: usize| {
                    let flips: usize =
                        targets().map(|(at, q)| bit(row ^ column, at as u32) << q).sum();
                    block.entry(row, column) * state[index ^ flips]
                };
                (0..1 << block.targets().len()).map(term).sum()
            }
            _ => state[index],
        };
        state = (0..state.len()).map(image).collect();
    }
    state
}

/// Calls `check` with a program's fused state, its amplitudes, and the error to allow.
fn for_each_state(cases: usize, mut check: impl FnMut(&StateVector, &[Complex64], f64, &Context)) {
    for (mut rng, case) in seeded(cases as _).zip(0..) {
        let program = random_program(&mut rng, case);
        let expected = unfused(&program);
        for (precision, error) in [(Precision::Double, 1e-13), (Precision::Single, 1e-5)] {
            for path in VectorPath::available() {
                let context = Context { path, ..Context::new().unwrap() };
                let fused = Fused::new(&program, precision, &context.monitor).unwrap();
                check(&fused.run(1.0, &context).unwrap(), &expected, error, &context);
                assert!(fused.width() == 0 || (context.monitor.progress() - 1.0).abs() < 1e-3);
            }
        }
    }
}

#[test]
fn fusion_changes_no_amplitude_in_either_precision_on_any_instruction_set() {
    for_each_state(78, |state, expected, error, context| {
        let squares = expected
            .iter()
            .zip(0..)
            .map(|(z, at): (_, u64)| (state.amplitude(at.ones()) - z).norm_sqr());
        assert!(squares.sum::<f64>().sqrt() < error, "{} on {}", expected.len(), context.path);
    });
}

#[test]
fn marginals_and_expectations_are_sums_over_the_amplitudes() {
    let mut rng = seeded(1).next().unwrap();
    for_each_state(24, |state, expected, error, context| {
        let [asked, values, x, z] = [(); 4].map(|()| rng.random_range(0..expected.len() as u64));
        let all = || expected.iter().zip(0u64..);
        let agreeing = all().filter(|(_, at)| (at ^ values) & asked == 0);
        let probability: f64 = agreeing.map(|(it, _)| it.norm_sqr()).sum();
        assert!((state.probability(asked, values & asked) - probability).abs() < error);

        let paulis =
            [(x, z), (0, z), (x & asked & values, 0)].map(|(x, z)| Pauli { x, z, turns: 1 });
        let wide = paulis.clone().map(|Pauli { x, z, turns }| Pauli {
            x: Bits::of(x.ones()),
            z: Bits::of(z.ones()),
            turns,
        });
        for (found, Pauli { x, z, .. }) in
            state.expectations(&wide, context).unwrap().iter().zip(paulis)
        {
            let sign = |at| if overlap(&z, &at) { -Complex64::I } else { Complex64::I };
            let terms = all().map(|(it, at)| expected[(at ^ x) as usize].conj() * sign(at) * it);
            assert!((found - terms.sum::<Complex64>()).norm() < error);
        }
    });
}

#[test]
fn a_group_and_a_choice_within_it_have_the_probability_of_the_amplitude() {
    const STEPS: u32 = 200;
    for_each_state(9, |state, expected, _, context| {
        let weights = state.group_weights(context).unwrap();
        let (total, mut found) = (weights.iter().sum::<f64>(), vec![0.0; expected.len()]);
        for (group, weight) in weights.iter().enumerate().filter(|it| *it.1 > 0.0) {
            for step in 0..STEPS {
                let index = state.choose(group, f64::from(step) / f64::from(STEPS));
                assert_eq!(index >> GROUP_QUBITS, group);
                found[state.wires(index) as usize] += weight / total / f64::from(STEPS);
            }
        }
        let is_close =
            |(a, b): (&f64, &Complex64)| (a - b.norm_sqr()).abs() < 1.1 / f64::from(STEPS);
        assert!(found.iter().zip(expected).all(is_close));
    });
}
