//! Contraction along a tree: a [`Network`] and a [`Topology`] go in, and its value comes out.
//!
//! Each edge of the tree carries a table of 2^cut-rank entries. Each join is a batched matrix
//! product ([`join`]), and the two Clifford operators on an edge ([`clifford`]) are one [`pass`] over
//! its table. A parameter is a sign on a leaf, so the linear algebra is done once for any batch.

mod clifford;

mod device;
mod join;
mod pass;
mod pool;
mod product;
mod ranks;
mod run;
mod steps;
mod tape;
mod tensor;
mod trilinear;

use std::sync::OnceLock;

pub use ranks::{Coupling, RankDecomposition};
pub(super) use ranks::{MAX_SEARCHED_RANK, Side, log_multiplications};

use super::{MAX_RANK, Network};
use crate::bits::{Basis, BitVec};
use crate::diagram::{Dense, Guide, Topology};
use clifford::PathSum;
pub use device::{DeviceNode, TableOrigin};
use join::Factorisation;
pub use join::kernel_and_rest;
pub use pass::{Pass, Point};
pub use product::Shape;
pub use steps::MAX_BATCHED_RANK;
pub use tape::{Switches, Tape};

/// A batch keeps a subtree's tables for all its rows, if they have at most 2^this entries in all.
const SHARED_BITS: usize = 20;

/// A network with the tree to contract it along.
#[derive(Clone, Debug)]
pub struct TreeContraction {
    pub network: Network<BitVec>,
    pub topology: Topology,
    /// Whether the root's table has the value for every assignment. Otherwise it has one entry.
    pub tabulates: bool,
    ranks: RankDecomposition,
    /// The nodes in the order that holds the least at a time.
    order: Vec<usize>,
    /// For each node, the independent parities that are signs on its leaves, as far as they matter.
    parities: Vec<usize>,
    compiled: OnceLock<Vec<CompiledNode>>,
}

/// The product that makes a join's table, and the pass that readies the table for its parent.
#[derive(Clone, Debug)]
struct CompiledNode {
    shape: Option<Shape>,
    pass: Pass,
}

/// The sizes that a join's price depends on, as powers of two.
#[derive(Clone, Copy, Debug)]
pub struct JoinSize {
    pub operands: [usize; 2],
    pub result: usize,
    pub multiplications: usize,
}

impl TreeContraction {
    /// `None` if a table would pass [`MAX_RANK`].
    pub fn new(network: Network<BitVec>, topology: Topology, tabulates: bool) -> Option<Self> {
        Self::within(network, topology, tabulates, MAX_RANK)
    }

    /// The tree that a guide gives for a graph with no slices left to cut.
    pub fn guided(graph: &Dense<BitVec>, guide: &Guide) -> Option<Self> {
        let (network, labels) = Network::labelled(graph);
        Self::new(network, guide.topology.restricted(&guide.labels, &labels), guide.tabulates)
    }

    /// [`new`](Self::new) with another limit. Past [`MAX_RANK`] it can be priced, but not run.
    pub(super) fn within(
        network: Network<BitVec>,
        topology: Topology,
        tabulates: bool,
        max_rank: usize,
    ) -> Option<Self> {
        let mut ranks = RankDecomposition::new(&network, &topology, tabulates, max_rank)?;
        let signs = |leaf| {
            let legs = network.legs[network.vertices_of(leaf)].iter().filter(|_| !tabulates);
            legs.map(|leg| leg.mask.clone()).collect()
        };
        let mut spans: Vec<Basis<BitVec>> = (0..network.num_leaves()).map(signs).collect();
        let mut parities: Vec<usize> = spans.iter().map(Basis::rank).collect();
        // While its second child is made, a join holds the first one's table.
        let mut peaks = vec![0.0f64; network.num_leaves()];
        for (at, &[a, b]) in topology.joins.iter().enumerate() {
            let size = |node| (ranks.rank(node) as f64).exp2();
            let peak = |first: usize, second: usize| peaks[first].max(size(first) + peaks[second]);
            let children = if peak(a, b) <= peak(b, a) { [a, b] } else { [b, a] };
            let own = size(a) + size(b) + 2.0 * size(network.num_leaves() + at);
            peaks.push(peak(children[0], children[1]).max(own));
            ranks.joins[at] = children;

            let [mut span, other] = [a, b].map(|child| std::mem::take(&mut spans[child]));
            if span.rank() <= SHARED_BITS {
                span.extend(other.iter().map(|(_, parity)| parity.clone()));
            }
            parities.push(span.rank());
            spans.push(span);
        }
        let order = ranks.postorder(ranks.root());
        Some(Self {
            network,
            topology,
            tabulates,
            ranks,
            order,
            parities,
            compiled: OnceLock::new(),
        })
    }

    pub(super) fn ranks(&self) -> &RankDecomposition {
        &self.ranks
    }

    /// The parities that index the root's table, lowest bit first.
    pub fn index(&self) -> &[BitVec] {
        &self.ranks.index
    }

    /// The rank of its largest table.
    pub fn max_rank(&self) -> usize {
        self.order.iter().map(|&node| self.ranks.rank(node)).fold(0, usize::max)
    }

    /// Each join, with how many times a batch of so many rows makes it.
    pub fn joins(&self, rows: f64) -> impl Iterator<Item = (JoinSize, f64)> {
        let is_shared = self.shared(rows);
        self.order.iter().filter_map(move |&node| {
            let (children, result) = (self.ranks.children(node)?, self.ranks.rank(node));
            let couplings = children.map(|child| &self.ranks.couplings[child][..]);
            let multiplications = log_multiplications(couplings, result);
            let size = JoinSize { operands: couplings.map(<[_]>::len), result, multiplications };
            Some((size, if is_shared[node] { self.variants(node, rows) } else { rows }))
        })
    }

    /// The most entries that are held at once for a batch of so many rows.
    pub fn peak_entries(&self, rows: f64) -> f64 {
        let is_shared = self.shared(rows);
        let size = |node: usize| {
            let variants = if is_shared[node] { self.variants(node, rows) } else { 1.0 };
            variants * (self.ranks.rank(node) as f64).exp2()
        };
        let (mut held, mut peak) = (0.0, 0.0f64);
        for phase in [true, false] {
            for &node in self.order.iter().filter(|&&node| is_shared[node] == phase) {
                let children = self.ranks.children(node).into_iter().flatten();
                let freed: f64 =
                    children.filter(|&child| is_shared[child] == phase).map(size).sum();
                // The product is made beside the operands, and the pass beside the product.
                peak = peak.max(held + size(node)).max(held - freed + 2.25 * size(node));
                held += size(node) - freed;
            }
        }
        peak
    }

    /// The most different tables that a node has for so many rows.
    fn variants(&self, node: usize, rows: f64) -> f64 {
        rows.min((self.parities[node] as f64).exp2())
    }

    /// For each node, whether it is made once for all the rows that agree on its signs. The others
    /// are made for each row in turn.
    fn shared(&self, rows: f64) -> Vec<bool> {
        let mut is_shared = vec![true; self.order.len()];
        for &node in self.order.iter().filter(|_| rows > 1.0) {
            let Some([a, b]) = self.ranks.children(node) else { continue };
            let parities = self.parities[node];
            let is_few =
                parities + self.ranks.rank(node) <= SHARED_BITS && (parities as f64).exp2() <= rows;
            is_shared[node] = is_shared[a] && is_shared[b] && (parities == 0 || is_few);
        }
        is_shared
    }

    /// A node's children, the larger first, as a product wants them.
    fn operands(&self, node: usize) -> Option<[usize; 2]> {
        let [a, b] = self.ranks.children(node)?;
        Some(if self.ranks.rank(a) >= self.ranks.rank(b) { [a, b] } else { [b, a] })
    }

    fn compiled(&self) -> &[CompiledNode] {
        self.compiled.get_or_init(|| {
            let (ranks, root) = (&self.ranks, self.ranks.root());
            // For each node: the operator that it wants applied, and that which its parent wants.
            let mut own = vec![None; root + 1];
            let mut wanted = vec![PathSum::default(); root + 1];
            wanted[root] = PathSum::hadamard(ranks.rank(root));
            for (node, own) in own.iter_mut().enumerate().skip(ranks.num_leaves()) {
                let [a, b] = self.operands(node).expect("it is a join");
                let join = Factorisation::new([&ranks.couplings[a], &ranks.couplings[b]]);
                [wanted[a], wanted[b]] = join.operands;
                *own = Some((join.shape, join.result));
            }
            let compile = |(node, (own, wanted)): (usize, (Option<(Shape, PathSum)>, PathSum))| {
                let (shape, first) = own.unzip();
                let first = first.unwrap_or_else(|| PathSum::identity(ranks.rank(node)));
                CompiledNode { shape, pass: Pass::new(&first.then(&wanted), ranks.rank(node)) }
            };
            own.into_iter().zip(wanted).enumerate().map(compile).collect()
        })
    }
}

#[cfg(test)]
mod tests;
