//! Evaluation with no rounding, straight from the definitions.

use num::complex::Complex64;
use num::{BigInt, Signed};
use rayon::prelude::*;

use crate::bits::{Bits, Rows};
use crate::context::Context;
use crate::contract::{Step, exact_entries};
use crate::error::Error;
use crate::number::{Cyclotomic, Exact, Wide};
use crate::phase::Phase;
use crate::scalar::{Body, Node, ParametricScalar};

/// Steps whose entries are sure to fit in 64 bits.
const SMALL_STEPS: usize = 30;

/// Exact results: each is its element of `values` times e^(i·`phase`).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExactValues {
    /// One for each assignment.
    pub values: Vec<Exact>,
    /// 0 or π/8. The second is what gates such as rz(π/4) leave outside Z\[ω\].
    pub phase: Phase,
}

impl ExactValues {
    /// The nearest floating-point numbers.
    pub fn to_complex(&self) -> Vec<Complex64> {
        self.to_wide().map(Wide::to_complex).collect()
    }

    /// The same with no limit on their range.
    pub fn to_wide(&self) -> impl Iterator<Item = Wide> {
        let rotor = Wide::from(self.phase.exp());
        self.values.iter().map(move |value| value.to_wide() * rotor)
    }
}

impl ParametricScalar {
    /// The exact value for each assignment, whatever that costs.
    pub(crate) fn exact_values(&self, rows: Rows, context: &Context) -> Result<ExactValues, Error> {
        rows.expect_width(self.num_params(), "parameter")?;
        let phase = self.exact_phase()?;
        Ok(ExactValues { values: node(self.root(), phase, rows, 1.0, context)?, phase })
    }
}

/// The values of a node, divided by e^(i·`outside`).
fn node<B: Bits>(
    node: &Node<B>,
    outside: Phase,
    rows: Rows,
    share: f64,
    context: &Context,
) -> Result<Vec<Exact>, Error> {
    let factor = node.factor();
    let constant = Exact::sqrt2_to(factor.sqrt2).rotated((factor.phase - outside).split().0);
    let scale = |(value, row): (Exact, &[u64])| match factor.eighths(row) {
        Some(eighths) => (value * constant.clone()).rotated(eighths),
        None => Exact::default(),
    };
    Ok(body(node.body(), rows, share, context)?.into_iter().zip(rows.iter()).map(scale).collect())
}

fn body<B: Bits>(
    body: &Body<B>,
    rows: Rows,
    share: f64,
    context: &Context,
) -> Result<Vec<Exact>, Error> {
    context.monitor.check()?;
    let fold = |children: &[Node<B>], unit: Exact, operation: fn(Exact, Exact) -> Exact| {
        let zip = |a: Vec<Exact>, b: Vec<Exact>| {
            Ok(a.into_iter().zip(b).map(|(a, b)| operation(a, b)).collect())
        };
        let per_term =
            share / children.iter().map(|child| child.size().terms).sum::<u64>().max(1) as f64;
        let values = children.par_iter().map(|child| {
            node(child, Phase::ZERO, rows, per_term * child.size().terms as f64, context)
        });
        values.try_reduce_with(zip).unwrap_or_else(|| Ok(vec![unit; rows.len()]))
    };
    let look_up = |steps: &[Step], index: &[B]| {
        entries(steps, |_| false, rows.substitute(index).rows().words(), share, context)
    };
    match body {
        Body::Sum(terms) => fold(terms, Exact::default(), |a, b| a + b),
        Body::Product(parts) => fold(parts, Exact::sqrt2_to(0), |a, b| a * b),
        Body::Substitute(arguments, inner) => {
            node(inner, Phase::ZERO, rows.substitute(arguments).rows(), share, context)
        }
        Body::Table(table) => look_up(&table.steps, &table.index),
        Body::Lookup(lookup) => look_up(&lookup.table.steps, &lookup.table.index),
        Body::Chain(chain) => {
            let run = |row| {
                entries(
                    &chain.steps,
                    |step| chain.signs[step].dot(row),
                    &[0],
                    share / rows.len() as f64,
                    context,
                )
            };
            rows.iter().map(|row| Ok(run(row)?.remove(0))).collect()
        }
    }
}

/// These entries of the last table.
fn entries(
    steps: &[Step],
    negated: impl Fn(usize) -> bool,
    positions: &[u64],
    share: f64,
    context: &Context,
) -> Result<Vec<Exact>, Error> {
    fn pick<T: Clone + Signed + Into<BigInt>>(
        table: &[Cyclotomic<T>],
        positions: &[u64],
    ) -> Vec<Exact> {
        positions.iter().map(|&at| Exact::new(table[at as usize].clone(), 0)).collect()
    }
    let Context { monitor, .. } = context;
    if steps.len() <= SMALL_STEPS {
        return Ok(pick(&exact_entries::<i64>(steps, negated, share, monitor)?, positions));
    }
    Ok(pick(&exact_entries::<BigInt>(steps, negated, share, monitor)?, positions))
}
