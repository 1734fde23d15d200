//! The route for T gates that cancel, as those of a magic-state factory do.
//!
//! Take the T gates that commute and can come first. Let their product D turn each later axis and
//! measurement M into a Pauli D†·M·D, once the [`surplus`] that does not cancel is taken out. That is
//! worked out once. An error that negates a T gate leaves a Clifford gate beside D, since T† = T·S†,
//! and that multiplies each M that anticommutes with the gate by its axis. So a [`shot`] is
//! elimination over GF(2), at any width, beside a table for just the rotations that are left.

mod shot;
mod surplus;

use std::sync::Arc;

use itertools::Itertools;
use num::complex::Complex64;
use rayon::prelude::*;

use super::route::{Attempts, Route, Setting, completed};
use crate::bits::{Basis, BitVec, Bits, SparseBits};
use crate::context::{Monitor, memory};
use crate::dense::State;
use crate::error::Error;
use crate::evaluate::Engine;
use crate::lower::{Component, PauliRotation};
use crate::pauli::{Pauli, overlap, transposed};
use crate::phase::Phase;
use crate::plan::{Candidate, Cost, Prospect, Request, prices};
use shot::Scratch;
use surplus::surplus;

/// The shots between two looks at the monitor.
const BATCH: usize = 256;
/// No shot can have a table of its own with more qubits.
const MAX_TABLE: usize = 30;

pub struct Cancelling {
    /// Each D†·M·D: the axes of the rotations that are left, and then the measurements.
    paulis: Vec<Pauli<BitVec>>,
    /// e^(iα/2) for each of those rotations, and the outputs that each measurement flips.
    angles: Vec<Complex64>,
    outputs: Vec<SparseBits>,
    corrections: Vec<Correction>,
    /// The most qubits that a shot's table can have.
    width: usize,
    /// The time for one shot.
    nanos: f64,
    shots: usize,
}

/// Where this bit of a shot is set, these Paulis are multiplied by another.
struct Correction {
    bit: usize,
    paulis: Vec<usize>,
    factor: Pauli<BitVec>,
}

/// A gate of D: exp(−i·`eighths`·π/8·X^`x`), and the bit of a shot that negates it.
struct TGate {
    x: SparseBits,
    eighths: u8,
    sign_bit: Option<usize>,
}

/// Whether it may be part of D. Commuting axes are products of X, since that is how a component's
/// qubits are chosen.
fn qualifies(rotation: &PauliRotation) -> bool {
    rotation.angle.is_t() && rotation.pauli.z.is_empty()
}

/// The candidate. It cannot beat the forward route unless it takes away most of the rotations.
pub fn candidate<'a>(
    component: Arc<Component>,
    setting: Arc<Setting>,
    request: Request<'a>,
) -> Candidate<'a, Box<dyn Route>> {
    let gates = component.rotations.iter().filter(|rotation| qualifies(rotation)).count();
    let others = component.rotations.len() - gates;
    let each = prices::PAULI_PRODUCT * (others + component.measurements.len()) as f64;
    let least = each + if others > gates { prices::rotation(component.width) } else { 0.0 };
    let prospect = Prospect::planning(each * gates as f64)
        .at_least(Cost::of_nanos(least * setting.shots as f64));
    Candidate::gradual(
        "stabiliser measurements, once the T gates have cancelled",
        prospect,
        move || Cancelling::new(&component, &setting, request.monitor()).map(completed),
    )
}

/// The product of the squares of these gates, if it is a Pauli.
///
/// In the X basis it is e^(−iπ/4·Σk) times i to the power Σ k·(x·y mod 2). Written out in the bits
/// of y, that must have no product of two, and an even multiple of each one.
fn squared(gates: &[&TGate], width: usize) -> Option<Pauli<BitVec>> {
    let sum = |members: &SparseBits| {
        members.ones().map(|at| usize::from(gates[at].eighths)).sum::<usize>()
    };
    let columns = transposed(gates.iter().map(|gate| &gate.x), width);
    let used = columns.iter().enumerate().filter(|column| !column.1.is_empty()).collect_vec();
    let is_linear = |at: usize| used[..=at].iter().all(|other| !overlap(used[at].1, other.1));
    let total = sum(&Bits::of(0..gates.len()));
    (total.is_multiple_of(2) && (0..used.len()).all(is_linear)).then(|| Pauli {
        x: Bits::of(used.iter().filter(|column| sum(column.1) % 4 == 2).map(|column| column.0)),
        z: BitVec::default(),
        turns: (3 * (total / 2) % 4) as u8,
    })
}

/// The gates of D, and the other rotations.
fn separate<'a>(
    component: &'a Component,
    setting: &Setting,
) -> (Vec<TGate>, Vec<&'a PauliRotation>) {
    let (mut gates, mut others) = (Vec::new(), Vec::<&PauliRotation>::new());
    for rotation in &component.rotations {
        let (Pauli { x, turns, .. }, k) = (&rotation.pauli, rotation.angle.split().0);
        if qualifies(rotation) && !others.iter().any(|other| overlap(&other.pauli.z, x)) {
            let eighths = if *turns == 0 { k } else { 8 - k };
            gates.push(TGate { x: x.clone(), eighths, sign_bit: setting.sign_bit(rotation) });
        } else {
            others.push(rotation);
        }
    }
    (gates, others)
}

impl Cancelling {
    /// `None` if what does not cancel is beyond reach.
    fn new(
        component: &Component,
        setting: &Setting,
        monitor: &Monitor,
    ) -> Result<Option<Self>, Error> {
        let (mut gates, others) = separate(component, setting);
        let measured = component.measurements.iter().map(|it| &it.pauli);
        let later = others.iter().map(|it| &it.pauli).chain(measured).collect_vec();
        let Some(surplus) = surplus(&gates, &later, component.width, monitor)? else {
            return Ok(None);
        };
        // Each of those is a T gate that is left, and its inverse as a gate of D.
        let surplus = surplus.into_iter().map(|x| Pauli { x, ..Pauli::default() }).collect_vec();
        gates.extend(surplus.iter().map(|it| TGate {
            x: it.x.clone(),
            eighths: 7,
            sign_bit: None,
        }));
        let angles = surplus.iter().map(|_| Phase::T).chain(others.iter().map(|it| it.angle));
        let angles = angles.map(|angle| Complex64::cis(angle.radians() / 2.0)).collect_vec();

        let (mut paulis, mut clashes) = (Vec::new(), vec![Vec::new(); gates.len()]);
        for (at, pauli) in surplus.iter().chain(later).enumerate() {
            monitor.check()?;
            let clashing = gates.iter().positions(|gate| overlap(&gate.x, &pauli.z));
            let clashing = clashing.inspect(|&j| clashes[j].push(at)).map(|j| &gates[j]);
            // R†·M·R = M·R², where they anticommute.
            let factor = squared(&clashing.collect_vec(), component.width);
            paulis.push(pauli.renamed(Some) * &factor.expect("the surplus has been taken out"));
        }
        // Negating R turns that R² into R⁻², which is a further R⁻⁴ = i^k·X^x.
        let of_gate = |(gate, paulis): (&TGate, Vec<usize>)| {
            let factor = Pauli { x: gate.x.convert(), z: Bits::of([]), turns: gate.eighths % 4 };
            Some(Correction { bit: gate.sign_bit?, paulis, factor })
        };
        let of_other = |(rotation, at): (&&PauliRotation, usize)| {
            let factor = Pauli { turns: 2, ..Pauli::default() };
            Some(Correction { bit: setting.sign_bit(rotation)?, paulis: vec![at], factor })
        };
        let corrections = gates.iter().zip(clashes).filter_map(of_gate);
        let corrections =
            corrections.chain(others.iter().zip(surplus.len()..).filter_map(of_other));
        let outputs = component.measurements.iter().map(|it| it.outputs.clone()).collect();
        let (corrections, shots) = (corrections.collect(), setting.shots);
        let route = Self { paulis, angles, outputs, corrections, width: 0, nanos: 0.0, shots };
        Ok(Some(route.priced(component.width, setting)).filter(|it| it.width <= MAX_TABLE))
    }

    fn priced(self, qubits: usize, setting: &Setting) -> Self {
        let (axes, measured) = self.paulis.split_at(self.angles.len());
        // An axis that a correction can change may take a qubit of its own.
        let moving = self.corrections.iter().filter(|it| !it.factor.x.is_empty());
        let moving = moving.flat_map(|it| &it.paulis).filter(|&&at| at < axes.len()).unique();
        let span: Basis<BitVec> = axes.iter().map(|axis| axis.x.clone()).collect();
        let width = (span.rank() + moving.count()).min(axes.len()).min(qubits);

        let products =
            |it: &Correction| setting.share_with(&Bits::of([it.bit])) * it.paulis.len() as f64;
        let random = measured.iter().filter(|it| !it.x.is_empty()).count() as f64;
        let products = self.corrections.iter().map(products).sum::<f64>()
            + self.paulis.len() as f64 * (1.0 + (random + width as f64) / 4.0);
        let passes = axes.len() + 3 * measured.len().min(2 * width);
        let nanos = prices::PAULI_PRODUCT * products
            + self.corrections.len() as f64
            + passes as f64 * prices::rotation(span.rank());
        Self { width, nanos, ..self }
    }
}

impl Route for Cancelling {
    fn expect(&mut self, shots: usize) {
        self.shots = shots;
    }

    fn cost(&self) -> Cost {
        let scratch = 3.0 * State::bytes(self.width);
        Cost { scratch, ..Cost::of_nanos(self.nanos * self.shots as f64) }
    }

    fn table_width(&self) -> Option<usize> {
        (self.width > 0).then_some(self.width)
    }

    fn draw(&mut self, shots: &mut Attempts, share: f64, engine: Engine) -> Result<(), Error> {
        let (context, per_shot) = (engine.context, share / shots.generators.len() as f64);
        let threads = rayon::current_num_threads() as f64;
        let size = match memory::fits(2.0 * threads * self.cost().scratch) {
            true => BATCH,
            false => shots.generators.len(),
        };
        let batches = shots.rows.par_iter_mut().zip(&shots.generators).chunks(size);
        batches.try_for_each_init(Scratch::default, |scratch, batch| {
            context.monitor.advance(per_shot * batch.len() as f64);
            for (row, &generator) in batch {
                scratch.take(self, row, generator, shots.place, context)?;
            }
            context.monitor.check()
        })
    }
}
