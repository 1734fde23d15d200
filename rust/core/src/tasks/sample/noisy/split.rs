//! Telling the easy outputs from the hard ones, and cutting the hard ones into components.
//!
//! An output that is a pivot is a fair coin, independent of all else. Each other output is a
//! constant, plus some coins, plus some of a few *checks*: independent Paulis on the rotations'
//! qubits. Only the checks need a diagram.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::effort::Effort;
use super::probes::Probes;
use crate::bits::{BitVec, Bits, Partition, SparseBits};
use crate::error::Error;
use crate::phase::Phase;
use crate::tasks::sample::pauli::Pauli;

/// The outputs of the noiseless circuit, as sums over GF(2).
pub struct Split {
    /// The outputs that are 1 when every coin and check is 0.
    pub origin: SparseBits,
    /// For each coin, the outputs that it flips.
    pub coins: Vec<SparseBits>,
    pub components: Vec<Component>,
}

/// Rotations and then measurements, on qubits of their own that start in |0⟩.
#[derive(Default)]
pub struct Component {
    pub width: usize,
    pub rotations: Vec<Rotation>,
    /// In the order in which the rotations stop affecting them.
    pub checks: Vec<Check>,
}

/// Multiplies by e^(i·`angle`) where its Pauli is −1.
pub struct Rotation {
    pub probe: usize,
    pub pauli: Pauli<BitVec>,
    pub angle: Phase,
}

pub struct Check {
    pub pauli: Pauli<BitVec>,
    /// The outputs that it flips by being −1.
    pub outputs: SparseBits,
}

/// A product of outputs with no coin in it.
#[derive(Clone)]
struct Hard {
    pauli: Pauli<SparseBits>,
    /// Its X part, and above that the rotations that it anticommutes with. This is linear, and
    /// empty only for ±1. Eliminating the last rotation first leaves the smallest light cones.
    signature: SparseBits,
}

impl Hard {
    fn times(mut self, other: &Self, effort: &mut Effort) -> Result<Self, Error> {
        effort.spend(2 * (self.signature.size() + other.signature.size()))?;
        self.signature.xor(&other.signature);
        Ok(Self { pauli: self.pauli * &other.pauli, ..self })
    }
}

impl Split {
    /// For probes that have been compressed.
    pub fn new(probes: &Probes, effort: &mut Effort) -> Result<Self, Error> {
        let first_output = probes.angles.len();
        let mut coins = BTreeMap::<usize, SparseBits>::new();
        let mut outputs = Vec::new();
        for (output, probe) in (first_output..probes.paulis.len()).enumerate() {
            let (mut pauli, mut clashes) =
                (probes.paulis[probe].clone(), probes.clashes[probe].clone());
            for coin in probes.paulis[probe].x.ones().filter(|&qubit| qubit >= first_output) {
                effort.spend(1 + pauli.x.size() + clashes.size())?;
                coins.entry(coin).or_default().toggle(output);
                pauli = pauli * &probes.paulis[coin];
                clashes.xor(&probes.clashes[coin]);
            }
            let signature =
                Bits::of(pauli.x.ones().chain(clashes.ones().map(|j| first_output + j)));
            let pauli = pauli.renamed(|qubit| (qubit < first_output).then_some(qubit));
            outputs.push(Hard { pauli, signature });
        }

        let checks = reduced_basis(&outputs, effort)?;
        let (mut origin, mut flips) = (SparseBits::default(), BTreeMap::<_, SparseBits>::new());
        for (output, mut rest) in outputs.into_iter().enumerate() {
            for lead in rest.signature.clone().ones().filter(|lead| checks.contains_key(lead)) {
                flips.entry(lead).or_default().toggle(output);
                rest = rest.times(&checks[&lead], effort)?;
            }
            if rest.pauli.turns == 2 {
                origin.toggle(output);
            }
        }
        let checks = checks.into_values().map(|check| check.pauli).zip(flips.into_values());
        let components = components(probes, checks.collect());
        Ok(Self { origin, coins: coins.into_values().collect(), components })
    }
}

/// A basis of the products of `all` in reduced echelon form, by the last member of each signature.
/// In that form, no check straddles two components that could have been apart.
fn reduced_basis(all: &[Hard], effort: &mut Effort) -> Result<BTreeMap<usize, Hard>, Error> {
    let mut echelon = BTreeMap::<usize, Hard>::new();
    for mut row in all.iter().cloned() {
        while let Some(other) = row.signature.last().and_then(|lead| echelon.get(&lead)) {
            row = row.times(other, effort)?;
        }
        echelon.extend(row.signature.last().map(|lead| (lead, row)));
    }
    let mut reduced = BTreeMap::new();
    for (lead, mut row) in echelon {
        for other in row.signature.clone().ones().filter_map(|member| reduced.get(&member)) {
            row = row.times(other, effort)?;
        }
        reduced.insert(lead, row);
    }
    Ok(reduced)
}

/// The sets of qubits that no rotation or check joins, leaving out those that have no check.
fn components(probes: &Probes, checks: Vec<(Pauli<SparseBits>, SparseBits)>) -> Vec<Component> {
    let rotations = &probes.paulis[..probes.angles.len()];
    let mut partition = Partition::new(rotations.len());
    for pauli in rotations.iter().chain(checks.iter().map(|check| &check.0)) {
        pauli.qubits().tuple_windows().for_each(|(a, b)| _ = partition.join(a, b));
    }
    let mut components = BTreeMap::<usize, Component>::new();
    let mut names = vec![0; rotations.len()];
    for (probe, (pauli, &angle)) in rotations.iter().zip(&probes.angles).enumerate() {
        let Some(qubit) = pauli.qubits().next() else { continue };
        let component = components.entry(partition.least(qubit)).or_default();
        if pauli.x.contains(probe) {
            names[probe] = component.width;
            component.width += 1;
        }
        let pauli = pauli.renamed(|qubit| Some(names[qubit]));
        component.rotations.push(Rotation { probe, pauli, angle });
    }
    for (pauli, outputs) in checks {
        let qubit = pauli.qubits().next().expect("a check is not ±1");
        let pauli = pauli.renamed(|qubit| Some(names[qubit]));
        components.entry(partition.least(qubit)).or_default().checks.push(Check { pauli, outputs });
    }
    components.into_values().filter(|component| !component.checks.is_empty()).collect()
}
