//! ⟨output|C|input⟩.

use std::sync::Arc;

use num::complex::Complex64;

use super::{Nothing, Plan, Runnable, check_rtol, rounded};
use crate::bits::{Batch, BitVec, Bits, Rows};
use crate::circuit::Circuit;
use crate::context::{Context, memory};
use crate::diagram::{Script, Terminal};
use crate::error::{Error, count};
use crate::evaluate::Engine;
use crate::lower::Program;
use crate::plan::Fused;
use crate::plan::{
    Candidate, Choice, Cost, Outline, Planned, Prospect, Reduction, Request, Separately, Settings,
    approve, choose, choose_lowering, prices,
};

type AmplitudeWork = Box<dyn Runnable<Complex64>>;

/// The amplitude for each pair of rows. A side with a single row is paired with every row of the
/// other.
pub fn amplitudes(
    circuit: &Circuit,
    inputs: Rows,
    outputs: Rows,
    engine: Engine,
) -> Result<Vec<Complex64>, Error> {
    Plan::amplitudes(circuit, inputs.to_batch()?, outputs.to_batch()?, None, engine.context)?
        .run(engine)
}

impl Plan<Complex64> {
    /// Plans [`amplitudes`]. With an `rtol`, each comes to that relative error, or the run fails.
    pub fn amplitudes(
        circuit: &Circuit,
        inputs: Batch,
        outputs: Batch,
        rtol: Option<f64>,
        context: &Context,
    ) -> Result<Self, Error> {
        Self::amplitudes_with(
            circuit,
            inputs,
            outputs,
            Settings { rtol, ..Settings::default() },
            context,
        )
    }

    #[doc(hidden)]
    pub fn amplitudes_with(
        circuit: &Circuit,
        inputs: Batch,
        outputs: Batch,
        settings: Settings,
        context: &Context,
    ) -> Result<Self, Error> {
        check_rtol(settings, circuit)?;
        inputs.rows().expect_width(circuit.num_qubits(), "input qubit")?;
        outputs.rows().expect_width(circuit.num_qubits(), "output qubit")?;
        circuit.check_inputs(inputs.rows())?;
        let len = match (inputs.rows().len(), outputs.rows().len()) {
            (1, len) | (len, 1) => len,
            (a, b) if a == b => a,
            (a, b) => {
                return Err(Error::invalid(format!(
                    "got {a} inputs for {b} outputs; give one, or one for each"
                )));
            }
        };
        let words = size_of_val(inputs.rows().words()) + size_of_val(outputs.rows().words());
        let bytes = (words + len * size_of::<Complex64>()) as f64;
        let sides = Sides { inputs: Arc::new(inputs), outputs: Arc::new(outputs) };
        let work: AmplitudeWork = match len {
            0 => circuit.unitary().map(|_| Box::new(Nothing))?,
            _ => Box::new(choose_lowering(
                circuit,
                settings.rtol.is_none(),
                Request::with(settings, context),
                |program, request| sides.choose(program, request),
            )?),
        };
        Ok(Self { task: count(len, "amplitude"), work, bytes })
    }
}

#[derive(Clone)]
struct Sides {
    inputs: Arc<Batch>,
    outputs: Arc<Batch>,
}

impl Sides {
    /// A known input can settle gates that a parametric one cannot, so one diagram for each
    /// distinct input may be cheaper than one for all.
    fn choose(&self, program: Program, request: Request) -> Result<Choice<AmplitudeWork>, Error> {
        let is_one = self.inputs.rows().len() == 1;
        let program =
            Arc::new(if is_one { program.starting_from(self.inputs.rows()) } else { program });
        let fused = Fused::candidate(&program, request, |fused| {
            Box::new(FromState { fused, outputs: Arc::clone(&self.outputs) }) as AmplitudeWork
        });
        let fused = fused.filter(|_| is_one);
        let method = if is_one && fused.is_none() { "" } else { "one diagram" };
        let together = Candidate::searching(method, Prospect::FREE, request, || {
            Ok(Box::new(OneDiagram::new(&program, self, request)?) as AmplitudeWork)
        });
        let prospect = Prospect::planning(2.0 * prices::drawing(&program));
        let apart = Candidate::new("one input at a time", prospect, || {
            Ok(Box::new(ByInput::new(Arc::clone(&program), self.clone(), request)?)
                as AmplitudeWork)
        });
        let others = [together].into_iter().chain((!is_one).then_some(apart));
        choose(Fused::among(fused, others, &program), request)
    }

    /// The sides of some rows that share their input.
    fn of(&self, group: &[usize]) -> Self {
        let outputs = self.outputs.rows();
        let outputs = Arc::new(outputs.select(if outputs.len() == 1 { &[0] } else { group }));
        Self { inputs: Arc::new(self.inputs.rows().select(&group[..1])), outputs }
    }
}

/// One reduction, and the assignments to evaluate it for.
struct OneDiagram {
    reduction: Reduction,
    /// The outputs, the inputs, or both side by side.
    assignments: Arc<Batch>,
    num_qubits: usize,
}

impl OneDiagram {
    fn new(program: &Program, sides: &Sides, request: Request) -> Result<Self, Error> {
        let (n, inputs, outputs) = (program.num_wires, sides.inputs.rows(), sides.outputs.rows());
        let (assignments, first_output) = match (inputs.len(), outputs.len()) {
            (1, _) => (Arc::clone(&sides.outputs), 0),
            (_, 1) => (Arc::clone(&sides.inputs), 0),
            (len, _) => {
                let mut both = Batch::try_zeros(len, 2 * n)?;
                both.scatter(inputs, &Vec::from_iter(0..n));
                both.scatter(outputs, &Vec::from_iter(n..2 * n));
                (Arc::new(both), n)
            }
        };
        let (inputs, outputs) = (terminals(inputs, 0), terminals(outputs, first_output));
        let diagram =
            program.simplify(Script::amplitude(program, inputs, outputs), request.monitor())?;
        let reduction = Reduction::searching_for_rows(diagram, assignments.rows(), request);
        Ok(Self { reduction, assignments, num_qubits: n })
    }
}

impl Planned for OneDiagram {
    fn cost(&self) -> Cost {
        self.reduction.cost() + Cost::of_nanos(prices::ROW * self.reduction.batch)
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        vec![Outline::on_qubits(self.num_qubits, self.cost(), vec![&self.reduction])]
    }

    fn searching(&mut self) -> Option<&mut Reduction> {
        Some(&mut self.reduction)
    }
}

impl Runnable<Complex64> for OneDiagram {
    fn run(&mut self, share: f64, engine: Engine) -> Result<Vec<Complex64>, Error> {
        if let rtol @ Some(_) = self.reduction.rtol {
            let values = self.reduction.spread(self.assignments.rows(), &|it| it, share, engine)?;
            return values.into_iter().map(|value| rounded(value, rtol, engine.context)).collect();
        }
        let round = |value| engine.context.monitor.round(value);
        self.reduction.spread(self.assignments.rows(), &round, share, engine)
    }
}

/// The state that one input leads to, and the outputs to look up in it.
struct FromState {
    fused: Fused,
    outputs: Arc<Batch>,
}

impl Planned for FromState {
    fn cost(&self) -> Cost {
        self.fused.cost() + Cost::of_nanos(prices::ROW * self.outputs.rows().len() as f64)
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        self.fused.outline(self.cost())
    }
}

impl Runnable<Complex64> for FromState {
    fn run(&mut self, share: f64, engine: Engine) -> Result<Vec<Complex64>, Error> {
        let (state, outputs) = (self.fused.run(share, engine.context)?, self.outputs.rows());
        memory::collected(
            outputs.iter().map(|row| state.amplitude(BitVec::from_words(row).ones())),
            outputs.len(),
        )
    }
}

/// A plan for each distinct input.
struct ByInput {
    program: Arc<Program>,
    sides: Sides,
    settings: Settings,
    /// The rows that have each input.
    groups: Vec<Vec<usize>>,
    plans: Separately<Choice<AmplitudeWork>>,
}

impl ByInput {
    fn new(program: Arc<Program>, sides: Sides, request: Request) -> Result<Self, Error> {
        let (distinct, positions) = sides.inputs.rows().try_distinct()?;
        let mut groups = memory::filled(Vec::new(), distinct.rows().len())?;
        positions.iter().enumerate().for_each(|(row, &group)| groups[group].push(row));
        let largest = (0..groups.len()).max_by_key(|&at| groups[at].len()).unwrap_or(0);
        let plans = Separately::new(groups.len(), largest, request, |at| {
            let plan = sides.of(&groups[at]).choose(Program::clone(&program), request.once())?;
            Ok((plan, prices::drawing(&program)))
        })?;
        Ok(Self { program, sides, settings: request.settings, groups, plans })
    }
}

impl Planned for ByInput {
    fn cost(&self) -> Cost {
        self.plans.cost()
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        self.plans.outline()
    }
}

impl Runnable<Complex64> for ByInput {
    fn run(&mut self, share: f64, engine: Engine) -> Result<Vec<Complex64>, Error> {
        let mut values = memory::filled(Complex64::ZERO, self.sides.inputs.rows().len())?;
        let (share, request) =
            (share / self.groups.len() as f64, Request::with(self.settings, engine.context));
        for (at, group) in self.groups.iter().enumerate() {
            let plan = || self.sides.of(group).choose(Program::clone(&self.program), request);
            let found = self.plans.run(at, request, plan, |plan| {
                approve(|| format!("The input in row {}", group[0]), plan, engine.context)?;
                plan.run(share, engine)
            })?;
            group.iter().zip(found.iter().cycle()).for_each(|(&row, &value)| values[row] = value);
        }
        Ok(values)
    }
}

/// A known state for each column that never changes, and parameter `first + j` for any other.
pub(super) fn terminals(rows: Rows, first: usize) -> Vec<Terminal> {
    let mut changes = vec![0; rows.stride()];
    for row in rows.iter() {
        changes.iter_mut().zip(row).zip(rows.row(0)).for_each(|((change, a), b)| *change |= a ^ b);
    }
    let terminal = |at: usize| match changes[at / 64] >> (at % 64) & 1 {
        0 => Terminal::bit(rows.bit(0, at)),
        _ => Terminal::param(first + at),
    };
    (0..rows.width()).map(terminal).collect()
}
