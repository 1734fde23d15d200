//! The AND of many controls, one Toffoli at a time.

use smallvec::SmallVec;

/// Toffolis that leave the product of the controls on a few qubits.
pub struct Ladder {
    /// Two qubits, and the one that takes their AND: a scratch qubit, or a control that counts as 1.
    pub rungs: Vec<([u32; 2], u32)>,
    /// The qubits whose product is then that of the controls.
    pub bits: SmallVec<[u32; 4]>,
}

/// Where a ladder keeps its ANDs. The first two ways take the same number of Toffolis.
#[derive(Clone, Copy, Debug)]
pub enum ScratchStrategy {
    /// Each on a scratch qubit of its own.
    Scratch,
    /// On the controls themselves, and on one or two scratch qubits.
    Borrowed,
    /// As `Borrowed`, but the last few bits are multiplied by phases finer than a T gate's. A gate on
    /// four qubits then needs no scratch qubit, which would double a narrow circuit's tables.
    Sparing,
}

/// The bits that [`ScratchStrategy::Sparing`] leaves. They take 2^this phases.
const SPARED_BITS: usize = 4;

impl Ladder {
    /// Leaves at most `width` bits, unless the strategy spares more. The scratch qubits are those
    /// from `scratch` on.
    pub fn new(controls: &[u32], width: usize, strategy: ScratchStrategy, scratch: u32) -> Self {
        use ScratchStrategy::{Borrowed, Scratch, Sparing};
        match strategy {
            _ if controls.len() <= width => Self { rungs: Vec::new(), bits: controls.into() },
            Scratch => Self::on_scratch(controls, width, scratch),
            Borrowed => Self::borrowing(controls, width, scratch),
            Sparing => Self::new(controls, SPARED_BITS, Borrowed, scratch),
        }
    }

    fn on_scratch(controls: &[u32], width: usize, scratch: u32) -> Self {
        let (merged, rest) = controls.split_at(controls.len() - width + 1);
        let (mut rungs, mut product) = (Vec::new(), merged[0]);
        for (&control, target) in merged[1..].iter().zip(scratch..) {
            rungs.push(([product, control], target));
            product = target;
        }
        Self { rungs, bits: [product].iter().chain(rest).copied().collect() }
    }

    /// Where the AND of two controls is 0, nothing else matters. Where it is 1, both are known to be
    /// 1, so they can hold later ANDs (Khattar and Gidney, arXiv:2407.17966).
    fn borrowing(controls: &[u32], width: usize, scratch: u32) -> Self {
        // Up: each pair goes into the second qubit of the pair before it.
        let pairs = controls.as_chunks::<2>().0.iter().take(controls.len() - width);
        let targets = [scratch].into_iter().chain(pairs.clone().map(|pair| pair[1]));
        let mut rungs: Vec<_> = pairs.copied().zip(targets).collect();
        let unpaired = controls[2 * rungs.len()..].iter().copied();
        let mut bits: SmallVec<_> = rungs.iter().map(|rung| rung.1).chain(unpaired).collect();
        // Down: the last two bits go into the first qubit of the pair before theirs.
        while bits.len() > width {
            let at = bits.len() - 2;
            let target = at.checked_sub(1).map_or(scratch + 1, |before| controls[2 * before]);
            rungs.push(([bits[at], bits[at + 1]], target));
            bits.truncate(at);
            bits.push(target);
        }
        Self { rungs, bits }
    }
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;

    use super::*;

    #[test]
    fn the_bits_that_are_left_multiply_to_the_and_of_the_controls() {
        for (count, width, strategy) in iproduct!(
            0..=10,
            1..=SPARED_BITS,
            [ScratchStrategy::Scratch, ScratchStrategy::Borrowed]
        ) {
            let Ladder { rungs, bits } =
                Ladder::new(&Vec::from_iter(0..count), width, strategy, count);
            assert!(bits.len() <= width && rungs.len() + bits.len() == count as usize);
            for input in 0..1u32 << count {
                let toffoli = |state: u32, &([a, b], target): &([u32; 2], u32)| {
                    state ^ (state >> a & state >> b & 1 ^ u32::from(target < count)) << target
                };
                let state = rungs.iter().fold(input, toffoli);
                assert_eq!(
                    bits.iter().all(|bit| state >> bit & 1 == 1),
                    input.count_ones() == count
                );
            }
        }
    }
}
