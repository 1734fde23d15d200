//! A first tree, by joining whichever two neighbouring subtrees give the lowest cut-rank. That finds
//! a circuit's own line or tree, if it has one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use itertools::Itertools;

use crate::bits::{Bits, Partition};
use crate::context::Monitor;
use crate::contract::Network;
use crate::contract::tree::Side;
use crate::diagram::Topology;
use crate::error::Error;

/// A subtree that has not been joined yet.
struct Subtree<B> {
    node: usize,
    side: Side<B>,
    size: usize,
}

struct Forest<B> {
    /// By the least leaf of each.
    subtrees: Vec<Option<Subtree<B>>>,
    partition: Partition,
    topology: Topology,
}

/// A tree in which each of the `groups` of vertices is a subtree, joined in its order. Every vertex
/// is in one, and is greater than its first. It is `None` if a cut-rank would pass `max_rank`.
pub fn greedy_tree<B: Bits>(
    network: &Network<B>,
    groups: &[Vec<usize>],
    max_rank: usize,
    monitor: &Monitor,
) -> Result<Option<Topology>, Error> {
    let len = network.len();
    let leaf = |node| Some(Subtree { node, side: Side::leaf(network, node, false).0, size: 1 });
    let (subtrees, partition) = ((0..len).map(leaf).collect(), Partition::new(len));
    let mut forest = Forest { subtrees, partition, topology: Topology::default() };
    for group in groups {
        monitor.check()?;
        if !group[1..].iter().all(|&vertex| forest.join([group[0], vertex]) <= max_rank) {
            return Ok(None);
        }
    }
    let mut queue = BinaryHeap::new();
    groups.iter().for_each(|group| queue.extend(forest.unions(group[0])));
    while let Some(Reverse((rank, size, pair))) = queue.pop() {
        monitor.check()?;
        // An entry is out of date if either subtree has grown.
        if let [Some(a), Some(b)] = pair.map(|name| forest.subtrees[name].as_ref())
            && a.size + b.size == size
        {
            if rank > max_rank {
                return Ok(None);
            }
            forest.join(pair);
            queue.extend(forest.unions(pair[0].min(pair[1])));
        }
    }
    let Forest { subtrees, mut topology, .. } = forest;
    let roots = subtrees.into_iter().flatten().map(|subtree| subtree.node);
    Ok(roots.reduce(|a, b| topology.join(len, a, b)).map(|_| topology))
}

impl<B: Bits> Forest<B> {
    /// The rank and the size of a subtree's union with each of its neighbours.
    fn unions(&mut self, name: usize) -> Vec<Reverse<(usize, usize, [usize; 2])>> {
        let subtree = |name: usize| self.subtrees[name].as_ref().expect("it has not been joined");
        let own = subtree(name);
        let names =
            own.side.neighbours().map(|vertex| self.partition.least(vertex)).sorted().dedup();
        let union = |other| {
            let Subtree { side, size, .. } = subtree(other);
            Reverse((own.side.rank_with(side), own.size + size, [name, other]))
        };
        names.map(union).collect()
    }

    /// Gives the rank of the union.
    fn join(&mut self, pair: [usize; 2]) -> usize {
        let [a, b] = pair.map(|name| self.subtrees[name].take().expect("it is joined only once"));
        let node = self.topology.join(self.subtrees.len(), a.node, b.node);
        let (side, _) = Side::join([a.side, b.side]);
        self.partition.join(pair[0], pair[1]);
        let union = Subtree { node, side, size: a.size + b.size };
        self.subtrees[pair[0].min(pair[1])].insert(union).side.rank()
    }
}
