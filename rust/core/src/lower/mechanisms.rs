//! Noise by what it does: which errors are alike, and how a channel splits into independent ones.

use super::defer::Purpose;
use super::{Errors, Meter, Operators, Program};
use crate::bits::{Bits, Rows, SparseBits};
use crate::circuit::Circuit;
use crate::context::Context;
use crate::error::Error;

/// The most sums that a channel's errors may have, for it to be split. Three qubits have as many.
const MAX_SPAN: usize = 64;
/// A mechanism that is this much rarer than its channel is a rounding error.
const NEGLIGIBLE: f64 = 1e-14;

/// One error of a source.
#[derive(Clone, Default)]
pub struct Effect {
    pub probability: f64,
    /// The operators that it negates, in a form that is the same for errors that act alike.
    pub flips: SparseBits,
    /// The Paulis that it applies, as in [`Program::errors_as_bits`].
    pub paulis: SparseBits,
}

/// What a program's errors do to its operators, which are its rotations and then its outputs.
pub struct Effects {
    pub num_rotations: usize,
    /// For each operator that is ±1 whatever the angles, whether it is −1 without errors. Such a
    /// rotation does nothing, and such an output is a parity of errors.
    pub known: Vec<Option<bool>>,
    pub sources: Vec<Vec<Effect>>,
}

impl Effects {
    pub fn new(program: &Program, context: &Context) -> Result<Self, Error> {
        let mut meter = Meter::new(program.operations.len(), context.force, &context.monitor);
        let mut operators = Operators::new(program, &mut meter)?;
        operators.compress(&mut meter)?;
        let num_rotations = operators.angles.len();
        let known =
            operators.paulis.iter().map(|it| it.qubits().next().is_none().then_some(it.turns == 2));
        let known = Vec::from_iter(known);
        let idle = SparseBits::of((0..num_rotations).filter(|&at| known[at].is_some()));
        let source = |(flips, paulis): (Errors, Errors)| {
            let [flips, paulis] =
                [flips, paulis].map(|all| all.into_iter().filter(|it| it.0 > 0.0));
            let effect = |((probability, flips), (_, paulis)): ((f64, SparseBits), _)| Effect {
                probability,
                flips: flips.minus(&idle),
                paulis,
            };
            flips.zip(paulis).map(effect).collect()
        };
        let sources = operators.noise.into_iter().zip(program.errors_as_bits(0).0).map(source);
        Ok(Self { num_rotations, known, sources: sources.collect() })
    }

    /// The rotations among some operators, and the outputs.
    pub fn split(&self, operators: &SparseBits) -> (SparseBits, SparseBits) {
        let rotations = operators.ones().take_while(|&at| at < self.num_rotations);
        let outputs = operators.ones().filter_map(|at| at.checked_sub(self.num_rotations));
        (Bits::of(rotations), Bits::of(outputs))
    }
}

impl Program {
    /// The program whose outputs are a circuit's detectors and then its observables.
    pub fn of_detectors(circuit: &Circuit, input: Rows) -> Result<Self, Error> {
        let (program, classical) = circuit.deferred_for(true)?;
        Ok(Self { outputs: classical.checks().collect(), ..program }.starting_from(input))
    }

    /// For each source that can act, the probability that it does, and that of its rarest error.
    pub fn fault_sites(&self) -> Vec<(f64, f64)> {
        let site = |errors: Errors| {
            let chances = errors.iter().map(|error| error.0).filter(|&p| p > 0.0);
            Some((chances.clone().sum(), chances.reduce(f64::min)?))
        };
        self.errors_as_bits(0).0.into_iter().filter_map(site).collect()
    }
}

impl Circuit {
    /// For each channel that can act, the probability that it does, and that of its rarest error; and
    /// whether every gate is Clifford. A chain of correlated errors is one channel.
    #[doc(hidden)]
    pub fn fault_sites(&self) -> Result<(Vec<(f64, f64)>, bool), Error> {
        let (program, ..) = self.defer(Purpose::Detectors)?;
        Ok((program.fault_sites(), program.num_rotations() == 0))
    }
}

/// Independent mechanisms that together act as these errors do, which exclude each other. Each is a
/// sum of the errors, and its "probability" may be negative. `None` if there are none, or too many.
///
/// The channel multiplies the k-th character of its span by λ(k), and a mechanism m multiplies it
/// by 1 − 2q if k·m is odd. So ln(1 − 2q) is a Walsh transform of ln λ.
pub fn independent(errors: &[Effect]) -> Option<Vec<Effect>> {
    let mut span = vec![Effect::default()];
    for error in errors {
        let place = span.iter().position(|sum| sum.flips == error.flips).unwrap_or(span.len());
        if place == MAX_SPAN {
            return None;
        }
        if place == span.len() {
            span.extend_from_within(..);
            for sum in &mut span[place..] {
                sum.probability = 0.0;
                sum.flips.xor(&error.flips);
                sum.paulis.xor(&error.paulis);
            }
        }
        span[place].probability += error.probability;
    }
    let (len, total) = (span.len(), span[1..].iter().map(|sum| sum.probability).sum::<f64>());
    if len > 2 {
        let is_odd = |a: usize, b: usize| (a & b).count_ones() % 2 == 1;
        let flipping =
            |k| (0..len).filter(|&m| is_odd(k, m)).map(|m| span[m].probability).sum::<f64>();
        let logs = Vec::from_iter((0..len).map(|k| (-2.0 * flipping(k)).ln_1p()));
        // Near a λ of zero, the mechanisms would be huge and cancel.
        if !logs.iter().all(|&log| log > -4.0) {
            return None;
        }
        for (m, sum) in span.iter_mut().enumerate() {
            let signed = (0..len).map(|k| if is_odd(k, m) { logs[k] } else { -logs[k] });
            sum.probability = -(2.0 / len as f64 * signed.sum::<f64>()).exp_m1() / 2.0;
        }
    }
    span.remove(0);
    span.retain(|sum| sum.probability.abs() > NEGLIGIBLE * total);
    Some(span)
}
