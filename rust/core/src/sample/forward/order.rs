//! The order in which to take a component's measurements, which decides the width of the table.
//!
//! A measurement needs only its ancestors to have been run. The width is then the rank of the X
//! parts of all that has been run, less the number of measurements. A search counts the qubits that
//! those X parts touch in place of their rank, and the orders that it finds are priced exactly.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::bits::{BitVec, Bits, SparseBits};
use crate::context::Monitor;
use crate::error::Error;
use crate::lower::{Component, PauliRotation};
use crate::plan::prices;
use crate::sample::generator::Generator;
use crate::sample::tiers::FIRST_SHOTS;

/// A measurement is tried next only if it adds at most this many more qubits than the best one does.
const SLACK: u32 = 2;
const TAKEN: u32 = u32::MAX;

pub struct MeasurementOrder {
    /// Each measurement, with the rotations to run before it.
    pub steps: Vec<(Vec<usize>, usize)>,
    pub width: usize,
    /// The time for the first tier's shots, if they share only what they must.
    pub nanos: f64,
}

impl MeasurementOrder {
    /// For measurements in this order.
    pub fn new(component: &Component, measurements: impl IntoIterator<Item = usize>) -> Self {
        let mut order = Self { steps: Vec::new(), width: 0, nanos: 0.0 };
        let (mut done, mut span) = (BitVec::default(), FxHashMap::<usize, SparseBits>::default());
        for (taken, at) in measurements.into_iter().enumerate() {
            let measurement = &component.measurements[at];
            let rotations = measurement.ancestors.not_in(done.words()).ones().collect_vec();
            rotations.iter().for_each(|&rotation| done.toggle(rotation));
            let states = (taken as f64).exp2().min(FIRST_SHOTS as f64);
            let paulis = rotations.iter().map(|&rotation| &component.rotations[rotation].pauli);
            for mut x in paulis.chain([&measurement.pauli]).map(|pauli| pauli.x.clone()) {
                while let Some(other) = x.last().and_then(|lead| span.get(&lead)) {
                    x.xor(other);
                }
                span.extend(x.last().map(|lead| (lead, x)));
                order.width = order.width.max(span.len() - taken);
                order.nanos += states * prices::rotation(span.len() - taken);
            }
            order.steps.push((rotations, at));
        }
        order
    }

    /// The best that a search finds with so many orders under way at a time.
    ///
    /// Qubits are counted in two ways. The circuit's wires are right where it has a geometry, and
    /// the component's own qubits where Clifford gates have scrambled that.
    pub fn search(component: &Component, beam: usize, monitor: &Monitor) -> Result<Self, Error> {
        let find = |qubits: fn(&PauliRotation) -> &SparseBits| {
            Ok(Self::new(component, Incidence::new(component, qubits).order(beam, monitor)?))
        };
        let (a, b): (Result<Self, Error>, _) = (find(|it| &it.wires), find(|it| &it.pauli.x));
        Ok(std::cmp::min_by(a?, b?, |a, b| a.nanos.total_cmp(&b.nanos)))
    }
}

/// Which measurements need which qubits.
struct Incidence {
    qubits: Vec<Vec<usize>>,
    measurements: Vec<Vec<u32>>,
}

/// The start of an order.
#[derive(Clone)]
struct Prefix {
    order: Vec<u32>,
    /// For each measurement, the qubits that it would add.
    missing: Vec<u32>,
    touched: BitVec,
    num_touched: u32,
    /// The sum of 2^width so far.
    cost: f64,
    /// A hash of the set of measurements, whatever their order.
    hash: u64,
}

impl Incidence {
    fn new(component: &Component, touches: fn(&PauliRotation) -> &SparseBits) -> Self {
        let (mut names, mut measurements) = (FxHashMap::default(), Vec::<Vec<u32>>::new());
        let mut name = |qubit| {
            let next = names.len();
            *names.entry(qubit).or_insert(next)
        };
        let sets = component.rotations.iter().map(touches);
        let sets: Vec<SparseBits> = sets.map(|set| Bits::of(set.ones().map(&mut name))).collect();
        measurements.resize(names.len(), Vec::new());
        let mut qubits = Vec::new();
        for (measurement, at) in component.measurements.iter().zip(0..) {
            let mut union = vec![0; measurements.len().div_ceil(64)];
            measurement.ancestors.ones().for_each(|rotation| sets[rotation].include_in(&mut union));
            qubits.push(BitVec::from_words(&union).ones().collect_vec());
            qubits[at as usize].iter().for_each(|&qubit| measurements[qubit].push(at));
        }
        Self { qubits, measurements }
    }

    /// A beam search, which keeps the narrowest prefixes of each length.
    fn order(&self, beam: usize, monitor: &Monitor) -> Result<Vec<usize>, Error> {
        let missing = self.qubits.iter().map(|qubits| qubits.len() as u32).collect();
        let (order, touched) = Default::default();
        let mut prefixes =
            vec![Prefix { order, missing, touched, num_touched: 0, cost: 0.0, hash: 0 }];
        for taken in 0..self.qubits.len() {
            monitor.check()?;
            let mut steps = Vec::new();
            for (from, prefix) in prefixes.iter().enumerate() {
                let least = prefix.missing.iter().copied().min().unwrap_or(0);
                // A step that does not widen the table is never a mistake.
                let (most, choices) =
                    if least <= 1 { (least, 1) } else { (least + SLACK, usize::MAX) };
                for at in prefix.missing.iter().positions(|&count| count <= most).take(choices) {
                    let count = prefix.num_touched + prefix.missing[at];
                    let cost = prefix.cost + (f64::from(count) - taken as f64).exp2();
                    // Among equals, the one that builds most on what is there.
                    steps.push((count, cost.to_bits(), !self.qubits[at].len(), from, at));
                }
            }
            steps.sort_unstable();
            let mut seen = FxHashSet::default();
            let step = |(num_touched, cost, _, from, at): (u32, u64, usize, usize, usize)| {
                let hash = prefixes[from].hash ^ Generator::FIXED.word(at as u64);
                let cost = f64::from_bits(cost);
                let next = || Prefix { num_touched, cost, hash, ..prefixes[from].clone() };
                seen.insert(hash).then(|| self.extended(next(), at))
            };
            prefixes = steps.into_iter().filter_map(step).take(beam).collect();
        }
        Ok(prefixes[0].order.iter().map(|&at| at as usize).collect())
    }

    fn extended(&self, mut prefix: Prefix, at: usize) -> Prefix {
        for &qubit in &self.qubits[at] {
            if !prefix.touched.contains(qubit) {
                prefix.touched.toggle(qubit);
                self.measurements[qubit]
                    .iter()
                    .for_each(|&other| prefix.missing[other as usize] -= 1);
            }
        }
        prefix.missing[at] = TAKEN;
        prefix.order.push(at as u32);
        prefix
    }
}
