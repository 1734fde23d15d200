//! From text to statements: `NAME[tag](arguments) targets`, and `REPEAT n { … }`.

use super::cursor::Cursor;
use super::table::{self, Meaning};
use super::tag;
use crate::circuit::CircuitError;
use crate::circuit::hint::{abridged, did_you_mean};
use crate::circuit::limits::{MAX_DEPTH, MAX_GATES, MAX_QUBITS};
use crate::error::count;
use crate::formats::ParseError;

/// An instruction whose targets are each of a kind that it takes.
pub struct Statement<'a> {
    pub at: Cursor<'a>,
    pub name: &'static str,
    pub meaning: Meaning,
    pub arguments: Vec<f64>,
    pub targets: Vec<Target>,
    /// What `REPEAT` repeats, and how often.
    pub body: Vec<Statement<'a>>,
    pub turns: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TargetKind {
    /// `5`
    Qubit,
    /// `X5`
    Pauli(char),
    /// `rec[-5]`
    Result,
    /// `sweep[5]`, which is 0 when Stim samples.
    Sweep,
}

#[derive(Clone, Copy)]
pub struct Target {
    pub kind: TargetKind,
    pub value: usize,
    /// Whether `!` comes before it.
    pub inverted: bool,
    /// Whether `*` joins it to the target before.
    pub joined: bool,
}

/// The statements of a whole text.
pub fn parse<'a>(mut cursor: Cursor<'a>) -> Result<Vec<Statement<'a>>, ParseError> {
    let (statements, _) = block(&mut cursor, 0)?;
    if cursor.peek().is_some() { cursor.fail("this '}' closes nothing") } else { Ok(statements) }
}

/// The statements up to a `}` or the end, and how many targets and turns they expand to. So a short
/// text that asks for too much is refused before anything is expanded.
fn block<'a>(
    cursor: &mut Cursor<'a>,
    depth: usize,
) -> Result<(Vec<Statement<'a>>, usize), ParseError> {
    let (mut statements, mut size) = (Vec::new(), 0usize);
    cursor.skip_lines();
    while cursor.peek().is_some_and(|c| c != '}') {
        let mut statement = head(cursor)?;
        let added = if statement.meaning == Meaning::Repeat {
            repeat(cursor, &mut statement, depth)?
        } else {
            targets(cursor, &mut statement)?;
            statement.targets.len().max(1)
        };
        size = size.saturating_add(added);
        if size > MAX_GATES {
            return statement.at.fail(format_args!("once expanded, {}", CircuitError::TooLong));
        }
        statements.push(statement);
        cursor.skip_lines();
    }
    Ok((statements, size))
}

/// A statement's name, tag and arguments.
fn head<'a>(cursor: &mut Cursor<'a>) -> Result<Statement<'a>, ParseError> {
    let at = *cursor;
    let (name, meaning) = match cursor.name() {
        "" => return at.expected("an instruction"),
        word => table::named(word).map_or_else(|| unknown(at, word), Ok)?,
    };
    let disguised = tag::read(cursor, name)?;
    let mut arguments = Vec::new();
    if cursor.eat("(") {
        cursor.skip_spaces();
        while !cursor.eat(")") {
            if !arguments.is_empty() && !cursor.eat(",") {
                return cursor.expected("',' or ')'");
            }
            cursor.skip_spaces();
            arguments.push(cursor.real().map_err(|mut error| {
                if table::is_non_clifford(name) {
                    error.message += "; angles are in half turns, so π/4 is 0.25";
                }
                error
            })?);
            cursor.skip_spaces();
        }
    }
    let allowed = meaning.num_arguments();
    if let (Meaning::Reset(axis), [_]) = (meaning, &arguments[..]) {
        let advice = format!("a rotation is R_{axis}, with its angle in half turns");
        return at.fail(format_args!("this is a reset, which takes no argument; {advice}"));
    }
    if !allowed.contains(&arguments.len()) {
        let most = match (*allowed.start(), *allowed.end()) {
            (least, most) if least == most => String::new(),
            (0, _) => "at most ".into(),
            (least, _) => format!("{least} or "),
        };
        let expected = format!("{most}{}", count(*allowed.end(), "argument"));
        let found = arguments.len();
        return at.fail(CircuitError::WrongCount { name: name.into(), expected, found });
    }
    let ((name, meaning), arguments) = disguised.unwrap_or(((name, meaning), arguments));
    Ok(Statement { at, name, meaning, arguments, targets: Vec::new(), body: Vec::new(), turns: 0 })
}

fn unknown<T>(at: Cursor, word: &str) -> Result<T, ParseError> {
    let hint = did_you_mean(word, table::names());
    at.fail(format_args!("the instruction '{}' is unknown or not supported{hint}", abridged(word)))
}

/// What follows `REPEAT`. Returns its size.
fn repeat<'a>(
    cursor: &mut Cursor<'a>,
    statement: &mut Statement<'a>,
    depth: usize,
) -> Result<usize, ParseError> {
    cursor.skip_spaces();
    statement.turns = cursor.natural("the number of repetitions")?;
    if statement.turns == 0 {
        return statement.at.fail("a block must be repeated at least once");
    }
    cursor.skip_spaces();
    let open = *cursor;
    cursor.expect("{")?;
    if depth >= MAX_DEPTH {
        return open.fail(CircuitError::TooDeep);
    }
    let size;
    (statement.body, size) = block(cursor, depth + 1)?;
    if !cursor.eat("}") {
        return open.fail("this '{' is never closed");
    }
    Ok(size.max(1).saturating_mul(statement.turns))
}

/// The targets, to the end of the line.
fn targets(cursor: &mut Cursor, statement: &mut Statement) -> Result<(), ParseError> {
    let Statement { at, name, meaning, targets, .. } = statement;
    loop {
        let spaced = cursor.skip_spaces();
        if cursor.at_end_of_line() {
            break;
        }
        let joined = !targets.is_empty() && cursor.eat("*");
        if !spaced && !joined {
            return cursor.expected("a space or the end of the line");
        }
        cursor.skip_spaces();
        let start = *cursor;
        let target = Target { joined, ..target(cursor)? };
        if let Some(wanted) = misfit(*meaning, target) {
            return start.expected(format_args!("{wanted} for '{name}'"));
        }
        targets.push(target);
    }
    match meaning.arity() {
        Some(arity) if targets.len() % arity != 0 => {
            let found = targets.len();
            at.fail(format_args!("'{name}' takes its targets {arity} at a time, but got {found}"))
        }
        _ => Ok(()),
    }
}

fn target(cursor: &mut Cursor) -> Result<Target, ParseError> {
    let at = *cursor;
    let inverted = cursor.eat("!");
    let pauli = [("X", 'X'), ("Y", 'Y'), ("Z", 'Z')].into_iter().find(|(x, _)| cursor.eat(x));
    let kind = match pauli {
        Some((_, letter)) => TargetKind::Pauli(letter),
        None if cursor.eat("rec[") => cursor.expect("-").map(|()| TargetKind::Result)?,
        None if cursor.eat("sweep[") => TargetKind::Sweep,
        None => TargetKind::Qubit,
    };
    let value = cursor.natural("a target such as 5, X5 or rec[-5]")?;
    if let TargetKind::Result | TargetKind::Sweep = kind {
        cursor.expect("]")?;
    } else if value >= MAX_QUBITS {
        return at.fail(CircuitError::TooWide("qubits"));
    }
    Ok(Target { kind, value, inverted, joined: false })
}

/// What an instruction wants in the place of `target`, unless it takes that.
fn misfit(meaning: Meaning, target: Target) -> Option<&'static str> {
    let Target { kind, value, inverted, joined } = target;
    let (is_qubit, is_plain) = (kind == TargetKind::Qubit && !joined, !inverted && !joined);
    let (fits, wanted) = match meaning {
        Meaning::MeasureProduct | Meaning::RotateProduct(..) | Meaning::Correlated => {
            (matches!(kind, TargetKind::Pauli(_)), "a Pauli such as X5")
        }
        Meaning::Probe => (matches!(kind, TargetKind::Pauli(_)) && !inverted, "a Pauli such as X5"),
        Meaning::Detector | Meaning::Readout => {
            (kind == TargetKind::Result && is_plain, "a result such as rec[-1]")
        }
        Meaning::Observable => (
            kind == TargetKind::Result && is_plain
                || matches!(kind, TargetKind::Pauli(_)) && !joined,
            "a result such as rec[-1], or a Pauli such as X5",
        ),
        Meaning::Controlled(..) => {
            (!matches!(kind, TargetKind::Pauli(_)) && is_plain, "a qubit or a result")
        }
        Meaning::Measure(..) | Meaning::MeasureAndReset(_) => (is_qubit, "a qubit"),
        Meaning::Pad => (is_qubit && is_plain && value < 2, "0 or 1"),
        Meaning::Layout(0) => (false, "no target"),
        _ => (is_qubit && is_plain, "a qubit"),
    };
    (!fits).then_some(wanted)
}
