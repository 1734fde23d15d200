//! Gaussian elimination over GF(2).

use super::Bits;

/// A basis of a subspace in echelon form: each vector has a pivot that no later one has.
///
/// Each vector may carry a *tag*, which is added whenever the vector is. With a tag for each vector
/// that was offered, a sum's tag says which of those make it up.
#[derive(Clone, Debug, Default)]
pub struct Basis<B, T = ()> {
    vectors: Vec<(usize, B, T)>,
}

/// What can follow a vector through its sums.
pub trait Tag: Default {
    fn add(&mut self, other: &Self);
}

impl Tag for () {
    fn add(&mut self, (): &()) {}
}

impl<B: Bits> Tag for B {
    #[inline]
    fn add(&mut self, other: &Self) {
        self.xor(other);
    }
}

impl<B: Bits, T: Tag> Basis<B, T> {
    /// The dimension of the subspace.
    pub fn rank(&self) -> usize {
        self.vectors.len()
    }

    pub fn clear(&mut self) {
        self.vectors.clear();
    }

    /// Each basis vector with its pivot.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &B)> {
        self.vectors.iter().map(|(pivot, vector, _)| (*pivot, vector))
    }

    /// Each basis vector with its tag.
    pub fn tagged(&self) -> impl Iterator<Item = (&B, &T)> {
        self.vectors.iter().map(|(_, vector, tag)| (vector, tag))
    }

    pub fn into_tagged(self) -> impl Iterator<Item = (B, T)> {
        self.vectors.into_iter().map(|(_, vector, tag)| (vector, tag))
    }

    /// Adds basis vectors to `vector` until it has no pivot, and their tags to its own. Gives which
    /// ones, of the first 64.
    #[inline]
    pub fn eliminate(&self, vector: &mut B, tag: &mut T) -> u64 {
        let mut coordinates = 0;
        for (at, (pivot, basic, theirs)) in (0..).zip(&self.vectors) {
            if vector.contains(*pivot) {
                vector.xor(basic);
                tag.add(theirs);
                coordinates |= 1u64.unbounded_shl(at);
            }
        }
        coordinates
    }

    /// `vector` modulo the subspace. Two vectors have equal residues if their sum is a member.
    pub fn residue(&self, mut vector: B) -> B {
        self.eliminate(&mut vector, &mut T::default());
        vector
    }

    /// Extends the subspace by `vector`, and gives its coordinates among the first 64 basis vectors.
    /// The earlier ones stay as they are, and so do the coordinates that were given before.
    #[inline]
    pub fn push(&mut self, mut vector: B, mut tag: T) -> u64 {
        let coordinates = self.eliminate(&mut vector, &mut tag);
        let Some(pivot) = vector.first() else { return coordinates };
        self.vectors.push((pivot, vector, tag));
        coordinates | 1u64.unbounded_shl(self.rank() as u32 - 1)
    }

    /// Extends the subspace by `vector`, unless it is a member. Then it gives the tag of that relation:
    /// its own, plus those of the vectors that add up to it.
    #[inline]
    pub fn relation(&mut self, mut vector: B, mut tag: T) -> Option<T> {
        self.eliminate(&mut vector, &mut tag);
        let Some(pivot) = vector.first() else { return Some(tag) };
        self.vectors.push((pivot, vector, tag));
        None
    }
}

impl<B: Bits> Basis<B> {
    /// Extends the subspace by `vector`, and says whether it grew. This keeps the basis *reduced*: no
    /// vector has another's pivot.
    pub fn insert(&mut self, vector: B) -> bool {
        let vector = self.residue(vector);
        let Some(pivot) = vector.first() else { return false };
        for (_, basic, ()) in self.vectors.iter_mut().filter(|basic| basic.1.contains(pivot)) {
            basic.xor(&vector);
        }
        self.vectors.push((pivot, vector, ()));
        true
    }

    /// Which vectors of a reduced basis sum to `member`.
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
