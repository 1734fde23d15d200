//! The extension module `paramzx._native`: converts values, releases the GIL and maps errors.

mod circuit;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<circuit::PyCircuit>()?;
    module.add("MAX_QUBITS", paramzx::circuit::limits::MAX_QUBITS)?;
    module.add("__version__", env!("CARGO_PKG_VERSION"))
}
