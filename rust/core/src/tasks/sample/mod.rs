//! Drawing shots.
//!
//! The light cone of the measured qubits is cut into independent blocks, and each gets its own
//! method. Every random number belongs to one shot and one step, so shot number `i` of a seed is
//! the same whatever the threads, and however the shots are divided among calls.

pub(super) mod dice;
mod direct;
mod gates;
mod marginals;
mod metropolis;
mod rotations;

use std::str::FromStr;

use super::block::{Block, check_question, drawing_seconds};
use crate::bits::{Batch, Bits, Rows, SparseBits};
use crate::circuit::Unitary;
use crate::decompose::CHUNK;
use crate::error::Error;
use crate::estimate::Estimate;
use crate::evaluate::Engine;
use crate::monitor::Monitor;
use dice::Dice;
use direct::Direct;
use gates::Gates;
use marginals::Marginals;
use metropolis::Metropolis;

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

/// The number of shots for which methods are compared. It is fixed so that a seed's shots do not
/// depend on how many are asked for.
const NOMINAL_SHOTS: usize = CHUNK;
/// The most shots in memory at a time.
const ROUND: usize = 4 * CHUNK;

/// A method for one block. It is compiled a piece at a time, so that the cheapest of several can
/// be found without compiling them all.
trait Source: Send {
    /// Compiles one more piece. Says whether there was one.
    fn grow(&mut self, monitor: &Monitor) -> Result<bool, Error>;

    /// Gets ready for this many shots, and says what the pieces so far will take.
    fn expect(&mut self, shots: usize) -> Estimate;

    /// One row for each shot of the dice, which starts with the asked qubits.
    fn draw(&mut self, dice: &mut Dice, share: f64, engine: Engine) -> Result<Batch, Error>;

    /// The time for drawing its diagrams.
    fn compiling_seconds(&self) -> f64 {
        0.0
    }

    /// How many proposals were accepted and how many were made, if the method makes any.
    fn acceptance(&self) -> (u64, u64) {
        (0, 0)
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

/// Compiling stops at this price, which no machine will reach even for a single shot.
const HOPELESS_SECONDS: f64 = 1e13;

/// What is left of a method whose compilation was stopped: its estimate so far.
struct Hopeless(Estimate);

impl Source for Hopeless {
    fn grow(&mut self, _: &Monitor) -> Result<bool, Error> {
        Ok(false)
    }

    fn expect(&mut self, shots: usize) -> Estimate {
        Estimate { seconds: self.0.seconds * (shots as f64 / NOMINAL_SHOTS as f64), ..self.0 }
    }

    fn draw(&mut self, dice: &mut Dice, _: f64, _: Engine) -> Result<Batch, Error> {
        let estimate = self.expect(dice.shots());
        Err(Error::TooExpensive(format!("sampling would take at least {estimate}")))
    }
}

/// A circuit compiled for sampling.
pub struct Sampler {
    /// Each source, with the places of its asked qubits among all the measured ones.
    sources: Vec<(Box<dyn Source>, Vec<usize>)>,
    num_measured: usize,
    /// Each bit of a shot, as a parity of the measured qubits.
    columns: Vec<SparseBits>,
    seed: u64,
    drawn: u64,
}

impl Sampler {
    /// A sampler of `qubits`. Without them, a shot is the circuit's classical bits if it measures,
    /// and otherwise all its qubits.
    pub fn new(
        circuit: &Unitary,
        input: Rows,
        qubits: Option<&[usize]>,
        method: Method,
        seed: u64,
        engine: Engine,
    ) -> Result<Self, Error> {
        check_question(circuit.num_qubits, input, qubits.unwrap_or_default())?;
        let wanted: Vec<Option<usize>> = match qubits {
            Some(qubits) => qubits.iter().copied().map(Some).collect(),
            None if circuit.measured.is_empty() => (0..circuit.num_qubits).map(Some).collect(),
            None => {
                circuit.measured.iter().map(|qubit| qubit.map(|qubit| qubit as usize)).collect()
            }
        };
        let mut measured: Vec<usize> = wanted.iter().flatten().copied().collect();
        measured.sort_unstable();
        measured.dedup();
        let column = |qubit: &Option<usize>| {
            Bits::of(qubit.map(|qubit| measured.partition_point(|&q| q < qubit)))
        };
        let monitor = &engine.context.monitor;
        let compile = |block: Block| Ok((compile(&block, method, monitor)?, block.asked));
        let blocks = Block::light_cone(circuit, input, &measured).independent();
        Ok(Self {
            sources: blocks.into_iter().map(compile).collect::<Result<_, Error>>()?,
            num_measured: measured.len(),
            columns: wanted.iter().map(column).collect(),
            seed,
            drawn: 0,
        })
    }

    /// The bits in a shot.
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// The number of the next shot in the seed's sequence.
    pub fn position(&self) -> u64 {
        self.drawn
    }

    /// Goes on from this shot of the seed's sequence.
    pub fn seek(&mut self, position: u64) {
        self.drawn = position;
    }

    /// The next `shots` shots. If the call fails, none is used up.
    pub fn sample(&mut self, shots: usize, engine: Engine) -> Result<Batch, Error> {
        let estimates: Vec<Estimate> =
            self.sources.iter_mut().map(|source| source.0.expect(shots)).collect();
        let output = Estimate {
            bytes: shots as f64 * (8.0 + 1.2 * self.width() as f64),
            ..Estimate::default()
        };
        let total = estimates.iter().copied().sum::<Estimate>() + output;
        total.approve(engine.context)?;

        let mut all = Batch::zeros(0, self.width());
        for first in (0..shots).step_by(ROUND) {
            let len = ROUND.min(shots - first);
            let mut dice = Dice::new(self.seed, self.drawn + first as u64, len);
            let mut measured = Batch::zeros(len, self.num_measured);
            for ((source, places), estimate) in self.sources.iter_mut().zip(&estimates) {
                engine.context.monitor.check()?;
                let share = estimate.seconds / total.seconds * len as f64 / shots as f64;
                measured.scatter(source.draw(&mut dice, share, engine)?.rows(), places);
            }
            all.extend(measured.rows().substitute(&self.columns).rows());
        }
        self.drawn += shots as u64;
        Ok(all)
    }

    /// The share of Metropolis proposals that were accepted, once there have been some.
    pub fn acceptance_rate(&self) -> Option<f64> {
        let counts = self.sources.iter().map(|source| source.0.acceptance());
        let (accepted, proposed) = counts.fold((0, 0), |a, b| (a.0 + b.0, a.1 + b.1));
        (proposed > 0).then(|| accepted as f64 / proposed as f64)
    }
}

fn compile(block: &Block, method: Method, monitor: &Monitor) -> Result<Box<dyn Source>, Error> {
    let amplitude = || block.amplitude(usize::MAX, monitor);
    let mut rivals: Vec<Box<dyn Source>> = match method {
        Method::Gates => vec![Box::new(Gates::new(block, false, monitor)?)],
        Method::Marginals => vec![Box::new(Marginals::new(block))],
        Method::Metropolis => return Ok(Box::new(Metropolis::new(amplitude()?, block.width()))),
        Method::Auto => {
            let mut direct = Box::new(Direct::new(amplitude()?, block.width()));
            if direct.grow_within(0.01 + 10.0 * drawing_seconds(&block.ops), monitor)? {
                return Ok(direct);
            }
            let gates = Box::new(Gates::new(block, true, monitor)?);
            vec![direct, gates, Box::new(Marginals::new(block))]
        }
    };
    // The cheapest so far grows until it is complete or no longer the cheapest.
    loop {
        let mut prices: Vec<_> = rivals.iter_mut().map(|rival| rival.price()).zip(0..).collect();
        prices.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (price, best) = prices[0];
        if price > HOPELESS_SECONDS {
            return Ok(Box::new(Hopeless(rivals[best].expect(NOMINAL_SHOTS))));
        }
        let next = prices.get(1).map_or(f64::INFINITY, |next| next.0);
        if rivals[best].grow_within(next.min(HOPELESS_SECONDS), monitor)? {
            return Ok(rivals.swap_remove(best));
        }
    }
}
