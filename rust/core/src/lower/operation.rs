//! What a program is made of.

use std::sync::Arc;

use itertools::Either;

use super::symbolic::SymbolicRotation;
use super::{Block, Noise};
use crate::synthesis::{Axis, Op};

/// One step of a [`Program`](super::Program).
#[derive(Clone, Debug)]
pub enum Operation {
    /// A Clifford gate, or a rotation about Z by a fixed angle.
    Gate(Op),
    /// A rotation about Z by an angle that depends on symbols.
    Symbolic(Arc<SymbolicRotation>),
    /// A matrix on a few wires, under any number of controls.
    Block(Arc<Block>),
    Noise(Arc<Noise>),
    /// Marks a place where an expectation value is wanted.
    Probe(Arc<Probe>),
    /// These two enclose a gate that uses scratch wires, which are in |0⟩ at both marks.
    BeginScratch,
    EndScratch,
}

/// A Pauli string: some wires, each with its axis or else the identity.
#[derive(Clone, Debug)]
pub struct Probe(pub Vec<(usize, Option<Axis>)>);

impl Probe {
    /// The string with one of `IXYZ` for each of these wires.
    pub fn new(wires: impl IntoIterator<Item = usize>, letters: &str) -> Self {
        Self(wires.into_iter().zip(letters.chars().map(Axis::named)).collect())
    }

    /// The string without its identities.
    pub fn axes(&self) -> Vec<(usize, Axis)> {
        self.0.iter().filter_map(|&(wire, axis)| Some((wire, axis?))).collect()
    }
}

impl From<Op> for Operation {
    fn from(op: Op) -> Self {
        Self::Gate(op)
    }
}

impl Operation {
    /// The gate, if it is one of the five fixed kinds.
    #[inline]
    pub fn gate(&self) -> Option<Op> {
        if let Self::Gate(op) = *self { Some(op) } else { None }
    }

    pub fn noise(&self) -> Option<&Noise> {
        if let Self::Noise(noise) = self { Some(noise) } else { None }
    }

    /// Its wire, if it is a rotation that is not known to be a Clifford gate.
    #[inline]
    pub fn rotated_wire(&self) -> Option<usize> {
        match self {
            Self::Gate(op) if op.is_rotation() => Some(op.qubits()[0]),
            Self::Symbolic(rotation) => Some(rotation.wire),
            _ => None,
        }
    }

    #[inline]
    pub fn is_rotation(&self) -> bool {
        self.rotated_wire().is_some()
    }

    /// The wires that it acts on. A gate on one names it twice, and a mark has none.
    #[inline]
    pub fn wires(&self) -> impl Iterator<Item = usize> + Clone {
        let listed: &[u32] = match self {
            Self::Gate(op) => return Either::Left(op.qubits().into_iter()),
            Self::Symbolic(rotation) => return Either::Left([rotation.wire; 2].into_iter()),
            Self::Block(block) => &block.wires,
            Self::Noise(noise) => &noise.wires,
            Self::Probe(_) | Self::BeginScratch | Self::EndScratch => &[],
        };
        Either::Right(listed.iter().map(|&wire| wire as usize))
    }

    /// The same operation on other wires.
    pub fn renamed(&self, name: impl Fn(usize) -> usize) -> Self {
        let wires = || self.wires().map(|wire| name(wire) as u32);
        match self {
            Self::Gate(op) => Self::Gate(op.on(op.qubits().map(&name))),
            Self::Symbolic(old) => Self::Symbolic(Arc::new(SymbolicRotation {
                wire: name(old.wire),
                angle: old.angle.clone(),
            })),
            Self::Block(old) => {
                Self::Block(Arc::new(Block { wires: wires().collect(), ..Block::clone(old) }))
            }
            Self::Noise(old) => Self::Noise(Arc::new(Noise {
                wires: wires().collect(),
                channel: Arc::clone(&old.channel),
            })),
            Self::Probe(old) => {
                let letters = old.0.iter().map(|&(wire, axis)| (name(wire), axis));
                Self::Probe(Arc::new(Probe(letters.collect())))
            }
            Self::BeginScratch | Self::EndScratch => self.clone(),
        }
    }
}
