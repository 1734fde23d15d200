//! `paramzx._native.Circuit`.

use std::path::PathBuf;
use std::sync::Arc;

use num::BigUint;
use paramzx::circuit::{self, Action, Circuit, CircuitError, Condition, GATES, Op, ReadError};
use paramzx::phase::Phase;
use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};

use crate::arguments::{indices, natural, reader};
use crate::errors::{circuit_error, parse_error, to_python};
use crate::formula::formula;
use crate::job::interruptibly;
use crate::shared::Shared;
use crate::steps::{PlainStep, plain_step};

/// An operation's name, its qubits, and its phase as a fraction of π.
type PlainOp = (&'static str, Vec<u32>, (i64, i64));

#[pyclass(name = "Circuit", module = "paramzx._native", frozen)]
pub struct PyCircuit(Shared<Circuit>);

impl PyCircuit {
    pub fn snapshot(&self) -> Arc<Circuit> {
        self.0.snapshot()
    }

    fn edit(&self, change: impl FnOnce(&mut Circuit) -> Result<(), CircuitError>) -> PyResult<()> {
        self.0.edit(change).map_err(circuit_error)
    }

    fn parsed(
        py: Python,
        parse: impl FnOnce() -> Result<Circuit, circuit::ParseError> + Send + 'static,
    ) -> PyResult<Self> {
        interruptibly(py, parse)?.map(Self::from).map_err(parse_error)
    }
}

impl From<Circuit> for PyCircuit {
    fn from(circuit: Circuit) -> Self {
        Self(Shared::new(circuit))
    }
}

#[pymethods]
impl PyCircuit {
    #[new]
    fn new(num_qubits: &Bound<PyAny>, num_clbits: &Bound<PyAny>) -> PyResult<Self> {
        let num_qubits = natural(num_qubits, "the number of qubits")?;
        let num_clbits = natural(num_clbits, "the number of classical bits")?;
        let mut circuit = Circuit::new(num_qubits).map_err(circuit_error)?;
        circuit.require_clbits(num_clbits).map_err(circuit_error)?;
        Ok(circuit.into())
    }

    #[staticmethod]
    fn from_qasm(py: Python, text: PyBackedStr, convention: Option<&str>) -> PyResult<Self> {
        let reader = reader(convention)?;
        Self::parsed(py, move || reader.qasm(&text))
    }

    #[staticmethod]
    fn from_stim(py: Python, text: PyBackedStr) -> PyResult<Self> {
        Self::parsed(py, move || Circuit::from_stim(&text))
    }

    #[staticmethod]
    #[pyo3(signature = (data, name, convention=None))]
    fn from_bytes(
        py: Python,
        data: PyBackedBytes,
        name: String,
        convention: Option<&str>,
    ) -> PyResult<Self> {
        let reader = reader(convention)?;
        Self::parsed(py, move || reader.bytes(&data, &name))
    }

    #[staticmethod]
    fn from_file(py: Python, path: PathBuf, convention: Option<&str>) -> PyResult<Self> {
        let reader = reader(convention)?;
        match interruptibly(py, move || reader.file(path))? {
            Ok(circuit) => Ok(circuit.into()),
            Err(ReadError::Parse(error)) => Err(parse_error(error)),
            Err(ReadError::Io { path, source }) => {
                // Given a number, OSError picks the subclass, such as FileNotFoundError.
                let Some(number) = source.raw_os_error().filter(|_| cfg!(unix)) else {
                    return Err(source.into());
                };
                let reason = py.import("os")?.call_method1("strerror", (number,))?.unbind();
                Err(PyOSError::new_err((number, reason, path.into_os_string())))
            }
        }
    }

    #[staticmethod]
    fn from_listing(py: Python, listing: PyBackedStr) -> PyResult<Self> {
        Self::parsed(py, move || Circuit::from_listing(&listing))
    }

    #[staticmethod]
    fn from_import(py: Python, text: PyBackedStr) -> PyResult<Self> {
        Self::parsed(py, move || Circuit::from_import(&text))
    }

    #[staticmethod]
    fn unpack(py: Python, message: PyBackedStr) -> PyResult<Self> {
        Self::parsed(py, move || Circuit::unpack(&message))
    }

    fn pack(&self, py: Python) -> PyResult<String> {
        let circuit = self.snapshot();
        interruptibly(py, move || circuit.pack())
    }

    fn steps(&self, py: Python) -> PyResult<Vec<PlainStep>> {
        let circuit = self.snapshot();
        if let Err(CircuitError::Noisy(cause)) = circuit.check_noiseless() {
            return Err(PyValueError::new_err(format!(
                "{cause} is noise, which cannot be exported"
            )));
        }
        let steps = circuit.instructions().enumerate();
        steps.map(|(time, step)| plain_step(py, step, circuit.formulas(time))).collect()
    }

    fn warnings(&self) -> Vec<String> {
        self.snapshot().warnings().to_vec()
    }

    fn symbols(&self) -> Vec<String> {
        self.snapshot().symbols().map(str::to_owned).collect()
    }

    fn bind(&self, values: Vec<(PyBackedStr, f64)>) -> PyResult<Self> {
        let values = Vec::from_iter(values.iter().map(|(name, value)| (&**name, *value)));
        self.snapshot().bind(&values).map(Self::from).map_err(to_python)
    }

    fn inverse(&self) -> PyResult<Self> {
        self.snapshot().inverse().map(Self::from).map_err(to_python)
    }

    fn compose(&self, other: &Self, qubits: Vec<Bound<PyAny>>) -> PyResult<Self> {
        let qubits = indices(&qubits, "a qubit")?;
        self.snapshot().compose(&other.snapshot(), &qubits).map(Self::from).map_err(to_python)
    }

    /// Each gate's name, number of angles and number of qubits.
    #[staticmethod]
    fn gate_table() -> Vec<(&'static str, usize, Option<usize>)> {
        GATES.iter().map(|gate| (gate.name(), gate.num_angles(), gate.num_qubits())).collect()
    }

    #[getter]
    fn num_qubits(&self) -> usize {
        self.snapshot().num_qubits()
    }

    #[getter]
    fn num_clbits(&self) -> usize {
        self.snapshot().num_clbits()
    }

    #[getter]
    fn num_gates(&self) -> usize {
        self.snapshot().num_gates()
    }

    #[getter]
    fn num_instructions(&self) -> usize {
        self.snapshot().instructions().len()
    }

    #[getter]
    fn num_detectors(&self) -> usize {
        self.snapshot().detectors().len()
    }

    #[getter]
    fn num_observables(&self) -> usize {
        self.snapshot().observables().len()
    }

    /// Appends the gate on each row of qubits, or on none if a row is at fault.
    #[pyo3(signature = (name, angles, rows, num_controls=0))]
    fn push(
        &self,
        name: &str,
        angles: Vec<Bound<PyAny>>,
        rows: Vec<Vec<Bound<PyAny>>>,
        num_controls: usize,
    ) -> PyResult<()> {
        let angles = angles.iter().map(formula).collect::<PyResult<Vec<_>>>()?;
        let rows = rows.iter().map(|row| indices(row, "a qubit")).collect::<PyResult<Vec<_>>>()?;
        self.edit(|circuit| {
            rows.iter().try_for_each(|row| circuit.check_qubits(row))?;
            rows.iter().try_for_each(|row| circuit.push_symbolic(name, &angles, row, num_controls))
        })
    }

    fn measure(&self, qubits: Vec<Bound<PyAny>>, clbits: Vec<Bound<PyAny>>) -> PyResult<()> {
        let (qubits, clbits) = (indices(&qubits, "a qubit")?, indices(&clbits, "a classical bit")?);
        if qubits.len() != clbits.len() {
            let (q, c) = (qubits.len(), clbits.len());
            let message = format!("qubits and classical bits must pair up, but got {q} and {c}");
            return Err(PyValueError::new_err(message));
        }
        self.edit(|circuit| {
            check_each(circuit, &qubits)?;
            circuit.require_clbits(clbits.iter().max().map_or(0, |last| last + 1))?;
            qubits.iter().zip(&clbits).try_for_each(|(&qubit, &bit)| circuit.measure(qubit, bit))
        })
    }

    fn reset(&self, qubits: Vec<Bound<PyAny>>) -> PyResult<()> {
        let qubits = indices(&qubits, "a qubit")?;
        self.edit(|circuit| {
            check_each(circuit, &qubits)?;
            qubits.iter().try_for_each(|&qubit| circuit.reset(qubit))
        })
    }

    fn barrier(&self, qubits: Vec<Bound<PyAny>>) -> PyResult<()> {
        let qubits = indices(&qubits, "a qubit")?;
        check_each(&self.snapshot(), &qubits).map_err(circuit_error)
    }

    fn begin_if(&self, clbits: Vec<u32>, value: BigUint) -> PyResult<()> {
        self.edit(|circuit| circuit.begin_if(Condition::Equals { clbits, value }))
    }

    fn reopen_as_else(&self) -> PyResult<()> {
        self.edit(Circuit::reopen_as_else)
    }

    fn end_if(&self) -> PyResult<()> {
        self.edit(Circuit::end_if)
    }

    /// The lowered operations, ending with the global phase, and what each classical bit measures.
    fn lowered(&self) -> PyResult<(Vec<PlainOp>, Vec<Option<u32>>)> {
        let unitary = self.snapshot().unitary().map_err(circuit_error)?;
        let plain = |name, qubits: &[u32], phase: Phase| {
            (name, qubits.to_vec(), phase.half_turns().into_raw())
        };
        let ops = unitary.ops.iter().map(|&op| match op {
            Op::H(q) => plain("h", &[q], Phase::ZERO),
            Op::X(q) => plain("x", &[q], Phase::ZERO),
            Op::Cx(c, q) => plain("cx", &[c, q], Phase::ZERO),
            Op::Cz(c, q) => plain("cz", &[c, q], Phase::ZERO),
            Op::Phase(q, alpha) => plain("p", &[q], alpha),
        });
        Ok((ops.chain([plain("gphase", &[], unitary.phase)]).collect(), unitary.measured))
    }

    fn stim_text(&self) -> Option<String> {
        self.snapshot().stim_text().map(str::to_owned)
    }

    /// Why there is no single unitary, if there is none.
    fn why_dynamic(&self, py: Python) -> Option<String> {
        py.detach(|| self.snapshot().why_dynamic())
    }

    /// The number of places where errors can happen.
    fn num_channels(&self) -> usize {
        self.snapshot().instructions().filter(|i| matches!(i.action, Action::Noise { .. })).count()
    }

    /// The number of lowered gates that are not Clifford.
    fn t_count(&self) -> PyResult<usize> {
        let lowered = self.snapshot().deferred().map_err(circuit_error)?;
        Ok(lowered.ops.iter().filter(|op| op.is_rotation()).count())
    }

    fn listing(&self) -> String {
        self.snapshot().to_string()
    }

    fn copy(&self) -> PyResult<Self> {
        let circuit = self.snapshot();
        if circuit.is_inside_if() {
            return Err(PyValueError::new_err(
                "the circuit is inside an if_test block; end that first",
            ));
        }
        Ok(Self(Shared::new(circuit)))
    }

    fn equals(&self, other: &Self) -> bool {
        self.snapshot() == other.snapshot()
    }
}

fn check_each(circuit: &Circuit, qubits: &[usize]) -> Result<(), CircuitError> {
    qubits.iter().try_for_each(|&qubit| circuit.check_qubits(&[qubit]))
}
