//! Multiplying a scalar out into the paper's flat sum of products.

use itertools::Itertools;

use crate::bits::{BitVec, Bits, Parity};
use crate::context::{Context, memory};
use crate::contract::{Step, unfold};
use crate::decompose::Strategy;
use crate::diagram::{Dense, Factor, Graph, Subterm};
use crate::error::Error;
use crate::evaluate::Engine;
use crate::phase::Phase;
use crate::plan::{ALPHA, Decomposer, Estimate};
use crate::rewrite::{Simplified, simplify};
use crate::scalar::subterms::SubtermTable;
use crate::scalar::{Body, Node, ParametricScalar};

/// α + π·(XOR of the mask).
type Polar = (Phase, BitVec);

/// One term on its way to the table.
#[derive(Clone, Default)]
struct Term {
    factor: Factor<BitVec>,
    pairs: Vec<[Polar; 2]>,
}

impl Term {
    /// Multiplies by 1 + e^(iΨ) = (1 − i)/2 · pair(Ψ + π/2, π/2).
    fn mul_node(&mut self, (phase, mask): Polar) {
        self.factor.scale(-1, -Phase::T);
        self.pairs.push([(phase + Phase::S, mask), (Phase::S, BitVec::default())]);
    }

    /// Turns the subterms into pairs, by e^(iΨ·a) = pair(Ψ, πa)/2 and \[a = 0\] = (1 + e^(iπa))/2.
    fn with_pairs_only(mut self) -> Self {
        for subterm in std::mem::take(&mut self.factor.subterms) {
            self.factor.sqrt2 -= 2;
            match subterm {
                Subterm::Phase(k, a) => {
                    self.pairs
                        .push([(Phase::eighths(k.into()), BitVec::default()), (Phase::ZERO, a)]);
                }
                Subterm::Sign(a, b) => self.pairs.push([(Phase::ZERO, a), (Phase::ZERO, b)]),
                Subterm::Guard(a, value) => self.mul_node((Phase::PI.times(value), a)),
            }
        }
        self
    }
}

struct Multiplier<'a> {
    context: &'a Context,
    /// About what a subterm takes, here and in the table.
    row_bytes: f64,
}

impl ParametricScalar {
    /// The paper's table. Tables and contractions are decomposed further, by cats, and products
    /// are multiplied out, so it can have far more terms than the scalar.
    pub fn subterms(&self, context: &Context) -> Result<SubtermTable, Error> {
        let (global_phase, num_params) = (self.exact_phase()?, self.num_params());
        let multiplier = Multiplier {
            context,
            row_bytes: (size_of::<[Polar; 2]>() * 3 + 2 * num_params) as f64,
        };
        let (count, rows) = multiplier.count(self.root());
        multiplier.approve(count, count * rows)?;
        let terms =
            multiplier.node(self.root(), None)?.into_iter().filter(|term| !term.factor.is_zero);
        let terms: Vec<Term> = terms.map(Term::with_pairs_only).collect();

        let width = terms.iter().map(|term| term.pairs.len()).fold(1, usize::max);
        let height = width * terms.len();
        let mut cells = memory::filled(0, height * (3 + 2 * num_params))?;
        for (at, term) in terms.iter().enumerate() {
            for (row, pair) in (at * width..).zip(&term.pairs) {
                cells[row] = 1;
                for (column, (phase, mask)) in [1, 2 + num_params].into_iter().zip(pair) {
                    cells[column * height + row] = phase.split().0;
                    mask.ones().for_each(|param| cells[(column + 1 + param) * height + row] = 1);
                }
            }
        }
        let phases =
            terms.iter().map(|term| (term.factor.phase - global_phase).split().0).collect();
        let sqrt2_powers = terms.iter().map(|term| term.factor.sqrt2).collect();
        Ok(SubtermTable { num_params, width, cells, phases, sqrt2_powers, global_phase })
    }
}

impl Multiplier<'_> {
    /// About how many terms a node multiplies out to, and how many rows the longest has.
    fn count<B: Bits>(&self, node: &Node<B>) -> (f64, f64) {
        let leaf = |legs: usize| ((ALPHA * (legs as f64 - 2.0)).exp2().max(1.0), legs as f64);
        let (terms, rows) = match node.body() {
            Body::Sum(terms) => terms
                .iter()
                .map(|term| self.count(term))
                .fold((0.0, 0.0), |a, b| (a.0 + b.0, f64::max(a.1, b.1))),
            Body::Product(parts) => parts
                .iter()
                .map(|part| self.count(part))
                // The other parts are multiplied out even if one has no terms.
                .fold((1.0, 0.0), |a, b| (a.0 * b.0.max(1.0), a.1 + b.1)),
            Body::Substitute(_, inner) => self.count(inner),
            Body::Table(table) => leaf(table.steps.len()),
            Body::Lookup(lookup) => leaf(lookup.table.steps.len()),
            Body::Chain(chain) => leaf(chain.steps.len()),
            Body::Tree(tree) => leaf(tree.contraction.network.len()),
        };
        (terms, rows + node.factor().subterms.len() as f64)
    }

    fn approve(&self, terms: f64, rows: f64) -> Result<(), Error> {
        self.context.monitor.check()?;
        let bytes = rows * self.row_bytes;
        Estimate { terms, seconds: bytes / 1e9, bytes }.approve(self.context)
    }

    /// The terms of a node whose parameter `j` is `scope[j]`, or else the scalar's own.
    fn node<B: Bits>(&self, node: &Node<B>, scope: Option<&[BitVec]>) -> Result<Vec<Term>, Error> {
        let image = |mask: &B| scope.map_or_else(|| mask.convert(), |scope| mask.sum_of(scope));
        let images = |masks: &[B]| masks.iter().map(image).collect::<Vec<_>>();
        let leaf = |steps: &[Step], index: &[B], signs: &[B]| {
            self.leaf(unfold(steps, &images(index), &images(signs)))
        };
        let mut terms = match node.body() {
            Body::Sum(terms) => {
                terms.iter().map(|term| self.node(term, scope)).flatten_ok().try_collect()?
            }
            Body::Product(parts) => {
                parts.iter().try_fold(vec![Term::default()], |terms, part| {
                    self.product(terms, &self.node(part, scope)?)
                })?
            }
            Body::Substitute(arguments, inner) => self.node(inner, Some(&images(arguments)))?,
            Body::Table(table) => leaf(&table.steps, &table.index, &[])?,
            Body::Lookup(lookup) => leaf(&lookup.table.steps, &lookup.table.index, &[])?,
            Body::Chain(chain) => leaf(&chain.steps, &[], &chain.signs)?,
            Body::Tree(tree) => {
                self.leaf(tree.contraction.network.to_graph(|mask| image(&mask.convert())))?
            }
        };
        for term in &mut terms {
            term.factor.mul_mapped(node.factor(), |mask| Parity::linear(image(mask)));
        }
        Ok(terms)
    }

    fn product(&self, left: Vec<Term>, right: &[Term]) -> Result<Vec<Term>, Error> {
        let longest = |terms: &[Term]| {
            terms
                .iter()
                .map(|term| term.pairs.len() + term.factor.subterms.len())
                .fold(1, usize::max)
        };
        let count = left.len() as f64 * right.len() as f64;
        self.approve(count, count * (longest(&left) + longest(right)) as f64)?;
        let times = |(mut term, other): (Term, &Term)| {
            term.factor.mul(&other.factor);
            term.pairs.extend_from_slice(&other.pairs);
            term
        };
        let with_each = |term| itertools::repeat_n(term, right.len()).zip(right).map(times);
        Ok(left.into_iter().flat_map(with_each).collect())
    }

    /// A node or a phase pair is one term. Anything larger is decomposed into those.
    fn leaf(&self, mut graph: Dense<BitVec>) -> Result<Vec<Term>, Error> {
        self.context.monitor.check()?;
        let polar = |v| (graph.phase(v), graph.mask(v));
        let mut term = Term::default();
        match *graph.vertices().ones().collect::<Vec<_>>() {
            [v] => term.mul_node(polar(v)),
            [u, v] if graph.degree(u) == 1 => term.pairs.push([polar(u), polar(v)]),
            [u, v] => [u, v].into_iter().for_each(|w| term.mul_node(polar(w))),
            _ => {
                simplify(&mut graph, &BitVec::default());
                let cats = Decomposer::new(Strategy::Cats, Default::default());
                let root = cats.build(
                    Simplified::Dense(graph),
                    1.0,
                    0.0,
                    u64::MAX,
                    Engine::on_cpu(self.context),
                )?;
                return self.node(&root.expect("there is no limit"), None);
            }
        }
        Ok(vec![term])
    }
}
