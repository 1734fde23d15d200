//! Quantum circuit simulation by parametric ZX-calculus rewriting.

pub mod bits;
pub mod contract;
pub mod diagram;
pub mod error;
pub mod number;
pub mod phase;
pub mod scalar;

#[cfg(test)]
mod testing;
