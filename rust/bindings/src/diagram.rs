//! `paramzx._native.Diagram`.

use std::sync::Arc;

use paramzx::bits::Bits;
use paramzx::diagram::{Colour, Diagram, Spider};
use paramzx::distribute;
use paramzx::phase::Phase;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::circuit::PyCircuit;
use crate::errors::to_python;
use crate::job::Job;
use crate::job::settings;
use crate::plain::{PlainEstimate, plain_estimate};
use crate::scalar::PyScalar;
use crate::shared::Shared;

/// A phase over π, as a numerator and a denominator.
type Ratio = (i64, i64);
/// A spider's number, whether it is X, its phase and its parameters.
type PlainSpider = (usize, bool, Ratio, Vec<usize>);
/// Spiders, edges, a power of √2 and a phase.
type PlainDiagram = (Vec<PlainSpider>, Vec<(usize, usize, bool)>, i64, Ratio);

#[pyclass(name = "Diagram", module = "paramzx._native", frozen)]
pub struct PyDiagram(Shared<Diagram>);

impl From<Diagram> for PyDiagram {
    fn from(diagram: Diagram) -> Self {
        Self(Shared::new(diagram))
    }
}

fn to_phase(radians: f64) -> PyResult<Phase> {
    if !radians.is_finite() {
        return Err(PyValueError::new_err(format!("a phase must be finite, not {radians}")));
    }
    Ok(Phase::from_written(radians))
}

#[pymethods]
impl PyDiagram {
    #[new]
    fn new(num_params: usize) -> PyResult<Self> {
        Diagram::new(num_params).map(Self::from).map_err(to_python)
    }

    #[staticmethod]
    fn from_circuit(
        py: Python,
        circuit: &PyCircuit,
        input: String,
        output: String,
        job: Job,
    ) -> PyResult<Self> {
        let circuit = circuit.snapshot();
        let draw = move || {
            let diagram = Diagram::from_circuit(&circuit.unitary()?, &input, &output)?;
            circuit.check_resets(|qubit| input.as_bytes().get(qubit) == Some(&b'0'))?;
            Ok(diagram)
        };
        job.run(py, move |_| draw()).map(Self::from)
    }

    #[staticmethod]
    fn from_bytes(py: Python, data: &[u8]) -> PyResult<Self> {
        py.detach(|| Diagram::from_bytes(data)).map(Self::from).map_err(to_python)
    }

    fn to_bytes(&self, py: Python) -> Vec<u8> {
        let diagram = self.0.snapshot();
        py.detach(|| diagram.to_bytes())
    }

    #[getter]
    fn num_params(&self) -> usize {
        self.0.snapshot().num_params()
    }

    #[getter]
    fn num_spiders(&self) -> usize {
        self.0.snapshot().num_spiders()
    }

    #[getter]
    fn num_edges(&self) -> usize {
        self.0.snapshot().num_edges()
    }

    #[getter]
    fn t_count(&self) -> usize {
        self.0.snapshot().t_count()
    }

    fn add_spider(&self, is_x: bool, radians: f64, params: Vec<usize>) -> PyResult<usize> {
        let colour = if is_x { Colour::X } else { Colour::Z };
        let spider = Spider { colour, phase: to_phase(radians)?, params: Bits::of(params) };
        self.0.edit(|diagram| diagram.add_spider(&spider)).map_err(to_python)
    }

    fn add_edge(&self, u: usize, v: usize, hadamard: bool) -> PyResult<()> {
        self.0.edit(|diagram| diagram.add_edge(u, v, hadamard)).map_err(to_python)
    }

    /// Multiplies by √2^sqrt2 · e^(i·radians).
    fn scale(&self, sqrt2: i32, radians: f64) -> PyResult<()> {
        let phase = to_phase(radians)?;
        self.0.edit(|diagram| diagram.scale(sqrt2, phase));
        Ok(())
    }

    fn copy(&self) -> Self {
        Self(Shared::new(self.0.snapshot()))
    }

    fn simplify(&self, py: Python, job: Job) -> PyResult<()> {
        // If another thread edits the diagram meanwhile, its edit must not be lost.
        loop {
            let before = self.0.snapshot();
            let shared = Arc::clone(&before);
            let after = job.run(py, move |engine| shared.simplify(&engine.context.monitor))?;
            if self.0.replace(&before, after) {
                return Ok(());
            }
        }
    }

    fn estimate(&self, py: Python, strategy: String, job: Job) -> PyResult<PlainEstimate> {
        let diagram = self.0.snapshot();
        job.run(py, move |engine| {
            diagram.estimate_with(strategy.parse()?, settings(engine, None), engine.context)
        })
        .map(plain_estimate)
    }

    fn reduce(
        &self,
        py: Python,
        strategy: String,
        max_terms: Option<u64>,
        job: Job,
    ) -> PyResult<PyScalar> {
        let diagram = self.0.snapshot();
        let scalar = job.run(py, move |engine| {
            distribute::reduce_with(
                &diagram,
                strategy.parse()?,
                max_terms,
                settings(engine, None),
                engine.context,
            )
        })?;
        Ok(PyScalar(Arc::new(scalar)))
    }

    /// The diagram with its subterms drawn as spiders.
    fn spelled_out(&self) -> PlainDiagram {
        let (diagram, sqrt2, phase) = self.0.snapshot().spelled_out();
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
        self.0.snapshot().spelled_out().0.to_svg()
    }
}
