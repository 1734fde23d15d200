//! A scalar as the paper's flat sum of products.

use crate::phase::Phase;

/// The paper's table: Σ_i C_i Π_j (1 + e^(iΨ) + e^(iΦ) − e^(i(Ψ+Φ))), times e^(i·`global_phase`).
///
/// Each subterm is a row: a flag that is 0 for a dummy, 4α/π, Ψ's parameters, 4β/π and Φ's
/// parameters. Each term has `width` rows, and C_i = ω^`phases[i]` · √2^`sqrt2_powers[i]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SubtermTable {
    /// The number of bits in an assignment.
    pub num_params: usize,
    /// The rows of each term, at least one.
    pub width: usize,
    /// The 3 + 2·`num_params` columns, one after the other.
    pub cells: Vec<u8>,
    /// Each term's power of ω.
    pub phases: Vec<u8>,
    /// Each term's power of √2.
    pub sqrt2_powers: Vec<i64>,
    /// 0 or π/8.
    pub global_phase: Phase,
}
