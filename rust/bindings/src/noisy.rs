//! `paramzx._native.NoisySampler`.

use std::sync::{Arc, Mutex, PoisonError};

use numpy::PyArray2;
use paramzx::error::Error;
use paramzx::evaluate::Engine;
use paramzx::tasks::{NoisySampler, Outputs};
use pyo3::prelude::*;

use crate::batch::{Words, to_words};
use crate::circuit::PyCircuit;
use crate::job::Job;
use crate::tasks::states;

/// What a shot consists of: detectors, as `raw` and `postselect`, or else qubits if any are named.
#[derive(FromPyObject)]
enum Asked {
    Detectors(bool, Vec<usize>),
    #[pyo3(transparent)]
    Qubits(Option<Vec<usize>>),
}

/// A sampler that threads can share. Only a job's own threads wait for its lock.
#[pyclass(name = "NoisySampler", module = "paramzx._native", frozen)]
pub struct PyNoisySampler {
    sampler: Arc<Mutex<NoisySampler>>,
    #[pyo3(get)]
    width: usize,
}

#[pymethods]
impl PyNoisySampler {
    #[new]
    fn new(
        circuit: Bound<PyCircuit>,
        input: Words,
        asked: Asked,
        method: String,
        seed: u64,
        job: Job,
    ) -> PyResult<Self> {
        let (py, input, circuit) = (circuit.py(), states(&input, &circuit)?, circuit.unbind());
        let sampler = job.run(py, move |engine| {
            let outputs = match &asked {
                Asked::Detectors(raw, postselect) => Outputs::Detectors { raw: *raw, postselect },
                Asked::Qubits(qubits) => {
                    qubits.as_deref().map_or(Outputs::Measurements, Outputs::Qubits)
                }
            };
            let (input, method) = (input.rows(), method.parse()?);
            match circuit.get().deferred() {
                Ok(circuit) => {
                    NoisySampler::new(&circuit, input, outputs, method, seed, engine).map(Ok)
                }
                Err(error) => Ok(Err(error)),
            }
        })??;
        Ok(Self { width: sampler.width(), sampler: Arc::new(Mutex::new(sampler)) })
    }

    /// Those that pass of the shots from number `first` on. There is no acceptance rate.
    fn sample<'py>(
        &self,
        py: Python<'py>,
        first: u64,
        shots: usize,
        job: Job,
    ) -> PyResult<(Bound<'py, PyArray2<u64>>, Option<f64>)> {
        let batch = self.run(py, job, move |sampler, engine| {
            sampler.seek(first);
            sampler.sample(shots, engine)
        })?;
        Ok((to_words(py, batch.rows())?, None))
    }

    /// The terms, seconds and bytes that so many shots would take.
    fn estimate(&self, py: Python, shots: usize, job: Job) -> PyResult<(f64, f64, f64, String)> {
        let estimate = self.run(py, job, move |sampler, _| Ok(sampler.estimate(shots)))?;
        Ok((estimate.terms, estimate.seconds, estimate.bytes, estimate.to_string()))
    }
}

impl PyNoisySampler {
    fn run<T: Send + 'static>(
        &self,
        py: Python,
        job: Job,
        work: impl FnOnce(&mut NoisySampler, Engine) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let sampler = Arc::clone(&self.sampler);
        job.run(py, move |engine| {
            work(&mut sampler.lock().unwrap_or_else(PoisonError::into_inner), engine)
        })
    }
}
