//! Gaussian elimination over GF(2).

use super::Bits;

/// A basis of a subspace in reduced echelon form: each vector has a pivot that no other one has.
///
/// So a member of the subspace is the sum of the basis vectors whose pivots it contains.
#[derive(Clone, Debug, Default)]
pub struct Basis<B> {
    vectors: Vec<(usize, B)>,
}

impl<B: Bits> Basis<B> {
    /// Extends the subspace by `vector`, and says whether it grew.
    pub fn insert(&mut self, vector: B) -> bool {
        let vector = self.residue(vector);
        let Some(pivot) = vector.first() else { return false };
        for (_, basic) in self.vectors.iter_mut().filter(|(_, basic)| basic.contains(pivot)) {
            basic.xor(&vector);
        }
        self.vectors.push((pivot, vector));
        true
    }

    /// `vector` modulo the subspace. Two vectors have equal residues if their sum is a member.
    pub fn residue(&self, mut vector: B) -> B {
        for (pivot, basic) in &self.vectors {
            if vector.contains(*pivot) {
                vector.xor(basic);
            }
        }
        vector
    }

    /// The dimension of the subspace.
    pub fn rank(&self) -> usize {
        self.vectors.len()
    }

    /// Each basis vector with its pivot.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &B)> {
        self.vectors.iter().map(|(pivot, vector)| (*pivot, vector))
    }

    /// Which basis vectors sum to `member`.
    pub fn coordinates<C: Bits>(&self, member: &B) -> C {
        C::of((0..self.rank()).filter(|&at| member.contains(self.vectors[at].0)))
    }
}

impl<B: Bits> FromIterator<B> for Basis<B> {
    fn from_iter<I: IntoIterator<Item = B>>(vectors: I) -> Self {
        let mut basis = Self::default();
        basis.extend(vectors);
        basis
    }
}

impl<B: Bits> Extend<B> for Basis<B> {
    fn extend<I: IntoIterator<Item = B>>(&mut self, vectors: I) {
        vectors.into_iter().for_each(|vector| _ = self.insert(vector));
    }
}
