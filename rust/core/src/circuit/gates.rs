//! The gate table, which the reader, the builder and the importers all use.
//!
//! Names, argument order, matrices and global phases are those of Qiskit's circuit library.

use std::fmt;
use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::matrix::{GateMatrix, MATRIX_GATES};
use super::signature::Signature;
use crate::phase::Phase;
use crate::synthesis::Axis::{X, Y, Z};
use crate::synthesis::{Angle, Op, Synthesis};

/// A row of [`GATES`]: an operator on some targets, under some controls.
pub struct Gate {
    name: &'static str,
    /// [`ANY`] if the gate takes as many as it is given.
    num_controls: usize,
    operator: Operator,
    form: Form,
}

/// What a gate's numbers are.
#[derive(Clone, Copy)]
pub(super) enum Form {
    Angles,
    Dense,
    Diagonal,
}

/// The numbers of angles and of targets, and how to write the operator given those.
#[derive(Clone, Copy)]
struct Operator(usize, usize, fn(&mut Synthesis, &[Angle], &[u32]));

const ANY: usize = usize::MAX;

const fn gate(name: &'static str, num_controls: usize, operator: Operator) -> Gate {
    Gate { name, num_controls, operator, form: Form::Angles }
}

/// Every gate that is known without a definition.
pub static GATES: &[Gate] = &[
    // OpenQASM 2's qelib1.inc, as Qiskit ships it.
    gate("id", 0, Operator(0, 1, |_, _, _| {})),
    gate("u0", 0, IDLE),
    gate("x", 0, NOT),
    gate("y", 0, PAULI_Y),
    gate("z", 0, PAULI_Z),
    gate("h", 0, HADAMARD),
    gate("s", 0, S),
    gate("sdg", 0, SDG),
    gate("t", 0, Operator(0, 1, |s, _, q| s.p(Phase::T, q[0]))),
    gate("tdg", 0, Operator(0, 1, |s, _, q| s.p(-Phase::T, q[0]))),
    gate("sx", 0, SX),
    gate("sxdg", 0, Operator(0, 1, |s, _, q| s.along(X, q[0], |s| s.p(-Phase::S, q[0])))),
    gate("rx", 0, RX),
    gate("ry", 0, RY),
    gate("rz", 0, RZ),
    gate("p", 0, P),
    gate("u1", 0, P),
    gate("u2", 0, Operator(2, 1, |s, a, q| u(s, &[Angle::PI.half(), a[0], a[1]], q))),
    gate("u3", 0, U),
    gate("u", 0, U),
    gate("cx", 1, NOT),
    gate("cy", 1, PAULI_Y),
    gate("cz", 1, PAULI_Z),
    gate("ch", 1, HADAMARD),
    gate("csx", 1, SX),
    gate("crx", 1, RX),
    gate("cry", 1, RY),
    gate("crz", 1, RZ),
    gate("cp", 1, P),
    gate("cu1", 1, P),
    gate("cu3", 1, U),
    gate("cu", 1, Operator(4, 1, phased_u)),
    gate("swap", 0, SWAP),
    gate("rxx", 0, Operator(1, 2, |s, a, q| s.rotate_pair([X, X], a[0], q[0], q[1]))),
    gate("rzz", 0, Operator(1, 2, |s, a, q| s.rotate_pair([Z, Z], a[0], q[0], q[1]))),
    gate("ccx", 2, NOT),
    gate("cswap", 1, SWAP),
    gate("rccx", 0, Operator(0, 3, rccx)),
    gate("rc3x", 0, Operator(0, 4, rc3x)),
    gate("c3x", 3, NOT),
    gate("c3sqrtx", 3, SX),
    gate("c4x", 4, NOT),
    // The rest of OpenQASM 3's stdgates.inc and of Qiskit's standard gates.
    gate("gphase", 0, Operator(1, 0, |s, a, _| s.gphase(a[0].phase()))),
    gate("delay", 0, IDLE),
    gate("r", 0, Operator(2, 1, r)),
    gate("cs", 1, S),
    gate("csdg", 1, SDG),
    gate("ccz", 2, PAULI_Z),
    gate("iswap", 0, Operator(0, 2, iswap)),
    gate("dcx", 0, Operator(0, 2, dcx)),
    gate("ecr", 0, Operator(0, 2, ecr)),
    gate("ryy", 0, Operator(1, 2, |s, a, q| s.rotate_pair([Y, Y], a[0], q[0], q[1]))),
    gate("rzx", 0, Operator(1, 2, |s, a, q| s.rotate_pair([Z, X], a[0], q[0], q[1]))),
    gate("xx_plus_yy", 0, Operator(2, 2, |s, a, q| xy(s, a[0].half(), a[0].half(), a[1], q))),
    gate("xx_minus_yy", 0, Operator(2, 2, |s, a, q| xy(s, a[0].half(), -a[0].half(), -a[1], q))),
    gate("mcx", ANY, NOT),
    gate("mcp", ANY, P),
];

/// The last row that is in qelib1.inc.
const LAST_OF_QELIB: &str = "c4x";

/// Other names for rows of the table.
const ALIASES: [(&str, &str); 8] = [
    ("phase", "p"),
    ("cphase", "cp"),
    ("c3sx", "c3sqrtx"),
    ("rcccx", "rc3x"),
    ("global_phase", "gphase"),
    ("mcx_gray", "mcx"),
    ("mcphase", "mcp"),
    ("mcu1", "mcp"),
];

const IDLE: Operator = Operator(1, 1, |_, _, _| {});
const NOT: Operator = Operator(0, 1, |s, _, q| s.x(q[0]));
const PAULI_Y: Operator =
    Operator(0, 1, |s, _, q| s.within(&[Op::Phase(q[0], -Phase::S)], |s| s.x(q[0])));
const PAULI_Z: Operator = Operator(0, 1, |s, _, q| s.p(Phase::PI, q[0]));
const HADAMARD: Operator = Operator(0, 1, |s, _, q| s.h(q[0]));
const S: Operator = Operator(0, 1, |s, _, q| s.p(Phase::S, q[0]));
const SDG: Operator = Operator(0, 1, |s, _, q| s.p(-Phase::S, q[0]));
const SX: Operator = Operator(0, 1, |s, _, q| sx(s, q[0]));
const RX: Operator = Operator(1, 1, |s, a, q| s.rotate(X, a[0], q[0]));
const RY: Operator = Operator(1, 1, |s, a, q| s.rotate(Y, a[0], q[0]));
const RZ: Operator = Operator(1, 1, |s, a, q| s.rotate(Z, a[0], q[0]));
const P: Operator = Operator(1, 1, |s, a, q| s.p(a[0].phase(), q[0]));
const U: Operator = Operator(3, 1, u);
const SWAP: Operator = Operator(0, 2, |s, _, q| swap(s, q[0], q[1]));

/// √X = H·S·H.
fn sx(s: &mut Synthesis, q: u32) {
    s.along(X, q, |s| s.p(Phase::S, q));
}

fn cx(s: &mut Synthesis, control: u32, target: u32) {
    s.controlled(control, |s| s.x(target));
}

fn swap(s: &mut Synthesis, a: u32, b: u32) {
    s.within(&[Op::Cx(b, a)], |s| cx(s, a, b));
}

/// U(θ, φ, λ) = P(φ)·Ry(θ)·P(λ).
fn u(s: &mut Synthesis, angles: &[Angle], q: &[u32]) {
    let (theta, phi, lambda) = (angles[0], angles[1], angles[2]);
    if theta.phase() == Phase::PI {
        // Ry(±π) swaps |0⟩ and |1⟩, so the two phases meet.
        s.gphase(phi.phase());
        s.p((lambda - phi).phase(), q[0]);
        s.rotate(Y, theta, q[0]);
    } else {
        s.p((phi + lambda).phase(), q[0]);
        s.within(&[Op::Phase(q[0], -phi.phase())], |s| s.rotate(Y, theta, q[0]));
    }
}

/// e^(iγ)·U(θ, φ, λ).
fn phased_u(s: &mut Synthesis, angles: &[Angle], q: &[u32]) {
    s.gphase(angles[3].phase());
    u(s, angles, q);
}

/// R(θ, φ) = P(φ)·Rx(θ)·P(−φ).
fn r(s: &mut Synthesis, angles: &[Angle], q: &[u32]) {
    s.within(&[Op::Phase(q[0], -angles[1].phase())], |s| s.rotate(X, angles[0], q[0]));
}

/// A swap, with a factor i on odd parity.
fn iswap(s: &mut Synthesis, _: &[Angle], q: &[u32]) {
    s.within(&[Op::Cx(q[1], q[0])], |s| {
        cx(s, q[0], q[1]);
        s.p(Phase::S, q[0]);
    });
}

fn dcx(s: &mut Synthesis, _: &[Angle], q: &[u32]) {
    cx(s, q[0], q[1]);
    cx(s, q[1], q[0]);
}

/// The echoed cross-resonance gate, X₀·Rzx(π/2).
fn ecr(s: &mut Synthesis, _: &[Angle], q: &[u32]) {
    s.rotate_pair([Z, X], Angle::PI.half(), q[0], q[1]);
    s.x(q[0]);
}

/// P₀(−β)·Rxx(`xx`)·Ryy(`yy`)·P₀(β).
fn xy(s: &mut Synthesis, xx: Angle, yy: Angle, beta: Angle, q: &[u32]) {
    s.within(&[Op::Phase(q[0], beta.phase())], |s| {
        s.rotate_pair([X, X], xx, q[0], q[1]);
        s.rotate_pair([Y, Y], yy, q[0], q[1]);
    });
}

/// The frame in which Maslov's Toffolis up to relative phases are simple (arXiv:1508.03273).
fn maslov_frame(control: u32, t: u32) -> [Op; 4] {
    [Op::H(t), Op::Phase(t, Phase::T), Op::Cx(control, t), Op::Phase(t, -Phase::T)]
}

fn rccx(s: &mut Synthesis, _: &[Angle], q: &[u32]) {
    s.within(&maslov_frame(q[1], q[2]), |s| cx(s, q[0], q[2]));
}

fn rc3x(s: &mut Synthesis, _: &[Angle], q: &[u32]) {
    s.within(&maslov_frame(q[2], q[3]), |s| {
        s.controlled(q[0], |s| s.controlled(q[1], |s| s.rotate(X, -Angle::PI, q[3])));
    });
}

impl Gate {
    pub(super) const fn of_entries(name: &'static str, form: Form, num_targets: usize) -> Self {
        let count = if let Form::Dense = form { 2 << (2 * num_targets) } else { 1 << num_targets };
        Self { form, ..gate(name, 0, Operator(count, num_targets, |_, _, _| {})) }
    }

    /// Its matrix, if its `numbers` are that and no angles.
    pub(crate) fn matrix<'a>(&self, numbers: &'a [f64]) -> Option<GateMatrix<'a>> {
        match self.form {
            Form::Angles => None,
            Form::Dense => Some(GateMatrix::Dense(numbers.as_chunks().0)),
            Form::Diagonal => Some(GateMatrix::Diagonal(numbers)),
        }
    }

    /// The gate with this name or alias, in any case.
    pub fn named(name: &str) -> Option<&'static Self> {
        static INDEX: LazyLock<FxHashMap<&str, &Gate>> = LazyLock::new(|| {
            let mut index: FxHashMap<_, _> =
                GATES.iter().chain(MATRIX_GATES).map(|gate| (gate.name, gate)).collect();
            index.extend(ALIASES.map(|(alias, name)| (alias, index[name])));
            index
        });
        INDEX.get(name).or_else(|| INDEX.get(name.to_ascii_lowercase().as_str())).copied()
    }

    /// Its name in OpenQASM.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// How many angles it takes.
    pub fn num_angles(&self) -> usize {
        self.operator.0
    }

    /// How many qubits it takes, or `None` if it takes any number of controls.
    pub fn num_qubits(&self) -> Option<usize> {
        (self.num_controls != ANY).then(|| self.num_controls + self.operator.1)
    }

    /// How many of its qubits are not controls.
    pub(crate) fn num_targets(&self) -> usize {
        self.operator.1
    }

    /// Whether it does nothing, whatever its angle.
    pub(crate) fn is_idle(&self) -> bool {
        matches!(self.name, "id" | "u0" | "delay")
    }

    pub(crate) fn signature(&self) -> Signature {
        Signature {
            num_angles: self.num_angles(),
            num_qubits: self.num_qubits().unwrap_or(self.operator.1),
            variadic: self.num_controls == ANY,
        }
    }

    /// Its place in [`GATES`], or after those.
    pub(crate) fn row(&'static self) -> u8 {
        let (table, first) =
            if let Form::Angles = self.form { (GATES, 0) } else { (MATRIX_GATES, GATES.len()) };
        (first + (std::ptr::from_ref(self).addr() - table.as_ptr().addr()) / size_of::<Self>())
            as u8
    }

    pub(super) fn of_row(row: u8) -> &'static Self {
        GATES.get(usize::from(row)).unwrap_or_else(|| &MATRIX_GATES[usize::from(row) - GATES.len()])
    }

    /// Whether qelib1.inc has a gate of this name.
    pub(crate) fn in_qelib(name: &str) -> bool {
        GATES
            .iter()
            .rev()
            .skip_while(|gate| gate.name != LAST_OF_QELIB)
            .any(|gate| gate.name == name)
    }

    /// Writes the gate or its `inverse` into `synthesis`, in place of what was there.
    pub(crate) fn lower(
        &self,
        synthesis: &mut Synthesis,
        radians: &[f64],
        inverse: bool,
        qubits: &[u32],
    ) {
        let Operator(_, num_targets, write) = self.operator;
        let (controls, targets) = qubits.split_at(qubits.len() - num_targets);
        synthesis.restart(controls);
        if let Some(matrix) = self.matrix(radians) {
            matrix.write(synthesis, targets);
        } else {
            let mut angles = [Angle::default(); 4];
            for (angle, &radians) in angles.iter_mut().zip(radians) {
                *angle = Angle::snapped(radians);
            }
            write(synthesis, &angles, targets);
        }
        if inverse {
            synthesis.invert();
        }
    }
}

impl PartialEq for Gate {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl fmt::Debug for Gate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name)
    }
}
