//! From amplitudes or probabilities of any size to a list that can be drawn from.

use crate::error::Error;
use crate::number::{Wide, power_of_two};

/// `mantissa · 2^exponent`: a probability, up to a factor that its rivals share.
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
    if !total.is_normal() {
        return Err(Error::Backend("rounding has left a shot with no way to go on".into()));
    }
    sums[start..].iter_mut().for_each(|sum| *sum /= total);
    Ok(())
}

/// The choice that a number in [0, 1) picks from such a list.
#[inline]
pub fn choose(sums: &[f64], uniform: f64) -> usize {
    sums[..sums.len() - 1].partition_point(|&sum| sum <= uniform)
}
