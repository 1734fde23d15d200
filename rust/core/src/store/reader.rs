//! The inverse of the writer, for bytes that cannot be trusted.

use num::complex::Complex64;

use super::{CHECKSUM_BYTES, HEADER_BYTES, Kind, MAGIC, VERSION};
use crate::error::Error;
use crate::phase::Phase;

/// What is left of an envelope's contents.
pub struct Reader<'a>(&'a [u8]);

/// Fails, for contents that pass the checksum but that no writer made, unless `condition` holds.
pub fn require(condition: bool, otherwise: &str) -> Result<(), Error> {
    if condition { Ok(()) } else { Err(malformed(otherwise)) }
}

pub fn malformed(fault: &str) -> Error {
    Error::invalid(format!("the file is malformed: {fault}"))
}

impl<'a> Reader<'a> {
    /// What `read` makes of the contents, all of which it must use.
    pub fn open<T>(
        bytes: &'a [u8],
        kind: Kind,
        read: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut reader = Self(contents(bytes, kind)?);
        let value = read(&mut reader)?;
        require(reader.0.is_empty(), "it goes on after its last value")?;
        Ok(value)
    }

    fn take(&mut self, len: usize) -> Result<&'a [u8], Error> {
        self.0.split_off(..len).ok_or_else(|| malformed("it ends within a value"))
    }

    pub fn byte(&mut self) -> Result<u8, Error> {
        Ok(self.take(1)?[0])
    }

    pub fn flag(&mut self) -> Result<bool, Error> {
        Ok(self.at_most(1, "a flag is neither 0 nor 1")? == 1)
    }

    pub fn natural(&mut self) -> Result<u64, Error> {
        let groups = self.groups(64, "a number has more than 64 bits")?;
        Ok(groups.iter().rev().fold(0, |number, group| number << 7 | u64::from(group & 0x7f)))
    }

    /// The bits of a number below 2^`width`.
    pub fn bits(&mut self, width: usize) -> Result<impl Iterator<Item = usize> + use<'a>, Error> {
        let groups = self.groups(width, "a mask names a bit that does not exist")?;
        Ok((0..7 * groups.len()).filter(|bit| groups[bit / 7] >> (bit % 7) & 1 == 1))
    }

    /// The bytes of a number below 2^`width`.
    fn groups(&mut self, width: usize, otherwise: &str) -> Result<&'a [u8], Error> {
        let last = self.0.iter().position(|&group| group < 0x80).unwrap_or(self.0.len());
        let groups = self.take(last + 1)?;
        require(7 * last + 8 - groups[last].leading_zeros() as usize <= width, otherwise)?;
        Ok(groups)
    }

    pub fn at_most(&mut self, most: usize, otherwise: &str) -> Result<usize, Error> {
        let number = self.natural()?;
        require(number <= most as u64, otherwise)?;
        Ok(number as usize)
    }

    /// The number of items that follow, each in a byte or more.
    pub fn count(&mut self) -> Result<usize, Error> {
        self.at_most(self.0.len(), "a list is longer than the file")
    }

    pub fn integer(&mut self) -> Result<i64, Error> {
        let number = self.natural()?;
        Ok((number >> 1) as i64 ^ -((number & 1) as i64))
    }

    pub fn phase(&mut self) -> Result<Phase, Error> {
        let bits = self.natural()?.reverse_bits();
        require(Phase::from_bits(bits).to_bits() == bits, "a phase has more than 60 bits")?;
        Ok(Phase::from_bits(bits))
    }

    pub fn word(&mut self) -> Result<u64, Error> {
        Ok(little_endian(self.take(8)?))
    }

    pub fn real(&mut self) -> Result<f64, Error> {
        let number = f64::from_bits(self.word()?);
        require(number.is_finite(), "a number is not finite")?;
        Ok(number)
    }

    pub fn complex(&mut self) -> Result<Complex64, Error> {
        Ok(Complex64::new(self.real()?, self.real()?))
    }

    pub fn text(&mut self) -> Result<Option<String>, Error> {
        let len = self.count()?;
        let text = str::from_utf8(self.take(len)?).map_err(|_| malformed("a text is not UTF-8"))?;
        Ok((len > 0).then(|| text.to_owned()))
    }

    /// A count, and then each item.
    pub fn list<T>(
        &mut self,
        read: impl FnMut(&mut Self) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        let count = self.count()?;
        self.repeat(count, read)
    }

    /// `count` items. Memory grows as they prove to be there, whatever the count claims.
    pub fn repeat<T>(
        &mut self,
        count: usize,
        mut read: impl FnMut(&mut Self) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        let mut items = Vec::with_capacity(count.min(32));
        for _ in 0..count {
            items.push(read(self)?);
        }
        Ok(items)
    }
}

/// What is inside an envelope that is whole and of the right kind.
fn contents(bytes: &[u8], kind: Kind) -> Result<&[u8], Error> {
    let fail = |message: String| Err(Error::Invalid(message));
    let len = bytes.len();
    if !MAGIC.starts_with(&bytes[..len.min(MAGIC.len())]) {
        return fail("the file was not saved by ParamZX, or its start is damaged".into());
    }
    if len < HEADER_BYTES + CHECKSUM_BYTES {
        return fail(format!("the file is truncated: it has only {len} bytes"));
    }
    // A later version may lay out the rest in another way.
    let version = little_endian(&bytes[8..12]);
    if version > VERSION.into() {
        return fail(format!(
            "the file has format version {version}, but this release reads only up to {VERSION}; \
             upgrade ParamZX"
        ));
    }
    let expected = little_endian(&bytes[16..HEADER_BYTES])
        .saturating_add((HEADER_BYTES + CHECKSUM_BYTES) as u64);
    if (len as u64) < expected {
        return fail(format!("the file is truncated: it has {len} of its {expected} bytes"));
    }
    let (checked, checksum) = bytes.split_at(len - CHECKSUM_BYTES);
    if little_endian(checksum) != u64::from(crc32fast::hash(checked)) {
        return fail("the file has been altered: its checksum does not match".into());
    }
    require(version > 0 && len as u64 == expected, "its header is wrong")?;
    require(little_endian(&bytes[12..16]) == kind as u64, "it holds another kind of object")?;
    Ok(&checked[HEADER_BYTES..])
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}
