//! Finding what is left of some commuting T gates, as far as later Paulis can tell.
//!
//! Up to Clifford gates, T gates about the axes X^x are their cubic form Σ x⊗x⊗x over GF(2). A Pauli
//! with the Z part z sees the slice A(z) = Σ (z·x)·x⊗x of it, and is turned into a Pauli if that is
//! zero. The slices' rows span a space V, which is small if few gates fail to cancel, however many
//! there are. A projection π that keeps V, and each z that matters, keeps the slices too. So the gates
//! about π·x have the same slices, and those of them that do not pair off are the surplus.

use itertools::Itertools;

use super::{MAX_TABLE, TGate};
use crate::bits::{Basis, BitVec, Bits, SparseBits};
use crate::context::Monitor;
use crate::error::Error;
use crate::pauli::{Pauli, overlap};

/// The axes of T gates that leave no slice for a `later` Pauli, together with the `gates`. `None` if
/// they would span too much.
pub fn surplus(
    gates: &[TGate],
    later: &[&Pauli<SparseBits>],
    width: usize,
    monitor: &Monitor,
) -> Result<Option<Vec<SparseBits>>, Error> {
    let axes = gates.iter().map(|gate| gate.x.convert::<BitVec>()).collect_vec();
    let (mut span, mut slices) = (Basis::<BitVec>::default(), Vec::new());
    for pauli in later {
        monitor.check()?;
        let (z, mut rows) = (pauli.z.convert::<BitVec>(), vec![BitVec::default(); width]);
        for x in axes.iter().filter(|x| overlap(*x, &z)) {
            x.ones().for_each(|row| rows[row].xor(x));
        }
        let rows = rows.into_iter().enumerate().filter(|row| !row.1.is_empty()).collect_vec();
        span.extend(rows.iter().map(|row| row.1.clone()));
        if span.rank() > MAX_TABLE {
            return Ok(None);
        }
        slices.push((z, rows));
    }
    if span.rank() == 0 {
        return Ok(Some(Vec::new()));
    }

    // A slice is known by its entries at the pivots of V. Eliminating those leaves each z either
    // blind, with no slice, or one of a few that see.
    let pivots = span.iter().map(|(pivot, _)| pivot).collect_vec();
    let entries = pivots.len() * pivots.len();
    let tagged = |(z, rows): &(BitVec, Vec<(usize, BitVec)>)| {
        let is_set = |(&row, &column): (&usize, &usize)| {
            rows.iter().any(|(at, bits)| *at == row && bits.contains(column))
        };
        joined(&Bits::of(pivots.iter().cartesian_product(&pivots).positions(is_set)), entries, z)
    };
    let sorted: Basis<BitVec> = slices.iter().map(tagged).collect();
    let (blind, seeing): (Vec<_>, Vec<_>) = sorted.iter().partition(|(pivot, _)| *pivot >= entries);

    // π·x has the parity 0 with the blind ones, and that of x with the others and with V's pivots.
    let mut independent = Basis::default();
    let parities = blind.iter().chain(&seeing).map(|(_, vector)| tag(vector, entries));
    let parities = parities.chain(pivots.iter().map(|&pivot| Bits::of([pivot])));
    let parities = parities.filter(|parity| independent.insert(parity.clone())).collect_vec();
    let values = |x: &BitVec, from: usize| {
        BitVec::of((from..parities.len()).filter(|&at| overlap(&parities[at], x)))
    };
    // Vectors with given parities, from V where it has them.
    let mut lifts = Basis::<BitVec>::default();
    for x in span.iter().map(|(_, x)| x.clone()).chain((0..width).map(|bit| Bits::of([bit]))) {
        let residue = lifts.residue(joined(&values(&x, 0), parities.len(), &x));
        if residue.first().is_some_and(|bit| bit < parities.len()) {
            lifts.insert(residue);
        }
    }
    let images = axes.iter().map(|x| values(x, blind.len())).sorted().dedup_with_count();
    let unpaired = images.filter(|(count, image)| count % 2 == 1 && !image.is_empty());
    Ok(Some(
        unpaired.map(|(_, image)| tag(&lifts.residue(image), parities.len()).convert()).collect(),
    ))
}

/// A vector of `len` bits, followed by a tag.
fn joined(vector: &BitVec, len: usize, tag: &BitVec) -> BitVec {
    Bits::of(vector.ones().chain(tag.ones().map(|bit| len + bit)))
}

fn tag(joined: &BitVec, len: usize) -> BitVec {
    Bits::of(joined.ones().filter_map(|bit| bit.checked_sub(len)))
}
