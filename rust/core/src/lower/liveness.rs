//! Which of a circuit's computations on scratch bits matter.
//!
//! A reader spells out every bit of a sum, even if only the lowest is tested, and each AND that
//! is lowered costs four T gates.

use crate::bits::Bits;
use crate::circuit::classical::FIRST_SCRATCH_CLBIT;
use crate::circuit::{Action, Circuit};

#[derive(Default)]
pub struct Liveness {
    /// For each instruction. It is empty if there are no scratch bits.
    is_dead: Vec<bool>,
    /// For each scratch bit, when it is last read by something that matters, or else 0.
    last_read: Vec<usize>,
}

impl Liveness {
    /// Goes backwards. A block matters if anything in it does, and then so do the bits that it tests.
    pub fn new(circuit: &Circuit) -> Self {
        let (end, count) = (circuit.instructions().len(), circuit.num_scratch_clbits());
        if count == 0 {
            return Self::default();
        }
        let mut this = Self { is_dead: vec![false; end], last_read: vec![0; count] };
        for parity in circuit.detectors().iter().chain(circuit.observables()) {
            parity.ones().for_each(|clbit| this.read(clbit, end));
        }
        // Where each open block ends, and the earliest instruction so far that matters.
        let (mut ends, mut earliest) = (Vec::new(), end);
        for time in (0..end).rev() {
            match circuit.instruction(time).action {
                Action::EndIf => ends.push((time, None)),
                Action::Else => ends.last_mut().into_iter().for_each(|end| end.1 = Some(time)),
                Action::If(condition) => match ends.pop() {
                    Some((last, middle)) if earliest > last => {
                        for at in [time, middle.unwrap_or(time), last] {
                            this.is_dead[at] = true;
                        }
                    }
                    _ => condition.clbits().for_each(|clbit| this.read(clbit, time)),
                },
                Action::Set { clbit, .. } if !this.is_read_after(clbit as usize, time) => {
                    this.is_dead[time] = true;
                }
                _ => earliest = time,
            }
        }
        this
    }

    pub fn matters(&self, time: usize) -> bool {
        self.is_dead.get(time) != Some(&true)
    }

    pub fn is_read_after(&self, clbit: usize, time: usize) -> bool {
        clbit.checked_sub(FIRST_SCRATCH_CLBIT).is_none_or(|index| self.last_read[index] > time)
    }

    fn read(&mut self, clbit: usize, time: usize) {
        if let Some(index) = clbit.checked_sub(FIRST_SCRATCH_CLBIT) {
            self.last_read[index] = self.last_read[index].max(time);
        }
    }
}
