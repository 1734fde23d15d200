//! Marginal probabilities, by the paper's summing and doubling.

use std::ops::Add;
use std::str::FromStr;

use super::block::{Block, check_question, drawing_seconds};
use super::lowering::cheaper;
use crate::bits::{Batch, BitVec, Bits, Parity, Rows, SparseBits};
use crate::circuit::Circuit;
use crate::error::Error;
use crate::estimate::Estimate;
use crate::evaluate::{Engine, Reduction};
use crate::number::Wide;

/// How the qubits that are not asked about are traced out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Marginal {
    /// Whichever is estimated to be cheaper, for each independent part of the light cone.
    #[default]
    Auto,
    /// Add up |amplitude|² over their 2^m states.
    Sum,
    /// Join the circuit to its adjoint, which doubles the T-count.
    Double,
}

impl FromStr for Marginal {
    type Err = Error;
    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "auto" => Ok(Self::Auto),
            "sum" => Ok(Self::Sum),
            "double" => Ok(Self::Double),
            _ => Err(Error::invalid(format!("unknown method {name:?}; use auto, sum or double"))),
        }
    }
}

/// How many amplitudes are summed at a time.
const SLICE: usize = 1 << 19;
/// What it takes to make one row and add up its result.
const SECONDS_PER_ROW: f64 = 3e-8;

/// For each outcome, the probability that measuring `qubits` gives it.
pub fn probabilities(
    circuit: &Circuit,
    input: Rows,
    qubits: &[usize],
    outcomes: Rows,
    method: Marginal,
    engine: Engine,
) -> Result<Vec<f64>, Error> {
    check_question(circuit.num_qubits(), input, qubits)?;
    outcomes.expect_width(qubits.len(), "measured qubit")?;
    if outcomes.is_empty() {
        circuit.unitary()?;
        return Ok(Vec::new());
    }
    let own_outcomes =
        |block: &Block| outcomes.substitute(&block.columns::<SparseBits>()).rows().distinct();
    let (_, (blocks, ways), total) = cheaper(circuit, |unitary| {
        let blocks = Block::light_cone(unitary, input, qubits).independent();
        let plan = |block| Way::choose(block, own_outcomes(block).0.rows(), method, engine);
        let ways: Vec<Way> = blocks.iter().map(plan).collect::<Result<_, _>>()?;
        let total = ways.iter().map(|way| way.estimate).sum();
        Ok(((blocks, ways), total))
    })?;
    total.approve(engine.context)?;
    let mut values = vec![Wide::ONE; outcomes.len()];
    for (block, way) in blocks.iter().zip(ways) {
        let (distinct, positions) = own_outcomes(block);
        let share = way.estimate.seconds / total.seconds;
        let found = way.run(distinct.rows(), share, engine)?;
        for (value, at) in values.iter_mut().zip(positions) {
            *value = *value * found[at];
        }
    }
    let round = |value| engine.context.monitor.round(value).re.clamp(0.0, 1.0);
    Ok(values.into_iter().map(round).collect())
}

/// One method, planned for one block.
struct Way {
    reduction: Reduction,
    estimate: Estimate,
    /// `None` for doubling.
    completions: Option<Completions>,
}

/// The states of a block that extend an outcome and pass its guards.
struct Completions {
    width: usize,
    /// The other qubits that may take any value.
    free: Vec<usize>,
    /// The guards that each decide their last qubit, in the order in which to solve them.
    deciding: Vec<(usize, Parity<BitVec>)>,
}

impl Way {
    fn choose(
        block: &Block,
        outcomes: Rows,
        method: Marginal,
        engine: Engine,
    ) -> Result<Self, Error> {
        if method == Marginal::Double {
            return Self::doubling(block, outcomes, engine);
        }
        let summing = Self::summing(block, outcomes.len(), engine)?;
        if method == Marginal::Sum || summing.estimate.seconds <= 2.0 * drawing_seconds(&block.ops)
        {
            return Ok(summing);
        }
        let doubling = Self::doubling(block, outcomes, engine)?;
        Ok(if doubling.estimate.seconds < summing.estimate.seconds { doubling } else { summing })
    }

    fn doubling(block: &Block, outcomes: Rows, engine: Engine) -> Result<Self, Error> {
        let reduction = Reduction::for_rows(block.marginal(&engine.context.monitor)?, outcomes);
        Ok(Self { estimate: reduction.estimate(), reduction, completions: None })
    }

    fn summing(block: &Block, outcomes: usize, engine: Engine) -> Result<Self, Error> {
        let (diagram, width, asked) =
            (block.amplitude(&engine.context.monitor)?, block.width(), block.asked.len());
        let with_qubit =
            |guard: Parity<BitVec>| Some((guard.mask.last().filter(|&last| last >= asked)?, guard));
        let deciding: Vec<_> = diagram.guards().into_iter().rev().filter_map(with_qubit).collect();
        let free: Vec<usize> =
            BitVec::of((asked..width).chain(deciding.iter().map(|guard| guard.0))).ones().collect();

        let rows = outcomes as f64 * (free.len().min(900) as f64).exp2();
        let reduction = Reduction::new(diagram, width, rows.min(1e15) as usize);
        let mut estimate = reduction.estimate();
        estimate.seconds = estimate.seconds * (rows / 1e15).max(1.0) + SECONDS_PER_ROW * rows;
        Ok(Self { reduction, estimate, completions: Some(Completions { width, free, deciding }) })
    }

    fn run(mut self, outcomes: Rows, share: f64, engine: Engine) -> Result<Vec<Wide>, Error> {
        let Some(Completions { width, free, deciding }) = self.completions else {
            return self.reduction.spread(outcomes, Wide::positive_part, share, engine);
        };
        let Some(total) =
            1usize.checked_shl(free.len() as u32).and_then(|each| each.checked_mul(outcomes.len()))
        else {
            return Err(Error::TooExpensive(format!(
                "a sum over 2^{} states cannot be counted",
                free.len()
            )));
        };
        let (mut sums, mut sum) = (Vec::with_capacity(outcomes.len()), Wide::ZERO);
        for start in (0..total).step_by(SLICE) {
            let mut states = Batch::zeros(SLICE.min(total - start), width);
            for (number, state) in (start..).zip(states.iter_mut()) {
                state[..outcomes.stride()].copy_from_slice(outcomes.row(number >> free.len()));
                for (bit, qubit) in free.iter().enumerate() {
                    state[qubit / 64] |= (number as u64 >> bit & 1) << (qubit % 64);
                }
                for (qubit, guard) in &deciding {
                    state[qubit / 64] |= u64::from(guard.value(state)) << (qubit % 64);
                }
            }
            let share = share * states.rows().len() as f64 / total as f64;
            let found = self.reduction.spread(states.rows(), Wide::norm_sqr, share, engine)?;
            // A slice holds whole outcomes, or lies within one.
            let ends_outcome = (start + found.len()).is_multiple_of(1 << free.len());
            for part in found.chunks(1 << free.len()) {
                sum = sum + part.iter().copied().fold(Wide::ZERO, Wide::add);
                if ends_outcome {
                    sums.push(std::mem::replace(&mut sum, Wide::ZERO));
                }
            }
        }
        Ok(sums)
    }
}
