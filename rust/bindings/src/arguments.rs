//! The numbers and conditions that a circuit is built from, with messages that name them.

use num::BigUint;
use paramzx::circuit::limits::{MAX_DEPTH, MAX_QUBITS};
use paramzx::circuit::{CircuitError, Condition};
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyComplex};

use crate::errors::circuit_error;

/// From `("equals", (clbits, value))`, `("not", c)`, `("all", [c, …])` or `("any", [c, …])`.
pub fn to_condition(tree: &Bound<PyAny>, depth: usize) -> PyResult<Condition> {
    if depth >= MAX_DEPTH {
        return Err(circuit_error(CircuitError::TooDeep));
    }
    let (kind, body): (String, Bound<PyAny>) = tree.extract()?;
    let parts = || body.try_iter()?.map(|part| to_condition(&part?, depth + 1)).collect();
    match kind.as_str() {
        "equals" => {
            let (clbits, value): (Vec<u32>, BigUint) = body.extract()?;
            Ok(Condition::Equals { clbits, value })
        }
        "not" => Ok(Condition::Not(Box::new(to_condition(&body, depth + 1)?))),
        "all" => PyResult::map(parts(), Condition::All),
        "any" => PyResult::map(parts(), Condition::Any),
        _ => Err(PyValueError::new_err(format!("unknown kind of condition '{kind}'"))),
    }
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
