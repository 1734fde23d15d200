//! quizx's circuits and graphs.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use num::Zero;
use num::complex::Complex64;
use quizx::gate::GType;
use quizx::graph::{EType, GraphLike, VType};
use rustc_hash::FxHashMap;

use crate::bits::{Bits, Parity, SparseBits};
use crate::circuit::Circuit;
use crate::diagram::{Colour, Diagram, Graph, Spider};
use crate::error::Error;
use crate::phase::Phase;

impl Circuit {
    /// The circuit with the same matrix as quizx gives it, global phase included.
    ///
    /// One that makes, post-selects or measures qubits has no square matrix. Pass its graph to
    /// [`Diagram::from_quizx`] instead.
    pub fn from_quizx(theirs: &quizx::circuit::Circuit) -> Result<Self, Error> {
        let mut circuit = Self::new(theirs.num_qubits())?;
        for gate in &theirs.gates {
            let (angle, qubits) = ([PI * gate.phase.to_f64()], &gate.qs[..]);
            let on_each = |circuit: &mut Self, name, qubits: &[usize]| {
                qubits.iter().try_for_each(|&qubit| circuit.push(name, &[], &[qubit]))
            };
            match (gate.t, qubits.split_last()) {
                (GType::ZPhase, _) => circuit.push("p", &angle, qubits)?,
                (GType::XPhase | GType::XCX, _) => {
                    let (name, angles) =
                        if gate.t == GType::XCX { ("cz", &[][..]) } else { ("p", &angle[..]) };
                    on_each(&mut circuit, "h", qubits)?;
                    circuit.push(name, angles, qubits)?;
                    on_each(&mut circuit, "h", qubits)?;
                }
                (GType::ParityPhase, None) => {}
                (GType::ParityPhase, Some((&last, others))) => {
                    let add_up = |circuit: &mut Self| {
                        others.iter().try_for_each(|&other| circuit.push("cx", &[], &[other, last]))
                    };
                    add_up(&mut circuit)?;
                    circuit.push("p", &angle, &[last])?;
                    add_up(&mut circuit)?;
                }
                (GType::InitAncilla | GType::PostSelect | GType::Measure, _)
                | (GType::MeasureReset | GType::UnknownGate, _) => {
                    return Err(Error::invalid(format!(
                        "quizx's {:?} is no unitary gate; use Diagram::from_quizx on the circuit's \
                         graph",
                        gate.t
                    )));
                }
                (plain, _) => circuit.push(plain.qasm_name(), &[], qubits)?,
            }
        }
        Ok(circuit)
    }
}

impl Diagram {
    /// The diagram with the same value as a quizx graph of Z and X spiders, scalar included.
    ///
    /// The parameters are basis states on its inputs, then on its outputs, and then its variables,
    /// from 0 to the highest that it names.
    ///
    /// ```
    /// # use paramzx::{bits::Batch, context::Context, decompose::Strategy, diagram::Diagram};
    /// # use quizx::graph::{BasisElem, GraphLike};
    /// # let circuit = quizx::circuit::Circuit::from_qasm("qreg q[2]; h q[0]; cx q[0], q[1];")?;
    /// # let mut graph: quizx::vec_graph::Graph = circuit.to_graph();
    /// # graph.plug_inputs(&[BasisElem::Z0; 2]);
    /// let context = Context::new()?;
    /// let scalar = Diagram::from_quizx(&graph)?.reduce(Strategy::Auto, None, &context)?;
    /// let values = scalar.evaluate(Batch::parse(&["11", "01"], 2)?.rows(), &context)?;
    /// # assert!((values[0] - 0.5f64.sqrt()).norm() + values[1].norm() < 1e-15);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_quizx(graph: &impl GraphLike) -> Result<Self, Error> {
        let ends: FxHashMap<usize, usize> =
            graph.inputs().iter().chain(graph.outputs()).copied().zip(0..).collect();
        let first_variable = graph.inputs().len() + graph.outputs().len();
        if ends.len() < first_variable {
            return Err(Error::invalid("a vertex is listed twice among the inputs and outputs"));
        }
        let mut diagram = Self::new(first_variable)?;
        let mut copies = FxHashMap::default();
        // Spiders are simplified and contracted in the order of their numbers, so keep to time.
        let mut vertices = graph.vertex_vec();
        vertices.sort_by(|&u, &v| graph.row(u).total_cmp(&graph.row(v)).then(u.cmp(&v)));
        for v in vertices {
            let Parity { mask, constant } = parity(&graph.vars(v), first_variable);
            let phase = Phase::from(graph.phase(v)) + Phase::PI.times(constant);
            let spider = match (graph.vertex_type(v), ends.get(&v)) {
                (VType::Z, None) => Spider { colour: Colour::Z, phase, params: mask },
                (VType::X, None) => Spider { colour: Colour::X, phase, params: mask },
                // |p⟩ is an X spider of phase πp, over √2.
                (VType::B, Some(&end)) if graph.degree(v) == 1 => {
                    diagram.scale(-1, Phase::ZERO);
                    Spider { colour: Colour::X, phase: Phase::ZERO, params: Bits::of([end]) }
                }
                (kind, _) => {
                    return Err(Error::invalid(format!(
                        "vertex {v} ({kind:?}) is not a Z spider, an X spider, or an input or \
                         output with one edge"
                    )));
                }
            };
            let copy = diagram.add_spider(&spider)?;
            diagram.graph.set_qubit(copy, graph.qubit(v) as usize);
            copies.insert(v, copy);
        }
        for (u, v, kind) in graph.edges() {
            if !matches!(kind, EType::N | EType::H) {
                let message = format!("the edge {u}–{v} is neither plain nor a Hadamard edge");
                return Err(Error::invalid(message));
            }
            diagram.add_edge(copies[&u], copies[&v], kind == EType::H)?;
        }
        match graph.scalar().exact_phase_and_sqrt2_pow() {
            Some((phase, sqrt2)) => diagram.scale(sqrt2, phase.into()),
            None if graph.scalar().is_zero() => diagram.graph.factor_mut().is_zero = true,
            None => diagram.mul_number(graph.scalar().complex_value())?,
        }
        diagram.mul_conditions(graph, first_variable)?;
        Ok(diagram)
    }

    /// Multiplies by any number but 0, since a lone spider is 1 + e^(2iθ) = 2·cos θ·e^(iθ).
    fn mul_number(&mut self, number: Complex64) -> Result<(), Error> {
        let (modulus, argument) = number.to_polar();
        if !modulus.is_normal() {
            return Err(Error::invalid("the graph's scalar is outside the range of a double"));
        }
        let sqrt2 = 2.0 * modulus.log2();
        if (sqrt2 - sqrt2.round()).abs() < 1e-14 {
            self.scale(sqrt2.round() as i32, rounded(argument));
            return Ok(());
        }
        // With θ near π/3, the spider's value is as accurate as its angle.
        let exponent = (modulus / 0.7).log2().ceil();
        let theta = (modulus / exponent.exp2()).acos();
        self.add_spider(&spider(Colour::Z, rounded(2.0 * theta), &Parity::default()))?;
        self.scale(2 * exponent as i32 - 2, rounded(argument - theta));
        Ok(())
    }

    /// Multiplies by quizx's scalar factors, each a number that counts where its parities are 1.
    fn mul_conditions(&mut self, graph: &impl GraphLike, first: usize) -> Result<(), Error> {
        // For each mask, the factor where it is 0 and where it is 1.
        let mut by_mask = BTreeMap::<SparseBits, [Complex64; 2]>::new();
        let mut note = |a: &Parity<SparseBits>, value: Complex64| {
            let values = by_mask.entry(a.mask.clone()).or_insert([Complex64::ONE; 2]);
            values[usize::from(!a.constant)] *= value;
        };
        for (condition, number) in graph.scalar_factors() {
            let parities: Vec<_> = condition.iter().map(|p| parity(p, first)).collect();
            match (&parities[..], number.complex_value()) {
                ([a], value) => note(a, value),
                ([a, b], value) if value != Complex64::ZERO => {
                    // ab = (a + b − (a ⊕ b)) / 2
                    [a, b].into_iter().for_each(|each| note(each, value.sqrt()));
                    note(&a.plus(b), value.sqrt().inv());
                }
                (_, value) => {
                    return Err(Error::invalid(format!(
                        "the graph's scalar has a factor of {value} on {} parities at once; \
                         convert the graph before quizx removes its last spiders",
                        parities.len()
                    )));
                }
            }
        }
        by_mask.into_iter().try_for_each(|(mask, values)| self.mul_either(mask, values))
    }

    /// Multiplies by `values[a]`, where a is the `mask`.
    ///
    /// A lone spider of phase 2θ + πa gives 2·e^(iθ)·(cos θ or −i·sin θ), which sets the ratio of
    /// the moduli. A Z spider of phase φ on an X spider of phase πa gives √2·e^(iφa), for the rest.
    fn mul_either(&mut self, mask: SparseBits, values: [Complex64; 2]) -> Result<(), Error> {
        let (a, [even, odd]) = (Parity::linear(mask), values.map(Complex64::to_polar));
        let (theta, length) = (odd.0.atan2(even.0), odd.0.hypot(even.0));
        if length == 0.0 {
            self.graph.factor_mut().is_zero = true;
            return Ok(());
        }
        self.add_spider(&spider(Colour::Z, rounded(2.0 * theta), &a))?;
        let phase = rounded(odd.1 - even.1) + Phase::S;
        let z = self.add_spider(&spider(Colour::Z, phase, &Parity::default()))?;
        let x = self.add_spider(&spider(Colour::X, Phase::ZERO, &a))?;
        self.add_edge(z, x, false)?;
        self.scale(-3, Phase::ZERO);
        self.mul_number(Complex64::from_polar(length, even.1 - theta))
    }
}

/// A spider of this phase plus πa.
fn spider(colour: Colour, phase: Phase, a: &Parity<SparseBits>) -> Spider {
    Spider { colour, phase: phase + Phase::PI.times(a.constant), params: a.mask.clone() }
}

/// An angle that was worked out in floating point, and may stand for a multiple of π/8.
fn rounded(radians: f64) -> Phase {
    let sixteenths = radians / (PI / 8.0);
    if (sixteenths - sixteenths.round()).abs() < 1e-14 {
        return Phase::from_half_turns(sixteenths.round() / 8.0);
    }
    Phase::from_half_turns(radians / PI)
}

/// quizx does not show a parity's constant, but it compares it.
fn parity(theirs: &quizx::params::Parity, first: usize) -> Parity<SparseBits> {
    let linear = quizx::params::Parity::new(theirs.iter().collect::<Vec<_>>(), false);
    let mask = Bits::of(theirs.iter().map(|variable| first + variable as usize));
    Parity { mask, constant: *theirs != linear }
}

#[cfg(test)]
mod tests {
    use num::Rational64;
    use quizx::gate::Gate;
    use quizx::graph::BasisElem;
    use quizx::tensor::ToTensor;
    use quizx::vec_graph;
    use rand::Rng;
    use rand::seq::{IndexedRandom, index};

    use super::*;
    use crate::bits::Batch;
    use crate::context::Context;
    use crate::decompose::Strategy;
    use crate::testing::{assert_close, seeded};

    fn random_circuit(rng: &mut impl Rng, length: usize) -> quizx::circuit::Circuit {
        use GType::*;
        let kinds = [XPhase, NOT, ZPhase, Z, S, T, Sdg, Tdg, CNOT, CZ, ParityPhase, XCX, SWAP, HAD];
        let mut circuit = quizx::circuit::Circuit::new(3);
        for _ in 0..length {
            let kind = *[&kinds[..], &[TOFF, CCZ, HAD]].concat().choose(rng).unwrap();
            let qubits = index::sample(rng, 3, kind.num_qubits().unwrap_or(3)).into_vec();
            let phase = Rational64::new(rng.random_range(1..12), *[4, 6].choose(rng).unwrap());
            circuit.push(Gate::new_with_phase(kind, qubits, phase));
        }
        circuit
    }

    fn values(diagram: &Diagram) -> Vec<num::complex::Complex64> {
        let context = Context::new().unwrap();
        let scalar = diagram.reduce(Strategy::Auto, None, &context).unwrap();
        scalar.evaluate(Batch::counting(diagram.num_params()).rows(), &context).unwrap()
    }

    #[test]
    fn a_circuit_and_its_simplified_graph_have_the_entries_of_quizx_s_tensor() {
        for mut rng in seeded(30) {
            let theirs = random_circuit(&mut rng, 12);
            // quizx's tensor of a circuit skips parity phases, and its graph ignores a last swap.
            let mut expected = theirs.to_basic_gates();
            expected.gates = (expected.gates.iter())
                .flat_map(|gate| match gate.t {
                    GType::SWAP => [[0, 1], [1, 0], [0, 1]]
                        .map(|ends| Gate::new(GType::CNOT, ends.map(|at| gate.qs[at]).into()))
                        .to_vec(),
                    _ => vec![gate.clone()],
                })
                .collect();
            let mut graph: vec_graph::Graph = expected.to_graph();
            let tensor = graph.to_tensorf();
            quizx::simplify::full_simp(&mut graph);
            let unitary = Circuit::from_quizx(&theirs).unwrap().unitary().unwrap();
            let drawn = Diagram::from_circuit(&unitary, "???", "???").unwrap();
            for diagram in [drawn, Diagram::from_quizx(&graph).unwrap()] {
                for (row, found) in values(&diagram).into_iter().enumerate() {
                    let index: Vec<usize> = (0..6).map(|bit| row >> bit & 1).collect();
                    assert_close(found, tensor[&index[..]]);
                }
            }
        }
    }

    #[test]
    fn variables_act_as_the_basis_states_that_they_stand_for() {
        for mut rng in seeded(30) {
            let mut open: vec_graph::Graph = random_circuit(&mut rng, 10).to_graph();
            open.plug_inputs(&[BasisElem::Z0; 3]);
            let (tensor, mut graph) = (open.to_tensorf(), open.clone());
            for (v, variable) in open.outputs().iter().copied().zip(0..) {
                graph.set_vertex_type(v, VType::X);
                graph.set_vars(v, quizx::params::Parity::new([variable], variable == 1));
                graph.scalar_mut().mul_sqrt2_pow(-1);
            }
            graph.set_outputs(Vec::new());
            for (row, found) in
                values(&Diagram::from_quizx(&graph).unwrap()).into_iter().enumerate()
            {
                assert_close(found, tensor[&[row & 1, !row >> 1 & 1, row >> 2][..]]);
            }

            // quizx's rules leave factors that depend on the variables.
            quizx::simplify::clifford_simp(&mut graph);
            let mut simplified = Diagram::from_quizx(&graph).unwrap();
            simplified.num_params = 3;
            for (row, found) in (0..).zip(values(&simplified)) {
                let is_one = |theirs: &quizx::params::Parity| parity(theirs, 0).value(&[row]);
                let mut plugged = graph.clone();
                for v in graph.vertices().filter(|&v| is_one(&graph.vars(v))) {
                    plugged.add_to_phase(v, 1);
                }
                let factors = graph.scalar_factors().filter(|factor| factor.0.iter().all(is_one));
                let factor: Complex64 = factors.map(|factor| factor.1.complex_value()).product();
                assert_close(found, factor * plugged.to_tensorf()[&[][..]]);
            }
        }
    }
}
