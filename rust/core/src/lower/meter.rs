//! A bound on the work of compiling, which is linear in a circuit unless its sets grow dense.

use crate::context::Monitor;
use crate::error::Error;

/// Words that any circuit may handle, and how many more for each gate and channel.
const ALLOWANCE: (usize, usize) = (1 << 30, 256);
/// A word that is kept counts this many times, which bounds the memory.
pub const KEPT: usize = 12;

/// Counts the words of sets that compiling has handled.
pub struct Meter<'a> {
    spent: usize,
    allowed: usize,
    monitor: &'a Monitor,
}

impl<'a> Meter<'a> {
    /// For a program of this many operations. One that is forced has no bound.
    pub fn new(length: usize, force: bool, monitor: &'a Monitor) -> Self {
        let allowed = if force { usize::MAX } else { ALLOWANCE.0 + ALLOWANCE.1 * length };
        Self { spent: 0, allowed, monitor }
    }

    pub fn monitor(&self) -> &'a Monitor {
        self.monitor
    }

    /// Counts the handling of so many words of sets.
    pub fn spend(&mut self, words: usize) -> Result<(), Error> {
        self.spent = self.spent.saturating_add(words);
        if self.spent <= self.allowed {
            return self.monitor.check();
        }
        Err(Error::TooExpensive(
            "so many of this circuit's outputs, rotations and errors affect each other that \
             compiling alone would take minutes and gigabytes, or far more; to try it anyway, pass \
             force=True, or --force on the command line"
                .into(),
        ))
    }
}
