//! What people ask of a circuit.
//!
//! Each task states its question and lists the ways to answer it. The planner picks one, and the
//! result is a [`Plan`], or for shots a [`Sampler`]. Either can be explained before it is run on an
//! [`Engine`]. The functions here plan and run in one call.

mod amplitudes;
mod error_model;
mod error_rate;
mod estimator;
mod expectations;
mod marginal;
mod mixed;
mod probabilities;

pub use crate::paths::tasks::*;
pub use amplitudes::amplitudes;
pub use error_model::error_mechanisms;
pub use error_rate::{Passing, passing_probabilities};
pub use estimator::Estimator;
pub use expectations::expectations;

pub use probabilities::{Marginal, probabilities};

use num::complex::Complex64;

use crate::circuit::Circuit;
use crate::context::{Context, Precision};
use crate::error::Error;
use crate::evaluate::Engine;
use crate::number::Wide;
use crate::plan::{self, Choice, Cost, Outline, Planned};

/// A task whose method is settled, and which gives a `T` for each row of its question.
///
/// It holds all that it needs, and can be run any number of times.
pub struct Plan<T> {
    /// The task, in words.
    task: String,
    work: Box<dyn Runnable<T>>,
    /// The memory for the question and its results.
    bytes: f64,
}

/// Work that gives a `T` for each row.
trait Runnable<T>: Planned + Send {
    /// The call is this `share` of its job.
    fn run(&mut self, share: f64, engine: Engine) -> Result<Vec<T>, Error>;
}

impl<T> Plan<T> {
    /// What running it will take.
    pub fn estimate(&self) -> plan::Estimate {
        self.cost().estimate()
    }

    /// What will be done, why, and what it will take.
    pub fn explain(&self) -> plan::Explanation {
        plan::Explanation::new(self.task.clone(), self)
    }

    /// The results. Unless it is forced, a plan that would take days or too much memory is refused,
    /// with its explanation.
    pub fn run(&mut self, engine: Engine) -> Result<Vec<T>, Error> {
        plan::approve(|| self.task.clone(), self, engine.context)?;
        self.work.run(1.0, engine)
    }
}

impl<T> Planned for Plan<T> {
    fn cost(&self) -> Cost {
        self.work.cost() + Cost::of_kept(self.bytes)
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        self.work.outline().into_iter().chain([Outline::results(self.bytes)]).collect()
    }
}

impl<T, R: Runnable<T>> Runnable<T> for Choice<R> {
    fn run(&mut self, share: f64, engine: Engine) -> Result<Vec<T>, Error> {
        self.plan_mut()?.run(share, engine)
    }
}

impl<T, R: Runnable<T> + ?Sized> Runnable<T> for Box<R> {
    fn run(&mut self, share: f64, engine: Engine) -> Result<Vec<T>, Error> {
        (**self).run(share, engine)
    }
}

/// Checks that a double can meet a relative tolerance, and that the gates are known to any precision.
fn check_rtol(Settings { rtol, device }: Settings, circuit: &Circuit) -> Result<(), Error> {
    if rtol.is_some() && device.precision == Precision::Single {
        return Err(Error::invalid("rtol needs double precision; leave out one of the two"));
    }
    if rtol.is_some() && circuit.has_matrices() {
        return Err(Error::invalid(
            "rtol cannot be met for a gate that is given by its entries; give it as gates with angles",
        ));
    }
    match rtol.filter(|rtol| !(1e-14..1.0).contains(rtol)) {
        Some(bad) => Err(Error::invalid(format!("rtol must be from 1e-14 to below 1, not {bad}"))),
        None => Ok(()),
    }
}

/// A result as a double. Under an `rtol`, it is an error if that loses digits.
fn rounded(value: Wide, rtol: Option<f64>, context: &Context) -> Result<Complex64, Error> {
    if rtol.is_some() && !value.is_in_range() {
        return Err(Error::TooExpensive(format!(
            "a value of about 2^{} is outside the range of a double, so it cannot meet rtol",
            value.parts().1
        )));
    }
    Ok(context.monitor.round(value))
}

/// The work of a question with no rows.
struct Nothing;

impl Planned for Nothing {
    fn cost(&self) -> Cost {
        Cost::default()
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        Vec::new()
    }
}

impl<T> Runnable<T> for Nothing {
    fn run(&mut self, _: f64, _: Engine) -> Result<Vec<T>, Error> {
        Ok(Vec::new())
    }
}
