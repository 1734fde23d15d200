//! Calling Python from a job, on the thread that started it.

use std::sync::mpsc::{self, Sender};

use paramzx::error::Error;
use pyo3::prelude::*;

/// Python code that the work leaves to the calling thread. If it raises, so does the call.
pub type Callback = Box<dyn FnOnce(Python) -> PyResult<()> + Send>;
/// Takes callbacks, and then `None` when the work has ended.
pub type Caller = Sender<Option<Callback>>;

/// Waits for the result of a callback. If that raises, the calling thread keeps the exception.
pub fn ask<T: Send + 'static>(
    caller: &Caller,
    question: impl FnOnce(Python) -> PyResult<T> + Send + 'static,
) -> Result<T, Error> {
    let (reply, answer) = mpsc::channel();
    _ = caller.send(Some(Box::new(move |py| question(py).map(|it| _ = reply.send(it)))));
    answer.recv().map_err(|_| Error::Interrupted)
}
