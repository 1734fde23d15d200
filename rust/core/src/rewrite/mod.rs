//! Rewriting: a long diagram goes in, and a small one with the same value comes out.
//!
//! [`rules`] holds the identities, each for any [`Graph`](crate::diagram::Graph). [`simplify`]
//! applies them until no Clifford spider is left but the hubs of phase gadgets. A `StreamingSimplifier` does
//! so while the spiders are still arriving, which keeps the cost linear in a circuit's length.

mod diagram;
mod light_cone;
mod local;
pub mod rules;
mod simplify;
mod streaming;

pub(crate) use simplify::assume;
pub use simplify::simplify;
pub use streaming::Simplified;

#[cfg(test)]
mod tests;
