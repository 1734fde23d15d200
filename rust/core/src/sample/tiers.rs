//! Which model draws which shots.
//!
//! A small job should compile little, and a large one should have the fastest route. Yet a shot must
//! not depend on how many others are asked for. So the first shots of every seed come from a model
//! that is best for so few, and a second model is planned only when a later shot is wanted.

use std::ops::Range;

use super::model::Model;
use crate::context::{Context, Device};
use crate::error::Error;
use crate::plan::{Choice, Cost, Outline, Planned, Request, Settings, Usage};

/// The shots of the first tier. Tests have so few that they use both.
pub const FIRST_SHOTS: usize = if cfg!(test) { 1 << 7 } else { 1 << 10 };
/// The second tier has all the others, and its routes are compared for so many.
const LATER_SHOTS: usize = 1 << 16;

/// The choice of a lowering, and of a model of that program.
pub type ModelChoice = Choice<Choice<Model>>;

/// The request for the first tier's model.
pub fn first(device: Device, context: &Context) -> Request<'_> {
    let settings = Settings { device: device.at_cpu_prices(), ..Settings::default() };
    let usage = Usage::Shots { priced: FIRST_SHOTS, least: FIRST_SHOTS };
    Request { usage, ..Request::with(settings, context) }
}

pub struct Tiers {
    first: ModelChoice,
    /// What the first model would take for the later shots. It is found before any is drawn, since
    /// drawing changes a model's prices.
    continuing: f64,
    later: Later,
    /// What the first model was planned with. A later call may have other options.
    device: Device,
    force: bool,
}

enum Later {
    Unplanned,
    /// No model is better than the first, now that it has been set up.
    Same,
    Other(Box<ModelChoice>),
}

fn model(choice: &mut ModelChoice) -> Result<&mut Model, Error> {
    choice.plan_mut()?.plan_mut()
}

impl Tiers {
    /// For a first model that was planned by this request.
    pub fn new(mut first: ModelChoice, request: Request) -> Result<Self, Error> {
        let model = model(&mut first)?;
        let (continuing, device) = (model.nanos_of_more(LATER_SHOTS), request.device());
        let later = if model.is_hopeless() { Later::Same } else { Later::Unplanned };
        Ok(Self { first, continuing, later, device, force: request.force })
    }

    pub fn first(&mut self) -> &mut Model {
        model(&mut self.first).expect("it was there when the tiers were made")
    }

    /// Makes sure that the shots before `end` have a model. `plan` is asked for a later one, which is
    /// then given to `adopt` unless the first is as good.
    pub fn plan_for(
        &mut self,
        end: u64,
        context: &Context,
        plan: impl FnOnce(Request) -> Result<ModelChoice, Error>,
        adopt: impl FnOnce(&mut Model),
    ) -> Result<(), Error> {
        if end <= FIRST_SHOTS as u64 || !matches!(self.later, Later::Unplanned) {
            return Ok(());
        }
        let usage = Usage::Shots { priced: LATER_SHOTS, least: FIRST_SHOTS };
        let request = Request { usage, force: self.force, ..first(self.device, context) };
        let mut choice = match plan(request.below(self.continuing)) {
            Err(Error::TooExpensive(_)) => None,
            choice => Some(choice?),
        };
        choice.take_if(|it| it.cost().nanos >= self.continuing || !it.cost().fits());
        choice.take_if(|it| model(it).map_or(true, |model| model.is_hopeless()));
        choice.iter_mut().flat_map(model).next().map(adopt);
        self.later = choice.map_or(Later::Same, |choice| Later::Other(choice.into()));
        Ok(())
    }

    /// The models of some shots, each with its share of them.
    pub fn split(&mut self, numbers: Range<u64>) -> impl Iterator<Item = (&mut Model, Range<u64>)> {
        let (later, border) = match &mut self.later {
            Later::Other(later) => (Some(&mut **later), FIRST_SHOTS as u64),
            _ => (None, u64::MAX),
        };
        let border = border.min(numbers.end).max(numbers.start);
        let parts = [(Some(&mut self.first), numbers.start..border), (later, border..numbers.end)];
        let parts = parts.into_iter().filter(|part| !part.1.is_empty());
        parts.filter_map(|(choice, numbers)| Some((model(choice?).ok()?, numbers)))
    }

    /// Prices the models for these shots.
    pub fn expect(&mut self, numbers: Range<u64>) -> PricedTiers<'_> {
        let mut survivors = 0;
        if numbers.is_empty() {
            self.first().expect(0);
        }
        for (model, numbers) in self.split(numbers.clone()) {
            let shots = (numbers.end - numbers.start) as usize;
            model.expect(shots);
            survivors += model.survivors(shots).min(shots);
        }
        match &self.later {
            Later::Other(later) if numbers.end > FIRST_SHOTS as u64 => {
                let is_both = numbers.start < FIRST_SHOTS as u64;
                PricedTiers { main: later, first: is_both.then(|| self.first.cost()), survivors }
            }
            _ => PricedTiers { main: &self.first, first: None, survivors },
        }
    }
}

/// The models of some shots, priced for those.
pub struct PricedTiers<'a> {
    /// That of the last shot, and the cost of the first tier if that has another.
    main: &'a ModelChoice,
    first: Option<Cost>,
    /// About the most shots that pass the post-selection.
    pub survivors: usize,
}

impl Planned for PricedTiers<'_> {
    fn cost(&self) -> Cost {
        self.first.unwrap_or_default() + self.main.cost()
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        let subject = || format!("the first {FIRST_SHOTS} shots, by a method that compiles sooner");
        let first = self.first.map(|cost| Outline::new(subject(), cost, Vec::new()));
        self.main.outline().into_iter().chain(first).collect()
    }
}
