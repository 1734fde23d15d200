//! A step of a single contraction, four entries at a time.

use std::arch::x86_64::*;
use std::array::from_fn;

use num::complex::Complex64;

use super::Step;
use super::entries::Entry;

/// Fills `new` with the entries from `start` on, with b multiplied by `sign`. There must be one
/// lane, and the step's rank must be at least 3.
///
/// Four neighbouring entries read within one aligned window of the old table, which is four wide,
/// or eight if the step drops one of the two lowest bits. So a load and a fixed permutation fetch
/// them.
#[target_feature(enable = "avx512f,fma,popcnt")]
pub fn fill<const L: usize>(
    step: &Step,
    sign: f64,
    old: &[Entry<L>],
    start: usize,
    new: &mut [Entry<L>],
) {
    assert_eq!(L, 1);
    let rotor = step.phase.exp();
    let (a_weight, b_weight) =
        if step.is_gadget { (1.0 + rotor, 1.0 - rotor) } else { (Complex64::ONE, rotor) };
    let window = if matches!(step.dropped, 1 | 2) { 8 } else { 4 };
    let (near, far) = (step.shift as usize % window, step.shift as usize / window * window);
    let is_odd = |index: usize| (index as u32 & step.sign).count_ones() as usize % 2;

    // SAFETY: each access is to a whole array of eight, or to four entries of a checked slice,
    // which with one lane are eight doubles.
    unsafe {
        let doubles = |values: [f64; 8]| _mm512_loadu_pd(values.as_ptr());
        let order = |shift: usize| {
            let from = |at: usize| 2 * (step.source(at as u32 / 2) as usize ^ shift) + at % 2;
            _mm512_loadu_si512(from_fn::<_, 8, _>(from).as_ptr().cast())
        };
        let fetch = |first: usize, order: __m512i| {
            let entries = old[first..first + window].as_ptr();
            let (low, high) = (entries.cast(), entries.add(window - 4).cast());
            _mm512_permutex2var_pd(_mm512_loadu_pd(low), order, _mm512_loadu_pd(high))
        };
        // w·z = re(w)·z + im(w)·iz, and iz is z with its parts swapped and the first negated.
        let weights = |w: [Complex64; 4]| {
            let crossed = from_fn(|at| if at % 2 == 0 { -w[at / 2].im } else { w[at / 2].im });
            (doubles(from_fn(|at| w[at / 2].re)), doubles(crossed))
        };
        let add_product = |sum, (straight, crossed), z| {
            _mm512_fmadd_pd(
                crossed,
                _mm512_permute_pd::<0x55>(z),
                _mm512_fmadd_pd(straight, z, sum),
            )
        };
        let (a_order, b_order, a_weights) = (order(0), order(near), weights([a_weight; 4]));
        let b_weights =
            [sign, -sign].map(|sign| weights(from_fn(|at| b_weight * [sign, -sign][is_odd(at)])));
        for (index, four) in (start..).step_by(4).zip(new.as_chunks_mut::<4>().0) {
            let source = step.source(index as u32) as usize;
            let sum = add_product(_mm512_setzero_pd(), a_weights, fetch(source, a_order));
            let sum = add_product(sum, b_weights[is_odd(index)], fetch(source ^ far, b_order));
            _mm512_storeu_pd(four.as_mut_ptr().cast(), sum);
        }
    }
}
