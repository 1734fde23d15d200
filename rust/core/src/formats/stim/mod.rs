//! Reads Stim's circuit format, with the non-Clifford gates that Tsim and Clifft add.
//!
//! The text is parsed into statements, which tells its expanded size, and those are then written
//! out in our own gates, measurements and resets. Result number k is classical bit k.

mod cursor;
mod expand;
mod parse;
mod product;
mod table;
mod tag;

use super::ParseError;
use super::source::Source;
use crate::circuit::Circuit;
use crate::circuit::origin::Language;
use cursor::Cursor;

impl Circuit {
    /// Reads Stim's circuit format.
    pub fn from_stim(text: &str) -> Result<Self, ParseError> {
        read(&Source::from_text(text)?)
    }
}

pub(super) fn read(source: &Source) -> Result<Circuit, ParseError> {
    let mut circuit = Circuit::default();
    expand::expand(&parse::parse(Cursor::new(source))?, &mut circuit)?;
    circuit.set_origin(&source.text, Language::Stim, true, Vec::new());
    Ok(circuit)
}

/// Whether the first line that says anything is one of Stim's, and not OpenQASM.
pub(super) fn starts(text: &str) -> bool {
    let source = Source { text: text.into(), path: None };
    let mut cursor = Cursor::new(&source);
    cursor.skip_lines();
    table::named(cursor.name()).is_some() && !cursor.take(|c| c != '#').contains(';')
}

#[cfg(test)]
mod tests;
