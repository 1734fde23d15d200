//! Room for large tables, used again. Fresh pages cost about as much as a pass over them.

use std::sync::Mutex;

use crate::context::memory;
use crate::error::Error;

/// The allocator itself reuses anything smaller.
const LARGE: usize = 1 << 14;

/// Tables that are done with, kept as far as the contraction's peak allows.
pub struct Pool<T> {
    /// Those, and the entries in all that it has made and not let go.
    state: Mutex<(Vec<Vec<T>>, usize)>,
    peak: f64,
}

impl<T> Pool<T> {
    pub fn new(peak: f64) -> Self {
        Self { state: Mutex::default(), peak }
    }

    /// An empty table with room for `len` entries.
    pub fn take(&self, len: usize) -> Result<Vec<T>, Error> {
        if len >= LARGE {
            let (spare, held) = &mut *self.state.lock().expect("nothing panics in here");
            if let Some(at) = spare.iter().position(|table| table.capacity() == len) {
                return Ok(spare.remove(at));
            }
            *held += len;
            while *held as f64 > self.peak && !spare.is_empty() {
                *held -= spare.remove(0).capacity();
            }
        }
        let mut table = Vec::new();
        memory::reserve(&mut table, len)?;
        Ok(table)
    }

    pub fn give(&self, mut table: Vec<T>) {
        if table.capacity() >= LARGE {
            table.clear();
            self.state.lock().expect("nothing panics in here").0.push(table);
        }
    }
}
