//! A circuit compiled down to what a shot needs: errors, coins and stages, all acting on one row.

use std::ops::Range;

use rayon::prelude::*;

use super::flips::Coins;
use super::noise::Noise;
use super::signs::{Signs, Variety};
use super::stage::{Chunk, Stage};
use super::staging::{NOMINAL_SHOTS, Staging, choose_walk};
use super::walk::Walk;
use crate::bits::{Basis, Batch, BitVec, Bits, SparseBits};
use crate::context::{Context, memory};
use crate::error::{Error, count};
use crate::evaluate::Engine;
use crate::lower::{Errors, Heisenberg, Meter, Split};
use crate::plan::{Choice, Cost, Outline, Planned, prices};
use crate::sample::Method;
use crate::sample::generator::Generator;

/// The bytes that all stages together may spend on remembering groups, if that is no more than a
/// quarter of the memory.
const MEMO_BYTES: f64 = (1 << 29) as f64;
/// The shots whose errors are drawn to see how many pass a post-selection.
const PILOT_SHOTS: u64 = 1 << 12;
/// The most shots under way at a time, unless they have more than [`ROUND_WORDS`] words.
pub const ROUND: usize = 1 << 18;
const ROUND_WORDS: usize = 1 << 22;
/// The shots that a thread takes at a time, unless they have more than [`CHUNK_WORDS`] words.
const CHUNK: usize = 1 << 13;
const CHUNK_WORDS: usize = 1 << 17;
/// Where in a shot's generator the numbers for each purpose start. Those for the errors start at 0.
const FIRST_COIN: u64 = 1 << 40;
const FIRST_START: u64 = 2 << 40;
const FIRST_STAGE: u64 = 3 << 40;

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
    stages: Vec<Stage>,
    /// The bytes that each stage may spend on remembering groups.
    pub room: usize,
    walks: Vec<ChosenWalk>,
    /// The shots that are expected, and the share of them that will reach the stages.
    shots: usize,
    survival: f64,
}

/// How one component is drawn.
struct ChosenWalk {
    /// Its place among the stages.
    stages: Choice<Range<usize>>,
    /// Its sign bits in a row.
    signs: Range<usize>,
    variety: Variety,
    rotations: usize,
}

impl Model {
    pub fn new(
        mut operators: Heisenberg,
        method: Method,
        meter: &mut Meter,
        context: &Context,
    ) -> Result<Self, Error> {
        operators.compress(meter)?;
        let Split { origin, coins, components } = Split::new(&operators, meter)?;
        let num_rotations = operators.angles.len();
        let num_outputs = operators.paulis.len() - num_rotations;
        components.iter().try_for_each(|c| meter.spend_on_diagram(c.rotations.len()))?;
        let signs = Signs::of_each(&components, &operators, meter)?;

        // For each operator, the bit of a row that says whether it is negated, if one does.
        let mut places: Vec<_> =
            (0..operators.paulis.len()).map(|p| p.checked_sub(num_rotations)).collect();
        let (mut origin, mut width) = (origin.convert::<BitVec>(), num_outputs);
        let (mut starts, mut stages, mut walks) = (Vec::new(), Vec::new(), Vec::new());
        for (component, signs) in components.iter().zip(signs) {
            let gates = (method != Method::Marginals)
                .then(|| ("going gate by gate", Walk::gates(component, &signs)));
            let marginals = (method != Method::Gates)
                .then(|| ("marginals", Walk::marginals(component, &signs)));
            let (start, string) = (width, width + signs.len());
            (start..).zip(signs.operators(component)).for_each(|(bit, p)| places[p] = Some(bit));
            width = string;

            let place = |Staging { walk, stages: planned, .. }| {
                let on_row = |flip: &BitVec| {
                    let outputs = flip.ones().flat_map(|bit| walk.outputs[bit].ones());
                    SparseBits::of(outputs.chain(flip.ones().map(|bit| string + bit)))
                };
                origin.xor(&walk.origin.convert());
                starts.extend(walk.random.ones().map(|bit| on_row(&Bits::of([bit]))));
                let first = stages.len();
                for weights in planned {
                    let flips: Vec<_> = weights.flips.iter().map(on_row).collect();
                    stages.push(Stage::new(weights, start, &flips, num_outputs));
                }
                width += walk.outputs.len();
                first..stages.len()
            };
            let stages = choose_walk(gates.into_iter().chain(marginals), context)?.map(place);
            let (variety, rotations) = (signs.variety(), component.rotations.len());
            let is_hopeless = stages.plan().is_err();
            walks.push(ChosenWalk { stages, signs: start..string, variety, rotations });
            if is_hopeless {
                break;
            }
        }
        let placed = |mut errors: Errors| {
            errors.iter_mut().for_each(|e| e.1 = Bits::of(e.1.ones().filter_map(|p| places[p])));
            errors
        };
        let noise = Noise::new(operators.noise.into_iter().map(placed));
        let (coins, starts) = (Coins::new(&coins), Coins::new(&starts));
        let room = match stages.len() {
            0 => 0,
            len => MEMO_BYTES.min(memory::Limit::current().usable() / 4.0) as usize / len,
        };
        let (row_bits, shots, survival) = (width, NOMINAL_SHOTS, 1.0);
        Ok(Self {
            num_outputs,
            row_bits,
            origin,
            noise,
            coins,
            starts,
            stages,
            room,
            walks,
            shots,
            survival,
        })
    }

    /// Whether a component was too dear to plan.
    pub fn is_hopeless(&self) -> bool {
        self.walks.iter().any(|walk| walk.stages.plan().is_err())
    }

    /// Prices the stages for just the shots that pass the post-selection of the easy outputs. Those
    /// are fewer, and have far fewer errors; a pilot run of the errors alone says by how much.
    pub fn allow_for(&mut self, postselected: &BitVec) {
        let easy = self.stages.iter().fold(postselected.clone(), |all, it| all.minus(&it.outputs));
        if easy.is_empty() || self.stages.is_empty() {
            return;
        }
        let mut pilot = self.start((0..PILOT_SHOTS).map(Generator::new).collect(), true);
        pilot.postselect(&easy);
        // Counting one more of each keeps a rare thing from being taken for an impossible one.
        let rows = pilot.rows.rows();
        self.survival = (rows.len() + 1) as f64 / (PILOT_SHOTS + 1) as f64;
        for ChosenWalk { stages, signs, variety, .. } in &self.walks {
            let is_hit = |&shot: &usize| signs.clone().any(|bit| rows.bit(shot, bit));
            let share =
                ((0..rows.len()).filter(is_hit).count() + 1) as f64 / (rows.len() + 1) as f64;
            // Each independent way to flip post-selected outputs is a bit that cannot vary.
            let mut pinned = Basis::default();
            for stage in &mut self.stages[stages.plan().cloned().unwrap_or_default()] {
                stage.weights.allow_for(variety.thinned(share), pinned.rank());
                pinned.extend(stage.flipped.iter().map(|outputs| outputs.and(postselected)));
            }
        }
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
    pub fn has_stages(&self) -> bool {
        !self.stages.is_empty()
    }

    /// Prices the stages for this many shots.
    pub fn expect(&mut self, shots: usize) {
        self.shots = shots;
        let survivors = self.survivors(shots);
        self.stages.iter_mut().for_each(|stage| stage.weights.expect(survivors));
    }

    fn survivors(&self, shots: usize) -> usize {
        (self.survival * shots as f64).ceil() as usize
    }

    /// What the errors and coins of so many shots take.
    fn cost_of_start(&self, shots: usize) -> Cost {
        let flips = self.noise.rate + (self.stride() + self.coins.len()) as f64;
        let kept = shots.min(self.round()) as f64 * (32.0 + 24.0 * self.stride() as f64);
        Cost { nanos: prices::FLIP * flips * shots as f64, kept, ..Cost::default() }
    }

    fn cost_of_stage(&self, stage: &Stage, shots: usize) -> Cost {
        let (weights, survivors) = (&stage.weights, self.survivors(shots));
        weights.cost(survivors) + Cost::of_kept(weights.memo_bytes(survivors).min(self.room as f64))
    }

    fn cost_of_walk(&self, walk: &ChosenWalk) -> Cost {
        let each = |stage| self.cost_of_stage(stage, self.shots);
        match walk.stages.plan() {
            Ok(stages) => self.stages[stages.clone()].iter().map(each).sum(),
            Err(bound) => bound.repeated(self.shots as f64 / NOMINAL_SHOTS as f64),
        }
    }

    /// The outputs of those shots with these numbers in which no `postselected` output is 1.
    /// Without `noisy`, no error happens and every coin is 0.
    pub fn draw(
        &mut self,
        seed: Generator,
        numbers: Range<u64>,
        noisy: bool,
        postselected: &BitVec,
        share: f64,
        engine: Engine,
    ) -> Result<Vec<Batch>, Error> {
        let len = (numbers.end - numbers.start) as usize;
        self.walks.iter_mut().try_for_each(|walk| walk.stages.plan_mut().map(drop))?;
        let costs = self.stages.iter().map(|stage| self.cost_of_stage(stage, len));
        let nanos =
            Vec::from_iter([self.cost_of_start(len)].into_iter().chain(costs).map(|c| c.nanos));
        let per_nano = share / nanos.iter().sum::<f64>();
        // An output is tested as soon as no stage is left that could change it.
        let mut due = vec![postselected.clone()];
        for stage in self.stages.iter().rev() {
            let open = due.pop().unwrap_or_default();
            due.extend([open.and(&stage.outputs), open.minus(&stage.outputs)]);
        }
        let mut postselect = |chunks: &mut [Chunk]| {
            if let Some(bits) = due.pop().filter(|bits| !bits.is_empty()) {
                chunks.par_iter_mut().for_each(|shots| shots.postselect(&bits));
            }
        };

        let size = CHUNK.min(CHUNK_WORDS / self.stride()).max(64);
        let start = |offset: usize| {
            let own = numbers.clone().skip(offset).take(size);
            let generators = own.map(|shot| seed.branch(shot)).collect();
            engine.context.monitor.check().map(|()| self.start(generators, noisy))
        };
        let chunks = (0..len).into_par_iter().step_by(size).map(start);
        let mut chunks = chunks.collect::<Result<Vec<Chunk>, Error>>()?;
        engine.context.monitor.advance(per_nano * nanos[0]);
        postselect(&mut chunks);
        for ((stage, place), nanos) in self.stages.iter_mut().zip(FIRST_STAGE..).zip(&nanos[1..]) {
            engine.context.monitor.check()?;
            stage.take(&mut chunks, place, self.room, per_nano * nanos, engine)?;
            postselect(&mut chunks);
        }
        Ok(chunks.into_par_iter().map(|shots| self.outputs(shots.rows)).collect())
    }

    /// Shots with their errors and coins.
    fn start(&self, generators: Vec<Generator>, noisy: bool) -> Chunk {
        let mut rows = Batch::zeros(generators.len(), self.row_bits);
        let baseline = if noisy { self.noise.baseline.convert() } else { BitVec::default() };
        let origin = self.origin.plus(&baseline);
        if !origin.is_empty() {
            rows.iter_mut().for_each(|row| origin.add_to(row));
        }
        if noisy {
            self.noise.add(rows.iter_mut().zip(generators.iter().copied()));
        }
        for (coins, first, tossed) in
            [(&self.coins, FIRST_COIN, noisy), (&self.starts, FIRST_START, true)]
        {
            if tossed && coins.len() > 0 {
                let shots = rows.iter_mut().zip(&generators);
                shots.for_each(|(row, generator)| coins.toss(|at| generator.word(first + at), row));
            }
        }
        Chunk { rows, generators }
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

impl Planned for Model {
    fn cost(&self) -> Cost {
        self.cost_of_start(self.shots) + self.walks.iter().map(|it| self.cost_of_walk(it)).sum()
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        let walks = self.walks.iter().flat_map(|walk| {
            let stages = &self.stages[walk.stages.plan().cloned().unwrap_or_default()];
            let reductions = stages.iter().map(|stage| &stage.weights.reduction).collect();
            let subject = count(walk.rotations, "rotation");
            walk.stages.label(vec![Outline::new(subject, self.cost_of_walk(walk), reductions)])
        });
        let subject = "errors and Clifford outcomes".into();
        walks.chain([Outline::new(subject, self.cost_of_start(self.shots), Vec::new())]).collect()
    }
}
