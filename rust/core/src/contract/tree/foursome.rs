//! Four complex numbers abreast, so that a join can serve four pairs of tables with vector
//! instructions, however its indices are scattered.

use std::ops::{Add, Mul, Neg};

use num::complex::Complex64;

/// The real parts, and the imaginary ones.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Foursome([f64; 4], [f64; 4]);

/// `array::from_fn`, but sure to be inlined, and so built for the caller's instruction set.
#[inline(always)]
pub fn each<T>(lane: impl Fn(usize) -> T) -> [T; 4] {
    [lane(0), lane(1), lane(2), lane(3)]
}

impl Foursome {
    #[inline(always)]
    pub fn new(numbers: [Complex64; 4]) -> Self {
        Self(each(|k| numbers[k].re), each(|k| numbers[k].im))
    }

    /// Fills `foursomes` from the four tables that are at these `starts`.
    #[inline(always)]
    pub fn gather(foursomes: &mut [Self], room: &[Complex64], starts: [usize; 4]) {
        let tables = each(|k| &room[starts[k]..][..foursomes.len()]);
        for (at, foursome) in foursomes.iter_mut().enumerate() {
            *foursome = Self::new(each(|k| tables[k][at]));
        }
    }

    /// Adds the `foursomes` to up to four tables, which may be the same.
    #[inline(always)]
    pub fn scatter(foursomes: &[Self], room: &mut [Complex64], starts: &[usize]) {
        for (k, &start) in (0..4).zip(starts) {
            for (entry, Self(re, im)) in room[start..][..foursomes.len()].iter_mut().zip(foursomes)
            {
                (entry.re, entry.im) = (entry.re + re[k], entry.im + im[k]);
            }
        }
    }
}

impl Mul for Foursome {
    type Output = Self;
    #[inline(always)]
    fn mul(self, Self(c, d): Self) -> Self {
        let Self(a, b) = self;
        Self(each(|k| a[k] * c[k] - b[k] * d[k]), each(|k| a[k] * d[k] + b[k] * c[k]))
    }
}

impl Add for Foursome {
    type Output = Self;
    #[inline(always)]
    fn add(self, Self(re, im): Self) -> Self {
        Self(each(|k| self.0[k] + re[k]), each(|k| self.1[k] + im[k]))
    }
}

impl Neg for Foursome {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(each(|k| -self.0[k]), each(|k| -self.1[k]))
    }
}
