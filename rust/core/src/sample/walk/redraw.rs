//! One rotation of a walk gate by gate, after Bravyi, Gosset and Liu, arXiv:2112.08499.
//!
//! With ψ_j = R_j ⋯ R_1·|0…0⟩, the rotation R_j mixes a string x only with x ⊕ a_j, where a_j is the
//! X part of its axis, and keeps the pair's total probability. So redrawing between those two, in
//! proportion to |ψ_j|², turns a sample of ψ_(j−1) into one of ψ_j. No diagram is doubled, and a shot
//! that carries its own amplitude along needs just one new one for each step.

use num::complex::Complex64;
use rayon::prelude::*;

use super::moves::Walk;
use crate::bits::{BitVec, Bits};
use crate::diagram::{Dense, Graph};
use crate::error::Error;
use crate::evaluate::Engine;
use crate::number::Wide;
use crate::pauli::Pauli;
use crate::phase::Phase;
use crate::plan::{Cost, Reduction, prices};
use crate::sample::route::Attempts;

/// Multiplies by (1 + e^(iα)) + (1 − e^(iα))·P, which is twice the rotation, as a diagram has it.
pub struct Redraw {
    angle: Phase,
    /// P on a string's row. Its Z part takes in the sign bits that negate it.
    pub pauli: Pauli<BitVec>,
    /// ψ_(j−1), unless the rotation is diagonal.
    pub before: Option<Reduction>,
    /// Whether `before` lacks components that are the same for both strings. Its values are then
    /// of no use to another step.
    is_partial: bool,
}

impl Redraw {
    /// For the move `at`, given the diagram before it if it flips anything.
    pub fn new(walk: &Walk, at: usize, mut before: Option<Dense<BitVec>>, shots: usize) -> Self {
        let ((angle, pauli), mut is_partial) = (walk.rotation(at), false);
        if let Some(graph) = &mut before {
            let is_felt = |v: usize| graph.mask(v).dot(pauli.x.words());
            let felt = graph.components().filter(|component| component.ones().any(is_felt));
            let felt: Vec<usize> = felt.fold(BitVec::default(), |a, b| a.plus(&b)).ones().collect();
            is_partial = 2 * felt.len() < graph.vertices().len();
            if is_partial {
                let factor = graph.take_factor();
                *graph = graph.extract(&felt, BitVec::clone);
                *graph.factor_mut() = factor;
            }
        }
        let rows = rows(shots, is_partial);
        let reduce = |graph| walk.reduction(graph, walk.num_params(), rows);
        Self { angle, pauli, before: before.map(reduce), is_partial }
    }

    pub fn expect(&mut self, shots: usize) {
        self.before.iter_mut().for_each(|before| before.expect(rows(shots, self.is_partial)));
    }

    pub fn cost(&self, shots: usize) -> Cost {
        let amplitudes = self.before.as_ref().map(Reduction::cost).unwrap_or_default();
        amplitudes + Cost::of_nanos(prices::DRAW * shots as f64)
    }

    /// Turns samples of ψ_(j−1) into samples of ψ_j, and likewise their amplitudes, if known.
    pub fn take(
        &mut self,
        strings: &mut Attempts,
        carried: Option<Vec<Wide>>,
        share: f64,
        engine: Engine,
    ) -> Result<Option<Vec<Wide>>, Error> {
        let (angle, Pauli { x, z, turns }) = (self.angle, &self.pauli);
        let Some(before) = &mut self.before else {
            let factors = [Phase::ZERO, angle].map(|phase| Wide::new(phase.exp(), 1));
            let rotate = |(row, value): (&[u64], Wide)| {
                value * factors[usize::from(z.dot(row) != (*turns == 2))]
            };
            engine.context.monitor.advance(share);
            return Ok(carried.map(|own| strings.rows.rows().iter().zip(own).map(rotate).collect()));
        };
        let (uniforms, strings) = (strings.uniforms(), &mut strings.rows);
        let carried = carried.filter(|_| !self.is_partial);
        let mut rows = strings.clone();
        rows.iter_mut().for_each(|row| x.add_to(row));
        if carried.is_none() {
            rows.extend(strings.rows());
        }
        let mut others = before.evaluate(rows.rows(), &|value| value, share, engine)?;
        let mut own = carried.unwrap_or_else(|| others.split_off(uniforms.len()));

        // ⟨s ⊕ x|P|s⟩ = i^turns·(−1)^(z·s), and P is Hermitian.
        let (stay, cross) = (1.0 + angle.exp(), 1.0 - angle.exp());
        let unit = Complex64::I.powu((*turns).into());
        let (there, back) = (cross * unit, cross * unit.conj());
        let shots = strings.par_iter_mut().zip(&mut own).zip(others).zip(uniforms);
        shots.with_min_len(4096).for_each(|(((row, own), other), uniform)| {
            let (a, b, exponent) = Wide::align(*own, other);
            let sign = 1.0 - 2.0 * f64::from(u8::from(z.dot(row)));
            let after = [stay * a + back * b * sign, stay * b + there * a * sign];
            let [kept, moved] = after.map(|amplitude| amplitude.norm_sqr());
            let moves = uniform * (kept + moved) < moved;
            *own = Wide::new(after[usize::from(moves)], exponent);
            x.add_to_if(row, moves);
        });
        Ok((!self.is_partial).then_some(own))
    }
}

/// The amplitudes that so many shots need.
fn rows(shots: usize, is_partial: bool) -> usize {
    shots.saturating_mul(1 + usize::from(is_partial))
}
