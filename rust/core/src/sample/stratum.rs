//! Drawing errors on the condition that exactly k sources act.
//!
//! A set of k sources then has a chance in proportion to the product of their odds p / (1 − p). Let
//! e(j, m) be the sum of those products over all sets of j sources from the m-th on. With j left to
//! draw from the i-th on, the next is the m-th or a later one with the chance e(j, m) / e(j, i). That
//! falls with m, so each draw is a binary search.

use std::ops::Range;

use super::generator::Generator;
use crate::context::memory;
use crate::error::{Error, count};

pub struct Stratum {
    /// For each error, its probability plus those of the earlier ones of its source.
    cumulative: Vec<f64>,
    /// The errors of each source that always acts, and of each that may.
    certain: Vec<Range<usize>>,
    possible: Vec<Range<usize>>,
    /// ln e(j, m), for j from 1 to the faults that are left to chance.
    sums: Vec<Vec<f64>>,
}

/// Checks that exactly so many of the sources with these probabilities can act.
pub fn check_faults(faults: usize, totals: impl Iterator<Item = f64>) -> Result<(), Error> {
    let add = |(least, most), p| (least + usize::from(p >= 1.0), most + usize::from(p > 0.0));
    let (least, most): (usize, usize) = totals.fold((0, 0), add);
    if !(least..=most).contains(&faults) {
        let faults = count(faults, "fault");
        return Err(Error::invalid(format!("no shot has {faults}; each has {least} to {most}")));
    }
    if !memory::fits(8.0 * (faults - least) as f64 * (most - least) as f64) {
        return Err(Error::TooExpensive(format!(
            "the chances of {faults} faults among {most} places do not fit in memory; ask for fewer"
        )));
    }
    Ok(())
}

impl Stratum {
    /// For errors that are given by their sources and probabilities, and `faults` that were checked.
    pub fn new(faults: usize, errors: &[(u32, f64)]) -> Self {
        let (mut cumulative, mut certain, mut possible) = (Vec::new(), Vec::new(), Vec::new());
        let mut odds = Vec::new();
        for source in errors.chunk_by(|a, b| a.0 == b.0) {
            let (start, mut total) = (cumulative.len(), 0.0);
            for (_, probability) in source {
                total += probability;
                cumulative.push(total);
            }
            if total >= 1.0 {
                certain.push(start..cumulative.len());
            } else {
                possible.push(start..cumulative.len());
                odds.push(total.ln() - (-total).ln_1p());
            }
        }
        let mut sums = Vec::<Vec<f64>>::new();
        for _ in certain.len()..faults {
            let mut row = vec![f64::NEG_INFINITY; odds.len() + 1];
            for m in (0..odds.len() - sums.len()).rev() {
                let with = odds[m] + sums.last().map_or(0.0, |fewer| fewer[m + 1]);
                let (low, high) = (with.min(row[m + 1]), with.max(row[m + 1]));
                row[m] = high + (low - high).exp().ln_1p();
            }
            sums.push(row);
        }
        Self { cumulative, certain, possible, sums }
    }

    /// The errors of one shot.
    pub fn draw(&self, generator: Generator) -> impl Iterator<Item = usize> {
        let chosen = self.sums.iter().rev().zip(0..).scan(0, move |next, (row, turn)| {
            let level = row[*next] + (1.0 - generator.uniform(2 * turn)).ln();
            *next += row[*next..].partition_point(|&sum| sum >= level);
            Some(&self.possible[*next - 1])
        });
        self.certain.iter().chain(chosen).zip(0..).map(move |(errors, turn)| {
            let (total, others) =
                self.cumulative[errors.clone()].split_last().expect("it has some");
            let level = total * generator.uniform(2 * turn + 1);
            errors.start + others.partition_point(|&sum| sum <= level)
        })
    }
}
