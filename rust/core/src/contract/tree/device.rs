//! A tree for a device to run: the small subtrees contracted already, and the other joins described.

use num::complex::Complex64;

use super::TreeContraction;
use super::pass::Pass;
use super::pool::Pool;
use super::product::Shape;
use super::run::{Runner, Variants};
use crate::bits::Rows;
use crate::context::Context;
use crate::error::Error;
use crate::number::Doubles;

/// A node's tables.
pub struct DeviceNode<'a> {
    pub rank: usize,
    /// How many different ones it has, or `None` if it has one for each row.
    pub variants: Option<usize>,
    pub origin: TableOrigin<'a>,
}

/// Where a node's tables come from.
pub enum TableOrigin<'a> {
    /// Each has entries, the power of √2 that they leave out, and about log₂ of the largest.
    Host(Vec<(Vec<Complex64>, i64, i64)>),
    /// The product of two earlier nodes, and a pass.
    Join {
        operands: [usize; 2],
        /// The operand's variant for each of this node's, unless both have one for each row.
        which: [Option<Vec<u32>>; 2],
        shape: Shape,
        pass: &'a Pass,
    },
}

/// What is left of a tree.
pub struct DeviceTree<'a> {
    /// First those that rows share and then the others, each in postorder. The last is the root.
    pub nodes: Vec<DeviceNode<'a>>,
    /// The root's variant for each row.
    pub of_row: Vec<u32>,
}

impl TreeContraction {
    /// Contracts the shared subtrees whose nodes have at most `small` entries in all their tables.
    /// It is `None` if no node has more.
    pub fn for_device(
        &self,
        rows: Rows,
        small: usize,
        context: &Context,
    ) -> Result<Option<DeviceTree<'_>>, Error> {
        let (count, is_shared) = (rows.len() as f64, self.shared(rows.len() as f64));
        let is_small = |node: usize| {
            let runs = if is_shared[node] { self.variants(node, count) } else { count };
            self.operands(node).is_none()
                || runs * (self.ranks.rank(node) as f64).exp2() <= small as f64
        };
        if self.order.iter().all(|&node| is_small(node)) {
            return Ok(None);
        }
        let pool = Pool::new(0.0);
        let runner = Runner { tree: self, arithmetic: Doubles, pool, per_entry: 0.0, context };

        // A node's tables if they are made here, and otherwise only which of them each row has.
        let mut known: Vec<Option<Variants<Complex64>>> = self.order.iter().map(|_| None).collect();
        let (mut nodes, mut positions) = (Vec::new(), vec![None; self.order.len()]);
        let (once, each): (Vec<usize>, _) = self.order.iter().partition(|&&node| is_shared[node]);
        for node in once.into_iter().chain(each) {
            let children = self.operands(node);
            let stays = children.iter().flatten().all(|&child| positions[child].is_none());
            if stays && is_shared[node] && is_small(node) {
                let take = |child: usize| known[child].take().expect("children come first");
                let operands = children.map(|children| children.map(take));
                known[node] = Some(runner.variants(node, operands, rows)?);
                continue;
            }
            let children = children.expect("a leaf stays");
            let mut sides = children.map(|child| known[child].take());
            let operands = [0, 1].map(|side| {
                positions[children[side]].unwrap_or_else(|| {
                    let made = std::mem::take(&mut sides[side].as_mut().expect("it stayed").tables);
                    let (rank, variants) = (self.ranks.rank(children[side]), Some(made.len()));
                    let tables = made.into_iter().map(|it| (it.entries, it.sqrt2, it.magnitude));
                    nodes.push(DeviceNode {
                        rank,
                        variants,
                        origin: TableOrigin::Host(tables.collect()),
                    });
                    nodes.len() - 1
                })
            });
            let (which, variants) = if let ([Some(u), Some(v)], true) = (&sides, is_shared[node]) {
                let (keys, of_row) =
                    self.pairings(node, rows, |row| [u.which(row), v.which(row)])?;
                known[node] = Some(Variants { tables: Vec::new(), of_row });
                (
                    [0, 1].map(|side| Some(keys.iter().map(|key| key[side]).collect())),
                    Some(keys.len()),
                )
            } else {
                (
                    sides.map(|side| {
                        side.map(|it| (0..rows.len()).map(|row| it.which(row)).collect())
                    }),
                    None,
                )
            };
            let compiled = &self.compiled()[node];
            let (shape, pass) = (compiled.shape.expect("it is a join"), &compiled.pass);
            positions[node] = Some(nodes.len());
            let origin = TableOrigin::Join { operands, which, shape, pass };
            nodes.push(DeviceNode { rank: self.ranks.rank(node), variants, origin });
        }
        let root = known[self.ranks.root()].take();
        let variant = |row: usize| root.as_ref().map_or(row as u32, |it| it.which(row));
        Ok(Some(DeviceTree { nodes, of_row: (0..rows.len()).map(variant).collect() }))
    }
}
