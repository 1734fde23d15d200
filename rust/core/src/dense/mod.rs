//! The dense state: 2^n amplitudes, and the kernels that act on them.
//!
//! Rotations about Pauli strings go in, and outcomes or overlaps come out. The amplitudes lie in
//! [`Quad`](crate::lanes::Quad)s, so qubits 0 and 1 number the lanes and the others the quads. A
//! [`State`] gains a qubit when a rotation first needs it, and loses one at each measurement.

pub mod measure;
pub mod rotate;
mod state;

pub use rotate::Combination;
pub use state::{NEVER, Pool, State};
