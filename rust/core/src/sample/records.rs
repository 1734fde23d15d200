//! Drawing a code's results by way of its detectors.
//!
//! An error on a data qubit changes the results of every later round, but only a few detectors. So
//! each detector stands in for the last result that it reads, which keeps the errors sparse however
//! many rounds there are, and the results are worked out again at the end.

use crate::bits::{Batch, Bits, SparseBits};

/// How to get the results back.
#[derive(Default)]
pub struct Records(Vec<Field>);

/// Adds `len` bits of a row, from `source` on, to those from `target` on. Each run lies in one
/// word.
struct Field {
    source: usize,
    target: usize,
    len: usize,
}

impl Records {
    /// The parities of results that are to be drawn, one for each result, and the way back.
    pub fn new(num_results: usize, detectors: &[SparseBits]) -> (Vec<SparseBits>, Self) {
        let mut drawn: Vec<SparseBits> = (0..num_results).map(|at| Bits::of([at])).collect();
        for detector in detectors {
            if let Some(last) = detector.last().filter(|&last| drawn[last].len() == 1) {
                drawn[last] = detector.clone();
            }
        }
        let mut fields = Vec::<Field>::new();
        for (target, parity) in drawn.iter().enumerate() {
            for source in parity.ones().filter(|&source| source < target) {
                match fields.last_mut() {
                    Some(field) if field.can_take(source, target) => field.len += 1,
                    _ => fields.push(Field { source, target, len: 1 }),
                }
            }
        }
        (drawn, Self(fields))
    }

    /// Turns rows of what was drawn into rows of results.
    pub fn restore(&self, rows: &mut Batch) {
        for &Field { source, target, len } in &self.0 {
            let mask = u64::MAX >> (64 - len);
            for row in rows.iter_mut() {
                row[target / 64] ^= (row[source / 64] >> (source % 64) & mask) << (target % 64);
            }
        }
    }
}

impl Field {
    /// Whether these are the next bits of both runs, and the source is not one that it changes.
    fn can_take(&self, source: usize, target: usize) -> bool {
        (source, target) == (self.source + self.len, self.target + self.len)
            && source < self.target
            && [source, target].iter().all(|bit| bit % 64 != 0)
    }
}
