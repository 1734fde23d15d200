//! Workers that are written in Python.

use std::sync::Arc;

use paramzx::context::Workers;
use paramzx::error::Error;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::callback::{Caller, ask};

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
    fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&Bound<PyAny>) -> PyResult<T> + Send + 'static,
    ) -> Result<T, Error> {
        let workers = Arc::clone(&self.workers);
        ask(&self.caller, move |py| question(workers.bind(py)))
    }
}

impl Workers for PyWorkers {
    fn has_room(&self) -> Result<bool, Error> {
        self.ask(|workers| workers.call_method0("has_room")?.extract())
    }

    fn send(&self, request: Vec<u8>) -> Result<(), Error> {
        self.ask(|workers| workers.call_method1("send", (request,)).map(drop))
    }

    fn receive(&self) -> Result<Option<Vec<u8>>, Error> {
        self.ask(|workers| {
            let answer: Option<Bound<PyBytes>> = workers.call_method0("receive")?.extract()?;
            Ok(answer.map(|answer| answer.as_bytes().to_vec()))
        })
    }
}
