//! Following the stabilisers once, to find what is left for a table of amplitudes to do.
//!
//! The state is a table on a few *active* qubits, times |0⟩ on *dormant* ones, in a basis that an
//! inverse tableau keeps track of. A rotation with an X on a dormant qubit makes that active. A
//! measurement with one is a fair coin, and any other is certain, or makes an active qubit dormant.
//! None of this depends on errors or outcomes, which only negate Paulis. So each image carries its
//! sign as a parity of such *variables*, and one trace serves every shot.

use smallvec::SmallVec;

use crate::bits::{Bits, SparseBits};
use crate::dense::rotate::exchanged;
use crate::pauli::{Pauli, PauliGroup, append, overlap};
use crate::phase::Phase;
use crate::synthesis::Op;

/// The most active qubits that a word can name.
pub const MAX_WIDTH: usize = 62;
/// A sign of more words than this gets a variable of its own, so that signs stay short however long
/// the program is.
const MAX_SIGN_WORDS: usize = 8;
/// How many rotations a new one may pass, to join one about the same axis or find a smaller table.
const LOOK_BACK: usize = 24;

/// What is to be done for a shot. It acts on a row of bits: the outputs, and after them some signs.
#[derive(Default)]
pub struct Steps {
    pub segments: Vec<Segment>,
    /// For each variable, the bits of the row that it flips.
    pub flips: Vec<SparseBits>,
    /// The row when every variable is 0.
    pub origin: SparseBits,
    /// The variables that errors set, each with its bit in a shot, and those that are fair coins.
    pub errors: Vec<(usize, usize)>,
    pub coins: Vec<usize>,
    /// The bits of the row. The signs start with a word of their own.
    pub num_bits: usize,
}

/// What comes between one measurement of the table and the next.
#[derive(Default)]
pub struct Segment {
    /// Bits of the row that are variables, to be passed on in this order before anything else.
    pub relays: Vec<(usize, usize)>,
    pub rotations: Vec<Rotation>,
    /// The active qubits after the rotations.
    pub width: usize,
    /// `None` for the last segment.
    pub end: Option<Projection>,
}

/// Rotations about one axis.
pub struct Rotation {
    pub axis: Pauli<u64>,
    /// Whether the axis is X on a new qubit.
    pub grows: bool,
    /// The sum of the angles that nothing negates.
    pub angle: Phase,
    /// The others, each with the bit of the row that does.
    pub signed: SmallVec<[(usize, Phase); 1]>,
}

/// The arguments of [`State::measure`](crate::dense::State::measure), and its outcome's variable.
pub struct Projection {
    pub pauli: Pauli<u64>,
    pub pivot: usize,
    pub outcome: usize,
}

/// A Pauli on the active and the dormant qubits, negated by a parity of variables.
#[derive(Clone, Default)]
pub struct Image {
    active: Pauli<u64>,
    dormant: Pauli<SparseBits>,
    sign: SparseBits,
}

impl PauliGroup for Image {
    fn times(&mut self, other: &Self) {
        self.active.times(&other.active);
        self.dormant.times(&other.dormant);
        self.sign.xor(&other.sign);
    }

    fn turn(&mut self, turns: u8) {
        self.active.turn(turns);
    }
}

impl Image {
    fn anticommutes(&self, other: &Self) -> bool {
        self.active.anticommutes(&other.active) != self.dormant.anticommutes(&other.dormant)
    }

    /// What it does to the table, if it has no X on a dormant qubit.
    fn on_table(&self) -> Pauli<u64> {
        Pauli { turns: (self.active.turns + self.dormant.turns) % 4, ..self.active }
    }

    /// Changes to the basis Q^a·|ψ⟩, where Q has an X on some qubit, and |ψ⟩ has 0 there. If this
    /// has an X there too, it is multiplied by Q. What is left over is Z^c·X^b on the bit a, and b
    /// and c are returned.
    fn factor(&mut self, by: &Self, has_x: bool) -> (bool, bool) {
        let anticommutes = self.anticommutes(by);
        if has_x {
            self.times(by);
        }
        (has_x, anticommutes)
    }

    /// Puts X^c·Z^b on a dormant qubit, which stands for the state |`outcome`⟩.
    fn settle(&mut self, qubit: usize, (b, c): (bool, bool), outcome: usize) {
        if c {
            self.dormant.x.toggle(qubit);
        }
        if b {
            self.dormant.z.toggle(qubit);
            self.sign.toggle(outcome);
        }
    }

    fn forget_dormant(&mut self, qubit: usize) {
        if self.dormant.z.contains(qubit) {
            self.dormant.z.toggle(qubit);
        }
    }
}

pub struct Trace {
    /// The images of X and Z for the wires that are in use, and for some that are spare.
    tableau: Vec<[Image; 2]>,
    /// Each wire's place in the tableau, while it is in use.
    places: Vec<Option<u32>>,
    spare: Vec<u32>,
    /// The names of dormant qubits that have been given out.
    num_names: usize,
    /// The segment so far.
    segment: Segment,
    steps: Steps,
}

impl Trace {
    /// For wires that start in |0⟩.
    pub fn new(num_wires: usize, num_outputs: usize) -> Self {
        let (tableau, spare, segment) = Default::default();
        let steps = Steps { num_bits: num_outputs.next_multiple_of(64), ..Steps::default() };
        let places = vec![None; num_wires];
        Self { tableau, places, spare, num_names: 0, segment, steps }
    }

    /// The number of active qubits.
    pub fn width(&self) -> usize {
        self.segment.width
    }

    pub fn finish(mut self) -> Steps {
        self.steps.segments.push(Segment { relays: self.segment.relays, ..Segment::default() });
        self.steps
    }

    /// Applies a gate.
    pub fn gate(&mut self, op: Op) {
        let places = op.qubits().map(|wire| self.place(wire));
        match op {
            Op::Phase(_, angle) if op.is_rotation() => {
                self.rotate(self.tableau[places[0]][1].clone(), angle, None);
            }
            _ => append(&mut self.tableau, op.on(places)),
        }
        places.into_iter().for_each(|place| self.shorten(place));
    }

    /// Applies X to a wire where this bit of a shot is set, and Z where the next one is.
    pub fn fault(&mut self, wire: usize, bit: usize) {
        let place = self.place(wire);
        for (negated, bit) in [(1, bit), (0, bit + 1)] {
            let variable = self.error(bit);
            self.tableau[place][negated].sign.toggle(variable);
        }
        self.shorten(place);
    }

    /// The image of a Pauli on the wires.
    pub fn image(&mut self, pauli: &Pauli<impl Bits>) -> Image {
        let mut image = Image::default();
        image.turn(pauli.turns);
        for (letter, wires) in [&pauli.x, &pauli.z].into_iter().enumerate() {
            for wire in wires.ones() {
                let place = self.place(wire);
                self.shorten(place);
                image.times(&self.tableau[place][letter]);
            }
        }
        image
    }

    /// Rotates about an image, which is negated where the `error` bit of a shot is set.
    pub fn rotate(&mut self, mut axis: Image, angle: Phase, error: Option<usize>) {
        if let Some(bit) = error {
            axis.sign.toggle(self.error(bit));
        }
        let grows = !axis.dormant.x.is_empty();
        if let Some(qubit) = axis.dormant.x.last() {
            let new = self.segment.width;
            for image in self.tableau.as_flattened_mut() {
                let (b, c) = image.factor(&axis, image.dormant.x.contains(qubit));
                image.forget_dormant(qubit);
                image.active.x |= u64::from(b) << new;
                image.active.z |= u64::from(c) << new;
                image.turn(2 * u8::from(b && c));
            }
            self.segment.width += 1;
            axis = Image { active: Pauli { x: 1 << new, z: 0, turns: 0 }, ..Image::default() };
        }
        let pauli = axis.on_table();
        if pauli.x | pauli.z == 0 {
            return;
        }
        let bit = (!axis.sign.is_empty()).then(|| self.bit_for(&axis.sign));
        let turns = &mut self.segment.rotations;
        // It may move back past the rotations that commute with it, but not past the first X on one of
        // its qubits. Each other qubit's first X that it passes halves the table that it acts on.
        let (mut place, mut twin, mut width) = (turns.len(), None, self.segment.width);
        for (at, turn) in turns.iter().enumerate().rev().take(if grows { 0 } else { LOOK_BACK }) {
            if (turn.axis.x, turn.axis.z) == (pauli.x, pauli.z) {
                twin = Some(at);
            }
            width -= usize::from(turn.grows);
            if twin.is_some() || turn.axis.anticommutes(&pauli) || pauli.x >> width != 0 {
                break;
            }
            if turn.grows {
                place = at;
            }
        }
        if twin.is_none() {
            let (axis, angle, signed) = (pauli.clone(), Phase::ZERO, SmallVec::new());
            turns.insert(place, Rotation { axis, grows, angle, signed });
        }
        let turn = &mut turns[twin.unwrap_or(place)];
        let angle = if turn.axis.turns == pauli.turns { angle } else { -angle };
        match bit {
            Some(bit) => turn.signed.push((bit, angle)),
            None => turn.angle += angle,
        }
    }

    /// Measures an image, and flips these outputs where it is −1.
    pub fn measure(&mut self, mut image: Image, outputs: &SparseBits) {
        let mut outcome = std::mem::take(&mut image.sign);
        if let Some(qubit) = image.dormant.x.last() {
            let coin = self.variable();
            for other in self.tableau.as_flattened_mut() {
                let left = other.factor(&image, other.dormant.x.contains(qubit));
                other.forget_dormant(qubit);
                other.settle(qubit, left, coin);
            }
            self.steps.coins.push(coin);
            outcome.toggle(coin);
        } else if image.active.x | image.active.z != 0 {
            outcome.toggle(self.project(image));
        } else if image.on_table().turns == 2 {
            self.steps.origin.xor(outputs);
        }
        outcome.ones().for_each(|variable| self.steps.flips[variable].xor(outputs));
    }

    /// Ends the segment with a measurement of the table, and returns the variable of its outcome.
    fn project(&mut self, mut image: Image) -> usize {
        let (last, name, outcome) = (self.segment.width - 1, self.name(), self.variable());
        // A qubit that has only just come is the best pivot, since the table need never hold it. A
        // further quarter turn of its rotation makes a Z on it a Y, which qualifies it.
        if let Some(turn) = self.segment.rotations.last_mut().filter(|turn| turn.grows)
            && (image.active.z & !image.active.x).contains(last)
        {
            turn.angle += Phase::S;
            let images = self.tableau.as_flattened_mut().iter_mut().chain([&mut image]);
            for Image { active, .. } in images.filter(|it| it.active.z.contains(last)) {
                active.x.toggle(last);
                active.turn(3);
            }
        }
        let pivot = image.active.x.last().or(image.active.z.last()).expect("it acts on the table");
        let exchange = |Pauli { x, z, .. }: &mut Pauli<u64>| {
            (*x, *z) = (exchanged(*x, pivot, last), exchanged(*z, pivot, last));
        };
        exchange(&mut image.active);
        let end = Some(Projection { pauli: image.on_table(), pivot, outcome });
        // A Hadamard on the pivot makes a diagonal Pauli like any other.
        let hadamard = u64::from(image.active.x == 0) << last;
        let change_basis = |Pauli { x, z, turns }: &mut Pauli<u64>| {
            let differ = (*x ^ *z) & hadamard;
            *turns = (*turns + 2 * u8::from(overlap(&(*x & hadamard), z))) % 4;
            (*x, *z) = (*x ^ differ, *z ^ differ);
        };
        change_basis(&mut image.active);
        for other in self.tableau.as_flattened_mut() {
            exchange(&mut other.active);
            change_basis(&mut other.active);
            let left = other.factor(&image, other.active.x.contains(last));
            other.active.z &= !(1 << last);
            other.settle(name, left, outcome);
        }
        let segment =
            std::mem::replace(&mut self.segment, Segment { width: last, ..Segment::default() });
        self.steps.segments.push(Segment { end, ..segment });
        outcome
    }

    /// Measures a wire for the last time. Its images serve a later wire, since a qubit that has been
    /// measured is |0⟩ but for a sign, and so the tableau has just the wires that are in use at once.
    pub fn retire(&mut self, wire: usize, outputs: &SparseBits) {
        let place = self.place(wire);
        self.measure(self.tableau[place][1].clone(), outputs);
        let [x, z] = &mut self.tableau[place];
        (x.sign, z.sign, z.active.turns, z.dormant.turns) = Default::default();
        self.spare.extend(self.places[wire].take());
    }

    /// Stops keeping track of a wire that nothing later acts on.
    pub fn release(&mut self, wire: usize) {
        if let Some(place) = self.places[wire].take() {
            self.tableau[place as usize] = self.fresh();
            self.spare.push(place);
        }
    }

    fn place(&mut self, wire: usize) -> usize {
        let place = self.places[wire].or_else(|| self.spare.pop()).unwrap_or_else(|| {
            let images = self.fresh();
            self.tableau.push(images);
            self.tableau.len() as u32 - 1
        });
        *self.places[wire].insert(place) as usize
    }

    /// X and Z on a new dormant qubit.
    fn fresh(&mut self) -> [Image; 2] {
        let (name, [mut x, mut z]) = (self.name(), <[Image; 2]>::default());
        x.dormant.x.toggle(name);
        z.dormant.z.toggle(name);
        [x, z]
    }

    /// Replaces a long sign by a variable that a relay sets.
    fn shorten(&mut self, place: usize) {
        for letter in 0..2 {
            if self.tableau[place][letter].sign.size() > MAX_SIGN_WORDS {
                let variable = self.variable();
                let sign = &mut self.tableau[place][letter].sign;
                let long = std::mem::replace(sign, Bits::of([variable]));
                let bit = self.bit_for(&long);
                self.segment.relays.push((bit, variable));
            }
        }
    }

    /// A new bit of the row, which will hold this parity.
    fn bit_for(&mut self, parity: &SparseBits) -> usize {
        let bit = self.steps.num_bits;
        parity.ones().for_each(|variable| self.steps.flips[variable].toggle(bit));
        self.steps.num_bits += 1;
        bit
    }

    fn error(&mut self, bit: usize) -> usize {
        let variable = self.variable();
        self.steps.errors.push((bit, variable));
        variable
    }

    fn variable(&mut self) -> usize {
        self.steps.flips.push(SparseBits::default());
        self.steps.flips.len() - 1
    }

    fn name(&mut self) -> usize {
        self.num_names += 1;
        self.num_names - 1
    }
}
