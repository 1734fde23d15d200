//! Running the core from Python: on its own threads, without the GIL, and interruptibly.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use num::complex::Complex64;
use numpy::PyReadonlyArray1;
use paramzx::bits::Rows;
use paramzx::context::Context;
use paramzx::error::Error;
use paramzx::estimate::Estimate;
use paramzx::evaluate::{Backend, Cpu, Engine};
use paramzx::monitor::Monitor;
use paramzx::number::Wide;
use paramzx::scalar::ParametricScalar;
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeWarning, PyValueError};
use pyo3::import_exception;
use pyo3::prelude::*;
use rayon::ThreadPoolBuilder;

use crate::batch::to_words;
use crate::scalar::PyScalar;
use crate::workers;

import_exception!(paramzx.errors, BackendError);
import_exception!(paramzx.errors, TooExpensiveError);

/// How often the calling thread looks for Ctrl-C and reports progress.
const HEARTBEAT: Duration = Duration::from_millis(50);
/// How long it then waits for the work to stop.
const GRACE: Duration = Duration::from_millis(250);
/// A decomposition recurses once for each step.
const STACK_BYTES: usize = 32 << 20;

/// Python code that the work leaves to the calling thread. If it raises, so does the call.
pub type Errand = Box<dyn FnOnce(Python) -> PyResult<()> + Send>;
/// Takes errands, and then `None` when the work has ended.
pub type Caller = Sender<Option<Errand>>;

pub fn to_python(error: Error) -> PyErr {
    match error {
        Error::TooExpensive(message) => TooExpensiveError::new_err(message),
        Error::Backend(message) => BackendError::new_err(message),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        error => PyValueError::new_err(error.to_string()),
    }
}

pub fn warn_of_range(py: Python) -> PyResult<()> {
    let message = c"some results are outside the range of a double, 1e-308 to 1e308, so they have \
                    lost digits or become 0 or inf; evaluate_exact has no such limit";
    PyErr::warn(py, &py.get_type::<PyRuntimeWarning>(), message, 2)
}

/// Terms, seconds and bytes, and the same in words.
pub type PlainEstimate = (f64, f64, f64, String);

pub fn plain_estimate(estimate: Estimate) -> PlainEstimate {
    (estimate.terms, estimate.seconds, estimate.bytes, estimate.to_string())
}

/// Runs work that never checks a monitor. After Ctrl-C it is left to finish alone.
pub fn interruptibly<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> T + Send + 'static,
) -> PyResult<T> {
    let (sender, outcome) = mpsc::channel();
    let work = move || _ = sender.send(catch_unwind(AssertUnwindSafe(work)));
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work)?;
    py.detach(move || {
        loop {
            match outcome.recv_timeout(HEARTBEAT) {
                Ok(outcome) => return Ok(outcome.unwrap_or_else(|panic| resume_unwind(panic))),
                Err(_) => Python::attach(|py| py.check_signals())?,
            }
        }
    })
}

/// The attributes of a `paramzx._job.Job`.
#[derive(FromPyObject)]
pub struct Job {
    /// 0 for all cores.
    threads: usize,
    force: bool,
    /// Takes the share that is done.
    report: Py<PyAny>,
    /// Takes a scalar and packed rows, and gives mantissas and exponents. `None` is the CPU.
    evaluate: Option<Py<PyAny>>,
    /// A `paramzx._workers.Workers`, if the work is to be done in pieces.
    workers: Option<Py<PyAny>>,
}

impl Job {
    /// Runs `work` while this thread listens for signals.
    ///
    /// The pool lives only as long as the work, so a forked process inherits no dead threads. The
    /// work owns all that it uses, so after Ctrl-C it can be left to reach its next check alone.
    pub fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(Engine) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let (caller, errands) = mpsc::channel();
        let workers = self.workers.as_ref().map(|them| workers::adapt(them.clone_ref(py), &caller));
        let context = Context { force: self.force, workers, ..Context::new().map_err(to_python)? };
        let context = Arc::new(context);
        let backend: Box<dyn Backend + Send> = match &self.evaluate {
            Some(it) => Box::new(Callback { evaluate: it.clone_ref(py), caller: caller.clone() }),
            None => Box::new(Cpu),
        };
        let shared = Arc::clone(&context);
        let work = move || work(Engine { backend: &*backend, context: &shared });

        let pool =
            ThreadPoolBuilder::new().num_threads(self.threads).stack_size(STACK_BYTES).build();
        let pool =
            pool.map_err(|error| BackendError::new_err(format!("cannot start threads: {error}")))?;
        let (sender, outcome) = mpsc::channel();
        pool.spawn(move || {
            _ = sender.send(catch_unwind(AssertUnwindSafe(work)));
            _ = caller.send(None);
        });
        let monitor = &context.monitor;
        let value = py.detach(move || {
            if let Err(error) = self.serve(errands, monitor) {
                monitor.interrupt();
                _ = outcome.recv_timeout(GRACE);
                return Err(error);
            }
            let outcome = outcome.recv().expect("the work has ended");
            outcome.unwrap_or_else(|panic| resume_unwind(panic)).map_err(to_python)
        })?;
        if monitor.has_left_range() {
            warn_of_range(py)?;
        }
        Ok(value)
    }

    /// Runs errands and keeps up the heartbeat, until the work ends or Python raises.
    fn serve(&self, errands: Receiver<Option<Errand>>, monitor: &Monitor) -> PyResult<()> {
        let mut last_beat = Instant::now();
        loop {
            match errands.recv_timeout(HEARTBEAT) {
                Ok(Some(errand)) => Python::attach(errand)?,
                Ok(None) | Err(RecvTimeoutError::Disconnected) => return Ok(()),
                Err(RecvTimeoutError::Timeout) => {}
            }
            if last_beat.elapsed() >= HEARTBEAT {
                Python::attach(|py| {
                    py.check_signals()?;
                    self.report.call1(py, (monitor.progress(),)).map(drop)
                })?;
                last_beat = Instant::now();
            }
        }
    }
}

/// A back end written in Python.
struct Callback {
    evaluate: Py<PyAny>,
    caller: Caller,
}

impl Backend for Callback {
    fn evaluate(
        &self,
        scalar: &Arc<ParametricScalar>,
        rows: Rows,
        share: f64,
        context: &Context,
    ) -> Result<Vec<Wide>, Error> {
        context.monitor.check()?;
        let values = Python::attach(|py| {
            let answer = self
                .evaluate
                .bind(py)
                .call1((PyScalar(Arc::clone(scalar)), to_words(py, rows)?))?;
            let (mantissas, exponents): (PyReadonlyArray1<Complex64>, PyReadonlyArray1<i64>) =
                answer.extract()?;
            let pairs = mantissas.as_slice()?.iter().zip(exponents.as_slice()?);
            Ok(pairs.map(|(&mantissa, &exponent)| Wide::new(mantissa, exponent)).collect())
        });
        context.monitor.advance(share);
        values.map_err(|error| {
            _ = self.caller.send(Some(Box::new(|_| Err(error))));
            Error::Interrupted
        })
    }
}
