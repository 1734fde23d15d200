//! Estimates and explanations as tuples.

use paramzx::estimate::Estimate;
use paramzx::tasks::{Explanation, Part};

/// Terms, seconds and bytes, and the same in words.
pub type PlainEstimate = (f64, f64, f64, String);

pub fn plain_estimate(estimate: Estimate) -> PlainEstimate {
    (estimate.terms, estimate.seconds, estimate.bytes, estimate.to_string())
}

/// A part's subject, methods, runners-up, T-count, cut-rank and estimate.
type PlainPart =
    (String, Vec<&'static str>, Vec<Option<String>>, usize, Option<usize>, PlainEstimate);
/// The estimate, the parts, and all that in words.
pub type PlainExplanation = (PlainEstimate, Vec<PlainPart>, String);

pub fn plain_explanation(explanation: Explanation) -> PlainExplanation {
    let words = explanation.to_string();
    let plain = |Part { subject, methods, runners_up, t_count, cut_rank, estimate, .. }| {
        (subject, methods, runners_up, t_count, cut_rank, plain_estimate(estimate))
    };
    (
        plain_estimate(explanation.estimate),
        explanation.parts.into_iter().map(plain).collect(),
        words,
    )
}
