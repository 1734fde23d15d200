//! Classical control as gates, one instruction at a time.
//!
//! A measurement copies its qubit onto a new wire, and a reset moves the qubit to a new wire. A
//! classical bit is a parity of wires that no later gate changes, so a condition is one too, once
//! each of its ANDs has a wire. A conditional gate is then a controlled gate. A bit that the
//! branches of an `if` leave as x and y becomes y + condition·(x + y), which needs no AND if x + y
//! is a constant.

use std::collections::BTreeMap;
use std::mem;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::liveness::Liveness;
use super::{ClassicalBits, Operation, PauliChannel, Probe, Program};
use crate::bits::{Bits, Parity, SparseBits};
use crate::circuit::classical::{FIRST_SCRATCH_CLBIT, is_scratch};
use crate::circuit::{Action, Channel, Circuit, Condition, FIRST_ANCILLA, Gate, Instruction};
use crate::synthesis::{Op, Synthesis};

/// A parity of wires.
type WireParity = Parity<SparseBits>;

/// A longer parity gets a wire of its own before it goes into an AND.
const MAX_SUMMANDS: usize = 8;

fn bit_on(wire: u32) -> WireParity {
    WireParity::linear(Bits::of([wire as usize]))
}

/// A deferred circuit under way.
pub struct Deferral {
    pub program: Program,
    pub classical: ClassicalBits,
    /// The wire of each hidden qubit.
    ancillas: Vec<usize>,
    pub scratch: Vec<WireParity>,
    pub liveness: Liveness,
    /// The open blocks, outermost first.
    branches: Vec<Branch>,
    /// The ANDs so far. Files test one register again and again, and each AND takes four T gates.
    products: FxHashMap<[SparseBits; 2], WireParity>,
    /// The wires that hold parities.
    sums: FxHashMap<(SparseBits, bool), u32>,
    synthesis: Synthesis,
    /// Many instructions share one channel, and so do their operations.
    channels: FxHashMap<*const Channel, Arc<PauliChannel>>,
    /// The operations that are noise or probes.
    num_others: usize,
}

/// The branch of an `if` that is being lowered. Inside it, the bits are as if it ran.
#[derive(Default)]
struct Branch {
    /// Whether it runs, if the block around it does.
    condition: WireParity,
    /// Whether it runs. That takes an AND, so it is only worked out for a quantum instruction.
    guard: Option<WireParity>,
    /// The earlier values of the bits that it has changed.
    before: BTreeMap<u32, WireParity>,
    /// The values that the other branch gave to those that it changed.
    otherwise: BTreeMap<u32, WireParity>,
}

impl Deferral {
    pub fn new(circuit: &Circuit) -> Self {
        let num_wires = circuit.num_qubits() + circuit.num_ancillas();
        let mut qubits = Vec::from_iter(0..num_wires);
        let ancillas = qubits.split_off(circuit.num_qubits());
        let clbits = vec![WireParity::default(); circuit.num_clbits()];
        Self {
            program: Program { num_wires, qubits, ..Program::default() },
            classical: ClassicalBits { clbits, ..ClassicalBits::default() },
            channels: FxHashMap::default(),
            num_others: 0,
            ancillas,
            scratch: vec![WireParity::default(); circuit.num_scratch_clbits()],
            liveness: Liveness::new(circuit),
            branches: Vec::new(),
            products: FxHashMap::default(),
            sums: FxHashMap::default(),
            synthesis: Synthesis::new(0, circuit.scratch_strategies().0),
        }
    }

    pub fn num_gates(&self) -> usize {
        self.program.operations.len() - self.num_others
    }

    pub fn instruction(&mut self, time: usize, Instruction { action, qubits, .. }: Instruction) {
        if let Action::Measure { clbit } | Action::Set { clbit, .. } = action {
            self.classical.measures |= !is_scratch(clbit as usize);
        }
        match action {
            Action::If(condition) => {
                let is_reached =
                    self.branches.iter().all(|b| b.condition != WireParity::constant(false));
                let condition =
                    if is_reached { self.condition(condition) } else { WireParity::default() };
                self.branches.push(Branch { condition, ..Branch::default() });
            }
            Action::Else => {
                let (branch, otherwise) = self.leave_branch();
                let condition = branch.condition.negated();
                self.branches.push(Branch { condition, otherwise, ..Branch::default() });
            }
            Action::EndIf => self.merge_branches(time),
            Action::Set { clbit, value } => self.write(clbit, WireParity::constant(value)),
            _ => self.quantum(action, qubits),
        }
    }

    fn quantum(&mut self, action: Action, qubits: &[u32]) {
        let is_noise = matches!(action, Action::Noise { .. });
        let guard = if is_noise { WireParity::constant(true) } else { self.guard() };
        let (always, never) =
            (guard == WireParity::constant(true), guard == WireParity::constant(false));
        let mut wires: SmallVec<[u32; 2]> = qubits.iter().map(|&q| *self.wire(q) as u32).collect();
        match action {
            _ if never => {}
            Action::Gate { gate, angles, inverse } => {
                if !always {
                    wires.insert(0, self.wire_of(&guard));
                }
                self.gate(gate, angles, inverse, &wires);
            }
            Action::Measure { clbit } => {
                let outcome = bit_on(self.copy(&guard, wires[0]));
                // It is 0 unless every open branch runs, so merging those need not multiply it.
                for Branch { condition, .. } in &self.branches {
                    let product =
                        if condition.constant { WireParity::default() } else { outcome.clone() };
                    self.products.insert([condition.mask.clone(), outcome.mask.clone()], product);
                }
                self.write(clbit, outcome);
            }
            Action::Reset if always => *self.wire(qubits[0]) = self.new_wire() as usize,
            Action::Reset => {
                let outcome = self.copy(&guard, wires[0]);
                self.program.extend([Op::Cx(outcome, wires[0])]);
            }
            Action::Noise { channel, clbit } => {
                if let Some(clbit) = clbit {
                    let flip = self.new_wire();
                    wires.push(flip);
                    let flipped = self.clbit(clbit).plus(&bit_on(flip));
                    self.write(clbit, flipped);
                }
                let operation = self.noise(channel, &wires);
                self.program.operations.push(operation);
                self.num_others += 1;
            }
            Action::If(_) | Action::Else | Action::EndIf | Action::Set { .. } => {}
        }
    }

    fn noise(&mut self, channel: &Channel, wires: &[u32]) -> Operation {
        if let Some(letters) = channel.probed() {
            let wires = wires.iter().map(|&wire| wire as usize);
            return Operation::Probe(Arc::new(Probe::new(wires, letters)));
        }
        let known =
            self.channels.entry(channel).or_insert_with(|| PauliChannel::new(channel).into());
        Arc::clone(known).on(wires.iter().copied())
    }

    /// Whether the innermost branch runs.
    fn guard(&mut self) -> WireParity {
        let known = self.branches.iter().rposition(|branch| branch.guard.is_some());
        let mut guard = known
            .and_then(|at| self.branches[at].guard.clone())
            .unwrap_or(WireParity::constant(true));
        for at in known.map_or(0, |at| at + 1)..self.branches.len() {
            guard = self.and(&guard, &self.branches[at].condition.clone());
            self.branches[at].guard = Some(guard.clone());
        }
        guard
    }

    fn wire(&mut self, qubit: u32) -> &mut usize {
        match (qubit as usize).checked_sub(FIRST_ANCILLA) {
            Some(index) => &mut self.ancillas[index],
            None => &mut self.program.qubits[qubit as usize],
        }
    }

    fn clbit(&mut self, clbit: u32) -> &mut WireParity {
        match (clbit as usize).checked_sub(FIRST_SCRATCH_CLBIT) {
            Some(index) => &mut self.scratch[index],
            None => &mut self.classical.clbits[clbit as usize],
        }
    }

    fn write(&mut self, clbit: u32, value: WireParity) {
        let old = mem::replace(self.clbit(clbit), value);
        if let Some(branch) = self.branches.last_mut() {
            branch.before.entry(clbit).or_insert(old);
        }
    }

    /// Undoes the innermost branch's changes to bits, and returns it and them.
    fn leave_branch(&mut self) -> (Branch, BTreeMap<u32, WireParity>) {
        let mut branch = self.branches.pop().expect("blocks are balanced");
        let mut changes = mem::take(&mut branch.before);
        changes.iter_mut().for_each(|(&clbit, value)| mem::swap(self.clbit(clbit), value));
        (branch, changes)
    }

    fn merge_branches(&mut self, time: usize) {
        let (Branch { condition, mut otherwise, .. }, mut changes) = self.leave_branch();
        for &clbit in otherwise.keys() {
            changes.entry(clbit).or_insert_with(|| self.clbit(clbit).clone());
        }
        for (clbit, here) in changes {
            if self.liveness.is_read_after(clbit as usize, time) {
                let there = otherwise.remove(&clbit).unwrap_or_else(|| self.clbit(clbit).clone());
                let merged = there.plus(&self.and(&condition, &here.plus(&there)));
                self.write(clbit, merged);
            }
        }
    }

    fn condition(&mut self, condition: &Condition) -> WireParity {
        let (parts, negated): (Vec<WireParity>, _) = match condition {
            Condition::Equals { clbits, value } if value.bits() > clbits.len() as u64 => {
                return WireParity::constant(false);
            }
            Condition::Equals { clbits, value } => {
                let matches = |(&clbit, at): (&u32, u64)| {
                    self.clbit(clbit).plus(&WireParity::constant(!value.bit(at)))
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
        let all = parts.iter().fold(WireParity::constant(true), |all, part| self.and(&all, part));
        all.plus(&WireParity::constant(negated))
    }

    /// (A + a)(B + b) = AB + bA + aB + ab, for constants a and b.
    fn and(&mut self, a: &WireParity, b: &WireParity) -> WireParity {
        for (bit, other) in [(a, b), (b, a)] {
            if bit.mask.is_empty() {
                return if bit.constant { other.clone() } else { WireParity::default() };
            }
        }
        // Sums would otherwise grow with every factor of a long product.
        let [a, b] = &[a, b].map(|bit| match bit.mask.len() {
            0..=MAX_SUMMANDS => bit.clone(),
            _ => WireParity {
                constant: bit.constant,
                ..bit_on(self.wire_of(&WireParity::linear(bit.mask.clone())))
            },
        });
        let mut sum = WireParity::constant(a.constant && b.constant);
        for (bit, other) in [(a, b), (b, a)] {
            if other.constant {
                sum.mask.xor(&bit.mask);
            }
        }
        if a.mask == b.mask {
            sum.mask.xor(&a.mask);
        } else {
            let factors = [a.mask.clone(), b.mask.clone()];
            if !self.products.contains_key(&factors) {
                let wire = self.wire_of(&WireParity::linear(b.mask.clone()));
                let product = self.copy(&WireParity::linear(a.mask.clone()), wire);
                self.products.insert(factors.clone(), bit_on(product));
            }
            sum = sum.plus(&self.products[&factors]);
        }
        sum
    }

    /// A new wire that holds `guard` AND `wire`. The Toffoli is off by a phase where that is 1,
    /// which cannot be seen, since the new wire is measured.
    fn copy(&mut self, guard: &WireParity, wire: u32) -> u32 {
        let copy = self.new_wire();
        if *guard == WireParity::constant(true) {
            self.program.extend([Op::Cx(wire, copy)]);
        } else {
            let wires = [self.wire_of(guard), wire, copy];
            self.gate(Gate::named("rccx").expect("it is in the table"), &[], false, &wires);
        }
        copy
    }

    fn wire_of(&mut self, bit: &WireParity) -> u32 {
        if let (Some(only), 1, false) = (bit.mask.first(), bit.mask.len(), bit.constant) {
            return only as u32;
        }
        let key = (bit.mask.clone(), bit.constant);
        if let Some(&wire) = self.sums.get(&key) {
            return wire;
        }
        let wire = self.new_wire();
        self.sums.insert(key, wire);
        self.program.extend(bit.mask.ones().map(|source| Op::Cx(source as u32, wire)));
        self.program.extend(bit.constant.then_some(Op::X(wire)));
        wire
    }

    pub fn new_wire(&mut self) -> u32 {
        self.program.num_wires += 1;
        self.program.num_wires as u32 - 1
    }

    fn gate(&mut self, gate: &Gate, angles: &[f64], inverse: bool, wires: &[u32]) {
        self.synthesis.set_first_scratch(self.program.num_wires as u32);
        gate.lower(&mut self.synthesis, angles, inverse, wires);
        self.program.extend(self.synthesis.ops.iter().copied());
        self.program.num_wires = self.synthesis.width as usize;
    }
}
