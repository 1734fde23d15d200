//! Turns a tree into fragments of code.

use std::mem;

use super::code::{Code, Opcode, STACK_DEPTH, TableSource};
use crate::bits::{BitVec, Bits, Parity};
use crate::diagram::{Factor, Subterm};
use crate::number::Wide;
use crate::scalar::{Body, Node, ParametricScalar};

/// How many of the guards above a fragment it checks for itself, to skip work that nobody will
/// load. All of them could be thousands, for each of thousands of fragments.
const INHERITED_GUARDS: usize = 16;

/// The fragments of `scalar`, each after those that it loads. Fragment `i` stores to slot `i`.
pub fn fragments(scalar: &ParametricScalar, grain: usize) -> Vec<Code<'_>> {
    // Where the parameters fit in a scope, one word per parity is enough from the root on.
    let in_scope = if scalar.num_params <= 64 { scalar.num_params } else { 0 };
    let scope = (0..in_scope).map(|param| BitVec::of([param])).collect();
    let mut compiler = Compiler { grain, scope, guards: Vec::new(), fragments: Vec::new() };
    let root = compiler.node(&scalar.root);
    compiler.finish(root, Opcode::Return);
    compiler.fragments
}

struct Compiler<'a> {
    grain: usize,
    /// The parameters in scope, as parities of the scalar's own. It is empty outside any scope.
    scope: Vec<BitVec>,
    /// The guards from the root to here, as parities of the scalar's own parameters.
    guards: Vec<Parity<BitVec>>,
    fragments: Vec<Code<'a>>,
}

impl<'a> Compiler<'a> {
    /// Code that pushes the node's value.
    fn node<B: Bits>(&mut self, node: &'a Node<B>) -> Code<'a> {
        let factor = node.factor();
        if factor.is_zero {
            return constant(Wide::ZERO);
        }
        let guards: Vec<_> = factor.guards().collect();
        let inherited = self.guards.len();
        for guard in &guards {
            self.guards.push(Parity { mask: self.resolve(&guard.mask), constant: guard.constant });
        }
        let mut code = self.body(node.body());
        self.guards.truncate(inherited);
        multiply(&mut code, factor, &self.scope);
        guarded(code, &guards, &self.scope)
    }

    fn body<B: Bits>(&mut self, body: &'a Body<B>) -> Code<'a> {
        match body {
            Body::Sum(terms) => self.fold(terms, Opcode::Add, Wide::ZERO),
            Body::Product(parts) => self.fold(parts, Opcode::Multiply, Wide::ONE),
            Body::Substitute(parities, inner) => {
                let scope = parities.iter().map(|mask| self.resolve(mask)).collect();
                let outer = mem::replace(&mut self.scope, scope);
                let mut code = enter(&self.scope);
                code.append(self.node(inner), 0);
                self.scope = outer;
                code.append(enter(&self.scope), 0);
                code
            }
            Body::Table(table) => {
                self.lookup(TableSource::Made(&table.steps, table.index.len()), &table.index)
            }
            Body::Lookup(kept) => {
                self.lookup(TableSource::Kept(&kept.entries, kept.exponent), &kept.table.index)
            }
            Body::Chain(chain) => {
                let mut code = Code::new(Opcode::Chain, chain.steps.len());
                // The first table, [1], needs room even if no step follows.
                code.capacity = 1;
                for (step, sign) in chain.steps.iter().zip(&chain.signs) {
                    code.step(step);
                    parity(&mut code, sign, &self.scope);
                }
                code
            }
        }
    }

    fn lookup(&self, entries: TableSource<'a>, index: &[impl Bits]) -> Code<'a> {
        let mut code = Code::new(Opcode::Lookup, index.len());
        code.table(entries);
        index.iter().for_each(|mask| parity(&mut code, mask, &self.scope));
        code
    }

    /// Combines the nodes by halves, so that a long list falls into fragments that run together.
    fn fold<B: Bits>(&mut self, nodes: &'a [Node<B>], op: Opcode, identity: Wide) -> Code<'a> {
        let (left, right) = match nodes {
            [] => return constant(identity),
            [node] => return self.node(node),
            _ => nodes.split_at(nodes.len() / 2),
        };
        let mut left = self.fold(left, op, identity);
        let mut right = self.fold(right, op, identity);
        if left.cost() > self.grain {
            left = self.outline(left);
        }
        if right.cost() > self.grain || right.extra_depth + 2 > STACK_DEPTH {
            right = self.outline(right);
        }
        left.append(right, 1);
        left.op(op, 0);
        left
    }

    /// Makes `code` a fragment, and returns the code that loads its value.
    fn outline(&mut self, code: Code<'a>) -> Code<'a> {
        let mut load = Code::new(Opcode::Load, self.fragments.len());
        load.level = code.level + 1;
        self.finish(code, Opcode::Store);
        load
    }

    /// Adds a fragment that recreates the present scope, runs `code` and ends with `end`.
    fn finish(&mut self, code: Code<'a>, end: Opcode) {
        let mut scoped = enter(&self.scope);
        scoped.append(code, 0);
        let nearest = &self.guards[self.guards.len().saturating_sub(INHERITED_GUARDS)..];
        let mut fragment = guarded(scoped, nearest, &[]);
        fragment.op(end, self.fragments.len());
        self.fragments.push(fragment);
    }

    /// A parity of the parameters in scope, as one of the scalar's own.
    fn resolve(&self, mask: &impl Bits) -> BitVec {
        if self.scope.is_empty() { mask.convert() } else { mask.sum_of(&self.scope) }
    }
}

fn constant<'a>(value: Wide) -> Code<'a> {
    let mut code = Code::new(Opcode::Constant, 0);
    code.number(value);
    code
}

fn enter<'a>(scope: &[BitVec]) -> Code<'a> {
    let mut code = Code::new(Opcode::Scope, scope.len());
    scope.iter().for_each(|mask| parity(&mut code, mask, &[]));
    code
}

fn parity(code: &mut Code, mask: &impl Bits, scope: &[BitVec]) {
    if !scope.is_empty() {
        return code.word(mask.convert());
    }
    let mask: BitVec = mask.convert();
    let used = (0..).zip(mask.words()).filter(|&(_, &word)| word != 0);
    code.word(used.clone().count() as u64);
    for (position, &word) in used {
        code.word(position);
        code.word(word);
    }
}

/// Multiplies the top of the stack by all of `factor` but its guards.
fn multiply<B: Bits>(code: &mut Code, factor: &Factor<B>, scope: &[BitVec]) {
    let count = factor.subterms.iter().filter(|s| !matches!(s, Subterm::Guard(..))).count();
    let constant = factor.constant();
    if count == 0 && constant == Wide::ONE {
        return;
    }
    code.op(Opcode::Factor, count);
    for subterm in &factor.subterms {
        match subterm {
            Subterm::Phase(eighths, a) => {
                code.word((*eighths).into());
                parity(code, a, scope);
            }
            Subterm::Sign(a, b) => {
                code.word(0);
                parity(code, a, scope);
                parity(code, b, scope);
            }
            Subterm::Guard(..) => {}
        }
    }
    code.number(constant);
}

/// Code that runs `body` if every guard is zero, and otherwise pushes 0.
fn guarded<'a, B: Bits>(body: Code<'a>, guards: &[Parity<B>], scope: &[BitVec]) -> Code<'a> {
    if guards.is_empty() {
        return body;
    }
    // A check skips everything after it, so they are made from the last to the first.
    let mut skipped = body.len();
    let mut parts = vec![body];
    for guard in guards.iter().rev() {
        let mut check = Code::new(Opcode::Guard, 2 * skipped + usize::from(guard.constant));
        parity(&mut check, &guard.mask, scope);
        skipped += check.len();
        parts.push(check);
    }
    let mut code = Code::default();
    parts.into_iter().rev().for_each(|part| code.append(part, 0));
    code
}
