//! A plan in words: what will be done, why, what it costs, and what would make it cheaper.

use std::fmt;

use itertools::Itertools;

use super::choice::RunnerUp;
use super::estimate::{duration, size};
use super::refusal::LARGEST_MACHINE;
use super::{Cost, Estimate, Planned, Reduction};
use crate::error::{Error, count};

/// The parts that are described in full, the dearest first.
const SHOWN: usize = 6;

/// An independent part of a plan. It is cheap to make, since nothing is worded or priced again.
pub struct Outline<'a> {
    /// What it is about.
    pub subject: String,
    pub cost: Cost,
    /// The methods that led to it, outermost first, each with the one that it beat.
    pub choices: Vec<(&'static str, Option<RunnerUp>)>,
    /// The diagrams that it evaluates.
    pub reductions: Vec<&'a Reduction>,
    /// What its task could be asked instead, to make it cheaper.
    pub advice: Option<&'static str>,
}

impl<'a> Outline<'a> {
    pub fn new(subject: String, cost: Cost, reductions: Vec<&'a Reduction>) -> Self {
        Self { subject, cost, choices: Vec::new(), reductions, advice: None }
    }

    /// A part on so many qubits.
    pub fn on_qubits(qubits: usize, cost: Cost, reductions: Vec<&'a Reduction>) -> Self {
        Self::new(count(qubits, "qubit"), cost, reductions)
    }

    /// A part that costs at least `bound`, and so was planned no further.
    pub fn given_up(bound: Cost) -> Self {
        Self::new("a part too dear to plan in full".into(), bound, Vec::new())
    }

    /// The memory of the results.
    pub fn results(bytes: f64) -> Self {
        let advice = Some("ask for fewer results at a time");
        Self { advice, ..Self::new("the results".into(), Cost::of_kept(bytes), Vec::new()) }
    }

    pub fn advising(self, advice: &'static str) -> Self {
        Self { advice: Some(advice), ..self }
    }
}

/// What a plan will do. Printing it gives all of that, and what would make it cheaper.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// What the whole will take.
    pub estimate: Estimate,
    /// Its independent parts, the dearest first.
    pub parts: Vec<Part>,
    task: String,
    advice: Vec<String>,
    obstacle: Option<String>,
}

/// An independent part of an [`Explanation`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Part {
    /// What it is about, such as "12 qubits".
    pub subject: String,
    /// The methods that were chosen, outermost first. The last is that of its dearest diagram.
    pub methods: Vec<&'static str>,
    /// The non-Clifford spiders of that diagram, after simplification.
    pub t_count: usize,
    /// The lowest cut-rank that was found for it, if any is within reach of a contraction.
    pub cut_rank: Option<usize>,
    /// What the part will take.
    pub estimate: Estimate,
    /// For each method, the one that came second and why, if there was another.
    pub runners_up: Vec<Option<String>>,
    diagrams: usize,
}

impl Explanation {
    pub(crate) fn new(task: String, plan: &dyn Planned) -> Self {
        let estimate = plan.cost().estimate();
        let mut outlines = plan.outline();
        // A byte weighs as a nanosecond does, which is about what it takes to write one.
        let weight = |part: &Outline| part.cost.nanos + part.cost.bytes();
        outlines.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
        let mut advice = Vec::new();
        let describe = |(at, outline): (usize, &Outline)| {
            let dearest = outline.reductions.iter().max_by(|a, b| a.nanos().total_cmp(&b.nanos()));
            let diagnosis = dearest.map(|reduction| reduction.diagnosis(at < SHOWN));
            if at == 0 {
                advice.extend(diagnosis.as_ref().and_then(|found| found.advice.clone()));
                advice.extend(outline.advice.map(String::from));
            }
            let own = diagnosis.as_ref().map(|found| (found.method, found.runner_up));
            let choices = || outline.choices.iter().copied().chain(own);
            Part {
                subject: outline.subject.clone(),
                methods: choices().map(|choice| choice.0).collect(),
                t_count: dearest.map_or(0, |reduction| reduction.diagram().t_count()),
                cut_rank: diagnosis.as_ref().and_then(|found| found.cut_rank),
                estimate: outline.cost.estimate(),
                runners_up: choices().map(|choice| Some(choice.1?.to_string())).collect(),
                diagrams: outline.reductions.len(),
            }
        };
        let parts = outlines.iter().enumerate().map(describe).collect();
        Self { estimate, parts, task, advice, obstacle: estimate.obstacle() }
    }

    /// The error that says all this.
    pub(crate) fn refusal(&self) -> Error {
        Error::TooExpensive(self.to_string())
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} would take an estimated {}.", self.task, self.estimate)?;
        let (shown, rest) = self.parts.split_at(self.parts.len().min(SHOWN));
        shown.iter().try_for_each(|part| write!(f, "\n{part}"))?;
        if !rest.is_empty() {
            let seconds = duration(rest.iter().map(|part| part.estimate.seconds).sum());
            write!(f, "\n  {}: {seconds}", count(rest.len(), "cheaper part"))?;
        }
        // A job that takes under a second needs no advice.
        if !self.advice.is_empty() && (self.estimate.seconds > 1.0 || self.obstacle.is_some()) {
            write!(f, "\nTo make it cheaper, {}.", self.advice.iter().format("; or "))?;
        }
        self.obstacle.iter().try_for_each(|obstacle| write!(f, "\n{obstacle}."))
    }
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Estimate { seconds, bytes, .. } = self.estimate;
        write!(f, "  {}: ", self.subject)?;
        match (seconds > 0.0, self.estimate.is_out_of_reach() && bytes < LARGEST_MACHINE) {
            (true, true) => f.write_str(&duration(seconds))?,
            (true, false) => write!(f, "{} and {}", duration(seconds), size(bytes))?,
            (false, _) => f.write_str(&size(bytes))?,
        }
        if self.diagrams > 0 {
            if self.diagrams > 1 {
                write!(f, ", in {} diagrams; the dearest has", self.diagrams)?;
            } else {
                f.write_str(", with")?;
            }
            write!(f, " T-count {}", self.t_count)?;
            self.cut_rank.iter().try_for_each(|rank| write!(f, " and cut-rank {rank}"))?;
        }
        for (method, runner_up) in self.methods.iter().zip(&self.runners_up) {
            write!(f, "\n    method: {method}")?;
            runner_up.iter().try_for_each(|second| write!(f, "; next best: {second}"))?;
        }
        Ok(())
    }
}
