//! Weighing a decomposition without doing it, and against contraction.

use std::borrow::Cow;
use std::ops::Add;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::expand::{Decomposer, Expansion, Forecast, Subproblem};
use super::prices;
use super::subtree::{ALPHA, SubtreeCost};
use crate::bits::{BitVec, Bits};
use crate::context::Device;
use crate::contract::{MAX_RANK, Network, Schedule};
use crate::diagram::{Dense, Graph, Sparse};
use crate::rewrite::{Simplified, simplify};

/// Contraction gets another look at the latest when the time has fallen by this factor.
const MAX_GAP: f64 = 100.0;
/// The most probes below one sum.
const MAX_PROBES: f64 = 24.0;
/// Probing one component stops when it has taken about this long, and guesses the rest.
const MAX_EFFORT: f64 = 3e8;
/// A probe stops below this many siblings. The job is then hopeless however it goes on.
const HOPELESS: f64 = 1e16;
/// The most spiders that are split off a sparse diagram, to be decomposed.
const MAX_SPLIT_OFF: usize = 2000;

/// Walks from the root to one leaf at a time.
struct Estimator<'a> {
    decomposer: &'a Decomposer,
    rng: ChaCha8Rng,
    effort: f64,
}

impl Decomposer {
    /// The cost of a whole diagram for a batch of this size.
    pub fn cost(&self, diagram: &Simplified, batch: f64) -> SubtreeCost {
        match diagram {
            Simplified::Dense(graph) => self.estimate(&Subproblem::new(graph.clone(), batch, 1.0)),
            Simplified::Sparse(graph) => {
                let (small, large) = by_size(graph);
                let large = match self.contract_whole(&large, batch) {
                    Some((_, cost)) => cost,
                    None => SubtreeCost::guess(&*large, 0.5, batch, self.device),
                };
                let small = self.estimate(&Subproblem::new(small, batch, 1.0));
                SubtreeCost { terms: small.terms.max(large.terms), ..small + large }
            }
        }
    }

    /// The contraction of a diagram that is too large for any other method.
    pub fn contract_whole(
        &self,
        graph: &Sparse,
        batch: f64,
    ) -> Option<(Schedule<BitVec>, SubtreeCost)> {
        let search = 10.0 * prices::search(graph.vertices().len());
        let (schedule, cost) =
            self.contracts.then(|| best_schedule(graph, batch, search, true, self.device))??;
        Some((schedule.convert(), cost))
    }

    /// The cost of a problem, by Knuth's estimator: follow one term at random at each sum, and let it
    /// stand for all of them. It is repeated while that is cheap beside the job itself.
    pub fn estimate<B: Bits>(&self, problem: &Subproblem<B>) -> SubtreeCost {
        let rng = ChaCha8Rng::seed_from_u64(0);
        Estimator { decomposer: self, rng, effort: 0.0 }.probe(problem.clone(), None)
    }

    /// A contraction of a connected graph, if that beats decomposing it.
    pub(super) fn contraction<B: Bits>(&self, problem: &mut Subproblem<B>) -> Option<Schedule<B>> {
        let planning = prices::search(problem.graph.vertices().len());
        let Forecast { nanos, next_look } = problem.forecast;
        if !self.contracts || nanos < 8.0 * planning || next_look.is_some_and(|next| nanos > next) {
            return None;
        }
        let best = best_schedule(&problem.graph, problem.batch, planning, true, self.device);
        let along_line = best.as_ref().map_or(f64::INFINITY, |(_, cost)| cost.nanos());
        let is_close = (nanos / 8.0..8.0 * nanos).contains(&along_line);
        // A probe of a large graph takes as long as many searches for an order.
        let probing = planning * if problem.graph.vertices().len() > 128 { 10.0 } else { 1.0 };
        if along_line > probing && (next_look.is_none() || is_close) {
            problem.forecast.nanos = Self { contracts: false, ..*self }.estimate(problem).nanos();
        }
        // The two costs fall at much the same pace, so a wide gap takes many steps to close.
        let nanos = problem.forecast.nanos;
        problem.forecast.next_look = Some(nanos / (along_line / nanos).clamp(1.0, MAX_GAP));
        best.filter(|_| along_line < nanos).map(|(schedule, _)| schedule)
    }
}

/// The factor and the small components of a sparse diagram, simplified, and then the rest of it.
pub fn by_size(graph: &Sparse) -> (Dense<BitVec>, Cow<'_, Sparse>) {
    let mut components = graph.regions(|_| true);
    components.sort_by_key(Vec::len);
    // The largest always stays, and the others go for as long as a bit matrix of them is small.
    let (mut small, mut large) = (Vec::new(), Cow::Borrowed(graph));
    for component in components.iter().rev().skip(1).rev() {
        if small.len() + component.len() <= MAX_SPLIT_OFF {
            small.extend(component);
        }
    }
    small.sort_unstable();
    small.iter().for_each(|&v| large.to_mut().remove_vertex(v));
    let mut small = Dense::copy_of(graph, &small);
    simplify(&mut small, &BitVec::default());
    (small, large)
}

/// The cheapest contraction found. Other orders are tried only if that of time
/// costs more than the `search`.
pub(super) fn best_schedule<B: Bits>(
    graph: &impl Graph<Bits = B>,
    batch: f64,
    search: f64,
    must_fit: bool,
    device: Device,
) -> Option<(Schedule<B>, SubtreeCost)> {
    let mut best: Option<(Schedule<B>, SubtreeCost)> = None;
    let consider = |best: &mut Option<(Schedule<B>, SubtreeCost)>, network: &Network<B>| {
        let reversed = network.reversed();
        for (network, tabulate) in [(network, true), (&reversed, true), (network, false)] {
            let Some(schedule) = Schedule::new(network, tabulate, MAX_RANK) else { continue };
            let cost = SubtreeCost::contraction(&schedule, batch, device);
            let is_better = best.as_ref().is_none_or(|best| cost.nanos() < best.1.nanos());
            if is_better && (!must_fit || cost.fits(device)) {
                *best = Some((schedule, cost));
            }
        }
    };
    let network = Network::in_time_order(graph);
    consider(&mut best, &network);
    if best.as_ref().is_none_or(|best| best.1.nanos() > search) {
        consider(&mut best, &Network::in_qubit_order(graph));
        if let Some(ordered) = network.greedily_ordered(MAX_RANK) {
            consider(&mut best, &ordered);
        }
    }
    best
}

impl Estimator<'_> {
    /// The cost of `job`. Below the first sum it stands for `siblings` like it.
    fn probe<B: Bits>(&mut self, mut problem: Subproblem<B>, siblings: Option<f64>) -> SubtreeCost {
        let vertices = problem.graph.vertices().len();
        let (is_guided, device) = (problem.is_guided(), self.decomposer.device);
        if vertices > 64 && !is_guided && (siblings > Some(HOPELESS) || self.effort > MAX_EFFORT) {
            return SubtreeCost::guess(&problem.graph, ALPHA, problem.batch, device);
        }
        let step = SubtreeCost::step(vertices);
        self.effort += if is_guided { 0.0 } else { 20.0 * step.nanos() };
        problem.share = 1.0;
        let batch = problem.batch;
        step + match self.decomposer.expand(problem).1 {
            Expansion::Table(schedule) => {
                SubtreeCost::table(schedule.steps.len(), schedule.work(), batch, device)
            }
            Expansion::Contraction(schedule) => SubtreeCost::contraction(&schedule, batch, device),
            Expansion::Tree(tree) => SubtreeCost::tree(&tree, batch, device),
            Expansion::Narrow(_, inner) => self.probe(inner, siblings),
            Expansion::Product(parts) => {
                let costs = self.probe_each(parts, siblings);
                let terms =
                    costs.iter().map(|cost| cost.terms).filter(|&terms| terms > 1.0).sum::<f64>();
                SubtreeCost {
                    terms: terms.max(1.0),
                    ..costs.into_iter().fold(SubtreeCost::default(), SubtreeCost::add)
                }
            }
            // Slices are all alike.
            Expansion::Sum(terms) if is_guided => self.probe_one(terms, 1.0),
            Expansion::Sum(terms) => match siblings {
                Some(siblings) => self.probe_one(terms, siblings),
                None => self.probe_many(&terms),
            },
        }
    }

    /// The cost of each part of a product.
    fn probe_each<B: Bits>(
        &mut self,
        parts: Vec<Subproblem<B>>,
        siblings: Option<f64>,
    ) -> Vec<SubtreeCost> {
        // A guess knows nothing of contraction, and one bad guess would refuse an easy job. So above
        // the first sum each part starts afresh, until one has shown that the job is hopeless.
        let mut starts_afresh = siblings.is_none();
        let probe = |part| {
            if starts_afresh {
                self.effort = 0.0;
            }
            let cost = self.probe(part, siblings);
            starts_afresh &= cost.terms < HOPELESS;
            cost
        };
        parts.into_iter().map(probe).collect()
    }

    /// The mean of as many probes as are cheap beside the sum itself.
    fn probe_many<B: Bits>(&mut self, terms: &[Subproblem<B>]) -> SubtreeCost {
        let (mut total, mut probes, start) = (SubtreeCost::default(), 0.0, self.effort);
        loop {
            total = total + self.probe_one(terms.to_vec(), 1.0);
            probes += 1.0;
            let is_dear = self.effort - start > total.nanos() / probes / 100.0;
            if is_dear || probes >= MAX_PROBES || self.effort > MAX_EFFORT / 4.0 {
                return total.times(1.0 / probes, 1.0 / probes);
            }
        }
    }

    /// Picks a term with the probability of its share, which keeps the variance low.
    fn probe_one<B: Bits>(&mut self, terms: Vec<Subproblem<B>>, siblings: f64) -> SubtreeCost {
        let mut left: f64 = self.rng.random();
        let Some(mut term) = terms.into_iter().reduce(|chosen, next| {
            left -= if left > 0.0 { chosen.share } else { 0.0 };
            if left > 0.0 { next } else { chosen }
        }) else {
            return SubtreeCost::default();
        };
        let copies = 1.0 / term.share;
        let entered = if self.decomposer.streaming { copies * term.batch.min(1.0) } else { copies };
        term.batch = term.batch.max(1.0);
        self.probe(term, Some(siblings * entered)).times(copies, entered)
    }
}
