//! A state's amplitudes, and what is done to them.

use num::complex::Complex64;
use rayon::prelude::*;

use super::measure::{distance, fork, halve, matrix_element, probe};
use super::rotate::{Combination, add_image, exchanged, rotate};
use crate::bits::{Basis, Bits};
use crate::context::{Context, VectorPath, memory};
use crate::error::Error;
use crate::lanes::{Four, Half, LANE_QUBITS, LANES, Packed, Quad, lanewise, vectorised};
use crate::pauli::{Pauli, overlap};

/// A wider table has left the second-level cache, and is rotated a few tiles at a time.
const CACHED_QUBITS: usize = 15;
/// The qubits of a tile, and those that number the tiles that fill the first-level cache.
const TILE_QUBITS: usize = 5;
const COSET_QUBITS: usize = 6;
/// The most rotations in one pass, which keeps that short enough to interrupt.
const MAX_PASS: usize = 128;
/// Two states are one if the square of their distance is this small, which is what rounding leaves.
const SAME: f64 = 1e-25;
/// No random number of 52 bits tells a lower probability from 0.
pub const NEVER: f64 = 1e-18;

/// A state, up to a factor.
#[derive(Clone)]
pub struct State<H = Four> {
    /// Those past the width are room to grow. In a single quad, the lanes past it hold zeros.
    pub(super) lines: Vec<Packed<H>>,
    pub(super) width: usize,
    /// The sum of the squared amplitudes.
    pub weight: f64,
}

/// The memory of a few small tables that are done with. Using it again saves clearing it.
#[derive(Default)]
pub struct Pool(Vec<Vec<Quad>>);

impl Pool {
    #[inline(always)]
    pub fn give(&mut self, table: State) {
        if self.0.len() < 4 && table.lines.len() <= num_quads(CACHED_QUBITS + 2) {
            self.0.push(table.lines);
        }
    }

    /// A table with no meaning yet, which can grow to `room` qubits.
    #[inline(always)]
    fn take(&mut self, width: usize, room: usize) -> Result<State, Error> {
        let len = num_quads(room.max(width));
        let quads = match self.0.pop() {
            Some(quads) if (len..=4 * len).contains(&quads.len()) => quads,
            _ => memory::filled(Quad::default(), len)?,
        };
        Ok(State { lines: quads, width, weight: 0.0 })
    }
}

#[inline(always)]
fn num_quads(width: usize) -> usize {
    1 << width.saturating_sub(LANE_QUBITS)
}

#[inline(never)]
fn rotate_quads(rotations: &[Combination], quads: &mut [Quad], len: usize, path: VectorPath) {
    vectorised!(path, rotate(rotations, quads, len, path));
}

impl<H: Half> State<H> {
    #[inline]
    pub fn amplitude(&self, index: usize) -> Complex64 {
        self.lines[index >> H::QUBITS].lane(index % (1 << H::QUBITS))
    }
}

impl State {
    /// The state of no qubits.
    pub fn new() -> Self {
        let one = Quad { re: [1.0, 0.0, 0.0, 0.0], ..Quad::default() };
        Self { lines: vec![one], width: 0, weight: 1.0 }
    }

    /// The vector 0 on so many qubits, which is to have [images](Self::add_image) added.
    pub fn zeros(width: usize) -> Result<Self, Error> {
        Ok(Self { lines: memory::filled(Quad::default(), num_quads(width))?, width, weight: 0.0 })
    }

    /// Keeps the part in which the qubits from this one on are 0. Those of the lanes always stay.
    pub fn truncate(&mut self, width: usize) {
        self.width = self.width.min(width.max(LANE_QUBITS));
    }

    /// Adds `factor`·P·ψ, for a state ψ of the same width.
    pub fn add_image(&mut self, factor: f64, pauli: &Pauli<u64>, state: &Self, path: VectorPath) {
        let (mix, len) =
            (Combination { own: 0.0, other: factor, pauli: pauli.clone() }, state.used().len());
        vectorised!(path, add_image(&mut self.lines[..len], &mix, state.used()));
    }

    /// ⟨self|P|ket⟩, for a state of the same width.
    pub fn matrix_element(&self, pauli: &Pauli<u64>, ket: &Self, path: VectorPath) -> Complex64 {
        let mix = Combination { own: 0.0, other: 1.0, pauli: pauli.clone() };
        vectorised!(path, matrix_element(self.used(), &mix, ket.used()))
    }

    /// The bytes of a table of so many qubits.
    pub fn bytes(width: usize) -> f64 {
        size_of::<Quad>() as f64 * (width.saturating_sub(LANE_QUBITS) as f64).exp2()
    }

    #[inline(always)]
    fn used(&self) -> &[Quad] {
        &self.lines[..num_quads(self.width)]
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// Puts four states of one width side by side, each in a lane of the first `quads`.
    pub fn interleave(states: [&Self; LANES], quads: &mut [Quad]) {
        for (at, quads) in quads[..1 << states[0].width].chunks_mut(LANES).enumerate() {
            let sources = states.map(|state| &state.lines[at]);
            for (place, quad) in (0..LANES).zip(quads) {
                quad.re = lanewise(|lane| sources[lane].re[place]);
                quad.im = lanewise(|lane| sources[lane].im[place]);
            }
        }
    }

    /// A copy that can grow to `room` qubits.
    #[inline(always)]
    pub fn copy(&self, room: usize, pool: &mut Pool) -> Result<Self, Error> {
        let mut copy = Self { weight: self.weight, ..pool.take(self.width, room)? };
        copy.lines[..self.used().len()].copy_from_slice(self.used());
        Ok(copy)
    }

    /// Applies rotations. One with an X on the qubit above the last takes that in, as |0⟩.
    pub fn rotate(
        &mut self,
        mut rotations: &[Combination],
        context: &Context,
    ) -> Result<(), Error> {
        while let [first, ..] = rotations {
            let (mut count, len) = (0, num_quads(self.width));
            if self.width > CACHED_QUBITS && first.pauli.x >> self.width == 0 {
                count = self.rotate_tiles(rotations, context.path);
            } else {
                for rotation in rotations.iter().take(MAX_PASS) {
                    self.width += usize::from(rotation.pauli.x >> self.width != 0);
                    count += 1;
                    if self.width > CACHED_QUBITS {
                        break;
                    }
                }
                rotate_quads(&rotations[..count], &mut self.lines, len, context.path);
            }
            rotations = &rotations[count..];
            if !rotations.is_empty() {
                context.monitor.check()?;
            }
        }
        Ok(())
    }

    /// Applies as many of the rotations as one pass through memory can, and says how many.
    ///
    /// Their X parts mix a tile only with those in its coset of their span. So each coset is copied
    /// to the cache and has all of them applied, on any thread.
    fn rotate_tiles(&mut self, rotations: &[Combination], path: VectorPath) -> usize {
        let (mut span, width) = (Basis::<u64>::default(), self.width);
        let mut admit =
            |x: u64| span.residue(x) == 0 || span.rank() < COSET_QUBITS && span.insert(x);
        let fits =
            |mix: &&Combination| mix.pauli.x >> width == 0 && admit(mix.pauli.x >> TILE_QUBITS);
        let run = &rotations[..rotations.iter().take(MAX_PASS).take_while(fits).count()];
        (0..width - TILE_QUBITS).for_each(|bit| _ = admit(1 << bit));
        let basis: Vec<u64> = span.iter().map(|(_, vector)| *vector).collect();
        let within = |&Pauli { x, z, turns }: &Pauli<u64>| {
            let high_z = (0..basis.len()).filter(|&k| overlap(&(z >> TILE_QUBITS), &basis[k]));
            let join = |high: u64, all: u64| high << TILE_QUBITS | (all % (1 << TILE_QUBITS));
            let high_x = span.coordinates(&(x >> TILE_QUBITS));
            Pauli { x: join(high_x, x), z: join(Bits::of(high_z), z), turns }
        };
        let local: Vec<_> =
            run.iter().map(|mix| Combination { pauli: within(&mix.pauli), ..*mix }).collect();

        let pivots: u64 = Bits::of(span.iter().map(|(pivot, _)| pivot));
        let firsts = Vec::from_iter((0..1 << (width - TILE_QUBITS)).filter(|it| it & pivots == 0));
        let offsets: Vec<u64> = (0..1u64 << COSET_QUBITS).map(|sum| sum.sum_of(&basis)).collect();
        let tile = num_quads(TILE_QUBITS);
        let mut tiles: Vec<_> = self.lines[..num_quads(width)].chunks_exact_mut(tile).collect();
        let order =
            firsts.iter().flat_map(|first| offsets.iter().map(move |offset| first ^ offset));
        let mut cosets: Vec<_> = order.map(|at| std::mem::take(&mut tiles[at as usize])).collect();
        let turn = |(quads, mixes): &mut (Vec<Quad>, Vec<Combination>),
                    (tiles, first): (&mut [&mut [Quad]], &u64)| {
            quads.clear();
            tiles.iter().for_each(|part| quads.extend_from_slice(&part[..tile]));
            let is_negated = |whole: &Combination| overlap(&(whole.pauli.z >> TILE_QUBITS), first);
            mixes.clear();
            mixes.extend(
                local.iter().zip(run).map(|(mix, whole)| mix.negated_if(is_negated(whole))),
            );
            rotate_quads(mixes, quads, tile << COSET_QUBITS, path);
            for (part, turned) in tiles.iter_mut().zip(quads.chunks_exact(tile)) {
                part[..tile].copy_from_slice(turned);
            }
        };
        cosets.par_chunks_mut(offsets.len()).zip(&firsts).for_each_init(Default::default, turn);
        run.len()
    }

    /// Whether [`measure`](Self::measure) needs [`exchange`](Self::exchange) to move this pivot.
    pub fn is_awkward(width: usize, pivot: usize) -> bool {
        pivot < LANE_QUBITS && width > LANE_QUBITS
    }

    /// Exchanges a qubit of the lanes with the last, and returns the number of the last.
    pub fn exchange(&mut self, qubit: usize) -> usize {
        let half = num_quads(self.width) / 2;
        let (lower, upper) = self.lines[..2 * half].split_at_mut(half);
        for (lower, upper) in lower.iter_mut().zip(upper) {
            for (low, up) in [(&mut lower.re, &mut upper.re), (&mut lower.im, &mut upper.im)] {
                let ([a, b, c, d], [e, f, g, h]) = (*low, *up);
                (*low, *up) = match qubit {
                    0 => ([a, e, c, g], [b, f, d, h]),
                    _ => ([a, b, e, f], [c, d, g, h]),
                };
            }
        }
        self.width - 1
    }

    /// The states where a Pauli is 1 and −1, with weights in proportion to their probabilities, and
    /// able to grow to `room` qubits.
    ///
    /// The `pivot` is first exchanged with the last qubit, on which the Pauli then has an X, or a Z
    /// if it is diagonal. That qubit follows from the others, and is left out.
    pub fn measure(
        &self,
        (pauli, pivot): (&Pauli<u64>, usize),
        room: usize,
        pool: &mut Pool,
        path: VectorPath,
    ) -> Result<[Self; 2], Error> {
        let (last, scale) = (self.width - 1, self.weight.sqrt().recip());
        let (mut plus, mut minus) = (pool.take(last, room)?, pool.take(last, room)?);
        if let [quad] = self.used() {
            let amplitude = |y: u64| {
                let lane = exchanged(y, pivot, last) as usize % 4;
                scale * Complex64::new(quad.re[lane], quad.im[lane])
            };
            (plus.lines[0], minus.lines[0]) = Default::default();
            for y in 0..1 << last {
                let turns = (pauli.turns + 2 * u8::from(overlap(&pauli.z, &(y ^ pauli.x)))) % 4;
                let (own, other) = (amplitude(y), amplitude(y ^ (pauli.x | 1 << last)));
                let turned = if turns % 2 == 1 { other * Complex64::I } else { other };
                let pair = if pauli.x == 0 { [own, other] } else { [own + turned, own - turned] };
                for (half, outcome) in [(&mut plus, 0), (&mut minus, 1)] {
                    let (value, quad) =
                        (pair[usize::from((turns / 2) ^ outcome)], &mut half.lines[0]);
                    (quad.re[y as usize], quad.im[y as usize]) = (value.re, value.im);
                    half.weight += value.norm_sqr();
                }
            }
        } else {
            let mix = Combination { own: scale, other: scale, pauli: pauli.clone() };
            let halves = [&mut plus.lines[..], &mut minus.lines[..]];
            [plus.weight, minus.weight] =
                vectorised!(path, halve(&mix, self.used(), pivot - LANE_QUBITS, halves));
        }
        Ok([plus, minus])
    }

    /// The same for a weak measurement, which leaves this mix of the state, or else the combination with its
    /// Pauli negated.
    pub fn measure_weakly(
        &self,
        mix: Combination,
        room: usize,
        pool: &mut Pool,
        path: VectorPath,
    ) -> Result<[Self; 2], Error> {
        let scale = self.weight.sqrt().recip();
        let mix = Combination { own: scale * mix.own, other: scale * mix.other, ..mix };
        let (mut plus, mut minus) = (pool.take(self.width, room)?, pool.take(self.width, room)?);
        let results = [&mut plus.lines[..], &mut minus.lines[..]];
        [plus.weight, minus.weight] = vectorised!(path, fork(&mix, self.used(), results));
        Ok([plus, minus])
    }

    /// A number that equal states nearly always share: their overlap with a fixed one, rounded.
    pub fn fingerprint(&self, path: VectorPath) -> u64 {
        ((vectorised!(path, probe(self.used())).norm_sqr() / self.weight).sqrt() / 4.0) as u64
    }

    /// Whether the two are multiples of each other, but for rounding.
    pub fn is_parallel(&self, other: &Self, path: VectorPath) -> bool {
        vectorised!(path, distance(self.used(), self.weight, other.used())) <= SAME * other.weight
    }
}
