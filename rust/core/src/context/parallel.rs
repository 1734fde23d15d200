//! Work on the current rayon pool, behind `dyn`. rayon's own iterators are compiled anew for each
//! closure, which in generic code comes to a large part of the build.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;

fn for_each(len: usize, work: &(dyn Fn(usize) + Sync)) {
    match len {
        1 => work(0),
        _ => (0..len).into_par_iter().with_max_len(1).for_each(work),
    }
}

/// The result for each item, in order. Each should be worth a microsecond or more. None is started
/// after one has failed.
pub fn map<I: Send, T: Send, E: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    const SOUND: &str = "a panic ends the whole call";
    let slots = Vec::from_iter(items.into_iter().map(|item| Mutex::new((Some(item), None))));
    let has_failed = AtomicBool::new(false);
    for_each(slots.len(), &|at| {
        let (item, result) = &mut *slots[at].lock().expect(SOUND);
        *result = item.take().filter(|_| !has_failed.load(Relaxed)).map(&work);
        if let Some(Err(_)) = result {
            has_failed.store(true, Relaxed);
        }
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().expect(SOUND).1).collect()
}

/// The same for work with no result.
pub fn try_for_each<I: Send, E: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> Result<(), E> + Sync,
) -> Result<(), E> {
    map(items, work).map(drop)
}

/// [`rayon::join`].
pub fn join<A: Send, B: Send>(
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    fn both(a: &mut (dyn FnMut() + Send), b: &mut (dyn FnMut() + Send)) {
        rayon::join(a, b);
    }
    let (mut work, mut results) = ((Some(a), Some(b)), (None, None));
    both(&mut || results.0 = work.0.take().map(|a| a()), &mut || {
        results.1 = work.1.take().map(|b| b())
    });
    results.0.zip(results.1).expect("both have run")
}
