//! Planes as AVX-512 registers. Left to itself, the compiler shuffles and gathers them.

use std::arch::x86_64::*;
use std::ops::{BitAnd, BitXor};

use super::planes::{Accumulator, LANES, PendingLookup, Plane, Words};
use super::tile::Tile;
use crate::bits::Rows;
use crate::error::Error;
use crate::number::Wide;
use crate::phase::EIGHTH_ROOTS;

/// Sweeps a tile over the rows.
#[target_feature(enable = "avx512f,avx512dq,avx512vl,fma,bmi1")]
pub fn sweep(tile: &Tile, rows: Rows) -> Result<Vec<Wide>, Error> {
    tile.sweep_with::<Zmm>(rows)
}

/// Only [`sweep`] can name this type, so wherever it is used the machine has AVX-512.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Zmm(__m512i);

impl BitXor for Zmm {
    type Output = Self;
    #[inline(always)]
    fn bitxor(self, other: Self) -> Self {
        // SAFETY: the machine has AVX-512.
        Self(unsafe { _mm512_xor_si512(self.0, other.0) })
    }
}

impl BitAnd for Zmm {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        // SAFETY: the machine has AVX-512.
        Self(unsafe { _mm512_and_si512(self.0, other.0) })
    }
}

impl Plane for Zmm {
    #[inline(always)]
    fn from_words(words: Words) -> Self {
        // SAFETY: the machine has AVX-512, and the words fill a register.
        Self(unsafe { _mm512_loadu_si512(words.as_ptr().cast()) })
    }

    #[inline(always)]
    fn up(self, bits: usize) -> Self {
        // SAFETY: the machine has AVX-512.
        Self(unsafe { _mm512_sllv_epi64(self.0, Self::splat(bits as u64).0) })
    }

    #[inline(always)]
    fn down(self, bits: usize) -> Self {
        // SAFETY: the machine has AVX-512.
        Self(unsafe { _mm512_srlv_epi64(self.0, Self::splat(bits as u64).0) })
    }

    #[inline(always)]
    fn accumulate(sum: &mut Accumulator, terms: &[PendingLookup<Self>], len: usize) {
        // SAFETY: the machine has AVX-512.
        unsafe { accumulate(sum, terms, len) }
    }
}

/// Eight assignments at a time: the sixteen rotors fit in two registers, and eight 16-byte loads
/// beat two gathers.
#[target_feature(enable = "avx512f,avx512dq,avx512vl,fma")]
fn accumulate(sum: &mut Accumulator, terms: &[PendingLookup<Zmm>], len: usize) {
    let (cos, sin) = (EIGHTH_ROOTS.map(|z| z.re), EIGHTH_ROOTS.map(|z| z.im));
    // SAFETY: a term's codes are 512 aligned u16, in order on this little-endian machine. Each
    // pointer stays within its array: `at + 8` is at most 512, and the top 12 bits of a code are
    // the byte offset of one of the table's 4096 entries.
    unsafe {
        let (cos, sin) = (_mm512_loadu_pd(cos.as_ptr()), _mm512_loadu_pd(sin.as_ptr()));
        for at in (0..len.min(LANES)).step_by(8) {
            let (re_at, im_at) = (sum.re.as_mut_ptr().add(at), sum.im.as_mut_ptr().add(at));
            let (mut re, mut im) = (_mm512_load_pd(re_at), _mm512_load_pd(im_at));
            for term in terms {
                let codes = term.codes.as_ptr().cast::<u16>().add(at);
                let entry = |lane: usize| {
                    let offset = usize::from(*codes.add(lane) & !15);
                    _mm_loadu_pd(term.table.as_ptr().byte_add(offset).cast())
                };
                let every_other = |first: usize| {
                    let z = _mm512_broadcast_f64x2(entry(first));
                    let z = _mm512_mask_broadcast_f64x2(z, 0x0c, entry(first + 2));
                    let z = _mm512_mask_broadcast_f64x2(z, 0x30, entry(first + 4));
                    _mm512_mask_broadcast_f64x2(z, 0xc0, entry(first + 6))
                };
                let (even, odd) = (every_other(0), every_other(1));
                let (x, y) = (_mm512_unpacklo_pd(even, odd), _mm512_unpackhi_pd(even, odd));
                let rotor = _mm512_cvtepu16_epi64(_mm_load_si128(codes.cast()));
                let c = _mm512_permutex2var_pd(cos, rotor, _mm512_setzero_pd());
                let s = _mm512_permutex2var_pd(sin, rotor, _mm512_setzero_pd());
                re = _mm512_fnmadd_pd(y, s, _mm512_fmadd_pd(x, c, re));
                im = _mm512_fmadd_pd(y, c, _mm512_fmadd_pd(x, s, im));
            }
            _mm512_store_pd(re_at, re);
            _mm512_store_pd(im_at, im);
        }
    }
}
