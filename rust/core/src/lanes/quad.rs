//! Four complex doubles, which fill one cache line.

use std::ops::{Add, Mul, Neg};

use num::complex::Complex64;

use super::{Half, Lanes, Packed, Vector};

pub const LANE_QUBITS: usize = 2;
pub const LANES: usize = 1 << LANE_QUBITS;

pub type Four = [f64; LANES];

/// A value for each lane. Unlike `std::array::from_fn`, this is always inlined into a vector kernel.
#[inline(always)]
pub fn lanewise<T>(value: impl Fn(usize) -> T) -> [T; LANES] {
    [value(0), value(1), value(2), value(3)]
}

pub type Quad = Packed<Four>;

/// A vector that holds half of a cache line.
pub trait Register<H = Four>: Vector {
    fn load(values: &H) -> Self;
    fn store(self) -> H;
    /// Lane l takes the value of lane l ⊕ `x`.
    fn shuffled(self, x: usize) -> Self;

    #[inline(always)]
    fn sum(self) -> f64
    where
        H: Into<Four>,
    {
        let [a, b, c, d] = self.store().into();
        (a + c) + (b + d)
    }
}

impl<H: Half> Register<H> for H {
    #[inline(always)]
    fn load(values: &H) -> Self {
        *values
    }

    #[inline(always)]
    fn store(self) -> H {
        self
    }

    #[inline(always)]
    fn shuffled(self, x: usize) -> Self {
        let mut moved = self;
        for lane in 0..1 << H::QUBITS {
            moved.set(lane, self.lane(lane ^ x));
        }
        moved
    }
}

impl<V: Register> Lanes<V> {
    #[inline(always)]
    pub fn store(self) -> Quad {
        Quad { re: self.re.store(), im: self.im.store() }
    }

    /// Adds `by` times the lanes of `other` at l ⊕ `X`, and times i if `IMAGINARY`.
    #[inline(always)]
    pub fn plus<const X: usize, const IMAGINARY: bool>(self, by: V, other: Self) -> Self {
        let other = Self { re: other.re.shuffled(X), im: other.im.shuffled(X) };
        self.plus_scaled::<IMAGINARY>(by, other)
    }

    /// The sum of the lanes.
    #[inline(always)]
    pub fn sum(self) -> Complex64 {
        Complex64::new(self.re.sum(), self.im.sum())
    }
}

impl Quad {
    #[inline(always)]
    pub fn new(numbers: [Complex64; LANES]) -> Self {
        Self { re: lanewise(|lane| numbers[lane].re), im: lanewise(|lane| numbers[lane].im) }
    }

    #[inline(always)]
    pub fn load<V: Register>(&self) -> Lanes<V> {
        Lanes { re: V::load(&self.re), im: V::load(&self.im) }
    }
}

impl Add for Quad {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        (self.load::<Four>() + other.load()).store()
    }
}

impl Mul for Quad {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        (self.load::<Four>() * other.load()).store()
    }
}

impl Neg for Quad {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self.load::<Four>().scaled(Four::splat(-1.0)).store()
    }
}
