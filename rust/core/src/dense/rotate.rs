//! The loops that rotate a state.
//!
//! Rotating and measuring both come down to a·ψ(y) + b·(−1)^(z·y)·ψ(y ⊕ x), where b is real or
//! imaginary. Qubits 0 and 1 number the lanes of a quad, and the others its place, so each loop is
//! built once for each way to shuffle the lanes.

use num::complex::Complex64;

use crate::bits::Bits;
use crate::lanes::{Four, LANE_QUBITS, LANES, Lanes, Quad, Register};
use crate::pauli::{Pauli, overlap};

/// The operator `own` + `other`·`pauli`, where the Pauli may have any phase.
#[derive(Clone)]
pub struct Combination {
    pub own: f64,
    pub other: f64,
    pub pauli: Pauli<u64>,
}

/// (−1)^(z·l) for each z and lane l.
static SIGNS: [Four; LANES] =
    [[1., 1., 1., 1.], [1., -1., 1., -1.], [1., 1., -1., -1.], [1., -1., -1., 1.]];

/// A shorter table is rotated by one combination at a time.
const PAIRED_QUADS: usize = 64;
/// A table with more bits than this in its places is rotated a few tiles at a time.
const MAX_DIMENSION: usize = 16;
/// What stands for an `own` of zero, where that is divided by.
const LEAST_OWN: f64 = 1e-100;

/// A [`Combination`] as a loop wants it, with coefficients for each lane.
#[derive(Clone, Copy)]
pub struct LaneCombination<V> {
    /// The X and the Z part on the qubits that number the quads.
    pub x: usize,
    pub z: usize,
    /// The shuffle of the lanes, plus 4 if `other` is to be multiplied by i.
    pub kind: u8,
    pub own: V,
    /// The coefficient of ψ(y ⊕ x) where the place of y meets `z` evenly, and where oddly.
    pub other: [V; 2],
}

/// Calls a loop with the shuffle of the lanes, and whether the coefficients are imaginary.
macro_rules! specialised {
    ($kind:expr, $kernel:ident($($argument:expr),*)) => {
        match $kind % 8 {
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
pub(super) use specialised;

impl Combination {
    /// exp(−iθ·`axis`), from the cosine and the sine of θ.
    #[inline(always)]
    pub fn rotation(axis: &Pauli<u64>, cos: f64, sin: f64) -> Self {
        Self { own: cos, other: sin, pauli: Pauli { turns: (axis.turns + 3) % 4, ..*axis } }
    }

    /// What adds a qubit in |0⟩ to a state of so many: a rotation by nothing.
    pub fn new_qubit(width: usize) -> Self {
        Self::rotation(&Pauli { x: 1 << width, z: 0, turns: 0 }, 1.0, 0.0)
    }

    /// The same with the Pauli negated if `condition` holds.
    #[inline(always)]
    pub fn negated_if(&self, condition: bool) -> Self {
        Self { other: negated_if(self.other, condition), ..self.clone() }
    }

    /// For one state, whose first qubits number the lanes.
    #[inline(always)]
    pub fn loaded<V: Register>(&self) -> LaneCombination<V> {
        let Pauli { x, z, turns } = self.pauli;
        let b = negated_if(self.other, (turns >= 2) != overlap(&x, &z));
        let signs = V::load(&SIGNS[z as usize % LANES]);
        LaneCombination {
            x: (x >> LANE_QUBITS) as usize,
            z: (z >> LANE_QUBITS) as usize,
            kind: x as u8 % 4 + turns % 2 * 4,
            own: V::splat(self.own),
            other: [signs.times(V::splat(b)), signs.times(V::splat(-b))],
        }
    }

    /// For four states, one in each lane, with a further factor for `own` and for `other` in each.
    #[inline(always)]
    pub fn batched<V: Register>(self, [own, other]: [V; 2]) -> LaneCombination<V> {
        let Pauli { x, z, turns } = self.pauli;
        let pauli = Pauli { x: x << LANE_QUBITS, z: z << LANE_QUBITS, turns };
        let mix = Self { pauli, ..self }.loaded::<V>();
        let other = [mix.other[0].times(other), mix.other[1].times(other)];
        LaneCombination { own: mix.own.times(own), other, ..mix }
    }
}

#[inline(always)]
pub fn negated_if(value: f64, condition: bool) -> f64 {
    f64::from_bits(value.to_bits() ^ u64::from(condition) << 63)
}

#[inline(always)]
pub fn parity(bits: usize) -> usize {
    bits.count_ones() as usize % 2
}

/// `index` with two of its bits exchanged.
#[inline(always)]
pub fn exchanged(index: u64, a: usize, b: usize) -> u64 {
    let differ = (index >> a ^ index >> b) & 1;
    index ^ differ << a ^ differ << b
}

/// Applies rotations to the first `len` quads.
#[inline(always)]
pub fn rotate<V: Register>(rotations: &[Combination], quads: &mut [Quad], len: usize) {
    let mix = std::convert::identity(
        #[inline(always)]
        |at: usize| rotations[at].loaded::<V>(),
    );
    apply(rotations.len(), mix, quads, len);
}

/// Applies so many combinations to the first `len` quads, and gives their new number. A combination that reaches
/// past them is X on a new qubit, which starts in |0⟩ and doubles them.
#[inline(always)]
pub fn apply<V: Register>(
    count: usize,
    mixes: impl Fn(usize) -> LaneCombination<V>,
    quads: &mut [Quad],
    mut len: usize,
) -> usize {
    let mut at = 0;
    while at < count {
        let first = mixes(at);
        at += 1;
        if first.x >= len {
            len *= 2;
            grow(first.own, first.other[0], &mut quads[..len]);
            continue;
        }
        if len >= PAIRED_QUADS && at < count && first.kind.is_multiple_of(4) {
            let second = mixes(at);
            if second.x < len && second.kind.is_multiple_of(4) {
                at += 1;
                mix_two(&first, &second, &mut quads[..len]);
                continue;
            }
        }
        specialised!(first.kind, mix(&first, &mut quads[..len]));
    }
    len
}

/// Some places, in an order that keeps their parities with two masks the same for as long as can be.
/// A loop over them holds its coefficients in registers.
struct ParityClasses {
    /// A place of each class.
    firsts: [usize; 4],
    count: usize,
    /// A basis of the places whose parities are even, for a Gray code.
    steps: [u32; MAX_DIMENSION],
    dimension: usize,
}

impl ParityClasses {
    /// For the places that have no bits but the `free` ones.
    #[inline(always)]
    fn new(free: usize, masks: [usize; 2]) -> Self {
        let mut classes =
            Self { firsts: [0; 4], count: 1, steps: [0; MAX_DIMENSION], dimension: 0 };
        let class = |place: usize| (parity(place & masks[0]), parity(place & masks[1]));
        for unit in (free as u64).ones().map(|bit| 1 << bit) {
            let Self { firsts, count, steps, dimension } = &mut classes;
            if let Some(known) = firsts[..*count].iter().find(|&&it| class(it) == class(unit)) {
                steps[*dimension] = (known ^ unit) as u32;
                *dimension += 1;
            } else {
                (0..*count).for_each(|at| firsts[*count + at] = firsts[at] ^ unit);
                *count *= 2;
            }
        }
        classes
    }

    #[inline(always)]
    fn firsts(&self) -> &[usize] {
        &self.firsts[..self.count]
    }

    /// What to add to a place, again and again, to visit all of its class.
    #[inline(always)]
    fn steps(&self) -> impl Iterator<Item = usize> {
        (1..(1usize << self.dimension) + 1)
            .map(|at| self.steps[at.trailing_zeros() as usize % MAX_DIMENSION] as usize)
    }
}

/// Applies two combinations that shuffle no lanes, in one pass. They act within sets of four quads.
#[inline(always)]
fn mix_two<V: Register>(
    first: &LaneCombination<V>,
    second: &LaneCombination<V>,
    quads: &mut [Quad],
) {
    let u = [first.x, second.x, 1].into_iter().find(|&x| x != 0).unwrap_or(1);
    let v = [second.x, 1, 2].into_iter().find(|&x| x != 0 && x != u).unwrap_or(2);
    macro_rules! with_partners {
        ($first:literal, $second:literal) => {
            match (first.kind >= 4, second.kind >= 4) {
                (false, false) => {
                    pass::<V, $first, false, $second, false>(first, second, [u, v], quads)
                }
                (false, true) => {
                    pass::<V, $first, false, $second, true>(first, second, [u, v], quads)
                }
                (true, false) => {
                    pass::<V, $first, true, $second, false>(first, second, [u, v], quads)
                }
                (true, true) => {
                    pass::<V, $first, true, $second, true>(first, second, [u, v], quads)
                }
            }
        };
    }
    match (first.x, second.x) {
        (0, 0) => with_partners!(0, 0),
        (0, _) => with_partners!(0, 1),
        (_, 0) => with_partners!(1, 0),
        (a, b) if a == b => with_partners!(1, 1),
        _ => with_partners!(1, 2),
    }
}

/// The loop of [`mix_two`]. `A` and `B` are the X parts in the basis `u` and `v`. The first combination is
/// divided by its `own` and the second multiplied by it, which saves a quarter of the arithmetic.
#[inline(always)]
fn pass<V: Register, const A: usize, const A_IS_I: bool, const B: usize, const B_IS_I: bool>(
    first: &LaneCombination<V>,
    second: &LaneCombination<V>,
    [u, v]: [usize; 2],
    quads: &mut [Quad],
) {
    let (mut own, mut inverse) = (first.own.store(), [0.0; LANES]);
    for (own, inverse) in own.iter_mut().zip(&mut inverse) {
        *own = if own.abs() < LEAST_OWN { LEAST_OWN } else { *own };
        *inverse = own.recip();
    }
    let (own, inverse, mask) = (V::load(&own), V::load(&inverse), quads.len().wrapping_sub(1));
    let pivots = (1 << u.ilog2()) | (1 << v.min(u ^ v).ilog2());
    let classes = ParityClasses::new(mask & !pivots, [first.z, second.z]);
    let (scale, offsets) = (second.own.times(own), [0, u, v, u ^ v]);
    for mut place in classes.firsts().iter().copied() {
        let (mut a, mut b) = ([own; 4], [own; 4]);
        for at in 0..4 {
            a[at] = first.other[parity((place ^ offsets[at]) & first.z)].times(inverse);
            b[at] = second.other[parity((place ^ offsets[at]) & second.z)].times(own);
        }
        for step in classes.steps() {
            let mut old = [Lanes { re: own, im: own }; 4];
            for at in 0..4 {
                old[at] = quads[(place ^ offsets[at]) & mask].load();
            }
            let mut new = old;
            for at in 0..4 {
                new[at] = old[at].plus::<0, A_IS_I>(a[at], old[at ^ A]);
            }
            for at in 0..4 {
                let sum = new[at].scaled(scale).plus::<0, B_IS_I>(b[at], new[at ^ B]);
                quads[(place ^ offsets[at]) & mask] = sum.store();
            }
            place ^= step;
        }
    }
}

/// Makes the lower half a·ψ, and the upper half i·b·ψ.
#[inline(always)]
fn grow<V: Register>(a: V, b: V, quads: &mut [Quad]) {
    let (lower, upper) = quads.split_at_mut(quads.len() / 2);
    for (at, lower) in lower.iter_mut().enumerate() {
        let own = lower.load::<V>();
        *lower = own.scaled(a).store();
        upper[at] = Lanes::splat(Complex64::ZERO).plus::<0, true>(b, own).store();
    }
}

#[inline(always)]
fn mix<V: Register, const X: usize, const IMAGINARY: bool>(
    &LaneCombination { x, z, own: a, other: b, .. }: &LaneCombination<V>,
    quads: &mut [Quad],
) {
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

/// Adds M·ψ to a sum, for the Pauli part M of a combination.
#[inline(always)]
pub fn add_image<V: Register>(sum: &mut [Quad], mix: &Combination, quads: &[Quad]) {
    let mix = mix.loaded::<V>();
    specialised!(mix.kind, accumulate(sum, &mix, quads));
}

#[inline(always)]
fn accumulate<V: Register, const X: usize, const IMAGINARY: bool>(
    sum: &mut [Quad],
    &LaneCombination { x, z, other: b, .. }: &LaneCombination<V>,
    quads: &[Quad],
) {
    for (at, sum) in sum.iter_mut().enumerate() {
        *sum = sum.load().plus::<X, IMAGINARY>(b[parity(at & z)], quads[at ^ x].load()).store();
    }
}
