//! Cutting a walk into steps: how many of its moves to take with each diagram, and how.

use super::moves::FEW_ROTATIONS;
use super::redraw::Redraw;
use super::stage::Stage;
use super::weights::Weights;
use super::{Staged, WalkStep};
use crate::bits::{Basis, BitVec, Bits};
use crate::context::Monitor;
use crate::diagram::Dense;
use crate::error::Error;
use crate::plan::{Cost, Prospect, Reduction, Request};
use crate::rewrite::Simplified;
use crate::sample::direct::Direct;
use crate::sample::route::{Growing, HOPELESS_SHOT, Route, growing};

/// How many independent flips a stage may have.
const WIDTHS: [usize; 6] = [1, 2, 4, 6, 9, 12];
/// Planning one move is like passing over at least so many gates.
const STEP_WORK: usize = 50;
/// The rows that the search for a tree is priced for: those of a short job's dearest steps.
const SEARCHED_ROWS: usize = 256;

/// How far the look at a walk's hardest diagram has come. That is where its tree is found. And a
/// large component has thousands of steps to plan, so a hopeless one is found out beforehand.
pub enum HardestDiagram {
    Due,
    UnderWay(Box<Reduction>),
    /// With the time for all shots if that is hopeless, and otherwise 0.
    Done(f64),
}

impl Growing for Staged {
    fn grow(&mut self, request: Request) -> Result<bool, Error> {
        if self.survey(request)? {
            return Ok(true);
        }
        let monitor = request.monitor();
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
            self.walk.end_planning();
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
        if self.may_list {
            // Going on would cost a few more steps like this one.
            let steps = moves.div_ceil(moves - self.left).min(4) as f64;
            let limit = steps * (step.cost(self.shots, 0.0).nanos + self.drawing - drawing);
            let width = self.walk.num_params();
            let list =
                || Ok(Direct::new(Simplified::Dense(latest.clone()), width, &[], self.shots));
            self.start =
                growing("", Prospect::FREE, request, list).alone(request.once().below(limit))?;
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

    fn prospect(&self, request: Request) -> Prospect {
        let (planning, least) = match &self.survey {
            HardestDiagram::Due => (0.0, 0.0),
            HardestDiagram::UnderWay(hardest) => {
                let once = request.once();
                (hardest.prospect(once).map_or(0.0, |round| once.break_even(round)), 0.0)
            }
            // The steps that are left should take about as long to draw as those so far.
            HardestDiagram::Done(rough) => (self.drawing, *rough),
        };
        Prospect::planning(planning).at_least(self.cost() + Cost::of_nanos(least))
    }
}

impl Staged {
    /// The diagram after the moves that are left.
    fn draw_diagram(&mut self) -> Dense<BitVec> {
        self.drawing += self.walk.drawing(self.left);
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
        let drawing = self.walk.drawing(self.left);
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

    /// Takes the next step of the [`HardestDiagram`], and says whether there was one. Amplitudes only get
    /// harder along the way, and marginals are usually hardest half way.
    fn survey(&mut self, request: Request) -> Result<bool, Error> {
        let (moves, params) = (self.walk.moves.len(), self.walk.num_params());
        match &mut self.survey {
            HardestDiagram::Done(_) => return Ok(false),
            HardestDiagram::Due if self.walk.num_operators(moves) <= FEW_ROTATIONS => {
                self.survey = HardestDiagram::Done(0.0);
            }
            HardestDiagram::Due if self.walk.is_amplitude() => {
                let last = Simplified::Dense(self.latest.insert(self.walk.diagram(moves)).clone());
                self.survey = HardestDiagram::UnderWay(
                    Reduction::searching(last, params, SEARCHED_ROWS, request.once()).into(),
                );
            }
            HardestDiagram::Due => {
                let middle = Simplified::Dense(self.walk.diagram(moves.div_ceil(2)));
                self.survey = HardestDiagram::UnderWay(
                    Reduction::new(middle, params, 2, request.device()).into(),
                );
            }
            HardestDiagram::UnderWay(hardest) if hardest.prospect(request.once()).is_some() => {
                hardest.search(request.once())?
            }
            HardestDiagram::UnderWay(hardest) => {
                if let Simplified::Dense(graph) = hardest.diagram() {
                    self.walk.guides = graph.guides().to_vec();
                }
                // If no two shots share any work.
                let rough =
                    hardest.nanos() / hardest.batch * (self.shots * moves.div_ceil(4)) as f64;
                self.survey =
                    HardestDiagram::Done(if rough > HOPELESS_SHOT * request.shots() as f64 {
                        rough
                    } else {
                        0.0
                    });
            }
        }
        Ok(true)
    }
}
