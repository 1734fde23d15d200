//! The diagram of a product of rotations and projectors, as a sum over paths.
//!
//! A projector is ½ Σ_h ((−1)^m·P)^h, and a rotation is ½ Σ_h Σ_y e^(iαy)·(−1)^(hy)·((−1)^m·P)^h.
//! So each has a spider for h with the mask m, and a rotation has a leaf for y. The spiders are
//! joined as in any [`PauliProduct`].

use crate::bits::{BitVec, Bits};
use crate::diagram::{Dense, Graph, Hints, Terminal};
use crate::pauli::Pauli;
use crate::phase::Phase;
use crate::rewrite::path_sum::PauliProduct;
use crate::rewrite::{rules, simplify};

/// The highest mean degree of a diagram that shows its circuit's geometry.
const SPARSE_DEGREE: usize = 32;

/// One operator of the product.
#[derive(Clone)]
pub struct PathOperator<'a> {
    pub pauli: &'a Pauli<BitVec>,
    /// The parity of parameters that negates the Pauli.
    pub mask: BitVec,
    /// The angle of a rotation, or `None` for a projector.
    pub angle: Option<Phase>,
}

/// ⟨effects| last operator ⋯ first operator |0…0⟩, simplified, up to a positive constant.
pub fn path_sum(operators: &[PathOperator], effects: &[Terminal]) -> Dense<BitVec> {
    let (mut graph, _) = drawn(operators, effects);
    simplify(&mut graph, &BitVec::default());
    graph
}

/// The diagram of a product of rotations, from which those of its beginnings are cut.
///
/// It is simplified once, but for its leaves. A rotation is taken away by giving its leaf the angle
/// 0, and rewriting what that frees. Rewriting raises no cut-rank, so one tree serves them all.
pub struct RotationProduct {
    graph: Dense<BitVec>,
    /// The leaf and the angle of each rotation that is left.
    leaves: Vec<(usize, Phase)>,
}

impl RotationProduct {
    pub fn new(rotations: &[PathOperator], effects: &[Terminal]) -> Self {
        let (mut graph, leaves) = drawn(rotations, effects);
        let vertices = graph.vertices();
        vertices.ones().for_each(|v| graph.set_label(v, v as u32 + 1));
        // A search for a tree starts from the circuit's geometry, if that has been left to see.
        if vertices.ones().map(|v| graph.degree(v)).sum::<usize>() <= SPARSE_DEGREE * vertices.len()
        {
            let edges = |v: usize| {
                Vec::from_iter(
                    graph.neighbours(v).above(v).ones().map(|w| [v as u32 + 1, w as u32 + 1]),
                )
            };
            let drawn = vertices.ones().flat_map(edges).collect();
            graph.set_hints(Hints { drawn, ..Hints::default() });
        }
        Self { graph, leaves }
    }

    /// The [`path_sum`] of the first `count` rotations. The others are gone for good.
    pub fn first(&mut self, count: usize) -> Dense<BitVec> {
        for (leaf, angle) in self.leaves.drain(count..) {
            self.graph.add_phase(leaf, -angle);
            // In a diagram a rotation by 0 is twice the identity.
            self.graph.factor_mut().scale(-2, Phase::ZERO);
        }
        simplify(&mut self.graph, &Bits::of(self.leaves.iter().map(|leaf| leaf.0)));
        let mut graph = self.graph.clone();
        simplify(&mut graph, &BitVec::default());
        graph.convert()
    }
}

/// The same as it is first drawn, with the leaf and the angle of each rotation.
fn drawn(operators: &[PathOperator], effects: &[Terminal]) -> (Dense<BitVec>, Vec<(usize, Phase)>) {
    let (mut graph, mut leaves) = (Dense::<BitVec>::default(), Vec::new());
    // Each qubit's spider: a hub that fixes its bit, or for ⟨±| one that will be set to the sign.
    let ends: Vec<usize> = effects.iter().map(|_| graph.add_vertex(Phase::ZERO)).collect();
    let mut product = PauliProduct::default();
    for PathOperator { pauli, mask, angle } in operators {
        let h = graph.add_vertex(Phase::eighths(2 * i64::from(pauli.turns)));
        graph.add_mask(h, mask);
        product.apply(&mut graph, h, pauli);
        if let Some(angle) = *angle {
            let y = graph.add_vertex(angle);
            graph.toggle_edge(h, y);
            leaves.push((y, angle));
        }
    }
    for (&end, bits) in ends.iter().zip(&product.qubits) {
        graph.toggle_between(&Bits::of([end]), bits);
    }
    for (end, effect) in ends.into_iter().zip(effects) {
        match effect {
            Terminal::Z(bit) => graph.add_pi(end, &bit.convert()),
            Terminal::X(sign) => rules::fix(&mut graph, end, &sign.convert()),
        }
    }
    (graph, leaves)
}
