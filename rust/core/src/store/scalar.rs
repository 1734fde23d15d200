//! A scalar's tree, node after node from the root.

use super::factor::Mask;
use super::reader::{malformed, require};
use super::{Kind, Reader, Writer};
use crate::context::Context;
use crate::context::Monitor;
use crate::contract::{MAX_RANK, Step};
use crate::error::Error;
use crate::plan::TreeStatistics;
use crate::scalar::{Body, Chain, KeptEntries, Lookup, Node, ParametricScalar, Table};

/// The tags of bodies.
const SUM: u8 = 0;
const PRODUCT: u8 = 1;
const SUBSTITUTE: u8 = 2;
const TABLE: u8 = 3;
const LOOKUP: u8 = 4;
const CHAIN: u8 = 5;
const TREE: u8 = 6;

/// The flags of a step.
const GADGET: usize = 1;
const GROWS: usize = 2;

/// Every evaluator recurses this deep.
const MAX_DEPTH: usize = 2048;
/// An exact sum needs a bit for each power of two between its terms.
const MAX_SPREAD: u64 = 1 << 20;
/// The root's power of √2 is shared by all terms, so it only has to stay clear of overflow.
const MAX_SQRT2: u64 = 1 << 48;
/// A contraction rescales its entries long before this.
const MAX_ENTRY: f64 = 1e100;
/// Entries between two looks at the monitor.
const ENTRIES_AT_A_TIME: usize = 1 << 16;

impl ParametricScalar {
    /// The contents of a saved file.
    pub fn to_bytes(&self, context: &Context) -> Result<Vec<u8>, Error> {
        if let Some(fault) = fault(self, &self.statistics()) {
            return Err(Error::invalid(format!("the scalar cannot be saved: {fault}")));
        }
        let mut writer = Writer::new(Kind::Scalar);
        writer.scalar(self, &context.monitor)?;
        Ok(writer.finish())
    }

    /// The scalar in a saved file. Unless forced, it refuses one whose contractions would take more
    /// memory than there is.
    pub fn from_bytes(bytes: &[u8], context: &Context) -> Result<Self, Error> {
        let scalar = Reader::open(bytes, Kind::Scalar, |reader| reader.scalar(&context.monitor))?;
        let statistics = scalar.statistics();
        if let Some(fault) = fault(&scalar, &statistics) {
            return Err(malformed(fault));
        }
        statistics.of_evaluating().approve(context)?;
        Ok(scalar)
    }
}

/// The limit on a whole tree that this one passes, if any.
fn fault(scalar: &ParametricScalar, statistics: &TreeStatistics) -> Option<&'static str> {
    if statistics.depth > MAX_DEPTH {
        return Some("its tree is too deep");
    }
    let sqrt2 = scalar.root.factor().sqrt2.unsigned_abs();
    (statistics.spread > MAX_SPREAD || sqrt2 > MAX_SQRT2).then_some("a power of √2 is too large")
}

impl Writer {
    pub(crate) fn scalar(
        &mut self,
        scalar: &ParametricScalar,
        monitor: &Monitor,
    ) -> Result<(), Error> {
        self.count(scalar.num_params);
        self.text(scalar.inexact_gate.as_deref());
        self.node(&scalar.root, monitor)
    }

    fn node<B: Mask>(&mut self, node: &Node<B>, monitor: &Monitor) -> Result<(), Error> {
        monitor.check()?;
        self.factor(node.factor());
        match node.body() {
            Body::Sum(terms) => self.children(SUM, terms, monitor)?,
            Body::Product(parts) => self.children(PRODUCT, parts, monitor)?,
            Body::Substitute(arguments, inner) => {
                self.byte(SUBSTITUTE);
                self.list(arguments, |writer, argument| argument.write(writer));
                self.node(inner, monitor)?;
            }
            Body::Table(table) => self.contraction(TABLE, &table.steps, &table.index),
            Body::Lookup(lookup) => {
                self.contraction(LOOKUP, &lookup.table.steps, &lookup.table.index);
                self.entries(&lookup.kept, monitor)?;
            }
            Body::Chain(chain) => self.contraction(CHAIN, &chain.steps, &chain.signs),
            Body::Tree(tree) => {
                self.byte(TREE);
                self.tree(&tree.contraction);
                tree.kept.iter().try_for_each(|kept| self.entries(kept, monitor))?;
            }
        }
        Ok(())
    }

    fn entries(&mut self, kept: &KeptEntries, monitor: &Monitor) -> Result<(), Error> {
        self.integer(kept.exponent);
        for entries in kept.entries.chunks(ENTRIES_AT_A_TIME) {
            monitor.check()?;
            entries.iter().for_each(|&entry| self.complex(entry));
        }
        Ok(())
    }

    fn children<B: Mask>(
        &mut self,
        tag: u8,
        children: &[Node<B>],
        monitor: &Monitor,
    ) -> Result<(), Error> {
        self.byte(tag);
        self.count(children.len());
        children.iter().try_for_each(|child| self.node(child, monitor))
    }

    /// The steps decide their ranks and the number of parities, so neither is written.
    fn contraction(&mut self, tag: u8, steps: &[Step], parities: &[impl Mask]) {
        self.byte(tag);
        self.list(steps, |writer, step| {
            writer.phase(step.phase);
            writer.count(GADGET * usize::from(step.is_gadget) + GROWS * usize::from(step.grows));
            for mask in [step.dropped, step.shift, step.sign] {
                writer.natural(mask.into());
            }
        });
        parities.iter().for_each(|parity| parity.write(self));
    }
}

/// Where a node is.
#[derive(Clone, Copy)]
struct Position<'a> {
    /// The number of parameters in scope.
    width: usize,
    depth: usize,
    monitor: &'a Monitor,
}

impl Reader<'_> {
    pub(crate) fn scalar(&mut self, monitor: &Monitor) -> Result<ParametricScalar, Error> {
        let num_params = self.width()?;
        let inexact_gate = self.text()?;
        let root = self.node(Position { width: num_params, depth: 0, monitor })?;
        Ok(ParametricScalar { num_params, root, inexact_gate })
    }

    fn node<B: Mask>(&mut self, place: Position) -> Result<Node<B>, Error> {
        place.monitor.check()?;
        require(place.depth <= MAX_DEPTH, "its tree is too deep")?;
        let factor = self.factor(place.width)?;
        let below = Position { depth: place.depth + 1, ..place };
        let body = match self.byte()? {
            SUM => Body::Sum(self.list(|reader| reader.node(below))?),
            PRODUCT => Body::Product(self.list(|reader| reader.node(below))?),
            SUBSTITUTE => {
                let width = self.at_most(64, "a substitution has more than 64 parameters")?;
                let arguments = self.parities(width, place)?;
                Body::Substitute(arguments, Box::new(self.node(Position { width, ..below })?))
            }
            TABLE => {
                let table = self.table(Table::<B>::MAX_RANK, place)?;
                require(table.steps.len() <= Table::<B>::MAX_STEPS, "a table has too many steps")?;
                Body::Table(table)
            }
            LOOKUP => {
                let table = self.table(MAX_RANK, place)?;
                let kept = self.entries(table.index.len(), table.steps.len(), place)?;
                Body::Lookup(Box::new(Lookup { table, kept }))
            }
            TREE => {
                let contraction = self.tree(place.width)?;
                let (rank, legs) = (contraction.index().len(), contraction.network.len());
                let kept = contraction.tabulates.then(|| self.entries(rank, 2 * legs, place));
                Body::tree(contraction, kept.transpose()?)
            }
            CHAIN => {
                let (steps, rank) = self.steps(MAX_RANK)?;
                require(rank == 0, "a chain does not end in a single entry")?;
                Body::Chain(Chain { signs: self.parities(steps.len(), place)?, steps })
            }
            _ => return Err(malformed("a node is of an unknown kind")),
        };
        Ok(Node::new(factor, body))
    }

    fn parities<B: Mask>(&mut self, count: usize, place: Position) -> Result<Vec<B>, Error> {
        self.repeat(count, |reader| B::read(reader, place.width))
    }

    fn table<B: Mask>(&mut self, max_rank: usize, place: Position) -> Result<Table<B>, Error> {
        let (steps, rank) = self.steps(max_rank)?;
        Ok(Table { steps, index: self.parities(rank, place)? })
    }

    /// The entries of a table of this rank, which so many steps have made.
    fn entries(
        &mut self,
        rank: usize,
        steps: usize,
        place: Position,
    ) -> Result<KeptEntries, Error> {
        let exponent = self.integer()?;
        // No step moves the largest entry by more than its rounding error does.
        let is_reachable = exponent.unsigned_abs() <= 1024 * (1 + steps as u64);
        require(is_reachable, "a lookup's power of two is too large")?;
        let entries = self.repeat(1 << rank, |reader| {
            place.monitor.check()?;
            let entry = reader.complex()?;
            require(entry.l1_norm() <= MAX_ENTRY, "a lookup's entry is too large")?;
            Ok(entry)
        })?;
        Ok(KeptEntries { entries, exponent })
    }

    /// Steps that each read only within the table before them, and the rank of the last table.
    fn steps(&mut self, max_rank: usize) -> Result<(Vec<Step>, usize), Error> {
        let mut rank = 0;
        let steps = self.list(|reader| {
            let phase = reader.phase()?;
            let flags = reader.at_most(GADGET | GROWS, "a step has an unknown flag")?;
            let (is_gadget, grows) = (flags & GADGET != 0, flags & GROWS != 0);
            let mut mask = |rank: usize| -> Result<u32, Error> {
                let mask = reader.at_most((1 << rank) - 1, "a step reaches outside its table")?;
                Ok(mask as u32)
            };
            let (dropped, shift) = (mask(rank)?, mask(rank)?);
            require(dropped.count_ones() <= 1, "a step drops more than one bit")?;
            rank = rank + usize::from(grows) - usize::from(dropped != 0);
            require(rank <= max_rank, "a step makes too large a table")?;
            let sign = mask(rank)?;
            Ok(Step { phase, is_gadget, rank: rank as u8, grows, shift, sign, dropped })
        })?;
        Ok((steps, rank))
    }
}
