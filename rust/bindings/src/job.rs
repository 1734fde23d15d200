//! Running the core from Python: on its own threads, without the GIL, and interruptibly.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use num::complex::Complex64;
use numpy::PyReadonlyArray1;
use paramzx::bits::Rows;
use paramzx::context::Context;
use paramzx::error::Error;
use paramzx::evaluate::{Backend, Cpu, Engine};
use paramzx::number::Wide;
use paramzx::scalar::ParametricScalar;
use pyo3::exceptions::{PyKeyboardInterrupt, PyValueError};
use pyo3::import_exception;
use pyo3::prelude::*;

use crate::batch::to_words;
use crate::scalar::PyScalar;
use crate::workers::{self, Errand};

import_exception!(paramzx.errors, BackendError);
import_exception!(paramzx.errors, TooExpensiveError);

/// How often the calling thread looks for Ctrl-C and reports progress.
const HEARTBEAT: Duration = Duration::from_millis(50);
/// A decomposition recurses once for each step.
const STACK_BYTES: usize = 32 << 20;

pub fn to_python(error: Error) -> PyErr {
    match error {
        Error::TooExpensive(message) => TooExpensiveError::new_err(message),
        Error::Backend(message) => BackendError::new_err(message),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        error => PyValueError::new_err(error.to_string()),
    }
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
    /// The pool lives only as long as the call, so a forked process inherits no dead threads.
    pub fn run<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(Engine) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let (caller, inbox) = mpsc::channel();
        let workers = self.workers.as_ref().map(|them| workers::adapt(them.clone_ref(py), &caller));
        let context = Context { force: self.force, workers, ..Context::new().map_err(to_python)? };
        let failure = Mutex::new(None);
        let fail = |error: PyErr| {
            failure.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
            context.monitor.interrupt();
        };
        let callback = self.evaluate.as_ref().map(|evaluate| Callback { evaluate, fail: &fail });
        let backend = callback.as_ref().map_or(&Cpu as &dyn Backend, |callback| callback);
        let engine = Engine { backend, context: &context };

        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads)
            .stack_size(STACK_BYTES)
            .build();
        let pool =
            pool.map_err(|error| BackendError::new_err(format!("cannot start threads: {error}")))?;
        let mut result = None;
        let slot = &mut result;
        py.detach(|| {
            pool.in_place_scope(|scope| {
                scope.spawn(move |_| {
                    let _farewell = Farewell(caller);
                    *slot = Some(work(engine));
                });
                self.serve(inbox, &context, &fail);
            })
        });
        match failure.into_inner().unwrap_or_else(PoisonError::into_inner) {
            Some(error) => Err(error),
            None => result.expect("a panic would have been resumed").map_err(to_python),
        }
    }

    /// Runs errands and keeps up the heartbeat, until the work has ended.
    fn serve(&self, inbox: Receiver<Option<Errand>>, context: &Context, fail: &dyn Fn(PyErr)) {
        let mut last_beat = Instant::now();
        loop {
            match inbox.recv_timeout(HEARTBEAT) {
                Ok(None) | Err(RecvTimeoutError::Disconnected) => return,
                Ok(Some(errand)) if context.monitor.check().is_ok() => {
                    Python::attach(errand).unwrap_or_else(fail)
                }
                // Dropping an errand tells its sender that the job has been stopped.
                Ok(Some(_)) | Err(RecvTimeoutError::Timeout) => {}
            }
            if last_beat.elapsed() >= HEARTBEAT {
                self.beat(context).unwrap_or_else(fail);
                last_beat = Instant::now();
            }
        }
    }

    fn beat(&self, context: &Context) -> PyResult<()> {
        Python::attach(|py| {
            py.check_signals()?;
            self.report.call1(py, (context.monitor.progress(),)).map(drop)
        })
    }
}

/// Tells the calling thread that the work has ended, even if it ends in a panic.
struct Farewell(Sender<Option<Errand>>);

impl Drop for Farewell {
    fn drop(&mut self) {
        _ = self.0.send(None);
    }
}

/// A back end written in Python.
struct Callback<'a> {
    evaluate: &'a Py<PyAny>,
    fail: &'a (dyn Fn(PyErr) + Sync),
}

impl Backend for Callback<'_> {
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
            (self.fail)(error);
            Error::Interrupted
        })
    }
}
