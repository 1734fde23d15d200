//! Lowers a noisy or dynamic circuit to gates and errors alone, by deferring its measurements.
//!
//! A measurement copies its qubit onto a new wire, and a reset moves the qubit to a new wire. A
//! classical bit is a parity of wires that no later gate changes, so a condition is one too, once
//! each of its ANDs has a wire. A conditional gate is then a controlled gate.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::bits::{Bits, Parity, SparseBits};
use crate::circuit::limits::MAX_OPS;
use crate::circuit::{Action, Channel, Circuit, CircuitError, Condition, Gate, Instruction};
use crate::synthesis::{Op, Synthesis};

/// A parity of wires.
type Bit = Parity<SparseBits>;

/// A longer parity gets a wire of its own before it goes into an AND.
const MAX_SUMMANDS: usize = 8;

fn bit_on(wire: u32) -> Bit {
    Bit::linear(Bits::of([wire as usize]))
}

/// Gates and errors on wires that all start in |0⟩, and are all measured at the end.
#[derive(Clone, Debug, Default)]
pub struct Deferred {
    /// The number of wires. Qubit k starts on wire k.
    pub num_wires: usize,
    /// The gates, up to a global phase.
    pub ops: Vec<Op>,
    /// The noise, in order.
    pub faults: Vec<Fault>,
    /// The wire on which each qubit ends.
    pub qubits: Vec<u32>,
    /// Each classical bit at the end, as a parity of wires.
    pub clbits: Vec<Parity<SparseBits>>,
    /// Whether anything is measured.
    pub measures: bool,
    /// Each detector, as a parity of classical bits.
    pub detectors: Vec<SparseBits>,
    /// Each observable, likewise.
    pub observables: Vec<SparseBits>,
}

impl Deferred {
    /// A parity of classical bits, as one of wires.
    pub fn on_wires(&self, clbits: &SparseBits) -> Parity<SparseBits> {
        let bits = || clbits.ones().map(|clbit| &self.clbits[clbit]);
        let mask = Bits::of(bits().flat_map(|bit| bit.mask.ones()));
        Parity { mask, constant: bits().fold(false, |sum, bit| sum ^ bit.constant) }
    }
}

/// A place where errors can happen.
#[derive(Clone, Debug)]
pub struct Fault {
    /// How many gates come before it.
    pub time: usize,
    /// The channel's targets.
    pub wires: SmallVec<[u32; 2]>,
    /// What can happen.
    pub channel: Arc<Channel>,
}

impl Circuit {
    /// The circuit with every measurement at its end.
    pub fn deferred(&self) -> Result<Deferred, CircuitError> {
        let (num_wires, qubits) = (self.num_qubits(), (0..self.num_qubits() as u32).collect());
        let clbits = vec![Bit::default(); self.num_clbits()];
        let mut lowering = Lowering {
            out: Deferred { num_wires, qubits, clbits, ..Deferred::default() },
            guards: vec![Bit::constant(true)],
            products: FxHashMap::default(),
            sums: FxHashMap::default(),
            synthesis: Synthesis::new(0, self.scratch_strategies().0),
        };
        for instruction in self.instructions() {
            lowering.instruction(instruction);
            if lowering.out.ops.len() > MAX_OPS {
                return Err(CircuitError::TooManyOps);
            }
        }
        let (detectors, observables) = (self.detectors().to_vec(), self.observables().to_vec());
        Ok(Deferred { detectors, observables, ..lowering.out })
    }
}

struct Lowering {
    out: Deferred,
    /// For the circuit and each open block in it: whether it runs.
    guards: Vec<Bit>,
    /// The ANDs so far. Files test one register again and again, and each AND takes four T gates.
    products: FxHashMap<[SparseBits; 2], Bit>,
    /// The wires that hold parities.
    sums: FxHashMap<(SparseBits, bool), u32>,
    synthesis: Synthesis,
}

impl Lowering {
    fn instruction(&mut self, Instruction { action, qubits, .. }: Instruction) {
        let guard = self.guards[self.guards.len() - 1].clone();
        let (always, never) = (guard == Bit::constant(true), guard == Bit::constant(false));
        let mut wires: SmallVec<_> = qubits.iter().map(|&q| self.out.qubits[q as usize]).collect();
        self.out.measures |= matches!(action, Action::Measure { .. } | Action::Set { .. });
        match action {
            Action::If(condition) => {
                let holds = self.condition(condition);
                let inner = self.and(&guard, &holds);
                self.guards.push(inner);
            }
            Action::Else => {
                self.guards.pop();
                self.guards.push(self.guards[self.guards.len() - 1].plus(&guard));
            }
            Action::EndIf => drop(self.guards.pop()),
            _ if never => {}
            Action::Gate { gate, angles, inverse } => {
                if !always {
                    wires.insert(0, self.wire_of(&guard));
                }
                self.gate(gate, angles, inverse, &wires);
            }
            Action::Measure { clbit } => {
                let outcome = bit_on(self.copy(&guard, wires[0]));
                let kept = self.and(&guard.negated(), &self.out.clbits[clbit as usize].clone());
                self.out.clbits[clbit as usize] = outcome.plus(&kept);
            }
            Action::Reset if always => self.out.qubits[qubits[0] as usize] = self.new_wire(),
            Action::Reset => {
                let outcome = self.copy(&guard, wires[0]);
                self.out.ops.push(Op::Cx(outcome, wires[0]));
            }
            Action::Set { clbit, value } => self.out.clbits[clbit as usize] = Bit::constant(value),
            Action::Noise { channel, clbit } => {
                if let Some(clbit) = clbit {
                    wires.push(self.new_wire());
                    self.out.clbits[clbit as usize].mask.toggle(self.out.num_wires - 1);
                }
                let (time, channel) = (self.out.ops.len(), Arc::clone(channel));
                self.out.faults.push(Fault { time, wires, channel });
            }
        }
    }

    fn condition(&mut self, condition: &Condition) -> Bit {
        let (parts, negated): (Vec<Bit>, _) = match condition {
            Condition::Equals { clbits, value } if value.bits() > clbits.len() as u64 => {
                return Bit::constant(false);
            }
            Condition::Equals { clbits, value } => {
                let matches = |(&clbit, at): (&u32, u64)| {
                    self.out.clbits[clbit as usize].plus(&Bit::constant(!value.bit(at)))
                };
                (clbits.iter().zip(0..).map(matches).collect(), false)
            }
            Condition::Not(inner) => (vec![self.condition(inner)], true),
            Condition::All(parts) => {
                (parts.iter().map(|part| self.condition(part)).collect(), false)
            }
            Condition::Any(parts) => {
                (parts.iter().map(|part| self.condition(part).negated()).collect(), true)
            }
        };
        let all = parts.iter().fold(Bit::constant(true), |all, part| self.and(&all, part));
        all.plus(&Bit::constant(negated))
    }

    /// (A + a)(B + b) = AB + bA + aB + ab, for constants a and b.
    fn and(&mut self, a: &Bit, b: &Bit) -> Bit {
        // Sums would otherwise grow with every factor of a long product.
        let [a, b] = &[a, b].map(|bit| match bit.mask.len() {
            0..=MAX_SUMMANDS => bit.clone(),
            _ => bit_on(self.wire_of(bit)),
        });
        let mut sum = Bit::constant(a.constant && b.constant);
        for (bit, other) in [(a, b), (b, a)] {
            if other.constant {
                sum.mask.xor(&bit.mask);
            }
        }
        if a.mask == b.mask {
            sum.mask.xor(&a.mask);
        } else if !a.mask.is_empty() && !b.mask.is_empty() {
            let factors = [a.mask.clone(), b.mask.clone()];
            if !self.products.contains_key(&factors) {
                let wire = self.wire_of(&Bit::linear(b.mask.clone()));
                let product = self.copy(&Bit::linear(a.mask.clone()), wire);
                self.products.insert(factors.clone(), bit_on(product));
            }
            sum = sum.plus(&self.products[&factors]);
        }
        sum
    }

    /// A new wire that holds `guard` AND `wire`. The Toffoli is off by a phase where that is 1,
    /// which cannot be seen, since the new wire is measured.
    fn copy(&mut self, guard: &Bit, wire: u32) -> u32 {
        let copy = self.new_wire();
        if *guard == Bit::constant(true) {
            self.out.ops.push(Op::Cx(wire, copy));
        } else {
            let wires = [self.wire_of(guard), wire, copy];
            self.gate(Gate::named("rccx").expect("it is in the table"), &[], false, &wires);
        }
        copy
    }

    fn wire_of(&mut self, bit: &Bit) -> u32 {
        if let (Some(only), 1, false) = (bit.mask.first(), bit.mask.len(), bit.constant) {
            return only as u32;
        }
        let key = (bit.mask.clone(), bit.constant);
        if let Some(&wire) = self.sums.get(&key) {
            return wire;
        }
        let wire = self.new_wire();
        self.sums.insert(key, wire);
        self.out.ops.extend(bit.mask.ones().map(|source| Op::Cx(source as u32, wire)));
        self.out.ops.extend(bit.constant.then_some(Op::X(wire)));
        wire
    }

    fn new_wire(&mut self) -> u32 {
        self.out.num_wires += 1;
        self.out.num_wires as u32 - 1
    }

    fn gate(&mut self, gate: &Gate, angles: &[f64], inverse: bool, wires: &[u32]) {
        self.synthesis.set_first_scratch(self.out.num_wires as u32);
        gate.lower(&mut self.synthesis, angles, inverse, wires);
        self.out.ops.extend_from_slice(&self.synthesis.ops);
        self.out.num_wires = self.synthesis.width as usize;
    }
}
