//! What a circuit's noise is and does.

use pyo3::prelude::*;

use crate::batch::{Words, to_batch};
use crate::circuit::PyCircuit;
use crate::errors::to_python;
use crate::job::{Job, interruptibly};

/// A probability, and the detectors and observables that are flipped.
type Mechanism = (f64, Vec<usize>);

/// For each channel that can act, the probability that it does, and that of its rarest error; and
/// whether the gates are Clifford+T.
#[pyfunction]
pub fn fault_sites(py: Python, circuit: &PyCircuit) -> PyResult<(Vec<(f64, f64)>, bool)> {
    let circuit = circuit.snapshot();
    interruptibly(py, move || circuit.fault_sites())?.map_err(to_python)
}

/// The mechanisms of each channel.
#[pyfunction]
pub fn error_mechanisms(
    py: Python,
    circuit: &PyCircuit,
    job: Job,
) -> PyResult<Vec<Vec<Mechanism>>> {
    let circuit = circuit.snapshot();
    job.at_cpu_prices().run(py, move |engine| paramzx::tasks::error_mechanisms(&circuit, engine))
}

/// The detectors and observables that are 1 without noise, and the first that is random even then.
#[pyfunction]
pub fn noiseless_outputs(
    py: Python,
    circuit: &PyCircuit,
    input: Words,
    job: Job,
) -> PyResult<(Vec<usize>, Option<usize>)> {
    let circuit = circuit.snapshot();
    let input = to_batch(&input, circuit.num_qubits())?;
    job.at_cpu_prices()
        .run(py, move |engine| paramzx::tasks::noiseless_outputs(&circuit, input.rows(), engine))
}
