//! The loops over a table's amplitudes.
//!
//! Rotating and measuring both come down to a·ψ(y) + b·(−1)^(z·y)·ψ(y ⊕ x), where b is real or
//! imaginary. Qubits 0 and 1 number the lanes of a quad, and the others its place, so each loop is
//! built once for each way to shuffle the lanes.

use num::complex::Complex64;

use super::lanes::{Four, LANE_QUBITS, LANES, Vector};
use crate::pauli::{Pauli, overlap};
use crate::sample::generator::Generator;

/// Four amplitudes.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Quad {
    pub re: Four,
    pub im: Four,
}

/// The same in registers.
#[derive(Clone, Copy)]
struct Loaded<V>(V, V);

/// The operator `own` + `other`·`pauli`, where the Pauli may have any phase.
#[derive(Clone)]
pub struct Mix {
    pub own: f64,
    pub other: f64,
    pub pauli: Pauli<u64>,
}

/// (−1)^(z·l) for each z and lane l.
static SIGNS: [Four; LANES] =
    [[1., 1., 1., 1.], [1., -1., 1., -1.], [1., 1., -1., -1.], [1., -1., -1., 1.]];

/// Calls a loop with the shuffle of the lanes, and whether the coefficients are imaginary.
macro_rules! specialised {
    ($mix:expr, $kernel:ident($($argument:expr),*)) => {
        match $mix.pauli.x as u8 % 4 + $mix.pauli.turns % 2 * 4 {
            0 => $kernel::<V, 0, false>($($argument),*),
            1 => $kernel::<V, 1, false>($($argument),*),
            2 => $kernel::<V, 2, false>($($argument),*),
            3 => $kernel::<V, 3, false>($($argument),*),
            4 => $kernel::<V, 0, true>($($argument),*),
            5 => $kernel::<V, 1, true>($($argument),*),
            6 => $kernel::<V, 2, true>($($argument),*),
            _ => $kernel::<V, 3, true>($($argument),*),
        }
    };
}

impl Quad {
    #[inline(always)]
    fn load<V: Vector>(&self) -> Loaded<V> {
        Loaded(V::load(&self.re), V::load(&self.im))
    }
}

impl<V: Vector> Loaded<V> {
    #[inline(always)]
    fn store(self) -> Quad {
        Quad { re: self.0.store(), im: self.1.store() }
    }

    #[inline(always)]
    fn scaled(self, by: V) -> Self {
        Self(self.0.times(by), self.1.times(by))
    }

    /// Adds `by` times the lanes of `other` at l ⊕ `X`, and times i if `IMAGINARY`.
    #[inline(always)]
    fn plus<const X: usize, const IMAGINARY: bool>(self, by: V, other: Self) -> Self {
        let (re, im) = (other.0.shuffled::<X>(), other.1.shuffled::<X>());
        match IMAGINARY {
            true => Self(self.0.plus::<true>(by, im), self.1.plus::<false>(by, re)),
            false => Self(self.0.plus::<false>(by, re), self.1.plus::<false>(by, im)),
        }
    }

    /// Adds `by` times `other`, lane by lane.
    #[inline(always)]
    fn plus_product(self, by: Self, other: Self) -> Self {
        self.plus::<0, false>(by.0, other).plus::<0, true>(by.1, other)
    }

    /// Adds the squares of the parts of `other`.
    #[inline(always)]
    fn plus_squares(self, other: Self) -> Self {
        Self(self.0.plus::<false>(other.0, other.0), self.1.plus::<false>(other.1, other.1))
    }

    #[inline(always)]
    fn splat(value: Complex64) -> Self {
        Self(V::splat(value.re), V::splat(value.im))
    }

    #[inline(always)]
    fn sum(self) -> Complex64 {
        Complex64::new(self.0.sum(), self.1.sum())
    }
}

impl Mix {
    /// exp(−iθ·`axis`), from the cosine and the sine of θ.
    pub fn rotation(axis: &Pauli<u64>, cos: f64, sin: f64) -> Self {
        Self { own: cos, other: sin, pauli: Pauli { turns: (axis.turns + 3) % 4, ..*axis } }
    }

    /// The same with the Pauli negated if `condition` holds.
    #[inline(always)]
    pub fn negated_if(&self, condition: bool) -> Self {
        Self { other: negated_if(self.other, condition), ..self.clone() }
    }

    /// The X and the Z part on the qubits that number the quads.
    #[inline(always)]
    fn on_places(&self) -> (usize, usize) {
        ((self.pauli.x >> LANE_QUBITS) as usize, (self.pauli.z >> LANE_QUBITS) as usize)
    }

    /// The coefficients of ψ(y ⊕ x), less any factor i, where the place of y meets the Z part
    /// evenly and oddly.
    #[inline(always)]
    fn coefficients<V: Vector>(&self) -> [V; 2] {
        let Pauli { x, z, turns } = self.pauli;
        let b = negated_if(self.other, (turns >= 2) != overlap(&x, &z));
        let signs = V::load(&SIGNS[z as usize % LANES]);
        [signs.times(V::splat(b)), signs.times(V::splat(-b))]
    }
}

#[inline(always)]
fn negated_if(value: f64, condition: bool) -> f64 {
    f64::from_bits(value.to_bits() ^ u64::from(condition) << 63)
}

#[inline(always)]
fn parity(bits: usize) -> usize {
    bits.count_ones() as usize % 2
}

/// `index` with two of its bits exchanged.
#[inline(always)]
pub fn exchanged(index: u64, a: usize, b: usize) -> u64 {
    let differ = (index >> a ^ index >> b) & 1;
    index ^ differ << a ^ differ << b
}

/// Applies rotations to the first `len` quads. One that reaches past them is X on a new qubit, which
/// starts in |0⟩ and doubles them.
#[inline(always)]
pub fn rotate<V: Vector>(rotations: &[Mix], quads: &mut [Quad], mut len: usize) {
    for rotation in rotations {
        if rotation.on_places().0 < len {
            specialised!(rotation, mix(rotation, &mut quads[..len]));
            continue;
        }
        let (a, [b, _]) = (V::splat(rotation.own), rotation.coefficients::<V>());
        let (lower, upper) = quads[..2 * len].split_at_mut(len);
        for (lower, upper) in lower.iter_mut().zip(upper) {
            let own = lower.load::<V>();
            *lower = own.scaled(a).store();
            *upper = Loaded::splat(Complex64::ZERO).plus::<0, true>(b, own).store();
        }
        len *= 2;
    }
}

#[inline(always)]
fn mix<V: Vector, const X: usize, const IMAGINARY: bool>(mix: &Mix, quads: &mut [Quad]) {
    let ((x, z), a, b) = (mix.on_places(), V::splat(mix.own), mix.coefficients::<V>());
    if x == 0 {
        for (at, quad) in quads.iter_mut().enumerate() {
            let own = quad.load::<V>();
            *quad = own.scaled(a).plus::<X, IMAGINARY>(b[parity(at & z)], own).store();
        }
        return;
    }
    // The mask changes no place, but shows the compiler that each is in range.
    let (above, across, mask) =
        (usize::MAX << x.ilog2(), parity(x & z), quads.len().wrapping_sub(1));
    for pair in 0..quads.len() / 2 {
        let at = (pair + (pair & above)) & mask;
        let (partner, sign) = ((at ^ x) & mask, parity(at & z));
        let (own, other) = (quads[at].load::<V>(), quads[partner].load::<V>());
        quads[at] = own.scaled(a).plus::<X, IMAGINARY>(b[sign], other).store();
        quads[partner] = other.scaled(a).plus::<X, IMAGINARY>(b[sign ^ across], own).store();
    }
}

/// Writes the lower half of (1 ± P)·ψ, times a factor, and returns the weights. `mix` is that factor
/// times 1 + P, and ψ is `quads` with this bit of their places exchanged with the last.
#[inline(always)]
pub fn halve<V: Vector>(
    mix: &Mix,
    quads: &[Quad],
    bit: usize,
    halves: [&mut [Quad]; 2],
) -> [f64; 2] {
    specialised!(mix, project(mix, quads, bit, halves))
}

#[inline(always)]
fn project<V: Vector, const X: usize, const IMAGINARY: bool>(
    mix: &Mix,
    quads: &[Quad],
    bit: usize,
    [plus, minus]: [&mut [Quad]; 2],
) -> [f64; 2] {
    let ((x, z), a, b) = (mix.on_places(), V::splat(mix.own), mix.coefficients::<V>());
    let (half, last) = (quads.len() / 2, quads.len().ilog2() as usize - 1);
    let at = |place: usize| exchanged(place as u64, bit, last) as usize;
    // If P is diagonal, each outcome keeps one of y and y with its last bit set.
    let kept = [a.plus::<false>(V::splat(1.0), b[0]), a.plus::<false>(V::splat(1.0), b[1])];
    let (across, mut weights) = (at(x | half), [Loaded::<V>::splat(Complex64::ZERO); 2]);
    for (place, (plus, minus)) in plus[..half].iter_mut().zip(&mut minus[..half]).enumerate() {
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
        (*plus, *minus) = (even.store(), odd.store());
    }
    let [even, odd] = [weights[0].sum(), weights[1].sum()];
    [even.re + even.im, odd.re + odd.im]
}

/// The overlap with a fixed state whose amplitudes look random, and are about 2³⁰.
#[inline(always)]
pub fn probe<V: Vector>(quads: &[Quad]) -> Complex64 {
    let zero = Loaded::<V>::splat(Complex64::ZERO);
    let (mut sum, mut word) = (zero, Generator::FIXED.word(0));
    for quad in quads {
        word = word.wrapping_mul(0xd134_2543_de82_ef95).wrapping_add(1);
        sum = sum.plus::<0, false>(V::splat(f64::from((word >> 32) as i32)), quad.load());
    }
    let lanes = Quad { re: [0.31, -0.23, 0.97, 0.53], im: [0.11, 0.71, -0.43, 0.67] };
    zero.plus_product(lanes.load(), sum).sum()
}

/// The squared distance from `b` to the nearest multiple of `a`, whose weight is given.
#[inline(always)]
pub fn distance<V: Vector>(a: &[Quad], weight: f64, b: &[Quad]) -> f64 {
    let zero = Loaded::<V>::splat(Complex64::ZERO);
    let (mut sum, mut squares) = (zero, zero);
    for (a, b) in a.iter().zip(b) {
        let Loaded(re, im) = a.load::<V>();
        sum = sum.plus_product(Loaded(re, im.times(V::splat(-1.0))), b.load());
    }
    let ratio = Loaded::splat(sum.sum() / -weight);
    for (a, b) in a.iter().zip(b) {
        squares = squares.plus_squares(b.load().plus_product(ratio, a.load()));
    }
    squares.sum().re + squares.sum().im
}
