//! Drawing many shots with no work done twice.
//!
//! Shots with the same signs and the same outcomes so far are a *group*. Groups that are in the same
//! state, and agree on the signs of the next segment, make one *task*, which rotates and measures the
//! table for all of them. A group then splits by its shots' own random numbers, and results that are
//! equal become one state again. Once too little is shared, the shots go on [`batched`]. So a shot is
//! the same whichever others it is drawn with.

use std::borrow::Cow;
use std::sync::Mutex;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::batched::{self, Start};
use super::pilot::Workload;
use super::schedule::{Row, Schedule, Scratch, Segment};
use super::shots::{Shot, sorted, split};
use crate::bits::Bits;
use crate::context::parallel;
use crate::context::{Context, VectorPath};
use crate::dense::{Pool, State};
use crate::error::Error;
use crate::plan::prices;
use crate::sample::generator::Generator;

/// The bytes of states that go on side by side. Few stay in the cache, but many can merge.
const CACHED_BYTES: f64 = 2e5;
pub const MERGING_BYTES: f64 = 6e7;
/// The shots that a thread takes batched at a time.
const BATCHED_SHOTS: usize = 256;
/// Where a shot's coins start among the route's random numbers. Its outcomes come first.
const FIRST_COIN: u64 = 1 << 36;
const NONE: u32 = u32::MAX;

/// One call's run of a schedule.
pub struct Run<'a> {
    pub schedule: &'a Schedule,
    /// The first segment after the prefix that all shots share, and the state before it.
    pub first: usize,
    pub start: &'a State,
    /// The first segment from which shots may be batched.
    pub first_batched: usize,
    /// Where the route's random numbers start in each shot's generator.
    pub place: u64,
    /// For each segment, the share of the job that one shot's work there is.
    pub shares: &'a [f64],
    /// Whether a shot stops once it has failed the post-selection.
    pub is_selective: bool,
    /// Whether there is the memory for branches to run at the same time.
    pub forks: bool,
    /// For a pilot run: where to count the work of each segment.
    pub workloads: Option<&'a Mutex<Vec<Workload>>>,
    pub context: &'a Context,
}

struct Group<'a> {
    row: Row,
    shots: &'a mut [Shot],
    /// Its place in the frontier's states, or `NONE` once it has failed the post-selection.
    state: u32,
    /// The next group of its task.
    next: u32,
}

/// Groups that are at the same segment, with their states.
#[derive(Default)]
struct Frontier<'a> {
    states: Vec<Option<Cow<'a, State>>>,
    groups: Vec<Group<'a>>,
}

struct Task {
    state: u32,
    /// Its first group.
    head: u32,
    shots: usize,
}

impl<'a> Run<'a> {
    /// Draws the outputs of these shots, whose rows lie one after the other.
    pub fn take(&self, shots: &mut [u64], generators: &[Generator]) -> Result<(), Error> {
        let (Self { schedule, first, .. }, stride) = (self, shots.len() / generators.len());
        let (mut order, rows) = self.context.path.run(
            #[inline(always)]
            || sorted(schedule, shots, generators, self.place + FIRST_COIN),
        );
        let mut rest = &mut order[..];
        let group = |(mut row, len): (Row, usize)| {
            row.iter_mut().zip(&schedule.origin).for_each(|(word, origin)| *word ^= origin);
            schedule.segments[..*first].iter().for_each(|segment| segment.relay(&mut row));
            let shots = rest.split_off_mut(..len).expect("each shot was counted");
            Group { row, shots, state: 0, next: NONE }
        };
        let groups = rows.into_iter().filter(|row| row.1 > 0).map(group).collect();
        let frontier = Frontier { states: vec![Some(Cow::Borrowed(self.start))], groups };
        for group in self.finish(*first, frontier)? {
            for (place, word) in schedule.leaving(&group.row) {
                group.shots.iter().for_each(|shot| shots[shot.at * stride + place] ^= word);
            }
        }
        Ok(())
    }

    /// Takes a frontier from this segment to the end, and returns its groups.
    ///
    /// A frontier that has grown too large is halved, and each half goes to the end by itself. Only a
    /// half with at most three quarters of the shots is a recursive call, which bounds the depth.
    fn finish<'b>(
        &self,
        mut at: usize,
        mut frontier: Frontier<'b>,
    ) -> Result<Vec<Group<'b>>, Error> {
        let (mut finished, mut tasks, mut scratch) = (Vec::new(), Vec::new(), Scratch::default());
        while !frontier.groups.is_empty() {
            self.context.monitor.check()?;
            let segment = &self.schedule.segments[at];
            frontier.assign(segment, &mut tasks);
            let shots = tasks.iter().map(|task: &Task| task.shots).sum::<usize>() as f64;
            if segment.measured.is_none() {
                self.context.monitor.advance(self.shares[at] * shots);
                break;
            }
            if at >= self.first_batched {
                let traffic = [tasks.len() as f64, frontier.groups.len() as f64, shots];
                let shared =
                    traffic[0] * segment.rotating(prices::rotation) + segment.sorting(traffic);
                if shots * segment.batched() < shared {
                    finished.extend(self.finish_batched(at, frontier)?);
                    return Ok(finished);
                }
            }
            let room = if segment.merges_later { MERGING_BYTES } else { CACHED_BYTES };
            if tasks.len() > 1 && tasks.len() as f64 * State::bytes(segment.width) > room {
                let [(few, light), (many, heavy)] = frontier.halved(&mut tasks, segment.width)?;
                if self.forks && 3 * few >= many {
                    let (a, b) =
                        parallel::join(|| self.finish(at, light), || self.finish(at, heavy));
                    return Ok(finished.into_iter().chain(a?).chain(b?).collect());
                }
                finished.extend(self.finish(at, light)?);
                frontier = heavy;
                continue;
            }
            self.context.path.run(
                #[inline(always)]
                || self.pass(at, &mut frontier, &tasks, &mut scratch),
            )?;
            self.context.monitor.advance(self.shares[at] * shots);
            at += 1;
            if !segment.checked.is_empty() {
                let before = finished.len();
                finished.extend(frontier.groups.extract_if(.., |group| group.state == NONE));
                let dropped: usize = finished[before..].iter().map(|it| it.shots.len()).sum();
                self.context
                    .monitor
                    .advance(self.shares[at..].iter().sum::<f64>() * dropped as f64);
            }
        }
        finished.append(&mut frontier.groups);
        Ok(finished)
    }

    /// Takes a frontier from this segment to the end, where each shot is a group of its own.
    fn finish_batched<'b>(
        &self,
        at: usize,
        frontier: Frontier<'b>,
    ) -> Result<Vec<Group<'b>>, Error> {
        let mut starts = Vec::new();
        for Group { row, shots, state, .. } in &frontier.groups {
            let state = frontier.states[*state as usize].as_deref().expect("a group has a state");
            starts.extend(shots.iter().map(|it| Start { state, row, generator: it.generator }));
        }
        let (segments, words) = (&self.schedule.segments[at..], self.schedule.outputs.len());
        let (place, share) = (self.place + at as u64, self.shares[at..].iter().sum());
        let parts = starts.chunks(BATCHED_SHOTS);
        let parts = parallel::map(parts, |it| {
            batched::take(segments, place, it, words, share, self.context)
        });
        let rows = parts?.into_iter().flatten();
        let shots = frontier.groups.into_iter().flat_map(|group| group.shots.chunks_mut(1));
        Ok(rows.zip(shots).map(|(row, shots)| Group { row, shots, state: 0, next: NONE }).collect())
    }

    /// Does the tasks of one segment.
    #[inline(always)]
    fn pass(
        &self,
        at: usize,
        frontier: &mut Frontier,
        tasks: &[Task],
        scratch: &mut Scratch,
    ) -> Result<(), Error> {
        let [segment, next] = [at, at + 1].map(|at| &self.schedule.segments[at]);
        let Frontier { states, groups } = frontier;
        let mut uses = vec![0; states.len()];
        tasks.iter().for_each(|task| uses[task.state as usize] += 1);
        let mut results = Results {
            merges: segment.merges,
            states: Vec::with_capacity(tasks.len() + 1),
            ..Results::default()
        };
        let mut workload = self.workloads.map(|_| Workload::new(tasks, groups));
        for task in tasks {
            let state = task.state as usize;
            uses[state] -= 1;
            let table = match uses[state] {
                0 => states[state].take(),
                _ => states[state].as_deref().map(Cow::Borrowed),
            };
            let table = table.expect("a state is kept for its last task");
            let row = &groups[task.head as usize].row;
            let halves = segment.follow(table, row, scratch, next.width, self.context)?;
            let chance = halves[1].weight / (halves[0].weight + halves[1].weight);

            let (mut halves, mut names) = (halves.map(Some), [NONE; 2]);
            let mut settle = std::convert::identity(
                #[inline(always)]
                |group: &mut Group, outcome: usize| {
                    if outcome == 1 {
                        segment.flips.add_to(&mut group.row);
                    }
                    group.state = match self.is_selective && segment.checked.meets(&group.row) {
                        true => NONE,
                        false => {
                            if let Some(table) = halves[outcome].take() {
                                names[outcome] =
                                    results.admit(table, &mut scratch.pool, self.context.path);
                            }
                            names[outcome]
                        }
                    };
                },
            );
            let mut member = task.head;
            while member != NONE {
                let group = &mut groups[member as usize];
                member = group.next;
                match split(group.shots, chance, self.place + at as u64) {
                    0 => settle(group, 0),
                    all if all == group.shots.len() => settle(group, 1),
                    some => {
                        let shots = group.shots.split_off_mut(..some).expect("there are more");
                        let mut other = Group { row: Row::from_slice(&group.row), shots, ..*group };
                        settle(group, 0);
                        settle(&mut other, 1);
                        groups.push(other);
                    }
                }
            }
            for unused in &mut halves {
                if let Some(table) = unused.take() {
                    scratch.pool.give(table);
                }
            }
        }
        if let (Some(workloads), Some(workload)) = (self.workloads, &mut workload) {
            workload.merged = results.merged;
            workloads.lock().expect("a pilot run does not panic")[at] += *workload;
        }
        *states = results.states;
        Ok(())
    }
}

/// The states after a segment.
#[derive(Default)]
struct Results<'a> {
    states: Vec<Option<Cow<'a, State>>>,
    merges: bool,
    fingerprints: FxHashMap<u64, u32>,
    merged: usize,
}

impl Results<'_> {
    /// The number of this state, or of an equal one.
    #[inline(always)]
    fn admit(&mut self, table: State, pool: &mut Pool, path: VectorPath) -> u32 {
        let new = self.states.len() as u32;
        if self.merges {
            let known = *self.fingerprints.entry(table.fingerprint(path)).or_insert(new);
            if let Some(Some(other)) = self.states.get(known as usize)
                && other.is_parallel(&table, path)
            {
                self.merged += 1;
                pool.give(table);
                return known;
            }
        }
        self.states.push(Some(Cow::Owned(table)));
        new
    }
}

impl<'a> Frontier<'a> {
    /// Passes on the segment's relays, and sorts the groups into tasks.
    fn assign(&mut self, segment: &Segment, tasks: &mut Vec<Task>) {
        tasks.clear();
        let (mut plain, mut sharers) =
            (vec![NONE; self.states.len()], vec![0u32; self.states.len()]);
        self.groups.iter().for_each(|group| sharers[group.state as usize] += 1);
        let mut signed = FxHashMap::<(u32, SmallVec<[u64; 2]>), u32>::default();
        for (group, at) in self.groups.iter_mut().zip(0..) {
            segment.relay(&mut group.row);
            // A group that has its state to itself needs no look-up.
            let task = if sharers[group.state as usize] > 1 && segment.signs.meets(&group.row) {
                let signs = segment.signs.words().iter().map(|&(at, mask)| group.row[at] & mask);
                signed.entry((group.state, signs.collect())).or_insert(NONE)
            } else {
                &mut plain[group.state as usize]
            };
            if *task == NONE {
                *task = tasks.len() as u32;
                tasks.push(Task { state: group.state, head: NONE, shots: 0 });
            }
            let task = &mut tasks[*task as usize];
            group.next = std::mem::replace(&mut task.head, at);
            task.shots += group.shots.len();
        }
    }

    /// Two frontiers that share no task, each with its number of shots, the smaller first. At most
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
                    Some(Cow::Owned(table.copy(room, &mut Pool::default())?))
                }
                borrowed => borrowed.clone(),
            });
        }
        let mut leaves = vec![false; self.groups.len()];
        for task in &tasks[cut..] {
            members(task, &self.groups).for_each(|member| leaves[member] = true);
        }
        let mut leaves = leaves.into_iter();
        other.groups.extend(self.groups.extract_if(.., |_| leaves.next() == Some(true)));
        other.groups.iter_mut().for_each(|group| group.state -= border);
        let mut halves = [(shots, self), (all - shots, other)];
        halves.sort_by_key(|half| half.0);
        Ok(halves)
    }
}

fn members(task: &Task, groups: &[Group]) -> impl Iterator<Item = usize> {
    let next = |&member: &u32| Some(groups[member as usize].next).filter(|&next| next != NONE);
    std::iter::successors(Some(task.head), next).map(|member| member as usize)
}

impl Workload {
    fn new(tasks: &[Task], groups: &[Group]) -> Self {
        let tasks = tasks.iter().map(|task| task.shots).collect();
        Self { tasks, groups: groups.iter().map(|it| it.shots.len()).collect(), merged: 0 }
    }
}
