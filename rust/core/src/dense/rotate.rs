//! The loops that rotate a state.
//!
//! Rotating and measuring both come down to a·ψ(y) + b·(−1)^(z·y)·ψ(y ⊕ x), where b is real or
//! imaginary. Qubits 0 and 1 number the lanes of a quad, and the others its place, so each loop is
//! built once for each way to shuffle the lanes.

use smallvec::SmallVec;

use crate::bits::Bits;
use crate::context::VectorPath;
use crate::lanes::{Four, LANE_QUBITS, LANES, Lanes, Line, Quad, Register, widest};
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

/// A shorter table is rotated by one combination at a time, in a loop that is inlined into its caller.
pub(super) const LONG_QUADS: usize = 64;
/// A table with more bits than this in its places is rotated a few tiles at a time.
const MAX_DIMENSION: usize = 16;
/// A smaller `own` is replaced by this before it is divided by.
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
    ($kind:expr, $kernel:ident::<$numbers:ty>($($argument:expr),*)) => {
        match $kind % 8 {
            0 => $kernel::<$numbers, 0, false>($($argument),*),
            1 => $kernel::<$numbers, 1, false>($($argument),*),
            2 => $kernel::<$numbers, 2, false>($($argument),*),
            3 => $kernel::<$numbers, 3, false>($($argument),*),
            4 => $kernel::<$numbers, 0, true>($($argument),*),
            5 => $kernel::<$numbers, 1, true>($($argument),*),
            6 => $kernel::<$numbers, 2, true>($($argument),*),
            _ => $kernel::<$numbers, 3, true>($($argument),*),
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

impl<V: Register> LaneCombination<V> {
    #[inline(always)]
    pub(super) fn stored(&self) -> LaneCombination<Four> {
        let Self { x, z, kind, own, other: [even, odd] } = *self;
        LaneCombination { x, z, kind, own: own.store(), other: [even.store(), odd.store()] }
    }

    /// With coefficients for whole lines.
    #[inline(always)]
    pub(super) fn widened<L: Line>(&self) -> LaneCombination<L::Factor> {
        let LaneCombination { x, z, kind, own, other: [even, odd] } = self.stored();
        LaneCombination {
            x,
            z,
            kind,
            own: L::factor(&own),
            other: [L::factor(&even), L::factor(&odd)],
        }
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
pub fn rotate<V: Register>(
    rotations: &[Combination],
    quads: &mut [Quad],
    len: usize,
    path: VectorPath,
) {
    let mix = std::convert::identity(
        #[inline(always)]
        |at: usize| rotations[at].loaded::<V>(),
    );
    apply(rotations.len(), mix, quads, len, path);
}

/// Applies so many combinations to the first `len` quads, and gives their new number. A combination that reaches
/// past them is X on a new qubit, which starts in |0⟩ and doubles them.
#[inline(always)]
pub fn apply<V: Register>(
    count: usize,
    mixes: impl Fn(usize) -> LaneCombination<V>,
    quads: &mut [Quad],
    mut len: usize,
    path: VectorPath,
) -> usize {
    let mut waiting = SmallVec::<[LaneCombination<Four>; 8]>::new();
    for at in 0..count {
        let mix = mixes(at);
        match len < LONG_QUADS {
            true => len = apply_one::<Lanes<V>>(mix, quads, len),
            false => waiting.push(mix.stored()),
        }
    }
    if waiting.is_empty() { len } else { apply_to_long(&waiting, quads, len, path) }
}

#[inline(never)]
fn apply_to_long(
    mixes: &[LaneCombination<Four>],
    quads: &mut [Quad],
    len: usize,
    path: VectorPath,
) -> usize {
    widest!(path, apply_in_pairs::<Four>(mixes, quads, len))
}

#[inline(always)]
fn apply_in_pairs<V: Register, L: Line>(
    mut mixes: &[LaneCombination<V>],
    quads: &mut [Quad],
    mut len: usize,
) -> usize {
    loop {
        let can_pair = |mix: &LaneCombination<V>| mix.x < len && mix.kind.is_multiple_of(4);
        mixes = match mixes {
            [first, second, rest @ ..] if can_pair(first) && can_pair(second) => {
                mix_two::<V, L>(first, second, &mut quads[..len]);
                rest
            }
            [first, rest @ ..] => {
                len = apply_one::<L>(first.widened::<L>(), quads, len);
                rest
            }
            [] => return len,
        };
    }
}

#[inline(always)]
fn apply_one<L: Line>(
    combination: LaneCombination<L::Factor>,
    quads: &mut [Quad],
    len: usize,
) -> usize {
    if combination.x >= len {
        grow::<L>(combination, &mut quads[..2 * len]);
        return 2 * len;
    }
    specialised!(combination.kind, mix::<L>(&combination, &mut quads[..len]));
    len
}

/// Some places, in an order that keeps their parities with two masks the same for as long as can be.
/// A loop over them holds its coefficients in registers.
pub(super) struct ParityClasses {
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
    pub fn new(free: usize, masks: [usize; 2]) -> Self {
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
    pub fn firsts(&self) -> &[usize] {
        &self.firsts[..self.count]
    }

    /// What to add to a place, again and again, to visit all of its class.
    #[inline(always)]
    pub fn steps(&self) -> impl Iterator<Item = usize> {
        (1..(1usize << self.dimension) + 1)
            .map(|at| self.steps[at.trailing_zeros() as usize % MAX_DIMENSION] as usize)
    }
}

/// Applies two combinations that shuffle no lanes, in one pass. They act within sets of four quads.
#[inline(always)]
fn mix_two<V: Register, L: Line>(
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
                    pass::<V, L, $first, false, $second, false>(first, second, [u, v], quads)
                }
                (false, true) => {
                    pass::<V, L, $first, false, $second, true>(first, second, [u, v], quads)
                }
                (true, false) => {
                    pass::<V, L, $first, true, $second, false>(first, second, [u, v], quads)
                }
                (true, true) => {
                    pass::<V, L, $first, true, $second, true>(first, second, [u, v], quads)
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
fn pass<
    V: Register,
    L: Line,
    const A: usize,
    const A_IS_I: bool,
    const B: usize,
    const B_IS_I: bool,
>(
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
    let (scale, offsets) = (L::factor(&second.own.times(own).store()), [0, u, v, u ^ v]);
    for mut place in classes.firsts().iter().copied() {
        let (mut a, mut b) = ([scale; 4], [scale; 4]);
        for at in 0..4 {
            let (early, late) =
                (parity((place ^ offsets[at]) & first.z), parity((place ^ offsets[at]) & second.z));
            a[at] = L::factor(&first.other[early].times(inverse).store());
            b[at] = L::factor(&second.other[late].times(own).store());
        }
        for step in classes.steps() {
            let mut old = [L::load(&Quad::default()); 4];
            for at in 0..4 {
                old[at] = L::load(&quads[(place ^ offsets[at]) & mask]);
            }
            let mut new = old;
            for at in 0..4 {
                new[at] = old[at].plus_scaled::<A_IS_I>(a[at], old[at ^ A]);
            }
            for at in 0..4 {
                let sum = new[at].scaled(scale).plus_scaled::<B_IS_I>(b[at], new[at ^ B]);
                quads[(place ^ offsets[at]) & mask] = sum.store();
            }
            place ^= step;
        }
    }
}

/// Makes the lower half `own`·ψ, and the upper half i·`other`·ψ.
#[inline(always)]
fn grow<L: Line>(mix: LaneCombination<L::Factor>, quads: &mut [Quad]) {
    let (lower, upper) = quads.split_at_mut(quads.len() / 2);
    for (at, lower) in lower.iter_mut().enumerate() {
        let own = L::load(lower);
        *lower = own.scaled(mix.own).store();
        upper[at] = L::load(&Quad::default()).plus_scaled::<true>(mix.other[0], own).store();
    }
}

#[inline(always)]
fn mix<L: Line, const X: usize, const IMAGINARY: bool>(
    &LaneCombination { x, z, own: a, other: b, .. }: &LaneCombination<L::Factor>,
    quads: &mut [Quad],
) {
    let mixed = std::convert::identity(
        #[inline(always)]
        |own: L, sign: usize, other: L| {
            own.scaled(a).plus_scaled::<IMAGINARY>(b[sign], other.shuffled(X)).store()
        },
    );
    if x == 0 {
        for (at, quad) in quads.iter_mut().enumerate() {
            *quad = mixed(L::load(quad), parity(at & z), L::load(quad));
        }
        return;
    }
    // The mask changes no place, but shows the compiler that each is in range.
    let (above, across, mask) =
        (usize::MAX << x.ilog2(), parity(x & z), quads.len().wrapping_sub(1));
    for pair in 0..quads.len() / 2 {
        let at = (pair + (pair & above)) & mask;
        let (partner, sign) = ((at ^ x) & mask, parity(at & z));
        let (own, other) = (L::load(&quads[at]), L::load(&quads[partner]));
        quads[at] = mixed(own, sign, other);
        quads[partner] = mixed(other, sign ^ across, own);
    }
}

/// Adds M·ψ to a sum, for the Pauli part M of a combination.
#[inline(always)]
pub fn add_image<V: Register>(sum: &mut [Quad], mix: &Combination, quads: &[Quad]) {
    let mix = mix.loaded::<V>();
    specialised!(mix.kind, accumulate::<V>(sum, &mix, quads));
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
