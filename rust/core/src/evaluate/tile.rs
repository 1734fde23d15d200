//! A subtree compiled to a straight-line program over blocks of assignments.

use std::ops::Range;

use num::complex::Complex64;

use crate::bits::Bits;
use crate::context::Context;
use crate::contract::{Entries, Step};
use crate::diagram::{Factor, Subterm};
use crate::error::Error;
use crate::number::Wide;
use crate::scalar::{Body, Node};

/// The most table entries in a pass: 16 bytes each, to stay within the smallest level-2 caches in
/// use beside the batch that streams through.
const PASS_ENTRIES: usize = 1 << 14;
/// The most lookups in a pass. Their offsets wait in the level-1 cache.
pub const PASS_LOOKUPS: usize = 12;

/// One instruction. A parity is its number in [`Tile::parities`]; counters and sums are registers.
pub enum TileOp {
    /// Starts a counter as a copy of another. Counter 0 is always 1.
    Inherit {
        counter: usize,
        from: usize,
    },
    Phase {
        counter: usize,
        k: u8,
        a: usize,
    },
    Sign {
        counter: usize,
        a: usize,
    },
    Guard {
        counter: usize,
        a: usize,
        value: bool,
    },
    /// Adds counter × table\[index\] to a sum. The table starts there among its pass's entries.
    Lookup {
        sum: usize,
        counter: usize,
        index: Range<usize>,
        table: usize,
    },
    /// Sets the planes from `scope` on.
    Substitute {
        scope: usize,
        arguments: Range<usize>,
    },
    Clear {
        sum: usize,
    },
    /// Multiplies sum `from − 1` by sum `from`.
    Multiply {
        from: usize,
    },
    /// Adds sum `from` to sum `from − 1`.
    Add {
        from: usize,
    },
}

/// The program for one subtree.
///
/// Subterms never touch a complex number: they are added up in a counter, which each node hands
/// down to its terms. Constants are multiplied into the tables.
pub struct Tile<'a> {
    pub passes: Vec<TilePass<'a>>,
    /// Parity `j` is the XOR of the planes at `positions[parities[j]..parities[j + 1]]`.
    pub parities: Vec<u32>,
    pub positions: Vec<u32>,
    /// The power of two that was left out of the tables.
    pub exponent: i64,
    pub registers: Registers,
    pub context: &'a Context,
}

/// A run of instructions that the whole batch finishes before the next tables are made.
#[derive(Default)]
pub struct TilePass<'a> {
    pub instructions: Vec<TileOp>,
    /// How each table is made, and what it is multiplied by.
    tables: Vec<(&'a [Step], Complex64)>,
    num_entries: usize,
}

impl TilePass<'_> {
    /// Replaces `entries` by those of its tables.
    pub fn make_tables(
        &self,
        entries: &mut Vec<Complex64>,
        scratch: &mut Entries<1>,
        context: &Context,
    ) -> Result<(), Error> {
        entries.clear();
        entries.reserve(self.num_entries);
        for &(steps, scale) in &self.tables {
            scratch.run(steps, |_| [false], 0.0, context.path, &context.monitor)?;
            let scale = Wide::new(scale, scratch.exponent(0)).to_complex();
            context.path.run(
                #[inline(always)]
                || entries.extend(scratch.lane(0).map(|entry| entry * scale)),
            );
        }
        Ok(())
    }
}

/// The most of each that are in use at once.
pub struct Registers {
    pub planes: usize,
    pub counters: usize,
    pub sums: usize,
}

/// Where a node's value goes, and what it is multiplied by on the way.
#[derive(Clone, Copy)]
struct Destination {
    /// The planes of the parameters in scope start at the first and end at the second.
    scope: (usize, usize),
    sum: usize,
    counter: usize,
    /// The highest counter that an ancestor still needs.
    busy: usize,
    scale: Complex64,
}

impl<'a> Tile<'a> {
    /// Compiles `factor` times `body`, for rows of this width. The body's reach must be small.
    pub fn new<B: Bits>(
        factor: &Factor<B>,
        body: &'a Body<B>,
        width: usize,
        context: &'a Context,
    ) -> Self {
        let (scale, exponent) = factor.constant().parts();
        let mut tile = Self {
            passes: vec![TilePass::default()],
            parities: vec![0],
            positions: Vec::new(),
            exponent,
            registers: Registers { planes: width, counters: 1, sums: 1 },
            context,
        };
        let root = Destination { scope: (0, width), sum: 0, counter: 0, busy: 0, scale };
        let place = tile.subterms(factor, root);
        tile.body(body, place);
        tile
    }

    fn pass(&mut self) -> &mut TilePass<'a> {
        self.passes.last_mut().expect("there is one from the start")
    }

    fn push(&mut self, instruction: TileOp) {
        self.pass().instructions.push(instruction);
    }

    fn node<B: Bits>(&mut self, node: &'a Node<B>, place: Destination) {
        let scale = place.scale * node.factor().constant().to_complex();
        let place = self.subterms(node.factor(), Destination { scale, ..place });
        self.body(node.body(), place);
    }

    fn subterms<B: Bits>(&mut self, factor: &Factor<B>, place: Destination) -> Destination {
        if factor.subterms.is_empty() {
            return place;
        }
        let counter = place.busy + 1;
        self.registers.counters = self.registers.counters.max(counter + 1);
        self.push(TileOp::Inherit { counter, from: place.counter });
        // The signs on single parities are one sign on their sum.
        let (mut negated, mut others) = (B::default(), Vec::new());
        for subterm in &factor.subterms {
            match subterm {
                Subterm::Phase(4, parity) => negated.xor(parity),
                _ => others.push(subterm),
            }
        }
        let sign = (!negated.is_empty()).then_some(Subterm::Phase(4, negated));
        for subterm in others.into_iter().chain(&sign) {
            let a = self.parities.len() - 1;
            let (instruction, parities) = match subterm {
                Subterm::Phase(k, p) => (TileOp::Phase { counter, k: *k, a }, [Some(p), None]),
                Subterm::Sign(p, q) => (TileOp::Sign { counter, a }, [Some(p), Some(q)]),
                Subterm::Guard(p, value) => {
                    (TileOp::Guard { counter, a, value: *value }, [Some(p), None])
                }
            };
            self.locate(parities.into_iter().flatten(), place);
            self.push(instruction);
        }
        Destination { counter, busy: counter, ..place }
    }

    fn body<B: Bits>(&mut self, body: &'a Body<B>, place: Destination) {
        match body {
            Body::Sum(terms) => terms.iter().for_each(|term| self.node(term, place)),
            Body::Product(parts) if parts.is_empty() => self.table::<B>(&[], &[], place),
            Body::Product(parts) => self.product(parts, place),
            Body::Table(table) => self.table(&table.steps, &table.index, place),
            Body::Substitute(arguments, inner) => {
                let scope = (place.scope.1, place.scope.1 + arguments.len());
                self.registers.planes = self.registers.planes.max(scope.1);
                let arguments = self.locate(arguments, place);
                self.push(TileOp::Substitute { scope: scope.0, arguments });
                self.node(inner, Destination { scope, ..place });
            }
            Body::Lookup(_) | Body::Chain(_) | Body::Tree(_) => unreachable!("these have no reach"),
        }
    }

    fn product<B: Bits>(&mut self, parts: &'a [Node<B>], place: Destination) {
        self.registers.sums = self.registers.sums.max(place.sum + 3);
        self.push(TileOp::Clear { sum: place.sum + 1 });
        self.node(&parts[0], Destination { sum: place.sum + 1, ..place });
        for part in &parts[1..] {
            let sum = place.sum + 2;
            self.push(TileOp::Clear { sum });
            self.node(part, Destination { sum, counter: 0, scale: Complex64::ONE, ..place });
            self.push(TileOp::Multiply { from: sum });
        }
        self.push(TileOp::Add { from: place.sum + 1 });
    }

    fn table<B: Bits>(&mut self, steps: &'a [Step], index: &[B], place: Destination) {
        let (len, pass) = (1 << index.len(), self.pass());
        let is_full = pass.num_entries + len > PASS_ENTRIES || pass.tables.len() == PASS_LOOKUPS;
        if is_full && !pass.tables.is_empty() {
            self.passes.push(TilePass::default());
        }
        let (index, pass) = (self.locate(index, place), self.pass());
        let (Destination { sum, counter, .. }, table) = (place, pass.num_entries);
        pass.instructions.push(TileOp::Lookup { sum, counter, index, table });
        pass.tables.push((steps, place.scale));
        pass.num_entries += len;
    }

    /// Gives the parities consecutive numbers.
    fn locate<'p, B: Bits>(
        &mut self,
        parities: impl IntoIterator<Item = &'p B>,
        place: Destination,
    ) -> Range<usize> {
        let first = self.parities.len() - 1;
        for parity in parities {
            self.positions.extend(parity.ones().map(|param| (place.scope.0 + param) as u32));
            self.parities.push(self.positions.len() as u32);
        }
        first..self.parities.len() - 1
    }
}
