//! How a search for a tree spends its time: in rounds, each longer than the last.

use super::refusal::MAX_SECONDS;
use super::{Cost, Prospect, Request, prices};

/// Each round is this much longer than the last.
const GROWTH: f64 = 2.5;
/// A round is expected to save half the share of the time that the last two did, within these bounds.
const SAVING: [f64; 2] = [2e-4, 0.5];
/// The rounds after one are assumed to gain no more than this many like it.
const HORIZON: f64 = 3.0;
/// The longest round, in nanoseconds: for a tree that could be run, and for one that could not.
const LONGEST: f64 = 1e11;
const LONGEST_IF_REFUSED: f64 = 1e10;

/// The rounds of one search so far. Its times are in nanoseconds.
#[derive(Clone)]
pub struct Rounds {
    /// The time along the best tree so far, and the same a round earlier.
    pub best: f64,
    earlier: f64,
    /// Whether that tree is within the limits on time and memory.
    is_feasible: bool,
    /// The length of the next round.
    pub effort: f64,
    /// The least that the time is forecast to come to, and the share that the next round should save.
    forecast: f64,
    saving: f64,
}

impl Rounds {
    /// For a tree with so many leaves, which cannot take less than the `least`.
    pub fn new(leaves: usize, least: f64) -> Self {
        Self {
            best: f64::INFINITY,
            earlier: f64::INFINITY,
            is_feasible: true,
            effort: prices::first_search(leaves),
            forecast: least,
            saving: SAVING[1],
        }
    }

    /// Whether the job would be refused, however the search went on.
    pub fn is_hopeless(&self) -> bool {
        self.forecast > 1e9 * MAX_SECONDS
    }

    /// The next round, unless the search has ended.
    pub fn prospect(&self) -> Option<Prospect> {
        let longest = if self.is_feasible { LONGEST } else { LONGEST_IF_REFUSED };
        let prospect = Prospect::planning(self.effort).at_least(Cost::of_nanos(self.forecast));
        (self.effort <= longest && !self.is_hopeless()).then_some(prospect.saving(self.saving))
    }

    /// Ends a round, whose tree takes so long and `fits` in memory or not.
    pub fn record(&mut self, nanos: f64, fits: bool, request: Request) {
        let found = nanos.min(self.best);
        self.is_feasible = fits && found <= 1e9 * MAX_SECONDS;
        // With one round there is no trend yet, so assume that the next ones speed the tree up by at
        // most √(tree time / search time). A tree that would be refused has nothing to lose, so its trend
        // is followed through all the rounds that it may have.
        let left = (LONGEST_IF_REFUSED / self.effort).log(GROWTH);
        let horizon = if self.is_feasible { HORIZON } else { left.max(HORIZON) };
        let gain = match self.best.is_finite() {
            true => (self.best / found).max(1.1).powf(horizon),
            false => (found / request.amortised(self.effort)).sqrt().max(2.0),
        };
        self.forecast = if found.is_finite() { found / gain } else { f64::INFINITY };
        self.saving = ((1.0 - found / self.earlier) / 2.0).clamp(SAVING[0], SAVING[1]);
        (self.earlier, self.best, self.effort) = (self.best, found, GROWTH * self.effort);
    }
}
