//! Choosing a route for a component, and how many of its moves to take in each step.

use super::route::Route;
use super::weights::Weights;
use crate::bits::{Basis, BitVec, Bits};
use crate::context::Context;
use crate::error::Error;

/// The number of shots for which plans are compared. It is fixed so that a seed's shots do not
/// depend on how many are asked for.
const NOMINAL_SHOTS: usize = 1 << 22;
/// How many independent flips a step may have.
const WIDTHS: [usize; 6] = [1, 2, 4, 6, 9, 12];
/// From this time for the nominal shots, it is worth asking whether even one can be had.
const DOUBTFUL_SECONDS: f64 = 1e5;

/// The steps for a route. They are found from the last, which is the dearest, back to the first.
pub struct Plan<'a> {
    pub route: Route<'a>,
    pub steps: Vec<Weights>,
    /// How many moves have no step yet.
    left: usize,
    seconds: f64,
}

impl<'a> Plan<'a> {
    /// The plan with the lowest estimate. Only the one that is ahead is worked on, so a hopeless
    /// route is left after one step.
    pub fn best(routes: impl Iterator<Item = Route<'a>>, context: &Context) -> Result<Self, Error> {
        let start = |route: Route<'a>| {
            let left = route.moves.len();
            Self { route, steps: Vec::new(), left, seconds: 0.0 }
        };
        let mut plans: Vec<Self> = routes.map(start).collect();
        loop {
            plans.sort_by(|a, b| a.outlook().total_cmp(&b.outlook()));
            let leader = &mut plans[0];
            if leader.seconds > DOUBTFUL_SECONDS
                && let Some(step) = leader.steps.last_mut()
            {
                step.expect(1);
                step.estimate(1).approve(context)?;
            }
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
            // What the step may take, if it is to beat the best so far.
            let to_beat = best.as_ref().map(|(weights, seconds, theirs)| {
                let allowed = seconds * covered as f64 / *theirs as f64;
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

/// About what it takes to draw and simplify a sum over paths.
fn drawing_seconds(operators: usize) -> f64 {
    let size = operators as f64;
    1e-4 + 2e-8 * size * size + 2e-11 * size * size * size
}
