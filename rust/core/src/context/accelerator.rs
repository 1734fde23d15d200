//! The GPU that a job is planned for.

use std::cell::Cell;

thread_local!(static CURRENT: Cell<Option<Accelerator>> = const { Cell::new(None) });

/// What the planner knows of a GPU. Like the number of threads, it belongs to a job's rayon pool.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Accelerator {
    /// All of its memory. What is free would make a plan depend on other programs.
    pub bytes: f64,
    /// Whether its work is priced as a GPU's. A sampler's is not, since another route would give
    /// other shots for the same seed.
    pub is_priced: bool,
}

impl Accelerator {
    /// The share of the memory that a contraction may plan for.
    const USABLE: f64 = 0.5;

    /// Makes this thread plan for it, or for the CPU alone.
    pub fn adopt(accelerator: Option<Self>) {
        CURRENT.set(accelerator);
    }

    pub(crate) fn current() -> Option<Self> {
        CURRENT.get()
    }

    /// Whether this thread's plans pay a GPU's prices.
    pub(crate) fn sets_prices() -> bool {
        Self::current().is_some_and(|it| it.is_priced)
    }

    /// Whether a contraction may plan for this much of its memory, if there is one.
    pub(crate) fn holds(bytes: f64) -> bool {
        Self::current().is_none_or(|it| bytes <= Self::USABLE * it.bytes)
    }
}
