//! The loops that measure states and compare them.

use num::complex::Complex64;

use super::rotate::{
    Combination, LONG_QUADS, LaneCombination, ParityClasses, exchanged, parity, specialised,
};
use crate::context::VectorPath;
use crate::lanes::{Four, Lanes, Line, Quad, Register, widest};

/// Writes the lower half of (1 ± P)·ψ, times a factor, and returns the weights. `mix` is that factor
/// times 1 + P, and ψ is `quads` with this bit of their places exchanged with the last.
#[inline(always)]
pub fn halve<V: Register>(
    mix: &Combination,
    quads: &[Quad],
    bit: usize,
    halves: [&mut [Quad]; 2],
) -> [f64; 2] {
    let mix = mix.loaded::<V>();
    let [even, odd] = specialised!(mix.kind, project::<V>(&mix, quads, bit, halves));
    [even.sum(), odd.sum()]
}

/// Writes a combination of a table, and the same with its Pauli negated. Returns their weights.
#[inline(always)]
pub fn fork<V: Register>(mix: &Combination, quads: &[Quad], results: [&mut [Quad]; 2]) -> [f64; 2] {
    let mix = mix.loaded::<V>();
    specialised!(mix.kind, both_signs::<V>(&mix, quads, results))
}

#[inline(always)]
fn both_signs<V: Register, const X: usize, const IMAGINARY: bool>(
    &LaneCombination { x, z, own: a, other: b, .. }: &LaneCombination<V>,
    quads: &[Quad],
    [plus, minus]: [&mut [Quad]; 2],
) -> [f64; 2] {
    let mut weights = [Lanes::<V>::splat(Complex64::ZERO); 2];
    for (at, ((quad, plus), minus)) in quads.iter().zip(plus).zip(minus).enumerate() {
        let (own, other, sign) = (quad.load::<V>().scaled(a), quads[at ^ x].load(), parity(at & z));
        let even = own.plus::<X, IMAGINARY>(b[sign], other);
        let odd = own.plus::<X, IMAGINARY>(b[sign ^ 1], other);
        weights = [weights[0].plus_squares(even), weights[1].plus_squares(odd)];
        (*plus, *minus) = (even.store(), odd.store());
    }
    [weights[0].total().sum(), weights[1].total().sum()]
}

/// The weights that [`fork`] would return for each of four states, one in each lane.
#[inline(always)]
pub fn weigh_lanes<V: Register>(
    mix: &LaneCombination<V>,
    quads: &[Quad],
    path: VectorPath,
) -> [V; 2] {
    let LaneCombination { x, z, kind, own: a, other: b } = *mix;
    let (zero, is_imaginary) = (Lanes::<V>::splat(Complex64::ZERO), kind >= 4);
    let sums = match quads.len() < LONG_QUADS {
        _ if x | z == 0 => {
            let squares = quads.iter().fold(
                zero,
                #[inline(always)]
                |sum, quad| sum.plus_squares(quad.load()),
            );
            [squares.store(), Quad::default(), Quad::default()]
        }
        true => sum_short::<V>(mix, quads),
        false => sum_long(&mix.stored(), quads, path),
    };
    let squares = [sums[0].load::<V>(), sums[1].load()];
    let mut cross = sums[2].load::<V>().total().times(V::splat(2.0));
    let [first, second] = [squares[0].total(), squares[1].total()];
    if x == 0 {
        cross = b[0].times(first).plus::<false>(b[1], second);
    }
    // The terms of a Pauli that is not Hermitian cancel.
    let cross = cross.times(V::splat(if is_imaginary == (parity(x & z) == 1) { 2.0 } else { 0.0 }));
    let weight = first.plus::<false>(V::splat(1.0), second);
    let mean = a.times(a).plus::<false>(b[0], b[0]).times(weight);
    [mean.plus::<false>(a, cross), mean.plus::<true>(a, cross)]
}

/// Sums over pairs of quads, part by part: the squares of the first of each, those of the second, and
/// the products of the first with what a combination adds to it.
///
/// The pairs are those that the combination mixes. If it is diagonal, they are an even place and an odd
/// one, which differ in a bit of z.
struct PairSums<L: Line> {
    mix: LaneCombination<L::Factor>,
    /// What a pair's places differ by.
    across: usize,
    sums: [L; 3],
}

impl<L: Line> PairSums<L> {
    #[inline(always)]
    fn new(mix: LaneCombination<L::Factor>) -> Self {
        let across = if mix.x == 0 { 1 << mix.z.ilog2() } else { mix.x };
        Self { mix, across, sums: [L::load(&Quad::default()); 3] }
    }

    /// Adds the pair of a place, given its parity with z.
    #[inline(always)]
    fn add(&mut self, quads: &[Quad], place: usize, parity: usize) {
        let first = if self.mix.x == 0 { place ^ (self.across * parity) } else { place };
        let mask = quads.len().wrapping_sub(1);
        let (own, other) =
            (L::load(&quads[first & mask]), L::load(&quads[(first ^ self.across) & mask]));
        let added = match self.mix.kind >= 4 {
            false => other.scaled(self.mix.other[parity]),
            true => L::load(&Quad::default()).plus_scaled::<true>(self.mix.other[parity], other),
        };
        let [a, b, cross] = self.sums;
        self.sums =
            [a.plus_parts(own, own), b.plus_parts(other, other), cross.plus_parts(own, added)];
    }

    #[inline(always)]
    fn store(self) -> [Quad; 3] {
        [self.sums[0].store(), self.sums[1].store(), self.sums[2].store()]
    }
}

#[inline(always)]
fn sum_short<V: Register>(mix: &LaneCombination<V>, quads: &[Quad]) -> [Quad; 3] {
    let mut sums = PairSums::<Lanes<V>>::new(*mix);
    let above = usize::MAX << sums.across.ilog2();
    for pair in 0..quads.len() / 2 {
        let place = pair + (pair & above);
        sums.add(quads, place, parity(place & mix.z));
    }
    sums.store()
}

#[inline(never)]
fn sum_long(mix: &LaneCombination<Four>, quads: &[Quad], path: VectorPath) -> [Quad; 3] {
    widest!(path, sum_by_classes::<Four>(mix, quads))
}

#[inline(always)]
fn sum_by_classes<V: Register, L: Line>(mix: &LaneCombination<V>, quads: &[Quad]) -> [Quad; 3] {
    let mut sums = PairSums::<L>::new(mix.widened::<L>());
    let classes = ParityClasses::new((quads.len() - 1) ^ 1 << sums.across.ilog2(), [mix.z, 0]);
    for mut place in classes.firsts().iter().copied() {
        let parity = parity(place & mix.z);
        for step in classes.steps() {
            sums.add(quads, place, parity);
            place ^= step;
        }
    }
    sums.store()
}

/// For four states, one in each lane: makes the lower half of `quads` the sum of the two results of
/// [`halve`], each times a factor. The Pauli has no X above the `bit` before they are exchanged, so
/// no quad is written before it has been read.
#[inline(always)]
pub fn halve_lanes<V: Register>(
    &LaneCombination { x, z, kind, other: b, .. }: &LaneCombination<V>,
    quads: &mut [Quad],
    bit: usize,
    [plus, minus]: [V; 2],
) {
    let (half, last, one) = (quads.len() / 2, quads.len().ilog2() as usize - 1, V::splat(1.0));
    let (sum, difference) = (plus.plus::<false>(one, minus), plus.plus::<true>(one, minus));
    let (mut own, mut other) = ([sum; 2], [difference.times(b[0]), difference.times(b[1])]);
    if x == 0 {
        own = [sum.plus::<false>(one, other[0]), sum.plus::<false>(one, other[1])];
        other = [own[1], own[0]];
    }
    let (across, mask) = (exchanged((x | half) as u64, bit, last) as usize, quads.len() - 1);
    for place in 0..half {
        let source = if place >> bit & 1 == 1 { place ^ 1 << bit ^ half } else { place };
        let (sign, partner) = (parity(place & z), quads[(source ^ across) & mask].load());
        let scaled = quads[source & mask].load::<V>().scaled(own[sign]);
        quads[place & mask] = match kind >= 4 {
            false => scaled.plus::<0, false>(other[sign], partner).store(),
            true => scaled.plus::<0, true>(other[sign], partner).store(),
        };
    }
}

#[inline(always)]
fn project<V: Register, const X: usize, const IMAGINARY: bool>(
    &LaneCombination { x, z, own: a, other: b, .. }: &LaneCombination<V>,
    quads: &[Quad],
    bit: usize,
    [plus, minus]: [&mut [Quad]; 2],
) -> [V; 2] {
    let (half, last) = (quads.len() / 2, quads.len().ilog2() as usize - 1);
    let at = |place: usize| exchanged(place as u64, bit, last) as usize;
    // If P is diagonal, each outcome keeps one of y and y with its last bit set.
    let kept = [a.plus::<false>(V::splat(1.0), b[0]), a.plus::<false>(V::splat(1.0), b[1])];
    let (across, mut weights) = (at(x | half), [Lanes::<V>::splat(Complex64::ZERO); 2]);
    let (plus, minus) = (&mut plus[..half], &mut minus[..half]);
    for place in 0..half {
        let (source, sign) = (at(place), parity(place & z));
        let (own, other) = (quads[source].load::<V>(), quads[source ^ across].load::<V>());
        let (even, odd) = if X == 0 && !IMAGINARY && x == 0 {
            let (a, b) = (kept[sign], kept[sign ^ 1]);
            (own.scaled(a).plus::<0, false>(b, other), own.scaled(b).plus::<0, false>(a, other))
        } else {
            let own = own.scaled(a);
            (own.plus::<X, IMAGINARY>(b[sign], other), own.plus::<X, IMAGINARY>(b[sign ^ 1], other))
        };
        weights = [weights[0].plus_squares(even), weights[1].plus_squares(odd)];
        (plus[place], minus[place]) = (even.store(), odd.store());
    }
    [weights[0].total(), weights[1].total()]
}

/// The overlap with a fixed state whose amplitudes look random, and are about 2³⁰.
#[inline(always)]
pub fn probe<V: Register>(quads: &[Quad]) -> Complex64 {
    let zero = Lanes::<V>::splat(Complex64::ZERO);
    let (mut sum, mut word) = (zero, 0xe220_a839_7b1d_cdaf_u64);
    for quad in quads {
        word = word.wrapping_mul(0xd134_2543_de82_ef95).wrapping_add(1);
        sum = sum.plus::<0, false>(V::splat(f64::from((word >> 32) as i32)), quad.load());
    }
    let lanes = Quad { re: [0.31, -0.23, 0.97, 0.53], im: [0.11, 0.71, -0.43, 0.67] };
    zero.plus_product(lanes.load(), sum).sum()
}

/// The squared distance from `b` to the nearest multiple of `a`, whose weight is given.
#[inline(always)]
pub fn distance<V: Register>(a: &[Quad], weight: f64, b: &[Quad]) -> f64 {
    let zero = Lanes::<V>::splat(Complex64::ZERO);
    let (mut sum, mut squares) = (zero, zero);
    for (a, b) in a.iter().zip(b) {
        sum = sum.plus_product(a.load::<V>().conj(), b.load());
    }
    let ratio = Lanes::splat(sum.sum() / -weight);
    for (a, b) in a.iter().zip(b) {
        squares = squares.plus_squares(b.load().plus_product(ratio, a.load()));
    }
    squares.sum().re + squares.sum().im
}

/// ⟨`bra`|M|`ket`⟩, for the Pauli part M of a combination.
#[inline(always)]
pub fn matrix_element<V: Register>(bra: &[Quad], mix: &Combination, ket: &[Quad]) -> Complex64 {
    let mix = mix.loaded::<V>();
    specialised!(mix.kind, sum_over_pairs::<V>(bra, &mix, ket))
}

#[inline(always)]
fn sum_over_pairs<V: Register, const X: usize, const IMAGINARY: bool>(
    bra: &[Quad],
    &LaneCombination { x, z, other: b, .. }: &LaneCombination<V>,
    ket: &[Quad],
) -> Complex64 {
    let zero = Lanes::<V>::splat(Complex64::ZERO);
    let mut sum = zero;
    for (at, bra) in bra.iter().enumerate() {
        let image = zero.plus::<X, IMAGINARY>(b[parity(at & z)], ket[at ^ x].load());
        sum = sum.plus_product(bra.load().conj(), image);
    }
    sum.sum()
}
