//! Cutting a tree of sums and products into pieces of similar cost.

use crate::context::Monitor;
use crate::context::parallel;
use crate::error::Error;
use crate::scalar::Operation;

/// The pieces of a job that takes one second.
const PIECES_OF_A_SECOND: f64 = 32.0;
/// More would take too long to cut and too much memory to hold.
const MAX_PIECES: usize = 1 << 16;

/// How many pieces to aim for, if the job takes this long on one core.
///
/// Each piece costs a fixed time to send, and at the end most workers wait for about one piece. The
/// sum of the two losses is least where the number grows as the square root of the time.
pub fn piece_count(nanos: f64) -> usize {
    ((PIECES_OF_A_SECOND * (nanos / 1e9).sqrt()).ceil() as usize).clamp(1, MAX_PIECES)
}

/// A subtree that can be followed one step down.
pub trait Divisible: Sized + Send {
    /// Its cost, in any unit that its siblings share.
    fn weight(&self) -> f64;

    /// What it is the sum or the product of, or `None` if it is a leaf.
    fn divide(&self) -> Option<(Operation, Vec<Self>)>;
}

/// The work of one request: a sum or a product of one or more parts.
pub struct Piece<P> {
    pub operation: Operation,
    pub parts: Vec<P>,
    /// Its part of the whole tree's cost.
    pub share: f64,
}

/// How pieces make up the whole.
pub enum Tree<P> {
    Piece(Piece<P>),
    Join(Operation, Vec<Tree<P>>),
}

impl<P: Divisible> Tree<P> {
    /// Divides `root` until no piece is more than 1 / `count` of it, leaves apart.
    pub fn cut(root: P, count: usize, monitor: &Monitor) -> Result<Self, Error> {
        Self::below(root, 1.0, 1.0 / count as f64, monitor)
    }

    fn below(part: P, share: f64, limit: f64, monitor: &Monitor) -> Result<Self, Error> {
        monitor.check()?;
        let division = (share > limit).then(|| part.divide()).flatten();
        // A sum of no terms is left to a worker too, so that every join has something to join.
        let Some((operation, parts)) = division.filter(|(_, parts)| !parts.is_empty()) else {
            return Ok(Self::Piece(Piece { operation: Operation::Sum, parts: vec![part], share }));
        };
        let weight = |part: &P| part.weight().max(f64::MIN_POSITIVE);
        let total: f64 = parts.iter().map(weight).sum();
        // Light siblings travel together.
        let (mut heavy, mut light) = (Vec::new(), Vec::<Piece<P>>::new());
        for part in parts {
            let share = share * (weight(&part) / total);
            match light.last_mut() {
                _ if share > limit => heavy.push((part, share)),
                Some(piece) if piece.share + share <= limit => {
                    piece.parts.push(part);
                    piece.share += share;
                }
                _ => light.push(Piece { operation, parts: vec![part], share }),
            }
        }
        let cut = |(part, share)| Self::below(part, share, limit, monitor);
        let mut children: Vec<Self> = parallel::map(heavy, cut)?;
        children.extend(light.into_iter().map(Self::Piece));
        Ok(Self::Join(operation, children))
    }

    /// The pieces, in the order in which [`fold`](Self::fold) visits them.
    pub fn pieces(&self) -> Vec<&Piece<P>> {
        match self {
            Self::Piece(piece) => vec![piece],
            Self::Join(_, children) => children.iter().flat_map(Self::pieces).collect(),
        }
    }

    /// The value of the whole from those of the pieces. `join` gets each child's when it asks, so
    /// it need not hold them all.
    pub fn fold<T>(
        &self,
        value: &mut impl FnMut(&Piece<P>) -> Result<T, Error>,
        join: Join<T>,
    ) -> Result<T, Error> {
        match self {
            Self::Piece(piece) => value(piece),
            Self::Join(operation, children) => {
                join(*operation, &mut children.iter().map(|child| child.fold(value, join)))
            }
        }
    }
}

/// Makes the sum or the product of one or more values.
pub type Join<T> = fn(Operation, &mut dyn Iterator<Item = Result<T, Error>>) -> Result<T, Error>;
