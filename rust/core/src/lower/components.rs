//! Telling the easy outputs from the hard ones, and cutting the hard ones into components.
//!
//! An output that is a pivot is a fair coin, independent of all else. Each other output is a
//! constant, plus some coins, plus some of a few *measurements*: independent Paulis on the rotations'
//! qubits. Only the measurements need a route.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::Operators;
use super::meter::{KEPT, Meter};
use crate::bits::{Bits, Partition, SparseBits};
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
    pub rotations: Vec<PauliRotation>,
    /// In the order in which the rotations stop affecting them.
    pub measurements: Vec<Measurement>,
}

impl Component {
    /// The outputs that it can flip.
    pub fn outputs(&self) -> SparseBits {
        let outputs = self.measurements.iter().flat_map(|measurement| measurement.outputs.ones());
        Bits::of(outputs.sorted_unstable().dedup())
    }
}

/// Multiplies by e^(i·`angle`) where its Pauli is −1.
pub struct PauliRotation {
    pub operator: usize,
    /// Less its Zs on the qubits that are `late`: still |0⟩, if the rotations keep their order.
    pub pauli: Pauli<SparseBits>,
    late: SparseBits,
    pub angle: Phase,
    /// The wires on which it has an X, at the start of the circuit.
    pub wires: SparseBits,
}

impl PauliRotation {
    /// The whole Pauli, which is right in any order.
    pub fn axis(&self) -> Pauli<SparseBits> {
        Pauli { z: self.pauli.z.plus(&self.late), ..self.pauli.clone() }
    }
}

pub struct Measurement {
    pub pauli: Pauli<SparseBits>,
    /// The outputs that it flips by being −1.
    pub outputs: SparseBits,
    /// The rotations that must come before it: those that anticommute with it, or with a later one
    /// of them.
    pub ancestors: SparseBits,
}

/// A product of outputs with no coin in it.
#[derive(Clone)]
struct Product {
    pauli: Pauli<SparseBits>,
    /// Its X part, and above that the rotations that it anticommutes with. This is linear, and
    /// empty only for ±1. Eliminating the last rotation first leaves the smallest light cones.
    signature: SparseBits,
}

impl Product {
    fn times(mut self, other: &Self, meter: &mut Meter) -> Result<Self, Error> {
        meter.spend(2 * (self.signature.size() + other.signature.size()))?;
        self.signature.xor(&other.signature);
        Ok(Self { pauli: self.pauli * &other.pauli, ..self })
    }
}

impl Split {
    /// For operators that have been compressed. Only the first `num_outputs` outputs are kept.
    pub fn new(
        operators: &Operators,
        num_outputs: usize,
        meter: &mut Meter,
    ) -> Result<Self, Error> {
        let first_output = operators.angles.len();
        let mut coins = BTreeMap::<usize, SparseBits>::new();
        let mut outputs = Vec::new();
        for (output, operator) in (first_output..operators.paulis.len()).enumerate() {
            let (mut pauli, mut clashes) =
                (operators.paulis[operator].clone(), operators.clashes[operator].clone());
            for coin in operators.paulis[operator].x.ones().filter(|&qubit| qubit >= first_output) {
                meter.spend(1 + pauli.x.size() + clashes.size())?;
                if output < num_outputs {
                    coins.entry(coin).or_default().toggle(output);
                }
                pauli = pauli * &operators.paulis[coin];
                clashes.xor(&operators.clashes[coin]);
            }
            let signature =
                Bits::of(pauli.x.ones().chain(clashes.ones().map(|j| first_output + j)));
            let pauli = pauli.renamed(|qubit| (qubit < first_output).then_some(qubit));
            outputs.push(Product { pauli, signature });
        }

        let measurements = reduced_basis(&outputs, meter)?;
        let (mut origin, mut flips) = (SparseBits::default(), BTreeMap::<_, SparseBits>::new());
        for (output, mut rest) in outputs.into_iter().enumerate().take(num_outputs) {
            for lead in rest.signature.clone().ones().filter(|lead| measurements.contains_key(lead))
            {
                flips.entry(lead).or_default().toggle(output);
                rest = rest.times(&measurements[&lead], meter)?;
            }
            if rest.pauli.turns == 2 {
                origin.toggle(output);
            }
        }
        let ancestry = Ancestors::new(operators, meter)?;
        let measurement = |(lead, Product { pauli, signature }): (usize, Product)| {
            let clashes = signature.ones().filter_map(|member| member.checked_sub(first_output));
            let ancestors = ancestry.ancestors(&Bits::of(clashes));
            Measurement { pauli, outputs: flips.remove(&lead).unwrap_or_default(), ancestors }
        };
        let components = components(operators, measurements.into_iter().map(measurement).collect());
        Ok(Self { origin, coins: coins.into_values().collect(), components })
    }
}

/// A basis of the products of `all` in reduced echelon form, by the last member of each signature.
/// In that form, no measurement straddles two components that could have been apart.
fn reduced_basis(all: &[Product], meter: &mut Meter) -> Result<BTreeMap<usize, Product>, Error> {
    let mut echelon = BTreeMap::<usize, Product>::new();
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

/// For each rotation so far: itself, and the earlier ones that it cannot be moved past.
struct Ancestors(Vec<SparseBits>);

impl Ancestors {
    fn new(operators: &Operators, meter: &mut Meter) -> Result<Self, Error> {
        let mut ancestry = Self(Vec::new());
        for (rotation, clashes) in operators.clashes[..operators.angles.len()].iter().enumerate() {
            let ancestors = ancestry.ancestors(clashes).toggled(rotation);
            meter.spend(KEPT * ancestors.size() + rotation / 256)?;
            ancestry.0.push(ancestors);
        }
        Ok(ancestry)
    }

    /// The ancestors of an operator that anticommutes with these. Taking the latest first covers
    /// most of the others.
    fn ancestors(&self, clashes: &SparseBits) -> SparseBits {
        let mut all = vec![0u64; self.0.len().div_ceil(64)];
        for &(place, word) in clashes.words().iter().rev().filter(|word| 64 * word.0 < self.0.len())
        {
            let word = word & u64::MAX >> (64 * (place + 1)).saturating_sub(self.0.len());
            while let Some(bit) = (word & !all[place]).last() {
                self.0[64 * place + bit].include_in(&mut all);
            }
        }
        SparseBits::from_words(
            &all.into_iter().enumerate().filter(|word| word.1 != 0).collect_vec(),
        )
    }
}

/// The sets of qubits that no rotation or measurement joins, leaving out those that flip no output.
fn components(operators: &Operators, measurements: Vec<Measurement>) -> Vec<Component> {
    let rotations = &operators.paulis[..operators.angles.len()];
    let mut partition = Partition::new(rotations.len());
    for pauli in rotations.iter().chain(measurements.iter().map(|measurement| &measurement.pauli)) {
        pauli.qubits().tuple_windows().for_each(|(a, b)| _ = partition.join(a, b));
    }
    // For each rotation that does anything: its component, its place there, and its qubit if any.
    let mut components = BTreeMap::<usize, (Component, usize)>::new();
    let name = |(operator, pauli): (usize, &Pauli<SparseBits>)| {
        let owner = partition.least(pauli.qubits().next()?);
        let (component, count) = components.entry(owner).or_default();
        let qubit = pauli.x.contains(operator).then_some(component.width);
        (component.width, *count) = (component.width + qubit.iter().len(), *count + 1);
        Some((owner, *count - 1, qubit))
    };
    let names: Vec<_> = rotations.iter().enumerate().map(name).collect();
    let within = |owner, operator: usize| names.get(operator)?.filter(|name| name.0 == owner);
    for (operator, (pauli, &angle)) in rotations.iter().zip(&operators.angles).enumerate() {
        let Some((owner, ..)) = names[operator] else { continue };
        let qubit = |operator| within(owner, operator)?.2;
        let late = Bits::of(operators.late[operator].ones().filter_map(qubit));
        let (pauli, wires) = (pauli.renamed(qubit), operators.wires[operator].clone());
        let rotation = PauliRotation { operator, pauli, late, angle, wires };
        components.entry(owner).or_default().0.rotations.push(rotation);
    }
    for Measurement { pauli, outputs, ancestors } in measurements {
        let owner = partition.least(pauli.qubits().next().expect("a measurement is not ±1"));
        let pauli = pauli.renamed(|operator| within(owner, operator)?.2);
        let ancestors = Bits::of(ancestors.ones().filter_map(|it| Some(within(owner, it)?.1)));
        let measurement = Measurement { pauli, outputs, ancestors };
        components.entry(owner).or_default().0.measurements.push(measurement);
    }
    let matters = |it: &Component| it.measurements.iter().any(|it| !it.outputs.is_empty());
    components.into_values().map(|(component, _)| component).filter(matters).collect()
}
