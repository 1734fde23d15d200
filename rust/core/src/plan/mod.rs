//! Planning: the ways to answer a question go in, and the cheapest comes out, with its price.
//!
//! [`prices`] is the one cost model, and a [`Cost`] is what it gives. [`choose`] is the one way to
//! choose: a task offers it [`Candidate`]s and a [`Request`], and it works out only as much of each
//! as pays. Most candidates end in [`Reduction`]s, which are diagrams that the [`Decomposer`] has priced. Whatever
//! is [`Planned`] can be refused, or shown as an [`Explanation`].
//!
//! Effort is counted in steps and chance is seeded, so a plan depends on the job and on the memory
//! limit alone.

mod choice;
mod cost;
mod diagnosis;
mod estimate;
mod expand;
mod explanation;
mod fused;
mod knuth;
mod lowering;
pub mod prices;
mod reduction;
mod refusal;
mod request;
mod rounds;
mod separately;
mod statistics;
mod subtree;
mod tape_search;
mod tree_search;

pub use choice::{Candidate, Choice, Contest, Planned, Refinement, choose};
pub use cost::Cost;
pub use estimate::Estimate;
pub use expand::{Decomposer, Expansion, Subproblem};
pub use explanation::{Explanation, Outline, Part};
pub use fused::Fused;
pub use knuth::by_size;
pub use lowering::choose_lowering;
pub use reduction::{KEPT_BYTES, PIECE_BYTES, Reduction, is_one_piece, specialise};
pub use refusal::approve;
pub use request::{Prospect, Request, Settings, Usage};
pub use separately::Separately;
pub use statistics::TreeStatistics;
pub use subtree::{ALPHA, SubtreeCost};
pub use tape_search::TapeSearch;
pub use tree_search::{guide_reduction, slice_for_workers};
