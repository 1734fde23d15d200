//! What a worker is sent, and what it does with it.

use super::cut::Piece;
use super::{diagram, reduce, scalar, values};
use crate::error::Error;
use crate::evaluate::Engine;
use crate::scalar::Operation;
use crate::store::{Kind, Reader, Writer};

/// The kinds of request, each of which starts with its tag.
pub const EVALUATE_DIAGRAMS: u8 = 0;
pub const EVALUATE_SCALARS: u8 = 1;
pub const REDUCE_DIAGRAMS: u8 = 2;

/// Does the work of one request, and gives the answer.
pub fn perform(request: &[u8], engine: Engine) -> Result<Vec<u8>, Error> {
    let mut answer = Writer::new(Kind::Answer);
    Reader::open(request, Kind::Request, |request| match request.byte()? {
        EVALUATE_DIAGRAMS => values::perform(request, &mut answer, diagram::perform, engine),
        EVALUATE_SCALARS => values::perform(request, &mut answer, scalar::perform, engine),
        REDUCE_DIAGRAMS => {
            reduce::perform(request, &mut answer, engine.backend.device(), engine.context)
        }
        _ => Err(Error::invalid("this release does not know that kind of request")),
    })?;
    Ok(answer.finish())
}

impl Writer {
    /// A request that is still empty.
    pub(super) fn request(tag: u8) -> Self {
        let mut request = Self::new(Kind::Request);
        request.byte(tag);
        request
    }

    /// Ends a request with its piece.
    pub(super) fn piece<P>(
        mut self,
        piece: &Piece<P>,
        write: impl Fn(&P, &mut Self) -> Result<(), Error>,
    ) -> Result<Vec<u8>, Error> {
        self.byte((piece.operation == Operation::Product).into());
        self.count(piece.parts.len());
        piece.parts.iter().try_for_each(|part| write(part, &mut self))?;
        Ok(self.finish())
    }
}

impl Reader<'_> {
    /// A piece's operation, and how many parts follow.
    pub(super) fn piece(&mut self) -> Result<(Operation, usize), Error> {
        Ok((if self.flag()? { Operation::Product } else { Operation::Sum }, self.count()?))
    }
}
