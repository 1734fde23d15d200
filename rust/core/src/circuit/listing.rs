//! Circuits as text, in OpenQASM 3's syntax. The reader takes a listing back without loss.

use std::fmt::{self, Display, Formatter};

use itertools::Itertools;
use num::One;

use super::classical::{FIRST_SCRATCH_CLBIT, PauliTarget, is_scratch};
use super::{Action, Circuit, Condition, FIRST_ANCILLA, Instruction};
use crate::bits::{Bits, SparseBits};

/// What starts a line that OpenQASM has no words for. Stim's name for the instruction follows.
const PRAGMA: &str = "pragma paramzx";

impl Display for Circuit {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.list_from(0, f)?;
        for detector in self.detectors() {
            write!(f, "\n{PRAGMA} DETECTOR{};", clbits(detector))?;
        }
        for (index, observable) in self.observables().iter().enumerate() {
            write!(f, "\n{PRAGMA} OBSERVABLE_INCLUDE({index}){};", clbits(observable))?;
        }
        Ok(())
    }
}

impl Circuit {
    /// Writes the declarations, and the instructions from number `time` on.
    pub(crate) fn list_from(&self, mut time: usize, f: &mut impl fmt::Write) -> fmt::Result {
        write!(f, "qubit[{}] q;", self.num_qubits)?;
        match (self.num_clbits, self.num_scratch_clbits) {
            (0, 0) => {}
            (count, 0) => write!(f, "\nbit[{count}] c;")?,
            (count, more) => write!(f, "\noutput bit[{count}] c;\nbit[{more}] scratch;")?,
        }
        if self.num_ancillas > 0 {
            write!(f, "\n{PRAGMA} ANCILLAS({});", self.num_ancillas)?;
        }
        let identifiers = self.identifiers();
        for (name, identifier) in self.symbols().map(|name| (name, &identifiers[name])) {
            if name != identifier {
                write!(f, "\n@paramzx.name \"{name}\"")?;
            }
            write!(f, "\ninput float {identifier};")?;
        }
        let (start, mut depth) = (time, 0);
        let later = self.pauli_targets().iter().filter(|target| start == 0 || target.time > start);
        let mut targets = later.peekable();
        loop {
            while let Some(target) = targets.next_if(|target| target.time == time) {
                let PauliTarget { observable, letter, qubit, .. } = target;
                write!(f, "\n{PRAGMA} OBSERVABLE_INCLUDE({observable}) \"{letter}\" q[{qubit}];")?;
            }
            if time == self.records.len() {
                return Ok(());
            }
            let instruction = self.instruction(time);
            depth -= usize::from(matches!(instruction.action, Action::Else | Action::EndIf));
            write!(f, "\n{:indent$}", "", indent = 2 * depth)?;
            if let Some((length, assignment)) = self.assignment_at(time) {
                f.write_str(&assignment)?;
                time += length;
                continue;
            }
            match instruction.action {
                Action::If(_) => write!(f, "{instruction} {{")?,
                Action::Else => f.write_str("} else {")?,
                Action::EndIf => f.write_str("}")?,
                Action::Noise { .. } => write!(f, "{PRAGMA} {instruction};")?,
                Action::Gate { angles, .. } if angles.iter().any(|angle| angle.is_nan()) => {
                    let angles = self.formulas(time).zip(angles).map(|(formula, &angle)| {
                        formula.unwrap_or(&angle.into()).text(|name| identifiers[name].clone())
                    });
                    instruction.write(angles, f)?;
                    f.write_str(";")?;
                }
                _ => write!(f, "{instruction};")?,
            }
            depth += usize::from(matches!(instruction.action, Action::If(_) | Action::Else));
            time += 1;
        }
    }

    /// How many instructions from `time` on spell an assignment of one bit to another, and which.
    fn assignment_at(&self, time: usize) -> Option<(usize, String)> {
        if let Some((target, source, negated)) = self.copy_at(time) {
            let sign = if negated { "~" } else { "" };
            let text = format!("{} = {sign}{};", Clbit(target), Clbit(source));
            return (negated || target != source).then_some((5, text));
        }
        let source = self.test_at(time)?;
        let (target, flipped, negated) = self.copy_at(time + 1)?;
        (negated
            && flipped == target
            && target != source
            && self.action(time + 6)? == Action::EndIf)
            .then(|| (7, format!("{} ^= {};", Clbit(target), Clbit(source))))
    }

    /// The arguments of the [`copy_clbit`](Self::copy_clbit) that starts at `time`.
    fn copy_at(&self, time: usize) -> Option<(u32, u32, bool)> {
        let source = self.test_at(time)?;
        let Action::Set { clbit, value } = self.action(time + 1)? else { return None };
        let rest = [Action::Else, Action::Set { clbit, value: !value }, Action::EndIf];
        let follows = (time + 2..).zip(rest).all(|(at, action)| self.action(at) == Some(action));
        follows.then_some((clbit, source, !value))
    }

    fn test_at(&self, time: usize) -> Option<u32> {
        let Action::If(Condition::Equals { clbits, value }) = self.action(time)? else {
            return None;
        };
        (clbits.len() == 1 && value.is_one()).then(|| clbits[0])
    }

    fn action(&self, time: usize) -> Option<Action<'_>> {
        (time < self.records.len()).then(|| self.instruction(time).action)
    }
}

impl Display for Instruction<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let angles = if let Action::Gate { angles, .. } = self.action { angles } else { &[] };
        self.write(angles.iter().map(|&angle| Radians(angle)), f)
    }
}

impl Instruction<'_> {
    /// Writes it with these for its angles.
    fn write(
        &self,
        angles: impl Iterator<Item = impl Display>,
        f: &mut impl fmt::Write,
    ) -> fmt::Result {
        match self.action {
            Action::Gate { gate, inverse, .. } => {
                if inverse {
                    f.write_str("inv @ ")?;
                }
                match gate.signature().further_controls(self.qubits.len()) {
                    0 => {}
                    1 => f.write_str("ctrl @ ")?,
                    count => write!(f, "ctrl({count}) @ ")?,
                }
                f.write_str(gate.name())?;
                if gate.num_angles() > 0 {
                    write!(f, "({})", angles.format(", "))?;
                }
            }
            Action::Measure { clbit } => write!(f, "{} = measure", Clbit(clbit))?,
            Action::Set { clbit, value } => write!(f, "{} = {}", Clbit(clbit), u8::from(value))?,
            Action::Noise { channel, .. } => write!(f, "{channel}")?,
            Action::Reset => f.write_str("reset")?,
            Action::If(condition) => write!(f, "if ({condition})")?,
            Action::Else => f.write_str("else")?,
            Action::EndIf => f.write_str("end if")?,
        }
        for (i, qubit) in self.qubits.iter().enumerate() {
            let (comma, qubit) = (if i == 0 { "" } else { "," }, *qubit as usize);
            match qubit.checked_sub(FIRST_ANCILLA) {
                Some(index) => write!(f, "{comma} ancilla[{index}]")?,
                None => write!(f, "{comma} q[{qubit}]")?,
            }
        }
        if let Action::Noise { clbit: Some(clbit), .. } = self.action {
            write!(f, "{} {}", if self.qubits.is_empty() { "" } else { "," }, Clbit(clbit))?;
        }
        Ok(())
    }
}

fn clbits(parity: &SparseBits) -> impl Display {
    parity.ones().format_with(",", |clbit, f| f(&format_args!(" {}", Clbit(clbit as u32))))
}

#[derive(Clone, Copy)]
struct Clbit(u32);

impl Clbit {
    fn register(self) -> &'static str {
        if is_scratch(self.0 as usize) { "scratch" } else { "c" }
    }

    fn index(self) -> usize {
        self.0 as usize % FIRST_SCRATCH_CLBIT
    }
}

impl Display for Clbit {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{}[{}]", self.register(), self.index())
    }
}

impl Display for Condition {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Equals { clbits, value } => {
                let register = clbits.first().map_or("c", |&first| Clbit(first).register());
                let indices = Vec::from_iter(clbits.iter().map(|&clbit| Clbit(clbit).index()));
                match indices[..] {
                    [only] => write!(f, "{register}[{only}] == {value}"),
                    [first, .., last] if indices.iter().copied().eq(first..=last) => {
                        write!(f, "{register}[{first}:{last}] == {value}")
                    }
                    _ => write!(f, "{register}[{{{}}}] == {value}", indices.iter().format(", ")),
                }
            }
            Self::Not(inner) => write!(f, "!({inner})"),
            Self::All(parts) => write!(f, "({})", parts.iter().format(" && ")),
            Self::Any(parts) => write!(f, "({})", parts.iter().format(" || ")),
        }
    }
}

/// An angle, shown as a fraction of π where that reads back as the very same number.
pub(super) struct Radians(pub f64);

impl Display for Radians {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        use std::f64::consts::PI;
        if self.0.is_nan() {
            return f.write_str("…");
        }
        let fraction = (0..=10).map(|k| f64::from(1 << k)).find_map(|below| {
            let above = (self.0 / PI * below).round();
            (above.abs() < 1e3 && above * PI / below == self.0).then_some((above, below))
        });
        let Some((above, below)) = fraction else { return write!(f, "{:?}", self.0) };
        match above {
            0.0 => f.write_str("0")?,
            1.0 => f.write_str("pi")?,
            -1.0 => f.write_str("-pi")?,
            _ => write!(f, "{above}*pi")?,
        }
        if below == 1.0 { Ok(()) } else { write!(f, "/{below}") }
    }
}
