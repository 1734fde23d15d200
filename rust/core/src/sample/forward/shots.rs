//! What is done for each single shot of a group: finding the group, and leaving it.

use rustc_hash::FxHashMap;

use super::schedule::{Row, Schedule};
use crate::dense::NEVER;
use crate::sample::generator::Generator;

/// An outcome with a lower probability than this is rare enough for a branch to be predicted.
const RARE: f64 = 1.0 / 16.0;

#[derive(Clone, Copy)]
pub struct Shot {
    pub generator: Generator,
    /// Its place among the call's shots.
    pub at: usize,
}

/// Has some shots [enter](Schedule::enter) a schedule. Gives them in order of their rows, and each
/// different row with its number of shots. The first is the empty row, which most shots have.
#[inline(always)]
pub fn sorted(
    schedule: &Schedule,
    shots: &mut [u64],
    generators: &[Generator],
    first_coin: u64,
) -> (Vec<Shot>, Vec<(Row, usize)>) {
    let (stride, mut row) =
        (shots.len() / generators.len(), Row::from_elem(0, schedule.origin.len()));
    let (mut rows, mut known) = (vec![(row.clone(), 0)], FxHashMap::from_iter([(row.clone(), 0)]));
    let (mut order, mut others) = (Vec::with_capacity(generators.len()), Vec::new());
    for (at, &generator) in generators.iter().enumerate() {
        let (shot, mut owner) = (&mut shots[at * stride..][..stride], 0);
        if !schedule.is_plain(shot) {
            row.fill(0);
            schedule.enter(shot, generator, first_coin, &mut row);
            owner = known.get(&row[..]).copied().unwrap_or(rows.len());
            if owner == rows.len() {
                known.insert(Row::from_slice(&row), owner);
                rows.push((Row::from_slice(&row), 0));
            }
        }
        if owner == 0 {
            order.push(Shot { generator, at });
        } else {
            others.push((owner, at));
            rows[owner].1 += 1;
        }
    }
    rows[0].1 = order.len();
    let starts = rows.iter().scan(0, |start, row| Some(std::mem::replace(start, *start + row.1)));
    let mut places = Vec::from_iter(starts);
    order.resize(generators.len(), Shot { generator: Generator::FIXED, at: 0 });
    for (owner, at) in others {
        order[places[owner]] = Shot { generator: generators[at], at };
        places[owner] += 1;
    }
    (order, rows)
}

/// Draws each shot's outcome, moves those with −1 to the front, and says how many they are.
#[inline(always)]
pub fn split(shots: &mut [Shot], chance: f64, place: u64) -> usize {
    if !(NEVER..1.0).contains(&chance) {
        return if chance < NEVER { 0 } else { shots.len() };
    }
    let (mut count, limit) = (0, Generator::limit(chance));
    if chance < RARE {
        for at in 0..shots.len() {
            if shots[at].generator.word(place) <= limit {
                shots.swap(at, count);
                count += 1;
            }
        }
    } else {
        for at in 0..shots.len() {
            let is_hit = shots[at].generator.word(place) <= limit;
            shots.swap(at, count);
            count += usize::from(is_hit);
        }
    }
    count
}
