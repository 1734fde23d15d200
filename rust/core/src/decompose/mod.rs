//! Decomposition: a simplified graph goes in, and a [`ParametricScalar`](crate::scalar) comes out.
//!
//! `Decomposer::expand` takes one step. It makes a graph a table if it is small, a product if it
//! falls apart, a contraction if its cut-rank is low, and otherwise a sum, by a `Move`. Every
//! term is simplified again. Following all steps builds the scalar; following a few at random
//! estimates what that would cost.

mod choose;
mod cost;
mod expand;
mod moves;
mod probe;
mod reduce;
mod subterms;
mod survey;

pub(crate) use cost::{CHUNK, Cost};
pub use expand::Strategy;
pub(crate) use expand::{Decomposer, Job};
pub use subterms::SubtermTable;
pub(crate) use survey::Survey;

#[cfg(test)]
mod tests;
