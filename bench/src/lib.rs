//! What the benchmarks share: seeded circuits, quizx at its best, and a stopwatch.

pub mod baseline;
pub mod families;

use std::time::Instant;

/// The result of `work` and its least time in seconds, over as many runs as fit in `budget`
/// seconds. Other processes can only add to a time, so the least is the fairest.
pub fn best_of<T>(budget: f64, mut work: impl FnMut() -> T) -> (T, f64) {
    let (start, mut least) = (Instant::now(), f64::INFINITY);
    loop {
        let run = Instant::now();
        let result = std::hint::black_box(work());
        least = least.min(run.elapsed().as_secs_f64());
        if start.elapsed().as_secs_f64() >= budget {
            return (result, least);
        }
    }
}
