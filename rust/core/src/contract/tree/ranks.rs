//! A rank decomposition: a binary tree over a network, with the linear algebra of each join.

use itertools::Itertools;
use smallvec::SmallVec;

use crate::bits::{Basis, BitVec, Bits};
use crate::contract::Network;
use crate::diagram::Topology;

/// The highest rank that a decomposition can hold. A search may pass through these, far beyond any
/// table.
pub const MAX_SEARCHED_RANK: usize = 63;

/// What one index bit of a subtree's table stands for.
///
/// The vertices of a subtree act on the rest of the graph only through the XOR of the rows of those
/// whose x is 1. The index of a table is that vector, in some basis of all such.
#[derive(Clone, Copy, Debug, Default)]
pub struct Coupling {
    /// The sibling's index bits whose parity gives a sign if this bit is set.
    pub sibling: u64,
    /// The parent's index bits that it flips.
    pub parent: u64,
}

/// A tree whose every join is described in words, with no reference to the graph.
#[derive(Clone, Debug)]
pub struct RankDecomposition {
    /// The children of each join. Unlike a [`Topology`]'s they may come in any order, but the root
    /// is still last.
    pub joins: Vec<[usize; 2]>,
    /// For each node, its index bits.
    pub couplings: Vec<Vec<Coupling>>,
    /// For each index bit of the root, the parameters whose parity gives a sign if it is set.
    pub index: Vec<BitVec>,
}

/// Some vertices, and a basis of their rows over the columns of the others.
#[derive(Clone, Default)]
pub struct Side<B = BitVec> {
    pub inside: B,
    /// Each is tagged with vertices whose rows add up to it.
    basis: Basis<B, B>,
}

impl<B: Bits> Side<B> {
    /// A leaf, and the index bits that each of its vertices flips. If the parameters count as
    /// outside, they are the columns after the vertices.
    pub fn leaf(network: &Network<B>, leaf: usize, tabulates: bool) -> (Self, SmallVec<[u64; 1]>) {
        let mut side = Self { inside: B::of(network.vertices_of(leaf)), basis: Basis::default() };
        let insert = |v: usize| {
            let (leg, mut row) = (&network.legs[v], network.legs[v].neighbours.clone());
            row.remove_all(&side.inside);
            leg.mask
                .ones()
                .filter(|_| tabulates)
                .for_each(|param| row.toggle(network.len() + param));
            side.basis.push(row, B::of([v]))
        };
        let flips = network.vertices_of(leaf).map(insert).collect();
        (side, flips)
    }

    /// Any vertices, against the others alone.
    pub fn of(network: &Network<B>, inside: B) -> Self {
        let mut basis = Basis::default();
        for v in inside.ones() {
            let mut row = network.legs[v].neighbours.clone();
            row.remove_all(&inside);
            basis.push(row, B::default());
        }
        Self { inside, basis }
    }

    pub fn rank(&self) -> usize {
        self.basis.rank()
    }

    /// The vertices outside that it acts on, some of them more than once.
    pub fn neighbours(&self) -> impl Iterator<Item = usize> {
        self.basis.iter().flat_map(|(_, row)| row.ones())
    }

    /// The rank of its union with another.
    pub fn rank_with(&self, other: &Self) -> usize {
        let mut union = Basis::<B>::default();
        for (own, other) in [(self, other), (other, self)] {
            for mut row in own.basis.iter().map(|(_, row)| row.clone()) {
                row.remove_all(&other.inside);
                union.push(row, ());
            }
        }
        union.rank()
    }

    /// The union of two sides, and the couplings of each, which are right up to the highest rank.
    pub fn join([a, b]: [Self; 2]) -> (Self, [Vec<Coupling>; 2]) {
        let couple = |own: &Self, other: &Self| {
            let signs = |row: &B| {
                let theirs = other.basis.tagged().take(64);
                u64::of(theirs.positions(|(_, vertices)| row.overlaps_oddly(vertices)))
            };
            own.basis.iter().map(|(_, row)| Coupling { sibling: signs(row), parent: 0 }).collect()
        };
        let mut couplings: [Vec<Coupling>; 2] = [couple(&a, &b), couple(&b, &a)];
        let mut union = Self { inside: a.inside, basis: Basis::default() };
        union.inside.xor(&b.inside);
        for (basis, couplings) in [a.basis, b.basis].into_iter().zip(&mut couplings) {
            for ((mut row, vertices), coupling) in basis.into_tagged().zip(couplings) {
                row.remove_all(&union.inside);
                coupling.parent = union.basis.push(row, vertices);
            }
        }
        (union, couplings)
    }

    /// Whether the side can act on the rest through this vector.
    pub fn spans(&self, mut row: B) -> bool {
        row.remove_all(&self.inside);
        self.basis.residue(row).is_empty()
    }
}

impl RankDecomposition {
    /// The decomposition of this shape, or `None` if it passes `max_rank`.
    pub fn new<B: Bits>(
        network: &Network<B>,
        topology: &Topology,
        tabulates: bool,
        max_rank: usize,
    ) -> Option<Self> {
        let (n, mut sides) = (network.num_leaves(), Vec::<Side<B>>::new());
        let mut couplings = vec![Vec::new(); 2 * n - 1];
        let take = |sides: &mut Vec<Side<B>>, node: usize| match node.checked_sub(n) {
            None => Side::leaf(network, node, tabulates).0,
            Some(join) => std::mem::take(&mut sides[join]),
        };
        for &[a, b] in &topology.joins {
            let (union, found) = Side::join([a, b].map(|child| take(&mut sides, child)));
            if union.rank() > max_rank {
                return None;
            }
            [couplings[a], couplings[b]] = found;
            sides.push(union);
        }
        let root = take(&mut sides, 2 * n - 2).basis;
        couplings[2 * n - 2].resize(root.rank(), Coupling::default());
        let index =
            root.iter().map(|(_, row)| Bits::of(row.ones().map(|at| at - network.len()))).collect();
        Some(Self { joins: topology.joins.clone(), couplings, index })
    }

    pub fn num_leaves(&self) -> usize {
        self.joins.len() + 1
    }

    pub fn root(&self) -> usize {
        2 * self.joins.len()
    }

    /// A node's children, or `None` for a leaf.
    #[inline]
    pub fn children(&self, node: usize) -> Option<[usize; 2]> {
        Some(self.joins[node.checked_sub(self.num_leaves())?])
    }

    #[inline]
    pub fn rank(&self, node: usize) -> usize {
        self.couplings[node].len()
    }

    /// The nodes below `top` and itself, each after its first child's and then its second child's.
    pub fn postorder(&self, top: usize) -> Vec<usize> {
        let (mut order, mut pending) = (Vec::new(), vec![top]);
        while let Some(node) = pending.pop() {
            order.push(node);
            pending.extend(self.children(node).into_iter().flatten());
        }
        order.reverse();
        order
    }

    /// The shape alone.
    pub fn topology(&self) -> Topology {
        let (mut topology, mut names) = (Topology::default(), Vec::from_iter(0..=self.root()));
        for node in self.postorder(self.root()) {
            if let Some([a, b]) = self.children(node) {
                names[node] = topology.join(self.num_leaves(), names[a], names[b]);
            }
        }
        topology
    }
}

/// log₂ of the multiplications in a join whose result has rank `w`.
///
/// That is half the rank of the three parties' adjacency matrix: `w`, and half the rank of the
/// signs on those pairs of indices that add nothing to the result's.
pub fn log_multiplications([left, right]: [&[Coupling]; 2], w: usize) -> usize {
    // A pair of indices, the signs that it gives, and what it adds to the result's index.
    let (mut basis, mut kernel) = (SmallVec::<[_; 64]>::new(), SmallVec::<[_; 64]>::new());
    let pairs = (0..).zip(left).map(|(at, c)| (1u128 << at, u128::from(c.sibling) << 64, c.parent));
    for mut pair in
        pairs.chain((64..).zip(right).map(|(at, c)| (1 << at, c.sibling.into(), c.parent)))
    {
        for &(bits, signs, image) in &basis {
            if pair.2 ^ image < pair.2 {
                pair = (pair.0 ^ bits, pair.1 ^ signs, pair.2 ^ image);
            }
        }
        if pair.2 == 0 { kernel.push((pair.0, pair.1)) } else { basis.push(pair) }
    }
    let mut half_rank = 0;
    let form = |a: &(u128, u128), b: &(u128, u128)| (a.0 & b.1).count_ones() % 2 == 1;
    while let Some(first) = kernel.pop() {
        let Some(at) = kernel.iter().position(|other| form(&first, other)) else { continue };
        let second = kernel.swap_remove(at);
        for other in kernel[at..].iter_mut().filter(|other| form(&first, other)) {
            *other = (other.0 ^ second.0, other.1 ^ second.1);
        }
        // The form is now 0 between `first` and the rest, so the pair splits off with rank 2.
        for other in kernel.iter_mut().filter(|other| form(&second, other)) {
            *other = (other.0 ^ first.0, other.1 ^ first.1);
        }
        half_rank += 1;
    }
    w + half_rank
}
