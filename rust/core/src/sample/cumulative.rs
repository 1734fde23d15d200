//! From amplitudes or probabilities of any size to a list that can be drawn from.

use crate::error::Error;
use crate::number::{Wide, power_of_two};

const DRAWS_PER_ENTRY: usize = 8;

/// `mantissa · 2^exponent`: a probability, up to a factor that the others in its list share.
#[derive(Clone, Copy)]
pub struct Weight {
    mantissa: f64,
    exponent: i64,
}

impl Weight {
    pub fn of_amplitude(amplitude: Wide) -> Self {
        let (mantissa, exponent) = amplitude.parts();
        Self { mantissa: mantissa.norm_sqr(), exponent: 2 * exponent }
    }

    /// For a probability that may have any phase.
    pub fn of_probability(probability: Wide) -> Self {
        let (mantissa, exponent) = probability.parts();
        Self { mantissa: mantissa.norm_sqr().sqrt(), exponent }
    }
}

/// Appends the probability of each choice or an earlier one. The last is exactly 1.
pub fn accumulate(weights: &[Weight], sums: &mut Vec<f64>) -> Result<(), Error> {
    let largest = weights.iter().map(|weight| weight.exponent).max().unwrap_or(0);
    let (start, mut total) = (sums.len(), 0.0);
    sums.extend(weights.iter().map(|Weight { mantissa, exponent }| {
        total += mantissa * power_of_two(exponent - largest);
        total
    }));
    normalise(&mut sums[start..])
}

/// Divides running sums by the last.
pub fn normalise(sums: &mut [f64]) -> Result<(), Error> {
    let Some(&total) = sums.last().filter(|total| total.is_normal()) else {
        return Err(Error::Backend("rounding has left a shot with no way to go on".into()));
    };
    sums.iter_mut().for_each(|sum| *sum /= total);
    Ok(())
}

/// The choice that a number in [0, 1) picks from such a list.
#[inline]
pub fn choose(sums: &[f64], uniform: f64) -> usize {
    sums[..sums.len() - 1].partition_point(|&sum| sum <= uniform)
}

/// Chen and Asau's guide table, which says where to start looking in such a list: the choice at each of many evenly spaced numbers.
pub struct GuideTable(Vec<usize>);

impl GuideTable {
    /// For so many draws. The number of entries is a power of two, so that nothing is rounded.
    pub fn new(sums: &[f64], draws: usize) -> Self {
        let count = (draws / DRAWS_PER_ENTRY).next_power_of_two();
        Self((0..=count).map(|at| choose(sums, at as f64 / count as f64)).collect())
    }

    /// The same as [`choose`].
    #[inline]
    pub fn choose(&self, sums: &[f64], uniform: f64) -> usize {
        let at = (uniform * (self.0.len() - 1) as f64) as usize;
        match (self.0[at], self.0[at + 1]) {
            (first, last) if first == last => first,
            (first, last) => first + choose(&sums[first..=last], uniform),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_guide_table_changes_no_choice() {
        let sums = [0.0, 0.125, 0.125, 0.126, 0.5, 0.9, 1.0, 1.0];
        for guide in [0, 100, 5000].map(|draws| GuideTable::new(&sums, draws)) {
            for uniform in (0..4096).map(|at| f64::from(at) / 4096.0) {
                let expected = sums.iter().position(|&sum| uniform < sum);
                assert_eq!(Some(guide.choose(&sums, uniform)), expected);
            }
        }
    }
}
