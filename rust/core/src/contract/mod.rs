//! Contraction: summing a graph one vertex at a time, through a table of size 2^cut-rank.
//!
//! A graph becomes a [`Network`], a [`Schedule`] turns that into [`Step`]s, and the steps make numbers.
//! If the parameters count as part of the rest of the graph, the last table holds the value for
//! every assignment. That one mechanism serves both the small tables at which a decomposition
//! stops and narrow circuits with any number of T gates. After Kuyanov and Kissinger,
//! arXiv:2603.06764.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod entries;
mod network;
mod order;
mod schedule;
mod step;

pub use entries::{Entries, entries, exact_entries};
pub use network::Network;
pub use schedule::{Schedule, unfold};
pub use step::{MAX_RANK, Step, max_rank, work};

#[cfg(test)]
mod tests;
