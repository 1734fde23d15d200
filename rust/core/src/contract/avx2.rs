//! A step of a single contraction, two entries to a register.

use std::arch::x86_64::*;

use num::complex::Complex64;

use super::Step;
use super::entries::Entry;

/// Fills `new` with the entries from `start` on, with b multiplied by `sign`. There must be one
/// lane, and the step's rank must be at least 3.
#[target_feature(enable = "avx2,fma,popcnt")]
pub fn fill<const L: usize>(
    step: &Step,
    sign: f64,
    old: &[Entry<L>],
    start: usize,
    new: &mut [Entry<L>],
) {
    assert!(L == 1 && old.len().is_power_of_two());
    let rotor = step.phase.exp();
    let (a_weight, b_weight) =
        if step.is_gadget { (1.0 + rotor, 1.0 - rotor) } else { (Complex64::ONE, rotor) };
    let is_odd = |index: usize| (index as u32 & step.sign).count_ones() as usize % 2;
    let source = |index: usize| step.source(index as u32) as usize % old.len();

    // w·z = re(w)·z + im(w)·iz, and iz is z with its parts swapped and the first negated.
    let weights = |v: Complex64, w: Complex64| {
        (_mm256_setr_pd(v.re, v.re, w.re, w.re), _mm256_setr_pd(-v.im, v.im, -w.im, w.im))
    };
    let add_product = |sum, (straight, crossed), z| {
        _mm256_fmadd_pd(crossed, _mm256_permute_pd::<5>(z), _mm256_fmadd_pd(straight, z, sum))
    };
    let a_weights = weights(a_weight, a_weight);
    let b_weights = [sign, -sign].map(|sign| {
        let signed = |index| b_weight * [sign, -sign][is_odd(index)];
        [0, 2, 4, 6].map(|index| weights(signed(index), signed(index + 1)))
    });
    let (sources, next) = ([0, 2, 4, 6].map(source), source(1));
    let shift = step.shift as usize % old.len();

    // SAFETY: each position is an XOR of positions in `old`, whose length is a power of two. With
    // one lane an entry is two doubles.
    let fetch = |at: usize| unsafe {
        _mm256_loadu2_m128d(old.as_ptr().add(at ^ next).cast(), old.as_ptr().add(at).cast())
    };
    for (index, eight) in (start..).step_by(8).zip(new.as_chunks_mut::<8>().0) {
        let (first, b_weights) = (source(index), &b_weights[is_odd(index)]);
        for (pair, two) in eight.as_chunks_mut::<2>().0.iter_mut().enumerate() {
            let at = first ^ sources[pair];
            let (a, b) = (fetch(at), fetch(at ^ shift));
            let a = if step.is_gadget { add_product(_mm256_setzero_pd(), a_weights, a) } else { a };
            // SAFETY: two entries are four doubles.
            unsafe {
                _mm256_storeu_pd(two.as_mut_ptr().cast(), add_product(a, b_weights[pair], b))
            };
        }
    }
}
