//! Choosing between the two ways to lower gates with many controls.

use super::block::drawing_seconds;
use crate::circuit::{Circuit, Unitary};
use crate::error::Error;
use crate::estimate::Estimate;

/// The unitary for which `plan` has the lower estimate, and that plan. The likelier one is simply
/// taken if running it is little slower than planning again.
pub(super) fn cheaper<P>(
    circuit: &Circuit,
    plan: impl Fn(&Unitary) -> Result<(P, Estimate), Error>,
) -> Result<(Unitary, P, Estimate), Error> {
    let unitary = circuit.unitary()?;
    let (first, estimate) = plan(&unitary)?;
    if estimate.seconds > 0.1 + 30.0 * drawing_seconds(&unitary.ops)
        && let Some(rival) = circuit.rival_unitary()
        && let (second, lower) = plan(&rival)?
        && lower.seconds < estimate.seconds
    {
        return Ok((rival, second, lower));
    }
    Ok((unitary, first, estimate))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lower_estimate_wins_whichever_is_tried_first() {
        for width in [6, 20] {
            let mut circuit = Circuit::new(width).unwrap();
            circuit.push("mcx", &[], &[0, 1, 2, 3, 4, 5]).unwrap();
            for wanted in [1, 3] {
                let plan = |unitary: &Unitary| {
                    let seconds = if unitary.num_scratch == wanted { 1e3 } else { 1e6 };
                    Ok((unitary.num_scratch, Estimate::of_seconds(seconds)))
                };
                let (unitary, plan, estimate) = cheaper(&circuit, plan).unwrap();
                assert_eq!((unitary.num_scratch, plan, estimate.seconds), (wanted, wanted, 1e3));
            }
        }
    }
}
