//! What a step evaluates: the weight of each of its choices, as a function of a few parities.

use super::ROUND;
use super::route::Route;
use super::signs::Variety;
use crate::bits::{Basis, Batch, BitVec, Bits, Parity, Rows};
use crate::diagram::{Dense, Graph};
use crate::error::Error;
use crate::estimate::Estimate;
use crate::evaluate::{Engine, Reduction};
use crate::number::{Wide, power_of_two};
use crate::rewrite::Simplified;

/// Looking up a shot's group and drawing from it.
const SECONDS_PER_SHOT: f64 = 2.5e-8;
/// Making and storing a row, beside evaluating it.
const SECONDS_PER_ROW: f64 = 3e-7;
/// The most rows that a call is planned for. Calls shrink as groups become known, and a plan for
/// large ones spends its time on tables that few rows then read.
const MAX_PER_CALL: f64 = (1 << 10) as f64;

/// The weights of the strings x ⊕ (any sum of `flips`).
///
/// Such a string has a *choice*, which says what flips are in it, and a *key*, which no flip
/// changes. Shots with the same key are a *group*, and share one list of weights.
pub struct Weights {
    /// Independent sets of bits of the string.
    pub flips: Vec<BitVec>,
    /// The bits of the choice and then those of the key, as parities of the route's parameters.
    pub parities: Vec<BitVec>,
    reduction: Reduction,
    is_amplitude: bool,
    /// How many bits of the key vary with the string alone, and how the others vary.
    spread: (usize, Option<Variety>),
    /// The rows in a call that the reduction is planned for, and whether it has been used.
    planned: (f64, bool),
}

impl Weights {
    /// The part of `diagram` that the flips change, planned for so many shots. Planning is slow, so
    /// there is none if those would need more than `max_rows`.
    pub fn new(
        route: &Route,
        diagram: &Dense<BitVec>,
        flips: &Basis<BitVec>,
        shots: usize,
        max_rows: f64,
    ) -> Option<Self> {
        let num_signs = route.signs.len();
        let shifted = |flip: &BitVec| BitVec::of(flip.ones().map(|bit| num_signs + bit));
        let moves: Vec<_> =
            flips.iter().map(|(at, flip)| (num_signs + at, shifted(flip))).collect();
        let felt = |mask: &BitVec| -> Vec<usize> {
            (0..moves.len()).filter(|&at| mask.dot(moves[at].1.words())).collect()
        };
        let unfelt = |mask: &BitVec| mask.plus(&Bits::of(felt(mask).iter().map(|&at| moves[at].0)));

        // The rest of the diagram has the same modulus for every choice, and that is not zero.
        let feels = |mask: &BitVec| !felt(mask).is_empty();
        let parts =
            diagram.components().filter(|part| part.ones().any(|v| feels(&diagram.mask(v))));
        let vertices = parts.fold(BitVec::default(), |all, part| all.plus(&part));
        let guards: Vec<_> = diagram.factor().guards().filter(|guard| feels(&guard.mask)).collect();
        let masks = vertices.ones().map(|v| diagram.mask(v));
        let masks = masks.chain(guards.iter().map(|guard| guard.mask.clone()));
        let key: Basis<BitVec> = masks.map(|mask| unfelt(&mask)).collect();

        let image = |mask: &BitVec| {
            let in_key = key.coordinates::<BitVec>(&unfelt(mask));
            BitVec::of(felt(mask).into_iter().chain(in_key.ones().map(|at| moves.len() + at)))
        };
        let mut graph = diagram.extract(&vertices.ones().collect::<Vec<_>>(), image);
        for Parity { mask, constant } in guards {
            graph.factor_mut().mul_guard(&Parity { mask: image(&mask), constant });
        }
        let choice = moves.iter().map(|&(pivot, _)| BitVec::of([pivot]));
        let parities: Vec<_> = choice.chain(key.iter().map(|(_, parity)| parity.clone())).collect();

        let in_string = |parity: &BitVec| BitVec::of(parity.ones().filter(|&bit| bit >= num_signs));
        let of_string =
            key.iter().map(|(_, parity)| in_string(parity)).collect::<Basis<_>>().rank();
        let has_signs = key.iter().any(|(pivot, _)| pivot < num_signs);
        let spread = (of_string, has_signs.then(|| route.signs.variety()));
        let rows = rows(moves.len(), key.rank(), spread, shots);
        let planned = per_call(rows, shots);
        (rows <= max_rows).then(|| Self {
            flips: flips.iter().map(|(_, flip)| flip.clone()).collect(),
            reduction: Reduction::new(Simplified::Dense(graph), parities.len(), planned as usize),
            parities,
            is_amplitude: route.is_amplitude(),
            spread,
            planned: (planned, false),
        })
    }

    /// Plans for so many shots, unless the plan is for about that many, or is for more and in use.
    pub fn expect(&mut self, shots: usize) {
        let (rows, (planned, is_in_use)) = (per_call(self.rows(shots), shots), self.planned);
        if rows > 4.0 * planned || 4.0 * rows < planned && !is_in_use {
            self.reduction.expect(rows as usize);
            self.planned.0 = rows;
        }
    }

    /// What so many shots would take if no group were known, going by the plan.
    pub fn estimate(&self, shots: usize) -> Estimate {
        let (rows, planned) = (self.rows(shots), self.reduction.estimate());
        let seconds = planned.seconds * rows / self.planned.0 + SECONDS_PER_ROW * rows;
        Estimate { seconds: seconds + SECONDS_PER_SHOT * shots as f64, ..planned }
    }

    /// The most rows that a step like this could evaluate in so many seconds. Until they fill
    /// a call, more rows may each be cheaper.
    pub fn rows_within(&self, seconds: f64) -> f64 {
        let per_row = self.reduction.estimate().seconds / self.planned.0 + SECONDS_PER_ROW;
        seconds / per_row * (MAX_PER_CALL / self.planned.0).min(16.0)
    }

    fn rows(&self, shots: usize) -> f64 {
        rows(self.flips.len(), self.parities.len() - self.flips.len(), self.spread, shots)
    }

    /// For each row, whose choice must be 0: the probability of each choice or an earlier one.
    pub fn cumulative(
        &mut self,
        keys: Rows,
        share: f64,
        engine: Engine,
    ) -> Result<Vec<f64>, Error> {
        let choices = 1 << self.flips.len();
        let mut rows: Batch =
            keys.select(&Vec::from_iter((0..keys.len() * choices).map(|i| i / choices)));
        rows.iter_mut().enumerate().for_each(|(at, row)| row[0] |= (at % choices) as u64);
        let is_amplitude = self.is_amplitude;
        let weight = |value: Wide| match value.parts() {
            (mantissa, exponent) if is_amplitude => (mantissa.norm_sqr(), 2 * exponent),
            (mantissa, exponent) => (mantissa.norm_sqr().sqrt(), exponent),
        };
        let weights = self.reduction.evaluate(rows.rows(), weight, share, engine)?;
        self.planned.1 = true;

        let mut sums = Vec::with_capacity(weights.len());
        for group in weights.chunks(choices) {
            let largest = group.iter().map(|weight| weight.1).max().unwrap_or(0);
            let (start, mut total) = (sums.len(), 0.0);
            for &(mantissa, exponent) in group {
                total += mantissa * power_of_two(exponent - largest);
                sums.push(total);
            }
            if !total.is_normal() {
                return Err(Error::Backend("rounding has left a shot with no way to go on".into()));
            }
            sums[start..].iter_mut().for_each(|sum| *sum /= total);
        }
        Ok(sums)
    }
}

/// A guess at the rows that so many shots need: a list for each group.
fn rows(flips: usize, key: usize, spread: (usize, Option<Variety>), shots: usize) -> f64 {
    let shots = shots.max(1) as f64;
    let groups = spread.1.map_or(1.0, |signs| signs.among(shots)) * (spread.0 as f64).exp2();
    (groups.min((key as f64).exp2()).min(shots) * (flips as f64).exp2()).ceil()
}

/// How many of those rows are evaluated together, and so share the making of tables.
fn per_call(rows: f64, shots: usize) -> f64 {
    (rows / shots.div_ceil(ROUND).max(1) as f64).ceil().min(MAX_PER_CALL)
}
