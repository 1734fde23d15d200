//! A circuit compiled down to what a shot needs: errors, coins and steps, all acting on one row.

use std::ops::Range;

use rayon::prelude::*;

use super::effort::Effort;
use super::flips::Coins;
use super::noise::Noise;
use super::plan::Plan;
use super::probes::{Errors, Probes};
use super::route::Route;
use super::signs::Signs;
use super::split::Split;
use super::step::{Chunk, Step};
use crate::bits::{Batch, BitVec, Bits, SparseBits};
use crate::context::Context;
use crate::error::Error;
use crate::estimate::Estimate;
use crate::evaluate::Engine;
use crate::tasks::Method;
use crate::tasks::sample::dice::Dice;

/// The bytes that all steps together may spend on remembering groups.
const MEMO_BYTES: usize = 1 << 29;
/// The most shots under way at a time, unless they have more than [`ROUND_WORDS`] words.
pub const ROUND: usize = 1 << 18;
const ROUND_WORDS: usize = 1 << 22;
/// The shots that a thread takes at a time, unless they have more than [`CHUNK_WORDS`] words.
const CHUNK: usize = 1 << 13;
const CHUNK_WORDS: usize = 1 << 17;
/// Where in a shot's dice the numbers for each purpose start. Those for the errors start at 0.
const FIRST_COIN: u64 = 1 << 40;
const FIRST_START: u64 = 2 << 40;
const FIRST_STEP: u64 = 3 << 40;

pub struct Model {
    /// The bits of a row that are outputs. They come first.
    pub num_outputs: usize,
    row_bits: usize,
    /// The row before anything is drawn.
    pub origin: BitVec,
    noise: Noise,
    /// The fair coins among the outputs.
    coins: Coins,
    /// The bits of strings that start at random.
    starts: Coins,
    steps: Vec<Step>,
    /// The bytes that each step may spend on remembering groups.
    pub room: usize,
}

impl Model {
    pub fn new(
        mut probes: Probes,
        method: Method,
        effort: &mut Effort,
        context: &Context,
    ) -> Result<Self, Error> {
        probes.compress(effort)?;
        let Split { origin, coins, components } = Split::new(&probes, effort)?;
        let num_rotations = probes.angles.len();
        let num_outputs = probes.paulis.len() - num_rotations;
        components.iter().try_for_each(|c| effort.spend_on_diagram(c.rotations.len()))?;
        let signs = Signs::of_each(&components, &probes, effort)?;

        // For each probe, the bit of a row that says whether it is negated, if one does.
        let mut places: Vec<_> =
            (0..probes.paulis.len()).map(|p| p.checked_sub(num_rotations)).collect();
        let (mut origin, mut width) = (origin.convert::<BitVec>(), num_outputs);
        let (mut starts, mut steps) = (Vec::new(), Vec::new());
        for (component, signs) in components.iter().zip(signs) {
            let gates = (method != Method::Marginals).then(|| Route::gates(component, &signs));
            let marginals = (method != Method::Gates).then(|| Route::marginals(component, &signs));
            let Plan { route, steps: planned, .. } =
                Plan::best(gates.into_iter().chain(marginals), context)?;

            let (start, string) = (width, width + signs.len());
            (start..).zip(signs.probes(component)).for_each(|(bit, p)| places[p] = Some(bit));
            let on_row = |flip: &BitVec| {
                let outputs = flip.ones().flat_map(|bit| route.outputs[bit].ones());
                SparseBits::of(outputs.chain(flip.ones().map(|bit| string + bit)))
            };
            origin.xor(&route.origin.convert());
            starts.extend(route.random.ones().map(|bit| on_row(&Bits::of([bit]))));
            for weights in planned {
                let flips: Vec<_> = weights.flips.iter().map(on_row).collect();
                steps.push(Step::new(weights, start, &flips, num_outputs));
            }
            width = string + route.outputs.len();
        }
        let placed = |mut errors: Errors| {
            errors.iter_mut().for_each(|e| e.1 = Bits::of(e.1.ones().filter_map(|p| places[p])));
            errors
        };
        let noise = Noise::new(probes.noise.into_iter().map(placed));
        let (coins, starts) = (Coins::new(&coins), Coins::new(&starts));
        let room = MEMO_BYTES / steps.len().max(1);
        Ok(Self { num_outputs, row_bits: width, origin, noise, coins, starts, steps, room })
    }

    /// The most shots to draw in one call.
    pub fn round(&self) -> usize {
        ROUND.min(ROUND_WORDS / self.stride()).max(64)
    }

    /// The words in a row.
    fn stride(&self) -> usize {
        self.row_bits.div_ceil(64).max(1)
    }

    /// Whether any output needs a diagram.
    pub fn has_steps(&self) -> bool {
        !self.steps.is_empty()
    }

    /// Gets ready for this many shots, and says what they will take.
    pub fn expect(&mut self, shots: usize) -> Estimate {
        self.steps.iter_mut().for_each(|step| step.weights.expect(shots));
        self.estimates(shots).sum()
    }

    /// For the errors and coins, and then for each step.
    fn estimates(&self, shots: usize) -> impl Iterator<Item = Estimate> {
        let units = self.noise.rate + (self.stride() + self.coins.len()) as f64;
        let steps = self.steps.iter().map(move |step| step.weights.estimate(shots));
        [Estimate::of_seconds(1e-8 * units * shots as f64)].into_iter().chain(steps)
    }

    /// The outputs of those shots with these numbers in which no `postselected` output is 1.
    /// Without `noisy`, no error happens and every coin is 0.
    pub fn draw(
        &mut self,
        seed: Dice,
        numbers: Range<u64>,
        noisy: bool,
        postselected: &BitVec,
        share: f64,
        engine: Engine,
    ) -> Result<Vec<Batch>, Error> {
        let len = (numbers.end - numbers.start) as usize;
        let seconds: Vec<f64> = self.estimates(len).map(|estimate| estimate.seconds).collect();
        let per_second = share / seconds.iter().sum::<f64>();
        // An output is tested as soon as no step is left that could change it.
        let mut due = vec![postselected.clone()];
        for step in self.steps.iter().rev() {
            let open = due.pop().unwrap_or_default();
            due.extend([open.and(&step.outputs), open.minus(&step.outputs)]);
        }
        let mut postselect = |chunks: &mut [Chunk]| {
            if let Some(bits) = due.pop().filter(|bits| !bits.is_empty()) {
                chunks.par_iter_mut().for_each(|shots| shots.postselect(&bits));
            }
        };

        let size = CHUNK.min(CHUNK_WORDS / self.stride()).max(64);
        let start = |offset: usize| {
            let own = numbers.clone().skip(offset).take(size);
            let dice = own.map(|shot| seed.branch(shot)).collect();
            engine.context.monitor.check().map(|()| self.start(dice, noisy))
        };
        let chunks = (0..len).into_par_iter().step_by(size).map(start);
        let mut chunks = chunks.collect::<Result<Vec<Chunk>, Error>>()?;
        engine.context.monitor.advance(per_second * seconds[0]);
        postselect(&mut chunks);
        for ((step, place), seconds) in self.steps.iter_mut().zip(FIRST_STEP..).zip(&seconds[1..]) {
            engine.context.monitor.check()?;
            step.take(&mut chunks, place, self.room, per_second * seconds, engine)?;
            postselect(&mut chunks);
        }
        Ok(chunks.into_par_iter().map(|shots| self.outputs(shots.rows)).collect())
    }

    /// Shots with their errors and coins.
    fn start(&self, dice: Vec<Dice>, noisy: bool) -> Chunk {
        let mut rows = Batch::zeros(dice.len(), self.row_bits);
        let baseline = if noisy { self.noise.baseline.convert() } else { BitVec::default() };
        let origin = self.origin.plus(&baseline);
        if !origin.is_empty() {
            rows.iter_mut().for_each(|row| origin.add_to(row));
        }
        if noisy {
            self.noise.add(rows.iter_mut().zip(dice.iter().copied()));
        }
        for (coins, first, tossed) in
            [(&self.coins, FIRST_COIN, noisy), (&self.starts, FIRST_START, true)]
        {
            if tossed && coins.len() > 0 {
                let shots = rows.iter_mut().zip(&dice);
                shots.for_each(|(row, dice)| coins.toss(|at| dice.word(first + at), row));
            }
        }
        Chunk { rows, dice }
    }

    fn outputs(&self, rows: Batch) -> Batch {
        if self.row_bits == self.num_outputs {
            return rows;
        }
        let mut outputs = Batch::zeros(rows.rows().len(), self.num_outputs);
        for (at, mask) in BitVec::of(0..self.num_outputs).words().iter().enumerate() {
            let pairs = outputs.iter_mut().zip(rows.rows().iter());
            pairs.for_each(|(target, row)| target[at] = row[at] & mask);
        }
        outputs
    }
}
