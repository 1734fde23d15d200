//! What the rewrite rules need from a graph.

use super::Factor;
use crate::bits::{Bits, Parity};
use crate::phase::Phase;

/// A closed graph-like diagram with Boolean parameters p. Its value is
///
/// ```text
/// factor(p) · Σ_x Π_v e^(i·α_v·x_v) · (−1)^(m_v(p)·x_v) · Π_(u,v)∈E (−1)^(x_u·x_v)
/// ```
///
/// over x ∈ {0,1}^V, where α_v is the vertex's phase and m_v, its mask, is an XOR of parameters.
/// An edge is a Hadamard edge without its 1/√2, so adding or removing one changes no scalar.
pub trait Graph: Clone {
    /// A set of vertices, or of parameters.
    type Bits: Bits;

    /// Every vertex.
    fn vertices(&self) -> Self::Bits;
    /// The vertices that share an edge with `v`.
    fn neighbours(&self, v: usize) -> Self::Bits;
    /// How many they are.
    fn degree(&self, v: usize) -> usize;
    /// α_v.
    fn phase(&self, v: usize) -> Phase;
    /// m_v.
    fn mask(&self, v: usize) -> Self::Bits;
    /// The wire that `v` was drawn on. It only suggests an order of contraction.
    fn qubit(&self, v: usize) -> usize;
    /// The scalar in front of the sum.
    fn factor(&self) -> &Factor<Self::Bits>;

    /// The scalar in front of the sum, to change.
    fn factor_mut(&mut self) -> &mut Factor<Self::Bits>;
    /// Adds a vertex with no edges and no mask.
    fn add_vertex(&mut self, phase: Phase) -> usize;
    /// Removes a vertex and its edges.
    fn remove_vertex(&mut self, v: usize);
    /// Adds to α_v.
    fn add_phase(&mut self, v: usize, phase: Phase);
    /// Adds to m_v.
    fn add_mask(&mut self, v: usize, mask: &Self::Bits);
    /// Puts `v` on a wire.
    fn set_qubit(&mut self, v: usize, qubit: usize);
    /// Adds the edge between two different vertices, or removes it if it is there.
    fn toggle_edge(&mut self, u: usize, v: usize);

    /// Toggles u–w once for each u in `a` and each other w in `b`.
    fn toggle_between(&mut self, a: &Self::Bits, b: &Self::Bits) {
        for u in a.ones() {
            b.ones().filter(|&w| w != u).for_each(|w| self.toggle_edge(u, w));
        }
    }

    /// Toggles every edge within `set`.
    fn complement(&mut self, set: &Self::Bits) {
        for u in set.ones() {
            set.ones().filter(|&w| w > u).for_each(|w| self.toggle_edge(u, w));
        }
    }

    /// Adds an angle that may be no multiple of π/4. Angles that were meant to add up to such a
    /// multiple miss it by their rounding, which would leave a Clifford spider looking like none.
    fn fuse_phase(&mut self, v: usize, phase: Phase) {
        let old = self.phase(v);
        self.add_phase(v, (old + phase).snapped(Phase::ROUNDING) - old);
    }

    /// Adds π·a to the phase of `v`.
    fn add_pi(&mut self, v: usize, a: &Parity<Self::Bits>) {
        self.add_phase(v, Phase::PI.times(a.constant));
        self.add_mask(v, &a.mask);
    }

    /// The bit a of a vertex whose phase, parameters included, is π·a.
    fn parity(&self, v: usize) -> Parity<Self::Bits> {
        debug_assert!(self.phase(v).is_pauli());
        Parity { mask: self.mask(v), constant: self.phase(v) == Phase::PI }
    }

    /// A neighbour of `hub` that has no other neighbour. The two are then a phase gadget.
    fn leaf(&self, hub: usize) -> Option<usize> {
        self.neighbours(hub).ones().find(|&v| self.degree(v) == 1)
    }

    /// The vertices whose phase passes `test`.
    fn vertices_where(&self, test: impl Fn(Phase) -> bool) -> Self::Bits {
        Bits::of(self.vertices().ones().filter(|&v| test(self.phase(v))))
    }

    /// The number of vertices whose phase is no multiple of π/2.
    fn t_count(&self) -> usize {
        self.vertices_where(|phase| !phase.is_clifford()).len()
    }
}
