//! Complex numbers side by side, with their real parts in one vector and their imaginary parts in
//! another, so that arithmetic needs no shuffles.
//!
//! [`Lanes`] is that over any [`Vector`]: a plain array, or a register. In memory they are
//! [`Packed`] into cache lines: a [`Quad`] of doubles, or eight singles. A [`Line`] is such a line in
//! registers.

#[cfg(target_arch = "x86_64")]
pub mod avx2;
#[cfg(target_arch = "x86_64")]
pub mod avx512;
mod line;
mod quad;

use std::ops::{Add, Mul, Sub};

use num::complex::Complex64;

pub(crate) use line::widest;
pub use line::{Eight, Half, Line, Packed};
pub use quad::{Four, LANE_QUBITS, LANES, Quad, Register, lanewise};

/// Real numbers side by side.
pub trait Vector: Copy {
    fn splat(value: f64) -> Self;
    fn times(self, other: Self) -> Self;
    /// `self` + `a`·`b`, or `self` − `a`·`b` if `NEGATED`.
    fn plus<const NEGATED: bool>(self, a: Self, b: Self) -> Self;
}

macro_rules! arrays {
    ($real:ty) => {
        impl<const L: usize> Vector for [$real; L] {
            #[inline(always)]
            fn splat(value: f64) -> Self {
                [value as $real; L]
            }

            #[inline(always)]
            fn times(mut self, other: Self) -> Self {
                for lane in 0..L {
                    self[lane] *= other[lane];
                }
                self
            }

            #[inline(always)]
            fn plus<const NEGATED: bool>(mut self, a: Self, b: Self) -> Self {
                for lane in 0..L {
                    let product = a[lane] * b[lane];
                    self[lane] = if NEGATED { self[lane] - product } else { self[lane] + product };
                }
                self
            }
        }
    };
}
arrays!(f64);
arrays!(f32);

/// A complex number in each lane of a vector.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Lanes<V> {
    pub re: V,
    pub im: V,
}

impl<V: Vector> Lanes<V> {
    #[inline(always)]
    pub fn splat(value: Complex64) -> Self {
        Self { re: V::splat(value.re), im: V::splat(value.im) }
    }

    #[inline(always)]
    pub fn scaled(self, by: V) -> Self {
        Self { re: self.re.times(by), im: self.im.times(by) }
    }

    /// Adds `by` times `other`, and times i if `IMAGINARY`.
    #[inline(always)]
    pub fn plus_scaled<const IMAGINARY: bool>(self, by: V, Self { re, im }: Self) -> Self {
        match IMAGINARY {
            true => Self { re: self.re.plus::<true>(by, im), im: self.im.plus::<false>(by, re) },
            false => Self { re: self.re.plus::<false>(by, re), im: self.im.plus::<false>(by, im) },
        }
    }

    /// Adds `by` times `other`, lane by lane.
    #[inline(always)]
    pub fn plus_product(self, by: Self, other: Self) -> Self {
        self.plus_scaled::<false>(by.re, other).plus_scaled::<true>(by.im, other)
    }

    /// Adds the squares of the parts of `other`.
    #[inline(always)]
    pub fn plus_squares(self, Self { re, im }: Self) -> Self {
        Self { re: self.re.plus::<false>(re, re), im: self.im.plus::<false>(im, im) }
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { im: self.im.times(V::splat(-1.0)), ..self }
    }

    /// The sum of the two parts, lane by lane.
    #[inline(always)]
    pub fn total(self) -> V {
        self.re.plus::<false>(V::splat(1.0), self.im)
    }
}

impl<V: Vector> Add for Lanes<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.plus_scaled::<false>(V::splat(1.0), other)
    }
}

impl<V: Vector> Sub for Lanes<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.plus_scaled::<false>(V::splat(-1.0), other)
    }
}

impl<V: Vector> Mul for Lanes<V> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self.scaled(other.re).plus_scaled::<true>(other.im, self)
    }
}

/// Calls a kernel that is generic over [`Register`] with the best one for a path.
macro_rules! vectorised {
    ($path:expr, $kernel:ident($($argument:expr),*)) => {
        match $path {
            #[cfg(target_arch = "x86_64")]
            path if path.has_avx2() => path.run_avx2(
                #[inline(always)]
                || $kernel::<$crate::lanes::avx2::Avx2>($($argument),*),
            ),
            _ => $kernel::<$crate::lanes::Four>($($argument),*),
        }
    };
}
pub(crate) use vectorised;
