//! Masks and factors, which scalars and graphs both hold.

use super::reader::{malformed, require};
use super::{Reader, Writer};
use crate::bits::{BitVec, Bits, SparseBits};
use crate::diagram::{Factor, Subterm};
use crate::error::Error;

/// A set that is stored as it is held, so that its memory is in proportion to its bytes.
pub trait Mask: Bits {
    fn write(&self, writer: &mut Writer) {
        writer.bits(self.ones(), self.last());
    }

    /// A set whose members are below `width`.
    fn read(reader: &mut Reader, width: usize) -> Result<Self, Error> {
        reader.bits(width).map(Self::of)
    }
}

impl Mask for u64 {}

impl Mask for BitVec {}

impl Mask for SparseBits {
    fn write(&self, writer: &mut Writer) {
        writer.count(self.len());
        self.ones().for_each(|member| writer.count(member));
    }

    fn read(reader: &mut Reader, width: usize) -> Result<Self, Error> {
        let members = reader.list(Reader::natural)?;
        require(members.iter().all(|&member| member < width as u64), "an index is out of range")?;
        Ok(Self::of(members.into_iter().map(|member| member as usize)))
    }
}

/// The tags of subterms. Those from 1 to 7 are the k of ω^(k·a).
const SIGN: u8 = 0;
const GUARD_ZERO: u8 = 8;
const GUARD_ONE: u8 = 9;

impl Writer {
    pub(super) fn factor<B: Mask>(&mut self, factor: &Factor<B>) {
        self.byte(factor.is_zero.into());
        self.integer(factor.sqrt2);
        self.phase(factor.phase);
        self.list(&factor.subterms, |writer, subterm| {
            let (tag, a, b) = match subterm {
                Subterm::Sign(a, b) => (SIGN, a, Some(b)),
                Subterm::Phase(k, a) => (*k, a, None),
                Subterm::Guard(a, false) => (GUARD_ZERO, a, None),
                Subterm::Guard(a, true) => (GUARD_ONE, a, None),
            };
            writer.byte(tag);
            [a].into_iter().chain(b).for_each(|mask| mask.write(writer));
        });
    }
}

impl Reader<'_> {
    /// A factor over `width` parameters.
    pub(super) fn factor<B: Mask>(&mut self, width: usize) -> Result<Factor<B>, Error> {
        let (is_zero, sqrt2, phase) = (self.flag()?, self.integer()?, self.phase()?);
        let subterms = self.list(|reader| {
            let (tag, a) = (reader.byte()?, B::read(reader, width)?);
            match tag {
                SIGN => Ok(Subterm::Sign(a, B::read(reader, width)?)),
                1..=7 => Ok(Subterm::Phase(tag, a)),
                GUARD_ZERO | GUARD_ONE => Ok(Subterm::Guard(a, tag == GUARD_ONE)),
                _ => Err(malformed("a subterm is of an unknown kind")),
            }
        })?;
        Ok(Factor { sqrt2, phase, subterms, is_zero })
    }
}
