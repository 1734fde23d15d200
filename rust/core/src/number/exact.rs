//! The ring that holds every Clifford+T amplitude.

use std::ops::{Add, Mul, Neg, Sub};

use num::complex::Complex64;
use num::{BigInt, Signed, ToPrimitive, Zero};

use super::Wide;

/// a₀ + a₁ω + a₂ω² + a₃ω³ for ω = e^(iπ/4).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Cyclotomic<T>(pub [T; 4]);

impl<T: Clone + Signed> Cyclotomic<T> {
    /// 1.
    pub fn one() -> Self {
        Self([T::one(), T::zero(), T::zero(), T::zero()])
    }

    /// The product with ω^`eighths`.
    pub fn rotated(mut self, eighths: u8) -> Self {
        let places = usize::from(eighths % 4);
        self.0.rotate_right(places);
        // ω⁴ = −1 negates what wraps around.
        let (wrapped, rest) = self.0.split_at_mut(places);
        for coefficient in if eighths % 8 < 4 { wrapped } else { rest } {
            *coefficient = -std::mem::replace(coefficient, T::zero());
        }
        self
    }

    fn zip(self, other: Self, operation: fn(T, T) -> T) -> Self {
        let ([a, b, c, d], [e, f, g, h]) = (self.0, other.0);
        Self([operation(a, e), operation(b, f), operation(c, g), operation(d, h)])
    }
}

impl<T: Clone + Signed> Add for Cyclotomic<T> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        self.zip(other, T::add)
    }
}

impl<T: Clone + Signed> Sub for Cyclotomic<T> {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.zip(other, T::sub)
    }
}

impl<T: Clone + Signed> Neg for Cyclotomic<T> {
    type Output = Self;
    fn neg(self) -> Self {
        Self(self.0.map(T::neg))
    }
}

/// An element of Z\[ω\] times a power of two. Its integers grow as needed and never wrap.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Exact {
    /// Not all even, unless all are zero and so is the exponent.
    integer: Cyclotomic<BigInt>,
    exponent: i64,
}

impl Exact {
    /// `integer · 2^exponent`.
    pub fn new(integer: Cyclotomic<impl Into<BigInt>>, exponent: i64) -> Self {
        let integer = integer.0.map(Into::<BigInt>::into);
        match integer.iter().filter_map(BigInt::trailing_zeros).min() {
            None => Self::default(),
            Some(twos) => Self {
                integer: Cyclotomic(integer.map(|coefficient| coefficient >> twos)),
                exponent: exponent + twos as i64,
            },
        }
    }

    /// √2^`power`.
    pub fn sqrt2_to(power: i64) -> Self {
        let integer = if power & 1 == 1 { [0, 1, 0, -1] } else { [1, 0, 0, 0] };
        Self::new(Cyclotomic(integer), power >> 1)
    }

    /// The product with ω^`eighths`.
    pub fn rotated(self, eighths: u8) -> Self {
        Self { integer: self.integer.rotated(eighths), ..self }
    }

    /// Whether the number is 0.
    pub fn is_zero(&self) -> bool {
        self.integer.0.iter().all(Zero::is_zero)
    }

    /// `([A, B, C, D], k)` such that the number is (A + B√2 + i(C + D√2))·2^k.
    pub fn in_sqrt2(&self) -> ([BigInt; 4], i64) {
        let [a0, a1, a2, a3] = &self.integer.0;
        let halves = Self::new(Cyclotomic([a0 * 2, a1 - a3, a2 * 2, a1 + a3]), self.exponent - 1);
        (halves.integer.0, halves.exponent)
    }

    /// The inverse of [`in_sqrt2`](Self::in_sqrt2), by √2 = ω − ω³ and i√2 = ω + ω³.
    pub fn from_sqrt2(coefficients: [impl Into<BigInt>; 4], exponent: i64) -> Self {
        let [a, b, c, d] = coefficients.map(Into::<BigInt>::into);
        Self::new(Cyclotomic([a, &b + &d, c, d - b]), exponent)
    }

    /// The nearest floating-point number, to a few units in the last place of each part.
    pub fn to_wide(&self) -> Wide {
        let ([a, b, c, d], exponent) = self.in_sqrt2();
        // A + B√2 can be as small as 1/|B|, so √2 is taken to twice the integers' length.
        let digits = 2 * [&a, &b, &c, &d].map(BigInt::bits).into_iter().fold(0, u64::max) + 64;
        let sqrt2 = (BigInt::from(2) << (2 * digits)).sqrt();
        let part = |integer: BigInt, surd: BigInt, unit: Complex64| {
            let scaled = (integer << digits) + surd * &sqrt2;
            let dropped = scaled.bits().saturating_sub(64);
            let leading = (scaled >> dropped).to_f64().expect("64 bits are within range");
            Wide::new(unit * leading, exponent + dropped as i64 - digits as i64)
        };
        part(a, b, Complex64::ONE) + part(c, d, Complex64::I)
    }
}

impl Add for Exact {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other } else { self };
        }
        let exponent = self.exponent.min(other.exponent);
        let aligned = |x: Self| Cyclotomic(x.integer.0.map(|c| c << (x.exponent - exponent)));
        Self::new(aligned(self) + aligned(other), exponent)
    }
}

impl Sub for Exact {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + Self { integer: -other.integer, ..other }
    }
}

impl Mul for Exact {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let mut product = Cyclotomic::<BigInt>::default();
        for (power, coefficient) in (0..).zip(&other.integer.0).filter(|(_, c)| !c.is_zero()) {
            let scaled = Cyclotomic(self.integer.0.each_ref().map(|c| c * coefficient));
            product = product + scaled.rotated(power);
        }
        Self::new(product, self.exponent + other.exponent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::phase::EIGHTH_ROOTS;
    use crate::testing::{assert_close, seeded};
    use rand::Rng;

    #[test]
    fn arithmetic_matches_complex_numbers() {
        for mut rng in seeded(100) {
            let mut draw = || {
                let integers = [(); 4].map(|()| rng.random_range(-9i32..9));
                let exponent = rng.random_range(-3..3);
                let terms = integers.iter().zip(EIGHTH_ROOTS).map(|(&c, root)| root * f64::from(c));
                let value = terms.sum::<Complex64>() * 2f64.powi(exponent);
                (Exact::new(Cyclotomic(integers), exponent.into()), value)
            };
            let ((a, x), (b, y)) = (draw(), draw());
            assert_eq!(Exact::from_sqrt2(a.in_sqrt2().0, a.in_sqrt2().1), a);
            assert_close((a.clone() + b.clone()).to_wide().to_complex(), x + y);
            assert_close((a.clone() * b).to_wide().to_complex(), x * y);
            for (eighths, root) in (0..).zip(EIGHTH_ROOTS) {
                assert_close(a.clone().rotated(eighths).to_wide().to_complex(), x * root);
            }
        }
    }

    #[test]
    fn huge_integers_that_nearly_cancel_convert_accurately() {
        let silver = Exact::new(Cyclotomic([-1, 1, 0, -1]), 0);
        let power = (0..300).fold(Exact::sqrt2_to(0), |power, _| power * silver.clone());
        let expected = (2f64.sqrt() - 1.0).powi(300);
        assert_close(power.to_wide().to_complex() / expected, Complex64::ONE);
    }
}
