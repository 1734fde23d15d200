//! What the methods have in common.

use super::streams::Streams;
use crate::bits::Batch;
use crate::context::Monitor;
use crate::error::Error;
use crate::evaluate::{CHUNK, Engine};
use crate::plan::{Candidate, Cost, Reduction, Refinement};
use crate::sample::Acceptance;

/// The number of shots for which methods are compared. It is fixed so that a seed's shots do not
/// depend on how many are asked for.
pub const NOMINAL_SHOTS: usize = CHUNK;

/// A method for one light cone. It is compiled a piece at a time, so that the cheapest of several
/// can be found without compiling them all.
pub trait Route: Send {
    /// Compiles one more piece. Says whether there was one.
    fn grow(&mut self, monitor: &Monitor) -> Result<bool, Error>;

    /// Prices the pieces so far for this many shots. At first that is [`NOMINAL_SHOTS`].
    fn expect(&mut self, shots: usize);

    /// What the pieces so far will take for those shots. Growing never lowers it.
    fn cost(&self) -> Cost;

    /// The diagrams that it evaluates.
    fn reductions(&self) -> Vec<&Reduction>;

    /// One row for each shot of the streams, which starts with the asked qubits.
    fn draw(&mut self, streams: &mut Streams, share: f64, engine: Engine) -> Result<Batch, Error>;

    /// The time for drawing its diagrams, which counts against it in a comparison.
    fn compiling_nanos(&self) -> f64 {
        0.0
    }

    /// The proposals since this was last asked, if the method makes any.
    fn take_acceptance(&mut self) -> Acceptance {
        Acceptance::default()
    }
}

/// The candidate that `start`s a route and grows it.
pub fn candidate<'a, R: Route + ?Sized + 'a>(
    method: &'static str,
    threshold: f64,
    monitor: &'a Monitor,
    start: impl Fn() -> Result<Box<R>, Error> + 'a,
) -> Candidate<'a, Box<R>> {
    let mut grown: Option<Box<R>> = None;
    Candidate::gradual(method, Cost::of_nanos(threshold), move || {
        let (route, goes_on) = match grown.take() {
            None => (start()?, true),
            Some(mut route) => route.grow(monitor).map(|goes_on| (route, goes_on))?,
        };
        let cost = route.cost() + Cost::of_nanos(route.compiling_nanos());
        if !goes_on {
            return Ok(Refinement::Complete(route, cost));
        }
        grown = Some(route);
        Ok(Refinement::AtLeast(cost))
    })
}
