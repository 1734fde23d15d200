//! Following every step of a decomposition.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use num::complex::Complex64;

use crate::bits::{Batch, BitVec, Bits};
use crate::context::Context;
use crate::context::parallel;
use crate::contract::{self, Contraction, Schedule, TreeContraction};
use crate::decompose::Strategy;
use crate::diagram::{Diagram, Factor, Graph};
use crate::error::Error;
use crate::evaluate::{CHUNK, Engine};
use crate::plan::{
    Decomposer, Estimate, Expansion, Request, Settings, Subproblem, by_size, guide_reduction,
};
use crate::rewrite::Simplified;
use crate::scalar::{Body, Chain, KeptEntries, Lookup, Node, ParametricScalar, Table};

/// Below this many vertices, a subtree is too quick to hand to another thread.
const MIN_PARALLEL_VERTICES: usize = 28;

impl Diagram {
    /// The diagram simplified, with any trees that it should be contracted along.
    pub(crate) fn guided(&self, strategy: Strategy, request: Request) -> Result<Simplified, Error> {
        let mut simplified = self.simplified(request.monitor())?;
        if strategy == Strategy::Auto {
            guide_reduction(&mut simplified, CHUNK as f64, request)?;
        }
        Ok(simplified)
    }

    /// What [`reduce`](Self::reduce) would take.
    pub fn estimate(&self, strategy: Strategy, context: &Context) -> Result<Estimate, Error> {
        self.estimate_with(strategy, Settings::default(), context)
    }

    #[doc(hidden)]
    pub fn estimate_with(
        &self,
        strategy: Strategy,
        settings: Settings,
        context: &Context,
    ) -> Result<Estimate, Error> {
        let simplified = self.guided(strategy, Request::with(settings, context))?;
        let cost = Decomposer::new(strategy, settings.device).cost(&simplified, CHUNK as f64);
        Ok(cost.of_keeping().estimate())
    }

    /// Reduces the diagram once, for all assignments.
    pub fn reduce(
        &self,
        strategy: Strategy,
        max_terms: Option<u64>,
        context: &Context,
    ) -> Result<ParametricScalar, Error> {
        self.reduce_here(strategy, max_terms, Request::new(context))
    }

    /// The same for any device, with no workers.
    pub(crate) fn reduce_here(
        &self,
        strategy: Strategy,
        max_terms: Option<u64>,
        request: Request,
    ) -> Result<ParametricScalar, Error> {
        let (simplified, context) = (self.guided(strategy, request)?, request.context);
        let (decomposer, batch) = (Decomposer::new(strategy, request.device()), CHUNK as f64);
        let estimate = decomposer.cost(&simplified, batch).of_keeping().estimate();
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
        let root = decomposer.build(simplified, batch, 1.0, max_terms, Engine::on_cpu(context))?;
        let root = root.filter(|root| root.size().terms <= max_terms).ok_or_else(too_many)?;
        Ok(ParametricScalar {
            num_params: self.num_params,
            root,
            inexact_gate: self.inexact_gate.clone(),
        })
    }
}

impl Decomposer {
    /// The tree of a whole diagram, or `None` as soon as it has more than `max_terms` terms.
    pub fn build(
        &self,
        diagram: Simplified,
        batch: f64,
        share: f64,
        max_terms: u64,
        engine: Engine,
    ) -> Result<Option<Node<BitVec>>, Error> {
        let builder = Builder { decomposer: self, engine, terms: AtomicU64::new(1), max_terms };
        let root = match diagram {
            Simplified::Dense(graph) => builder.node(Subproblem::new(graph, batch, share)),
            Simplified::Sparse(graph) => {
                let (mut small, large) = by_size(&graph);
                let Some((schedule, _)) = self.contract_whole(&large, batch) else {
                    return Err(Error::TooExpensive(format!(
                        "no method can hold {} non-Clifford spiders at this cut-rank",
                        large.t_count()
                    )));
                };
                let factor = small.take_factor();
                builder.contraction(schedule, share).and_then(|large| {
                    let small = builder.node(Subproblem::new(small, batch, 0.0))?;
                    let parts = vec![Node::new(Factor::default(), large), small];
                    Ok(Node::new(factor, Body::Product(parts)))
                })
            }
        };
        match root {
            Ok(root) => Ok(Some(root)),
            Err(Stop::TooManyTerms) => Ok(None),
            Err(Stop::Failed(error)) => Err(error),
        }
    }
}

struct Builder<'a> {
    decomposer: &'a Decomposer,
    engine: Engine<'a>,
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
    fn node<B: Bits>(&self, mut problem: Subproblem<B>) -> Result<Node<B>, Stop> {
        self.engine.context.monitor.check().map_err(Stop::Failed)?;
        // A small subtree reports its progress once, so that threads do not fight over the counter.
        let is_large = problem.graph.vertices().len() >= MIN_PARALLEL_VERTICES;
        let (share, is_guided) = (problem.share, problem.is_guided());
        problem.share = if is_large { share } else { 0.0 };
        let nodes = |problems: Vec<Subproblem<B>>| -> Result<Vec<_>, Stop> {
            if is_large && !is_guided {
                parallel::map(problems, |problem| self.node(problem))
            } else {
                problems.into_iter().map(|problem| self.node(problem)).collect()
            }
        };
        let (factor, expansion) = self.decomposer.expand(problem);
        let is_leaf = matches!(expansion, Expansion::Table(_));
        let body = match expansion {
            Expansion::Table(Schedule { steps, index, .. }) => Body::Table(Table { steps, index }),
            Expansion::Contraction(schedule) => {
                self.contraction(schedule, if is_large { share } else { 0.0 })?
            }
            Expansion::Tree(tree) => self.tree(*tree, if is_large { share } else { 0.0 })?,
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
            self.engine.context.monitor.advance(share);
        }
        Ok(Node::new(factor, body))
    }

    fn contraction<B: Bits>(&self, schedule: Schedule<B>, share: f64) -> Result<Body<B>, Stop> {
        let (Schedule { steps, index, signs }, Context { monitor, path, .. }) =
            (schedule, self.engine.context);
        if !signs.is_empty() {
            monitor.advance(share);
            return Ok(Body::Chain(Chain { steps, signs }));
        }
        let on_cpu = || contract::entries(&steps, share, *path, monitor);
        let kept = self.table(Contraction::Line(&steps), share, on_cpu)?;
        Ok(Body::Lookup(Box::new(Lookup { table: Table { steps, index }, kept })))
    }

    fn tree<B: Bits>(&self, contraction: TreeContraction, share: f64) -> Result<Body<B>, Stop> {
        let Engine { context, .. } = self.engine;
        if !contraction.tabulates {
            context.monitor.advance(share);
            return Ok(Body::tree(contraction, None));
        }
        let (any, on_cpu) =
            (Batch::zeros(1, 0), || contraction.entries(self.engine.precision(), share, context));
        let kept = Some(self.table(Contraction::Tree(&contraction, any.rows()), share, on_cpu)?);
        Ok(Body::tree(contraction, kept))
    }

    /// The last table of a contraction, from the back end if it will make it.
    fn table(
        &self,
        work: Contraction,
        share: f64,
        on_cpu: impl FnOnce() -> Result<(Vec<Complex64>, i64), Error>,
    ) -> Result<KeptEntries, Stop> {
        let outcome = self.engine.delegate(work, share).map_err(Stop::Failed)?;
        let table = outcome.map_or_else(on_cpu, |outcome| Ok(outcome.into_table()));
        table.map(|(entries, exponent)| KeptEntries { entries, exponent }).map_err(Stop::Failed)
    }
}
