//! Quantum circuit simulation by parametric ZX-calculus rewriting.
//!
//! A [`circuit`] becomes a [`diagram`] with Boolean parameters. [`rewrite`] makes that small,
//! [`decompose`] turns it into a [`scalar`], and [`evaluate`] finds the scalar's value for a batch
//! of assignments. The [`tasks`] plan and run those stages, and are the place to start.
//!
//! ```
#![doc = include_str!("../examples/amplitudes.rs")]
//! ```
//!
//! From quizx, [`Diagram::from_quizx`](diagram::Diagram::from_quizx) takes a graph, and
//! [`Circuit::from_quizx`](circuit::Circuit::from_quizx) a circuit.

// Each module imports only from those above it. The blank lines keep them in that order.

pub mod error;

pub mod bits;
pub mod phase;

pub mod number;
mod synthesis;

pub mod context;
mod lanes;
mod pauli;

pub mod circuit;

mod lower;

mod dense;

pub mod diagram;
mod formats;
pub mod rewrite;

mod contract;
pub mod decompose;
pub mod scalar;

pub mod evaluate;
mod gpu;
mod plan;
mod run;
pub mod store;

pub mod distribute;
mod sample;
pub mod tasks;

mod paths;
pub use paths::{estimate, monitor, vector};

#[cfg(test)]
mod testing;
