//! Numbers and lists into an envelope.

use num::complex::Complex64;

use super::{HEADER_BYTES, Kind, MAGIC, VERSION};
use crate::phase::Phase;

/// An envelope that is being filled.
pub struct Writer(Vec<u8>);

impl Writer {
    pub fn new(kind: Kind) -> Self {
        // A checkpoint knows a request by its digest, so the same request must stay the same bytes.
        let version = if matches!(kind, Kind::Scalar) { VERSION } else { 1 };
        let (version, kind) = (version.to_le_bytes(), (kind as u32).to_le_bytes());
        Self([&MAGIC[..], &version, &kind, &[0; 8]].concat())
    }

    /// The bytes, with their length and checksum.
    pub fn finish(mut self) -> Vec<u8> {
        let length = (self.0.len() - HEADER_BYTES) as u64;
        self.0[HEADER_BYTES - 8..HEADER_BYTES].copy_from_slice(&length.to_le_bytes());
        self.0.extend(crc32fast::hash(&self.0).to_le_bytes());
        self.0
    }

    pub fn byte(&mut self, byte: u8) {
        self.0.push(byte);
    }

    /// LEB128: seven bits to a byte, lowest first, with the top bit set on all but the last.
    pub fn natural(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.byte(number as u8 | 0x80);
            number >>= 7;
        }
        self.byte(number as u8);
    }

    /// The same for the number, of any size, that has these bits, of which `last` is the highest.
    pub fn bits(&mut self, bits: impl Iterator<Item = usize>, last: Option<usize>) {
        let start = self.0.len();
        self.0.resize(start + last.unwrap_or(0) / 7, 0x80);
        self.byte(0);
        bits.for_each(|bit| self.0[start + bit / 7] |= 1 << (bit % 7));
    }

    pub fn count(&mut self, count: usize) {
        self.natural(count as u64);
    }

    /// 0, −1, 1, −2, … as 0, 1, 2, 3, …
    pub fn integer(&mut self, number: i64) {
        self.natural(((number << 1) ^ (number >> 63)) as u64);
    }

    /// With its bits reversed, so that a multiple of π/4 takes one byte.
    pub fn phase(&mut self, phase: Phase) {
        self.natural(phase.to_bits().reverse_bits());
    }

    pub fn word(&mut self, word: u64) {
        self.0.extend(word.to_le_bytes());
    }

    pub fn real(&mut self, number: f64) {
        self.word(number.to_bits());
    }

    pub fn complex(&mut self, number: Complex64) {
        self.real(number.re);
        self.real(number.im);
    }

    /// No text is the same as an empty one.
    pub fn text(&mut self, text: Option<&str>) {
        let text = text.unwrap_or_default();
        self.count(text.len());
        self.0.extend(text.as_bytes());
    }

    /// A count, and then each item.
    pub fn list<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        self.count(items.len());
        items.iter().for_each(|item| write(self, item));
    }
}
