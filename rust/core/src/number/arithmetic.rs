//! The kinds of number that one evaluator can work in.

use std::ops::{Add, Mul, Sub};

use num::Float;
use num::complex::{Complex, Complex32, Complex64};

use super::{Exact, Wide};
use crate::phase::Phase;

/// A way to hold complex numbers.
pub trait Arithmetic: Copy + Send + Sync {
    type Number: Clone
        + Send
        + Sync
        + 'static
        + Add<Output = Self::Number>
        + Sub<Output = Self::Number>
        + Mul<Output = Self::Number>;

    /// A constant, in the form that is quickest to multiply by.
    type Turn: Sync;

    fn zero(self) -> Self::Number;

    /// √2^`sqrt2` · e^(i·`phase`).
    fn constant(self, sqrt2: i64, phase: Phase) -> Self::Number;

    /// 1 ± e^(i·`phase`).
    fn one_plus_minus(self, phase: Phase) -> [Self::Number; 2] {
        let [one, rotor] = [Phase::ZERO, phase].map(|phase| self.constant(0, phase));
        [one.clone() + rotor.clone(), one - rotor]
    }

    /// A [`constant`](Self::constant) times i^k, for each k up to 6.
    fn turns(self, sqrt2: i64, phase: Phase) -> [Self::Turn; 7];

    fn turned(number: &Self::Number, turn: &Self::Turn) -> Self::Number;

    /// These doubles as its own numbers, unless those are exact or carry errors.
    fn of_doubles(self, _numbers: Vec<Complex64>) -> Option<Vec<Self::Number>> {
        None
    }

    /// About log₂ of the largest of these, where the range is so small that tables must be rescaled.
    fn magnitude(self, _numbers: &[Self::Number]) -> Option<i64> {
        None
    }
}

/// Double precision.
#[derive(Clone, Copy)]
pub struct Doubles;

/// Single precision, with each constant found as a double and then rounded.
#[derive(Clone, Copy)]
pub struct Singles;

/// The arithmetics of the machine's own numbers.
pub trait Floats: Arithmetic {
    fn widened(number: &Self::Number) -> Complex64;
}

/// No rounding. Every phase must be a multiple of π/4.
#[derive(Clone, Copy)]
pub struct Exactly;

impl Arithmetic for Doubles {
    type Number = Complex64;
    /// The factors of a number's parts, and of its parts the other way round.
    type Turn = [[f64; 2]; 2];

    fn zero(self) -> Complex64 {
        Complex64::ZERO
    }

    fn constant(self, sqrt2: i64, phase: Phase) -> Complex64 {
        phase.exp() * Wide::sqrt2_to(sqrt2).to_complex().re
    }

    fn turns(self, sqrt2: i64, phase: Phase) -> [Self::Turn; 7] {
        let Complex64 { re, im } = self.constant(sqrt2, phase);
        let turn = |re: f64, im: f64| [[re, re], [-im, im]];
        let [a, b, c, d] = [turn(re, im), turn(-im, re), turn(-re, -im), turn(im, -re)];
        [a, b, c, d, a, b, c]
    }

    #[inline(always)]
    fn turned(z: &Complex64, turn: &Self::Turn) -> Complex64 {
        turned(z, turn)
    }

    fn of_doubles(self, numbers: Vec<Complex64>) -> Option<Vec<Complex64>> {
        Some(numbers)
    }

    #[inline(always)]
    fn magnitude(self, numbers: &[Complex64]) -> Option<i64> {
        magnitude(numbers)
    }
}

impl Floats for Doubles {
    fn widened(z: &Complex64) -> Complex64 {
        *z
    }
}

impl Arithmetic for Singles {
    type Number = Complex32;
    type Turn = [[f32; 2]; 2];

    fn zero(self) -> Complex32 {
        Complex32::ZERO
    }

    fn constant(self, sqrt2: i64, phase: Phase) -> Complex32 {
        narrowed(Doubles.constant(sqrt2, phase))
    }

    fn one_plus_minus(self, phase: Phase) -> [Complex32; 2] {
        Doubles.one_plus_minus(phase).map(narrowed)
    }

    fn turns(self, sqrt2: i64, phase: Phase) -> [Self::Turn; 7] {
        Doubles.turns(sqrt2, phase).map(|turn| turn.map(|pair| pair.map(|part| part as f32)))
    }

    #[inline(always)]
    fn turned(z: &Complex32, turn: &Self::Turn) -> Complex32 {
        turned(z, turn)
    }

    fn of_doubles(self, numbers: Vec<Complex64>) -> Option<Vec<Complex32>> {
        Some(numbers.into_iter().map(narrowed).collect())
    }

    /// A join is multiplied by 2^−(m + m′) for its operands' magnitudes, and a single ends at 2^127.
    #[inline(always)]
    fn magnitude(self, numbers: &[Complex32]) -> Option<i64> {
        magnitude(numbers).map(|found| found.max(-60))
    }
}

impl Floats for Singles {
    fn widened(z: &Complex32) -> Complex64 {
        Complex64::new(z.re.into(), z.im.into())
    }
}

fn narrowed(z: Complex64) -> Complex32 {
    Complex32::new(z.re as f32, z.im as f32)
}

#[inline(always)]
fn turned<T: Float>(z: &Complex<T>, [straight, crossed]: &[[T; 2]; 2]) -> Complex<T> {
    Complex::new(z.re * straight[0] + z.im * crossed[0], z.im * straight[1] + z.re * crossed[1])
}

#[inline(always)]
fn magnitude<T: Float + Into<f64>>(numbers: &[Complex<T>]) -> Option<i64> {
    let larger = |most: T, x: T| if x.abs() > most { x.abs() } else { most };
    let (fours, rest) = numbers.as_chunks::<4>();
    let lanes = fours.iter().fold([T::zero(); 8], |most, four| {
        std::array::from_fn(|at| larger(most[at], [four[at / 2].re, four[at / 2].im][at % 2]))
    });
    let most: f64 =
        rest.iter().flat_map(|z| [z.re, z.im]).chain(lanes).fold(T::zero(), larger).into();
    most.is_normal().then(|| (most.to_bits() >> 52) as i64 - 1023)
}

impl Arithmetic for Exactly {
    type Number = Exact;
    /// A power of √2, and one of ω.
    type Turn = (i64, u8);

    fn zero(self) -> Exact {
        Exact::default()
    }

    fn constant(self, sqrt2: i64, phase: Phase) -> Exact {
        Exact::sqrt2_to(sqrt2).rotated(phase.as_eighths().expect("the caller checked the angles"))
    }

    fn turns(self, sqrt2: i64, phase: Phase) -> [Self::Turn; 7] {
        std::array::from_fn(|quarters| (sqrt2, phase.split().0 + 2 * quarters as u8))
    }

    fn turned(number: &Exact, &(sqrt2, eighths): &Self::Turn) -> Exact {
        let rotated = number.clone().rotated(eighths);
        if sqrt2 == 0 { rotated } else { rotated * Exact::sqrt2_to(sqrt2) }
    }
}
