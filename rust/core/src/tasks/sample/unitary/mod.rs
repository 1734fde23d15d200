//! Drawing shots of a circuit that is measured only at its end.
//!
//! The light cone of the measured qubits is cut into independent blocks, and each gets its own
//! [`Source`]: [`direct`], by [`gates`], by [`marginals`], or by [`metropolis`].

mod direct;
mod gates;
mod marginals;
mod metropolis;
mod rotations;
mod source;
mod support;
mod throws;

use std::ops::Range;

use super::dice::Dice;
use super::{Compiled, Method, Shots};
use crate::bits::{Batch, Bits, Rows, SparseBits};
use crate::circuit::Unitary;
use crate::context::Context;
use crate::decompose::CHUNK;
use crate::error::Error;
use crate::estimate::Estimate;
use crate::evaluate::Engine;
use crate::tasks::block::{Block, drawing_seconds};
use direct::Direct;
use gates::Gates;
use marginals::Marginals;
use metropolis::Metropolis;
pub use source::NOMINAL_SHOTS;
use source::{Source, cheapest};
use throws::Throws;

pub struct Blocks {
    blocks: Vec<CompiledBlock>,
    num_measured: usize,
    /// Each bit of a shot, as a parity of the measured qubits.
    columns: Vec<SparseBits>,
}

struct CompiledBlock {
    source: Box<dyn Source>,
    /// The places of its asked qubits among all the measured ones.
    places: Vec<usize>,
    /// What the expected shots will take.
    estimate: Estimate,
}

impl Blocks {
    /// For `qubits`, or else the classical bits if the circuit measures, or else all its qubits.
    pub fn new(
        circuit: &Unitary,
        input: Rows,
        qubits: Option<&[usize]>,
        method: Method,
        engine: Engine,
    ) -> Result<Self, Error> {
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
        let compile = |block: Block| {
            let source = compile(&block, method, engine.context)?;
            Ok(CompiledBlock { source, places: block.asked, estimate: Estimate::default() })
        };
        let blocks = Block::light_cone(circuit, input, &measured).independent();
        Ok(Self {
            blocks: blocks.into_iter().map(compile).collect::<Result<_, Error>>()?,
            num_measured: measured.len(),
            columns: wanted.iter().map(column).collect(),
        })
    }
}

impl Compiled for Blocks {
    fn width(&self) -> usize {
        self.columns.len()
    }

    fn round(&self) -> usize {
        4 * CHUNK
    }

    fn expect(&mut self, shots: usize) -> Estimate {
        self.blocks.iter_mut().for_each(|block| block.estimate = block.source.expect(shots));
        self.blocks.iter().map(|block| block.estimate).sum()
    }

    fn draw(
        &mut self,
        seed: Dice,
        numbers: Range<u64>,
        shots: &mut Shots,
        share: f64,
        engine: Engine,
    ) -> Result<(), Error> {
        let per_second =
            share / self.blocks.iter().map(|block| block.estimate.seconds).sum::<f64>();
        let mut dice = Throws::new(seed, numbers);
        let mut measured = Batch::zeros(dice.shots(), self.num_measured);
        for CompiledBlock { source, places, estimate } in &mut self.blocks {
            engine.context.monitor.check()?;
            let strings = source.draw(&mut dice, per_second * estimate.seconds, engine)?;
            measured.scatter(strings.rows(), places);
            shots.acceptance += source.take_acceptance();
        }
        shots.rows.extend(measured.rows().substitute(&self.columns).rows());
        Ok(())
    }
}

fn compile(block: &Block, method: Method, context: &Context) -> Result<Box<dyn Source>, Error> {
    let monitor = &context.monitor;
    let amplitude = || block.amplitude(monitor);
    let rivals: Vec<Box<dyn Source>> = match method {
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
    cheapest(rivals, context)
}
