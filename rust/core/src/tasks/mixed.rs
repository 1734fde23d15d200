//! Exact values of noisy and dynamic circuits, each by contracting one doubled diagram.

use itertools::Itertools;

use super::marginal::{Doubling, Outcomes};
use super::{Plan, Runnable};
use crate::bits::{Batch, BitVec, Bits, Parity, Rows, SparseBits};
use crate::circuit::Circuit;
use crate::context::Context;
use crate::diagram::Terminal;
use crate::error::{Error, count};
use crate::evaluate::Engine;
use crate::lower::{Deferred, Effects, Program, SummedNoise, check_question, to_z};
use crate::number::Wide;
use crate::plan::{
    Candidate, Choice, Cost, Outline, Planned, Reduction, Separately, approve, choose, prices,
};
use crate::rewrite::Simplified;
use crate::sample::noiseless_values;
use crate::synthesis::Op;

const METHOD: &str = "doubling, with errors as weights";
const ADVICE: &str = "estimate it from shots";
/// Rounding leaves too few digits in a mean over shots that are rarer than this.
const RAREST: f64 = 1e-10;

impl Circuit {
    /// Whether it leaves these inputs in a mixed state, or may do so.
    pub(super) fn is_mixed(&self, input: Rows) -> bool {
        self.why_dynamic().is_some() || self.check_inputs(input).is_err()
    }
}

/// The diagram of a program's outcomes, whose parameters are below `num_params`.
fn diagram(
    program: &Program,
    outcomes: Vec<Terminal>,
    num_params: usize,
    context: &Context,
) -> Result<Simplified, Error> {
    let (monitor, program) = (&context.monitor, program.simplified(&context.monitor)?);
    let effects = Effects::new(&program, context)?;
    let noise = SummedNoise::new(&program, &effects, num_params, monitor)?;
    Simplified::doubled(&program, &effects, &noise, outcomes, monitor)
}

/// The probabilities of the `outcomes` of measuring some qubits at the end.
pub(super) fn marginal(
    circuit: &Circuit,
    input: Rows,
    qubits: &[usize],
    outcomes: Outcomes,
    context: &Context,
) -> Result<Choice<Box<dyn Runnable<Wide>>>, Error> {
    let circuit = circuit.deferred_for_state(&[])?;
    let bit = |&qubit: &usize| Parity::linear(Bits::of([circuit.qubits[qubit] as usize]));
    let (outputs, width) = (qubits.iter().map(bit).collect(), qubits.len());
    let program = Program::of_deferred(circuit, input, outputs);
    let doubling = Candidate::searching(METHOD, Cost::default(), context, || {
        let diagram = diagram(&program, (0..width).map(Terminal::param).collect(), width, context)?;
        Ok(Box::new(Doubling::new(diagram, outcomes, program.last_wires.len())) as _)
    });
    choose([doubling], context)
}

/// The mean of a Pauli string over all shots, where a shot that fails a check counts as 0.
#[derive(Clone)]
struct Mean {
    /// How many of the program's gates come before it, and how many of its faults.
    after: (usize, usize),
    /// A letter for each of some wires.
    string: Vec<(usize, char)>,
    /// How many of the program's outputs are checks, which must be 0.
    checks: usize,
}

impl Mean {
    /// The probability of passing so many checks.
    fn passing(program: &Program, checks: usize) -> Self {
        Self { after: (program.ops.len(), program.faults.len()), string: Vec::new(), checks }
    }

    fn candidate<'a>(
        &'a self,
        whole: &'a Program,
        context: &'a Context,
    ) -> Candidate<'a, MeanDiagram> {
        Candidate::searching(METHOD, Cost::default(), context, move || {
            let mut program = whole.clone();
            program.ops.truncate(self.after.0);
            program.faults.truncate(self.after.1);
            program.outputs.truncate(self.checks);
            program
                .ops
                .extend(self.string.iter().flat_map(|&(wire, letter)| to_z(letter, wire as u32)));
            program.outputs.push(Parity::linear(Bits::of(self.string.iter().map(|it| it.0))));
            let mut outcomes = vec![Terminal::bit(false); self.checks];
            outcomes.push(Terminal::X(Parity::constant(true)));
            let reduction = Reduction::searching(diagram(&program, outcomes, 0, context)?, 0, 1);
            Ok(MeanDiagram { reduction, qubits: whole.last_wires.len() })
        })
    }
}

/// A diagram with no parameters.
struct MeanDiagram {
    reduction: Reduction,
    qubits: usize,
}

impl MeanDiagram {
    fn value(&mut self, share: f64, engine: Engine) -> Result<f64, Error> {
        let row = Batch::zeros(1, 0);
        Ok(self.reduction.spread(row.rows(), |it| it.to_complex().re, share, engine)?[0])
    }
}

impl Planned for MeanDiagram {
    fn cost(&self) -> Cost {
        self.reduction.cost()
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        vec![Outline::on_qubits(self.qubits, self.cost(), vec![&self.reduction]).advising(ADVICE)]
    }

    fn searching(&mut self) -> Option<&mut Reduction> {
        Some(&mut self.reduction)
    }
}

/// Expectation values among the shots that pass. The first mean is the probability of passing.
struct Conditional {
    program: Program,
    means: Vec<Mean>,
    plans: Separately<Choice<MeanDiagram>>,
}

impl Planned for Conditional {
    fn cost(&self) -> Cost {
        self.plans.cost()
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        self.plans.outline()
    }
}

impl Runnable<f64> for Conditional {
    fn run(&mut self, share: f64, engine: Engine) -> Result<Vec<f64>, Error> {
        let (context, share) = (engine.context, share / self.means.len() as f64);
        let mut values = self.means.iter().enumerate().map(|(at, mean)| {
            let plan = || choose([mean.candidate(&self.program, context)], context);
            self.plans.run(at, context, plan, |plan| {
                approve(|| "An expectation value".into(), plan, context)?;
                plan.plan_mut()?.value(share, engine)
            })
        });
        match values.next().expect("there is a first")? {
            ..RAREST => Err(Error::invalid(format!(
                "fewer than {RAREST:e} of the shots pass the post-selection; choose fewer detectors"
            ))),
            passing => values.map(|value| Ok((value? / passing).clamp(-1.0, 1.0))).collect(),
        }
    }
}

/// The program whose outputs are these parities of classical bits, each less its noiseless value.
fn checking(
    circuit: Deferred,
    input: Rows,
    checks: &[SparseBits],
    context: &Context,
) -> Result<(Program, Option<usize>), Error> {
    let outputs = checks.iter().map(|check| circuit.on_wires(check)).collect();
    let mut program = Program::of_deferred(circuit, input, outputs);
    let (ones, random) = match checks {
        [] => (BitVec::default(), None),
        _ => noiseless_values(&program, Engine::on_cpu(context))?,
    };
    ones.ones().for_each(|output| program.outputs[output].constant ^= true);
    Ok((program, random))
}

/// The parities of some detectors.
fn chosen(detectors: &[SparseBits], postselect: &[usize]) -> Result<Vec<SparseBits>, Error> {
    let parity = |&at: &usize| {
        detectors.get(at).cloned().ok_or_else(|| {
            let declared = count(detectors.len(), "detector");
            Error::invalid(format!("detector {at} is out of range: the circuit has {declared}"))
        })
    };
    postselect.iter().map(parity).collect()
}

impl Plan<f64> {
    /// Plans the expectation values of `strings` at the end of a circuit, or else those of its probes,
    /// among the shots in which no detector of `postselect` fires.
    pub(super) fn of_mixed_state(
        circuit: &Circuit,
        input: Rows,
        strings: Option<Vec<&str>>,
        postselect: &[usize],
        context: &Context,
    ) -> Result<Self, Error> {
        let circuit = circuit.deferred_for_state(&chosen(circuit.detectors(), postselect)?)?;
        let (checks, mut means, mut faults) =
            (chosen(&circuit.detectors, postselect)?, Vec::new(), 0);
        let letters = |wires: &[u32], letters: &str| {
            let all = wires.iter().map(|&wire| wire as usize).zip(letters.chars());
            Vec::from_iter(all.filter(|it| it.1 != 'I'))
        };
        for fault in &circuit.faults {
            match fault.channel.probed() {
                Some(probe) => means.push(((fault.time, faults), letters(&fault.wires, probe))),
                None => faults += 1,
            }
        }
        if let Some(strings) = strings {
            let end = (circuit.ops.len(), faults);
            means = strings.iter().map(|string| (end, letters(&circuit.qubits, string))).collect();
        } else if means.is_empty() {
            return Err(Error::invalid("the circuit has no EXP_VAL; give some Pauli strings"));
        }
        let (program, random) = checking(circuit, input, &checks, context)?;
        if let Some(at) = random {
            return Err(Error::invalid(format!(
                "detector {} is random even without noise, so it has no value to post-select on",
                postselect[at]
            )));
        }
        let task = count(means.len(), "expectation value");
        let mean = |(after, string)| Mean { after, string, checks: checks.len() };
        let means =
            [Mean::passing(&program, checks.len())].into_iter().chain(means.into_iter().map(mean));
        let means = means.collect_vec();
        if let Some(late) =
            means.iter().map(|it| it.after).min().and_then(|it| undecided(&program, it))
        {
            return Err(Error::invalid(format!(
                "detector {} comes after an EXP_VAL, so it cannot post-select that; move the EXP_VAL \
                 behind it, or leave it out",
                postselect[late]
            )));
        }
        let heaviest = means.iter().position_max_by_key(|mean| mean.string.len()).unwrap_or(0);
        let plans = Separately::new(means.len(), heaviest, context, |at| {
            let plan = choose([means[at].candidate(&program, context)], context)?;
            Ok((plan, 2.0 * prices::drawing(&program.ops)))
        })?;
        let bytes = 8.0 * means.len() as f64;
        Ok(Self { task, work: Box::new(Conditional { program, means, plans }), bytes })
    }
}

/// An output that may still change after so many gates and faults.
fn undecided(program: &Program, (gates, faults): (usize, usize)) -> Option<usize> {
    let mut is_open = vec![false; program.num_wires];
    for &op in &program.ops[gates..] {
        if let Op::H(wire) | Op::X(wire) | Op::Cx(_, wire) = op {
            is_open[wire as usize] = true;
        }
    }
    let struck = program.faults[faults..].iter().flat_map(|fault| &fault.wires);
    struck.for_each(|&wire| is_open[wire as usize] = true);
    program.outputs.iter().position(|output| output.mask.ones().any(|wire| is_open[wire]))
}

type Passing = ([f64; 2], Option<usize>);

/// The probability that no detector of `postselect` fires, and that no observable does either; and
/// an output that is random without noise. `None` if that would take more than so many `seconds`.
#[doc(hidden)]
pub fn passing_probabilities(
    circuit: &Circuit,
    input: Rows,
    postselect: &[usize],
    is_noisy: bool,
    seconds: f64,
    engine: Engine,
) -> Result<Option<Passing>, Error> {
    check_question(circuit.num_qubits(), input, &[])?;
    let (context, circuit) = (engine.context, circuit.deferred_for(true)?);
    let checks = [chosen(&circuit.detectors, postselect)?, circuit.observables.clone()].concat();
    let mut numbers = postselect.iter().copied().chain(circuit.detectors.len()..);
    let (mut program, random) = checking(circuit, input, &checks, context)?;
    program.faults.retain(|_| is_noisy);
    let mut plans = Vec::new();
    for checks in [checks.len(), postselect.len()] {
        let mean = Mean::passing(&program, checks);
        match mean.candidate(&program, context).within(1e9 * seconds / 2.0) {
            Ok(None) | Err(Error::TooExpensive(_)) if seconds.is_finite() => return Ok(None),
            plan => plans.extend(plan?),
        }
        match plans.last().map(|plan| approve(|| "An exact error rate".into(), plan, context)) {
            Some(Err(_)) if seconds.is_finite() => return Ok(None),
            verdict => verdict.expect("it is within an endless time")?,
        }
    }
    let values = [plans[1].value(0.5, engine)?, plans[0].value(0.5, engine)?];
    Ok(Some((values, random.and_then(|at| numbers.nth(at)))))
}
