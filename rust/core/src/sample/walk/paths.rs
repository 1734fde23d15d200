//! The diagram of a product of rotations and projectors, as a sum over paths.
//!
//! A projector is ½ Σ_h ((−1)^m·P)^h, and a rotation is ½ Σ_h Σ_y e^(iαy)·(−1)^(hy)·((−1)^m·P)^h.
//! So each has a spider for h with the mask m, and a rotation has a leaf for y. Sorting the Paulis
//! into X^x·Z^z joins the spiders, and leaves the basis state Σ h·x on the qubits.

use crate::bits::{BitVec, Bits};
use crate::diagram::{Dense, Graph, Terminal};
use crate::pauli::{Pauli, overlap};
use crate::phase::Phase;
use crate::rewrite::{rules, simplify};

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
    let mut graph = Dense::<BitVec>::default();
    // Each qubit's spider: a hub that fixes its bit, or for ⟨±| one that will be set to the sign.
    let ends: Vec<usize> = effects.iter().map(|_| graph.add_vertex(Phase::ZERO)).collect();
    let mut earlier = Vec::<(usize, &BitVec)>::new();
    for PathOperator { pauli, mask, angle } in operators {
        let h = graph.add_vertex(Phase::eighths(2 * i64::from(pauli.turns)));
        graph.add_mask(h, mask);
        let passed = earlier.iter().filter(|(_, x)| overlap(&pauli.z, x)).map(|other| other.0);
        let neighbours = Bits::of(passed.chain(pauli.x.ones().map(|qubit| ends[qubit])));
        graph.toggle_between(&Bits::of([h]), &neighbours);
        earlier.push((h, &pauli.x));
        if let Some(angle) = *angle {
            let y = graph.add_vertex(angle);
            graph.toggle_edge(h, y);
        }
    }
    for (end, effect) in ends.into_iter().zip(effects) {
        match effect {
            Terminal::Z(bit) => graph.add_pi(end, &bit.convert()),
            Terminal::X(sign) => rules::fix(&mut graph, end, &sign.convert()),
        }
    }
    simplify(&mut graph, &BitVec::default());
    graph
}
