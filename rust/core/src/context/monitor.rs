//! Watching and stopping a job from another thread.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use num::complex::Complex64;

use crate::error::Error;
use crate::number::Wide;

/// What a running job and its caller share. The default never interrupts.
#[derive(Debug, Default)]
pub struct Monitor {
    interrupted: AtomicBool,
    /// In units of 1 / [`Self::WHOLE`].
    done: AtomicU64,
    out_of_range: AtomicBool,
    poll: Option<fn() -> bool>,
}

impl Monitor {
    const WHOLE: f64 = (1u64 << 60) as f64;

    /// One for a job that runs on its caller's own thread. Each check asks `poll` whether to stop.
    #[doc(hidden)]
    pub fn polling(poll: fn() -> bool) -> Self {
        Self { poll: Some(poll), ..Self::default() }
    }

    /// Asks the job to stop with [`Error::Interrupted`].
    pub fn interrupt(&self) {
        self.interrupted.store(true, Relaxed);
    }

    /// How much of the job is done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        (self.done.load(Relaxed) as f64 / Self::WHOLE).min(1.0)
    }

    /// Whether any result was too small or too large for a double, and so lost digits or became 0
    /// or infinite.
    pub fn has_left_range(&self) -> bool {
        self.out_of_range.load(Relaxed)
    }

    /// A result as an ordinary complex number. One that does not fit is recorded.
    #[inline]
    pub fn round(&self, result: Wide) -> Complex64 {
        if !result.is_in_range() {
            self.out_of_range.store(true, Relaxed);
        }
        result.to_complex()
    }

    /// Fails if the job has been asked to stop.
    pub fn check(&self) -> Result<(), Error> {
        if self.poll.is_some_and(|poll| poll()) {
            self.interrupt();
        }
        if self.interrupted.load(Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// The share for each of the `steps` of a pass, in a job that cannot know how many passes it will
    /// make. A long pass is a third of what is left, and a short one is nothing.
    pub(crate) fn share_of_pass(&self, steps: usize) -> f64 {
        if steps < 1000 { 0.0 } else { (1.0 - self.progress()) / (3 * steps) as f64 }
    }

    /// Records that this `share` of the job is done.
    pub fn advance(&self, share: f64) {
        if share > 0.0 {
            self.done.fetch_add((share * Self::WHOLE) as u64, Relaxed);
        }
    }
}
