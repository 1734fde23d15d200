//! Calling Python from a job, on the thread that started it.

use std::sync::mpsc::Sender;

use pyo3::prelude::*;

/// Python code that the work leaves to the calling thread. If it raises, so does the call.
pub type Errand = Box<dyn FnOnce(Python) -> PyResult<()> + Send>;
/// Takes errands, and then `None` when the work has ended.
pub type Caller = Sender<Option<Errand>>;
