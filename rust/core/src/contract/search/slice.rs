//! Choosing the spider to slice.

use crate::bits::{BitVec, Bits};
use crate::contract::Network;
use crate::contract::tree::{RankDecomposition, Side};

/// How many of the largest tables have a say.
const TABLES: usize = 20;

/// The leg whose slice halves the most entries, and whether that is its dual slice. It is `None` if
/// no slice halves any of the largest tables.
///
/// Fixing a vertex's bit halves a table if the other side of that cut can flip its sign alone.
/// Fixing the sign halves it if the other side can act as all the vertex's edges do. A gadget's
/// vertex is its hub, so there the two slices change places.
pub fn best_slice(network: &Network<BitVec>, ranks: &RankDecomposition) -> Option<(usize, bool)> {
    let mut nodes = Vec::from_iter(network.len()..=ranks.root());
    nodes.sort_by_key(|&node| std::cmp::Reverse(ranks.rank(node)));
    let (all, highest) = (BitVec::of(0..network.len()), ranks.rank(*nodes.first()?));
    let mut saved = vec![[0.0f64; 2]; network.len()];
    for &node in nodes.iter().take(TABLES) {
        let inside = BitVec::of(ranks.postorder(node).into_iter().filter(|&v| v < network.len()));
        for vertices in [all.plus(&inside), inside] {
            let side = Side::of(network, vertices);
            for v in all.plus(&side.inside).ones() {
                let leg = &network.legs[v];
                let may_slice = !leg.phase.is_clifford() && !leg.neighbours.is_empty();
                for (is_sign, row) in [(false, Bits::of([v])), (true, leg.neighbours.clone())] {
                    if may_slice && side.spans(row) {
                        // A table of the highest rank counts for more than its size.
                        let below = (highest - ranks.rank(node)) as f64;
                        saved[v][usize::from(is_sign != leg.is_gadget)] += 3f64.powf(-below);
                    }
                }
            }
        }
    }
    let slices = (0..network.len()).flat_map(|v| [(v, false), (v, true)]);
    let score = |&(v, is_dual): &(usize, bool)| saved[v][usize::from(is_dual)];
    slices.filter(|slice| score(slice) >= 1.0).max_by(|a, b| score(a).total_cmp(&score(b)))
}
