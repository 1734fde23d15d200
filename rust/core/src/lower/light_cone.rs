//! The parts of a circuit that a question about some qubits depends on.

use std::ops::Range;

use itertools::Itertools;

use super::Unitary;
use crate::bits::{Partition, Rows};
use crate::circuit::CircuitError;
use crate::error::Error;
use crate::synthesis::Op;

/// A circuit on a known input. Its first qubits are the ones asked about.
#[derive(Clone, Debug, Default)]
pub struct LightCone {
    pub ops: Vec<Op>,
    /// For each of the first qubits, its place in the question.
    pub asked: Vec<usize>,
    /// The state of each qubit. Scratch qubits come after these.
    pub input: Vec<bool>,
    pub num_scratch: usize,
    /// As in a [`Unitary`].
    scratch_spans: Vec<Range<usize>>,
}

/// Checks that `qubits` are different ones among `n`, and that `input` is one state of all.
pub fn check_question(n: usize, input: Rows, qubits: &[usize]) -> Result<(), Error> {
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

/// The operations one by one, but all those of a gate with scratch qubits together. Such a gate
/// leaves them as it found them, so they tie it to no other.
fn gates<'a>(
    ops: &'a [Op],
    spans: &'a [Range<usize>],
) -> impl DoubleEndedIterator<Item = &'a [Op]> {
    (0..=spans.len()).flat_map(move |at| {
        let (start, span) = (spans[..at].last().map_or(0, |span| span.end), spans.get(at));
        let plain = &ops[start..span.map_or(ops.len(), |span| span.start)];
        plain.chunks(1).chain(span.map(|span| &ops[span.clone()]))
    })
}

/// The qubits of a gate that are below `width`, some of them more than once.
fn qubits_of(gate: &[Op], width: usize) -> impl Iterator<Item = usize> {
    gate.iter().flat_map(|op| op.qubits()).filter(move |&qubit| qubit < width)
}

impl LightCone {
    /// The backward light cone of `qubits`. No other gate can affect them.
    pub fn new(circuit: &Unitary, input: Rows, qubits: &[usize]) -> Self {
        let input: Vec<_> = (0..input.width()).map(|qubit| input.bit(0, qubit)).collect();
        Self::of_gates(&circuit.ops, &circuit.scratch_spans, &input, qubits)
    }

    pub(super) fn of_gates(
        ops: &[Op],
        scratch_spans: &[Range<usize>],
        input: &[bool],
        qubits: &[usize],
    ) -> Self {
        let cone = Self::cone(gates(ops, scratch_spans), input, qubits);
        Self { asked: (0..qubits.len()).collect(), ..cone }
    }

    fn cone<'a>(
        gates: impl DoubleEndedIterator<Item = &'a [Op]>,
        input: &[bool],
        qubits: &[usize],
    ) -> Self {
        let (mut cone, mut kept) = (Self::default(), Vec::new());
        let mut names = vec![None; input.len()];
        let mut admit = |names: &mut [Option<usize>], qubit: usize| {
            names[qubit].get_or_insert_with(|| {
                cone.input.push(input[qubit]);
                cone.input.len() - 1
            });
        };
        qubits.iter().for_each(|&qubit| admit(&mut names, qubit));
        for gate in gates.rev() {
            if qubits_of(gate, input.len()).any(|qubit| names[qubit].is_some()) {
                qubits_of(gate, input.len()).for_each(|qubit| admit(&mut names, qubit));
                kept.push(gate);
            }
        }
        let names: Vec<usize> = names.into_iter().map(Option::unwrap_or_default).collect();
        kept.into_iter().rev().for_each(|gate| cone.push(gate, &names));
        cone
    }

    /// The sets of qubits that no gate joins, which are independent.
    pub fn independent(&self) -> Vec<Self> {
        let gates = || gates(&self.ops, &self.scratch_spans);
        let mut partition = Partition::new(self.width());
        for gate in gates() {
            qubits_of(gate, self.width())
                .tuple_windows()
                .for_each(|(a, b)| _ = partition.join(a, b));
        }
        let mut cones = Vec::<Self>::new();
        // For each qubit: its cone, and its name there.
        let (mut owners, mut names) = (Vec::new(), Vec::new());
        for (qubit, state) in self.input.iter().enumerate() {
            let owner = owners.get(partition.least(qubit)).copied().unwrap_or(cones.len());
            cones.resize_with(cones.len().max(owner + 1), Self::default);
            owners.push(owner);
            names.push(cones[owner].width());
            cones[owner].input.push(*state);
            cones[owner].asked.extend(self.asked.get(qubit));
        }
        for gate in gates() {
            let qubit = qubits_of(gate, self.width()).next().expect("no gate is all scratch");
            cones[owners[qubit]].push(gate, &names);
        }
        cones
    }

    /// Appends a gate of another circuit, whose qubits have these names here.
    fn push(&mut self, gate: &[Op], names: &[usize]) {
        let (start, width) = (self.ops.len(), self.width());
        let name = |qubit: usize| match qubit.checked_sub(names.len()) {
            None => names[qubit],
            Some(scratch) => width + scratch,
        };
        self.ops.extend(gate.iter().map(|&op| renamed(op, name)));
        if gate.len() > 1 {
            let last = self.ops[start..].iter().flat_map(|op| op.qubits()).fold(0, usize::max);
            self.num_scratch = self.num_scratch.max(last + 1 - width);
            self.scratch_spans.push(start..self.ops.len());
        }
    }

    /// The number of qubits, without the scratch ones.
    pub fn width(&self) -> usize {
        self.input.len()
    }
}

fn renamed(op: Op, name: impl Fn(usize) -> usize) -> Op {
    let [a, b] = op.qubits().map(|qubit| name(qubit) as u32);
    match op {
        Op::H(_) => Op::H(a),
        Op::X(_) => Op::X(a),
        Op::Phase(_, angle) => Op::Phase(a, angle),
        Op::Cx(..) => Op::Cx(a, b),
        Op::Cz(..) => Op::Cz(a, b),
    }
}
