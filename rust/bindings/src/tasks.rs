//! The tasks on a circuit.

use std::sync::{Arc, Mutex, PoisonError};

use num::complex::Complex64;
use numpy::{IntoPyArray, PyArray1, PyArray2};
use paramzx::bits::Batch;
use paramzx::tasks::{self, Sampler};
use pyo3::prelude::*;

use crate::batch::{Words, to_batch, to_words};
use crate::circuit::PyCircuit;
use crate::job::Job;

#[pyfunction]
pub fn amplitudes<'py>(
    py: Python<'py>,
    circuit: Bound<PyCircuit>,
    inputs: Words,
    outputs: Words,
    job: Job,
) -> PyResult<Bound<'py, PyArray1<Complex64>>> {
    let (inputs, outputs) = (states(&inputs, &circuit)?, states(&outputs, &circuit)?);
    let values = job.run_on(circuit, move |circuit, engine| {
        tasks::amplitudes(circuit, inputs.rows(), outputs.rows(), engine)
    })?;
    Ok(values.into_pyarray(py))
}

#[pyfunction]
pub fn probabilities<'py>(
    py: Python<'py>,
    circuit: Bound<PyCircuit>,
    input: Words,
    qubits: Vec<usize>,
    outcomes: Words,
    method: String,
    job: Job,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (input, outcomes) = (states(&input, &circuit)?, to_batch(&outcomes, qubits.len())?);
    let values = job.run_on(circuit, move |circuit, engine| {
        tasks::probabilities(
            circuit,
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
    circuit: Bound<PyCircuit>,
    input: Words,
    paulis: Vec<String>,
    job: Job,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let input = states(&input, &circuit)?;
    let values = job.run_on(circuit, move |circuit, engine| {
        tasks::expectations(circuit, input.rows(), &paulis, engine)
    })?;
    Ok(values.into_pyarray(py))
}

/// Rows with a bit for each of the circuit's qubits.
pub fn states(words: &Words, circuit: &Bound<PyCircuit>) -> PyResult<Batch> {
    to_batch(words, circuit.getattr("num_qubits")?.extract()?)
}

/// A sampler that threads can share. Only a job's own threads wait for its lock.
#[pyclass(name = "Sampler", module = "paramzx._native", frozen)]
pub struct PySampler {
    sampler: Arc<Mutex<Sampler>>,
    #[pyo3(get)]
    width: usize,
}

#[pymethods]
impl PySampler {
    #[new]
    fn new(
        circuit: Bound<PyCircuit>,
        input: Words,
        qubits: Option<Vec<usize>>,
        method: String,
        seed: u64,
        job: Job,
    ) -> PyResult<Self> {
        let input = states(&input, &circuit)?;
        let sampler = job.run_on(circuit, move |circuit, engine| {
            Sampler::new(circuit, input.rows(), qubits.as_deref(), method.parse()?, seed, engine)
        })?;
        Ok(Self { width: sampler.width(), sampler: Arc::new(Mutex::new(sampler)) })
    }

    /// The shots from number `first` on, and the acceptance rate of all that have been drawn.
    fn sample<'py>(
        &self,
        py: Python<'py>,
        first: u64,
        shots: usize,
        job: Job,
    ) -> PyResult<(Bound<'py, PyArray2<u64>>, Option<f64>)> {
        let sampler = Arc::clone(&self.sampler);
        let (batch, rate) = job.run(py, move |engine| {
            let mut sampler = sampler.lock().unwrap_or_else(PoisonError::into_inner);
            sampler.seek(first);
            Ok((sampler.sample(shots, engine)?, sampler.acceptance_rate()))
        })?;
        Ok((to_words(py, batch.rows())?, rate))
    }
}
