//! A graph as contraction sees it.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::bits::{BitVec, Bits};
use crate::diagram::{AttachedTensor, Dense, Graph};
use crate::phase::Phase;

/// A graph in which each phase gadget is a single vertex, numbered in the order of contraction.
#[derive(Clone, Debug)]
pub struct Network<B> {
    pub legs: Vec<Leg<B>>,
    /// If it has tensors: the vertices of each leaf of a tree, and their tensor if they have one.
    /// Otherwise each vertex is a leaf.
    groups: Vec<(Range<usize>, Option<AttachedTensor>)>,
}

/// A spider, or a hub with its leaf summed out.
#[derive(Clone, Debug)]
pub struct Leg<B> {
    /// The vertex of the graph that has the phase.
    pub vertex: usize,
    pub phase: Phase,
    pub is_gadget: bool,
    pub neighbours: B,
    pub mask: B,
}

impl<B: Bits> Network<B> {
    pub fn of_legs(legs: Vec<Leg<B>>) -> Self {
        Self { legs, groups: Vec::new() }
    }

    /// The network of `graph` without its factor. A gadget takes the place of its leaf, so that a
    /// circuit's rotations stay in order of time.
    pub fn in_time_order(graph: &impl Graph<Bits = B>) -> Self {
        Self::new(graph, &B::default(), |hub, leaf| 2 * leaf.unwrap_or(hub))
    }

    /// The same qubit by qubit, in which the cut-rank is at most the number of gates that join the
    /// qubits on either side, plus the depth. This suits a shallow circuit on a line.
    pub fn in_qubit_order(graph: &impl Graph<Bits = B>) -> Self {
        Self::new(graph, &B::default(), |hub, leaf| graph.qubit(leaf.unwrap_or(hub)))
    }

    /// The same with each gadget straight after the last spider that it acts on, where it costs no
    /// index bit unless it has a mask.
    pub fn with_gadgets_last<G: Graph<Bits = B>>(graph: &G) -> Self {
        Self::new(graph, &B::default(), |v, leaf| match leaf {
            Some(leaf) => 2 * graph.neighbours(v).toggled(leaf).last().unwrap_or(v) + 1,
            None => 2 * v,
        })
    }

    /// The `indices` of tensors are neither hubs nor leaves.
    fn new(
        graph: &impl Graph<Bits = B>,
        indices: &B,
        place: impl Fn(usize, Option<usize>) -> usize,
    ) -> Self {
        let vertices = graph.vertices();
        let is_leaf = |v| {
            graph.degree(v) == 1
                && graph.mask(v).is_empty()
                && graph.phase(v) != Phase::ZERO
                && !indices.contains(v)
        };
        let mut order = Vec::with_capacity(vertices.len());
        for v in vertices.ones() {
            let is_hub = graph.phase(v) == Phase::ZERO && !indices.contains(v);
            let leaf = is_hub.then(|| graph.neighbours(v).ones().find(|&w| is_leaf(w))).flatten();
            order.push((place(v, leaf), v, leaf));
        }
        let leaves = B::of(order.iter().filter_map(|entry| entry.2));
        order.retain(|entry| !leaves.contains(entry.1));
        order.sort_unstable();

        let mut position = vec![0; vertices.last().map_or(0, |last| last + 1)];
        order.iter().enumerate().for_each(|(at, entry)| position[entry.1] = at);
        let leg = |&(_, v, leaf): &(usize, usize, Option<usize>)| Leg {
            vertex: leaf.unwrap_or(v),
            phase: graph.phase(leaf.unwrap_or(v)),
            is_gadget: leaf.is_some(),
            neighbours: B::of(
                graph.neighbours(v).ones().filter(|&w| Some(w) != leaf).map(|w| position[w]),
            ),
            mask: graph.mask(v),
        };
        Self::of_legs(order.iter().map(leg).collect())
    }

    /// The number of its vertices.
    pub fn len(&self) -> usize {
        self.legs.len()
    }

    /// The number of leaves that a tree over it has.
    pub fn num_leaves(&self) -> usize {
        if self.groups.is_empty() { self.len() } else { self.groups.len() }
    }

    /// The vertices of a leaf.
    pub fn vertices_of(&self, leaf: usize) -> Range<usize> {
        self.groups.get(leaf).map_or(leaf..leaf + 1, |group| group.0.clone())
    }

    /// The tensor whose indices are the vertices of a leaf.
    pub fn tensor(&self, leaf: usize) -> Option<&AttachedTensor> {
        self.groups.get(leaf)?.1.as_ref()
    }

    /// The graph that it stands for.
    pub fn to_graph(&self, image: impl Fn(&B) -> B) -> Dense<B> {
        let mut graph = Dense::default();
        for (v, leg) in self.legs.iter().enumerate() {
            graph.add_vertex(leg.phase.times(!leg.is_gadget));
            graph.add_mask(v, &image(&leg.mask));
            leg.neighbours.ones().take_while(|&w| w < v).for_each(|w| graph.toggle_edge(v, w));
        }
        for (hub, leg) in self.legs.iter().enumerate().filter(|(_, leg)| leg.is_gadget) {
            let leaf = graph.add_vertex(leg.phase);
            graph.toggle_edge(hub, leaf);
        }
        graph
    }

    /// The same network backwards, which suits parameters at a circuit's inputs.
    pub fn reversed(&self) -> Self {
        self.reordered(&(0..self.legs.len()).rev().collect::<Vec<_>>())
    }

    /// The same network with `order[j]` as its vertex `j`.
    pub(super) fn reordered(&self, order: &[usize]) -> Self {
        let mut position = vec![0; order.len()];
        order.iter().enumerate().for_each(|(at, &v)| position[v] = at);
        let renumbered = |leg: &Leg<B>| Leg {
            neighbours: B::of(leg.neighbours.ones().map(|w| position[w])),
            mask: leg.mask.clone(),
            ..*leg
        };
        Self::of_legs(order.iter().map(|&v| renumbered(&self.legs[v])).collect())
    }
}

impl Network<BitVec> {
    /// The network of a graph, and the label of each of its vertices.
    pub fn labelled(graph: &Dense<BitVec>) -> (Self, Vec<u32>) {
        let in_time = |hub, leaf: Option<usize>| 2 * leaf.unwrap_or(hub);
        let mut network = Self::new(graph, &graph.tensor_spiders(), in_time);
        let labels = |network: &Self| -> Vec<u32> {
            network.legs.iter().map(|leg| graph.label(leg.vertex)).collect()
        };
        if !graph.tensors().is_empty() {
            network = network.grouped(graph.tensors(), &labels(&network));
        }
        let labels = labels(&network);
        (network, labels)
    }

    /// The same network with each tensor's vertices side by side, where the first of them was.
    fn grouped(&self, tensors: &[AttachedTensor], labels: &[u32]) -> Self {
        let mut unplaced: FxHashMap<u32, usize> = labels.iter().copied().zip(0..).collect();
        let mut vertices = |tensor: &AttachedTensor| -> Vec<usize> {
            tensor.indices.iter().filter_map(|index| unplaced.remove(&index.label)).collect()
        };
        let mut leaves = Vec::from_iter(tensors.iter().map(|it| (vertices(it), Some(it.clone()))));
        let indices = BitVec::of(leaves.iter().flat_map(|leaf| leaf.0.iter().copied()));
        leaves.extend((0..self.len()).filter(|&v| !indices.contains(v)).map(|v| (vec![v], None)));
        leaves.sort_by_key(|leaf| leaf.0.iter().copied().min());
        let (mut order, mut groups) = (Vec::new(), Vec::new());
        for (vertices, tensor) in leaves {
            groups.push((order.len()..order.len() + vertices.len(), tensor));
            order.extend(vertices);
        }
        Self { groups, ..self.reordered(&order) }
    }
}
