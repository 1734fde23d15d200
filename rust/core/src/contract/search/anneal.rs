//! Improving a tree by simulated annealing.
//!
//! A move turns ((A, B), C) into ((A, C), B), which changes one cut-rank. It needs only the
//! couplings of those subtrees, so it takes the same time however large the graph is. As in Kalachev,
//! Panteleev and Yung (arXiv:2108.05665), a move is judged by the ratio of the two joins' prices
//! before and after, so that small subtrees are as free to improve as large ones.

use std::hint::select_unpredictable;

use rand::Rng;

use crate::bits::{BitVec, Bits};
use crate::contract::Network;
use crate::contract::tree::{Coupling, MAX_SEARCHED_RANK, RankDecomposition};
use crate::diagram::Topology;

/// The price of a join, by the ranks of its tables.
pub trait JoinPrice: Fn([usize; 2], usize) -> f64 + Copy {}

impl<F: Fn([usize; 2], usize) -> f64 + Copy> JoinPrice for F {}

/// What is known of a set of leaves without looking at them.
#[derive(Clone, Copy)]
struct LeafSet {
    /// The XOR of a random word for each.
    hash: u64,
    /// The numbers of the parameters in their masks, modulo 64.
    params: u64,
    /// How many have a mask.
    masked: u32,
}

impl LeafSet {
    fn plus(self, other: Self) -> Self {
        let (hash, params) = (self.hash ^ other.hash, self.params | other.params);
        Self { hash, params, masked: self.masked + other.masked }
    }
}

/// A tree that is being improved.
pub struct Annealer<P> {
    ranks: RankDecomposition,
    sets: Vec<LeafSet>,
    /// The price of each join.
    prices: Vec<f64>,
    price: P,
    rows: f64,
    /// Hashes of sets, each with its cut-rank in its low byte. Most moves have been tried before,
    /// and are turned down with no linear algebra.
    known: Vec<u64>,
    rotation: Box<Rotation>,
    /// About the nanoseconds spent so far, from a count of the word operations.
    pub effort: f64,
}

/// The rows of A and C, as they act on B and on the index of all three.
struct Rotation {
    on_b: [u64; 128],
    on_top: [u64; 128],
    /// After elimination: each row in terms of the basis.
    coordinates: [u64; 128],
    basis: [Coupling; MAX_SEARCHED_RANK + 1],
    /// How each bit of A acts on C.
    on_c: [u64; MAX_SEARCHED_RANK],
}

/// How a bit of a subtree acts on its parent's sibling, and on its grandparent.
#[inline(always)]
fn lifted(bit: Coupling, parent: &[Coupling]) -> Coupling {
    bit.parent.ones().fold(Coupling::default(), |sum, at| Coupling {
        sibling: sum.sibling ^ parent[at].sibling,
        parent: sum.parent ^ parent[at].parent,
    })
}

/// How a bit of a subtree acts on a child of its sibling.
#[inline(always)]
fn lowered(bit: Coupling, child: &[Coupling]) -> u64 {
    let meets = child.iter().rev().map(|other| (other.parent & bit.sibling).count_ones() & 1);
    meets.fold(0, |bits, meets| bits << 1 | u64::from(meets))
}

impl Rotation {
    /// The rank of A and C together, or one more than the highest that a tree can hold.
    #[inline(always)]
    fn eliminate(&mut self, [a, b, c, middle]: [&[Coupling]; 4]) -> usize {
        for (at, &bit) in a.iter().enumerate() {
            let above = lifted(bit, middle);
            (self.on_b[at], self.on_c[at], self.on_top[at]) =
                (bit.sibling, above.sibling, above.parent);
            self.coordinates[at] = 0;
        }
        for (at, &bit) in (a.len()..).zip(c) {
            (self.on_b[at], self.on_top[at], self.coordinates[at]) =
                (lowered(bit, b), bit.parent, 0);
        }
        let (len, mut rank) = (a.len() + c.len(), 0);
        for at in 0..len {
            let (on_b, on_top) = (self.on_b[at], self.on_top[at]);
            if on_b | on_top == 0 || rank > MAX_SEARCHED_RANK {
                continue;
            }
            let lowest = |word: u64| word & word.wrapping_neg();
            let pivot = [lowest(on_b), select_unpredictable(on_b == 0, lowest(on_top), 0)];
            // Whole vectors of four, since the rows before this one are zero and those after unread.
            for next in at / 4..len.div_ceil(4).min(32) {
                for next in 4 * next..4 * next + 4 {
                    let has_pivot = self.on_b[next] & pivot[0] | self.on_top[next] & pivot[1] != 0;
                    let mask = u64::from(has_pivot).wrapping_neg();
                    self.on_b[next] ^= on_b & mask;
                    self.on_top[next] ^= on_top & mask;
                    self.coordinates[next] |= 1 << rank & mask;
                }
            }
            self.basis[rank] = Coupling { sibling: on_b, parent: on_top };
            rank += 1;
        }
        rank
    }

    /// Rewrites the couplings for the move that was last eliminated, to this `rank`.
    #[inline(always)]
    fn commit(&self, ranks: &mut RankDecomposition, nodes: [usize; 4], rank: usize) {
        let [a, b, c, middle] = ranks.couplings.get_disjoint_mut(nodes).expect("they differ");
        let (basis, coordinates) = (&self.basis[..rank], self.coordinates.split_at(a.len()));
        for (bit, &parent) in c.iter_mut().zip(coordinates.1) {
            *bit = Coupling { sibling: lowered(*bit, a), parent };
        }
        for ((bit, &parent), &sibling) in a.iter_mut().zip(coordinates.0).zip(&self.on_c) {
            *bit = Coupling { sibling, parent };
        }
        for (at, bit) in b.iter_mut().enumerate() {
            let meets = (0..).zip(basis).map(|(row, basic)| (basic.sibling >> at & 1) << row);
            *bit = Coupling { sibling: meets.sum(), parent: lifted(*bit, middle).parent };
        }
        middle.clear();
        middle.extend_from_slice(basis);
    }
}

impl<P: JoinPrice> Annealer<P> {
    /// Starts from a decomposition of the `network`, whose masks are signs for so many `rows`.
    pub fn new(
        ranks: RankDecomposition,
        network: &Network<BitVec>,
        rows: f64,
        price: P,
        rng: &mut impl Rng,
    ) -> Self {
        let of_leaf = |leaf: usize| {
            let masks = network.legs[network.vertices_of(leaf)].iter().map(|leg| &leg.mask);
            LeafSet {
                hash: rng.next_u64(),
                params: masks.clone().flat_map(BitVec::words).fold(0, |all, word| all | word),
                masked: masks.filter(|mask| !mask.is_empty()).count() as u32,
            }
        };
        let mut sets: Vec<LeafSet> = (0..network.num_leaves()).map(of_leaf).collect();
        ranks.joins.iter().for_each(|&[a, b]| sets.push(sets[a].plus(sets[b])));
        let rotation = Box::new(Rotation {
            on_b: [0; _],
            on_top: [0; _],
            coordinates: [0; _],
            basis: [Coupling::default(); _],
            on_c: [0; _],
        });
        let (prices, known) = (Vec::new(), Vec::new());
        let mut annealer = Self { ranks, sets, prices, price, rows, known, rotation, effort: 0.0 };
        let price = |(&children, node): (&[usize; 2], usize)| {
            let ranks = children.map(|child| annealer.ranks.rank(child));
            annealer.price(ranks, annealer.ranks.rank(node), annealer.sets[node])
        };
        annealer.prices =
            annealer.ranks.joins.iter().zip(network.num_leaves()..).map(price).collect();
        annealer
    }

    pub fn total(&self) -> f64 {
        self.prices.iter().sum()
    }

    pub fn topology(&self) -> Topology {
        self.ranks.topology()
    }

    #[inline(always)]
    fn price(&self, operands: [usize; 2], result: usize, set: LeafSet) -> f64 {
        let variants = 1i64 << set.params.count_ones().min(set.masked).min(62);
        (self.price)(operands, result) * self.rows.min(variants as f64)
    }

    /// Tries a move at each join. One that multiplies its price by f is taken with probability
    /// f^−`beta`.
    #[inline(always)]
    pub fn sweep(&mut self, beta: f32, rng: &mut impl Rng) {
        let n = self.ranks.num_leaves();
        self.known.resize((32 * n).next_power_of_two(), 0);
        // The largest f that is taken, at 32 evenly spread draws. They move from sweep to sweep.
        let offset: f32 = rng.random();
        let limits: [f32; 32] =
            std::array::from_fn(|at| ((at as f32 + offset) / 32.0).powf(-1.0 / beta));
        let mut random = 0;
        for top in n..=self.ranks.root() {
            random =
                if (top - n).is_multiple_of(8) { rng.next_u64() as usize } else { random >> 8 };
            let children = self.ranks.joins[top - n];
            let side = (random ^ usize::from(children[random & 1] < n)) & 1;
            let (middle, c, first) = (children[side], children[1 - side], random >> 1 & 1);
            if let Some(below) = self.ranks.children(middle) {
                let limit = limits[random >> 2 & 31].into();
                self.rotate(top, [below[first], below[1 - first], c, middle], limit);
            }
        }
        self.effort += 400.0 + 25.0 * n as f64;
    }

    /// Makes the move, unless it multiplies the price by more than `limit`.
    #[inline(always)]
    fn rotate(&mut self, top: usize, nodes: [usize; 4], limit: f64) {
        let (n, [a, b, c, middle]) = (self.ranks.num_leaves(), nodes);
        let [u, v, w, old] =
            [self.ranks.rank(a), self.ranks.rank(b), self.ranks.rank(c), self.ranks.rank(middle)];
        let set = self.sets[a].plus(self.sets[c]);
        let most = limit * (self.prices[middle - n] + self.prices[top - n]);
        let prices = |this: &Self, rank: usize| {
            let lower = this.price([u, w], rank, set);
            let upper = this.price([rank, v], this.ranks.rank(top), this.sets[top]);
            (rank <= MAX_SEARCHED_RANK && lower + upper <= most).then_some((lower, upper))
        };
        let slot = (set.hash >> 8) as usize & (self.known.len() - 1);
        let least = match self.known[slot] {
            known if known >> 8 == set.hash >> 8 => known as u8 as usize,
            _ => u.abs_diff(w).max(v.abs_diff(self.ranks.rank(top))),
        };
        if prices(self, least).is_none() {
            return;
        }
        let all = &self.ranks.couplings;
        let rank = self.rotation.eliminate([&all[a], &all[b], &all[c], &all[middle]]);
        self.known[slot] = set.hash & !0xff | rank as u64;
        self.effort += 50.0 + (10 * (u + w) + (u + w) * (rank + v + old) / 3) as f64;
        let Some((lower, upper)) = prices(self, rank) else { return };
        self.rotation.commit(&mut self.ranks, nodes, rank);
        self.effort += 50.0 + (10 * (v + w) + (w * u + v * (rank + old)) / 2) as f64;
        (self.ranks.joins[middle - n], self.ranks.joins[top - n]) = ([a, c], [middle, b]);
        (self.prices[middle - n], self.prices[top - n], self.sets[middle]) = (lower, upper, set);
    }
}
