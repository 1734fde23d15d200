//! Drawing shots: a circuit and a seed go in, and any run of the seed's endless sequence comes out.
//!
//! Unitary, dynamic and noisy circuits all become a [`Program`], and the planner picks one of the
//! [`candidates`] for making that a [`model`]. A shot then starts as a row of bits with its errors and
//! fair coins ([`clifford`]), and each independent part of the program adds its outcomes by a
//! [`route`] of its own: [`forward`], down a [`tree`], [`cancelling`], [`direct`], a [`walk`], or [`metropolis`].
//!
//! Every random number is addressed by the shot's number ([`generator`]), and no choice of method
//! depends on how many shots are asked for. So a shot is the same however the work is divided.

mod alias;
mod cancelling;
mod candidates;
mod clifford;
mod counts;
mod cumulative;
mod direct;
mod flips;
mod forward;
mod generator;
mod metropolis;
mod model;
mod noise;
mod outputs;
mod records;
mod reference;
mod route;
mod stratum;
mod support;
mod tree;
mod walk;

use std::ops::{AddAssign, Range};
use std::str::FromStr;

use rayon::prelude::*;

pub use outputs::Outputs;
pub use reference::noiseless_values;

use crate::bits::{Batch, Bits, Rows};
use crate::circuit::Circuit;
use crate::context::memory;
use crate::error::{Error, count};
use crate::evaluate::Engine;
use crate::lower::{Program, check_question};
use crate::plan::{
    Choice, Cost, Estimate, Explanation, Outline, Planned, approve, choose_lowering, prices,
};
use candidates::{Way, choose_model, model_with_tensors};
use generator::Generator;
use model::{Model, Selection};
use records::Records;
use reference::reference;

/// The shots that a hopeless circuit is refused for.
const HOPELESS_SHOTS: usize = 100;
const IN_CHUNKS: &str =
    "draw the shots in chunks from one sampler, or just count them: count(), or --counts";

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
    /// The way to lower the circuit, and the way to model that program.
    model: Choice<Choice<Model>>,
    width: usize,
    records: Records,
    seed: Generator,
    is_unitary: bool,
    /// What the caller could ask instead, to make it cheaper.
    advice: Option<&'static str>,
    random_output: Option<usize>,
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
        Self::plan(circuit, input, outputs, method, seed, engine)?.unless_hopeless()
    }

    /// What [`new`](Self::new) does with a [`plan`](Self::plan).
    #[doc(hidden)]
    pub fn unless_hopeless(mut self) -> Result<Self, Error> {
        match !self.is_unitary && self.model()?.is_hopeless() {
            true => Err(self.explain(HOPELESS_SHOTS).refusal()),
            false => Ok(self),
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
        Self::with_faults(circuit, input, outputs, method, None, seed, engine)
    }

    /// The same for the shots in which exactly so many channels act, if that is given.
    #[doc(hidden)]
    pub fn with_faults(
        circuit: &Circuit,
        input: Rows,
        outputs: Outputs,
        method: Method,
        faults: Option<usize>,
        seed: u64,
        engine: Engine,
    ) -> Result<Self, Error> {
        Self::by_ways(circuit, input, outputs, method.ways(), faults, seed, engine)
    }

    /// A sampler of a program's outputs as they are.
    pub(crate) fn of_program(program: &Program, engine: Engine) -> Result<Self, Error> {
        let ways = Method::Auto.ways();
        Ok(Self {
            model: Choice::only(choose_model(
                program,
                &Selection::default(),
                ways,
                f64::INFINITY,
                engine.context,
            )?),
            width: program.outputs.len(),
            records: Records::default(),
            seed: Generator::FIXED,
            is_unitary: false,
            advice: None,
            random_output: None,
        })
    }

    fn by_ways(
        circuit: &Circuit,
        input: Rows,
        outputs: Outputs,
        ways: &[Way],
        faults: Option<usize>,
        seed: u64,
        engine: Engine,
    ) -> Result<Self, Error> {
        let qubits = if let Outputs::Qubits(qubits) = outputs { qubits } else { &[] };
        check_question(circuit.num_qubits(), input, qubits)?;
        let (seed, context) = (Generator::new(seed), engine.context);
        let detectors = matches!(outputs, Outputs::Detectors { .. });
        let is_unitary =
            !detectors && circuit.why_dynamic().is_none() && circuit.check_inputs(input).is_ok();
        let (mut records, mut selection) = (Records::default(), Selection::default());
        let model = if is_unitary {
            choose_lowering(circuit, ways.contains(&Way::Whole), context, |lowered, ceiling| {
                let parities = outputs.of_unitary(&lowered.unitary);
                let program = Program::of_unitary(lowered.unitary, input, parities);
                match lowered.tensors.is_empty() {
                    true => choose_model(&program, &selection, ways, ceiling, context),
                    false => model_with_tensors(&program, &lowered.tensors, ceiling, context),
                }
            })?
        } else if ways.contains(&Way::Chains) {
            return Err(Error::invalid(
                "metropolis needs a circuit with no noise, reset or measurement before its end; \
                 use auto, gates or marginals",
            ));
        } else {
            let circuit = circuit.deferred_for(detectors)?;
            let parities;
            selection = Selection { faults, ..outputs.selection(&circuit)? };
            (parities, records) = outputs.of_deferred(&circuit);
            let program = Program::of_deferred(circuit, input, parities);
            if let Some(faults) = faults {
                stratum::check_faults(faults, program.fault_sites().iter().map(|site| site.0))?;
            }
            Choice::only(choose_model(&program, &selection, ways, f64::INFINITY, context)?)
        };
        let advice = match outputs {
            Outputs::Detectors { postselect: [], .. } if !circuit.detectors().is_empty() => {
                Some("post-select, so that most shots with errors are dropped early")
            }
            Outputs::Detectors { .. } => None,
            _ => Some("measure fewer qubits, with qubits="),
        };
        let mut sampler =
            Self { model, width: 0, records, seed, is_unitary, advice, random_output: None };
        let model = sampler.model()?;
        let mut random_output = None;
        if selection.is_relative && !model.is_hopeless() {
            let reference;
            (reference, random_output) = self::reference(model, engine)?;
            model.clifford.origin.xor(&reference);
        }
        (sampler.width, sampler.random_output) = (model.clifford.num_outputs, random_output);
        Ok(sampler)
    }

    /// The bits in a shot.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The first detector or observable that is compared with its noiseless value, but has none,
    /// since it is random even without noise.
    #[doc(hidden)]
    pub fn random_output(&self) -> Option<usize> {
        self.random_output
    }

    /// What this many shots would take.
    pub fn estimate(&mut self, shots: usize) -> Estimate {
        self.priced_for(shots).cost().estimate()
    }

    /// How they would be drawn, and why.
    pub fn explain(&mut self, shots: usize) -> Explanation {
        Explanation::new(count(shots, "shot"), &self.priced_for(shots))
    }

    /// Refuses a job of this many shots, if they are to be drawn `at_once` at a time and not kept.
    #[doc(hidden)]
    pub fn judge(&mut self, shots: usize, at_once: usize, engine: Engine) -> Result<(), Error> {
        let plan = ShotPlan { kept: self.survivors(at_once.min(shots)), ..self.priced_for(shots) };
        approve(|| count(shots, "shot"), &plan, engine.context)
    }

    /// The shots with these numbers.
    pub fn sample(&mut self, numbers: Range<u64>, engine: Engine) -> Result<Shots, Error> {
        let len = numbers.end.saturating_sub(numbers.start);
        self.judge(len as usize, len as usize, engine)?;
        let rows = Batch::with_capacity(self.survivors(len as usize), self.width)?;
        let mut shots = Shots { rows, acceptance: Acceptance::default() };
        let (seed, round) = (self.seed, self.model()?.clifford.round());
        for first in numbers.clone().step_by(round) {
            let now = (numbers.end - first).min(round as u64);
            let share = now as f64 / len as f64;
            let (mut chunks, acceptance) =
                self.model()?.draw(seed, first..first + now, true, share, engine)?;
            let records = &self.records;
            chunks.par_iter_mut().for_each(|chunk| records.restore(chunk));
            chunks.iter().try_for_each(|chunk| shots.rows.try_extend(chunk.rows()))?;
            shots.acceptance += acceptance;
        }
        Ok(shots)
    }

    fn model(&mut self) -> Result<&mut Model, Error> {
        self.model.plan_mut()?.plan_mut()
    }

    /// About the most of so many shots that pass the post-selection.
    fn survivors(&self, shots: usize) -> usize {
        let model = self.model.plan().and_then(Choice::plan);
        model.map_or(shots, |model| model.survivors(shots).min(shots))
    }

    fn priced_for(&mut self, shots: usize) -> ShotPlan<'_> {
        self.model().into_iter().for_each(|model| model.expect(shots));
        ShotPlan { sampler: self, kept: self.survivors(shots) }
    }
}

/// A sampler that is priced for some number of shots, and how many of those are in memory at once.
struct ShotPlan<'a> {
    sampler: &'a Sampler,
    kept: usize,
}

impl ShotPlan<'_> {
    /// They are packed here, and then copied and given a byte for each bit by whoever asked.
    fn results(&self) -> Cost {
        let bytes = self.kept as f64 * (16.0 + 1.25 * self.sampler.width as f64);
        Cost { nanos: prices::RESULT_BYTE * bytes, ..Cost::of_kept(bytes) }
    }
}

impl Planned for ShotPlan<'_> {
    fn cost(&self) -> Cost {
        self.sampler.model.cost() + self.results()
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        let mut parts = self.sampler.model.outline();
        // Only the dearest part's advice is given, and none helps if the results do not fit.
        let advice =
            if memory::fits(self.results().kept) { self.sampler.advice } else { Some(IN_CHUNKS) };
        parts.iter_mut().for_each(|part| part.advice = advice);
        let results =
            Outline::new("the results".into(), self.results(), Vec::new()).advising(IN_CHUNKS);
        parts.into_iter().chain([results]).collect()
    }
}

#[cfg(test)]
mod tests;
