//! The graph of an expectation value, whose vertices have weights that come later.
//!
//! A rotation is cos(θ/2) − i·sin(θ/2)·P. So ⟨ψ|O|ψ⟩ has a bit for each Pauli of the bra, of O and
//! of the ket, and a term is their weights times ⟨0|Π P^bit|0⟩. That is a sign for each Z that meets
//! a later X, and a hub for each qubit, whose Xs must cancel. No rule here looks at a weight, so the
//! graph is right at every angle.

use num::complex::Complex64;

use super::path_sum::PauliProduct;
use super::rules;
use crate::bits::{BitVec, Bits, Parity};
use crate::context::Monitor;
use crate::diagram::{Dense, Graph};
use crate::error::Error;
use crate::lower::{Heisenberg, Operation, Program};
use crate::pauli::Pauli;
use crate::phase::Phase;
use crate::synthesis::Op;

/// What the bit of a vertex says is in the product.
#[derive(Clone, Copy, Debug)]
pub enum PathBit {
    /// The axis of the program's rotation with this number.
    Rotation(usize),
    /// The observable with this number.
    Letter(usize),
}

/// A vertex, whose two weights are a `matrix` times those of its bit. For a rotation, those are
/// cos(θ/2) and sin(θ/2).
#[derive(Clone, Debug)]
pub struct PathVertex {
    pub bit: PathBit,
    pub matrix: [[Complex64; 2]; 2],
}

impl PathVertex {
    #[inline]
    pub fn weights(&self, [zero, one]: [f64; 2]) -> [Complex64; 2] {
        let [[a, b], [c, d]] = self.matrix;
        [a * zero + b * one, c * zero + d * one]
    }
}

/// `factor` times the sum over the graph, whose own phases are only there to keep it as it is.
pub struct PauliPaths {
    pub graph: Dense<BitVec>,
    pub vertices: Vec<PathVertex>,
    pub factor: Complex64,
    /// The edges of the circuit's own diagram, with the vertices hanging from it, by label.
    pub drawn: Vec<[u32; 2]>,
}

impl PauliPaths {
    /// The first observable is always in the product. The others are letters, on these `qubits`.
    pub fn new(
        program: &Program,
        cone: &Heisenberg<BitVec>,
        qubits: &[usize],
        monitor: &Monitor,
    ) -> Result<Self, Error> {
        let acting = Vec::from_iter(cone.acting.iter().map(|&time| &program.operations[time]));
        let wires = acting.iter().filter_map(|operation| operation.rotated_wire());
        let last_first = Vec::from_iter(cone.noticed().rev().zip(wires));
        let rotation = |&((number, axis), wire): &((usize, &Pauli<BitVec>), usize),
                        sine: Complex64| {
            (Some(PathBit::Rotation(number)), axis.clone(), sine, wire)
        };
        let letters = cone.observables.iter().enumerate().map(|(at, pauli)| {
            let letter = at.checked_sub(1);
            (
                letter.map(PathBit::Letter),
                pauli.clone(),
                Complex64::ONE,
                letter.map_or(0, |at| qubits[at]),
            )
        });
        let bra = last_first.iter().rev().map(|it| rotation(it, Complex64::I));
        let ket = last_first.iter().map(|it| rotation(it, -Complex64::I));
        let product = Vec::from_iter(bra.chain(letters).chain(ket));

        let mut graph = Dense::<BitVec>::default();
        for (v, &(.., wire)) in product.iter().enumerate() {
            graph.add_vertex(Phase::ZERO);
            graph.set_qubit(v, wire);
            graph.set_label(v, v as u32 + 1);
        }
        let mut paths = PauliProduct::default();
        for (v, (_, pauli, ..)) in product.iter().enumerate().rev() {
            monitor.check()?;
            paths.apply(&mut graph, v, pauli);
        }
        let hubs = paths.qubits.iter().filter(|set| !set.is_empty()).map(|set| {
            let hub = graph.add_vertex(Phase::ZERO);
            graph.toggle_between(&Bits::of([hub]), set);
            graph.factor_mut().sqrt2 -= 2;
            hub
        });
        let hubs: Vec<usize> = hubs.collect();
        let fixed = last_first.len();
        graph.add_phase(fixed, Phase::eighths(2 * i64::from(product[fixed].1.turns)));
        rules::fix(&mut graph, fixed, &Parity::constant(true));

        // A weight is a Fourier sum over a new vertex, which leaves the old one free to be pivoted.
        let mut is_dual = vec![false; product.len()];
        for hub in hubs {
            monitor.check()?;
            let Some(v) = graph.neighbours(hub).ones().min_by_key(|&v| graph.degree(v)) else {
                rules::remove_guard(&mut graph, hub);
                continue;
            };
            let dual = graph.add_vertex(Phase::ZERO);
            graph.set_qubit(dual, graph.qubit(v));
            graph.set_label(dual, graph.label(v));
            graph.toggle_edge(dual, v);
            is_dual[graph.label(v) as usize - 1] = true;
            rules::pivot(&mut graph, hub, v);
        }

        let factor = graph.factor().constant().to_complex();
        let mut order = Vec::from_iter(graph.vertices().ones());
        order.sort_unstable_by_key(|&v| graph.label(v));
        let mut graph = graph.extract(&order, BitVec::clone);
        let vertex = |v: usize| {
            let place = graph.label(v) as usize - 1;
            let (bit, pauli, sine, _) = &product[place];
            let (one, sign) = (sine * Complex64::I.powu(pauli.turns.into()), graph.phase(v).exp());
            let matrix = match is_dual[place] {
                true => [[0.5.into(), one / 2.0], [sign / 2.0, -one * sign / 2.0]],
                false => [[Complex64::ONE, Complex64::ZERO], [Complex64::ZERO, one * sign]],
            };
            let bit = bit.expect("the fixed one is gone");
            graph.add_phase(v, Phase::T);
            // A search takes what has a mask to be made for each of several rows, as a letter is.
            if let PathBit::Letter(letter) = bit {
                graph.add_mask(v, &Bits::of([letter % 64]));
            }
            PathVertex { bit, matrix }
        };
        let vertices = (0..order.len()).map(vertex).collect();
        Ok(Self { graph, vertices, factor, drawn: drawn(&acting, qubits) })
    }
}

/// The edges of the doubled circuit, from its middle outwards, given its operations in that order.
fn drawn(operations: &[&Operation], letters: &[usize]) -> Vec<[u32; 2]> {
    let count = operations.iter().filter(|it| it.is_rotation()).count() as u32;
    let qubits = operations.iter().flat_map(|it| it.wires()).chain(letters.iter().copied());
    let (width, middle) =
        (qubits.max().map_or(0, |last| last + 1), 2 * count + letters.len() as u32 + 2);
    let hanging = (count + 2..).zip(letters).map(|(label, &qubit)| [label, middle + qubit as u32]);
    let (mut edges, mut clock) = (Vec::from_iter(hanging), middle + width as u32);
    for is_ket in [false, true] {
        // Each wire's latest spider, and whether a Hadamard gate follows it.
        let mut wires = Vec::from_iter((middle..).take(width).map(|tip| (tip, false)));
        let mut passed = 0;
        for operation in operations {
            // Any angle will do for a rotation.
            let rotation = operation.rotated_wire().map(|wire| Op::Phase(wire as u32, Phase::T));
            let Some(op) = rotation.or(operation.gate()) else { continue };
            let ([a, b], is_cx) = (op.qubits(), matches!(op, Op::Cx(..)));
            wires[b].1 ^= is_cx || matches!(op, Op::H(_));
            if a == b && !op.is_rotation() {
                continue;
            }
            let [u, mut v] = [a, b].map(|qubit| {
                if let (tip, true) = wires[qubit] {
                    clock += 1;
                    edges.push([tip, clock]);
                    wires[qubit] = (clock, false);
                }
                wires[qubit].0
            });
            if op.is_rotation() {
                v = if is_ket { middle - count + passed } else { count - passed };
                passed += 1;
            }
            edges.push([u, v]);
            wires[b].1 ^= is_cx;
        }
    }
    edges
}
