//! Angles modulo 2π, in fixed point.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_4, TAU};
use std::fmt;
use std::ops::{Add, AddAssign, Neg, Sub, SubAssign};

use num::Rational64;
use num::complex::Complex64;

/// An angle, as a fraction of a turn over 2^64.
///
/// Sums wrap and never round, so multiples of π/4 stay exact and opposite angles cancel. The
/// lowest four bits are always zero, which lets an angle pass through quizx's 64-bit rationals
/// unchanged. One step is 5.4e-18 radians.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Phase(u64);

/// Bits below a multiple of π/4.
const EIGHTH: u32 = 61;
/// Low bits that are always zero.
const UNUSED: u32 = 4;
/// Steps in a half turn.
const HALF_TURN: i64 = 1 << (63 - UNUSED);

impl Phase {
    /// No rotation.
    pub const ZERO: Self = Self(0);
    /// π/4.
    pub const T: Self = Self::eighths(1);
    /// π/2.
    pub const S: Self = Self::eighths(2);
    /// π.
    pub const PI: Self = Self::eighths(4);
    /// The furthest, in radians, that a rounded decimal may be from the multiple of π/4 that it
    /// stands for.
    pub const TOLERANCE: f64 = 1e-9;
    /// What the rounding of a few `f64` angles can add up to, in radians.
    pub const ROUNDING: f64 = 2e-15;

    /// `k` eighths of a turn: kπ/4.
    pub const fn eighths(k: i64) -> Self {
        Self((k as u64) << EIGHTH)
    }

    /// The angle nearest to `radians`, which must be finite. Opposite angles give opposite phases.
    pub fn from_radians(radians: f64) -> Self {
        // Dividing a large angle by 2π loses its low digits; the sine and cosine keep them.
        let reduced =
            if radians.abs() > 8.0 * TAU { radians.sin().atan2(radians.cos()) } else { radians };
        Self::from_half_turns(reduced / (TAU / 2.0))
    }

    /// The angle that someone who wrote `radians` means: a multiple of π/4 if the number is one but
    /// for rounding, be it a double's or a decimal's such as 0.7853981634, and otherwise itself.
    #[doc(hidden)]
    pub fn from_written(radians: f64) -> Self {
        let phase = Self::from_radians(radians);
        phase.snapped(forgiven(radians, phase))
    }

    /// The angle nearest to π times `half_turns`, which must be finite.
    pub fn from_half_turns(half_turns: f64) -> Self {
        let steps = (half_turns % 2.0 * HALF_TURN as f64).round() as i64;
        Self((steps as u64) << UNUSED)
    }

    /// The nearest multiple of π/4 if it is within `tolerance` radians, otherwise this angle.
    pub fn snapped(self, tolerance: f64) -> Self {
        let (nearest, rest) = self.split();
        if rest.radians().abs() <= tolerance { Self::eighths(nearest.into()) } else { self }
    }

    /// The nearest multiple of π/4, in eighths of a turn, and what is left over.
    pub fn split(self) -> (u8, Self) {
        let nearest = (self.0.wrapping_add(1 << (EIGHTH - 1)) >> EIGHTH) as u8;
        (nearest, self - Self::eighths(nearest.into()))
    }

    /// The angle in [−π, π).
    pub fn radians(self) -> f64 {
        self.0 as i64 as f64 * (FRAC_PI_4 / (1u64 << EIGHTH) as f64)
    }

    /// The angle over π, exactly, in [−1, 1).
    pub fn half_turns(self) -> Rational64 {
        Rational64::new(self.0 as i64 >> UNUSED, HALF_TURN)
    }

    /// k in 0..8 if the angle is kπ/4.
    pub fn as_eighths(self) -> Option<u8> {
        (self.0 << 3 == 0).then_some((self.0 >> EIGHTH) as u8)
    }

    /// Whether the angle is 0 or π.
    pub fn is_pauli(self) -> bool {
        self.0 << 1 == 0
    }

    /// Whether the angle is a multiple of π/2.
    pub fn is_clifford(self) -> bool {
        self.0 << 2 == 0
    }

    /// Whether the angle is an odd multiple of π/4.
    pub fn is_t(self) -> bool {
        self.0 << 2 == 1 << 63
    }

    /// This angle if `bit` is set, otherwise zero.
    pub fn times(self, bit: bool) -> Self {
        if bit { self } else { Self::ZERO }
    }

    /// e^(i·angle). Multiples of π/2 come out exactly.
    pub fn exp(self) -> Complex64 {
        let (nearest, rest) = self.split();
        let root = EIGHTH_ROOTS[usize::from(nearest)];
        if rest == Self::ZERO { root } else { root * Complex64::cis(rest.radians()) }
    }

    /// The fraction of a turn, over 2^64.
    pub fn to_bits(self) -> u64 {
        self.0
    }

    /// The inverse of [`to_bits`](Self::to_bits).
    pub fn from_bits(bits: u64) -> Self {
        Self(bits >> UNUSED << UNUSED)
    }
}

/// How far rounding alone can have taken `radians`, whose phase is given, from a multiple of π/4.
pub(crate) fn forgiven(radians: f64, phase: Phase) -> f64 {
    /// What a transpiler's arithmetic leaves on an angle of a turn or so.
    const DRIFT: f64 = 1e-13;
    let miss = phase.split().1.radians().abs();
    if radians.abs() < FRAC_PI_4 / 2.0 {
        return Phase::ROUNDING;
    } else if miss <= DRIFT || miss > Phase::TOLERANCE {
        return DRIFT;
    }
    // The shortest text of a double is the decimal that was typed, which may have been halved since.
    let is_rounded = |scale: f64| {
        let text = (radians * scale).to_string();
        let decimals = text.split_once('.').map_or(0, |(_, digits)| digits.len());
        miss * scale < 0.1f64.powi(decimals as i32) + radians.abs() * scale * f64::EPSILON
    };
    if [1.0, 2.0, 4.0].into_iter().any(is_rounded) { Phase::TOLERANCE } else { DRIFT }
}

/// ω^k for ω = e^(iπ/4).
pub const EIGHTH_ROOTS: [Complex64; 8] = {
    const H: f64 = FRAC_1_SQRT_2;
    const fn z(re: f64, im: f64) -> Complex64 {
        Complex64::new(re, im)
    }
    [z(1., 0.), z(H, H), z(0., 1.), z(-H, H), z(-1., 0.), z(-H, -H), z(0., -1.), z(H, -H)]
};

impl Add for Phase {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }
}

impl Sub for Phase {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Neg for Phase {
    type Output = Self;
    fn neg(self) -> Self {
        Self(self.0.wrapping_neg())
    }
}

impl AddAssign for Phase {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Phase {
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl From<Phase> for quizx::phase::Phase {
    fn from(phase: Phase) -> Self {
        Self::new(phase.half_turns())
    }
}

impl From<quizx::phase::Phase> for Phase {
    fn from(phase: quizx::phase::Phase) -> Self {
        let ratio = phase.to_rational();
        let steps = i128::from(*ratio.numer()) * i128::from(HALF_TURN) / i128::from(*ratio.denom());
        Self((steps as u64) << UNUSED)
    }
}

impl fmt::Display for Phase {
    /// A fraction of π where a short one is exact, otherwise radians.
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let ratio = if *self == Self::PI { Rational64::ONE } else { self.half_turns() };
        match *ratio.numer() {
            _ if *ratio.denom() > 1024 => return write!(f, "{:.4}", self.radians()),
            0 => return f.write_str("0"),
            1 => f.write_str("π")?,
            -1 => f.write_str("-π")?,
            numerator => write!(f, "{numerator}π")?,
        }
        if ratio.is_integer() { Ok(()) } else { write!(f, "/{}", ratio.denom()) }
    }
}

impl fmt::Debug for Phase {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::PI;

    #[test]
    fn exp_matches_the_standard_library_at_any_size() {
        for radians in [0.0, 1e-12, 0.3, -2.9, PI, 7.0, -40.0, 1e6, 1e15] {
            let error = Phase::from_radians(radians).exp() - Complex64::cis(radians);
            assert!(error.norm() < 1e-14, "{radians}");
        }
    }

    #[test]
    fn opposite_angles_cancel_exactly() {
        for radians in [1e-7, 0.1, 2.5, 123.456] {
            assert_eq!(Phase::from_radians(radians) + Phase::from_radians(-radians), Phase::ZERO);
        }
    }

    #[test]
    fn only_near_multiples_snap() {
        let snap = |radians| Phase::from_radians(radians).snapped(Phase::TOLERANCE).as_eighths();
        assert_eq!(snap(-PI / 4.0 + 9e-10), Some(7));
        assert_eq!(snap(-9e-10), Some(0));
        assert_eq!(snap(PI / 4.0 + 2e-9), None);
    }

    #[test]
    #[allow(clippy::approx_constant, reason = "rounded constants are the subject")]
    fn only_rounding_is_forgiven() {
        let eighths = |radians| Phase::from_written(radians).as_eighths();
        assert_eq!(eighths(0.7853981634), Some(1));
        assert_eq!(eighths(-3.141592653), Some(4));
        assert_eq!(eighths(3.141592654 / 4.0), Some(1));
        assert_eq!(eighths(1.5707963267948957), Some(2));
        assert_eq!(eighths(4.4e-16), Some(0));
        for meant in [9e-10, 1e-14, PI / 4.0 + 9e-10, 2.0 * PI - 1e-12, 0.7853981639, 0.78539816] {
            assert_eq!(eighths(meant), None, "{meant}");
        }
    }

    #[test]
    fn quizx_keeps_every_bit() {
        for phase in [Phase::PI, -Phase::T, Phase::from_radians(1e-11), Phase::from_radians(-3.1)] {
            assert_eq!(Phase::from(quizx::phase::Phase::from(phase)), phase);
        }
    }
}
