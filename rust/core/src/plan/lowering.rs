//! Choosing among the ways to lower matrices and gates with many controls.

use std::cell::Cell;

use super::{Candidate, Choice, Cost, Planned, Refinement, choose, prices};
use crate::circuit::Circuit;
use crate::context::{Context, memory};
use crate::error::Error;
use crate::lower::Lowered;
use crate::synthesis::ScratchStrategy;

/// Planning a hard job takes far longer than drawing it, so a less likely lowering is tried only if
/// the best so far takes a tenth of a second and thirty drawings.
const PATIENCE: (f64, f64) = (1e8, 30.0);
/// Rotations in place of tensors make a far larger diagram, whose planning takes seconds.
const PATIENCE_WITH_TENSORS: f64 = 2e9;
/// About the operations that synthesis makes of one entry of a matrix.
const OPS_PER_ENTRY: usize = 6;

/// The cheapest `plan` of a circuit's lowerings. If the task `takes_tensors`, those come first where
/// there are large matrices, or where the circuit is so narrow that its cut-rank will be its width.
///
/// `plan` is also given the time of the best so far, and need not be completed if it is slower.
pub fn choose_lowering<P: Planned>(
    circuit: &Circuit,
    takes_tensors: bool,
    context: &Context,
    plan: impl Fn(Lowered, f64) -> Result<P, Error>,
) -> Result<Choice<P>, Error> {
    let (likelier, other) = circuit.scratch_strategies();
    // Tensors are not shared out, so workers are left idle only for what would be hopeless otherwise.
    let entries = takes_tensors.then(|| circuit.tensor_entries()).flatten();
    let entries = entries.filter(|&entries| entries > 0 || context.workers.is_none());
    let tensors_lead =
        entries.is_some_and(|it| it > 0 || matches!(likelier, ScratchStrategy::Borrowed));
    let first =
        if tensors_lead { circuit.lower_to_tensors()? } else { circuit.lower(likelier)?.into() };
    let ops = first.unitary.ops.len() + OPS_PER_ENTRY * entries.unwrap_or(0);
    let patience = if tensors_lead { PATIENCE_WITH_TENSORS } else { PATIENCE.0 };
    let threshold = Cost::of_nanos(patience + PATIENCE.1 * prices::drawing_of(ops));

    // Like tensors, finer phases would lose the exact values of Clifford+T.
    let can_spare = takes_tensors && circuit.is_narrow() && first.unitary.num_scratch > 0;
    let sparing = (can_spare && !tensors_lead).then_some(ScratchStrategy::Sparing);

    let (plan, ceiling, mut first) = (&plan, &Cell::new(f64::INFINITY), Some(first));
    let gates = [Some(likelier), other, sparing].into_iter().flatten().map(Some);
    let mut ways = Vec::from_iter(gates.chain(entries.map(|_| None)));
    ways.rotate_right(tensors_lead.into());
    let candidate = |&way: &Option<ScratchStrategy>| {
        let name = match way {
            _ if ways.len() == 1 => "",
            None => "keeping large gates as tensors",
            Some(ScratchStrategy::Sparing) => "multiplying controls by finer phases",
            Some(_) if other.is_none() && entries.is_some() => "writing large gates as rotations",
            Some(ScratchStrategy::Scratch) => "merging controls on scratch qubits",
            Some(ScratchStrategy::Borrowed) => "merging controls on each other",
        };
        let (mut lowered, mut refusal) = (first.take(), None);
        let threshold = if lowered.is_some() { Cost::default() } else { threshold };
        Candidate::gradual(name, threshold, move || {
            refusal.take().map_or(Ok(()), Err)?;
            let lowered = match (lowered.take(), way) {
                (Some(lowered), _) => Ok(lowered),
                (None, Some(strategy)) => Ok(circuit.lower(strategy)?.into()),
                (None, None) => circuit.lower_to_tensors(),
            };
            match lowered.and_then(|lowered| plan(lowered, ceiling.get())) {
                // Such a refusal is for the user only if every lowering ends in one.
                Err(error @ Error::TooExpensive(_)) if way.is_none() => {
                    refusal = Some(error);
                    Ok(Refinement::AtLeast(Cost::of_nanos(f64::INFINITY)))
                }
                found => found.map(|plan| {
                    let cost = plan.cost();
                    if memory::fits(cost.bytes()) {
                        ceiling.set(ceiling.get().min(cost.nanos));
                    }
                    Refinement::Complete(plan, cost)
                }),
            }
        })
    };
    choose(Vec::from_iter(ways.iter().map(candidate)), context)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::Outline;

    struct Priced(usize, f64);

    impl Planned for Priced {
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
            let plan = |lowered: Lowered, _| {
                let num_scratch = lowered.unitary.num_scratch;
                Ok(Priced(num_scratch, if num_scratch == wanted { 1e12 } else { 1e13 }))
            };
            let choice = choose_lowering(&circuit, false, &Context::new().unwrap(), plan).unwrap();
            assert_eq!((choice.plan().unwrap().0, choice.cost().nanos), (wanted, 1e12));
        }
    }
}
