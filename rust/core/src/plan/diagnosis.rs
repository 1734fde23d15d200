//! How a diagram is evaluated, what came second, and what would make it cheaper.

use super::choice::RunnerUp;
use super::estimate::size;
use super::knuth::best_schedule;
use super::refusal::LARGEST_MACHINE;
use super::{Cost, Decomposer, Reduction, SubtreeCost};
use crate::bits::Bits;
use crate::context::Device;
use crate::diagram::Graph;
use crate::phase::Phase;
use crate::rewrite::Simplified;

const FEWER_LAYERS: &str =
    "use fewer layers or qubits, since each unit of cut-rank doubles the time and memory";

impl Reduction {
    /// Says how the diagram is evaluated. If `in_full`, the other way is priced too.
    pub(super) fn diagnosis(&self, in_full: bool) -> Diagnosis {
        let (method, rank) = match (self.cost.terms > 1.0, self.cost.rank) {
            (false, rank) if self.cost.has_tree => ("contraction along a tree", rank),
            (true, rank) if self.cost.has_tree => ("contraction along a tree, in slices", rank),
            (false, None) if self.diagram().t_count() == 0 => ("Clifford rewriting alone", None),
            (false, None) => ("small tables", None),
            (false, rank) => ("contraction", rank),
            (true, None) => ("decomposition", None),
            (true, rank) => ("decomposition into contractions", rank),
        };
        let cut_rank =
            rank.filter(|_| self.cost.terms <= 1.0 || self.cost.has_tree).map(usize::from);
        let mut found = Diagnosis { method, cut_rank, runner_up: None, advice: None };
        let second = |method, cost: SubtreeCost| {
            let bound = Some(Cost { nanos: cost.nanos(), ..cost.of_keeping() });
            let bound =
                bound.map(|all| if cost.terms > 1.0 { Cost::of_nanos(all.nanos) } else { all });
            Some(RunnerUp { method, bound, is_complete: true })
        };
        if in_full && self.cost.has_tree {
            found.runner_up =
                self.runner_up.and_then(|cost| second("a line or a decomposition", cost));
            found.advice = Some(FEWER_LAYERS.into());
        } else if in_full && self.cost.terms > 1.0 {
            let (best, angles) = match self.diagram() {
                Simplified::Dense(graph) => whole_contraction(graph, self.batch, self.device),
                Simplified::Sparse(graph) => whole_contraction(&**graph, self.batch, self.device),
            };
            let best = best
                .into_iter()
                .chain(self.runner_up)
                .min_by(|a, b| a.nanos().total_cmp(&b.nanos()));
            found.cut_rank = best.and_then(|cost| cost.rank).map(usize::from);
            found.runner_up = best.and_then(|cost| second("contraction", cost));
            let faster = best.filter(|cost| cost.nanos() < self.nanos());
            let bytes = faster.map_or(f64::INFINITY, |cost| cost.of_keeping().bytes());
            found.advice = Some(match angles {
                _ if bytes < LARGEST_MACHINE => format!(
                    "give it {} of memory, for a contraction; or {FEWER_LAYERS}",
                    size(bytes)
                ),
                _ if faster.is_some() => FEWER_LAYERS.into(),
                0 => "use fewer T gates, since every five of them take four times as long".into(),
                _ => format!(
                    "use fewer rotations, since each of the {angles} that are no multiple of π/4 \
                     can double the time"
                ),
            });
        } else if in_full && rank.is_some() {
            let sums = Decomposer { contracts: false, ..Decomposer::streaming(self.device) };
            found.runner_up = second("decomposition", sums.cost(self.diagram(), self.batch));
            found.advice = Some(FEWER_LAYERS.into());
        }
        found
    }
}

/// How a diagram is evaluated, and why.
pub(super) struct Diagnosis {
    pub method: &'static str,
    pub cut_rank: Option<usize>,
    pub runner_up: Option<RunnerUp>,
    pub advice: Option<String>,
}

/// The cost of contracting all of a graph in any amount of memory, and how many of its angles are
/// no multiple of π/4.
fn whole_contraction(
    graph: &impl Graph,
    batch: f64,
    device: Device,
) -> (Option<SubtreeCost>, usize) {
    let angles = graph.vertices_where(|phase: Phase| phase.as_eighths().is_none()).len();
    (best_schedule(graph, batch, 0.0, false, device).map(|best| best.1), angles)
}
