//! What a job would take, and whether that is too much.

use std::fmt;
use std::iter::Sum;
use std::ops::Add;
use std::sync::OnceLock;

use crate::context::Context;
use crate::error::Error;

/// A job is refused if it would take longer than this on all threads.
const MAX_SECONDS: f64 = 86_400.0;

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

impl Estimate {
    /// A job of this many seconds, with no terms and little memory.
    pub(crate) fn of_seconds(seconds: f64) -> Self {
        Self { seconds, ..Self::default() }
    }

    /// A job that takes this much memory, and no time.
    pub(crate) fn of_bytes(bytes: f64) -> Self {
        Self { bytes, ..Self::default() }
    }

    /// Refuses a job that would plainly take days, or more memory than there is.
    pub fn approve(&self, context: &Context) -> Result<(), Error> {
        let is_quick = self.seconds <= MAX_SECONDS * rayon::current_num_threads() as f64;
        if context.force || is_quick && fits_in_memory(self.bytes) {
            return Ok(());
        }
        Err(Error::TooExpensive(format!(
            "this would take an estimated {self}; to run it anyway, pass force=True, or --force \
             on the command line"
        )))
    }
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
        let times = [
            (1e-3, "ms"),
            (1.0, "s"),
            (60.0, "minutes"),
            (3600.0, "hours"),
            (86400.0, "days"),
            (3.156e7, "years"),
        ];
        let sizes = [(1e3, "kB"), (1e6, "MB"), (1e9, "GB"), (1e12, "TB")];
        let (seconds, bytes) = (in_units(self.seconds, &times), in_units(self.bytes, &sizes));
        let terms =
            in_units(self.terms.round(), &[(1.0, if self.terms < 1.5 { "term" } else { "terms" })]);
        write!(f, "{terms}, {seconds} on one core and {bytes}")
    }
}

/// The value in the largest unit of which it has at least two.
fn in_units(value: f64, units: &[(f64, &str)]) -> String {
    let (size, name) = units.iter().rfind(|unit| value >= 2.0 * unit.0).unwrap_or(&units[0]);
    match value / size {
        count if count < 1e4 => format!("{:.0} {name}", count.max(1.0)),
        count if count < 1e250 => format!("{count:.0e} {name}"),
        _ => format!("over 1e250 {name}"),
    }
}

/// Whether this much memory is there to be had.
pub(crate) fn fits_in_memory(bytes: f64) -> bool {
    static TOTAL: OnceLock<u64> = OnceLock::new();
    let total = || {
        let mut system = sysinfo::System::new();
        system.refresh_memory();
        let physical = Some(system.total_memory()).filter(|&known| known > 0).unwrap_or(u64::MAX);
        system.cgroup_limits().map_or(physical, |limits| limits.total_memory.min(physical))
    };
    bytes < 2e8 || bytes < 0.75 * *TOTAL.get_or_init(total) as f64
}
