//! Following every step of a decomposition.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::cost::{CHUNK, Cost};
use super::expand::{Decomposer, Expansion, Job, Strategy};
use super::probe::{best_plan, planning_nanos};
use crate::bits::{BitVec, Bits};
use crate::context::Context;
use crate::contract::{self, Plan};
use crate::diagram::{Diagram, Factor, Graph, Sparse};
use crate::error::Error;
use crate::estimate::Estimate;
use crate::rewrite::Simplified;
use crate::scalar::{Body, Chain, Lookup, Node, ParametricScalar, Table};

/// Below this many vertices, a subtree is too quick to hand to another thread.
const MIN_PARALLEL_VERTICES: usize = 28;

impl Diagram {
    /// What [`reduce`](Self::reduce) would take.
    pub fn estimate(&self, strategy: Strategy, context: &Context) -> Result<Estimate, Error> {
        let simplified = self.simplified(&context.monitor)?;
        Ok(Decomposer::new(strategy).cost(&simplified, CHUNK as f64).of_keeping())
    }

    /// Reduces the diagram once, for all assignments.
    pub fn reduce(
        &self,
        strategy: Strategy,
        max_terms: Option<u64>,
        context: &Context,
    ) -> Result<ParametricScalar, Error> {
        let simplified = self.simplified(&context.monitor)?;
        let (decomposer, batch) = (Decomposer::new(strategy), CHUNK as f64);
        let estimate = decomposer.cost(&simplified, batch).of_keeping();
        let max_terms = max_terms.unwrap_or(u64::MAX);
        let too_many = || {
            Error::TooExpensive(format!(
                "the reduction needs more than max_terms={max_terms} terms (an estimated \
                 {estimate}); raise max_terms or leave it out"
            ))
        };
        if max_terms < u64::MAX && estimate.terms > (1e3 * max_terms as f64).max(1e7) {
            return Err(too_many());
        }
        estimate.approve(context)?;
        let root = decomposer.build(simplified, batch, 1.0, max_terms, context)?;
        let root = root.filter(|root| root.size().terms <= max_terms).ok_or_else(too_many)?;
        Ok(ParametricScalar {
            num_params: self.num_params,
            root,
            inexact_gate: self.inexact_gate.clone(),
        })
    }
}

impl Decomposer {
    /// The cost of a whole diagram for a batch of this size.
    pub fn cost(&self, diagram: &Simplified, batch: f64) -> Cost {
        match diagram {
            Simplified::Dense(graph) => self.estimate(&Job::new(graph.clone(), batch, 1.0)),
            Simplified::Sparse(graph) => match self.contract_whole(graph, batch) {
                Some((_, cost)) => cost,
                None => Cost::guess(&**graph, 0.5, batch),
            },
        }
    }

    /// The tree of a whole diagram, or `None` as soon as it has more than `max_terms` terms.
    pub fn build(
        &self,
        diagram: Simplified,
        batch: f64,
        share: f64,
        max_terms: u64,
        context: &Context,
    ) -> Result<Option<Node<BitVec>>, Error> {
        let builder = Builder { decomposer: self, context, terms: AtomicU64::new(1), max_terms };
        let root = match diagram {
            Simplified::Dense(graph) => builder.node(Job::new(graph, batch, share)),
            Simplified::Sparse(graph) => {
                let Some((plan, _)) = self.contract_whole(&graph, batch) else {
                    return Err(Error::TooExpensive(format!(
                        "no method can hold {} non-Clifford spiders at this cut-rank",
                        graph.t_count()
                    )));
                };
                let mut factor = Factor::default();
                factor.mul(graph.factor());
                builder.contraction(plan, share).map(|body| Node::new(factor, body))
            }
        };
        match root {
            Ok(root) => Ok(Some(root)),
            Err(Stop::TooManyTerms) => Ok(None),
            Err(Stop::Failed(error)) => Err(error),
        }
    }

    fn contract_whole(&self, graph: &Sparse, batch: f64) -> Option<(Plan<BitVec>, Cost)> {
        let search = 10.0 * planning_nanos(graph.vertices().len());
        let (plan, cost) = self.contracts.then(|| best_plan(graph, batch, search))??;
        Some((plan.convert(), cost))
    }
}

struct Builder<'a> {
    decomposer: &'a Decomposer,
    context: &'a Context,
    /// Each sum adds its terms but one, so this ends no higher than the tree's count, plus one for
    /// each term that turns out to be zero.
    terms: AtomicU64,
    max_terms: u64,
}

enum Stop {
    TooManyTerms,
    Failed(Error),
}

impl Builder<'_> {
    fn node<B: Bits>(&self, mut job: Job<B>) -> Result<Node<B>, Stop> {
        self.context.monitor.check().map_err(Stop::Failed)?;
        // A small subtree reports its progress once, so that threads do not fight over the counter.
        let is_large = job.graph.vertices().len() >= MIN_PARALLEL_VERTICES;
        let share = job.share;
        job.share = if is_large { share } else { 0.0 };
        let nodes = |jobs: Vec<Job<B>>| -> Result<Vec<_>, Stop> {
            if is_large {
                jobs.into_par_iter().map(|job| self.node(job)).collect()
            } else {
                jobs.into_iter().map(|job| self.node(job)).collect()
            }
        };
        let (factor, expansion) = self.decomposer.expand(job);
        let is_leaf = matches!(expansion, Expansion::Table(_));
        let body = match expansion {
            Expansion::Table(Plan { steps, index, .. }) => Body::Table(Table { steps, index }),
            Expansion::Contraction(plan) => {
                self.contraction(plan, if is_large { share } else { 0.0 })?
            }
            Expansion::Narrow(arguments, inner) => {
                Body::Substitute(arguments, Box::new(self.node(inner)?))
            }
            Expansion::Product(parts) => Body::Product(nodes(parts)?),
            Expansion::Sum(terms) => {
                let added = terms.len().saturating_sub(1) as u64;
                if self.max_terms < u64::MAX
                    && self.terms.fetch_add(added, Relaxed) / 2 > self.max_terms
                {
                    return Err(Stop::TooManyTerms);
                }
                Body::Sum(nodes(terms)?)
            }
        };
        if is_leaf || !is_large {
            self.context.monitor.advance(share);
        }
        Ok(Node::new(factor, body))
    }

    fn contraction<B: Bits>(&self, plan: Plan<B>, share: f64) -> Result<Body<B>, Stop> {
        let (Plan { steps, index, signs }, Context { monitor, path, .. }) = (plan, self.context);
        if !signs.is_empty() {
            monitor.advance(share);
            return Ok(Body::Chain(Chain { steps, signs }));
        }
        let (entries, exponent) =
            contract::entries(&steps, share, *path, monitor).map_err(Stop::Failed)?;
        Ok(Body::Lookup(Box::new(Lookup { table: Table { steps, index }, entries, exponent })))
    }
}
