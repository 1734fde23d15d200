//! What a sampler is asked.

use std::ops::Range;

use itertools::{Either, Itertools};

use super::heisenberg::chained;
use super::{Deferred, Errors, Fault, LightCone, Unitary};
use crate::bits::{BitVec, Bits, Parity, Rows, SparseBits};
use crate::context::Monitor;
use crate::error::Error;
use crate::phase::Phase;
use crate::synthesis::Op;

/// Wires in a basis state, then gates and errors, and then parities of the wires to measure. A
/// unitary circuit is the case with no errors.
///
/// The Clifford gates stay until a route asks for the [`Heisenberg`](super::Heisenberg) picture.
/// That can take time quadratic in the rotations, where drawing a diagram of the gates is linear.
#[derive(Clone, Debug)]
pub struct Program {
    /// The wires, without the scratch ones of `scratch_spans`.
    pub num_wires: usize,
    pub num_scratch: usize,
    /// The wires that start in |1⟩.
    pub input: BitVec,
    pub ops: Vec<Op>,
    /// As in a [`Unitary`].
    pub scratch_spans: Vec<Range<usize>>,
    pub faults: Vec<Fault>,
    pub outputs: Vec<Parity<SparseBits>>,
    /// The wires on which the circuit's qubits end. The others were measured or reset on the way.
    pub last_wires: Vec<usize>,
}

/// One thing that happens in a program.
#[derive(Clone, Copy)]
pub enum Event<'a> {
    Gate(Op),
    Fault(&'a Fault),
}

impl Event<'_> {
    /// The wires that it acts on. A gate on one names it twice.
    pub fn wires(self) -> impl Iterator<Item = usize> {
        match self {
            Self::Gate(op) => Either::Left(op.qubits().into_iter()),
            Self::Fault(fault) => Either::Right(fault.wires.iter().map(|&wire| wire as usize)),
        }
    }
}

/// What the time for compiling a program depends on.
pub struct ProgramSize {
    pub gates: usize,
    pub rotations: usize,
    pub errors: usize,
    /// The wires that anything acts on, and the most that are between their first event and their last.
    pub wires: usize,
    pub live_wires: usize,
}

impl Program {
    pub fn of_unitary(circuit: Unitary, input: Rows, outputs: Vec<Parity<SparseBits>>) -> Self {
        let Unitary { num_qubits: num_wires, num_scratch, ops, scratch_spans, .. } = circuit;
        let input = BitVec::from_words(input.row(0));
        Self {
            num_wires,
            num_scratch,
            input,
            ops,
            scratch_spans,
            faults: Vec::new(),
            outputs,
            last_wires: (0..num_wires).collect(),
        }
    }

    pub fn of_deferred(circuit: Deferred, input: Rows, outputs: Vec<Parity<SparseBits>>) -> Self {
        let Deferred { num_wires, ops, mut faults, qubits, .. } = circuit;
        faults.retain(|fault| fault.channel.probed().is_none());
        let last_wires = qubits.into_iter().map(|wire| wire as usize).collect();
        let (input, scratch_spans) = (BitVec::from_words(input.row(0)), Vec::new());
        Self { num_wires, num_scratch: 0, input, ops, scratch_spans, faults, outputs, last_wires }
    }

    /// The wires that some output reads, in order.
    pub fn measured(&self) -> Vec<usize> {
        let mut wires: Vec<_> = self.outputs.iter().flat_map(|bit| bit.mask.ones()).collect();
        wires.sort_unstable();
        wires.dedup();
        wires
    }

    /// The wires that a gate acts on and that no output reads by itself, apart from scratch ones.
    pub fn unmeasured(&self) -> Vec<usize> {
        let mut is_open = vec![false; self.num_wires + self.num_scratch];
        self.ops.iter().flat_map(|op| op.qubits()).for_each(|wire| is_open[wire] = true);
        let alone = self.outputs.iter().filter_map(|output| output.mask.ones().exactly_one().ok());
        alone.for_each(|wire| is_open[wire] = false);
        (0..self.num_wires).filter(|&wire| is_open[wire]).collect()
    }

    /// The same program with these wires as further outputs.
    pub fn measuring(&self, wires: &[usize]) -> Self {
        let mut program = self.clone();
        program.outputs.extend(wires.iter().map(|&wire| Parity::linear(Bits::of([wire]))));
        program
    }

    /// The outputs that are 1 when every wire is 0.
    pub fn constants(&self) -> SparseBits {
        Bits::of(self.outputs.iter().positions(|output| output.constant))
    }

    /// The gates and the faults, in order.
    pub fn events(&self) -> impl Iterator<Item = Event<'_>> {
        let faults = self.faults.iter().map(|fault| (fault.time, Event::Fault(fault)));
        let gates = self.ops.iter().map(|&op| Event::Gate(op)).enumerate();
        faults.merge_by(gates, |fault, gate| fault.0 <= gate.0).map(|timed| timed.1)
    }

    pub fn size(&self) -> ProgramSize {
        let mut uses = vec![(0, false); self.num_wires + self.num_scratch];
        self.events().flat_map(Event::wires).for_each(|wire| uses[wire].0 += 1);
        let (mut wires, mut ended, mut live_wires) = (0, 0, 0);
        for wire in self.events().flat_map(Event::wires) {
            wires += usize::from(!uses[wire].1);
            live_wires = live_wires.max(wires - ended);
            uses[wire] = (uses[wire].0 - 1, true);
            ended += usize::from(uses[wire].0 == 0);
        }
        let rotations = self.ops.iter().filter(|op| op.is_rotation()).count();
        let errors = self.faults.iter().map(|fault| fault.channel.errors().count()).sum();
        ProgramSize { gates: self.ops.len(), rotations, errors, wires, live_wires }
    }

    /// The sources of noise, where each wire of each fault has a bit for X and then one for Z, from
    /// the `first` bit on. Also the end of those bits.
    pub fn errors_as_bits(&self, mut first: usize) -> (Vec<Errors>, usize) {
        let sources = chained(self.faults.iter().map(|fault| {
            let bits = |letters: &str| {
                let parts = letters.chars().flat_map(|it| ["XY".contains(it), "ZY".contains(it)]);
                Bits::of(parts.positions(|is_there| is_there).map(|bit| first + bit))
            };
            let errors = fault.channel.errors().map(|(p, letters)| (p, bits(letters))).collect();
            first += 2 * fault.wires.len();
            (fault, errors)
        }));
        (sources, first)
    }

    /// A program with the same outcomes, but only the gates that can affect them, and with rotations
    /// merged. Its scratch wires need not return to |0⟩.
    pub fn simplified(&self, monitor: &Monitor) -> Result<Self, Error> {
        let mut program = Self { scratch_spans: Vec::new(), ..self.clone() };
        program.drop_unnoticed(&self.scratch_spans);
        fuse_rotations(&mut program.ops, &program.faults, self.num_wires + self.num_scratch);
        program.merge_rotations(monitor)?;
        Ok(program)
    }

    /// Drops the gates outside the outputs' light cone. Those of a span stay or go together, and
    /// their scratch wires tie them to no others.
    ///
    /// A wire that ends on the way keeps its gates, which often leave it with a certain outcome.
    fn drop_unnoticed(&mut self, spans: &[Range<usize>]) {
        let (mut is_live, mut is_kept) = (vec![true; self.num_wires], vec![false; self.ops.len()]);
        self.last_wires.iter().for_each(|&wire| is_live[wire] = false);
        self.measured().into_iter().for_each(|wire| is_live[wire] = true);
        let (mut spans, mut end) = (spans.iter().rev().peekable(), self.ops.len());
        while end > 0 {
            let start = spans.next_if(|span| span.end == end).map_or(end - 1, |span| span.start);
            let wires = self.ops[start..end].iter().flat_map(|op| op.qubits());
            let wires = wires.filter(|&wire| wire < self.num_wires);
            if wires.clone().any(|wire| is_live[wire]) {
                wires.for_each(|wire| is_live[wire] = true);
                is_kept[start..end].fill(true);
            }
            end = start;
        }
        let (mut time, mut kept) = (0, 0);
        for fault in &mut self.faults {
            kept += is_kept[time..fault.time].iter().filter(|&&is_kept| is_kept).count();
            time = std::mem::replace(&mut fault.time, kept);
        }
        let mut is_kept = is_kept.into_iter();
        self.ops.retain(|_| is_kept.next() == Some(true));
    }

    /// The gates that can affect these wires. The errors are left out.
    pub fn light_cone(&self, wires: &[usize]) -> LightCone {
        let input = Vec::from_iter((0..self.num_wires).map(|wire| self.input.contains(wire)));
        LightCone::of_gates(&self.ops, &self.scratch_spans, &input, wires)
    }
}

/// Adds each rotation to the one before it on its wire, if no gate or error between them changes
/// the wire's bit. The later one stays as a phase of zero, so that the errors keep their times.
fn fuse_rotations(ops: &mut [Op], faults: &[Fault], num_wires: usize) {
    let (mut latest, mut faults) = (vec![None; num_wires], faults.iter().peekable());
    for time in 0..ops.len() {
        while let Some(Fault { wires, channel, .. }) = faults.next_if(|fault| fault.time == time) {
            for (_, letters) in channel.errors() {
                let flipped =
                    letters.chars().zip(wires).filter(|(letter, _)| "XY".contains(*letter));
                flipped.for_each(|(_, &wire)| latest[wire as usize] = None);
            }
        }
        match ops[time] {
            Op::H(wire) | Op::X(wire) | Op::Cx(_, wire) => latest[wire as usize] = None,
            Op::Phase(wire, angle) if !angle.is_clifford() => {
                let (first, sum) = latest[wire as usize].get_or_insert((time, Phase::ZERO));
                *sum = (*sum + angle).snapped(Phase::ROUNDING);
                ops[time] = Op::Phase(wire, Phase::ZERO);
                ops[*first] = Op::Phase(wire, *sum);
            }
            Op::Phase(..) | Op::Cz(..) => {}
        }
    }
}
