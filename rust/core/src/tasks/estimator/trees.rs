//! The energy by contraction: a graph and a tree for each group of terms.
//!
//! A lone term is fixed in its graph, and has the smallest light cone. In a larger group each letter
//! is a vertex, which a term switches on, so that the terms share what they can.

use itertools::Itertools;
use num::complex::Complex64;
use rayon::prelude::*;

use super::{Energy, PauliTerm, run_length};
use crate::bits::{BitVec, Bits};
use crate::context::Context;
use crate::context::parallel;
use crate::contract::{MAX_RANK, Switches, Tape};
use crate::error::{Error, count};
use crate::lower::{Heisenberg, Program};
use crate::pauli::Pauli;
use crate::plan::{
    Candidate, Cost, Outline, Planned, Prospect, Refinement, Request, TapeSearch, prices,
};
use crate::rewrite::{PathBit, PathVertex, PauliPaths};

pub const ADVICE: &str = "use fewer layers or terms on fewer qubits; or bind the values and ask for \
                          expectations, which can also slice and decompose";
/// So many groups stand for all, until their method has won.
const SAMPLES: usize = 4;

/// Some terms, on their way to a tape.
struct TermGroup<'a> {
    program: &'a Program,
    cone: Heisenberg<BitVec>,
    /// The qubit of each letter, and each term's coefficient and letters.
    qubits: Vec<usize>,
    terms: Vec<Switches>,
    vertices: Vec<PathVertex>,
    /// The value of a graph with no vertices, or of one that is zero.
    constant: f64,
    search: TapeSearch,
}

/// The tapes of all the groups.
struct Tapes {
    constant: f64,
    tapes: Vec<(Tape, Vec<PathVertex>)>,
    cost: Cost,
    /// Whether some group has no tree at all.
    is_hopeless: bool,
}

/// The method with these `groups`. Each of its refinements is a round of the search for a few.
pub fn candidate<'a>(
    method: &'static str,
    program: &'a Program,
    mut groups: Vec<&'a [PauliTerm]>,
    request: Request<'a>,
) -> Candidate<'a, Box<dyn Energy>> {
    let (total, mut sample) = (groups.len(), Vec::new());
    let picks = total.min(SAMPLES);
    let mut picked = Vec::from_iter((0..picks).rev().map(|at| groups.remove(at * total / picks)));
    let new = move |terms: &[PauliTerm]| TermGroup::new(program, terms, total, request);
    Candidate::gradual(method, Prospect::FREE, move || {
        if !picked.is_empty() {
            sample = picked.drain(..).map(new).collect::<Result<_, _>>()?;
        } else if sample.iter().any(|group: &TermGroup| group.search.prospect(request).is_some()) {
            parallel::try_for_each(&mut sample, |group| group.advance(request))?;
        } else {
            let settled = |terms: &&[PauliTerm]| {
                let mut group = new(terms)?;
                while group.search.prospect(request).is_some() {
                    group.advance(request)?;
                }
                request.monitor().advance(1.0 / total as f64);
                Ok(Tapes::of(group))
            };
            // One group that is out of reach settles it.
            let is_hopeless =
                sample.iter().any(|group| group.search.is_hopeless()) && !request.force;
            let rest = if is_hopeless { &[][..] } else { &groups[..] };
            let rest: Vec<Tapes> = parallel::map::<_, _, Error>(rest, settled)?;
            let all = Tapes::sum(sample.drain(..).map(Tapes::of).chain(rest));
            let cost = all.cost;
            return Ok(Refinement::Complete(Box::new(all) as Box<dyn Energy>, cost));
        }
        // Each group of the sample stands for its share of all.
        let mut all = Prospect::FREE.saving(0.0);
        for TermGroup { search, .. } in &sample {
            let own = search
                .prospect(request)
                .unwrap_or(Prospect::FREE.at_least(search.cost_of_all()).saving(0.0));
            all.least.nanos += own.least.nanos / picks as f64;
            all.planning += own.planning / picks as f64;
            all.saving = all.saving.max(own.saving);
        }
        Ok(Refinement::Pending(all))
    })
}

impl<'a> TermGroup<'a> {
    /// One of so many `groups`.
    fn new(
        program: &'a Program,
        terms: &[PauliTerm],
        groups: usize,
        request: Request,
    ) -> Result<Self, Error> {
        let (fixed, (letters, terms)) = match terms {
            [(coefficient, only)] => {
                (only.clone(), (Vec::new(), vec![(coefficient.into(), Vec::new())]))
            }
            _ => (Pauli::default(), spelt(terms)),
        };
        let observables = Vec::from_iter([&fixed].into_iter().chain(&letters));
        let cone = Heisenberg::new(program, &observables, request.monitor())?;
        let qubits = letters.iter().filter_map(|letter| letter.qubits().next()).collect();
        let search = TapeSearch::new(2 * cone.noticed().count() + letters.len(), groups);
        Ok(Self { program, cone, qubits, terms, vertices: Vec::new(), constant: 0.0, search })
    }

    fn advance(&mut self, request: Request) -> Result<(), Error> {
        if self.search.prospect(request).is_none() {
            return Ok(());
        }
        if !self.search.has_begun() {
            let PauliPaths { graph, vertices, factor, drawn } =
                PauliPaths::new(self.program, &self.cone, &self.qubits, request.monitor())?;
            if vertices.is_empty() || factor == Complex64::ZERO {
                self.constant = self.terms.iter().map(|term| (term.0 * factor).re).sum();
                self.search.finish();
                return Ok(());
            }
            let rotations = self.cone.noticed().count();
            for (coefficient, letters) in &mut self.terms {
                *coefficient *= factor;
                // The letters are side by side, after the bra.
                letters.iter_mut().for_each(|letter| *letter += rotations);
            }
            self.vertices = vertices;
            self.search.begin(graph, &drawn, std::mem::take(&mut self.terms));
        }
        self.search.advance(request)
    }
}

/// The letters that some strings are products of, and each string as such a product. A qubit on
/// which they differ has an X and a Z, since Y = i·X·Z.
fn spelt(terms: &[PauliTerm]) -> (Vec<Pauli<BitVec>>, Vec<Switches>) {
    let mut uses = Vec::new();
    for (at, (_, string)) in terms.iter().enumerate() {
        let support = string.x.or(&string.z);
        uses.extend(
            support.ones().map(|it| (it, [string.x.contains(it), string.z.contains(it)], at)),
        );
    }
    uses.sort_unstable();
    let mut letters = Vec::new();
    let mut products =
        Vec::from_iter(terms.iter().map(|term| (Complex64::from(term.0), Vec::new())));
    for on_qubit in uses.chunk_by(|a, b| a.0 == b.0) {
        let kinds = match on_qubit.iter().map(|it| it.1).all_equal_value() {
            Ok(only) => vec![only],
            Err(_) => vec![[true, false], [false, true]],
        };
        for kind in kinds {
            let users = on_qubit.iter().filter(|it| it.1[0] && kind[0] || it.1[1] && kind[1]);
            users.for_each(|it| products[it.2].1.push(letters.len()));
            let [x, z] = kind.map(|has| BitVec::of(has.then_some(on_qubit[0].0)));
            letters.push(Pauli { x, z, turns: 0 });
        }
    }
    for (product, (_, string)) in products.iter_mut().zip(terms) {
        product.0 *= Complex64::I.powu(string.turns.into());
    }
    (letters, products)
}

impl Tapes {
    fn of(TermGroup { search, vertices, constant, .. }: TermGroup) -> Self {
        let (cost, tape) = search.result();
        let is_hopeless =
            cost.nanos > 0.0 && tape.as_ref().is_none_or(|it| it.max_rank() > MAX_RANK);
        Self {
            constant,
            tapes: tape.map(|tape| (tape, vertices)).into_iter().collect(),
            cost,
            is_hopeless,
        }
    }

    fn sum(parts: impl Iterator<Item = Self>) -> Self {
        let mut all =
            Self { constant: 0.0, tapes: Vec::new(), cost: Cost::default(), is_hopeless: false };
        for part in parts {
            (all.constant, all.cost) = (all.constant + part.constant, all.cost + part.cost);
            all.is_hopeless |= part.is_hopeless;
            all.tapes.extend(part.tapes);
        }
        all
    }
}

impl Planned for Tapes {
    fn cost(&self) -> Cost {
        self.cost
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        let rank = self.tapes.iter().map(|tape| tape.0.max_rank()).fold(0, usize::max);
        let subject = match self.is_hopeless {
            true => format!("a cut-rank above {MAX_RANK}"),
            false => {
                format!("{} with cut-rank up to {rank}", count(self.tapes.len(), "light cone"))
            }
        };
        vec![Outline::new(subject, self.cost, Vec::new()).advising(ADVICE)]
    }
}

impl Energy for Tapes {
    fn compile(&self) -> Result<(), Error> {
        if self.is_hopeless {
            let message =
                format!("no tree was found with a cut-rank of up to {MAX_RANK}; {ADVICE}");
            return Err(Error::TooExpensive(message));
        }
        self.tapes.par_iter().for_each(|tape| tape.0.compile(prices::is_summed_as_written));
        Ok(())
    }

    fn evaluate(
        &self,
        turns: &[[f64; 2]],
        mut slopes: Option<&mut [f64]>,
        share: f64,
        context: &Context,
    ) -> Result<f64, Error> {
        let has_gradient = slopes.is_some();
        let evaluate = |room: &mut Vec<Complex64>, (tape, vertices): &(Tape, Vec<PathVertex>)| {
            context.monitor.check()?;
            let weights = |v: usize, is_on: bool| {
                vertices[v].weights(match vertices[v].bit {
                    PathBit::Rotation(number) => turns[number],
                    PathBit::Letter(_) => [!is_on, is_on].map(f64::from),
                })
            };
            let (value, mut slopes) = (tape.forward(weights, room, context)?.re, Vec::new());
            if has_gradient {
                slopes.reserve(vertices.len());
                let add = |v: usize, by_weight: [Complex64; 2]| {
                    let PathBit::Rotation(number) = vertices[v].bit else { return };
                    let [cos, sin] = turns[number];
                    let [zero, one] = vertices[v].weights([-sin / 2.0, cos / 2.0]);
                    slopes.push((number, (by_weight[0] * zero + by_weight[1] * one).re));
                };
                tape.backward(room, add, context)?;
            }
            context.monitor.advance(share / self.tapes.len() as f64);
            Ok((value, slopes))
        };
        let tapes = self.tapes.par_iter().with_min_len(run_length(self.cost));
        let parts: Vec<_> = tapes.map_init(Vec::new, evaluate).collect::<Result<_, Error>>()?;
        // Summed in order, so that the threads make no difference.
        for (number, slope) in parts.iter().flat_map(|part| &part.1) {
            slopes.iter_mut().for_each(|slopes| slopes[*number] += slope);
        }
        Ok(self.constant + parts.iter().map(|part| part.0).sum::<f64>())
    }
}
