//! The energy from a state vector, which suits a circuit that is narrow and deep.
//!
//! With the Clifford gates gone, the state stays in the span of its axes' X parts, so it has a qubit
//! for each dimension of that. The gradient undoes the rotations on ψ and on H·ψ together (Jones and
//! Gacon, arXiv:2009.02823).

use super::{Energy, PauliTerm};
use crate::bits::{Basis, BitVec, Bits};
use crate::context::Context;
use crate::dense::{Combination, Pool, State};
use crate::error::{Error, count};
use crate::lower::{Heisenberg, Program};
use crate::pauli::Pauli;
use crate::plan::{Candidate, Cost, Outline, Planned, Prospect, prices};

/// The most qubits that a word can index, with room to count their bytes.
const MAX_WIDTH: usize = 48;
/// The rotations between two reports of progress.
const REPORT_EVERY: usize = 64;

struct AdjointMethod {
    /// Each one's number, its axis, and the qubits that are in use once it has acted.
    rotations: Vec<(usize, Pauli<u64>, usize)>,
    terms: Vec<(f64, Pauli<u64>)>,
    width: usize,
}

pub fn candidate<'a>(
    program: &'a Program,
    terms: &'a [PauliTerm],
    context: &'a Context,
) -> Candidate<'a, Box<dyn Energy>> {
    let plan =
        move || Ok(Box::new(AdjointMethod::new(program, terms, context)?) as Box<dyn Energy>);
    Candidate::new("a state vector", Prospect::FREE, plan)
}

impl AdjointMethod {
    fn new(program: &Program, terms: &[PauliTerm], context: &Context) -> Result<Self, Error> {
        let strings = Vec::from_iter(terms.iter().map(|term| &term.1));
        let cone = Heisenberg::new(program, &strings, &context.monitor)?;
        let (mut span, mut rotations) = (Basis::<BitVec>::default(), Vec::new());
        // A string's action on the span, unless it leaves that.
        let narrowed = |span: &Basis<BitVec>, mut pauli: Pauli<BitVec>| {
            let narrow = Pauli { turns: pauli.turns, ..pauli.split_off(span) };
            pauli.x.is_empty().then_some(narrow)
        };
        for (number, axis) in cone.noticed() {
            span.push(axis.x.clone(), ());
            if span.rank() <= MAX_WIDTH {
                rotations
                    .extend(narrowed(&span, axis.clone()).map(|axis| (number, axis, span.rank())));
            }
        }
        // A string that leaves the span has the expectation 0.
        let terms = terms.iter().zip(cone.observables).filter(|_| span.rank() <= MAX_WIDTH);
        let terms = terms.filter_map(|(term, string)| Some((term.0, narrowed(&span, string)?)));
        Ok(Self { rotations, terms: terms.collect(), width: span.rank() })
    }
}

impl Planned for AdjointMethod {
    fn cost(&self) -> Cost {
        let widths = self.rotations.iter().map(|it| it.2);
        let passes = widths.chain(std::iter::repeat_n(self.width, 1 + self.terms.len()));
        let scratch = 2.0 * prices::ENTRY_BYTES * (self.width.min(900) as f64).exp2();
        Cost { nanos: passes.map(prices::pauli_pass).sum(), scratch, ..Cost::default() }
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        vec![
            Outline::new(count(self.width, "qubit"), self.cost(), Vec::new())
                .advising(super::trees::ADVICE),
        ]
    }
}

impl Energy for AdjointMethod {
    fn compile(&self) -> Result<(), Error> {
        if self.width <= MAX_WIDTH {
            return Ok(());
        }
        Err(Error::TooExpensive(format!("a state of {} qubits does not fit in memory", self.width)))
    }

    fn evaluate(
        &self,
        turns: &[[f64; 2]],
        slopes: Option<&mut [f64]>,
        share: f64,
        context: &Context,
    ) -> Result<f64, Error> {
        let (path, mut state) =
            (context.path, State::new().copy(self.width, &mut Pool::default())?);
        let passes = self.terms.len() + self.rotations.len() * (1 + usize::from(slopes.is_some()));
        let report = |done: usize| {
            context.monitor.advance(share * done as f64 / passes as f64);
            context.monitor.check()
        };
        let (mut mixes, mut reached) = (Vec::new(), 0);
        for part in self.rotations.chunks(REPORT_EVERY) {
            mixes.clear();
            for &(number, ref axis, width) in part {
                mixes.extend(
                    (std::mem::replace(&mut reached, width)..width).map(Combination::new_qubit),
                );
                mixes.push(Combination::rotation(axis, turns[number][0], turns[number][1]));
            }
            state.rotate(&mixes, context)?;
            report(part.len())?;
        }
        let mut weighted = State::zeros(self.width)?;
        for (coefficient, string) in &self.terms {
            weighted.add_image(*coefficient, string, &state, path);
            report(1)?;
        }
        let energy = weighted.matrix_element(&Pauli::default(), &state, path).re;
        let Some(slopes) = slopes else { return Ok(energy) };
        for &(number, ref axis, width) in self.rotations.iter().rev() {
            [&mut state, &mut weighted].into_iter().for_each(|it| it.truncate(width));
            slopes[number] += weighted.matrix_element(axis, &state, path).im;
            let undo = [Combination::rotation(axis, turns[number][0], -turns[number][1])];
            state.rotate(&undo, context)?;
            weighted.rotate(&undo, context)?;
            report(1)?;
        }
        Ok(energy)
    }
}
