//! How long to search for trees, and which components to contract along them.
//!
//! A search goes in rounds, each longer than the last. A round is run if it is expected to save more
//! than it takes, and if at the pace of the last one a tree could still win.

use super::knuth::best_schedule;
use super::refusal::MAX_SECONDS;
use super::subtree::{ALPHA, log_terms};
use super::{Decomposer, Subproblem, SubtreeCost, prices};
use crate::bits::{Basis, BitVec, Bits};
use crate::context::{Context, memory};
use crate::contract::{MAX_RANK, TreeContraction, TreeSearch};
use crate::diagram::{Dense, Graph, Guide};
use crate::error::Error;
use crate::rewrite::{Simplified, tidy_gadgets};

/// A first round is run if the job takes this many times as long. Where a decomposition is quick to
/// estimate, trees seldom win, so there each round must be a small loss until one has.
const FIRST_STAKE: f64 = 2.0;
const FIRST_STAKE_IF_SMALL: f64 = 16.0;
/// Each round is this much longer than the last.
const GROWTH: f64 = 2.5;
/// A round is expected to save half the share of the time that the last two did, within these bounds.
const SAVING: [f64; 2] = [2e-4, 0.5];
/// No round is longer than this, in nanoseconds.
const MAX_ROUND: f64 = 1e11;
/// The rounds after one are assumed to gain no more than this many like it.
const HOPE: i32 = 3;
/// A tree that would take longer than this, three years, is not sliced to fit.
const HOPELESS: f64 = 1e17;
/// Up to 2^this terms, a decomposition is quick to estimate.
const QUICK_TERMS: f64 = 30.0;
/// A larger one is estimated only if nothing else is found that takes less than this.
const WORTH_ESTIMATING: f64 = 1e9;
/// Fewer vertices fit in a small table.
const MIN_VERTICES: usize = 13;
/// The most vertices of a sparse diagram that are copied into a bit matrix.
const MAX_VERTICES: usize = 1 << 15;

/// The searches for a diagram's components.
pub struct DiagramSearch {
    components: Vec<ComponentSearch>,
    /// The bit matrix of a diagram that is sparse.
    copy: Option<Dense<BitVec>>,
}

struct ComponentSearch {
    graph: Dense<BitVec>,
    batch: f64,
    /// The time without a tree.
    rival: f64,
    /// Whether decomposition has yet to be counted in that.
    awaits_estimate: bool,
    /// With the parameters as signs, and as the root's index.
    attempts: Vec<Attempt>,
}

struct Attempt {
    tabulates: bool,
    search: Option<TreeSearch>,
    /// The time along the best tree so far.
    nanos: f64,
    /// The same a round earlier.
    earlier: f64,
    /// The least that the time may come to.
    hope: f64,
    /// The effort of the next round.
    effort: f64,
    /// The time from which that is worth it.
    stake: f64,
}

/// Whether a graph's decomposition is quick to estimate.
pub(super) fn is_small(diagram: &Simplified) -> bool {
    let is_few = |graph: &Dense<BitVec>| log_terms(graph, &graph.vertices(), ALPHA) <= QUICK_TERMS;
    matches!(diagram, Simplified::Dense(graph) if is_few(graph) && graph.tensors().is_empty())
}

/// The time from which the first round for so many legs is worth running.
pub(super) fn least_stake(legs: usize) -> f64 {
    FIRST_STAKE_IF_SMALL * prices::first_search(legs)
}

impl DiagramSearch {
    /// Prices each component without a tree, as far as that is quick. `nanos` is the price of the
    /// whole diagram, or infinite if it has none yet.
    pub fn new(diagram: &Simplified, batch: f64, nanos: f64) -> Self {
        let graph = match diagram {
            // Tensors join its components, and only a tree can sum them.
            Simplified::Dense(graph) if diagram.has_tensors() => {
                let whole = ComponentSearch::new(graph.clone(), batch, f64::INFINITY, false);
                return Self { components: vec![whole], copy: None };
            }
            Simplified::Dense(graph) => graph,
            Simplified::Sparse(graph) => {
                let (rival, n) =
                    (Decomposer::streaming().cost(diagram, batch).nanos(), graph.vertices().len());
                let is_due = rival > least_stake(n)
                    && (MIN_VERTICES..=MAX_VERTICES).contains(&n)
                    && memory::fits((n * n) as f64);
                let copy = is_due
                    .then(|| Dense::copy_of(&**graph, &Vec::from_iter(graph.vertices().ones())));
                let whole =
                    copy.clone().map(|copy| ComponentSearch::new(copy, batch, rival, false));
                return Self { components: whole.into_iter().collect(), copy };
            }
        };
        let search = |vertices: BitVec| {
            let mut part = graph.extract(&vertices.ones().collect::<Vec<_>>(), BitVec::clone);
            tidy_gadgets(&mut part);
            let awaits_estimate = log_terms(&part, &part.vertices(), ALPHA) > QUICK_TERMS;
            let rival = if awaits_estimate {
                let line = best_schedule(&part, batch, f64::INFINITY, true);
                line.map_or(f64::INFINITY, |line| line.1.nanos())
            } else if nanos.is_finite() && vertices == graph.vertices() {
                nanos
            } else {
                Decomposer::streaming().estimate(&Subproblem::new(part.clone(), batch, 1.0)).nanos()
            };
            ComponentSearch::new(part, batch, rival, awaits_estimate)
        };
        let large = graph.components().filter(|vertices| vertices.len() >= MIN_VERTICES);
        Self { components: large.map(search).collect(), copy: None }
    }

    /// The least time that the job must take for the next round to be run, if one is worth running.
    pub fn stake(&self) -> Option<f64> {
        self.components.iter().filter_map(|each| Some(each.next()?.1)).min_by(f64::total_cmp)
    }

    /// The time without trees, if that is known, and the cost of the dearest tree, if there is one.
    pub fn costs(&self) -> [Option<SubtreeCost>; 2] {
        let evaluate: f64 = self.components.iter().map(|each| each.rival).sum();
        let trees = self.components.iter();
        let trees = trees.filter_map(|each| Some(SubtreeCost::tree(&each.tree()?, each.batch)));
        let without =
            evaluate.is_finite().then(|| SubtreeCost { evaluate, ..SubtreeCost::default() });
        [without, trees.max_by(|a, b| a.nanos().total_cmp(&b.nanos()))]
    }

    /// The best tree for a diagram with tensors.
    pub fn whole_tree(&self) -> Option<TreeContraction> {
        self.components.first()?.tree()
    }

    /// Runs the next round of each component.
    pub fn advance(&mut self, diagram: &Simplified, context: &Context) -> Result<(), Error> {
        let drawn = match diagram {
            Simplified::Dense(graph) => graph.hints().map_or(&[][..], |hints| &hints.drawn),
            Simplified::Sparse(_) => &[],
        };
        self.components.iter_mut().try_for_each(|each| each.advance(drawn, context))
    }

    /// Gives the diagram the trees that have won, and says whether there are any.
    pub fn guide(self, diagram: &mut Simplified, context: &Context) -> Result<bool, Error> {
        let guides = self.components.into_iter().filter_map(|each| each.guide(context).transpose());
        let guides: Vec<Guide> = guides.collect::<Result<_, _>>()?;
        if guides.is_empty() {
            return Ok(false);
        }
        if let Some(copy) = self.copy {
            *diagram = Simplified::Dense(copy);
        }
        if let Simplified::Dense(graph) = diagram {
            graph.set_guides(guides);
        }
        Ok(true)
    }
}

impl ComponentSearch {
    fn new(mut graph: Dense<BitVec>, batch: f64, rival: f64, awaits_estimate: bool) -> Self {
        // A graph with tensors is tidy already, and its factor has been taken.
        if graph.tensors().is_empty() {
            tidy_gadgets(&mut graph);
        }
        let mut masks = Basis::default();
        let _ =
            graph.vertices().ones().any(|v| masks.insert(graph.mask(v)) && masks.rank() > MAX_RANK);
        let others = graph.vertices().len() - graph.tensor_spiders().len();
        let effort = prices::first_search(graph.t_count().max(others / 2) + graph.tensors().len());
        let stake = effort * if awaits_estimate { FIRST_STAKE } else { FIRST_STAKE_IF_SMALL };
        let attempt = |tabulates, hope| Attempt {
            tabulates,
            search: None,
            nanos: f64::INFINITY,
            earlier: f64::INFINITY,
            hope,
            effort,
            stake,
        };
        let signs = (masks.rank() > 0).then(|| {
            attempt(
                false,
                prices::JOIN
                    * (graph.t_count() / 2) as f64
                    * batch.min((masks.rank() as f64).exp2()),
            )
        });
        let table = (masks.rank() <= MAX_RANK).then(|| {
            let rank = masks.rank();
            attempt(true, 4.0 * prices::join([rank, 0], rank) + prices::FAR_LOOKUP * batch)
        });
        Self {
            graph,
            batch,
            rival,
            awaits_estimate,
            attempts: table.into_iter().chain(signs).collect(),
        }
    }

    fn tree(&self) -> Option<TreeContraction> {
        self.attempts.iter().min_by(|a, b| a.nanos.total_cmp(&b.nanos))?.search.as_ref()?.tree()
    }

    fn nanos(&self) -> f64 {
        self.attempts.iter().map(|attempt| attempt.nanos).fold(self.rival, f64::min)
    }

    /// The attempt whose round is next, or none for the estimate; and the time that justifies it.
    fn next(&self) -> Option<(Option<usize>, f64)> {
        let nanos = self.nanos();
        // What would be refused anyway is searched only while it may come within reach.
        let goal = nanos.min(1e9 * MAX_SECONDS);
        let round = |(at, attempt): (usize, &Attempt)| {
            let is_due =
                attempt.stake < nanos && attempt.hope <= goal && attempt.effort <= MAX_ROUND;
            is_due.then_some((Some(at), attempt.stake))
        };
        let rounds = self.attempts.iter().enumerate().filter_map(round);
        let is_due = self.awaits_estimate && nanos > WORTH_ESTIMATING;
        let estimate = is_due.then_some((None, WORTH_ESTIMATING / 4.0));
        rounds.chain(estimate).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn advance(&mut self, drawn: &[[u32; 2]], context: &Context) -> Result<(), Error> {
        let Some((attempt, _)) = self.next() else { return Ok(()) };
        let (rival, is_small) =
            (self.rival, log_terms(&self.graph, &self.graph.vertices(), ALPHA) <= QUICK_TERMS);
        let Some(attempt) = attempt.map(|at| &mut self.attempts[at]) else {
            let whole = Subproblem::new(self.graph.clone(), self.batch, 1.0);
            self.rival = self.rival.min(Decomposer::streaming().estimate(&whole).nanos());
            self.awaits_estimate = false;
            return Ok(());
        };
        let new = || TreeSearch::new(self.graph.clone(), drawn, attempt.tabulates, self.batch);
        let search = attempt.search.get_or_insert_with(new);
        search.improve(attempt.effort, prices::join, context)?;
        let found = search
            .tree()
            .map_or(f64::INFINITY, |tree| SubtreeCost::tree(&tree, self.batch).nanos());
        let found = found.min(attempt.nanos);
        // The first round has no pace, and a second seldom gains more than its square root.
        let gain = if attempt.nanos.is_finite() {
            (attempt.nanos / found).max(1.1).powi(HOPE)
        } else {
            (found / attempt.effort).sqrt().max(2.0)
        };
        attempt.hope = if found.is_finite() { found / gain } else { f64::INFINITY };
        attempt.effort *= GROWTH;
        attempt.stake =
            attempt.effort / ((1.0 - found / attempt.earlier) / 2.0).clamp(SAVING[0], SAVING[1]);
        if is_small && found > rival {
            // The further a tree trails, the less likely it is to catch up.
            attempt.stake =
                attempt.stake.max(FIRST_STAKE_IF_SMALL * attempt.effort * found / rival);
        }
        (attempt.earlier, attempt.nanos) = (attempt.nanos, found);
        Ok(())
    }

    /// The best tree, sliced to fit in memory, if it beats the rival even so.
    fn guide(self, context: &Context) -> Result<Option<Guide>, Error> {
        let best = self.attempts.into_iter().min_by(|a, b| a.nanos.total_cmp(&b.nanos));
        let Some(Attempt { search: Some(search), effort, .. }) =
            best.filter(|attempt| attempt.nanos < self.rival)
        else {
            return Ok(None);
        };
        let fits = |tree: &TreeContraction| {
            tree.max_rank() <= MAX_RANK && SubtreeCost::tree(tree, self.batch).fits()
        };
        let wins = |tree: &TreeContraction, slices: usize| {
            let nanos = (slices as f64).exp2() * SubtreeCost::tree(tree, self.batch).nanos();
            nanos < self.rival.min(HOPELESS)
        };
        let is_enough = |tree: &TreeContraction, slices| fits(tree) || !wins(tree, slices);
        let sliced = search.sliced(Vec::new(), is_enough, effort / 16.0, prices::join, context)?;
        let is_kept = |(guide, tree): &(Guide, _)| fits(tree) && wins(tree, guide.slices.len());
        Ok(sliced.filter(is_kept).map(|found| found.0))
    }
}

/// Finds the trees of a diagram whose scalar will be kept. It is priced for a full batch, which may
/// never come, so only a thousandth of that time is at stake.
pub fn guide_reduction(
    diagram: &mut Simplified,
    batch: f64,
    context: &Context,
) -> Result<(), Error> {
    let few = (batch / 1000.0).max(1.0);
    if is_small(diagram)
        && Decomposer::streaming().cost(diagram, few).nanos() < least_stake(diagram.t_count())
    {
        return Ok(());
    }
    let mut search = DiagramSearch::new(diagram, batch, f64::INFINITY);
    let nanos =
        |search: &DiagramSearch| search.components.iter().map(ComponentSearch::nanos).sum::<f64>();
    while search.stake().is_some_and(|stake| stake < (nanos(&search) / 1000.0).max(1e8)) {
        search.advance(diagram, context)?;
    }
    search.guide(diagram, context).map(drop)
}

/// Slices a guided graph further, so that each tree has about `count` terms to share out, as long as
/// that adds less than half to its time.
pub fn slice_for_workers(
    graph: &mut Dense<BitVec>,
    count: usize,
    batch: f64,
    context: &Context,
) -> Result<(), Error> {
    let mut guides = Vec::new();
    for part in graph.guided_parts() {
        let [guide] = part.guides() else { continue };
        let mut search = TreeSearch::resuming(part.clone(), guide, batch);
        let nanos = |tree: &TreeContraction, slices: usize| {
            (slices as f64).exp2() * SubtreeCost::tree(tree, batch).nanos()
        };
        let whole = search.tree().map_or(0.0, |tree| nanos(&tree, guide.slices.len()));
        let mut best = guide.clone();
        while best.slices.len() < count.ilog2() as usize {
            let (wanted, effort) = (best.slices.len() + 1, (whole / 200.0).min(1e9));
            let is_enough = |_: &_, slices| slices >= wanted;
            match search.sliced(best.slices.clone(), is_enough, effort, prices::join, context)? {
                Some((next, tree))
                    if next.slices.len() == wanted && nanos(&tree, wanted) < 1.5 * whole =>
                {
                    best = next
                }
                _ => break,
            }
            search = TreeSearch::resuming(part.clone(), &best, batch);
        }
        guides.push(best);
    }
    if !guides.is_empty() {
        graph.set_guides(guides);
    }
    Ok(())
}
