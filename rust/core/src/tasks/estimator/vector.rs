//! The energy from a state vector, which suits a circuit that is narrow and deep.
//!
//! With the Clifford gates gone, the state stays in the span of its axes' X parts, so it has a qubit
//! for each dimension of that. The gradient undoes the rotations on ψ and on H·ψ together (Jones and
//! Gacon, arXiv:2009.02823).

use num::complex::Complex64;

use super::{Energy, PauliTerm};
use crate::bits::{BitVec, Bits};
use crate::context::{Context, memory};
use crate::error::{Error, count};
use crate::lower::Ansatz;
use crate::pauli::Pauli;
use crate::plan::{Candidate, Cost, Outline, Planned, prices};

/// The most qubits that a word can index, with room to count their bytes.
const MAX_WIDTH: usize = 48;
/// From so many entries on, each rotation listens for interruptions.
const LONG: usize = 1 << 12;

struct AdjointMethod {
    /// Each one's number, its axis, and the qubits that are in use once it has acted.
    rotations: Vec<(usize, Pauli<u64>, usize)>,
    terms: Vec<(f64, Pauli<u64>)>,
    width: usize,
}

pub fn candidate<'a>(
    ansatz: &'a Ansatz,
    terms: &'a [PauliTerm],
    context: &'a Context,
) -> Candidate<'a, Box<dyn Energy>> {
    let plan = move || Ok(Box::new(AdjointMethod::new(ansatz, terms, context)?) as Box<dyn Energy>);
    Candidate::new("a state vector", Cost::default(), plan)
}

impl AdjointMethod {
    fn new(ansatz: &Ansatz, terms: &[PauliTerm], context: &Context) -> Result<Self, Error> {
        let strings = Vec::from_iter(terms.iter().map(|term| &term.1));
        let cone = ansatz.cone(&strings, &context.monitor)?;
        // The coordinates of an X part in an echelon basis, and what is left of it.
        let reduce = |basis: &[BitVec], mut x: BitVec| {
            let has = |basic: &BitVec, x: &BitVec| basic.first().is_some_and(|it| x.contains(it));
            let used = (0..basis.len()).filter(|&at| {
                let is_used = has(&basis[at], &x);
                x.xor_if(&basis[at], is_used);
                is_used
            });
            (u64::of(used), x)
        };
        let narrowed = |basis: &[BitVec], pauli: &Pauli<BitVec>| {
            let (x, rest) = reduce(basis, pauli.x.clone());
            let z = u64::of((0..basis.len()).filter(|&at| pauli.z.overlaps_oddly(&basis[at])));
            rest.is_empty().then_some(Pauli { x, z, turns: pauli.turns })
        };
        let (mut basis, mut rotations) = (Vec::new(), Vec::new());
        for (number, axis) in &cone.rotations {
            basis.extend(Some(reduce(&basis, axis.x.clone()).1).filter(|rest| !rest.is_empty()));
            rotations.extend(narrowed(&basis, axis).map(|axis| (*number, axis, basis.len())));
            if basis.len() > MAX_WIDTH {
                let width = cone.rotations.iter().map(|it| it.1.x.clone());
                let width = width.collect::<crate::bits::Basis<BitVec>>().rank();
                return Ok(Self { rotations, terms: Vec::new(), width });
            }
        }
        // A string that leaves the span has the expectation 0.
        let terms = terms.iter().zip(&cone.observables);
        let terms = terms.filter_map(|(term, string)| Some((term.0, narrowed(&basis, string)?)));
        Ok(Self { rotations, terms: terms.collect(), width: basis.len() })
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

/// The entry at `at` of X^x·Z^z·ψ.
#[inline(always)]
fn image(pauli: &Pauli<u64>, state: &[Complex64], at: usize) -> Complex64 {
    let from = at ^ pauli.x as usize;
    state[from] * [1.0, -1.0][(from as u64 & pauli.z).count_ones() as usize % 2]
}

/// Applies cos − i·sin·P.
#[inline(always)]
fn rotate(state: &mut [Complex64], axis: &Pauli<u64>, [cos, sin]: [f64; 2]) {
    let (x, sin) = (axis.x as usize, Complex64::I.powu(u32::from(axis.turns) + 3) * sin);
    let Some(top) = axis.x.last() else {
        return (0..state.len())
            .for_each(|at| state[at] = state[at] * cos + image(axis, state, at) * sin);
    };
    for half in 0..state.len() / 2 {
        let at = half + (half >> top << top);
        let images = [image(axis, state, at), image(axis, state, at ^ x)];
        state[at] = state[at] * cos + images[0] * sin;
        state[at ^ x] = state[at ^ x] * cos + images[1] * sin;
    }
}

/// ⟨bra|P|ket⟩.
#[inline(always)]
fn sandwich(bra: &[Complex64], pauli: &Pauli<u64>, ket: &[Complex64]) -> Complex64 {
    let mut sum = Complex64::ZERO;
    for (at, entry) in bra.iter().enumerate() {
        sum += entry.conj() * image(pauli, ket, at);
    }
    sum * Complex64::I.powu(pauli.turns.into())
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
        let mut state = memory::filled(Complex64::ZERO, 1 << self.width)?;
        let mut weighted = memory::filled(Complex64::ZERO, state.len())?;
        state[0] = Complex64::ONE;
        let passes = self.terms.len() + self.rotations.len() * (1 + usize::from(slopes.is_some()));
        let is_long = state.len() >= LONG;
        let beat = || {
            context.monitor.advance(if is_long { share / passes as f64 } else { 0.0 });
            if is_long { context.monitor.check() } else { Ok(()) }
        };
        context.monitor.advance(if is_long { 0.0 } else { share });
        context.path.run(
            #[inline(always)]
            || {
                for (number, axis, width) in &self.rotations {
                    rotate(&mut state[..1 << width], axis, turns[*number]);
                    beat()?;
                }
                for (coefficient, string) in &self.terms {
                    let factor = Complex64::I.powu(string.turns.into()) * coefficient;
                    for (at, sum) in weighted.iter_mut().enumerate() {
                        *sum += image(string, &state, at) * factor;
                    }
                    beat()?;
                }
                let energy = sandwich(&weighted, &Pauli::default(), &state).re;
                let Some(slopes) = slopes else { return Ok(energy) };
                for (number, axis, width) in self.rotations.iter().rev() {
                    let ([cos, sin], len) = (turns[*number], 1 << width);
                    slopes[*number] += sandwich(&weighted[..len], axis, &state[..len]).im;
                    rotate(&mut state[..len], axis, [cos, -sin]);
                    rotate(&mut weighted[..len], axis, [cos, -sin]);
                    beat()?;
                }
                Ok(energy)
            },
        )
    }
}
