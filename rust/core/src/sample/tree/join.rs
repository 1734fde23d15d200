//! The joins of a tree in which each wire is a subtree.

use itertools::Itertools;

use super::network::PathGraph;
use crate::bits::Bits;
use crate::context::Monitor;
use crate::contract::{Coupling, RankDecomposition, greedy_tree, kernel_and_rest};
use crate::error::Error;

/// No table of a higher rank fits in memory.
const MAX_RANK: usize = 30;

/// W[c] = Σ (−1)^(a·M·b)·U[a]·V[b], over a and b with aP + bQ = c.
///
/// It is summed over the kernel of P by a Walsh transform of U, so a is given a basis that starts
/// with that kernel.
pub struct Join {
    /// The nodes of U and of V. The vertices are the first nodes, and each join is the next.
    pub sides: [usize; 2],
    pub basis: Vec<u64>,
    /// P on the rest of that basis, and Q and M on each bit of b.
    pub p: Vec<u64>,
    pub q: Vec<u64>,
    pub m: Vec<u64>,
    pub rank: usize,
}

/// The joins of a graph, each after those that it takes, or `None` if a rank is beyond any use.
pub fn joins(graph: &PathGraph, monitor: &Monitor) -> Result<Option<Vec<Join>>, Error> {
    let network = graph.network();
    let topology = greedy_tree(&network, &graph.wires, MAX_RANK, monitor)?;
    let ranks = topology.and_then(|it| RankDecomposition::new(&network, &it, false, MAX_RANK));
    Ok(ranks.map(|ranks| {
        let join = |(&[a, b], node): (&[usize; 2], usize)| {
            let orders = [[a, b], [b, a]].map(|sides| Join::new(sides, &ranks, node));
            orders.into_iter().min_by_key(Join::terms).expect("there are two")
        };
        ranks.joins.iter().zip(ranks.num_leaves()..).map(join).collect()
    }))
}

impl Join {
    fn new(sides: [usize; 2], ranks: &RankDecomposition, node: usize) -> Self {
        let [u, v] = sides.map(|side| &ranks.couplings[side]);
        let image = |unit: u64| u[unit.ilog2() as usize].parent;
        let [kernel, rest] = kernel_and_rest((0..u.len()).map(|bit| 1 << bit), image);
        let (p, basis) = (rest.iter().copied().map(image).collect(), [kernel, rest].concat());
        let negates = |bit: &Coupling| u64::of(basis.iter().positions(|it| it.dot(&[bit.sibling])));
        let (q, m) = (v.iter().map(|bit| bit.parent).collect(), v.iter().map(negates).collect());
        Self { sides, basis, p, q, m, rank: ranks.rank(node) }
    }

    /// The logarithm of the number of terms that are left after the Walsh transform.
    pub fn terms(&self) -> usize {
        self.p.len() + self.q.len()
    }
}
