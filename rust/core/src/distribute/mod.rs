//! Spreading one job over many machines: a job goes in, *requests* go out as bytes, and their
//! *answers* are put together.
//!
//! The top of the decomposition, or of a scalar's tree, is walked here until each subtree is a
//! small share of the whole. The pieces follow from the job and its estimated cost alone, and their
//! answers are combined in the order of the tree. So a result depends neither on how many workers
//! there are nor on which of them finishes first. Where and when a request runs, and what happens if
//! its worker dies, is up to the [`Workers`].

mod cut;
mod diagram;
mod reduce;
mod request;
mod scalar;
mod values;

pub use reduce::{reduce, reduce_with};
pub use request::perform;
pub use scalar::evaluate;

use crate::context::Workers;
use crate::error::Error;

/// The answers to some requests, which are written only as the workers have room for them.
struct Answers<'a, I> {
    workers: &'a dyn Workers,
    requests: std::iter::Fuse<I>,
}

impl<'a, I: Iterator<Item = Result<Vec<u8>, Error>>> Answers<'a, I> {
    fn new(workers: &'a dyn Workers, requests: I) -> Self {
        Self { workers, requests: requests.fuse() }
    }

    /// The answer to the next request, of which there must be one.
    fn next(&mut self) -> Result<Vec<u8>, Error> {
        loop {
            while self.workers.has_room()?
                && let Some(request) = self.requests.next()
            {
                self.workers.send(request?)?;
            }
            if let Some(answer) = self.workers.receive()? {
                return Ok(answer);
            }
        }
    }
}

#[cfg(test)]
mod tests;
