//! Any matrix as rotations, for the methods that cannot take it as one tensor.
//!
//! A matrix on k qubits takes about 2·4^k of them, column by column (Iten, Colbeck, Kukuljan, Home
//! and Christandl, arXiv:1501.06911). Here the first qubit is the lowest bit of an index.

use std::f64::consts::{FRAC_PI_2, PI};

use num::complex::Complex64;

use super::{Angle, Axis, Op, Synthesis};

/// An entry of at most this size is what rounding has left of 0.
const NEGLIGIBLE: f64 = 1e-15;

impl Synthesis {
    /// diag(e^(iφ₀), e^(iφ₁), …).
    pub fn diagonal(&mut self, phases: &[f64], qubits: &[u32]) {
        let Some((&last, others)) = qubits.split_last() else {
            return self.gphase(Angle::snapped(phases[0]).phase());
        };
        let pairs = || phases.iter().zip(&phases[phases.len() / 2..]);
        self.multiplexed(Axis::Z, pairs().map(|(a, b)| b - a).collect(), others, last);
        self.diagonal(&Vec::from_iter(pairs().map(|(a, b)| a.midpoint(*b))), others);
    }

    /// The unitary with these entries, row by row.
    ///
    /// Rotations reduce its adjoint to a diagonal matrix, so they are all of it but that. Each column
    /// gathers its weight one qubit at a time, and leaves the rows of earlier columns alone.
    pub fn unitary(&mut self, entries: &[Complex64], qubits: &[u32]) {
        let size = 1 << qubits.len();
        let adjoint =
            |row: usize| (0..size).map(|column| entries[column * size + row].conj()).collect();
        let mut rows: Vec<Vec<Complex64>> = (0..size).map(adjoint).collect();
        for (column, bit) in itertools::iproduct!(0..size, 0..qubits.len()) {
            let (below, is_set) = (column % (1 << bit), column >> bit & 1 == 1);
            let mut angles = [(); 2].map(|()| vec![0.0; size >> (bit + 1)]);
            for (above, block) in rows.chunks_mut(2 << bit).enumerate().skip(column >> (bit + 1)) {
                let (low, high) = block.split_at_mut(1 << bit);
                let is_own = above == column >> (bit + 1);
                let turn = Givens::new([low[below][column], high[below][column]], is_set);
                match turn.filter(|_| !(is_own && is_set)) {
                    None => {}
                    Some(turn) if is_own && below > 0 => {
                        turn.apply(&mut low[below][column..], &mut high[below][column..]);
                        self.at_state(column, bit, qubits, turn);
                    }
                    Some(turn) => {
                        let pairs = low.iter_mut().zip(high);
                        pairs.for_each(|(a, b)| turn.apply(&mut a[column..], &mut b[column..]));
                        [angles[0][above], angles[1][above]] = [turn.z, turn.y];
                    }
                }
            }
            for (axis, angles) in [Axis::Z, Axis::Y].into_iter().zip(angles) {
                self.multiplexed(axis, angles, &qubits[bit + 1..], qubits[bit]);
            }
        }
        self.diagonal(&Vec::from_iter((0..size).map(|at| -rows[at][at].arg())), qubits);
    }

    /// Turns one qubit where all the others are as in `state`.
    fn at_state(&mut self, state: usize, bit: usize, qubits: &[u32], turn: Givens) {
        let others = || (0..qubits.len()).filter(|&at| at != bit);
        let flips = others().filter(|at| state >> at & 1 == 0).map(|at| Op::X(qubits[at]));
        let outer = self.controls.len();
        self.controls.extend(others().map(|at| qubits[at]));
        self.within(&Vec::from_iter(flips), |s| {
            s.rotate(Axis::Z, Angle::snapped(turn.z), qubits[bit]);
            s.rotate(Axis::Y, Angle::snapped(turn.y), qubits[bit]);
        });
        self.controls.truncate(outer);
    }

    /// A rotation of `target` about Y or Z, by an angle for each state of `selectors`. It is one
    /// about each parity of those, by the angles' Walsh transform.
    fn multiplexed(&mut self, axis: Axis, mut angles: Vec<f64>, selectors: &[u32], target: u32) {
        for bit in 0..selectors.len() {
            for block in angles.chunks_mut(2 << bit) {
                let (low, high) = block.split_at_mut(1 << bit);
                low.iter_mut()
                    .zip(high)
                    .for_each(|(a, b)| (*a, *b) = (a.midpoint(*b), a.midpoint(-*b)));
            }
        }
        self.along(axis, target, |s| {
            let mut held = 0;
            let mut reach = |s: &mut Self, parity: usize| {
                let changed = std::mem::replace(&mut held, parity) ^ parity;
                let bits = (0..selectors.len()).filter(|bit| changed >> bit & 1 == 1);
                bits.for_each(|bit| s.emit(Op::Cx(selectors[bit], target)));
            };
            for parity in (0..angles.len()).map(|step| step ^ step >> 1) {
                let angle = Angle::snapped(angles[parity]);
                if angle != Angle::default() {
                    reach(s, parity);
                    s.rotate(Axis::Z, angle, target);
                }
            }
            reach(s, 0);
        });
    }
}

/// Ry(`y`)·Rz(`z`) on two rows.
#[derive(Clone, Copy)]
struct Givens {
    z: f64,
    y: f64,
}

impl Givens {
    /// The one that moves all the weight of two entries to the first, or `to_second`, unless it is
    /// there. Real entries need no turn about Z.
    fn new([a, b]: [Complex64; 2], to_second: bool) -> Option<Self> {
        let (kept, cleared) = if to_second { (b, a) } else { (a, b) };
        if cleared.norm() <= NEGLIGIBLE {
            return None;
        }
        let z = if kept.norm() <= NEGLIGIBLE { 0.0 } else { (a * b.conj()).arg() };
        let (z, b) =
            if z.abs() > FRAC_PI_2 { (z - PI.copysign(z), -b.norm()) } else { (z, b.norm()) };
        let half = if to_second { a.norm().atan2(b) } else { (-b).atan2(a.norm()) };
        Some(Self { z, y: 2.0 * half })
    }

    fn apply(self, first: &mut [Complex64], second: &mut [Complex64]) {
        let (rotor, (sin, cos)) = (Complex64::cis(self.z / 2.0), (self.y / 2.0).sin_cos());
        for (a, b) in first.iter_mut().zip(second) {
            let (x, y) = (*a * rotor.conj(), *b * rotor);
            (*a, *b) = (x * cos - y * sin, x * sin + y * cos);
        }
    }
}
