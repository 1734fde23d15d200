//! Circuits as text, in OpenQASM 3's syntax. The reader takes a listing back without loss.

use std::fmt::{self, Display, Formatter};

use itertools::Itertools;

use super::{Action, Circuit, Condition, Instruction};
use crate::bits::{Bits, SparseBits};

/// What starts a line that OpenQASM has no words for. Stim's name for the instruction follows.
const PRAGMA: &str = "pragma paramzx";

impl Display for Circuit {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "qubit[{}] q;", self.num_qubits)?;
        if self.num_clbits > 0 {
            write!(f, "\nbit[{}] c;", self.num_clbits)?;
        }
        let mut depth = 0;
        for instruction in self.instructions() {
            let closes = matches!(instruction.action, Action::Else | Action::EndIf);
            let opens = matches!(instruction.action, Action::If(_) | Action::Else);
            depth -= usize::from(closes);
            write!(f, "\n{:indent$}", "", indent = 2 * depth)?;
            depth += usize::from(opens);
            match instruction.action {
                Action::If(_) => write!(f, "{instruction} {{")?,
                Action::Else => f.write_str("} else {")?,
                Action::EndIf => f.write_str("}")?,
                Action::Noise { .. } | Action::Set { .. } => write!(f, "{PRAGMA} {instruction};")?,
                _ => write!(f, "{instruction};")?,
            }
        }
        for detector in &self.detectors {
            write!(f, "\n{PRAGMA} DETECTOR{};", clbits(detector))?;
        }
        for (index, observable) in self.observables.iter().enumerate() {
            write!(f, "\n{PRAGMA} OBSERVABLE_INCLUDE({index}){};", clbits(observable))?;
        }
        Ok(())
    }
}

impl Display for Instruction<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self.action {
            Action::Gate { gate, angles, inverse } => {
                if inverse {
                    f.write_str("inv @ ")?;
                }
                match gate.signature().further_controls(self.qubits.len()) {
                    0 => {}
                    1 => f.write_str("ctrl @ ")?,
                    count => write!(f, "ctrl({count}) @ ")?,
                }
                f.write_str(gate.name())?;
                if !angles.is_empty() {
                    write!(f, "({})", angles.iter().map(|&angle| Radians(angle)).format(", "))?;
                }
            }
            Action::Measure { clbit } => write!(f, "c[{clbit}] = measure")?,
            Action::Set { clbit, value } => write!(f, "MPAD({}) c[{clbit}]", u8::from(value))?,
            Action::Noise { channel, .. } => write!(f, "{channel}")?,
            Action::Reset => f.write_str("reset")?,
            Action::If(condition) => write!(f, "if ({condition})")?,
            Action::Else => f.write_str("else")?,
            Action::EndIf => f.write_str("end if")?,
        }
        for (i, qubit) in self.qubits.iter().enumerate() {
            write!(f, "{} q[{qubit}]", if i == 0 { "" } else { "," })?;
        }
        if let Action::Noise { clbit: Some(clbit), .. } = self.action {
            write!(f, "{} c[{clbit}]", if self.qubits.is_empty() { "" } else { "," })?;
        }
        Ok(())
    }
}

fn clbits(parity: &SparseBits) -> impl Display {
    parity.ones().format_with(",", |clbit, f| f(&format_args!(" c[{clbit}]")))
}

impl Display for Condition {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Equals { clbits, value } => match clbits[..] {
                [only] => write!(f, "c[{only}] == {value}"),
                [first, .., last] if clbits.iter().copied().eq(first..=last) => {
                    write!(f, "c[{first}:{last}] == {value}")
                }
                _ => write!(f, "c[{{{}}}] == {value}", clbits.iter().format(", ")),
            },
            Self::Not(inner) => write!(f, "!({inner})"),
            Self::All(parts) => write!(f, "({})", parts.iter().format(" && ")),
            Self::Any(parts) => write!(f, "({})", parts.iter().format(" || ")),
        }
    }
}

/// An angle, shown as a fraction of π where that reads back as the very same number.
struct Radians(f64);

impl Display for Radians {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        use std::f64::consts::PI;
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
