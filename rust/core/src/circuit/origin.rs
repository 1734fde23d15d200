//! The text that a circuit was read from, so that messages can speak in its author's words.

use std::sync::Arc;

use super::{Circuit, Instruction, hint};
use crate::bits::Bits;

/// Whose matrices OpenQASM 3's `U`, `u2` and `u3` have. The two differ by a global phase, which a
/// control turns into a relative one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Convention {
    /// Qiskit's, which Braket and the earliest drafts of the specification share.
    Qiskit,
    /// That of the OpenQASM 3 specification.
    Specification,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Language {
    Qasm(Option<Convention>),
    Stim,
    /// OpenQASM that an importer wrote and its user never saw. A comment names what a line is for.
    Imported,
}

#[derive(Debug)]
pub struct Origin {
    pub text: String,
    pub language: Language,
    /// Whether the text needs no other file.
    pub is_whole: bool,
    pub warnings: Vec<String>,
    /// The [size](Circuit::size) of the circuit that it gave.
    pub size: (usize, [usize; 4]),
}

impl Circuit {
    /// What the reader had to guess, each with its place and the way to settle it.
    pub fn warnings(&self) -> &[String] {
        self.origin.as_ref().map_or(&[], |origin| &origin.warnings)
    }

    /// The text in Stim's format that it was read from, if nothing has been added since.
    #[doc(hidden)]
    pub fn stim_text(&self) -> Option<&str> {
        let is_current = |it: &&Origin| it.language == Language::Stim && it.size == self.size();
        self.origin().filter(is_current).map(|origin| &origin.text[..])
    }

    pub(crate) fn origin(&self) -> Option<&Origin> {
        self.origin.as_deref()
    }

    /// The number of instructions, and of everything else that can be added.
    pub(crate) fn size(&self) -> (usize, [usize; 4]) {
        let included = self.observables().iter().map(|parity| 1 + parity.len()).sum();
        let others =
            [self.num_clbits, self.detectors().len(), included, self.pauli_targets().len()];
        (self.records.len(), others)
    }

    /// Keeps the text that the circuit has just been read from.
    pub(crate) fn set_origin(
        &mut self,
        text: &str,
        language: Language,
        is_whole: bool,
        warnings: Vec<String>,
    ) {
        let (text, size) = (text.to_owned(), self.size());
        self.origin = Some(Arc::new(Origin { text, language, is_whole, warnings, size }));
    }

    /// Forgets where the instructions came from.
    pub(crate) fn forget_origin(&mut self) {
        self.origin = None;
        self.records.iter_mut().for_each(|record| record.line = 0);
    }

    /// Notes where the instructions from `start` on came from, unless they know already.
    pub(crate) fn attribute(&mut self, start: usize, line: u32) {
        for record in self.records[start..].iter_mut().filter(|record| record.line == 0) {
            record.line = line;
        }
    }

    /// An instruction as a message names it: as it is listed if its line has all those words, and
    /// otherwise by that line, since it is then a part of something else.
    pub(crate) fn describe(&self, instruction: Instruction) -> String {
        let quoted = |text: &str| format!("'{}'", hint::abridged(text));
        let listed = instruction.to_string();
        let (Some(origin), Some(number)) = (self.origin(), instruction.line) else {
            return quoted(&listed);
        };
        let mut lines = origin.text.lines().flat_map(|line| line.split('\r'));
        let line = lines.nth(number as usize - 1).unwrap_or_default();
        let comment = if origin.language == Language::Stim { "#" } else { "//" };
        let (code, comment) = line.split_once(comment).unwrap_or((line, ""));
        // Stim's format has no registers, so nobody will look for one of that name.
        let mut needed =
            words(&listed).filter(|&word| origin.language != Language::Stim || word != "q");
        let is_written = needed.all(|word| words(code).any(|other| other == word));
        match origin.language {
            Language::Imported if comment.is_empty() => quoted(&listed),
            Language::Imported => quoted(comment.trim()),
            _ if is_written => format!("{} on line {number}", quoted(&listed)),
            _ => format!("{} on line {number}", quoted(code.trim().trim_end_matches(';'))),
        }
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    let all = text.split(|c: char| !c.is_alphanumeric() && c != '_');
    all.filter(|word| word.starts_with(char::is_alphabetic))
}
