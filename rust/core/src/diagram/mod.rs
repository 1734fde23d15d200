//! ZX-diagrams with polar-parameterised phases α + π·(p₁ ⊕ … ⊕ pₖ).
//!
//! A circuit, or a user's spiders, go in; a closed [`Graph`] comes out. [`Diagram`] is the form
//! that people build and look at. The later stages see only graph-like diagrams, as a [`Sparse`]
//! graph while they are long and as a [`Dense`] one once they are small.

mod attached;
mod blocks;
mod dense;
mod factor;
mod graph;
mod guide;
mod sparse;
mod spiders;
mod svg;
mod wires;

pub(crate) use attached::{AttachedTensor, TensorIndex};
pub use dense::Dense;
pub use factor::{Factor, Subterm};
pub use graph::Graph;
pub(crate) use guide::{Guide, Hints, Slice, Topology};
pub use sparse::Sparse;
pub(crate) use spiders::Loose;
pub use spiders::{Colour, Diagram, Spider};
pub(crate) use wires::{Canvas, Layer, Script, Terminal};
