//! Fractional powers of a gate on one qubit.
//!
//! As the specification has it, U^k = e^(ikH) for the H with eigenvalues in (−π, π]. So the order of
//! the modifiers matters: `pow(0.5) @ inv @ z` is S, and `inv @ pow(0.5) @ z` its inverse.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use num::complex::Complex64;

use crate::circuit::{Circuit, CircuitError};
use crate::lower::Unitary;

/// An eigenvalue this close to −1 is −1, on whichever side of the cut rounding has left it.
const CUT: f64 = 1e-13;
/// An axis this short is rounding.
const NOISE: f64 = 1e-15;

/// A gate on one qubit, in its eigenbasis.
pub struct Spectrum {
    /// The polar angle and the azimuth of the first eigenvector, on the Bloch sphere.
    axis: (f64, f64),
    phases: [f64; 2],
}

impl Spectrum {
    /// Of U = e^(iγ)·(cos t − i sin t · n·σ).
    pub fn of(gate: &Unitary) -> Self {
        let column = |k: f64| gate.apply(vec![Complex64::from(1.0 - k), Complex64::from(k)]);
        let (left, right) = (column(0.0), column(1.0));
        let gamma = (left[0] * right[1] - left[1] * right[0]).arg() / 2.0;
        let (a, b) = (left[0] * Complex64::cis(-gamma), left[1] * Complex64::cis(-gamma));
        // Of n and −n, the one nearer to Z leaves a diagonal gate alone.
        let sign = if a.im > 0.0 { -1.0 } else { 1.0 };
        let t = sign * a.im.hypot(b.norm()).atan2(a.re);
        let axis = match b.norm() < NOISE {
            true => (0.0, 0.0),
            false => (b.norm().atan2(a.im.abs()), (sign * b.re).atan2(-sign * b.im)),
        };
        Self { axis, phases: [gamma - t, gamma + t] }
    }

    pub fn raise(&mut self, exponent: f64) {
        for phase in &mut self.phases {
            let principal = *phase - TAU * (*phase / TAU).round();
            *phase = exponent * if principal < CUT - PI { PI } else { principal };
        }
    }

    /// Appends the gate under `controls`. With no `target`, it is a global phase.
    pub fn push(
        &self,
        circuit: &mut Circuit,
        controls: &[usize],
        target: Option<usize>,
    ) -> Result<(), CircuitError> {
        let ((polar, azimuth), [first, second], count) = (self.axis, self.phases, controls.len());
        if first.abs() > NOISE {
            circuit.push_controlled("gphase", &[first], controls, count)?;
        }
        let Some(target) = target else { return Ok(()) };
        let turn = |circuit: &mut Circuit, angle: f64| match angle {
            0.0 => Ok(()),
            _ => circuit.push("r", &[angle, azimuth + FRAC_PI_2], &[target]),
        };
        turn(circuit, -polar)?;
        circuit.push_controlled("p", &[second - first], &[controls, &[target]].concat(), count)?;
        turn(circuit, polar)
    }
}
