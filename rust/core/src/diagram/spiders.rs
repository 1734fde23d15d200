//! The diagram that users hold.

use std::fmt;

use itertools::Itertools;
use quizx::graph::{EType, GraphLike, VType};

use super::{Graph, Script, Sparse, Subterm, Terminal};
use crate::bits::{Bits, Parity, SparseBits};
use crate::error::Error;
use crate::lower::Unitary;
use crate::phase::Phase;

/// A closed ZX-diagram whose phases may depend on Boolean parameters.
#[derive(Clone, Debug, Default)]
pub struct Diagram {
    pub(crate) graph: Sparse,
    /// What the scalar rules have taken out of the graph.
    pub(crate) loose: Vec<Loose>,
    pub(crate) num_params: usize,
    /// The gate to blame if an angle is no multiple of π/4.
    pub(crate) inexact_gate: Option<String>,
    /// Whether every spider lies on a qubit's wire, as in the circuit that it came from.
    pub(crate) on_wires: bool,
}

/// The two kinds of spider.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colour {
    /// Green.
    Z,
    /// Red.
    X,
}

/// A spider's colour and its phase, `phase + π·(XOR of params)`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spider {
    /// Z or X.
    pub colour: Colour,
    /// The phase when every parameter is zero.
    pub phase: Phase,
    /// The parameters that each add π.
    pub params: SparseBits,
}

/// A subterm that need not be a power of ω, given by the Z spiders that it came from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Loose {
    /// 1 + e^(iΨ).
    Node(Spider),
    /// 1 + e^(iΨ) + e^(iΦ) − e^(i(Ψ+Φ)).
    Pair(Spider, Spider),
}

impl Diagram {
    /// The most parameters that a diagram may have.
    pub const MAX_PARAMS: usize = 1 << 24;

    /// The empty diagram, whose value is 1. It gains more parameters as spiders name them.
    pub fn new(num_params: usize) -> Result<Self, Error> {
        let mut diagram = Self::default();
        diagram.reserve_params(num_params)?;
        Ok(diagram)
    }

    /// ⟨output|C|input⟩, where each qubit's end is one of `0 1 + - ?`. Each `?` is a parameter:
    /// inputs first, left to right.
    pub fn from_circuit(circuit: &Unitary, input: &str, output: &str) -> Result<Self, Error> {
        let mut diagram = Self { on_wires: true, ..Self::default() };
        let inputs = Terminal::parse(input, circuit.num_qubits, &mut diagram.num_params)?;
        let outputs = Terminal::parse(output, circuit.num_qubits, &mut diagram.num_params)?;
        Script::amplitude(&circuit.program(), inputs, outputs).draw(&mut diagram.graph);
        diagram.inexact_gate.clone_from(&circuit.inexact_gate);
        Ok(diagram)
    }

    /// The number of bits in an assignment.
    pub fn num_params(&self) -> usize {
        self.num_params
    }

    /// The number of spiders.
    pub fn num_spiders(&self) -> usize {
        self.graph.quizx.num_vertices()
    }

    /// The number of edges.
    pub fn num_edges(&self) -> usize {
        self.graph.quizx.num_edges()
    }

    /// The number of spiders whose phase is no multiple of π/2.
    pub fn t_count(&self) -> usize {
        self.graph.t_count()
    }

    /// Adds a spider and returns its number.
    pub fn add_spider(&mut self, spider: &Spider) -> Result<usize, Error> {
        self.reserve_params(spider.params.last().map_or(0, |last| last.saturating_add(1)))?;
        self.on_wires = false;
        Ok(self.graph.add_spider(spider))
    }

    /// Joins two spiders by a plain wire, or by one with a Hadamard gate on it. Loops and parallel
    /// edges are allowed.
    pub fn add_edge(&mut self, u: usize, v: usize, hadamard: bool) -> Result<(), Error> {
        if let Some(missing) = [u, v].into_iter().find(|&w| !self.graph.contains(w)) {
            return Err(Error::invalid(format!("the diagram has no spider {missing}")));
        }
        // quizx holds simple graphs only, so such a wire takes a detour through an identity spider.
        let mut from = u;
        while from == v || self.graph.connected(from, v) {
            let detour = self.graph.add_vertex(Phase::ZERO);
            self.graph.quizx.add_edge(std::mem::replace(&mut from, detour), detour);
        }
        self.graph.quizx.add_edge_with_type(from, v, if hadamard { EType::H } else { EType::N });
        self.graph.factor_mut().sqrt2 -= i64::from(hadamard);
        self.on_wires = false;
        Ok(())
    }

    /// Multiplies the diagram by √2^`sqrt2` · e^(i·`phase`).
    pub fn scale(&mut self, sqrt2: i32, phase: Phase) {
        self.graph.factor_mut().scale(sqrt2.into(), phase);
    }

    /// Each spider with its number.
    pub fn spiders(&self) -> impl Iterator<Item = (usize, Spider)> {
        self.graph.quizx.vertices().map(|v| (v, self.graph.spider(v)))
    }

    /// Each edge, and whether it has a Hadamard gate on it.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize, bool)> {
        self.graph.quizx.edges().map(|(u, v, kind)| (u, v, kind == EType::H))
    }

    /// An equal diagram with every subterm drawn as spiders, and the constant in front of it as a
    /// power of √2 and a phase. This is the form for tools that know no subterms.
    pub fn spelled_out(&self) -> (Self, i64, Phase) {
        let mut graph = self.graph.clone();
        let factor = std::mem::take(graph.factor_mut());
        let z = |phase, params: &SparseBits| Spider {
            colour: Colour::Z,
            phase,
            params: params.clone(),
        };
        // Each of these is twice its subterm.
        let doubled = factor.subterms.iter().map(|subterm| match subterm {
            Subterm::Phase(k, a) => {
                Loose::Pair(z(Phase::eighths((*k).into()), &Bits::of([])), z(Phase::ZERO, a))
            }
            Subterm::Sign(a, b) => Loose::Pair(z(Phase::ZERO, a), z(Phase::ZERO, b)),
            Subterm::Guard(a, value) => Loose::Node(z(Phase::PI.times(*value), a)),
        });
        let zero = factor.is_zero.then(|| Loose::Node(z(Phase::PI, &Bits::of([]))));
        doubled.chain(zero).chain(self.loose.clone()).for_each(|loose| graph.add_loose(&loose));

        let mut diagram = Self { graph, num_params: self.num_params, ..Self::default() };
        diagram.on_wires = self.on_wires && diagram.num_spiders() == self.num_spiders();
        let hadamards = diagram.edges().filter(|edge| edge.2).count() as i64;
        diagram.graph.factor_mut().sqrt2 = -hadamards;
        (diagram, factor.sqrt2 + hadamards - 2 * factor.subterms.len() as i64, factor.phase)
    }

    fn reserve_params(&mut self, count: usize) -> Result<(), Error> {
        if count > Self::MAX_PARAMS {
            let limit = Self::MAX_PARAMS;
            return Err(Error::invalid(format!("a diagram has at most {limit} parameters")));
        }
        self.num_params = self.num_params.max(count);
        Ok(())
    }
}

impl Sparse {
    pub(crate) fn spider(&self, v: usize) -> Spider {
        let colour = if self.quizx.vertex_type(v) == VType::X { Colour::X } else { Colour::Z };
        Spider { colour, phase: self.phase(v), params: self.mask(v) }
    }

    /// Puts back the spiders that a subterm came from.
    pub(crate) fn add_loose(&mut self, loose: &Loose) {
        let (Loose::Node(first) | Loose::Pair(first, _)) = loose;
        let u = self.add_spider(first);
        if let Loose::Pair(_, second) = loose {
            let v = self.add_spider(second);
            self.toggle_edge(u, v);
        }
    }

    fn add_spider(&mut self, spider: &Spider) -> usize {
        let v = self.add_vertex(spider.phase);
        self.add_pi(v, &Parity::linear(spider.params.clone()));
        if spider.colour == Colour::X {
            self.quizx.set_vertex_type(v, VType::X);
        }
        v
    }
}

impl fmt::Display for Spider {
    /// The phase, such as `π/4 + (p0⊕p2)π`, or nothing if it is zero.
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let parity = self.params.ones().map(|param| format!("p{param}")).join("⊕");
        let parts = [
            (self.phase != Phase::ZERO).then(|| self.phase.to_string()),
            (self.params.len() == 1).then(|| format!("{parity}π")),
            (self.params.len() > 1).then(|| format!("({parity})π")),
        ];
        f.write_str(&parts.into_iter().flatten().join(" + "))
    }
}
