//! The energy from fused gates. They are fused anew for each set of angles, and have no gradient.

use std::sync::Arc;

use super::{Energy, PauliTerm};
use crate::bits::BitVec;
use crate::context::{Context, Precision};
use crate::error::Error;
use crate::lower::{Operation, Program};
use crate::pauli::Pauli;
use crate::phase::Phase;
use crate::plan::{Candidate, Cost, Fused, Outline, Planned, Request, prices};
use crate::synthesis::Op;

struct FusedEnergy {
    program: Arc<Program>,
    coefficients: Vec<f64>,
    strings: Vec<Pauli<BitVec>>,
    precision: Precision,
    /// The fused gates for some angles that are in no way special.
    typical: Fused,
}

pub fn candidate<'a>(
    program: &'a Arc<Program>,
    terms: &'a [PauliTerm],
    request: Request<'a>,
) -> Option<Candidate<'a, Box<dyn Energy>>> {
    let mut prospect = Fused::prospect(program, request)?;
    prospect.least.nanos += prospect.planning;
    Some(Candidate::new(Fused::METHOD, prospect, move || {
        let precision = request.device().precision;
        let typical = bound(program, |number| 1.0 + (number as f64).sqrt());
        let typical = Fused::new(&typical, precision, request.monitor())?;
        let (coefficients, strings) = terms.iter().cloned().unzip();
        let program = Arc::clone(program);
        Ok(Box::new(FusedEnergy { program, coefficients, strings, precision, typical }) as _)
    }))
}

/// Binds each symbolic rotation to `angle(k)`, where k is its index among all rotations.
fn bound(program: &Program, angle: impl Fn(usize) -> f64) -> Program {
    let mut rotations = 0;
    program.with_operations(program.operations.iter().map(|operation| {
        rotations += usize::from(operation.is_rotation());
        let Operation::Symbolic(rotation) = operation else { return operation.clone() };
        Op::Phase(rotation.wire as u32, Phase::from_radians(angle(rotations - 1))).into()
    }))
}

impl Planned for FusedEnergy {
    fn cost(&self) -> Cost {
        let reading = prices::READ * self.typical.num_amplitudes() * self.strings.len() as f64;
        self.typical.cost() + Cost::of_nanos(prices::fusing(&self.program) + reading)
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        self.typical.outline(self.cost())
    }
}

impl Energy for FusedEnergy {
    fn has_gradient(&self) -> bool {
        false
    }

    fn evaluate(
        &self,
        turns: &[[f64; 2]],
        _: Option<&mut [f64]>,
        share: f64,
        context: &Context,
    ) -> Result<f64, Error> {
        let program = bound(&self.program, |at| 2.0 * turns[at][1].atan2(turns[at][0]));
        let state = Fused::new(&program, self.precision, &context.monitor)?.run(share, context)?;
        let values = state.expectations(&self.strings, context)?;
        Ok(values.iter().zip(&self.coefficients).map(|(value, factor)| factor * value.re).sum())
    }
}
