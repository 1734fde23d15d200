//! Quantum circuit simulation by parametric ZX-calculus rewriting.

pub mod bits;
pub mod circuit;
pub mod context;
pub mod contract;
pub mod decompose;
pub mod diagram;
pub mod distribute;
pub mod error;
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
