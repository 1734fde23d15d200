//! "Did you mean" suggestions.

use super::{CircuitError, GATES};

/// Names from textbooks and other toolkits that look nothing like ours.
const SYNONYMS: [(&str, &str); 14] = [
    ("cnot", "cx"),
    ("not", "x"),
    ("hadamard", "h"),
    ("toffoli", "ccx"),
    ("tof", "ccx"),
    ("ccnot", "ccx"),
    ("fredkin", "cswap"),
    ("i", "id"),
    ("si", "sdg"),
    ("ti", "tdg"),
    ("v", "sx"),
    ("vi", "sxdg"),
    ("phaseshift", "p"),
    ("cphaseshift", "cp"),
];

/// The error for a gate that is neither in the table nor among those `defined`.
pub fn unknown_gate<'a>(name: &str, defined: impl IntoIterator<Item = &'a str>) -> CircuitError {
    let hint = match SYNONYMS.iter().find(|(theirs, _)| theirs.eq_ignore_ascii_case(name)) {
        Some((_, ours)) => format!("; did you mean '{ours}'?"),
        None => did_you_mean(name, defined.into_iter().chain(GATES.iter().map(|gate| gate.name()))),
    };
    CircuitError::UnknownGate { name: abridged(name), hint }
}

/// The end of a message that suggests the candidate nearest to `name`, or nothing if none is near.
pub fn did_you_mean<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let (name, slips) = (name.to_lowercase(), name.len().div_ceil(4).min(3));
    candidates
        .into_iter()
        .filter(|candidate| name.len() <= 64 && candidate.len().abs_diff(name.len()) <= slips)
        .map(|candidate| (strsim::levenshtein(&name, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= slips)
        .min()
        .map_or_else(String::new, |(_, nearest)| format!("; did you mean '{nearest}'?"))
}

/// As much of `text` as belongs in a message.
pub fn abridged(text: &str) -> String {
    match text.char_indices().nth(120) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}
