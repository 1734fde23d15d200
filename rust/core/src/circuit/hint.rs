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
    let slips = name.len().div_ceil(4).min(3);
    candidates
        .into_iter()
        .filter(|candidate| name.len() <= 64 && candidate.len().abs_diff(name.len()) <= slips)
        .map(|candidate| (edit_distance(name.as_bytes(), candidate.as_bytes()), candidate))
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

/// Levenshtein's distance, ignoring case.
fn edit_distance(a: &[u8], b: &[u8]) -> usize {
    let mut row: Vec<usize> = (0..=b.len()).collect();
    for (i, x) in a.iter().enumerate() {
        let mut diagonal = std::mem::replace(&mut row[0], i + 1);
        for (j, y) in b.iter().enumerate() {
            let substitution = diagonal + usize::from(!x.eq_ignore_ascii_case(y));
            diagonal = row[j + 1];
            row[j + 1] = substitution.min(diagonal + 1).min(row[j] + 1);
        }
    }
    row[b.len()]
}
