//! The steps of gate fusion that depend on prices.

use crate::bits::Bits;
use crate::lower::Block;
use crate::plan::prices;

/// The most qubits of a product. One more doubles the arithmetic, and its table leaves the cache.
const MAX_FUSED: usize = 4;

/// Multiplies neighbours on up to two wires, then three and so on, wherever that saves time.
pub fn fused(blocks: &[Block]) -> Vec<Block> {
    let pairs = merged(blocks, 2, |_| true);
    (3..=MAX_FUSED).fold(pairs, |blocks, limit| merged(&blocks, limit, |_| true))
}

/// The form for circuits whose entangling gates are mostly diagonal, if this is one. Those stay apart,
/// so that many can share a pass. A gate on one qubit is split into its Euler factors: the two
/// diagonal ones join those passes, and the real one takes half the arithmetic.
pub fn with_diagonals_apart(blocks: &[Block]) -> Option<Vec<Block>> {
    let entangling = || blocks.iter().filter(|block| block.wires.len() > 1);
    if 2 * entangling().filter(|block| block.is_diagonal()).count() <= entangling().count() {
        return None;
    }
    let mut factors = Vec::new();
    for block in merged(blocks, 2, |block| block.wires.len() == 1 || !block.is_diagonal()) {
        match block.wires.len() == 1 && !block.is_diagonal() && !block.is_real() {
            true => factors.extend(block.euler_factors()),
            false => factors.push(block),
        }
    }
    Some(factors)
}

/// One greedy pass. Each wire is in at most one open group, which a block that `joins` extends. To keep
/// within the `limit`, the widest groups are closed first.
fn merged(blocks: &[Block], limit: usize, joins: fn(&Block) -> bool) -> Vec<Block> {
    let mut result = Vec::new();
    let mut close = |(wires, members): (u64, Vec<&Block>)| {
        let apart: f64 = members.iter().map(|&block| prices::block(block)).sum();
        match apart >= prices::matrix(wires.len(), false) {
            true => result.push(Block::product(&members)),
            false => result.extend(members.into_iter().cloned()),
        }
    };
    let mut open = Vec::<(u64, Vec<&Block>)>::new();
    for block in blocks {
        let own: u64 = block.wires.iter().map(|wire| 1 << wire).sum();
        let may_join = joins(block) && own.len() <= limit;
        let mut touched = Vec::from_iter(open.extract_if(.., |group| group.0 & own != 0));
        touched.sort_unstable_by_key(|group| (group.0 & !own).len());
        let mut joined = (own, Vec::new());
        for group in touched {
            if may_join && (joined.0 | group.0).len() <= limit {
                joined.0 |= group.0;
                joined.1.extend(group.1);
            } else {
                close(group);
            }
        }
        joined.1.push(block);
        if may_join { open.push(joined) } else { close(joined) }
    }
    open.into_iter().for_each(close);
    result
}
