//! `paramzx._native.Formula`, which a `paramzx.Expression` holds.

use paramzx::circuit::Formula;
use pyo3::prelude::*;

use crate::arguments::angle;
use crate::errors::to_python;

#[pyclass(name = "Formula", module = "paramzx._native", frozen)]
pub struct PyFormula(pub Formula);

/// A formula, or a number as one.
pub fn formula(value: &Bound<PyAny>) -> PyResult<Formula> {
    match value.cast::<PyFormula>() {
        Ok(formula) => Ok(formula.get().0.clone()),
        Err(_) => angle(value).map(Formula::from),
    }
}

#[pymethods]
impl PyFormula {
    #[staticmethod]
    fn symbol(name: &str) -> PyResult<Self> {
        Formula::symbol(name).map(Self).map_err(to_python)
    }

    /// An operator or a function, on one or two formulas or numbers.
    #[staticmethod]
    #[pyo3(signature = (name, a, b=None))]
    fn operation(name: &str, a: &Bound<PyAny>, b: Option<&Bound<PyAny>>) -> PyResult<Self> {
        let (a, b) = (formula(a)?, b.map(formula).transpose()?);
        b.map_or_else(|| a.apply(name), |b| a.combine(name, &b)).map(Self).map_err(to_python)
    }

    /// Builds it again from floats, and from what the two functions give.
    fn fold<'py>(
        &self,
        symbol: &Bound<'py, PyAny>,
        operation: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyAny>> {
        self.0.fold(
            |number| Ok(number.into_pyobject(symbol.py())?.into_any()),
            |name| symbol.call1((name,)),
            |name, a, b| match b {
                Some(b) => operation.call1((name, a, b)),
                None => operation.call1((name, a)),
            },
        )
    }

    fn equals(&self, other: &Self) -> bool {
        self.0 == other.0
    }

    fn text(&self) -> String {
        self.0.to_string()
    }
}
