//! From gates to spiders.

use rustc_hash::FxHashMap;

use super::{Graph, Sparse};
use crate::bits::{Bits, Parity, SparseBits};
use crate::error::{Error, count};
use crate::lower::{Operation, Program};
use crate::phase::Phase;
use crate::synthesis::Op;

/// Where a diagram is drawn, spider by spider. A spider is open while it may still gain edges and
/// phases; once it is closed, the canvas may rewrite it away.
pub trait Canvas {
    /// The graph that is drawn into.
    type Graph: Graph;
    /// The diagram so far.
    fn graph(&mut self) -> &mut Self::Graph;
    /// Adds an open spider with no phase, on this qubit's wire.
    fn open(&mut self, qubit: usize) -> usize;
    /// Toggles the edge between two open spiders.
    fn link(&mut self, u: usize, v: usize) {
        self.graph().toggle_edge(u, v);
    }
    /// Promises that `v` is complete.
    fn close(&mut self, v: usize);
    /// Whether the canvas has given up, so that further drawing is wasted.
    fn is_full(&self) -> bool;
}

impl Canvas for Sparse {
    type Graph = Self;

    fn graph(&mut self) -> &mut Self {
        self
    }

    fn open(&mut self, qubit: usize) -> usize {
        let v = self.add_vertex(Phase::ZERO);
        self.set_qubit(v, qubit);
        v
    }

    fn close(&mut self, _: usize) {}

    fn is_full(&self) -> bool {
        false
    }
}

/// A state or effect at the end of a wire.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Terminal {
    /// |0⟩ or |1⟩.
    Z(Parity<SparseBits>),
    /// |+⟩ or |−⟩.
    X(Parity<SparseBits>),
}

impl Terminal {
    /// A known basis state.
    pub fn bit(value: bool) -> Self {
        Self::Z(Parity::constant(value))
    }

    /// The basis state that a parameter chooses.
    pub fn param(index: usize) -> Self {
        Self::Z(Parity::linear(Bits::of([index])))
    }

    /// Reads one of `0 1 + - ?` for each qubit. Each `?` takes the next parameter.
    pub fn parse(text: &str, qubits: usize, params: &mut usize) -> Result<Vec<Self>, Error> {
        let read = |c| match c {
            '0' | '1' => Ok(Self::bit(c == '1')),
            '+' | '-' => Ok(Self::X(Parity::constant(c == '-'))),
            '?' => Ok(Self::param(std::mem::replace(params, *params + 1))),
            _ => Err(Error::invalid(format!("{text:?} contains {c:?}; use only 0 1 + - ?"))),
        };
        let terminals: Vec<Self> = text.chars().map(read).collect::<Result<_, _>>()?;
        if terminals.len() != qubits {
            let (found, qubits) = (count(terminals.len(), "state"), count(qubits, "qubit"));
            return Err(Error::invalid(format!("{text:?} has {found} for {qubits}")));
        }
        Ok(terminals)
    }
}

/// One thing that happens along a [`Script`].
#[derive(Clone, Debug)]
pub enum Layer<'a> {
    /// The gates among some operations, in order. There must be no blocks.
    Apply(&'a [Operation]),
    /// The inverse of these gates.
    Undo(&'a [Operation]),
    /// The projector of a qubit onto the basis state that a parameter chooses.
    Project {
        /// The qubit.
        qubit: usize,
        /// The parameter.
        param: usize,
    },
    /// X^x·Z^z on a qubit.
    Pauli {
        /// The qubit.
        qubit: usize,
        /// Whether X acts.
        x: Parity<SparseBits>,
        /// Whether Z acts.
        z: Parity<SparseBits>,
    },
}

/// A closed diagram in the shape of a circuit: e^(i·phase)·⟨outputs| layers |inputs⟩.
#[derive(Clone, Debug, Default)]
pub struct Script<'a> {
    /// One state for each wire.
    pub inputs: Vec<Terminal>,
    /// What happens, in order.
    pub layers: Vec<Layer<'a>>,
    /// One effect for each wire.
    pub outputs: Vec<Terminal>,
    /// The global phase.
    pub phase: Phase,
}

impl<'a> Script<'a> {
    /// ⟨outputs|C|inputs⟩, with the program's scratch wires in |0⟩ at both ends.
    pub fn amplitude(program: &'a Program, inputs: Vec<Terminal>, outputs: Vec<Terminal>) -> Self {
        let [inputs, outputs] = [inputs, outputs].map(|mut ends| {
            ends.resize(program.width(), Terminal::bit(false));
            ends
        });
        Self {
            inputs,
            layers: vec![Layer::Apply(&program.operations)],
            outputs,
            phase: program.phase,
        }
    }

    /// Draws the whole diagram, or stops early if the canvas is full.
    pub fn draw(&self, canvas: &mut impl Canvas) {
        self.draw_with(Summed::default(), canvas);
    }

    /// The same with a spider, left open, for each of the `summed` parameters that is used.
    pub(super) fn draw_with(&self, summed: Summed, canvas: &mut impl Canvas) -> Summed {
        canvas.graph().factor_mut().phase += self.phase;
        let start =
            |input: &Terminal| Wire { tip: None, hadamard: matches!(input, Terminal::Z(_)) };
        let wires = self.inputs.iter().map(start).collect();
        let mut drawing = Drawing { canvas, inputs: &self.inputs, wires, summed };
        for layer in &self.layers {
            if drawing.canvas.is_full() {
                break;
            }
            match layer {
                Layer::Apply(ops) => drawing.gates(ops.iter().filter_map(Operation::gate)),
                Layer::Undo(ops) => {
                    drawing.gates(ops.iter().rev().filter_map(Operation::gate).map(Op::inverse))
                }
                Layer::Project { qubit, param } => drawing.project(*qubit, *param),
                Layer::Pauli { qubit, x, z } => {
                    drawing.z_power(*qubit, z);
                    drawing.x_power(*qubit, x);
                }
            }
        }
        for (qubit, effect) in self.outputs.iter().enumerate() {
            if drawing.canvas.is_full() {
                break;
            }
            drawing.finish(qubit, effect);
        }
        drawing.summed
    }
}

/// The parameters that are summed over, each with its spider once that is drawn.
type Summed = FxHashMap<usize, Option<usize>>;

/// The loose end of a qubit: its latest spider, and whether a Hadamard gate follows it. Hadamards
/// wait here so that pairs of them cancel without a trace.
#[derive(Clone, Copy)]
struct Wire {
    tip: Option<usize>,
    hadamard: bool,
}

struct Drawing<'a, C> {
    canvas: &'a mut C,
    inputs: &'a [Terminal],
    wires: Vec<Wire>,
    summed: Summed,
}

impl<C: Canvas> Drawing<'_, C> {
    fn gates(&mut self, ops: impl Iterator<Item = Op>) {
        for op in ops {
            if self.canvas.is_full() {
                return;
            }
            match op {
                Op::H(qubit) => self.hadamard(qubit as usize),
                Op::X(qubit) => self.x_power(qubit as usize, &Parity::constant(true)),
                Op::Cz(a, b) => self.cz(a as usize, b as usize),
                Op::Cx(control, target) => {
                    self.hadamard(target as usize);
                    self.cz(control as usize, target as usize);
                    self.hadamard(target as usize);
                }
                Op::Phase(qubit, angle) => {
                    let v = self.spider(qubit as usize);
                    self.canvas.graph().fuse_phase(v, angle);
                }
            }
        }
    }

    fn hadamard(&mut self, qubit: usize) {
        self.wires[qubit].hadamard ^= true;
    }

    fn cz(&mut self, a: usize, b: usize) {
        let (u, v) = (self.spider(a), self.spider(b));
        self.canvas.link(u, v);
    }

    fn z_power(&mut self, qubit: usize, a: &Parity<SparseBits>) {
        let v = self.spider(qubit);
        self.add_pi(v, qubit, a);
    }

    /// A parameter that is summed over is an edge to its spider, and no part of a mask.
    fn add_pi(&mut self, v: usize, qubit: usize, a: &Parity<SparseBits>) {
        if self.summed.is_empty() {
            return self.canvas.graph().add_pi(v, &a.convert());
        }
        let mut rest = a.clone();
        for param in a.mask.ones() {
            let Some(spider) = self.summed.get_mut(&param) else { continue };
            let spider = *spider.get_or_insert_with(|| self.canvas.open(qubit));
            self.canvas.link(v, spider);
            rest.mask.toggle(param);
        }
        self.canvas.graph().add_pi(v, &rest.convert());
    }

    fn x_power(&mut self, qubit: usize, a: &Parity<SparseBits>) {
        self.hadamard(qubit);
        self.z_power(qubit, a);
        self.hadamard(qubit);
    }

    /// \[x = p\] = ½ Σ_h (−1)^(h·(x + p)).
    fn project(&mut self, qubit: usize, param: usize) {
        let v = self.spider(qubit);
        let hub = self.canvas.open(qubit);
        self.canvas.link(v, hub);
        self.add_pi(hub, qubit, &Parity::linear(Bits::of([param])));
        self.canvas.graph().factor_mut().sqrt2 -= 2;
        self.canvas.close(hub);
    }

    /// ⟨±| is a spider with one leg, and ⟨0| is ⟨+|H.
    fn finish(&mut self, qubit: usize, effect: &Terminal) {
        let (Terminal::Z(a) | Terminal::X(a)) = effect;
        self.wires[qubit].hadamard ^= matches!(effect, Terminal::Z(_));
        self.z_power(qubit, a);
        self.canvas.graph().factor_mut().sqrt2 -= 1;
        let v = self.spider(qubit);
        self.canvas.close(v);
    }

    /// The spider that holds the qubit's present value.
    fn spider(&mut self, qubit: usize) -> usize {
        let Wire { tip, hadamard } = self.wires[qubit];
        let mut tip = tip.unwrap_or_else(|| {
            let (Terminal::Z(a) | Terminal::X(a)) = &self.inputs[qubit];
            let v = self.canvas.open(qubit);
            self.add_pi(v, qubit, a);
            self.canvas.graph().factor_mut().sqrt2 -= 1;
            v
        });
        if hadamard {
            let next = self.canvas.open(qubit);
            self.canvas.link(tip, next);
            self.canvas.graph().factor_mut().sqrt2 -= 1;
            self.canvas.close(std::mem::replace(&mut tip, next));
        }
        self.wires[qubit] = Wire { tip: Some(tip), hadamard: false };
        tip
    }
}
