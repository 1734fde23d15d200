//! Drawing an index from a fixed distribution.

/// Estimator's alias method: one random word and one look-up give an index, in proportion to weights.
pub struct Alias(Vec<Cell>);

/// A cell gives its own index with the probability `own` / 2^64, and otherwise `other`.
#[derive(Clone, Copy)]
struct Cell {
    own: u64,
    other: usize,
}

impl Alias {
    /// For weights of which at least one is positive.
    pub fn new(weights: &[f64]) -> Self {
        let mean = weights.iter().sum::<f64>() / weights.len() as f64;
        let mut left: Vec<f64> = weights.iter().map(|weight| weight / mean).collect();
        let mut cells: Vec<_> = (0..left.len()).map(|other| Cell { own: 0, other }).collect();
        let (mut small, mut large): (Vec<_>, Vec<_>) =
            (0..left.len()).partition(|&i| left[i] < 1.0);
        while let (Some(poor), Some(&rich)) = (small.pop(), large.last()) {
            cells[poor] = Cell { own: (left[poor] * 2f64.powi(64)) as u64, other: rich };
            left[rich] -= 1.0 - left[poor];
            if left[rich] < 1.0 {
                small.extend(large.pop());
            }
        }
        Self(cells)
    }

    /// The number of events of a Poisson process with this mean. The tails past 1e-30 are left out.
    pub fn poisson(mean: f64) -> Self {
        let mode = mean as usize;
        let mut weights = vec![0.0; mode + 40 + (12.0 * mean.sqrt()) as usize];
        weights[mode] = 1.0;
        (0..mode).rev().for_each(|k| weights[k] = weights[k + 1] * (k + 1) as f64 / mean);
        (mode + 1..weights.len()).for_each(|k| weights[k] = weights[k - 1] * mean / k as f64);
        Self::new(&weights)
    }

    #[inline]
    pub fn draw(&self, word: u64) -> usize {
        let scaled = u128::from(word) * self.0.len() as u128;
        let (index, cell) = ((scaled >> 64) as usize, self.0[(scaled >> 64) as usize]);
        // The compiler makes a branch even of `select_unpredictable`, if one side is in memory.
        std::hint::black_box([cell.other, index])[usize::from((scaled as u64) < cell.own)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How often each index comes from evenly spaced words.
    fn shares(alias: &Alias) -> Vec<f64> {
        let mut shares = vec![0.0; alias.0.len()];
        (0..1u64 << 20).for_each(|i| shares[alias.draw(i << 44)] += 0.5f64.powi(20));
        shares
    }

    #[test]
    fn an_alias_table_follows_its_weights() {
        let weights = [0.0, 5.0, 0.01, 1.0, 0.0, 3.0, 0.99];
        for (share, weight) in shares(&Alias::new(&weights)).into_iter().zip(weights) {
            assert!((share - weight / 10.0).abs() < 1e-5 && (weight > 0.0 || share == 0.0));
        }
    }

    #[test]
    fn a_poisson_count_has_its_mean_for_variance() {
        for mean in [0.0, 0.3, 7.0, 900.0] {
            let shares = shares(&Alias::poisson(mean));
            let moment = |power| -> f64 {
                (0..).zip(&shares).map(|(k, share)| share * (f64::from(k) - mean).powi(power)).sum()
            };
            assert!(moment(1).abs() <= 1e-3 * mean && (moment(2) - mean).abs() <= 0.02 * mean);
        }
    }
}
