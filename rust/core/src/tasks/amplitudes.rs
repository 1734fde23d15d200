//! ⟨output|C|input⟩.

use std::sync::Arc;

use num::complex::Complex64;

use super::{Nothing, Plan, Runnable, check_rtol, rounded};
use crate::bits::{Batch, Rows};
use crate::circuit::Circuit;
use crate::context::{Context, memory};
use crate::diagram::{Script, Terminal};
use crate::error::{Error, count};
use crate::evaluate::Engine;
use crate::lower::Lowered;
use crate::plan::{
    Candidate, Choice, Cost, Outline, Planned, Reduction, Separately, approve, choose_below,
    choose_lowering, prices,
};
use crate::rewrite::Simplified;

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
        check_rtol(rtol, circuit)?;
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
        let sides = Sides { inputs: Arc::new(inputs), outputs: Arc::new(outputs), rtol };
        let work: AmplitudeWork = match len {
            0 => circuit.unitary().map(|_| Box::new(Nothing))?,
            _ => Box::new(choose_lowering(circuit, rtol.is_none(), context, |it, ceiling| {
                sides.choose(it, ceiling, context)
            })?),
        };
        Ok(Self { task: count(len, "amplitude"), work, bytes })
    }
}

#[derive(Clone)]
struct Sides {
    inputs: Arc<Batch>,
    outputs: Arc<Batch>,
    rtol: Option<f64>,
}

impl Sides {
    /// A known input can settle gates that a parametric one cannot, so one diagram for each
    /// distinct input may be cheaper than one for all.
    fn choose(
        &self,
        circuit: Lowered,
        ceiling: f64,
        context: &Context,
    ) -> Result<Choice<AmplitudeWork>, Error> {
        let (circuit, is_one) = (Arc::new(circuit), self.inputs.rows().len() == 1);
        let together = Candidate::searching(
            if is_one { "" } else { "one diagram" },
            Cost::default(),
            context,
            || Ok(Box::new(OneDiagram::new(&circuit, self, context)?) as AmplitudeWork),
        );
        let threshold = Cost::of_nanos(2.0 * prices::drawing(&circuit.unitary.ops));
        let apart = Candidate::new("a diagram for each input", threshold, || {
            Ok(Box::new(ByInput::new(Arc::clone(&circuit), self.clone(), context)?)
                as AmplitudeWork)
        });
        choose_below(ceiling, [together].into_iter().chain((!is_one).then_some(apart)), context)
    }

    /// The sides of some rows that share their input.
    fn of(&self, group: &[usize]) -> Self {
        let outputs = self.outputs.rows();
        let outputs = Arc::new(outputs.select(if outputs.len() == 1 { &[0] } else { group }));
        Self { inputs: Arc::new(self.inputs.rows().select(&group[..1])), outputs, rtol: self.rtol }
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
    fn new(circuit: &Lowered, sides: &Sides, context: &Context) -> Result<Self, Error> {
        let (n, inputs, outputs) =
            (circuit.unitary.num_qubits, sides.inputs.rows(), sides.outputs.rows());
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
        let (script, tensors) =
            Script::amplitude(&circuit.unitary, inputs, outputs).untapped(&circuit.tensors);
        let diagram = Simplified::weighted(&script, &tensors, &context.monitor)?;
        let mut reduction = Reduction::searching_for_rows(diagram, assignments.rows());
        reduction.rtol = sides.rtol;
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
            let values = self.reduction.spread(self.assignments.rows(), |it| it, share, engine)?;
            return values.into_iter().map(|value| rounded(value, rtol, engine.context)).collect();
        }
        let round = |value| engine.context.monitor.round(value);
        self.reduction.spread(self.assignments.rows(), round, share, engine)
    }
}

/// One reduction for each distinct input.
struct ByInput {
    circuit: Arc<Lowered>,
    sides: Sides,
    /// The rows that have each input.
    groups: Vec<Vec<usize>>,
    plans: Separately<OneDiagram>,
}

impl ByInput {
    fn new(circuit: Arc<Lowered>, sides: Sides, context: &Context) -> Result<Self, Error> {
        let (distinct, positions) = sides.inputs.rows().try_distinct()?;
        let mut groups = memory::filled(Vec::new(), distinct.rows().len())?;
        positions.iter().enumerate().for_each(|(row, &group)| groups[group].push(row));
        let largest = (0..groups.len()).max_by_key(|&at| groups[at].len()).unwrap_or(0);
        let plans = Separately::new(groups.len(), largest, context, |at| {
            let plan = OneDiagram::new(&circuit, &sides.of(&groups[at]), context)?;
            Ok((plan, prices::drawing(&circuit.unitary.ops)))
        })?;
        Ok(Self { circuit, sides, groups, plans })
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
        let share = share / self.groups.len() as f64;
        for (at, group) in self.groups.iter().enumerate() {
            let plan = || OneDiagram::new(&self.circuit, &self.sides.of(group), engine.context);
            let found = self.plans.run(at, engine.context, plan, |plan| {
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
