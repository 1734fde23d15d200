//! Running a tree for a batch, in any arithmetic.

use std::borrow::Cow;

use num::complex::Complex64;
use rustc_hash::FxHashMap;

use super::TreeContraction;
use super::pool::Pool;
use crate::bits::{Batch, Bits, Rows};
use crate::context::parallel;
use crate::context::{Context, Precision, memory};
use crate::error::Error;
use crate::number::{Arithmetic, Doubles, Floats, Singles, Wide};
use crate::phase::Phase;

/// Up to this many entries at once for one row, threads take a row each. Past it they share one.
const SIDE_BY_SIDE_ENTRIES: f64 = 1e6;

/// A table: its entries times √2^`sqrt2`.
#[derive(Clone)]
pub(super) struct Scaled<T> {
    pub entries: Vec<T>,
    pub sqrt2: i64,
    /// About log₂ of the largest entry.
    pub magnitude: i64,
}

/// A node's different tables, and which of them each row has. That list is empty if there is one.
pub(super) struct Variants<T> {
    pub tables: Vec<Scaled<T>>,
    pub of_row: Vec<u32>,
}

pub(super) struct Runner<'a, A: Arithmetic> {
    pub tree: &'a TreeContraction,
    pub arithmetic: A,
    pub pool: Pool<A::Number>,
    /// The share of the job that one entry stands for.
    pub per_entry: f64,
    pub context: &'a Context,
}

/// What makes a row's result of the root's table.
type Reading<'a, N, T> = dyn Fn(usize, &Scaled<N>) -> Result<T, Error> + Sync + 'a;

impl<T> Variants<T> {
    pub fn which(&self, row: usize) -> u32 {
        self.of_row.get(row).copied().unwrap_or(0)
    }
}

impl TreeContraction {
    /// For each row, `finish` of a number and the power of √2 that it must be multiplied by. The
    /// call is this `share` of its job.
    pub fn evaluate<A: Arithmetic, T: Send>(
        &self,
        rows: Rows,
        arithmetic: A,
        finish: &(dyn Fn(A::Number, i64) -> T + Sync),
        share: f64,
        context: &Context,
    ) -> Result<Vec<T>, Error> {
        let index = self.index();
        self.run(rows, arithmetic, share, context, &|row, root| {
            let at = u64::of((0..index.len()).filter(|&bit| index[bit].dot(rows.row(row))));
            Ok(finish(root.entries[at as usize].clone(), root.sqrt2))
        })
    }

    /// The same in the machine's own numbers.
    pub fn values(
        &self,
        rows: Rows,
        precision: Precision,
        share: f64,
        context: &Context,
    ) -> Result<Vec<Wide>, Error> {
        fn wide<A: Floats>(number: A::Number, sqrt2: i64) -> Wide {
            Wide::from(A::widened(&number)) * Wide::sqrt2_to(sqrt2)
        }
        match precision {
            Precision::Double => self.evaluate(rows, Doubles, &wide::<Doubles>, share, context),
            Precision::Single => self.evaluate(rows, Singles, &wide::<Singles>, share, context),
        }
    }

    /// The root's table, if the tree [`tabulates`](Self::tabulates), over the power of two that
    /// comes with it.
    pub fn entries(
        &self,
        precision: Precision,
        share: f64,
        context: &Context,
    ) -> Result<(Vec<Complex64>, i64), Error> {
        fn copy<A: Floats>(
            _: usize,
            root: &Scaled<A::Number>,
        ) -> Result<(Vec<Complex64>, i64), Error> {
            let rest = Doubles.constant((root.sqrt2 & 1) - 2 * root.magnitude, Phase::ZERO).re;
            let entries = root.entries.iter().map(|entry| A::widened(entry) * rest);
            Ok((
                memory::collected(entries, root.entries.len())?,
                (root.sqrt2 >> 1) + root.magnitude,
            ))
        }
        let any = Batch::try_zeros(1, 0)?;
        let mut tables = match precision {
            Precision::Double => self.run(any.rows(), Doubles, share, context, &copy::<Doubles>)?,
            Precision::Single => self.run(any.rows(), Singles, share, context, &copy::<Singles>)?,
        };
        Ok(tables.remove(0))
    }

    /// The different keys that the rows have at a node, and [which](Variants::of_row) each has.
    pub(super) fn pairings(
        &self,
        node: usize,
        rows: Rows,
        key: impl Fn(usize) -> [u32; 2],
    ) -> Result<(Vec<[u32; 2]>, Vec<u32>), Error> {
        let (mut keys, mut of_row) = (vec![[0; 2]], Vec::new());
        if self.parities[node] > 0 {
            let mut known = FxHashMap::default();
            keys.clear();
            let number = |key| {
                *known.entry(key).or_insert_with(|| {
                    keys.push(key);
                    keys.len() as u32 - 1
                })
            };
            of_row = memory::collected((0..rows.len()).map(key).map(number), rows.len())?;
        }
        Ok((keys, of_row))
    }

    /// What `read` makes of the root's table, for each row.
    fn run<A: Arithmetic, T: Send>(
        &self,
        rows: Rows,
        arithmetic: A,
        share: f64,
        context: &Context,
        read: &Reading<A::Number, T>,
    ) -> Result<Vec<T>, Error> {
        if rows.is_empty() {
            return Ok(Vec::new());
        }
        let count = rows.len() as f64;
        let is_shared = self.shared(count);
        let entries = |&node: &usize| {
            let runs = if is_shared[node] { self.variants(node, count) } else { count };
            runs * (self.ranks.rank(node) as f64).exp2()
        };
        let per_entry = share / self.order.iter().map(entries).sum::<f64>();
        let pool = Pool::new(self.peak_entries(count));
        let runner = Runner { tree: self, arithmetic, pool, per_entry, context };

        let mut shared: Vec<Option<Variants<A::Number>>> =
            self.order.iter().map(|_| None).collect();
        let (once, each): (Vec<usize>, _) = self.order.iter().partition(|&&node| is_shared[node]);
        for node in once {
            let take = |child: usize| shared[child].take().expect("children come first");
            let operands = self.operands(node).map(|children| children.map(take));
            shared[node] = Some(runner.variants(node, operands, rows)?);
        }
        let value = |row: usize| {
            let mut made: Vec<Scaled<A::Number>> = Vec::new();
            let take = |node: usize, made: &mut Vec<_>| match &shared[node] {
                Some(variants) => Cow::Borrowed(&variants.tables[variants.which(row) as usize]),
                None => Cow::Owned(made.pop().expect("children come first")),
            };
            for &node in &each {
                let [a, b] = self.ranks.children(node).expect("every leaf is shared");
                let (second, first) = (take(b, &mut made), take(a, &mut made));
                let in_order = self.operands(node) == Some([a, b]);
                made.push(
                    runner.join(node, if in_order { [first, second] } else { [second, first] })?,
                );
            }
            let root = take(self.ranks.root(), &mut made);
            read(row, &root)
        };
        if each.is_empty() || self.peak_entries(1.0) > SIDE_BY_SIDE_ENTRIES {
            return (0..rows.len()).map(value).collect();
        }
        parallel::map(0..rows.len(), value)
    }
}

impl<A: Arithmetic> Runner<'_, A> {
    pub fn variants(
        &self,
        node: usize,
        operands: Option<[Variants<A::Number>; 2]>,
        rows: Rows,
    ) -> Result<Variants<A::Number>, Error> {
        let key = |row: usize| match &operands {
            Some([u, v]) => [u.which(row), v.which(row)],
            None => {
                let legs = self.tree.network.legs[self.tree.network.vertices_of(node)].iter();
                [
                    legs.rev()
                        .fold(0, |key, leg| key << 1 | u32::from(leg.mask.dot(rows.row(row)))),
                    0,
                ]
            }
        };
        let (keys, of_row) = self.tree.pairings(node, rows, key)?;
        let tables = match operands {
            None if self.tree.network.tensor(node).is_some() => {
                let tables = self.tree.tensor_tables(node, &keys, self.context)?;
                let table = |entries| {
                    let entries = self.arithmetic.of_doubles(entries).expect("tensors are doubles");
                    self.pass(node, Scaled { entries, sqrt2: 0, magnitude: 0 })
                };
                tables.into_iter().map(table).collect::<Result<_, _>>()?
            }
            None => {
                keys.iter().map(|key| self.leaf(node, key[0] == 1)).collect::<Result<_, _>>()?
            }
            // Operands that are handed over are freed before the pass.
            Some(operands) if keys.len() == 1 => {
                vec![self.join(node, operands.map(|mut each| Cow::Owned(each.tables.remove(0))))?]
            }
            Some(operands) => {
                let table =
                    |side: usize, at: u32| Cow::Borrowed(&operands[side].tables[at as usize]);
                let join = |&[u, v]: &[u32; 2]| self.join(node, [table(0, u), table(1, v)]);
                keys.iter().map(join).collect::<Result<_, _>>()?
            }
        };
        Ok(Variants { tables, of_row })
    }

    /// The weights of a vertex's two values, or their sum if nothing depends on which it has.
    fn leaf(&self, node: usize, is_negated: bool) -> Result<Scaled<A::Number>, Error> {
        let leg = &self.tree.network.legs[self.tree.network.vertices_of(node).start];
        let [one, rotor] = [Phase::ZERO, leg.phase].map(|phase| self.arithmetic.constant(0, phase));
        let [zero, mut one] =
            if leg.is_gadget { self.arithmetic.one_plus_minus(leg.phase) } else { [one, rotor] };
        if is_negated {
            one = self.arithmetic.zero() - one;
        }
        let entries =
            if self.tree.ranks.rank(node) == 0 { vec![zero + one] } else { vec![zero, one] };
        self.pass(node, Scaled { entries, sqrt2: 0, magnitude: 0 })
    }

    fn join(
        &self,
        node: usize,
        [u, v]: [Cow<Scaled<A::Number>>; 2],
    ) -> Result<Scaled<A::Number>, Error> {
        let shape = self.tree.compiled()[node].shape.expect("it is a join");
        let mut entries = self.pool.take(1 << self.tree.ranks.rank(node))?;
        shape.multiply([&u.entries, &v.entries], &mut entries, self.context)?;
        let product =
            Scaled { entries, sqrt2: u.sqrt2 + v.sqrt2, magnitude: u.magnitude + v.magnitude };
        for operand in [u, v] {
            if let Cow::Owned(table) = operand {
                self.pool.give(table.entries);
            }
        }
        self.pass(node, product)
    }

    /// Readies a table for its parent, and scales it back to about 1.
    fn pass(&self, node: usize, table: Scaled<A::Number>) -> Result<Scaled<A::Number>, Error> {
        let pass = &self.tree.compiled()[node].pass;
        let mut entries = self.pool.take(table.entries.len())?;
        let magnitude = pass.apply(
            &table.entries,
            &mut entries,
            table.magnitude,
            self.arithmetic,
            self.context,
        )?;
        self.pool.give(table.entries);
        self.context.monitor.advance(self.per_entry * entries.len() as f64);
        let sqrt2 = table.sqrt2 + pass.sqrt2 + 2 * table.magnitude;
        Ok(Scaled { entries, sqrt2, magnitude: magnitude.unwrap_or(0) })
    }
}
