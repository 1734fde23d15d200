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

use std::str::FromStr;

use super::block::{Block, check_question, drawing_seconds};
use crate::bits::{Batch, BitVec, Bits, IndexList, Rows};
use crate::circuit::Unitary;
use crate::decompose::{CHUNK, Estimate};
use crate::error::Error;
use crate::evaluate::Engine;
use crate::number::Wide;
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

/// A method that has been compiled for one block.
trait Source: Send {
    /// Gets ready for this many shots, and says what they will take.
    fn expect(&mut self, shots: usize) -> Estimate;

    /// One row for each shot of the dice, which starts with the asked qubits.
    fn draw(&mut self, dice: &mut Dice, share: f64, engine: Engine) -> Result<Batch, Error>;

    /// How many proposals were accepted and how many were made, if the method makes any.
    fn acceptance(&self) -> (u64, u64) {
        (0, 0)
    }
}

/// Compiling stops at this estimate, which no machine will reach even for a single shot.
const HOPELESS_SECONDS: f64 = 1e13;

/// What is left of a method whose compilation was stopped: its estimate so far.
struct Hopeless(Estimate);

impl Source for Hopeless {
    fn expect(&mut self, shots: usize) -> Estimate {
        Estimate { seconds: self.0.seconds * (shots as f64 / NOMINAL_SHOTS as f64), ..self.0 }
    }

    fn draw(&mut self, dice: &mut Dice, _: f64, _: Engine) -> Result<Batch, Error> {
        let estimate = self.expect(dice.shots());
        Err(Error::TooExpensive(format!("sampling would take at least {estimate}")))
    }
}

/// Moves each string x to x ⊕ `flip` or leaves it, in proportion to the weights of the two.
fn redraw(
    strings: &mut Batch,
    flip: &BitVec,
    dice: &mut Dice,
    weigh: impl FnOnce(Rows) -> Result<Vec<Wide>, Error>,
) -> Result<(), Error> {
    let mut pairs = strings.clone();
    pairs.iter_mut().for_each(|row| flip.add_to(row));
    pairs.extend(strings.rows());
    let weights = weigh(pairs.rows())?;
    let (flipped, kept) = weights.split_at(dice.shots());
    for (((row, &flipped), &kept), uniform) in
        strings.iter_mut().zip(flipped).zip(kept).zip(dice.uniform())
    {
        let moves = u64::from(uniform < Wide::share(flipped, kept).unwrap_or(0.5)).wrapping_neg();
        row.iter_mut().zip(flip.words()).for_each(|(word, flip)| *word ^= flip & moves);
    }
    Ok(())
}

/// A circuit compiled for sampling.
pub struct Sampler {
    /// Each source, with the places of its asked qubits among all the measured ones.
    sources: Vec<(Box<dyn Source>, Vec<usize>)>,
    num_measured: usize,
    /// Each bit of a shot, as a parity of the measured qubits.
    columns: Vec<IndexList>,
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
        check_question(circuit, input, qubits.unwrap_or_default())?;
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
        let compile = |block: Block| Ok((compile(&block, method, engine)?, block.asked));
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

fn compile(block: &Block, method: Method, engine: Engine) -> Result<Box<dyn Source>, Error> {
    let monitor = &engine.context.monitor;
    let unbounded =
        |source: Option<Box<dyn Source>>| source.expect("nothing passes an infinite budget");
    Ok(match method {
        Method::Gates => unbounded(Gates::compile(block, f64::INFINITY, false, monitor)?),
        Method::Marginals => unbounded(Marginals::compile(block, f64::INFINITY, monitor)?),
        Method::Metropolis => {
            Box::new(Metropolis::new(block.amplitude(usize::MAX, monitor)?, block.width()))
        }
        Method::Auto => {
            let mut best: Box<dyn Source> =
                Box::new(Direct::new(block.amplitude(usize::MAX, monitor)?, block.width()));
            let mut budget = best.expect(NOMINAL_SHOTS).seconds;
            for rival in [Method::Gates, Method::Marginals] {
                if budget <= 20.0 * drawing_seconds(&block.ops) {
                    break;
                }
                let found = match rival {
                    Method::Gates => Gates::compile(block, budget, true, monitor)?,
                    _ => Marginals::compile(block, budget, monitor)?,
                };
                if let Some(mut source) = found {
                    budget = source.expect(NOMINAL_SHOTS).seconds;
                    best = source;
                }
            }
            best
        }
    })
}
