//! Putting off each gate until a wire that is about to be measured needs it.

use std::collections::VecDeque;

use itertools::Itertools;

use super::Operation;

/// An order of these operations that keeps the order on each wire, and finishes the wires one by one.
/// They take their turns by when they last met another wire. A circuit on a line, given layer by
/// layer, then has only as many wires under way as it is deep.
pub fn on_demand(operations: &[Operation], num_wires: usize) -> Vec<usize> {
    let (mut queues, mut last_met) = (vec![VecDeque::new(); num_wires], vec![0; num_wires]);
    for (at, operation) in operations.iter().enumerate() {
        let is_meeting = !operation.wires().all_equal();
        for wire in operation.wires() {
            if queues[wire].back() != Some(&at) {
                queues[wire].push_back(at);
            }
            last_met[wire] = if is_meeting { at } else { last_met[wire] };
        }
    }
    let (mut order, mut wanted) = (Vec::with_capacity(operations.len()), Vec::new());
    for wire in (0..num_wires).sorted_by_key(|&wire| last_met[wire]) {
        while let Some(at) = wanted.pop().or_else(|| queues[wire].front().copied()) {
            match operations[at].wires().map(|it| queues[it][0]).find(|&first| first != at) {
                Some(earlier) => wanted.extend([at, earlier]),
                None => {
                    order.push(at);
                    for queue in operations[at].wires() {
                        if queues[queue].front() == Some(&at) {
                            queues[queue].pop_front();
                        }
                    }
                }
            }
        }
    }
    order
}
