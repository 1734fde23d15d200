//! Taking many shots along a course, with no work done twice.
//!
//! Shots with the same signs and the same outcomes so far are a *cohort*. Cohorts that are in the
//! same state, and agree on the signs of the next section, make one *task*, which turns and measures
//! the table for all of them. A cohort then parts by its shots' own random numbers, and results that
//! are equal become one state again. Once too little is shared, they go on [`abreast`]. So a shot is
//! the same whichever others it travels with.

use std::borrow::Cow;
use std::sync::Mutex;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::abreast::{self, Entrant};
use super::course::{Course, Row, Section, Workbench};
use super::demand::Tally;
use super::table::{LiveTable, Spares};
use super::travellers::{Traveller, part, sorted};
use crate::bits::Bits;
use crate::context::{Context, VectorPath};
use crate::error::Error;
use crate::plan::prices;
use crate::sample::generator::Generator;

/// The bytes of states that go on side by side. Few stay in the cache, but many can merge.
const CACHED_BYTES: f64 = 2e5;
pub const MERGING_BYTES: f64 = 6e7;
/// The shots that a thread takes abreast at a time.
const ABREAST_BATCH: usize = 256;
/// Where a shot's coins start among the route's random numbers. Its outcomes come first.
const FIRST_COIN: u64 = 1 << 36;
const NONE: u32 = u32::MAX;

/// One call's journey.
pub struct Journey<'a> {
    pub course: &'a Course,
    /// The first section that is not behind every shot, and the state before it.
    pub first: usize,
    pub start: &'a LiveTable,
    /// The first section from which shots may go abreast.
    pub first_abreast: usize,
    /// Where the route's random numbers start in each shot's generator.
    pub place: u64,
    /// For each section, the share of the job that one shot's passage is.
    pub shares: &'a [f64],
    /// Whether a shot stops once it has failed the post-selection.
    pub is_selective: bool,
    /// Whether there is the memory for branches to run at the same time.
    pub forks: bool,
    /// For a rehearsal: where to count the work of each section.
    pub tallies: Option<&'a Mutex<Vec<Tally>>>,
    pub context: &'a Context,
}

struct Cohort<'a> {
    row: Row,
    shots: &'a mut [Traveller],
    /// Its place in the party's states, or `NONE` once it has failed the post-selection.
    state: u32,
    /// The next cohort of its task.
    next: u32,
}

/// Cohorts that go on side by side.
#[derive(Default)]
struct Party<'a> {
    states: Vec<Option<Cow<'a, LiveTable>>>,
    cohorts: Vec<Cohort<'a>>,
}

struct Task {
    state: u32,
    /// Its first cohort.
    head: u32,
    shots: usize,
}

impl<'a> Journey<'a> {
    /// Draws the outputs of these shots, whose rows lie one after the other.
    pub fn take(&self, shots: &mut [u64], generators: &[Generator]) -> Result<(), Error> {
        let (Self { course, first, .. }, stride) = (self, shots.len() / generators.len());
        let (mut travellers, rows) = self.context.path.run(
            #[inline(always)]
            || sorted(course, shots, generators, self.place + FIRST_COIN),
        );
        let mut rest = &mut travellers[..];
        let cohort = |(mut row, len): (Row, usize)| {
            row.iter_mut().zip(&course.origin).for_each(|(word, origin)| *word ^= origin);
            course.sections[..*first].iter().for_each(|section| section.relay(&mut row));
            let shots = rest.split_off_mut(..len).expect("each shot was counted");
            Cohort { row, shots, state: 0, next: NONE }
        };
        let cohorts = rows.into_iter().filter(|row| row.1 > 0).map(cohort).collect();
        let party = Party { states: vec![Some(Cow::Borrowed(self.start))], cohorts };
        for cohort in self.travel(*first, party)? {
            for (place, word) in course.leaving(&cohort.row) {
                cohort.shots.iter().for_each(|shot| shots[shot.at * stride + place] ^= word);
            }
        }
        Ok(())
    }

    /// Takes a party from this section to the end, and returns its cohorts.
    ///
    /// A party that has grown too large is halved, and each half goes to the end by itself. Only a
    /// half with at most three quarters of the shots is a recursive call, which bounds the depth.
    fn travel<'b>(&self, mut at: usize, mut party: Party<'b>) -> Result<Vec<Cohort<'b>>, Error> {
        let (mut arrived, mut tasks, mut bench) = (Vec::new(), Vec::new(), Workbench::default());
        while !party.cohorts.is_empty() {
            self.context.monitor.check()?;
            let section = &self.course.sections[at];
            party.assign(section, &mut tasks);
            let shots = tasks.iter().map(|task: &Task| task.shots).sum::<usize>() as f64;
            if section.measured.is_none() {
                self.context.monitor.advance(self.shares[at] * shots);
                break;
            }
            if at >= self.first_abreast {
                let traffic = [tasks.len() as f64, party.cohorts.len() as f64, shots];
                let shared = traffic[0] * section.turning(prices::turn) + section.sorting(traffic);
                if shots * section.abreast() < shared {
                    arrived.extend(self.go_abreast(at, party)?);
                    return Ok(arrived);
                }
            }
            let room = if section.merges_later { MERGING_BYTES } else { CACHED_BYTES };
            if tasks.len() > 1 && tasks.len() as f64 * LiveTable::bytes(section.width) > room {
                let [(few, light), (many, heavy)] = party.halved(&mut tasks, section.width)?;
                if self.forks && 3 * few >= many {
                    let (a, b) = rayon::join(|| self.travel(at, light), || self.travel(at, heavy));
                    return Ok(arrived.into_iter().chain(a?).chain(b?).collect());
                }
                arrived.extend(self.travel(at, light)?);
                party = heavy;
                continue;
            }
            self.context.path.run(
                #[inline(always)]
                || self.pass(at, &mut party, &tasks, &mut bench),
            )?;
            self.context.monitor.advance(self.shares[at] * shots);
            at += 1;
            if !section.checked.is_empty() {
                let before = arrived.len();
                arrived.extend(party.cohorts.extract_if(.., |cohort| cohort.state == NONE));
                let dropped: usize = arrived[before..].iter().map(|it| it.shots.len()).sum();
                self.context
                    .monitor
                    .advance(self.shares[at..].iter().sum::<f64>() * dropped as f64);
            }
        }
        arrived.append(&mut party.cohorts);
        Ok(arrived)
    }

    /// Takes a party from this section to the end, where each shot is a cohort of its own.
    fn go_abreast<'b>(&self, at: usize, party: Party<'b>) -> Result<Vec<Cohort<'b>>, Error> {
        let mut entrants = Vec::new();
        for Cohort { row, shots, state, .. } in &party.cohorts {
            let state = party.states[*state as usize].as_deref().expect("a cohort has a state");
            entrants.extend(shots.iter().map(|it| Entrant { state, row, generator: it.generator }));
        }
        let (sections, words) = (&self.course.sections[at..], self.course.outputs.len());
        let (place, share) = (self.place + at as u64, self.shares[at..].iter().sum());
        let parts = entrants.par_chunks(ABREAST_BATCH);
        let parts = parts.map(|it| abreast::take(sections, place, it, words, share, self.context));
        let rows = parts.collect::<Result<Vec<_>, _>>()?.into_iter().flatten();
        let shots = party.cohorts.into_iter().flat_map(|cohort| cohort.shots.chunks_mut(1));
        Ok(rows
            .zip(shots)
            .map(|(row, shots)| Cohort { row, shots, state: 0, next: NONE })
            .collect())
    }

    /// Does the tasks of one section.
    #[inline(always)]
    fn pass(
        &self,
        at: usize,
        party: &mut Party,
        tasks: &[Task],
        bench: &mut Workbench,
    ) -> Result<(), Error> {
        let [section, next] = [at, at + 1].map(|at| &self.course.sections[at]);
        let Party { states, cohorts } = party;
        let mut uses = vec![0; states.len()];
        tasks.iter().for_each(|task| uses[task.state as usize] += 1);
        let mut results = Results {
            merges: section.merges,
            states: Vec::with_capacity(tasks.len() + 1),
            ..Results::default()
        };
        let mut tally = self.tallies.map(|_| Tally::new(tasks, cohorts));
        for task in tasks {
            let state = task.state as usize;
            uses[state] -= 1;
            let table = match uses[state] {
                0 => states[state].take(),
                _ => states[state].as_deref().map(Cow::Borrowed),
            };
            let table = table.expect("a state is kept for its last task");
            let row = &cohorts[task.head as usize].row;
            let halves = section.follow(table, row, bench, next.width, self.context)?;
            let chance = halves[1].weight / (halves[0].weight + halves[1].weight);

            let (mut halves, mut names) = (halves.map(Some), [NONE; 2]);
            let mut settle = std::convert::identity(
                #[inline(always)]
                |cohort: &mut Cohort, outcome: usize| {
                    if outcome == 1 {
                        section.flips.add_to(&mut cohort.row);
                    }
                    cohort.state = match self.is_selective && section.checked.meets(&cohort.row) {
                        true => NONE,
                        false => {
                            if let Some(table) = halves[outcome].take() {
                                names[outcome] =
                                    results.admit(table, &mut bench.spares, self.context.path);
                            }
                            names[outcome]
                        }
                    };
                },
            );
            let mut member = task.head;
            while member != NONE {
                let cohort = &mut cohorts[member as usize];
                member = cohort.next;
                match part(cohort.shots, chance, self.place + at as u64) {
                    0 => settle(cohort, 0),
                    all if all == cohort.shots.len() => settle(cohort, 1),
                    some => {
                        let shots = cohort.shots.split_off_mut(..some).expect("there are more");
                        let mut other =
                            Cohort { row: Row::from_slice(&cohort.row), shots, ..*cohort };
                        settle(cohort, 0);
                        settle(&mut other, 1);
                        cohorts.push(other);
                    }
                }
            }
            for unused in &mut halves {
                if let Some(table) = unused.take() {
                    bench.spares.give(table);
                }
            }
        }
        if let (Some(tallies), Some(tally)) = (self.tallies, &mut tally) {
            tally.merged = results.merged;
            tallies.lock().expect("a rehearsal does not panic")[at] += *tally;
        }
        *states = results.states;
        Ok(())
    }
}

/// The states after a section.
#[derive(Default)]
struct Results<'a> {
    states: Vec<Option<Cow<'a, LiveTable>>>,
    merges: bool,
    fingerprints: FxHashMap<u64, u32>,
    merged: usize,
}

impl Results<'_> {
    /// The number of this state, or of an equal one.
    #[inline(always)]
    fn admit(&mut self, table: LiveTable, spares: &mut Spares, path: VectorPath) -> u32 {
        let new = self.states.len() as u32;
        if self.merges {
            let known = *self.fingerprints.entry(table.fingerprint(path)).or_insert(new);
            if let Some(Some(other)) = self.states.get(known as usize)
                && other.is_parallel(&table, path)
            {
                self.merged += 1;
                spares.give(table);
                return known;
            }
        }
        self.states.push(Some(Cow::Owned(table)));
        new
    }
}

impl<'a> Party<'a> {
    /// Passes on the section's relays, and sorts the cohorts into tasks.
    fn assign(&mut self, section: &Section, tasks: &mut Vec<Task>) {
        tasks.clear();
        let (mut plain, mut sharers) =
            (vec![NONE; self.states.len()], vec![0u32; self.states.len()]);
        self.cohorts.iter().for_each(|cohort| sharers[cohort.state as usize] += 1);
        let mut signed = FxHashMap::<(u32, SmallVec<[u64; 2]>), u32>::default();
        for (cohort, at) in self.cohorts.iter_mut().zip(0..) {
            section.relay(&mut cohort.row);
            // A cohort that has its state to itself needs no look-up.
            let task = if sharers[cohort.state as usize] > 1 && section.signs.meets(&cohort.row) {
                let signs = section.signs.words().iter().map(|&(at, mask)| cohort.row[at] & mask);
                signed.entry((cohort.state, signs.collect())).or_insert(NONE)
            } else {
                &mut plain[cohort.state as usize]
            };
            if *task == NONE {
                *task = tasks.len() as u32;
                tasks.push(Task { state: cohort.state, head: NONE, shots: 0 });
            }
            let task = &mut tasks[*task as usize];
            cohort.next = std::mem::replace(&mut task.head, at);
            task.shots += cohort.shots.len();
        }
    }

    /// Two parties that share no task, each with its number of shots, the smaller first. At most
    /// one state is copied, with `room` to grow.
    fn halved(mut self, tasks: &mut [Task], room: usize) -> Result<[(usize, Self); 2], Error> {
        tasks.sort_unstable_by_key(|task| task.state);
        let (all, mut shots) = (tasks.iter().map(|task| task.shots).sum::<usize>(), tasks[0].shots);
        let mut cut = 1;
        while cut + 1 < tasks.len() && 2 * shots + tasks[cut].shots <= all {
            shots += tasks[cut].shots;
            cut += 1;
        }
        let border = tasks[cut].state;
        let mut other = Self { states: self.states.split_off(border as usize), ..Self::default() };
        if tasks[cut - 1].state == border {
            self.states.push(match &other.states[0] {
                Some(Cow::Owned(table)) => {
                    Some(Cow::Owned(table.copy(room, &mut Spares::default())?))
                }
                borrowed => borrowed.clone(),
            });
        }
        let mut leaves = vec![false; self.cohorts.len()];
        for task in &tasks[cut..] {
            members(task, &self.cohorts).for_each(|member| leaves[member] = true);
        }
        let mut leaves = leaves.into_iter();
        other.cohorts.extend(self.cohorts.extract_if(.., |_| leaves.next() == Some(true)));
        other.cohorts.iter_mut().for_each(|cohort| cohort.state -= border);
        let mut halves = [(shots, self), (all - shots, other)];
        halves.sort_by_key(|half| half.0);
        Ok(halves)
    }
}

fn members(task: &Task, cohorts: &[Cohort]) -> impl Iterator<Item = usize> {
    let next = |&member: &u32| Some(cohorts[member as usize].next).filter(|&next| next != NONE);
    std::iter::successors(Some(task.head), next).map(|member| member as usize)
}

impl Tally {
    fn new(tasks: &[Task], cohorts: &[Cohort]) -> Self {
        let tasks = tasks.iter().map(|task| task.shots).collect();
        Self { tasks, cohorts: cohorts.iter().map(|it| it.shots.len()).collect(), merged: 0 }
    }
}
