//! Planes as pairs of AVX2 registers, and the lookups of every x86 vector path.

use std::arch::x86_64::*;
use std::ops::{BitAnd, BitXor};
use std::ptr;

use super::planes::{Accumulator, PendingLookup, Plane, ROTORS, Words};
use super::tile::Tile;
use crate::bits::Rows;
use crate::context::VectorPath;
use crate::error::Error;
use crate::number::Wide;

/// Sweeps a tile over the rows.
#[target_feature(enable = "avx2")]
pub fn sweep(tile: &Tile, rows: Rows) -> Result<Vec<Wide>, Error> {
    tile.sweep_with::<Ymm>(rows)
}

/// Only [`sweep`] can name this type, so wherever it is used the machine has AVX2.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Ymm(__m256i, __m256i);

impl BitXor for Ymm {
    type Output = Self;
    #[inline(always)]
    fn bitxor(self, other: Self) -> Self {
        // SAFETY: the machine has AVX2.
        unsafe { Self(_mm256_xor_si256(self.0, other.0), _mm256_xor_si256(self.1, other.1)) }
    }
}

impl BitAnd for Ymm {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        // SAFETY: the machine has AVX2.
        unsafe { Self(_mm256_and_si256(self.0, other.0), _mm256_and_si256(self.1, other.1)) }
    }
}

impl Plane for Ymm {
    #[inline(always)]
    fn run<R>(path: VectorPath, kernel: impl FnOnce() -> R) -> R {
        path.run_avx2(kernel)
    }

    #[inline(always)]
    fn from_words(words: Words) -> Self {
        let halves = words.as_ptr().cast::<__m256i>();
        // SAFETY: the machine has AVX2, and the words fill two registers.
        unsafe { Self(_mm256_loadu_si256(halves), _mm256_loadu_si256(halves.add(1))) }
    }

    #[inline(always)]
    fn up(self, bits: usize) -> Self {
        let bits = Self::splat(bits as u64).0;
        // SAFETY: the machine has AVX2.
        unsafe { Self(_mm256_sllv_epi64(self.0, bits), _mm256_sllv_epi64(self.1, bits)) }
    }

    #[inline(always)]
    fn down(self, bits: usize) -> Self {
        let bits = Self::splat(bits as u64).0;
        // SAFETY: the machine has AVX2.
        unsafe { Self(_mm256_srlv_epi64(self.0, bits), _mm256_srlv_epi64(self.1, bits)) }
    }

    #[inline(always)]
    fn accumulate(sum: &mut Accumulator, terms: &[PendingLookup<Self>], len: usize) {
        // SAFETY: the machine has AVX2, and the registers are their words in order.
        unsafe { accumulate(sum, terms, len) }
    }
}

/// [`Plane::accumulate`], for eight assignments at a time. An entry is one broadcast, one product
/// and one sum, which is less than the level-2 cache takes to deliver it. So neither a gather nor a
/// wider register would help.
///
/// # Safety
///
/// `P` must be laid out as [`Words`].
#[target_feature(enable = "avx2")]
pub unsafe fn accumulate<P: Plane>(sum: &mut Accumulator, terms: &[PendingLookup<P>], len: usize) {
    let eights = sum.re.as_chunks_mut::<8>().0.iter_mut().zip(sum.im.as_chunks_mut::<8>().0);
    for (at, (re, im)) in eights.enumerate().take(len.div_ceil(8)) {
        let (j, first, mut totals) = (at / 4, at % 4 * 8, [_mm256_setzero_pd(); 8]);
        for term in terms {
            let (entries, rotors) = term.offsets(j);
            let (entries, rotors) = (ptr::from_ref(entries), ptr::from_ref(rotors));
            for (lane, total) in (first..).zip(&mut totals) {
                // SAFETY: a plane is 32 fields of 16 bits, in order on this little-endian machine,
                // and `offsets` promises that they lie within the table and the rotors.
                unsafe {
                    let entry = usize::from(*entries.cast::<u16>().add(lane));
                    let rotor = usize::from(*rotors.cast::<u8>().add(2 * lane + j / 8));
                    let z = _mm_loadu_pd(term.table().as_ptr().cast::<f64>().add(entry));
                    let rotor = _mm256_load_pd(ROTORS.0.as_ptr().cast::<f64>().add(rotor));
                    *total = _mm256_add_pd(*total, _mm256_mul_pd(_mm256_set_m128d(z, z), rotor));
                }
            }
        }
        for half in [0, 4] {
            let low = _mm256_hadd_pd(totals[half], totals[half + 1]);
            let high = _mm256_hadd_pd(totals[half + 2], totals[half + 3]);
            let add = |sums: &mut [f64; 8], terms| {
                let four = sums[half..].as_mut_ptr();
                // SAFETY: four of the eight are left.
                unsafe { _mm256_storeu_pd(four, _mm256_add_pd(_mm256_loadu_pd(four), terms)) }
            };
            add(re, _mm256_permute2f128_pd::<0x20>(low, high));
            add(im, _mm256_permute2f128_pd::<0x31>(low, high));
        }
    }
}
