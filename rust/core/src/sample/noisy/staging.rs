//! Cutting a walk into stages: how many of its moves to take with each diagram.

use std::cell::Cell;

use super::walk::Walk;
use super::weights::Weights;
use crate::bits::{Basis, BitVec, Bits};
use crate::context::Context;
use crate::error::Error;
use crate::plan::{Candidate, Choice, Cost, Reduction, Refinement, choose_within, prices};
use crate::rewrite::Simplified;

/// The number of shots for which walks are compared. It is fixed so that a seed's shots do not
/// depend on how many are asked for.
pub const NOMINAL_SHOTS: usize = 1 << 22;
/// How many independent flips a stage may have.
const WIDTHS: [usize; 6] = [1, 2, 4, 6, 9, 12];
/// A walk is given up if so few shots would take more than a day.
pub const FEW_SHOTS: usize = 100;
const HOPELESS_NANOS: f64 = 1e14 * (NOMINAL_SHOTS / FEW_SHOTS) as f64;
/// With no more operators than this, planning is quick whatever it finds.
const FEW_OPERATORS: usize = 32;

/// The stages of a walk. They are found from the last, which is the dearest, back to the first.
pub struct Staging<'a> {
    pub walk: Walk<'a>,
    pub stages: Vec<Weights>,
    /// How many moves have no stage yet.
    left: usize,
    nanos: f64,
}

/// The walk with the lowest price, in stages.
pub fn choose_walk<'a>(
    walks: impl Iterator<Item = (&'static str, Walk<'a>)>,
    context: &'a Context,
) -> Result<Choice<Staging<'a>>, Error> {
    // Once one walk is known to be within reach, no other needs a rough look.
    let is_within_reach = &Cell::new(false);
    let candidate = |(method, walk): (_, Walk<'a>)| {
        let staging = Staging { left: walk.moves.len(), walk, stages: Vec::new(), nanos: 0.0 };
        let (threshold, mut is_sampled, mut draft) = (staging.bound(), false, Some(staging));
        Candidate::gradual(method, threshold, move || {
            let staging = draft.as_mut().expect("a complete candidate is not refined");
            if !is_within_reach.get() && !std::mem::replace(&mut is_sampled, true) {
                let rough = rough_cost(&staging.walk);
                if rough.nanos > HOPELESS_NANOS {
                    return Ok(Refinement::AtLeast(rough));
                }
                is_within_reach.set(true);
            }
            let moves = &staging.walk.moves[..staging.left];
            staging.left = moves.iter().rposition(|flip| !flip.is_empty()).map_or(0, |at| at + 1);
            if staging.left > 0 {
                staging.extend(context)?;
                return Ok(Refinement::AtLeast(staging.bound()));
            }
            staging.stages.reverse();
            let cost = staging.bound();
            Ok(Refinement::Complete(draft.take().expect("it was just used"), cost))
        })
    };
    choose_within(walks.map(candidate), HOPELESS_NANOS, context)
}

impl Staging<'_> {
    /// The price so far, with the drawing of the next diagram.
    fn bound(&self) -> Cost {
        let operators = if self.left == 0 { 0 } else { self.walk.num_operators(self.left) };
        Cost::of_nanos(self.nanos + prices::path_sum(operators))
    }

    /// Adds the stage that takes the least time for each move that it covers.
    fn extend(&mut self, context: &Context) -> Result<(), Error> {
        let (diagram, moves) = (self.walk.diagram(self.left), &self.walk.moves[..self.left]);
        let drawing = prices::path_sum(self.walk.num_operators(self.left));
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
            // What the stage may take, if it is to beat the best so far. The moves that it adds
            // would otherwise have had earlier diagrams, which are guessed to cost a quarter as
            // much.
            let to_beat = best.as_ref().map(|(weights, nanos, theirs)| {
                let allowed = nanos * (covered + 3 * theirs) as f64 / (4 * theirs) as f64;
                (allowed, weights.rows_within(allowed))
            });
            let (allowed, max_rows) = to_beat.unwrap_or((f64::MAX, f64::MAX));
            let found = Weights::new(&self.walk, &diagram, &flips, NOMINAL_SHOTS, max_rows);
            if let Some(weights) = found {
                let nanos = weights.cost(NOMINAL_SHOTS).nanos + drawing;
                if best.is_none() || nanos < allowed {
                    best = Some((weights, nanos, covered));
                }
            }
            if covered == moves.len() {
                break;
            }
        }
        let (weights, nanos, covered) = best.expect("the first width is always taken");
        self.stages.push(weights);
        self.left -= covered;
        self.nanos += nanos;
        Ok(())
    }
}

/// The price if no two shots share any work, from one diagram. A large component has thousands of
/// stages to plan, so a hopeless one is found out beforehand. Amplitudes only get harder along the
/// way, and marginals are usually hardest half way.
fn rough_cost(walk: &Walk) -> Cost {
    let moves = walk.moves.len();
    if walk.num_operators(moves) <= FEW_OPERATORS {
        return Cost::default();
    }
    let hardest = walk.diagram(if walk.is_amplitude() { moves } else { moves.div_ceil(2) });
    let one = Reduction::new(Simplified::Dense(hardest), walk.signs.len() + walk.outputs.len(), 2);
    one.cost().repeated((NOMINAL_SHOTS * moves.div_ceil(8)) as f64)
}
