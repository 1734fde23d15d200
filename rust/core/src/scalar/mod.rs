//! A diagram after its reduction: a function from parameters to complex numbers, with no graph left.
//!
//! The paper's scalar is a flat sum of products. Ours is the tree that the decomposition walked,
//! so a subterm found before a branch is stored and evaluated once for everything below it.

mod node;
pub(crate) mod subterms;

pub use crate::paths::scalar::*;
pub(crate) use node::{Body, Chain, KeptEntries, Lookup, Node, Operation, Table, TreeLeaf};

use crate::bits::BitVec;
use crate::error::Error;
use crate::phase::Phase;

/// The value of a diagram as a function of its parameters.
#[derive(Clone, Debug)]
pub struct ParametricScalar {
    pub(crate) num_params: usize,
    pub(crate) root: Node<BitVec>,
    /// The gate to blame if an angle is no multiple of π/4.
    pub(crate) inexact_gate: Option<String>,
}

impl ParametricScalar {
    /// The number of bits in an assignment.
    pub fn num_params(&self) -> usize {
        self.num_params
    }

    /// The number of terms. The sums in a product count side by side, not multiplied out.
    pub fn num_terms(&self) -> u64 {
        self.root.size().terms
    }

    /// The tree.
    pub fn root(&self) -> &Node<BitVec> {
        &self.root
    }

    /// The global phase, 0 or π/8, beside which every value lies in Z\[ω\]·2^k. If there is none,
    /// the error names the gate in the way.
    pub fn exact_phase(&self) -> Result<Phase, Error> {
        let factor = self.root.factor();
        let candidates = [Phase::ZERO, Phase::from_half_turns(0.125)];
        let phase =
            candidates.into_iter().find(|&phase| (factor.phase - phase).as_eighths().is_some());
        phase.filter(|_| self.root.body().is_exact()).ok_or_else(|| {
            let culprit = self.inexact_gate.as_deref().unwrap_or("a phase of the diagram");
            Error::invalid(format!(
                "exact values need every angle to be a multiple of π/4, and {culprit} is in the \
                 way; use evaluate, which takes any angle"
            ))
        })
    }
}
