//! The innermost loop: one table lookup, one rotation and one addition per assignment.

use num::complex::Complex64;

use super::planes::{LANES, Plane};
use crate::phase::EIGHTH_ROOTS;
use crate::scalar::Table;
use crate::vector::VectorPath;

/// The entries that a code can reach.
pub const REACH: usize = 1 << Table::<u64>::MAX_RANK;

/// A complex number for each assignment of a block.
#[derive(Clone, Debug)]
#[repr(align(64))]
pub struct Block {
    pub re: [f64; LANES],
    pub im: [f64; LANES],
}

impl Block {
    pub const ZERO: Self = Self { re: [0.0; LANES], im: [0.0; LANES] };
}

/// Adds `table[code >> 4] · ω^(code & 7)` to each of the first `len` assignments, and perhaps a few
/// more, unless bit 3 of its code is set. `codes` holds four 16-bit codes in each word.
#[inline(always)]
pub fn accumulate(
    path: VectorPath,
    sum: &mut Block,
    codes: &[Plane; 16],
    table: &[Complex64; REACH],
    len: usize,
) {
    #[cfg(target_arch = "x86_64")]
    if path.has_avx512() {
        // SAFETY: the path says that the machine has these instructions.
        return unsafe { avx512(sum, codes, table, len) };
    }
    let _ = path;
    const ROTORS: [Complex64; 16] = {
        let mut rotors = [Complex64::ZERO; 16];
        rotors.split_at_mut(8).0.copy_from_slice(&EIGHTH_ROOTS);
        rotors
    };
    let words = codes.iter().flat_map(|plane| plane.0).take(len.div_ceil(4));
    for ((word, re), im) in
        words.zip(sum.re.as_chunks_mut::<4>().0).zip(sum.im.as_chunks_mut::<4>().0)
    {
        for field in 0..4 {
            let code = usize::from((word >> (16 * field)) as u16);
            let term = table[code >> 4] * ROTORS[code & 15];
            re[field] += term.re;
            im[field] += term.im;
        }
    }
}

/// The same for eight assignments at once, which the compiler does not find: the sixteen rotors fit
/// in two registers, and eight 16-byte loads beat two gathers.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512dq,avx512vl,fma")]
fn avx512(sum: &mut Block, codes: &[Plane; 16], table: &[Complex64; REACH], len: usize) {
    use std::arch::x86_64::*;

    let (cos, sin) = (EIGHTH_ROOTS.map(|z| z.re), EIGHTH_ROOTS.map(|z| z.im));
    // SAFETY: the codes are 512 aligned u16, in order on this little-endian machine. Each pointer
    // stays within its array: `at + 8` is at most 512, and the top 12 bits of a code are the byte
    // offset of one of the table's 4096 entries.
    unsafe {
        let (cos, sin, zero) =
            (_mm512_loadu_pd(cos.as_ptr()), _mm512_loadu_pd(sin.as_ptr()), _mm512_setzero_pd());
        let codes = codes.as_ptr().cast::<u16>();
        for at in (0..len.min(LANES)).step_by(8) {
            let entry = |lane: usize| {
                let offset = usize::from(*codes.add(at + lane) & !15);
                _mm_loadu_pd(table.as_ptr().byte_add(offset).cast())
            };
            let every_other = |first: usize| {
                let z = _mm512_broadcast_f64x2(entry(first));
                let z = _mm512_mask_broadcast_f64x2(z, 0x0c, entry(first + 2));
                let z = _mm512_mask_broadcast_f64x2(z, 0x30, entry(first + 4));
                _mm512_mask_broadcast_f64x2(z, 0xc0, entry(first + 6))
            };
            let (even, odd) = (every_other(0), every_other(1));
            let (x, y) = (_mm512_unpacklo_pd(even, odd), _mm512_unpackhi_pd(even, odd));
            let rotor = _mm512_cvtepu16_epi64(_mm_load_si128(codes.add(at).cast()));
            let (c, s) = (
                _mm512_permutex2var_pd(cos, rotor, zero),
                _mm512_permutex2var_pd(sin, rotor, zero),
            );
            let (re, im) = (sum.re.as_mut_ptr().add(at), sum.im.as_mut_ptr().add(at));
            _mm512_store_pd(re, _mm512_fnmadd_pd(y, s, _mm512_fmadd_pd(x, c, _mm512_load_pd(re))));
            _mm512_store_pd(im, _mm512_fmadd_pd(y, c, _mm512_fmadd_pd(x, s, _mm512_load_pd(im))));
        }
    }
}
