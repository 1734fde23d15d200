//! ⟨ψ|H|ψ⟩ and its gradient, for any values of a circuit's symbols, by one plan.
//!
//! The circuit becomes a [`Program`] with symbolic angles, and each rotation a pair of weights. The terms of H are then
//! contracted along [`trees`], each alone or all together, or else found from a state vector, which rotations
//! ([`vector`]) or [`fused`] gates make.

mod fused;
mod trees;
mod vector;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::bits::{BitVec, Bits, Rows};
use crate::circuit::symbols::{check_angle, check_value};
use crate::circuit::{Circuit, CircuitError};
use crate::context::{Context, memory};
use crate::error::{Error, count};
use crate::lower::{AffineAngle, Lowering, Program, check_question};
use crate::pauli::Pauli;
use crate::plan::{
    self, Choice, Cost, Outline, Planned, Request, Settings, Usage, approve, choose,
};

/// A gradient takes about this many times as long as an energy.
const GRADIENT: f64 = 3.5;

/// A real coefficient, and a Pauli string on the circuit's qubits.
type PauliTerm = (f64, Pauli<BitVec>);

/// A way to find the energy.
trait Energy: Planned + Send + Sync {
    /// Does what is left to do before it first runs.
    fn compile(&self) -> Result<(), Error> {
        Ok(())
    }

    /// Whether it can give slopes.
    fn has_gradient(&self) -> bool {
        true
    }

    /// The energy, given cos(θ/2) and sin(θ/2) for each rotation. It adds the derivative by each θ to
    /// the `slopes`, if there are any. The call is this `share` of its job.
    fn evaluate(
        &self,
        turns: &[[f64; 2]],
        slopes: Option<&mut [f64]>,
        share: f64,
        context: &Context,
    ) -> Result<f64, Error>;
}

/// The energy of a circuit's state under a sum of Pauli strings, as a function of its symbols.
pub struct Estimator {
    symbols: Vec<String>,
    places: FxHashMap<String, usize>,
    /// The angle of each rotation.
    angles: Vec<AffineAngle>,
    question: Question,
    work: Work,
    /// The plan for gradients, if the other has none and one has been asked for.
    for_gradients: OnceLock<Work>,
}

struct Question {
    program: Arc<Program>,
    terms: Vec<PauliTerm>,
    settings: Settings,
}

/// A compiled plan, and what it takes for one energy.
struct Work {
    choice: Choice<Box<dyn Energy>>,
    cost: Cost,
}

impl Question {
    fn plan(&self, needs_gradient: bool, context: &Context) -> Result<Work, Error> {
        let Self { program, terms, settings } = self;
        let request = Request { usage: Usage::Repeatedly, ..Request::with(*settings, context) };
        let mut candidates = vec![
            vector::candidate(program, terms, context),
            trees::candidate("a tree for each term", program, terms.chunks(1).collect(), request),
        ];
        if terms.len() > 1 {
            candidates.push(trees::candidate(
                "one tree for all terms",
                program,
                vec![terms],
                request,
            ));
        }
        candidates.extend(fused::candidate(program, terms, request).filter(|_| !needs_gradient));
        let mut choice = choose(candidates, request)?;
        approve(|| task(1, "energy", terms.len()), &choice, context)?;
        choice.plan_mut()?.compile()?;
        let angles = Cost::of_nanos(plan::prices::ANGLE * program.num_rotations() as f64);
        Ok(Work { cost: choice.cost() + angles, choice })
    }
}

impl Work {
    fn method(&self) -> &dyn Energy {
        &**self.choice.plan().expect("it has been compiled")
    }
}

impl Estimator {
    /// Plans for many evaluations. A term is a coefficient, and an `X`, `Y` or `Z` on some qubits.
    pub fn new(
        circuit: &Circuit,
        input: Rows,
        terms: &[(f64, Vec<(usize, char)>)],
        context: &Context,
    ) -> Result<Self, Error> {
        Self::new_with(circuit, input, terms, Settings::default(), context)
    }

    #[doc(hidden)]
    pub fn new_with(
        circuit: &Circuit,
        input: Rows,
        terms: &[(f64, Vec<(usize, char)>)],
        settings: Settings,
        context: &Context,
    ) -> Result<Self, Error> {
        check_question(circuit.num_qubits(), input, &[])?;
        circuit.check_inputs(input)?;
        let terms = collect_terms(terms, circuit.num_qubits())?;
        let lowering = Lowering::Gates(circuit.scratch_strategies().0);
        let program = Arc::new(circuit.lower_with_symbols(lowering)?.starting_from(input));
        let (angles, question) = (program.angles(), Question { program, terms, settings });
        let work = question.plan(false, context)?;
        let symbols = Vec::from_iter(circuit.symbols().map(str::to_owned));
        let places = symbols.iter().cloned().zip(0..).collect();
        Ok(Self { symbols, places, angles, question, work, for_gradients: OnceLock::new() })
    }

    /// What one energy will take.
    pub fn estimate(&self) -> plan::Estimate {
        self.work.cost.estimate()
    }

    /// How it will be found, and why.
    pub fn explain(&self) -> plan::Explanation {
        plan::Explanation::new(
            task(1, "energy", self.question.terms.len()),
            &Repeated(&self.work, 1.0),
        )
    }

    /// The energy for each of so many `rows` of `values`, which has one for each symbol in each row.
    pub fn energies(
        &self,
        values: &[f64],
        rows: usize,
        context: &Context,
    ) -> Result<Vec<f64>, Error> {
        self.each_row(values, rows, false, context)
    }

    /// For each row likewise, the energy and then its derivative by each symbol.
    pub fn gradients(
        &self,
        values: &[f64],
        rows: usize,
        context: &Context,
    ) -> Result<Vec<f64>, Error> {
        self.each_row(values, rows, true, context)
    }

    fn each_row(
        &self,
        values: &[f64],
        rows: usize,
        has_gradient: bool,
        context: &Context,
    ) -> Result<Vec<f64>, Error> {
        let width = self.symbols.len();
        if Some(values.len()) != rows.checked_mul(width) {
            let (rows, width, found) = (count(rows, "row"), count(width, "value"), values.len());
            return Err(Error::invalid(format!(
                "expected {rows} of {width}, but got {found} in all"
            )));
        }
        let mut named = self.symbols.iter().cycle().zip(values);
        named.try_for_each(|(symbol, &value)| check_value(symbol, value))?;
        let (noun, times, len) =
            if has_gradient { ("gradient", GRADIENT, 1 + width) } else { ("energy", 1.0, 1) };
        let work = match self.for_gradients.get() {
            _ if !has_gradient || self.work.method().has_gradient() => &self.work,
            Some(known) => known,
            None => {
                let planned = self.question.plan(true, context)?;
                self.for_gradients.get_or_init(|| planned)
            }
        };
        approve(
            || task(rows, noun, self.question.terms.len()),
            &Repeated(work, times * rows as f64),
            context,
        )?;
        let mut results = memory::filled(0.0, rows.saturating_mul(len))?;
        let batch = results.par_chunks_mut(len).with_min_len(run_length(work.cost));
        batch.enumerate().try_for_each(|(row, result)| {
            self.evaluate(
                work.method(),
                &values[row * width..][..width],
                result,
                1.0 / rows as f64,
                context,
            )
        })?;
        Ok(results)
    }

    /// Fills `result` with the energy, and with the gradient if it has room.
    fn evaluate(
        &self,
        method: &dyn Energy,
        values: &[f64],
        result: &mut [f64],
        share: f64,
        context: &Context,
    ) -> Result<(), Error> {
        context.monitor.check()?;
        let (angles, formulas) = (&self.angles, &self.question.program.formulas);
        let value = |name: &str| values[self.places[name]];
        let numbers = formulas.iter().map(|formula| check_angle(formula, formula.value(value)));
        let numbers: Vec<f64> = numbers.collect::<Result<_, _>>()?;
        let turn = |AffineAngle { constant, slopes }: &AffineAngle| {
            let sum: f64 = slopes.iter().map(|&(formula, slope)| slope * numbers[formula]).sum();
            let (sin, cos) = ((constant + sum) / 2.0).sin_cos();
            [cos, sin]
        };
        let turns = Vec::from_iter(angles.iter().map(turn));
        let (energy, gradient) = result.split_first_mut().expect("there is room for the energy");
        let mut slopes = (!gradient.is_empty()).then(|| vec![0.0; angles.len()]);
        *energy = method.evaluate(&turns, slopes.as_deref_mut(), share, context)? + 0.0;
        if !energy.is_finite() {
            return Err(Error::invalid("the energy is outside the range of a double"));
        }
        let Some(slopes) = slopes else { return Ok(()) };
        let mut by_formula = vec![0.0; formulas.len()];
        for (angle, outer) in angles.iter().zip(slopes) {
            angle.slopes.iter().for_each(|&(formula, inner)| by_formula[formula] += outer * inner);
        }
        for (formula, outer) in formulas.iter().zip(by_formula) {
            formula
                .differentiate(value, |name, inner| gradient[self.places[name]] += outer * inner);
        }
        gradient.iter().position(|slope| !slope.is_finite()).map_or(Ok(()), |at| {
            let name = &self.symbols[at];
            Err(Error::invalid(format!("at these values an angle has no derivative by '{name}'")))
        })
    }
}

/// So many energies, one after the other.
struct Repeated<'a>(&'a Work, f64);

impl Planned for Repeated<'_> {
    fn cost(&self) -> Cost {
        self.0.cost.repeated(self.1)
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        let mut parts = self.0.choice.outline();
        parts.iter_mut().for_each(|part| part.cost = part.cost.repeated(self.1));
        parts
    }
}

fn task(rows: usize, noun: &str, terms: usize) -> String {
    format!("{} of {}", count(rows, noun).replace("ys", "ies"), count(terms, "Pauli string"))
}

/// The fewest items of this cost that a thread takes: all of them, unless memory has room for each
/// thread to be at several.
fn run_length(cost: Cost) -> usize {
    let bytes = cost.kept + 4.0 * cost.scratch * rayon::current_num_threads() as f64;
    if memory::fits(bytes) { 1 } else { usize::MAX }
}

/// The terms with equal strings added up, and without those that are 0.
fn collect_terms(
    terms: &[(f64, Vec<(usize, char)>)],
    width: usize,
) -> Result<Vec<PauliTerm>, Error> {
    let mut sums = BTreeMap::<[BitVec; 2], f64>::new();
    for (coefficient, letters) in terms {
        if !coefficient.is_finite() {
            return Err(Error::invalid(format!(
                "a coefficient must be finite, but got {coefficient}"
            )));
        }
        let [mut x, mut z] = [BitVec::default(), BitVec::default()];
        for &(qubit, letter) in letters {
            if qubit >= width {
                return Err(CircuitError::QubitOutOfRange { qubit, num_qubits: width }.into());
            } else if x.contains(qubit) || z.contains(qubit) {
                return Err(Error::invalid(format!("a term has two letters on qubit {qubit}")));
            } else if !"IXYZ".contains(letter) {
                return Err(Error::invalid(format!("{letter:?} is none of I, X, Y and Z")));
            }
            x.xor_if(&Bits::of([qubit]), "XY".contains(letter));
            z.xor_if(&Bits::of([qubit]), "ZY".contains(letter));
        }
        *sums.entry([x, z]).or_default() += coefficient;
    }
    let term = |([x, z], coefficient): ([BitVec; 2], f64)| {
        (coefficient, Pauli { turns: (x.and(&z).len() % 4) as u8, x, z })
    };
    Ok(sums.into_iter().filter(|sum| sum.1 != 0.0).map(term).collect())
}

#[cfg(test)]
mod tests;
