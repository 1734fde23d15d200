//! What the routes have in common.

use std::sync::Arc;

use super::Acceptance;
use super::generator::Generator;
use super::noise::Noise;
use crate::bits::{Batch, Bits, SparseBits};

use crate::error::Error;
use crate::evaluate::Engine;
use crate::lower::PauliRotation;
use crate::plan::{Candidate, Cost, Prospect, Reduction, Refinement, Request};

/// The time for one shot at which planning stops, unless it is forced. A hundred then take over a day.
pub const HOPELESS_SHOT: f64 = 1e12;

/// A way to draw the outputs that errors and coins do not settle.
pub trait Route: Send {
    /// Prices it for this many shots. That changes the sizes of tables, but no shot.
    fn expect(&mut self, shots: usize);

    /// What those shots will take.
    fn cost(&self) -> Cost;

    /// The time for so many `times` the expected shots, once those have been drawn.
    fn nanos_of_more(&self, times: f64) -> f64 {
        self.cost().nanos * times
    }

    /// Adds its outcomes to each shot's outputs. The call is this `share` of its job.
    fn draw(&mut self, shots: &mut Attempts, share: f64, engine: Engine) -> Result<(), Error>;

    /// The diagrams that it evaluates.
    fn reductions(&self) -> Vec<&Reduction> {
        Vec::new()
    }

    /// The qubits of its largest table, if it keeps tables of its own.
    fn table_width(&self) -> Option<usize> {
        None
    }

    /// The proposals since this was last asked, if the route makes any.
    fn take_acceptance(&mut self) -> Acceptance {
        Acceptance::default()
    }
}

/// A route that is compiled a piece at a time, so that it can lose before it is whole.
pub trait Growing: Route {
    /// Compiles one more piece, which never lowers the cost. Says whether there was one.
    fn grow(&mut self, request: Request) -> Result<bool, Error>;

    /// What is known of it until then.
    fn prospect(&self, _: Request) -> Prospect {
        Prospect::FREE.at_least(self.cost())
    }
}

/// The candidate that `start`s a route and grows it.
pub fn growing<'a, R: Growing + 'a>(
    method: &'static str,
    prospect: Prospect,
    request: Request<'a>,
    start: impl Fn() -> Result<R, Error> + 'a,
) -> Candidate<'a, R> {
    let mut grown: Option<R> = None;
    Candidate::gradual(method, prospect, move || {
        let (route, goes_on) = match grown.take() {
            None => (start()?, true),
            Some(mut route) => route.grow(request).map(|goes_on| (route, goes_on))?,
        };
        Ok(match (goes_on, route.cost()) {
            (false, cost) => Refinement::Complete(route, cost),
            (true, _) => Refinement::Pending(grown.insert(route).prospect(request)),
        })
    })
}

/// The last refinement of a candidate, whose route is `None` if it has turned out not to work.
pub fn completed(route: Option<impl Route + 'static>) -> Refinement<Box<dyn Route>> {
    match route.map(|route| (route.cost(), route)) {
        Some((cost, route)) => Refinement::Complete(boxed(route), cost),
        None => Refinement::Pending(Prospect::impossible()),
    }
}

pub fn boxed(route: impl Route + 'static) -> Box<dyn Route> {
    Box::new(route)
}

/// What a route is told about the shots that will come to it.
#[derive(Clone)]
pub struct Setting {
    /// A shot's row starts with its outputs. The bits after them are set by errors.
    pub num_outputs: usize,
    /// For each rotation, the bit that negates it, if any error can.
    pub sign_bits: Arc<[Option<usize>]>,
    pub noise: Arc<Noise>,
    /// The post-selected outputs that this route is the last to change.
    pub due: SparseBits,
    /// Some shots as they will come, and how many will among those that are priced.
    pub pilot: Arc<Attempts>,
    pub shots: usize,
    /// The most that will come at a time.
    pub round: usize,
    /// The bytes that it may spend on remembering.
    pub room: f64,
}

impl Setting {
    pub fn sign_bit(&self, rotation: &PauliRotation) -> Option<usize> {
        self.sign_bits[rotation.operator]
    }

    /// The share of shots in which any of these bits is set. Counting one more keeps a rare thing
    /// from being taken for an impossible one.
    pub fn share_with(&self, bits: &SparseBits) -> f64 {
        let rows = self.pilot.rows.rows();
        let count = || rows.iter().filter(|row| bits.meets(row)).count();
        if bits.is_empty() { 0.0 } else { (count() + 1) as f64 / (rows.len() + 1) as f64 }
    }
}

/// Shots under way.
pub struct Attempts {
    pub rows: Batch,
    pub generators: Vec<Generator>,
    /// Where the present route's random numbers start in each generator.
    pub place: u64,
    /// Whether a shot may be abandoned once one of its post-selected outputs is known to be 1.
    pub is_selective: bool,
}

impl Attempts {
    /// A copy of the shots at these positions.
    pub fn select(&self, kept: &[usize]) -> Self {
        let generators = kept.iter().map(|&at| self.generators[at]).collect();
        Self { rows: self.rows.rows().select(kept), generators, ..*self }
    }

    /// Drops the shots in which any of these bits is set.
    pub fn postselect(&mut self, bits: &SparseBits) {
        if !bits.is_empty() {
            // Which shots pass cannot be predicted, so no branch depends on it.
            let (mut kept, mut count) = (vec![0; self.generators.len()], 0);
            for (at, row) in self.rows.rows().iter().enumerate() {
                kept[count] = at;
                count += usize::from(!bits.meets(row));
            }
            *self = self.select(&kept[..count]);
        }
    }

    /// 64 new bits for each shot.
    pub fn words(&mut self) -> Vec<u64> {
        self.next(Generator::word)
    }

    /// A new number in [0, 1) for each shot.
    pub fn uniforms(&mut self) -> Vec<f64> {
        self.next(Generator::uniform)
    }

    fn next<T>(&mut self, read: impl Fn(Generator, u64) -> T) -> Vec<T> {
        self.place += 1;
        self.generators.iter().map(|&generator| read(generator, self.place - 1)).collect()
    }
}
