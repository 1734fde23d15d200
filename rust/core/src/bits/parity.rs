//! Affine functions over GF(2).

use super::Bits;

/// A bit that depends on the parameters: their XOR over `mask`, plus `constant`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Parity<B> {
    /// The parameters that take part.
    pub mask: B,
    /// The value when they are all zero.
    pub constant: bool,
}

impl<B: Bits> Parity<B> {
    /// A bit that no parameter affects.
    pub fn constant(constant: bool) -> Self {
        Self { mask: B::default(), constant }
    }

    /// The XOR of the parameters in `mask`.
    pub fn linear(mask: B) -> Self {
        Self { mask, constant: false }
    }

    /// The opposite bit.
    pub fn negated(&self) -> Self {
        Self { mask: self.mask.clone(), constant: !self.constant }
    }

    /// The XOR of two bits.
    pub fn plus(&self, other: &Self) -> Self {
        Self { mask: self.mask.plus(&other.mask), constant: self.constant ^ other.constant }
    }

    /// The same bit with its mask in another representation.
    pub fn convert<C: Bits>(&self) -> Parity<C> {
        Parity { mask: self.mask.convert(), constant: self.constant }
    }

    /// The value under an assignment.
    pub fn value(&self, row: &[u64]) -> bool {
        self.mask.dot(row) ^ self.constant
    }
}
