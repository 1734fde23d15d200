//! What detectors are compared with: their values in the noiseless circuit.
//!
//! With rotations an output may be random even there, so noiseless shots vote on each. They all
//! have their coins at 0, so in a Clifford circuit the result is a shot, as Stim's reference is.

use super::Method;
use super::candidates::choose_model;
use super::model::{Model, Selection};
use crate::bits::{BitVec, Bits};
use crate::error::Error;
use crate::evaluate::Engine;
use crate::lower::Program;
use crate::plan::approve;
use crate::sample::generator::Generator;

/// An output counts as 1 if it is 1 more often than this. The vote cannot settle a probability that
/// is very close, so this is far from those that a few T gates give: 1/2, 3/4 and cos²(π/8).
const THRESHOLD: f64 = 0.8;
/// Voting goes on until every count is this many standard deviations from the threshold.
const CONFIDENCE: f64 = 5.0;
/// The first voters are enough if every output is certain.
const FIRST_VOTERS: usize = 128;
const MAX_VOTERS: usize = 1 << 13;

/// The [`reference()`] of a program that has no model yet.
pub fn noiseless_values(
    program: &Program,
    engine: Engine,
) -> Result<(BitVec, Option<usize>), Error> {
    let noiseless = Program { faults: Vec::new(), ..program.clone() };
    let selection = Selection { is_relative: true, ..Selection::default() };
    let mut model =
        choose_model(&noiseless, &selection, Method::Auto.ways(), f64::INFINITY, engine.context)?;
    reference(model.plan_mut()?, engine)
}

/// The outputs that count as 1, and the first that is seen to be random.
pub fn reference(model: &mut Model, engine: Engine) -> Result<(BitVec, Option<usize>), Error> {
    if model.parts.is_empty() {
        return Ok((model.clifford.origin.clone(), model.clifford.first_tossed));
    }
    let (mut ones, mut voters) = (vec![0.0; model.clifford.num_outputs], 0);
    loop {
        let more = voters.max(FIRST_VOTERS).min(model.clifford.round());
        model.expect(more);
        approve(|| "Finding the noiseless value of each detector".into(), model, engine.context)?;
        let numbers = voters as u64..(voters + more) as u64;
        for chunk in model.draw(Generator::new(0), numbers, false, 0.0, engine)?.0 {
            for shot in chunk.rows().iter() {
                BitVec::from_words(shot).ones().for_each(|output| ones[output] += 1.0);
            }
        }
        voters += more;
        let needed = THRESHOLD * voters as f64;
        let doubt = CONFIDENCE * (needed * (1.0 - THRESHOLD)).sqrt();
        if voters >= MAX_VOTERS || ones.iter().all(|count| (count - needed).abs() > doubt) {
            let disputed = ones.iter().position(|&count| count > 0.0 && count < voters as f64);
            let random = disputed.into_iter().chain(model.clifford.first_tossed).min();
            return Ok((Bits::of((0..ones.len()).filter(|&output| ones[output] > needed)), random));
        }
    }
}
