//! The numbers and options that a circuit is built from, with messages that name them.

use paramzx::circuit::limits::MAX_QUBITS;
use paramzx::circuit::{CircuitError, Convention, ReadOptions};
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyComplex};

use crate::errors::circuit_error;

pub fn reader(convention: Option<&str>) -> PyResult<ReadOptions> {
    Ok(ReadOptions::with_convention(match convention {
        None => None,
        Some("qiskit") => Some(Convention::Qiskit),
        Some("specification") => Some(Convention::Specification),
        Some(other) => {
            let message = format!("unknown convention '{other}'; use 'qiskit' or 'specification'");
            return Err(PyValueError::new_err(message));
        }
    }))
}

pub fn natural(value: &Bound<PyAny>, what: &str) -> PyResult<usize> {
    let shown = match value.extract::<i64>() {
        _ if value.is_instance_of::<PyBool>() => return Err(wrong_type(value, what, "an integer")),
        Ok(number @ ..0) => {
            return Err(PyValueError::new_err(format!(
                "{what} cannot be negative, but got {number}"
            )));
        }
        Ok(number) if (0..=MAX_QUBITS as i64).contains(&number) => return Ok(number as usize),
        Ok(number) => number.to_string(),
        Err(error) if error.is_instance_of::<PyOverflowError>(value.py()) => "a huge number".into(),
        Err(_) => return Err(wrong_type(value, what, "an integer")),
    };
    let message = format!("{what} must be from 0 to the limit of {MAX_QUBITS}, but got {shown}");
    Err(PyValueError::new_err(message))
}

pub fn indices(values: &[Bound<PyAny>], what: &str) -> PyResult<Vec<usize>> {
    values.iter().map(|value| natural(value, what)).collect()
}

pub fn angle(value: &Bound<PyAny>) -> PyResult<f64> {
    // NumPy would let a complex number through by dropping its imaginary part.
    let real = (!value.is_instance_of::<PyComplex>()).then(|| value.extract::<f64>());
    match real {
        Some(Ok(radians)) => Ok(radians),
        Some(Err(error)) if error.is_instance_of::<PyOverflowError>(value.py()) => {
            Err(circuit_error(CircuitError::AngleNotFinite(f64::INFINITY)))
        }
        _ => Err(wrong_type(value, "an angle", "a real number")),
    }
}

fn wrong_type(value: &Bound<PyAny>, what: &str, wanted: &str) -> PyErr {
    match value.get_type().name() {
        Ok(found) => PyTypeError::new_err(format!("{what} must be {wanted}, not {found}")),
        Err(error) => error,
    }
}
