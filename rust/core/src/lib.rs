//! Quantum circuit simulation by parametric ZX-calculus rewriting.
//!
//! A [`circuit`] becomes a [`diagram`] with Boolean parameters. [`rewrite`] makes that small,
//! [`decompose`] turns it into a [`scalar`], and [`evaluate`] finds the scalar's value for a batch
//! of assignments. The [`tasks`] put those stages together, and are the place to start.
//!
//! ```
#![doc = include_str!("../examples/amplitudes.rs")]
//! ```

pub mod bits;
pub mod circuit;
pub mod context;
mod contract;
pub mod decompose;
pub mod diagram;
pub mod distribute;
pub mod error;
pub mod estimate;
pub mod evaluate;
pub mod monitor;
pub mod number;
pub mod phase;
pub mod rewrite;
pub mod scalar;
pub mod store;
pub mod tasks;
pub mod vector;

#[cfg(test)]
mod testing;
