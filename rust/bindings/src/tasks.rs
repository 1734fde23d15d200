//! `paramzx._native.Task`: the tasks that give a number for each row, and a worker's share of one.

use std::sync::{Arc, Mutex, PoisonError};

use num::complex::Complex64;
use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods};

use paramzx::distribute;
use paramzx::error::Error;
use paramzx::estimate::Estimate;
use paramzx::evaluate::Engine;
use paramzx::tasks::Plan;
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::batch::{Words, to_batch};
use crate::circuit::PyCircuit;
use crate::job::{Job, settings};
use crate::plain::{PlainExplanation, plain_explanation};

type Planner<T> = Box<dyn FnOnce(Engine) -> Result<Plan<T>, Error> + Send>;

/// A task is planned on the calling thread if its circuit's instructions and its rows' words are
/// fewer than this, and is run there too if it is estimated to take less than a millisecond.
const SMALL: usize = 4096;
const BRIEF_SECONDS: f64 = 1e-3;

/// A question that is planned when it is first explained or run.
struct Lazy<T> {
    state: Arc<Mutex<Planning<T>>>,
    is_small: bool,
}

struct Planning<T> {
    planner: Option<Planner<T>>,
    plan: Result<Plan<T>, Error>,
}

impl<T> Planning<T> {
    fn plan(&mut self, engine: Engine) -> Result<&mut Plan<T>, Error> {
        if let Some(planner) = self.planner.take() {
            self.plan = planner(engine);
        }
        self.plan.as_mut().map_err(|error| error.clone())
    }
}

impl<T: 'static> Lazy<T> {
    fn new(
        size: usize,
        planner: impl FnOnce(Engine) -> Result<Plan<T>, Error> + Send + 'static,
    ) -> Self {
        let planning = Planning { planner: Some(Box::new(planner)), plan: Err(Error::Interrupted) };
        Self { state: Arc::new(Mutex::new(planning)), is_small: size < SMALL }
    }

    fn with<R: Send + 'static>(
        &self,
        py: Python,
        job: Job,
        work: fn(&mut Plan<T>, Engine) -> Result<R, Error>,
    ) -> PyResult<R> {
        let if_brief = |engine: Engine| {
            // Only a job's own threads wait for the lock, so that Ctrl-C can end the wait.
            let Ok(mut state) = self.state.try_lock() else { return Ok(None) };
            let plan = state.plan(engine)?;
            let Estimate { seconds, bytes, .. } = plan.estimate();
            (seconds < BRIEF_SECONDS && bytes < 1e7).then(|| work(plan, engine)).transpose()
        };
        if self.is_small
            && let Some(done) = job.try_here(py, if_brief)?
        {
            return Ok(done);
        }
        let shared = Arc::clone(&self.state);
        job.run(py, move |engine| {
            let mut state = shared.lock().unwrap_or_else(PoisonError::into_inner);
            work(state.plan(engine)?, engine)
        })
    }
}

enum Results {
    Complex(Lazy<Complex64>),
    Real(Lazy<f64>),
}

#[pyclass(name = "Task", module = "paramzx._native", frozen)]
pub struct PyTask(Results);

#[pymethods]
impl PyTask {
    #[staticmethod]
    fn amplitudes(
        circuit: &PyCircuit,
        inputs: Words,
        outputs: Words,
        rtol: Option<f64>,
    ) -> PyResult<Self> {
        let circuit = circuit.snapshot();
        let inputs = to_batch(&inputs, circuit.num_qubits())?;
        let outputs = to_batch(&outputs, circuit.num_qubits())?;
        let size = circuit.instructions().len()
            + inputs.rows().words().len()
            + outputs.rows().words().len();
        let plan = move |engine: Engine| {
            Plan::amplitudes_with(&circuit, inputs, outputs, settings(engine, rtol), engine.context)
        };
        Ok(Self(Results::Complex(Lazy::new(size, plan))))
    }

    #[staticmethod]
    fn probabilities(
        circuit: &PyCircuit,
        input: Words,
        qubits: Vec<usize>,
        outcomes: Option<Words>,
        method: String,
        rtol: Option<f64>,
    ) -> PyResult<Self> {
        let circuit = circuit.snapshot();
        let input = to_batch(&input, circuit.num_qubits())?;
        let outcomes = outcomes.map(|words| to_batch(&words, qubits.len())).transpose()?;
        let size = circuit.instructions().len()
            + outcomes.as_ref().map_or(0, |it| it.rows().words().len());
        Ok(Self(Results::Real(Lazy::new(size, move |engine| {
            Plan::probabilities_with(
                &circuit,
                input.rows(),
                &qubits,
                outcomes,
                method.parse()?,
                settings(engine, rtol),
                engine.context,
            )
        }))))
    }

    #[staticmethod]
    fn expectations(
        circuit: &PyCircuit,
        input: Words,
        paulis: Option<Vec<String>>,
        postselect: Vec<usize>,
    ) -> PyResult<Self> {
        let circuit = circuit.snapshot();
        let input = to_batch(&input, circuit.num_qubits())?;
        let size = circuit.instructions().len() + paulis.as_ref().map_or(0, Vec::len);
        let plan = move |engine: Engine| {
            Plan::expectations_with(
                &circuit,
                input.rows(),
                paulis.as_deref(),
                &postselect,
                settings(engine, None),
                engine.context,
            )
        };
        Ok(Self(Results::Real(Lazy::new(size, plan))))
    }

    fn explain(&self, py: Python, job: Job) -> PyResult<PlainExplanation> {
        let explanation = match &self.0 {
            Results::Complex(lazy) => lazy.with(py, job, |plan, _| Ok(plan.explain())),
            Results::Real(lazy) => lazy.with(py, job, |plan, _| Ok(plan.explain())),
        };
        explanation.map(plain_explanation)
    }

    fn run<'py>(&self, py: Python<'py>, job: Job) -> PyResult<Bound<'py, PyAny>> {
        Ok(match &self.0 {
            Results::Complex(lazy) => lazy.with(py, job, Plan::run)?.into_pyarray(py).into_any(),
            Results::Real(lazy) => lazy.with(py, job, Plan::run)?.into_pyarray(py).into_any(),
        })
    }
}

/// The answer to one request.
#[pyfunction]
pub fn perform(py: Python, request: PyBackedBytes, job: Job) -> PyResult<Vec<u8>> {
    job.run(py, move |engine| distribute::perform(&request, engine))
}

/// Every row of `width` bits, in the order of the numbers whose top bit is column 0.
#[pyfunction]
pub fn all_rows(py: Python<'_>, width: usize, job: Job) -> PyResult<Bound<'_, PyArray2<u64>>> {
    // The rows, the copy that a task takes, and an amplitude for each.
    let estimate = Estimate { terms: 0.0, seconds: 0.0, bytes: 32.0 * (width as f64).exp2() };
    let approve = move |engine: Engine| estimate.approve(engine.context);
    job.try_here(py, |engine| approve(engine).map(Some))?
        .map_or_else(|| job.run(py, approve), Ok)?;
    let (mut words, len) = (Vec::new(), 2usize.saturating_pow(width as u32));
    words.try_reserve_exact(len).map_err(|_| PyMemoryError::new_err(()))?;
    words.extend((0..len as u64).map(|index| index.reverse_bits().rotate_left(width as u32)));
    PyArray1::from_vec(py, words).reshape([len, 1])
}
