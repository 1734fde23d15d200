//! What the unit tests share: seeds, random diagrams and brute force.

use num::complex::Complex64;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

/// One generator for each case of a property test.
pub fn seeded(cases: u64) -> impl Iterator<Item = ChaCha8Rng> {
    (0..cases).map(ChaCha8Rng::seed_from_u64)
}

#[track_caller]
pub fn assert_close(found: Complex64, expected: Complex64) {
    assert!((found - expected).norm() <= 1e-10 * expected.norm().max(1.0), "{found} != {expected}");
}
