//! Exact values of noisy and dynamic circuits, each by contracting one doubled diagram.

use itertools::Itertools;

use super::marginal::{Doubling, Outcomes};
use super::{Plan, Runnable};
use crate::bits::{Batch, Bits, Parity, Rows, SparseBits};
use crate::circuit::Circuit;

use crate::diagram::Terminal;
use crate::error::{Error, count};
use crate::evaluate::Engine;
use crate::lower::{ClassicalBits, Effects, Operation, Probe, Program, SummedNoise, to_z};
use crate::number::Wide;
use crate::plan::{
    Candidate, Choice, Cost, Outline, Planned, Prospect, Reduction, Request, Separately, Settings,
    approve, choose, prices,
};
use crate::rewrite::Simplified;
use crate::sample::{Reference, Unclear};
use crate::synthesis::{Axis, Op};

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
    request: Request,
) -> Result<Simplified, Error> {
    let (monitor, program) = (request.monitor(), program.simplified(request.monitor())?);
    let effects = Effects::new(&program, request.context)?;
    let noise = SummedNoise::new(&program, &effects, num_params, monitor)?;
    Simplified::doubled(&program, &effects, &noise, outcomes, monitor)
}

/// The probabilities of the `outcomes` of measuring some qubits at the end.
pub(super) fn marginal(
    circuit: &Circuit,
    input: Rows,
    qubits: &[usize],
    outcomes: Outcomes,
    request: Request,
) -> Result<Choice<Box<dyn Runnable<Wide>>>, Error> {
    let (program, width) = (circuit.deferred_for_state(&[])?.0, qubits.len());
    let wires = Vec::from_iter(qubits.iter().map(|&qubit| program.qubits[qubit]));
    let program = program.starting_from(input).measuring(wires);
    let doubling = Candidate::searching(METHOD, Prospect::FREE, request, || {
        let diagram = diagram(&program, (0..width).map(Terminal::param).collect(), width, request)?;
        Ok(Box::new(Doubling::new(diagram, outcomes, program.qubits.len(), request)) as _)
    });
    choose([doubling], request)
}

/// The mean of a Pauli string over all shots, where a shot that fails a check counts as 0.
#[derive(Clone)]
pub(super) struct Mean {
    /// How many of the program's operations come before it.
    after: usize,
    string: Vec<(usize, Axis)>,
    /// How many of the program's outputs are checks, which must be 0.
    checks: usize,
}

impl Mean {
    /// The probability of passing so many checks.
    pub fn passing(program: &Program, checks: usize) -> Self {
        Self { after: program.operations.len(), string: Vec::new(), checks }
    }

    pub fn candidate<'a>(
        &'a self,
        whole: &'a Program,
        request: Request<'a>,
    ) -> Candidate<'a, MeanDiagram> {
        Candidate::searching(METHOD, Prospect::FREE, request, move || {
            let mut program = whole.with_operations(whole.operations[..self.after].iter().cloned());
            program.outputs.truncate(self.checks);
            program.extend(self.string.iter().flat_map(|&(wire, axis)| to_z(axis, wire as u32)));
            program.outputs.push(Parity::linear(Bits::of(self.string.iter().map(|it| it.0))));
            let mut outcomes = vec![Terminal::bit(false); self.checks];
            outcomes.push(Terminal::X(Parity::constant(true)));
            let reduction =
                Reduction::searching(diagram(&program, outcomes, 0, request)?, 0, 1, request);
            Ok(MeanDiagram { reduction, qubits: whole.qubits.len() })
        })
    }
}

/// A diagram with no parameters.
pub(super) struct MeanDiagram {
    reduction: Reduction,
    qubits: usize,
}

impl MeanDiagram {
    pub fn value(&mut self, share: f64, engine: Engine) -> Result<f64, Error> {
        let row = Batch::zeros(1, 0);
        Ok(self.reduction.spread(row.rows(), &|it| it.to_complex().re, share, engine)?[0])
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
    settings: Settings,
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
        let (request, share) =
            (Request::with(self.settings, engine.context), share / self.means.len() as f64);
        let mut values = self.means.iter().enumerate().map(|(at, mean)| {
            let plan = || choose([mean.candidate(&self.program, request)], request);
            self.plans.run(at, request, plan, |plan| {
                approve(|| "An expectation value".into(), plan, engine.context)?;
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

/// The program whose outputs are these parities of classical bits.
pub(super) fn checking(
    program: Program,
    classical: &ClassicalBits,
    checks: &[SparseBits],
) -> Program {
    Program { outputs: checks.iter().map(|check| classical.on_wires(check)).collect(), ..program }
}

/// Makes each output its difference from its noiseless value, and gives one that has no clear such.
pub(super) fn subtract_reference(
    program: &mut Program,
    request: Request,
) -> Result<Option<Unclear>, Error> {
    if program.outputs.is_empty() {
        return Ok(None);
    }
    let Reference { ones, unclear } = Reference::of(program, Engine::on_cpu(request.context))?;
    ones.ones().for_each(|output| program.outputs[output].constant ^= true);
    Ok(unclear)
}

/// The parities of some detectors.
pub(super) fn chosen(detectors: &[SparseBits], postselect: &[usize]) -> Vec<SparseBits> {
    postselect.iter().map(|&at| detectors[at].clone()).collect()
}

impl Plan<f64> {
    /// Plans the expectation values of `strings` at the end of a circuit, or else those of its probes,
    /// among the shots in which no detector of `postselect` fires.
    pub(super) fn of_mixed_state(
        circuit: &Circuit,
        input: Rows,
        strings: Option<Vec<&str>>,
        postselect: &[usize],
        request: Request,
    ) -> Result<Self, Error> {
        circuit.check_detectors(postselect)?;
        let (program, classical) =
            circuit.deferred_for_state(&chosen(circuit.detectors(), postselect))?;
        let checks = chosen(&classical.detectors, postselect);
        let mut program = checking(program.starting_from(input), &classical, &checks);
        let at_end = |letters: &str| {
            (program.operations.len(), Probe::new(program.qubits.iter().copied(), letters).axes())
        };
        let probed = |(time, operation): (usize, &Operation)| match operation {
            Operation::Probe(probe) => Some((time, probe.axes())),
            _ => None,
        };
        let means: Vec<_> = match &strings {
            Some(strings) => strings.iter().copied().map(at_end).collect(),
            None => program.operations.iter().enumerate().filter_map(probed).collect(),
        };
        if means.is_empty() && strings.is_none() {
            return Err(Error::invalid("the circuit has no EXP_VAL; give some Pauli strings"));
        }
        if let Some(Unclear::Random(at)) = subtract_reference(&mut program, request)? {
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
        let plans = Separately::new(means.len(), heaviest, request, |at| {
            let plan = choose([means[at].candidate(&program, request)], request)?;
            Ok((plan, 2.0 * prices::drawing(&program)))
        })?;
        let bytes = 8.0 * means.len() as f64;
        Ok(Self {
            task,
            work: Box::new(Conditional { program, means, settings: request.settings, plans }),
            bytes,
        })
    }
}

/// An output that may still change after so many operations.
fn undecided(program: &Program, after: usize) -> Option<usize> {
    let mut is_open = vec![false; program.num_wires];
    for operation in &program.operations[after..] {
        match operation {
            Operation::Gate(Op::Phase(..) | Op::Cz(..)) => {}
            Operation::Gate(Op::Cx(_, wire)) => is_open[*wire as usize] = true,
            _ => operation.wires().for_each(|wire| is_open[wire] = true),
        }
    }
    program.outputs.iter().position(|output| output.mask.ones().any(|wire| is_open[wire]))
}
