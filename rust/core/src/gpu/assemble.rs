//! Writes fragments into pieces, in the layouts of `cuda/tree.cu` and `cuda/chain.cu`.

use std::mem;
use std::rc::Rc;

use num::complex::Complex64;

use super::compile::{Directive, Parities, Scope, TableSource};
use super::encode::{COMPLEX_WORDS, Encoder, complex, pair};
use super::{Bytecode, Launch, Upload};
use crate::bits::{BitVec, Bits, Parity};
use crate::contract::{Step, work};
use crate::number::Wide;

/// The parameters in a digit, and the bytes in its table of parities.
const DIGIT_BITS: usize = 5;
pub const DIGIT_BYTES: usize = 4 << DIGIT_BITS;
/// The words in an instruction, a step and a recipe.
pub const RECORD_WORDS: usize = 4;
/// Positions within a piece have 32 bits.
const MAX_PIECE_BYTES: usize = 1 << 30;
/// A term's power of two is rounded to a multiple of this, and the rest goes into its table. So
/// neighbours nearly always share one, and the entries stay far from the ends of a double's range.
const EXPONENT_UNIT: i64 = 512;

/// `Op` of `cuda/tree.cu`.
#[derive(Clone, Copy)]
enum Opcode {
    /// The operand is the table's position, in entries, among those that are made.
    Term,
    /// Likewise, within the piece.
    KeptTerm,
    /// The operand is the number of instructions that may be skipped.
    Factor,
    /// Sets the scope to `rank` parities, which are at the operand.
    Scope,
    /// Sets the power of two by which terms are multiplied to the word at the operand.
    Exponent,
    Load,
    Push,
    Add,
    Multiply,
    Store,
    Return,
}

/// Where the parts of a piece start, in words, and the sizes of what is made from them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sections {
    pub code: usize,
    pub columns: usize,
    pub recipes: usize,
    pub starts: usize,
    pub num_instructions: usize,
    /// For each instruction.
    pub num_digits: usize,
    pub num_entries: usize,
}

/// What a launch must know of a fragment.
#[derive(Clone, Debug)]
pub enum Fragment {
    /// Its first instruction, and about how many loads it makes for an assignment.
    Code { start: usize, cost: usize },
    /// Its position, and the rank of each step.
    Chain { position: usize, ranks: Vec<u8> },
}

/// The piece that is being written.
#[derive(Default)]
struct OpenPiece {
    data: Encoder,
    code: Vec<[u64; RECORD_WORDS]>,
    /// For each instruction and each parameter of its scope, the parities that it enters.
    columns: Vec<u32>,
    recipes: Vec<[u64; RECORD_WORDS]>,
    table_work: Vec<usize>,
    num_entries: usize,
    /// Each with the length of the longest line of them that must run first.
    fragments: Vec<(usize, Fragment)>,
    /// The slots that they load, which are free from the next piece on.
    loaded: Vec<usize>,
    bytes: usize,
}

/// Takes fragments in an order in which they can run.
pub struct Assembler {
    piece_bytes: usize,
    num_digits: usize,
    pieces: Vec<Upload>,
    draft: OpenPiece,
    /// For each slot, the piece and the level of the fragment that last stored to it.
    writers: Vec<(usize, usize)>,
    free_slots: Vec<usize>,
}

/// What the machine's registers are known to hold. After a skip they may not be.
#[derive(Clone)]
struct Known {
    scope: Option<Scope>,
    exponent: Option<i64>,
}

impl Known {
    fn has(&self, scope: &Scope) -> bool {
        let address = |scope: &Scope| scope.as_ref().map(|it| Rc::as_ptr(it).addr());
        self.scope.as_ref().is_some_and(|known| address(known) == address(scope))
    }
}

impl Assembler {
    pub fn new(num_params: usize, piece_bytes: usize) -> Self {
        // The kernel reads its digits in three runs.
        let enough = [4, 8].into_iter().find(|digits| num_params <= DIGIT_BITS * digits);
        Self {
            piece_bytes: piece_bytes.min(MAX_PIECE_BYTES),
            num_digits: enough.unwrap_or(64usize.div_ceil(DIGIT_BITS)),
            pieces: Vec::new(),
            draft: OpenPiece::default(),
            writers: Vec::new(),
            free_slots: Vec::new(),
        }
    }

    /// Adds a fragment, and returns the slot to which it stores.
    pub fn fragment(&mut self, directives: &[Directive]) -> usize {
        let level = self.code(directives);
        let slot = self.slot(level);
        self.instruction(Opcode::Store, [0; 2], slot, &Parities::default());
        slot
    }

    /// Adds the fragment whose value is the scalar's.
    pub fn last_fragment(&mut self, directives: &[Directive]) {
        self.code(directives);
        self.instruction(Opcode::Return, [0; 2], 0, &Parities::default());
    }

    /// Adds `scale` times a chain, which is needed only where the guards are zero, and returns the
    /// slot to which it stores.
    pub fn chain(
        &mut self,
        steps: &[Step],
        signs: &[BitVec],
        scale: Wide,
        guards: &[Parity<BitVec>],
    ) -> usize {
        let sign_words: usize = signs.iter().map(|sign| 2 + 2 * sign.words().len()).sum();
        self.make_room(8 * (RECORD_WORDS * steps.len() + sign_words));
        let slot = self.slot(0);
        let position = self.draft.data.chain(steps, signs, scale, guards, slot);
        let ranks = steps.iter().map(|step| step.rank).collect();
        self.draft.fragments.push((0, Fragment::Chain { position, ranks }));
        slot
    }

    pub fn finish(mut self) -> Bytecode {
        self.close_piece();
        Bytecode { pieces: self.pieces, num_slots: self.writers.len() }
    }

    /// Writes all of a fragment but its end, and returns its level.
    fn code(&mut self, directives: &[Directive]) -> usize {
        self.make_room(directives.iter().map(|directive| self.bytes(directive)).sum());
        let (start, none) = (self.draft.code.len(), Parities::default());
        let mut known = Known { scope: Some(None), exponent: Some(0) };
        let (mut level, mut scope_words, mut open_skips) = (0, 0, Vec::new());
        for directive in directives {
            if let Directive::Factor { parities, .. } | Directive::Term { parities, .. } = directive
            {
                scope_words += self.enter(parities, &mut known);
            }
            match *directive {
                Directive::Factor { from, to, ref parities, skips } => {
                    open_skips.extend(skips.then(|| (self.draft.code.len(), known.clone())));
                    self.instruction(Opcode::Factor, [from, to], 0, parities);
                }
                Directive::Rejoin => {
                    let (at, before) = open_skips.pop().expect("a factor came first");
                    self.draft.code[at][0] |= pair(0, self.draft.code.len() - at - 1);
                    known.scope = known.scope.filter(|scope| before.has(scope));
                    known.exponent = known.exponent.filter(|&it| before.exponent == Some(it));
                }
                Directive::Term { from, ref parities, scale, table } => {
                    let scale = self.split_exponent(scale, &mut known);
                    let (opcode, position) = self.table(table, scale);
                    self.instruction(opcode, [from, 0], position, parities);
                }
                Directive::Load { from, slot } => {
                    let (piece, writer) = self.writers[slot];
                    level = if piece == self.pieces.len() { level.max(writer + 1) } else { level };
                    self.draft.loaded.push(slot);
                    self.instruction(Opcode::Load, [from, 0], slot, &none);
                }
                Directive::Push => self.instruction(Opcode::Push, [0; 2], 0, &none),
                Directive::Add => self.instruction(Opcode::Add, [0; 2], 0, &none),
                Directive::Multiply => self.instruction(Opcode::Multiply, [0; 2], 0, &none),
            }
        }
        let cost = self.draft.code.len() + 1 - start + scope_words / RECORD_WORDS;
        self.draft.fragments.push((level, Fragment::Code { start, cost }));
        level
    }

    fn instruction(&mut self, op: Opcode, [from, to]: [u8; 2], operand: usize, with: &Parities) {
        let head = u32::from_le_bytes([op as u8, from, to, with.rank]);
        let [ones, twos, fours] = with.eighths;
        let sets = [[ones, twos], [fours, with.signs], [with.guards, with.values]];
        let [a, b, c] = sets.map(|[low, high]| pair(low as usize, high as usize));
        self.draft.code.push([pair(head as usize, operand), a, b, c]);

        let first = self.draft.columns.len();
        self.draft.columns.resize(first + DIGIT_BITS * self.num_digits, 0);
        for (parity, mask) in with.masks.iter().enumerate() {
            mask.ones().for_each(|param| self.draft.columns[first + param] |= 1 << parity);
        }
    }

    /// Sets the scope that the parities need, if it is not set, and returns the words that it took.
    fn enter(&mut self, parities: &Parities, known: &mut Known) -> usize {
        let wanted = parities.scope.as_ref().filter(|_| !known.has(&parities.scope));
        let Some(scope) = wanted.filter(|_| !parities.masks.is_empty()) else { return 0 };
        let position = self.draft.data.parities(scope.iter());
        let size = Parities { rank: scope.len() as u8, ..Parities::default() };
        self.instruction(Opcode::Scope, [0; 2], position, &size);
        known.scope = Some(parities.scope.clone());
        self.draft.data.words.len() - position
    }

    /// Sets a power of two that is near `scale`, if it is not set, and returns what is left.
    fn split_exponent(&mut self, scale: Wide, known: &mut Known) -> Complex64 {
        let (mantissa, exponent) = scale.parts();
        let rounded = (exponent + EXPONENT_UNIT / 2).div_euclid(EXPONENT_UNIT) * EXPONENT_UNIT;
        if known.exponent.replace(rounded) != Some(rounded) {
            let position = self.draft.data.aligned([rounded as u64]);
            self.instruction(Opcode::Exponent, [0; 2], position, &Parities::default());
        }
        Wide::new(mantissa, exponent - rounded).to_complex()
    }

    /// The instruction that reads `scale` times a table, and its operand.
    fn table(&mut self, table: TableSource, scale: Complex64) -> (Opcode, usize) {
        let draft = &mut self.draft;
        let steps = match table {
            TableSource::Made(steps) => steps,
            TableSource::Kept(entries) => {
                let start = draft.data.aligned(entries.iter().flat_map(|&z| complex(z * scale)));
                return (Opcode::KeptTerm, start / COMPLEX_WORDS);
            }
        };
        let areas = areas(steps).map(|len| {
            draft.num_entries += len;
            draft.num_entries - len
        });
        let ([re, im], position) = (complex(scale), draft.data.steps(steps));
        draft.recipes.push([re, im, pair(position, steps.len()), pair(areas[0], areas[1])]);
        draft.table_work.push(1 + work(steps) as usize);
        (Opcode::Term, areas[steps.len() % 2])
    }

    /// About what a directive takes on the device.
    fn bytes(&self, directive: &Directive) -> usize {
        let words = match *directive {
            Directive::Term { table: TableSource::Kept(entries), .. } => {
                COMPLEX_WORDS * entries.len()
            }
            Directive::Term { table: TableSource::Made(steps), .. } => {
                RECORD_WORDS * (steps.len() + 1)
                    + COMPLEX_WORDS * areas(steps).iter().sum::<usize>()
            }
            _ => 0,
        };
        8 * (RECORD_WORDS + words) + self.num_digits * (DIGIT_BYTES + 4 * DIGIT_BITS)
    }

    fn slot(&mut self, level: usize) -> usize {
        let slot = self.free_slots.pop().unwrap_or(self.writers.len());
        self.writers.resize(self.writers.len().max(slot + 1), (0, 0));
        self.writers[slot] = (self.pieces.len(), level);
        slot
    }

    fn make_room(&mut self, bytes: usize) {
        if self.draft.bytes + bytes > self.piece_bytes && !self.draft.fragments.is_empty() {
            self.close_piece();
        }
        self.draft.bytes += bytes;
    }

    fn close_piece(&mut self) {
        self.free_slots.append(&mut self.draft.loaded);
        self.pieces.push(mem::take(&mut self.draft).into_upload(self.num_digits));
    }
}

impl OpenPiece {
    /// Sorts the fragments into launches, and joins the sections.
    fn into_upload(mut self, num_digits: usize) -> Upload {
        self.fragments.sort_by_key(|(level, fragment)| (*level, fragment.capacity()));
        let are_together = |a: &(usize, Fragment), b: &(usize, Fragment)| {
            (a.0, a.1.capacity()) == (b.0, b.1.capacity())
        };
        let launches = self.fragments.chunk_by(are_together).scan(0, |end, alike| {
            *end += alike.len();
            Some(Launch { fragments: *end - alike.len()..*end, capacity: alike[0].1.capacity() })
        });
        let launches = launches.collect();

        let start = |(_, fragment): &(usize, Fragment)| match *fragment {
            Fragment::Code { start, .. } | Fragment::Chain { position: start, .. } => start as u64,
        };
        let sections = Sections {
            code: self.data.aligned(self.code.as_flattened().iter().copied()),
            columns: self.data.halves(&self.columns),
            recipes: self.data.aligned(self.recipes.as_flattened().iter().copied()),
            starts: self.data.aligned(self.fragments.iter().map(start)),
            num_instructions: self.code.len(),
            num_digits,
            num_entries: self.num_entries,
        };
        Upload {
            num_words: self.data.words.len(),
            launches,
            words: self.data.words,
            sections,
            fragments: self.fragments.into_iter().map(|(_, fragment)| fragment).collect(),
            table_work: self.table_work,
        }
    }
}

impl Fragment {
    /// The entries in the largest table of a chain, or 0.
    fn capacity(&self) -> usize {
        match self {
            Self::Code { .. } => 0,
            Self::Chain { ranks, .. } => 1 << ranks.iter().max().unwrap_or(&0),
        }
    }
}

/// The entries in each of the two areas that a table's steps fill in turn, from its first entry on.
fn areas(steps: &[Step]) -> [usize; 2] {
    let mut areas = [1, 0];
    for (at, step) in steps.iter().enumerate() {
        areas[(at + 1) % 2] = areas[(at + 1) % 2].max(1 << step.rank);
    }
    areas
}
