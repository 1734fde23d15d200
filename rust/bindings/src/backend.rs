//! A back end that is written in Python, and the scalars that it is handed.

use std::sync::Arc;

use num::complex::Complex64;
use numpy::PyReadonlyArray1;
use paramzx::bits::Rows;
use paramzx::context::Context;
use paramzx::error::Error;
use paramzx::evaluate::Backend;
use paramzx::number::Wide;
use paramzx::scalar::ParametricScalar;
use pyo3::prelude::*;

use crate::batch::to_words;
use crate::errand::Caller;

#[pyclass(name = "Scalar", module = "paramzx._native", frozen)]
pub struct PyScalar(pub Arc<ParametricScalar>);

/// A back end written in Python.
pub struct Callback {
    pub evaluate: Py<PyAny>,
    pub caller: Caller,
}

impl Backend for Callback {
    fn evaluate(
        &self,
        scalar: &Arc<ParametricScalar>,
        rows: Rows,
        share: f64,
        context: &Context,
    ) -> Result<Vec<Wide>, Error> {
        context.monitor.check()?;
        let values = Python::attach(|py| {
            let answer = self
                .evaluate
                .bind(py)
                .call1((PyScalar(Arc::clone(scalar)), to_words(py, rows)?))?;
            let (mantissas, exponents): (PyReadonlyArray1<Complex64>, PyReadonlyArray1<i64>) =
                answer.extract()?;
            let pairs = mantissas.as_slice()?.iter().zip(exponents.as_slice()?);
            Ok(pairs.map(|(&mantissa, &exponent)| Wide::new(mantissa, exponent)).collect())
        });
        context.monitor.advance(share);
        values.map_err(|error| {
            _ = self.caller.send(Some(Box::new(|_| Err(error))));
            Error::Interrupted
        })
    }
}
