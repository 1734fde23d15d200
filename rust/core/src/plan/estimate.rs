//! What a job would take, as a user sees it.

use std::fmt;
use std::iter::Sum;
use std::ops::Add;

/// In seconds. Past it, an estimate is a guess whose digits would mean nothing.
const AGE_OF_UNIVERSE: f64 = 4.4e17;

/// What a job would take, found without doing it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    /// The number of terms.
    pub terms: f64,
    /// The time on one core.
    pub seconds: f64,
    /// The peak memory.
    pub bytes: f64,
}

impl Add for Estimate {
    type Output = Self;
    /// One job after the other.
    fn add(self, other: Self) -> Self {
        let (terms, seconds) = (self.terms + other.terms, self.seconds + other.seconds);
        Self { terms, seconds, bytes: self.bytes.max(other.bytes) }
    }
}

impl Sum for Estimate {
    fn sum<I: Iterator<Item = Self>>(estimates: I) -> Self {
        estimates.fold(Self::default(), Self::add)
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.seconds > AGE_OF_UNIVERSE {
            return write!(f, "{} on one core", duration(self.seconds));
        }
        let unit = if self.terms < 1.5 { "term" } else { "terms" };
        let terms = in_units(self.terms.round(), &[(1.0, unit)]);
        write!(f, "{terms}, {} on one core and {}", duration(self.seconds), size(self.bytes))
    }
}

pub(super) fn duration(seconds: f64) -> String {
    if seconds > AGE_OF_UNIVERSE {
        return "1e10 years or more".into();
    }
    let longer = [(60.0, "minutes"), (3600.0, "hours"), (86400.0, "days"), (3.156e7, "years")];
    in_units(seconds, &[&[(1e-3, "ms"), (1.0, "s")], &longer[..]].concat())
}

pub(super) fn size(bytes: f64) -> String {
    in_units(bytes, &[(1e3, "kB"), (1e6, "MB"), (1e9, "GB"), (1e12, "TB")])
}

/// The value in the largest unit of which it has at least two.
fn in_units(value: f64, units: &[(f64, &str)]) -> String {
    let (size, name) = units.iter().rfind(|unit| value >= 2.0 * unit.0).unwrap_or(&units[0]);
    match value / size {
        count if count < 1e4 => format!("{:.0} {name}", count.max(1.0)),
        count if count < 1e30 => format!("{count:.0e} {name}"),
        _ => format!("over 1e30 {name}"),
    }
}
