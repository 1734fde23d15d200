//! A trace's steps in the form that is quickest to run, on a row of just the words that it touches.

use std::borrow::Cow;

use itertools::Itertools;
use num::complex::Complex64;
use smallvec::SmallVec;

use super::trace::{self, Projection, Steps};
use crate::bits::{Bits, SparseBits};
use crate::context::Context;
use crate::dense::rotate::{Combination, negated_if};
use crate::dense::{Pool, State};
use crate::error::Error;
use crate::pauli::Pauli;
use crate::phase::Phase;
use crate::plan::prices;
use crate::sample::flips::LinearMap;
use crate::sample::generator::Generator;

/// Some words of the outputs, and then the signs.
pub type Row = SmallVec<[u64; 4]>;

pub struct Schedule {
    pub segments: Vec<Segment>,
    /// The row of a shot with no errors, whose coins are 0.
    pub origin: Row,
    /// For each word of outputs: its place in a shot, and its post-selected bits.
    pub outputs: Vec<(usize, u64)>,
    /// The bits of a shot that errors set, and what each flips, in order.
    pub errors: SparseBits,
    error_flips: Vec<SparseBits>,
    /// Those bits and the post-selected outputs.
    watched: SparseBits,
    coins: LinearMap,
    /// Whether any coin changes a sign.
    pub has_random_signs: bool,
}

/// A segment of a trace, compiled.
#[derive(Default)]
pub struct Segment {
    /// Bits that are cleared and passed on to others, in order.
    pub relays: Vec<(usize, SparseBits)>,
    pub rotations: Vec<Rotation>,
    /// The bits that the rotations read.
    pub signs: SparseBits,
    /// Whether errors or coins can change those.
    pub has_varying_signs: bool,
    /// The qubits of the table before the rotations, and after.
    pub entry_width: usize,
    pub width: usize,
    /// `None` for the last segment.
    pub measured: Option<Readout>,
    /// What the outcome −1 flips.
    pub flips: SparseBits,
    /// The post-selected outputs that nothing changes after this segment.
    pub checked: SparseBits,
    /// Whether its results are worth comparing, and whether those of a later segment are.
    pub merges: bool,
    pub merges_later: bool,
    /// Whether it is known to be the first whose outcome is not certain.
    pub is_prefix_end: bool,
}

/// A measurement of the table.
pub enum Readout {
    /// Of a Pauli, which takes away the pivot.
    Sharp(Pauli<u64>, usize),
    /// Of a qubit that a rotation has only just added. The two together act on the other qubits as
    /// that rotation about another Pauli, negated by the outcome. The Pauli need not be Hermitian,
    /// and then the weights of the two results differ.
    Weak(Rotation),
}

impl Readout {
    /// Takes the last of these rotations, on so many qubits, if the two are a weak measurement.
    fn new(
        Projection { pauli, pivot, .. }: Projection,
        turns: &mut Vec<trace::Rotation>,
        width: usize,
    ) -> Self {
        let new = 1 << (width - 1);
        let is_pivot = pivot == width - 1 && pauli.x & new != 0;
        let Some(turn) = turns.pop_if(|turn| turn.grows && is_pivot) else {
            return Self::Sharp(pauli, pivot);
        };
        let turns = (pauli.turns + 2 * u8::from(pauli.z & new != 0)) % 4;
        let axis = Pauli { x: pauli.x & !new, z: pauli.z & !new, turns };
        Self::Weak(Rotation::new(trace::Rotation { axis, grows: false, ..turn }))
    }
}

/// A rotation of a trace, with e^(iα/2) for each angle α.
pub struct Rotation {
    pub axis: Pauli<u64>,
    pub grows: bool,
    pub fixed: Complex64,
    pub signed: SmallVec<[(usize, Complex64); 1]>,
}

/// What one task leaves for the next to use again.
#[derive(Default)]
pub struct Scratch {
    rotations: Vec<Combination>,
    pub pool: Pool,
}

impl Rotation {
    fn new(trace::Rotation { axis, grows, angle, signed }: trace::Rotation) -> Self {
        let half = |angle: Phase| Complex64::cis(angle.radians() / 2.0);
        let signed = signed.into_iter().map(|(bit, angle)| (bit, half(angle))).collect();
        Self { axis, grows, fixed: half(angle), signed }
    }

    /// What it does with the signs of this row.
    #[inline(always)]
    fn mix(&self, row: &[u64]) -> Combination {
        let mut product = self.fixed;
        for &(bit, Complex64 { re, im }) in &self.signed {
            product *= Complex64::new(re, negated_if(im, row[bit / 64].contains(bit % 64)));
        }
        Combination::rotation(&self.axis, product.re, product.im)
    }
}

impl Schedule {
    /// For steps whose signs start at the word `first_sign`, and whose `due` outputs must be 0.
    pub fn new(steps: Steps, first_sign: usize, due: &SparseBits) -> Self {
        let Steps { segments, flips, origin, mut errors, mut coins, num_bits } = steps;
        let words = flips.iter().chain([&origin, due]).flat_map(SparseBits::words);
        let places: Vec<usize> =
            words.map(|word| word.0).filter(|&at| at < first_sign).sorted().dedup().collect();
        let word = |at: usize| places.partition_point(|&p| p < at) + at.saturating_sub(first_sign);
        let bit = |bit: usize| 64 * word(bit / 64) + bit % 64;
        let flips: Vec<_> = flips.into_iter().map(|set| set.with_words_moved(word)).collect();

        errors.retain(|&(_, variable)| !flips[variable].is_empty());
        errors.sort_unstable();
        coins.retain(|&variable| !flips[variable].is_empty());
        let error_flips: Vec<_> = errors.iter().map(|error| flips[error.1].clone()).collect();
        let coins: Vec<_> = coins.iter().map(|&variable| flips[variable].clone()).collect();
        let mut row: Row = std::iter::repeat_n(0, word(num_bits.div_ceil(64))).collect();
        let mut varying = row.clone();
        error_flips.iter().chain(&coins).for_each(|set| set.include_in(&mut varying));

        let mut left = 0;
        let compile =
            |trace::Segment { relays, rotations: mut turns, width, end }: trace::Segment| {
                let relays: Vec<_> =
                    relays.iter().map(|&(at, v)| (bit(at), flips[v].clone())).collect();
                for (at, passed) in &relays {
                    if varying[at / 64].contains(at % 64) {
                        passed.include_in(&mut varying);
                    }
                }
                turns.iter_mut().flat_map(|turn| &mut turn.signed).for_each(|it| it.0 = bit(it.0));
                let signs =
                    SparseBits::of(turns.iter().flat_map(|turn| &turn.signed).map(|it| it.0));
                let flips = end.as_ref().map(|end| flips[end.outcome].clone()).unwrap_or_default();
                let measured = end.map(|end| Readout::new(end, &mut turns, width));
                Segment {
                    relays,
                    rotations: turns.into_iter().map(Rotation::new).collect(),
                    has_varying_signs: signs.meets(&varying),
                    signs,
                    entry_width: std::mem::replace(&mut left, width.saturating_sub(1)),
                    width: width - usize::from(matches!(measured, Some(Readout::Weak(_)))),
                    flips,
                    measured,
                    ..Segment::default()
                }
            };
        let mut segments: Vec<Segment> = segments.into_iter().map(compile).collect();
        let mut open = due.clone().with_words_moved(word);
        for segment in segments.iter_mut().rev().take_while(|_| !due.is_empty()) {
            for changed in segment.relays.iter().map(|relay| &relay.1).chain([&segment.flips]) {
                let settled = open.and(changed);
                open.xor(&settled);
                segment.checked.xor(&settled);
            }
        }
        segments[0].checked.xor(&open);
        origin.with_words_moved(word).add_to(&mut row);
        Self {
            segments,
            origin: row,
            outputs: places.iter().map(|&at| (at, due.word(at))).collect(),
            errors: Bits::of(errors.iter().map(|error| error.0)),
            error_flips,
            watched: due.plus(&Bits::of(errors.iter().map(|error| error.0))),
            has_random_signs: coins.iter().any(|coin| coin.last() >= Some(64 * places.len())),
            coins: LinearMap::new(&coins),
        }
    }

    /// Whether [`enter`](Self::enter) would do nothing to a shot.
    #[inline(always)]
    pub fn is_plain(&self, shot: &[u64]) -> bool {
        self.coins.len() == 0 && !self.watched.meets(shot)
    }

    /// Gives a shot's errors and coins to `row`, which starts empty.
    ///
    /// What they do to the outputs goes back to the shot at once, and the post-selected outputs move
    /// the other way. So shots with equal rows have the same future, but for their outcomes.
    #[inline(always)]
    pub fn enter(&self, shot: &mut [u64], generator: Generator, first_coin: u64, row: &mut [u64]) {
        let mut before = 0;
        for &(at, mask) in self.errors.words() {
            for bit in (shot[at] & mask).ones() {
                self.error_flips[before + (mask & !(u64::MAX << bit)).len()].add_to(row);
            }
            before += mask.len();
        }
        self.coins.add(|at| generator.word(first_coin + at), row);
        for (word, &(at, due)) in row.iter_mut().zip(&self.outputs) {
            let sum = shot[at] ^ *word;
            (shot[at], *word) = (sum & !due, sum & due);
        }
    }

    /// What the outputs of a row add to the words of a shot.
    pub fn leaving(&self, row: &[u64]) -> impl Iterator<Item = (usize, u64)> {
        self.outputs.iter().zip(row).map(|(&(at, _), &word)| (at, word)).filter(|word| word.1 != 0)
    }

    /// The words that a shot handles on its way in and out.
    pub fn words_handled(&self) -> usize {
        self.origin.len() + self.errors.size() + self.coins.len()
    }
}

impl Segment {
    #[inline(always)]
    pub fn relay(&self, row: &mut [u64]) {
        for (bit, passed) in &self.relays {
            if row[bit / 64].contains(bit % 64) {
                row[bit / 64].toggle(bit % 64);
                passed.add_to(row);
            }
        }
    }

    /// Lists the rotations, with the signs of this row.
    #[inline(always)]
    pub fn signed_rotations(&self, row: &[u64], list: &mut Vec<Combination>) {
        list.clear();
        list.extend(self.rotations.iter().map(|rotation| rotation.mix(row)));
    }

    /// Rotates a table with the signs of this row, and measures it. The results can grow to `room`
    /// qubits.
    #[inline(always)]
    pub fn follow(
        &self,
        mut table: Cow<State>,
        row: &[u64],
        Scratch { rotations, pool }: &mut Scratch,
        room: usize,
        context: &Context,
    ) -> Result<[State; 2], Error> {
        let mut awkward = match self.measured {
            Some(Readout::Sharp(_, pivot)) if State::is_awkward(self.width, pivot) => Some(pivot),
            _ => None,
        };
        if !self.rotations.is_empty() || awkward.is_some() {
            let mut own = match table {
                Cow::Borrowed(table) => table.copy(self.width, pool)?,
                Cow::Owned(table) => table,
            };
            self.signed_rotations(row, rotations);
            own.rotate(rotations, context)?;
            awkward = awkward.map(|pivot| own.exchange(pivot));
            table = Cow::Owned(own);
        }
        let halves = match self.measured.as_ref().expect("the last segment has no tasks") {
            Readout::Sharp(pauli, pivot) => {
                table.measure((pauli, awkward.unwrap_or(*pivot)), room, pool, context.path)
            }
            Readout::Weak(rotation) => {
                table.measure_weakly(rotation.mix(row), room, pool, context.path)
            }
        };
        if let Cow::Owned(table) = table {
            pool.give(table);
        }
        halves
    }

    /// The time for one task's rotations, at this price for each width.
    pub fn rotating(&self, price: fn(usize) -> f64) -> f64 {
        let mut width = self.entry_width;
        let each = |rotation: &Rotation| {
            width += usize::from(rotation.grows);
            price(width) + rotation.signed.len() as f64
        };
        self.rotations.iter().map(each).sum()
    }

    /// The time for so many tasks, groups and shots, beside the rotations.
    pub fn sorting(&self, [tasks, groups, shots]: [f64; 3]) -> f64 {
        let measuring = self.measured.as_ref().map_or(0.0, |_| {
            let passes = if self.merges { 6.0 } else { 3.0 };
            tasks * (prices::TASK + passes * prices::rotation(self.width)) + prices::SPLIT * shots
        });
        prices::FORK + measuring + groups * (prices::GROUP + self.relays.len() as f64)
    }

    /// The whole time for one shot that is batched.
    pub fn batched(&self) -> f64 {
        let words = self.flips.size() + self.relays.iter().map(|it| it.1.size()).sum::<usize>();
        let measuring = prices::SPLIT + 2.0 * prices::batched_rotation(self.width);
        self.rotating(prices::batched_rotation) + measuring + words as f64 / 4.0
    }
}
