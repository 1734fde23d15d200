//! What a stage evaluates: the weight of each of its choices, as a function of a few parities.

use super::moves::Walk;
use super::signs::Variety;
use crate::bits::{Basis, Batch, BitVec, Bits, Parity, Rows};
use crate::diagram::{Dense, Graph};
use crate::error::Error;
use crate::evaluate::Engine;
use crate::plan::{Cost, Reduction, prices};
use crate::sample::cumulative::{Weight, accumulate};

/// The most rows that a call is planned for. Calls shrink as groups become known, and a plan for
/// large ones spends its time on tables that few rows then read.
const MAX_PER_CALL: f64 = (1 << 10) as f64;

/// The weights of the strings x ⊕ (any sum of `flips`).
///
/// Such a string has a *choice*, which says what flips are in it, and a *key*, which no flip
/// changes. Shots with the same key are a *group*, and share one list of weights.
pub struct Weights {
    /// Independent sets of bits of the string, as parameters of the walk.
    pub flips: Vec<BitVec>,
    /// The bits of the choice and then those of the key, as parities of the walk's parameters.
    pub parities: Vec<BitVec>,
    pub reduction: Reduction,
    is_amplitude: bool,
    demand: Demand,
    /// The rows in a call that the reduction is planned for.
    planned: f64,
    is_in_use: bool,
}

/// Enough to guess how many rows a run of shots needs.
struct Demand {
    choice_bits: usize,
    key_bits: usize,
    /// How many bits of the key vary with the string alone.
    string_bits: usize,
    /// How the others vary.
    signs: Option<Variety>,
}

impl Demand {
    /// A list for each group.
    fn rows(&self, shots: usize) -> f64 {
        let (shots, values) = (shots.max(1) as f64, |bits: usize| (bits as f64).exp2());
        let groups = self.signs.map_or(1.0, |signs| signs.among(shots)) * values(self.string_bits);
        (groups.min(values(self.key_bits)).min(shots) * values(self.choice_bits)).ceil()
    }

    /// How many of those rows are evaluated together, and so share the making of tables.
    fn per_call(&self, shots: usize) -> f64 {
        self.rows(shots).min(MAX_PER_CALL)
    }
}

impl Weights {
    /// The part of `diagram` that the flips change, planned for so many shots. Planning is slow, so
    /// there is none if those would need more than `max_rows`.
    pub fn new(
        walk: &Walk,
        diagram: &Dense<BitVec>,
        flips: &Basis<BitVec>,
        shots: usize,
        max_rows: f64,
    ) -> Option<Self> {
        let num_signs = walk.signs.len();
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
        let strings: Basis<_> = key.iter().map(|(_, parity)| in_string(parity)).collect();
        let has_signs = key.iter().any(|(pivot, _)| pivot < num_signs);
        let demand = Demand {
            choice_bits: moves.len(),
            key_bits: key.rank(),
            string_bits: strings.rank(),
            signs: has_signs.then_some(walk.signs.variety),
        };
        let planned = demand.per_call(shots);
        (demand.rows(shots) <= max_rows).then(|| Self {
            flips: moves.iter().map(|(_, flip)| flip.clone()).collect(),
            reduction: walk.reduction(graph, parities.len(), planned as usize),
            parities,
            is_amplitude: walk.is_amplitude(),
            demand,
            planned,
            is_in_use: false,
        })
    }

    /// Prices the diagram again if so many shots need four times the rows in a call that it is
    /// priced for, or a quarter. Tables that are too large but already made are kept, since making
    /// smaller ones would cost more than it saves.
    pub fn expect(&mut self, shots: usize) {
        let rows = self.demand.per_call(shots);
        if rows > 4.0 * self.planned || 4.0 * rows < self.planned && !self.is_in_use {
            self.reduction.expect(rows as usize);
            self.planned = rows;
        }
    }

    /// What so many shots would take if no group were known, going by the plan.
    pub fn cost(&self, shots: usize) -> Cost {
        let rows = self.demand.rows(shots);
        let drawing = Cost::of_nanos(prices::REMEMBER * rows + prices::DRAW * shots as f64);
        self.reduction.cost().repeated(rows / self.planned) + drawing
    }

    /// The bytes that it takes to remember the groups of so many shots.
    pub fn memo_bytes(&self, shots: usize) -> f64 {
        let per_group = 40.0 * self.parities.len().div_ceil(64) as f64;
        self.demand.rows(shots) * (8.0 + per_group / (self.flips.len() as f64).exp2())
    }

    /// The most rows that a stage like this could evaluate in so many nanoseconds. Until they fill
    /// a call, more rows may each be cheaper.
    pub fn rows_within(&self, nanos: f64) -> f64 {
        let per_row = self.reduction.nanos() / self.planned + prices::REMEMBER;
        nanos / per_row * (MAX_PER_CALL / self.planned).min(16.0)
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
        let weight = if self.is_amplitude { Weight::of_amplitude } else { Weight::of_probability };
        let weights = self.reduction.evaluate(rows.rows(), &weight, share, engine)?;
        self.is_in_use = true;
        let mut sums = Vec::with_capacity(weights.len());
        weights.chunks(choices).try_for_each(|group| accumulate(group, &mut sums))?;
        Ok(sums)
    }
}
