//! An itinerary in the form that is quickest to run, on a row of just the words that it touches.

use itertools::Itertools;
use smallvec::SmallVec;

use super::kernels::Mix;
use super::trace::{Itinerary, Stretch, Turn};
use crate::bits::{Bits, SparseBits};
use crate::pauli::Pauli;
use crate::phase::Phase;
use crate::sample::flips::LinearMap;
use crate::sample::generator::Generator;

/// A turn with more sign bits than this adds up its angle for each task.
const MAX_LISTED: usize = 4;

/// Some words of the outputs, and then the signs.
pub type Row = SmallVec<[u64; 4]>;

pub struct Course {
    pub sections: Vec<Section>,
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
    pub is_tossed: bool,
}

/// A [`Stretch`], compiled.
#[derive(Default)]
pub struct Section {
    /// Bits that are cleared and passed on to others, in order.
    pub relays: Vec<(usize, SparseBits)>,
    /// Each turn, and if it has few sign bits, what it does for each value of them.
    pub turns: Vec<(Turn, SmallVec<[Mix; 2]>)>,
    /// The bits that the turns read.
    pub signs: SparseBits,
    /// Whether errors or coins can change those.
    pub is_disturbed: bool,
    /// The qubits of the table before the turns, and after.
    pub entry_width: usize,
    pub width: usize,
    /// The Pauli and the pivot that are measured, unless this is the last section.
    pub measured: Option<(Pauli<u64>, usize)>,
    /// What the outcome −1 flips.
    pub flips: SparseBits,
    /// The post-selected outputs that nothing changes after this section.
    pub checked: SparseBits,
    /// Whether its results are worth comparing, and whether those of a later section are.
    pub merges: bool,
    pub merges_later: bool,
    /// Whether it is known to be the first whose outcome is not certain.
    pub is_trunk_end: bool,
}

impl Turn {
    /// What it does, given which of its signed angles are negated.
    #[inline(always)]
    fn rotation(&self, is_negated: impl Fn(usize) -> bool) -> Mix {
        let term = |(at, &(_, angle)): (usize, &(usize, Phase))| {
            std::hint::select_unpredictable(is_negated(at), -angle, angle)
        };
        let angle = self.signed.iter().enumerate().map(term).fold(self.angle, |sum, it| sum + it);
        let (sin, cos) = (angle.radians() / 2.0).sin_cos();
        Mix::rotation(&self.axis, cos, sin)
    }
}

impl Course {
    /// For an itinerary whose signs start at the word `first_sign`, and whose `due` outputs must be 0.
    pub fn new(itinerary: Itinerary, first_sign: usize, due: &SparseBits) -> Self {
        let Itinerary { stretches, flips, origin, mut errors, mut coins, num_bits } = itinerary;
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
        let mut disturbed = row.clone();
        error_flips.iter().chain(&coins).for_each(|set| set.include_in(&mut disturbed));

        let mut left = 0;
        let compile = |Stretch { relays, mut turns, width, end }: Stretch| {
            let relays: Vec<_> =
                relays.iter().map(|&(at, v)| (bit(at), flips[v].clone())).collect();
            for (at, passed) in &relays {
                if disturbed[at / 64].contains(at % 64) {
                    passed.include_in(&mut disturbed);
                }
            }
            turns.iter_mut().flat_map(|turn| &mut turn.signed).for_each(|it| it.0 = bit(it.0));
            let signs = SparseBits::of(turns.iter().flat_map(|turn| &turn.signed).map(|it| it.0));
            let prepare = |turn: Turn| {
                let values =
                    if turn.signed.len() <= MAX_LISTED { 1 << turn.signed.len() } else { 0 };
                let mixes =
                    (0..values).map(|value: u64| turn.rotation(|at| value.contains(at))).collect();
                (turn, mixes)
            };
            Section {
                relays,
                turns: turns.into_iter().map(prepare).collect(),
                is_disturbed: signs.meets(&disturbed),
                signs,
                entry_width: std::mem::replace(&mut left, width.saturating_sub(1)),
                width,
                flips: end.as_ref().map(|end| flips[end.outcome].clone()).unwrap_or_default(),
                measured: end.map(|end| (end.pauli, end.pivot)),
                ..Section::default()
            }
        };
        let mut sections: Vec<Section> = stretches.into_iter().map(compile).collect();
        let mut open = due.clone().with_words_moved(word);
        for section in sections.iter_mut().rev().take_while(|_| !due.is_empty()) {
            for changed in section.relays.iter().map(|relay| &relay.1).chain([&section.flips]) {
                let settled = open.and(changed);
                open.xor(&settled);
                section.checked.xor(&settled);
            }
        }
        sections[0].checked.xor(&open);
        origin.with_words_moved(word).add_to(&mut row);
        Self {
            sections,
            origin: row,
            outputs: places.iter().map(|&at| (at, due.word(at))).collect(),
            errors: Bits::of(errors.iter().map(|error| error.0)),
            error_flips,
            watched: due.plus(&Bits::of(errors.iter().map(|error| error.0))),
            is_tossed: coins.iter().any(|coin| coin.last() >= Some(64 * places.len())),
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

impl Section {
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
    pub fn rotations(&self, row: &[u64], list: &mut Vec<Mix>) {
        let is_set = |bit: usize| row[bit / 64].contains(bit % 64);
        list.clear();
        for (turn, mixes) in &self.turns {
            list.push(if mixes.is_empty() {
                turn.rotation(|at| is_set(turn.signed[at].0))
            } else {
                let bits = turn.signed.iter().rev().map(|term| usize::from(is_set(term.0)));
                mixes[bits.fold(0, |value, bit| 2 * value + bit)].clone()
            });
        }
    }
}
