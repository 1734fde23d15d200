//! The one way to choose among methods.
//!
//! Pricing a method can cost more than running another, so candidates are worked out lazily. Each
//! that is not complete has a [`Prospect`], from which the [`Request`] makes a break-even time. The
//! one with the lowest is refined, until a complete one takes less than any other's. An easy job thus
//! prices one candidate.

use super::estimate::{duration, size};
use super::refusal::MAX_SECONDS;
use super::{Cost, Outline, Prospect, Reduction, Request};
use crate::context::memory;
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
    /// It is not complete.
    Pending(Prospect),
    /// It is complete, and costs this.
    Complete(P, Cost),
}

impl<P: Planned> Refinement<P> {
    pub fn complete(plan: P) -> Self {
        let cost = plan.cost();
        Self::Complete(plan, cost)
    }
}

/// One way to answer a question.
pub struct Candidate<'a, P> {
    method: &'static str,
    state: Refinement<P>,
    is_started: bool,
    refine: Box<dyn FnMut() -> Result<Refinement<P>, Error> + 'a>,
}

impl<'a, P> Candidate<'a, P> {
    /// A method that is worked out a piece at a time, of which the `prospect` is for the first.
    pub fn gradual(
        method: &'static str,
        prospect: Prospect,
        refine: impl FnMut() -> Result<Refinement<P>, Error> + 'a,
    ) -> Self {
        let state = Refinement::Pending(prospect);
        Self { method, state, is_started: false, refine: Box::new(refine) }
    }

    /// The same for one that is worked out all at once.
    pub fn new(
        method: &'static str,
        prospect: Prospect,
        plan: impl FnOnce() -> Result<P, Error> + 'a,
    ) -> Self
    where
        P: Planned,
    {
        let mut plan = Some(plan);
        Self::gradual(method, prospect, move || {
            plan.take().expect("a complete candidate is not refined")().map(Refinement::complete)
        })
    }

    /// The same for one that may go on to search for a tree, a round at a time.
    pub fn searching(
        method: &'static str,
        prospect: Prospect,
        request: Request<'a>,
        plan: impl FnOnce() -> Result<P, Error> + 'a,
    ) -> Self
    where
        P: Planned + 'a,
    {
        let (mut start, mut draft) = (Some(plan), None::<P>);
        Self::gradual(method, prospect, move || {
            if let Some(reduction) = draft.as_mut().and_then(P::searching) {
                reduction.search(request)?;
            }
            let mut plan =
                start.take().map_or_else(|| Ok(draft.take().expect("it has begun")), |it| it())?;
            let Some(prospect) = plan.searching().and_then(|it| it.prospect(request)) else {
                return Ok(Refinement::complete(plan));
            };
            // No tree helps a job whose results alone do not fit.
            if !request.force && !memory::fits(plan.cost().kept) {
                plan.searching().into_iter().for_each(Reduction::abandon_search);
                return Ok(Refinement::complete(plan));
            }
            draft = Some(plan);
            Ok(Refinement::Pending(prospect))
        })
    }

    /// The same candidate, before it has started, with its plan changed once that is complete.
    pub fn map<Q>(mut self, change: impl Fn(P) -> Q + 'a) -> Candidate<'a, Q>
    where
        P: 'a,
    {
        Candidate::gradual(self.method, self.prospect(), move || {
            Ok(match (self.refine)()? {
                Refinement::Pending(prospect) => Refinement::Pending(prospect),
                Refinement::Complete(plan, cost) => Refinement::Complete(change(plan), cost),
            })
        })
    }

    /// The same candidate, before it has started, where its planning is expected to save only this
    /// `share` of what it would otherwise, and the first piece takes at least so long.
    pub fn unlikely(mut self, share: f64, planning: f64) -> Self
    where
        P: 'a,
    {
        let lessened = move |prospect: Prospect| prospect.saving(share * prospect.saving);
        let first =
            Prospect { planning: planning.max(self.prospect().planning), ..self.prospect() };
        Self::gradual(self.method, lessened(first), move || {
            Ok(match (self.refine)()? {
                Refinement::Pending(prospect) => Refinement::Pending(lessened(prospect)),
                complete => complete,
            })
        })
    }

    /// The plan, unless it turns out to pass the request's ceiling.
    pub fn alone(self, request: Request) -> Result<Option<P>, Error> {
        let mut contest = Contest::new([self], request);
        while request.break_even(contest.prospect()) <= request.ceiling {
            if let Some(choice) = contest.advance(request)? {
                return Ok(choice.plan.ok());
            }
        }
        Ok(None)
    }

    pub(super) fn prospect(&self) -> Prospect {
        match self.state {
            Refinement::Pending(prospect) => prospect,
            Refinement::Complete(_, cost) => Prospect::FREE.at_least(cost),
        }
    }

    /// What candidates are compared by. One that does not fit in memory would be refused, as one
    /// that takes a day would, so it counts as a day longer.
    fn price(&self, request: Request) -> f64 {
        let prospect = self.prospect();
        let penalty = if memory::fits(prospect.least.bytes()) { 0.0 } else { 1e9 * MAX_SECONDS };
        request.break_even(prospect) + penalty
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
    request: Request,
) -> Result<Choice<P>, Error> {
    let mut contest = Contest::new(candidates, request);
    loop {
        if let Some(choice) = contest.advance(request)? {
            return Ok(choice);
        }
    }
}

/// A choice under way. One that is part of a candidate can wait while that is not the cheapest.
pub struct Contest<'a, P>(Vec<Candidate<'a, P>>);

impl<'a, P> Contest<'a, P> {
    pub fn new(candidates: impl IntoIterator<Item = Candidate<'a, P>>, request: Request) -> Self {
        let mut contest = Self(candidates.into_iter().collect());
        contest.rank(request);
        contest
    }

    /// That of the candidate which is to be refined next.
    pub fn prospect(&self) -> Prospect {
        self.0[0].prospect()
    }

    /// Refines the leader, or gives the choice if that is made or is to be given up.
    pub fn advance(&mut self, request: Request) -> Result<Option<Choice<P>>, Error> {
        request.monitor().check()?;
        let leader = &mut self.0[0];
        let price = request.break_even(leader.prospect());
        if price <= request.ceiling && matches!(leader.state, Refinement::Pending(_)) {
            (leader.state, leader.is_started) = ((leader.refine)()?, true);
            self.rank(request);
            return Ok(None);
        }
        let bound = Cost { nanos: price, ..leader.prospect().least };
        let Candidate { method, state, .. } = self.0.remove(0);
        let plan = match state {
            Refinement::Complete(plan, _) => Ok(plan),
            Refinement::Pending(_) => Err(bound),
        };
        let runner_up = self.0.first().map(|second| RunnerUp {
            method: second.method,
            bound: Some(second.prospect().least).filter(|it| second.is_started && it.nanos > 0.0),
            is_complete: matches!(second.state, Refinement::Complete(..)),
        });
        Ok(Some(Choice { method, plan, runner_up }))
    }

    fn rank(&mut self, request: Request) {
        self.0.sort_by(|a, b| a.price(request).total_cmp(&b.price(request)));
    }
}

impl<P> Choice<P> {
    /// A plan that had no alternative.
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

    /// Notes the choice on the parts that came of it. A method with no name had no alternative.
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
    use crate::context::Context;

    /// A candidate whose bound rises through these seconds, and which counts its refinements.
    fn rising<'a>(
        name: &'static str,
        steps: &'a [f64],
        count: &'a Cell<usize>,
    ) -> Candidate<'a, ()> {
        let cost = |at: usize| Cost::of_nanos(1e9 * steps[at]);
        let prospect = move |at| Prospect::FREE.at_least(cost(at));
        Candidate::gradual(name, prospect(0), move || {
            count.set(count.get() + 1);
            Ok(match count.get() {
                last if last + 1 == steps.len() => Refinement::Complete((), cost(last)),
                at => Refinement::Pending(prospect(at)),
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
        let choice = choose(candidates, Request::new(&Context::new().unwrap())).unwrap();
        assert_eq!((choice.method, counts.map(Cell::into_inner)), ("late", [2, 2, 0]));
        assert_eq!(choice.runner_up.unwrap().to_string(), "early, at least 9 s");
    }

    #[test]
    fn a_slower_method_wins_if_the_faster_does_not_fit() {
        let known = |name, nanos, scratch| {
            let cost = Cost { nanos, scratch, ..Cost::default() };
            Candidate::gradual(name, Prospect::FREE, move || Ok(Refinement::Complete((), cost)))
        };
        let candidates = [known("huge", 1e9, 1e18), known("slow", 1e12, 1e6)];
        assert_eq!(
            choose(candidates, Request::new(&Context::new().unwrap())).unwrap().method,
            "slow"
        );
    }

    #[test]
    fn a_method_is_given_up_once_it_passes_the_ceiling() {
        let context = Context::new().unwrap();
        for (ceiling, refinements, is_planned) in
            [(5e8, 1, false), (1.5e9, 2, false), (3e9, 2, true)]
        {
            let count = Cell::new(0);
            let plan = rising("only", &[0.0, 1.0, 2.0], &count)
                .alone(Request::new(&context).below(ceiling));
            assert_eq!((plan.unwrap().is_some(), count.get()), (is_planned, refinements));
        }
    }

    #[test]
    fn planning_is_done_only_if_it_is_expected_to_save_more_than_it_takes() {
        let context = Context::new().unwrap();
        let known = |name, prospect, nanos| {
            Candidate::gradual(name, prospect, move || {
                Ok(Refinement::Complete((), Cost::of_nanos(nanos)))
            })
        };
        for (prospect, winner) in [
            (Prospect::planning(90.0), "better"),
            (Prospect::planning(110.0), "plain"),
            (Prospect::planning(90.0).at_least(Cost::of_nanos(20.0)), "plain"),
            (Prospect::planning(40.0).saving(0.5), "better"),
            (Prospect::planning(60.0).saving(0.5), "plain"),
        ] {
            let candidates =
                [known("plain", Prospect::FREE, 100.0), known("better", prospect, 20.0)];
            assert_eq!(choose(candidates, Request::new(&context)).unwrap().method, winner);
        }
    }
}
