//! The tasks on a circuit.

use std::sync::{Mutex, MutexGuard, PoisonError};

use num::complex::Complex64;
use numpy::{IntoPyArray, PyArray1, PyArray2};
use paramzx::tasks::{self, Sampler};
use pyo3::prelude::*;

use crate::batch::{Words, to_batch, to_words};
use crate::circuit::PyCircuit;
use crate::job::Job;

#[pyfunction]
pub fn amplitudes<'py>(
    py: Python<'py>,
    circuit: &PyCircuit,
    inputs: Words,
    outputs: Words,
    job: Job,
) -> PyResult<Bound<'py, PyArray1<Complex64>>> {
    let circuit = circuit.unitary()?;
    let (inputs, outputs) =
        (to_batch(&inputs, circuit.num_qubits)?, to_batch(&outputs, circuit.num_qubits)?);
    let values =
        job.run(py, |engine| tasks::amplitudes(&circuit, inputs.rows(), outputs.rows(), engine))?;
    Ok(values.into_pyarray(py))
}

#[pyfunction]
pub fn probabilities<'py>(
    py: Python<'py>,
    circuit: &PyCircuit,
    input: Words,
    qubits: Vec<usize>,
    outcomes: Words,
    method: &str,
    job: Job,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let circuit = circuit.unitary()?;
    let (input, outcomes) =
        (to_batch(&input, circuit.num_qubits)?, to_batch(&outcomes, qubits.len())?);
    let values = job.run(py, |engine| {
        tasks::probabilities(
            &circuit,
            input.rows(),
            &qubits,
            outcomes.rows(),
            method.parse()?,
            engine,
        )
    })?;
    Ok(values.into_pyarray(py))
}

#[pyfunction]
pub fn expectations<'py>(
    py: Python<'py>,
    circuit: &PyCircuit,
    input: Words,
    paulis: Vec<String>,
    job: Job,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let circuit = circuit.unitary()?;
    let input = to_batch(&input, circuit.num_qubits)?;
    Ok(job
        .run(py, |engine| tasks::expectations(&circuit, input.rows(), &paulis, engine))?
        .into_pyarray(py))
}

/// A sampler that threads can share. The lock is only ever taken without the GIL.
#[pyclass(name = "Sampler", module = "paramzx._native", frozen)]
pub struct PySampler {
    sampler: Mutex<Sampler>,
    #[pyo3(get)]
    width: usize,
}

impl PySampler {
    fn lock(&self) -> MutexGuard<'_, Sampler> {
        self.sampler.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl PySampler {
    #[new]
    fn new(
        py: Python,
        circuit: &PyCircuit,
        input: Words,
        qubits: Option<Vec<usize>>,
        method: &str,
        seed: u64,
        job: Job,
    ) -> PyResult<Self> {
        let circuit = circuit.unitary()?;
        let input = to_batch(&input, circuit.num_qubits)?;
        let sampler = job.run(py, |engine| {
            Sampler::new(&circuit, input.rows(), qubits.as_deref(), method.parse()?, seed, engine)
        })?;
        Ok(Self { width: sampler.width(), sampler: Mutex::new(sampler) })
    }

    #[getter]
    fn acceptance_rate(&self, py: Python) -> Option<f64> {
        py.detach(|| self.lock().acceptance_rate())
    }

    fn seek(&self, py: Python, position: u64) {
        py.detach(|| self.lock().seek(position));
    }

    fn sample<'py>(
        &self,
        py: Python<'py>,
        shots: usize,
        job: Job,
    ) -> PyResult<Bound<'py, PyArray2<u64>>> {
        to_words(py, job.run(py, |engine| self.lock().sample(shots, engine))?.rows())
    }
}
