//! Numbers that know how much rounding they have been through, at any precision.
//!
//! Each operation adds an independent error of one unit in its last place, and variances add. A
//! strict bound would double at every Hadamard gate, and so call for thousands of bits where 53 are
//! plenty. What matters is kept all the same: a small term that a large one has swallowed leaves
//! that one's error behind, even after the large one has cancelled.

use std::ops::{Add, Mul, Neg, Sub};

use num::complex::Complex64;
use num::{BigInt, Complex, ToPrimitive, Zero};

use super::{Arithmetic, Wide};
use crate::phase::Phase;

/// An error is taken to be at most this many standard deviations. Errors that come of one rounded
/// constant are not independent, and may add up in step.
const DEVIATIONS: f64 = 1024.0;

/// A value, and the variance of its error.
#[derive(Clone, Debug)]
pub struct Tracked<T> {
    value: T,
    variance: Wide,
}

/// A floating-point complex number.
pub trait Float: Clone + Send + Sync + 'static + Add<Output = Self> + Mul<Output = Self> {
    fn negated(self) -> Self;
    fn to_wide(&self) -> Wide;
    /// The bits of its larger part.
    fn precision(&self) -> u64;
}

/// `mantissa · 2^exponent`, rounded to so many bits.
#[derive(Clone, Debug)]
pub struct BigFloat {
    mantissa: Complex<BigInt>,
    exponent: i64,
    precision: u64,
}

/// Tracked double precision.
#[derive(Clone, Copy)]
pub struct TrackedDoubles;

/// Tracked [`BigFloat`]s of one precision. It holds e^(2πi/2^k) for each k from 1 to 64.
pub struct TrackedBig(Vec<BigFloat>);

impl<T: Float> Tracked<T> {
    /// The result of an operation, whose operands have passed on this `variance`.
    fn rounded(value: T, variance: Wide) -> Self {
        let unit = Wide::sqrt2_to(4 - 4 * value.precision() as i64);
        Self { variance: variance + value.to_wide().norm_sqr() * unit, value }
    }

    /// The nearest double, and the bits by which it falls short of a relative error of `rtol`.
    pub fn judged(&self, rtol: f64) -> (Wide, f64) {
        let value = self.value.to_wide();
        let log = |x: Wide| x.parts().0.re.log2() + x.parts().1 as f64;
        if self.variance.parts().0.is_zero() {
            return (value, 0.0);
        }
        (value, (log(self.variance) - log(value.norm_sqr())) / 2.0 + (DEVIATIONS / rtol).log2())
    }
}

impl<T: Float> Add for Tracked<T> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::rounded(self.value + other.value, self.variance + other.variance)
    }
}

impl<T: Float> Sub for Tracked<T> {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::rounded(self.value + other.value.negated(), self.variance + other.variance)
    }
}

impl<T: Float> Neg for Tracked<T> {
    type Output = Self;
    fn neg(self) -> Self {
        Self { value: self.value.negated(), ..self }
    }
}

impl<T: Float> Mul for Tracked<T> {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let (a, b) = (self.value.to_wide().norm_sqr(), other.value.to_wide().norm_sqr());
        let variance = self.variance * (b + other.variance) + other.variance * a;
        Self::rounded(self.value * other.value, variance)
    }
}

impl Float for Wide {
    fn negated(self) -> Self {
        Self::new(-self.parts().0, self.parts().1)
    }

    fn to_wide(&self) -> Wide {
        *self
    }

    fn precision(&self) -> u64 {
        53
    }
}

impl BigFloat {
    fn new(mantissa: Complex<BigInt>, exponent: i64, precision: u64) -> Self {
        let mut number = Self { mantissa, exponent, precision };
        if number.bits() > precision {
            number = number.at_exponent(exponent + (number.bits() - precision) as i64);
        }
        number
    }

    fn bits(&self) -> u64 {
        self.mantissa.re.bits().max(self.mantissa.im.bits())
    }

    fn at_exponent(&self, exponent: i64) -> Self {
        let shift = self.exponent - exponent;
        let shifted = |part: &BigInt| if shift >= 0 { part << shift } else { part >> -shift };
        let mantissa = Complex::new(shifted(&self.mantissa.re), shifted(&self.mantissa.im));
        Self { mantissa, exponent, precision: self.precision }
    }

    /// The exponent of its leading bit.
    fn top(&self) -> i64 {
        self.exponent + self.bits() as i64
    }
}

impl Add for BigFloat {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        if self.bits() == 0 || other.bits() == 0 {
            return if self.bits() == 0 { other } else { self };
        }
        // The larger is kept whole, so this rounds only where little can cancel.
        let exponent = self.top().max(other.top()) - 2 * self.precision as i64;
        let exponent = exponent.max(self.exponent.min(other.exponent));
        let sum = self.at_exponent(exponent).mantissa + other.at_exponent(exponent).mantissa;
        Self::new(sum, exponent, self.precision)
    }
}

impl Mul for BigFloat {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self::new(&self.mantissa * &other.mantissa, self.exponent + other.exponent, self.precision)
    }
}

impl Float for BigFloat {
    fn negated(self) -> Self {
        Self { mantissa: -self.mantissa, ..self }
    }

    fn to_wide(&self) -> Wide {
        let Self { mantissa, exponent, .. } = self.at_exponent(self.top() - 62);
        let part = |part: BigInt| part.to_i64().expect("it has 62 bits") as f64;
        Wide::new(Complex64::new(part(mantissa.re), part(mantissa.im)), exponent)
    }

    fn precision(&self) -> u64 {
        self.precision
    }
}

impl TrackedBig {
    /// The bits that the roots have to spare, since a constant is a product of many.
    const GUARD_BITS: u64 = 16;

    /// The roots come from −1 and i, by cos(θ/2) = √((1 + cos θ)/2) and sin(θ/2) = sin θ / 2cos(θ/2).
    pub fn new(precision: u64) -> Self {
        let bits = precision + Self::GUARD_BITS;
        let one = BigInt::from(1) << bits;
        let halved = |root: &Complex<BigInt>| {
            let cos = ((&one + &root.re) << (bits - 1)).sqrt();
            Some(Complex::new(cos.clone(), (&root.im << (bits - 1)) / cos))
        };
        let roots = std::iter::successors(Some(Complex::new(BigInt::ZERO, one.clone())), halved);
        let roots = [Complex::from(-&one)].into_iter().chain(roots).take(64);
        Self(roots.map(|root| BigFloat::new(root, -(bits as i64), bits + 1)).collect())
    }

    fn precision(&self) -> u64 {
        self.0[0].precision - 1 - Self::GUARD_BITS
    }
}

/// What [`TrackedDoubles`] and [`TrackedBig`] differ in.
pub trait Tracking: Copy + Send + Sync {
    type Value: Float;

    /// √2^`sqrt2` · e^(i·`phase`), to within a unit in its last place.
    fn value(self, sqrt2: i64, phase: Phase) -> Self::Value;
}

impl Tracking for TrackedDoubles {
    type Value = Wide;

    fn value(self, sqrt2: i64, phase: Phase) -> Wide {
        Wide::sqrt2_to(sqrt2) * phase.exp().into()
    }
}

impl Tracking for &TrackedBig {
    type Value = BigFloat;

    fn value(self, sqrt2: i64, phase: Phase) -> BigFloat {
        // √2 = (1 + i)·e^(−iπ/4)
        let (is_odd, precision) = (sqrt2 & 1 == 1, self.0[0].precision);
        let start = Complex::new(BigInt::from(1), BigInt::from(u8::from(is_odd)));
        let turn = (phase - Phase::T.times(is_odd)).to_bits();
        let roots = self.0.iter().zip((0..64).rev()).filter(|root| turn >> root.1 & 1 == 1);
        let all = roots
            .fold(BigFloat::new(start, sqrt2 >> 1, precision), |all, root| all * root.0.clone());
        BigFloat::new(all.mantissa, all.exponent, self.precision())
    }
}

impl<T: Tracking> Arithmetic for T {
    type Number = Tracked<T::Value>;
    type Turn = Self::Number;

    fn zero(self) -> Self::Number {
        let one = self.value(0, Phase::ZERO);
        Tracked { value: one.clone() + one.negated(), variance: Wide::ZERO }
    }

    fn constant(self, sqrt2: i64, phase: Phase) -> Self::Number {
        Tracked::rounded(self.value(sqrt2, phase), Wide::ZERO)
    }

    fn turns(self, sqrt2: i64, phase: Phase) -> [Self::Turn; 7] {
        std::array::from_fn(|quarters| {
            self.constant(sqrt2, phase + Phase::eighths(2 * quarters as i64))
        })
    }

    fn turned(number: &Self::Number, turn: &Self::Turn) -> Self::Number {
        number.clone() * turn.clone()
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::testing::{assert_close, seeded};

    #[test]
    fn wide_constants_match_doubles_and_multiply_to_their_last_bit() {
        let big = &TrackedBig::new(300);
        for mut rng in seeded(50) {
            let [a, b] = [(); 2].map(|()| Phase::from_bits(rng.random()));
            let sqrt2 = rng.random_range(-9..9);
            let expected = Complex64::from_polar(2f64.powf(sqrt2 as f64 / 2.0), a.radians());
            assert_close(big.value(sqrt2, a).to_wide().to_complex(), expected);
            let product = big.value(sqrt2, a) * big.value(-sqrt2, b);
            assert!((product + big.value(0, a + b).negated()).to_wide().parts().1 < -295);
        }
    }

    #[test]
    fn a_swallowed_term_is_missed_until_there_are_bits_for_it() {
        fn shortfall(arithmetic: impl Tracking) -> (Wide, f64) {
            let [large, small, tiny] =
                [0, -200, -300].map(|sqrt2| arithmetic.constant(sqrt2, Phase::T));
            (large.clone() + small - large + tiny).judged(1e-6)
        }
        assert!(shortfall(TrackedDoubles).1 > 50.0);
        let (value, missing) = shortfall(&TrackedBig::new(160));
        assert!(missing < 0.0);
        assert_close(value.to_complex() * 2f64.powi(100), Phase::T.exp());
    }
}
