//! What is done for each single shot of a cohort: finding the cohort, and parting from it.

use rustc_hash::FxHashMap;

use super::course::{Course, Row};
use super::table::NEVER;
use crate::sample::generator::Generator;

/// An outcome with a lower probability than this is rare enough for a branch to be predicted.
const RARE: f64 = 1.0 / 16.0;

#[derive(Clone, Copy)]
pub struct Traveller {
    pub generator: Generator,
    /// Its place among the call's shots.
    pub at: usize,
}

/// Has some shots [enter](Course::enter) a course. Gives them in order of their rows, and each
/// different row with its number of shots. The first is the empty row, which most shots have.
#[inline(always)]
pub fn sorted(
    course: &Course,
    shots: &mut [u64],
    generators: &[Generator],
    first_coin: u64,
) -> (Vec<Traveller>, Vec<(Row, usize)>) {
    let (stride, mut row) =
        (shots.len() / generators.len(), Row::from_elem(0, course.origin.len()));
    let (mut rows, mut known) = (vec![(row.clone(), 0)], FxHashMap::from_iter([(row.clone(), 0)]));
    let (mut travellers, mut others) = (Vec::with_capacity(generators.len()), Vec::new());
    for (at, &generator) in generators.iter().enumerate() {
        let (shot, mut owner) = (&mut shots[at * stride..][..stride], 0);
        if !course.is_plain(shot) {
            row.fill(0);
            course.enter(shot, generator, first_coin, &mut row);
            owner = known.get(&row[..]).copied().unwrap_or(rows.len());
            if owner == rows.len() {
                known.insert(Row::from_slice(&row), owner);
                rows.push((Row::from_slice(&row), 0));
            }
        }
        if owner == 0 {
            travellers.push(Traveller { generator, at });
        } else {
            others.push((owner, at));
            rows[owner].1 += 1;
        }
    }
    rows[0].1 = travellers.len();
    let starts = rows.iter().scan(0, |start, row| Some(std::mem::replace(start, *start + row.1)));
    let mut places = Vec::from_iter(starts);
    travellers.resize(generators.len(), Traveller { generator: Generator::FIXED, at: 0 });
    for (owner, at) in others {
        travellers[places[owner]] = Traveller { generator: generators[at], at };
        places[owner] += 1;
    }
    (travellers, rows)
}

/// Draws each shot's outcome, moves those with −1 to the front, and says how many they are.
#[inline(always)]
pub fn part(shots: &mut [Traveller], chance: f64, place: u64) -> usize {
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
