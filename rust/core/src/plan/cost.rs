//! The price of a plan, or of a part of one.

use std::iter::Sum;
use std::ops::Add;

use super::Estimate;
use crate::context::memory;

/// What some work takes. Unlike an [`Estimate`], it knows which memory outlasts the work, so the
/// costs of parts add up to that of the whole.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cost {
    pub terms: f64,
    /// The time on one core.
    pub nanos: f64,
    /// The bytes that are held until the whole job ends.
    pub kept: f64,
    /// The bytes that are held only while this work runs.
    pub scratch: f64,
}

impl Cost {
    /// Work that takes this long, and little memory.
    pub const fn of_nanos(nanos: f64) -> Self {
        Self { terms: 0.0, nanos, kept: 0.0, scratch: 0.0 }
    }

    /// Results that take this much memory.
    pub fn of_kept(kept: f64) -> Self {
        Self { kept, ..Self::default() }
    }

    /// The work done so many times over, in the same memory.
    pub fn repeated(self, times: f64) -> Self {
        Self { nanos: self.nanos * times, ..self }
    }

    /// The work with all its memory given back at its end.
    pub fn dropped(self) -> Self {
        Self { kept: 0.0, scratch: self.bytes(), ..self }
    }

    /// The peak memory.
    pub fn bytes(self) -> f64 {
        self.kept + self.scratch
    }

    /// Whether a job may plan for its memory.
    pub fn fits(self) -> bool {
        memory::fits(self.bytes())
    }

    pub fn estimate(self) -> Estimate {
        Estimate { terms: self.terms, seconds: self.nanos / 1e9, bytes: self.bytes() }
    }
}

impl Add for Cost {
    type Output = Self;
    /// One after the other.
    fn add(self, other: Self) -> Self {
        Self {
            terms: self.terms + other.terms,
            nanos: self.nanos + other.nanos,
            kept: self.kept + other.kept,
            scratch: self.scratch.max(other.scratch),
        }
    }
}

impl Sum for Cost {
    fn sum<I: Iterator<Item = Self>>(costs: I) -> Self {
        costs.fold(Self::default(), Self::add)
    }
}
