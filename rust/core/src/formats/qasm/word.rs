//! Integers that depend on measurements, and the logic that computes them.
//!
//! XORs are kept as parities for as long as possible, so that whatever is linear stays so. Each AND
//! gets a scratch bit.

use std::ops::Not;

use itertools::Itertools;
use num::{BigInt, BigUint, One, Zero};
use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use super::budget::Footprint;
use super::{Parsed, Parser};
use crate::circuit::classical::is_scratch;
use crate::circuit::{Circuit, CircuitError, Condition};

/// A longer parity moves into a scratch bit.
const MAX_TERMS: usize = 16;

/// The parity of some classical bits, in order, and of a constant.
#[derive(Clone, Default, PartialEq)]
pub struct Bit {
    pub clbits: SmallVec<[u32; 4]>,
    pub constant: bool,
}

impl Bit {
    pub fn constant(constant: bool) -> Self {
        Self { clbits: SmallVec::new(), constant }
    }

    pub fn of(clbit: usize) -> Self {
        Self { clbits: smallvec![clbit as u32], constant: false }
    }

    pub fn known(&self) -> Option<bool> {
        self.clbits.is_empty().then_some(self.constant)
    }

    pub fn flipped(mut self, flip: bool) -> Self {
        self.constant ^= flip;
        self
    }
}

impl Not for Bit {
    type Output = Self;
    fn not(self) -> Self {
        self.flipped(true)
    }
}

/// An integer in two's complement, lowest bit first. The last bit is the sign, and repeats for ever.
#[derive(Clone, PartialEq)]
pub struct Word(Vec<Bit>);

impl Word {
    pub fn signed(bits: impl IntoIterator<Item = Bit>) -> Self {
        let mut bits = Vec::from_iter(bits);
        while matches!(&bits[..], [.., below, sign] if below == sign) {
            bits.pop();
        }
        if bits.is_empty() {
            bits.push(Bit::default());
        }
        Self(bits)
    }

    pub fn unsigned(bits: impl IntoIterator<Item = Bit>) -> Self {
        Self::signed(bits.into_iter().chain([Bit::default()]))
    }

    pub fn of(value: impl Into<BigInt>) -> Self {
        let value: BigInt = value.into();
        Self::signed((0..=value.bits()).map(|i| Bit::constant(value.bit(i))))
    }

    /// The number of bits up to and including the sign.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn bit(&self, i: usize) -> Bit {
        self.0[i.min(self.len() - 1)].clone()
    }

    pub fn sign(&self) -> Bit {
        self.bit(usize::MAX)
    }

    pub fn bits(&self, width: usize) -> impl Iterator<Item = Bit> {
        (0..width).map(|i| self.bit(i))
    }

    /// Its value, if no measurement has a part in it.
    pub fn known(&self) -> Option<BigInt> {
        self.0.iter().all(|bit| bit.clbits.is_empty()).then(|| {
            let byte = |at| (0..8).fold(0, |sum, i| sum | u8::from(self.bit(at + i).constant) << i);
            BigInt::from_signed_bytes_le(&Vec::from_iter((0..self.len()).step_by(8).map(byte)))
        })
    }

    /// What is left of it in so many bits.
    pub fn wrapped(self, width: usize, signed: bool) -> Self {
        match (signed, self.sign().known()) {
            (true, _) | (_, Some(false)) if self.len() <= width => self,
            (true, _) => Self::signed(self.bits(width)),
            (false, _) => Self::unsigned(self.bits(width)),
        }
    }

    pub fn inverted(&self) -> Self {
        Self(self.0.iter().cloned().map(Bit::not).collect())
    }

    pub fn shifted_left(&self, places: usize) -> Self {
        Self::signed(std::iter::repeat_n(Bit::default(), places).chain(self.bits(self.len())))
    }

    pub fn shifted_right(&self, places: usize) -> Self {
        Self(self.0[places.min(self.len() - 1)..].to_vec())
    }

    /// The classical bits that it is, if it is just a register or a part of one.
    fn register(&self) -> Option<Vec<u32>> {
        let (sign, bits) = self.0.split_last()?;
        let clbit = |bit: &Bit| (bit.clbits.len() == 1 && !bit.constant).then(|| bit.clbits[0]);
        let clbits: Vec<u32> = bits.iter().map(clbit).collect::<Option<_>>()?;
        let is_one_kind = clbits.iter().map(|&clbit| is_scratch(clbit as usize)).all_equal();
        (sign.known() == Some(false) && !clbits.is_empty() && is_one_kind).then_some(clbits)
    }
}

/// Whether something holds.
#[derive(Clone)]
pub enum Truth {
    Known(bool),
    If(Condition),
}

impl Not for Truth {
    type Output = Self;
    fn not(self) -> Self {
        match self {
            Self::Known(holds) => Self::Known(!holds),
            Self::If(condition) => Self::If(Condition::Not(Box::new(condition))),
        }
    }
}

impl Parser<'_> {
    /// Adds so many instructions, unless the program is only being counted.
    fn emit(
        &mut self,
        gates: usize,
        add: impl FnOnce(&mut Circuit) -> Result<(), CircuitError>,
    ) -> Parsed {
        let is_built = self.spend(self.peek(), Footprint { gates, bytes: 0 })?;
        let added = if is_built { add(&mut self.circuit) } else { Ok(()) };
        self.check(self.peek(), added)
    }

    /// Counts the work of going over so many bits.
    pub(super) fn spend_bits(&mut self, count: usize) -> Parsed {
        self.spend(self.peek(), Footprint { gates: count, bytes: 0 }).map(drop)
    }

    /// The first of so many new scratch bits.
    pub(super) fn scratch(&mut self, count: usize) -> Parsed<usize> {
        let first = self.circuit.add_scratch_clbits(count);
        self.check(self.peek(), first)
    }

    /// Writes each value into its classical bit, all at once.
    pub(super) fn write(&mut self, mut values: Vec<(usize, Bit)>) -> Parsed {
        let mut written = FxHashSet::default();
        for (clbit, value) in &mut values {
            if value.clbits.iter().any(|read| written.contains(read)) {
                *value = self.copy(value)?;
            }
            written.insert(*clbit as u32);
        }
        values.iter().try_for_each(|(clbit, value)| self.write_bit(*clbit, value))
    }

    fn write_bit(&mut self, target: usize, value: &Bit) -> Parsed {
        let is_update = value.clbits.contains(&(target as u32));
        let mut terms = value.clbits.iter().map(|&k| k as usize).filter(|&k| k != target);
        self.emit(1 + 7 * value.clbits.len(), |circuit| {
            match if is_update { Some(target) } else { terms.next() } {
                None => circuit.set(target, value.constant)?,
                Some(_) if is_update && !value.constant => {}
                Some(first) => circuit.copy_clbit(target, first, value.constant)?,
            }
            terms.try_for_each(|term| circuit.add_clbit(target, term))
        })
    }

    /// The bit as it is now, whatever is written later.
    pub(super) fn copy(&mut self, bit: &Bit) -> Parsed<Bit> {
        if bit.known().is_some() {
            return Ok(bit.clone());
        }
        let copy = self.scratch(1)?;
        self.write_bit(copy, bit)?;
        Ok(Bit::of(copy))
    }

    pub(super) fn xor(&mut self, a: &Bit, b: &Bit) -> Parsed<Bit> {
        let terms = a.clbits.iter().merge_join_by(&b.clbits, Ord::cmp).filter(|t| !t.is_both());
        let clbits = terms.map(|term| *term.into_left()).collect();
        let sum = Bit { clbits, constant: a.constant ^ b.constant };
        if sum.clbits.len() > MAX_TERMS { self.copy(&sum) } else { Ok(sum) }
    }

    pub(super) fn and(&mut self, a: &Bit, b: &Bit) -> Parsed<Bit> {
        match (a.known(), b.known()) {
            (Some(true), _) => Ok(b.clone()),
            (_, Some(true)) => Ok(a.clone()),
            (None, None) if a == b => Ok(a.clone()),
            (None, None) if a.clbits != b.clbits => {
                let both = self.all_zero([!a.clone(), !b.clone()])?;
                self.bit_of(both)
            }
            _ => Ok(Bit::default()),
        }
    }

    pub(super) fn or(&mut self, a: &Bit, b: &Bit) -> Parsed<Bit> {
        self.and(&!a.clone(), &!b.clone()).map(Bit::not)
    }

    pub(super) fn bit_of(&mut self, truth: Truth) -> Parsed<Bit> {
        match truth {
            Truth::Known(holds) => Ok(Bit::constant(holds)),
            Truth::If(Condition::Not(inner)) => self.bit_of(Truth::If(*inner)).map(Bit::not),
            Truth::If(Condition::Equals { clbits, value })
                if clbits.len() == 1 && value.bits() < 2 =>
            {
                Ok(Bit { clbits: clbits.into(), constant: value.is_zero() })
            }
            Truth::If(condition) => {
                let bit = self.scratch(1)?;
                self.emit(8, |circuit| {
                    circuit.begin_if(condition)?;
                    circuit.set(bit, true)?;
                    circuit.end_if()
                })?;
                Ok(Bit::of(bit))
            }
        }
    }

    pub(super) fn all_zero(&mut self, bits: impl IntoIterator<Item = Bit>) -> Parsed<Truth> {
        // A test of the circuit's own bits and one of scratch bits, since a listing names them apart.
        let mut tests = [(Vec::new(), BigUint::ZERO), (Vec::new(), BigUint::ZERO)];
        for bit in bits {
            let Bit { clbits, constant } =
                if bit.clbits.len() > 1 { self.copy(&bit)? } else { bit };
            if let Some(&clbit) = clbits.first() {
                let (tested, value) = &mut tests[usize::from(is_scratch(clbit as usize))];
                value.set_bit(tested.len() as u64, constant);
                tested.push(clbit);
            } else if constant {
                return Ok(Truth::Known(false));
            }
        }
        let tests = tests.into_iter().filter(|(clbits, _)| !clbits.is_empty());
        let mut parts =
            Vec::from_iter(tests.map(|(clbits, value)| Condition::Equals { clbits, value }));
        Ok(match parts.len() {
            0 => Truth::Known(true),
            1 => Truth::If(parts.remove(0)),
            _ => Truth::If(Condition::All(parts)),
        })
    }

    pub(super) fn equal(&mut self, a: &Word, b: &Word) -> Parsed<Truth> {
        for (register, number) in [(a, b), (b, a)] {
            if let Some(value) = number.known().and_then(|number| number.to_biguint())
                && let Some(clbits) = register.register()
            {
                return Ok(Truth::If(Condition::Equals { clbits, value }));
            }
        }
        let difference = self.bitwise(a, b, Self::xor)?;
        self.all_zero(difference.0)
    }

    pub(super) fn is_nonzero(&mut self, word: &Word) -> Parsed<Truth> {
        match &word.0[..] {
            [only, sign] if sign.known() == Some(false) => self.all_zero([!only.clone()]),
            _ => self.equal(word, &Word::of(BigInt::ZERO)).map(Truth::not),
        }
    }

    pub(super) fn bitwise(
        &mut self,
        a: &Word,
        b: &Word,
        mut combine: impl FnMut(&mut Self, &Bit, &Bit) -> Parsed<Bit>,
    ) -> Parsed<Word> {
        let len = a.len().max(b.len());
        self.spend_bits(len)?;
        let bits = (0..len).map(|i| combine(self, &a.bit(i), &b.bit(i)));
        bits.collect::<Parsed<Vec<_>>>().map(Word::signed)
    }

    /// `then` where `choice` is 1, and else `otherwise`.
    fn select(&mut self, choice: &Bit, then: &Word, otherwise: &Word) -> Parsed<Word> {
        self.bitwise(then, otherwise, |reader, then, otherwise| {
            let change = reader.xor(then, otherwise)?;
            let change = reader.and(choice, &change)?;
            reader.xor(otherwise, &change)
        })
    }

    /// a + b + carry, with one AND for each bit (Gidney, arXiv:1709.06648).
    pub(super) fn add(&mut self, a: &Word, b: &Word, carry: bool) -> Parsed<Word> {
        let mut carry = Bit::constant(carry);
        let sum = self.bitwise(a, b, |reader, a, b| {
            let (x, y) = (reader.xor(a, &carry)?, reader.xor(b, &carry)?);
            let both = reader.and(&x, &y)?;
            carry = reader.xor(&carry, &both)?;
            reader.xor(&x, b)
        })?;
        let signs = self.xor(&a.sign(), &b.sign())?;
        Ok(Word::signed(sum.bits(a.len().max(b.len())).chain([self.xor(&signs, &carry)?])))
    }

    pub(super) fn subtract(&mut self, a: &Word, b: &Word) -> Parsed<Word> {
        self.add(a, &b.inverted(), true)
    }

    fn negated_if(&mut self, sign: &Bit, word: &Word) -> Parsed<Word> {
        let flipped = self.bitwise(word, &Word::signed([sign.clone()]), Self::xor)?;
        self.add(&flipped, &Word::unsigned([sign.clone()]), false)
    }

    pub(super) fn multiply(&mut self, a: &Word, b: &Word) -> Parsed<Word> {
        self.look_ahead(self.peek(), Footprint { gates: a.len(), bytes: 0 } * b.len())?;
        (0..b.len()).try_fold(Word::of(0), |sum, i| {
            let term = self.bitwise(a, &Word::signed([b.bit(i)]), Self::and)?.shifted_left(i);
            // The sign has a negative weight.
            if i + 1 < b.len() { self.add(&sum, &term, false) } else { self.subtract(&sum, &term) }
        })
    }

    /// The quotient, rounded towards zero, and the remainder.
    pub(super) fn divide(&mut self, a: &Word, b: &Word) -> Parsed<(Word, Word)> {
        self.look_ahead(self.peek(), Footprint { gates: a.len(), bytes: 0 } * b.len())?;
        let magnitude = |reader: &mut Self, word: &Word| {
            Ok::<_, Box<_>>(reader.negated_if(&word.sign(), word)?.wrapped(word.len(), false))
        };
        let (dividend, divisor) = (magnitude(self, a)?, magnitude(self, b)?);
        let (mut quotient, mut rest) = (Vec::new(), Word::of(0));
        let places = divisor.len().saturating_sub(2);
        if divisor == Word::of(BigInt::one() << places) {
            quotient.extend(dividend.shifted_right(places).0);
            rest = dividend.wrapped(places, false);
        } else {
            for i in (0..dividend.len() - 1).rev() {
                rest = Word::unsigned([dividend.bit(i)].into_iter().chain(rest.0));
                let less = self.subtract(&rest, &divisor)?;
                rest = self.select(&less.sign(), &rest, &less)?.wrapped(divisor.len() - 1, false);
                quotient.push(!less.sign());
            }
            quotient.reverse();
        }
        let sign = self.xor(&a.sign(), &b.sign())?;
        Ok((self.negated_if(&sign, &Word::unsigned(quotient))?, self.negated_if(&a.sign(), &rest)?))
    }

    /// `shift` by a number of places that is not negative, one bit of that number at a time. A shift
    /// by `width` places leaves nothing.
    pub(super) fn shift(
        &mut self,
        mut word: Word,
        places: &Word,
        width: usize,
        shift: impl Fn(&Word, usize) -> Word,
    ) -> Parsed<Word> {
        for i in (0..places.len()).filter(|&i| places.bit(i).known() != Some(false)) {
            let step = 2usize.saturating_pow(i as u32).min(width);
            self.spend_bits(step.saturating_add(word.len()))?;
            word = match places.bit(i).known() {
                Some(_) => shift(&word, step),
                None => self.select(&places.bit(i), &shift(&word, step), &word)?,
            };
        }
        Ok(word)
    }
}
