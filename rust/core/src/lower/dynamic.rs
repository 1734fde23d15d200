//! Tells a circuit that has a matrix from one that is noisy or dynamic, and says why.

use rustc_hash::FxHashSet;

use crate::bits::{BitVec, Bits, Rows, SparseBits};
use crate::circuit::classical::is_scratch;
use crate::circuit::{Action, Circuit, CircuitError, FIRST_ANCILLA, Instruction};

/// What has happened to a qubit so far.
#[derive(Clone, Copy, PartialEq)]
enum History {
    Untouched,
    Used,
    /// By the instruction with this number.
    Measured(usize),
}

impl Circuit {
    /// The instruction that makes the circuit noisy or dynamic, if there is one.
    pub fn why_dynamic(&self) -> Option<String> {
        match self.final_measurements() {
            Err(CircuitError::Dynamic(cause) | CircuitError::Noisy(cause)) => Some(cause),
            _ => None,
        }
    }

    /// Checks that no qubit is reset that starts in another state than |0⟩. Only then is the
    /// circuit's [`unitary`](Self::unitary) what it does.
    #[doc(hidden)]
    pub fn check_resets(&self, is_zero: impl Fn(usize) -> bool) -> Result<(), CircuitError> {
        let mut resets = self.instructions().filter(|step| step.action == Action::Reset);
        resets.find(|reset| !is_zero(reset.qubits[0] as usize)).map_or(Ok(()), |reset| {
            let (reset, qubit) = (self.describe(reset), reset.qubits[0]);
            Err(CircuitError::Dynamic(format!("{reset}, as the input of qubit {qubit} is not 0,")))
        })
    }

    /// The same for a batch of basis states.
    pub(crate) fn check_inputs(&self, inputs: Rows) -> Result<(), CircuitError> {
        let mut any = vec![0u64; inputs.stride()];
        for row in inputs.iter() {
            any.iter_mut().zip(row).for_each(|(sum, word)| *sum |= word);
        }
        self.check_resets(|qubit| any.get(qubit / 64).is_none_or(|word| !word.contains(qubit % 64)))
    }

    /// Checks that there is no channel of any kind.
    #[doc(hidden)]
    pub fn check_noiseless(&self) -> Result<(), CircuitError> {
        let is_hidden = |&qubit: &u32| qubit as usize >= FIRST_ANCILLA;
        let is_noise = |step: &Instruction| {
            matches!(step.action, Action::Noise { .. })
                || self.num_ancillas() > 0 && step.qubits.iter().any(is_hidden)
        };
        self.instructions()
            .find(is_noise)
            .map_or(Ok(()), |it| Err(CircuitError::Noisy(self.describe(it))))
    }

    /// [`Unitary::measured`](super::Unitary::measured), if the circuit is neither noisy nor dynamic.
    pub(super) fn final_measurements(&self) -> Result<Vec<Option<u32>>, CircuitError> {
        // Noise is named first, since a file of Stim's has resets whether it needs them or not.
        self.check_noiseless()?;
        let mut measured = Vec::new();
        let mut history = vec![History::Untouched; self.num_qubits()];
        for (time, instruction) in self.instructions().enumerate() {
            let Instruction { action, qubits, .. } = instruction;
            match action {
                Action::Measure { clbit } => {
                    if !is_scratch(clbit as usize) {
                        measured.resize(self.num_clbits(), None);
                        measured[clbit as usize] = Some(qubits[0]);
                    }
                    if !matches!(history[qubits[0] as usize], History::Measured(_)) {
                        history[qubits[0] as usize] = History::Measured(time);
                    }
                }
                Action::Set { clbit, value: false } if !is_scratch(clbit as usize) => {
                    measured.resize(self.num_clbits(), None);
                    measured[clbit as usize] = None;
                }
                Action::Gate { gate, .. } if gate.is_idle() => {}
                Action::Gate { .. } => {
                    for &qubit in qubits {
                        if let History::Measured(earlier) = history[qubit as usize] {
                            return Err(self.used_after(self.instruction(earlier), instruction));
                        }
                        history[qubit as usize] = History::Used;
                    }
                }
                Action::Reset if history[qubits[0] as usize] == History::Untouched => {}
                _ => return Err(CircuitError::Dynamic(self.describe(instruction))),
            }
        }
        Ok(measured)
    }

    /// The times of the measurements that are sure to happen, after which only noise acts on the qubit,
    /// and whose bit decides nothing about a qubit, nor about the parities that are `read`.
    pub(super) fn unread_measurements(&self, read: &[SparseBits]) -> BitVec {
        let mut read: FxHashSet<usize> = read.iter().flat_map(Bits::ones).collect();
        let (mut used, mut unread) = (FxHashSet::default(), BitVec::default());
        // For each open block, whether it has acted on a qubit or on a bit that is read.
        let mut blocks = Vec::new();
        for time in (0..self.instructions().len()).rev() {
            let Instruction { action, qubits, .. } = self.instruction(time);
            let written = match action {
                Action::Measure { clbit } | Action::Set { clbit, .. } => Some(clbit),
                Action::Noise { clbit, .. } => clbit,
                _ => None,
            };
            if !qubits.is_empty() || written.is_some_and(|clbit| read.contains(&(clbit as usize))) {
                blocks.fill(true);
            }
            match action {
                Action::EndIf => blocks.push(false),
                Action::If(condition) => {
                    if blocks.pop() == Some(true) {
                        read.extend(condition.clbits());
                    }
                }
                Action::Measure { clbit }
                    if blocks.is_empty()
                        && !used.contains(&qubits[0])
                        && !read.contains(&(clbit as usize)) =>
                {
                    unread.toggle(time);
                }
                Action::Noise { channel, .. } if channel.probed().is_none() => {}
                Action::Gate { gate, .. } if gate.is_idle() => {}
                _ => used.extend(qubits.iter().copied()),
            }
        }
        unread
    }

    fn used_after(&self, measurement: Instruction, gate: Instruction) -> CircuitError {
        let (first, second) = (self.describe(measurement), self.describe(gate));
        CircuitError::Dynamic(match first == second {
            true => first,
            false => format!("{first}, followed by {second},"),
        })
    }
}
