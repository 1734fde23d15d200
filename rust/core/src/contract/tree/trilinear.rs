//! One join by itself, and its two transposes, which a backward pass needs.
//!
//! W\[c\] = Σ (−1)^(a·M·b) · U\[a\] · V\[b\] over aP + bQ = c. If V is small, it is summed as written.
//! Otherwise it is a matrix product between three passes. In the Fourier basis of c and of a, the
//! transpose for U is a join too: of W and V, with Q in the place of M, P transposed, and M.

use std::ops::{Add, Mul, Neg};
use std::sync::OnceLock;

use num::complex::Complex64;

use super::clifford::PathSum;
use super::join::Factorisation;
use super::{Coupling, Pass, Shape};
use crate::bits::Bits;
use crate::context::{Context, memory};
use crate::error::Error;
use crate::number::{Doubles, Wide};

/// aP is listed for this many of the lowest bits of a.
const LISTED_BITS: usize = 8;
/// From so many entries on, a sum listens for interruptions.
const LONG: usize = 1 << 16;

/// A join that is ready to run.
pub enum Trilinear {
    Written(WrittenJoin),
    Product(Box<ProductJoin>),
}

pub struct WrittenJoin {
    /// aP, for the low bits of a and for the others.
    low: Vec<u32>,
    high: Vec<u32>,
    /// M·b and bQ, for each b.
    others: Vec<[u32; 2]>,
}

pub struct ProductJoin {
    couplings: [Vec<Coupling>; 2],
    rank: usize,
    forward: PassedProduct,
    backward: OnceLock<[PassedProduct; 2]>,
}

struct PassedProduct {
    shape: Shape,
    /// For each operand, and for the result.
    passes: [Pass; 3],
    sqrt2: i64,
}

/// The XOR of each subset of some words.
fn span(words: impl Iterator<Item = u64>) -> Vec<u32> {
    words.fold(vec![0], |mut all, word| {
        (0..all.len()).for_each(|at| all.push(all[at] ^ word as u32));
        all
    })
}

#[inline(always)]
fn parity(bits: u32) -> usize {
    bits.count_ones() as usize % 2
}

impl Trilinear {
    /// The join of tables with these couplings, the larger first, to one of this `rank`.
    pub fn new([u, v]: [&[Coupling]; 2], rank: usize, is_written: bool) -> Self {
        if !is_written {
            let ends = [u.len(), v.len(), rank].map(PathSum::identity);
            let (forward, backward) = (PassedProduct::new([u, v], ends, rank), OnceLock::new());
            let couplings = [u.to_vec(), v.to_vec()];
            return Self::Product(Box::new(ProductJoin { couplings, rank, forward, backward }));
        }
        let parents = |bits: &[Coupling]| span(bits.iter().map(|bit| bit.parent));
        let (low, high) = u.split_at(u.len().min(LISTED_BITS));
        let others = span(v.iter().map(|bit| bit.sibling)).into_iter().zip(parents(v));
        let others = others.map(<[u32; 2]>::from).collect();
        Self::Written(WrittenJoin { low: parents(low), high: parents(high), others })
    }

    /// Adds `factor` times the join to `w`.
    #[inline(always)]
    pub fn add(
        &self,
        [u, v]: [&[Complex64]; 2],
        w: &mut [Complex64],
        factor: Complex64,
        context: &Context,
    ) -> Result<(), Error> {
        match self {
            Self::Written(join) => join.add([u, v], w, factor, context),
            Self::Product(join) => join.forward.add([u, v], w, factor, context),
        }
    }

    /// Given the derivatives by the entries of W, adds those by the entries of U and of V.
    #[inline(always)]
    pub fn add_transposes(
        &self,
        [u, v]: [&[Complex64]; 2],
        by_w: &[Complex64],
        [by_u, by_v]: [&mut [Complex64]; 2],
        factor: Complex64,
        context: &Context,
    ) -> Result<(), Error> {
        match self {
            Self::Written(join) => join.add_transposes([u, v], by_w, [by_u, by_v], factor, context),
            Self::Product(join) => {
                let [for_u, for_v] =
                    join.backward.get_or_init(|| [0, 1].map(|it| join.transpose(it)));
                for_u.add([by_w, v], by_u, factor, context)?;
                for_v.add([by_w, u], by_v, factor, context)
            }
        }
    }
}

impl WrittenJoin {
    /// [`Trilinear::add`], for complex numbers or for several side by side.
    #[inline(always)]
    pub fn add<T: Copy + Mul<Output = T> + Neg<Output = T> + Add<Output = T>>(
        &self,
        [u, v]: [&[T]; 2],
        w: &mut [T],
        factor: T,
        context: &Context,
    ) -> Result<(), Error> {
        let len = self.low.len();
        for (block, &base) in self.high.iter().enumerate() {
            let (start, entries) = (block * len, &u[block * len..][..len]);
            if (start + len).is_multiple_of(LONG) {
                context.monitor.check()?;
            }
            for (&[signs, flips], &other) in self.others.iter().zip(v) {
                let (other, flips) = (other * factor, flips ^ base);
                let signed = [other, -other];
                for (a, (&entry, &c)) in entries.iter().zip(&self.low).enumerate() {
                    let sum = &mut w[(c ^ flips) as usize];
                    *sum = *sum + entry * signed[parity((start + a) as u32 & signs)];
                }
            }
        }
        Ok(())
    }

    /// [`Trilinear::add_transposes`], likewise.
    #[inline(always)]
    pub fn add_transposes<
        T: Copy + Default + Mul<Output = T> + Neg<Output = T> + Add<Output = T>,
    >(
        &self,
        [u, v]: [&[T]; 2],
        by_w: &[T],
        [by_u, by_v]: [&mut [T]; 2],
        factor: T,
        context: &Context,
    ) -> Result<(), Error> {
        let len = self.low.len();
        for (block, &base) in self.high.iter().enumerate() {
            let start = block * len;
            let (entries, by_u) = (&u[start..][..len], &mut by_u[start..][..len]);
            if (start + len).is_multiple_of(LONG) {
                context.monitor.check()?;
            }
            for ((&[signs, flips], &other), by_other) in self.others.iter().zip(v).zip(&mut *by_v) {
                let (other, flips, mut sum) = (other * factor, flips ^ base, T::default());
                let each = entries.iter().zip(&mut *by_u).zip(&self.low);
                for (a, ((&entry, by_entry), &c)) in each.enumerate() {
                    let slope = by_w[(c ^ flips) as usize];
                    let slope = [slope, -slope][parity((start + a) as u32 & signs)];
                    (*by_entry, sum) = (*by_entry + slope * other, sum + slope * entry);
                }
                *by_other = *by_other + sum * factor;
            }
        }
        Ok(())
    }
}

impl ProductJoin {
    /// From the derivatives by W and the other operand, to those by the operand on this `side`.
    fn transpose(&self, side: usize) -> PassedProduct {
        let (own, other) = (&self.couplings[side], &self.couplings[1 - side]);
        let column = |bits: &[Coupling], at| {
            u64::of((0..bits.len()).filter(|&it| bits[it].parent.contains(at)))
        };
        let dual = |at| Coupling { sibling: column(other, at), parent: column(own, at) };
        let turned = |bit: &Coupling| Coupling { sibling: bit.parent, parent: bit.sibling };
        let couplings =
            [Vec::from_iter((0..self.rank).map(dual)), other.iter().map(turned).collect()];
        let mut inverse = PathSum::hadamard(self.rank);
        inverse.sqrt2 -= 2 * self.rank as i64;
        let ends = [inverse, PathSum::identity(other.len()), PathSum::hadamard(own.len())];
        PassedProduct::new([&couplings[0], &couplings[1]], ends, own.len())
    }
}

impl PassedProduct {
    /// A join to a table of this `rank`, with an operator before each operand and after the result.
    fn new(couplings: [&[Coupling]; 2], [u, v, w]: [PathSum; 3], rank: usize) -> Self {
        let Factorisation { shape, operands, result } = Factorisation::new(couplings);
        let passes = [
            Pass::new(&u.then(&operands[0]), couplings[0].len()),
            Pass::new(&v.then(&operands[1]), couplings[1].len()),
            Pass::new(&result.then(&w), rank),
        ];
        Self { shape, sqrt2: passes.iter().map(|pass| pass.sqrt2).sum(), passes }
    }

    fn add(
        &self,
        [u, v]: [&[Complex64]; 2],
        w: &mut [Complex64],
        factor: Complex64,
        context: &Context,
    ) -> Result<(), Error> {
        let room = |len: usize| memory::collected(std::iter::empty(), len);
        let pass = |at: usize, table: &[Complex64]| {
            let mut passed = room(table.len())?;
            self.passes[at].apply(table, &mut passed, 0, Doubles, context).map(|_| passed)
        };
        let mut product = room(w.len())?;
        self.shape.multiply([&pass(0, u)?, &pass(1, v)?], &mut product, context)?;
        let factor = factor * Wide::sqrt2_to(self.sqrt2).to_complex();
        w.iter_mut().zip(pass(2, &product)?).for_each(|(sum, entry)| *sum += entry * factor);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::super::RankDecomposition;
    use super::*;
    use crate::bits::BitVec;
    use crate::contract::Network;
    use crate::diagram::{Dense, Topology};
    use crate::phase::Phase;
    use crate::testing::{assert_close, random_graph, seeded};

    #[test]
    fn a_product_and_its_transposes_are_the_sums_as_written() {
        let context = Context::new().unwrap();
        for mut rng in seeded(20) {
            let graph: Dense<BitVec> = random_graph(&mut rng, &[Phase::T; 24]);
            let (mut topology, mut nodes) = (Topology::default(), Vec::from_iter(0..24));
            while nodes.len() > 1 {
                let [a, b] = [(); 2].map(|()| nodes.swap_remove(rng.random_range(0..nodes.len())));
                nodes.push(topology.join(24, a, b));
            }
            let network = Network::in_time_order(&graph);
            let ranks = RankDecomposition::new(&network, &topology, false, 24).unwrap();
            for (node, &[a, b]) in (24..)
                .zip(&ranks.joins)
                .filter(|it| it.1.iter().map(|&at| ranks.rank(at)).sum::<usize>() < 18)
            {
                let mut number = |_| Complex64::new(rng.random(), rng.random());
                let [u, v, w] = [a, b, node]
                    .map(|it| Vec::from_iter((0..1 << ranks.rank(it)).map(&mut number)));
                let [written, product] = [true, false].map(|is_written| {
                    let couplings = [&ranks.couplings[a][..], &ranks.couplings[b][..]];
                    let join = Trilinear::new(couplings, ranks.rank(node), is_written);
                    let (mut by_u, mut by_v, mut sum) = (u.clone(), v.clone(), w.clone());
                    join.add([&u, &v], &mut sum, Complex64::I, &context).unwrap();
                    join.add_transposes(
                        [&u, &v],
                        &w,
                        [&mut by_u, &mut by_v],
                        Complex64::I,
                        &context,
                    )
                    .unwrap();
                    [sum, by_u, by_v].concat()
                });
                written.into_iter().zip(product).for_each(|(a, b)| assert_close(b, a));
            }
        }
    }
}
