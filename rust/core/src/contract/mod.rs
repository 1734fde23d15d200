//! Contraction.

mod step;

pub use step::Step;
