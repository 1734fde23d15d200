//! Cuts a tree into fragments, each a list of [`Directive`]s.
//!
//! As on the CPU, subterms add up in counters, which each node hands down to its terms, and
//! constants are multiplied into the tables. The directives for a subtree *add* its value to the
//! machine's, so a sum needs none of its own, and skipping a subtree leaves nothing to tidy up.

use std::mem;
use std::rc::Rc;

use num::complex::Complex64;

use super::assemble::Assembler;
use crate::bits::{BitVec, Bits, Parity};
use crate::contract::Step;
use crate::diagram::Subterm;
use crate::number::Wide;
use crate::scalar::{Body, KeptEntries, Node, ParametricScalar};

/// The values that the machine can set aside. `cuda/tree.cu` must agree on this, and on the counters.
const STACK_DEPTH: usize = 16;
/// The counters that nested nodes take in turn. All start as 1.
const RING: usize = 16;
/// A counter that is never written.
const ONE: u8 = RING as u8;
/// A counter that is never read.
const SPARE: u8 = ONE + 1;
/// The parities that one directive can read.
const WIDTH: usize = 32;
/// How many of the guards above a fragment it checks for itself, to skip work that nobody will
/// load. All of them could be thousands, for each of thousands of fragments.
const INHERITED_GUARDS: usize = 16;

/// What the machine does for one assignment.
pub enum Directive<'a> {
    /// Sets counter `to` to counter `from` times some subterms. If that `skips` and gives zero, the
    /// directives up to its [`Rejoin`](Self::Rejoin) may be left out.
    Factor {
        from: u8,
        to: u8,
        parities: Parities,
        skips: bool,
    },
    Rejoin,
    /// Adds counter `from` times some subterms, `scale` and an entry of a table.
    Term {
        from: u8,
        parities: Parities,
        scale: Wide,
        table: TableSource<'a>,
    },
    /// Adds counter `from` times what an earlier fragment has stored.
    Load {
        from: u8,
        slot: usize,
    },
    /// Sets the value aside, and starts again from zero.
    Push,
    /// Adds the value that was last set aside.
    Add,
    /// Multiplies by it.
    Multiply,
}

/// Where a table's entries come from.
#[derive(Clone, Copy)]
pub enum TableSource<'a> {
    Made(&'a [Step]),
    Kept(&'a [Complex64]),
}

/// Up to 64 parities of an assignment, which the machine holds in a register. `None` is the one
/// that it starts with: the first 64 parameters themselves.
pub type Scope = Option<Rc<[BitVec]>>;

/// The parities that a directive reads, and what they are for. Each `u32` is a set of them.
#[derive(Default)]
pub struct Parities {
    pub scope: Scope,
    /// Over the scope.
    pub masks: Vec<u64>,
    /// So many come first, and index a table.
    pub rank: u8,
    /// Those that multiply by ω, by ω² and by ω⁴.
    pub eighths: [u32; 3],
    /// Those that multiply by −1 if the next is set too.
    pub signs: u32,
    /// Those that must be as in `values`.
    pub guards: u32,
    pub values: u32,
}

/// What the parameters of a subtree stand for.
enum Parameters {
    /// Those of the assignment, which are too many for a scope.
    Wide,
    /// Each is a parity of the scope.
    Narrow(Scope, Vec<u64>),
}

/// What a subtree is multiplied by.
#[derive(Clone, Copy)]
struct Prefactor {
    counter: u8,
    scale: Wide,
    /// How many ancestors have a counter.
    depth: usize,
}

/// What the directives for a subtree need, beside what their ancestors do.
#[derive(Clone, Copy, Default)]
struct Nesting {
    counters: usize,
    stack: usize,
    /// Whether other fragments must run first.
    loads: bool,
}

impl Nesting {
    const LOAD: Self = Self { counters: 0, stack: 0, loads: true };

    fn or(self, other: Self) -> Self {
        Self {
            counters: self.counters.max(other.counters),
            stack: self.stack.max(other.stack),
            loads: self.loads || other.loads,
        }
    }
}

/// Gives `assembler` the fragments of `scalar`, each after those that it loads.
pub fn fragments(scalar: &ParametricScalar, grain: usize, assembler: &mut Assembler) {
    let parameters = match scalar.num_params {
        width @ ..=64 => Parameters::Narrow(None, (0..width).map(|param| 1 << param).collect()),
        _ => Parameters::Wide,
    };
    let mut compiler =
        Compiler { grain, parameters, guards: Vec::new(), directives: Vec::new(), assembler };
    compiler.unbounded(&scalar.root, Prefactor { counter: ONE, scale: Wide::ONE, depth: 0 });
    compiler.assembler.last_fragment(&compiler.directives);
}

struct Compiler<'a, 'b> {
    grain: usize,
    parameters: Parameters,
    /// The guards from the root to here, as parities of the assignment that must be zero.
    guards: Vec<Parity<BitVec>>,
    /// Those of the fragments that are not yet complete.
    directives: Vec<Directive<'a>>,
    assembler: &'b mut Assembler,
}

impl<'a> Compiler<'a, '_> {
    fn node<B: Bits>(&mut self, node: &'a Node<B>, by: Prefactor) -> Nesting {
        self.bounded(by, self.grain, |compiler| compiler.unbounded(node, by))
    }

    /// Makes what `compile` emits a fragment if one more level would not fit, or if it is longer
    /// than the grain, or if it is longer than `limit` and can run at once.
    fn bounded(
        &mut self,
        by: Prefactor,
        limit: usize,
        compile: impl FnOnce(&mut Self) -> Nesting,
    ) -> Nesting {
        let start = self.directives.len();
        let nesting = compile(self);
        let fits = nesting.counters + 1 < RING && nesting.stack + 2 <= STACK_DEPTH;
        let limit = if nesting.loads { self.grain } else { limit };
        if fits && self.directives.len() - start <= limit.max(1) {
            return nesting;
        }
        let mut fragment = self.directives.split_off(start);
        if !self.guards.is_empty() {
            let guard = |it: &Parity<BitVec>| Subterm::Guard(it.mask.clone(), it.constant);
            let guards: Vec<_> = nearest(&self.guards).iter().map(guard).collect();
            let parities = self.parameters.outermost().parities(&[], &guards);
            fragment.insert(0, Directive::Factor { from: ONE, to: SPARE, parities, skips: true });
            fragment.push(Directive::Rejoin);
        }
        // Nothing in the fragment writes `by.counter`, so there it is 1.
        let slot = self.assembler.fragment(&fragment);
        self.directives.push(Directive::Load { from: by.counter, slot });
        Nesting::LOAD
    }

    fn unbounded<B: Bits>(&mut self, node: &'a Node<B>, by: Prefactor) -> Nesting {
        let factor = node.factor();
        if factor.is_zero {
            return Nesting::default();
        }
        let by = Prefactor { scale: by.scale * factor.constant(), ..by };
        if leaf(node.body()).is_some() {
            return self.term(node.body(), &factor.subterms, by);
        }
        // A directive costs the same however many parities it reads, so leaves with room take over
        // the subterms of their sum.
        if let Body::Sum(terms) = node.body()
            && let Some(merged) = merged_subterms(&factor.subterms, terms)
        {
            for (term, subterms) in terms.iter().zip(merged) {
                let scale = by.scale * term.factor().constant();
                self.term(term.body(), &subterms, Prefactor { scale, ..by });
            }
            return Nesting::default();
        }
        let inherited = self.guards.len();
        for Parity { mask, constant } in factor.guards() {
            self.guards.push(Parity { mask: self.parameters.resolve(&mask), constant });
        }
        let skips = self.guards.len() > inherited;
        let inner = self.subterms(&factor.subterms, by, skips);
        let nesting = self.body(node.body(), inner);
        self.directives.extend(skips.then_some(Directive::Rejoin));
        self.guards.truncate(inherited);
        Nesting { counters: nesting.counters + (inner.depth - by.depth), ..nesting }
    }

    fn term<B: Bits>(&mut self, body: &'a Body<B>, all: &[Subterm<B>], by: Prefactor) -> Nesting {
        let (table, index, power) = leaf(body).expect("the caller has checked");
        let (own, rest) = all.split_at(fitting(all, index.len()));
        let (from, scale) = (self.subterms(rest, by, false).counter, by.scale * power);
        let parities = self.parameters.parities(index, own);
        self.directives.push(Directive::Term { from, parities, scale, table });
        Nesting { counters: usize::from(!rest.is_empty()), ..Nesting::default() }
    }

    /// Multiplies by the subterms, in a counter of their own if there are any.
    fn subterms<B: Bits>(&mut self, all: &[Subterm<B>], by: Prefactor, skips: bool) -> Prefactor {
        let (to, mut product, mut rest) = ((by.depth % RING) as u8, by, all);
        while !rest.is_empty() {
            let some = rest.split_off(..fitting(rest, 0)).expect("they are among the rest");
            let (parities, skips) = (self.parameters.parities(&[], some), skips && rest.is_empty());
            self.directives.push(Directive::Factor { from: product.counter, to, parities, skips });
            product = Prefactor { counter: to, depth: by.depth + 1, ..by };
        }
        product
    }

    fn body<B: Bits>(&mut self, body: &'a Body<B>, by: Prefactor) -> Nesting {
        match body {
            Body::Sum(terms) => self.sum(terms, by),
            Body::Product(parts) => self.product(parts, by),
            Body::Substitute(arguments, inner) => {
                let (scope, masks) = self.parameters.narrowed(arguments.iter());
                let outer = mem::replace(&mut self.parameters, Parameters::Narrow(scope, masks));
                let nesting = self.node(inner, by);
                self.parameters = outer;
                nesting
            }
            Body::Chain(chain) => {
                let signs: Vec<_> =
                    chain.signs.iter().map(|sign| self.parameters.resolve(sign)).collect();
                let slot =
                    self.assembler.chain(&chain.steps, &signs, by.scale, nearest(&self.guards));
                self.directives.push(Directive::Load { from: by.counter, slot });
                Nesting::LOAD
            }
            Body::Table(_) | Body::Lookup(_) | Body::Tree(_) => unreachable!("these are leaves"),
        }
    }

    /// By halves, so that a long list falls into fragments that run together.
    fn sum<B: Bits>(&mut self, terms: &'a [Node<B>], by: Prefactor) -> Nesting {
        if let [] | [_] = terms {
            return terms.first().map_or(Nesting::default(), |term| self.node(term, by));
        }
        let (left, right) = terms.split_at(terms.len() / 2);
        // A large sum leaves nearly all its leaves to others, so that they run in one launch.
        let is_large = terms.iter().map(|term| term.size().terms).sum::<u64>() > self.grain as u64;
        let limit = if is_large { self.grain / 8 } else { self.grain };
        let left = self.bounded(by, limit, |compiler| compiler.sum(left, by));
        left.or(self.bounded(by, limit, |compiler| compiler.sum(right, by)))
    }

    fn product<B: Bits>(&mut self, parts: &'a [Node<B>], by: Prefactor) -> Nesting {
        if let [part] = parts {
            return self.node(part, by);
        }
        let (left, right) = parts.split_at(parts.len() / 2);
        let mut half = |parts, by| {
            self.directives.push(Directive::Push);
            self.bounded(by, self.grain, |compiler| compiler.product(parts, by))
        };
        let nesting =
            half(left, by).or(half(right, Prefactor { counter: ONE, scale: Wide::ONE, ..by }));
        self.directives.extend([Directive::Multiply, Directive::Add]);
        Nesting { stack: nesting.stack + 2, ..nesting }
    }
}

impl Parameters {
    /// Those of the assignment itself.
    fn outermost(&self) -> Self {
        match self {
            Self::Narrow(None, _) => Self::Narrow(None, (0..64).map(|param| 1 << param).collect()),
            _ => Self::Wide,
        }
    }

    /// A parity of these, as one of the assignment.
    fn resolve(&self, mask: &impl Bits) -> BitVec {
        match self {
            Self::Wide => mask.convert(),
            Self::Narrow(None, images) => mask.sum_of(images).convert(),
            Self::Narrow(Some(scope), images) => mask.sum_of(images).sum_of(scope),
        }
    }

    /// Up to 64 parities of these, as parities of a scope.
    fn narrowed<'p, B: Bits>(&self, masks: impl Iterator<Item = &'p B>) -> (Scope, Vec<u64>) {
        match self {
            Self::Narrow(scope, images) => {
                (scope.clone(), masks.map(|mask| mask.sum_of(images)).collect())
            }
            Self::Wide => {
                let scope: Rc<[BitVec]> = masks.map(B::convert).collect();
                let units = (0..scope.len()).map(|param| 1 << param).collect();
                (Some(scope), units)
            }
        }
    }

    fn parities<B: Bits>(&self, index: &[B], subterms: &[Subterm<B>]) -> Parities {
        let mut parities = Parities { rank: index.len() as u8, ..Parities::default() };
        let mut masks: Vec<&B> = index.iter().collect();
        for subterm in subterms {
            let position = masks.len();
            let own = |is_member: bool| u32::from(is_member) << position;
            match subterm {
                Subterm::Phase(k, a) => {
                    (0..3).for_each(|bit| parities.eighths[bit] |= own(k >> bit & 1 == 1));
                    masks.push(a);
                }
                Subterm::Sign(a, b) => {
                    parities.signs |= own(true);
                    masks.extend([a, b]);
                }
                Subterm::Guard(a, value) => {
                    parities.guards |= own(true);
                    parities.values |= own(*value);
                    masks.push(a);
                }
            }
        }
        (parities.scope, parities.masks) = self.narrowed(masks.into_iter());
        parities
    }
}

/// A body that is one entry of a table: the table, its index, and what it leaves out.
fn leaf<'a, B>(body: &'a Body<B>) -> Option<(TableSource<'a>, &'a [B], Wide)> {
    let of_kept = |kept: &'a KeptEntries, index| {
        Some((TableSource::Kept(&kept.entries), index, Wide::new(Complex64::ONE, kept.exponent)))
    };
    match body {
        Body::Product(parts) if parts.is_empty() => Some((TableSource::Made(&[]), &[], Wide::ONE)),
        Body::Table(table) => Some((TableSource::Made(&table.steps), &table.index, Wide::ONE)),
        Body::Lookup(lookup) => of_kept(&lookup.kept, &lookup.table.index[..]),
        Body::Tree(tree) => match &tree.kept {
            Some(kept) => of_kept(kept, &tree.index),
            // An engine runs such a tree by itself, and never compiles the scalar that has it.
            None => Some((TableSource::Made(&[]), &[], Complex64::from(f64::NAN).into())),
        },
        _ => None,
    }
}

/// The subterms of each term with the `common` ones, if the terms are a few leaves that have room.
fn merged_subterms<B: Bits>(
    common: &[Subterm<B>],
    terms: &[Node<B>],
) -> Option<Vec<Vec<Subterm<B>>>> {
    let merged = |term: &Node<B>| {
        let (_, index, _) = leaf(term.body()).filter(|_| !term.factor().is_zero)?;
        let all = [common, &term.factor().subterms].concat();
        (fitting(&all, index.len()) == all.len()).then_some(all)
    };
    let is_worth_trying = (1..WIDTH).contains(&common.len()) && terms.len() <= 8;
    is_worth_trying.then(|| terms.iter().map(merged).collect())?
}

/// How many of the subterms fit in a directive that already reads `taken` parities.
fn fitting<B>(subterms: &[Subterm<B>], mut taken: usize) -> usize {
    let fits = |subterm: &&Subterm<B>| {
        taken += if matches!(subterm, Subterm::Sign(..)) { 2 } else { 1 };
        taken <= WIDTH
    };
    subterms.iter().take_while(fits).count()
}

fn nearest<T>(guards: &[T]) -> &[T] {
    &guards[guards.len().saturating_sub(INHERITED_GUARDS)..]
}
