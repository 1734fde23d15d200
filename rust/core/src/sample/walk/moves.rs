//! The two ways to draw a component's measurements with diagrams.
//!
//! Both keep a *string* of bits and take a series of moves. A move offers to flip some bits of the
//! string, and a diagram weighs the choices. Any run of moves can be taken in one stage, among all
//! sums of their flips and by the diagram of the last. The parameters are the sign bits, and then
//! the string.

use std::sync::Arc;

use super::paths::{PathOperator, path_sum};
use super::signs::Signs;
use crate::bits::{BitVec, Bits, Parity, SparseBits};
use crate::diagram::{Dense, Terminal};
use crate::lower::Component;
use crate::pauli::{Frame, Pauli, overlap};
use crate::phase::Phase;
use crate::synthesis::Op;

pub struct Walk {
    component: Arc<Component>,
    /// The Paulis of its measurements and of its rotations. Gate by gate, they are in the basis of
    /// the string.
    measured: Vec<Pauli<BitVec>>,
    turned: Vec<Pauli<BitVec>>,
    pub signs: Signs,
    /// For each move, the bits of the string that it flips.
    pub moves: Vec<BitVec>,
    /// For each bit of the string, the outputs that it flips.
    pub outputs: Vec<SparseBits>,
    /// The outputs that the string of zeros flips.
    pub origin: SparseBits,
    /// The bits that start at random. The others start at zero.
    pub random: BitVec,
    is_amplitude: bool,
}

impl Walk {
    /// The string is the measurements. Move k draws measurement k, by the probability of the first k + 1.
    pub fn marginals(component: Arc<Component>, signs: Signs) -> Self {
        let moves =
            (0..component.measurements.len()).map(|measurement| Bits::of([measurement])).collect();
        let outputs =
            component.measurements.iter().map(|measurement| measurement.outputs.clone()).collect();
        let (origin, random) = Default::default();
        let [measured, turned] = paulis(&component);
        Self {
            component,
            measured,
            turned,
            signs,
            moves,
            outputs,
            origin,
            random,
            is_amplitude: false,
        }
    }

    /// The string is a measurement of each qubit in X or in Z, which settles the measurements. Move j
    /// flips what rotation j does, by the amplitude just after that rotation.
    pub fn gates(component: Arc<Component>, signs: Signs) -> Self {
        let Component { width, measurements, .. } = &*component;
        let mut frame = Frame::of(*width, &Vec::from_iter(paulis(&component).iter().flatten()));
        let in_x = align(&mut frame, measurements.len());
        let mut measured = frame.paulis();
        let turned = measured.split_off(measurements.len());

        let (mut outputs, mut origin) =
            (vec![SparseBits::default(); *width], SparseBits::default());
        for (pauli, measurement) in measured.iter().zip(measurements) {
            pauli.qubits().for_each(|qubit| outputs[qubit].xor(&measurement.outputs));
            if pauli.turns == 2 {
                origin.xor(&measurement.outputs);
            }
        }
        let moves = turned.iter().map(|p| p.z.and(&in_x).plus(&p.x.minus(&in_x))).collect();
        Self {
            component,
            measured,
            turned,
            signs,
            moves,
            outputs,
            origin,
            random: in_x,
            is_amplitude: true,
        }
    }

    /// The sign bits and the bits of the string.
    pub fn num_params(&self) -> usize {
        self.signs.len() + self.outputs.len()
    }

    /// Gate by gate: the angle of a rotation, and its axis on the parameters.
    pub fn rotation(&self, at: usize) -> (Phase, Pauli<BitVec>) {
        let Pauli { x, z, turns } = &self.turned[at];
        // A Hadamard on each qubit that is measured in X.
        let exchanged = x.plus(z).and(&self.random);
        let turns = (turns + 2 * u8::from(overlap(&x.and(&self.random), z))) % 4;
        let pauli = Pauli { x: x.plus(&exchanged), z: z.plus(&exchanged), turns };
        let mut pauli: Pauli<BitVec> = pauli.renamed(|bit| Some(self.signs.len() + bit));
        pauli.z.xor(&self.signs.masks[at]);
        (self.component.rotations[at].angle, pauli)
    }

    /// Whether a diagram is an amplitude, and not yet a probability.
    pub fn is_amplitude(&self) -> bool {
        self.is_amplitude
    }

    /// The most operators in the diagram for the first `count` moves.
    pub fn num_operators(&self, count: usize) -> usize {
        if self.is_amplitude() { count } else { 2 * self.signs.masks.len() + count }
    }

    /// The diagram that weighs the string after the first `count` moves.
    pub fn diagram(&self, count: usize) -> Dense<BitVec> {
        let Component { width, rotations, .. } = &*self.component;
        let rotation = |j: usize, pauli| PathOperator {
            pauli,
            mask: self.signs.masks[j].clone(),
            angle: Some(rotations[j].angle),
        };
        if self.is_amplitude {
            let operators: Vec<_> = (0..count).map(|j| rotation(j, &self.turned[j])).collect();
            let effect = |qubit| {
                let bit = Parity::linear(Bits::of([self.signs.len() + qubit]));
                if self.random.contains(qubit) { Terminal::X(bit) } else { Terminal::Z(bit) }
            };
            return path_sum(&operators, &(0..*width).map(effect).collect::<Vec<_>>());
        }
        // From the middle outwards. A rotation that commutes with all inside it meets its inverse.
        let projector = |k: usize| PathOperator {
            pauli: &self.measured[k],
            mask: Bits::of([self.signs.len() + k]),
            angle: None,
        };
        let mut inside: Vec<_> = (0..count).map(projector).collect();
        for (j, pauli) in self.turned.iter().enumerate().rev() {
            if inside.iter().any(|other| other.pauli.anticommutes(pauli)) {
                inside.push(rotation(j, pauli));
            }
        }
        let undone = inside[count..]
            .iter()
            .map(|op| PathOperator { angle: op.angle.map(|a| -a), ..op.clone() });
        let operators: Vec<_> = inside.iter().rev().cloned().chain(undone).collect();
        path_sum(&operators, &vec![Terminal::bit(false); *width])
    }
}

/// Those of the measurements, and those of the rotations.
fn paulis(component: &Component) -> [Vec<Pauli<BitVec>>; 2] {
    let measured = component.measurements.iter().map(|it| it.pauli.renamed(Some)).collect();
    [measured, component.rotations.iter().map(|it| it.pauli.renamed(Some)).collect()]
}

/// Makes the first `count` Paulis, which commute, products of X on the qubits returned and of Z on
/// the others. It takes only gates that leave |0…0⟩ as it is.
fn align(frame: &mut Frame<BitVec>, count: usize) -> BitVec {
    let (width, mut in_x) = (frame.xs.len(), BitVec::default());
    for pauli in 0..count {
        let is_new = |&q: &usize| frame.xs[q].contains(pauli) && !in_x.contains(q);
        let Some(kept) = (0..width).find(is_new) else { continue };
        in_x.toggle(kept);
        for other in (0..width).filter(|&other| other != kept) {
            if frame.xs[other].contains(pauli) {
                frame.pull_back(Op::Cx(kept as u32, other as u32));
            }
            if frame.zs[other].contains(pauli) {
                frame.pull_back(Op::Cz(kept as u32, other as u32));
            }
        }
        if frame.zs[kept].contains(pauli) {
            frame.pull_back(Op::Phase(kept as u32, Phase::S));
        }
    }
    in_x
}
