//! What detectors are compared with: their values in the noiseless circuit.
//!
//! With rotations an output may be random even there, so noiseless shots vote on each. They all
//! have their coins at 0, so in a Clifford circuit the result is a shot, as Stim's reference is.

use super::candidates::choose_model;
use super::generator::Generator;
use super::model::{Model, Selection};
use super::{Method, tiers};
use crate::bits::{BitVec, Bits};
use crate::error::Error;
use crate::evaluate::Engine;
use crate::lower::Program;
use crate::plan::approve;

/// An output counts as 1 if it is 1 more often than this. The vote cannot settle a probability that
/// is very close, so this is far from those that a few T gates give: 1/2, 3/4 and cos²(π/8).
const THRESHOLD: f64 = 0.8;
/// Voting goes on until every count is this many standard deviations from the threshold.
const CONFIDENCE: f64 = 5.0;
/// The first voters are enough if every output is certain.
const FIRST_VOTERS: usize = 128;
const MAX_VOTERS: usize = 1 << 13;

/// The noiseless values of a program's outputs.
pub struct Reference {
    /// The outputs that count as 1.
    pub ones: BitVec,
    pub unclear: Option<Unclear>,
}

/// An output whose noiseless value is open to doubt.
#[derive(Clone, Copy)]
pub enum Unclear {
    Random(usize),
    /// It is certain, but the opposite once coherent errors are [told from gates](Program::twirl).
    Rotated(usize),
}

impl Unclear {
    pub fn output(self) -> usize {
        let (Self::Random(output) | Self::Rotated(output)) = self;
        output
    }

    /// What to call an output, where the observables follow so many detectors.
    pub fn name(output: usize, detectors: usize) -> String {
        match output.checked_sub(detectors) {
            Some(observable) => format!("observable {observable}"),
            None => format!("detector {output}"),
        }
    }

    /// What to tell the user, who knows it as this `output`.
    pub fn warning(self, output: usize, detectors: usize) -> String {
        let cause = match self {
            Self::Random(_) => {
                "is random even without noise, so the value that it is compared with is arbitrary"
            }
            Self::Rotated(_) => {
                "is flipped for certain by rotations that an error model counts as errors, but here \
                 they count as gates, and so that flip is not reported"
            }
        };
        let name = Self::name(output, detectors);
        format!("{name} {cause}; for plain parities pass raw=True, or --raw on the command line")
    }
}

impl Reference {
    /// That of a program which has no model yet.
    pub fn of(program: &Program, engine: Engine) -> Result<Self, Error> {
        Self::by_vote(program, engine)?.checked(program, engine)
    }

    /// That of a program with this model.
    pub(super) fn of_model(
        model: &mut Model,
        program: &Program,
        engine: Engine,
    ) -> Result<Self, Error> {
        vote(model, engine)?.checked(program, engine)
    }

    fn by_vote(program: &Program, engine: Engine) -> Result<Self, Error> {
        let selection = Selection { is_relative: true, ..Selection::default() };
        let request = tiers::first(engine.backend.device(), engine.context);
        let mut model =
            choose_model(&program.without_noise(), &selection, Method::Auto.approaches(), request)?;
        vote(model.plan_mut()?, engine)
    }

    fn new(ones: BitVec, random: Option<usize>) -> Self {
        Self { ones, unclear: random.map(Unclear::Random) }
    }

    /// Compares values that seem certain with those of the program without its coherent errors.
    fn checked(self, program: &Program, engine: Engine) -> Result<Self, Error> {
        if self.unclear.is_some() || program.is_clifford_t() {
            return Ok(self);
        }
        let mut meant = program.without_noise();
        let differing =
            match meant.twirl(engine.context).and_then(|()| Self::by_vote(&meant, engine)) {
                Ok(Self { ones, unclear: None }) => ones.plus(&self.ones).first(),
                // Such a program has no error model to disagree with.
                Ok(_) | Err(Error::TooExpensive(_)) => None,
                Err(error) => return Err(error),
            };
        Ok(Self { unclear: differing.map(Unclear::Rotated), ..self })
    }
}

fn vote(model: &mut Model, engine: Engine) -> Result<Reference, Error> {
    if model.parts.is_empty() {
        return Ok(Reference::new(model.clifford.origin.clone(), model.clifford.first_random));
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
            let random = disputed.into_iter().chain(model.clifford.first_random).min();
            return Ok(Reference::new(
                Bits::of((0..ones.len()).filter(|&output| ones[output] > needed)),
                random,
            ));
        }
    }
}
