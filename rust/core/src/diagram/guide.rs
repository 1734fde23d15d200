//! What a graph carries for its contraction along a tree.
//!
//! Rewriting renumbers vertices, so everything here names a spider by its *label*: its number in
//! the diagram as that was first drawn, from 1 on.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{AttachedTensor, Dense};
use crate::bits::Bits;

/// The shape of a binary tree. Its n leaves are the nodes below n, and join j is node n + j. A join
/// comes after its children, so the last node is the root.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Topology {
    pub joins: Vec<[usize; 2]>,
}

/// How to contract some components: the slices to cut first, and the tree for what is left.
///
/// Local complementation, pivoting and deleting a vertex never raise a cut-rank. So one tree serves
/// every slice.
#[derive(Clone, Debug)]
pub struct Guide {
    pub slices: Vec<Slice>,
    /// The label of each leaf.
    pub labels: Arc<[u32]>,
    pub topology: Arc<Topology>,
    /// Whether the root's table is indexed by the parameters, or else made for each assignment.
    pub tabulates: bool,
}

/// A spider that is cut in two terms, to lower the rank of a tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slice {
    pub label: u32,
    /// The terms have the spider's bit at 0 and 1, or if this is set, its phase at 0 and π.
    pub is_dual: bool,
}

/// All that a graph carries.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    /// The edges as they were drawn. Simplifying hides this geometry, which a search starts from.
    pub drawn: Vec<[u32; 2]>,
    pub guides: Vec<Guide>,
    /// Unlike the rest, these are part of its value, so a graph that has any is never rewritten.
    pub tensors: Vec<AttachedTensor>,
}

impl<B: Bits> Dense<B> {
    pub(crate) fn guides(&self) -> &[Guide] {
        self.hints().map_or(&[], |hints| &hints.guides)
    }

    pub(crate) fn set_guides(&mut self, guides: Vec<Guide>) {
        self.set_hints(Hints { guides, ..Hints::default() });
    }

    /// The graph without its factor, as one part for each guide that has spiders in it, and one for
    /// the components that have no guide, if there are any.
    pub(crate) fn guided_parts<C: Bits>(&self) -> Vec<Dense<C>> {
        let guides = self.guides();
        let owners: FxHashMap<u32, usize> = (0..guides.len())
            .flat_map(|at| guides[at].labels().map(move |label| (label, at)))
            .collect();
        let mut parts = vec![B::default(); guides.len() + 1];
        for component in self.components() {
            let owner = component.ones().find_map(|v| owners.get(&self.label(v)).copied());
            parts[owner.unwrap_or(guides.len())].xor(&component);
        }
        let extract = |(at, vertices): (usize, &B)| {
            let mut part = self.extract(&Vec::from_iter(vertices.ones()), B::convert);
            guides.get(at).into_iter().for_each(|guide| part.set_guides(vec![guide.clone()]));
            part
        };
        parts.iter().enumerate().filter(|part| !part.1.is_empty()).map(extract).collect()
    }
}

impl Guide {
    /// The spiders that it is about. Those that a slice leaves behind have no label.
    fn labels(&self) -> impl Iterator<Item = u32> {
        let sliced = self.slices.iter().map(|slice| slice.label);
        self.labels.iter().copied().chain(sliced).filter(|&label| label != 0)
    }
}

impl Topology {
    /// The leaves one after the other.
    pub fn line(leaves: &[usize]) -> Self {
        let mut topology = Self::default();
        leaves.iter().copied().reduce(|a, b| topology.join(leaves.len(), a, b));
        topology
    }

    /// Adds a join to a tree that will have so many leaves, and gives its node.
    pub fn join(&mut self, num_leaves: usize, a: usize, b: usize) -> usize {
        self.joins.push([a, b]);
        num_leaves + self.joins.len() - 1
    }

    /// The same tree, given the label of each of its leaves, over those with the `wanted` labels.
    /// Any that it does not have are joined last.
    pub fn restricted(&self, labels: &[u32], wanted: &[u32]) -> Self {
        let mut unplaced: FxHashMap<u32, usize> = wanted.iter().copied().zip(0..).collect();
        let mut images: Vec<_> = labels.iter().map(|label| unplaced.remove(label)).collect();
        let mut is_placed = vec![false; wanted.len()];
        images.iter().flatten().for_each(|&leaf| is_placed[leaf] = true);
        let mut tree = Self::default();
        for &[a, b] in &self.joins {
            let children = [images[a], images[b]].into_iter().flatten();
            images.push(children.reduce(|a, b| tree.join(wanted.len(), a, b)));
        }
        let rest = (0..wanted.len()).filter(|&leaf| !is_placed[leaf]);
        images.pop().flatten().into_iter().chain(rest).reduce(|a, b| tree.join(wanted.len(), a, b));
        tree
    }
}
