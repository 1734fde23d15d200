//! The route for T gates that cancel, as those of a magic-state factory do.
//!
//! Let the rotations commute, and their product D turn each measurement M into a Pauli D†·M·D. That
//! is worked out once. An error that negates a T gate leaves a Clifford gate beside D, since
//! T† = T·S†, and that multiplies each measurement that anticommutes with the gate by its axis. So a
//! shot measures commuting Paulis on |0…0⟩, which is elimination over GF(2) at any width.

use std::sync::Arc;

use itertools::Itertools;
use rayon::prelude::*;

use super::generator::Generator;
use super::route::{Attempts, Route, Setting, boxed, planning};
use crate::bits::{BitVec, Bits, SparseBits};
use crate::context::Monitor;
use crate::error::Error;
use crate::evaluate::Engine;
use crate::lower::{Component, PauliRotation};
use crate::pauli::{Pauli, PauliGroup, overlap, transposed};
use crate::plan::{Candidate, Cost, Refinement, prices};

/// Going forward shares work among shots, and is faster if few have errors. This lets it rehearse.
const HEAD_START: f64 = 2e7;
/// The shots between two looks at the monitor.
const BATCH: usize = 256;

pub struct Cancelling {
    /// Each D†·M·D, with the outputs that it flips.
    measurements: Vec<(Pauli<BitVec>, SparseBits)>,
    corrections: Vec<Correction>,
    /// The time for one shot.
    nanos: f64,
    shots: usize,
}

/// Where this bit of a shot is set, these measurements are multiplied by a Pauli.
struct Correction {
    bit: usize,
    measurements: Vec<usize>,
    factor: Pauli<BitVec>,
}

/// The candidate, if the component has only T gates, and they commute. Then their axes are products
/// of X, since that is how a component's qubits are chosen.
pub fn candidate<'a>(
    component: Arc<Component>,
    setting: Arc<Setting>,
    monitor: &'a Monitor,
) -> Option<Candidate<'a, Box<dyn Route>>> {
    let qualifies = |it: &PauliRotation| it.angle.is_t() && it.pauli.z.is_empty();
    let threshold = planning(
        prices::PAULI_PRODUCT * (component.rotations.len() * component.measurements.len()) as f64,
    );
    component.rotations.iter().all(qualifies).then(|| {
        Candidate::gradual(
            "cancelling the T gates",
            threshold + Cost::of_nanos(HEAD_START),
            move || {
                Ok(match Cancelling::new(&component, &setting, monitor)? {
                    Some(route) => {
                        let cost = route.cost();
                        Refinement::Complete(boxed(route), cost)
                    }
                    None => Refinement::AtLeast(Cost::of_nanos(f64::INFINITY)),
                })
            },
        )
    })
}

/// The k of exp(−i·k·π/8·X^x), up to a multiple of 8.
fn eighths(rotation: &PauliRotation) -> u8 {
    let k = rotation.angle.split().0;
    if rotation.pauli.turns == 0 { k } else { 8 - k }
}

/// The product of the squares of these rotations, if it is a Pauli.
///
/// In the X basis it is e^(−iπ/4·Σk) times i to the power Σ k·(x·y mod 2). Written out in the bits
/// of y, that must have no product of two, and an even multiple of each one.
fn squared(rotations: &[&PauliRotation], width: usize) -> Option<Pauli<BitVec>> {
    let sum = |members: &SparseBits| {
        members.ones().map(|at| usize::from(eighths(rotations[at]))).sum::<usize>()
    };
    let columns = transposed(rotations.iter().map(|rotation| &rotation.pauli.x), width);
    let used = columns.iter().enumerate().filter(|column| !column.1.is_empty()).collect_vec();
    let is_linear = |at: usize| used[..=at].iter().all(|other| !overlap(used[at].1, other.1));
    let total = sum(&Bits::of(0..rotations.len()));
    (total.is_multiple_of(2) && (0..used.len()).all(is_linear)).then(|| Pauli {
        x: Bits::of(used.iter().filter(|column| sum(column.1) % 4 == 2).map(|column| column.0)),
        z: BitVec::default(),
        turns: (3 * (total / 2) % 4) as u8,
    })
}

impl Cancelling {
    /// `None` if some T gates do not cancel.
    fn new(
        component: &Component,
        setting: &Setting,
        monitor: &Monitor,
    ) -> Result<Option<Self>, Error> {
        let Component { width, rotations, .. } = component;
        let (mut measurements, mut clashes) = (Vec::new(), vec![Vec::new(); rotations.len()]);
        for (at, measurement) in component.measurements.iter().enumerate() {
            monitor.check()?;
            let clashing =
                rotations.iter().positions(|it| it.pauli.anticommutes(&measurement.pauli));
            let clashing = clashing.inspect(|&j| clashes[j].push(at)).map(|j| &rotations[j]);
            // R†·M·R = M·R², where they anticommute.
            let Some(factor) = squared(&clashing.collect_vec(), *width) else { return Ok(None) };
            measurements
                .push((measurement.pauli.renamed(Some) * &factor, measurement.outputs.clone()));
        }
        // Negating R turns that R² into R⁻², which is a further R⁻⁴ = i^k·X^x.
        let correct = |(rotation, measurements): (&PauliRotation, Vec<usize>)| {
            let factor = Pauli { turns: eighths(rotation) % 4, ..rotation.pauli.renamed(Some) };
            Some(Correction { bit: setting.sign_bit(rotation)?, measurements, factor })
        };
        let corrections = rotations.iter().zip(clashes).filter_map(correct).collect_vec();
        let products = |it: &Correction| {
            setting.share_with(&Bits::of([it.bit])) * it.measurements.len() as f64
        };
        let random = measurements.iter().filter(|it| !it.0.x.is_empty()).count() as f64;
        let products = corrections.iter().map(products).sum::<f64>()
            + measurements.len() as f64 * (1.0 + random / 4.0);
        let nanos = prices::PAULI_PRODUCT * products + corrections.len() as f64;
        Ok(Some(Self { measurements, corrections, nanos, shots: setting.shots }))
    }

    /// Draws one shot, whose random bits start at this place of its generator.
    fn take(
        &self,
        row: &mut [u64],
        generator: Generator,
        place: u64,
        paulis: &mut Vec<Pauli<BitVec>>,
    ) {
        paulis.clear();
        paulis.extend(self.measurements.iter().map(|it| it.0.clone()));
        for Correction { bit, measurements, factor } in &self.corrections {
            if row[bit / 64].contains(bit % 64) {
                measurements.iter().for_each(|&at| paulis[at].times(factor));
            }
        }
        // The measurements that were coins, signed so that they are stabilisers, with their pivots.
        let mut stabilisers = Vec::<(usize, Pauli<BitVec>)>::new();
        for ((mut pauli, (_, outputs)), at) in paulis.drain(..).zip(&self.measurements).zip(place..)
        {
            for (pivot, stabiliser) in &stabilisers {
                if pauli.x.contains(*pivot) {
                    pauli.times(stabiliser);
                }
            }
            let mut outcome = pauli.turns == 2;
            if let Some(pivot) = pauli.x.last() {
                outcome = generator.word(at) % 2 == 1;
                pauli.turn(2 * u8::from(outcome));
                stabilisers.push((pivot, pauli));
            }
            if outcome {
                outputs.add_to(row);
            }
        }
    }
}

impl Route for Cancelling {
    fn expect(&mut self, shots: usize) {
        self.shots = shots;
    }

    fn cost(&self) -> Cost {
        Cost::of_nanos(self.nanos * self.shots as f64)
    }

    fn draw(&mut self, shots: &mut Attempts, share: f64, engine: Engine) -> Result<(), Error> {
        let (monitor, per_shot) = (&engine.context.monitor, share / shots.generators.len() as f64);
        let batches = shots.rows.par_iter_mut().zip(&shots.generators).chunks(BATCH);
        batches.try_for_each_init(Vec::new, |paulis, batch| {
            monitor.advance(per_shot * batch.len() as f64);
            batch
                .into_iter()
                .for_each(|(row, &generator)| self.take(row, generator, shots.place, paulis));
            monitor.check()
        })
    }
}
