//! The one way to choose among methods.
//!
//! Pricing a method can cost more than running another, so candidates are worked out lazily, best
//! first. Each has a bound that only rises. The one with the lowest bound is refined, and the first
//! to be complete while it is still the lowest has won. An easy job thus prices one candidate.

use super::estimate::{duration, size};
use super::refusal::MAX_SECONDS;
use super::{Cost, Outline, Reduction};
use crate::context::{Context, memory};
use crate::error::Error;

/// Work whose method is settled.
pub trait Planned {
    /// What running it will take.
    fn cost(&self) -> Cost;

    /// Its independent parts, for explaining it.
    fn outline(&self) -> Vec<Outline<'_>>;

    /// Its reduction, if that was made [`searching`](Reduction::searching).
    fn searching(&mut self) -> Option<&mut Reduction> {
        None
    }
}

impl<P: Planned + ?Sized> Planned for Box<P> {
    fn cost(&self) -> Cost {
        (**self).cost()
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        (**self).outline()
    }

    fn searching(&mut self) -> Option<&mut Reduction> {
        (**self).searching()
    }
}

/// What working out one more piece of a candidate has shown.
pub enum Refinement<P> {
    /// It is not complete, and costs at least this.
    AtLeast(Cost),
    /// It is complete, and is to be compared at this cost.
    Complete(P, Cost),
}

/// One way to answer a question.
pub struct Candidate<'a, P> {
    method: &'static str,
    bound: Cost,
    is_started: bool,
    refine: Box<dyn FnMut() -> Result<Refinement<P>, Error> + 'a>,
    plan: Option<P>,
}

impl<'a, P> Candidate<'a, P> {
    /// A method that is worked out a piece at a time. It is not started while another costs less
    /// than the `threshold`, which should be its least possible cost, planning included.
    pub fn gradual(
        method: &'static str,
        threshold: Cost,
        refine: impl FnMut() -> Result<Refinement<P>, Error> + 'a,
    ) -> Self {
        Self { method, bound: threshold, is_started: false, refine: Box::new(refine), plan: None }
    }

    /// The same for one that is worked out all at once.
    pub fn new(
        method: &'static str,
        threshold: Cost,
        plan: impl FnOnce() -> Result<P, Error> + 'a,
    ) -> Self
    where
        P: Planned,
    {
        let mut plan = Some(plan);
        Self::gradual(method, threshold, move || {
            let plan = plan.take().expect("a complete candidate is not refined")()?;
            let cost = plan.cost();
            Ok(Refinement::Complete(plan, cost))
        })
    }

    /// The same candidate, with its plan changed once that is complete.
    pub fn map<Q>(mut self, change: impl Fn(P) -> Q + 'a) -> Candidate<'a, Q>
    where
        P: 'a,
    {
        Candidate::gradual(self.method, self.bound, move || {
            Ok(match (self.refine)()? {
                Refinement::AtLeast(bound) => Refinement::AtLeast(bound),
                Refinement::Complete(plan, cost) => Refinement::Complete(change(plan), cost),
            })
        })
    }

    /// The same for one that may go on to search for a tree. Each round of that waits until no other
    /// method is so cheap as to make it a waste.
    pub fn searching(
        method: &'static str,
        threshold: Cost,
        context: &'a Context,
        plan: impl FnOnce() -> Result<P, Error> + 'a,
    ) -> Self
    where
        P: Planned + 'a,
    {
        let (mut start, mut draft) = (Some(plan), None::<P>);
        Self::gradual(method, threshold, move || {
            if let Some(reduction) = draft.as_mut().and_then(P::searching) {
                reduction.search(context)?;
            }
            let mut plan =
                start.take().map_or_else(|| Ok(draft.take().expect("it has begun")), |it| it())?;
            // No tree helps a job whose results alone do not fit.
            if !context.force
                && plan.searching().is_some_and(|it| it.stake().is_some())
                && !memory::fits(plan.cost().kept)
            {
                plan.searching().into_iter().for_each(Reduction::abandon_search);
            }
            let Some(stake) = plan.searching().and_then(|reduction| reduction.stake()) else {
                let cost = plan.cost();
                return Ok(Refinement::Complete(plan, cost));
            };
            draft = Some(plan);
            Ok(Refinement::AtLeast(Cost::of_nanos(stake)))
        })
    }

    /// The plan, unless it turns out to take longer than `nanos`.
    pub fn within(mut self, nanos: f64) -> Result<Option<P>, Error> {
        while self.plan.is_none() && self.price() <= nanos {
            self.advance()?;
        }
        let is_cheap = self.price() <= nanos;
        Ok(self.plan.filter(|_| is_cheap))
    }

    fn advance(&mut self) -> Result<(), Error> {
        self.is_started = true;
        match (self.refine)()? {
            Refinement::AtLeast(bound) => self.bound = bound,
            Refinement::Complete(plan, cost) => (self.plan, self.bound) = (Some(plan), cost),
        }
        Ok(())
    }

    /// What candidates are compared by. One that does not fit in memory would be refused, as one
    /// that takes a day would, so it counts as a day longer.
    fn price(&self) -> f64 {
        self.bound.nanos + if memory::fits(self.bound.bytes()) { 0.0 } else { 1e9 * MAX_SECONDS }
    }
}

/// The method that won.
pub struct Choice<P> {
    method: &'static str,
    /// The plan, or its bound if it was too hopeless to complete.
    plan: Result<P, Cost>,
    runner_up: Option<RunnerUp>,
}

/// The method that came second.
#[derive(Clone, Copy)]
pub struct RunnerUp {
    pub method: &'static str,
    /// `None` if the winner costs less than pricing this one would.
    pub bound: Option<Cost>,
    pub is_complete: bool,
}

/// The cheapest of one or more candidates. Among equals, the first wins.
pub fn choose<'a, P>(
    candidates: impl IntoIterator<Item = Candidate<'a, P>>,
    context: &Context,
) -> Result<Choice<P>, Error> {
    choose_below(f64::INFINITY, candidates, context)
}

/// The same where the job has a plan already that takes `ceiling` nanoseconds. The choice is given up
/// once it cannot beat that.
pub fn choose_below<'a, P>(
    ceiling: f64,
    candidates: impl IntoIterator<Item = Candidate<'a, P>>,
    context: &Context,
) -> Result<Choice<P>, Error> {
    let mut contest = Contest::new(candidates);
    loop {
        if contest.bound().nanos > ceiling {
            return Ok(contest.end());
        }
        if let Some(choice) = contest.advance(f64::INFINITY, context)? {
            return Ok(choice);
        }
    }
}

/// A choice under way. One that is part of a candidate can wait while that is not the cheapest.
pub struct Contest<'a, P>(Vec<Candidate<'a, P>>);

impl<'a, P> Contest<'a, P> {
    pub fn new(candidates: impl IntoIterator<Item = Candidate<'a, P>>) -> Self {
        let mut contest = Self(candidates.into_iter().collect());
        contest.rank();
        contest
    }

    /// The least that the winner can cost.
    pub fn bound(&self) -> Cost {
        self.0[0].bound
    }

    /// Refines the leader, or gives the choice if that is made. Unless it is forced, planning stops
    /// once every candidate is known to take longer than `hopeless` nanoseconds.
    pub fn advance(
        &mut self,
        hopeless: f64,
        context: &Context,
    ) -> Result<Option<Choice<P>>, Error> {
        context.monitor.check()?;
        let leader = &mut self.0[0];
        if leader.plan.is_some() || leader.bound.nanos > hopeless && !context.force {
            return Ok(Some(self.end()));
        }
        leader.advance()?;
        self.rank();
        Ok(None)
    }

    /// The leader as it stands.
    fn end(&mut self) -> Choice<P> {
        let leader = &mut self.0[0];
        let (method, plan) = (leader.method, leader.plan.take().ok_or(leader.bound));
        let runner_up = self.0.get(1).map(|second| RunnerUp {
            method: second.method,
            bound: second.is_started.then_some(second.bound),
            is_complete: second.plan.is_some(),
        });
        Choice { method, plan, runner_up }
    }

    fn rank(&mut self) {
        self.0.sort_by(|a, b| a.price().total_cmp(&b.price()));
    }
}

impl<P> Choice<P> {
    /// A plan that had no rival.
    pub fn only(plan: P) -> Self {
        Self { method: "", plan: Ok(plan), runner_up: None }
    }

    /// The plan, or the refusal of one that was given up.
    pub fn plan_mut(&mut self) -> Result<&mut P, Error> {
        self.plan.as_mut().map_err(|bound| {
            Error::TooExpensive(format!(
                "planning was given up, since the cheapest method, {}, would take at least {}",
                self.method,
                duration(bound.nanos / 1e9)
            ))
        })
    }

    /// The plan, or the bound at which it was given up.
    pub fn plan(&self) -> Result<&P, Cost> {
        self.plan.as_ref().map_err(|&bound| bound)
    }

    /// Notes the choice on the parts that came of it. A method with no name had no rival.
    pub fn label<'a>(&self, mut parts: Vec<Outline<'a>>) -> Vec<Outline<'a>> {
        for part in parts.iter_mut().filter(|_| !self.method.is_empty()) {
            part.choices.insert(0, (self.method, self.runner_up));
        }
        parts
    }
}

impl<P: Planned> Planned for Choice<P> {
    fn cost(&self) -> Cost {
        self.plan().map_or_else(|bound| bound, P::cost)
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        self.label(self.plan().map_or_else(|bound| vec![Outline::given_up(bound)], P::outline))
    }
}

impl std::fmt::Display for RunnerUp {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Some(bound) = self.bound else {
            return write!(f, "{}, which was not worth pricing", self.method);
        };
        let least = if self.is_complete { "" } else { "least " };
        write!(f, "{}, at {least}{}", self.method, duration(bound.nanos / 1e9))?;
        if memory::fits(bound.bytes()) { Ok(()) } else { write!(f, " and {}", size(bound.bytes())) }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    /// A candidate whose bound rises through these seconds, and which counts its refinements.
    fn rising<'a>(
        name: &'static str,
        steps: &'a [f64],
        count: &'a Cell<usize>,
    ) -> Candidate<'a, ()> {
        let cost = |at: usize| Cost::of_nanos(1e9 * steps[at]);
        Candidate::gradual(name, cost(0), move || {
            count.set(count.get() + 1);
            Ok(match count.get() {
                last if last + 1 == steps.len() => Refinement::Complete((), cost(last)),
                at => Refinement::AtLeast(cost(at)),
            })
        })
    }

    #[test]
    fn the_cheapest_wins_and_no_other_is_worked_out_past_its_cost() {
        let counts = [(); 3].map(|()| Cell::new(0));
        let candidates = [
            rising("early", &[0.0, 1.0, 9.0, 20.0], &counts[0]),
            rising("late", &[2.0, 3.0, 5.0], &counts[1]),
            rising("never", &[60.0, 61.0], &counts[2]),
        ];
        let choice = choose(candidates, &Context::new().unwrap()).unwrap();
        assert_eq!((choice.method, counts.map(Cell::into_inner)), ("late", [2, 2, 0]));
        assert_eq!(choice.runner_up.unwrap().to_string(), "early, at least 9 s");
    }

    #[test]
    fn a_slower_method_wins_if_the_faster_does_not_fit() {
        let known = |name, nanos, scratch| {
            let cost = Cost { nanos, scratch, ..Cost::default() };
            Candidate::gradual(name, Cost::default(), move || Ok(Refinement::Complete((), cost)))
        };
        let candidates = [known("huge", 1e9, 1e18), known("slow", 1e12, 1e6)];
        assert_eq!(choose(candidates, &Context::new().unwrap()).unwrap().method, "slow");
    }

    #[test]
    fn a_hopeless_method_is_completed_only_by_force() {
        for force in [false, true] {
            let (count, context) = (Cell::new(0), Context { force, ..Context::new().unwrap() });
            let mut contest = Contest::new([rising("only", &[0.0, 1e9, 2e9], &count)]);
            let choice = (0..).find_map(|_| contest.advance(1e15, &context).unwrap()).unwrap();
            assert_eq!(choice.plan().is_ok(), force);
        }
    }
}
