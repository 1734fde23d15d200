//! A subtree compiled to a straight-line program over blocks of assignments.

use std::ops::Range;

use num::complex::Complex64;

use super::planes::{REACH, Scope};
use crate::bits::Bits;
use crate::context::Context;
use crate::contract::{Entries, Step};
use crate::diagram::{Factor, Subterm};
use crate::error::Error;
use crate::number::Wide;
use crate::scalar::{Body, Node};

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
    /// Adds counter × table\[index\] to a sum.
    Lookup {
        sum: usize,
        counter: usize,
        index: Range<usize>,
        table: usize,
    },
    Substitute {
        scope: Scope,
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

/// The program for one subtree, with all its tables made.
///
/// Subterms never touch a complex number: they are added up in a counter, which each node hands
/// down to its terms. Constants are multiplied into the tables.
pub struct Tile<'a> {
    pub instructions: Vec<TileOp>,
    /// Parity `j` is the XOR of the planes at `positions[parities[j]..parities[j + 1]]`.
    pub parities: Vec<u32>,
    pub positions: Vec<u32>,
    /// Every table, and then enough zeros that any code may be added to any table's start.
    pub entries: Vec<Complex64>,
    /// The power of two that was left out of the tables.
    pub exponent: i64,
    pub outermost: Scope,
    pub registers: Registers,
    scratch: Entries<1>,
    pub context: &'a Context,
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
    scope: Scope,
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
        body: &Body<B>,
        entries: usize,
        width: usize,
        context: &'a Context,
    ) -> Result<Self, Error> {
        let outermost = Scope::new(0, width);
        let (scale, exponent) = factor.constant().parts();
        let mut tile = Self {
            instructions: Vec::new(),
            parities: vec![0],
            positions: Vec::new(),
            entries: Vec::with_capacity(entries + REACH),
            exponent,
            outermost,
            registers: Registers { planes: outermost.end(), counters: 1, sums: 1 },
            scratch: Entries::default(),
            context,
        };
        let place = tile
            .subterms(factor, Destination { scope: outermost, sum: 0, counter: 0, busy: 0, scale });
        tile.body(body, place)?;
        tile.entries.resize(tile.entries.len() + REACH, Complex64::ZERO);
        Ok(tile)
    }

    fn node<B: Bits>(&mut self, node: &Node<B>, place: Destination) -> Result<(), Error> {
        let scale = place.scale * node.factor().constant().to_complex();
        let place = self.subterms(node.factor(), Destination { scale, ..place });
        self.body(node.body(), place)
    }

    fn subterms<B: Bits>(&mut self, factor: &Factor<B>, place: Destination) -> Destination {
        if factor.subterms.is_empty() {
            return place;
        }
        let counter = place.busy + 1;
        self.registers.counters = self.registers.counters.max(counter + 1);
        self.instructions.push(TileOp::Inherit { counter, from: place.counter });
        for subterm in &factor.subterms {
            let a = self.parities.len() - 1;
            let (instruction, parities) = match subterm {
                Subterm::Phase(k, p) => (TileOp::Phase { counter, k: *k, a }, [Some(p), None]),
                Subterm::Sign(p, q) => (TileOp::Sign { counter, a }, [Some(p), Some(q)]),
                Subterm::Guard(p, value) => {
                    (TileOp::Guard { counter, a, value: *value }, [Some(p), None])
                }
            };
            self.locate(parities.into_iter().flatten(), place.scope);
            self.instructions.push(instruction);
        }
        Destination { counter, busy: counter, ..place }
    }

    fn body<B: Bits>(&mut self, body: &Body<B>, place: Destination) -> Result<(), Error> {
        match body {
            Body::Sum(terms) => terms.iter().try_for_each(|term| self.node(term, place)),
            Body::Product(parts) if parts.is_empty() => self.table::<B>(&[], &[], place),
            Body::Product(parts) => self.product(parts, place),
            Body::Table(table) => self.table(&table.steps, &table.index, place),
            Body::Substitute(arguments, inner) => {
                let scope = Scope::new(place.scope.end(), arguments.len());
                self.registers.planes = self.registers.planes.max(scope.end());
                let arguments = self.locate(arguments, place.scope);
                self.instructions.push(TileOp::Substitute { scope, arguments });
                self.node(inner, Destination { scope, ..place })
            }
            Body::Lookup(_) | Body::Chain(_) => unreachable!("these have no reach"),
        }
    }

    fn product<B: Bits>(&mut self, parts: &[Node<B>], place: Destination) -> Result<(), Error> {
        self.registers.sums = self.registers.sums.max(place.sum + 3);
        self.instructions.push(TileOp::Clear { sum: place.sum + 1 });
        self.node(&parts[0], Destination { sum: place.sum + 1, ..place })?;
        for part in &parts[1..] {
            let sum = place.sum + 2;
            self.instructions.push(TileOp::Clear { sum });
            self.node(part, Destination { sum, counter: 0, scale: Complex64::ONE, ..place })?;
            self.instructions.push(TileOp::Multiply { from: sum });
        }
        self.instructions.push(TileOp::Add { from: place.sum + 1 });
        Ok(())
    }

    fn table<B: Bits>(
        &mut self,
        steps: &[Step],
        index: &[B],
        place: Destination,
    ) -> Result<(), Error> {
        self.scratch.run(steps, |_| [false], 0.0, self.context.path, &self.context.monitor)?;
        let scale = Wide::new(place.scale, self.scratch.exponent(0)).to_complex();
        let (table, index) = (self.entries.len(), self.locate(index, place.scope));
        self.context.path.run(
            #[inline(always)]
            || self.entries.extend(self.scratch.lane(0).map(|entry| entry * scale)),
        );
        self.instructions.push(TileOp::Lookup {
            sum: place.sum,
            counter: place.counter,
            index,
            table,
        });
        Ok(())
    }

    /// Gives the parities consecutive numbers.
    fn locate<'p, B: Bits>(
        &mut self,
        parities: impl IntoIterator<Item = &'p B>,
        scope: Scope,
    ) -> Range<usize> {
        let first = self.parities.len() - 1;
        for parity in parities {
            scope.locate(parity, &mut self.positions);
            self.parities.push(self.positions.len() as u32);
        }
        first..self.parities.len() - 1
    }
}
