//! Choosing between the two ways to lower gates with many controls.

use super::{Candidate, Choice, Cost, Planned, choose, prices};
use crate::circuit::Circuit;
use crate::context::Context;
use crate::error::Error;
use crate::lower::Unitary;
use crate::synthesis::ScratchStrategy;

/// The cheaper `plan` of a circuit's two lowerings. Planning a hard job takes far longer than
/// drawing it, so the less likely one is tried only if the other takes a tenth of a second and
/// thirty drawings.
pub fn choose_lowering<P: Planned>(
    circuit: &Circuit,
    context: &Context,
    plan: impl Fn(Unitary) -> Result<P, Error>,
) -> Result<Choice<P>, Error> {
    let name = |strategy| match strategy {
        ScratchStrategy::Scratch => "merging controls on scratch qubits",
        ScratchStrategy::Borrowed => "merging controls on each other",
    };
    let (likelier, other) = circuit.scratch_strategies();
    let unitary = circuit.lower(likelier)?;
    let threshold = Cost::of_nanos(1e8 + 30.0 * prices::drawing(&unitary.ops));
    let plan = &plan;
    let first =
        Candidate::new(other.map_or("", |_| name(likelier)), Cost::default(), || plan(unitary));
    let second = other
        .map(|other| Candidate::new(name(other), threshold, move || plan(circuit.lower(other)?)));
    choose([first].into_iter().chain(second), context)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::Outline;

    struct Lowered(usize, f64);

    impl Planned for Lowered {
        fn cost(&self) -> Cost {
            Cost::of_nanos(self.1)
        }

        fn outline(&self) -> Vec<Outline<'_>> {
            Vec::new()
        }
    }

    #[test]
    fn the_lower_estimate_wins_whichever_is_tried_first() {
        for (width, wanted) in itertools::iproduct!([6, 20], [1, 3]) {
            let mut circuit = Circuit::new(width).unwrap();
            circuit.push("mcx", &[], &[0, 1, 2, 3, 4, 5]).unwrap();
            let plan = |Unitary { num_scratch, .. }| {
                Ok(Lowered(num_scratch, if num_scratch == wanted { 1e12 } else { 1e13 }))
            };
            let choice = choose_lowering(&circuit, &Context::new().unwrap(), plan).unwrap();
            assert_eq!((choice.plan().unwrap().0, choice.cost().nanos), (wanted, 1e12));
        }
    }
}
