//! The loops that apply a block to a tile of the state.
//!
//! A target among the first qubits mixes the lanes of a cache line, by shuffles, and any other mixes
//! whole lines. Every factor has a value for each lane, so controls on the lanes cost no further code.

// Loops over indices of constant range are the ones that the compiler unrolls into registers.
#![allow(clippy::needless_range_loop)]

use num::complex::Complex64;

use crate::bits::Bits;
use crate::lanes::{Half, Line, Packed};
use crate::lower::Block;

/// The most targets of a block that is dense, and of one that is diagonal.
pub const MAX_TARGETS: [usize; 2] = [6, 16];

/// A block, ready for the tiles of one sweep.
pub struct Kernel<H> {
    /// The controls among the bits that number the tiles, and among those of a place in a tile.
    outer_controls: usize,
    controls: usize,
    factors: Vec<Packed<H>>,
    shape: Shape,
}

enum Shape {
    /// The factors are by row, then column, then shuffle.
    Matrix { offsets: Vec<usize>, shuffles: Vec<usize>, is_real: bool },
    /// The factors are indexed by the `bits` of a line's number. When counting through a tile carries
    /// into bit k, the index changes by step k.
    Diagonal { bits: Vec<usize>, steps: Box<[usize; 64]> },
}

/// The bits of `value` at these positions, side by side.
fn gathered(value: usize, positions: &[usize]) -> usize {
    positions.iter().rfold(0, |packed, at| packed << 1 | value >> at & 1)
}

/// All the sums of these bits, in the order of counting.
fn sums(bits: impl IntoIterator<Item = usize>) -> Vec<usize> {
    bits.into_iter().fold(vec![0], |mut sums, bit| {
        (0..sums.len()).for_each(|at| sums.push(sums[at] | bit));
        sums
    })
}

impl<H: Half> Kernel<H> {
    /// For tiles that span these bits of a line's number. They include a dense block's targets.
    pub fn new(block: &Block, tile: usize) -> Self {
        let bit_in_tile = |bit: usize| (tile >> bit & 1) << (tile % (1 << bit)).count_ones();
        let controls: usize = block.controls().iter().map(|wire| 1 << wire).sum();
        let (lane_controls, controls) = (controls % (1 << H::QUBITS), controls >> H::QUBITS);
        let targets = Vec::from_iter(block.targets().iter().map(|&wire| wire as usize));
        let bits = Vec::from_iter(targets.iter().filter_map(|wire| wire.checked_sub(H::QUBITS)));
        let lines = sums(bits.iter().map(|bit| 1 << (bit + H::QUBITS)));
        let own_rows = Vec::from_iter(lines.iter().map(|&line| gathered(line, &targets)));
        let lane_rows = Vec::from_iter((0..1 << H::QUBITS).map(|lane| gathered(lane, &targets)));
        let factor = |row: usize, column: usize, shuffle: usize| {
            Packed::from_fn(|lane| match lane & lane_controls == lane_controls {
                true => block.entry(row | lane_rows[lane], column | lane_rows[lane ^ shuffle]),
                false => Complex64::from(f64::from(row == column && shuffle == 0)),
            })
        };
        let (factors, shape) = if block.is_diagonal() {
            let (mut steps, mut flipped) = (Box::new([0; 64]), 0);
            for (step, bit) in steps.iter_mut().zip(((tile & !controls) as u64).ones()) {
                flipped |= 1 << bit;
                *step = gathered(flipped, &bits);
            }
            let factors = own_rows.iter().map(|&row| factor(row, row, 0));
            (factors.collect(), Shape::Diagonal { bits, steps })
        } else {
            let shuffles = sums(targets.iter().filter(|&&wire| wire < H::QUBITS).map(|it| 1 << it));
            let cells = itertools::iproduct!(&own_rows, &own_rows, &shuffles);
            let factors = cells.map(|(&row, &column, &shuffle)| factor(row, column, shuffle));
            let offsets = sums(bits.into_iter().map(bit_in_tile));
            (factors.collect(), Shape::Matrix { offsets, shuffles, is_real: block.is_real() })
        };
        let inner = (controls as u64).ones().map(bit_in_tile).sum();
        Self { outer_controls: controls & !tile, controls: inner, factors, shape }
    }

    /// The places in a tile at which the controls are 1 and the `targets` 0.
    #[inline(always)]
    fn places(&self, targets: usize, len: usize) -> impl Iterator<Item = usize> + use<H> {
        let (controls, fixed) = (self.controls, self.controls | targets);
        let mut next = 0;
        (0..len >> fixed.count_ones()).map(move |_| {
            let place = next | controls;
            next = ((next | fixed) + 1) & !fixed;
            place
        })
    }
}

/// Applies a kernel to the tile whose first line has this number.
#[inline(always)]
pub fn apply<H: Half, L: Line<H>>(kernel: &Kernel<H>, first: usize, tile: &mut [Packed<H>]) {
    if first & kernel.outer_controls != kernel.outer_controls {
        return;
    }
    let (offsets, shuffles, is_real) = match &kernel.shape {
        Shape::Matrix { offsets, shuffles, is_real } => (offsets, shuffles, is_real),
        Shape::Diagonal { bits, steps } => {
            return diagonal::<H, L>(kernel, gathered(first, bits), steps, tile);
        }
    };
    macro_rules! by_shape {
        ($(($rows:literal, $shuffles:literal)),*) => {
            match (offsets.len(), shuffles.len(), is_real) {
                $(
                    ($rows, $shuffles, true) => small::<H, L, $rows, $shuffles, true>(kernel, offsets, shuffles, tile),
                    ($rows, $shuffles, false) => small::<H, L, $rows, $shuffles, false>(kernel, offsets, shuffles, tile),
                )*
                (..4, ..) => large::<H, L, 1>(kernel, offsets, shuffles, tile),
                _ => large::<H, L, 4>(kernel, offsets, shuffles, tile),
            }
        };
    }
    by_shape!((2, 1), (1, 2), (4, 1), (2, 2), (1, 4));
}

#[inline(always)]
fn diagonal<H: Half, L: Line<H>>(
    kernel: &Kernel<H>,
    mut index: usize,
    steps: &[usize; 64],
    tile: &mut [Packed<H>],
) {
    let (mask, factors) = (tile.len().wrapping_sub(1), &kernel.factors[..]);
    for (count, place) in kernel.places(0, tile.len()).enumerate() {
        let (line, Packed { re, im }) = (L::load(&tile[place & mask]), &factors[index]);
        tile[place & mask] =
            line.scaled(L::factor(re)).plus_scaled::<true>(L::factor(im), line).store();
        index ^= steps[count.trailing_ones() as usize % 64];
    }
}

/// For one target or two, with the factors in registers as far as there are any.
#[inline(always)]
fn small<H: Half, L: Line<H>, const ROWS: usize, const SHUFFLES: usize, const IS_REAL: bool>(
    kernel: &Kernel<H>,
    offsets: &[usize],
    shuffles: &[usize],
    tile: &mut [Packed<H>],
) {
    let offsets: [usize; ROWS] = offsets.try_into().expect("that is its shape");
    let shuffles: [usize; SHUFFLES] = shuffles.try_into().expect("that is its shape");
    let (mask, columns) = (tile.len().wrapping_sub(1), ROWS * SHUFFLES);
    let mut factors = [[[L::factor(&H::default()); 2]; 4]; ROWS];
    for at in 0..ROWS * columns {
        let Packed { re, im } = &kernel.factors[at];
        factors[at / columns][at % columns] = [L::factor(re), L::factor(im)];
    }
    for place in kernel.places(offsets[ROWS - 1], tile.len()) {
        let mut inputs = [L::load(&tile[place & mask]); 4];
        for column in 1..columns {
            let line = L::load(&tile[(place | offsets[column / SHUFFLES]) & mask]);
            inputs[column] = if column % SHUFFLES == 0 {
                line
            } else {
                line.shuffled(shuffles[column % SHUFFLES])
            };
        }
        for row in 0..ROWS {
            let mut sum = inputs[0].scaled(factors[row][0][0]);
            for column in 1..columns {
                sum = sum.plus_scaled::<false>(factors[row][column][0], inputs[column]);
            }
            for column in 0..if IS_REAL { 0 } else { columns } {
                sum = sum.plus_scaled::<true>(factors[row][column][1], inputs[column]);
            }
            tile[(place | offsets[row]) & mask] = sum.store();
        }
    }
}

/// For any number of targets. It sums `ROWS` rows of the matrix side by side.
#[inline(always)]
fn large<H: Half, L: Line<H>, const ROWS: usize>(
    kernel: &Kernel<H>,
    offsets: &[usize],
    shuffles: &[usize],
    tile: &mut [Packed<H>],
) {
    let (mask, zero) = (tile.len().wrapping_sub(1), L::load(&Packed::default()));
    let inputs = &mut [zero; 1 << MAX_TARGETS[0]][..offsets.len() * shuffles.len()];
    for place in kernel.places(offsets[offsets.len() - 1], tile.len()) {
        let mut column = 0;
        for offset in offsets {
            let line = L::load(&tile[(place | offset) & mask]);
            for &shuffle in shuffles {
                inputs[column] = line.shuffled(shuffle);
                column += 1;
            }
        }
        for (part, offsets) in offsets.as_chunks::<ROWS>().0.iter().enumerate() {
            let mut rows = [&kernel.factors[..inputs.len()]; ROWS];
            for row in 0..ROWS {
                rows[row] = &kernel.factors[(ROWS * part + row) * inputs.len()..][..inputs.len()];
            }
            let mut sums = [zero; ROWS];
            for (column, &input) in inputs.iter().enumerate() {
                for row in 0..ROWS {
                    let Packed { re, im } = &rows[row][column];
                    let sum = sums[row].plus_scaled::<false>(L::factor(re), input);
                    sums[row] = sum.plus_scaled::<true>(L::factor(im), input);
                }
            }
            for row in 0..ROWS {
                tile[(place | offsets[row]) & mask] = sums[row].store();
            }
        }
    }
}
