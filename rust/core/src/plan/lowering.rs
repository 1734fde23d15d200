//! Choosing among the ways to lower matrices and gates with many controls.

use std::cell::Cell;

use super::{Candidate, Choice, Planned, Prospect, Refinement, Request, Usage, choose, prices};
use crate::circuit::Circuit;
use crate::context::memory;
use crate::error::Error;
use crate::lower::{Lowering, Program};
use crate::synthesis::ScratchStrategy::{Borrowed, Scratch, Sparing};

/// About the operations that synthesis makes of one entry of a matrix.
const OPS_PER_ENTRY: usize = 6;

/// The cheapest `plan` of a circuit's lowerings. If the task `takes_blocks`, those come first where
/// there are large matrices, or where the circuit is so narrow that its cut-rank will be its width.
pub fn choose_lowering<'a, P: Planned>(
    circuit: &Circuit,
    takes_blocks: bool,
    request: Request<'a>,
    plan: impl Fn(Program, Request<'a>) -> Result<P, Error>,
) -> Result<Choice<P>, Error> {
    let (likelier, other) = circuit.scratch_strategies();
    // Tensors are not shared out, so workers are left idle only for what would be hopeless otherwise.
    // Shots are shared out whatever the method.
    let is_shared = request.context.workers.is_some() && matches!(request.usage, Usage::Once);
    let entries = takes_blocks.then(|| circuit.block_entries()).flatten();
    let entries = entries.filter(|&entries| entries > 0 || !is_shared);
    let blocks_lead = entries.is_some_and(|it| it > 0 || matches!(likelier, Borrowed));
    let lower = |lowering| match (lowering, entries) {
        (Lowering::Blocks, Some(entries))
            if !memory::fits(4.0 * prices::ENTRY_BYTES * entries as f64) =>
        {
            Err(Error::TooExpensive("the circuit's matrices do not fit in memory".into()))
        }
        _ => Ok(circuit.lower(lowering)?),
    };
    let first = lower(if blocks_lead { Lowering::Blocks } else { Lowering::Gates(likelier) })?;
    let gates = first.operations.len() + OPS_PER_ENTRY * entries.unwrap_or(0);
    let replanning = Prospect::planning(prices::replanning(gates, blocks_lead));
    // Like blocks, finer phases would lose the exact values of Clifford+T.
    let can_spare = takes_blocks && circuit.is_narrow() && first.num_scratch > 0;
    let strategies = [Some(likelier), other, (can_spare && !blocks_lead).then_some(Sparing)];
    let gates = strategies.into_iter().flatten().map(Lowering::Gates);
    let mut lowerings = Vec::from_iter(gates.chain(entries.map(|_| Lowering::Blocks)));
    lowerings.rotate_right(blocks_lead.into());
    let (plan, best, mut first) = (&plan, &Cell::new(f64::INFINITY), Some(first));
    let candidate = |&lowering: &Lowering| {
        let name = match lowering {
            _ if lowerings.len() == 1 => "",
            Lowering::Blocks => "large gates as matrices",
            Lowering::Gates(Sparing) => "many controls as fine phases",
            Lowering::Gates(_) if other.is_none() && entries.is_some() => {
                "large gates as rotations"
            }
            Lowering::Gates(Scratch) => "many controls as Toffolis on scratch qubits",
            Lowering::Gates(Borrowed) => "many controls as Toffolis on borrowed qubits",
        };
        let (mut program, mut refusal) = (first.take(), None);
        let prospect = if program.is_some() { Prospect::FREE } else { replanning };
        Candidate::gradual(name, prospect, move || {
            refusal.take().map_or(Ok(()), Err)?;
            let program = program.take().map_or_else(|| lower(lowering), Ok);
            match program.and_then(|program| plan(program, request.below(best.get()))) {
                // Such a refusal is for the user only if every lowering ends in one.
                Err(error @ Error::TooExpensive(_)) if matches!(lowering, Lowering::Blocks) => {
                    refusal = Some(error);
                    Ok(Refinement::Pending(Prospect::impossible()))
                }
                found => found.map(|plan| {
                    if memory::fits(plan.cost().bytes()) {
                        best.set(best.get().min(plan.cost().nanos));
                    }
                    Refinement::complete(plan)
                }),
            }
        })
    };
    choose(Vec::from_iter(lowerings.iter().map(candidate)), request)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::context::Context;
    use crate::plan::{Cost, Outline};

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
            let plan = |Program { num_scratch, .. }, _| {
                Ok(Priced(num_scratch, if num_scratch == wanted { 1e12 } else { 1e13 }))
            };
            let choice =
                choose_lowering(&circuit, false, Request::new(&Context::new().unwrap()), plan)
                    .unwrap();
            assert_eq!((choice.plan().unwrap().0, choice.cost().nanos), (wanted, 1e12));
        }
    }
}
