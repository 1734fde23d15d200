//! Running the core from Python: on its own threads, without the GIL, and interruptibly.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::Builder;
use std::time::{Duration, Instant};

use paramzx::context::Context;
use paramzx::error::Error;
use paramzx::evaluate::{Backend, Cpu, Engine, InSingle};
use paramzx::monitor::Monitor;
use paramzx::tasks::Settings;
use pyo3::prelude::*;
use rayon::ThreadPoolBuilder;

use crate::callback::Callback;
use crate::errors::{BackendError, to_python, warn_of_range};
use crate::gpu::{Cuda, Gpu};
use crate::here::{HEARTBEAT, run_here};
use crate::workers;

/// How long the calling thread waits for the work to stop, after Ctrl-C.
const GRACE: Duration = Duration::from_millis(250);
/// A decomposition recurses once for each step.
const STACK_BYTES: usize = 32 << 20;

/// Runs work that never checks a monitor. After Ctrl-C it is left to finish alone.
pub fn interruptibly<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> T + Send + 'static,
) -> PyResult<T> {
    let (sender, outcome) = mpsc::channel();
    let work = move || _ = sender.send(catch_unwind(AssertUnwindSafe(work)));
    let thread = Builder::new().stack_size(STACK_BYTES).spawn(work)?;
    py.detach(move || {
        loop {
            match outcome.recv_timeout(HEARTBEAT) {
                Ok(outcome) => {
                    _ = thread.join();
                    return Ok(outcome.unwrap_or_else(|panic| resume_unwind(panic)));
                }
                Err(_) => Python::attach(|py| py.check_signals())?,
            }
        }
    })
}

/// The settings of a task that will run on this engine.
pub fn settings(engine: Engine, rtol: Option<f64>) -> Settings {
    let mut settings = Settings::default();
    (settings.rtol, settings.device) = (rtol, engine.backend.device());
    settings
}

/// The attributes of a `paramzx._runtime.job.Job`.
#[derive(FromPyObject)]
pub struct Job {
    /// 0 for all cores.
    threads: usize,
    force: bool,
    is_single: bool,
    /// Takes the share that is done.
    report: Py<PyAny>,
    /// `None` for the CPU.
    gpu: Option<Gpu>,
    /// A `paramzx._runtime.workers.Workers`, if the work is to be done in pieces.
    workers: Option<Py<PyAny>>,
}

impl Job {
    fn in_precision(&self, backend: impl Backend + Send + 'static) -> Box<dyn Backend + Send> {
        if self.is_single { Box::new(InSingle(backend)) } else { Box::new(backend) }
    }

    /// Runs `work` on the calling thread, if the job is one for this process's CPU. `None` says
    /// that it was not run, or that it has left the rest to [`run`](Self::run).
    pub fn try_here<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(Engine) -> Result<Option<T>, Error> + Send,
    ) -> PyResult<Option<T>> {
        match (&self.gpu, &self.workers) {
            (None, None) => run_here(py, self.force, &*self.in_precision(Cpu), work),
            _ => Ok(None),
        }
    }

    /// Runs `work` while this thread listens for signals.
    ///
    /// The pool's threads have ended when this returns, so that the process can fork safely. The
    /// work owns all that it uses, so after Ctrl-C it can be left to reach its next check alone.
    pub fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(Engine) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let (caller, callbacks) = mpsc::channel();
        let workers = self.workers.as_ref().map(|them| workers::adapt(them.clone_ref(py), &caller));
        let context = Context { force: self.force, workers, ..Context::new().map_err(to_python)? };
        let context = Arc::new(context);
        let backend = match &self.gpu {
            Some(gpu) => self.in_precision(Cuda::new(py, gpu, &caller)),
            None => self.in_precision(Cpu),
        };
        let shared = Arc::clone(&context);
        let work = move || work(Engine { backend: &*backend, context: &shared });

        let mut threads = Vec::new();
        let spawn = |thread: rayon::ThreadBuilder| {
            Builder::new().stack_size(STACK_BYTES).spawn(|| thread.run()).map(|it| threads.push(it))
        };
        let pool = ThreadPoolBuilder::new().num_threads(self.threads);
        let pool = pool.spawn_handler(spawn).build();
        let pool =
            pool.map_err(|error| BackendError::new_err(format!("cannot start threads: {error}")))?;
        let (sender, outcome) = mpsc::channel();
        pool.spawn(move || {
            _ = sender.send(catch_unwind(AssertUnwindSafe(work)));
            _ = caller.send(None);
        });
        let monitor = &context.monitor;
        let value = py.detach(move || {
            if let Err(error) = self.serve(callbacks, monitor) {
                monitor.interrupt();
                _ = outcome.recv_timeout(GRACE);
                return Err(error);
            }
            let outcome = outcome.recv().expect("the work has ended");
            drop(pool);
            threads.into_iter().for_each(|thread| _ = thread.join());
            outcome.unwrap_or_else(|panic| resume_unwind(panic)).map_err(to_python)
        })?;
        if monitor.has_left_range() {
            warn_of_range(py)?;
        }
        Ok(value)
    }

    /// Runs callbacks and keeps up the heartbeat, until the work ends or Python raises.
    fn serve(&self, callbacks: Receiver<Option<Callback>>, monitor: &Monitor) -> PyResult<()> {
        let mut last_beat = Instant::now();
        loop {
            match callbacks.recv_timeout(HEARTBEAT) {
                Ok(Some(callback)) => Python::attach(callback)?,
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
