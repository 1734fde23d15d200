//! Drawing errors in time proportional to how many happen.
//!
//! A source that acts with probability p is hit by a Poisson process of rate −ln(1 − p), and acts
//! at its first hit. All those processes together are one, so a shot draws its number of hits, and
//! then for each hit one of all the circuit's errors. With a fixed number of faults, a [`Stratum`]
//! picks them instead.

use std::mem::replace;
use std::ops::Range;

use super::alias::Alias;
use super::stratum::Stratum;
use crate::bits::{Batch, Bits, SparseBits};
use crate::lower::Errors;
use crate::sample::generator::Generator;

/// Errors that reach no further than this many words of a row are also kept as whole rows.
const DENSE_WORDS: usize = 7;
/// The hits that are drawn before any is applied, and those of a shot that are listed with no branch.
const HITS_AT_ONCE: usize = 512;
const USUAL_HITS: usize = 8;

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
    /// The same as one short record for each, which is quicker to find: its source, and then its row.
    dense: Option<(usize, Vec<u64>)>,
    rates: Vec<f64>,
    num_sources: usize,
    stratum: Option<Stratum>,
}

impl Noise {
    /// For sources whose errors flip bits of a row. With `faults`, just so many of them act, whether
    /// or not that flips anything.
    pub fn new(sources: impl Iterator<Item = Errors>, faults: Option<usize>) -> Self {
        let (mut baseline, mut num_sources) = (SparseBits::default(), 0);
        let (mut rates, mut errors, mut words) = (Vec::new(), Vec::new(), Vec::new());
        for mut source in sources {
            source.retain(|error| error.0 > 0.0);
            if faults.is_none() {
                baseline.xor(&around_likeliest(&mut source));
            }
            let total: f64 = source.iter().map(|error| error.0).sum();
            let hits = -(-total).ln_1p();
            for (probability, flips) in &source {
                let start = words.len() as u32;
                words.extend_from_slice(flips.words());
                errors.push((num_sources as u32, start..words.len() as u32));
                rates.push(if faults.is_none() {
                    hits * (probability / total)
                } else {
                    *probability
                });
            }
            num_sources += usize::from(!source.is_empty());
        }
        let len = 1 + words.iter().map(|word| word.0 + 1).fold(0, usize::max);
        let dense = (len <= 1 + DENSE_WORDS).then(|| {
            let mut records = vec![0; len * errors.len()];
            for (record, (source, part)) in records.chunks_exact_mut(len).zip(&errors) {
                record[0] = u64::from(*source);
                let words = &words[part.start as usize..part.end as usize];
                words.iter().for_each(|&(place, word)| record[1 + place] = word);
            }
            (len, records)
        });
        let mut rate = rates.iter().sum();
        let (hits, choice) = (Alias::poisson(rate), Alias::new(&rates));
        let stratum = faults.map(|faults| {
            let chances = errors.iter().map(|error| error.0).zip(rates.iter().copied());
            let stratum = Stratum::new(faults, &Vec::from_iter(chances));
            rates.iter_mut().for_each(|own| *own *= faults as f64 / rate);
            rate = faults as f64;
            stratum
        });
        Self { baseline, rate, hits, choice, errors, words, dense, rates, num_sources, stratum }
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
    pub fn add(&self, rows: &mut Batch, generators: &[Generator]) {
        if self.errors.is_empty() {
            return;
        }
        let apply = |part: &Range<u32>, row: &mut [u64]| {
            let words = &self.words[part.start as usize..part.end as usize];
            words.iter().for_each(|&(place, word)| row[place] ^= word);
        };
        if let Some(stratum) = &self.stratum {
            for (row, &generator) in rows.iter_mut().zip(generators) {
                stratum.draw(generator).for_each(|error| apply(&self.errors[error].1, row));
            }
            return;
        }
        // For each source, the latest shot in which it acted.
        let mut acted = vec![u32::MAX; self.num_sources];
        let (stride, words) = (rows.rows().stride(), rows.words_mut());
        // A shot's number of hits cannot be predicted, and a wrong guess would stall the look-ups.
        // So the hits of many shots are listed first, then given their errors, and then applied.
        let (mut hits, mut shots) = (Vec::<(u32, u32)>::new(), generators.iter().zip(0..));
        loop {
            for (generator, shot) in shots.by_ref() {
                let (before, count) = (hits.len(), self.hits.draw(generator.word(0)));
                let mut usual = [(shot, 0); USUAL_HITS];
                (0..USUAL_HITS).for_each(|at| usual[at].1 = at as u32 + 1);
                hits.extend_from_slice(&usual);
                if count > USUAL_HITS {
                    hits.extend((USUAL_HITS as u32 + 1..count as u32 + 1).map(|hit| (shot, hit)));
                }
                hits.truncate(before + count);
                if hits.len() >= HITS_AT_ONCE {
                    break;
                }
            }
            if hits.is_empty() {
                return;
            }
            for (shot, hit) in &mut hits {
                *hit = self.choice.draw(generators[*shot as usize].word(u64::from(*hit))) as u32;
            }
            for &(shot, error) in &hits {
                let (row, error) = (&mut words[shot as usize * stride..], error as usize);
                let mut is_first = |source: usize| replace(&mut acted[source], shot) != shot;
                if let Some((len, records)) = &self.dense {
                    let record = &records[error * len..][..*len];
                    if is_first(record[0] as usize) {
                        (1..*len).for_each(|at| row[at - 1] ^= record[at]);
                    }
                } else if is_first(self.errors[error].0 as usize) {
                    apply(&self.errors[error].1, row);
                }
            }
            hits.clear();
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
