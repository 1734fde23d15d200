//! Sampling gate by gate, after Bravyi, Gosset and Liu, arXiv:2112.08499.
//!
//! With every Clifford gate pushed to the front, ψ_j = R_j ⋯ R_1·C|input⟩ for rotations R_j about
//! Paulis P_j. R_j mixes a string x only with x ⊕ a_j, where a_j is the X part of P_j, and keeps
//! the pair's total probability. So redrawing between those two, in proportion to |ψ_j|², turns a
//! sample of ψ_(j−1) into one of ψ_j. No diagram is doubled, and a shot that carries its own
//! amplitude along needs just one new one for each step.

use num::complex::Complex64;
use rayon::prelude::*;

use super::direct::Direct;
use super::rotations::{self, TrailingRotation};
use super::route::{NOMINAL_SHOTS, Route, candidate};
use super::streams::Streams;
use crate::bits::{Batch, BitVec, Bits};
use crate::context::Monitor;
use crate::diagram::Graph;
use crate::error::Error;
use crate::evaluate::Engine;
use crate::lower::LightCone;
use crate::number::Wide;
use crate::pauli::Pauli;
use crate::plan::{Cost, Reduction, prices};
use crate::rewrite::Simplified;

pub struct Gates {
    /// The Clifford gates, and the rotations that have no step yet.
    cone: LightCone,
    /// Those rotations.
    rotations: Vec<TrailingRotation>,
    /// Whether to start from the latest state that is cheap to sample directly, rather than from
    /// the stabiliser state.
    takes_shortcut: bool,
    start: Option<Box<Direct>>,
    /// Last rotation first.
    steps: Vec<Redraw>,
    /// The time for drawing one diagram.
    drawing: f64,
    shots: usize,
}

struct Redraw {
    rotation: TrailingRotation,
    /// ψ_(j−1), unless the rotation is diagonal.
    before: Option<Reduction>,
    /// Whether `before` lacks components that are the same for both strings. Its values are then
    /// of no use to another step.
    is_partial: bool,
}

impl Gates {
    pub fn new(cone: &LightCone, takes_shortcut: bool, monitor: &Monitor) -> Result<Self, Error> {
        let mut cone = cone.without_scratch();
        let width = cone.width();
        let rotations = rotations::merged(&mut cone.ops, width, monitor)?;
        let (start, steps, drawing) = (None, Vec::new(), prices::drawing(&cone.ops));
        Ok(Self { cone, rotations, takes_shortcut, start, steps, drawing, shots: NOMINAL_SHOTS })
    }
}

impl Route for Gates {
    fn grow(&mut self, monitor: &Monitor) -> Result<bool, Error> {
        if let Some(start) = &mut self.start {
            return start.grow(monitor);
        }
        let width = self.cone.width();
        let Some(rotation) = self.rotations.pop() else {
            self.start = Some(Box::new(Direct::new(self.cone.amplitude(monitor)?, width)));
            return Ok(true);
        };
        let last = self.cone.ops.iter().rposition(|op| op.is_rotation());
        self.cone.ops.remove(last.expect("each rotation is a gate"));
        if rotation.pauli.x.is_empty() {
            self.steps.push(Redraw { rotation, before: None, is_partial: false });
            return Ok(true);
        }
        let before = self.cone.amplitude(monitor)?;
        let step = Redraw::new(rotation, before.clone(), width);
        if self.takes_shortcut {
            // Going on would cost a few more steps like this one.
            let limit = 4.0 * (step.cost(self.shots).nanos + self.drawing);
            let direct = || Ok(Box::new(Direct::new(before.clone(), width)));
            self.start = candidate("", 0.0, monitor, direct).within(limit)?;
        }
        self.steps.push(step);
        Ok(true)
    }

    fn expect(&mut self, shots: usize) {
        self.shots = shots;
        self.start.iter_mut().for_each(|start| start.expect(shots));
        for step in &mut self.steps {
            let rows = step.rows(shots);
            step.before.iter_mut().for_each(|before| before.expect(rows));
        }
    }

    fn cost(&self) -> Cost {
        let start = self.start.iter().map(|start| start.cost());
        start.chain(self.steps.iter().map(|step| step.cost(self.shots))).sum()
    }

    fn reductions(&self) -> Vec<&Reduction> {
        let start = self.start.iter().flat_map(|start| start.reductions());
        start.chain(self.steps.iter().flat_map(|step| &step.before)).collect()
    }

    fn compiling_nanos(&self) -> f64 {
        let drawn = self.steps.iter().filter(|step| step.before.is_some()).count();
        drawn as f64 * self.drawing
    }

    fn draw(&mut self, streams: &mut Streams, share: f64, engine: Engine) -> Result<Batch, Error> {
        let per_nano = share / self.cost().nanos;
        let start = self.start.as_mut().expect("the route is fully grown");
        let starting = per_nano * start.cost().nanos;
        let mut strings = start.draw(streams, starting, engine)?;
        let mut carried = None;
        for step in self.steps.iter_mut().rev() {
            engine.context.monitor.check()?;
            let share = per_nano * step.cost(self.shots).nanos;
            carried = step.apply(&mut strings, carried, streams, share, engine)?;
        }
        Ok(strings)
    }
}

impl Redraw {
    fn new(rotation: TrailingRotation, mut before: Simplified, width: usize) -> Self {
        let mut is_partial = false;
        if let Simplified::Dense(graph) = &mut before {
            let is_felt = |v: usize| graph.mask(v).dot(rotation.pauli.x.words());
            let felt = graph.components().filter(|component| component.ones().any(is_felt));
            let felt: Vec<usize> = felt.fold(BitVec::default(), |a, b| a.plus(&b)).ones().collect();
            is_partial = 2 * felt.len() < graph.vertices().len();
            if is_partial {
                let factor = graph.take_factor();
                *graph = graph.extract(&felt, BitVec::clone);
                *graph.factor_mut() = factor;
            }
        }
        let mut step = Self { rotation, before: None, is_partial };
        step.before = Some(Reduction::new(before, width, step.rows(NOMINAL_SHOTS)));
        step
    }

    fn rows(&self, shots: usize) -> usize {
        shots.saturating_mul(1 + usize::from(self.is_partial))
    }

    fn cost(&self, shots: usize) -> Cost {
        let amplitudes = self.before.as_ref().map(Reduction::cost).unwrap_or_default();
        amplitudes + Cost::of_nanos(prices::DRAW * shots as f64)
    }

    /// Turns samples of ψ_(j−1) into samples of ψ_j, and likewise their amplitudes, if known.
    fn apply(
        &mut self,
        strings: &mut Batch,
        carried: Option<Vec<Wide>>,
        streams: &mut Streams,
        share: f64,
        engine: Engine,
    ) -> Result<Option<Vec<Wide>>, Error> {
        let TrailingRotation { angle, pauli: Pauli { x, z, turns } } = &self.rotation;
        let Some(before) = &mut self.before else {
            let rotate = |(row, value): (&[u64], Wide)| {
                value * angle.times(z.dot(row) != (*turns == 2)).exp().into()
            };
            engine.context.monitor.advance(share);
            return Ok(carried.map(|own| strings.rows().iter().zip(own).map(rotate).collect()));
        };
        let carried = carried.filter(|_| !self.is_partial);
        let mut rows = strings.clone();
        rows.iter_mut().for_each(|row| x.add_to(row));
        if carried.is_none() {
            rows.extend(strings.rows());
        }
        let mut others = before.evaluate(rows.rows(), |value| value, share, engine)?;
        let mut own = carried.unwrap_or_else(|| others.split_off(streams.shots()));

        // ⟨s ⊕ x|P|s⟩ = i^turns·(−1)^(z·s), and P is Hermitian.
        let (stay, cross) = ((1.0 + angle.exp()) / 2.0, (1.0 - angle.exp()) / 2.0);
        let unit = Complex64::I.powu((*turns).into());
        let (there, back) = (cross * unit, cross * unit.conj());
        let uniforms: Vec<f64> = streams.uniform().collect();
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
