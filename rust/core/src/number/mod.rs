//! The numbers that come out: floating point with unbounded range, and exact.

mod exact;
mod wide;

pub use exact::{Cyclotomic, Exact};
pub use wide::{Wide, power_of_two};
