//! Drawing shots: a circuit and a seed go in, and any run of the seed's endless sequence comes out.
//!
//! A [`unitary`] circuit keeps its gates, and its diagrams have only a bit string for parameters.
//! A [`noisy`] or dynamic one is first taken apart, so that its errors become parameters too.

mod cumulative;
mod dice;
mod noisy;
mod pauli;
mod unitary;

use std::ops::{AddAssign, Range};
use std::str::FromStr;

use super::block::check_question;
use super::lowering::cheaper;
use crate::bits::{Batch, Rows};
use crate::circuit::Circuit;
use crate::error::Error;
use crate::estimate::Estimate;
use crate::evaluate::Engine;
use dice::Dice;

/// How shots are drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// The exact method with the lowest estimate, for each independent block.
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

/// What a shot consists of.
#[derive(Clone, Copy, Debug)]
pub enum Outputs<'a> {
    /// The classical bits if the circuit measures, and otherwise all its qubits.
    Measurements,
    /// These qubits, measured at the end.
    Qubits(&'a [usize]),
    /// The detectors and then the observables.
    Detectors {
        /// Whether each is the plain parity, and not its difference from the noiseless circuit's.
        raw: bool,
        /// A shot is dropped if any of these detectors is 1.
        postselect: &'a [usize],
    },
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
    seed: Dice,
}

/// One kind of circuit, compiled.
trait Compiled: Send {
    /// The bits in a shot.
    fn width(&self) -> usize;

    /// The most shots to have under way at a time.
    fn round(&self) -> usize;

    /// Gets ready for this many shots, and says what they will take.
    fn expect(&mut self, shots: usize) -> Estimate;

    /// Adds the shots with these numbers. The call is this `share` of its job.
    fn draw(
        &mut self,
        seed: Dice,
        numbers: Range<u64>,
        shots: &mut Shots,
        share: f64,
        engine: Engine,
    ) -> Result<(), Error>;
}

impl Sampler {
    /// A sampler of the circuit on one basis state.
    pub fn new(
        circuit: &Circuit,
        input: Rows,
        outputs: Outputs,
        method: Method,
        seed: u64,
        engine: Engine,
    ) -> Result<Self, Error> {
        let qubits = if let Outputs::Qubits(qubits) = outputs { Some(qubits) } else { None };
        check_question(circuit.num_qubits(), input, qubits.unwrap_or_default())?;
        let has_detectors = matches!(outputs, Outputs::Detectors { .. });
        let compiled: Box<dyn Compiled> = if has_detectors || circuit.why_dynamic().is_some() {
            Box::new(noisy::Noisy::new(&circuit.deferred()?, input, outputs, method, engine)?)
        } else {
            let (_, blocks, _) = cheaper(circuit, |unitary| {
                let mut blocks = unitary::Blocks::new(unitary, input, qubits, method, engine)?;
                let estimate = blocks.expect(unitary::NOMINAL_SHOTS);
                Ok((blocks, estimate))
            })?;
            Box::new(blocks)
        };
        Ok(Self { compiled, seed: Dice::new(seed) })
    }

    /// The bits in a shot.
    pub fn width(&self) -> usize {
        self.compiled.width()
    }

    /// What this many shots would take.
    pub fn estimate(&mut self, shots: usize) -> Estimate {
        // Packed here, and then with a byte for each bit by whoever asked.
        let bytes = shots as f64 * (8.0 + 1.2 * self.width() as f64);
        self.compiled.expect(shots) + Estimate::of_bytes(bytes)
    }

    /// The shots with these numbers.
    pub fn sample(&mut self, numbers: Range<u64>, engine: Engine) -> Result<Shots, Error> {
        let (count, round) = (numbers.end.saturating_sub(numbers.start), self.compiled.round());
        self.estimate(count as usize).approve(engine.context)?;
        let mut shots =
            Shots { rows: Batch::zeros(0, self.width()), acceptance: Acceptance::default() };
        for first in numbers.clone().step_by(round) {
            let len = (numbers.end - first).min(round as u64);
            let share = len as f64 / count as f64;
            self.compiled.draw(self.seed, first..first + len, &mut shots, share, engine)?;
        }
        Ok(shots)
    }
}
