//! Drawing shots of a program with no errors.
//!
//! The light cone of the measured qubits is cut into independent ones, and each gets its own
//! [`Route`]: [`direct`], by [`gates`], by [`marginals`], or by [`metropolis`].

mod direct;
mod gates;
mod marginals;
mod metropolis;
mod rotations;
mod route;
mod streams;
mod support;

use std::ops::Range;

use super::generator::Generator;
use super::{Compiled, Method, Shots};
use crate::bits::{Batch, Bits, SparseBits};
use crate::context::Context;
use crate::error::Error;
use crate::evaluate::{CHUNK, Engine};
use crate::lower::{LightCone, Program};
use crate::plan::{Choice, Cost, Outline, Planned, choose_within, prices};
use direct::Direct;
use gates::Gates;
use marginals::Marginals;
use metropolis::Metropolis;
use route::{NOMINAL_SHOTS, Route, candidate};
use streams::Streams;

/// Unless it is forced, compiling stops at this price, which is years for a single shot.
const HOPELESS_NANOS: f64 = 1e22;

pub struct LightCones {
    cones: Vec<RoutedCone>,
    num_measured: usize,
    /// Each bit of a shot, as a parity of the measured qubits.
    columns: Vec<SparseBits>,
    /// The shots that are expected.
    shots: usize,
}

struct RoutedCone {
    route: Choice<Box<dyn Route>>,
    /// The places of its asked qubits among all the measured ones.
    places: Vec<usize>,
    width: usize,
}

impl LightCones {
    pub fn new(program: &Program, method: Method, context: &Context) -> Result<Self, Error> {
        let measured = program.measured();
        let place = |wire: usize| measured.partition_point(|&other| other < wire);
        let columns = program.outputs.iter().map(|bit| Bits::of(bit.mask.ones().map(place)));
        let compile = |cone: LightCone| {
            let route = choose_route(&cone, method, context)?;
            Ok(RoutedCone { route, width: cone.width(), places: cone.asked })
        };
        let cones = program.light_cone(&measured).independent();
        Ok(Self {
            cones: cones.into_iter().map(compile).collect::<Result<_, Error>>()?,
            num_measured: measured.len(),
            columns: columns.collect(),
            shots: NOMINAL_SHOTS,
        })
    }

    fn cost_of(&self, cone: &RoutedCone) -> Cost {
        let given_up = |bound: Cost| bound.repeated(self.shots as f64 / NOMINAL_SHOTS as f64);
        cone.route.plan().map_or_else(given_up, |route| route.cost())
    }
}

/// The other exact methods draw many diagrams, so they are not started if a list takes less than a
/// hundredth of a second and ten drawings.
fn choose_route(
    cone: &LightCone,
    method: Method,
    context: &Context,
) -> Result<Choice<Box<dyn Route>>, Error> {
    let (monitor, is_auto) = (&context.monitor, method == Method::Auto);
    let later = 1e7 + 10.0 * prices::drawing(&cone.ops);
    let direct = candidate::<dyn Route>("a list of probabilities", 0.0, monitor, || {
        Ok(Box::new(Direct::new(cone.amplitude(monitor)?, cone.width())))
    });
    let gates = candidate::<dyn Route>("going gate by gate", later, monitor, || {
        Ok(Box::new(Gates::new(cone, is_auto, monitor)?))
    });
    let marginals =
        candidate::<dyn Route>("marginals", later, monitor, || Ok(Box::new(Marginals::new(cone))));
    let metropolis = candidate::<dyn Route>("Metropolis chains", 0.0, monitor, || {
        Ok(Box::new(Metropolis::new(cone.amplitude(monitor)?, cone.width())))
    });
    let candidates = match method {
        Method::Auto => vec![direct, gates, marginals],
        Method::Gates => vec![gates],
        Method::Marginals => vec![marginals],
        Method::Metropolis => vec![metropolis],
    };
    choose_within(candidates, HOPELESS_NANOS, context)
}

impl Planned for LightCones {
    fn cost(&self) -> Cost {
        // A round holds several copies of its strings, and a few numbers for each.
        let words =
            self.cones.iter().map(|cone| cone.width).fold(self.num_measured, usize::max) / 64;
        let round = self.shots.min(self.round()) as f64 * (128.0 + 32.0 * words as f64);
        self.cones.iter().map(|cone| self.cost_of(cone)).sum::<Cost>() + Cost::of_kept(round)
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        let outlines = self.cones.iter().flat_map(|cone| {
            let reductions = cone.route.plan().map(|route| route.reductions()).unwrap_or_default();
            let outline = Outline::on_qubits(cone.width, self.cost_of(cone), reductions);
            cone.route.label(vec![outline.advising("measure fewer qubits, with qubits=")])
        });
        outlines.collect()
    }
}

impl Compiled for LightCones {
    fn width(&self) -> usize {
        self.columns.len()
    }

    fn round(&self) -> usize {
        4 * CHUNK
    }

    fn expect(&mut self, shots: usize) {
        self.shots = shots;
        self.cones
            .iter_mut()
            .flat_map(|cone| cone.route.plan_mut())
            .for_each(|it| it.expect(shots));
    }

    fn draw(
        &mut self,
        seed: Generator,
        numbers: Range<u64>,
        shots: &mut Shots,
        share: f64,
        engine: Engine,
    ) -> Result<(), Error> {
        let per_nano = share / self.cost().nanos;
        let mut streams = Streams::new(seed, numbers);
        let mut measured = Batch::try_zeros(streams.shots(), self.num_measured)?;
        for RoutedCone { route, places, .. } in &mut self.cones {
            engine.context.monitor.check()?;
            let route = route.plan_mut()?;
            let strings = route.draw(&mut streams, per_nano * route.cost().nanos, engine)?;
            measured.scatter(strings.rows(), places);
            shots.acceptance += route.take_acceptance();
        }
        shots.rows.extend(measured.rows().substitute(&self.columns).rows());
        Ok(())
    }
}
