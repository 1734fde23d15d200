//! Simplifying a diagram while it is being drawn.

use smallvec::SmallVec;

use super::parts::simplify_parts;
use super::simplify;
use crate::bits::{BitVec, Bits, Parity};
use crate::context::{Monitor, memory};
use crate::diagram::{Canvas, Dense, Graph, Hints, Script, Sparse};
use crate::error::Error;
use crate::lower::Tensor;
use crate::phase::Phase;

/// Past this many spiders, a bit matrix takes too much memory.
pub(super) const MAX_SPIDERS: usize = 1 << 15;
/// Past this many non-Clifford spiders, each further gate costs too much in a graph that is dense.
pub(super) const MAX_DENSE_T_COUNT: usize = 1500;
/// The mean degree from which a graph counts as dense.
const DENSE_DEGREE: usize = 64;
/// On at most this many wires, contracting a spider then costs less than simplifying it.
const NARROW: usize = 14;
/// A search for a tree could not afford to start from more edges than this.
const MAX_DRAWN: usize = 1 << 17;
/// With more than this many for each spider that is left, they show the Clifford gates and no more.
const DRAWN_EACH: usize = 64;

/// A [`Canvas`] that simplifies as it goes, so only about one spider per qubit and T gate is alive.
pub(super) struct StreamingSimplifier<'a> {
    graph: Dense<BitVec>,
    open: BitVec,
    /// The latest label. Contraction follows the order of labels, in which a circuit's cut-rank is at
    /// most its number of qubits.
    clock: u32,
    /// The edges so far, by label, unless they are too many.
    drawn: Option<Vec<[u32; 2]>>,
    /// How many more spiders may close before the next simplification.
    until_tidy: usize,
    is_narrow: bool,
    is_full: bool,
    monitor: &'a Monitor,
}

/// A diagram after simplification.
#[derive(Clone, Debug)]
pub enum Simplified {
    /// No rule applies.
    Dense(Dense<BitVec>),
    /// The diagram is too large for a bit matrix, so only its parts are simplified, as far as
    /// that keeps it sparse.
    Sparse(Box<Sparse>),
}

impl Simplified {
    /// Simplifies the diagram of a script, without ever holding all of it if that can be helped.
    pub(crate) fn from_script(script: &Script, monitor: &Monitor) -> Result<Self, Error> {
        let mut simplifier = StreamingSimplifier::new(monitor);
        simplifier.is_narrow = script.inputs.len() <= NARROW;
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
        simplifier.take(graph, &Vec::from_iter(graph.vertices().ones()), |_| true);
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

/// Some `vertices` of a graph simplified, and labelled from 1 in order, or `None` if that is too much.
/// Those that are not inside stay, and have only what the others give them.
pub(super) fn simplified_part(
    graph: &Sparse,
    vertices: &[usize],
    is_inside: impl Fn(usize) -> bool,
    monitor: &Monitor,
) -> Option<Dense<BitVec>> {
    let mut simplifier = StreamingSimplifier::new(monitor);
    simplifier.take(graph, vertices, is_inside);
    (!simplifier.is_full).then(|| {
        simplifier.tidy();
        simplifier.graph
    })
}

impl<'a> StreamingSimplifier<'a> {
    /// Fewer spiders than this are not worth a pass over the whole graph.
    const MIN_BETWEEN_PASSES: usize = 24;

    fn new(monitor: &'a Monitor) -> Self {
        let (graph, open, drawn) = (Dense::default(), BitVec::default(), Some(Vec::new()));
        let until_tidy = Self::MIN_BETWEEN_PASSES;
        Self { graph, open, drawn, clock: 0, until_tidy, is_narrow: false, is_full: false, monitor }
    }

    /// Takes these `vertices` in order, with every edge of those inside. The others stay open.
    fn take(&mut self, graph: &Sparse, vertices: &[usize], is_inside: impl Fn(usize) -> bool) {
        // For each vertex so far: its copy, and how many of its edges are still to come.
        let mut copies: Vec<(usize, usize)> = Vec::with_capacity(vertices.len());
        for (at, &v) in vertices.iter().enumerate() {
            if self.is_full {
                break;
            }
            let (copy, neighbours) = (self.open(graph.qubit(v)), graph.neighbours(v));
            copies.push((copy, if is_inside(v) { neighbours.above(v).len() } else { usize::MAX }));
            if is_inside(v) {
                self.graph.add_phase(copy, graph.phase(v));
                self.graph.add_mask(copy, &graph.mask(v).convert());
            }
            let earlier = neighbours.ones().take_while(|&w| w < v);
            let earlier = earlier.filter(|&w| is_inside(v) || is_inside(w));
            let earlier: SmallVec<[usize; 8]> =
                earlier.map(|w| vertices.partition_point(|&u| u < w)).collect();
            for &other in &earlier {
                self.link(copies[other].0, copy);
                copies[other].1 -= 1;
            }
            for other in earlier.into_iter().chain([at]).filter(|&other| copies[other].1 == 0) {
                self.close(copies[other].0);
            }
        }
    }

    /// The diagram of a script with its tensors' spiders, which are given by their labels, or `None`
    /// if it is too large. Unless it `simplifies`, no rule is applied.
    pub(super) fn summing(
        script: &Script,
        tensors: &[Tensor],
        simplifies: bool,
        monitor: &'a Monitor,
    ) -> Option<(Dense<BitVec>, Vec<Vec<u32>>)> {
        let mut canvas = Self::new(monitor);
        if !simplifies {
            canvas.until_tidy = usize::MAX;
        }
        let spiders = script.draw_summing(tensors, &mut canvas);
        if canvas.is_full {
            return None;
        }
        if simplifies {
            simplify(&mut canvas.graph, &canvas.open);
        }
        let labels = |own: &Vec<usize>| own.iter().map(|&v| canvas.graph.label(v)).collect();
        let labels = spiders.iter().map(labels).collect();
        Some((canvas.into_graph(), labels))
    }

    /// The result, or if the simplifier gave up, a sparse one made from the `whole` diagram.
    fn finish(mut self, whole: impl FnOnce() -> Sparse) -> Result<Simplified, Error> {
        self.monitor.check()?;
        if self.is_full {
            let mut graph = whole();
            simplify_parts(&mut graph, self.monitor);
            self.monitor.check()?;
            return Ok(Simplified::Sparse(Box::new(graph)));
        }
        simplify(&mut self.graph, &self.open);
        Ok(Simplified::Dense(self.into_graph()))
    }

    /// The spiders that are left, in the order in which they were drawn.
    fn into_graph(mut self) -> Dense<BitVec> {
        let alive =
            if self.graph.factor().is_zero { BitVec::default() } else { self.graph.vertices() };
        let mut order: Vec<usize> = alive.ones().collect();
        order.sort_unstable_by_key(|&v| self.graph.label(v));
        let mut graph = self.graph.extract(&order, BitVec::clone);
        *graph.factor_mut() = self.graph.take_factor();
        if let Some(drawn) = self.drawn.filter(|drawn| drawn.len() <= DRAWN_EACH * order.len()) {
            graph.set_hints(Hints { drawn, ..Hints::default() });
        }
        graph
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
        self.until_tidy = Self::MIN_BETWEEN_PASSES.max(count / 2);
        self.is_full |= self.monitor.check().is_err()
            || self.graph.t_count() > MAX_DENSE_T_COUNT
                && (self.is_narrow
                    || vertices.ones().map(|v| self.graph.degree(v)).sum::<usize>()
                        > DENSE_DEGREE * count);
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
        self.clock = self.clock.saturating_add(1);
        self.graph.set_label(v, self.clock);
        // A row of bits may have twice the room that it needs, and simplifying copies some.
        self.is_full |=
            v >= MAX_SPIDERS || v.is_multiple_of(1024) && !memory::fits((v * v / 2) as f64);
        v
    }

    fn link(&mut self, u: usize, v: usize) {
        self.graph.toggle_edge(u, v);
        self.drawn.take_if(|drawn| drawn.len() == MAX_DRAWN);
        if let Some(drawn) = &mut self.drawn {
            drawn.push([u, v].map(|end| self.graph.label(end)));
        }
    }

    fn close(&mut self, v: usize) {
        self.open.toggle(v);
        self.until_tidy = self.until_tidy.saturating_sub(1);
        if self.until_tidy == 0 && !self.is_full {
            self.tidy();
        }
    }

    fn is_full(&self) -> bool {
        self.is_full
    }
}
