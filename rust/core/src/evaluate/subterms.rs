//! The paper's table on the CPU, in exact arithmetic.

use rayon::prelude::*;

use super::ExactValues;
use crate::bits::{BitVec, Bits, Rows};
use crate::context::Context;
use crate::error::Error;
use crate::number::{Cyclotomic, Exact};
use crate::scalar::subterms::SubtermTable;

/// ω^`eighths`·√2^`sqrt2`·`rest`.
///
/// Nearly every phase pair has no rest, since one of its phases is Clifford. Those only move two
/// counters, and the rare others are multiplied in full.
#[derive(Default)]
struct PairProduct {
    eighths: u8,
    sqrt2: i64,
    rest: Option<Exact>,
}

impl PairProduct {
    /// 1 + ω^a + ω^b − ω^(a+b).
    fn phase_pair(a: u8, b: u8) -> Self {
        let root = |k: u8| Cyclotomic::<i64>::one().rotated(k % 8);
        let value = Exact::new(root(0) + root(a) + root(b) - root(a + b), 0);
        let mut forms = itertools::iproduct!(0..8, 1..=3);
        match forms.find(|&(k, n)| Exact::sqrt2_to(n).rotated(k) == value) {
            Some((eighths, sqrt2)) => Self { eighths, sqrt2, rest: None },
            None => Self { rest: Some(value), ..Self::default() },
        }
    }

    fn mul(&mut self, other: &Self) {
        self.eighths = (self.eighths + other.eighths) % 8;
        self.sqrt2 += other.sqrt2;
        if let Some(factor) = &other.rest {
            self.rest = self.rest.take().into_iter().chain([factor.clone()]).reduce(|a, b| a * b);
        }
    }
}

impl SubtermTable {
    /// The exact value for each assignment.
    pub fn evaluate_exact(&self, rows: Rows, context: &Context) -> Result<ExactValues, Error> {
        rows.expect_width(self.num_params, "parameter")?;
        let height = self.width * self.phases.len();
        let cell = |row: usize, column: usize| self.cells[column * height + row];
        let polar = |row, column| {
            let params = (0..self.num_params).filter(|param| cell(row, column + 1 + param) == 1);
            (cell(row, column), BitVec::of(params))
        };
        let values: Vec<_> = (0..64).map(|at| PairProduct::phase_pair(at / 8, at % 8)).collect();

        let term = |at: usize| -> Result<Vec<Exact>, Error> {
            context.monitor.check()?;
            let genuine = (at * self.width..(at + 1) * self.width).filter(|&row| cell(row, 0) == 1);
            let pairs: Vec<_> =
                genuine.map(|row| [polar(row, 1), polar(row, 2 + self.num_params)]).collect();
            let value = |assignment: &[u64]| {
                let mut product = PairProduct {
                    eighths: self.phases[at],
                    sqrt2: self.sqrt2_powers[at],
                    rest: None,
                };
                for pair in &pairs {
                    let [a, b] = pair
                        .each_ref()
                        .map(|(k, mask)| (k + 4 * u8::from(mask.dot(assignment))) % 8);
                    product.mul(&values[usize::from(8 * a + b)]);
                    if product.rest.as_ref().is_some_and(Exact::is_zero) {
                        return Exact::default();
                    }
                }
                let unit = Exact::sqrt2_to(product.sqrt2).rotated(product.eighths);
                product.rest.into_iter().fold(unit, |unit, rest| unit * rest)
            };
            context.monitor.advance(1.0 / self.phases.len() as f64);
            Ok(rows.iter().map(value).collect())
        };
        let add =
            |a: Vec<Exact>, b: Vec<Exact>| Ok(a.into_iter().zip(b).map(|(a, b)| a + b).collect());
        let zeros = || vec![Exact::default(); rows.len()];
        let values = (0..self.phases.len()).into_par_iter().map(term).try_reduce(zeros, add)?;
        Ok(ExactValues { values, phase: self.global_phase })
    }
}
