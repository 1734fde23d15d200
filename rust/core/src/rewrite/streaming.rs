//! Simplifying a diagram while it is being drawn.

use super::local::simplify_locally;
use super::simplify;
use crate::bits::{BitVec, Bits, Parity};
use crate::context::{Monitor, memory};
use crate::diagram::{Canvas, Dense, Graph, Script, Sparse};
use crate::error::Error;
use crate::phase::Phase;

/// Past this many spiders, a bit matrix takes too much memory.
const MAX_SPIDERS: usize = 1 << 15;
/// Past this many non-Clifford spiders, each further gate costs too much in a graph that is dense.
const MAX_DENSE_T_COUNT: usize = 1500;
/// The mean degree from which a graph counts as dense.
const DENSE_DEGREE: usize = 64;

/// A [`Canvas`] that simplifies as it goes, so only about one spider per qubit and T gate is alive.
struct StreamingSimplifier<'a> {
    graph: Dense<BitVec>,
    open: BitVec,
    /// When each vertex was added. Contraction follows this order, in which a circuit's cut-rank is
    /// at most its number of qubits.
    births: Vec<u64>,
    clock: u64,
    /// How many more spiders may close before the next simplification.
    patience: usize,
    is_full: bool,
    monitor: &'a Monitor,
}

/// A diagram after simplification.
#[derive(Clone, Debug)]
pub enum Simplified {
    /// No rule applies.
    Dense(Dense<BitVec>),
    /// The diagram is too large for a bit matrix, so only the rules that keep it sparse were used.
    Sparse(Box<Sparse>),
}

impl Simplified {
    /// Simplifies the diagram of a script, without ever holding all of it if that can be helped.
    pub(crate) fn from_script(script: &Script, monitor: &Monitor) -> Result<Self, Error> {
        let mut simplifier = StreamingSimplifier::new(monitor);
        script.draw(&mut simplifier);
        simplifier.finish(|| {
            let mut graph = Sparse::default();
            script.draw(&mut graph);
            graph
        })
    }

    /// Simplifies a graph-like diagram, taking its spiders in order.
    pub fn from_graph(graph: &Sparse, monitor: &Monitor) -> Result<Self, Error> {
        let mut simplifier = StreamingSimplifier::new(monitor);
        simplifier.graph.factor_mut().mul(graph.factor());
        let vertices = graph.vertices();
        // For each vertex: its copy, and how many of its edges are still to come.
        let mut copies = vec![(0, 0); vertices.last().map_or(0, |last| last + 1)];
        for v in vertices.ones() {
            if simplifier.is_full {
                break;
            }
            let (copy, neighbours) = (simplifier.open(graph.qubit(v)), graph.neighbours(v));
            simplifier.graph.add_phase(copy, graph.phase(v));
            simplifier.graph.add_mask(copy, &graph.mask(v).convert());
            copies[v] = (copy, neighbours.above(v).len());
            for w in neighbours.ones().take_while(|&w| w < v) {
                simplifier.graph.toggle_edge(copies[w].0, copy);
                copies[w].1 -= 1;
            }
            for w in neighbours.ones().take_while(|&w| w < v).chain([v]) {
                if copies[w].1 == 0 {
                    simplifier.close(copies[w].0);
                }
            }
        }
        simplifier.finish(|| graph.clone())
    }

    /// The parities that must be zero for the diagram not to be. No mask depends on the last
    /// parameter of any of them, and neither does a later one of them.
    pub fn guards(&self) -> Vec<Parity<BitVec>> {
        match self {
            Self::Dense(graph) => graph.factor().guards().collect(),
            Self::Sparse(_) => Vec::new(),
        }
    }

    /// The number of spiders whose phase is no multiple of π/2.
    pub fn t_count(&self) -> usize {
        match self {
            Self::Dense(graph) => graph.t_count(),
            Self::Sparse(graph) => graph.t_count(),
        }
    }
}

impl<'a> StreamingSimplifier<'a> {
    /// Fewer spiders than this are not worth a pass over the whole graph.
    const MIN_PATIENCE: usize = 24;

    fn new(monitor: &'a Monitor) -> Self {
        let (graph, open, births) = Default::default();
        let patience = Self::MIN_PATIENCE;
        Self { graph, open, births, clock: 0, patience, is_full: false, monitor }
    }

    /// The result, or if the simplifier gave up, a sparse one made from the `whole` diagram.
    fn finish(mut self, whole: impl FnOnce() -> Sparse) -> Result<Simplified, Error> {
        self.monitor.check()?;
        if self.is_full {
            let mut graph = whole();
            simplify_locally(&mut graph);
            return Ok(Simplified::Sparse(Box::new(graph)));
        }
        simplify(&mut self.graph, &self.open);
        let alive =
            if self.graph.factor().is_zero { BitVec::default() } else { self.graph.vertices() };
        let mut order: Vec<usize> = alive.ones().collect();
        order.sort_unstable_by_key(|&v| self.births[v]);
        let mut graph = self.graph.extract(&order, BitVec::clone);
        *graph.factor_mut() = self.graph.take_factor();
        Ok(Simplified::Dense(graph))
    }

    fn tidy(&mut self) {
        if self.graph.factor().is_zero {
            // Nothing that comes later matters, and the simplifier stops at a zero.
            self.graph
                .vertices()
                .minus(&self.open)
                .ones()
                .for_each(|v| self.graph.remove_vertex(v));
        }
        simplify(&mut self.graph, &self.open);
        let vertices = self.graph.vertices();
        let count = vertices.len();
        self.patience = Self::MIN_PATIENCE.max(count / 2);
        self.is_full |= self.monitor.check().is_err()
            || self.graph.t_count() > MAX_DENSE_T_COUNT
                && vertices.ones().map(|v| self.graph.degree(v)).sum::<usize>()
                    > DENSE_DEGREE * count;
    }
}

impl Canvas for StreamingSimplifier<'_> {
    type Graph = Dense<BitVec>;

    fn graph(&mut self) -> &mut Dense<BitVec> {
        &mut self.graph
    }

    fn open(&mut self, qubit: usize) -> usize {
        let v = self.graph.add_vertex(Phase::ZERO);
        self.graph.set_qubit(v, qubit);
        self.open.toggle(v);
        self.births.resize(self.births.len().max(v + 1), 0);
        self.births[v] = self.clock;
        self.clock += 1;
        // A row of bits may have twice the room that it needs, and simplifying copies some.
        self.is_full |= v >= MAX_SPIDERS || v % 1024 == 0 && !memory::fits((v * v / 2) as f64);
        v
    }

    fn close(&mut self, v: usize) {
        self.open.toggle(v);
        self.patience = self.patience.saturating_sub(1);
        if self.patience == 0 && !self.is_full {
            self.tidy();
        }
    }

    fn is_full(&self) -> bool {
        self.is_full
    }
}
