//! Running short work on the calling thread, since starting another takes longer than an easy job.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use paramzx::context::Context;
use paramzx::error::Error;
use paramzx::evaluate::{Backend, Engine};
use paramzx::monitor::Monitor;
use pyo3::prelude::*;
use rayon::ThreadPoolBuilder;

use crate::errors::{to_python, warn_of_range};

/// How often the calling thread looks for Ctrl-C and reports progress.
pub const HEARTBEAT: Duration = Duration::from_millis(50);
/// rayon never frees the few kilobytes of a thread that it has adopted, so only so many are.
const MAX_ADOPTED: usize = 256;

thread_local! {
    /// Whether this thread is a rayon pool of its own. Without one, rayon would start a global pool.
    static IS_ADOPTED: bool = {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let alone = ThreadPoolBuilder::new().num_threads(1).use_current_thread();
        COUNT.fetch_add(1, Relaxed) < MAX_ADOPTED && alone.build().map(std::mem::forget).is_ok()
    };
    static LAST_BEAT: Cell<Instant> = Cell::new(Instant::now());
    /// What a signal handler raised during the work.
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

/// Runs `work` on the CPU without the GIL, or gives `None` if this thread cannot.
pub fn run_here<T: Send>(
    py: Python,
    force: bool,
    backend: &dyn Backend,
    work: impl FnOnce(Engine) -> Result<Option<T>, Error> + Send,
) -> PyResult<Option<T>> {
    if !IS_ADOPTED.with(bool::clone) {
        return Ok(None);
    }
    let monitor = Monitor::polling(has_raised);
    let context = Context { force, monitor, ..Context::new().map_err(to_python)? };
    LAST_BEAT.set(Instant::now());
    let outcome = py.detach(|| work(Engine { backend, context: &context }));
    if let Some(error) = RAISED.take() {
        return Err(error);
    }
    if context.monitor.has_left_range() {
        warn_of_range(py)?;
    }
    outcome.map_err(to_python)
}

fn has_raised() -> bool {
    if LAST_BEAT.get().elapsed() < HEARTBEAT {
        return false;
    }
    LAST_BEAT.set(Instant::now());
    Python::attach(|py| py.check_signals()).map_err(|error| RAISED.set(Some(error))).is_err()
}
