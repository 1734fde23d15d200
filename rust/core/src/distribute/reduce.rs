//! Reducing a diagram in pieces. A worker's answer is the tree of its subdiagram.

use std::mem::take;

use super::Answers;
use super::cut::{Divisible, Piece, Tree, piece_count};
use super::request::REDUCE_DIAGRAMS;
use crate::bits::BitVec;
use crate::context::{Context, Device};
use crate::decompose::Strategy;
use crate::diagram::{Diagram, Factor, Graph};
use crate::error::Error;
use crate::evaluate::{CHUNK, Engine};
use crate::plan::{Decomposer, Request, Settings, Subproblem};
use crate::rewrite::Simplified;
use crate::scalar::{Body, Node, Operation, ParametricScalar};
use crate::store::{Kind, Reader, Writer};

const STRATEGIES: [Strategy; 3] = [Strategy::Auto, Strategy::Bss, Strategy::Cats];

/// [`Diagram::reduce`], on the context's workers if it has any.
pub fn reduce(
    diagram: &Diagram,
    strategy: Strategy,
    max_terms: Option<u64>,
    context: &Context,
) -> Result<ParametricScalar, Error> {
    reduce_with(diagram, strategy, max_terms, Settings::default(), context)
}

#[doc(hidden)]
pub fn reduce_with(
    diagram: &Diagram,
    strategy: Strategy,
    max_terms: Option<u64>,
    settings: Settings,
    context: &Context,
) -> Result<ParametricScalar, Error> {
    let Some(workers) = context.workers.as_deref() else {
        return diagram.reduce_here(strategy, max_terms, Request::with(settings, context));
    };
    let (monitor, num_params) = (&context.monitor, diagram.num_params);
    let max_terms = max_terms.unwrap_or(u64::MAX);
    let mut whole = diagram.guided(strategy, Request::with(settings, context))?;
    let decomposer = Decomposer::new(strategy, settings.device);
    let cost = decomposer.cost(&whole, CHUNK as f64);
    cost.of_keeping().estimate().approve(context)?;
    // The factor stays at the root, the only place where exact values allow a phase of π/8.
    let mut factor = Factor::default();
    match &mut whole {
        Simplified::Dense(graph) => factor.mul(&take(graph.factor_mut())),
        Simplified::Sparse(graph) => factor.mul(&take(graph.factor_mut())),
    }
    let root = Subreduction { diagram: whole, decomposer, batch: CHUNK as f64, weight: 1.0 };
    let tree = Tree::cut(root, piece_count(cost.reduce), monitor)?;

    let requests = tree.pieces().into_iter().map(|piece| request(piece, num_params, max_terms));
    let (mut answers, mut added) = (Answers::new(workers, requests), 0);
    let mut subtree = |piece: &Piece<Subreduction>| {
        let answer = Reader::open(&answers.next()?, Kind::Answer, |answer| answer.scalar(monitor))?;
        // A single term may vanish in a product, so this never passes the final count.
        added += answer.num_terms().saturating_sub(1);
        monitor.advance(piece.share);
        if added > max_terms { Err(too_many(max_terms)) } else { Ok(answer.root) }
    };
    let root = Node::new(factor, Body::Sum(vec![tree.fold(&mut subtree, join)?]));
    if root.size().terms > max_terms {
        return Err(too_many(max_terms));
    }
    Ok(ParametricScalar { num_params, root, inexact_gate: diagram.inexact_gate.clone() })
}

struct Subreduction {
    diagram: Simplified,
    decomposer: Decomposer,
    /// How many assignments are expected to reach it.
    batch: f64,
    weight: f64,
}

impl Divisible for Subreduction {
    fn weight(&self) -> f64 {
        self.weight
    }

    fn divide(&self) -> Option<(Operation, Vec<Self>)> {
        let Simplified::Dense(graph) = &self.diagram else { return None };
        let (operation, problems) =
            self.decomposer.divide(Subproblem::new(graph.clone(), self.batch, 1.0))?;
        let part = |problem: Subproblem<BitVec>| Self {
            diagram: Simplified::Dense(problem.graph),
            decomposer: self.decomposer,
            batch: problem.batch,
            weight: problem.share,
        };
        Some((operation, problems.into_iter().map(part).collect()))
    }
}

fn request(
    piece: &Piece<Subreduction>,
    num_params: usize,
    max_terms: u64,
) -> Result<Vec<u8>, Error> {
    let mut request = Writer::request(REDUCE_DIAGRAMS);
    request.count(num_params);
    request.natural(max_terms);
    request.piece(piece, |part, request| {
        let strategy = STRATEGIES.iter().position(|&strategy| strategy == part.decomposer.strategy);
        request.count(strategy.expect("every strategy is listed"));
        request.real(part.batch);
        request.simplified(&part.diagram);
        Ok(())
    })
}

/// A worker's side.
pub fn perform(
    request: &mut Reader,
    answer: &mut Writer,
    device: Device,
    context: &Context,
) -> Result<(), Error> {
    let (num_params, max_terms) = (request.width()?, request.natural()?);
    let (operation, count) = request.piece()?;
    let mut parts = (0..count).map(|_| {
        let strategy =
            STRATEGIES[request.at_most(STRATEGIES.len() - 1, "a strategy is unknown")?];
        let (batch, diagram) = (request.real()?, request.simplified(num_params)?);
        let node = Decomposer::new(strategy, device).build(
            diagram,
            batch,
            0.0,
            max_terms,
            Engine::on_cpu(context),
        )?;
        node.ok_or_else(|| too_many(max_terms))
    });
    let root = join(operation, &mut parts)?;
    answer.scalar(&ParametricScalar { num_params, root, inexact_gate: None }, &context.monitor)
}

fn join(
    operation: Operation,
    parts: &mut dyn Iterator<Item = Result<Node<BitVec>, Error>>,
) -> Result<Node<BitVec>, Error> {
    let mut parts: Vec<_> = parts.collect::<Result<_, _>>()?;
    Ok(match operation {
        _ if parts.len() == 1 => parts.remove(0),
        Operation::Sum => Node::new(Factor::default(), Body::Sum(parts)),
        Operation::Product => Node::new(Factor::default(), Body::Product(parts)),
    })
}

fn too_many(max_terms: u64) -> Error {
    Error::TooExpensive(format!(
        "the reduction needs more than max_terms={max_terms} terms; raise it or leave it out"
    ))
}
