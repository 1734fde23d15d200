//! A first tree, from the diagram as it was drawn.
//!
//! That diagram is as sparse as the circuit's tensor network, with a spider for each index. Summing
//! the spiders out one at a time gives a tree over them, and no cut-rank of the simplified graph
//! along that tree is higher than the number of indices cut.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::Rng;
use rustc_hash::FxHashMap;

use crate::bits::BitVec;
use crate::contract::Network;
use crate::diagram::Topology;

/// A spider with more neighbours than this is ranked by their number alone.
const MAX_COUNTED: usize = 48;
/// An order that joins a spider to this many is given up.
const MAX_DEGREE: usize = 150;

/// The spiders that are left, in a graph that gains a clique for each that is summed out.
#[derive(Clone)]
pub struct Elimination {
    neighbours: Vec<Vec<u32>>,
    /// For each spider, the leaf of the tree that it is in, if any.
    leaves: Vec<Option<usize>>,
    num_leaves: usize,
}

impl Elimination {
    /// The components of the `drawn` edges that hold the leaves, which have these `labels`.
    pub fn new(drawn: &[[u32; 2]], labels: &[u32]) -> Self {
        let mut around = FxHashMap::<u32, Vec<u32>>::default();
        for (u, v) in drawn.iter().flat_map(|&[u, v]| [(u, v), (v, u)]) {
            around.entry(u).or_default().push(v);
        }
        let mut names: FxHashMap<u32, u32> = labels.iter().copied().zip(0..).collect();
        let (mut found, mut neighbours) = (labels.to_vec(), Vec::new());
        while let Some(&label) = found.get(neighbours.len()) {
            let name = |other: u32| {
                *names.entry(other).or_insert_with(|| {
                    found.push(other);
                    found.len() as u32 - 1
                })
            };
            let mut own: Vec<u32> = around.remove(&label).into_iter().flatten().map(name).collect();
            own.sort_unstable();
            // An edge that was drawn twice is gone.
            let odd = own.chunk_by(|a, b| a == b).filter(|copies| copies.len() % 2 == 1);
            neighbours.push(odd.map(|copies| copies[0]).collect());
        }
        let leaves = (0..neighbours.len()).map(|v| (v < labels.len()).then_some(v)).collect();
        Self { neighbours, leaves, num_leaves: labels.len() }
    }

    /// The same where the labels were those of this network's vertices. A tensor is one leaf, and
    /// ties its indices to each other.
    pub fn over(mut self, network: &Network<BitVec>) -> Self {
        self.num_leaves = network.num_leaves();
        for leaf in 0..self.num_leaves {
            let vertices = network.vertices_of(leaf);
            for v in vertices.clone() {
                let others = vertices.clone().filter(|&w| w != v).map(|w| w as u32);
                self.neighbours[v].extend(others);
                self.neighbours[v].sort_unstable();
                self.neighbours[v].dedup();
                self.leaves[v] = Some(leaf);
            }
        }
        self
    }

    /// A tree by the rule of least fill-in: next comes the spider whose neighbours lack the fewest
    /// edges among them, give or take a random factor of up to 1 + `noise`. The work is added to
    /// `effort`, and it is given up if that passes `most`.
    pub fn tree(
        mut self,
        noise: f32,
        rng: &mut impl Rng,
        effort: &mut f64,
        most: f64,
    ) -> Option<Topology> {
        let n = self.neighbours.len();
        let factors: Vec<f32> = (0..n).map(|_| 1.0 + noise * rng.random::<f32>()).collect();
        let mut marks = vec![usize::MAX; n];
        let mut stamp = 0;
        let mut score = |all: &[Vec<u32>], v: usize, effort: &mut f64| {
            let degree = all[v].len();
            let mut missing = degree * degree.saturating_sub(1);
            if (3..=MAX_COUNTED).contains(&degree) {
                stamp += 1;
                all[v].iter().for_each(|&w| marks[w as usize] = stamp);
                for theirs in all[v].iter().map(|&w| &all[w as usize]) {
                    missing -= theirs.iter().filter(|&&x| marks[x as usize] == stamp).count();
                    *effort += 5.0 + theirs.len() as f64;
                }
            }
            *effort += 120.0 + 6.0 * degree as f64;
            ((missing as f32 + 0.1 * degree as f32) * factors[v]).to_bits()
        };
        let mut scores: Vec<u32> = (0..n).map(|v| score(&self.neighbours, v, effort)).collect();
        let mut queue: BinaryHeap<_> = scores.iter().copied().zip(0..n).map(Reverse).collect();
        let mut order = Vec::with_capacity(n);
        while let Some(Reverse((known, v))) = queue.pop() {
            if known != scores[v] {
                continue;
            }
            scores[v] = u32::MAX;
            order.push(v);
            let clique = std::mem::take(&mut self.neighbours[v]);
            if clique.len() > MAX_DEGREE || *effort > most {
                return None;
            }
            for &w in &clique {
                let theirs = &mut self.neighbours[w as usize];
                let both = itertools::merge(theirs.iter(), &clique).copied();
                let mut both: Vec<u32> = both.filter(|&x| x != w && x as usize != v).collect();
                both.dedup();
                *theirs = both;
            }
            for w in clique.iter().map(|&w| w as usize) {
                scores[w] = score(&self.neighbours, w, effort);
                queue.push(Reverse((scores[w], w)));
            }
            self.neighbours[v] = clique;
        }
        Some(self.along(&order))
    }

    /// Each spider joins the tables that wait for it, smallest first, and hands the result to the
    /// first of its neighbours to go.
    fn along(&self, order: &[usize]) -> Topology {
        let mut place = vec![0; order.len()];
        order.iter().enumerate().for_each(|(at, &v)| place[v] = at);
        let mut waiting = vec![Vec::<(usize, usize)>::new(); order.len() + 1];
        let (mut topology, mut is_waiting) = (Topology::default(), vec![true; self.num_leaves]);
        for at in 0..=order.len() {
            let (spider, mut tables) = (order.get(at), std::mem::take(&mut waiting[at]));
            let leaf = spider.and_then(|&v| self.leaves[v]);
            tables.extend(
                leaf.filter(|&leaf| std::mem::take(&mut is_waiting[leaf])).map(|leaf| (0, leaf)),
            );
            tables.sort_unstable();
            let nodes = tables.into_iter().map(|table| table.1);
            let joined = nodes.reduce(|a, b| topology.join(self.num_leaves, a, b));
            if let (Some(node), Some(&v)) = (joined, spider) {
                let next = self.neighbours[v].iter().map(|&w| place[w as usize]).min();
                waiting[next.unwrap_or(order.len())].push((self.neighbours[v].len(), node));
            }
        }
        topology
    }
}
