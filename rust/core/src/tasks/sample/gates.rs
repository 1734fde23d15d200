//! Sampling gate by gate, after Bravyi, Gosset and Liu, arXiv:2112.08499.
//!
//! With every Clifford gate pushed to the front, ψ_j = R_j ⋯ R_1·C|input⟩ for rotations R_j about
//! Paulis P_j. R_j mixes a string x only with x ⊕ a_j, where a_j is the X part of P_j, and keeps
//! the pair's total probability. So redrawing between those two, in proportion to |ψ_j|², turns a
//! sample of ψ_(j−1) into one of ψ_j. No diagram is doubled.

use super::direct::Direct;
use super::{Dice, HOPELESS_SECONDS, Hopeless, NOMINAL_SHOTS, Source, redraw};
use crate::bits::{Batch, BitVec, Bits};
use crate::circuit::Op;
use crate::decompose::Estimate;
use crate::diagram::{Graph, Parity};
use crate::error::Error;
use crate::evaluate::{Engine, Reduction};
use crate::monitor::Monitor;
use crate::number::Wide;
use crate::rewrite::Simplified;
use crate::tasks::block::{Block, drawing_seconds};

pub struct Gates {
    start: Direct,
    /// Last rotation first.
    steps: Vec<Step>,
    shots: usize,
}

struct Step {
    flip: BitVec,
    choice: Choice,
}

enum Choice {
    /// Only one of the two strings passes this guard.
    Forced(Parity<BitVec>),
    /// The part of ψ_j that differs between the two.
    Weighed(Reduction),
}

impl Gates {
    /// Gives up once the estimate passes `budget`. With `shortcut`, it starts not from the
    /// stabiliser state but from the latest state that is cheap to sample directly.
    pub fn compile(
        block: &Block,
        budget: f64,
        shortcut: bool,
        monitor: &Monitor,
    ) -> Result<Option<Box<dyn Source>>, Error> {
        let flips: Vec<_> = (1..).zip(flips(block)).filter(|(_, flip)| !flip.is_empty()).collect();
        let (mut steps, mut seconds) = (Vec::new(), 0.0);
        let mut start = None;
        for (rotations, flip) in flips.into_iter().rev() {
            let amplitude = block.amplitude(rotations, monitor)?;
            let step = Step::new(amplitude.clone(), flip, block.width());
            let cost = step.estimate(NOMINAL_SHOTS).seconds + drawing_seconds(&block.ops);
            if shortcut && cost < 1.0 {
                // Going on would cost this step and a few like it.
                let mut direct = Direct::new(amplitude, block.width());
                if direct.expect(NOMINAL_SHOTS).seconds < 4.0 * cost {
                    start = Some(direct);
                    break;
                }
            }
            seconds += cost;
            if seconds > budget {
                return Ok(None);
            }
            steps.push(step);
            if seconds > HOPELESS_SECONDS {
                return Ok(Some(Box::new(Hopeless(
                    steps.iter().map(|step| step.estimate(NOMINAL_SHOTS)).sum(),
                ))));
            }
        }
        let start = match start {
            Some(start) => start,
            None => Direct::new(block.amplitude(0, monitor)?, block.width()),
        };
        Ok(Some(Box::new(Self { start, steps, shots: NOMINAL_SHOTS })))
    }
}

/// The X part of each rotation's Pauli, once that has been carried past every later Clifford gate.
fn flips(block: &Block) -> Vec<BitVec> {
    // For each qubit: the rotations that have an X there, and those that have a Z.
    let (mut xs, mut zs) =
        (vec![BitVec::default(); block.width()], vec![BitVec::default(); block.width()]);
    let mut count = 0;
    for op in &block.ops {
        match *op {
            Op::Phase(q, _) if op.is_rotation() => {
                zs[q as usize].toggle(count);
                count += 1;
            }
            Op::Phase(q, angle) if !angle.is_pauli() => zs[q as usize].xor(&xs[q as usize]),
            Op::Phase(..) | Op::X(_) => {}
            Op::H(q) => std::mem::swap(&mut xs[q as usize], &mut zs[q as usize]),
            Op::Cz(a, b) => {
                zs[a as usize].xor(&xs[b as usize]);
                zs[b as usize].xor(&xs[a as usize]);
            }
            Op::Cx(control, target) => {
                let (control, target) = (control as usize, target as usize);
                xs[target] = xs[target].plus(&xs[control]);
                zs[control] = zs[control].plus(&zs[target]);
            }
        }
    }
    let mut flips = vec![BitVec::default(); count];
    for (qubit, rotations) in xs.iter().enumerate() {
        rotations.ones().for_each(|rotation| flips[rotation].toggle(qubit));
    }
    flips
}

impl Step {
    fn new(mut amplitude: Simplified, flip: BitVec, width: usize) -> Self {
        let feels = |mask: &BitVec| mask.dot(flip.words());
        if let Some(guard) = amplitude.guards().into_iter().find(|guard| feels(&guard.mask)) {
            return Self { flip, choice: Choice::Forced(guard) };
        }
        if let Simplified::Dense(graph) = &mut amplitude {
            // The factor and the other components have the same modulus for both strings.
            let felt = graph
                .components()
                .filter(|component| component.ones().any(|v| feels(&graph.mask(v))));
            let vertices = felt.fold(BitVec::default(), |all, component| all.plus(&component));
            *graph = graph.extract(&vertices.ones().collect::<Vec<_>>(), BitVec::clone);
        }
        Self { flip, choice: Choice::Weighed(Reduction::new(amplitude, width, 2 * NOMINAL_SHOTS)) }
    }

    fn estimate(&self, shots: usize) -> Estimate {
        match &self.choice {
            Choice::Forced(_) => Estimate::of_seconds(3e-9 * shots as f64),
            Choice::Weighed(reduction) => {
                reduction.estimate() + Estimate::of_seconds(4e-8 * shots as f64)
            }
        }
    }
}

impl Source for Gates {
    fn expect(&mut self, shots: usize) -> Estimate {
        self.shots = shots;
        for step in &mut self.steps {
            if let Choice::Weighed(reduction) = &mut step.choice {
                reduction.expect(2 * shots);
            }
        }
        self.start.expect(shots) + self.steps.iter().map(|step| step.estimate(shots)).sum()
    }

    fn draw(&mut self, dice: &mut Dice, share: f64, engine: Engine) -> Result<Batch, Error> {
        let per_second = share / self.expect(self.shots).seconds;
        let starting = per_second * self.start.expect(self.shots).seconds;
        let mut strings = self.start.draw(dice, starting, engine)?;
        for step in self.steps.iter_mut().rev() {
            let share = per_second * step.estimate(self.shots).seconds;
            match &mut step.choice {
                Choice::Forced(guard) => strings
                    .iter_mut()
                    .filter(|row| guard.value(row))
                    .for_each(|row| step.flip.add_to(row)),
                Choice::Weighed(reduction) => redraw(&mut strings, &step.flip, dice, |pairs| {
                    reduction.evaluate(pairs, Wide::norm_sqr, share, engine)
                })?,
            }
        }
        Ok(strings)
    }
}
