//! The parts of a circuit that a question about some qubits depends on.

use std::borrow::Cow;

use crate::bits::{Bits, Partition, Rows};
use crate::circuit::{CircuitError, Op, Unitary};
use crate::diagram::{Action, Script, Terminal};
use crate::error::Error;
use crate::monitor::Monitor;
use crate::phase::Phase;
use crate::rewrite::Simplified;

/// A circuit on a known input. Its first qubits are the ones asked about.
#[derive(Clone, Debug, Default)]
pub(super) struct Block {
    pub ops: Vec<Op>,
    pub input: Vec<Terminal>,
    /// For each of the first qubits, its place in the question.
    pub asked: Vec<usize>,
}

/// About what it takes to draw and simplify these gates.
pub(super) fn drawing_seconds(ops: &[Op]) -> f64 {
    2e-5 + 5e-7 * ops.len() as f64
}

/// Checks that `qubits` are different ones among `n`, and that `input` is one state of all.
pub(super) fn check_question(n: usize, input: Rows, qubits: &[usize]) -> Result<(), Error> {
    input.expect_width(n, "input qubit")?;
    if input.len() != 1 {
        return Err(Error::invalid(format!("expected one input, not {}", input.len())));
    }
    let mut seen = vec![false; n];
    for &qubit in qubits {
        match seen.get_mut(qubit) {
            None => return Err(CircuitError::QubitOutOfRange { qubit, num_qubits: n }.into()),
            Some(true) => return Err(Error::invalid(format!("qubit {qubit} is listed twice"))),
            Some(seen) => *seen = true,
        }
    }
    Ok(())
}

impl Block {
    /// The backward light cone of `qubits`. No other gate can affect them.
    pub fn light_cone(circuit: &Unitary, input: Rows, qubits: &[usize]) -> Self {
        let state = |qubit| Terminal::bit(qubit < circuit.num_qubits && input.bit(0, qubit));
        let input = (0..circuit.num_qubits + circuit.num_scratch).map(state).collect::<Vec<_>>();
        let mut cone = Self::cone(&circuit.ops, &input, qubits);
        cone.asked = (0..qubits.len()).collect();
        cone
    }

    /// The light cone of the first `count` qubits.
    pub fn prefix(&self, count: usize) -> Self {
        let cone = Self::cone(&self.ops, &self.input, &(0..count).collect::<Vec<_>>());
        Self { asked: self.asked[..count].to_vec(), ..cone }
    }

    fn cone(ops: &[Op], input: &[Terminal], qubits: &[usize]) -> Self {
        let mut cone = Self::default();
        let mut names = vec![None; input.len()];
        let mut name = |names: &mut [Option<u32>], qubit: usize| {
            *names[qubit].get_or_insert_with(|| {
                cone.input.push(input[qubit].clone());
                cone.input.len() as u32 - 1
            })
        };
        qubits.iter().for_each(|&qubit| _ = name(&mut names, qubit));
        for &op in ops.iter().rev() {
            if op.qubits().iter().any(|&qubit| names[qubit].is_some()) {
                cone.ops.push(renamed(op, |qubit| name(&mut names, qubit)));
            }
        }
        cone.ops.reverse();
        cone
    }

    /// The sets of qubits that no gate joins, which are independent.
    pub fn independent(&self) -> Vec<Self> {
        let mut partition = Partition::new(self.width());
        self.ops.iter().map(|&op| op.qubits()).for_each(|[a, b]| _ = partition.join(a, b));
        let mut blocks = Vec::<Self>::new();
        // For each qubit: its block, and its name there.
        let mut places = Vec::<(usize, u32)>::new();
        for (qubit, state) in self.input.iter().enumerate() {
            let at = places.get(partition.least(qubit)).map_or(blocks.len(), |place| place.0);
            blocks.resize_with(blocks.len().max(at + 1), Self::default);
            places.push((at, blocks[at].input.len() as u32));
            blocks[at].input.push(state.clone());
            blocks[at].asked.extend(self.asked.get(qubit));
        }
        for &op in &self.ops {
            blocks[places[op.qubits()[0]].0].ops.push(renamed(op, |qubit| places[qubit].1));
        }
        blocks
    }

    /// The number of qubits.
    pub fn width(&self) -> usize {
        self.input.len()
    }

    /// ⟨p|ψ⟩, where ψ is the state after the first `rotations` non-Clifford gates and all Clifford
    /// gates.
    pub fn amplitude(&self, rotations: usize, monitor: &Monitor) -> Result<Simplified, Error> {
        let mut ops = Cow::Borrowed(&self.ops[..]);
        if rotations < self.ops.len() {
            let mut seen = 0;
            ops.to_mut().retain(|op| {
                seen += usize::from(op.is_rotation());
                !op.is_rotation() || seen <= rotations
            });
        }
        let outputs = (0..self.width()).map(Terminal::param).collect();
        let script = Script {
            inputs: self.input.clone(),
            actions: vec![Action::Apply(&ops)],
            outputs,
            phase: Phase::ZERO,
        };
        Simplified::from_script(&script, monitor)
    }

    /// ⟨ψ|M|ψ⟩, where M is what `middle` does. Gates that commute with M cancel.
    pub fn doubled<'a>(
        &'a self,
        middle: impl Iterator<Item = Action<'a>>,
        monitor: &Monitor,
    ) -> Result<Simplified, Error> {
        let actions = [Action::Apply(&self.ops)]
            .into_iter()
            .chain(middle)
            .chain([Action::Undo(&self.ops)])
            .collect();
        let (inputs, outputs) = (self.input.clone(), self.input.clone());
        Simplified::from_script(&Script { inputs, actions, outputs, phase: Phase::ZERO }, monitor)
    }

    /// The probability that the asked qubits are p.
    pub fn marginal(&self, monitor: &Monitor) -> Result<Simplified, Error> {
        self.doubled(
            (0..self.asked.len()).map(|qubit| Action::Project { qubit, param: qubit }),
            monitor,
        )
    }

    /// The parities that pick the asked qubits out of a whole question.
    pub fn columns<B: Bits>(&self) -> Vec<B> {
        self.asked.iter().map(|&column| B::of([column])).collect()
    }
}

fn renamed(op: Op, mut name: impl FnMut(usize) -> u32) -> Op {
    let [a, b] = op.qubits().map(&mut name);
    match op {
        Op::H(_) => Op::H(a),
        Op::X(_) => Op::X(a),
        Op::Phase(_, angle) => Op::Phase(a, angle),
        Op::Cx(..) => Op::Cx(a, b),
        Op::Cz(..) => Op::Cz(a, b),
    }
}
