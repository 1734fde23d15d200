//! Telling the easy outputs from the hard ones, and cutting the hard ones into components.
//!
//! An output that is a pivot is a fair coin, independent of all else. Each other output is a
//! constant, plus some coins, plus some of a few *measurements*: independent Paulis on the rotations'
//! qubits. Only the measurements need a diagram.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::Heisenberg;
use super::meter::Meter;
use crate::bits::{BitVec, Bits, Partition, SparseBits};
use crate::error::Error;
use crate::pauli::Pauli;
use crate::phase::Phase;

/// The outputs of the noiseless circuit, as sums over GF(2).
pub struct Split {
    /// The outputs that are 1 when every coin and measurement is 0.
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
    pub measurements: Vec<Measurement>,
}

/// Multiplies by e^(i·`angle`) where its Pauli is −1.
pub struct Rotation {
    pub operator: usize,
    pub pauli: Pauli<BitVec>,
    pub angle: Phase,
}

pub struct Measurement {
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
    fn times(mut self, other: &Self, meter: &mut Meter) -> Result<Self, Error> {
        meter.spend(2 * (self.signature.size() + other.signature.size()))?;
        self.signature.xor(&other.signature);
        Ok(Self { pauli: self.pauli * &other.pauli, ..self })
    }
}

impl Split {
    /// For operators that have been compressed.
    pub fn new(operators: &Heisenberg, meter: &mut Meter) -> Result<Self, Error> {
        let first_output = operators.angles.len();
        let mut coins = BTreeMap::<usize, SparseBits>::new();
        let mut outputs = Vec::new();
        for (output, operator) in (first_output..operators.paulis.len()).enumerate() {
            let (mut pauli, mut clashes) =
                (operators.paulis[operator].clone(), operators.clashes[operator].clone());
            for coin in operators.paulis[operator].x.ones().filter(|&qubit| qubit >= first_output) {
                meter.spend(1 + pauli.x.size() + clashes.size())?;
                coins.entry(coin).or_default().toggle(output);
                pauli = pauli * &operators.paulis[coin];
                clashes.xor(&operators.clashes[coin]);
            }
            let signature =
                Bits::of(pauli.x.ones().chain(clashes.ones().map(|j| first_output + j)));
            let pauli = pauli.renamed(|qubit| (qubit < first_output).then_some(qubit));
            outputs.push(Hard { pauli, signature });
        }

        let measurements = reduced_basis(&outputs, meter)?;
        let (mut origin, mut flips) = (SparseBits::default(), BTreeMap::<_, SparseBits>::new());
        for (output, mut rest) in outputs.into_iter().enumerate() {
            for lead in rest.signature.clone().ones().filter(|lead| measurements.contains_key(lead))
            {
                flips.entry(lead).or_default().toggle(output);
                rest = rest.times(&measurements[&lead], meter)?;
            }
            if rest.pauli.turns == 2 {
                origin.toggle(output);
            }
        }
        let measurements = measurements
            .into_values()
            .map(|measurement| measurement.pauli)
            .zip(flips.into_values());
        let components = components(operators, measurements.collect());
        Ok(Self { origin, coins: coins.into_values().collect(), components })
    }
}

/// A basis of the products of `all` in reduced echelon form, by the last member of each signature.
/// In that form, no measurement straddles two components that could have been apart.
fn reduced_basis(all: &[Hard], meter: &mut Meter) -> Result<BTreeMap<usize, Hard>, Error> {
    let mut echelon = BTreeMap::<usize, Hard>::new();
    for mut row in all.iter().cloned() {
        while let Some(other) = row.signature.last().and_then(|lead| echelon.get(&lead)) {
            row = row.times(other, meter)?;
        }
        echelon.extend(row.signature.last().map(|lead| (lead, row)));
    }
    let mut reduced = BTreeMap::new();
    for (lead, mut row) in echelon {
        for other in row.signature.clone().ones().filter_map(|member| reduced.get(&member)) {
            row = row.times(other, meter)?;
        }
        reduced.insert(lead, row);
    }
    Ok(reduced)
}

/// The sets of qubits that no rotation or measurement joins, leaving out those that have no measurement.
fn components(
    operators: &Heisenberg,
    measurements: Vec<(Pauli<SparseBits>, SparseBits)>,
) -> Vec<Component> {
    let rotations = &operators.paulis[..operators.angles.len()];
    let mut partition = Partition::new(rotations.len());
    for pauli in rotations.iter().chain(measurements.iter().map(|measurement| &measurement.0)) {
        pauli.qubits().tuple_windows().for_each(|(a, b)| _ = partition.join(a, b));
    }
    let mut components = BTreeMap::<usize, Component>::new();
    let mut names = vec![0; rotations.len()];
    for (operator, (pauli, &angle)) in rotations.iter().zip(&operators.angles).enumerate() {
        let Some(qubit) = pauli.qubits().next() else { continue };
        let component = components.entry(partition.least(qubit)).or_default();
        if pauli.x.contains(operator) {
            names[operator] = component.width;
            component.width += 1;
        }
        let pauli = pauli.renamed(|qubit| Some(names[qubit]));
        component.rotations.push(Rotation { operator, pauli, angle });
    }
    for (pauli, outputs) in measurements {
        let qubit = pauli.qubits().next().expect("a measurement is not ±1");
        let pauli = pauli.renamed(|qubit| Some(names[qubit]));
        components
            .entry(partition.least(qubit))
            .or_default()
            .measurements
            .push(Measurement { pauli, outputs });
    }
    components.into_values().filter(|component| !component.measurements.is_empty()).collect()
}
