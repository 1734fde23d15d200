//! Quantum circuit simulation by parametric ZX-calculus rewriting.

pub mod circuit;
pub mod phase;
