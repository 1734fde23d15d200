//! The hardware and the precision that a job is planned for.

/// The numbers of a state vector, and of a tree's tables. All others are doubles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Precision {
    #[default]
    Double,
    Single,
}

impl Precision {
    /// The size of a complex number.
    pub(crate) fn bytes(self) -> f64 {
        if self == Self::Single { 8.0 } else { 16.0 }
    }
}

/// What the planner knows of a back end. The default is the CPU.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default)]
pub struct Device {
    /// All of a GPU's memory. What is free would make a plan depend on other programs.
    gpu_bytes: Option<f64>,
    pub(crate) has_gpu_prices: bool,
    pub(crate) precision: Precision,
}

impl Device {
    /// The share of a GPU's memory that a contraction may plan for.
    const USABLE: f64 = 0.5;

    /// A GPU with this much memory.
    pub fn gpu(bytes: f64) -> Self {
        Self { gpu_bytes: Some(bytes), has_gpu_prices: true, ..Self::default() }
    }

    pub(crate) fn with_precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// The same, but priced as the CPU is, so that it gets the same methods. A sampler needs that,
    /// since another method would give other shots for the same seed.
    pub(crate) fn at_cpu_prices(self) -> Self {
        Self { has_gpu_prices: false, ..self }
    }

    /// Whether a contraction may plan for this much of its own memory, if it has any.
    pub(crate) fn holds(self, bytes: f64) -> bool {
        self.gpu_bytes.is_none_or(|all| bytes <= Self::USABLE * all)
    }
}
