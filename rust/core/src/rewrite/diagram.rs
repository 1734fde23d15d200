//! The rules that only a user's [`Diagram`] needs: those that make it graph-like, and the scalar
//! rules.

use std::borrow::Cow;

use quizx::graph::{EType, GraphLike, VType};

use super::{Simplified, rules};
use crate::bits::{Bits, Partition};
use crate::context::Monitor;
use crate::diagram::{Diagram, Graph, Loose, Sparse};
use crate::error::Error;

impl Diagram {
    /// A smaller diagram with the same value. Its spiders are numbered afresh.
    pub fn simplify(&self, monitor: &Monitor) -> Result<Self, Error> {
        let mut graph = match self.simplified(monitor)? {
            Simplified::Dense(graph) => Sparse::copy_of(&graph),
            Simplified::Sparse(graph) => Sparse::copy_of(&*graph),
        };
        let (loose, inexact_gate) = (remove_scalars(&mut graph), self.inexact_gate.clone());
        Ok(Self { graph, loose, num_params: self.num_params, inexact_gate, on_wires: false })
    }

    /// The whole diagram, simplified, as the decomposition takes it.
    pub fn simplified(&self, monitor: &Monitor) -> Result<Simplified, Error> {
        let mut graph = Cow::Borrowed(&self.graph);
        for loose in &self.loose {
            graph.to_mut().add_loose(loose);
        }
        for v in self.graph.quizx.vertices() {
            if graph.quizx.vertex_type(v) == VType::X {
                change_colour(graph.to_mut(), v);
            }
        }
        if graph.quizx.edges().any(|(_, _, kind)| kind == EType::N) {
            fuse_plain_edges(graph.to_mut());
        }
        Simplified::from_graph(&graph, monitor)
    }
}

/// Colour change: an X spider is a Z spider with a Hadamard gate on each leg.
fn change_colour(graph: &mut Sparse, v: usize) {
    graph.quizx.set_vertex_type(v, VType::Z);
    for (w, kind) in graph.quizx.incident_edge_vec(v) {
        graph.quizx.toggle_edge_type(v, w);
        graph.factor_mut().sqrt2 += if kind == EType::H { 1 } else { -1 };
    }
}

/// Fuses Z spiders along every plain edge, each into the oldest that it is joined to.
fn fuse_plain_edges(graph: &mut Sparse) {
    let plain: Vec<_> = graph.quizx.edges().filter(|edge| edge.2 == EType::N).collect();
    plain.iter().for_each(|&(u, v, _)| graph.quizx.remove_edge(u, v));
    let mut fused = Partition::new(graph.quizx.vindex());
    for (kept, gone) in plain.into_iter().filter_map(|(u, v, _)| fused.join(u, v)) {
        rules::fuse(graph, kept, gone);
    }
}

/// The scalar rules: a spider alone is a node subterm, and two alone are a phase pair.
fn remove_scalars(graph: &mut Sparse) -> Vec<Loose> {
    let mut loose = Vec::new();
    for v in graph.vertices().ones() {
        if !graph.contains(v) {
            continue;
        }
        match (graph.degree(v), graph.leaf(v)) {
            (0, _) => loose.push(Loose::Node(graph.spider(v))),
            (1, Some(w)) => {
                loose.push(Loose::Pair(graph.spider(v), graph.spider(w)));
                graph.remove_vertex(w);
            }
            _ => continue,
        }
        graph.remove_vertex(v);
    }
    loose
}
