//! What a back end is asked to contract, and what it gives back.

use num::complex::Complex64;

use super::{Step, TreeContraction};
use crate::bits::Rows;
use crate::number::Wide;

/// A large contraction.
#[derive(Clone, Copy)]
pub enum Contraction<'a> {
    /// The last table of these steps.
    Line(&'a [Step]),
    /// The root's table for each of one or more rows.
    Tree(&'a TreeContraction, Rows<'a>),
}

/// The last tables of a [`Contraction`].
#[derive(Debug)]
pub struct Contracted {
    /// The tables that differ, one after the other.
    pub(crate) entries: Vec<Complex64>,
    /// What each must be multiplied by.
    pub(crate) factors: Vec<Wide>,
    /// Which of them each row has.
    pub(crate) of_row: Vec<u32>,
}

impl Contracted {
    /// For each row, the only entry of its table.
    pub(crate) fn values(&self) -> Vec<Wide> {
        let value = |at: usize| Wide::from(self.entries[at]) * self.factors[at];
        self.of_row.iter().map(|&at| value(at as usize)).collect()
    }

    /// The only table, divided by the power of two that comes with it.
    pub(crate) fn into_table(mut self) -> (Vec<Complex64>, i64) {
        let largest = self.entries.iter().map(|z| z.l1_norm()).fold(0.0, f64::max);
        let shift = if largest.is_normal() { largest.log2() as i64 } else { 0 };
        let (mantissa, exponent) = self.factors[0].parts();
        let scale = Wide::new(mantissa, -shift).to_complex();
        self.entries.iter_mut().for_each(|entry| *entry *= scale);
        (self.entries, exponent + shift)
    }
}
