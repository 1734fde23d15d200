//! Drawing shots that no longer share their work: side by side, one in each lane of a vector.
//!
//! Every shot rotates about the same axes and measures the same Paulis, and only signs differ. So
//! four shots are one table with two more qubits, on which nothing acts but the signs. There is no
//! sorting, no allocation, and no branch that depends on an outcome.

use super::schedule::{Readout, Rotation, Row, Segment};
use crate::bits::SparseBits;
use crate::context::{Context, VectorPath};
use crate::dense::measure::{halve_lanes, weigh_lanes};
use crate::dense::rotate::{Combination, LaneCombination, apply, exchanged};
use crate::dense::{NEVER, State};
use crate::error::Error;
use crate::lanes::{Four, LANES, Quad, Register, lanewise, vectorised};
use crate::pauli::Pauli;
use crate::sample::generator::Generator;

/// Past this width four tables overflow the second-level cache, so shots go one at a time.
pub const MAX_BATCHED_WIDTH: usize = 12;
/// Several tables take each step together, which hides its latency: at most so many, with so many
/// quads in all.
const TOGETHER: (usize, usize) = (16, 256);
/// The segments between two looks at the monitor.
const CHECK_EVERY: usize = 64;

/// For each lane, all ones or all zeros.
type Masks = [u64; LANES];

/// A shot as it comes to the first of the segments.
#[derive(Clone, Copy)]
pub struct Start<'a> {
    pub state: &'a State,
    pub row: &'a [u64],
    pub generator: Generator,
}

/// Four shots.
struct Batch {
    /// An amplitude of each in each quad.
    quads: Vec<Quad>,
    rows: Vec<[u64; LANES]>,
    generators: [Generator; LANES],
    /// The weights of the outcomes +1 and −1. Once they are drawn: the factor for each, which is 0
    /// for the one that did not happen.
    outcomes: [Four; 2],
    /// What a weak measurement has yet to do to the tables, which joins the next rotations' pass.
    pending: Option<(Pauli<u64>, [Four; 2])>,
}

/// Takes some shots through these segments, and gives the first so many `words` of their rows. The
/// first outcome is drawn by the random number at this `place`.
pub fn take(
    segments: &[Segment],
    place: u64,
    shots: &[Start],
    words: usize,
    share_of_shot: f64,
    context: &Context,
) -> Result<Vec<Row>, Error> {
    let room = 1 << segments.iter().map(|segment| segment.width).fold(0, usize::max);
    let count = (TOGETHER.1 / room).clamp(1, TOGETHER.0).min(shots.len().div_ceil(LANES));
    let mut batches = Vec::from_iter((0..count).map(|_| Batch::new(room)));
    let mut rows = Vec::with_capacity(shots.len());
    for shots in shots.chunks(LANES * count) {
        let batches = &mut batches[..shots.len().div_ceil(LANES)];
        batches.iter_mut().zip(shots.chunks(LANES)).for_each(|(it, shots)| it.load(shots));
        let mut len = 1 << shots[0].state.width();
        for (segments, place) in segments.chunks(CHECK_EVERY).zip((place..).step_by(CHECK_EVERY)) {
            context.monitor.check()?;
            len = vectorised!(context.path, advance(segments, place, batches, len, context.path));
        }
        let row =
            |at: usize| batches[at / LANES].rows[..words].iter().map(move |it| it[at % LANES]);
        rows.extend((0..shots.len()).map(|at| row(at).collect()));
        context.monitor.advance(share_of_shot * shots.len() as f64);
    }
    Ok(rows)
}

/// Takes tables of `len` quads through some segments, and gives their new length.
#[inline(always)]
fn advance<V: Register>(
    segments: &[Segment],
    place: u64,
    batches: &mut [Batch],
    mut len: usize,
    path: VectorPath,
) -> usize {
    for (segment, place) in segments.iter().zip(place..) {
        for (bit, passed) in &segment.relays {
            for batch in &mut *batches {
                batch.flip(passed, masks(&batch.rows, *bit));
            }
        }
        let Some(readout) = &segment.measured else { continue };
        if !segment.rotations.is_empty() || batches[0].pending.is_some() {
            let entry = len;
            for batch in &mut *batches {
                len = batch.turn::<V>(&segment.rotations, entry, path);
            }
        }
        for batch in &mut *batches {
            batch.weigh::<V>(readout, len, path);
        }
        for batch in &mut *batches {
            let is_hit = batch.draw(place);
            batch.flip(&segment.flips, is_hit);
        }
        for batch in &mut *batches {
            batch.collapse::<V>(readout, len);
        }
        len /= if let Readout::Sharp(..) = readout { 2 } else { 1 };
    }
    len
}

impl Batch {
    fn new(room: usize) -> Self {
        Self {
            quads: vec![Quad::default(); room],
            rows: Vec::new(),
            generators: [Generator::FIXED; LANES],
            outcomes: Default::default(),
            pending: None,
        }
    }

    /// Gives the lanes to up to four shots. The last shot is repeated in any spare lanes.
    fn load(&mut self, shots: &[Start]) {
        let shots: [Start; LANES] = lanewise(|lane| shots[lane.min(shots.len() - 1)]);
        (self.generators, self.pending) = (shots.map(|shot| shot.generator), None);
        self.rows.clear();
        self.rows.extend((0..shots[0].row.len()).map(|at| lanewise(|lane| shots[lane].row[at])));
        State::interleave(shots.map(|shot| shot.state), &mut self.quads);
    }

    /// Rotates tables of so many quads, and gives their new length.
    #[inline(always)]
    fn turn<V: Register>(&mut self, turns: &[Rotation], len: usize, path: VectorPath) -> usize {
        let (pending, rows) = (self.pending.take(), &self.rows);
        let mix = std::convert::identity(
            #[inline(always)]
            |at: usize| match &pending {
                Some((axis, [cos, sin])) if at == 0 => {
                    combination(axis, [V::load(cos), V::load(sin)])
                }
                _ => {
                    let rotation = &turns[at - usize::from(pending.is_some())];
                    combination(&rotation.axis, factors(rotation, rows))
                }
            },
        );
        apply(turns.len() + usize::from(pending.is_some()), mix, &mut self.quads, len, path)
    }

    /// Finds the weights of the outcomes, for tables of so many quads.
    #[inline(always)]
    fn weigh<V: Register>(&mut self, readout: &Readout, len: usize, path: VectorPath) {
        let mix = match readout {
            Readout::Sharp(pauli, pivot) => {
                let last = len.ilog2() as usize - 1;
                let (x, z) = (exchanged(pauli.x, *pivot, last), exchanged(pauli.z, *pivot, last));
                projector(Pauli { x, z, ..*pauli })
            }
            Readout::Weak(rotation) => {
                let [cos, sin] = factors::<V>(rotation, &self.rows);
                self.pending = Some((rotation.axis.clone(), [cos.store(), sin.store()]));
                combination(&rotation.axis, [cos, sin])
            }
        };
        let [even, odd] = weigh_lanes(&mix, &self.quads[..len], path);
        self.outcomes = [even.store(), odd.store()];
    }

    /// Draws the outcomes, and says which shots have −1.
    #[inline(always)]
    fn draw(&mut self, place: u64) -> Masks {
        let [even, odd] = self.outcomes;
        let uniforms: Four = lanewise(|lane| self.generators[lane].uniform(place));
        let is_hit = lanewise(|lane| {
            let is_hit = (uniforms[lane] + NEVER) * (even[lane] + odd[lane]) < odd[lane];
            u64::from(is_hit).wrapping_neg()
        });
        let scale = |weight: f64, mask: u64| f64::from_bits(rough_inverse_root(weight) & mask);
        self.outcomes = [
            lanewise(|lane| scale(even[lane], !is_hit[lane])),
            lanewise(|lane| scale(odd[lane], is_hit[lane])),
        ];
        is_hit
    }

    /// Does to tables of so many quads what the outcomes do.
    #[inline(always)]
    fn collapse<V: Register>(&mut self, readout: &Readout, len: usize) {
        let (plus, minus) = (V::load(&self.outcomes[0]), V::load(&self.outcomes[1]));
        if let Readout::Sharp(pauli, pivot) = readout {
            halve_lanes(&projector(pauli.clone()), &mut self.quads[..len], *pivot, [plus, minus]);
        } else if let Some((_, [cos, sin])) = &mut self.pending {
            let (own, other) = (V::load(cos), V::load(sin));
            *cos = own.times(plus).plus::<false>(own, minus).store();
            *sin = other.times(plus).plus::<true>(other, minus).store();
        }
    }

    /// Flips some bits of the rows that are chosen.
    #[inline(always)]
    fn flip(&mut self, bits: &SparseBits, is_chosen: Masks) {
        for &(place, word) in bits.words() {
            let words = &mut self.rows[place];
            *words = lanewise(|lane| words[lane] ^ word & is_chosen[lane]);
        }
    }
}

/// The bits of a double within 4% of 1/√`weight`. Only the ratio of two weights matters, so this is enough
/// to keep a table in range, and it takes two quick instructions in place of two slow ones.
#[inline(always)]
fn rough_inverse_root(weight: f64) -> u64 {
    0x5fe6_eb50_c7b5_37a9_u64.wrapping_sub(weight.to_bits() >> 1)
}

/// Which rows have this bit set.
#[inline(always)]
fn masks(rows: &[[u64; LANES]], bit: usize) -> Masks {
    let words = rows[bit / 64];
    lanewise(|lane| (words[lane] >> (bit % 64) & 1).wrapping_neg())
}

/// The cosine and the sine of half of each shot's angle.
#[inline(always)]
fn factors<V: Register>(rotation: &Rotation, rows: &[[u64; LANES]]) -> [V; 2] {
    let (mut cos, mut sin) = (V::splat(rotation.fixed.re), V::splat(rotation.fixed.im));
    for &(bit, factor) in &rotation.signed {
        let (re, is_negated) = (V::splat(factor.re), masks(rows, bit));
        let im =
            V::load(&lanewise(|lane| f64::from_bits(factor.im.to_bits() ^ is_negated[lane] << 63)));
        (cos, sin) = (cos.times(re).plus::<true>(sin, im), sin.times(re).plus::<false>(cos, im));
    }
    [cos, sin]
}

#[inline(always)]
fn combination<V: Register>(axis: &Pauli<u64>, factors: [V; 2]) -> LaneCombination<V> {
    Combination::rotation(axis, 1.0, 1.0).batched(factors)
}

/// 1 + `pauli`.
#[inline(always)]
fn projector<V: Register>(pauli: Pauli<u64>) -> LaneCombination<V> {
    Combination { own: 1.0, other: 1.0, pauli }.batched([V::splat(1.0); 2])
}
