//! The top of a scalar's tree, above its tiles, where whole arrays of results are combined.

use std::array::from_fn;
use std::ops::{Add, Mul};

use rayon::prelude::*;

use super::Engine;
use super::tile::Tile;
use crate::bits::{Bits, Rows};
use crate::context::Context;
use crate::context::parallel;
use crate::contract::{Contraction, Entries, max_rank};
use crate::diagram::Factor;
use crate::error::Error;
use crate::number::Wide;
use crate::scalar::{Body, Chain, KeptEntries, Node, Operation};

/// The most terms in a tile: enough to repay slicing the batch and normalising the results, and few
/// enough that a small batch still gives threads many tiles.
const TILE_TERMS: u64 = 128;
/// From this many terms on, it pays to copy out the rows that pass a guard.
const GUARDED_TERMS: u64 = 24;
/// The largest [`Size::reach`](crate::scalar::Size::reach) that an `f64` holds with room to spare.
const TILE_REACH: u64 = 900;

/// A number for each row.
pub type Values = Result<Vec<Wide>, Error>;

/// The value of `node` for each row.
pub fn evaluate<B: Bits>(node: &Node<B>, rows: Rows, share: f64, engine: Engine) -> Values {
    let context = engine.context;
    within_guards(node.factor(), rows, |rows| {
        if rows.is_empty() {
            context.monitor.advance(share);
            return Ok(Vec::new());
        }
        if is_tile(node) {
            let values = Tile::new(node.factor(), node.body(), rows.width(), context).sweep(rows);
            context.monitor.advance(share);
            return values;
        }
        let values = body(node, rows, share, engine)?;
        let one = Body::Product(Vec::new());
        let factor = Tile::new(node.factor(), &one, rows.width(), context);
        Ok(combine(values, &factor.sweep(rows)?, Wide::mul, context))
    })
}

fn is_tile<B: Bits>(node: &Node<B>) -> bool {
    fn branches<B: Bits>(node: &Node<B>) -> bool {
        let guarded = |term: &Node<B>| {
            term.size().terms >= GUARDED_TERMS
                && (term.factor().guards().next().is_some() || branches(term))
        };
        match node.body() {
            Body::Sum(children) | Body::Product(children) => children.iter().any(guarded),
            Body::Substitute(_, inner) => branches(inner),
            _ => false,
        }
    }
    let size = node.size();
    size.reach.is_some_and(|reach| reach <= TILE_REACH)
        && size.terms <= TILE_TERMS
        && !branches(node)
}

fn body<B: Bits>(node: &Node<B>, rows: Rows, share: f64, engine: Engine) -> Values {
    let context = engine.context;
    let fold = |children: &[Node<B>], operation| {
        let total: u64 = children.iter().map(|child| child.size().terms).sum();
        let child = |child: &Node<B>| {
            evaluate(child, rows, share * child.size().terms as f64 / total.max(1) as f64, engine)
        };
        fold_values(children, &child, operation, node.size().runs_tree, context)
    };
    let values = match node.body() {
        Body::Sum(terms) => return fold(terms, Operation::Sum),
        Body::Product(parts) => return fold(parts, Operation::Product),
        Body::Substitute(arguments, inner) => {
            return evaluate(inner, rows.substitute(arguments).rows(), share, engine);
        }
        Body::Lookup(lookup) => look_up(&lookup.kept, &lookup.table.index, rows),
        Body::Tree(tree) => match &tree.kept {
            Some(kept) => look_up(kept, &tree.index, rows),
            None => {
                let work = Contraction::Tree(&tree.contraction, rows);
                if let Some(outcome) = engine.delegate(work, share)? {
                    return Ok(outcome.values());
                }
                return tree.contraction.values(rows, engine.precision(), share, context);
            }
        },
        Body::Chain(chain) if max_rank(&chain.steps) <= Chain::<B>::MAX_VECTOR_RANK => {
            return run_chain::<B, 8>(chain, rows, share, context);
        }
        Body::Chain(chain) => return run_chain::<B, 1>(chain, rows, share, context),
        Body::Table(_) => unreachable!("a small table is a tile"),
    };
    context.monitor.advance(share);
    Ok(values)
}

/// Evaluates only the rows that pass the guards of `factor`. The others give zero.
pub fn within_guards<B: Bits>(
    factor: &Factor<B>,
    rows: Rows,
    evaluate: impl FnOnce(Rows) -> Values,
) -> Values {
    let guards: Vec<_> = factor.guards().collect();
    if guards.is_empty() {
        return evaluate(rows);
    }
    let passes = |&at: &usize| !guards.iter().any(|guard| guard.value(rows.row(at)));
    let live: Vec<usize> = (0..rows.len()).filter(passes).collect();
    if live.len() == rows.len() {
        return evaluate(rows);
    }
    let mut values = vec![Wide::ZERO; rows.len()];
    for (&at, value) in live.iter().zip(evaluate(rows.select(&live).rows())?) {
        values[at] = value;
    }
    Ok(values)
}

/// Combines the results of one or more `items` in a balanced tree, whichever threads take them. They
/// are evaluated `in_turn` if each needs all the threads and all the memory.
pub fn fold_values<T: Sync>(
    items: &[T],
    evaluate: &(impl Fn(&T) -> Values + Sync),
    operation: Operation,
    in_turn: bool,
    context: &Context,
) -> Values {
    if let [item] = items {
        return evaluate(item);
    }
    let (left, right) = items.split_at(items.len() / 2);
    let half = |items| move || fold_values(items, evaluate, operation, in_turn, context);
    let (left, right) = match in_turn {
        true => (Ok(half(left)()?), half(right)()),
        false => parallel::join(half(left), half(right)),
    };
    Ok(match operation {
        Operation::Sum => combine(left?, &right?, Wide::add, context),
        Operation::Product => combine(left?, &right?, Wide::mul, context),
    })
}

fn combine(
    mut left: Vec<Wide>,
    right: &[Wide],
    operation: impl Fn(Wide, Wide) -> Wide,
    context: &Context,
) -> Vec<Wide> {
    context.path.run(
        #[inline(always)]
        || left.iter_mut().zip(right).for_each(|(a, &b)| *a = operation(*a, b)),
    );
    left
}

fn look_up(kept: &KeptEntries, index: &[impl Bits], rows: Rows) -> Vec<Wide> {
    let positions = rows.substitute(index);
    let entry = |&position: &u64| Wide::new(kept.entries[position as usize], kept.exponent);
    positions.rows().words().iter().map(entry).collect()
}

/// Contracts `L` assignments at a time.
fn run_chain<B: Bits, const L: usize>(
    chain: &Chain<B>,
    rows: Rows,
    share: f64,
    context: &Context,
) -> Values {
    let mut values = vec![Wide::ZERO; rows.len()];
    let groups: Vec<Rows> = rows.chunks(L).collect();
    let run = |entries: &mut Entries<L>, (values, group): (&mut [Wide], &Rows)| {
        let negated = |step: usize| {
            from_fn(|lane| lane < group.len() && chain.signs[step].dot(group.row(lane)))
        };
        entries.run(
            &chain.steps,
            negated,
            share / groups.len() as f64,
            context.path,
            &context.monitor,
        )?;
        values.iter_mut().enumerate().for_each(|(lane, value)| *value = entries.first(lane));
        Ok::<_, Error>(())
    };
    if L == 1 {
        // The tables are large: threads share one rather than hold one each.
        let mut entries = Entries::default();
        values.chunks_mut(L).zip(&groups).try_for_each(|group| run(&mut entries, group))?;
    } else {
        values.par_chunks_mut(L).zip(&groups).try_for_each_init(Entries::default, run)?;
    }
    Ok(values)
}
