//! What a circuit's noise is and does.

use paramzx::tasks;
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
    job.at_cpu_prices().run(py, move |engine| tasks::error_mechanisms(&circuit, engine))
}

/// The probability that no detector of `postselect` fires, and that no observable does either; and
/// an output that is random without noise. `None` if that would take more than so many `seconds`.
#[pyfunction]
pub fn passing_probabilities(
    py: Python,
    circuit: &PyCircuit,
    input: Words,
    postselect: Vec<usize>,
    is_noisy: bool,
    seconds: f64,
    job: Job,
) -> PyResult<Option<([f64; 2], Option<usize>)>> {
    let circuit = circuit.snapshot();
    let input = to_batch(&input, circuit.num_qubits())?;
    job.at_cpu_prices().run(py, move |engine| {
        tasks::passing_probabilities(&circuit, input.rows(), &postselect, is_noisy, seconds, engine)
    })
}
