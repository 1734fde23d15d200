//! The parts of a circuit that a question about some qubits depends on.

use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;

use super::commuting::{Axes, first_gate};
use super::{FIRST_TAP, Lowered, Tensor};
use crate::bits::{Partition, Rows};
use crate::circuit::CircuitError;
use crate::error::Error;
use crate::synthesis::{Axis, Op};

/// A circuit on a known input. Its first qubits are the ones asked about.
#[derive(Clone, Debug, Default)]
pub struct LightCone {
    pub ops: Vec<Op>,
    /// For each of the first qubits, its place in the question.
    pub asked: Vec<usize>,
    /// The state of each qubit. Scratch qubits come after these.
    pub input: Vec<bool>,
    pub num_scratch: usize,
    /// The whole circuit's, of which its gates may tap some.
    pub tensors: Arc<[Tensor]>,
    /// As in a [`Unitary`](super::Unitary).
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

/// The same in larger gates, where that shows their axes.
fn commuting_gates<'a>(
    ops: &'a [Op],
    spans: &[Range<usize>],
    width: usize,
) -> Vec<(&'a [Op], Axes)> {
    let (mut gates, mut at) = (Vec::new(), 0);
    for span in spans.iter().cloned().chain(std::iter::once(ops.len()..ops.len())) {
        while at < span.start {
            let (len, axes) = first_gate(&ops[at..span.start]);
            gates.push((&ops[at..at + len], axes));
            at += len;
        }
        at = span.end;
        let whole = &ops[span];
        gates.push((whole, qubits_of(whole, width).unique().map(|qubit| (qubit, None)).collect()));
    }
    gates
}

/// The qubits of a gate that are below `width`, some of them more than once.
fn qubits_of(gate: &[Op], width: usize) -> impl Iterator<Item = usize> {
    gate.iter().flat_map(|op| op.qubits()).filter(move |&qubit| qubit < width)
}

impl LightCone {
    /// The backward light cone of some qubits, each with its axis if the question has only one
    /// there. No other gate can affect the answer.
    pub fn new(
        Lowered { unitary, tensors }: &Lowered,
        input: Rows,
        asked: impl IntoIterator<Item = (usize, Option<Axis>)>,
    ) -> Self {
        let input: Vec<_> = (0..input.width()).map(|qubit| input.bit(0, qubit)).collect();
        Self {
            tensors: Arc::clone(tensors),
            ..Self::cone(&unitary.ops, &unitary.scratch_spans, &input, asked)
        }
    }

    pub(super) fn of_gates(
        ops: &[Op],
        scratch_spans: &[Range<usize>],
        input: &[bool],
        qubits: &[usize],
    ) -> Self {
        Self::cone(ops, scratch_spans, input, qubits.iter().map(|&qubit| (qubit, None)))
    }

    /// A gate is left out if it commutes with the question and with all that is kept after it. So a
    /// layer of commuting gates widens the cone by one step, in whatever order they are written.
    fn cone(
        ops: &[Op],
        scratch_spans: &[Range<usize>],
        input: &[bool],
        asked: impl IntoIterator<Item = (usize, Option<Axis>)>,
    ) -> Self {
        let (mut cone, mut kept) = (Self::default(), Vec::new());
        // For each qubit in the cone: its name, and the axis that all so far on it share, if any.
        let mut known: Vec<Option<(usize, Option<Axis>)>> = vec![None; input.len()];
        let mut admit = |known: &mut [Option<(usize, _)>], (qubit, axis): (usize, Option<Axis>)| {
            let (_, shared) = known[qubit].get_or_insert_with(|| {
                cone.input.push(input[qubit]);
                (cone.input.len() - 1, axis)
            });
            shared.take_if(|shared| Some(*shared) != axis);
        };
        let count = asked.into_iter().map(|asked| admit(&mut known, asked)).count();
        for (gate, axes) in commuting_gates(ops, scratch_spans, input.len()).into_iter().rev() {
            let clashes = |&(qubit, axis): &(usize, Option<Axis>)| {
                known[qubit].is_some_and(|(_, shared)| shared.is_none() || shared != axis)
            };
            if axes.iter().any(clashes) {
                axes.into_iter().for_each(|each| admit(&mut known, each));
                kept.push(gate);
            }
        }
        let names: Vec<usize> = known.into_iter().map(|each| each.map_or(0, |it| it.0)).collect();
        kept.into_iter().rev().for_each(|gate| cone.push(gate, &names));
        Self { asked: (0..count).collect(), ..cone }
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
            cones.resize_with(cones.len().max(owner + 1), || Self {
                tensors: Arc::clone(&self.tensors),
                ..Self::default()
            });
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
            Some(_) if qubit >= FIRST_TAP => qubit,
            Some(scratch) => width + scratch,
        };
        self.ops.extend(gate.iter().map(|&op| renamed(op, name)));
        let qubits = || self.ops[start..].iter().flat_map(|op| op.qubits());
        if qubits().any(|qubit| qubit >= width) {
            let last = qubits().filter(|&qubit| qubit < FIRST_TAP).fold(0, usize::max);
            self.num_scratch = self.num_scratch.max((last + 1).saturating_sub(width));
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
