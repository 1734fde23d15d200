//! What the CUDA back end needs: the kernels' source, and a scalar as the code that they run.

use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1};
use paramzx::scalar::ParametricScalar;
use paramzx::scalar::flat::{Launch, Piece, Program};
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;

use crate::backend::PyScalar;
use crate::errors::to_python;

/// The name and text of each file in `cuda/`. Being part of the library, they go wherever it does.
#[pyfunction]
pub fn cuda_sources() -> Vec<(&'static str, &'static str)> {
    macro_rules! sources {
        ($($name:literal),*) => {
            vec![$(($name, include_str!(concat!("../../../cuda/", $name)))),*]
        };
    }
    sources!("exact.cuh", "reduce.cuh", "table.cu", "tree.cu", "types.cuh", "wide.cuh")
}

self_cell::self_cell!(
    /// A program, with the scalar whose tables it borrows.
    struct OwnedProgram {
        owner: Arc<ParametricScalar>,
        #[covariant]
        dependent: Program,
    }
);

/// A scalar in pieces of code.
#[pyclass(name = "Program", module = "paramzx._native", frozen)]
pub struct PyProgram(OwnedProgram);

#[pymethods]
impl PyProgram {
    #[new]
    fn new(py: Python<'_>, scalar: &PyScalar, grain: usize, piece_bytes: usize) -> Self {
        let scalar = Arc::clone(&scalar.0);
        Self(py.detach(|| OwnedProgram::new(scalar, |s| Program::new(s, grain, piece_bytes))))
    }

    #[getter]
    fn num_params(&self) -> usize {
        self.0.borrow_owner().num_params()
    }

    #[getter]
    fn num_slots(&self) -> usize {
        self.0.borrow_dependent().num_slots()
    }

    /// The words in each piece.
    #[getter]
    fn piece_lengths(&self) -> Vec<usize> {
        self.0.borrow_dependent().pieces().iter().map(|piece| piece.num_words).collect()
    }

    /// For each launch of each piece: its first fragment, how many it has, and its capacity.
    #[getter]
    fn launches(&self) -> Vec<Vec<(usize, usize, usize)>> {
        let fields = |l: &Launch| (l.fragments.start, l.fragments.len(), l.capacity);
        let launches = |piece: &Piece| piece.launches.iter().map(fields).collect();
        self.0.borrow_dependent().pieces().iter().map(launches).collect()
    }

    /// Writes out a piece, making the entries of its tables.
    fn words<'py>(&self, py: Python<'py>, piece: usize) -> PyResult<Bound<'py, PyArray1<u64>>> {
        let program = self.0.borrow_dependent();
        let piece = program.pieces().get(piece).ok_or(PyIndexError::new_err("no such piece"))?;
        Ok(py.detach(|| program.words(piece)).map_err(to_python)?.into_pyarray(py))
    }
}
