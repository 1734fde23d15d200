//! The candidate for any program with no noise: gates fused into blocks, and applied to a state vector.

mod merge;
mod schedule;
#[cfg(test)]
mod tests;

use itertools::Itertools;
use num::complex::Complex64;

use super::{Candidate, Cost, Outline, Planned, Prospect, Request, prices};
use crate::bits::Bits;
use crate::context::{Context, Monitor, Precision};
use crate::dense::{MAX_TARGETS, Schedule, StateVector};
use crate::error::Error;
use crate::lower::{Block, Operation, Program};
use crate::synthesis::Op;

/// No machine holds a wider state.
const MAX_WIDTH: usize = 40;

/// Past so many rotations and entangling gates for each wire, a state vector is likely to win. The
/// saving that other methods' planning expects then falls as 1/depth², down to the least share.
const SHALLOW: f64 = 6.0;
const LEAST_SHARE: f64 = 0.02;
/// With so many entangling gates for each rotation, a method that removes them is as likely to win.
const MOSTLY_CLIFFORD: f64 = 2.5;

/// A program as sweeps over a state vector.
pub struct Fused {
    schedule: Schedule,
    /// The qubit of the state that each wire has.
    places: Vec<usize>,
    phase: Complex64,
    precision: Precision,
}

impl Fused {
    pub const METHOD: &str = "fused gates on a state vector";

    /// The candidate for a program with no noise, if its state could be held. `finish` makes it a
    /// task's plan.
    pub fn candidate<'a, P: Planned>(
        program: &'a Program,
        request: Request<'a>,
        finish: impl FnOnce(Self) -> P + 'a,
    ) -> Option<Candidate<'a, P>> {
        let precision = request.device().precision;
        let plan = move || Self::new(program, precision, request.monitor()).map(finish);
        Some(Candidate::new(Self::METHOD, Self::prospect(program, request)?, plan))
    }

    /// A task's candidates: the `others`, and the `fused` one if there is one.
    ///
    /// The others gain from Clifford gates or from little entanglement. If the program has neither and
    /// its state vector fits, little of their planning is worth doing.
    pub fn among<'a, P: 'a>(
        fused: Option<Candidate<'a, P>>,
        others: impl IntoIterator<Item = Candidate<'a, P>>,
        program: &Program,
    ) -> Vec<Candidate<'a, P>> {
        let mut share = 1.0;
        if fused.as_ref().is_some_and(|fused| fused.prospect().least.fits()) {
            let count = |is_counted: fn(&Operation) -> bool| {
                program.operations.iter().filter(|it| is_counted(it)).count()
            };
            let entangling = count(|it| matches!(it, Operation::Gate(Op::Cx(..) | Op::Cz(..))));
            let matrices =
                count(|it| matches!(it, Operation::Block(block) if block.targets().len() > 1));
            let depth = (program.num_rotations().min(entangling) + 3 * matrices) as f64
                / program.size().wires.max(1) as f64;
            let cliffords = entangling as f64 / program.num_rotations().max(1) as f64;
            share = (SHALLOW / depth)
                .powi(2)
                .max((cliffords / MOSTLY_CLIFFORD).powi(4))
                .max(LEAST_SHARE);
        }
        let planning = prices::drawing(program) + prices::search(program.num_rotations()) / 4.0;
        let weighed = |other: Candidate<'a, P>| {
            if share < 1.0 { other.unlikely(share, planning) } else { other }
        };
        others.into_iter().map(weighed).chain(fused).collect()
    }

    /// What is known of it before any gate is fused.
    pub fn prospect(program: &Program, request: Request) -> Option<Prospect> {
        let is_too_large = |operation: &Operation| matches!(operation, Operation::Block(it) if it.targets().len() > MAX_TARGETS[usize::from(it.is_diagonal())]);
        let mut is_used = vec![false; program.width()];
        let used = program.operations.iter().flat_map(Operation::wires).chain(program.input.ones());
        // A wide program is ruled out within its first few gates.
        let width = used
            .filter(|&wire| !std::mem::replace(&mut is_used[wire], true))
            .take(MAX_WIDTH + 1)
            .count();
        if width > MAX_WIDTH
            || request.settings.rtol.is_some()
            || program.operations.iter().any(is_too_large)
        {
            return None;
        }
        let bytes = request.device().precision.bytes() * (width as f64).exp2();
        let least = Cost { nanos: prices::STATE_BYTE * bytes, scratch: bytes, ..Cost::default() };
        Some(Prospect::planning(prices::fusing(program)).at_least(least))
    }

    pub fn new(program: &Program, precision: Precision, monitor: &Monitor) -> Result<Self, Error> {
        let mut blocks = program.as_blocks();
        // Wires join the state in the order of their first entangling gates.
        let on_several = blocks.iter().filter(|block| block.wires.len() > 1);
        let used = on_several.chain(&blocks).flat_map(|block| &block.wires).map(|&it| it as usize);
        let (mut places, mut count) = (vec![usize::MAX; program.width()], 0);
        for wire in used.chain(0..program.width()).collect_vec() {
            if places[wire] == usize::MAX {
                (places[wire], count) = (count, count + 1);
            }
        }
        let wires = blocks.iter_mut().flat_map(|block| &mut block.wires);
        wires.for_each(|wire| *wire = places[*wire as usize] as u32);

        let lane_qubits = (64.0 / precision.bytes()).log2() as usize;
        let schedule = |blocks: Vec<Block>| schedule::schedule(blocks, lane_qubits, monitor);
        let plain = schedule(merge::fused(&blocks))?;
        let apart = merge::with_diagonals_apart(&blocks).map(schedule).transpose()?;
        let schedule = apart.filter(|it| it.nanos() < plain.nanos()).unwrap_or(plain);
        Ok(Self { schedule, places, phase: program.phase.exp(), precision })
    }

    /// The qubits that the state comes to have.
    pub fn width(&self) -> usize {
        self.schedule.sweeps.last().map_or(0, |sweep| sweep.width)
    }

    pub fn num_amplitudes(&self) -> f64 {
        (self.width() as f64).exp2()
    }

    /// What making the state takes.
    pub fn cost(&self) -> Cost {
        let bytes = self.precision.bytes() * self.num_amplitudes();
        let nanos = self.schedule.nanos() + prices::STATE_BYTE * bytes;
        let tables = self.schedule.sweeps.iter().map(|sweep| sweep.bytes).fold(0.0, f64::max);
        Cost { nanos, scratch: bytes + tables, ..Cost::default() }
    }

    /// The one part of a plan that makes the state and reads it, at this cost.
    pub fn outline<'a>(&self, cost: Cost) -> Vec<Outline<'a>> {
        let part = Outline::on_qubits(self.places.len(), cost, Vec::new());
        vec![match self.precision {
            Precision::Double => {
                part.advising("pass precision=\"single\", which halves the memory")
            }
            Precision::Single => part,
        }]
    }

    /// The call is this `share` of its job.
    pub fn run(&self, share: f64, context: &Context) -> Result<StateVector, Error> {
        let Self { schedule, places, phase, precision } = self;
        StateVector::new(schedule, places.clone(), *phase, *precision, share, context)
    }
}
