//! A circuit's instructions as plain values, for an exporter.

use paramzx::circuit::{Action, Condition, Formula, Instruction};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::formula::PyFormula;

/// What an instruction is, its qubits, and the rest of it.
pub type PlainStep = (&'static str, Vec<u32>, Py<PyAny>);

pub fn plain_step<'a>(
    py: Python,
    step: Instruction,
    formulas: impl Iterator<Item = Option<&'a Formula>>,
) -> PyResult<PlainStep> {
    let (kind, detail) = match step.action {
        Action::Gate { gate, angles, inverse } => {
            let plain = |(formula, angle): (Option<&Formula>, &f64)| match formula {
                Some(formula) => PyFormula(formula.clone()).into_py_any(py),
                None => angle.into_py_any(py),
            };
            let angles = formulas.zip(angles).map(plain).collect::<PyResult<Vec<_>>>()?;
            ("gate", (gate.name(), angles, inverse).into_py_any(py)?)
        }
        Action::Measure { clbit } => ("measure", (clbit,).into_py_any(py)?),
        Action::Set { clbit, value } => ("set", (clbit, value).into_py_any(py)?),
        Action::Reset => ("reset", py.None()),
        Action::If(condition) => ("if", plain_condition(py, condition)?),
        Action::Else => ("else", py.None()),
        Action::EndIf => ("end", py.None()),
        Action::Noise { .. } => return Err(PyValueError::new_err("noise cannot be exported")),
    };
    Ok((kind, step.qubits.to_vec(), detail))
}

/// `("equals", [(bit, value), …])`, or `"not"`, `"all"` or `"any"` with a list of conditions.
fn plain_condition(py: Python, condition: &Condition) -> PyResult<Py<PyAny>> {
    let (word, parts) = match condition {
        Condition::Equals { clbits, value } if value.bits() > clbits.len() as u64 => {
            ("any", &[][..])
        }
        Condition::Equals { clbits, value } => {
            let tests = clbits.iter().zip(0..).map(|(&clbit, at)| (clbit, value.bit(at)));
            return ("equals", Vec::from_iter(tests)).into_py_any(py);
        }
        Condition::Not(inner) => ("not", std::slice::from_ref(&**inner)),
        Condition::All(parts) => ("all", &parts[..]),
        Condition::Any(parts) => ("any", &parts[..]),
    };
    let parts: PyResult<Vec<_>> = parts.iter().map(|part| plain_condition(py, part)).collect();
    (word, parts?).into_py_any(py)
}
