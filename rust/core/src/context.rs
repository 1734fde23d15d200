//! What every long call is told.

use crate::error::Error;
use crate::monitor::Monitor;
use crate::vector::VectorPath;

/// The settings that do not change a result. Threads are those of the current rayon pool.
#[derive(Debug)]
pub struct Context {
    /// For watching and stopping the call.
    pub monitor: Monitor,
    /// The instruction set.
    pub path: VectorPath,
    /// Whether to start a job that is estimated to take days, or more memory than there is.
    pub force: bool,
}

impl Context {
    /// The defaults, with the instruction set that [`VectorPath::chosen`] gives.
    pub fn new() -> Result<Self, Error> {
        Ok(Self { monitor: Monitor::default(), path: VectorPath::chosen()?, force: false })
    }
}
