//! The probabilities of one light cone's asked qubits, by the paper's summing and doubling, or from
//! its state vector.

use std::ops::Add;
use std::sync::Arc;

use num::complex::Complex64;

use super::{Marginal, Runnable};
use crate::bits::{Batch, BitVec, Bits, Parity};
use crate::context::{memory, parallel};
use crate::error::Error;
use crate::evaluate::Engine;
use crate::lower::Program;
use crate::number::Wide;
use crate::plan::Fused;
use crate::plan::{
    Candidate, Choice, Cost, Outline, Planned, Prospect, Reduction, Request, choose, prices,
};
use crate::rewrite::Simplified;

/// How many amplitudes are summed at a time.
const RUN: usize = 1 << 19;
const ADVICE: &str = "ask about fewer qubits, whose light cone is smaller";

/// The outcomes to find the probabilities of.
#[derive(Clone)]
pub enum Outcomes {
    /// All those of so many qubits, with the first for the lowest bit. They are not written out
    /// until the plan runs.
    All(usize),
    These(Arc<Batch>),
}

impl Outcomes {
    pub fn len(&self) -> f64 {
        match self {
            Self::All(width) => (*width.min(&900) as f64).exp2(),
            Self::These(batch) => batch.rows().len() as f64,
        }
    }

    fn batch(&self) -> Result<Arc<Batch>, Error> {
        match self {
            Self::All(width) => Batch::try_counting(*width).map(Arc::new),
            Self::These(batch) => Ok(Arc::clone(batch)),
        }
    }

    /// What the rows and their probabilities take, whatever the method.
    fn cost(&self) -> Cost {
        let kept = (8 + size_of::<Wide>()) as f64 * self.len();
        Cost { nanos: prices::ROW * self.len(), kept, ..Cost::default() }
    }
}

/// The cheaper of the methods that are allowed. Doubling draws the circuit twice, so it is not
/// priced if summing takes less than that.
pub(super) fn choose_marginal(
    cone: &Program,
    outcomes: Outcomes,
    method: Marginal,

    request: Request,
) -> Result<Choice<Box<dyn Runnable<Wide>>>, Error> {
    let summing = Candidate::searching("summing amplitudes", Prospect::FREE, request, || {
        Ok(Box::new(Summing::new(cone, outcomes.clone(), request)?) as Box<dyn Runnable<Wide>>)
    });
    let prospect = Prospect::planning(2.0 * prices::drawing(cone)).at_least(outcomes.cost());
    let doubling = Candidate::searching("doubling", prospect, request, || {
        let diagram = cone.marginal(request.monitor())?;
        Ok(Box::new(Doubling::new(diagram, outcomes.clone(), cone.num_wires, request)) as _)
    });
    // Under an rtol, one term of a sum that cannot be told from 0 would fail it.
    let may_sum = method == Marginal::Auto
        && (request.settings.rtol.is_none() || cone.num_wires == cone.outputs.len());
    let summing = (may_sum || method == Marginal::Sum).then_some(summing);
    let fused = Fused::candidate(cone, request, |fused| {
        let (outcomes, asked) = (outcomes.clone(), cone.outputs.len());
        Box::new(FromState { fused, outcomes, asked }) as Box<dyn Runnable<Wide>>
    });
    let doubling = (method != Marginal::Sum).then_some(doubling);
    let fused = fused.filter(|_| method == Marginal::Auto);
    choose(Fused::among(fused, summing.into_iter().chain(doubling), cone), request)
}

/// A reduction for so many rows, and how many times it must run, if they are too many to count.
fn for_many(diagram: Simplified, width: usize, rows: f64, request: Request) -> (Reduction, f64) {
    (Reduction::searching(diagram, width, rows.min(1e15) as usize, request), (rows / 1e15).max(1.0))
}

/// The circuit joined to its adjoint, with the outcome as its parameters.
pub(super) struct Doubling {
    reduction: Reduction,
    repeats: f64,
    outcomes: Outcomes,
    width: usize,
}

impl Doubling {
    /// For the diagram of a circuit of this `width`.
    pub fn new(diagram: Simplified, outcomes: Outcomes, width: usize, request: Request) -> Self {
        let (reduction, repeats) = match &outcomes {
            Outcomes::All(width) => for_many(diagram, *width, outcomes.len(), request),
            Outcomes::These(batch) => {
                (Reduction::searching_for_rows(diagram, batch.rows(), request), 1.0)
            }
        };
        Self { reduction, repeats, outcomes, width }
    }
}

impl Planned for Doubling {
    fn cost(&self) -> Cost {
        self.reduction.cost().repeated(self.repeats) + self.outcomes.cost()
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        vec![Outline::on_qubits(self.width, self.cost(), vec![&self.reduction]).advising(ADVICE)]
    }

    fn searching(&mut self) -> Option<&mut Reduction> {
        Some(&mut self.reduction)
    }
}

impl Runnable<Wide> for Doubling {
    fn run(&mut self, share: f64, engine: Engine) -> Result<Vec<Wide>, Error> {
        self.reduction.spread(self.outcomes.batch()?.rows(), &Wide::positive_part, share, engine)
    }
}

/// Σ|amplitude|² over the states that extend an outcome and pass the guards.
struct Summing {
    reduction: Reduction,
    repeats: f64,
    outcomes: Outcomes,
    /// The other qubits that may take any value.
    free: Vec<usize>,
    /// The guards that each decide their last qubit, in the order in which to solve them.
    deciding: Vec<(usize, Parity<BitVec>)>,
}

impl Summing {
    fn new(cone: &Program, outcomes: Outcomes, request: Request) -> Result<Self, Error> {
        let (diagram, width, asked) =
            (cone.amplitude(request.monitor())?, cone.num_wires, cone.outputs.len());
        let with_qubit =
            |guard: Parity<BitVec>| Some((guard.mask.last().filter(|&last| last >= asked)?, guard));
        let deciding: Vec<_> = diagram.guards().into_iter().rev().filter_map(with_qubit).collect();
        let free: Vec<usize> =
            BitVec::of((asked..width).chain(deciding.iter().map(|guard| guard.0))).ones().collect();
        let rows = (outcomes.len() * Outcomes::All(free.len()).len()).min(1e280);
        let (reduction, repeats) = for_many(diagram, width, rows, request);
        Ok(Self { reduction, repeats, outcomes, free, deciding })
    }
}

impl Planned for Summing {
    fn cost(&self) -> Cost {
        let rows =
            Cost::of_nanos(prices::ROW * (self.reduction.batch - self.outcomes.len()).max(0.0));
        (self.reduction.cost() + rows).repeated(self.repeats) + self.outcomes.cost()
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        let width = self.reduction.num_params;
        vec![Outline::on_qubits(width, self.cost(), vec![&self.reduction]).advising(ADVICE)]
    }

    fn searching(&mut self) -> Option<&mut Reduction> {
        Some(&mut self.reduction)
    }
}

impl Runnable<Wide> for Summing {
    fn run(&mut self, share: f64, engine: Engine) -> Result<Vec<Wide>, Error> {
        let (free, deciding, width) = (&self.free, &self.deciding, self.reduction.num_params);
        let outcomes = self.outcomes.batch()?;
        let outcomes = outcomes.rows();
        let Some(total) =
            1usize.checked_shl(free.len() as u32).and_then(|each| each.checked_mul(outcomes.len()))
        else {
            return Err(Error::TooExpensive(format!(
                "a sum over 2^{} states cannot be counted",
                free.len()
            )));
        };
        let (mut sums, mut sum) = (Vec::new(), Wide::ZERO);
        memory::reserve(&mut sums, outcomes.len())?;
        for start in (0..total).step_by(RUN) {
            let mut states = Batch::try_zeros(RUN.min(total - start), width)?;
            for (number, state) in (start..).zip(states.iter_mut()) {
                state[..outcomes.stride()].copy_from_slice(outcomes.row(number >> free.len()));
                for (bit, qubit) in free.iter().enumerate() {
                    state[qubit / 64] |= (number as u64 >> bit & 1) << (qubit % 64);
                }
                for (qubit, guard) in deciding {
                    state[qubit / 64] |= u64::from(guard.value(state)) << (qubit % 64);
                }
            }
            let share = share * states.rows().len() as f64 / total as f64;
            let found = self.reduction.spread(states.rows(), &Wide::norm_sqr, share, engine)?;
            // A run holds whole outcomes, or lies within one.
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

/// Σ|amplitude|² over a state vector, whose first wires are `asked` about.
struct FromState {
    fused: Fused,
    outcomes: Outcomes,
    asked: usize,
}

impl FromState {
    fn terms_of_each(&self) -> f64 {
        (self.fused.num_amplitudes() / (self.asked as f64).exp2()).max(1.0)
    }
}

impl Planned for FromState {
    fn cost(&self) -> Cost {
        let sums = Cost::of_nanos(prices::PAULI_TERM * self.terms_of_each() * self.outcomes.len());
        self.fused.cost() + sums + self.outcomes.cost()
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        self.fused.outline(self.cost())
    }
}

impl Runnable<Wide> for FromState {
    fn run(&mut self, share: f64, engine: Engine) -> Result<Vec<Wide>, Error> {
        let (state, outcomes) = (self.fused.run(share, engine.context)?, self.outcomes.batch()?);
        let mut sums = memory::filled(Wide::ZERO, outcomes.rows().len())?;
        let len = (RUN as f64 / self.terms_of_each()).max(1.0) as usize;
        parallel::try_for_each(
            sums.chunks_mut(len).zip(outcomes.rows().chunks(len)),
            |(sums, rows)| {
                for (sum, row) in sums.iter_mut().zip(rows.iter()) {
                    let values = row.first().copied().unwrap_or(0);
                    *sum = Complex64::from(state.probability((1 << self.asked) - 1, values)).into();
                }
                engine.context.monitor.check()
            },
        )?;
        Ok(sums)
    }
}
