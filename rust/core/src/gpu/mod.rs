//! A scalar as work for the kernels in `cuda/`: arrays of words to upload, and the launches to make.
//!
//! The tree is cut into *fragments* of similar length, which run side by side. A fragment stores its
//! value in a *slot*, from which a later one loads it, and the last gives the scalar's value.
//! Consecutive fragments form a *piece*, the unit that goes to the device. A piece holds the steps
//! of its tables rather than their entries, which are a hundred times larger; the device makes them.
//!
//! `compile` cuts the tree, `assemble` writes the pieces, and `launch` says what to run. A large
//! contraction goes by itself, as an [`Offload`]. Nothing here touches a device, so any number of
//! threads can prepare work for one.

mod assemble;
mod compile;
mod encode;
mod joins;
mod launch;
mod offload;
mod stages;

use std::ops::Range;

pub use launch::{Buffers, KernelCall};
pub use offload::{Offload, OffloadLimits};

use crate::error::Error;
use crate::scalar::ParametricScalar;
use assemble::{Assembler, Fragment, Sections};

/// A scalar in pieces.
#[derive(Debug)]
pub struct Bytecode {
    pieces: Vec<Upload>,
    num_slots: usize,
}

/// Fragments that are on the device together. They load only from this and earlier pieces.
#[derive(Clone, Debug)]
pub struct Upload {
    /// The number of its words.
    pub num_words: usize,
    /// What to run, in order, once the tables are made.
    pub launches: Vec<Launch>,
    words: Vec<u64>,
    sections: Sections,
    fragments: Vec<Fragment>,
    /// The entries that making each table computes.
    table_work: Vec<usize>,
}

/// Fragments that do not depend on each other. They take several launches if one would be too long.
#[derive(Clone, Debug)]
pub struct Launch {
    /// Their positions in the piece.
    pub fragments: Range<usize>,
    /// The entries in the largest table of their chains, or 0 if they have none.
    pub capacity: usize,
}

impl Bytecode {
    /// Cuts `scalar` into fragments of up to about `grain` instructions, and those into pieces that
    /// take at most `piece_bytes` on the device. A fragment that is larger is a piece of its own.
    pub fn new(scalar: &ParametricScalar, grain: usize, piece_bytes: usize) -> Self {
        let mut assembler = Assembler::new(scalar.num_params, piece_bytes);
        compile::fragments(scalar, grain, &mut assembler);
        assembler.finish()
    }

    /// The most values that fragments have stored at once.
    pub fn num_slots(&self) -> usize {
        self.num_slots
    }

    /// The pieces, in the order in which they must run.
    pub fn pieces(&self) -> &[Upload] {
        &self.pieces
    }

    /// A copy of what the device needs of a piece.
    pub fn words(&self, piece: &Upload) -> Result<Vec<u64>, Error> {
        crate::context::memory::collected(piece.words.iter().copied(), piece.num_words)
    }
}

#[doc(hidden)]
impl Upload {
    /// What the device needs of it.
    pub fn as_words(&self) -> &[u64] {
        &self.words
    }
}
