//! What the methods have in common, and the race that picks one.

use super::throws::Throws;
use crate::bits::Batch;
use crate::context::Context;
use crate::decompose::CHUNK;
use crate::error::Error;
use crate::estimate::Estimate;
use crate::evaluate::Engine;
use crate::monitor::Monitor;
use crate::tasks::Acceptance;

/// The number of shots for which methods are compared. It is fixed so that a seed's shots do not
/// depend on how many are asked for.
pub const NOMINAL_SHOTS: usize = CHUNK;
/// Unless it is forced, compiling stops at this price, which no machine will reach even for a single shot.
const HOPELESS_SECONDS: f64 = 1e13;

/// A method for one block. It is compiled a piece at a time, so that the cheapest of several can
/// be found without compiling them all.
pub trait Source: Send {
    /// Compiles one more piece. Says whether there was one.
    fn grow(&mut self, monitor: &Monitor) -> Result<bool, Error>;

    /// Gets ready for this many shots, and says what the pieces so far will take.
    fn expect(&mut self, shots: usize) -> Estimate;

    /// One row for each shot of the dice, which starts with the asked qubits.
    fn draw(&mut self, dice: &mut Throws, share: f64, engine: Engine) -> Result<Batch, Error>;

    /// The time for drawing its diagrams.
    fn compiling_seconds(&self) -> f64 {
        0.0
    }

    /// The proposals since this was last asked, if the method makes any.
    fn take_acceptance(&mut self) -> Acceptance {
        Acceptance::default()
    }

    /// What methods are compared by. Growing never lowers it.
    fn price(&mut self) -> f64 {
        self.expect(NOMINAL_SHOTS).seconds + self.compiling_seconds()
    }

    /// Grows until it is complete, and says so, or until its price passes `limit`.
    fn grow_within(&mut self, limit: f64, monitor: &Monitor) -> Result<bool, Error> {
        while self.price() <= limit {
            if !self.grow(monitor)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// The rival with the lowest price, fully grown. The cheapest so far grows until it is complete or
/// no longer the cheapest.
pub fn cheapest(
    mut rivals: Vec<Box<dyn Source>>,
    context: &Context,
) -> Result<Box<dyn Source>, Error> {
    let limit = if context.force { f64::MAX } else { HOPELESS_SECONDS };
    loop {
        let mut prices: Vec<_> = rivals.iter_mut().map(|rival| rival.price()).zip(0..).collect();
        prices.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (price, best) = prices[0];
        if price > limit {
            return Ok(Box::new(Hopeless(rivals[best].expect(NOMINAL_SHOTS))));
        }
        let next = prices.get(1).map_or(f64::INFINITY, |next| next.0);
        if rivals[best].grow_within(next.min(limit), &context.monitor)? {
            return Ok(rivals.swap_remove(best));
        }
    }
}

/// What is left of a method whose compilation was stopped: its estimate so far.
struct Hopeless(Estimate);

impl Source for Hopeless {
    fn grow(&mut self, _: &Monitor) -> Result<bool, Error> {
        Ok(false)
    }

    fn expect(&mut self, shots: usize) -> Estimate {
        Estimate { seconds: self.0.seconds * (shots as f64 / NOMINAL_SHOTS as f64), ..self.0 }
    }

    fn draw(&mut self, dice: &mut Throws, _: f64, _: Engine) -> Result<Batch, Error> {
        let estimate = self.expect(dice.shots());
        Err(Error::TooExpensive(format!("sampling would take at least {estimate}")))
    }
}
