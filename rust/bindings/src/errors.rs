//! The core's errors and warnings, as Python's.

use paramzx::circuit::{self, CircuitError};
use paramzx::error::Error;
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyRuntimeWarning, PyValueError};
use pyo3::import_exception;
use pyo3::prelude::*;

import_exception!(paramzx.errors, BackendError);
import_exception!(paramzx.errors, ParseError);
import_exception!(paramzx.errors, TooExpensiveError);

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
                    lost digits or become 0 or inf; an amplitude of Clifford+T gates has no such limit in \
                    diagram().reduce().evaluate_exact()";
    PyErr::warn(py, &py.get_type::<PyRuntimeWarning>(), message, 2)
}

pub fn circuit_error(error: CircuitError) -> PyErr {
    match error {
        CircuitError::OutOfMemory(_) => PyMemoryError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

pub fn parse_error(error: circuit::ParseError) -> PyErr {
    ParseError::new_err((error.message, error.file, error.line, error.column))
}
