//! The stack machine's instructions, and their encoding.

use num::complex::Complex64;

use crate::context::Monitor;
use crate::context::VectorPath;
use crate::contract::{self, Step};
use crate::error::Error;
use crate::number::Wide;

/// The most values on the stack. `cuda/tree.cu` must agree on this and on the order of [`Opcode`].
pub const STACK_DEPTH: usize = 16;

/// An instruction is a word that holds its `Opcode` in the low byte and an operand n above it, followed
/// by any data.
///
/// A *number* is the bits of two `f64` and a power of two. Within a scope a *parity* is a mask over
/// the scope's parameters. Outside, it is a count of pairs, each a position in the assignment and a
/// mask over the word there.
#[derive(Clone, Copy, Debug)]
pub enum Opcode {
    /// Ends the last fragment, whose value is the scalar's.
    Return,
    /// Ends a fragment, whose value goes to slot n.
    Store,
    /// Pushes the value in slot n.
    Load,
    /// Leaves the scope and enters one whose parameters are n parities, unless n is 0.
    Scope,
    /// Unless a parity equals n % 2, pushes 0 and skips n / 2 words.
    Guard,
    /// Pushes a number.
    Constant,
    /// Multiplies the top by n subterms and a number. A subterm is a word k and a parity a, for
    /// ω^(k·a), or the word 0 and two parities, for (−1)^(a·b).
    Factor,
    /// Replaces the top two values by their sum.
    Add,
    /// Replaces the top two values by their product.
    Multiply,
    /// Pushes an entry of a table, given the table's position in the piece and an index of n
    /// parities. A table is a power of two, and then two `f64` for each entry.
    Lookup,
    /// Pushes the result of n steps, each followed by the parity that negates its b.
    Chain,
}

/// Where a table's entries come from.
#[derive(Clone, Copy, Debug)]
pub enum TableSource<'a> {
    /// A contraction that ends in a table of this rank.
    Made(&'a [Step], usize),
    /// The scalar has them already, with their power of two.
    Kept(&'a [Complex64], i64),
}

/// Instructions, with what it takes to run them.
#[derive(Debug, Default)]
pub struct Code<'a> {
    words: Vec<u64>,
    /// Each table, and the word that will say where it starts.
    tables: Vec<(usize, TableSource<'a>)>,
    /// The entries that its chains compute.
    work: usize,
    /// The entries in the largest table of its chains.
    pub capacity: usize,
    /// The length of the longest line of fragments that must run first.
    pub level: usize,
    /// The most values that it has on the stack, not counting one.
    pub extra_depth: usize,
}

impl<'a> Code<'a> {
    /// One instruction, as yet without data.
    pub fn new(op: Opcode, operand: usize) -> Self {
        let mut code = Self::default();
        code.op(op, operand);
        code
    }

    pub fn op(&mut self, op: Opcode, operand: usize) {
        self.word(op as u64 | (operand as u64) << 8);
    }

    pub fn word(&mut self, word: u64) {
        self.words.push(word);
    }

    pub fn number(&mut self, number: Wide) {
        let (mantissa, exponent) = number.parts();
        self.words.extend(bits(mantissa));
        self.word(exponent as u64);
    }

    pub fn step(&mut self, step: &Step) {
        let flags = [step.rank, step.grows.into(), step.is_gadget.into(), 0];
        let pair = |low: u32, high: u32| u64::from(low) | u64::from(high) << 32;
        self.words.extend(bits(step.phase.exp()));
        self.word(pair(step.shift, step.sign));
        self.word(pair(step.dropped, u32::from_le_bytes(flags)));
        self.work += 1 << step.rank;
        self.capacity = self.capacity.max(1 << step.rank);
    }

    /// Leaves a word for [`link`](Self::link) to fill with the position of these entries.
    pub fn table(&mut self, entries: TableSource<'a>) {
        self.tables.push((self.len(), entries));
        self.word(0);
    }

    /// Appends code that runs with `below` more values on the stack.
    pub fn append(&mut self, other: Self, below: usize) {
        let start = self.len();
        self.tables.extend(other.tables.iter().map(|&(at, entries)| (start + at, entries)));
        self.words.extend(other.words);
        self.work += other.work;
        self.capacity = self.capacity.max(other.capacity);
        self.level = self.level.max(other.level);
        self.extra_depth = self.extra_depth.max(other.extra_depth + below);
    }

    /// The number of words, without the tables.
    pub fn len(&self) -> usize {
        self.words.len()
    }

    /// Roughly the time that it takes, in words read.
    pub fn cost(&self) -> usize {
        self.len() + self.work
    }

    /// The number of words that [`link`](Self::link) appends.
    pub fn linked_len(&self) -> usize {
        let len = |entries| match entries {
            TableSource::Made(_, rank) => 1 << rank,
            TableSource::Kept(entries, _) => entries.len(),
        };
        self.len() + self.tables.iter().map(|&(_, entries)| 1 + 2 * len(entries)).sum::<usize>()
    }

    /// Appends the instructions to a piece, and then their tables.
    pub fn link(&self, piece: &mut Vec<u64>, path: VectorPath) -> Result<(), Error> {
        let start = piece.len();
        piece.extend(&self.words);
        for &(at, source) in &self.tables {
            let made;
            let (entries, exponent) = match source {
                TableSource::Made(steps, _) => {
                    made = contract::entries(steps, 0.0, path, &Monitor::default())?;
                    (&made.0[..], made.1)
                }
                TableSource::Kept(entries, exponent) => (entries, exponent),
            };
            piece[start + at] = piece.len() as u64;
            piece.push(exponent as u64);
            piece.extend(entries.iter().copied().flat_map(bits));
        }
        Ok(())
    }
}

fn bits(number: Complex64) -> [u64; 2] {
    [number.re.to_bits(), number.im.to_bits()]
}
