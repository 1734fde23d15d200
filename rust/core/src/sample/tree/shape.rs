//! A rank decomposition of a path graph, in which each wire is a subtree.
//!
//! All that a set of vertices shows the others is which of them it negates, and that is a sum of a
//! few independent rows of the adjacency matrix: as many as the set's cut-rank. A wire's vertices are
//! joined in their order. Then the two neighbouring sets whose union has the lowest rank are joined,
//! again and again, which finds the circuit's own line or tree if it has one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use itertools::Itertools;

use super::network::PathGraph;
use crate::bits::{Bits, Partition, SparseBits};
use crate::context::Monitor;
use crate::error::Error;

/// No table of a higher rank fits in memory.
const MAX_RANK: usize = 30;

/// The joins, each after those that it takes. The vertices are the first subtrees, and each join is
/// the next.
pub struct WireTree {
    pub joins: Vec<Merger>,
    /// The subtrees that no edge leaves.
    pub roots: Vec<usize>,
}

/// W[c] = Σ (−1)^(a·M·b)·U[a]·V[b], over a and b with aP + bQ = c.
///
/// It is summed over the kernel of P by a Walsh transform of U, so a is given a basis that starts
/// with that kernel.
pub struct Merger {
    /// The subtrees of U and of V.
    pub sides: [usize; 2],
    pub basis: Vec<u64>,
    /// P on the rest of that basis, and Q and M on each bit of b.
    pub p: Vec<u64>,
    pub q: Vec<u64>,
    pub m: Vec<u64>,
    pub rank: usize,
}

/// A subtree that has not been joined yet.
struct Cluster {
    subtree: usize,
    /// Vertices whose rows are a basis, each with its neighbours outside the cluster.
    rows: Vec<(usize, SparseBits)>,
    /// Its least vertex, and how many it has.
    name: usize,
    size: usize,
}

/// Gaussian elimination that remembers which of the vectors so far make up each of its own.
#[derive(Default)]
struct TaggedBasis<B>(Vec<(B, u64)>);

impl<B: Bits> TaggedBasis<B> {
    /// The sum of the `tag`s of earlier vectors that add up to this one, or `None` if none do.
    fn express(&mut self, mut vector: B, tag: u64) -> Option<u64> {
        let mut tags = 0;
        for (basic, tag) in &self.0 {
            if basic.last().is_some_and(|lead| vector.contains(lead)) {
                vector.xor(basic);
                tags ^= tag;
            }
        }
        if vector.is_empty() {
            return Some(tags);
        }
        self.0.push((vector, tags ^ tag));
        None
    }
}

struct Forest {
    /// By the name of each.
    clusters: Vec<Option<Cluster>>,
    partition: Partition,
    joins: Vec<Merger>,
}

impl WireTree {
    /// `None` if the rank would be beyond any use.
    pub fn new(graph: &PathGraph, monitor: &Monitor) -> Result<Option<Self>, Error> {
        let len = graph.phases.len();
        let alone = |(name, row): (usize, &SparseBits)| {
            Some(Cluster { subtree: name, rows: vec![(name, row.clone())], name, size: 1 })
        };
        let clusters = graph.neighbours.iter().enumerate().map(alone).collect();
        let mut forest = Forest { clusters, partition: Partition::new(len), joins: Vec::new() };
        for wire in &graph.wires {
            monitor.check()?;
            if !wire[1..].iter().all(|&vertex| forest.join([wire[0], vertex])) {
                return Ok(None);
            }
        }
        let mut queue = BinaryHeap::new();
        graph.wires.iter().for_each(|wire| queue.extend(forest.offers(wire[0])));
        while let Some(Reverse((_, size, pair))) = queue.pop() {
            monitor.check()?;
            // An offer has lapsed if either cluster has grown.
            if let [Some(a), Some(b)] = pair.map(|name| forest.clusters[name].as_ref())
                && a.size + b.size == size
            {
                if !forest.join(pair) {
                    return Ok(None);
                }
                queue.extend(forest.offers(pair[0].min(pair[1])));
            }
        }
        let roots = forest.clusters.iter().flatten().map(|cluster| cluster.subtree).collect();
        Ok(Some(Self { joins: forest.joins, roots }))
    }
}

impl Forest {
    fn cluster(&self, name: usize) -> &Cluster {
        self.clusters[name].as_ref().expect("a name is that of a cluster")
    }

    /// The rank and the size of a cluster's union with each of its neighbours.
    fn offers(&mut self, name: usize) -> Vec<Reverse<(usize, usize, [usize; 2])>> {
        let outside = self.cluster(name).rows.iter().flat_map(|row| row.1.ones()).collect_vec();
        let names = outside.into_iter().map(|vertex| self.partition.least(vertex)).sorted().dedup();
        let offer = |other| {
            let rank = self.union([name, other]).0.len();
            Reverse((rank, self.cluster(name).size + self.cluster(other).size, [name, other]))
        };
        names.map(offer).collect()
    }

    /// The rows of a union, and what each row of either cluster is in terms of those.
    fn union(&mut self, pair: [usize; 2]) -> (Vec<(usize, SparseBits)>, [Vec<u64>; 2]) {
        let (mut rows, mut elimination) = (Vec::new(), TaggedBasis::default());
        let Self { clusters, partition, .. } = self;
        let images = pair.map(|name| {
            let image = |(vertex, row): &(usize, SparseBits)| {
                let row =
                    SparseBits::of(row.ones().filter(|&it| !pair.contains(&partition.least(it))));
                let new = 1 << rows.len();
                elimination.express(row.clone(), new).unwrap_or_else(|| {
                    rows.push((*vertex, row));
                    new
                })
            };
            clusters[name].iter().flat_map(|cluster| &cluster.rows).map(image).collect()
        });
        (rows, images)
    }

    /// Says whether the rank is within reach.
    fn join(&mut self, pair: [usize; 2]) -> bool {
        let (rows, images) = self.union(pair);
        let [a, b] = pair.map(|name| self.clusters[name].take().expect("it is joined only once"));
        let ways = [(&a, &b, 0), (&b, &a, 1)];
        let ways =
            ways.map(|(u, v, at)| Merger::new([u, v], &images[at], &images[1 - at], rows.len()));
        self.joins.extend(ways.into_iter().min_by_key(Merger::terms));
        let (name, size, rank) = (a.name.min(b.name), a.size + b.size, rows.len());
        let subtree = self.clusters.len() + self.joins.len() - 1;
        self.partition.join(a.name, b.name);
        self.clusters[name] = Some(Cluster { subtree, rows, name, size });
        rank <= MAX_RANK
    }
}

impl Merger {
    fn new([u, v]: [&Cluster; 2], p: &[u64], q: &[u64], rank: usize) -> Self {
        let (mut basis, mut rest, mut elimination) =
            (Vec::new(), Vec::new(), TaggedBasis::default());
        for (bit, &image) in p.iter().enumerate() {
            match elimination.express(image, 1 << bit) {
                Some(others) => basis.push(others | 1 << bit),
                None => rest.push(bit),
            }
        }
        basis.extend(rest.iter().map(|bit| 1 << bit));
        let negates = |(_, row): &(usize, SparseBits)| {
            let bits: u64 = Bits::of(u.rows.iter().positions(|(vertex, _)| row.contains(*vertex)));
            Bits::of(basis.iter().positions(|vector| vector.dot(&[bits])))
        };
        let (m, p) =
            (v.rows.iter().map(negates).collect(), rest.iter().map(|&bit| p[bit]).collect());
        Self { sides: [u.subtree, v.subtree], basis, p, q: q.to_vec(), m, rank }
    }

    /// The logarithm of the number of terms that are left after the Walsh transform.
    pub fn terms(&self) -> usize {
        self.p.len() + self.q.len()
    }
}
