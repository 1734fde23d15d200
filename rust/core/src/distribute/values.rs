//! Evaluation in pieces, each a subtree and a run of rows. Its answer is a number for each row.

use itertools::Itertools;

use super::Answers;
use super::cut::{Divisible, Tree, piece_count};
use crate::bits::Rows;
use crate::context::Monitor;
use crate::context::parallel;
use crate::context::{Workers, memory};
use crate::error::Error;
use crate::evaluate::{CHUNK, Engine, Values};
use crate::number::Wide;
use crate::scalar::Operation;
use crate::store::{Kind, Reader, Writer};

/// The least work, in nanoseconds, that is worth sending a row out and its value back for.
const WORTH_A_ROW: f64 = 5000.0;

/// A part that a worker can evaluate.
pub trait Evaluable: Divisible {
    /// The tag of its requests.
    const TAG: u8;

    fn write(&self, request: &mut Writer, monitor: &Monitor) -> Result<(), Error>;
}

/// The times, in nanoseconds, by which an evaluation is cut.
pub struct Workload {
    /// What each further run of rows repeats.
    pub prepare: f64,
    /// The rest.
    pub evaluate: f64,
    /// Whether there is more than one term, so that more than the rows can be divided.
    pub has_terms: bool,
}

impl Workload {
    /// The rows of each run, and the pieces to cut its tree into.
    ///
    /// Dividing the rows sends each value only once, so it comes first, for as long as a run stays
    /// long enough to be efficient.
    fn grid(&self, rows: usize) -> (usize, usize) {
        let nanos = self.prepare + self.evaluate;
        let count = piece_count(nanos);
        let efficient = if self.has_terms { rows / CHUNK } else { rows };
        let runs =
            count.min(efficient).min((self.evaluate / self.prepare.max(1.0)) as usize).max(1);
        let affordable = (nanos / (WORTH_A_ROW * rows as f64)) as usize;
        (rows.div_ceil(runs).max(1), count.div_ceil(runs).min(affordable).max(1))
    }

    /// The value for each row, where `root` gives the whole tree for a run of them. The call is
    /// this `share` of its job.
    pub fn spread<'a, P: Evaluable, T>(
        &self,
        root: impl Fn(Rows<'a>) -> P + Sync,
        rows: Rows<'a>,
        convert: impl Fn(Wide) -> T,
        share: f64,
        workers: &dyn Workers,
        monitor: &Monitor,
    ) -> Result<Vec<T>, Error> {
        let (len, count) = self.grid(rows.len());
        let runs: Vec<Rows> = rows.chunks(len).collect();
        let cut = |&run: &Rows<'a>| Tree::cut(root(run), count, monitor);
        let trees: Vec<Tree<P>> = parallel::map(&runs, cut)?;

        let requests = trees.iter().zip(&runs).flat_map(|(tree, &run)| {
            tree.pieces().into_iter().map(move |piece| {
                let mut request = Writer::request(P::TAG);
                request.rows(run);
                request.piece(piece, |part, request| part.write(request, monitor))
            })
        });
        let mut answers = Answers::new(workers, requests);
        let mut results = Vec::new();
        memory::reserve(&mut results, rows.len())?;
        for (tree, run) in trees.iter().zip(&runs) {
            let values = tree.fold(
                &mut |piece| {
                    let values = read(&answers.next()?, run.len());
                    monitor.advance(share * piece.share / runs.len() as f64);
                    values
                },
                join,
            )?;
            results.extend(values.into_iter().map(&convert));
        }
        Ok(results)
    }
}

/// A worker's side, where `evaluate` reads one part and gives its values.
pub fn perform(
    request: &mut Reader,
    answer: &mut Writer,
    evaluate: fn(&mut Reader, Rows, Engine) -> Values,
    engine: Engine,
) -> Result<(), Error> {
    let (batch, (operation, count)) = (request.rows()?, request.piece()?);
    let mut parts = (0..count).map(|_| evaluate(request, batch.rows(), engine));
    for (mantissa, exponent) in join(operation, &mut parts)?.into_iter().map(Wide::parts) {
        answer.complex(mantissa);
        answer.integer(exponent);
    }
    Ok(())
}

fn read(answer: &[u8], len: usize) -> Values {
    Reader::open(answer, Kind::Answer, |answer| {
        answer.repeat(len, |answer| Ok(Wide::new(answer.complex()?, answer.integer()?)))
    })
}

fn join(operation: Operation, parts: &mut dyn Iterator<Item = Values>) -> Values {
    let combine = |(a, b): (Wide, Wide)| match operation {
        Operation::Sum => a + b,
        Operation::Product => a * b,
    };
    let whole = parts.process_results(|parts| {
        parts.reduce(|all, part| all.into_iter().zip(part).map(combine).collect())
    });
    Ok(whole?.unwrap_or_default())
}
