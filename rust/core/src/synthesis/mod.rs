//! Writes gates as [`Op`]s, under any number of controls.
//!
//! Every gate is a product of conjugates V†·D·V, where D is a phase or a Z rotation. Controls
//! reach D alone, since V†·V cancels when they are off, and a controlled D is a sum of phases on
//! parities. So a gate is described once, and its controlled forms follow.

mod angle;
mod ladder;
mod matrix;
mod op;

pub use angle::Angle;
pub use ladder::ScratchStrategy;
pub use op::Op;

use crate::phase::Phase;
use angle::halved;
use ladder::Ladder;

/// A sum of angles this close to a multiple of π/4 misses it only by rounding.
const ROUNDING: f64 = 1e-14;

/// A Pauli operator to rotate about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    X,
    Y,
    Z,
}

impl Axis {
    /// The axis that `X`, `Y` or `Z` stands for.
    pub fn named(letter: char) -> Option<Self> {
        "XYZ".find(letter).map(|at| [Self::X, Self::Y, Self::Z][at])
    }
}

/// One gate on its way to [`Op`]s. Each method applies its operator only if all `controls` are 1.
pub struct Synthesis {
    pub ops: Vec<Op>,
    pub global_phase: Phase,
    pub controls: Vec<u32>,
    strategy: ScratchStrategy,
    first_scratch: u32,
    /// Qubits used so far, scratch ones included.
    pub width: u32,
}

impl Synthesis {
    pub fn new(num_qubits: u32, strategy: ScratchStrategy) -> Self {
        Self {
            ops: Vec::new(),
            global_phase: Phase::ZERO,
            controls: Vec::new(),
            strategy,
            first_scratch: num_qubits,
            width: num_qubits,
        }
    }

    /// Starts on another gate.
    pub fn restart(&mut self, controls: &[u32]) {
        self.ops.clear();
        self.global_phase = Phase::ZERO;
        self.controls.clear();
        self.controls.extend_from_slice(controls);
    }

    /// Takes scratch qubits from this one on, since those before it have come into use.
    pub fn set_first_scratch(&mut self, qubit: u32) {
        (self.first_scratch, self.width) = (qubit, qubit);
    }

    /// Turns the gate into its adjoint.
    pub fn invert(&mut self) {
        self.ops.reverse();
        self.ops.iter_mut().for_each(|op| *op = op.inverse());
        self.global_phase = -self.global_phase;
    }

    /// V†·body·V, where `v` lists V's operations in order.
    pub fn within(&mut self, v: &[Op], body: impl FnOnce(&mut Self)) {
        v.iter().for_each(|&op| self.emit(op));
        body(self);
        v.iter().rev().for_each(|op| self.emit(op.inverse()));
    }

    /// `body`, under one more control.
    pub fn controlled(&mut self, control: u32, body: impl FnOnce(&mut Self)) {
        self.controls.push(control);
        body(self);
        self.controls.pop();
    }

    /// `body` with `axis` in the place of Z on qubit `q`.
    pub fn along(&mut self, axis: Axis, q: u32, body: impl FnOnce(&mut Self)) {
        match axis {
            Axis::X => self.within(&[Op::H(q)], body),
            Axis::Y => self.within(&[Op::Phase(q, -Phase::S), Op::H(q)], body),
            Axis::Z => body(self),
        }
    }

    /// X = H·Z·H.
    pub fn x(&mut self, q: u32) {
        match self.controls[..] {
            [] => self.emit(Op::X(q)),
            [control] => self.emit(Op::Cx(control, q)),
            _ => self.along(Axis::X, q, |s| s.p(Phase::PI, q)),
        }
    }

    /// H = Ry(π/4)·Z·Ry(−π/4).
    pub fn h(&mut self, q: u32) {
        if self.controls.is_empty() {
            return self.emit(Op::H(q));
        }
        // Along Y, the rotation is a T and what was Z is an X.
        self.along(Axis::Y, q, |s| s.within(&[Op::Phase(q, -Phase::T)], |s| s.x(q)));
    }

    /// diag(1, e^(iα)).
    pub fn p(&mut self, alpha: Phase, q: u32) {
        self.controlled(q, |s| s.gphase(alpha));
    }

    /// e^(iα), which under controls x₁ … xₖ is e^(iα·x₁⋯xₖ).
    pub fn gphase(&mut self, alpha: Phase) {
        let alpha = alpha.snapped(ROUNDING);
        // A product of k bits needs phases of α/2^(k−1). Past two controls, scratch qubits keep
        // those within Clifford+T whenever α is.
        let width = match alpha.as_eighths() {
            Some(0) => return,
            _ if self.controls.len() <= 2 => 2,
            Some(2 | 6) => 2,
            Some(1 | 3 | 5 | 7) => 1,
            _ => 3,
        };
        self.with_controls_merged(width, |s, bits| match *bits {
            [] => s.global_phase += alpha,
            [a, b] if alpha == Phase::PI => s.emit(Op::Cz(a, b)),
            // x₁⋯xₖ = Σ (−1)^(|S|−1)·(⊕S) / 2^(k−1) over non-empty S, here by last member.
            _ => {
                let part = (1..bits.len()).fold(alpha, |part, _| halved(part));
                (0..bits.len()).rev().for_each(|last| s.parities(&bits[..last], bits[last], part));
            }
        });
    }

    /// exp(−iθ/2·P), for the Pauli P along `axis`.
    pub fn rotate(&mut self, axis: Axis, theta: Angle, q: u32) {
        if theta.phase() == Phase::ZERO {
            return self.gphase(theta.half_phase());
        }
        self.along(axis, q, |s| {
            s.with_controls_merged(2, |s, controls| match controls.len() {
                0 => {
                    s.global_phase -= theta.half_phase();
                    s.emit(Op::Phase(q, theta.phase()));
                }
                count => {
                    let part = (1..count).fold(theta, |part, _| part.half());
                    s.parities(controls, q, part.half_phase());
                }
            });
        });
    }

    /// exp(−iθ/2·P⊗Q).
    pub fn rotate_pair(&mut self, [p, q]: [Axis; 2], theta: Angle, a: u32, b: u32) {
        let zz = |s: &mut Self| s.within(&[Op::Cx(a, b)], |s| s.rotate(Axis::Z, theta, b));
        self.along(p, a, |s| s.along(q, b, zz));
    }

    /// The phase (−1)^|S|·`part` on the parity of `target` and S, for each subset S of `others`.
    fn parities(&mut self, others: &[u32], target: u32, part: Phase) {
        // A Gray code visits every subset and returns, at one CX a step.
        for step in 1..=1u32 << others.len() {
            self.emit(Op::Phase(target, if step % 2 == 1 { part } else { -part }));
            if let Some(&other) = others.get(step.trailing_zeros() as usize).or(others.last()) {
                self.emit(Op::Cx(other, target));
            }
        }
    }

    /// Runs `body` on the qubits that a [`Ladder`] to this `width` leaves, whose product is that of
    /// the controls.
    ///
    /// Two qubits merge into a third by a Toffoli of four T gates. It is off by a phase on those
    /// two, which its inverse takes back (Selinger, arXiv:1210.0974).
    fn with_controls_merged(&mut self, width: usize, body: impl FnOnce(&mut Self, &[u32])) {
        let Ladder { rungs, bits } =
            Ladder::new(&self.controls, width, self.strategy, self.first_scratch);
        let and = |s: &mut Self, &(pair, target): &([u32; 2], u32), part| {
            s.along(Axis::X, target, |s| s.parities(&pair, target, part));
            if target < s.first_scratch {
                s.emit(Op::X(target));
            }
        };
        self.width = rungs.iter().map(|rung| rung.1 + 1).fold(self.width, u32::max);
        rungs.iter().for_each(|rung| and(self, rung, Phase::T));
        body(self, &bits);
        rungs.iter().rev().for_each(|rung| and(self, rung, -Phase::T));
    }

    /// Appends `op` whatever the controls are, fusing it with the last one where it can.
    fn emit(&mut self, op: Op) {
        match (self.ops.last(), op) {
            (_, Op::Phase(_, Phase::ZERO)) => {}
            (Some(&Op::Phase(p, alpha)), Op::Phase(q, beta)) if p == q => {
                self.ops.pop();
                self.emit(Op::Phase(q, (alpha + beta).snapped(ROUNDING)));
            }
            (Some(&last), _) if last == op.inverse() => drop(self.ops.pop()),
            _ => self.ops.push(op),
        }
    }
}
