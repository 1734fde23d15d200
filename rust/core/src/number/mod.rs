//! The numbers that come out: floating point with unbounded range, and exact.

mod exact;
mod wide;

pub(crate) use exact::Cyclotomic;
pub use exact::Exact;
pub use wide::Wide;
pub(crate) use wide::power_of_two;
