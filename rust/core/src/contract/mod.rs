//! Contraction: summing a graph through tables of size 2^cut-rank.
//!
//! A graph becomes a [`Network`], which is summed along a [`tree`] that a [`search`] has found, or
//! along a line. A line needs no search and no matrix product, so it has its own quicker form: a
//! [`Schedule`] of [`Step`]s, each of which takes in one vertex (Kuyanov and Kissinger,
//! arXiv:2603.06764). Lines make the small tables at which a decomposition stops, too.
//!
//! If the parameters count as part of the rest of the graph, the last table holds the value for
//! every assignment.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod delegate;
mod entries;
mod network;
mod order;
mod schedule;
mod search;
mod step;
mod tree;

pub use delegate::{Contracted, Contraction};
pub use entries::{Entries, entries, exact_entries, plain_entries};
pub use network::{Leg, Network};
pub use schedule::{Schedule, unfold};
pub use search::{TreeSearch, greedy_tree};
pub use step::{MAX_RANK, Step, max_rank, work};
pub use tree::{
    Coupling, DeviceNode, JoinSize, MAX_BATCHED_RANK, Pass, Point, RankDecomposition, Shape,
    Switches, TableOrigin, Tape, TreeContraction, kernel_and_rest,
};

#[cfg(test)]
mod tests;
