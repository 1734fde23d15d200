//! Pricing a job of many small ones, each of which is planned when its turn comes.

use rand::SeedableRng;
use rand::seq::index;
use rand_chacha::ChaCha8Rng;

use super::{Cost, Outline, Planned, Request};

use crate::error::Error;

/// The fewest and the most items that are picked at random to stand for the rest.
const SAMPLES: (usize, usize) = (3, 256);
/// Between the two, sampling stops once it has cost this share of the job.
const EFFORT: f64 = 0.02;
/// Or once the plans that it has made will keep this many bytes.
const MAX_HELD: f64 = 1e7;

/// The plans of some items, and from those the cost of all.
pub struct Separately<P> {
    planned: Vec<(usize, P)>,
    cost: Cost,
}

impl<P: Planned> Separately<P> {
    /// Prices `count` items. The `heaviest`, which is likely to be the dearest, counts only for
    /// itself. `plan` also says how long it takes to draw an item's diagram.
    pub fn new(
        count: usize,
        heaviest: usize,
        request: Request,
        plan: impl Fn(usize) -> Result<(P, f64), Error>,
    ) -> Result<Self, Error> {
        let plan =
            |item| plan(item).and_then(|(plan, drawing)| Ok((settled(plan, request)?, drawing)));
        let whole = |plan: &P, drawing| plan.cost().dropped() + Cost::of_nanos(drawing);
        let (first, drawing) = plan(heaviest)?;
        let (alone, others) = (whole(&first, drawing), count - 1);
        let mut all = Self { planned: vec![(heaviest, first)], cost: alone };
        let (mut sampled, mut effort, mut held) = (Cost::default(), 0.0, 0.0);
        let picks = index::sample(&mut ChaCha8Rng::seed_from_u64(0), others, others.min(SAMPLES.1));
        for (pick, samples) in picks.into_iter().zip(1..) {
            let item = pick + usize::from(pick >= heaviest);
            let (found, drawing) = plan(item)?;
            let (cost, found_bytes) = (whole(&found, drawing), found.cost().kept);
            // Pricing a diagram takes about a hundredth of running it, up to a second.
            (sampled, effort) = (sampled + cost, effort + drawing + (cost.nanos / 100.0).min(1e9));
            let scale = others as f64 / samples as f64;
            all.cost = alone + Cost { terms: sampled.terms * scale, ..sampled.repeated(scale) };
            all.planned.push((item, found));
            held += found_bytes;
            let is_dear = effort > (EFFORT * all.cost.nanos).min(1e9) || held > MAX_HELD;
            if samples >= SAMPLES.0 && is_dear {
                break;
            }
        }
        Ok(all)
    }

    /// Runs an item by the plan that priced it, or else by a new one.
    pub fn run<T>(
        &mut self,
        item: usize,
        request: Request,
        plan: impl FnOnce() -> Result<P, Error>,
        run: impl FnOnce(&mut P) -> Result<T, Error>,
    ) -> Result<T, Error> {
        match self.planned.iter_mut().find(|planned| planned.0 == item) {
            Some((_, known)) => run(known),
            None => run(&mut settled(plan()?, request)?),
        }
    }
}

/// The plan, with its search for trees run to the end.
fn settled<P: Planned>(mut plan: P, request: Request) -> Result<P, Error> {
    plan.searching().map_or(Ok(()), |reduction| reduction.settle(request))?;
    Ok(plan)
}

impl<P: Planned> Planned for Separately<P> {
    fn cost(&self) -> Cost {
        self.cost
    }

    /// The dearest item that was priced stands for all.
    fn outline(&self) -> Vec<Outline<'_>> {
        let plans = self.planned.iter().map(|planned| &planned.1);
        let dearest = plans.max_by(|a, b| a.cost().nanos.total_cmp(&b.cost().nanos));
        let mut parts = dearest.expect("there is at least one").outline();
        parts.iter_mut().for_each(|part| part.cost = self.cost);
        parts
    }
}
