//! A rank decomposition: a binary tree over a network, with the linear algebra of each join.

use smallvec::SmallVec;

use crate::bits::{BitVec, Bits};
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
pub struct Side {
    pub inside: BitVec,
    /// In echelon form. Each has its pivot, and vertices whose rows add up to it.
    basis: Vec<(usize, BitVec, BitVec)>,
}

impl Side {
    /// A leaf, and the index bits that each of its vertices flips. If the parameters count as
    /// outside, they are the columns after the vertices.
    pub fn leaf(
        network: &Network<BitVec>,
        leaf: usize,
        tabulates: bool,
    ) -> (Self, SmallVec<[u64; 1]>) {
        let mut side = Self { inside: Bits::of(network.vertices_of(leaf)), basis: Vec::new() };
        let insert = |v: usize| {
            let (leg, mut row) = (&network.legs[v], network.legs[v].neighbours.clone());
            row.remove_all(&side.inside);
            leg.mask
                .ones()
                .filter(|_| tabulates)
                .for_each(|param| row.toggle(network.len() + param));
            side.insert(row, Bits::of([v]))
        };
        let flips = network.vertices_of(leaf).map(insert).collect();
        (side, flips)
    }

    /// Any vertices, against the others alone.
    pub fn of(network: &Network<BitVec>, inside: BitVec) -> Self {
        let mut side = Self::default();
        for v in inside.ones() {
            let mut row = network.legs[v].neighbours.clone();
            row.remove_all(&inside);
            side.insert(row, BitVec::default());
        }
        Self { inside, ..side }
    }

    /// Adds a row to the span, and gives its coordinates, which are right up to the highest rank.
    fn insert(&mut self, mut row: BitVec, mut vertices: BitVec) -> u64 {
        let mut coordinates = 0;
        for (at, (pivot, basic, theirs)) in (0..).zip(&self.basis) {
            if row.contains(*pivot) {
                row.xor(basic);
                vertices.xor(theirs);
                coordinates |= 1u64.wrapping_shl(at);
            }
        }
        if let Some(pivot) = row.first() {
            coordinates |= 1u64.wrapping_shl(self.basis.len() as u32);
            self.basis.push((pivot, row, vertices));
        }
        coordinates
    }

    /// The union of two sides, and the couplings of each.
    pub fn join(sides: [Self; 2]) -> (Self, [Vec<Coupling>; 2]) {
        let couple = |own: &Self, other: &Self| {
            let sign = |row: &BitVec, at: usize| row.dot(other.basis[at].2.words());
            let signs = |row| u64::of((0..other.basis.len().min(64)).filter(|&at| sign(row, at)));
            own.basis.iter().map(|own| Coupling { sibling: signs(&own.1), parent: 0 }).collect()
        };
        let mut couplings: [Vec<Coupling>; 2] =
            [couple(&sides[0], &sides[1]), couple(&sides[1], &sides[0])];
        let mut union = Self { inside: sides[0].inside.plus(&sides[1].inside), basis: Vec::new() };
        for (side, couplings) in sides.into_iter().zip(&mut couplings) {
            for ((_, mut row, vertices), coupling) in side.basis.into_iter().zip(couplings) {
                row.remove_all(&union.inside);
                coupling.parent = union.insert(row, vertices);
            }
        }
        (union, couplings)
    }

    /// Whether the side can act on the rest through this vector.
    pub fn spans(&self, mut row: BitVec) -> bool {
        row.remove_all(&self.inside);
        self.basis.iter().for_each(|(pivot, basic, _)| row.xor_if(basic, row.contains(*pivot)));
        row.is_empty()
    }
}

impl RankDecomposition {
    /// The decomposition of this shape, or `None` if it passes `max_rank`.
    pub fn new(
        network: &Network<BitVec>,
        topology: &Topology,
        tabulates: bool,
        max_rank: usize,
    ) -> Option<Self> {
        let (n, mut sides) = (network.num_leaves(), Vec::<Side>::new());
        let mut couplings = vec![Vec::new(); 2 * n - 1];
        let take = |sides: &mut Vec<Side>, node: usize| match node.checked_sub(n) {
            None => Side::leaf(network, node, tabulates).0,
            Some(join) => std::mem::take(&mut sides[join]),
        };
        for &[a, b] in &topology.joins {
            let (union, found) = Side::join([a, b].map(|child| take(&mut sides, child)));
            if union.basis.len() > max_rank {
                return None;
            }
            [couplings[a], couplings[b]] = found;
            sides.push(union);
        }
        let root = take(&mut sides, 2 * n - 2).basis;
        couplings[2 * n - 2].resize(root.len(), Coupling::default());
        let index = root
            .iter()
            .map(|(_, row, _)| Bits::of(row.ones().map(|at| at - network.len())))
            .collect();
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
