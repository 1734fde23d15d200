//! Marginal probabilities: a product over the independent parts of a light cone.

use std::str::FromStr;
use std::sync::Arc;

use super::marginal::{Outcomes, choose_marginal};
use super::{Nothing, Plan, Runnable, check_rtol, mixed, rounded};
use crate::bits::{Batch, Bits, Rows, SparseBits};
use crate::circuit::Circuit;
use crate::context::{Context, memory};
use crate::error::{Error, count};
use crate::evaluate::{CHUNK, Engine};
use crate::lower::{Program, check_question};
use crate::number::Wide;
use crate::plan::{Choice, Cost, Outline, Planned, Request, Settings, choose_lowering, prices};
use crate::synthesis::Axis;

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

/// For each outcome, the probability that measuring `qubits` gives it.
pub fn probabilities(
    circuit: &Circuit,
    input: Rows,
    qubits: &[usize],
    outcomes: Rows,
    method: Marginal,
    engine: Engine,
) -> Result<Vec<f64>, Error> {
    let outcomes = Some(outcomes.to_batch()?);
    Plan::probabilities(circuit, input, qubits, outcomes, method, None, engine.context)?.run(engine)
}

impl Plan<f64> {
    /// Plans [`probabilities`]. With no `outcomes` it gives all of them, in the order 00, 01, 10, 11.
    /// With an `rtol`, each comes to that relative error, or the run fails.
    pub fn probabilities(
        circuit: &Circuit,
        input: Rows,
        qubits: &[usize],
        outcomes: Option<Batch>,
        method: Marginal,
        rtol: Option<f64>,
        context: &Context,
    ) -> Result<Self, Error> {
        let settings = Settings { rtol, ..Settings::default() };
        Self::probabilities_with(circuit, input, qubits, outcomes, method, settings, context)
    }

    #[doc(hidden)]
    pub fn probabilities_with(
        circuit: &Circuit,
        input: Rows,
        qubits: &[usize],
        outcomes: Option<Batch>,
        method: Marginal,
        settings: Settings,
        context: &Context,
    ) -> Result<Self, Error> {
        let (request, rtol) = (Request::with(settings, context), settings.rtol);
        check_rtol(settings, circuit)?;
        check_question(circuit.num_qubits(), input, qubits)?;
        let outcomes = outcomes.map(Arc::new);
        let (task, bytes) = match outcomes.as_deref().map(Batch::rows) {
            Some(rows) => {
                rows.expect_width(qubits.len(), "measured qubit")?;
                let task = format!("The probabilities of {}", count(rows.len(), "outcome"));
                // The rows, the running products, the results, and a table to find equal rows.
                (task, (3 * size_of_val(rows.words()) + 96 * rows.len()) as f64)
            }
            None => {
                let task = format!("The probabilities of all 2^{} outcomes", qubits.len());
                (task, 8.0 * Outcomes::All(qubits.len()).len())
            }
        };
        if outcomes.as_ref().is_some_and(|outcomes| outcomes.rows().is_empty()) {
            return Ok(Self {
                task,
                work: circuit.check_bound().map(|()| Box::new(Nothing))?,
                bytes,
            });
        }
        let width = qubits.len();
        if circuit.is_mixed(input) {
            if rtol.is_some() || method == Marginal::Sum {
                return Err(Error::invalid(
                    "a noisy or dynamic circuit has no amplitudes to sum, and no rtol; leave those out",
                ));
            }
            let own = match &outcomes {
                Some(outcomes) => Outcomes::These(Arc::new(outcomes.rows().try_distinct()?.0)),
                None => Outcomes::All(width),
            };
            let marginal = mixed::marginal(circuit, input, qubits, own, request)?;
            let factors = vec![(marginal, (0..width).collect())];
            return Ok(Self {
                task,
                work: Box::new(Factorised { factors, outcomes, width, rtol }),
                bytes,
            });
        }
        let work = choose_lowering(circuit, rtol.is_none(), request, |program, mut request| {
            let measured = qubits.iter().map(|&qubit| (qubit, Some(Axis::Z)));
            let cones = program.starting_from(input).light_cone(measured).independent();
            // Each factor may be a square, which doubles its error.
            request.settings.rtol = rtol.map(|rtol| rtol / (4 * cones.len()) as f64);
            let factor = |(cone, places): (Program, Vec<usize>)| {
                let own = match &outcomes {
                    Some(outcomes) => Outcomes::These(Arc::new(own_outcomes(outcomes, &places)?.0)),
                    None => Outcomes::All(places.len()),
                };
                Ok((choose_marginal(&cone, own, method, request)?, places))
            };
            let factors = cones.into_iter().map(factor).collect::<Result<_, Error>>()?;
            Ok(Factorised { factors, outcomes: outcomes.clone(), width, rtol })
        })?;
        Ok(Self { task, work: Box::new(work), bytes })
    }
}

/// The distinct outcomes of some of the columns, and where each row's is among them.
fn own_outcomes(outcomes: &Batch, columns: &[usize]) -> Result<(Batch, Vec<usize>), Error> {
    let columns: Vec<SparseBits> = columns.iter().map(|&column| Bits::of([column])).collect();
    outcomes.rows().substitute(&columns).rows().try_distinct()
}

type MarginalWork = Box<dyn Runnable<Wide>>;

struct Factorised {
    /// Each part's marginal, and the places of its qubits among those measured.
    factors: Vec<(Choice<MarginalWork>, Vec<usize>)>,
    outcomes: Option<Arc<Batch>>,
    width: usize,
    rtol: Option<f64>,
}

impl Planned for Factorised {
    fn cost(&self) -> Cost {
        let outcomes = self.outcomes.clone().map_or(Outcomes::All(self.width), Outcomes::These);
        let products = prices::ROW / 2.0 * self.factors.len() as f64 * outcomes.len();
        self.factors.iter().map(|factor| factor.0.cost()).sum::<Cost>() + Cost::of_nanos(products)
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        self.factors.iter().flat_map(|factor| factor.0.outline()).collect()
    }
}

impl Runnable<f64> for Factorised {
    fn run(&mut self, share: f64, engine: Engine) -> Result<Vec<f64>, Error> {
        let monitor = &engine.context.monitor;
        let per_nano = share / self.factors.iter().map(|factor| factor.0.cost().nanos).sum::<f64>();
        let rtol = self.rtol;
        let append = |results: &mut Vec<f64>, values: Vec<Wide>| {
            values.into_iter().try_for_each(|value| {
                results.push(rounded(value, rtol, engine.context)?.re.clamp(0.0, 1.0));
                Ok::<_, Error>(())
            })
        };
        let lists = self.factors.iter_mut().map(|(marginal, columns)| {
            let share = per_nano * marginal.cost().nanos;
            Ok::<_, Error>((marginal.run(share, engine)?, &*columns))
        });
        if let Some(outcomes) = &self.outcomes {
            let mut values = memory::filled(Wide::ONE, outcomes.rows().len())?;
            for list in lists {
                let (list, columns) = list?;
                let positions = own_outcomes(outcomes, columns)?.1;
                values.iter_mut().zip(positions).for_each(|(all, at)| *all = *all * list[at]);
            }
            let mut results = Vec::new();
            memory::reserve(&mut results, values.len())?;
            return append(&mut results, values).map(|()| results);
        }
        let (len, mut results) = (Outcomes::All(self.width).len() as usize, Vec::new());
        memory::reserve(&mut results, len)?;
        let lists: Vec<_> = lists.collect::<Result<_, _>>()?;
        for start in (0..len).step_by(CHUNK) {
            monitor.check()?;
            let numbers = Vec::from_iter(start as u64..len.min(start + CHUNK) as u64);
            let mut values = vec![Wide::ONE; numbers.len()];
            let numbers = Batch::from_words(self.width, numbers)?;
            for (list, columns) in &lists {
                // The first qubit is the top bit of an outcome's number.
                let bits: Vec<u64> = columns.iter().map(|at| 1 << (self.width - 1 - at)).collect();
                let positions = numbers.rows().substitute(&bits);
                for (all, &at) in values.iter_mut().zip(positions.rows().words()) {
                    *all = *all * list[at as usize];
                }
            }
            append(&mut results, values)?;
        }
        Ok(results)
    }
}
