//! ⟨ψ|P|ψ⟩ for Pauli strings P.

use num::complex::Complex64;
use rayon::prelude::*;

use super::amplitudes::terminals;
use super::block::{Block, check_question, drawing_seconds};
use super::lowering::cheaper;
use crate::bits::{Batch, Bits, Rows, SparseBits};
use crate::circuit::{Circuit, Unitary};
use crate::diagram::{Action, Terminal};
use crate::error::{Error, count};
use crate::estimate::Estimate;
use crate::evaluate::{Engine, Reduction};
use crate::number::Wide;

/// The most qubits whose amplitudes are all listed.
const MAX_LISTED: usize = 26;

/// The expectation value of each string of `I`, `X`, `Y` and `Z`.
pub fn expectations(
    circuit: &Circuit,
    input: Rows,
    paulis: &[impl AsRef<str>],
    engine: Engine,
) -> Result<Vec<f64>, Error> {
    check_question(circuit.num_qubits(), input, &[])?;
    let batch = parse(paulis, circuit.num_qubits())?;
    let (rows, count) = (batch.rows(), paulis.len());
    if rows.is_empty() {
        circuit.unitary()?;
        return Ok(Vec::new());
    }
    let one =
        |unitary: &Unitary, at| Request::new(unitary, input, rows.select(&[at]).rows(), engine);

    // Each string alone has a smaller light cone and no parameters, but must be drawn anew.
    let (unitary, together, estimate) = cheaper(circuit, |unitary| {
        let mut together = Request::new(unitary, input, rows, engine)?;
        together.consider_listing(engine)?;
        let estimate = together.estimate;
        if count > 1 {
            let samples = [0, count / 2, count - 1].into_iter().map(|at| {
                let Request { estimate, block, .. } = one(unitary, at)?;
                Ok(estimate + Estimate::of_seconds(2.0 * drawing_seconds(&block.ops)))
            });
            let mut apart: Estimate = samples.sum::<Result<_, Error>>()?;
            apart.seconds *= count as f64 / 3.0;
            if apart.seconds < estimate.seconds {
                return Ok((None, apart));
            }
        }
        Ok((Some(together), estimate))
    })?;
    let values = if let Some(together) = together {
        together.run(1.0, engine)?
    } else {
        estimate.approve(engine.context)?;
        (0..count)
            .map(|at| Ok(one(&unitary, at)?.run(1.0 / count as f64, engine)?[0]))
            .collect::<Result<_, Error>>()?
    };
    // Y = iXZ.
    let ys = |pauli: &str| pauli.matches('Y').count() as u32;
    let finish = |(value, pauli): (Complex64, &str)| {
        (value * Complex64::I.powu(ys(pauli) % 4)).re.clamp(-1.0, 1.0) + 0.0
    };
    Ok(values.into_iter().zip(paulis.iter().map(AsRef::as_ref)).map(finish).collect())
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

/// One reduction for some strings.
struct Request {
    block: Block,
    /// The strings on just the block's asked qubits.
    paulis: Batch,
    /// Of the doubled diagram with the string as its parameters, or else of the amplitudes.
    reduction: Reduction,
    lists_amplitudes: bool,
    estimate: Estimate,
}

impl Request {
    fn new(circuit: &Unitary, input: Rows, paulis: Rows, engine: Engine) -> Result<Self, Error> {
        let acts_on =
            |&qubit: &usize| paulis.iter().any(|row| row[qubit / 32] >> (2 * qubit % 64) & 3 != 0);
        let support: Vec<usize> = (0..circuit.num_qubits).filter(acts_on).collect();
        let columns = support.iter().flat_map(|qubit| [2 * qubit, 2 * qubit + 1]);
        let paulis =
            paulis.substitute(&columns.map(|column| SparseBits::of([column])).collect::<Vec<_>>());
        let block = Block::light_cone(circuit, input, &support);

        let bits = terminals(paulis.rows(), 0);
        let bit = |column: usize| {
            let (Terminal::Z(bit) | Terminal::X(bit)) = &bits[column];
            bit.clone()
        };
        let middle = (0..support.len()).map(|qubit| Action::Pauli {
            qubit,
            x: bit(2 * qubit),
            z: bit(2 * qubit + 1),
        });
        let reduction =
            Reduction::for_rows(block.doubled(middle, &engine.context.monitor)?, paulis.rows());
        Ok(Self {
            block,
            paulis,
            estimate: reduction.estimate(),
            reduction,
            lists_amplitudes: false,
        })
    }

    /// On few qubits, one list of amplitudes can be cheaper than doubling for each string.
    fn consider_listing(&mut self, engine: Engine) -> Result<(), Error> {
        let width = self.block.width();
        let states = (width as f64).exp2();
        let sums = Estimate {
            terms: 0.0,
            seconds: states * (3e-8 + 3e-9 * self.paulis.rows().len() as f64),
            bytes: 24.0 * states,
        };
        if width <= MAX_LISTED
            && sums.seconds + drawing_seconds(&self.block.ops) < self.estimate.seconds
        {
            let reduction =
                Reduction::new(self.block.amplitude(&engine.context.monitor)?, width, 1 << width);
            let estimate = reduction.estimate() + sums;
            if estimate.seconds < self.estimate.seconds {
                (self.reduction, self.estimate, self.lists_amplitudes) =
                    (reduction, estimate, true);
            }
        }
        Ok(())
    }

    /// ⟨ψ|X^x·Z^z|ψ⟩ for each string.
    fn run(mut self, share: f64, engine: Engine) -> Result<Vec<Complex64>, Error> {
        self.estimate.approve(engine.context)?;
        if !self.lists_amplitudes {
            // One that underflows is 0 to well within its rounding error, which is relative to 1.
            return self.reduction.spread(self.paulis.rows(), Wide::to_complex, share, engine);
        }
        let states = Batch::counting(self.block.width());
        let state = self.reduction.spread(states.rows(), Wide::to_complex, share / 2.0, engine)?;
        let strings = self.paulis.rows().words();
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
            Ok(value)
        };
        strings.par_iter().map(expect).collect()
    }
}
