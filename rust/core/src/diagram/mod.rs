//! ZX-diagrams with polar-parameterised phases.

mod factor;

pub use factor::{Factor, Parity, Subterm};
