//! Looking for an order of small cut-rank.

use super::Network;
use crate::bits::{Basis, Bits};

/// How many of the vertices next to the cut are tried at each step.
const CANDIDATES: usize = 96;

impl<B: Bits> Network<B> {
    /// The same network in an order that keeps the cut-rank low step by step, or `None` if even so
    /// it passes `max_rank`. This finds the way along a circuit that is wide but shallow.
    pub fn greedily_ordered(&self, max_rank: usize) -> Option<Self> {
        let len = self.legs.len();
        let mut starts: Vec<usize> = (0..len).collect();
        starts.sort_by_key(|&v| self.legs[v].neighbours.len());
        let mut starts = starts.into_iter();

        let mut done = vec![false; len];
        let mut order = Vec::with_capacity(len);
        // The span of the finished vertices' rows, over the columns of the others.
        let mut cut = Basis::<B>::default();
        while order.len() < len {
            let remaining = |v: usize| B::of(self.legs[v].neighbours.ones().filter(|&w| !done[w]));
            let frontier = cut.iter().fold(B::default(), |all, (_, row)| all.or(row));
            let outlook = |&v: &usize| {
                // Column v takes a dimension with it if it is in the span alone. Row v brings one
                // unless it is in the span with or without that column.
                let (column, row) = (cut.residue(B::of([v])), remaining(v));
                let newcomers = row.minus(&frontier).len();
                let row = cut.residue(row);
                let grows = !row.is_empty() && row != column;
                (i32::from(grows) - i32::from(column.is_empty()), newcomers)
            };
            let best = frontier.ones().take(CANDIDATES).min_by_key(outlook);
            let v = best.or_else(|| starts.find(|&v| !done[v]))?;
            let rows = cut.iter().map(|(_, row)| row.minus(&B::of([v])));
            cut = rows.chain([remaining(v)]).collect();
            if cut.rank() > max_rank {
                return None;
            }
            done[v] = true;
            order.push(v);
        }
        Some(self.reordered(&order))
    }
}
