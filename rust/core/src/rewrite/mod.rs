//! Rewriting: a long diagram goes in, and a small one with the same value comes out.
//!
//! [`rules`] holds the identities, each for any [`Graph`](crate::diagram::Graph). [`simplify`]
//! applies them until no Clifford spider is left but the hubs of phase gadgets. [`Simplified`]
//! does so while the spiders are still arriving, which keeps the cost linear in a circuit's length.

mod diagram;
mod doubled;
mod local;
mod parts;
pub(crate) mod path_sum;
mod pauli_paths;
mod program;
pub mod rules;
mod simplify;
mod slice;
mod streaming;
mod weighted;

pub(crate) use pauli_paths::{PathBit, PathVertex, PauliPaths};
pub(crate) use simplify::assume;
pub use simplify::simplify;
pub(crate) use slice::tidy_gadgets;
pub use streaming::Simplified;

#[cfg(test)]
mod tests;
