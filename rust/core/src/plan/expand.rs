//! One step of a decomposition, picked by price.
//!
//! A graph becomes a table if it is small, a product if it falls apart, a contraction if its
//! cut-rank is low, and otherwise a sum, by a [`Move`]. Every term is simplified again. Following
//! all steps builds the scalar; following a few at random estimates what that would cost.

use super::subtree::{self, ALPHA, SubtreeCost};
use crate::bits::{Basis, BitVec, Bits};
use crate::context::Device;
use crate::contract::{Network, Schedule, TreeContraction};
use crate::decompose::moves::{Move, SPARE_VERTICES, Terms};
use crate::decompose::{Strategy, candidates};
use crate::diagram::{Dense, Factor, Graph};
use crate::rewrite::{simplify, tidy_gadgets};
use crate::scalar::{Operation, Table};

/// A simplified graph that waits to be decomposed.
#[derive(Clone, Debug)]
pub struct Subproblem<B> {
    /// The graph.
    pub graph: Dense<B>,
    /// How many assignments are expected to reach it.
    pub batch: f64,
    /// Its part of the whole, for showing progress.
    pub share: f64,
    pub(super) forecast: Forecast,
}

/// What a subproblem's ancestors found out. It sets how much thought a step deserves.
#[derive(Clone, Copy, Debug)]
pub(super) struct Forecast {
    /// The time expected without contraction.
    pub nanos: f64,
    /// Once that has been estimated: the time below which contraction is worth another look.
    pub next_look: Option<f64>,
}

impl<B: Bits> Subproblem<B> {
    /// One of which nothing is known yet.
    pub fn new(graph: Dense<B>, batch: f64, share: f64) -> Self {
        let forecast = Forecast { nanos: f64::INFINITY, next_look: None };
        Self { graph, batch: batch.max(1.0), share, forecast }
    }

    /// Whether it has a tree to follow. Its parts are then large, and threads share each in turn.
    pub fn is_guided(&self) -> bool {
        !self.graph.guides().is_empty()
    }

    /// The same problem, given an estimate which found that it is no single contraction.
    pub fn expecting(self, cost: &SubtreeCost) -> Self {
        let nanos = cost.nanos();
        Self { forecast: Forecast { nanos, next_look: Some(nanos.next_down()) }, ..self }
    }
}

/// What a graph is, apart from its factor.
#[derive(Debug)]
pub enum Expansion<B> {
    /// A small table.
    Table(Schedule<B>),
    /// A large contraction.
    Contraction(Schedule<B>),
    /// One along a tree.
    Tree(Box<TreeContraction>),
    /// A sum of terms.
    Sum(Vec<Subproblem<B>>),
    /// A product of components.
    Product(Vec<Subproblem<B>>),
    /// The same graph in machine words, over these parities as its parameters.
    Narrow(Vec<B>, Subproblem<u64>),
}

/// The settings of a decomposition.
#[derive(Clone, Copy, Debug)]
pub struct Decomposer {
    /// The methods allowed.
    pub strategy: Strategy,
    /// Whether the batch is known, so that a branch which it does not enter costs nothing.
    pub streaming: bool,
    /// Whether large contractions are considered.
    pub(super) contracts: bool,
    pub device: Device,
}

impl Decomposer {
    /// A decomposer for a scalar that will be kept.
    pub fn new(strategy: Strategy, device: Device) -> Self {
        Self { strategy, streaming: false, contracts: strategy == Strategy::Auto, device }
    }

    /// A decomposer for a batch that is known.
    pub fn streaming(device: Device) -> Self {
        Self { streaming: true, ..Self::new(Strategy::Auto, device) }
    }

    /// One step: the graph as a factor times something simpler.
    pub fn expand<B: Bits>(&self, mut problem: Subproblem<B>) -> (Factor<B>, Expansion<B>) {
        let fits_words = (1..=64 - SPARE_VERTICES).contains(&problem.graph.vertices().len());
        if !B::IS_WORD && fits_words && !problem.is_guided() && !problem.graph.factor().is_zero {
            return (problem.graph.take_factor(), narrow(problem));
        }
        self.expand_wide(problem)
    }

    /// One step, with the factor handed down, or `None` if the graph is a leaf.
    pub fn divide<B: Bits>(
        &self,
        problem: Subproblem<B>,
    ) -> Option<(Operation, Vec<Subproblem<B>>)> {
        let (factor, expansion) = self.expand_wide(problem);
        let (operation, mut parts) = match expansion {
            Expansion::Sum(terms) => (Operation::Sum, terms),
            Expansion::Product(parts) if !parts.is_empty() => (Operation::Product, parts),
            _ => return None,
        };
        let heirs = if operation == Operation::Sum { parts.len() } else { 1 };
        parts[..heirs].iter_mut().for_each(|part| part.graph.factor_mut().mul(&factor));
        Some((operation, parts))
    }

    /// [`expand`](Self::expand), but never to [`Expansion::Narrow`].
    fn expand_wide<B: Bits>(&self, mut problem: Subproblem<B>) -> (Factor<B>, Expansion<B>) {
        if problem.graph.factor().is_zero {
            return (Factor::default(), Expansion::Sum(Vec::new()));
        }
        tidy_gadgets(&mut problem.graph);
        (problem.graph.take_factor(), self.expand_body(problem))
    }

    fn expand_body<B: Bits>(&self, mut problem: Subproblem<B>) -> Expansion<B> {
        if problem.graph.vertices().is_empty() {
            return Expansion::Product(Vec::new());
        }
        if problem.is_guided() {
            return follow_guides(&problem);
        }
        if let Some(schedule) = self.small_table(&problem) {
            return Expansion::Table(schedule);
        }
        if problem.graph.components().next() != Some(problem.graph.vertices()) {
            return Expansion::Product(self.components(&problem));
        }
        problem.forecast.nanos = problem
            .forecast
            .nanos
            .min(SubtreeCost::guess(&problem.graph, 0.5, problem.batch, self.device).nanos());
        match self.contraction(&mut problem) {
            Some(schedule) => Expansion::Contraction(schedule),
            None => Expansion::Sum(self.split(problem)),
        }
    }

    fn small_table<B: Bits>(&self, problem: &Subproblem<B>) -> Option<Schedule<B>> {
        let (vertices, legs) = (problem.graph.vertices().len(), problem.graph.t_count());
        let (work, max_rank) = (subtree::table_work(problem.batch), Table::<B>::MAX_RANK);
        // Each hub makes one leg a gadget. With no parameters, a table reaches twice its rank.
        let spiders = 2 * legs - vertices;
        let is_candidate = match self.strategy {
            Strategy::Auto => {
                legs <= Table::<B>::MAX_STEPS && spiders <= 2 * subtree::table_rank(problem.batch)
            }
            Strategy::Bss | Strategy::Cats => vertices <= 2,
        };
        if !is_candidate {
            return None;
        }
        Schedule::new(&Network::with_gadgets_last(&problem.graph), true, max_rank)
            .filter(|schedule| schedule.work() <= work)
    }

    /// The components, with small ones packed together as far as they still fit in one table.
    fn components<B: Bits>(&self, problem: &Subproblem<B>) -> Vec<Subproblem<B>> {
        let room =
            if self.strategy == Strategy::Auto { subtree::table_rank(problem.batch) } else { 0 };
        let legs = problem.graph.vertices_where(|phase| !phase.is_clifford());
        let mut groups: Vec<(usize, B)> = Vec::new();
        for component in problem.graph.components() {
            let size = component.and(&legs).len();
            match groups.iter_mut().rev().take(4).find(|group| group.0 + size <= room) {
                Some(group) => *group = (group.0 + size, group.1.plus(&component)),
                None => groups.push((size, component)),
            }
        }
        let extract = |(_, group): &(usize, B)| {
            problem.graph.extract(&group.ones().collect::<Vec<_>>(), B::clone)
        };
        let parts: Vec<_> = groups.iter().map(extract).collect();
        let shares = proportions(&parts);
        parts
            .into_iter()
            .zip(shares)
            .map(|(part, share)| Subproblem::new(part, problem.batch, problem.share * share))
            .collect()
    }

    /// The terms of the best move.
    fn split<B: Bits>(&self, problem: Subproblem<B>) -> Vec<Subproblem<B>> {
        let t_count = problem.graph.t_count();
        // An evaluator sets the rows of a guarded term apart only if enough lies below it.
        let is_large = t_count >= subtree::table_rank(problem.batch) + 14;
        let mut branch = if is_large { subtree::halving_penalty(problem.batch) } else { 1.0 };
        if self.streaming && is_large {
            // However often a batch is halved, it enters no more branches than it has rows.
            branch = branch.min(7.0 * problem.batch.log2() / t_count as f64);
        }
        let terms = match self.strategy {
            Strategy::Bss => simplified(&candidates::bss(&problem.graph), problem.graph),
            Strategy::Cats => {
                simplified(&candidates::candidates(&problem.graph, None)[0].1, problem.graph)
            }
            Strategy::Auto => best_terms(problem.graph, branch, problem.forecast.nanos),
        };
        let shares = proportions(&terms);
        let child = |(graph, share): (Dense<B>, f64)| {
            let guards = if is_large { graph.factor().guards().count() } else { 0 };
            let batch = problem.batch / (guards as f64).exp2();
            let forecast = Forecast { nanos: problem.forecast.nanos * share, ..problem.forecast };
            Subproblem { graph, batch, share: problem.share * share, forecast }
        };
        terms.into_iter().zip(shares).map(child).collect()
    }
}

/// The next step that a graph's guides ask for: its parts, their slices, and at last their trees.
fn follow_guides<B: Bits>(problem: &Subproblem<B>) -> Expansion<B> {
    let mut parts = problem.graph.guided_parts::<BitVec>();
    let subproblems = |graphs: Vec<Dense<BitVec>>, weigh: fn(&Dense<BitVec>) -> f64| {
        let total: f64 = graphs.iter().map(weigh).sum();
        let subproblem = |mut graph: Dense<BitVec>| {
            let share = problem.share * weigh(&graph) / total;
            if graph.guides().is_empty() {
                simplify(&mut graph, &BitVec::default());
            }
            Subproblem::new(graph.convert(), problem.batch, share)
        };
        graphs.into_iter().map(subproblem).collect()
    };
    if let [part] = &mut parts[..]
        && let [guide] = part.guides()
    {
        let mut guide = guide.clone();
        while !guide.slices.is_empty() {
            if let Some(mut terms) = guide.slices.remove(0).terms(part) {
                terms.iter_mut().for_each(|term| term.set_guides(vec![guide.clone()]));
                return Expansion::Sum(subproblems(terms, |_| 1.0));
            }
        }
        match TreeContraction::guided(part, &guide) {
            Some(tree) => return Expansion::Tree(Box::new(tree)),
            None => part.set_guides(Vec::new()),
        }
    }
    Expansion::Product(subproblems(parts, |part| part.vertices().len().pow(2) as f64))
}

/// The terms of a move that are not zero, simplified.
fn simplified<B: Bits>(chosen: &Move<B>, graph: Dense<B>) -> Terms<Dense<B>> {
    let mut terms = chosen.apply(graph);
    terms.iter_mut().for_each(|term| simplify(term, &B::default()));
    terms.retain(|term| !term.factor().is_zero);
    terms
}

/// For a dear graph, tries each candidate to see what it really leaves.
fn best_terms<B: Bits>(graph: Dense<B>, branch: f64, nanos: f64) -> Terms<Dense<B>> {
    let candidates = candidates::candidates(&graph, Some(branch));
    if nanos < 200.0 * SubtreeCost::step(graph.vertices().len()).nanos() {
        return simplified(&candidates[0].1, graph);
    }
    let tried = candidates.iter().map(|(_, candidate)| {
        let terms = simplified(candidate, graph.clone());
        let discount = if matches!(candidate, Move::Branch(_)) { branch - 1.0 } else { 0.0 };
        (log_sum(terms.iter().map(log_weight)) + discount, terms)
    });
    tried.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there is always a cut").1
}

/// log₂ of the terms that a graph is likely to need.
fn log_weight<B: Bits>(graph: &Dense<B>) -> f64 {
    log_sum(graph.components().map(|component| subtree::log_terms(graph, &component, ALPHA)))
        .max(0.0)
}

/// log₂ Σ 2^x.
fn log_sum(logs: impl Iterator<Item = f64>) -> f64 {
    logs.reduce(|a, b| a.max(b) + (1.0 + (-(a - b).abs()).exp2()).log2())
        .unwrap_or(f64::NEG_INFINITY)
}

/// Each graph's likely part of their total cost.
pub(super) fn proportions<B: Bits>(graphs: &[Dense<B>]) -> Vec<f64> {
    let mut weights: Vec<f64> =
        graphs.iter().map(|graph| subtree::log_terms(graph, &graph.vertices(), ALPHA)).collect();
    let largest = weights.iter().copied().fold(0.0, f64::max);
    weights.iter_mut().for_each(|weight| *weight = (*weight - largest).max(-60.0).exp2());
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    weights
}

/// A graph depends on its parameters only through its masks, so it needs no more parameters than
/// it has vertices.
fn narrow<B: Bits>(problem: Subproblem<B>) -> Expansion<B> {
    let vertices: Vec<usize> = problem.graph.vertices().ones().collect();
    let basis: Basis<B> = vertices.iter().map(|&v| problem.graph.mask(v)).collect();
    let graph = problem.graph.extract(&vertices, |mask| basis.coordinates(mask));
    let arguments = basis.iter().map(|(_, parity)| parity.clone()).collect();
    Expansion::Narrow(
        arguments,
        Subproblem {
            graph,
            batch: problem.batch,
            share: problem.share,
            forecast: problem.forecast,
        },
    )
}
