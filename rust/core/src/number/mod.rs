//! The numbers that come out: floating point with unbounded range, and exact.

mod arithmetic;
mod exact;
mod tracked;
mod wide;

pub(crate) use arithmetic::{Arithmetic, Doubles, Exactly, Floats, Singles};
pub(crate) use exact::Cyclotomic;
pub use exact::Exact;
pub(crate) use tracked::{TrackedBig, TrackedDoubles, Tracking};
pub use wide::Wide;
pub(crate) use wide::power_of_two;
