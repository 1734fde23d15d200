//! What every long call is told.

use std::sync::Arc;

use crate::distribute::Workers;
use crate::error::Error;
use crate::monitor::Monitor;
use crate::vector::VectorPath;

/// The settings that change no result beyond rounding. Threads are those of the current rayon pool.
#[derive(Debug)]
pub struct Context {
    /// For watching and stopping the call.
    pub monitor: Monitor,
    /// The instruction set.
    pub path: VectorPath,
    /// Whether to start a job that is estimated to take days, or more memory than there is.
    pub force: bool,
    /// Who takes the work in pieces, if it is not to be done here.
    pub workers: Option<Arc<dyn Workers>>,
}

impl Context {
    /// The defaults, with the instruction set that [`VectorPath::chosen`] gives.
    pub fn new() -> Result<Self, Error> {
        let path = VectorPath::chosen()?;
        Ok(Self { monitor: Monitor::default(), path, force: false, workers: None })
    }
}
