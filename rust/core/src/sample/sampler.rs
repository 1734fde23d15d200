//! A circuit compiled for sampling, and what its shots cost.

use std::ops::Range;

use rayon::prelude::*;

use super::candidates::{Approach, choose_model, model_with_blocks};
use super::generator::Generator;
use super::model::Selection;
use super::records::Records;
use super::tiers::{self, ModelChoice, PricedTiers, Tiers};
use super::{Acceptance, Method, Outputs, Reference, Shots, stratum};
use crate::bits::{Batch, BitVec, Bits, Parity, Rows, SparseBits};
use crate::circuit::Circuit;
use crate::context::{Context, memory};
use crate::error::{Error, count};
use crate::evaluate::Engine;
use crate::lower::{Program, check_question};
use crate::plan::{
    Choice, Cost, Estimate, Explanation, Outline, Planned, Request, approve, choose_lowering,
    prices,
};

/// The shots that a hopeless circuit is refused for.
const HOPELESS_SHOTS: usize = 100;
const IN_CHUNKS: &str =
    "draw the shots in chunks from one sampler, or just count them: count(), or --counts";

/// Any circuit, compiled for sampling. It keeps what it has worked out, so it gets faster with use.
pub struct Sampler {
    question: Question,
    tiers: Tiers,
    /// What is added to every shot.
    reference: BitVec,
    warning: Option<String>,
    records: Records,
    width: usize,
    seed: Generator,
    /// What the caller could ask instead, to make it cheaper.
    advice: Option<&'static str>,
}

/// All that a model is made from.
struct Question {
    source: Source,
    selection: Selection,
    approaches: &'static [Approach],
}

enum Source {
    /// A circuit that can be lowered in several ways, with its input and its outputs.
    Unitary(Box<Circuit>, BitVec, Vec<Parity<SparseBits>>),
    Lowered(Box<Program>),
}

impl Question {
    fn plan(&self, request: Request) -> Result<ModelChoice, Error> {
        let Self { source, selection, approaches } = self;
        let (circuit, input, outputs) = match source {
            Source::Unitary(circuit, input, outputs) => (circuit, input, outputs),
            Source::Lowered(program) => {
                return choose_model(program, selection, approaches, request).map(Choice::only);
            }
        };
        let takes_blocks = approaches.contains(&Approach::WholeDiagram);
        choose_lowering(circuit, takes_blocks, request, |program, request| {
            let program = Program { input: input.clone(), outputs: outputs.clone(), ..program };
            match program.has_blocks() {
                true => model_with_blocks(&program, request),
                false => choose_model(&program, selection, approaches, request),
            }
        })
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
        Self::plan(circuit, input, outputs, method, seed, engine)?.unless_hopeless()
    }

    /// What [`new`](Self::new) does with a [`plan`](Self::plan).
    #[doc(hidden)]
    pub fn unless_hopeless(mut self) -> Result<Self, Error> {
        match matches!(self.question.source, Source::Lowered(_)) && self.tiers.first().is_hopeless()
        {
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
        Self::by_approaches(circuit, input, outputs, method.approaches(), faults, seed, engine)
    }

    /// A sampler of a program's outputs as they are.
    pub(crate) fn of_program(program: Program, engine: Engine) -> Result<Self, Error> {
        let (source, approaches) = (Source::Lowered(program.into()), Method::Auto.approaches());
        Self::of_question(Question { source, selection: Selection::default(), approaches }, engine)
    }

    fn of_question(question: Question, engine: Engine) -> Result<Self, Error> {
        let request = tiers::first(engine.backend.device(), engine.context);
        let mut tiers = Tiers::new(question.plan(request)?, request)?;
        let (width, seed) = (tiers.first().clifford.num_outputs, Generator::FIXED);
        let (reference, warning, records, advice) = Default::default();
        Ok(Self { question, tiers, reference, warning, records, width, seed, advice })
    }

    pub(super) fn by_approaches(
        circuit: &Circuit,
        input: Rows,
        outputs: Outputs,
        approaches: &'static [Approach],
        faults: Option<usize>,
        seed: u64,
        engine: Engine,
    ) -> Result<Self, Error> {
        let qubits = if let Outputs::Qubits(qubits) = outputs { qubits } else { &[] };
        check_question(circuit.num_qubits(), input, qubits)?;
        let detectors = matches!(outputs, Outputs::Detectors { .. });
        let is_unitary =
            !detectors && circuit.why_dynamic().is_none() && circuit.check_inputs(input).is_ok();
        let (source, records) = if is_unitary {
            let wires = Vec::from_iter(0..circuit.num_qubits());
            let (parities, records) = outputs.parities(&wires, &circuit.final_bits()?);
            let input = BitVec::from_words(input.row(0));
            (Source::Unitary(circuit.clone().into(), input, parities), records)
        } else if approaches.contains(&Approach::Metropolis) {
            return Err(Error::invalid(
                "metropolis needs a circuit with no noise, reset or measurement before its end; \
                 use auto, gates or marginals",
            ));
        } else {
            let (program, classical) = circuit.deferred_for(detectors)?;
            if let Some(faults) = faults {
                stratum::check_faults(faults, program.fault_sites().iter().map(|site| site.0))?;
            }
            let (outputs, records) = outputs.parities(&program.qubits, &classical);
            (Source::Lowered(Program { outputs, ..program }.starting_from(input).into()), records)
        };
        let selection =
            Selection { faults: faults.filter(|_| !is_unitary), ..outputs.selection(circuit)? };
        let advice = match outputs {
            Outputs::Detectors { postselect: [], .. } if !circuit.detectors().is_empty() => {
                Some("post-select, so that most shots with errors are dropped early")
            }
            Outputs::Detectors { .. } => None,
            _ => Some("measure fewer qubits, with qubits="),
        };
        let sampler = Self::of_question(Question { source, selection, approaches }, engine)?;
        let mut sampler = Self { records, seed: Generator::new(seed), advice, ..sampler };
        let (model, Question { source, selection, .. }) =
            (sampler.tiers.first(), &sampler.question);
        if let Source::Lowered(program) = source
            && selection.is_relative
            && !model.is_hopeless()
        {
            let Reference { ones, unclear } = Reference::of_model(model, program, engine)?;
            model.clifford.origin.xor(&ones);
            sampler.reference = ones;
            sampler.warning = unclear.map(|it| it.warning(it.output(), circuit.detectors().len()));
        }
        Ok(sampler)
    }

    /// The bits in a shot.
    pub fn width(&self) -> usize {
        self.width
    }

    /// Why the noiseless value of a detector or an observable is in doubt, if one is compared with it.
    #[doc(hidden)]
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }

    /// Does the planning that this many shots need. Any call that is given them does that too.
    #[doc(hidden)]
    pub fn plan_for(&mut self, shots: usize, context: &Context) -> Result<(), Error> {
        let Self { tiers, question, reference, .. } = self;
        let plan = |request: Request| question.plan(request);
        tiers.plan_for(shots as u64, context, plan, |model| model.clifford.origin.xor(reference))
    }

    /// What this many shots would take.
    pub fn estimate(&mut self, shots: usize) -> Estimate {
        self.planned_for(shots).cost().estimate()
    }

    /// How they would be drawn, and why.
    pub fn explain(&mut self, shots: usize) -> Explanation {
        Explanation::new(count(shots, "shot"), &self.planned_for(shots))
    }

    /// Refuses a job of this many shots, if they are to be drawn `at_once` at a time and not kept.
    #[doc(hidden)]
    pub fn judge(&mut self, shots: usize, at_once: usize, engine: Engine) -> Result<(), Error> {
        self.approve(0..shots as u64, at_once, engine.context)
    }

    /// The shots with these numbers.
    pub fn sample(&mut self, numbers: Range<u64>, engine: Engine) -> Result<Shots, Error> {
        self.approve(numbers.clone(), usize::MAX, engine.context)?;
        let rows = Batch::with_capacity(self.tiers.expect(numbers.clone()).survivors, self.width)?;
        let mut shots = Shots { rows, acceptance: Acceptance::default() };
        self.draw(numbers, engine, |records, mut chunks, acceptance| {
            chunks.par_iter_mut().for_each(|chunk| records.restore(chunk));
            shots.acceptance += acceptance;
            chunks.iter().try_for_each(|chunk| shots.rows.try_extend(chunk.rows()))
        })?;
        Ok(shots)
    }

    /// How many of the shots with these numbers pass the post-selection, and how many of those have
    /// a 1 in a column from `first_observable` on. None is kept.
    #[doc(hidden)]
    pub fn count(
        &mut self,
        numbers: Range<u64>,
        first_observable: usize,
        engine: Engine,
    ) -> Result<(u64, u64), Error> {
        self.approve(numbers.clone(), 0, engine.context)?;
        let observables = SparseBits::of(first_observable..self.width);
        let wrong =
            |chunk: &Batch| chunk.rows().iter().filter(|row| observables.meets(row)).count();
        let (mut passed, mut errors) = (0, 0);
        self.draw(numbers, engine, |_, chunks, _| {
            passed += chunks.iter().map(|chunk| chunk.rows().len() as u64).sum::<u64>();
            errors += chunks.par_iter().map(wrong).sum::<usize>() as u64;
            Ok(())
        })?;
        Ok((passed, errors))
    }

    /// Gives `take` the shots with these numbers, a round at a time.
    fn draw(
        &mut self,
        numbers: Range<u64>,
        engine: Engine,
        mut take: impl FnMut(&Records, Vec<Batch>, Acceptance) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let total: f64 = self.tiers.split(numbers.clone()).map(|it| it.0.cost().nanos).sum();
        for (model, numbers) in self.tiers.split(numbers) {
            let len = (numbers.end - numbers.start) as f64;
            let (round, per_shot) = (model.clifford.round(), model.cost().nanos / total / len);
            for first in numbers.clone().step_by(round) {
                let now = (numbers.end - first).min(round as u64);
                let (chunks, acceptance) = model.draw(
                    self.seed,
                    first..first + now,
                    true,
                    per_shot * now as f64,
                    engine,
                )?;
                take(&self.records, chunks, acceptance)?;
            }
        }
        Ok(())
    }

    fn approve(
        &mut self,
        numbers: Range<u64>,
        at_once: usize,
        context: &Context,
    ) -> Result<(), Error> {
        self.plan_for(numbers.end as usize, context)?;
        let len = numbers.end.saturating_sub(numbers.start) as usize;
        let mut plan = self.priced_for(numbers);
        plan.kept = (plan.kept as f64 * (at_once as f64 / len.max(1) as f64).min(1.0)) as usize;
        approve(|| count(len, "shot"), &plan, context)
    }

    /// Planning can fail only if it is interrupted or the environment is wrong, and then the first
    /// tier's model stands in.
    fn planned_for(&mut self, shots: usize) -> ShotPlan<'_> {
        _ = Context::new().and_then(|context| self.plan_for(shots, &context));
        self.priced_for(0..shots as u64)
    }

    fn priced_for(&mut self, numbers: Range<u64>) -> ShotPlan<'_> {
        let tiers = self.tiers.expect(numbers);
        ShotPlan { kept: tiers.survivors, tiers, width: self.width, advice: self.advice }
    }
}

/// Some shots with their prices, and how many of them are in memory at once.
struct ShotPlan<'a> {
    tiers: PricedTiers<'a>,
    kept: usize,
    width: usize,
    advice: Option<&'static str>,
}

impl ShotPlan<'_> {
    /// They are packed here, and then copied and given a byte for each bit by whoever asked.
    fn results(&self) -> Cost {
        let bytes = self.kept as f64 * (16.0 + 1.25 * self.width as f64);
        Cost { nanos: prices::RESULT_BYTE * bytes, ..Cost::of_kept(bytes) }
    }
}

impl Planned for ShotPlan<'_> {
    fn cost(&self) -> Cost {
        self.tiers.cost() + self.results()
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        let mut parts = self.tiers.outline();
        // Only the dearest part's advice is given, and none helps if the results do not fit.
        let advice = if memory::fits(self.results().kept) { self.advice } else { Some(IN_CHUNKS) };
        parts.iter_mut().for_each(|part| part.advice = advice);
        let results =
            Outline::new("the results".into(), self.results(), Vec::new()).advising(IN_CHUNKS);
        parts.into_iter().chain([results]).collect()
    }
}
