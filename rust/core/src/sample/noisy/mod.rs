//! Drawing shots of a noisy or dynamic circuit.
//!
//! A [`Program`] goes in, and passes through three phases.
//!
//! 1. *Taking it apart.* Its Clifford gates are removed ([`Heisenberg`]), which leaves each error as a
//!    sparse set of flips: of outputs, and of the [`signs`] of rotations. Most outputs turn out to
//!    be parities of errors and fair coins. The others belong to small components.
//! 2. *Planning.* Each component gets a [`walk`], which [`staging`] cuts into stages. A stage's
//!    [`weights`] come from a diagram ([`paths`]) whose parameters are the signs and the outcomes so
//!    far.
//! 3. *Drawing.* The [`model`] gives each shot its [`noise`] and its coins, and then takes each
//!    [`stage`].

mod alias;
mod flips;
mod model;
mod noise;
mod paths;
mod reference;
mod signs;
mod stage;
mod staging;
mod walk;
mod weights;

use std::ops::Range;

use rayon::prelude::*;

pub use staging::FEW_SHOTS;

use super::generator::Generator;
use super::records::Records;
use super::{Compiled, Method, Outputs, Shots};
use crate::bits::{BitVec, Bits, Rows};
use crate::error::Error;
use crate::evaluate::Engine;
use crate::lower::{Deferred, Heisenberg, Meter, Program};
use crate::plan::{Cost, Outline, Planned};
use model::Model;
use reference::reference;

pub struct Noisy {
    model: Model,
    records: Records,
    postselected: BitVec,
    /// Whether there are detectors, and none is post-selected.
    could_postselect: bool,
}

impl Noisy {
    pub fn new(
        circuit: Deferred,
        input: Rows,
        outputs: Outputs,
        method: Method,
        engine: Engine,
    ) -> Result<Self, Error> {
        if method == Method::Metropolis {
            return Err(Error::invalid(
                "metropolis needs a circuit with no noise, reset or measurement before its end; \
                 use auto, gates or marginals",
            ));
        }
        let postselected = outputs.postselected(&circuit)?;
        let could_postselect = matches!(outputs, Outputs::Detectors { postselect: [], .. })
            && !circuit.detectors.is_empty();
        let (parities, records) = outputs.of_deferred(&circuit);
        let program = Program::of_deferred(circuit, input, parities);
        let mut meter = Meter::new(program.ops.len() + program.faults.len(), engine.context);
        let operators = Heisenberg::new(&program, &mut meter)?;
        let mut model = Model::new(operators, method, &mut meter, engine.context)?;
        if matches!(outputs, Outputs::Detectors { raw: false, .. }) && !model.is_hopeless() {
            let reference = reference(&mut model, engine)?;
            model.origin.xor(&reference);
        }
        model.allow_for(&postselected);
        Ok(Self { model, records, postselected, could_postselect })
    }

    /// Whether planning was given up, because even a few shots would take days.
    pub fn is_hopeless(&self) -> bool {
        self.model.is_hopeless()
    }
}

impl Planned for Noisy {
    fn cost(&self) -> Cost {
        self.model.cost()
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        let mut parts = self.model.outline();
        for part in
            parts.iter_mut().filter(|part| self.could_postselect && !part.choices.is_empty())
        {
            part.advice = Some("post-select, so that most shots with errors are dropped early");
        }
        parts
    }
}

impl Compiled for Noisy {
    fn width(&self) -> usize {
        self.model.num_outputs
    }

    fn round(&self) -> usize {
        self.model.round()
    }

    fn expect(&mut self, shots: usize) {
        self.model.expect(shots);
    }

    fn draw(
        &mut self,
        seed: Generator,
        numbers: Range<u64>,
        shots: &mut Shots,
        share: f64,
        engine: Engine,
    ) -> Result<(), Error> {
        let mut chunks = self.model.draw(seed, numbers, true, &self.postselected, share, engine)?;
        chunks.par_iter_mut().for_each(|chunk| self.records.restore(chunk));
        chunks.iter().for_each(|chunk| shots.rows.extend(chunk.rows()));
        Ok(())
    }
}

#[cfg(test)]
mod tests;
