//! A graph as a bit matrix.

use std::sync::Arc;

use super::{Factor, Graph, Hints};
use crate::bits::{Bits, Parity};
use crate::phase::Phase;

/// A [`Graph`] with one row of neighbours and one mask per vertex.
///
/// Local complementation and pivoting toggle edges by the square of a degree, which here is one
/// XOR per neighbour. With `B = u64` the whole graph is one small allocation, cheap to copy for
/// every term of a decomposition.
#[derive(Clone, Debug, Default)]
pub struct Dense<B> {
    /// Indexed by vertex. A vacant slot holds leftovers.
    spiders: Vec<Vertex<B>>,
    alive: B,
    vacant: B,
    factor: Factor<B>,
    hints: Option<Arc<Hints>>,
}

#[derive(Clone, Debug, Default)]
struct Vertex<B> {
    neighbours: B,
    mask: B,
    phase: Phase,
    qubit: u32,
    /// Its name in the graph's [`Hints`], or 0.
    label: u32,
}

impl<B: Bits> Dense<B> {
    /// The connected components.
    pub fn components(&self) -> impl Iterator<Item = B> {
        let mut unseen = self.alive.clone();
        std::iter::from_fn(move || {
            let mut frontier = B::of([unseen.first()?]);
            let mut component = frontier.clone();
            while !frontier.is_empty() {
                let rows = frontier.ones().map(|v| &self.spiders[v].neighbours);
                frontier = rows.fold(B::default(), |all, row| all.or(row)).minus(&component);
                component.xor(&frontier);
            }
            unseen.xor(&component);
            Some(component)
        })
    }

    /// The components that hold `vertices`, renumbered in that order, without the factor, and with
    /// each mask replaced by `image` of it.
    pub fn extract<C: Bits>(&self, vertices: &[usize], image: impl Fn(&B) -> C) -> Dense<C> {
        let mut position = vec![0; self.spiders.len()];
        vertices.iter().enumerate().for_each(|(at, &v)| position[v] = at);
        let copy = |spider: &Vertex<B>| Vertex {
            neighbours: C::of(spider.neighbours.ones().map(|w| position[w])),
            mask: image(&spider.mask),
            phase: spider.phase,
            qubit: spider.qubit,
            label: spider.label,
        };
        let spiders = vertices.iter().map(|&v| copy(&self.spiders[v])).collect();
        Dense { spiders, alive: C::of(0..vertices.len()), ..Dense::default() }
    }

    /// Replaces each mask, in the factor too, by `image` of it.
    pub fn substitute(&mut self, image: impl Fn(&B) -> Parity<B>) {
        for v in self.vertices().ones() {
            let mask = std::mem::take(&mut self.spiders[v].mask);
            self.add_pi(v, &image(&mask));
        }
        let factor = self.take_factor();
        self.factor.mul_mapped(&factor, image);
    }

    /// The same graph in another representation.
    pub(crate) fn convert<C: Bits>(&self) -> Dense<C> {
        let mut copy = self.extract(&Vec::from_iter(self.alive.ones()), B::convert);
        copy.factor.mul(&self.factor);
        Dense { hints: self.hints.clone(), ..copy }
    }

    /// A copy of the components of `graph` that hold these sorted `vertices`, renumbered and labelled
    /// in order, and of its factor.
    pub(crate) fn copy_of(graph: &impl Graph, vertices: &[usize]) -> Self {
        let mut copy = Self::default();
        for (at, &v) in vertices.iter().enumerate() {
            copy.add_vertex(graph.phase(v));
            copy.set_qubit(at, graph.qubit(v));
            copy.set_label(at, at as u32 + 1);
            copy.add_mask(at, &graph.mask(v).convert());
            for w in graph.neighbours(v).ones().take_while(|&w| w < v) {
                copy.toggle_edge(vertices.partition_point(|&u| u < w), at);
            }
        }
        copy.factor.mul(graph.factor());
        copy
    }

    pub(crate) fn label(&self, v: usize) -> u32 {
        self.spiders[v].label
    }

    pub(crate) fn set_label(&mut self, v: usize, label: u32) {
        self.spiders[v].label = label;
    }

    pub(crate) fn hints(&self) -> Option<&Hints> {
        self.hints.as_deref()
    }

    pub(crate) fn set_hints(&mut self, hints: Hints) {
        self.hints = Some(Arc::new(hints));
    }

    /// Removes the factor, leaving 1.
    pub fn take_factor(&mut self) -> Factor<B> {
        std::mem::take(&mut self.factor)
    }
}

impl<B: Bits> Graph for Dense<B> {
    type Bits = B;

    fn vertices(&self) -> B {
        self.alive.clone()
    }

    fn neighbours(&self, v: usize) -> B {
        self.spiders[v].neighbours.clone()
    }

    fn degree(&self, v: usize) -> usize {
        self.spiders[v].neighbours.len()
    }

    fn phase(&self, v: usize) -> Phase {
        self.spiders[v].phase
    }

    fn mask(&self, v: usize) -> B {
        self.spiders[v].mask.clone()
    }

    fn qubit(&self, v: usize) -> usize {
        self.spiders[v].qubit as usize
    }

    fn factor(&self) -> &Factor<B> {
        &self.factor
    }

    fn factor_mut(&mut self) -> &mut Factor<B> {
        &mut self.factor
    }

    fn add_vertex(&mut self, phase: Phase) -> usize {
        let v = self.vacant.first().unwrap_or(self.spiders.len());
        let spider = Vertex { phase, ..Vertex::default() };
        if v == self.spiders.len() {
            self.spiders.push(spider);
        } else {
            self.spiders[v] = spider;
            self.vacant.toggle(v);
        }
        self.alive.toggle(v);
        v
    }

    fn remove_vertex(&mut self, v: usize) {
        for w in std::mem::take(&mut self.spiders[v].neighbours).ones() {
            self.spiders[w].neighbours.toggle(v);
        }
        self.alive.toggle(v);
        self.vacant.toggle(v);
    }

    fn add_phase(&mut self, v: usize, phase: Phase) {
        self.spiders[v].phase += phase;
    }

    fn add_mask(&mut self, v: usize, mask: &B) {
        self.spiders[v].mask.xor(mask);
    }

    fn set_qubit(&mut self, v: usize, qubit: usize) {
        self.spiders[v].qubit = qubit as u32;
    }

    fn toggle_edge(&mut self, u: usize, v: usize) {
        self.spiders[u].neighbours.toggle(v);
        self.spiders[v].neighbours.toggle(u);
    }

    fn toggle_between(&mut self, a: &B, b: &B) {
        // A vertex in both sets toggles its own bit twice.
        a.ones().for_each(|u| self.spiders[u].neighbours.xor(b));
        b.ones().for_each(|w| self.spiders[w].neighbours.xor(a));
    }

    fn complement(&mut self, set: &B) {
        for v in set.ones() {
            self.spiders[v].neighbours.xor(set);
            self.spiders[v].neighbours.toggle(v);
        }
    }
}
