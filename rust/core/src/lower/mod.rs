//! Lowering: a circuit goes in, and the [`Program`] that every task works on comes out.
//!
//! A [`unitary`] circuit is lowered gate by gate, with large gates as dense [`block`]s if that is
//! asked for. A noisy or dynamic one also has its measurements moved to the end ([`defer`]).
//! Everything else here is a pass over a program:
//!
//! | Pass | Leaves |
//! |---|---|
//! | [`light_cone`] | the operations that can affect a question, in independent parts |
//! | [`merge`] | one rotation wherever several are about the same axis |
//! | [`twirl`] | Pauli errors in place of coherent ones |
//! | [`fuse`] | a block in place of each run of gates on one wire or two |
//! | [`heisenberg`] | no Clifford gates, but rotations about Pauli strings |
//! | [`components`] | independent sets of those rotations, each with its measurements |

mod block;
mod classical_control;
mod commuting;
mod components;
mod compress;
mod defer;
mod dynamic;
mod fuse;
mod heisenberg;
mod light_cone;
mod liveness;
mod mechanisms;
mod merge;
mod meter;
mod noise;
mod on_demand;
mod operation;
mod pauli_targets;
mod product;
mod program;
mod released;
mod state_vector;
mod summed_noise;
mod symbolic;
mod twirl;
mod unitary;

pub use block::{Block, Matrix};
pub use components::{Component, PauliRotation, Split};
pub use defer::ClassicalBits;

pub use heisenberg::{Heisenberg, Operators};
pub use light_cone::check_question;
pub use mechanisms::{Effect, Effects, independent};
pub use meter::Meter;
pub use noise::{Chain, Errors, Noise, PauliChannel};
pub use on_demand::on_demand;
pub use operation::{Operation, Probe};
pub use pauli_targets::to_z;
pub use program::{Program, ProgramSize};
pub use released::{Deferred, Fault, Unitary};
pub use summed_noise::{Insertion, SummedNoise, Tensor};
pub use symbolic::AffineAngle;
pub use unitary::{Lowering, NARROW};
