//! Decomposition: a simplified graph goes in, and a sum of graphs with fewer T spiders comes out.
//!
//! A `Move` is one identity that does so. The candidates are the moves that a graph offers, each
//! rated by the terms that it costs for a spider. Choosing among them is the planner's job.

pub(crate) mod candidates;
pub(crate) mod moves;
mod strategy;

pub use crate::paths::decompose::*;
pub use strategy::Strategy;

#[cfg(test)]
mod tests;
