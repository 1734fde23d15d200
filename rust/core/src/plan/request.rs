//! What is wanted of a plan, and the one rule by which planning goes on.

use super::Cost;
use crate::context::{Context, Device, Monitor};

/// What a caller chooses for a task, beside its [`Context`].
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The relative error that each value must be within, if any.
    pub rtol: Option<f64>,
    /// What the plan will run on.
    pub device: Device,
}

/// All that a candidate is told beside its question.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub context: &'a Context,
    pub settings: Settings,
    pub usage: Usage,
    /// Whether to plan even what would be refused.
    pub force: bool,
    /// Planning is given up once no candidate can take less than this, in nanoseconds.
    pub ceiling: f64,
}

/// How much a plan will be used, which says how much planning it deserves.
#[derive(Clone, Copy, Debug)]
pub enum Usage {
    Once,
    /// Its cost is that of one run, and it runs an unknown number of times, as under an optimiser.
    Repeatedly,
    /// Its cost is that of `priced` shots, but the job may end after as few as `least`.
    Shots {
        priced: usize,
        least: usize,
    },
}

/// The runs that a plan which is used repeatedly is assumed to get: many while its planning takes up
/// to a second, and few beyond that, since whoever has a dear plan runs it less often.
const RUNS: [f64; 2] = [1000.0, 30.0];
const SECOND: f64 = 1e9;
/// Nobody notices this much planning, however early the shots end.
const UNNOTICED: f64 = 1e7;

/// What is known of a candidate that is not complete. Its times are in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub struct Prospect {
    /// The least that running it can take. For a search, that is a forecast from its pace.
    pub least: Cost,
    /// What its next piece of planning takes.
    pub planning: f64,
    /// The share of the best time known that this is expected to save, if it is less than all.
    pub saving: f64,
    /// What it would take to run as it stands, if it could.
    pub most: f64,
}

impl Prospect {
    /// That of a candidate which is always worth starting.
    pub const FREE: Self = Self::planning(0.0);

    /// That of one which could be as cheap as any.
    pub const fn planning(nanos: f64) -> Self {
        Self { least: Cost::of_nanos(0.0), planning: nanos, saving: 1.0, most: f64::INFINITY }
    }

    /// That of one which is known not to work.
    pub fn impossible() -> Self {
        Self::FREE.at_least(Cost::of_nanos(f64::INFINITY))
    }

    pub fn at_least(self, least: Cost) -> Self {
        Self { least, ..self }
    }

    pub fn saving(self, saving: f64) -> Self {
        Self { saving, ..self }
    }

    /// The same as a part of a plan whose other parts take so much.
    pub fn after(self, others: Cost) -> Self {
        Self { least: others + self.least, most: others.nanos + self.most, ..self }
    }
}

impl<'a> Request<'a> {
    /// For one run on the CPU.
    pub fn new(context: &'a Context) -> Self {
        Self::with(Settings::default(), context)
    }

    pub fn with(settings: Settings, context: &'a Context) -> Self {
        Self { context, settings, usage: Usage::Once, force: context.force, ceiling: f64::INFINITY }
    }

    /// The same where a plan is known already that takes so many nanoseconds.
    pub fn below(self, nanos: f64) -> Self {
        Self { ceiling: self.ceiling.min(nanos), ..self }
    }

    pub fn monitor(self) -> &'a Monitor {
        &self.context.monitor
    }

    pub fn device(self) -> Device {
        self.settings.device
    }

    /// The same for a diagram that is evaluated once, as a part of whatever this is for.
    pub fn once(self) -> Self {
        Self { usage: Usage::Once, ceiling: f64::INFINITY, ..self }
    }

    /// The shots that plans are priced for.
    pub fn shots(self) -> usize {
        if let Usage::Shots { priced, .. } = self.usage { priced } else { 1 }
    }

    /// The time that the best plan so far must pass, for a candidate to be planned any further.
    ///
    /// A piece of planning is done if it is expected to save more than it takes. It saves no more
    /// than the way down to the candidate's least time, nor than its share of the best time.
    pub fn break_even(self, prospect: Prospect) -> f64 {
        let planning = self.amortised(prospect.planning);
        (prospect.least.nanos + planning).max(planning / prospect.saving).min(prospect.most)
    }

    /// What a time for planning comes to, beside the cost of a plan.
    pub(super) fn amortised(self, nanos: f64) -> f64 {
        match self.usage {
            Usage::Once => nanos,
            Usage::Repeatedly => (nanos / RUNS[0]).max((nanos - SECOND) / RUNS[1]),
            Usage::Shots { priced, least } => {
                nanos.max((nanos - UNNOTICED) * priced as f64 / least as f64)
            }
        }
    }
}
