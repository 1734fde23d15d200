//! The scalar that a rewrite leaves in front of a diagram.

use num::complex::Complex64;

use crate::bits::{Bits, Parity};
use crate::number::Wide;
use crate::phase::Phase;

/// A parametric factor that is zero or a power of ω = e^(iπ/4). Each `B` is an XOR of parameters.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Subterm<B> {
    /// ω^(k·a), for k in 1..8.
    Phase(u8, B),
    /// (−1)^(a·b).
    Sign(B, B),
    /// 1 if a has this value, otherwise 0.
    Guard(B, bool),
}

impl<B: Bits> Subterm<B> {
    /// The power of ω under an assignment, or `None` for zero.
    pub fn eighths(&self, row: &[u64]) -> Option<u8> {
        match self {
            Self::Phase(k, a) => Some(k * u8::from(a.dot(row))),
            Self::Sign(a, b) => Some(4 * u8::from(a.dot(row) && b.dot(row))),
            Self::Guard(a, value) => (a.dot(row) == *value).then_some(0),
        }
    }
}

/// √2^`sqrt2` · e^(i·`phase`) · Π `subterms`, or zero.
///
/// The power of √2 is an integer of its own because it passes the range of an `f64` within a few
/// thousand gates.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Factor<B> {
    /// The power of √2.
    pub sqrt2: i64,
    /// The constant phase.
    pub phase: Phase,
    /// The part that depends on the parameters.
    pub subterms: Vec<Subterm<B>>,
    /// Whether the factor vanishes for every assignment, whatever the other fields say.
    pub is_zero: bool,
}

/// How many of the latest subterms a new one tries to merge with. Looking at all of them would make
/// a long reduction quadratic.
const MERGE_WINDOW: usize = 16;

impl<B: Bits> Factor<B> {
    /// Multiplies by √2^`sqrt2` · e^(i·`phase`).
    pub fn scale(&mut self, sqrt2: i64, phase: Phase) {
        self.sqrt2 += sqrt2;
        self.phase += phase;
    }

    /// Multiplies by e^(i·`angle`·a). Unless a is constant, the angle must be a multiple of π/4.
    pub fn mul_phase(&mut self, angle: Phase, a: &Parity<B>) {
        self.phase += angle.times(a.constant);
        if a.mask.is_empty() {
            return;
        }
        let angle = if a.constant { -angle } else { angle };
        let mut eighths = angle.as_eighths().expect("a parametric phase is a multiple of π/4");
        let same = |subterm: &Subterm<B>| matches!(subterm, Subterm::Phase(_, b) if *b == a.mask);
        if let Some(Subterm::Phase(earlier, _)) = self.take_recent(same) {
            eighths = (eighths + earlier) % 8;
        }
        if eighths != 0 {
            self.subterms.push(Subterm::Phase(eighths, a.mask.clone()));
        }
    }

    /// Multiplies by (−1)^(a·b).
    pub fn mul_sign(&mut self, a: &Parity<B>, b: &Parity<B>) {
        // (a + c)(b + d) = ab + (da + cb + cd) for constants c and d.
        let mut rest = Parity::<B>::constant(a.constant && b.constant);
        for (mask, other) in [(&a.mask, b), (&b.mask, a)] {
            if other.constant {
                rest.mask.xor(mask);
            }
        }
        if a.mask == b.mask {
            rest.mask.xor(&a.mask);
        } else if !a.mask.is_empty() && !b.mask.is_empty() {
            let shared = |subterm: &_| matches!(subterm, Subterm::Sign(_, c) if *c == b.mask);
            let mut sum = a.mask.clone();
            if let Some(Subterm::Sign(earlier, _)) = self.take_recent(shared) {
                sum.xor(&earlier);
            }
            if !sum.is_empty() {
                self.subterms.push(Subterm::Sign(sum, b.mask.clone()));
            }
        }
        if rest.constant || !rest.mask.is_empty() {
            self.mul_phase(Phase::PI, &rest);
        }
    }

    /// Multiplies by \[a = 0\].
    pub fn mul_guard(&mut self, a: &Parity<B>) {
        if a.mask.is_empty() {
            self.is_zero |= a.constant;
        } else {
            self.subterms.push(Subterm::Guard(a.mask.clone(), a.constant));
        }
    }

    /// Multiplies by `other`, after replacing each of its parities by `image` of it.
    pub fn mul_mapped<C>(&mut self, other: &Factor<C>, image: impl Fn(&C) -> Parity<B>) {
        self.scale(other.sqrt2, other.phase);
        self.is_zero |= other.is_zero;
        for subterm in &other.subterms {
            match subterm {
                Subterm::Phase(k, a) => self.mul_phase(Phase::eighths((*k).into()), &image(a)),
                Subterm::Sign(a, b) => self.mul_sign(&image(a), &image(b)),
                Subterm::Guard(a, false) => self.mul_guard(&image(a)),
                Subterm::Guard(a, true) => self.mul_guard(&image(a).negated()),
            }
        }
    }

    /// Multiplies by `other`.
    pub fn mul<C: Bits>(&mut self, other: &Factor<C>) {
        self.mul_mapped(other, |mask| Parity::linear(mask.convert()));
    }

    /// The product of the subterms under an assignment, as a power of ω, or `None` for zero.
    pub fn eighths(&self, row: &[u64]) -> Option<u8> {
        let start = (!self.is_zero).then_some(0)?;
        self.subterms.iter().try_fold(start, |sum, subterm| Some((sum + subterm.eighths(row)?) % 8))
    }

    /// The part that no parameter affects.
    pub fn constant(&self) -> Wide {
        let unit = if self.is_zero { Complex64::ZERO } else { self.phase.exp() };
        Wide::sqrt2_to(self.sqrt2) * unit.into()
    }

    /// The parities that the guards require to be zero.
    pub fn guards(&self) -> impl Iterator<Item = Parity<B>> {
        self.subterms.iter().filter_map(|subterm| match subterm {
            Subterm::Guard(mask, value) => Some(Parity { mask: mask.clone(), constant: *value }),
            _ => None,
        })
    }

    fn take_recent(&mut self, wanted: impl Fn(&Subterm<B>) -> bool) -> Option<Subterm<B>> {
        let start = self.subterms.len().saturating_sub(MERGE_WINDOW);
        let at = self.subterms[start..].iter().position(wanted)?;
        Some(self.subterms.remove(start + at))
    }
}
