//! Keeps a short file from taking unbounded time or memory.
//!
//! The reader knows the [`Footprint`] of a call, a power or a loop before it expands one. Once a program
//! outgrows a small allowance, the reader stops building and only adds up sizes, which is quick. A
//! program past the limits is thus refused before memory goes to it; one within them is read again.

use std::ops::{Add, Mul, Sub};

use super::lexer::Token;
use super::{Parsed, Parser};
use crate::circuit::CircuitError;
use crate::circuit::limits::{MAX_EXPANDED_BYTES, MAX_GATES};

/// What a piece of a program expands to. Its arithmetic saturates.
#[derive(Clone, Copy, Default)]
pub struct Footprint {
    pub gates: usize,
    pub bytes: usize,
}

impl Footprint {
    const LIMIT: Self = Self { gates: MAX_GATES, bytes: MAX_EXPANDED_BYTES };

    /// An instruction on so many bits.
    pub fn instruction(num_bits: usize) -> Self {
        Self { gates: num_bits.div_ceil(4).max(1), bytes: 0 }
    }

    /// Going back to read so much text again.
    pub fn rereading(bytes: usize) -> Self {
        Self { gates: 1, bytes }
    }

    pub fn least(self, other: Self) -> Self {
        Self { gates: self.gates.min(other.gates), bytes: self.bytes.min(other.bytes) }
    }

    fn within(self, limit: Self) -> bool {
        self.gates <= limit.gates && self.bytes <= limit.bytes
    }
}

pub struct Budget {
    pub spent: Footprint,
    /// How much may be built.
    allowance: Footprint,
    mode: Mode,
    /// Amplitude updates left for comparing definitions with the table.
    pub comparisons: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Build,
    Count,
    /// Counts a definition's body. Its size only matters if it is called.
    Measure,
}

impl Budget {
    /// For a program of unknown size.
    pub fn cautious() -> Self {
        Self { allowance: Footprint { gates: 1 << 21, bytes: 1 << 26 }, ..Self::full() }
    }

    /// For a program that has been counted.
    pub fn full() -> Self {
        let (spent, allowance) = (Footprint::default(), Footprint::LIMIT);
        Self { spent, allowance, mode: Mode::Build, comparisons: 1 << 27 }
    }

    /// For finding the size of a definition.
    pub fn measuring() -> Self {
        Self { mode: Mode::Measure, ..Self::full() }
    }

    pub fn building(&self) -> bool {
        self.mode == Mode::Build
    }
}

impl Parser<'_> {
    /// Counts `size`, and says whether to build what it stands for.
    pub(super) fn spend(&mut self, at: Token, size: Footprint) -> Parsed<bool> {
        let budget = &mut self.budget;
        budget.spent = budget.spent + size;
        if budget.spent.within(budget.allowance) || budget.mode == Mode::Measure {
            return Ok(budget.building());
        }
        budget.mode = Mode::Count;
        if budget.spent.gates > MAX_GATES {
            self.fail(at, format_args!("once expanded, {}", CircuitError::TooLong))
        } else if budget.spent.bytes > MAX_EXPANDED_BYTES {
            let limit = MAX_EXPANDED_BYTES >> 20;
            self.fail(at, format_args!("once expanded, the text passes the limit of {limit} MiB"))
        } else {
            Ok(false)
        }
    }

    /// Says whether to expand something of about this size, whose parts will then count themselves.
    /// If not, it is counted here.
    pub(super) fn foresee(&mut self, at: Token, size: Footprint) -> Parsed<bool> {
        let before = self.budget.spent;
        let expand = self.spend(at, size)?;
        if expand {
            self.budget.spent = before;
        }
        Ok(expand)
    }

    /// Refuses something of at least this size if it cannot fit. Its parts will count themselves.
    pub(super) fn look_ahead(&mut self, at: Token, size: Footprint) -> Parsed {
        let before = self.budget.spent;
        self.spend(at, size)?;
        self.budget.spent = before;
        Ok(())
    }
}

impl Add for Footprint {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            gates: self.gates.saturating_add(other.gates),
            bytes: self.bytes.saturating_add(other.bytes),
        }
    }
}

impl Sub for Footprint {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self {
            gates: self.gates.saturating_sub(other.gates),
            bytes: self.bytes.saturating_sub(other.bytes),
        }
    }
}

impl Mul<usize> for Footprint {
    type Output = Self;
    fn mul(self, times: usize) -> Self {
        Self { gates: self.gates.saturating_mul(times), bytes: self.bytes.saturating_mul(times) }
    }
}
