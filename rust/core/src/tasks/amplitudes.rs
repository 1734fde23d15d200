//! ⟨output|C|input⟩.

use itertools::Either;
use num::complex::Complex64;

use super::block::drawing_seconds;
use super::lowering::cheaper;
use crate::bits::{Batch, Rows};
use crate::circuit::{Circuit, Unitary};
use crate::diagram::{Script, Terminal};
use crate::error::Error;
use crate::estimate::Estimate;
use crate::evaluate::{Engine, Reduction};
use crate::rewrite::Simplified;

/// The amplitude for each pair of rows. A side with a single row is paired with every row of the
/// other.
pub fn amplitudes(
    circuit: &Circuit,
    inputs: Rows,
    outputs: Rows,
    engine: Engine,
) -> Result<Vec<Complex64>, Error> {
    inputs.expect_width(circuit.num_qubits(), "input qubit")?;
    outputs.expect_width(circuit.num_qubits(), "output qubit")?;
    let len = match (inputs.len(), outputs.len()) {
        (1, len) | (len, 1) => len,
        (a, b) if a == b => a,
        (a, b) => {
            return Err(Error::invalid(format!(
                "got {a} inputs for {b} outputs; give one, or one for each"
            )));
        }
    };
    if len == 0 {
        circuit.unitary()?;
        return Ok(Vec::new());
    }

    // A known input can settle gates that a parametric one cannot, so one reduction for each
    // distinct input may be the cheaper way.
    let (distinct, positions) = inputs.distinct();
    let mut groups = vec![Vec::new(); distinct.rows().len()];
    positions.iter().enumerate().for_each(|(row, &group)| groups[group].push(row));
    let sides = |group: &[usize]| {
        (inputs.select(&group[..1]), outputs.select(if outputs.len() == 1 { &[0] } else { group }))
    };
    let (unitary, together, estimate) = cheaper(circuit, |unitary| {
        let together = Request::new(unitary, inputs, outputs, engine)?;
        if inputs.len() > 1 {
            let (input, outputs) = sides(&groups[0]);
            let one = Request::new(unitary, input.rows(), outputs.rows(), engine)?.estimate();
            let seconds = (one.seconds + drawing_seconds(&unitary.ops)) * groups.len() as f64;
            if seconds < together.estimate().seconds {
                return Ok((None, Estimate { seconds, ..one }));
            }
        }
        let estimate = together.estimate();
        Ok((Some(together), estimate))
    })?;
    if let Some(together) = together {
        return together.run(1.0, engine);
    }
    estimate.approve(engine.context)?;
    let mut values = vec![Complex64::ZERO; len];
    for group in &groups {
        let (input, outputs) = sides(group);
        let found = Request::new(&unitary, input.rows(), outputs.rows(), engine)?
            .run(1.0 / groups.len() as f64, engine)?;
        group.iter().zip(found.iter().cycle()).for_each(|(&row, &value)| values[row] = value);
    }
    Ok(values)
}

/// One reduction, and the assignments to evaluate it for.
struct Request<'a> {
    reduction: Reduction,
    /// The outputs, the inputs, or both side by side.
    assignments: Either<Rows<'a>, Batch>,
}

impl<'a> Request<'a> {
    fn new(
        circuit: &Unitary,
        inputs: Rows<'a>,
        outputs: Rows<'a>,
        engine: Engine,
    ) -> Result<Self, Error> {
        let n = circuit.num_qubits;
        let (assignments, first_output) = match (inputs.len(), outputs.len()) {
            (1, _) => (Either::Left(outputs), 0),
            (_, 1) => (Either::Left(inputs), 0),
            (len, _) => {
                let bit =
                    |row, at| if at < n { inputs.bit(row, at) } else { outputs.bit(row, at - n) };
                (Either::Right(Batch::from_fn(len, 2 * n, bit)), n)
            }
        };
        let script =
            Script::amplitude(circuit, terminals(inputs, 0), terminals(outputs, first_output));
        let diagram = Simplified::from_script(&script, &engine.context.monitor)?;
        let rows = assignments.as_ref().either(|rows| *rows, Batch::rows);
        Ok(Self { reduction: Reduction::for_rows(diagram, rows), assignments })
    }

    fn estimate(&self) -> Estimate {
        self.reduction.estimate()
    }

    fn run(mut self, share: f64, engine: Engine) -> Result<Vec<Complex64>, Error> {
        self.estimate().approve(engine.context)?;
        let rows = self.assignments.as_ref().either(|rows| *rows, Batch::rows);
        self.reduction.spread(rows, |value| engine.context.monitor.round(value), share, engine)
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
