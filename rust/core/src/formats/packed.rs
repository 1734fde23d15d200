//! A circuit as a worker is sent it: the text that it was read from, with its loops still rolled up,
//! and a listing of what was added since. It is for the same release to read, and is never stored.

use super::source::Source;
use super::{ParseError, qasm, stim};
use crate::circuit::origin::Language;
use crate::circuit::{Circuit, Convention};

/// The first character of a message names its language. A NUL ends the text, and a listing follows.
const LANGUAGES: [(char, Language); 5] = [
    ('q', Language::Qasm(None)),
    ('k', Language::Qasm(Some(Convention::Qiskit))),
    ('o', Language::Qasm(Some(Convention::Specification))),
    ('s', Language::Stim),
    ('i', Language::Imported),
];

impl Circuit {
    /// A short text from which [`unpack`](Self::unpack) makes an equal circuit.
    #[doc(hidden)]
    pub fn pack(&self) -> String {
        self.pack_origin().unwrap_or_else(|| format!("i{self}\0"))
    }

    fn pack_origin(&self) -> Option<String> {
        let origin = self.origin().filter(|origin| origin.is_whole)?;
        let (letter, _) = LANGUAGES.iter().find(|row| row.1 == origin.language)?;
        let mut message = format!("{letter}{}\0", origin.text);
        if origin.size == self.size() {
            return Some(message);
        }
        // What was added may have changed more than its own instructions, such as the detectors.
        self.list_from(origin.size.0, &mut message).ok()?;
        (Self::unpack(&message).ok()? == *self).then_some(message)
    }

    /// The circuit that was [packed](Self::pack).
    #[doc(hidden)]
    pub fn unpack(message: &str) -> Result<Self, ParseError> {
        let damaged = |message| ParseError { message, file: None, line: 1, column: 1 };
        let (language, (text, listing)) = (LANGUAGES.iter())
            .find_map(|&(letter, it)| Some((it, message.strip_prefix(letter)?.rsplit_once('\0')?)))
            .ok_or_else(|| damaged("this is not a packed circuit".into()))?;
        let source = Source { text: text.into(), path: None };
        let mut circuit = match language {
            Language::Stim => stim::read(&source)?,
            _ => qasm::read(&source, language)?,
        };
        if !listing.is_empty() {
            let (added, qubits) =
                (Self::from_listing(listing)?, Vec::from_iter(0..circuit.num_qubits()));
            circuit =
                circuit.compose(&added, &qubits).map_err(|error| damaged(error.to_string()))?;
        }
        Ok(circuit)
    }
}
