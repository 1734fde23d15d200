//! A graph as quizx's adjacency lists.

use quizx::graph::{EType, GraphLike, VType};
use quizx::vec_graph;

use super::{Factor, Graph};
use crate::bits::{Bits, SparseBits};
use crate::phase::Phase;

/// A [`Graph`] whose size follows its edges, for diagrams as long as their circuits.
///
/// quizx stores the spiders, phases, parities and edges. The scalar is ours, since quizx's knows
/// no guards and rounds. Only a [`Diagram`](super::Diagram) may hold X spiders or plain edges in
/// here, and it removes them before any rule looks.
#[derive(Clone, Debug, Default)]
pub struct Sparse {
    pub(crate) quizx: vec_graph::Graph,
    factor: Factor<SparseBits>,
}

impl Sparse {
    /// A copy of `graph`, with the vertices renumbered in order.
    pub fn copy_of<G: Graph>(graph: &G) -> Self {
        let mut copy = Self::default();
        let vertices: Vec<usize> = graph.vertices().ones().collect();
        for (at, &v) in vertices.iter().enumerate() {
            copy.add_vertex(graph.phase(v));
            copy.set_qubit(at, graph.qubit(v));
            copy.add_mask(at, &graph.mask(v).convert());
            for w in graph.neighbours(v).ones().take_while(|&w| w < v) {
                let earlier = vertices.partition_point(|&u| u < w);
                copy.quizx.add_edge_with_type(earlier, at, EType::H);
            }
        }
        copy.factor.mul(graph.factor());
        copy
    }

    /// The connected sets among the vertices that are `wanted`, each in order.
    pub(crate) fn regions(&self, wanted: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
        let (mut is_seen, mut regions) = (vec![false; self.quizx.vindex()], Vec::new());
        let mut is_new = |v: usize| wanted(v) && !std::mem::replace(&mut is_seen[v], true);
        for start in self.quizx.vertices() {
            let (mut region, mut done) = (Vec::from_iter(is_new(start).then_some(start)), 0);
            while let Some(&v) = region.get(done) {
                region.extend(self.quizx.neighbors(v).filter(|&w| is_new(w)));
                done += 1;
            }
            region.sort_unstable();
            regions.extend(Some(region).filter(|region| !region.is_empty()));
        }
        regions
    }

    /// Whether `v` is a vertex.
    pub fn contains(&self, v: usize) -> bool {
        self.quizx.contains_vertex(v)
    }

    /// Whether two vertices share an edge.
    pub fn connected(&self, u: usize, v: usize) -> bool {
        // quizx searches the list of the first.
        let (few, many) = if self.degree(u) < self.degree(v) { (u, v) } else { (v, u) };
        self.quizx.connected(few, many)
    }
}

impl Graph for Sparse {
    type Bits = SparseBits;

    fn vertices(&self) -> SparseBits {
        Bits::of(self.quizx.vertices())
    }

    fn neighbours(&self, v: usize) -> SparseBits {
        Bits::of(self.quizx.neighbors(v))
    }

    fn degree(&self, v: usize) -> usize {
        self.quizx.degree(v)
    }

    fn phase(&self, v: usize) -> Phase {
        self.quizx.phase(v).into()
    }

    fn mask(&self, v: usize) -> SparseBits {
        Bits::of(self.quizx.vertex_data(v).vars.iter().map(|param| param as usize))
    }

    fn qubit(&self, v: usize) -> usize {
        self.quizx.qubit(v) as usize
    }

    fn factor(&self) -> &Factor<SparseBits> {
        &self.factor
    }

    fn factor_mut(&mut self) -> &mut Factor<SparseBits> {
        &mut self.factor
    }

    fn add_vertex(&mut self, phase: Phase) -> usize {
        self.quizx.add_vertex_with_phase(VType::Z, phase)
    }

    fn remove_vertex(&mut self, v: usize) {
        self.quizx.remove_vertex(v);
    }

    fn add_phase(&mut self, v: usize, phase: Phase) {
        if phase != Phase::ZERO {
            self.quizx.set_phase(v, self.phase(v) + phase);
        }
    }

    fn add_mask(&mut self, v: usize, mask: &SparseBits) {
        if !mask.is_empty() {
            let params: Vec<u32> = mask.ones().map(|param| param as u32).collect();
            self.quizx.add_to_vars(v, &params.into());
        }
    }

    fn set_qubit(&mut self, v: usize, qubit: usize) {
        self.quizx.set_qubit(v, qubit as f64);
    }

    fn toggle_edge(&mut self, u: usize, v: usize) {
        if self.connected(u, v) {
            self.quizx.remove_edge(u, v);
        } else {
            self.quizx.add_edge_with_type(u, v, EType::H);
        }
    }
}
