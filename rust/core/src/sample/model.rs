//! A program compiled down to what a shot needs: errors and coins, and then one route after another.

use std::ops::Range;
use std::sync::Arc;

use super::Acceptance;
use super::clifford::Clifford;
use super::generator::Generator;
use super::route::{Attempts, Route, Setting};
use crate::bits::{Batch, Bits, SparseBits};
use crate::context::memory;
use crate::context::parallel;
use crate::error::{Error, count};
use crate::evaluate::Engine;
use crate::plan::{Choice, Cost, Outline, Planned};

/// The bytes that all routes together may spend on remembering, if that is no more than a quarter
/// of the memory. Tests have so few that they forget, which must change no shot.
const MEMO_BYTES: f64 = (1 << if cfg!(test) { 11 } else { 29 }) as f64;
/// The fewest and the most shots whose errors are drawn to see what the routes will meet, and the
/// time that this may take.
const PILOT_SHOTS: (f64, f64) = (64.0, 16384.0);
const PILOT_NANOS: f64 = 2e6;
/// The random numbers of each route start at a multiple of this, after those of errors and coins.
const NUMBERS_PER_ROUTE: u64 = 1 << 40;

pub struct Model {
    pub clifford: Clifford,
    /// The post-selected outputs that no route changes.
    easy: SparseBits,
    pub parts: Vec<RoutedPart>,
    /// The shots that it was planned for, those that are expected now, and the share of them that
    /// will reach the routes.
    planned: usize,
    shots: usize,
    survival: f64,
}

/// A part of the program with its route.
pub struct RoutedPart {
    pub subject: String,
    pub route: Choice<Box<dyn Route>>,
    /// As in its [`Setting`].
    pub due: SparseBits,
}

impl Model {
    /// A model with no routes yet, and the setting for each of those that it will have, given the
    /// outputs that they change.
    pub fn new(
        clifford: Clifford,
        sign_bits: Vec<Option<usize>>,
        changed: &[SparseBits],
        selection: &Selection,
        shots: usize,
    ) -> (Self, Vec<Setting>) {
        let mut easy = selection.postselected.clone();
        let settle = |outputs: &SparseBits| {
            let due = easy.and(outputs);
            easy.xor(&due);
            due
        };
        let dues: Vec<_> = changed.iter().rev().map(settle).collect();
        let mut model =
            Self { clifford, easy, parts: Vec::new(), shots, planned: shots, survival: 1.0 };
        if changed.is_empty() && model.easy.is_empty() {
            return (model, Vec::new());
        }
        let pilot = model.pilot(selection.is_relative);
        let Clifford { num_outputs, noise, .. } = &model.clifford;
        let setting = Setting {
            num_outputs: *num_outputs,
            sign_bits: sign_bits.into(),
            noise: Arc::clone(noise),
            due: SparseBits::default(),
            pilot: Arc::new(pilot),
            shots: model.survivors(shots),
            round: model.survivors(model.clifford.round()),
            room: MEMO_BYTES.min(memory::Limit::current().usable() / 4.0) / changed.len() as f64,
        };
        (model, dues.into_iter().rev().map(|due| Setting { due, ..setting.clone() }).collect())
    }

    /// Some shots that have passed the post-selection of the easy outputs. Those are fewer, and have
    /// far fewer errors.
    fn pilot(&mut self, is_relative: bool) -> Attempts {
        let is_noisy = self.clifford.noise.rate > 0.0;
        let affordable = if is_noisy { PILOT_NANOS / self.clifford.cost(1).nanos } else { 0.0 };
        let attempts = affordable.min(self.shots as f64).clamp(PILOT_SHOTS.0, PILOT_SHOTS.1);
        let mut pilot = self.clifford.start(Generator::FIXED, 0..attempts as u64, true);
        if is_relative {
            pilot.rows.iter_mut().for_each(|row| self.clifford.origin.add_to(row));
        }
        pilot.postselect(&self.easy);
        self.survival = (pilot.generators.len() + 1) as f64 / (attempts.floor() + 1.0);
        pilot
    }

    /// Whether a part was too dear to plan.
    pub fn is_hopeless(&self) -> bool {
        self.parts.iter().any(|part| part.route.plan().is_err())
    }

    /// Prices the routes for this many shots.
    pub fn expect(&mut self, shots: usize) {
        self.shots = shots;
        let survivors = self.survivors(shots);
        let routes = self.parts.iter_mut().flat_map(|part| part.route.plan_mut());
        routes.for_each(|route| route.expect(survivors));
    }

    /// The time for so many shots, once those that are expected have been drawn.
    pub fn nanos_of_more(&self, shots: usize) -> f64 {
        let times = shots as f64 / self.shots as f64;
        let routes = self.parts.iter().flat_map(|part| part.route.plan());
        self.clifford.cost(shots).nanos
            + routes.map(|route| route.nanos_of_more(times)).sum::<f64>()
    }

    /// How many of so many shots are expected to pass the post-selection of the easy outputs.
    pub fn survivors(&self, shots: usize) -> usize {
        (self.survival * shots as f64).ceil() as usize
    }

    fn cost_of(&self, part: &RoutedPart) -> Cost {
        let given_up = |bound: Cost| bound.repeated(self.shots as f64 / self.planned as f64);
        part.route.plan().map_or_else(given_up, |route| route.cost())
    }

    /// The outputs of those shots with these numbers that pass the post-selection. Without `noisy`
    /// they all do, no error happens, and every coin is 0.
    pub fn draw(
        &mut self,
        seed: Generator,
        numbers: Range<u64>,
        noisy: bool,
        share: f64,
        engine: Engine,
    ) -> Result<(Vec<Batch>, Acceptance), Error> {
        let (monitor, size) = (&engine.context.monitor, self.clifford.chunk());
        let per_nano = share / self.cost().nanos.max(1.0);
        let start = |offset: usize| {
            let first = numbers.start + offset as u64;
            monitor.check()?;
            let mut chunk =
                self.clifford.start(seed, first..numbers.end.min(first + size as u64), noisy);
            if noisy {
                chunk.postselect(&self.easy);
            }
            Ok(chunk)
        };
        let chunks = (0..(numbers.end - numbers.start) as usize).step_by(size);
        let mut chunks = parallel::map::<_, _, Error>(chunks, start)?;
        monitor.advance(per_nano * self.clifford.cost(self.shots).nanos);

        let mut acceptance = Acceptance::default();
        if !self.parts.is_empty() && !chunks.is_empty() {
            let len = chunks.iter().map(|chunk| chunk.generators.len()).sum();
            let rows = Batch::with_capacity(len, chunks[0].rows.rows().width())?;
            let mut shots = Attempts {
                rows,
                generators: Vec::with_capacity(len),
                place: 0,
                is_selective: noisy,
            };
            for chunk in chunks {
                shots.rows.extend(chunk.rows.rows());
                shots.generators.extend(chunk.generators);
            }
            for (RoutedPart { route, due, .. }, number) in self.parts.iter_mut().zip(2..) {
                monitor.check()?;
                let route = route.plan_mut()?;
                let share = per_nano * route.cost().nanos;
                shots.place = number * NUMBERS_PER_ROUTE;
                match shots.generators.len() {
                    0 => monitor.advance(share),
                    _ => route.draw(&mut shots, share, engine)?,
                }
                acceptance += route.take_acceptance();
                if noisy {
                    shots.postselect(due);
                }
            }
            chunks = vec![shots];
        }
        let clifford = &self.clifford;
        parallel::map(chunks, |shots| Ok(clifford.outputs(shots.rows)))
            .map(|rows| (rows, acceptance))
    }
}

/// Which shots are kept.
#[derive(Default, PartialEq)]
pub struct Selection {
    /// The outputs that must be 0.
    pub postselected: SparseBits,
    /// Whether each output is its difference from that of the noiseless circuit.
    pub is_relative: bool,
    /// How many sources of noise act, if that is fixed.
    pub faults: Option<usize>,
}

impl Planned for Model {
    fn cost(&self) -> Cost {
        self.clifford.cost(self.shots) + self.parts.iter().map(|part| self.cost_of(part)).sum()
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        let parts = self.parts.iter().flat_map(|part| {
            let route = part.route.plan().ok();
            let subject = match route.and_then(|route| route.table_width()) {
                Some(width) => format!("{}, on a table of {}", part.subject, count(width, "qubit")),
                None => part.subject.clone(),
            };
            let reductions = route.map(|route| route.reductions()).unwrap_or_default();
            part.route.label(vec![Outline::new(subject, self.cost_of(part), reductions)])
        });
        let subject = "errors and Clifford outcomes".into();
        parts.chain([Outline::new(subject, self.clifford.cost(self.shots), Vec::new())]).collect()
    }
}
