//! Complex floating point that cannot overflow or underflow.

use std::f64::consts::SQRT_2;
use std::ops::{Add, Mul};

use num::complex::Complex64;

/// `mantissa · 2^exponent`.
///
/// The factors of a wide circuit's amplitude pass 2^±1024 long before the amplitude does, and a
/// conditional probability is the ratio of two numbers that may both be below it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wide {
    mantissa: Complex64,
    exponent: i64,
}

/// 2^`exponent`, flushed to zero below the normal range and infinite above it.
#[inline]
pub fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent.clamp(-1023, 1024) + 1023) as u64) << 52)
}

impl Wide {
    /// 0, with an exponent so low that it never wins an alignment.
    pub const ZERO: Self = Self { mantissa: Complex64::ZERO, exponent: i64::MIN / 4 };
    /// 1.
    pub const ONE: Self = Self { mantissa: Complex64::ONE, exponent: 0 };

    /// `mantissa · 2^exponent`, rescaled so that the mantissa's larger part is in [1, 2).
    #[inline]
    pub fn new(mantissa: Complex64, exponent: i64) -> Self {
        let magnitude = mantissa.re.abs().to_bits().max(mantissa.im.abs().to_bits());
        let shift = (magnitude >> 52) as i64 - 1023;
        let exponent = if magnitude == 0 { Self::ZERO.exponent } else { exponent + shift };
        Self { mantissa: mantissa * power_of_two(-shift), exponent }
    }

    /// √2^`power`.
    pub fn sqrt2_to(power: i64) -> Self {
        Self::new(Complex64::from(if power & 1 == 1 { SQRT_2 } else { 1.0 }), power >> 1)
    }

    /// The mantissa and the power of two.
    pub fn parts(self) -> (Complex64, i64) {
        (self.mantissa, self.exponent)
    }

    /// The nearest ordinary complex number.
    #[inline]
    pub fn to_complex(self) -> Complex64 {
        // Two finite factors reach the subnormals, and never multiply a zero by infinity.
        let half = (self.exponent / 2).min(1023);
        self.mantissa * power_of_two(half) * power_of_two((self.exponent - half).min(1023))
    }

    /// Whether [`to_complex`](Self::to_complex) keeps every digit of the larger part.
    #[inline]
    pub fn is_in_range(self) -> bool {
        (-1022..=1023).contains(&self.exponent) || self.exponent == Self::ZERO.exponent
    }

    /// The squared modulus.
    pub fn norm_sqr(self) -> Self {
        Self::new(self.mantissa.norm_sqr().into(), 2 * self.exponent)
    }

    /// The real part, but at least zero: a probability without what rounding added to it.
    pub fn positive_part(self) -> Self {
        Self::new(self.mantissa.re.clamp(0.0, f64::INFINITY).into(), self.exponent)
    }

    /// `a / (a + b)` for two probabilities, which are read as their real parts but at least zero.
    /// It is `None` if both are zero.
    #[inline]
    pub fn share(a: Self, b: Self) -> Option<f64> {
        let (a, b, _) = Self::align(a, b);
        let (a, b) = (a.re.max(0.0), b.re.max(0.0));
        (a + b > 0.0).then(|| a / (a + b))
    }

    /// Both mantissas over one power of two, and that power.
    #[inline]
    pub fn align(a: Self, b: Self) -> (Complex64, Complex64, i64) {
        let exponent = a.exponent.max(b.exponent);
        let scaled = |x: Self| x.mantissa * power_of_two(x.exponent - exponent);
        (scaled(a), scaled(b), exponent)
    }
}

impl From<Complex64> for Wide {
    fn from(value: Complex64) -> Self {
        Self::new(value, 0)
    }
}

impl Add for Wide {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        let (a, b, exponent) = Self::align(self, other);
        Self::new(a + b, exponent)
    }
}

impl Mul for Wide {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn factors_may_leave_the_range_of_a_double() {
        let z = Complex64::new(0.75, -3.0);
        let tiny = Wide::from(z) * Wide::sqrt2_to(-9000);
        assert_eq!(tiny.to_complex(), Complex64::ZERO);
        assert_eq!(((tiny + Wide::ZERO + tiny) * Wide::sqrt2_to(9000)).to_complex(), 2.0 * z);
        assert_eq!((Wide::ZERO * Wide::ZERO * Wide::sqrt2_to(9000)).to_complex(), Complex64::ZERO);
    }

    #[test]
    fn conversion_reaches_both_ends_of_the_range() {
        assert_eq!(Wide::sqrt2_to(-2 * 1074).to_complex().re, f64::from_bits(1));
        assert_eq!(Wide::sqrt2_to(9000).to_complex(), Complex64::new(f64::INFINITY, 0.0));
    }

    #[test]
    fn a_share_survives_underflow() {
        assert_eq!(Wide::share(Wide::sqrt2_to(-8000), Wide::sqrt2_to(-7996)), Some(0.2));
        assert_eq!(Wide::share(Wide::ZERO, Wide::from(Complex64::from(-1e-30))), None);
    }
}
