//! Tags. Stim gives them no meaning, so Tsim hides its other gates in them: `S[T]` is a T gate, and
//! `I[R_Z(theta=0.3*pi)]` a rotation. One that looks like those is never passed over.

use super::cursor::Cursor;
use super::table::{self, Meaning};
use crate::formats::ParseError;

/// An instruction's name and meaning, and its arguments.
type Hidden = ((&'static str, Meaning), Vec<f64>);

/// Each hidden gate: the instruction that carries it, the start of its tag, and what it is.
const HIDDEN: [(&str, &str, &str); 10] = [
    ("S", "T", "T"),
    ("S_DAG", "T", "T_DAG"),
    ("SPP", "T", "TPP"),
    ("SPP_DAG", "T", "TPP_DAG"),
    ("I", "R_X", "R_X"),
    ("I", "R_Y", "R_Y"),
    ("I", "R_Z", "R_Z"),
    ("I", "U3", "U3"),
    ("SPP", "R_PAULI", "R_PAULI"),
    ("SPP_DAG", "R_PAULI", "R_PAULI"),
];

/// Moves past the tag of the instruction `carrier`, if any, and returns the gate that it hides.
pub fn read(cursor: &mut Cursor, carrier: &str) -> Result<Option<Hidden>, ParseError> {
    if !cursor.eat("[") {
        return Ok(None);
    }
    let (at, mut inside) = (*cursor, *cursor);
    cursor.take(|c| c != ']');
    cursor.expect("]")?;

    let (word, next) = (inside.name(), inside.peek());
    let is_call = !word.is_empty() && next == Some('(');
    let is_whole = matches!(next, Some(']' | ':'));
    let (is_t, is_gate) = (word == "T" && is_whole, table::is_non_clifford(word));
    let is_carrier = HIDDEN.iter().any(|row| row.0 == carrier);
    let row = HIDDEN.iter().find(|row| (row.0, row.1) == (carrier, word));
    match row.and_then(|row| table::named(row.2)) {
        Some(gate) if is_t => Ok(Some((gate, Vec::new()))),
        Some(gate) if word != "T" => {
            let mut angles = angles(&mut inside, *gate.1.num_arguments().end())?;
            if carrier == "SPP_DAG" {
                angles[0] = -angles[0];
            }
            Ok(Some((gate, angles)))
        }
        _ if is_call && (carrier == "I" || is_gate) || is_gate && is_whole && is_carrier => {
            let arguments = if is_call { "(…)" } else { "" };
            at.fail(format_args!("the tag '{word}{arguments}' is not supported on '{carrier}'"))
        }
        _ => Ok(None),
    }
}

/// `(theta=0.3*pi, phi=…, lambda=…)]`, in any order, as half turns.
fn angles(cursor: &mut Cursor, count: usize) -> Result<Vec<f64>, ParseError> {
    let keys = &["theta", "phi", "lambda"][..count];
    let mut angles = vec![None; count];
    for turn in 0..count {
        cursor.expect(if turn == 0 { "(" } else { "," })?;
        cursor.skip_spaces();
        let (at, key) = (*cursor, cursor.name());
        let Some(place) = (0..count).find(|&place| keys[place] == key && angles[place].is_none())
        else {
            return at.expected(format_args!("each of {} once", keys.join(", ")));
        };
        cursor.expect("=")?;
        angles[place] = Some(cursor.real()?);
        cursor.expect("*pi")?;
        cursor.skip_spaces();
    }
    cursor.expect(")]")?;
    Ok(angles.into_iter().flatten().collect())
}
