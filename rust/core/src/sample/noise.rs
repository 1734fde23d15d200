//! Drawing errors in time proportional to how many happen.
//!
//! A source that acts with probability p is hit by a Poisson process of rate −ln(1 − p), and acts
//! at its first hit. All those processes together are one, so a shot draws its number of hits, and
//! then for each hit one of all the circuit's errors. With a fixed number of faults, a [`Stratum`]
//! picks them instead.

use std::ops::Range;

use super::alias::Alias;
use super::stratum::Stratum;
use crate::bits::{Bits, SparseBits};
use crate::lower::Errors;
use crate::sample::generator::Generator;

pub struct Noise {
    /// What is flipped if no source is hit.
    pub baseline: SparseBits,
    /// The mean number of hits in a shot.
    pub rate: f64,
    hits: Alias,
    choice: Alias,
    /// Each error's source, and its part of `words`.
    errors: Vec<(u32, Range<u32>)>,
    words: Vec<(usize, u64)>,
    rates: Vec<f64>,
    num_sources: usize,
    stratum: Option<Stratum>,
}

impl Noise {
    /// For sources whose errors flip bits of a row. With `faults`, just so many of them act, whether
    /// or not that flips anything.
    pub fn new(sources: impl Iterator<Item = Errors>, faults: Option<usize>) -> Self {
        let (mut baseline, mut num_sources) = (SparseBits::default(), 0);
        let (mut rates, mut errors, mut all_words) = (Vec::new(), Vec::new(), Vec::new());
        for mut source in sources {
            source.retain(|error| error.0 > 0.0);
            if faults.is_none() {
                baseline.xor(&around_likeliest(&mut source));
            }
            let total: f64 = source.iter().map(|error| error.0).sum();
            let hits = -(-total).ln_1p();
            for (probability, flips) in &source {
                let start = all_words.len() as u32;
                all_words.extend_from_slice(flips.words());
                errors.push((num_sources as u32, start..all_words.len() as u32));
                rates.push(if faults.is_none() {
                    hits * (probability / total)
                } else {
                    *probability
                });
            }
            num_sources += usize::from(!source.is_empty());
        }
        let mut rate = rates.iter().sum();
        let (hits, choice) = (Alias::poisson(rate), Alias::new(&rates));
        let stratum = faults.map(|faults| {
            let chances = errors.iter().map(|error| error.0).zip(rates.iter().copied());
            let stratum = Stratum::new(faults, &Vec::from_iter(chances));
            rates.iter_mut().for_each(|own| *own *= faults as f64 / rate);
            rate = faults as f64;
            stratum
        });
        Self { baseline, rate, hits, choice, errors, words: all_words, rates, num_sources, stratum }
    }

    /// The baseline and each error, with the mean number of times that it is hit in a shot.
    pub fn errors(&self) -> impl Iterator<Item = (f64, SparseBits)> {
        let flips = |(_, part): &(u32, Range<u32>)| {
            SparseBits::from_words(&self.words[part.start as usize..part.end as usize])
        };
        let errors = self.rates.iter().copied().zip(self.errors.iter().map(flips));
        [(0.0, self.baseline.clone())].into_iter().chain(errors)
    }

    /// Adds errors to each row, by its generator.
    pub fn add<'a>(&self, shots: impl Iterator<Item = (&'a mut [u64], Generator)>) {
        if self.errors.is_empty() {
            return;
        }
        let apply = |part: &Range<u32>, row: &mut [u64]| {
            let words = &self.words[part.start as usize..part.end as usize];
            words.iter().for_each(|&(place, word)| row[place] ^= word);
        };
        if let Some(stratum) = &self.stratum {
            for (row, generator) in shots {
                stratum.draw(generator).for_each(|error| apply(&self.errors[error].1, row));
            }
            return;
        }
        // For each source, the latest shot in which it acted.
        let mut acted = vec![0u32; self.num_sources];
        for ((row, generator), shot) in shots.zip(1..) {
            for hit in 1..=self.hits.draw(generator.word(0)) as u64 {
                let (source, part) = &self.errors[self.choice.draw(generator.word(hit))];
                if std::mem::replace(&mut acted[*source as usize], shot) != shot {
                    apply(part, row);
                }
            }
        }
    }
}

/// Takes out the likeliest thing for a source to do, and leaves the others as changes to that. So no
/// rate is infinite, not even that of a certain error. Errors that flip the same bits become one.
fn around_likeliest(errors: &mut Errors) -> SparseBits {
    errors.push((1.0 - errors.iter().map(|error| error.0).sum::<f64>(), SparseBits::default()));
    errors.retain(|error| error.0 > 0.0);
    errors.sort_by(|a, b| a.1.cmp(&b.1));
    errors.dedup_by(|next, kept| {
        kept.0 += if next.1 == kept.1 { next.0 } else { 0.0 };
        next.1 == kept.1
    });
    let likeliest = (0..errors.len()).max_by(|&a, &b| errors[a].0.total_cmp(&errors[b].0));
    let (_, usual) = errors.swap_remove(likeliest.expect("the probabilities add up to 1"));
    errors.iter_mut().for_each(|error| error.1.xor(&usual));
    usual
}
