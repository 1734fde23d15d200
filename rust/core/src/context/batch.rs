//! The batches whose size a user chooses, made so that running out of memory is an error.

use super::memory;
use crate::bits::{Batch, Rows};
use crate::error::Error;

impl Batch {
    /// [`Batch::zeros`].
    pub(crate) fn try_zeros(len: usize, width: usize) -> Result<Self, Error> {
        Self::from_words(width, memory::filled(0, len.saturating_mul(width.div_ceil(64).max(1)))?)
    }

    /// No rows, but room for `len`.
    pub(crate) fn with_capacity(len: usize, width: usize) -> Result<Self, Error> {
        let words = len.saturating_mul(width.div_ceil(64).max(1));
        Self::from_words(width, memory::collected(std::iter::empty(), words)?)
    }

    /// [`Batch::extend`]. It grows by an eighth at a time, since it may fill most of the memory.
    pub(crate) fn try_extend(&mut self, rows: Rows) -> Result<(), Error> {
        let (words, more) = (self.storage(), rows.words().len());
        if words.capacity() - words.len() < more {
            memory::reserve(words, more.max(words.len() / 8))?;
        }
        self.extend(rows);
        Ok(())
    }

    /// [`Batch::counting`].
    pub(crate) fn try_counting(width: usize) -> Result<Self, Error> {
        let len = 1usize.checked_shl(width as u32).unwrap_or(usize::MAX);
        Self::from_words(width, memory::collected(0..len as u64, len)?)
    }
}

impl Rows<'_> {
    /// A copy.
    pub(crate) fn to_batch(self) -> Result<Batch, Error> {
        let words = memory::collected(self.words().iter().copied(), self.words().len())?;
        Batch::from_words(self.width(), words)
    }

    /// [`Rows::distinct`], which needs a copy of the rows, their positions and a hash table.
    pub(crate) fn try_distinct(self) -> Result<(Batch, Vec<usize>), Error> {
        memory::reserve(&mut Vec::<u8>::new(), 2 * size_of_val(self.words()) + 64 * self.len())?;
        Ok(self.distinct())
    }
}
