//! The CUDA back end's side in Rust: the kernels' source, and scalars as the work that they run.
//!
//! Each of a job's threads compiles its own scalars, and leaves only the calls to the driver to the
//! thread that started the job. No other ever enters Python, so none can be inside it when Ctrl-C
//! ends the interpreter.

use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

use num::complex::Complex64;
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use paramzx::bits::{Batch, Rows};
use paramzx::context::{Context, Device};
use paramzx::error::Error;
use paramzx::evaluate::Backend;
use paramzx::number::Wide;
use paramzx::scalar::ParametricScalar;
use paramzx::scalar::flat::{
    Buffers, Contracted, Contraction, KernelCall, Offload, OffloadLimits, Piece, Program,
};
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;

use crate::batch::{copied, to_words};
use crate::callback::{Caller, ask};

/// The name and text of each file in `cuda/`. Being part of the library, they go wherever it does.
#[pyfunction]
pub fn cuda_sources() -> Vec<(&'static str, &'static str)> {
    macro_rules! sources {
        ($($name:literal),*) => {
            vec![$(($name, include_str!(concat!("../../../cuda/", $name)))),*]
        };
    }
    sources![
        "chain.cu",
        "complex.cuh",
        "exact.cuh",
        "join.cu",
        "reduce.cuh",
        "step.cuh",
        "table.cu",
        "tree.cu",
        "types.cuh"
    ]
}

/// The attributes of a `paramzx._runtime.job.Gpu`.
#[derive(FromPyObject)]
pub struct Gpu {
    /// Takes a program and packed rows, and gives mantissas and exponents.
    evaluate: Py<PyAny>,
    /// Takes an offload, and gives its exponents and entries.
    contract: Py<PyAny>,
    /// Those that it has kept from earlier jobs.
    programs: Vec<PyProgram>,
    sizes: Sizes,
}

/// The attributes of a `paramzx._cuda.Sizes`.
#[derive(Clone, Copy, FromPyObject)]
struct Sizes {
    grain: usize,
    piece_bytes: usize,
    small_entries: usize,
    multiplications: usize,
    free_bytes: usize,
    total_bytes: usize,
}

/// The back end of one job.
pub struct Cuda {
    evaluate: Arc<Py<PyAny>>,
    contract: Arc<Py<PyAny>>,
    programs: Mutex<Vec<PyProgram>>,
    sizes: Sizes,
    caller: Caller,
}

impl Cuda {
    pub fn new(py: Python, gpu: &Gpu, caller: &Caller) -> Self {
        Self {
            evaluate: Arc::new(gpu.evaluate.clone_ref(py)),
            contract: Arc::new(gpu.contract.clone_ref(py)),
            programs: Mutex::new(gpu.programs.clone()),
            sizes: gpu.sizes,
            caller: caller.clone(),
        }
    }

    /// The program of a scalar, which the first thread to ask compiles.
    fn program(&self, scalar: &Arc<ParametricScalar>) -> PyProgram {
        let mut known = self.programs.lock().unwrap_or_else(PoisonError::into_inner);
        let at = known.iter().position(|it| it.scalar.as_ptr() == Arc::as_ptr(scalar));
        let program = match at {
            Some(at) => known[at].clone(),
            None => {
                known.retain(|it| !it.is_orphan());
                let (num_params, scalar) = (scalar.num_params(), Arc::downgrade(scalar));
                known.push(PyProgram { scalar, num_params, code: Arc::default() });
                known[known.len() - 1].clone()
            }
        };
        drop(known);
        program.code.get_or_init(|| Program::new(scalar, self.sizes.grain, self.sizes.piece_bytes));
        program
    }
}

impl Backend for Cuda {
    fn evaluate(
        &self,
        scalar: &Arc<ParametricScalar>,
        rows: Rows,
        share: f64,
        context: &Context,
    ) -> Result<Vec<Wide>, Error> {
        context.monitor.check()?;
        let (evaluate, program) = (Arc::clone(&self.evaluate), self.program(scalar));
        let batch = Batch::from_words(rows.width(), rows.words().to_vec())?;
        let (mantissas, exponents) = ask(&self.caller, move |py| {
            let answer = evaluate.call1(py, (program, to_words(py, batch.rows())?))?;
            let (mantissas, exponents): (PyReadonlyArray1<Complex64>, PyReadonlyArray1<i64>) =
                answer.extract(py)?;
            Ok((mantissas.to_vec()?, exponents.to_vec()?))
        })?;
        context.monitor.advance(share);
        Ok(mantissas.into_iter().zip(exponents).map(|(z, power)| Wide::new(z, power)).collect())
    }

    /// Thousands of leaves fill a large card, and repay the calls to the driver.
    fn device(&self) -> Device {
        Device::gpu(self.sizes.total_bytes as f64)
    }

    fn piece_scale(&self) -> f64 {
        4.0
    }

    fn contract(&self, work: Contraction, context: &Context) -> Result<Option<Contracted>, Error> {
        let Sizes { small_entries, multiplications, free_bytes: bytes, .. } = self.sizes;
        let limits = OffloadLimits { small_entries, bytes, multiplications };
        let Some(offload) = Offload::new(work, limits, context)? else {
            return Ok(None);
        };
        let (contract, offload) = (Arc::clone(&self.contract), Arc::new(offload));
        let shared = PyOffload(Arc::clone(&offload));
        let (exponents, entries) = ask(&self.caller, move |py| {
            let (exponents, entries): (PyReadonlyArray1<i64>, PyReadonlyArray1<Complex64>) =
                contract.call1(py, (shared,))?.extract(py)?;
            Ok((exponents.to_vec()?, copied(entries.as_slice()?)?))
        })?;
        Ok(Some(offload.finish(&exponents, entries)))
    }
}

/// A scalar in pieces of code. It does not keep the scalar alive.
#[pyclass(name = "Program", module = "paramzx._native", frozen, from_py_object)]
#[derive(Clone)]
pub struct PyProgram {
    scalar: Weak<ParametricScalar>,
    #[pyo3(get)]
    num_params: usize,
    code: Arc<OnceLock<Program<'static>>>,
}

/// A file and a kernel in it, the grid, the block and the arguments.
type Call = (&'static str, &'static str, (usize, usize), (usize, usize), Vec<usize>);

impl PyProgram {
    fn code(&self) -> &Program<'static> {
        self.code.get().expect("Python is given only compiled programs")
    }

    fn piece(&self, piece: usize) -> PyResult<&Piece> {
        self.code().pieces().get(piece).ok_or_else(|| PyIndexError::new_err("no such piece"))
    }
}

#[pymethods]
impl PyProgram {
    /// The same for every handle on one program, for as long as there is one.
    #[getter]
    fn identity(&self) -> usize {
        Arc::as_ptr(&self.code).addr()
    }

    /// Whether its scalar is gone, so that it will not be run again.
    #[getter]
    fn is_orphan(&self) -> bool {
        self.scalar.strong_count() == 0
    }

    #[getter]
    fn num_terms(&self) -> u64 {
        self.scalar.upgrade().map_or(0, |scalar| scalar.num_terms())
    }

    #[getter]
    fn num_slots(&self) -> usize {
        self.code().num_slots()
    }

    /// For each piece, the bytes of its words, of its tables, and of one assignment's scratch.
    #[getter]
    fn sizes(&self) -> Vec<(usize, usize, usize)> {
        let sizes = |it: &Piece| (8 * it.num_words, it.made_bytes(), it.scratch_bytes());
        self.code().pieces().iter().map(sizes).collect()
    }

    fn words<'py>(&self, py: Python<'py>, piece: usize) -> PyResult<Bound<'py, PyArray1<u64>>> {
        Ok(PyArray1::from_slice(py, self.piece(piece)?.as_words()))
    }

    /// What to launch for a piece, given the fields of [`Buffers`] in order.
    fn calls(&self, piece: usize, buffers: [usize; 8]) -> PyResult<Vec<Call>> {
        let calls = self.piece(piece)?.calls({
            let [count, stride, piece, assignments, results, made, slots, scratch] = buffers;
            Buffers { count, stride, piece, assignments, results, made, slots, scratch }
        });
        Ok(plain(calls))
    }
}

/// A large contraction, as work for the device.
#[pyclass(name = "Offload", module = "paramzx._native", frozen)]
pub struct PyOffload(Arc<Offload>);

#[pymethods]
impl PyOffload {
    #[getter]
    fn nbytes(&self) -> usize {
        self.0.bytes()
    }

    #[getter]
    fn num_rounds(&self) -> usize {
        self.0.num_rounds()
    }

    /// The offsets of the last tables' gauges and entries, how many tables there are, and their rank.
    #[getter]
    fn results(&self) -> ([usize; 2], usize, usize) {
        self.0.results()
    }

    fn words<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<u64>> {
        PyArray1::from_slice(py, self.0.words())
    }

    fn calls(&self, round: usize, base: usize) -> Vec<Call> {
        plain(self.0.calls(round, base))
    }
}

fn plain(calls: Vec<KernelCall>) -> Vec<Call> {
    calls
        .into_iter()
        .map(|it| (it.kernel.0, it.kernel.1, it.grid, it.block, it.arguments))
        .collect()
}
