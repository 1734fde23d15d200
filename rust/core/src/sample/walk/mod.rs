//! The routes that evaluate diagrams: gate by gate, and by marginals.
//!
//! A component goes in, and becomes a walk of [`moves`] on a string of bits. The [`signs`] that
//! errors give its rotations are parameters of its diagrams ([`paths`]). Gate by gate, those are all
//! cut from one, and contracted along one tree. [`staging`] cuts the walk into steps.
//! Where shots often agree, a step is a [`stage`], whose [`weights`] are remembered.
//! Where they do not it is a [`redraw`], which carries each shot's amplitude along. A walk with no
//! errors starts from the latest state that is cheap to list.

mod moves;
mod paths;
mod redraw;
mod signs;
mod stage;
mod staging;
mod weights;

use std::sync::Arc;

use itertools::Itertools;

use super::candidates::Approach;
use super::direct::Direct;
use super::flips::LinearMap;
use super::route::{Attempts, HOPELESS_SHOT, Route, Setting, boxed, growing};
use crate::bits::{Batch, BitVec, Bits, SparseBits};
use crate::context::Device;
use crate::diagram::Dense;
use crate::error::Error;
use crate::evaluate::Engine;
use crate::lower::Component;
use crate::number::Wide;
use crate::pauli::transposed;
use crate::plan::{Candidate, Cost, Prospect, Reduction, Request, prices};
use moves::Walk;
use redraw::Redraw;
use signs::Signs;
use stage::Stage;
use staging::HardestDiagram;

/// Drawing a diagram cannot be interrupted, so one that takes longer than this needs force.
const MAX_DRAWING_NANOS: f64 = 1e10;

/// The walks that are among these approaches.
pub fn candidates<'a>(
    component: &Arc<Component>,
    setting: &Arc<Setting>,
    approaches: &'a [Approach],
    request: Request<'a>,
) -> Vec<Candidate<'a, Box<dyn Route>>> {
    type New = fn(Arc<Component>, Signs, Device) -> Walk;
    let (rotations, measurements) = (component.rotations.len(), component.measurements.len());
    let walks: [(_, _, New, _, _); 2] = [
        (Approach::Gates, "amplitudes, gate by gate", Walk::gates, rotations, rotations),
        (
            Approach::Marginals,
            "marginals, qubit by qubit",
            Walk::marginals,
            2 * rotations + measurements,
            measurements,
        ),
    ];
    let candidate = |(_, name, new, operators, moves): (_, _, New, _, usize)| {
        let (component, setting) = (Arc::clone(component), Arc::clone(setting));
        // Earlier diagrams are smaller, and several moves can share one.
        let drawing = prices::path_sum(operators);
        let mut prospect = Prospect::planning(
            (drawing + prices::pricing(operators)) * (1.0 + moves as f64 / 16.0),
        );
        if drawing > MAX_DRAWING_NANOS {
            prospect.least.nanos = 2.0 * HOPELESS_SHOT * request.shots() as f64;
        }
        let start = move || {
            let walk =
                new(Arc::clone(&component), Signs::new(&component, &setting), request.device());
            Ok(Staged::new(walk, &setting, approaches.contains(&Approach::ListedStart)))
        };
        growing(name, prospect, request, start).map(boxed)
    };
    walks.into_iter().filter(|walk| approaches.contains(&walk.0)).map(candidate).collect()
}

/// A walk in steps. They are found from the last, which is the dearest, back to the first.
struct Staged {
    walk: Walk,
    steps: Vec<WalkStep>,
    /// Where the string comes from, if not from the stabiliser state.
    start: Option<Direct>,
    may_list: bool,
    /// How many moves have no step yet, and a diagram with the modulus of the last one's.
    left: usize,
    latest: Option<Dense<BitVec>>,
    /// The time for drawing the diagrams so far.
    drawing: f64,
    survey: HardestDiagram,
    /// What the signs and the string do to a shot, and the bits of the string that start at random.
    outputs: LinearMap,
    random: LinearMap,
    due: SparseBits,
    room: f64,
    shots: usize,
}

enum WalkStep {
    Remembered(Stage),
    Carried(Redraw),
}

impl WalkStep {
    fn cost(&self, shots: usize, room: f64) -> Cost {
        match self {
            Self::Remembered(Stage { weights, .. }) => {
                weights.cost(shots) + Cost::of_kept(weights.memo_bytes(shots).min(room))
            }
            Self::Carried(redraw) => redraw.cost(shots),
        }
    }

    /// The sets of bits that it may flip.
    fn flips(&self) -> &[BitVec] {
        match self {
            Self::Remembered(stage) => &stage.weights.flips,
            Self::Carried(redraw) => std::slice::from_ref(&redraw.pauli.x),
        }
    }
}

/// The shots that are still on the walk. A row holds the sign bits and then the string.
struct Strings {
    strings: Attempts,
    /// The place of each among all the shots.
    places: Vec<usize>,
    /// Each one's amplitude after the last step, if that found it.
    amplitudes: Option<Vec<Wide>>,
}

impl Staged {
    fn new(walk: Walk, setting: &Setting, may_list: bool) -> Self {
        let signs = std::iter::repeat_n(SparseBits::default(), walk.signs.len());
        let random = walk.random.ones().map(|bit| Bits::of([walk.signs.len() + bit]));
        Self {
            steps: Vec::new(),
            start: None,
            may_list: may_list && walk.is_amplitude() && walk.signs.len() == 0,
            left: walk.moves.len(),
            latest: None,
            drawing: 0.0,
            survey: HardestDiagram::Due,
            outputs: LinearMap::new(&signs.chain(walk.outputs.iter().cloned()).collect_vec()),
            random: LinearMap::new(&random.collect_vec()),
            due: setting.due.clone(),
            room: setting.room,
            shots: setting.shots,
            walk,
        }
    }

    fn room_for_each(&self) -> f64 {
        self.room / self.steps.len().max(1) as f64
    }

    fn cost_of_ends(&self) -> Cost {
        let bytes = (self.outputs.len() + self.random.len()) as f64;
        let start = self.start.iter().map(Direct::cost).sum();
        Cost::of_nanos((prices::DRAW + prices::SPLIT * bytes) * self.shots as f64) + start
    }

    fn start_strings(
        &mut self,
        shots: &Attempts,
        share: f64,
        engine: Engine,
    ) -> Result<Strings, Error> {
        let (len, walk) = (shots.generators.len(), &self.walk);
        let (generators, mut rows) =
            (shots.generators.clone(), Batch::zeros(len, walk.num_params()));
        for (at, &bit) in walk.signs.bits.iter().enumerate() {
            for (row, shot) in rows.iter_mut().zip(shots.rows.rows().iter()) {
                row[at / 64] |= (shot[bit / 64] >> (bit % 64) & 1) << (at % 64);
            }
        }
        let mut strings = Attempts { rows, generators, ..*shots };
        if let Some(start) = &mut self.start {
            strings.rows = start.strings(&mut strings, share, engine)?;
        } else {
            for (row, generator) in strings.rows.iter_mut().zip(&strings.generators) {
                self.random.add(|at| generator.word(strings.place + at), row);
            }
            strings.place += self.random.len() as u64;
            engine.context.monitor.advance(share);
        }
        Ok(Strings { strings, places: (0..len).collect(), amplitudes: None })
    }

    /// For each step: the post-selected outputs that it is the last to change, each with the parity
    /// of a string's row that flips it.
    fn checks(&self) -> Vec<Vec<(usize, BitVec)>> {
        let mut checks = vec![Vec::new(); self.steps.len()];
        let due = self.walk.outputs.iter().map(|outputs| outputs.and(&self.due)).collect_vec();
        let parities = transposed(&due, self.due.last().map_or(0, |last| last + 1));
        for output in self.due.ones() {
            let parity = BitVec::of(parities[output].ones().map(|bit| self.walk.signs.len() + bit));
            let changes =
                |step: &WalkStep| step.flips().iter().any(|f| f.and(&parity).len() % 2 == 1);
            if let Some(last) = self.steps.iter().position(changes) {
                checks[last].push((output, parity));
            }
        }
        checks
    }
}

impl Strings {
    /// Drops those that fail a check, and leaves their shots with that output at 1.
    fn check(&mut self, checks: &[(usize, BitVec)], shots: &mut [&mut [u64]]) {
        let mut kept = Vec::new();
        for (at, (row, &place)) in self.strings.rows.rows().iter().zip(&self.places).enumerate() {
            let shot = &mut *shots[place];
            match checks
                .iter()
                .find(|(bit, parity)| shot[bit / 64].contains(bit % 64) != parity.dot(row))
            {
                Some((bit, _)) => shot[bit / 64] |= 1 << (bit % 64),
                None => kept.push(at),
            }
        }
        self.strings = self.strings.select(&kept);
        self.places = kept.iter().map(|&at| self.places[at]).collect();
        self.amplitudes =
            self.amplitudes.take().map(|all| kept.iter().map(|&at| all[at]).collect());
    }
}

impl Route for Staged {
    fn expect(&mut self, shots: usize) {
        self.shots = shots;
        self.start.iter_mut().for_each(|start| start.expect(shots));
        for step in &mut self.steps {
            match step {
                WalkStep::Remembered(stage) => stage.weights.expect(shots),
                WalkStep::Carried(redraw) => redraw.expect(shots),
            }
        }
    }

    fn cost(&self) -> Cost {
        let steps = self.steps.iter().map(|step| step.cost(self.shots, self.room_for_each()));
        self.cost_of_ends() + steps.sum()
    }

    fn nanos_of_more(&self, times: f64) -> f64 {
        let listing = self.start.as_ref().map_or(0.0, |it| it.cost().nanos - it.nanos_of_more(1.0));
        (self.cost().nanos - listing) * times
    }

    fn reductions(&self) -> Vec<&Reduction> {
        let steps = self.steps.iter().filter_map(|step| match step {
            WalkStep::Remembered(stage) => Some(&stage.weights.reduction),
            WalkStep::Carried(redraw) => redraw.before.as_ref(),
        });
        self.start.iter().flat_map(Direct::reductions).chain(steps).collect()
    }

    fn draw(&mut self, shots: &mut Attempts, share: f64, engine: Engine) -> Result<(), Error> {
        let (per_nano, room) = (share / self.cost().nanos, self.room_for_each());
        let mut live = self.start_strings(shots, per_nano * self.cost_of_ends().nanos, engine)?;
        let (checks, is_selective) = (self.checks(), shots.is_selective);
        let mut shots = shots.rows.iter_mut().collect_vec();
        for shot in &mut shots {
            self.walk.origin.add_to(shot);
        }
        for (step, checks) in self.steps.iter_mut().zip(checks).rev() {
            engine.context.monitor.check()?;
            let share = per_nano * step.cost(self.shots, room).nanos;
            let (strings, carried) = (&mut live.strings, live.amplitudes.take());
            match step {
                _ if live.places.is_empty() => engine.context.monitor.advance(share),
                WalkStep::Remembered(stage) => stage.take(strings, room, share, engine)?,
                WalkStep::Carried(redraw) => {
                    live.amplitudes = redraw.take(strings, carried, share, engine)?;
                }
            }
            if is_selective && !checks.is_empty() {
                live.check(&checks, &mut shots);
            }
        }
        for (row, place) in live.strings.rows.rows().iter().zip(live.places) {
            self.outputs.add(|at| row[at as usize], shots[place]);
        }
        Ok(())
    }
}
