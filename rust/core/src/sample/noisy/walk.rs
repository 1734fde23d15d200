//! The two ways to draw a component's measurements, which a unitary circuit has too.
//!
//! Both keep a *string* of bits and take a series of moves. A move offers to flip some bits of the
//! string, and a diagram weighs the choices. Any run of moves can be taken in one stage, among all
//! sums of their flips and by the diagram of the last. The parameters are the sign bits, and then
//! the string.

use super::paths::{PathOperator, path_sum};
use super::signs::Signs;
use crate::bits::{BitVec, Bits, Parity, SparseBits};
use crate::diagram::{Dense, Terminal};
use crate::lower::Component;
use crate::pauli::{Frame, Pauli};
use crate::phase::Phase;
use crate::synthesis::Op;

pub struct Walk<'a> {
    component: &'a Component,
    /// For each rotation, the parity of sign bits that negates it.
    masks: Vec<BitVec>,
    pub signs: &'a Signs,
    /// For each move, the bits of the string that it flips.
    pub moves: Vec<BitVec>,
    /// For each bit of the string, the outputs that it flips.
    pub outputs: Vec<SparseBits>,
    /// The outputs that the string of zeros flips.
    pub origin: SparseBits,
    /// The bits that start at random. The others start at zero.
    pub random: BitVec,
    /// Gate by gate only: the rotations, in the basis of the string.
    turned: Option<Vec<Pauli<BitVec>>>,
}

impl<'a> Walk<'a> {
    /// The string is the measurements. Move k draws measurement k, by the probability of the first k + 1.
    pub fn marginals(component: &'a Component, signs: &'a Signs) -> Self {
        let masks = signs.masks(component);
        let moves =
            (0..component.measurements.len()).map(|measurement| Bits::of([measurement])).collect();
        let outputs =
            component.measurements.iter().map(|measurement| measurement.outputs.clone()).collect();
        let (origin, random) = Default::default();
        Self { component, masks, signs, moves, outputs, origin, random, turned: None }
    }

    /// The string is a measurement of each qubit in X or in Z, which settles the measurements. Move j
    /// flips what rotation j does, by the amplitude just after that rotation.
    pub fn gates(component: &'a Component, signs: &'a Signs) -> Self {
        let masks = signs.masks(component);
        let Component { width, rotations, measurements } = component;
        let paulis =
            measurements.iter().map(|c| &c.pauli).chain(rotations.iter().map(|r| &r.pauli));
        let mut frame = Frame::of(*width, &paulis.collect::<Vec<_>>());
        let in_x = align(&mut frame, measurements.len());
        let mut paulis = frame.paulis();
        let turned = paulis.split_off(measurements.len());

        let (mut outputs, mut origin) =
            (vec![SparseBits::default(); *width], SparseBits::default());
        for (pauli, measurement) in paulis.iter().zip(measurements) {
            pauli.qubits().for_each(|qubit| outputs[qubit].xor(&measurement.outputs));
            if pauli.turns == 2 {
                origin.xor(&measurement.outputs);
            }
        }
        let moves = turned.iter().map(|p| p.z.and(&in_x).plus(&p.x.minus(&in_x))).collect();
        let (random, turned) = (in_x, Some(turned));
        Self { component, masks, signs, moves, outputs, origin, random, turned }
    }

    /// Whether a diagram is an amplitude, and not yet a probability.
    pub fn is_amplitude(&self) -> bool {
        self.turned.is_some()
    }

    /// The most operators in the diagram for the first `count` moves.
    pub fn num_operators(&self, count: usize) -> usize {
        if self.is_amplitude() { count } else { 2 * self.masks.len() + count }
    }

    /// The diagram that weighs the string after the first `count` moves.
    pub fn diagram(&self, count: usize) -> Dense<BitVec> {
        let Component { width, rotations, measurements } = self.component;
        let rotation = |j: usize, pauli| PathOperator {
            pauli,
            mask: self.masks[j].clone(),
            angle: Some(rotations[j].angle),
        };
        if let Some(turned) = &self.turned {
            let operators: Vec<_> = (0..count).map(|j| rotation(j, &turned[j])).collect();
            let effect = |qubit| {
                let bit = Parity::linear(Bits::of([self.signs.len() + qubit]));
                if self.random.contains(qubit) { Terminal::X(bit) } else { Terminal::Z(bit) }
            };
            return path_sum(&operators, &(0..*width).map(effect).collect::<Vec<_>>());
        }
        // From the middle outwards. A rotation that commutes with all inside it meets its inverse.
        let projector = |k: usize| PathOperator {
            pauli: &measurements[k].pauli,
            mask: Bits::of([self.signs.len() + k]),
            angle: None,
        };
        let mut inside: Vec<_> = (0..count).map(projector).collect();
        for (j, pauli) in rotations.iter().map(|rotation| &rotation.pauli).enumerate().rev() {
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
