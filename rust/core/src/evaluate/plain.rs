//! Evaluation straight from the definitions, in exact or wide arithmetic.

use std::cell::OnceCell;
use std::ops::{Add, Mul};

use num::complex::Complex64;
use num::{BigInt, Signed};

use crate::bits::{Bits, Rows};
use crate::context::parallel;
use crate::context::{Context, Monitor};
use crate::contract::{Step, exact_entries, plain_entries};
use crate::error::Error;
use crate::number::{Arithmetic, Cyclotomic, Exact, Exactly, Tracking, Wide};
use crate::phase::Phase;
use crate::scalar::{Body, Node, ParametricScalar, Table};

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
        Ok(ExactValues { values: self.values_in(Exactly, phase, rows, 1.0, context)?, phase })
    }

    /// The value for each assignment, divided by e^(i·`outside`).
    pub(crate) fn values_in<A: Lines>(
        &self,
        arithmetic: A,
        outside: Phase,
        rows: Rows,
        share: f64,
        context: &Context,
    ) -> Numbers<A> {
        Evaluator { arithmetic, context }.node(self.root(), outside, rows, share)
    }
}

type Numbers<A> = Result<Vec<<A as Arithmetic>::Number>, Error>;

/// An arithmetic that can contract along a line.
pub(crate) trait Lines: Arithmetic {
    /// The entries of the last table at these `positions`.
    fn entries(
        self,
        steps: &[Step],
        negated: impl Fn(usize) -> bool,
        positions: &[u64],
        share: f64,
        monitor: &Monitor,
    ) -> Numbers<Self>;
}

impl<T: Tracking> Lines for T {
    fn entries(
        self,
        steps: &[Step],
        negated: impl Fn(usize) -> bool,
        positions: &[u64],
        share: f64,
        monitor: &Monitor,
    ) -> Numbers<Self> {
        let rotation = |phase| {
            let rotor = self.constant(0, phase);
            move |z| z * rotor.clone()
        };
        let one = self.constant(0, Phase::ZERO);
        let table = plain_entries(steps, one, rotation, negated, share, monitor)?;
        Ok(positions.iter().map(|&at| table[at as usize].clone()).collect())
    }
}

/// A line needs no powers of two, so it runs on the integers alone.
impl Lines for Exactly {
    fn entries(
        self,
        steps: &[Step],
        negated: impl Fn(usize) -> bool,
        positions: &[u64],
        share: f64,
        monitor: &Monitor,
    ) -> Numbers<Self> {
        fn pick<T: Clone + Signed + Into<BigInt>>(
            table: &[Cyclotomic<T>],
            positions: &[u64],
        ) -> Vec<Exact> {
            positions.iter().map(|&at| Exact::new(table[at as usize].clone(), 0)).collect()
        }
        if steps.len() <= SMALL_STEPS {
            return Ok(pick(&exact_entries::<i64>(steps, negated, share, monitor)?, positions));
        }
        Ok(pick(&exact_entries::<BigInt>(steps, negated, share, monitor)?, positions))
    }
}

struct Evaluator<'a, A> {
    arithmetic: A,
    context: &'a Context,
}

impl<A: Lines> Evaluator<'_, A> {
    fn node<B: Bits>(&self, node: &Node<B>, outside: Phase, rows: Rows, share: f64) -> Numbers<A> {
        let factor = node.factor();
        let constants: [_; 8] = std::array::from_fn(|_| OnceCell::new());
        let scale = |(value, row): (A::Number, &[u64])| {
            let Some(eighths) = factor.eighths(row) else { return self.arithmetic.zero() };
            let phase = factor.phase - outside + Phase::eighths(eighths.into());
            let constant = || self.arithmetic.constant(factor.sqrt2, phase);
            value * constants[usize::from(eighths)].get_or_init(constant).clone()
        };
        Ok(self.body(node, rows, share)?.into_iter().zip(rows.iter()).map(scale).collect())
    }

    fn body<B: Bits>(&self, node: &Node<B>, rows: Rows, share: f64) -> Numbers<A> {
        let (arithmetic, monitor) = (self.arithmetic, &self.context.monitor);
        monitor.check()?;
        let look_up = |table: &Table<B>| {
            let positions = rows.substitute(&table.index);
            arithmetic.entries(&table.steps, |_| false, positions.rows().words(), share, monitor)
        };
        match node.body() {
            Body::Sum(terms) if terms.is_empty() => Ok(vec![arithmetic.zero(); rows.len()]),
            Body::Product(parts) if parts.is_empty() => {
                Ok(vec![arithmetic.constant(0, Phase::ZERO); rows.len()])
            }
            Body::Sum(terms) => self.fold(terms, Add::add, rows, share),
            Body::Product(parts) => self.fold(parts, Mul::mul, rows, share),
            Body::Substitute(arguments, inner) => {
                self.node(inner, Phase::ZERO, rows.substitute(arguments).rows(), share)
            }
            Body::Table(table) => look_up(table),
            Body::Lookup(lookup) => look_up(&lookup.table),
            Body::Tree(tree) => {
                let finish = |value, sqrt2| value * arithmetic.constant(sqrt2, Phase::ZERO);
                tree.contraction.evaluate(rows, arithmetic, &finish, share, self.context)
            }
            Body::Chain(chain) => {
                let run = |row| {
                    let (negated, share) =
                        (|at: usize| chain.signs[at].dot(row), share / rows.len() as f64);
                    Ok(arithmetic.entries(&chain.steps, negated, &[0], share, monitor)?.remove(0))
                };
                rows.iter().map(run).collect()
            }
        }
    }

    /// Combines one or more nodes by halves, which are side by side unless they hold trees.
    fn fold<B: Bits>(
        &self,
        nodes: &[Node<B>],
        operation: fn(A::Number, A::Number) -> A::Number,
        rows: Rows,
        share: f64,
    ) -> Numbers<A> {
        if let [node] = nodes {
            return self.node(node, Phase::ZERO, rows, share);
        }
        let terms =
            |nodes: &[Node<B>]| nodes.iter().map(|node| node.size().terms).sum::<u64>() as f64;
        let half = |half| {
            move || self.fold(half, operation, rows, share * terms(half) / terms(nodes).max(1.0))
        };
        let (left, right) = nodes.split_at(nodes.len() / 2);
        let (left, right) = match nodes.iter().any(|node| node.size().has_tree) {
            true => (Ok(half(left)()?), half(right)()),
            false => parallel::join(half(left), half(right)),
        };
        Ok(left?.into_iter().zip(right?).map(|(a, b)| operation(a, b)).collect())
    }
}
