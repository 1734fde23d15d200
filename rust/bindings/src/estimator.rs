//! `paramzx._native.Estimator`.

use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray2};
use paramzx::evaluate::Engine;
use paramzx::tasks::Estimator;
use pyo3::prelude::*;

use crate::batch::{Words, to_batch};
use crate::circuit::PyCircuit;
use crate::job::{Job, settings};
use crate::plain::{PlainExplanation, plain_explanation};

/// A call that is estimated to take less than this runs on the calling thread.
const BRIEF_SECONDS: f64 = 2e-3;

#[pyclass(name = "Estimator", module = "paramzx._native", frozen)]
pub struct PyEstimator {
    estimator: Arc<Estimator>,
    /// These are found within the job. Outside one, rayon would start threads that never end.
    explanation: PlainExplanation,
    seconds: f64,
}

#[pymethods]
impl PyEstimator {
    #[new]
    fn new(
        py: Python,
        circuit: &PyCircuit,
        input: Words,
        terms: Vec<(f64, Vec<(usize, char)>)>,
        job: Job,
    ) -> PyResult<Self> {
        let circuit = circuit.snapshot();
        let input = to_batch(&input, circuit.num_qubits())?;
        job.run(py, move |engine: Engine| {
            let estimator = Estimator::new_with(
                &circuit,
                input.rows(),
                &terms,
                settings(engine, None),
                engine.context,
            )?;
            let (explanation, estimate) =
                (plain_explanation(estimator.explain()), estimator.estimate());
            Ok(Self { estimator: Arc::new(estimator), explanation, seconds: estimate.seconds })
        })
    }

    fn explain(&self) -> PlainExplanation {
        self.explanation.clone()
    }

    /// For each row of values, the energy and then its gradient if that is wanted.
    fn run<'py>(
        &self,
        py: Python<'py>,
        values: PyReadonlyArray2<f64>,
        has_gradient: bool,
        job: Job,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (estimator, values) = (Arc::clone(&self.estimator), values.as_array());
        let (rows, values) = (values.nrows(), Vec::from_iter(values.iter().copied()));
        let is_brief = self.seconds * (rows as f64) < BRIEF_SECONDS;
        let run = if has_gradient { Estimator::gradients } else { Estimator::energies };
        let work = move |engine: Engine| run(&estimator, &values, rows, engine.context);
        let done = if is_brief { job.try_here(py, |engine| work(engine).map(Some))? } else { None };
        Ok(done.map_or_else(|| job.run(py, work), Ok)?.into_pyarray(py))
    }
}
