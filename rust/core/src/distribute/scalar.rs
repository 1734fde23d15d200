//! Evaluating a kept scalar in pieces. A worker gets only its subtree.

use std::sync::Arc;

use num::complex::Complex64;

use super::cut::Divisible;
use super::request::EVALUATE_SCALARS;
use super::values::{Evaluable, Workload};
use crate::bits::{BitVec, Bits, Parity, Rows};
use crate::context::Monitor;
use crate::diagram::Factor;
use crate::error::Error;
use crate::evaluate::{CHUNK, Engine, Values};
use crate::plan::prices;
use crate::scalar::{Body, Node, Operation, ParametricScalar};
use crate::store::{Reader, Writer};

/// [`Engine::evaluate`], on the context's workers if it has any.
pub fn evaluate(
    scalar: &Arc<ParametricScalar>,
    rows: Rows,
    engine: Engine,
) -> Result<Vec<Complex64>, Error> {
    let Some(workers) = engine.context.workers.as_deref() else {
        return engine.evaluate(scalar, rows);
    };
    rows.expect_width(scalar.num_params(), "parameter")?;
    let statistics = scalar.statistics();
    let workload = Workload {
        prepare: prices::SEND * statistics.bytes,
        evaluate: statistics.nanos(rows.len()),
        has_terms: scalar.num_terms() > 1,
    };
    let (root, monitor) = (|_| Subtree::root(scalar), &engine.context.monitor);
    workload.spread(root, rows, |value| monitor.round(value), 1.0, workers, monitor)
}

/// A node's body, with the factors from the root down to it.
pub struct Subtree<'a> {
    factor: Factor<BitVec>,
    body: Scoped<'a>,
    terms: u64,
    num_params: usize,
}

#[derive(Clone, Copy)]
enum Scoped<'a> {
    /// Over the scalar's own parameters.
    Outer(&'a Body<BitVec>),
    /// Over these parities of them.
    Inner(&'a [BitVec], &'a Body<u64>),
}

impl<'a> Subtree<'a> {
    pub fn root(scalar: &'a ParametricScalar) -> Self {
        Self::outer(&Factor::default(), scalar.root(), scalar.num_params())
    }

    fn outer(above: &Factor<BitVec>, node: &'a Node<BitVec>, num_params: usize) -> Self {
        let mut factor = above.clone();
        factor.mul(node.factor());
        match node.body() {
            Body::Substitute(arguments, inner) => {
                Self::inner(&factor, arguments, inner, num_params)
            }
            body => {
                Self { factor, body: Scoped::Outer(body), terms: node.size().terms, num_params }
            }
        }
    }

    fn inner(
        above: &Factor<BitVec>,
        arguments: &'a [BitVec],
        node: &'a Node<u64>,
        num_params: usize,
    ) -> Self {
        let mut factor = above.clone();
        factor.mul_mapped(node.factor(), |mask| Parity::linear(mask.sum_of(arguments)));
        let (body, terms) = (Scoped::Inner(arguments, node.body()), node.size().terms);
        Self { factor, body, terms, num_params }
    }

    /// The children of a sum, which all inherit the factor, or of a product, whose first does.
    fn children<B>(
        &self,
        body: &'a Body<B>,
        child: impl Fn(&Factor<BitVec>, &'a Node<B>) -> Self,
    ) -> Option<(Operation, Vec<Self>)> {
        let (operation, nodes, heirs) = match body {
            Body::Sum(terms) => (Operation::Sum, terms, terms.len()),
            Body::Product(parts) => (Operation::Product, parts, 1),
            _ => return None,
        };
        let one = Factor::default();
        let inherit = |(at, node)| child(if at < heirs { &self.factor } else { &one }, node);
        Some((operation, nodes.iter().enumerate().map(inherit).collect()))
    }
}

impl Divisible for Subtree<'_> {
    fn weight(&self) -> f64 {
        self.terms as f64
    }

    fn divide(&self) -> Option<(Operation, Vec<Self>)> {
        match self.body {
            Scoped::Outer(body) => {
                self.children(body, |above, node| Self::outer(above, node, self.num_params))
            }
            Scoped::Inner(arguments, body) => self
                .children(body, |above, node| Self::inner(above, arguments, node, self.num_params)),
        }
    }
}

impl Evaluable for Subtree<'_> {
    const TAG: u8 = EVALUATE_SCALARS;

    fn write(&self, request: &mut Writer, monitor: &Monitor) -> Result<(), Error> {
        let body = match self.body {
            Scoped::Outer(body) => body.clone(),
            Scoped::Inner(arguments, body) => {
                let inner = Node::new(Factor::default(), body.clone());
                Body::Substitute(arguments.to_vec(), Box::new(inner))
            }
        };
        let (num_params, root) = (self.num_params, Node::new(self.factor.clone(), body));
        request.scalar(&ParametricScalar { num_params, root, inexact_gate: None }, monitor)
    }
}

/// A worker's side.
pub fn perform(request: &mut Reader, rows: Rows, engine: Engine) -> Values {
    let scalar = Arc::new(request.scalar(&engine.context.monitor)?);
    rows.expect_width(scalar.num_params(), "parameter")?;
    let mut values = Vec::with_capacity(rows.len());
    for chunk in rows.chunks(2 * CHUNK) {
        values.extend(engine.values(&scalar, chunk, 0.0)?);
    }
    Ok(values)
}
