//! The Heisenberg picture: observables and rotations, carried back to the start of a program.
//!
//! Once the Clifford gates are gone, what is left is rotations about Pauli strings and then the
//! observables, on |0…0⟩. A Pauli error can be carried to the end, where it does nothing, at the
//! price of negating each later string that it anticommutes with.

use super::meter::{KEPT, Meter};
use super::noise::sources;
use super::{Errors, Noise, Operation, Program};
use crate::bits::{Bits, SparseBits};
use crate::context::Monitor;
use crate::error::Error;
use crate::pauli::{Frame, Pauli, transposed};
use crate::phase::Phase;
use crate::synthesis::Op;

/// A program with no blocks, less its Clifford gates.
pub struct Heisenberg<B> {
    /// The axis of each rotation, in order. One that commutes with the observables and with all
    /// later axes cannot be noticed, and has the identity.
    pub axes: Vec<Pauli<B>>,
    pub observables: Vec<Pauli<B>>,
    /// The places of the operations that changed any of those, last first.
    pub acting: Vec<usize>,
}

impl<B: Bits> Heisenberg<B> {
    pub fn new(
        program: &Program,
        observables: &[&Pauli<B>],
        monitor: &Monitor,
    ) -> Result<Self, Error> {
        Self::watched(program, observables, |operation, _, _| match operation.is_rotation() {
            true => monitor.check(),
            false => Ok(()),
        })
    }

    /// The rotations that can be noticed, by number, with their axes.
    pub fn noticed(&self) -> impl DoubleEndedIterator<Item = (usize, &Pauli<B>)> {
        self.axes.iter().enumerate().filter(|(_, axis)| !(axis.x.is_empty() && axis.z.is_empty()))
    }

    /// The same, where each operation is shown with the number of rotations before it, and with the
    /// later axes and the observables as they are just after it.
    fn watched(
        program: &Program,
        observables: &[&Pauli<B>],
        mut watch: impl FnMut(&Operation, usize, &Frame<B>) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let (num_rotations, identity) = (program.num_rotations(), Pauli::default());
        let strings =
            std::iter::repeat_n(&identity, num_rotations).chain(observables.iter().copied());
        let mut frame = Frame::of(program.width(), &Vec::from_iter(strings));
        let (mut rotation, mut acting) = (num_rotations, Vec::new());
        for (time, operation) in program.operations.iter().enumerate().rev() {
            rotation -= usize::from(operation.is_rotation());
            watch(operation, rotation, &frame)?;
            match (operation.rotated_wire(), operation.gate()) {
                (Some(wire), _) if !frame.xs[wire].is_empty() => frame.zs[wire].toggle(rotation),
                (None, Some(op)) if frame.is_changed_by(op) => frame.pull_back(op),
                _ => continue,
            }
            acting.push(time);
        }
        program.input.ones().for_each(|wire| frame.pull_back(Op::X(wire as u32)));
        let mut axes = frame.paulis();
        Ok(Self { observables: axes.split_off(num_rotations), axes, acting })
    }
}

/// The Heisenberg picture of a program's outputs, with what its noise does. An *operator* is the
/// axis of a rotation or the Pauli string that an output measures. The rotations come first.
pub struct Operators {
    pub paulis: Vec<Pauli<SparseBits>>,
    /// For each, the others that it anticommutes with.
    pub clashes: Vec<SparseBits>,
    /// For each rotation, once they are compressed: the wires on which it had an X, and the later
    /// operators whose qubits it has a Z on, if they have qubits.
    pub wires: Vec<SparseBits>,
    pub late: Vec<SparseBits>,
    /// The angle of each rotation.
    pub angles: Vec<Phase>,
    /// The independent sources of noise, with the operators that their errors negate.
    pub noise: Vec<Errors>,
}

impl Operators {
    pub fn new(program: &Program, meter: &mut Meter) -> Result<Self, Error> {
        let angle = |op| if let Op::Phase(_, angle) = op { Some(angle) } else { None };
        let angles =
            Vec::from_iter(program.gates().filter(|op| op.is_rotation()).filter_map(angle));
        let outputs = Vec::from_iter(program.outputs.iter().map(|output| Pauli {
            x: SparseBits::default(),
            z: output.mask.clone(),
            turns: 2 * u8::from(output.constant),
        }));
        let mut clashes = vec![SparseBits::default(); angles.len() + outputs.len()];
        let (mut noise, share) =
            (Vec::new(), meter.monitor().share_of_pass(program.operations.len()));
        let watch = |operation: &Operation, rotation: usize, frame: &Frame<SparseBits>| {
            meter.monitor().advance(share);
            let mut words = 0;
            if let Some(channel) = operation.noise() {
                let errors = negated(channel, frame);
                words += errors.iter().map(|it| KEPT * it.1.size() + it.1.len()).sum::<usize>();
                noise.push(errors);
            } else {
                let sets = operation.wires().flat_map(|wire| [&frame.xs[wire], &frame.zs[wire]]);
                words += sets.map(|set| set.size() + set.len() / 16).sum::<usize>();
            }
            if let Some(wire) = operation.rotated_wire() {
                words += 2 * KEPT * frame.xs[wire].size() + frame.xs[wire].len();
                clashes[rotation] = frame.xs[wire].clone();
            }
            meter.spend(words)
        };
        let Heisenberg { axes: mut paulis, observables, .. } =
            Heisenberg::watched(program, &Vec::from_iter(&outputs), watch)?;
        paulis.extend(observables);
        let earlier = transposed(&clashes, clashes.len());
        clashes.iter_mut().zip(&earlier).for_each(|(later, earlier)| later.xor(earlier));
        let noise = sources(program.noise().zip(noise.into_iter().rev()));
        Ok(Self { paulis, clashes, wires: Vec::new(), late: Vec::new(), angles, noise })
    }
}

/// The operators that each error of a channel negates. The `frame` has them as they are at its time.
fn negated(noise: &Noise, frame: &Frame<SparseBits>) -> Errors {
    let error = |(probability, bits): &(f64, SparseBits)| {
        let mut operators = SparseBits::default();
        for bit in bits.ones() {
            operators.xor(&[&frame.zs, &frame.xs][bit % 2][noise.wires[bit / 2] as usize]);
        }
        (*probability, operators)
    };
    noise.channel.errors.iter().filter(|error| error.0 > 0.0).map(error).collect()
}
