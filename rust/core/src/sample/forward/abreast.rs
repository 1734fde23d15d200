//! Taking shots that no longer share their work: side by side, one in each lane of a vector.
//!
//! Every shot turns about the same axes and measures the same Paulis, and only signs differ. So
//! four shots are one table with two more qubits, on which nothing acts but the signs. There is no
//! sorting, no allocation, and no branch that depends on an outcome.

use std::hint::select_unpredictable;

use super::course::{Readout, Row, Section, Spin};
use super::kernels::{LaneMix, Mix, apply, negated_if};
use super::lanes::{Four, LANES, Quad, Vector, lanewise, vectorised};
use super::measuring::{blend, halve_lanes, weigh_lanes};
use super::table::{LiveTable, NEVER};
use crate::bits::SparseBits;
use crate::context::Context;
use crate::error::Error;
use crate::pauli::Pauli;
use crate::sample::generator::Generator;

/// Four tables of more qubits leave the second-level cache, which one by itself would not.
pub const MAX_ABREAST_WIDTH: usize = 12;
/// Several tables take each step together, which hides its latency: at most so many, with so many
/// quads in all.
const TOGETHER: (usize, usize) = (8, 256);
/// The sections between two looks at the monitor.
const CHECK_EVERY: usize = 64;

/// A shot as it comes to the first of the sections.
#[derive(Clone, Copy)]
pub struct Entrant<'a> {
    pub state: &'a LiveTable,
    pub row: &'a [u64],
    pub generator: Generator,
}

/// Four shots.
struct Quartet {
    /// An amplitude of each in each quad.
    quads: Vec<Quad>,
    rows: Vec<[u64; LANES]>,
    generators: [Generator; LANES],
    /// What a weak measurement has yet to do to the tables, which joins the next rotations' pass.
    pending: Option<(Pauli<u64>, [Four; 2])>,
}

/// Takes some shots through these sections, and gives the first so many `words` of their rows. The
/// first outcome is drawn by the random number at this `place`.
pub fn take(
    sections: &[Section],
    place: u64,
    shots: &[Entrant],
    words: usize,
    share_of_shot: f64,
    context: &Context,
) -> Result<Vec<Row>, Error> {
    let room = 1 << sections.iter().map(|section| section.width).fold(0, usize::max);
    let count = (TOGETHER.1 / room).clamp(1, TOGETHER.0).min(shots.len().div_ceil(LANES));
    let mut quartets = Vec::from_iter((0..count).map(|_| Quartet::new(room)));
    let (mut halves, mut rows) = (vec![Quad::default(); room], Vec::with_capacity(shots.len()));
    for shots in shots.chunks(LANES * count) {
        let quartets = &mut quartets[..shots.len().div_ceil(LANES)];
        quartets.iter_mut().zip(shots.chunks(LANES)).for_each(|(it, shots)| it.seat(shots));
        let mut len = 1 << shots[0].state.width();
        for (sections, place) in sections.chunks(CHECK_EVERY).zip((place..).step_by(CHECK_EVERY)) {
            context.monitor.check()?;
            len = vectorised!(context.path, advance(sections, place, quartets, len, &mut halves));
        }
        let row =
            |at: usize| quartets[at / LANES].rows[..words].iter().map(move |it| it[at % LANES]);
        rows.extend((0..shots.len()).map(|at| row(at).collect()));
        context.monitor.advance(share_of_shot * shots.len() as f64);
    }
    Ok(rows)
}

/// Takes tables of `len` quads through some sections, and gives their new length.
#[inline(always)]
fn advance<V: Vector>(
    sections: &[Section],
    place: u64,
    quartets: &mut [Quartet],
    mut len: usize,
    halves: &mut [Quad],
) -> usize {
    for (section, place) in sections.iter().zip(place..) {
        let entry = len;
        for quartet in &mut *quartets {
            for (bit, passed) in &section.relays {
                quartet.flip(passed, bits(&quartet.rows, *bit));
            }
            let Some(readout) = &section.measured else { continue };
            len = quartet.turn::<V>(&section.turns, entry);
            let is_hit = match readout {
                Readout::Weak(spin) => quartet.measure_weakly::<V>(spin, len, place),
                Readout::Sharp(pauli, pivot) => {
                    len /= 2;
                    quartet.measure::<V>(pauli, *pivot, &mut halves[..2 * len], place)
                }
            };
            quartet.flip(&section.flips, is_hit);
        }
    }
    len
}

impl Quartet {
    fn new(room: usize) -> Self {
        let generators = [Generator::FIXED; LANES];
        Self { quads: vec![Quad::default(); room], rows: Vec::new(), generators, pending: None }
    }

    /// Gives the lanes to up to four shots. The last has any that are left over.
    fn seat(&mut self, shots: &[Entrant]) {
        let shots: [Entrant; LANES] = lanewise(|lane| shots[lane.min(shots.len() - 1)]);
        (self.generators, self.pending) = (shots.map(|shot| shot.generator), None);
        self.rows.clear();
        self.rows.extend((0..shots[0].row.len()).map(|at| lanewise(|lane| shots[lane].row[at])));
        for (lane, shot) in shots.iter().enumerate() {
            for (quad, amplitude) in self.quads.iter_mut().zip(shot.state.amplitudes()) {
                (quad.re[lane], quad.im[lane]) = (amplitude.re, amplitude.im);
            }
        }
    }

    /// Turns tables of so many quads, and gives their new length.
    #[inline(always)]
    fn turn<V: Vector>(&mut self, turns: &[Spin], len: usize) -> usize {
        let (pending, rows) = (self.pending.take(), &self.rows);
        let mix = std::convert::identity(
            #[inline(always)]
            |at: usize| match &pending {
                Some((axis, [cos, sin])) if at == 0 => rotation(axis, [V::load(cos), V::load(sin)]),
                _ => {
                    let spin = &turns[at - usize::from(pending.is_some())];
                    rotation(&spin.axis, factors(spin, rows))
                }
            },
        );
        apply(turns.len() + usize::from(pending.is_some()), mix, &mut self.quads, len)
    }

    /// Measures tables that are as long as the two `halves` together. Says which had the outcome −1.
    #[inline(always)]
    fn measure<V: Vector>(
        &mut self,
        pauli: &Pauli<u64>,
        pivot: usize,
        halves: &mut [Quad],
        place: u64,
    ) -> [bool; LANES] {
        let mix = Mix { own: 1.0, other: 1.0, pauli: pauli.clone() }.abreast([V::splat(1.0); 2]);
        let (quads, (plus, minus)) =
            (&self.quads[..halves.len()], halves.split_at_mut(halves.len() / 2));
        let (is_hit, scale) = self.draw(halve_lanes(&mix, quads, pivot, [plus, minus]), place);
        let kept = |hit: bool| {
            lanewise(|lane| select_unpredictable(is_hit[lane] == hit, scale[lane], 0.0))
        };
        blend::<V>([plus, minus], [kept(false), kept(true)], &mut self.quads);
        is_hit
    }

    #[inline(always)]
    fn measure_weakly<V: Vector>(&mut self, spin: &Spin, len: usize, place: u64) -> [bool; LANES] {
        let [cos, sin] = factors::<V>(spin, &self.rows);
        let weights = weigh_lanes(&rotation(&spin.axis, [cos, sin]), &self.quads[..len]);
        let (is_hit, scale) = self.draw(weights, place);
        let signed = lanewise(|lane| negated_if(scale[lane], is_hit[lane]));
        let scaled = [cos.times(V::load(&scale)).store(), sin.times(V::load(&signed)).store()];
        self.pending = Some((spin.axis.clone(), scaled));
        is_hit
    }

    /// Given the weights of the outcomes: whether each shot has −1, and what makes its weight 1.
    #[inline(always)]
    fn draw<V: Vector>(&self, [even, odd]: [V; 2], place: u64) -> ([bool; LANES], Four) {
        let (even, odd) = (even.store(), odd.store());
        let uniforms: Four = lanewise(|lane| self.generators[lane].uniform(place));
        let is_hit: [bool; LANES] =
            lanewise(|lane| (uniforms[lane] + NEVER) * (even[lane] + odd[lane]) < odd[lane]);
        let weights: Four =
            lanewise(|lane| select_unpredictable(is_hit[lane], odd[lane], even[lane]));
        (is_hit, lanewise(|lane| weights[lane].sqrt().recip()))
    }

    /// Flips some bits of the rows that are chosen.
    #[inline(always)]
    fn flip(&mut self, bits: &SparseBits, is_chosen: [bool; LANES]) {
        let masks: [u64; LANES] = lanewise(|lane| u64::from(is_chosen[lane]).wrapping_neg());
        for &(place, word) in bits.words() {
            let words = &mut self.rows[place];
            *words = lanewise(|lane| words[lane] ^ word & masks[lane]);
        }
    }
}

#[inline(always)]
fn bits(rows: &[[u64; LANES]], bit: usize) -> [bool; LANES] {
    let words = rows[bit / 64];
    lanewise(|lane| words[lane] >> (bit % 64) & 1 == 1)
}

/// The cosine and the sine of half of each shot's angle.
#[inline(always)]
fn factors<V: Vector>(spin: &Spin, rows: &[[u64; LANES]]) -> [V; 2] {
    let (mut cos, mut sin) = (V::splat(spin.fixed.re), V::splat(spin.fixed.im));
    for &(bit, factor) in &spin.signed {
        let (re, is_negated) = (V::splat(factor.re), bits(rows, bit));
        let im = V::load(&lanewise(|lane| negated_if(factor.im, is_negated[lane])));
        (cos, sin) = (cos.times(re).plus::<true>(sin, im), sin.times(re).plus::<false>(cos, im));
    }
    [cos, sin]
}

#[inline(always)]
fn rotation<V: Vector>(axis: &Pauli<u64>, factors: [V; 2]) -> LaneMix<V> {
    Mix::rotation(axis, 1.0, 1.0).abreast(factors)
}
