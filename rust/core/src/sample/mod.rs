//! Drawing shots: a circuit and a seed go in, and any run of the seed's endless sequence comes out.
//!
//! Both samplers start from a [`Program`]. A [`unitary`] one keeps its gates, and its diagrams have
//! only a bit string for parameters. A [`noisy`] or dynamic one is first taken apart, so that its
//! errors become parameters too.

mod cumulative;
mod generator;
mod noisy;
mod outputs;
mod records;
mod unitary;

use std::ops::{AddAssign, Range};
use std::str::FromStr;

pub use outputs::Outputs;

use crate::bits::{Batch, Rows};
use crate::circuit::Circuit;
use crate::error::{Error, count};
use crate::evaluate::Engine;
use crate::lower::{Program, check_question};
use crate::plan::{
    Choice, Cost, Estimate, Explanation, Outline, Planned, approve, choose_lowering,
};
use generator::Generator;

/// How shots are drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// The exact method with the lowest estimate, for each independent part.
    #[default]
    Auto,
    /// Exact: one non-Clifford gate after the other.
    Gates,
    /// Exact: one qubit after the other, the paper's repeated weak simulation.
    Marginals,
    /// Approximate: a Markov chain for each shot.
    Metropolis,
}

impl FromStr for Method {
    type Err = Error;
    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "auto" => Ok(Self::Auto),
            "gates" => Ok(Self::Gates),
            "marginals" => Ok(Self::Marginals),
            "metropolis" => Ok(Self::Metropolis),
            _ => Err(Error::invalid(format!(
                "unknown method {name:?}; use auto, gates, marginals or metropolis"
            ))),
        }
    }
}

/// What a [`Sampler`] drew.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shots {
    /// One for each shot that passed the post-selection.
    pub rows: Batch,
    /// How the Markov chains fared, if there were any.
    pub acceptance: Acceptance,
}

/// A count of Metropolis proposals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Acceptance {
    /// Those that were accepted.
    pub accepted: u64,
    /// All of them.
    pub proposed: u64,
}

impl AddAssign for Acceptance {
    fn add_assign(&mut self, other: Self) {
        self.accepted += other.accepted;
        self.proposed += other.proposed;
    }
}

/// Any circuit, compiled for sampling. It keeps what it has worked out, so it gets faster with use.
pub struct Sampler {
    compiled: Box<dyn Compiled>,
    seed: Generator,
    is_hopeless: bool,
}

/// One kind of program, compiled.
trait Compiled: Planned + Send {
    /// The bits in a shot.
    fn width(&self) -> usize;

    /// The most shots to have under way at a time.
    fn round(&self) -> usize;

    /// Prices the work for this many shots. That changes the sizes of tables, but no method.
    fn expect(&mut self, shots: usize);

    /// Adds the shots with these numbers. The call is this `share` of its job.
    fn draw(
        &mut self,
        seed: Generator,
        numbers: Range<u64>,
        shots: &mut Shots,
        share: f64,
        engine: Engine,
    ) -> Result<(), Error>;
}

impl<C: Compiled> Compiled for Choice<C> {
    fn width(&self) -> usize {
        self.plan().map_or(0, C::width)
    }

    fn round(&self) -> usize {
        self.plan().map_or(1, C::round)
    }

    fn expect(&mut self, shots: usize) {
        self.plan_mut().into_iter().for_each(|compiled| compiled.expect(shots));
    }

    fn draw(
        &mut self,
        seed: Generator,
        numbers: Range<u64>,
        shots: &mut Shots,
        share: f64,
        engine: Engine,
    ) -> Result<(), Error> {
        self.plan_mut()?.draw(seed, numbers, shots, share, engine)
    }
}

impl Sampler {
    /// A sampler of the circuit on one basis state. A noisy or dynamic circuit that is hopeless
    /// even for a few shots is refused here.
    pub fn new(
        circuit: &Circuit,
        input: Rows,
        outputs: Outputs,
        method: Method,
        seed: u64,
        engine: Engine,
    ) -> Result<Self, Error> {
        let mut sampler = Self::plan(circuit, input, outputs, method, seed, engine)?;
        match sampler.is_hopeless {
            true => Err(sampler.explain(noisy::FEW_SHOTS).refusal()),
            false => Ok(sampler),
        }
    }

    /// The same, but a hopeless one is not refused until it is asked for shots, and so can still be
    /// explained.
    pub fn plan(
        circuit: &Circuit,
        input: Rows,
        outputs: Outputs,
        method: Method,
        seed: u64,
        engine: Engine,
    ) -> Result<Self, Error> {
        let qubits = if let Outputs::Qubits(qubits) = outputs { qubits } else { &[] };
        check_question(circuit.num_qubits(), input, qubits)?;
        let (seed, context) = (Generator::new(seed), engine.context);
        let detectors = matches!(outputs, Outputs::Detectors { .. });
        if detectors || circuit.why_dynamic().is_some() || circuit.check_inputs(input).is_err() {
            let noisy = noisy::Noisy::new(
                circuit.deferred_for(detectors)?,
                input,
                outputs,
                method,
                engine,
            )?;
            let is_hopeless = noisy.is_hopeless();
            return Ok(Self { compiled: Box::new(noisy), seed, is_hopeless });
        }
        let cones = choose_lowering(circuit, context, |circuit| {
            let parities = outputs.of_unitary(&circuit);
            unitary::LightCones::new(
                &Program::of_unitary(circuit, input, parities),
                method,
                context,
            )
        })?;
        Ok(Self { compiled: Box::new(cones), seed, is_hopeless: false })
    }

    /// The bits in a shot.
    pub fn width(&self) -> usize {
        self.compiled.width()
    }

    /// What this many shots would take.
    pub fn estimate(&mut self, shots: usize) -> Estimate {
        self.priced_for(shots).cost().estimate()
    }

    /// How they would be drawn, and why.
    pub fn explain(&mut self, shots: usize) -> Explanation {
        Explanation::new(count(shots, "shot"), &self.priced_for(shots))
    }

    /// The shots with these numbers.
    pub fn sample(&mut self, numbers: Range<u64>, engine: Engine) -> Result<Shots, Error> {
        let (len, round) = (numbers.end.saturating_sub(numbers.start), self.compiled.round());
        approve(|| count(len as usize, "shot"), &self.priced_for(len as usize), engine.context)?;
        let rows = Batch::with_capacity(len as usize, self.width())?;
        let mut shots = Shots { rows, acceptance: Acceptance::default() };
        for first in numbers.clone().step_by(round) {
            let now = (numbers.end - first).min(round as u64);
            let share = now as f64 / len as f64;
            self.compiled.draw(self.seed, first..first + now, &mut shots, share, engine)?;
        }
        Ok(shots)
    }

    fn priced_for(&mut self, shots: usize) -> ShotPlan<'_> {
        self.compiled.expect(shots);
        // Packed here, and then copied and given a byte for each bit by whoever asked.
        let bytes = shots as f64 * (16.0 + 1.25 * self.width() as f64);
        ShotPlan { compiled: &*self.compiled, bytes }
    }
}

/// A sampler that is priced for some number of shots, and the memory for those.
struct ShotPlan<'a> {
    compiled: &'a dyn Compiled,
    bytes: f64,
}

impl Planned for ShotPlan<'_> {
    fn cost(&self) -> Cost {
        self.compiled.cost() + Cost::of_kept(self.bytes)
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        let results =
            Outline::results(self.bytes).advising("keep a sampler, and draw fewer shots at a time");
        self.compiled.outline().into_iter().chain([results]).collect()
    }
}
