//! The state that a program ends in, and what tasks read from it. Every sum is in double precision.

use num::complex::Complex64;

use super::measure::matrix_element;
use super::sweep::{Schedule, subsets};
use super::{Combination, State};
use crate::bits::{BitVec, Bits};
use crate::context::{Context, Precision, memory, parallel};
use crate::error::Error;
use crate::lanes::{Eight, Four, LANE_QUBITS, LANES, Quad, lanewise, vectorised};
use crate::pauli::{Pauli, overlap};

/// The state's norm while it runs. Small amplitudes then stay clear of the subnormal singles, which are
/// inexact and on many processors slow.
const NORM: f64 = (1u128 << 100) as f64;
/// log₂ of the amplitudes that are read at a time.
const CHUNK_QUBITS: usize = if cfg!(test) { 6 } else { 13 };
/// log₂ of the amplitudes in a [group](StateVector::group_weights).
pub const GROUP_QUBITS: usize = 5;

/// The amplitudes of a program's wires.
pub struct StateVector {
    stored: Stored,
    width: usize,
    /// The bit of an index that each wire has. Any past the width is always 0.
    places: Vec<usize>,
    /// What each stored amplitude is to be multiplied by.
    factor: Complex64,
}

enum Stored {
    Double(State),
    Single(State<Eight>),
}

impl StateVector {
    /// Runs a schedule, and multiplies by a `phase`. The call is this `share` of its job.
    pub fn new(
        schedule: &Schedule,
        places: Vec<usize>,
        phase: Complex64,
        precision: Precision,
        share: f64,
        context: &Context,
    ) -> Result<Self, Error> {
        let stored = match precision {
            Precision::Double => Stored::Double(State::after(schedule, NORM, share, context)?),
            Precision::Single => Stored::Single(State::after(schedule, NORM, share, context)?),
        };
        let (Stored::Double(State { width, .. }) | Stored::Single(State { width, .. })) = stored;
        let mut vector = Self { stored, width, places, factor: phase / NORM };
        // A gate that is rounded to singles is not quite unitary. Repeats of it would add up to a bias, so
        // the state is normalised again.
        if precision == Precision::Single {
            let norm = vector.by_chunks(context, &|_, quads, _| vec![weight(quads)])?;
            vector.factor = phase / norm.iter().sum::<f64>().sqrt();
        }
        Ok(vector)
    }

    /// The index at which just these wires are 1.
    fn index(&self, wires: impl Iterator<Item = usize>) -> usize {
        wires.fold(0, |index, wire| index | 1 << self.places[wire].min(self.width))
    }

    /// The wires that are 1 at an index. The program must have at most 64.
    pub fn wires(&self, index: usize) -> u64 {
        self.places.iter().rfold(0, |wires, place| wires << 1 | (index >> place) as u64 & 1)
    }

    #[inline]
    fn stored(&self, index: usize) -> Complex64 {
        match &self.stored {
            _ if index >> self.width != 0 => Complex64::ZERO,
            Stored::Double(state) => state.amplitude(index),
            Stored::Single(state) => state.amplitude(index),
        }
    }

    /// That of the basis state in which just these wires are 1.
    pub fn amplitude(&self, wires: impl Iterator<Item = usize>) -> Complex64 {
        self.factor * self.stored(self.index(wires))
    }

    /// The probability that the `asked` wires have these `values`.
    pub fn probability(&self, asked: u64, values: u64) -> f64 {
        let (free, fixed) =
            (((1 << self.width) - 1) & !self.index(asked.ones()), self.index(values.ones()));
        // Summing in two levels keeps the rounding error of a long sum small.
        let (low, high) = (free % (1 << CHUNK_QUBITS), free >> CHUNK_QUBITS << CHUNK_QUBITS);
        let part = |first: usize| {
            subsets(low).map(|rest| self.stored(first | rest).norm_sqr()).sum::<f64>()
        };
        self.factor.norm_sqr() * subsets(high).map(|first| part(fixed | first)).sum::<f64>()
    }

    /// ⟨ψ|P|ψ⟩ for each Pauli on the wires. A chunk serves all of them while it is in the cache.
    pub fn expectations(
        &self,
        paulis: &[Pauli<BitVec>],
        context: &Context,
    ) -> Result<Vec<Complex64>, Error> {
        let place = |wires: &BitVec| self.index(wires.ones()) as u64;
        let placed =
            paulis.iter().map(|it| Pauli { x: place(&it.x), z: place(&it.z), turns: it.turns });
        let placed = Vec::from_iter(placed);
        let mut values = Vec::new();
        for paulis in placed.chunks(64) {
            let sums = self.by_chunks(context, &|number, bra, buffer| {
                let mut parts = vec![0.0; 2 * paulis.len()];
                let inside =
                    paulis.iter().zip(parts.chunks_mut(2)).filter(|it| it.0.x >> self.width == 0);
                for (&Pauli { x, z, turns }, part) in inside {
                    let source = number ^ (x >> CHUNK_QUBITS) as usize;
                    let ket = if source == number { bra } else { self.chunk(source, buffer) };
                    let pauli =
                        Pauli { x: x % (1 << CHUNK_QUBITS), z: z % (1 << CHUNK_QUBITS), turns };
                    let mix = Combination { own: 0.0, other: 1.0, pauli }
                        .negated_if(overlap(&(z >> CHUNK_QUBITS), &(source as u64)));
                    let value = vectorised!(context.path, matrix_element(bra, &mix, ket));
                    part.copy_from_slice(&[value.re, value.im]);
                }
                parts
            })?;
            let total = |at| sums.iter().skip(at).step_by(2 * paulis.len()).sum::<f64>();
            let value =
                |at| self.factor.norm_sqr() * Complex64::new(total(2 * at), total(2 * at + 1));
            values.extend((0..paulis.len()).map(value));
        }
        Ok(values)
    }

    /// The probability of each group of neighbouring indices, up to a common factor.
    pub fn group_weights(&self, context: &Context) -> Result<Vec<f64>, Error> {
        let len = 1 << (GROUP_QUBITS - LANE_QUBITS);
        self.by_chunks(context, &|_, quads, _| quads.chunks(len).map(weight).collect())
    }

    /// The index that a number in [0, 1) picks from a group whose weight is not 0.
    pub fn choose(&self, group: usize, uniform: f64) -> usize {
        let (first, mut sums, mut total) = (group << GROUP_QUBITS, [0.0; 1 << GROUP_QUBITS], 0.0);
        for (at, sum) in sums.iter_mut().enumerate() {
            total += self.stored(first + at).norm_sqr();
            *sum = total;
        }
        first + sums.iter().filter(|&&sum| sum <= uniform * total && sum < total).count()
    }

    /// The amplitudes of a chunk as doubles, which may have to be put in the `buffer`.
    fn chunk<'a>(&'a self, number: usize, buffer: &'a mut Vec<Quad>) -> &'a [Quad] {
        let len = 1 << (self.width.min(CHUNK_QUBITS) - LANE_QUBITS);
        match &self.stored {
            Stored::Double(state) => &state.lines[number * len..][..len],
            Stored::Single(state) => {
                buffer.resize(len, Quad::default());
                let lines = &state.lines[number * len / 2..];
                for (quads, line) in buffer.as_chunks_mut::<2>().0.iter_mut().zip(lines) {
                    for (half, quad) in quads.iter_mut().enumerate() {
                        quad.re = lanewise(|lane| line.re[LANES * half + lane].into());
                        quad.im = lanewise(|lane| line.im[LANES * half + lane].into());
                    }
                }
                buffer
            }
        }
    }

    /// The numbers that `read` gives for each chunk, in order. It is lent a buffer for another chunk.
    fn by_chunks(&self, context: &Context, read: &ChunkReader) -> Result<Vec<f64>, Error> {
        let numbers = Vec::from_iter(0..1 << self.width.saturating_sub(CHUNK_QUBITS));
        let mut results = Vec::new();
        for (round, part) in numbers.chunks(1024).enumerate() {
            let found = parallel::map(part.chunks(32), |numbers| {
                context.monitor.check()?;
                let (mut own, mut other) = Default::default();
                let each = |&number: &usize| read(number, self.chunk(number, &mut own), &mut other);
                Ok::<_, Error>(Vec::from_iter(numbers.iter().map(each)).concat())
            })?;
            if round == 0 {
                let len: usize = found.iter().map(Vec::len).sum();
                memory::reserve(&mut results, len * (numbers.len() / part.len()))?;
            }
            found.iter().for_each(|numbers| results.extend_from_slice(numbers));
        }
        Ok(results)
    }
}

type ChunkReader<'a> = dyn Fn(usize, &[Quad], &mut Vec<Quad>) -> Vec<f64> + Sync + 'a;

fn weight(quads: &[Quad]) -> f64 {
    let zero = Quad::default().load::<Four>();
    let sum = quads.iter().fold(zero, |sum, quad| sum.plus_squares(quad.load())).sum();
    sum.re + sum.im
}
