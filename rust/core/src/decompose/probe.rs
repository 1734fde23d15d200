//! Weighing a decomposition without doing it, and against contraction.

use std::ops::Add;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::cost::{ALPHA, Cost};
use super::expand::{Decomposer, Expansion, Job, Outlook};
use crate::bits::Bits;
use crate::contract::{MAX_RANK, Network, Plan};
use crate::diagram::Graph;
use crate::estimate::fits_in_memory;

/// Contraction gets another look at the latest when the time has fallen by this factor.
const MAX_GAP: f64 = 100.0;
/// The most probes below one sum.
const MAX_PROBES: f64 = 24.0;
/// Probing one component stops when it has taken about this long, and guesses the rest.
const MAX_EFFORT: f64 = 3e8;
/// A probe stops below this many siblings. The job is then hopeless however it goes on.
const HOPELESS: f64 = 1e16;

/// Walks from the root to one leaf at a time.
struct Prober<'a> {
    decomposer: &'a Decomposer,
    rng: ChaCha8Rng,
    effort: f64,
}

impl Decomposer {
    /// The cost of a job, by Knuth's estimator: follow one term at random at each sum, and let it
    /// stand for all of them. It is repeated while that is cheap beside the job itself.
    pub fn estimate<B: Bits>(&self, job: &Job<B>) -> Cost {
        let rng = ChaCha8Rng::seed_from_u64(0);
        Prober { decomposer: self, rng, effort: 0.0 }.probe(job.clone(), None)
    }

    /// A contraction of a connected graph, if that beats decomposing it.
    pub(super) fn contraction<B: Bits>(&self, job: &mut Job<B>) -> Option<Plan<B>> {
        let planning = planning_nanos(job.graph.vertices().len());
        let Outlook { nanos, next_look } = job.outlook;
        if !self.contracts || nanos < 8.0 * planning || next_look.is_some_and(|next| nanos > next) {
            return None;
        }
        let best = best_plan(&job.graph, job.batch, planning);
        let rival = best.as_ref().map_or(f64::INFINITY, |(_, cost)| cost.nanos());
        let is_close = (nanos / 8.0..8.0 * nanos).contains(&rival);
        if rival > planning && (next_look.is_none() || is_close) {
            job.outlook.nanos = Self { contracts: false, ..*self }.estimate(job).nanos();
        }
        // The two costs fall at much the same pace, so a wide gap takes many steps to close.
        let nanos = job.outlook.nanos;
        job.outlook.next_look = Some(nanos / (rival / nanos).clamp(1.0, MAX_GAP));
        best.filter(|_| rival < nanos).map(|(plan, _)| plan)
    }
}

/// About what it takes to search for an order, or to probe once.
pub(super) fn planning_nanos(vertices: usize) -> f64 {
    100.0 * vertices as f64 * vertices.min(200) as f64
}

/// The cheapest contraction found that fits in memory. Other orders are tried only if that of time
/// costs more than the `search`.
pub(super) fn best_plan<B: Bits>(
    graph: &impl Graph<Bits = B>,
    batch: f64,
    search: f64,
) -> Option<(Plan<B>, Cost)> {
    let mut best: Option<(Plan<B>, Cost)> = None;
    let consider = |best: &mut Option<(Plan<B>, Cost)>, network: &Network<B>| {
        let reversed = network.reversed();
        for (network, tabulate) in [(network, true), (&reversed, true), (network, false)] {
            let Some(plan) = Plan::new(network, tabulate, MAX_RANK) else { continue };
            let cost = Cost::contraction(&plan, batch);
            let is_better = best.as_ref().is_none_or(|best| cost.nanos() < best.1.nanos());
            if is_better && fits_in_memory(2.0 * cost.scratch) {
                *best = Some((plan, cost));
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

impl Prober<'_> {
    /// The cost of `job`. Below the first sum it stands for `siblings` like it.
    fn probe<B: Bits>(&mut self, mut job: Job<B>, siblings: Option<f64>) -> Cost {
        let vertices = job.graph.vertices().len();
        if vertices > 64 && (siblings > Some(HOPELESS) || self.effort > MAX_EFFORT) {
            return Cost::guess(&job.graph, ALPHA, job.batch);
        }
        let step = Cost::step(vertices);
        self.effort += 20.0 * step.nanos();
        job.share = 1.0;
        let batch = job.batch;
        step + match self.decomposer.expand(job).1 {
            Expansion::Table(plan) => Cost::table(plan.steps.len(), plan.work(), batch),
            Expansion::Contraction(plan) => Cost::contraction(&plan, batch),
            Expansion::Narrow(_, inner) => self.probe(inner, siblings),
            Expansion::Product(parts) => {
                let costs = self.probe_each(parts, siblings);
                let terms =
                    costs.iter().map(|cost| cost.terms).filter(|&terms| terms > 1.0).sum::<f64>();
                Cost { terms: terms.max(1.0), ..costs.into_iter().fold(Cost::default(), Cost::add) }
            }
            Expansion::Sum(terms) => match siblings {
                Some(siblings) => self.probe_one(terms, siblings),
                None => self.probe_many(&terms),
            },
        }
    }

    /// The cost of each part of a product.
    fn probe_each<B: Bits>(&mut self, parts: Vec<Job<B>>, siblings: Option<f64>) -> Vec<Cost> {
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
    fn probe_many<B: Bits>(&mut self, terms: &[Job<B>]) -> Cost {
        let (mut total, mut probes, start) = (Cost::default(), 0.0, self.effort);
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
    fn probe_one<B: Bits>(&mut self, terms: Vec<Job<B>>, siblings: f64) -> Cost {
        let mut left: f64 = self.rng.random();
        let Some(mut term) = terms.into_iter().reduce(|chosen, next| {
            left -= if left > 0.0 { chosen.share } else { 0.0 };
            if left > 0.0 { next } else { chosen }
        }) else {
            return Cost::default();
        };
        let copies = 1.0 / term.share;
        let entered = if self.decomposer.streaming { copies * term.batch.min(1.0) } else { copies };
        term.batch = term.batch.max(1.0);
        self.probe(term, Some(siblings * entered)).times(copies, entered)
    }
}
