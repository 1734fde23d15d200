//! Pauli operators, one at a time and many side by side.

mod frame;
mod tableau;

use std::ops::Mul;

pub use frame::{Frame, transposed};
pub use tableau::{PauliGroup, append};

use crate::bits::{Basis, Bits};

/// i^`turns` · X^`x` · Z^`z`.
///
/// With every X to the left of every Z, a product is two XORs and the parity of one overlap. So Y
/// is not a letter of its own, but i·X·Z.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pauli<B> {
    pub x: B,
    pub z: B,
    pub turns: u8,
}

/// Whether two sets share an odd number of members.
#[inline(always)]
pub fn overlap<B: Bits>(a: &B, b: &B) -> bool {
    a.overlaps_oddly(b)
}

impl<B: Bits> Pauli<B> {
    #[inline]
    pub fn anticommutes(&self, other: &Self) -> bool {
        overlap(&self.x, &other.z) != overlap(&self.z, &other.x)
    }

    pub fn inverse(mut self) -> Self {
        self.turns = (4 - self.turns + 2 * u8::from(overlap(&self.x, &self.z))) % 4;
        self
    }

    /// The qubits that it acts on, some of them twice.
    pub fn qubits(&self) -> impl Iterator<Item = usize> {
        self.x.ones().chain(self.z.ones())
    }

    /// What it does to states in the span of a basis, which have a qubit for each basis vector. The part
    /// of X that leaves the span stays here, and so does the phase.
    #[inline]
    pub fn split_off(&mut self, span: &Basis<B>) -> Pauli<u64> {
        let signs = span.iter().enumerate().filter(|(_, (_, vector))| overlap(&self.z, vector));
        let z = u64::of(signs.map(|(qubit, _)| qubit));
        Pauli { x: span.eliminate(&mut self.x, &mut ()), z, turns: 0 }
    }

    /// The same operator with its qubits renamed, and without those that get no name.
    pub fn renamed<C: Bits>(&self, name: impl Fn(usize) -> Option<usize>) -> Pauli<C> {
        let [x, z] = [&self.x, &self.z].map(|set| C::of(set.ones().filter_map(&name)));
        Pauli { x, z, turns: self.turns }
    }
}

impl<B: Bits> Mul<&Self> for Pauli<B> {
    type Output = Self;
    /// Z^z·X^x = (−1)^(z·x)·X^x·Z^z.
    #[inline]
    fn mul(mut self, other: &Self) -> Self {
        self.turns = (self.turns + other.turns + 2 * u8::from(overlap(&self.z, &other.x))) % 4;
        self.x.xor(&other.x);
        self.z.xor(&other.z);
        self
    }
}
