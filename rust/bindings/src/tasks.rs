//! The tasks that give a number for each row.

use num::complex::Complex64;
use numpy::{IntoPyArray, PyArray1};
use paramzx::tasks;
use pyo3::prelude::*;

use crate::batch::{Words, to_batch};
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
    let circuit = circuit.snapshot();
    let inputs = to_batch(&inputs, circuit.num_qubits())?;
    let outputs = to_batch(&outputs, circuit.num_qubits())?;
    let values = job.run(py, move |engine| {
        tasks::amplitudes(&circuit, inputs.rows(), outputs.rows(), engine)
    })?;
    Ok(values.into_pyarray(py))
}

#[pyfunction]
pub fn probabilities<'py>(
    py: Python<'py>,
    circuit: &PyCircuit,
    input: Words,
    qubits: Vec<usize>,
    outcomes: Words,
    method: String,
    job: Job,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let circuit = circuit.snapshot();
    let input = to_batch(&input, circuit.num_qubits())?;
    let outcomes = to_batch(&outcomes, qubits.len())?;
    let values = job.run(py, move |engine| {
        let method = method.parse()?;
        tasks::probabilities(&circuit, input.rows(), &qubits, outcomes.rows(), method, engine)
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
    let circuit = circuit.snapshot();
    let input = to_batch(&input, circuit.num_qubits())?;
    let values =
        job.run(py, move |engine| tasks::expectations(&circuit, input.rows(), &paulis, engine))?;
    Ok(values.into_pyarray(py))
}
