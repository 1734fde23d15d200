//! `paramzx._native.Diagram`.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use paramzx::bits::Bits;
use paramzx::diagram::{Colour, Diagram, Spider};
use paramzx::distribute;
use paramzx::phase::Phase;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::circuit::PyCircuit;
use crate::job::{Job, to_python};
use crate::scalar::PyScalar;

/// A phase over π, as a numerator and a denominator.
type Ratio = (i64, i64);
/// A spider's number, whether it is X, its phase and its parameters.
type PlainSpider = (usize, bool, Ratio, Vec<usize>);
/// Spiders, edges, a power of √2 and a phase.
type PlainDiagram = (Vec<PlainSpider>, Vec<(usize, usize, bool)>, i64, Ratio);

/// A diagram that threads can share. Long calls work on a snapshot and hold no lock.
#[pyclass(name = "Diagram", module = "paramzx._native", frozen)]
pub struct PyDiagram(Mutex<Arc<Diagram>>);

impl PyDiagram {
    fn lock(&self) -> MutexGuard<'_, Arc<Diagram>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn snapshot(&self) -> Arc<Diagram> {
        Arc::clone(&self.lock())
    }
}

impl From<Diagram> for PyDiagram {
    fn from(diagram: Diagram) -> Self {
        Self(Mutex::new(Arc::new(diagram)))
    }
}

fn to_phase(radians: f64) -> PyResult<Phase> {
    if !radians.is_finite() {
        return Err(PyValueError::new_err(format!("a phase must be finite, not {radians}")));
    }
    Ok(Phase::from_radians(radians).snapped(Phase::TOLERANCE))
}

#[pymethods]
impl PyDiagram {
    #[new]
    fn new(num_params: usize) -> PyResult<Self> {
        Diagram::new(num_params).map(Self::from).map_err(to_python)
    }

    #[staticmethod]
    fn from_circuit(
        circuit: Bound<PyCircuit>,
        input: String,
        output: String,
        job: Job,
    ) -> PyResult<Self> {
        job.run_on(circuit, move |circuit, _| Diagram::from_circuit(circuit, &input, &output))
            .map(Self::from)
    }

    #[staticmethod]
    fn from_bytes(py: Python, data: &[u8]) -> PyResult<Self> {
        py.detach(|| Diagram::from_bytes(data)).map(Self::from).map_err(to_python)
    }

    fn to_bytes(&self, py: Python) -> Vec<u8> {
        let diagram = self.snapshot();
        py.detach(|| diagram.to_bytes())
    }

    #[getter]
    fn num_params(&self) -> usize {
        self.lock().num_params()
    }

    #[getter]
    fn num_spiders(&self) -> usize {
        self.lock().num_spiders()
    }

    #[getter]
    fn num_edges(&self) -> usize {
        self.lock().num_edges()
    }

    #[getter]
    fn t_count(&self) -> usize {
        self.lock().t_count()
    }

    fn add_spider(&self, is_x: bool, radians: f64, params: Vec<usize>) -> PyResult<usize> {
        let colour = if is_x { Colour::X } else { Colour::Z };
        let spider = Spider { colour, phase: to_phase(radians)?, params: Bits::of(params) };
        Arc::make_mut(&mut self.lock()).add_spider(&spider).map_err(to_python)
    }

    fn add_edge(&self, u: usize, v: usize, hadamard: bool) -> PyResult<()> {
        Arc::make_mut(&mut self.lock()).add_edge(u, v, hadamard).map_err(to_python)
    }

    /// Multiplies by √2^sqrt2 · e^(i·radians).
    fn scale(&self, sqrt2: i32, radians: f64) -> PyResult<()> {
        let phase = to_phase(radians)?;
        Arc::make_mut(&mut self.lock()).scale(sqrt2, phase);
        Ok(())
    }

    fn copy(&self) -> Self {
        Self(Mutex::new(self.snapshot()))
    }

    fn simplify(&self, py: Python, job: Job) -> PyResult<()> {
        // If another thread edits the diagram meanwhile, its edit must not be lost.
        loop {
            let before = self.snapshot();
            let shared = Arc::clone(&before);
            let after = job.run(py, move |engine| shared.simplify(&engine.context.monitor))?;
            let mut current = self.lock();
            if Arc::ptr_eq(&current, &before) {
                *current = Arc::new(after);
                return Ok(());
            }
        }
    }

    /// Terms, seconds and bytes, and the same in words.
    fn estimate(
        &self,
        py: Python,
        strategy: String,
        job: Job,
    ) -> PyResult<(f64, f64, f64, String)> {
        let diagram = self.snapshot();
        let estimate =
            job.run(py, move |engine| diagram.estimate(strategy.parse()?, engine.context))?;
        Ok((estimate.terms, estimate.seconds, estimate.bytes, estimate.to_string()))
    }

    fn reduce(
        &self,
        py: Python,
        strategy: String,
        max_terms: Option<u64>,
        job: Job,
    ) -> PyResult<PyScalar> {
        let diagram = self.snapshot();
        let scalar = job.run(py, move |engine| {
            distribute::reduce(&diagram, strategy.parse()?, max_terms, engine.context)
        })?;
        Ok(PyScalar(Arc::new(scalar)))
    }

    /// The diagram with its subterms drawn as spiders.
    fn spelled_out(&self) -> PlainDiagram {
        let (diagram, sqrt2, phase) = self.snapshot().spelled_out();
        let plain = |(v, spider): (usize, Spider)| {
            (
                v,
                spider.colour == Colour::X,
                spider.phase.half_turns().into_raw(),
                spider.params.ones().collect(),
            )
        };
        (
            diagram.spiders().map(plain).collect(),
            diagram.edges().collect(),
            sqrt2,
            phase.half_turns().into_raw(),
        )
    }

    fn to_svg(&self) -> String {
        self.snapshot().spelled_out().0.to_svg()
    }
}
