//! `paramzx._native.Scalar`, the paper's table, and exact results.

use std::sync::Arc;

use num::BigInt;
use num::complex::Complex64;
use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
use paramzx::decompose::SubtermTable;
use paramzx::distribute;
use paramzx::evaluate::ExactValues;
use paramzx::monitor::Monitor;
use paramzx::number::Exact;
use paramzx::phase::Phase;
use paramzx::scalar::ParametricScalar;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::batch::{Words, to_batch};
use crate::errors::warn_of_range;
use crate::job::Job;

#[pyclass(name = "Scalar", module = "paramzx._native", frozen)]
pub struct PyScalar(pub Arc<ParametricScalar>);

#[pymethods]
impl PyScalar {
    #[staticmethod]
    fn from_bytes(py: Python, data: PyBackedBytes, job: Job) -> PyResult<Self> {
        let scalar =
            job.run(py, move |engine| ParametricScalar::from_bytes(&data, engine.context))?;
        Ok(Self(Arc::new(scalar)))
    }

    fn to_bytes(&self, py: Python, job: Job) -> PyResult<Vec<u8>> {
        let scalar = Arc::clone(&self.0);
        job.run(py, move |engine| scalar.to_bytes(engine.context))
    }

    #[getter]
    fn num_params(&self) -> usize {
        self.0.num_params()
    }

    #[getter]
    fn num_terms(&self) -> u64 {
        self.0.num_terms()
    }

    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        words: Words,
        job: Job,
    ) -> PyResult<Bound<'py, PyArray1<Complex64>>> {
        let (scalar, batch) = (Arc::clone(&self.0), to_batch(&words, self.0.num_params())?);
        let values =
            job.run(py, move |engine| distribute::evaluate(&scalar, batch.rows(), engine))?;
        Ok(values.into_pyarray(py))
    }

    fn evaluate_exact(&self, py: Python, words: Words, job: Job) -> PyResult<PyExactValues> {
        let (scalar, batch) = (Arc::clone(&self.0), to_batch(&words, self.0.num_params())?);
        job.run(py, move |engine| scalar.evaluate_exact(batch.rows(), engine.context))
            .map(PyExactValues)
    }

    fn subterms(&self, py: Python, job: Job) -> PyResult<PyTable> {
        let scalar = Arc::clone(&self.0);
        job.run(py, move |engine| scalar.subterms(engine.context)).map(Arc::new).map(PyTable)
    }
}

#[pyclass(name = "Table", module = "paramzx._native", frozen)]
pub struct PyTable(Arc<SubtermTable>);

type Arrays<'py> = (Bound<'py, PyArray1<u8>>, Bound<'py, PyArray1<u8>>, Bound<'py, PyArray1<i64>>);

#[pymethods]
impl PyTable {
    /// The table that has these attributes and `arrays`.
    #[new]
    fn new(
        num_params: usize,
        width: usize,
        global_phase: f64,
        arrays: (PyReadonlyArray1<u8>, PyReadonlyArray1<u8>, PyReadonlyArray1<i64>),
    ) -> PyResult<Self> {
        let (cells, phases, sqrt2_powers) =
            (arrays.0.to_vec()?, arrays.1.to_vec()?, arrays.2.to_vec()?);
        let len =
            [width, 3 + 2 * num_params].into_iter().try_fold(phases.len(), usize::checked_mul);
        if len != Some(cells.len()) || phases.len() != sqrt2_powers.len() {
            return Err(PyValueError::new_err("these arrays do not make a table"));
        }
        let global_phase = Phase::from_half_turns(if global_phase == 0.0 { 0.0 } else { 0.125 });
        let table = SubtermTable { num_params, width, cells, phases, sqrt2_powers, global_phase };
        Ok(Self(Arc::new(table)))
    }

    #[getter]
    fn num_params(&self) -> usize {
        self.0.num_params
    }

    #[getter]
    fn width(&self) -> usize {
        self.0.width
    }

    #[getter]
    fn global_phase(&self) -> f64 {
        self.0.global_phase.radians()
    }

    /// The cells, column after column, and each term's power of ω and of √2.
    fn arrays<'py>(&self, py: Python<'py>) -> Arrays<'py> {
        let SubtermTable { cells, phases, sqrt2_powers, .. } = &*self.0;
        (
            PyArray1::from_slice(py, cells),
            PyArray1::from_slice(py, phases),
            PyArray1::from_slice(py, sqrt2_powers),
        )
    }

    fn evaluate_exact(&self, py: Python, words: Words, job: Job) -> PyResult<PyExactValues> {
        let (table, batch) = (Arc::clone(&self.0), to_batch(&words, self.0.num_params)?);
        job.run(py, move |engine| table.evaluate_exact(batch.rows(), engine.context))
            .map(PyExactValues)
    }

    /// Results of this table from elsewhere, as rows of A, B, C, D and powers of two.
    fn adopt(
        &self,
        coefficients: PyReadonlyArray2<i64>,
        exponents: PyReadonlyArray1<i64>,
    ) -> PyResult<PyExactValues> {
        let (coefficients, phase) = (coefficients.as_array(), self.0.global_phase);
        let value = |(row, &exponent): (usize, &i64)| {
            Exact::from_sqrt2([0, 1, 2, 3].map(|column| coefficients[[row, column]]), exponent)
        };
        Ok(PyExactValues(ExactValues {
            values: exponents.as_slice()?.iter().enumerate().map(value).collect(),
            phase,
        }))
    }
}

#[pyclass(name = "ExactValues", module = "paramzx._native", frozen)]
pub struct PyExactValues(ExactValues);

#[pymethods]
impl PyExactValues {
    #[getter]
    fn phase(&self) -> f64 {
        self.0.phase.radians()
    }

    /// For each value: A, B, C and D, and the power of two.
    fn coefficients(&self) -> Vec<([BigInt; 4], i64)> {
        self.0.values.iter().map(Exact::in_sqrt2).collect()
    }

    /// The nearest floating-point numbers, with a warning if asked for and if one does not fit.
    fn to_complex<'py>(
        &self,
        py: Python<'py>,
        warn: bool,
    ) -> PyResult<Bound<'py, PyArray1<Complex64>>> {
        let monitor = Monitor::default();
        let values = py.detach(|| Vec::from_iter(self.0.to_wide().map(|z| monitor.round(z))));
        if warn && monitor.has_left_range() {
            warn_of_range(py)?;
        }
        Ok(values.into_pyarray(py))
    }
}
