//! A counter-based generator: random numbers that are addressed, not consumed.
//!
//! Any place in a SplitMix64 sequence can be read at once, and can seed another sequence. A shot's
//! number is part of the address of all that it reads. So a shot is the same whatever the threads,
//! and however the shots are divided among calls.

/// A SplitMix64 sequence.
#[derive(Clone, Copy)]
pub struct Generator(u64);

impl Generator {
    /// One for numbers that only have to look random.
    pub const FIXED: Self = Self(0);

    pub fn new(seed: u64) -> Self {
        // Mixing first keeps the sequences of seeds in arithmetic progression apart.
        Self(seed).branch(0)
    }

    /// The 64 bits at this place.
    #[inline]
    pub fn word(self, place: u64) -> u64 {
        let z = self.0.wrapping_add(place.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ z >> 31
    }

    /// The same as a number in [0, 1).
    #[inline]
    pub fn uniform(self, place: u64) -> f64 {
        f64::from_bits(1f64.to_bits() | self.word(place) >> 12) - 1.0
    }

    /// The largest word whose [`uniform`](Self::uniform) is below a `chance` in (0, 1).
    #[inline]
    pub fn limit(chance: f64) -> u64 {
        (((chance * (1u64 << 52) as f64).ceil() as u64) << 12).wrapping_sub(1)
    }

    /// The sequence that those bits seed.
    #[inline]
    pub fn branch(self, place: u64) -> Self {
        Self(self.word(place))
    }
}
