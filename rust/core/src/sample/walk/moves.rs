//! The two ways to draw a component's measurements with diagrams.
//!
//! Both keep a *string* of bits and take a series of moves. A move offers to flip some bits of the
//! string, and a diagram weighs the choices. Any run of moves can be taken in one stage, among all
//! sums of their flips and by the diagram of the last. The parameters are the sign bits, and then
//! the string.

use std::sync::Arc;

use itertools::Itertools;

use super::paths::{PathOperator, RotationProduct, path_sum};
use super::signs::Signs;
use crate::bits::{BitVec, Bits, Parity, SparseBits};
use crate::context::Device;
use crate::diagram::{Dense, Graph, Guide, Terminal};
use crate::lower::Component;
use crate::pauli::{Frame, Pauli, overlap};
use crate::phase::Phase;
use crate::plan::{Reduction, prices};
use crate::rewrite::Simplified;
use crate::synthesis::Op;

/// With no more rotations than this, pricing a diagram is quick whatever it finds.
pub const FEW_ROTATIONS: usize = 64;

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
    /// Gate by gate: the one diagram, once it has been drawn, and the trees of its components.
    product: Option<RotationProduct>,
    pub guides: Vec<Guide>,
    device: Device,
}

impl Walk {
    /// The string is the measurements. Move k draws measurement k, by the probability of the first k + 1.
    pub fn marginals(component: Arc<Component>, signs: Signs, device: Device) -> Self {
        let [measured, turned] = paulis(&component);
        Self {
            moves: (0..measured.len()).map(|measurement| Bits::of([measurement])).collect(),
            outputs: component.measurements.iter().map(|it| it.outputs.clone()).collect(),
            origin: SparseBits::default(),
            random: BitVec::default(),
            is_amplitude: false,
            product: None,
            guides: Vec::new(),
            device,
            component,
            measured,
            turned,
            signs,
        }
    }

    /// The string is a measurement of each qubit in X or in Z, which settles the measurements. Move j
    /// flips what rotation j does, by the amplitude just after that rotation.
    pub fn gates(component: Arc<Component>, signs: Signs, device: Device) -> Self {
        let mut walk = Self::marginals(component, signs, device);
        let Component { width, measurements, .. } = &*walk.component;
        let mut frame =
            Frame::of(*width, &Vec::from_iter(walk.measured.iter().chain(&walk.turned)));
        let in_x = align(&mut frame, measurements.len());
        walk.measured = frame.paulis();
        walk.turned = walk.measured.split_off(measurements.len());

        walk.outputs = vec![SparseBits::default(); *width];
        for (pauli, measurement) in walk.measured.iter().zip(measurements) {
            pauli.qubits().for_each(|qubit| walk.outputs[qubit].xor(&measurement.outputs));
            if pauli.turns == 2 {
                walk.origin.xor(&measurement.outputs);
            }
        }
        let moves = walk.turned.iter().map(|p| p.z.and(&in_x).plus(&p.x.minus(&in_x))).collect();
        Self { moves, random: in_x, is_amplitude: true, ..walk }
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

    /// Frees the one diagram, once no more are to be cut from it.
    pub fn end_planning(&mut self) {
        self.product = None;
    }

    /// Whether a diagram is an amplitude, and not yet a probability.
    pub fn is_amplitude(&self) -> bool {
        self.is_amplitude
    }

    /// The most operators in the diagram for the first `count` moves.
    pub fn num_operators(&self, count: usize) -> usize {
        if self.is_amplitude() { count } else { 2 * self.signs.masks.len() + count }
    }

    /// The time that [`diagram`](Self::diagram) takes.
    pub fn drawing(&self, count: usize) -> f64 {
        let price = if self.product.is_some() { prices::pruning } else { prices::path_sum };
        price(self.num_operators(count))
    }

    /// A part of one of its diagrams, priced for so many rows: along the tree, unless there is none
    /// or the part is small enough to have a better way.
    pub fn reduction(&self, mut graph: Dense<BitVec>, num_params: usize, rows: usize) -> Reduction {
        let price = |graph| Reduction::new(Simplified::Dense(graph), num_params, rows, self.device);
        if self.guides.is_empty() {
            return price(graph);
        }
        let unguided = (graph.t_count() <= FEW_ROTATIONS).then(|| price(graph.clone()));
        graph.set_guides(self.guides.clone());
        let guided = price(graph);
        unguided.filter(|unguided| unguided.nanos() < guided.nanos()).unwrap_or(guided)
    }

    /// The diagram that weighs the string after the first `count` moves. Gate by gate, no later call
    /// can ask for more of them.
    pub fn diagram(&mut self, count: usize) -> Dense<BitVec> {
        let Component { width, rotations, .. } = &*self.component;
        let rotation = |j: usize, pauli| PathOperator {
            pauli,
            mask: self.signs.masks[j].clone(),
            angle: Some(rotations[j].angle),
        };
        if self.is_amplitude {
            let effect = |qubit| {
                let bit = Parity::linear(Bits::of([self.signs.len() + qubit]));
                if self.random.contains(qubit) { Terminal::X(bit) } else { Terminal::Z(bit) }
            };
            let draw = || {
                let operators =
                    self.turned[..count].iter().enumerate().map(|(j, it)| rotation(j, it));
                RotationProduct::new(
                    &operators.collect_vec(),
                    &(0..*width).map(effect).collect_vec(),
                )
            };
            return self.product.get_or_insert_with(draw).first(count);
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
