//! An exact logical error rate, where that is cheaper than one from shots.

use super::mixed::{Mean, MeanDiagram, checking, chosen, subtract_reference};
use crate::bits::Rows;
use crate::circuit::Circuit;
use crate::error::Error;
use crate::evaluate::Engine;
use crate::lower::check_question;
use crate::plan::{Planned, Request, Settings, approve, prices};
use crate::sample::Sampler;

/// What a logical error rate is made of.
#[doc(hidden)]
pub struct Passing {
    /// The probability that no post-selected detector fires, and that no observable does either.
    pub passed: f64,
    pub right: f64,
    /// Why an output's noiseless value is in doubt, if one's is.
    pub warning: Option<String>,
}

/// Contracts the circuit with its errors as weights, or with none unless `is_noisy`. Outputs count
/// from their noiseless values unless they are `raw`.
///
/// It is `None` if the `alternative`, so many shots of a sampler, would be cheaper.
#[doc(hidden)]
pub fn passing_probabilities(
    circuit: &Circuit,
    input: Rows,
    postselect: &[usize],
    [raw, is_noisy]: [bool; 2],
    alternative: Option<(&mut Sampler, usize)>,
    engine: Engine,
) -> Result<Option<Passing>, Error> {
    check_question(circuit.num_qubits(), input, &[])?;
    circuit.check_detectors(postselect)?;
    let settings = Settings { device: engine.backend.device(), ..Settings::default() };
    let mut request = Request::with(settings, engine.context);
    if let Some((sampler, shots)) = alternative {
        sampler.plan_for(shots, engine.context)?;
        // There are two diagrams.
        request.ceiling = (1e9 * sampler.estimate(shots).seconds + prices::STRATA) / 2.0;
    }
    let (program, classical) = circuit.deferred_for(true)?;
    let checks = [chosen(&classical.detectors, postselect), classical.observables.clone()].concat();
    let mut program = checking(program.starting_from(input), &classical, &checks);
    let unclear = if raw { None } else { subtract_reference(&mut program, request)? };
    if !is_noisy {
        program = program.without_noise();
    }
    let plan = |checks: usize| -> Result<Option<MeanDiagram>, Error> {
        let plan = Mean::passing(&program, checks).candidate(&program, request).alone(request);
        let approved = |plan: MeanDiagram| {
            approve(|| "An exact error rate".into(), &plan as &dyn Planned, engine.context)
                .map(|()| plan)
        };
        match plan.and_then(|plan| plan.map(approved).transpose()) {
            Err(Error::TooExpensive(_)) if request.ceiling.is_finite() => Ok(None),
            plan => plan,
        }
    };
    let Some(mut right) = plan(checks.len())? else { return Ok(None) };
    let Some(mut passed) = plan(postselect.len())? else { return Ok(None) };
    let declared = classical.detectors.len();
    let number =
        |at: usize| postselect.get(at).copied().unwrap_or(declared + at - postselect.len());
    Ok(Some(Passing {
        passed: passed.value(0.5, engine)?,
        right: right.value(0.5, engine)?,
        warning: unclear.map(|it| it.warning(number(it.output()), declared)),
    }))
}
