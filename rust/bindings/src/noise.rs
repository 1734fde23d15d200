//! What a circuit's noise is and does.

use numpy::PyArrayMethods;
use paramzx::evaluate::Engine;
use paramzx::tasks::{self, Passing, Sampler};
use pyo3::prelude::*;

use crate::batch::to_batch;
use crate::circuit::PyCircuit;
use crate::errors::to_python;
use crate::job::{Job, interruptibly};
use crate::sampler::{PySampler, Question};

/// A probability, and the detectors and observables that are flipped.
type Mechanism = (f64, Vec<usize>);

/// For each channel that can act, the probability that it does, and that of its rarest error; and
/// whether the gates are all Clifford.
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
    job.run(py, move |engine| tasks::error_mechanisms(&circuit, engine))
}

/// The probability that no post-selected detector fires, and that no observable does either, with
/// any warning. `None` if the `alternative`, so many shots of a sampler, would be cheaper.
#[pyfunction]
pub fn passing_probabilities(
    py: Python,
    circuit: &PyCircuit,
    question: Question,
    is_noisy: bool,
    alternative: Option<(PyRef<PySampler>, usize)>,
    job: Job,
) -> PyResult<Option<(f64, f64, Option<String>)>> {
    let circuit = circuit.snapshot();
    let input = to_batch(&question.input.bind(py).try_readonly()?, circuit.num_qubits())?;
    let Question { postselect, raw, .. } = question;
    let work = move |alternative: Option<(&mut Sampler, usize)>, engine: Engine| {
        tasks::passing_probabilities(
            &circuit,
            input.rows(),
            &postselect,
            [raw, is_noisy],
            alternative,
            engine,
        )
    };
    let found = match alternative {
        Some((sampler, shots)) => {
            sampler.run(py, job, move |sampler, engine| work(Some((sampler, shots)), engine))
        }
        None => job.run(py, move |engine| work(None, engine)),
    };
    Ok(found?.map(|Passing { passed, right, warning }| (passed, right, warning)))
}
