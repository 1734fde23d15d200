//! Evaluating a diagram that has tensors, which only a tree can sum.
//!
//! Such a diagram is never sliced, and runs on this machine's CPU, in doubles.

use num::complex::Complex64;

use crate::bits::{Bits, Rows};
use crate::contract::MAX_RANK;
use crate::diagram::Graph;
use crate::error::Error;
use crate::evaluate::Engine;
use crate::evaluate::by_chunks;
use crate::number::Wide;
use crate::phase::EIGHTH_ROOTS;
use crate::plan::Reduction;
use crate::rewrite::Simplified;
use crate::scalar::KeptEntries;

impl Reduction {
    /// The value for each row, passed through `convert`. The call is this `share` of its job.
    pub(super) fn evaluate_weighted<T: Copy + Send>(
        &mut self,
        rows: Rows,
        convert: &(dyn Fn(Wide) -> T + Sync),
        share: f64,
        engine: Engine,
    ) -> Result<Vec<T>, Error> {
        let (context, precision) = (engine.context, engine.precision());
        let (Some(tree), Simplified::Dense(graph)) =
            (self.tree.as_ref().filter(|tree| tree.max_rank() <= MAX_RANK), self.diagram())
        else {
            return Err(Error::TooExpensive(format!(
                "no tree was found whose tables have at most 2^{MAX_RANK} entries"
            )));
        };
        let factor = graph.factor().clone();
        match self.table {
            Some(_) => context.monitor.advance(share),
            None if tree.tabulates => {
                let (entries, exponent) = tree.entries(precision, share, context)?;
                self.table = Some(KeptEntries { entries, exponent });
            }
            None => {}
        }
        let scaled = |entry: Complex64, sqrt2: i64| Wide::from(entry) * Wide::sqrt2_to(sqrt2);
        let (index, constant) = (tree.index(), factor.constant());
        by_chunks(rows, share, convert, &|rows, share| {
            let place = |row| u64::of((0..index.len()).filter(|&bit| index[bit].dot(row))) as usize;
            let sums = match &self.table {
                Some(KeptEntries { entries, exponent }) => {
                    rows.iter().map(|row| scaled(entries[place(row)], 2 * exponent)).collect()
                }
                None => tree.values(rows, precision, share, context)?,
            };
            let value = |(sum, row): (Wide, _)| match factor.eighths(row) {
                Some(eighths) => sum * constant * EIGHTH_ROOTS[usize::from(eighths)].into(),
                None => Wide::ZERO,
            };
            Ok(sums.into_iter().zip(rows.iter()).map(value).collect())
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;
    use rand::seq::index;

    use super::*;
    use crate::bits::{Batch, Parity};
    use crate::context::Context;
    use crate::diagram::{Layer, Script, Terminal};
    use crate::evaluate::Engine;
    use crate::lower::{Operation, Tensor};
    use crate::plan::Request;
    use crate::synthesis::Op;
    use crate::testing::*;

    const SUMMED: usize = 6;
    const WIRES: usize = 4;

    fn random_ops(rng: &mut impl Rng) -> Vec<Operation> {
        let op = |_| {
            let (a, step) = (rng.random_range(0..WIRES as u32), rng.random_range(1..WIRES as u32));
            match rng.random_range(0..3) {
                0 => Op::H(a),
                1 => Op::Cx(a, (a + step) % WIRES as u32),
                _ => Op::Phase(a, random_phase(rng, true)),
            }
        };
        (0..5).map(op).map(Operation::Gate).collect()
    }

    fn values(
        diagram: Simplified,
        width: usize,
        batch: usize,
        context: &Context,
    ) -> Vec<Complex64> {
        let (mut reduction, rows) = (
            Reduction::searching(diagram, width, batch, Request::new(context)),
            Batch::try_counting(width).unwrap(),
        );
        reduction.settle(Request::new(context)).unwrap();
        reduction.evaluate(rows.rows(), &Wide::to_complex, 1.0, Engine::on_cpu(context)).unwrap()
    }

    #[test]
    fn a_weighted_diagram_is_the_weighted_sum_of_its_values() {
        let (context, all) = (Context::new().unwrap(), PARAMS + SUMMED);
        for mut rng in seeded(300) {
            let ops = Vec::from_iter((0..8).map(|_| random_ops(&mut rng)));
            let mut layers = Vec::new();
            for ops in &ops {
                let (qubit, param) = (rng.random_range(0..WIRES), rng.random_range(0..all));
                let mut parity =
                    || Parity::linear(Bits::of((0..all).filter(|_| rng.random_bool(0.15))));
                let pauli = Layer::Pauli { qubit, x: parity(), z: parity() };
                let projects = rng.random_bool(0.3);
                layers.extend([
                    Layer::Apply(ops),
                    if projects { Layer::Project { qubit, param } } else { pauli },
                ]);
            }
            let mut ends =
                || Vec::from_iter((0..WIRES).map(|_| Terminal::param(rng.random_range(0..all))));
            let script = Script { inputs: ends(), layers, outputs: ends(), ..Script::default() };

            // Each summed parameter is in one of the first two tensors, and some are in the third too.
            let (cut, extra) = (rng.random_range(PARAMS + 1..all), rng.random_range(1..4));
            let shared = index::sample(&mut rng, SUMMED, extra).into_iter().map(|at| PARAMS + at);
            let tensors = [(PARAMS..cut).collect(), (cut..all).rev().collect(), shared.collect()];
            let tensors = tensors.map(|indices: Vec<usize>| {
                let weight = |_| Complex64::new(rng.random(), rng.random()) - 0.5;
                Tensor { weights: (0..1 << indices.len()).map(weight).collect(), indices }
            });

            let plain = Simplified::from_script(&script, &context.monitor).unwrap();
            let mut expected = [Complex64::ZERO; 1 << PARAMS];
            for (row, value) in (0u64..).zip(values(plain, all, 1 << all, &context)) {
                let weight = |Tensor { indices, weights }: &Tensor| {
                    weights[u64::of((0..indices.len()).filter(|&at| row.contains(indices[at])))
                        as usize]
                };
                expected[row as usize % (1 << PARAMS)] +=
                    value * tensors.iter().map(weight).product::<Complex64>();
            }
            let weighted = Simplified::weighted(&script, &tensors, &context.monitor).unwrap();
            let batch = if rng.random() { 1 } else { 1000 };
            let found = values(weighted, PARAMS, batch, &context);
            found
                .into_iter()
                .zip(expected)
                .for_each(|(found, expected)| assert_close(found, expected));
        }
    }
}
