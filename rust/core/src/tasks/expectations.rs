//! ⟨ψ|P|ψ⟩ for Pauli strings P.

use std::sync::Arc;

use itertools::Itertools;
use num::complex::Complex64;
use rayon::prelude::*;

use super::amplitudes::terminals;
use super::{Nothing, Plan, Runnable};
use crate::bits::{Batch, Bits, Rows, SparseBits};
use crate::circuit::Circuit;
use crate::context::Context;
use crate::diagram::{Layer, Terminal};
use crate::error::{Error, count};
use crate::evaluate::Engine;
use crate::lower::{LightCone, Lowered, check_question};
use crate::number::Wide;
use crate::plan::{
    Candidate, Choice, Cost, Outline, Planned, Reduction, Separately, approve, choose_below,
    choose_lowering, prices,
};
use crate::synthesis::Axis;

type ExpectationWork = Box<dyn Runnable<f64>>;

/// The most qubits whose amplitudes are all listed. A string on them is one word.
const MAX_LISTED: usize = 30;
const ADVICE: &str = "ask for strings on fewer qubits, whose light cones are smaller";

/// The expectation value of each string of `I`, `X`, `Y` and `Z`.
pub fn expectations(
    circuit: &Circuit,
    input: Rows,
    paulis: &[impl AsRef<str>],
    engine: Engine,
) -> Result<Vec<f64>, Error> {
    Plan::expectations(circuit, input, paulis, engine.context)?.run(engine)
}

impl Plan<f64> {
    /// Plans [`expectations`].
    pub fn expectations(
        circuit: &Circuit,
        input: Rows,
        paulis: &[impl AsRef<str>],
        context: &Context,
    ) -> Result<Self, Error> {
        check_question(circuit.num_qubits(), input, &[])?;
        circuit.check_inputs(input)?;
        let strings = Arc::new(parse(paulis, circuit.num_qubits())?);
        let bytes = (2 * size_of_val(strings.rows().words()) + 8 * paulis.len()) as f64;
        let work: ExpectationWork = match paulis.len() {
            0 => circuit.unitary().map(|_| Box::new(Nothing))?,
            _ => Box::new(choose_lowering(circuit, true, context, |circuit, ceiling| {
                choose_method(circuit, input, &strings, ceiling, context)
            })?),
        };
        Ok(Self { task: count(paulis.len(), "expectation value"), work, bytes })
    }
}

/// Each string as X^x·Z^z, with qubit `q`'s x in column `2q` and its z in the next.
fn parse(paulis: &[impl AsRef<str>], qubits: usize) -> Result<Batch, Error> {
    for pauli in paulis.iter().map(AsRef::as_ref) {
        if let Some(bad) = pauli.chars().find(|c| !"IXYZ".contains(*c)) {
            return Err(Error::invalid(format!(
                "Pauli string {pauli:?} contains {bad:?}; use only I, X, Y and Z"
            )));
        }
        if pauli.len() != qubits {
            let (found, qubits) = (count(pauli.len(), "letter"), count(qubits, "qubit"));
            return Err(Error::invalid(format!("Pauli string {pauli:?} has {found} for {qubits}")));
        }
    }
    let bit = |row: usize, column: usize| {
        [b"XY", b"ZY"][column % 2].contains(&paulis[row].as_ref().as_bytes()[column / 2])
    };
    Ok(Batch::from_fn(paulis.len(), 2 * qubits, bit))
}

/// Doubling makes the strings parameters of one diagram. On few qubits, one list of amplitudes can
/// be cheaper. And each string alone has a smaller light cone, but must be drawn anew.
fn choose_method(
    circuit: Lowered,
    input: Rows,
    strings: &Arc<Batch>,
    ceiling: f64,
    context: &Context,
) -> Result<Choice<ExpectationWork>, Error> {
    let (all, len) = (Observables::new(&circuit, input, strings.rows()), strings.rows().len());
    let mut candidates = vec![Candidate::searching("doubling", Cost::default(), context, || {
        Ok(Box::new(Doubled::new(&all, context)?) as ExpectationWork)
    })];
    if all.cone.width() <= MAX_LISTED {
        let threshold = all.cost_of_sums() + Cost::of_nanos(prices::drawing(&all.cone.ops));
        candidates.push(Candidate::searching("a list of amplitudes", threshold, context, || {
            Ok(Box::new(Listed::new(&all, context)?) as ExpectationWork)
        }));
    }
    if len > 1 {
        let threshold = Cost::of_nanos(len as f64 * prices::drawing(&[]));
        candidates.push(Candidate::new("doubling for each string", threshold, || {
            let plan = ByString::new(circuit, input.to_batch()?, Arc::clone(strings), context)?;
            Ok(Box::new(plan) as ExpectationWork)
        }));
    }
    choose_below(ceiling, candidates, context)
}

/// The light cone of some strings, and the strings on just its asked qubits.
struct Observables {
    cone: LightCone,
    strings: Arc<Batch>,
}

impl Observables {
    fn new(circuit: &Lowered, input: Rows, strings: Rows) -> Self {
        // Each qubit that a string acts on, and the axis if all that do have the same.
        let axis = |qubit: usize| {
            let letters = strings.iter().map(|row| row[qubit / 32] >> (2 * qubit % 64) & 3);
            match letters.filter(|&letter| letter != 0).all_equal_value() {
                Ok(letter) => Some((qubit, Some([Axis::X, Axis::Z, Axis::Y][letter as usize - 1]))),
                Err(differing) => differing.map(|_| (qubit, None)),
            }
        };
        let support: Vec<_> = (0..circuit.unitary.num_qubits).filter_map(axis).collect();
        let columns = support.iter().flat_map(|(qubit, _)| [2 * qubit, 2 * qubit + 1]);
        let columns: Vec<_> = columns.map(|column| SparseBits::of([column])).collect();
        let cone = LightCone::new(circuit, input, support);
        Self { cone, strings: Arc::new(strings.substitute(&columns)) }
    }

    /// What it takes to list the amplitudes and sum over them, beside finding them.
    fn cost_of_sums(&self) -> Cost {
        let states = (self.cone.width() as f64).exp2();
        let each = prices::ROW + prices::PAULI_TERM * self.strings.rows().len() as f64;
        Cost { nanos: states * each, kept: 24.0 * states, ..Cost::default() }
    }
}

/// ⟨ψ|P|ψ⟩ from ⟨ψ|X^x·Z^z|ψ⟩, by Y = iXZ.
fn hermitian(value: Complex64, string: &[u64]) -> f64 {
    let ys = string.iter().map(|word| (word & word >> 1 & (u64::MAX / 3)).count_ones());
    (value * Complex64::I.powu(ys.sum::<u32>() % 4)).re.clamp(-1.0, 1.0) + 0.0
}

/// The doubled diagram, with the string as its parameters.
struct Doubled {
    reduction: Reduction,
    strings: Arc<Batch>,
    width: usize,
}

impl Doubled {
    fn new(Observables { cone, strings }: &Observables, context: &Context) -> Result<Self, Error> {
        let bits = terminals(strings.rows(), 0);
        let bit = |column: usize| {
            let (Terminal::Z(bit) | Terminal::X(bit)) = &bits[column];
            bit.clone()
        };
        let pauli = |qubit| Layer::Pauli { qubit, x: bit(2 * qubit), z: bit(2 * qubit + 1) };
        let diagram = cone.doubled((0..cone.asked.len()).map(pauli), &context.monitor)?;
        let reduction = Reduction::searching_for_rows(diagram, strings.rows());
        Ok(Self { reduction, strings: Arc::clone(strings), width: cone.width() })
    }
}

impl Planned for Doubled {
    fn cost(&self) -> Cost {
        self.reduction.cost()
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        vec![Outline::on_qubits(self.width, self.cost(), vec![&self.reduction]).advising(ADVICE)]
    }

    fn searching(&mut self) -> Option<&mut Reduction> {
        Some(&mut self.reduction)
    }
}

impl Runnable<f64> for Doubled {
    fn run(&mut self, share: f64, engine: Engine) -> Result<Vec<f64>, Error> {
        // One that underflows is 0 to well within its rounding error, which is relative to 1.
        let values = self.reduction.spread(self.strings.rows(), Wide::to_complex, share, engine)?;
        Ok(values
            .into_iter()
            .zip(self.strings.rows().iter())
            .map(|(z, p)| hermitian(z, p))
            .collect())
    }
}

/// Every amplitude, and then a sum over them for each string.
struct Listed {
    reduction: Reduction,
    strings: Arc<Batch>,
    sums: Cost,
}

impl Listed {
    fn new(support: &Observables, context: &Context) -> Result<Self, Error> {
        let (diagram, width) = (support.cone.amplitude(&context.monitor)?, support.cone.width());
        let reduction = Reduction::searching(diagram, width, 1 << width);
        Ok(Self { reduction, strings: Arc::clone(&support.strings), sums: support.cost_of_sums() })
    }
}

impl Planned for Listed {
    fn cost(&self) -> Cost {
        self.reduction.cost() + self.sums
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        let width = self.reduction.num_params;
        vec![Outline::on_qubits(width, self.cost(), vec![&self.reduction]).advising(ADVICE)]
    }

    fn searching(&mut self) -> Option<&mut Reduction> {
        Some(&mut self.reduction)
    }
}

impl Runnable<f64> for Listed {
    fn run(&mut self, share: f64, engine: Engine) -> Result<Vec<f64>, Error> {
        let states = Batch::try_counting(self.reduction.num_params)?;
        let state = self.reduction.spread(states.rows(), Wide::to_complex, share / 2.0, engine)?;
        let strings = self.strings.rows().words();
        let expect = |&string: &u64| {
            engine.context.monitor.check()?;
            let [x, z] = [0, 1].map(|kind| {
                u64::of(string.ones().filter(|column| column % 2 == kind).map(|column| column / 2))
            });
            let term = |(at, amplitude): (u64, &Complex64)| {
                state[(at ^ x) as usize].conj() * amplitude * if z.dot(&[at]) { -1.0 } else { 1.0 }
            };
            let value = (0..).zip(&state).map(term).sum();
            engine.context.monitor.advance(share / 2.0 / strings.len() as f64);
            Ok(hermitian(value, &[string]))
        };
        strings.par_iter().map(expect).collect()
    }
}

/// A doubled diagram for each string.
struct ByString {
    circuit: Lowered,
    input: Batch,
    strings: Arc<Batch>,
    plans: Separately<Doubled>,
}

impl ByString {
    fn new(
        circuit: Lowered,
        input: Batch,
        strings: Arc<Batch>,
        context: &Context,
    ) -> Result<Self, Error> {
        let rows = strings.rows();
        let weight = |&at: &usize| rows.row(at).iter().map(Bits::len).sum::<usize>();
        let heaviest = (0..rows.len()).max_by_key(weight).unwrap_or(0);
        let plans = Separately::new(rows.len(), heaviest, context, |at| {
            let one = Observables::new(&circuit, input.rows(), rows.select(&[at]).rows());
            Ok((Doubled::new(&one, context)?, 2.0 * prices::drawing(&one.cone.ops)))
        })?;
        Ok(Self { circuit, input, strings, plans })
    }
}

impl Planned for ByString {
    fn cost(&self) -> Cost {
        self.plans.cost()
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        self.plans.outline()
    }
}

impl Runnable<f64> for ByString {
    fn run(&mut self, share: f64, engine: Engine) -> Result<Vec<f64>, Error> {
        let (rows, context) = (self.strings.rows(), engine.context);
        let one = |at| {
            let support =
                || Observables::new(&self.circuit, self.input.rows(), rows.select(&[at]).rows());
            self.plans.run(
                at,
                context,
                || Doubled::new(&support(), context),
                |plan| {
                    approve(|| format!("Pauli string {at}"), plan, context)?;
                    Ok(plan.run(share / rows.len() as f64, engine)?[0])
                },
            )
        };
        (0..rows.len()).map(one).collect()
    }
}
