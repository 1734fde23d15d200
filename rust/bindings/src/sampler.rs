//! `paramzx._native.Sampler`.

use std::sync::{Arc, Mutex, PoisonError};

use numpy::{PyArray2, PyArrayMethods};
use paramzx::error::Error;
use paramzx::evaluate::Engine;
use paramzx::tasks::{Outputs, Sampler, Shots};
use pyo3::prelude::*;

use crate::batch::{to_batch, to_words};
use crate::circuit::PyCircuit;
use crate::job::Job;
use crate::plain::{PlainExplanation, plain_explanation};

/// The attributes of a `paramzx._runtime.shots.Question`.
#[derive(FromPyObject)]
pub struct Question {
    pub input: Py<PyArray2<u64>>,
    qubits: Option<Vec<usize>>,
    detectors: bool,
    pub raw: bool,
    pub postselect: Vec<usize>,
    faults: Option<usize>,
    method: String,
    seed: u64,
}

impl Question {
    fn outputs(&self) -> Outputs<'_> {
        if self.detectors {
            return Outputs::Detectors { raw: self.raw, postselect: &self.postselect };
        }
        self.qubits.as_deref().map_or(Outputs::Measurements, Outputs::Qubits)
    }
}

/// A sampler that threads can share. Only a job's own threads wait for its lock.
#[pyclass(name = "Sampler", module = "paramzx._native", frozen)]
pub struct PySampler {
    sampler: Arc<Mutex<Sampler>>,
    #[pyo3(get)]
    width: usize,
    #[pyo3(get)]
    warning: Option<String>,
}

#[pymethods]
impl PySampler {
    /// One that is for a plan is not refused until it runs.
    #[new]
    fn new(
        py: Python,
        circuit: &PyCircuit,
        question: Question,
        is_for_plan: bool,
        job: Job,
    ) -> PyResult<Self> {
        let circuit = circuit.snapshot();
        let input = to_batch(&question.input.bind(py).try_readonly()?, circuit.num_qubits())?;
        let sampler = job.run(py, move |engine| {
            let (outputs, method) = (question.outputs(), question.method.parse()?);
            let Question { faults, seed, .. } = question;
            let sampler = Sampler::with_faults(
                &circuit,
                input.rows(),
                outputs,
                method,
                faults,
                seed,
                engine,
            )?;
            if is_for_plan { Ok(sampler) } else { sampler.unless_hopeless() }
        })?;
        Ok(Self {
            width: sampler.width(),
            warning: sampler.warning().map(String::from),
            sampler: Arc::new(Mutex::new(sampler)),
        })
    }

    /// The shots with these numbers, and how many proposals were accepted and made for them.
    fn sample<'py>(
        &self,
        py: Python<'py>,
        start: u64,
        stop: u64,
        job: Job,
    ) -> PyResult<(Bound<'py, PyArray2<u64>>, u64, u64)> {
        let Shots { rows, acceptance } =
            self.run(py, job, move |sampler, engine| sampler.sample(start..stop, engine))?;
        Ok((to_words(py, rows.rows())?, acceptance.accepted, acceptance.proposed))
    }

    /// How many of those pass, and how many of these have an observable at 1.
    fn count(
        &self,
        py: Python,
        start: u64,
        stop: u64,
        num_detectors: usize,
        job: Job,
    ) -> PyResult<(u64, u64)> {
        self.run(py, job, move |sampler, engine| sampler.count(start..stop, num_detectors, engine))
    }

    fn judge(&self, py: Python, shots: usize, at_once: usize, job: Job) -> PyResult<()> {
        self.run(py, job, move |sampler, engine| sampler.judge(shots, at_once, engine))
    }

    fn explain(&self, py: Python, shots: usize, job: Job) -> PyResult<PlainExplanation> {
        self.run(py, job, move |sampler, engine| {
            sampler.plan_for(shots, engine.context).map(|()| sampler.explain(shots))
        })
        .map(plain_explanation)
    }
}

impl PySampler {
    pub fn run<T: Send + 'static>(
        &self,
        py: Python,
        job: Job,
        work: impl FnOnce(&mut Sampler, Engine) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let sampler = Arc::clone(&self.sampler);
        job.run(py, move |engine| {
            work(&mut sampler.lock().unwrap_or_else(PoisonError::into_inner), engine)
        })
    }
}
