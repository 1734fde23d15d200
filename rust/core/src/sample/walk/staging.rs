//! Cutting a walk into steps: how many of its moves to take with each diagram, and how.

use super::redraw::Redraw;
use super::stage::Stage;
use super::weights::Weights;
use super::{Staged, WalkStep};
use crate::bits::{Basis, BitVec, Bits};
use crate::context::Monitor;
use crate::diagram::Dense;
use crate::error::Error;
use crate::plan::{Cost, Reduction, prices};
use crate::rewrite::Simplified;
use crate::sample::direct::Direct;
use crate::sample::route::{Growing, HOPELESS_NANOS, growing};

/// How many independent flips a stage may have.
const WIDTHS: [usize; 6] = [1, 2, 4, 6, 9, 12];
/// Planning one move is like passing over at least so many gates.
const STEP_WORK: usize = 50;
/// With no more operators than this, planning is quick whatever it finds.
const FEW_OPERATORS: usize = 64;

impl Growing for Staged {
    fn grow(&mut self, monitor: &Monitor) -> Result<bool, Error> {
        if self.rough.replace(0.0).is_none() {
            self.rough =
                Some(self.rough_nanos()).filter(|&nanos| nanos > HOPELESS_NANOS).or(Some(0.0));
            return Ok(true);
        }
        // A move that flips nothing matters only to the phase of an amplitude that is carried.
        while self.left > 0 && self.walk.moves[self.left - 1].is_empty() {
            self.left -= 1;
            if let Some(WalkStep::Carried(_)) = self.steps.last() {
                self.steps
                    .push(WalkStep::Carried(Redraw::new(&self.walk, self.left, None, self.shots)));
            }
        }
        if self.left == 0 {
            self.latest = None;
            return Ok(false);
        }
        let latest = self.latest.take().unwrap_or_else(|| self.draw_diagram());
        let (moves, drawing) = (self.left, self.drawing);
        let step = match self.stage(&latest, monitor)? {
            Some(weights) => WalkStep::Remembered(Stage::new(weights)),
            None => {
                self.left -= 1;
                self.latest = Some(self.draw_diagram());
                WalkStep::Carried(Redraw::new(
                    &self.walk,
                    self.left,
                    self.latest.clone(),
                    self.shots,
                ))
            }
        };
        if self.takes_shortcut {
            // Going on would cost a few more steps like this one.
            let steps = moves.div_ceil(moves - self.left).min(4) as f64;
            let limit = steps * (step.cost(self.shots, 0.0).nanos + self.drawing - drawing);
            let width = self.walk.num_params();
            let list = || Ok(Direct::new(Simplified::Dense(latest.clone()), width, &[]));
            self.start = growing("", Cost::default(), monitor, list).within(limit)?;
        }
        monitor.advance(
            monitor.share_of_pass(STEP_WORK * moves) * (STEP_WORK * (moves - self.left)) as f64,
        );
        match self.start {
            Some(_) => self.left = 0,
            None => self.steps.push(step),
        }
        Ok(true)
    }

    fn handicap(&self) -> f64 {
        self.drawing + self.rough.unwrap_or(0.0)
    }
}

impl Staged {
    /// The diagram after the moves that are left.
    fn draw_diagram(&mut self) -> Dense<BitVec> {
        self.drawing += prices::path_sum(self.walk.num_operators(self.left));
        self.walk.diagram(self.left)
    }

    /// The stage that takes the least time for each move that it covers, which are then no longer
    /// left. Gate by gate there is none if so few shots agree that carrying amplitudes is cheaper.
    fn stage(
        &mut self,
        diagram: &Dense<BitVec>,
        monitor: &Monitor,
    ) -> Result<Option<Weights>, Error> {
        let moves = &self.walk.moves[..self.left];
        let drawing = prices::path_sum(self.walk.num_operators(self.left));
        let (mut flips, mut covered) = (Basis::<BitVec>::default(), 0);
        let mut best: Option<(Weights, f64, usize)> = None;
        let first_rows = if self.walk.is_amplitude() { self.shots as f64 / 4.0 } else { f64::MAX };
        for width in WIDTHS {
            monitor.check()?;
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
            let (allowed, max_rows) = to_beat.unwrap_or((f64::MAX, first_rows));
            if let Some(weights) = Weights::new(&self.walk, diagram, &flips, self.shots, max_rows) {
                let nanos = weights.cost(self.shots).nanos + drawing;
                if best.is_none() || nanos < allowed {
                    best = Some((weights, nanos, covered));
                }
            }
            if best.is_none() || covered == moves.len() {
                break;
            }
        }
        Ok(best.map(|(weights, _, covered)| {
            self.left -= covered;
            weights
        }))
    }

    /// The price if no two shots share any work, from one diagram. A large component has thousands
    /// of steps to plan, so a hopeless one is found out beforehand. Amplitudes only get harder along
    /// the way, and marginals are usually hardest half way.
    fn rough_nanos(&mut self) -> f64 {
        let moves = self.walk.moves.len();
        if self.walk.num_operators(moves) <= FEW_OPERATORS {
            return 0.0;
        }
        let hardest = match self.walk.is_amplitude() {
            true => self.latest.insert(self.walk.diagram(moves)).clone(),
            false => self.walk.diagram(moves.div_ceil(2)),
        };
        let one = Reduction::new(Simplified::Dense(hardest), self.walk.num_params(), 2);
        one.nanos() * (self.shots * moves.div_ceil(8)) as f64
    }
}
