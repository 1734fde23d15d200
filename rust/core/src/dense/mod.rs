//! The dense state: 2^n amplitudes, and the kernels that act on them.
//!
//! The amplitudes are [`Packed`](crate::lanes::Packed) into cache lines, so the first two or three
//! qubits number the lanes and the others the lines. A [`State`] gains a qubit when that is first
//! needed, and loses one at each measurement. Two kinds of operation act on it:
//!
//! - rotations about Pauli strings ([`rotate`]), from which come outcomes and overlaps ([`measure`]);
//! - blocks ([`kernel`]), in the order of a [`Schedule`], from which comes a [`StateVector`].

mod kernel;
pub mod measure;
pub mod rotate;

mod state;
mod sweep;

mod vector;

pub use kernel::MAX_TARGETS;
pub use rotate::Combination;
pub use state::{NEVER, Pool, State};
pub use sweep::{Schedule, Sweep};
pub use vector::{GROUP_QUBITS, StateVector};
