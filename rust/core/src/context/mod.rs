//! What every long call is told, and the machine that it runs on: its threads' [`Monitor`], its
//! vector instructions and its memory.

mod batch;
mod device;
pub(crate) mod memory;
mod monitor;
pub(crate) mod parallel;
mod vector;

use std::fmt::Debug;
use std::sync::Arc;

use crate::error::Error;
#[doc(hidden)]
pub use device::Device;
pub(crate) use device::Precision;
pub use monitor::Monitor;
pub use vector::VectorPath;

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

/// Something that has requests [performed](crate::distribute::perform), and gives the answers back in the same order.
pub trait Workers: Debug + Send + Sync {
    /// Whether to send another request now. It must say yes if no answer is owed.
    fn has_room(&self) -> Result<bool, Error>;

    /// Starts a request.
    fn send(&self, request: Vec<u8>) -> Result<(), Error>;

    /// The earliest answer that is owed, or `None` if it has not come after a moment's wait.
    fn receive(&self) -> Result<Option<Vec<u8>>, Error>;
}
