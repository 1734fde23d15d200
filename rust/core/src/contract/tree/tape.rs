//! A tree as a list of joins, for weights that come at run time, and the backward pass over it.
//!
//! The value is a sum of terms, each of which switches a few vertices on. Below a node, the terms
//! that switch on the same vertices share a table. Those that switch on nothing above it are added
//! up in one table, as the block Hamiltonian of a matrix product state is. So a sum of local terms
//! costs a few contractions, however many there are.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use itertools::{EitherOrBoth, Itertools};
use num::complex::Complex64;

use super::TreeContraction;
use super::steps::TapeJoin;
use super::trilinear::Trilinear;
use crate::context::{Context, memory};
use crate::error::Error;

/// A term of the sum: its coefficient, and the vertices that it switches on.
pub type Switches = (Complex64, Vec<usize>);

/// The joins that make a sum of terms. Every table has its own place in one array.
pub struct Tape {
    tree: TreeContraction,
    tables: Vec<TableSlot>,
    /// The table of each vertex, off or on.
    sources: Vec<(usize, bool, usize)>,
    steps: Vec<TapeStep>,
    /// The tables of one entry whose multiples add up to the value.
    results: Vec<(Complex64, usize)>,
    joins: OnceLock<Vec<TapeJoin>>,
}

#[derive(Clone, Copy)]
struct TableSlot {
    node: usize,
    start: usize,
    len: usize,
}

/// Adds `factor` times the join of two tables to a third.
#[derive(Clone, Copy)]
struct TapeStep {
    operands: [usize; 2],
    result: usize,
    factor: Complex64,
}

/// The tables of a node.
#[derive(Default)]
struct NodeTables {
    /// With every vertex off.
    plain: usize,
    /// The sum of the terms that are all below it.
    block: Option<usize>,
    /// Each other term that is partly below it, how many of its vertices are, and its table.
    open: Vec<(usize, usize, usize)>,
}

impl Tape {
    pub fn new(tree: TreeContraction, terms: &[Switches]) -> Self {
        let (tables, sources, steps, results) = Default::default();
        let mut tape = Self { tree, tables, sources, steps, results, joins: OnceLock::new() };
        let pairs =
            terms.iter().enumerate().flat_map(|(at, term)| term.1.iter().map(move |&v| (v, at)));
        let mut users = pairs.into_group_map();
        let mut nodes = Vec::from_iter(tape.tree.order.iter().map(|_| NodeTables::default()));
        for node in tape.tree.order.clone() {
            nodes[node] = match tape.tree.operands(node) {
                Some(children) => {
                    tape.join(node, children.map(|it| std::mem::take(&mut nodes[it])), terms)
                }
                None => {
                    let users = users.remove(&tape.tree.network.legs[node].vertex);
                    tape.leaf(node, users.unwrap_or_default())
                }
            };
        }
        let root = &nodes[tape.tree.ranks.root()];
        let constants = terms.iter().filter(|term| term.1.is_empty()).map(|it| (it.0, root.plain));
        let others = root.open.iter().map(|&(term, _, table)| (terms[term].0, table));
        tape.results =
            constants.chain(others).chain(root.block.map(|it| (1.0.into(), it))).collect();
        tape.prune();
        tape
    }

    fn table(&mut self, node: usize) -> usize {
        self.tables.push(TableSlot { node, start: 0, len: 0 });
        self.tables.len() - 1
    }

    fn leaf(&mut self, node: usize, users: Vec<usize>) -> NodeTables {
        let [plain, on] = [false, true].map(|is_on| {
            let table = self.table(node);
            self.sources.push((self.tree.network.legs[node].vertex, is_on, table));
            table
        });
        NodeTables { plain, block: None, open: users.into_iter().map(|it| (it, 1, on)).collect() }
    }

    fn join(&mut self, node: usize, [a, b]: [NodeTables; 2], terms: &[Switches]) -> NodeTables {
        let blocks = [a.block.map(|it| [it, b.plain]), b.block.map(|it| [a.plain, it])];
        let mut complete: BTreeMap<_, _> =
            blocks.into_iter().flatten().map(|it| (it, Complex64::ONE)).collect();
        let (mut known, mut open) = (BTreeMap::new(), Vec::new());
        let mut shared = |operands| {
            *known.entry(operands).or_insert_with(|| {
                let result = self.table(node);
                self.steps.push(TapeStep { operands, result, factor: Complex64::ONE });
                result
            })
        };
        let plain = shared([a.plain, b.plain]);
        for sides in a.open.iter().merge_join_by(&b.open, |a, b| a.0.cmp(&b.0)) {
            let (term, count, operands) = match sides {
                EitherOrBoth::Both(u, v) => (u.0, u.1 + v.1, [u.2, v.2]),
                EitherOrBoth::Left(u) => (u.0, u.1, [u.2, b.plain]),
                EitherOrBoth::Right(v) => (v.0, v.1, [a.plain, v.2]),
            };
            if count == terms[term].1.len() {
                *complete.entry(operands).or_default() += terms[term].0;
            } else {
                open.push((term, count, shared(operands)));
            }
        }
        let block = (!complete.is_empty()).then(|| self.table(node));
        if let Some(result) = block {
            let step = |(operands, factor)| TapeStep { operands, result, factor };
            self.steps.extend(complete.into_iter().map(step));
        }
        NodeTables { plain, block, open }
    }

    /// Drops what the value does not need, and gives the other tables their places.
    fn prune(&mut self) {
        let mut is_needed = vec![false; self.tables.len()];
        self.results.iter().for_each(|result| is_needed[result.1] = true);
        for &TapeStep { operands: [u, v], result, .. } in self.steps.iter().rev() {
            is_needed[u] |= is_needed[result];
            is_needed[v] |= is_needed[result];
        }
        self.steps.retain(|step| is_needed[step.result]);
        self.sources.retain(|source| is_needed[source.2]);
        let mut end = 0usize;
        for (table, is_needed) in self.tables.iter_mut().zip(is_needed) {
            (table.start, table.len) =
                (end, usize::from(is_needed) << self.tree.ranks.rank(table.node));
            end = end.saturating_add(table.len);
        }
    }

    /// The entries of all its tables.
    pub fn entries(&self) -> usize {
        self.tables.last().map_or(0, |last| last.start.saturating_add(last.len))
    }

    pub fn max_rank(&self) -> usize {
        self.tree.max_rank()
    }

    /// The steps of each node that has any, with the ranks of their operands and of their result.
    fn nodes(&self) -> impl Iterator<Item = (&[TapeStep], [usize; 2], usize)> {
        let node = |table: usize| self.tables[table].node;
        let rank = move |table: usize| self.tree.ranks.rank(node(table));
        let nodes = self.steps.chunk_by(move |a, b| node(a.result) == node(b.result));
        nodes.map(move |steps| (steps, steps[0].operands.map(rank), rank(steps[0].result)))
    }

    /// For each node, the ranks of the operands and of the result, and the number of steps.
    pub fn sizes(&self) -> impl Iterator<Item = ([usize; 2], usize, usize)> {
        self.nodes().map(|(steps, operands, result)| (operands, result, steps.len()))
    }

    /// Readies it to run. A node of certain sizes `is_written` if it is best summed as written.
    pub fn compile(&self, is_written: fn([usize; 2], usize, usize) -> bool) {
        let place = |&TapeStep { operands: [u, v], result, factor }: &TapeStep| {
            ([u, v, result].map(|table| self.tables[table].start), factor)
        };
        let join = |(steps, [u, v], w): (&[TapeStep], [usize; 2], usize)| {
            let children = steps[0].operands.map(|table| self.tables[table].node);
            let couplings = children.map(|child| &self.tree.ranks.couplings[child][..]);
            TapeJoin {
                join: Trilinear::new(couplings, w, is_written([u, v], w, steps.len())),
                lens: [1 << u, 1 << v, 1 << w],
                steps: steps.iter().map(place).collect(),
            }
        };
        self.joins.get_or_init(|| self.nodes().map(join).collect());
    }

    /// The value, given the `weights` of each vertex when it is off or on. The tables stay in `room`.
    pub fn forward(
        &self,
        weights: impl Fn(usize, bool) -> [Complex64; 2],
        room: &mut Vec<Complex64>,
        context: &Context,
    ) -> Result<Complex64, Error> {
        room.clear();
        memory::reserve(room, self.entries())?;
        room.resize(self.entries(), Complex64::ZERO);
        for &(vertex, is_on, table) in &self.sources {
            let ([zero, one], TableSlot { start, len, .. }) =
                (weights(vertex, is_on), self.tables[table]);
            room[start] = zero;
            room[start + len - 1] += one;
        }
        let mut scratch = Vec::new();
        context.path.run(
            #[inline(always)]
            || {
                for join in self.joins.get().expect("it is compiled") {
                    join.forward(room, &mut scratch, context)?;
                }
                Ok::<_, Error>(())
            },
        )?;
        Ok(self.results.iter().map(|&(factor, at)| factor * room[self.tables[at].start]).sum())
    }

    /// After [`forward`](Self::forward), gives `add` the derivatives by each vertex's weights.
    pub fn backward(
        &self,
        room: &[Complex64],
        mut add: impl FnMut(usize, [Complex64; 2]),
        context: &Context,
    ) -> Result<(), Error> {
        let mut slopes = memory::filled(Complex64::ZERO, room.len())?;
        self.results.iter().for_each(|&(factor, at)| slopes[self.tables[at].start] += factor);
        let mut scratch = Vec::new();
        context.path.run(
            #[inline(always)]
            || {
                for join in self.joins.get().expect("it is compiled").iter().rev() {
                    join.backward(room, &mut slopes, &mut scratch, context)?;
                }
                Ok::<_, Error>(())
            },
        )?;
        for &(vertex, _, table) in &self.sources {
            let TableSlot { start, len, .. } = self.tables[table];
            add(vertex, [slopes[start], slopes[start + len - 1]]);
        }
        Ok(())
    }
}
