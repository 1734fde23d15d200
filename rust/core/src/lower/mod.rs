//! Lowering: a circuit goes in, and gates of five kinds come out, in the form that a task needs.
//!
//! A [`Unitary`] is a circuit's matrix, and a [`Deferred`] a noisy or dynamic circuit with its
//! measurements moved to the end. Either becomes a [`Program`], which is what a sampler is asked.
//! From there a [`LightCone`] keeps just the gates that matter, and [`Heisenberg`] removes the
//! Clifford gates, leaving independent [`Component`]s of rotations and measurements.

mod ansatz;
mod commuting;
mod components;
mod compress;
mod control;
mod deferred;
mod demand;
mod dynamic;
mod heisenberg;
mod light_cone;
mod liveness;
mod mechanisms;
mod merge;
mod meter;
mod pauli_targets;
mod program;
mod state_vector;
mod summed_noise;
mod tensor;
mod twirl;
mod unitary;

pub use ansatz::{AffineAngle, Ansatz, RotationCone};
pub use components::{Component, PauliRotation, Split};
pub use deferred::{Deferred, Fault};
pub use demand::on_demand;
pub use heisenberg::{Errors, Heisenberg};
pub use light_cone::{LightCone, check_question};
pub use mechanisms::{Effect, Effects, independent};
pub use meter::Meter;
pub use pauli_targets::to_z;
pub use program::{Event, Program, ProgramSize};
pub use summed_noise::{Insertion, SummedNoise};
pub use tensor::{FIRST_TAP, Lowered, Tensor};
pub use unitary::Unitary;
