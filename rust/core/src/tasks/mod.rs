//! What people ask of a circuit.
//!
//! Each task draws diagrams, hands an [`Engine`](crate::evaluate::Engine) a batch of assignments
//! and reads numbers back. Where there is more than one way, estimates choose.

mod amplitudes;
mod block;
mod expectations;
mod lowering;
mod probabilities;
mod sample;

pub use amplitudes::amplitudes;
pub use expectations::expectations;
pub use probabilities::{Marginal, probabilities};
pub use sample::{Acceptance, Method, Outputs, Sampler, Shots};
