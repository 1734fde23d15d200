//! Batches as NumPy arrays of packed rows.

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2};
use paramzx::bits::{Batch, Rows};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use crate::errors::to_python;

pub type Words<'py> = PyReadonlyArray2<'py, u64>;

/// A copy, which no other Python thread can change while the GIL is released.
pub fn to_batch(words: &Words, width: usize) -> PyResult<Batch> {
    Batch::from_words(width, copied(words.as_slice()?)?).map_err(to_python)
}

pub fn to_words<'py>(py: Python<'py>, rows: Rows) -> PyResult<Bound<'py, PyArray2<u64>>> {
    PyArray1::from_vec(py, copied(rows.words())?).reshape([rows.len(), rows.stride()])
}

pub fn copied<T: Copy>(words: &[T]) -> PyResult<Vec<T>> {
    let mut copy = Vec::new();
    copy.try_reserve_exact(words.len()).map_err(|_| PyMemoryError::new_err(()))?;
    copy.extend_from_slice(words);
    Ok(copy)
}

#[pyfunction]
pub fn parse_bits(
    py: Python<'_>,
    strings: Vec<PyBackedStr>,
    width: usize,
) -> PyResult<Bound<'_, PyArray2<u64>>> {
    to_words(py, Batch::parse(&strings, width).map_err(to_python)?.rows())
}
