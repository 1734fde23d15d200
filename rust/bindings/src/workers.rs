//! Workers that are written in Python, and the call that they make.

use std::sync::Arc;
use std::sync::mpsc;

use paramzx::context::Workers;
use paramzx::distribute;
use paramzx::error::Error;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::job::{Caller, Job};

/// The answer to one order.
#[pyfunction]
pub fn perform(py: Python, order: PyBackedBytes, job: Job) -> PyResult<Vec<u8>> {
    job.run(py, move |engine| distribute::perform(&order, engine))
}

pub fn adapt(workers: Py<PyAny>, caller: &Caller) -> Arc<dyn Workers> {
    Arc::new(PyWorkers { workers: Arc::new(workers), caller: caller.clone() })
}

/// An executor is only ever used from the calling thread. Ctrl-C reaches no other, and a process
/// pool that forked from one of ours would give its children a thread pool without the threads.
#[derive(Debug)]
struct PyWorkers {
    workers: Arc<Py<PyAny>>,
    caller: Caller,
}

impl PyWorkers {
    /// Waits for the result of an errand. If that raises, the calling thread keeps the exception.
    fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&Bound<PyAny>) -> PyResult<T> + Send + 'static,
    ) -> Result<T, Error> {
        let (workers, (reply, answer)) = (Arc::clone(&self.workers), mpsc::channel());
        let errand = move |py: Python| question(workers.bind(py)).map(|it| _ = reply.send(it));
        _ = self.caller.send(Some(Box::new(errand)));
        answer.recv().map_err(|_| Error::Interrupted)
    }
}

impl Workers for PyWorkers {
    fn has_room(&self) -> Result<bool, Error> {
        self.ask(|workers| workers.call_method0("has_room")?.extract())
    }

    fn send(&self, order: Vec<u8>) -> Result<(), Error> {
        self.ask(|workers| workers.call_method1("send", (order,)).map(drop))
    }

    fn receive(&self) -> Result<Option<Vec<u8>>, Error> {
        self.ask(|workers| {
            let answer: Option<Bound<PyBytes>> = workers.call_method0("receive")?.extract()?;
            Ok(answer.map(|answer| answer.as_bytes().to_vec()))
        })
    }
}
