//! Pauli noise, under Stim's and Clifft's names.

use std::fmt;

use itertools::Itertools;

use super::CircuitError;
use crate::error::count;

/// How far rounding may take a sum of probabilities past 1.
const SLACK: f64 = 1e-7;

const TWO_QUBIT_ERRORS: &str = "IX IY IZ XI XX XY XZ YI YX YY YZ ZI ZX ZY ZZ";
const THREE_QUBIT_ERRORS: &str = "IIX IIY IIZ IXI IXX IXY IXZ IYI IYX IYY IYZ IZI IZX IZY IZZ \
    XII XIX XIY XIZ XXI XXX XXY XXZ XYI XYX XYY XYZ XZI XZX XZY XZZ \
    YII YIX YIY YIZ YXI YXX YXY YXZ YYI YYX YYY YYZ YZI YZX YZY YZZ \
    ZII ZIX ZIY ZIZ ZXI ZXX ZXY ZXZ ZYI ZYX ZYY ZYZ ZZI ZZX ZZY ZZZ";

/// Each channel's name, its number of arguments and its errors. A lone argument is shared evenly.
/// A herald is a last target, which every error flips. With no errors listed, the one error is
/// given with the channel. A probe has none, and marks a Pauli whose expectation value is wanted.
const CHANNELS: [(&str, usize, &str); 14] = [
    ("X_ERROR", 1, "X"),
    ("Y_ERROR", 1, "Y"),
    ("Z_ERROR", 1, "Z"),
    ("DEPOLARIZE1", 1, "X Y Z"),
    ("DEPOLARIZE2", 1, TWO_QUBIT_ERRORS),
    ("DEPOLARIZE3", 1, THREE_QUBIT_ERRORS),
    ("PAULI_CHANNEL_1", 3, "X Y Z"),
    ("PAULI_CHANNEL_2", 15, TWO_QUBIT_ERRORS),
    ("PAULI_CHANNEL_3", 63, THREE_QUBIT_ERRORS),
    ("HERALDED_ERASE", 1, "IX XX YX ZX"),
    ("HERALDED_PAULI_CHANNEL_1", 4, "IX XX YX ZX"),
    ("E", 1, ""),
    ("ELSE_CORRELATED_ERROR", 1, ""),
    ("EXP_VAL", 0, ""),
];

/// Pauli errors of which at most one happens.
#[derive(Clone, Debug, PartialEq)]
pub struct Channel {
    name: &'static str,
    arguments: Vec<f64>,
    errors: &'static str,
    given: String,
}

impl Channel {
    /// The channel of this name. `given` is the error of a correlated one, a letter for each qubit.
    pub(crate) fn new(name: &str, arguments: &[f64], given: &str) -> Result<Self, CircuitError> {
        let Some(&(name, expected, errors)) = CHANNELS.iter().find(|row| row.0 == name) else {
            return Err(CircuitError::UnknownGate { name: name.into(), hint: String::new() });
        };
        if arguments.len() != expected {
            let (expected, found) = (count(expected, "argument"), arguments.len());
            return Err(CircuitError::WrongCount { name: name.into(), expected, found });
        }
        check_probabilities(name, arguments)?;
        let given = if errors.is_empty() { given.into() } else { String::new() };
        Ok(Self { name, arguments: arguments.into(), errors, given })
    }

    /// Each error's probability, and its letter of `IXYZ` for each target.
    pub fn errors(&self) -> impl Iterator<Item = (f64, &str)> {
        let errors = if self.is_correlated() { &self.given } else { self.errors }.split(' ');
        let sharers = errors.clone().count() / self.arguments.len().max(1);
        self.arguments.iter().cycle().map(move |p| p / sharers as f64).zip(errors)
    }

    /// Whether this is a link in a chain of correlated errors.
    pub fn is_correlated(&self) -> bool {
        self.errors.is_empty() && self.probed().is_none()
    }

    /// A probe's letter for each target.
    pub(crate) fn probed(&self) -> Option<&str> {
        self.arguments.is_empty().then_some(&self.given)
    }

    /// Whether it acts only if no earlier link of the latest chain did.
    pub fn continues_chain(&self) -> bool {
        self.name == "ELSE_CORRELATED_ERROR"
    }

    pub(crate) fn check_targets(&self, found: usize) -> Result<(), CircuitError> {
        let expected = self.errors.split(' ').next().map_or(0, str::len) + self.given.len();
        if found == expected {
            return Ok(());
        }
        let (name, expected) = (self.name.into(), count(expected, "target"));
        Err(CircuitError::WrongCount { name, expected, found })
    }
}

/// Checks the probabilities of events that exclude each other.
pub(crate) fn check_probabilities(name: &'static str, all: &[f64]) -> Result<(), CircuitError> {
    match (all.iter().find(|p| !(0.0..=1.0).contains(*p)), all.iter().sum()) {
        (Some(&p), _) => Err(CircuitError::NotProbability(p)),
        (_, total) if total > 1.0 + SLACK => Err(CircuitError::MoreThanCertain { name, total }),
        _ => Ok(()),
    }
}

impl fmt::Display for Channel {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}({:?})", self.name, self.arguments.iter().format(", "))?;
        if self.errors.is_empty() { write!(f, " \"{}\"", self.given) } else { Ok(()) }
    }
}
