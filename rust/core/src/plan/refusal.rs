//! Refusing a job that would take days, or more memory than there is.

use super::estimate::size;
use super::{Estimate, Explanation, Planned};
use crate::context::Context;
use crate::context::memory::{self, Limit};
use crate::error::Error;

/// A job is refused if it would take longer than this on all threads.
pub(super) const MAX_SECONDS: f64 = 86_400.0;
/// Nobody waits longer than this, a year, however the job is forced.
const MAX_FORCED_SECONDS: f64 = 3.156e7;
/// About the cores of a large cluster.
const MAX_WORKERS: f64 = 1e4;

/// About the memory of a very large machine.
pub(super) const LARGEST_MACHINE: f64 = 4e12;
/// No cluster would end a job that takes longer than this on one core.
pub(super) const NEVER_SECONDS: f64 = MAX_FORCED_SECONDS * MAX_WORKERS;
const OTHER_TOOLS: &str = "No machine could run this plan. If an approximation will do, a matrix \
    product state suits a shallow circuit or a line, and Pauli propagation an expectation value";

/// Refuses a plan that is too dear, with its explanation. The `task` is only named if it is.
pub fn approve(
    task: impl FnOnce() -> String,
    plan: &dyn Planned,
    context: &Context,
) -> Result<(), Error> {
    let estimate = plan.cost().estimate();
    if context.force || estimate.obstacle().is_none() {
        return Ok(());
    }
    Err(Explanation::new(task(), plan).refusal())
}

impl Estimate {
    /// Refuses a job that would plainly take days, or more memory than there is.
    pub fn approve(&self, context: &Context) -> Result<(), Error> {
        match self.obstacle().filter(|_| !context.force) {
            Some(obstacle) => {
                Err(Error::TooExpensive(format!("this would take an estimated {self}. {obstacle}")))
            }
            None => Ok(()),
        }
    }

    /// Whether no machine or cluster could run the job.
    pub(super) fn is_out_of_reach(&self) -> bool {
        self.seconds > NEVER_SECONDS || self.bytes > LARGEST_MACHINE
    }

    /// The limit that the job passes, if any, and whether forcing it could work.
    pub(super) fn obstacle(&self) -> Option<String> {
        const FORCE: &str = "pass force=True, or --force on the command line";
        let threads = rayon::current_num_threads() as f64;
        let is_slow = self.seconds > MAX_SECONDS * threads;
        let (mut obstacle, mut could_fit) = (String::new(), true);
        if !memory::fits(self.bytes) {
            let limit = Limit::current();
            could_fit = self.bytes <= limit.bytes * if limit.is_hard { 1.0 } else { 2.0 };
            obstacle = format!("Under {}, a job may have {}", limit.source, size(limit.usable()));
        } else if !is_slow {
            return None;
        }
        if is_slow {
            obstacle += if obstacle.is_empty() { "A" } else { ", and a" };
            obstacle += " job may take a day";
        }
        Some(match self.seconds / MAX_FORCED_SECONDS {
            years if could_fit && years <= threads => {
                format!("{obstacle}; to run it anyway, {FORCE}")
            }
            years if could_fit && years <= MAX_WORKERS => {
                format!("{obstacle}; only a cluster could run it, with executor= and force=True")
            }
            _ if self.is_out_of_reach() => format!("{obstacle}. {OTHER_TOOLS}"),
            _ => obstacle,
        })
    }
}
