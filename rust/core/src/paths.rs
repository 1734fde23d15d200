//! The public paths that differ from the layout of the source. Programs depend on them, so they
//! stay wherever the code moves. Nothing inside the crate uses them.

/// What a job would take.
pub mod estimate {
    pub use crate::plan::Estimate;
}

/// Watching and stopping a job from another thread.
pub mod monitor {
    pub use crate::context::Monitor;
}

/// The run-time choice of vector instructions.
pub mod vector {
    pub use crate::context::VectorPath;
}

pub mod circuit {
    pub use crate::formats::{ParseError, ReadError, ReadOptions, decode};
    pub use crate::lower::{Deferred, Fault, Unitary};
    pub use crate::synthesis::Op;
}

pub mod decompose {
    pub use crate::scalar::subterms::SubtermTable;
}

pub mod scalar {
    /// A scalar's tree as arrays of words, which the CUDA kernels run.
    pub mod flat {
        #[doc(hidden)]
        pub use crate::contract::{Contracted, Contraction};
        pub use crate::gpu::{
            Buffers, KernelCall, Launch, Offload, OffloadLimits, Upload as Piece,
        };

        /// A scalar in pieces.
        pub type Program<'a> = crate::gpu::Bytecode;
    }
}

pub mod tasks {
    #[doc(hidden)]
    pub use crate::plan::Settings;
    pub use crate::plan::{Explanation, Part};
    pub use crate::sample::{Acceptance, Method, Outputs, Sampler, Shots};
}

impl crate::scalar::ParametricScalar {
    #[doc(hidden)]
    pub fn survey(&self) -> crate::plan::TreeStatistics {
        self.statistics()
    }
}
