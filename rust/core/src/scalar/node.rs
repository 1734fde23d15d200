//! The nodes of a scalar's tree.

use std::sync::Arc;

use num::complex::Complex64;

use crate::bits::Bits;
use crate::contract::{Step, TreeContraction};
use crate::diagram::Factor;

/// A factor times a body. Each `B` is an XOR of the parameters in scope.
#[derive(Clone, Debug)]
pub struct Node<B> {
    factor: Factor<B>,
    body: Body<B>,
    size: Size,
}

/// What a node's factor multiplies.
#[derive(Clone, Debug)]
pub enum Body<B> {
    /// The terms of a decomposition. With none it is 0.
    Sum(Vec<Node<B>>),
    /// Independent components. With none it is 1.
    Product(Vec<Node<B>>),
    /// A node with at most 64 parameters of its own, the `j`th of which is the `j`th parity.
    Substitute(Vec<B>, Box<Node<u64>>),
    /// A small table, which is cheaper to rebuild for each batch than to keep.
    Table(Table<B>),
    /// A table that is kept with its entries.
    Lookup(Box<Lookup<B>>),
    /// A contraction that runs once for each assignment.
    Chain(Chain<B>),
    /// A contraction along a tree.
    Tree(Arc<TreeLeaf<B>>),
}

impl<B: Bits> Body<B> {
    /// Whether every angle in it is a multiple of π/4.
    pub fn is_exact(&self) -> bool {
        fn node<B: Bits>(node: &Node<B>) -> bool {
            node.factor.phase.as_eighths().is_some() && node.body.is_exact()
        }
        let steps = match self {
            Self::Sum(children) | Self::Product(children) => return children.iter().all(node),
            Self::Substitute(_, inner) => return node(inner),
            Self::Table(Table { steps, .. }) | Self::Chain(Chain { steps, .. }) => steps,
            Self::Lookup(lookup) => &lookup.table.steps,
            Self::Tree(tree) => {
                let legs = &tree.contraction.network.legs;
                return legs.iter().all(|leg| leg.phase.as_eighths().is_some());
            }
        };
        steps.iter().all(|step| step.phase.as_eighths().is_some())
    }
}

/// How results are combined.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    /// They are the terms of a sum.
    Sum,
    /// They are the parts of a product.
    Product,
}

/// A contraction whose last table is indexed by parities of the parameters.
#[derive(Clone, Debug)]
pub struct Table<B> {
    /// How the entries are made.
    pub steps: Vec<Step>,
    /// The bits of the index, lowest first.
    pub index: Vec<B>,
}

impl<B> Table<B> {
    /// The most index bits of a [`Body::Table`].
    pub const MAX_RANK: usize = 14;
    /// The most steps of a [`Body::Table`]. So few cannot overflow.
    pub const MAX_STEPS: usize = 96;
}

/// A table and its entries.
#[derive(Clone, Debug)]
pub struct Lookup<B> {
    /// The index, and the steps from which exact entries can be made.
    pub table: Table<B>,
    /// What they make.
    pub kept: KeptEntries,
}

/// A contraction along a tree, with its root's table if that is indexed by the parameters.
#[derive(Clone, Debug)]
pub struct TreeLeaf<B> {
    pub contraction: TreeContraction,
    /// The bits of that table's index, lowest first.
    pub index: Vec<B>,
    pub kept: Option<KeptEntries>,
}

impl<B: Bits> Body<B> {
    /// The body of a contraction along a tree.
    pub fn tree(contraction: TreeContraction, kept: Option<KeptEntries>) -> Self {
        let index = contraction.index().iter().map(Bits::convert).collect();
        Self::Tree(Arc::new(TreeLeaf { contraction, index, kept }))
    }
}

/// The last table of a contraction.
#[derive(Clone, Debug)]
pub struct KeptEntries {
    /// The entries, divided by 2^`exponent`.
    pub entries: Vec<Complex64>,
    /// The power of two that all entries share.
    pub exponent: i64,
}

/// A contraction that ends in a single entry, for a component that has too many parameters to
/// tabulate.
#[derive(Clone, Debug)]
pub struct Chain<B> {
    /// How the entry is made.
    pub steps: Vec<Step>,
    /// For each step, a parity that negates its `b`.
    pub signs: Vec<B>,
}

impl<B> Chain<B> {
    /// Up to this rank, several assignments run side by side. Past it, memory matters more.
    pub const MAX_VECTOR_RANK: u8 = 14;
}

/// Totals over a subtree, by which an evaluator divides its work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Size {
    /// The number of terms. The sums in a product count side by side, not multiplied out.
    pub terms: u64,
    /// The number of entries in its small tables.
    pub entries: u64,
    /// A bound on |log₂| of the body's terms and their partial products, or `None` if there is a
    /// large contraction. Where it is small, plain `f64` arithmetic is safe.
    pub reach: Option<u64>,
    /// Whether it has a contraction along a tree. Threads share each of those in turn.
    pub has_tree: bool,
    /// Whether one of them runs for each assignment.
    pub runs_tree: bool,
    /// The entries in the largest table that it keeps.
    pub largest_kept: u64,
}

impl<B: Bits> Node<B> {
    /// `factor` times `body`.
    pub fn new(factor: Factor<B>, body: Body<B>) -> Self {
        let leaf = Size { terms: 1, ..Size::default() };
        let keeping = |kept: &KeptEntries| Size { largest_kept: kept.entries.len() as u64, ..leaf };
        let size = match &body {
            Body::Sum(terms) => Self::total(terms, |a, b| a.max(b) + 1),
            Body::Product(parts) => {
                let sums = parts.iter().map(|part| part.size.terms).filter(|&terms| terms > 1);
                Size { terms: sums.sum::<u64>().max(1), ..Self::total(parts, |a, b| a + b) }
            }
            Body::Substitute(_, inner) => Size { reach: inner.reach(), ..inner.size },
            Body::Table(table) => {
                // A step multiplies by less than 4, and 2^−64 of that is rounding error.
                let reach = 2 * table.steps.len() as u64 + 64;
                Size { entries: 1 << table.index.len(), reach: Some(reach), ..leaf }
            }
            Body::Lookup(lookup) => keeping(&lookup.kept),
            Body::Chain(_) => leaf,
            Body::Tree(tree) => {
                let size = tree.kept.as_ref().map_or(Size { runs_tree: true, ..leaf }, keeping);
                Size { has_tree: true, ..size }
            }
        };
        Self { factor, body, size }
    }

    /// The factor.
    pub fn factor(&self) -> &Factor<B> {
        &self.factor
    }

    /// The body.
    pub fn body(&self) -> &Body<B> {
        &self.body
    }

    /// The totals over the subtree.
    pub fn size(&self) -> Size {
        self.size
    }

    /// [`Size::reach`] with the factor included.
    fn reach(&self) -> Option<u64> {
        Some(self.size.reach?.saturating_add(self.factor.sqrt2.unsigned_abs().div_ceil(2)))
    }

    fn total(nodes: &[Self], combine: fn(u64, u64) -> u64) -> Size {
        let limit = u64::from(u32::MAX);
        Size {
            terms: nodes.iter().map(|node| node.size.terms).sum(),
            entries: nodes.iter().map(|node| node.size.entries).sum(),
            has_tree: nodes.iter().any(|node| node.size.has_tree),
            runs_tree: nodes.iter().any(|node| node.size.runs_tree),
            largest_kept: nodes.iter().map(|node| node.size.largest_kept).max().unwrap_or(0),
            reach: nodes
                .iter()
                .try_fold(0, |all, node| Some(combine(all, node.reach()?.min(limit)))),
        }
    }
}
