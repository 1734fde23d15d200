//! The forward route: one live table, which a rotation grows and a measurement halves.
//!
//! Rotations and measurements go in, in the order of a [`schedule`] or of the program's own gates.
//! A [`trace`] of the stabilisers leaves an itinerary for a [`table`] of the few qubits that are not in
//! a stabiliser state. That is compiled to a [`course`], which shots take in [`cohorts`] or
//! [`abreast`]. The method is that of Clifft (github.com/unitaryfoundation/clifft), with work shared by state.

mod abreast;
mod cohorts;
mod course;
mod demand;
mod kernels;
mod lanes;
mod measuring;
mod planning;
mod schedule;
mod table;
mod trace;
mod travellers;

use std::borrow::Cow;
use std::sync::Mutex;

use rayon::prelude::*;

pub use kernels::Mix;
pub use planning::{in_order, scheduled};
pub use table::{LiveTable, NEVER, Spares};

use super::route::{Attempts, Route, Setting};
use crate::bits::Bits;
use crate::context::{Context, memory};
use crate::error::Error;
use crate::evaluate::Engine;
use crate::number::power_of_two;
use crate::plan::{Cost, prices};
use abreast::MAX_ABREAST_WIDTH;
use cohorts::{Journey, MERGING_BYTES};
use course::{Course, Section, Workbench};
use demand::Tally;
use trace::Itinerary;

/// Shots travel in groups of the least of these sizes that loses little by sharing less. Such a
/// group stays in the cache, and is work for one thread.
const GROUPS: [usize; 3] = [1 << 9, 1 << 12, 1 << 15];
const LITTLE_LOSS: f64 = 1.15;
/// The rotations of the trunk between two reports of progress.
const REPORT_EVERY: usize = 256;

pub struct Forward {
    course: Course,
    /// The *trunk* is what every shot does alike, and is done once. So far it has come to this
    /// section, with this state.
    first: usize,
    start: LiveTable,
    /// What a rehearsal of so many shots found for each section.
    rehearsal: Option<(usize, Vec<Tally>)>,
    /// The share of shots in which an error or a coin changes a sign.
    disturbed: f64,
    /// The shots that are expected, and the most in one call.
    shots: usize,
    round: usize,
}

impl Forward {
    fn new(itinerary: Itinerary, setting: &Setting) -> Self {
        let course = Course::new(itinerary, setting.num_outputs.div_ceil(64), &setting.due);
        let disturbed = if course.is_tossed { 1.0 } else { setting.share_with(&course.errors) };
        let (shots, round) = (setting.shots, setting.round);
        Self { course, first: 0, start: LiveTable::new(), rehearsal: None, disturbed, shots, round }
    }

    fn sections(&self) -> &[Section] {
        &self.course.sections[self.first..]
    }

    /// For each section that is left, in one call of so many shots: its tasks, its cohorts, and the
    /// shots that reach it.
    fn traffic(&self, shots: f64) -> impl Iterator<Item = [f64; 3]> {
        let mut disturbed = 0.0;
        self.sections().iter().enumerate().map(move |(measured, section)| {
            if section.is_disturbed {
                disturbed = self.disturbed * shots;
            }
            let tasks = shots.min(power_of_two(measured.min(64) as i64) + disturbed);
            let cohorts = tasks.max(self.disturbed * shots);
            let Some((rehearsed, tallies)) = &self.rehearsal else {
                return [tasks, cohorts, shots];
            };
            let (tally, times) = (tallies[self.first + measured], shots / *rehearsed as f64);
            let found = [tally.tasks, tally.cohorts].map(|census| census.groups(times));
            [found[0].min(tasks), found[1].min(cohorts), tally.tasks.shots * times]
        })
    }

    /// The time that each section that is left takes for so many shots in cohorts.
    fn in_cohorts(&self, shots: usize) -> impl Iterator<Item = f64> {
        let calls = shots.div_ceil(self.round).max(1) as f64;
        let sections = self.sections().iter().zip(self.traffic(shots as f64 / calls)).enumerate();
        sections.map(move |(measured, (section, traffic))| {
            let is_trunk = measured == 0 && !section.is_disturbed;
            let turning = if is_trunk { 1.0 } else { calls * traffic[0] } * Self::turning(section);
            turning + calls * section.sorting(traffic)
        })
    }

    /// The same if they go abreast from the best place on, and that place. It is past the wide
    /// tables, and past any post-selection, since shots that go abreast cannot be dropped.
    fn nanos(&self, shots: usize) -> (Vec<f64>, usize) {
        let (sections, mut nanos) = (self.sections(), Vec::from_iter(self.in_cohorts(shots)));
        let is_open = |it: &Section| it.width <= MAX_ABREAST_WIDTH && it.checked.is_empty();
        let (mut saved, mut best) = (0.0, (0.0, sections.len()));
        for (at, section) in sections.iter().enumerate().rev().take_while(|it| is_open(it.1)) {
            saved += nanos[at] - shots as f64 * section.abreast();
            let net = saved - shots as f64 * (prices::TASK + prices::turn(section.entry_width + 2));
            if net > best.0 {
                best = (net, at);
            }
        }
        for (nanos, section) in nanos.iter_mut().zip(sections).skip(best.1) {
            *nanos = shots as f64 * section.abreast();
        }
        (nanos, self.first + best.1)
    }

    fn turning(section: &Section) -> f64 {
        section.turning(prices::turn)
    }

    /// The whole time for so many shots.
    fn time(&self, shots: usize) -> f64 {
        let entering = prices::FLIP + prices::PART * self.course.words_handled() as f64;
        self.nanos(shots).0.iter().sum::<f64>() + entering * shots as f64
    }

    fn cost_of(&self, shots: usize) -> Cost {
        // A party is halved at most once for each bit of the shots, and the other half waits.
        let mut waiting: Vec<f64> =
            self.sections().iter().map(|it| LiveTable::bytes(it.width)).collect();
        waiting.sort_by(|a, b| b.total_cmp(a));
        let at_once = shots.min(self.round);
        let tables =
            2.0 * waiting[0] + waiting.iter().take(at_once.max(1).ilog2() as usize).sum::<f64>();
        let (mut merging, mut cohorts) = (0.0, 0.0);
        for (section, [tasks, more, _]) in self.sections().iter().zip(self.traffic(at_once as f64))
        {
            let states =
                if section.merges_later { tasks * LiveTable::bytes(section.width) } else { 0.0 };
            (merging, cohorts) = (states.max(merging), more.max(cohorts));
        }
        let merging = 4.0 * merging.min(MERGING_BYTES);
        let cohorts =
            24.0 * at_once as f64 + cohorts * (200.0 + 16.0 * self.course.origin.len() as f64);
        let kept = LiveTable::bytes(self.sections()[0].width);
        Cost { terms: 0.0, nanos: self.time(shots), kept, scratch: tables + merging + cohorts }
    }

    fn has_trunk(&self) -> bool {
        let section = &self.sections()[0];
        !section.is_disturbed && section.measured.is_some() && !section.is_trunk_end
    }

    /// Follows the trunk as far as it goes: until a sign may differ, or an outcome is not certain.
    /// Each nanosecond of that is this share of the job.
    fn follow_trunk(&mut self, per_nano: f64, context: &Context) -> Result<(), Error> {
        while self.has_trunk() {
            let Course { sections, origin, .. } = &mut self.course;
            let section = &mut sections[self.first];
            section.relay(origin);
            // The start changes only once the work is whole, in case that is interrupted.
            let mut table = self.start.copy(section.width, &mut Spares::default())?;
            let mut rotations = Vec::new();
            section.rotations(origin, &mut rotations);
            for part in rotations.chunks(REPORT_EVERY) {
                table.rotate(part, context)?;
                let share = part.len() as f64 / rotations.len() as f64;
                context.monitor.advance(per_nano * share * Self::turning(section));
            }
            (self.start, section.turns, section.signs) = (table, Vec::new(), Bits::of([]));
            let (start, bench) = (Cow::Borrowed(&self.start), &mut Workbench::default());
            let [plus, minus] = section.follow(start, origin, bench, 0, context)?;
            let least = plus.weight.min(minus.weight);
            section.is_trunk_end = least > NEVER * (plus.weight + minus.weight);
            if !section.is_trunk_end {
                if minus.weight > plus.weight {
                    section.flips.add_to(origin);
                }
                let unchecked = std::mem::take(&mut section.checked);
                self.start = if minus.weight > plus.weight { minus } else { plus };
                self.first += 1;
                sections[self.first].checked.xor(&unchecked);
            }
        }
        Ok(())
    }

    /// Takes some shots, to see how much work they share, and where their states merge.
    fn rehearse(&mut self, mut pilot: Attempts, context: &Context) -> Result<(), Error> {
        for section in &mut self.course.sections {
            (section.merges, section.merges_later) = (true, true);
        }
        let tallies = Mutex::new(vec![Tally::default(); self.course.sections.len()]);
        let shares = vec![0.0; self.course.sections.len()];
        let journey = Journey { tallies: Some(&tallies), ..self.journey(&pilot, &shares, context) };
        journey.take(pilot.rows.words_mut(), &pilot.generators)?;
        let tallies = tallies.into_inner().expect("a rehearsal does not panic");
        let mut merges_later = false;
        for (section, tally) in self.course.sections.iter_mut().zip(&tallies).rev() {
            section.merges = tally.merged > 0;
            // The last measurement leaves nothing to tell states apart, and nothing to save.
            merges_later |= section.merges && section.width > 1;
            section.merges_later = merges_later;
        }
        self.rehearsal = Some((pilot.generators.len(), tallies));
        Ok(())
    }

    fn journey<'a>(
        &'a self,
        shots: &Attempts,
        shares: &'a [f64],
        context: &'a Context,
    ) -> Journey<'a> {
        let (Cost { kept, scratch, .. }, threads) = (self.cost(), rayon::current_num_threads());
        // A thread that waits for another may start a second branch.
        let forks = threads > 1 && memory::fits(kept + 2.0 * threads as f64 * scratch);
        let Self { course, first, start, .. } = self;
        let Attempts { place, is_selective, .. } = *shots;
        Journey {
            course,
            first: *first,
            first_abreast: usize::MAX,
            start,
            place,
            is_selective,
            shares,
            forks,
            tallies: None,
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

    fn table_width(&self) -> Option<usize> {
        Some(self.course.sections.iter().map(|section| section.width).fold(0, usize::max))
    }

    fn draw(&mut self, shots: &mut Attempts, share: f64, engine: Engine) -> Result<(), Error> {
        let (len, context) = (shots.generators.len(), engine.context);
        let before = self.nanos(len).0.iter().sum::<f64>().max(1.0);
        let trunk = |route: &Self| route.course.sections.iter().map(Self::turning).sum::<f64>();
        let unturned = trunk(self);
        self.follow_trunk(share / before, context)?;
        let left = share * (1.0 - (unturned - trunk(self)) / before);
        let (nanos, _) = self.nanos(len);
        let per_nano = left / (len as f64 * nanos.iter().sum::<f64>().max(1.0));
        let shares = nanos.iter().map(|nanos| per_nano * nanos);
        let shares: Vec<f64> = std::iter::repeat_n(0.0, self.first).chain(shares).collect();

        let each = |shots: usize| self.time(shots) / shots as f64;
        let is_enough = |&size: &usize| size < len && each(size) < LITTLE_LOSS * each(len);
        let size = GROUPS.into_iter().find(is_enough).unwrap_or(len);
        let journey =
            Journey { first_abreast: self.nanos(size).1, ..self.journey(shots, &shares, context) };
        let words = size * shots.rows.rows().stride();
        let parts =
            shots.rows.words_mut().par_chunks_mut(words).zip(shots.generators.par_chunks(size));
        let parts = parts.with_min_len(if journey.forks { 1 } else { len });
        parts.try_for_each(|(rows, generators)| journey.take(rows, generators))
    }
}
