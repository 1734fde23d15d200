//! The extension module `paramzx._native`: converts values, releases the GIL and maps errors.

mod arguments;
mod batch;
mod callback;
mod circuit;
mod diagram;
mod errors;
mod estimator;
mod formula;
mod gpu;
mod here;
mod job;
mod noise;
mod plain;
mod sampler;
mod scalar;
mod shared;
mod steps;
mod tasks;
mod workers;

use paramzx::vector::VectorPath;
use pyo3::prelude::*;

/// The C library's allocator may hand each tile's buffers back to the system and fault them in
/// again. It does so in Dask's workers, which set `MALLOC_TRIM_THRESHOLD_`.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The name of the instruction set in use.
#[pyfunction]
fn vector_path() -> PyResult<String> {
    Ok(VectorPath::chosen().map_err(errors::to_python)?.to_string())
}

/// The text of a file, however an editor saved it.
#[pyfunction]
fn decode(data: &[u8]) -> String {
    paramzx::circuit::decode(data.into()).trim_start_matches('\u{feff}').to_owned()
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        batch::parse_bits,
        circuit::PyCircuit,
        decode,
        diagram::PyDiagram,
        estimator::PyEstimator,
        formula::PyFormula,
        gpu::{PyOffload, PyProgram, cuda_sources},
        noise::{error_mechanisms, fault_sites, passing_probabilities},
        sampler::PySampler,
        scalar::{PyExactValues, PyScalar, PyTable},
        tasks::{PyTask, all_rows, perform},
        vector_path,
    };

    #[pymodule_export]
    const MAGIC: &[u8] = paramzx::store::MAGIC;

    #[pymodule_export]
    const MAX_QUBITS: usize = paramzx::circuit::limits::MAX_QUBITS;

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
