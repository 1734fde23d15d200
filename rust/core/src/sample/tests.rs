use std::collections::BTreeMap;
use std::fmt::Write;

use itertools::Itertools;
use num::complex::Complex64;
use rand::Rng;
use rand::seq::{IndexedRandom, index};

use super::candidates::Approach;
use super::*;

use crate::circuit::{Action, Circuit, Condition};
use crate::context::Context;
use crate::evaluate::{Cpu, Engine};
use crate::testing::seeded;

const WIDTH: usize = 3;

/// One history of a circuit. The squared norm of its state is its probability.
#[derive(Clone)]
struct Branch {
    state: Vec<Complex64>,
    clbits: u64,
    /// Whether each open block runs.
    runs: Vec<bool>,
}

impl Branch {
    fn gate(mut self, add: impl FnOnce(&mut Circuit)) -> Self {
        let mut circuit = Circuit::new(WIDTH).unwrap();
        add(&mut circuit);
        self.state = circuit.unitary().unwrap().apply(self.state);
        self
    }

    fn pauli(self, letter: char, qubit: u32) -> Self {
        let name = if letter == 'I' { "id".into() } else { letter.to_string() };
        self.gate(|circuit| circuit.push(&name, &[], &[qubit as usize]).unwrap())
    }

    fn scaled(mut self, factor: impl Fn(usize) -> f64) -> Self {
        self.state.iter_mut().enumerate().for_each(|(x, amplitude)| *amplitude *= factor(x));
        self
    }

    fn projected(&self, qubit: u32, value: bool) -> Self {
        self.clone().scaled(|x| f64::from((x >> qubit & 1 == 1) == value))
    }

    fn written(mut self, clbit: u32, value: bool) -> Self {
        self.clbits = self.clbits & !(1 << clbit) | u64::from(value) << clbit;
        self
    }

    fn holds(&self, condition: &Condition) -> bool {
        match condition {
            Condition::Equals { clbits, value } => {
                let bits = clbits.iter().rev().map(|clbit| self.clbits >> clbit & 1);
                *value == bits.fold(0, |number, bit| 2 * number + bit).into()
            }
            Condition::Not(inner) => !self.holds(inner),
            Condition::All(parts) => parts.iter().all(|part| self.holds(part)),
            Condition::Any(parts) => parts.iter().any(|part| self.holds(part)),
        }
    }

    fn follow(mut self, action: Action, qubits: &[u32]) -> Vec<Self> {
        match action {
            Action::If(condition) => self.runs.push(self.holds(condition)),
            Action::Else => *self.runs.last_mut().unwrap() ^= true,
            Action::EndIf => _ = self.runs.pop(),
            _ if self.runs.contains(&false) => {}
            Action::Gate { gate, angles, .. } => {
                let qubits: Vec<_> = qubits.iter().map(|&qubit| qubit as usize).collect();
                self = self.gate(|circuit| circuit.push(gate.name(), angles, &qubits).unwrap());
            }
            Action::Set { clbit, value } => self = self.written(clbit, value),
            Action::Measure { clbit } => {
                return [false, true]
                    .map(|v| self.projected(qubits[0], v).written(clbit, v))
                    .into();
            }
            Action::Reset => {
                let [zero, one] = [false, true].map(|value| self.projected(qubits[0], value));
                return vec![zero, one.pauli('X', qubits[0])];
            }
            Action::Noise { channel, clbit } => {
                let hit = |(probability, letters): (f64, &str)| {
                    let mut branch = self.clone().scaled(|_| probability.sqrt());
                    branch.clbits ^= clbit.map_or(0, |clbit| 1 << clbit);
                    letters.chars().zip(qubits).fold(branch, |b, (letter, &q)| b.pauli(letter, q))
                };
                let quiet = 1.0 - channel.errors().map(|error| error.0).sum::<f64>();
                let spared = self.clone().scaled(|_| quiet.max(0.0).sqrt());
                return channel.errors().map(hit).chain([spared]).collect();
            }
        }
        vec![self]
    }

    fn probability(&self) -> f64 {
        self.state.iter().map(Complex64::norm_sqr).sum()
    }
}

/// The distribution of the classical bits, from following every history with a state vector.
fn exact(circuit: &Circuit) -> BTreeMap<u64, f64> {
    let state = (0..1 << WIDTH).map(|x| f64::from(x == 0).into()).collect();
    let mut branches = vec![Branch { state, clbits: 0, runs: Vec::new() }];
    for step in circuit.instructions() {
        let next = branches.into_iter().flat_map(|branch| branch.follow(step.action, step.qubits));
        branches = next.filter(|branch| branch.probability() > 1e-20).collect();
    }
    let mut distribution = BTreeMap::new();
    branches.iter().for_each(|b| *distribution.entry(b.clbits).or_default() += b.probability());
    distribution
}

/// Each route, and each way to make a model.
const EVERY_APPROACH: [&[Approach]; 8] = [
    &[Approach::Components, Approach::Cancelling],
    &[Approach::Components, Approach::Forward],
    &[Approach::ComponentsOfAllWires, Approach::Forward],
    &[Approach::GateOrder],
    &[Approach::TreeNetwork],
    &[Approach::Components, Approach::Gates],
    &[Approach::Components, Approach::Gates, Approach::ListedStart],
    &[Approach::Components, Approach::Marginals],
];

/// The shots of calls of these sizes.
fn draw(
    circuit: &Circuit,
    outputs: Outputs,
    approaches: &'static [Approach],
    calls: &[u64],
) -> Vec<u64> {
    let engine = Engine { backend: &Cpu, context: &Context::new().unwrap() };
    let input = Batch::zeros(1, circuit.num_qubits());
    let mut sampler =
        Sampler::by_approaches(circuit, input.rows(), outputs, approaches, None, 7, engine)
            .unwrap();
    let (mut words, mut first) = (Vec::new(), 0);
    for count in calls {
        words.extend(sampler.sample(first..first + count, engine).unwrap().rows.rows().words());
        first += count;
    }
    words
}

/// No outcome is impossible, none is far from its mean, and the χ² of all is not too high.
fn assert_fits(shots: &[u64], expected: &BTreeMap<u64, f64>, what: &str) {
    let counts = shots.iter().counts();
    assert!(counts.keys().all(|shot| expected.get(shot) > Some(&1e-20)), "{what}");
    let (mut chi_squared, mut cells) = (0.0, 0.0f64);
    for (outcome, probability) in expected {
        let (found, mean) =
            (counts.get(outcome).map_or(0.0, |&n| n as f64), probability * shots.len() as f64);
        assert!((found - mean).abs() < 5.5 * mean.sqrt() + 4.0, "{what}");
        if mean > 5.0 {
            (chi_squared, cells) = (chi_squared + (found - mean).powi(2) / mean, cells + 1.0);
        }
    }
    assert!(chi_squared < cells + 5.0 * (2.0 * cells).sqrt() + 15.0, "{what}");
}

fn assert_follows_every_history(circuit: &Circuit) {
    let expected = exact(circuit);
    for approaches in EVERY_APPROACH {
        // A tree is made again for each set of errors.
        let count = if approaches == [Approach::TreeNetwork] { 600 } else { 6000 };
        let shots = draw(circuit, Outputs::Measurements, approaches, &[count]);
        assert_fits(&shots, &expected, &format!("{approaches:?}\n{circuit}"));
    }
}

/// Random gates on qubits that are at most `reach` apart.
fn random_unitary(rng: &mut impl Rng, width: usize, reach: usize, gates: usize) -> Circuit {
    let mut circuit = Circuit::new(width).unwrap();
    let names = ["h", "s", "t", "rx", "ry", "cx", "cz", "rzz", "cp", "ccx"];
    for _ in 0..gates {
        let gate = rng.random_range(0..names.len());
        let angles = [rng.random_range(-3.0..3.0)];
        let first = rng.random_range(0..width - reach);
        let qubits = index::sample(rng, reach + 1, [1, 1, 1, 1, 1, 2, 2, 2, 2, 3][gate]);
        let angles = &angles[..usize::from([3, 4, 7, 8].contains(&gate))];
        circuit.push(names[gate], angles, &qubits.iter().map(|q| first + q).collect_vec()).unwrap();
    }
    circuit
}

/// The distribution of some qubits, from a state vector.
fn marginal(circuit: &Circuit, qubits: &[usize]) -> BTreeMap<u64, f64> {
    let mut distribution = BTreeMap::new();
    for (x, amplitude) in circuit.unitary().unwrap().apply(vec![Complex64::ONE]).iter().enumerate()
    {
        let bits = qubits.iter().rev().fold(0, |bits, qubit| 2 * bits + (x >> qubit & 1) as u64);
        *distribution.entry(bits).or_default() += amplitude.norm_sqr();
    }
    distribution
}

#[test]
fn unitary_circuits_follow_their_state_vectors() {
    for mut rng in seeded(40) {
        let (reach, gates) = (rng.random_range(2..8), rng.random_range(5..50));
        let circuit = random_unitary(&mut rng, 8, reach, gates);
        let asked = rng.random_range(2..=8);
        let qubits = index::sample(&mut rng, 8, asked).into_vec();
        let expected = marginal(&circuit, &qubits);
        for approaches in EVERY_APPROACH.into_iter().chain([&[Approach::WholeDiagram][..]]) {
            let shots = draw(&circuit, Outputs::Qubits(&qubits), approaches, &[4000]);
            assert_fits(&shots, &expected, &format!("{approaches:?} {qubits:?}\n{circuit}"));
        }
    }
}

#[test]
fn a_table_too_wide_for_the_cache_follows_its_state_vector() {
    for mut rng in seeded(1) {
        let (mut circuit, qubits) = (random_unitary(&mut rng, 17, 16, 120), Vec::from_iter(0..17));
        for qubit in 0..64 {
            circuit.push("ry", &[0.3], &[qubit % 17]).unwrap();
            circuit.push("cx", &[], &[qubit % 17, (qubit + 1 + qubit / 17 * 3) % 17]).unwrap();
        }
        let shots = draw(&circuit, Outputs::Qubits(&qubits), &[Approach::GateOrder], &[20_000]);
        for first in [0, 8] {
            let byte = shots.iter().map(|shot| shot >> first & 255).collect_vec();
            assert_fits(&byte, &marginal(&circuit, &qubits[first..][..8]), &circuit.to_string());
        }
    }
}

/// Writes one of the templates, with different qubits for `a`, `b` and `c`.
fn random_line(rng: &mut impl Rng, templates: &[&str], text: &mut String) {
    let line = templates.choose(rng).unwrap().to_string();
    let qubits = index::sample(rng, WIDTH, WIDTH).into_iter().zip(["$a", "$b", "$c"]);
    let line = qubits.fold(line, |line, (qubit, name)| line.replace(name, &qubit.to_string()));
    writeln!(text, "{line}").unwrap();
}

#[test]
fn noisy_circuits_follow_every_history() {
    let gates = [
        "H $a",
        "H $a",
        "S $a",
        "T $a",
        "T_DAG $a",
        "CX $a $b",
        "CZ $a $b",
        "SQRT_X $a",
        "Y $a",
        "R_X(0.3) $a",
        "TPP Y$a*X$b",
        "R_Y(0.2) $a",
    ];
    let others = [
        "MX $a",
        "MR(0.1) !$a",
        "MPP Y$a*Z$b",
        "RY $a",
        "CY rec[-1] $a",
        "X_ERROR(0.2) $a",
        "Z_ERROR(0.9) $a",
        "DEPOLARIZE1(0.3) $a",
        "E(0.3) X$a Y$b",
        "HERALDED_ERASE(0.2) $a",
    ];
    for mut rng in seeded(80) {
        let mut text = String::from("I 2\nMPAD(0.25) 1\n");
        for _ in 0..5 {
            (0..rng.random_range(0..7)).for_each(|_| random_line(&mut rng, &gates, &mut text));
            random_line(&mut rng, &others, &mut text);
        }
        random_line(&mut rng, &["M $a", "MY $a $b", "M 0 1 2"], &mut text);
        assert_follows_every_history(&Circuit::from_stim(&text).unwrap());
    }
}

#[test]
fn dynamic_circuits_follow_every_history() {
    let conditions = [
        "",
        "",
        "",
        "if (c[$a])",
        "if (c == 2)",
        "if (c[0:1] != 1)",
        "if (c[$a] || !c[$b])",
        "if (c == 8)",
        "if (c[$a]) if (c[$b] == 0)",
        "if (c[$a] && c[$b]) h q[$c]; else",
    ];
    let actions = [
        "h q[$a];",
        "s q[$a];",
        "y q[$a];",
        "ry(0.7) q[$a];",
        "cx q[$a], q[$b];",
        "reset q[$a];",
        "c[$b] = measure q[$a];",
        "box { c[$b] = measure q[$a]; sx q[$c]; }",
    ];
    for mut rng in seeded(30) {
        let mut text = String::from("qubit[3] q; bit[3] c; rx(1) q; c[0:1] = measure q[0:1]; h q;");
        for _ in 0..6 {
            random_line(&mut rng, &conditions, &mut text);
            random_line(&mut rng, &actions, &mut text);
        }
        random_line(&mut rng, &["c[$a] = measure q[$b];", "c = measure q;"], &mut text);
        assert_follows_every_history(&Circuit::from_qasm(&text).unwrap());
    }
}

#[test]
fn postselection_drops_just_the_shots_that_fire() {
    let text = "RX 0 1 2\nT 0 1\nDEPOLARIZE1(0.2) 0 1 2\nCX 0 1\nT 0 1\nMX 0 1 2
        DETECTOR rec[-1]\nDETECTOR rec[-2]\nDETECTOR rec[-3]";
    let circuit = Circuit::from_stim(text).unwrap();
    for approaches in EVERY_APPROACH {
        let draw = |postselect| {
            draw(
                &circuit,
                Outputs::Detectors { raw: true, postselect },
                approaches,
                &[100, 0, 20_000],
            )
        };
        let passing: Vec<u64> = draw(&[]).into_iter().filter(|shot| shot & 0b101 == 0).collect();
        assert!((1000..19_000).contains(&passing.len()));
        assert_eq!(draw(&[2, 0, 2]), passing, "{approaches:?}");
    }
}

#[test]
fn a_shot_is_the_same_whichever_others_it_is_drawn_with() {
    let text =
        "R_X(0.3) 0 1 2\nDEPOLARIZE1(0.1) 0 1 2\nCX 0 1 1 2\nT 0 1 2\n".repeat(4) + "MX 0 1 2";
    let circuit = Circuit::from_stim(&text).unwrap();
    for approaches in EVERY_APPROACH {
        let draw = |calls| draw(&circuit, Outputs::Measurements, approaches, calls);
        assert_eq!(draw(&[100; 20]), draw(&[2000]), "{approaches:?}");
    }
}

/// Each round turns a qubit by ±θ about X, where an error of rate p flips the sign for good. The mean
/// of e^(i·sum) follows a chain of two states.
#[test]
fn signs_survive_a_long_program() {
    let (rounds, theta, p) = (1500, 0.002, 0.001);
    let round =
        format!("R_X({}) 0\nZ_ERROR({p}) 0\nX_ERROR(0.5) 1\nMR 1\n", theta / std::f64::consts::PI);
    let circuit = Circuit::from_stim(&format!("REPEAT {rounds} {{\n{round}}}")).unwrap();
    let mut means = [Complex64::ONE, Complex64::ZERO];
    for _ in 0..rounds {
        let [a, b] = [means[0] * Complex64::cis(theta), means[1] * Complex64::cis(-theta)];
        means = [a * (1.0 - p) + b * p, b * (1.0 - p) + a * p];
    }
    let one = (1.0 - (means[0] + means[1]).re) / 2.0;
    let shots = draw(&circuit, Outputs::Qubits(&[0]), &[Approach::GateOrder], &[4000]);
    assert_fits(&shots, &BTreeMap::from([(0, 1.0 - one), (1, one)]), "");
}

/// T gates on all seven parities of three qubits are a CCZ times a Clifford gate, so twice they
/// cancel. Then some are left out, and other rotations come before, between and after.
#[test]
fn t_gates_that_cancel_follow_every_history() {
    let ccz = |rng: &mut dyn rand::RngCore, gaps: f64| {
        let axes = ["Z0", "Z1", "Z2", "Z0*Z1", "Z0*Z2", "Z1*Z2", "Z0*Z1*Z2"];
        let gate = |axis| match rng.random_bool(gaps) {
            true => String::new(),
            false => format!("{} {axis}\n", ["TPP", "TPP_DAG"].choose(rng).unwrap()),
        };
        axes.map(gate).concat()
    };
    let others = ["", "", "R_Z(0.2) $a", "R_X(0.3) $a\nZ_ERROR(0.2) $a", "TPP Y$a*X$b"];
    for (at, mut rng) in seeded(90).enumerate() {
        let (gaps, others) = if at < 15 { (0.0, &others[..1]) } else { (0.15, &others[..]) };
        let mut text = String::from("RX 0 1 2\n");
        random_line(&mut rng, others, &mut text);
        text += &format!("X_ERROR(0.2) 0\n{}", ccz(&mut rng, gaps));
        random_line(&mut rng, others, &mut text);
        random_line(&mut rng, &["X_ERROR(0.3) 0 1 2"], &mut text);
        random_line(&mut rng, &["CX $a $b", "S $a", "CZ $a $b"], &mut text);
        text += &ccz(&mut rng, gaps);
        random_line(&mut rng, others, &mut text);
        let ends = ["MX 0 1 2", "MX $a", "MY $a\nMX $b", "MPP X$a*Y$b Z$a*Z$b X$c"];
        random_line(&mut rng, &ends, &mut text);
        let circuit = Circuit::from_stim(&text).unwrap();
        let shots = draw(
            &circuit,
            Outputs::Measurements,
            &[Approach::Components, Approach::Cancelling],
            &[6000],
        );
        assert_fits(&shots, &exact(&circuit), &text);
    }
}

/// Many commuting T gates whose cubic form may be anything, seen by some of the qubits.
#[test]
fn any_commuting_t_gates_follow_their_state_vectors() {
    for mut rng in seeded(40) {
        let mut circuit = Circuit::new(8).unwrap();
        (0..8).for_each(|qubit| circuit.push("h", &[], &[qubit]).unwrap());
        for _ in 0..rng.random_range(4..40) {
            let (name, count) =
                *[("t", 1), ("cx", 2), ("cx", 2), ("cz", 2)].choose(&mut rng).unwrap();
            circuit.push(name, &[], &index::sample(&mut rng, 8, count).into_vec()).unwrap();
        }
        (0..8).for_each(|qubit| circuit.push("h", &[], &[qubit]).unwrap());
        let asked = rng.random_range(1..=8);
        let qubits = index::sample(&mut rng, 8, asked).into_vec();
        let shots = draw(
            &circuit,
            Outputs::Qubits(&qubits),
            &[Approach::Components, Approach::Cancelling],
            &[3000],
        );
        assert_fits(&shots, &marginal(&circuit, &qubits), &format!("{qubits:?}\n{circuit}"));
    }
}
