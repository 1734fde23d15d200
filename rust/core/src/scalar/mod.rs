//! A diagram after its reduction: a function from parameters to complex numbers, with no graph left.
//!
//! The paper's scalar is a flat sum of products. Ours is the tree that the decomposition walked,
//! so a subterm found before a branch is stored and evaluated once for everything below it.

pub mod flat;
mod node;

pub use node::{Body, Chain, Lookup, Node, Size, Table};

use crate::bits::BitVec;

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

    /// The number of leaves of the tree. The components of a product count side by side.
    pub fn num_terms(&self) -> u64 {
        self.root.size().terms
    }

    /// The tree.
    pub fn root(&self) -> &Node<BitVec> {
        &self.root
    }
}
