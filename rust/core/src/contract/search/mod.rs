//! Looking for a cheap tree: a graph goes in, and a [`Guide`] comes out.
//!
//! Trees start from a line, an [`elimination`] order or [`greedy`] joins, and are improved by [`anneal`]ing. One
//! that is too large for memory is [`slice`]d. Effort is counted in steps and chance is seeded, so
//! the same calls give the same tree.

mod anneal;
mod elimination;
mod greedy;
mod slice;

#[cfg(test)]
mod tests;

use std::sync::Arc;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::tree::{MAX_SEARCHED_RANK, RankDecomposition};
use super::{Network, TreeContraction};
use crate::bits::{BitVec, Bits};
use crate::context::Context;
use crate::diagram::{Dense, Graph, Guide, Slice, Topology};
use crate::error::Error;
use anneal::{Annealer, JoinPrice};
use elimination::Elimination;
pub use greedy::greedy_tree;

/// Annealing cools from the first of these to the second. After a slice the tree is nearly right,
/// so it starts halfway.
const INVERSE_TEMPERATURE: [f64; 2] = [5.0, 16.0];
/// The noise in an elimination order.
const NOISE: f32 = 0.15;
/// The share of a round that goes to new starts. After a few rounds none can beat the best tree.
const STARTS: f64 = 0.15;
const STARTING_ROUNDS: usize = 3;
/// A simplified graph of at most this mean degree still shows its geometry.
const SPARSE_DEGREE: usize = 12;
/// Annealing sorts out this many leaves sooner than the drawn diagram could be eliminated.
const FEW_LEAVES: usize = 96;
/// More slices than this could never be summed.
const MAX_SLICES: usize = 48;

/// The search for one graph's tree.
#[derive(Clone)]
pub struct TreeSearch {
    graph: Dense<BitVec>,
    network: Network<BitVec>,
    labels: Arc<[u32]>,
    tabulates: bool,
    rows: f64,
    eliminations: Vec<Elimination>,
    rng: ChaCha8Rng,
    best: Option<(f64, Topology)>,
    rounds: usize,
    /// About the nanoseconds spent so far.
    effort: f64,
}

impl TreeSearch {
    /// For a graph with tidy gadgets, which was `drawn` with these edges, and a batch of `rows`.
    pub fn new(graph: Dense<BitVec>, drawn: &[[u32; 2]], tabulates: bool, rows: f64) -> Self {
        let (network, labels) = Network::labelled(&graph);
        let degrees: usize = network.legs.iter().map(|leg| leg.neighbours.len()).sum();
        let own = (degrees <= SPARSE_DEGREE * network.len()).then(|| {
            let edges = network.legs.iter().zip(&labels).flat_map(|(leg, &label)| {
                leg.neighbours.ones().map(|w| labels[w]).map(move |other| [label, other])
            });
            Elimination::new(&edges.filter(|[u, v]| u < v).collect::<Vec<_>>(), &labels)
                .over(&network)
        });
        let is_needed = !drawn.is_empty() && network.num_leaves() > FEW_LEAVES;
        let drawn = is_needed.then(|| Elimination::new(drawn, &labels).over(&network));
        Self {
            graph,
            network,
            labels: labels.into(),
            tabulates,
            rows: if tabulates { 1.0 } else { rows },
            eliminations: own.into_iter().chain(drawn).collect(),
            rng: ChaCha8Rng::seed_from_u64(0),
            best: None,
            rounds: 0,
            effort: 0.0,
        }
    }

    /// The best tree so far, unsliced.
    pub fn tree(&self) -> Option<TreeContraction> {
        let (network, topology) = (self.network.clone(), self.best.as_ref()?.1.clone());
        TreeContraction::within(network, topology, self.tabulates, MAX_SEARCHED_RANK)
    }

    /// Searches for about `effort` more nanoseconds.
    pub fn improve(
        &mut self,
        effort: f64,
        price: impl JoinPrice,
        context: &Context,
    ) -> Result<(), Error> {
        let end = self.effort + effort;
        let mut starts = Vec::new();
        if self.best.is_none() {
            let mut by_qubit = Vec::from_iter(0..self.network.num_leaves());
            starts.extend(self.annealer(&Topology::line(&by_qubit), price));
            let first = |leaf: usize| &self.network.legs[self.network.vertices_of(leaf).start];
            by_qubit.sort_by_key(|&leaf| self.graph.qubit(first(leaf).vertex));
            starts.extend(self.annealer(&Topology::line(&by_qubit), price));
        }
        let (limit, mut tries) = (self.effort + STARTS * effort, 0);
        let wants_starts = self.rounds < STARTING_ROUNDS && !self.eliminations.is_empty();
        while wants_starts && (tries < self.eliminations.len() || self.effort < limit) {
            context.monitor.check()?;
            let elimination = self.eliminations[tries % self.eliminations.len()].clone();
            let topology =
                elimination.tree(NOISE, &mut self.rng, &mut self.effort, end + 2.0 * effort);
            starts.extend(topology.and_then(|topology| self.annealer(&topology, price)));
            tries += 1;
        }
        self.rounds += 1;
        starts.extend(self.best.clone().and_then(|best| self.annealer(&best.1, price)));
        match starts.into_iter().min_by(|a, b| a.total().total_cmp(&b.total())) {
            Some(start) => self.anneal(
                start,
                INVERSE_TEMPERATURE[0],
                (end - self.effort).max(effort / 2.0),
                context,
            ),
            None => Ok(()),
        }
    }

    fn annealer<P: JoinPrice>(&mut self, topology: &Topology, price: P) -> Option<Annealer<P>> {
        let n = self.network.len() as f64;
        self.effort += n * (1500.0 + n);
        let ranks =
            RankDecomposition::new(&self.network, topology, self.tabulates, MAX_SEARCHED_RANK)?;
        Some(Annealer::new(ranks, &self.network, self.rows, price, &mut self.rng))
    }

    /// Cools from the inverse temperature `beta`, and keeps the best tree on the way.
    fn anneal(
        &mut self,
        mut annealer: Annealer<impl JoinPrice>,
        beta: f64,
        effort: f64,
        context: &Context,
    ) -> Result<(), Error> {
        while self.network.num_leaves() > 2 || self.best.is_none() {
            let total = annealer.total();
            if self.best.as_ref().is_none_or(|best| total < 0.98 * best.0) {
                self.best = Some((total, annealer.topology()));
            }
            // No search saves more than the tree takes.
            if annealer.effort >= effort
                || self.best.as_ref().is_some_and(|best| best.0 < annealer.effort)
            {
                break;
            }
            context.monitor.check()?;
            let now = beta + (INVERSE_TEMPERATURE[1] - beta) * annealer.effort / effort;
            context.path.run(
                #[inline(always)]
                || annealer.sweep(now as f32, &mut self.rng),
            );
        }
        self.effort += annealer.effort;
        Ok(())
    }

    /// The search that gave a guide, so that it can be sliced further.
    pub fn resuming(graph: Dense<BitVec>, guide: &Guide, rows: f64) -> Self {
        let mut search = Self::new(graph, &[], guide.tabulates, rows);
        guide.slices.iter().for_each(|&slice| search.cut(slice));
        search.best =
            Some((f64::INFINITY, guide.topology.restricted(&guide.labels, &search.labels)));
        search
    }

    /// Goes on with one term of a slice.
    fn cut(&mut self, slice: Slice) {
        let mut terms = slice.terms(&self.graph).into_iter().flatten();
        let Some(term) = terms.find(|term| !term.vertices().is_empty()) else { return };
        let (network, labels) = Network::labelled(&term);
        if let Some(best) = &mut self.best {
            *best = (f64::INFINITY, best.1.restricted(&self.labels, &labels));
        }
        (self.graph, self.network, self.labels) = (term, network, labels.into());
    }

    /// The best tree, with more `slices` until it `is_enough` or none helps. After each slice, the
    /// tree is annealed for `effort` nanoseconds, with a penalty on its highest rank.
    pub fn sliced(
        mut self,
        mut slices: Vec<Slice>,
        is_enough: impl Fn(&TreeContraction, usize) -> bool,
        effort: f64,
        price: impl JoinPrice,
        context: &Context,
    ) -> Result<Option<(Guide, TreeContraction)>, Error> {
        while let Some(tree) = self.tree() {
            context.monitor.check()?;
            let is_done = is_enough(&tree, slices.len()) || slices.len() >= MAX_SLICES;
            let best = (!is_done).then(|| slice::best_slice(&self.network, tree.ranks())).flatten();
            let Some((leg, is_dual)) = best else {
                let (labels, topology) = (self.labels, Arc::new(tree.topology.clone()));
                return Ok(Some((
                    Guide { slices, labels, topology, tabulates: self.tabulates },
                    tree,
                )));
            };
            let slice = Slice { label: self.labels[leg], is_dual };
            slices.push(slice);
            self.cut(slice);
            let highest = tree.max_rank();
            let penalised = move |operands, result: usize| {
                price(operands, result)
                    * (1u64 << (result + 1).saturating_sub(highest).min(8)) as f64
            };
            if let Some(start) =
                self.best.clone().and_then(|best| self.annealer(&best.1, penalised))
            {
                self.anneal(
                    start,
                    INVERSE_TEMPERATURE[0].midpoint(INVERSE_TEMPERATURE[1]),
                    effort,
                    context,
                )?;
            }
        }
        Ok(None)
    }
}
