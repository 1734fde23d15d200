//! Decomposition: a simplified graph goes in, and a [`ParametricScalar`](crate::scalar) comes out.
//!
//! [`Decomposer::expand`] takes one step. It makes a graph a table if it is small, a product if it
//! falls apart, a contraction if its cut-rank is low, and otherwise a sum, by a [`Move`]. Every
//! term is simplified again. Following all steps builds the scalar; following a few at random
//! estimates what that would cost.

mod choose;
mod cost;
mod estimate;
mod expand;
mod moves;
mod reduce;
mod subterms;

pub use cost::{CHUNK, Cost, Estimate};
pub use expand::{Decomposer, Expansion, Job, Strategy};
pub use moves::Move;
pub use subterms::SubtermTable;

#[cfg(test)]
mod tests;
