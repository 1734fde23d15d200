//! Numbers, parities and steps as words, in the layouts of `cuda/step.cuh`.

use num::complex::Complex64;

use crate::bits::{BitVec, Parity};
use crate::contract::{Step, max_rank};
use crate::number::Wide;

/// The words in a [`Complex64`]. The kernels load both at once, so it must start at an even word.
pub const COMPLEX_WORDS: usize = 2;

/// The words of a piece, which refer to each other by position.
#[derive(Default)]
pub struct Encoder {
    pub words: Vec<u64>,
}

/// Two fields of 32 bits.
pub fn pair(low: usize, high: usize) -> u64 {
    let field = |value| u64::from(u32::try_from(value).expect("no piece is so large"));
    field(low) | field(high) << 32
}

pub fn complex(number: Complex64) -> [u64; COMPLEX_WORDS] {
    [number.re.to_bits(), number.im.to_bits()]
}

impl Encoder {
    /// Appends words from an even position, and returns that.
    pub fn aligned(&mut self, words: impl IntoIterator<Item = u64>) -> usize {
        let start = self.words.len().next_multiple_of(COMPLEX_WORDS);
        self.words.resize(start, 0);
        self.words.extend(words);
        start
    }

    /// Appends numbers two to a word, and returns the position of the first.
    pub fn halves(&mut self, numbers: &[u32]) -> usize {
        let word = |two: &[u32]| pair(two[0] as usize, two.get(1).map_or(0, |&it| it as usize));
        self.aligned(numbers.chunks(2).map(word))
    }

    /// Appends `scale` times a chain, as `cuda/chain.cu` reads it, and returns its position.
    pub fn chain(
        &mut self,
        steps: &[Step],
        signs: &[BitVec],
        scale: Wide,
        guards: &[Parity<BitVec>],
        slot: usize,
    ) -> usize {
        let signs: Vec<u64> = signs.iter().map(|sign| self.parities([sign]) as u64).collect();
        let values = guards.iter().rev().fold(0, |all, it| 2 * all + usize::from(it.constant));
        let checks = pair(self.parities(guards.iter().map(|guard| &guard.mask)), values);
        let (mantissa, exponent) = scale.parts();
        let counts = [pair(guards.len(), steps.len()), pair(1 << max_rank(steps), slot)];
        let position =
            self.aligned([complex(mantissa), [exponent as u64, checks], counts].concat());
        self.steps(steps);
        self.words.extend(signs);
        position
    }

    /// Appends parities of a whole assignment, and returns the position of the first.
    pub fn parities<'a>(&mut self, masks: impl IntoIterator<Item = &'a BitVec>) -> usize {
        let start = self.words.len();
        for mask in masks {
            let used = (0..).zip(mask.words()).filter(|&(_, &word)| word != 0);
            self.words.push(used.clone().count() as u64);
            self.words.extend(used.flat_map(|(position, &word)| [position, word]));
        }
        start
    }

    /// Appends steps, and returns the position of the first.
    pub fn steps(&mut self, steps: &[Step]) -> usize {
        self.aligned(steps.iter().flat_map(|step| {
            let rotor = step.phase.exp();
            let [re, im] = complex(if step.is_gadget { 1.0 - rotor } else { rotor });
            let flags =
                u32::from_le_bytes([step.rank, step.grows.into(), step.is_gadget.into(), 0]);
            let fields = |low: u32, high: u32| pair(low as usize, high as usize);
            [re, im, fields(step.shift, step.sign), fields(step.dropped, flags)]
        }))
    }
}
