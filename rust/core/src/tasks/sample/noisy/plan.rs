//! Choosing a route for a component, and how many of its moves to take in each step.

use super::route::Route;
use super::weights::Weights;
use crate::bits::{Basis, BitVec, Bits};
use crate::context::Context;
use crate::error::Error;
use crate::estimate::Estimate;
use crate::evaluate::Reduction;
use crate::rewrite::Simplified;

/// The number of shots for which plans are compared. It is fixed so that a seed's shots do not
/// depend on how many are asked for.
const NOMINAL_SHOTS: usize = 1 << 22;
/// How many independent flips a step may have.
const WIDTHS: [usize; 6] = [1, 2, 4, 6, 9, 12];
/// A route is given up if so few shots would take this long, unless all routes would.
const FEW_SHOTS: f64 = 100.0;
const HOPELESS_SECONDS: f64 = 1e5;
/// With no more operators than this, planning is quick whatever it finds.
const FEW_OPERATORS: usize = 32;

/// The steps for a route. They are found from the last, which is the dearest, back to the first.
pub struct Plan<'a> {
    pub route: Route<'a>,
    pub steps: Vec<Weights>,
    /// How many moves have no step yet.
    left: usize,
    seconds: f64,
}

impl<'a> Plan<'a> {
    /// The plan with the lowest estimate. Only the one that is ahead is worked on, so a dear
    /// route is soon left.
    pub fn best(routes: impl Iterator<Item = Route<'a>>, context: &Context) -> Result<Self, Error> {
        let start = |route: Route<'a>| {
            let left = route.moves.len();
            Self { route, steps: Vec::new(), left, seconds: 0.0 }
        };
        let mut plans: Vec<Self> =
            feasible(routes.collect(), context)?.into_iter().map(start).collect();
        loop {
            plans.sort_by(|a, b| a.outlook().total_cmp(&b.outlook()));
            let leader = &mut plans[0];
            leader.left = leader.route.moves[..leader.left]
                .iter()
                .rposition(|flip| !flip.is_empty())
                .map_or(0, |last| last + 1);
            if leader.left == 0 {
                leader.steps.reverse();
                return Ok(plans.swap_remove(0));
            }
            leader.extend(context)?;
        }
    }

    /// The estimate so far, with the drawing of the next diagram.
    fn outlook(&self) -> f64 {
        let operators = if self.left == 0 { 0 } else { self.route.num_operators(self.left) };
        self.seconds + drawing_seconds(operators)
    }

    /// Adds the step that takes the least time for each move that it covers.
    fn extend(&mut self, context: &Context) -> Result<(), Error> {
        let (diagram, moves) = (self.route.diagram(self.left), &self.route.moves[..self.left]);
        let drawing = drawing_seconds(self.route.num_operators(self.left));
        let (mut flips, mut covered) = (Basis::<BitVec>::default(), 0);
        let mut best: Option<(Weights, f64, usize)> = None;
        for width in WIDTHS {
            context.monitor.check()?;
            for flip in moves.iter().rev().skip(covered) {
                if flips.rank() == width && !flips.residue(flip.clone()).is_empty() {
                    break;
                }
                flips.insert(flip.clone());
                covered += 1;
            }
            // What the step may take, if it is to beat the best so far. The moves that it adds
            // would otherwise have had earlier diagrams, which are guessed to cost a quarter as
            // much.
            let to_beat = best.as_ref().map(|(weights, seconds, theirs)| {
                let allowed = seconds * (covered + 3 * theirs) as f64 / (4 * theirs) as f64;
                (allowed, weights.rows_within(allowed))
            });
            let (allowed, max_rows) = to_beat.unwrap_or((f64::MAX, f64::MAX));
            let found = Weights::new(&self.route, &diagram, &flips, NOMINAL_SHOTS, max_rows);
            if let Some(weights) = found {
                let seconds = weights.estimate(NOMINAL_SHOTS).seconds + drawing;
                if best.is_none() || seconds < allowed {
                    best = Some((weights, seconds, covered));
                }
            }
            if covered == moves.len() {
                break;
            }
        }
        let (weights, seconds, covered) = best.expect("the first width is always taken");
        self.steps.push(weights);
        self.left -= covered;
        self.seconds += seconds;
        Ok(())
    }
}

/// The routes from the first that is not hopeless. A large component has thousands of steps to
/// plan, so this is settled beforehand.
fn feasible<'a>(mut routes: Vec<Route<'a>>, context: &Context) -> Result<Vec<Route<'a>>, Error> {
    let mut estimates = Vec::new();
    for (at, route) in routes.iter().enumerate() {
        let estimate = few_shots(route, context)?;
        if estimate.seconds < HOPELESS_SECONDS {
            return Ok(routes.split_off(at));
        }
        estimates.push(estimate);
    }
    let least = estimates.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let refusal = |why| Error::TooExpensive(format!("for just {FEW_SHOTS} shots, {why}"));
    least.unwrap_or_default().approve(context).map(|()| routes).map_err(refusal)
}

/// A rough estimate for a few shots, from some of a route's diagrams. Amplitudes only get harder
/// along the way, but the hardest marginal may be anywhere.
fn few_shots(route: &Route, context: &Context) -> Result<Estimate, Error> {
    let (moves, mut total) = (route.moves.len(), Estimate::default());
    let quarters: &[usize] = if route.is_amplitude() { &[4] } else { &[2, 4, 3, 1] };
    for count in quarters.iter().map(|quarters| (moves * quarters).div_ceil(4)) {
        if route.num_operators(moves) <= FEW_OPERATORS || total.seconds >= HOPELESS_SECONDS {
            break;
        }
        context.monitor.check()?;
        let num_params = route.signs.len() + route.outputs.len();
        let one = Reduction::new(Simplified::Dense(route.diagram(count)), num_params, 2).estimate();
        let seconds = one.seconds * FEW_SHOTS * moves.div_ceil(8) as f64;
        total = total + Estimate { seconds, ..one };
    }
    Ok(total)
}

/// About what it takes to draw and simplify a sum over paths.
fn drawing_seconds(operators: usize) -> f64 {
    let size = operators as f64;
    1e-4 + 2e-8 * size * size + 2e-11 * size * size * size
}
