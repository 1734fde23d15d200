//! The forward route: a stabiliser frame with one dense table, which a rotation grows and a measurement
//! halves.
//!
//! Rotations and measurements go in, in an [`order`] that keeps the table narrow or in that of the
//! program's own gates. A [`trace`] of the stabilisers leaves what is to be done to a dense state of the
//! few qubits that are not in a stabiliser state. That is compiled to a [`schedule`]. Shots follow it in
//! [`groups`] that share their work, or else [`batched`] in the lanes of a vector. A [`pilot`] run tells how
//! much they will share. The method is that of Clifft (github.com/unitaryfoundation/clifft), which
//! shares no work among shots.

mod batched;
mod groups;
mod pilot;
mod schedule;

mod order;
mod planning;

mod shots;
mod trace;

use std::borrow::Cow;
use std::sync::Mutex;

use rayon::prelude::*;

pub use planning::{in_order, scheduled};

use super::route::{Attempts, Route, Setting};
use crate::bits::Bits;
use crate::context::{Context, memory};
use crate::dense::{NEVER, Pool, State};
use crate::error::Error;
use crate::evaluate::Engine;
use crate::number::power_of_two;
use crate::plan::{Cost, prices};
use batched::MAX_BATCHED_WIDTH;
use groups::{MERGING_BYTES, Run};
use pilot::Workload;
use schedule::{Schedule, Scratch, Segment};
use trace::Steps;

/// A call's shots are cut into chunks of the least of these sizes that loses little by sharing less.
/// Such a chunk stays in the cache, and is work for one thread.
const CHUNKS: [usize; 3] = [1 << 9, 1 << 12, 1 << 15];
const LITTLE_LOSS: f64 = 1.15;
/// The rotations of the common prefix between two reports of progress.
const REPORT_EVERY: usize = 256;

pub struct Forward {
    schedule: Schedule,
    /// The common prefix is what every shot does alike, and is done once. So far it has come to this
    /// segment, with this state.
    first: usize,
    start: State,
    /// What a pilot run of so many shots found for each segment.
    pilot_run: Option<(usize, Vec<Workload>)>,
    /// The share of shots in which an error or a coin changes a sign.
    varying: f64,
    /// The shots that are expected, and the most in one call.
    shots: usize,
    round: usize,
}

impl Forward {
    fn new(steps: Steps, setting: &Setting) -> Self {
        let schedule = Schedule::new(steps, setting.num_outputs.div_ceil(64), &setting.due);
        let varying =
            if schedule.has_random_signs { 1.0 } else { setting.share_with(&schedule.errors) };
        let (shots, round) = (setting.shots, setting.round);
        Self { schedule, first: 0, start: State::new(), pilot_run: None, varying, shots, round }
    }

    fn segments(&self) -> &[Segment] {
        &self.schedule.segments[self.first..]
    }

    /// For each segment that is left, in one call of so many shots: its tasks, its groups, and the
    /// shots that reach it.
    fn traffic(&self, shots: f64) -> impl Iterator<Item = [f64; 3]> {
        let mut varying = 0.0;
        self.segments().iter().enumerate().map(move |(measured, segment)| {
            if segment.has_varying_signs {
                varying = self.varying * shots;
            }
            let tasks = shots.min(power_of_two(measured.min(64) as i64) + varying);
            let groups = tasks.max(self.varying * shots);
            let Some((piloted, workloads)) = &self.pilot_run else {
                return [tasks, groups, shots];
            };
            let (workload, times) = (workloads[self.first + measured], shots / *piloted as f64);
            let found = [workload.tasks, workload.groups].map(|sizes| sizes.groups(times));
            [found[0].min(tasks), found[1].min(groups), workload.tasks.shots * times]
        })
    }

    /// The time that each segment that is left takes for so many shots in groups.
    fn in_groups(&self, shots: usize) -> impl Iterator<Item = f64> {
        let calls = shots.div_ceil(self.round).max(1) as f64;
        let segments = self.segments().iter().zip(self.traffic(shots as f64 / calls)).enumerate();
        segments.map(move |(measured, (segment, traffic))| {
            let is_prefix = measured == 0 && !segment.has_varying_signs;
            let rotating =
                if is_prefix { 1.0 } else { calls * traffic[0] } * Self::rotating(segment);
            rotating + calls * segment.sorting(traffic)
        })
    }

    /// The same if they are batched from the best place on, and that place. It is past the wide
    /// tables, and past any post-selection, since shots that are batched cannot be dropped.
    fn nanos(&self, shots: usize) -> (Vec<f64>, usize) {
        let (segments, mut nanos) = (self.segments(), Vec::from_iter(self.in_groups(shots)));
        let is_open = |it: &Segment| it.width <= MAX_BATCHED_WIDTH && it.checked.is_empty();
        let (mut saved, mut best) = (0.0, (0.0, segments.len()));
        for (at, segment) in segments.iter().enumerate().rev().take_while(|it| is_open(it.1)) {
            saved += nanos[at] - shots as f64 * segment.batched();
            let net =
                saved - shots as f64 * (prices::TASK + prices::rotation(segment.entry_width + 2));
            if net > best.0 {
                best = (net, at);
            }
        }
        for (nanos, segment) in nanos.iter_mut().zip(segments).skip(best.1) {
            *nanos = shots as f64 * segment.batched();
        }
        (nanos, self.first + best.1)
    }

    fn rotating(segment: &Segment) -> f64 {
        segment.rotating(prices::rotation)
    }

    /// The whole time for so many shots.
    fn time(&self, shots: usize) -> f64 {
        let entering = prices::FLIP + prices::SPLIT * self.schedule.words_handled() as f64;
        self.nanos(shots).0.iter().sum::<f64>() + entering * shots as f64
    }

    fn cost_of(&self, shots: usize) -> Cost {
        // A frontier is halved at most once for each bit of the shots, and the other half waits.
        let mut waiting: Vec<f64> =
            self.segments().iter().map(|it| State::bytes(it.width)).collect();
        waiting.sort_by(|a, b| b.total_cmp(a));
        let at_once = shots.min(self.round);
        let tables =
            2.0 * waiting[0] + waiting.iter().take(at_once.max(1).ilog2() as usize).sum::<f64>();
        let (mut merging, mut groups) = (0.0, 0.0);
        for (segment, [tasks, more, _]) in self.segments().iter().zip(self.traffic(at_once as f64))
        {
            let states =
                if segment.merges_later { tasks * State::bytes(segment.width) } else { 0.0 };
            (merging, groups) = (states.max(merging), more.max(groups));
        }
        let merging = 4.0 * merging.min(MERGING_BYTES);
        let groups =
            24.0 * at_once as f64 + groups * (200.0 + 16.0 * self.schedule.origin.len() as f64);
        let kept = State::bytes(self.segments()[0].width);
        Cost { terms: 0.0, nanos: self.time(shots), kept, scratch: tables + merging + groups }
    }

    fn has_prefix(&self) -> bool {
        let segment = &self.segments()[0];
        !segment.has_varying_signs && segment.measured.is_some() && !segment.is_prefix_end
    }

    /// Follows the common prefix as far as it goes: until a sign may differ, or an outcome is not certain.
    /// Each nanosecond of that is this share of the job.
    fn follow_prefix(&mut self, per_nano: f64, context: &Context) -> Result<(), Error> {
        while self.has_prefix() {
            let Schedule { segments, origin, .. } = &mut self.schedule;
            let segment = &mut segments[self.first];
            segment.relay(origin);
            // The start changes only once the work is whole, in case that is interrupted.
            let mut table = self.start.copy(segment.width, &mut Pool::default())?;
            let mut rotations = Vec::new();
            segment.signed_rotations(origin, &mut rotations);
            for part in rotations.chunks(REPORT_EVERY) {
                table.rotate(part, context)?;
                let share = part.len() as f64 / rotations.len() as f64;
                context.monitor.advance(per_nano * share * Self::rotating(segment));
            }
            (self.start, segment.rotations, segment.signs) = (table, Vec::new(), Bits::of([]));
            let (start, scratch) = (Cow::Borrowed(&self.start), &mut Scratch::default());
            let [plus, minus] = segment.follow(start, origin, scratch, 0, context)?;
            let least = plus.weight.min(minus.weight);
            segment.is_prefix_end = least > NEVER * (plus.weight + minus.weight);
            if !segment.is_prefix_end {
                if minus.weight > plus.weight {
                    segment.flips.add_to(origin);
                }
                let unchecked = std::mem::take(&mut segment.checked);
                self.start = if minus.weight > plus.weight { minus } else { plus };
                self.first += 1;
                segments[self.first].checked.xor(&unchecked);
            }
        }
        Ok(())
    }

    /// Takes some shots, to see how much work they share, and where their states merge.
    fn run_pilot(&mut self, mut pilot: Attempts, context: &Context) -> Result<(), Error> {
        for segment in &mut self.schedule.segments {
            (segment.merges, segment.merges_later) = (true, true);
        }
        let workloads = Mutex::new(vec![Workload::default(); self.schedule.segments.len()]);
        let shares = vec![0.0; self.schedule.segments.len()];
        let run = Run { workloads: Some(&workloads), ..self.run(&pilot, &shares, context) };
        run.take(pilot.rows.words_mut(), &pilot.generators)?;
        let workloads = workloads.into_inner().expect("a pilot run does not panic");
        let mut merges_later = false;
        for (segment, workload) in self.schedule.segments.iter_mut().zip(&workloads).rev() {
            segment.merges = workload.merged > 0;
            // The last measurement leaves nothing to tell states apart, and nothing to save.
            merges_later |= segment.merges && segment.width > 1;
            segment.merges_later = merges_later;
        }
        self.pilot_run = Some((pilot.generators.len(), workloads));
        Ok(())
    }

    fn run<'a>(&'a self, shots: &Attempts, shares: &'a [f64], context: &'a Context) -> Run<'a> {
        let (Cost { kept, scratch, .. }, threads) = (self.cost(), rayon::current_num_threads());
        // A thread that waits for another may start a second branch.
        let forks = threads > 1 && memory::fits(kept + 2.0 * threads as f64 * scratch);
        let Self { schedule, first, start, .. } = self;
        let Attempts { place, is_selective, .. } = *shots;
        Run {
            schedule,
            first: *first,
            first_batched: usize::MAX,
            start,
            place,
            is_selective,
            shares,
            forks,
            workloads: None,
            context,
        }
    }
}

impl Route for Forward {
    fn expect(&mut self, shots: usize) {
        self.shots = shots;
    }

    fn cost(&self) -> Cost {
        self.cost_of(self.shots)
    }

    fn nanos_of_more(&self, times: f64) -> f64 {
        let prefix = if self.segments()[0].has_varying_signs {
            0.0
        } else {
            Self::rotating(&self.segments()[0])
        };
        self.time((times * self.shots as f64) as usize) - prefix
    }

    fn table_width(&self) -> Option<usize> {
        Some(self.schedule.segments.iter().map(|segment| segment.width).fold(0, usize::max))
    }

    fn draw(&mut self, shots: &mut Attempts, share: f64, engine: Engine) -> Result<(), Error> {
        let (len, context) = (shots.generators.len(), engine.context);
        let before = self.nanos(len).0.iter().sum::<f64>().max(1.0);
        let prefix = |route: &Self| route.schedule.segments.iter().map(Self::rotating).sum::<f64>();
        let unrotated = prefix(self);
        self.follow_prefix(share / before, context)?;
        let left = share * (1.0 - (unrotated - prefix(self)) / before);
        let (nanos, _) = self.nanos(len);
        let per_nano = left / (len as f64 * nanos.iter().sum::<f64>().max(1.0));
        let shares = nanos.iter().map(|nanos| per_nano * nanos);
        let shares: Vec<f64> = std::iter::repeat_n(0.0, self.first).chain(shares).collect();

        let each = |shots: usize| self.time(shots) / shots as f64;
        let is_enough = |&size: &usize| size < len && each(size) < LITTLE_LOSS * each(len);
        let size = CHUNKS.into_iter().find(is_enough).unwrap_or(len);
        let run = Run { first_batched: self.nanos(size).1, ..self.run(shots, &shares, context) };
        let words = size * shots.rows.rows().stride();
        let parts =
            shots.rows.words_mut().par_chunks_mut(words).zip(shots.generators.par_chunks(size));
        let parts = parts.with_min_len(if run.forks { 1 } else { len });
        parts.try_for_each(|(rows, generators)| run.take(rows, generators))
    }
}
