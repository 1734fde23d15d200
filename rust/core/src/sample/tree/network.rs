//! A program as a sum over bits, one for each stretch of a wire between two Hadamards.
//!
//! An amplitude is Σ Π e^(iα·v) · Π (−1)^(v·w), over the vertices v and the edges vw, where the last
//! vertex of each wire is held at its outcome. Errors add π to some of the phases.

use crate::bits::{Bits, SparseBits};
use crate::contract::{Leg, Network};
use crate::lower::Program;
use crate::phase::Phase;
use crate::synthesis::Op;

#[derive(Default)]
pub struct PathGraph {
    pub phases: Vec<Phase>,
    pub neighbours: Vec<SparseBits>,
    /// For each bit of a shot that errors set, in order: the vertex that it adds π to.
    pub errors: Vec<usize>,
    /// The vertices of each wire, in order.
    pub wires: Vec<Vec<usize>>,
    /// Whether each wire has a Hadamard after its last vertex.
    is_turned: Vec<bool>,
}

impl PathGraph {
    /// The errors have the bits that [`Program::errors_as_bits`] gives them.
    pub fn new(program: &Program) -> Self {
        let num_wires = program.width();
        // A lone vertex is |+⟩ or |−⟩, which a Hadamard makes |0⟩ or |1⟩.
        let mut graph = Self {
            phases: (0..num_wires).map(|it| Phase::PI.times(program.input.contains(it))).collect(),
            neighbours: vec![SparseBits::default(); num_wires],
            errors: Vec::new(),
            wires: (0..num_wires).map(|wire| vec![wire]).collect(),
            is_turned: vec![true; num_wires],
        };
        for operation in &program.operations {
            match operation.gate() {
                Some(op) => graph.add_gate(op),
                None => operation.wires().for_each(|wire| {
                    let vertices = [graph.vertex(wire, true), graph.vertex(wire, false)];
                    graph.errors.extend(vertices);
                }),
            }
        }
        (0..num_wires).for_each(|wire| _ = graph.vertex(wire, false));
        graph
    }

    /// The graph as a search for a tree takes it.
    pub fn network(&self) -> Network<SparseBits> {
        let leg = |(vertex, (&phase, neighbours)): (usize, (&Phase, &SparseBits))| Leg {
            vertex,
            phase,
            is_gadget: false,
            neighbours: neighbours.clone(),
            mask: SparseBits::default(),
        };
        Network::of_legs(self.phases.iter().zip(&self.neighbours).enumerate().map(leg).collect())
    }

    fn add_gate(&mut self, op: Op) {
        let [a, b] = op.qubits();
        match op {
            Op::H(_) => self.is_turned[a] ^= true,
            Op::X(_) => {
                let vertex = self.vertex(a, true);
                self.phases[vertex] += Phase::PI;
            }
            Op::Phase(_, angle) => {
                let vertex = self.vertex(a, false);
                self.phases[vertex] += angle;
            }
            Op::Cx(..) | Op::Cz(..) => {
                let ends = [self.vertex(a, false), self.vertex(b, matches!(op, Op::Cx(..)))];
                self.toggle_edge(ends);
            }
        }
    }

    /// The vertex that holds a wire's present value, in the X basis or the Z basis.
    fn vertex(&mut self, wire: usize, in_x: bool) -> usize {
        let (last, new) = (self.wires[wire][self.wires[wire].len() - 1], self.phases.len());
        if std::mem::replace(&mut self.is_turned[wire], in_x) == in_x {
            return last;
        }
        self.phases.push(Phase::ZERO);
        self.neighbours.push(SparseBits::default());
        self.wires[wire].push(new);
        self.toggle_edge([last, new]);
        new
    }

    fn toggle_edge(&mut self, [a, b]: [usize; 2]) {
        self.neighbours[a].toggle(b);
        self.neighbours[b].toggle(a);
    }
}
