//! The search for a diagram's trees, and which of its components to contract along them.

use super::knuth::best_schedule;
use super::rounds::Rounds;
use super::subtree::{ALPHA, log_terms};
use super::{Decomposer, Prospect, Request, Subproblem, SubtreeCost, prices};
use crate::bits::{Basis, BitVec, Bits};
use crate::context::{Device, memory};
use crate::contract::{MAX_RANK, TreeContraction, TreeSearch};
use crate::diagram::{Dense, Graph, Guide};
use crate::error::Error;
use crate::rewrite::{Simplified, tidy_gadgets};

/// Where a decomposition is quick to estimate, trees seldom win. Until one has, a round is expected
/// to save only this share of the time, and less the further the tree trails.
const SAVING_IF_SMALL: f64 = 1.0 / 16.0;
/// A tree that would take longer than this, three years, is not sliced to fit.
const HOPELESS: f64 = 1e17;
/// Up to 2^this terms, a decomposition is quick to estimate.
const QUICK_TERMS: f64 = 30.0;
/// A larger one seldom wins, so estimating it is expected to save this share of the time.
const SAVING_OF_ESTIMATE: f64 = 0.25;
/// A scalar that is kept is priced for a full batch, which may never come. So only this share of
/// that time counts, or so many nanoseconds.
const KEPT_SHARE: f64 = 1e-3;
const KEPT_NANOS: f64 = 1e8;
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
    device: Device,
    /// The time without a tree.
    without_tree: f64,
    /// Whether decomposition has yet to be counted in that.
    awaits_estimate: bool,
    /// Whether its decomposition is quick to estimate.
    is_small: bool,
    /// With the parameters as signs, and as the root's index.
    attempts: Vec<Attempt>,
}

struct Attempt {
    tabulates: bool,
    search: Option<TreeSearch>,
    rounds: Rounds,
}

/// Whether a graph's decomposition is quick to estimate.
pub(super) fn is_small(diagram: &Simplified) -> bool {
    let is_few = |graph: &Dense<BitVec>| log_terms(graph, &graph.vertices(), ALPHA) <= QUICK_TERMS;
    matches!(diagram, Simplified::Dense(graph) if is_few(graph) && graph.tensors().is_empty())
}

/// The first round for so many legs, if decomposition is quick to estimate.
pub(super) fn first_round(legs: usize) -> Prospect {
    Prospect::planning(prices::first_search(legs)).saving(SAVING_IF_SMALL)
}

impl DiagramSearch {
    /// Prices each component without a tree, as far as that is quick. `nanos` is the price of the
    /// whole diagram, or infinite if it has none yet.
    pub fn new(diagram: &Simplified, batch: f64, nanos: f64, request: Request) -> Self {
        let (device, decomposer) = (request.device(), Decomposer::streaming(request.device()));
        let graph = match diagram {
            // Tensors join its components, and only a tree can sum them.
            Simplified::Dense(graph) if diagram.has_tensors() => {
                let whole =
                    ComponentSearch::new(graph.clone(), batch, f64::INFINITY, false, device);
                return Self { components: vec![whole], copy: None };
            }
            Simplified::Dense(graph) => graph,
            Simplified::Sparse(graph) => {
                let (without_tree, n) =
                    (decomposer.cost(diagram, batch).nanos(), graph.vertices().len());
                let is_due = without_tree > request.break_even(first_round(n))
                    && (MIN_VERTICES..=MAX_VERTICES).contains(&n)
                    && memory::fits((n * n) as f64);
                let copy = is_due
                    .then(|| Dense::copy_of(&**graph, &Vec::from_iter(graph.vertices().ones())));
                let whole = copy
                    .clone()
                    .map(|copy| ComponentSearch::new(copy, batch, without_tree, false, device));
                return Self { components: whole.into_iter().collect(), copy };
            }
        };
        let search = |vertices: BitVec| {
            let mut part = graph.extract(&vertices.ones().collect::<Vec<_>>(), BitVec::clone);
            tidy_gadgets(&mut part);
            let awaits_estimate = log_terms(&part, &part.vertices(), ALPHA) > QUICK_TERMS;
            let without_tree = if awaits_estimate {
                let line = best_schedule(&part, batch, f64::INFINITY, true, device);
                line.map_or(f64::INFINITY, |line| line.1.nanos())
            } else if nanos.is_finite() && vertices == graph.vertices() {
                nanos
            } else {
                decomposer.estimate(&Subproblem::new(part.clone(), batch, 1.0)).nanos()
            };
            ComponentSearch::new(part, batch, without_tree, awaits_estimate, device)
        };
        let large = graph.components().filter(|vertices| vertices.len() >= MIN_VERTICES);
        Self { components: large.map(search).collect(), copy: None }
    }

    /// The next round, if one is worth running.
    pub fn prospect(&self, request: Request) -> Option<Prospect> {
        let all = self.components.iter().filter_map(|each| Some(each.next(request)?.1));
        all.min_by(|&a, &b| request.break_even(a).total_cmp(&request.break_even(b)))
    }

    /// The time by the best methods so far.
    pub fn nanos(&self) -> f64 {
        self.components.iter().map(ComponentSearch::nanos).sum()
    }

    /// The time without trees, if that is known, and the cost of the dearest tree, if there is one.
    pub fn costs(&self) -> [Option<SubtreeCost>; 2] {
        let evaluate: f64 = self.components.iter().map(|each| each.without_tree).sum();
        let trees = self.components.iter();
        let trees = trees
            .filter_map(|each| Some(SubtreeCost::tree(&each.tree()?, each.batch, each.device)));
        let without =
            evaluate.is_finite().then(|| SubtreeCost { evaluate, ..SubtreeCost::default() });
        [without, trees.max_by(|a, b| a.nanos().total_cmp(&b.nanos()))]
    }

    /// The best tree for a diagram with tensors.
    pub fn whole_tree(&self) -> Option<TreeContraction> {
        self.components.first()?.tree()
    }

    /// Runs the next round of each component.
    pub fn advance(&mut self, diagram: &Simplified, request: Request) -> Result<(), Error> {
        let drawn = match diagram {
            Simplified::Dense(graph) => graph.hints().map_or(&[][..], |hints| &hints.drawn),
            Simplified::Sparse(_) => &[],
        };
        self.components.iter_mut().try_for_each(|each| each.advance(drawn, request))
    }

    /// Gives the diagram the trees that have won, and says whether there are any.
    pub fn guide(self, diagram: &mut Simplified, request: Request) -> Result<bool, Error> {
        let guides = self.components.into_iter().filter_map(|each| each.guide(request).transpose());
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
    fn new(
        mut graph: Dense<BitVec>,
        batch: f64,
        without_tree: f64,
        awaits_estimate: bool,
        device: Device,
    ) -> Self {
        // A graph with tensors is tidy already, and its factor has been taken.
        if graph.tensors().is_empty() {
            tidy_gadgets(&mut graph);
        }
        let mut masks = Basis::default();
        let _ =
            graph.vertices().ones().any(|v| masks.insert(graph.mask(v)) && masks.rank() > MAX_RANK);
        let others = graph.vertices().len() - graph.tensor_spiders().len();
        let leaves = graph.t_count().max(others / 2) + graph.tensors().len();
        let attempt = |tabulates, least| Attempt {
            tabulates,
            search: None,
            rounds: Rounds::new(leaves, least),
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
            is_small: log_terms(&graph, &graph.vertices(), ALPHA) <= QUICK_TERMS,
            graph,
            batch,
            device,
            without_tree,
            awaits_estimate,
            attempts: table.into_iter().chain(signs).collect(),
        }
    }

    fn tree(&self) -> Option<TreeContraction> {
        self.attempts
            .iter()
            .min_by(|a, b| a.rounds.best.total_cmp(&b.rounds.best))?
            .search
            .as_ref()?
            .tree()
    }

    fn nanos(&self) -> f64 {
        self.attempts.iter().map(|attempt| attempt.rounds.best).fold(self.without_tree, f64::min)
    }

    /// The attempt whose round is next, or none for the estimate, if any of those is worth running.
    fn next(&self, request: Request) -> Option<(Option<usize>, Prospect)> {
        let round = |(at, Attempt { rounds, search, .. }): (usize, &Attempt)| {
            let mut prospect = rounds.prospect()?;
            if search.is_none() && !self.awaits_estimate {
                prospect.saving = SAVING_IF_SMALL;
            } else if self.is_small && rounds.best > self.without_tree {
                prospect.saving =
                    prospect.saving.min(SAVING_IF_SMALL * self.without_tree / rounds.best);
            }
            Some((Some(at), prospect))
        };
        let estimate = Prospect::planning(prices::LARGE_ESTIMATE).saving(SAVING_OF_ESTIMATE);
        let steps = self.attempts.iter().enumerate().filter_map(round);
        let steps = steps.chain(self.awaits_estimate.then_some((None, estimate)));
        let due = steps.filter(|step| request.break_even(step.1) < self.nanos());
        due.min_by(|a, b| request.break_even(a.1).total_cmp(&request.break_even(b.1)))
    }

    fn advance(&mut self, drawn: &[[u32; 2]], request: Request) -> Result<(), Error> {
        let Some((attempt, _)) = self.next(request) else { return Ok(()) };
        let Some(attempt) = attempt.map(|at| &mut self.attempts[at]) else {
            let whole = Subproblem::new(self.graph.clone(), self.batch, 1.0);
            let decomposed = Decomposer::streaming(self.device).estimate(&whole);
            self.without_tree = self.without_tree.min(decomposed.nanos());
            self.awaits_estimate = false;
            return Ok(());
        };
        let new = || TreeSearch::new(self.graph.clone(), drawn, attempt.tabulates, self.batch);
        let search = attempt.search.get_or_insert_with(new);
        search.improve(attempt.rounds.effort, prices::join, request.context)?;
        let cost = search.tree().map(|tree| SubtreeCost::tree(&tree, self.batch, self.device));
        let fits = cost.is_some_and(|cost| cost.fits(self.device));
        attempt.rounds.record(cost.map_or(f64::INFINITY, |cost| cost.nanos()), fits, request);
        Ok(())
    }

    /// The best tree, sliced to fit in memory, if it is the best method even so.
    fn guide(self, request: Request) -> Result<Option<Guide>, Error> {
        let best = self.attempts.into_iter().min_by(|a, b| a.rounds.best.total_cmp(&b.rounds.best));
        let Some(Attempt { search: Some(search), rounds, .. }) =
            best.filter(|attempt| attempt.rounds.best < self.without_tree)
        else {
            return Ok(None);
        };
        let fits = |tree: &TreeContraction| {
            tree.max_rank() <= MAX_RANK
                && SubtreeCost::tree(tree, self.batch, self.device).fits(self.device)
        };
        let wins = |tree: &TreeContraction, slices: usize| {
            let nanos =
                (slices as f64).exp2() * SubtreeCost::tree(tree, self.batch, self.device).nanos();
            nanos < self.without_tree.min(HOPELESS)
        };
        let is_enough = |tree: &TreeContraction, slices| fits(tree) || !wins(tree, slices);
        let sliced = search.sliced(
            Vec::new(),
            is_enough,
            rounds.effort / 16.0,
            prices::join,
            request.context,
        )?;
        let is_kept = |(guide, tree): &(Guide, _)| fits(tree) && wins(tree, guide.slices.len());
        Ok(sliced.filter(is_kept).map(|found| found.0))
    }
}

/// Finds the trees of a diagram whose scalar will be kept.
pub fn guide_reduction(
    diagram: &mut Simplified,
    batch: f64,
    request: Request,
) -> Result<(), Error> {
    let few = (KEPT_SHARE * batch).max(1.0);
    if is_small(diagram)
        && Decomposer::streaming(request.device()).cost(diagram, few).nanos()
            < request.break_even(first_round(diagram.t_count()))
    {
        return Ok(());
    }
    let mut search = DiagramSearch::new(diagram, batch, f64::INFINITY, request);
    while search.prospect(request).is_some_and(|next| {
        request.break_even(next) < (KEPT_SHARE * search.nanos()).max(KEPT_NANOS)
    }) {
        search.advance(diagram, request)?;
    }
    search.guide(diagram, request).map(drop)
}

/// Slices a guided graph further, so that each tree has about `count` terms to share out, as long as
/// that adds less than half to its time.
pub fn slice_for_workers(
    graph: &mut Dense<BitVec>,
    count: usize,
    batch: f64,
    request: Request,
) -> Result<(), Error> {
    let mut guides = Vec::new();
    for part in graph.guided_parts() {
        let [guide] = part.guides() else { continue };
        let mut search = TreeSearch::resuming(part.clone(), guide, batch);
        let nanos = |tree: &TreeContraction, slices: usize| {
            (slices as f64).exp2() * SubtreeCost::tree(tree, batch, request.device()).nanos()
        };
        let whole = search.tree().map_or(0.0, |tree| nanos(&tree, guide.slices.len()));
        let mut best = guide.clone();
        while best.slices.len() < count.ilog2() as usize {
            let (wanted, effort) = (best.slices.len() + 1, (whole / 200.0).min(1e9));
            let is_enough = |_: &_, slices| slices >= wanted;
            match search.sliced(
                best.slices.clone(),
                is_enough,
                effort,
                prices::join,
                request.context,
            )? {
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
