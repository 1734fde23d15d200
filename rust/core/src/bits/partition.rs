//! Union–find.

/// A partition of `0..len` in which each class goes by its least member.
#[derive(Clone, Debug)]
pub struct Partition(Vec<usize>);

impl Partition {
    /// Every index in a class of its own.
    pub fn new(len: usize) -> Self {
        Self((0..len).collect())
    }

    /// The least member of the class of `index`.
    pub fn least(&mut self, mut index: usize) -> usize {
        while self.0[index] != index {
            self.0[index] = self.0[self.0[index]];
            index = self.0[index];
        }
        index
    }

    /// Merges two classes. If they were different, returns their least members in order.
    pub fn join(&mut self, a: usize, b: usize) -> Option<(usize, usize)> {
        let (a, b) = (self.least(a), self.least(b));
        self.0[a.max(b)] = a.min(b);
        (a != b).then_some((a.min(b), a.max(b)))
    }
}
