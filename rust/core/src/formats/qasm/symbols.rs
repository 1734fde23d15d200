//! The registers and variables that a program has declared, and where each can be seen.

use rustc_hash::FxHashMap;

use super::lexer::Token;
use super::operand::Operand;
use super::value::{Type, Value};
use super::{Parsed, Parser};
use crate::circuit::limits::MAX_NAMES;

#[derive(Clone)]
pub enum Symbol {
    Qubits(Operand),
    /// Classical bits of the circuit, which are only read when it runs.
    Bits(Operand, Type),
    Variable(Variable),
    /// Time has no effect on an ideal circuit.
    Duration,
}

/// A value that the reader keeps track of. Each of its bits that depends on a measurement is a
/// scratch bit of its own, or the opposite of one.
#[derive(Clone)]
pub struct Variable {
    pub value: Value,
    /// Whether it is `const`.
    pub is_fixed: bool,
    /// How many conditions on classical bits were open at its declaration.
    pub num_branches: usize,
}

#[derive(Default)]
pub struct Symbols<'a> {
    globals: FxHashMap<&'a str, Symbol>,
    /// For each name, its meanings from the outermost on, with their places in `order`.
    locals: FxHashMap<&'a str, Vec<(usize, Symbol)>>,
    order: Vec<&'a str>,
    /// The places in `order` where the innermost block starts, if there is one, and the innermost
    /// gate or subroutine, which sees nothing of its caller's.
    starts: (Option<usize>, usize),
}

impl<'a> Symbols<'a> {
    pub fn local(&self, name: &str) -> Option<&Symbol> {
        if self.order.len() == self.starts.1 {
            return None;
        }
        self.locals.get(name)?.last().filter(|entry| entry.0 >= self.starts.1).map(|entry| &entry.1)
    }

    pub fn get(&self, name: &str) -> Option<&Symbol> {
        self.local(name).or_else(|| self.globals.get(name))
    }

    pub fn get_mut(&mut self, name: &str) -> Option<&mut Symbol> {
        if self.local(name).is_none() {
            return self.globals.get_mut(name);
        }
        self.locals.get_mut(name)?.last_mut().map(|entry| &mut entry.1)
    }

    /// The names in sight that are `quantum`, or that are not.
    pub fn names(&self, quantum: bool) -> impl Iterator<Item = &'a str> {
        let all = self.order[self.starts.1..].iter().chain(self.globals.keys()).copied();
        all.filter(move |name| matches!(self.get(name), Some(Symbol::Qubits(_))) == quantum)
    }
}

impl<'a> Parser<'a> {
    pub(super) fn symbol(&self, name: &str) -> Option<&Symbol> {
        // Stim exports feedback as a test of `ms`, though it calls its register of results `rec`.
        self.symbols.get(name).or_else(|| self.symbols.get("rec").filter(|_| name == "ms"))
    }

    /// Gives a name its meaning, to the end of the innermost block.
    pub(super) fn declare(&mut self, name: Token<'a>, symbol: Symbol) -> Parsed {
        let symbols = &mut self.symbols;
        let is_taken = match symbols.starts.0 {
            None => {
                self.num_names += 1;
                symbols.globals.insert(name.text, symbol).is_some()
            }
            Some(start) => {
                let meanings = symbols.locals.entry(name.text).or_default();
                let is_taken = meanings.last().is_some_and(|entry| entry.0 >= start);
                meanings.push((symbols.order.len(), symbol));
                symbols.order.push(name.text);
                is_taken
            }
        };
        if is_taken {
            self.fail(name, format_args!("{name} is already declared"))
        } else if self.num_names + self.symbols.order.len() > MAX_NAMES {
            self.past_limit(name, MAX_NAMES, "names")
        } else {
            Ok(())
        }
    }

    /// Runs `inner` in a block of its own, which `is_call` if it is a gate's or a subroutine's.
    pub(super) fn scoped<T>(
        &mut self,
        is_call: bool,
        inner: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        let (outer, start) = (self.symbols.starts, self.symbols.order.len());
        self.symbols.starts = (Some(start), if is_call { start } else { outer.1 });
        let result = inner(self);
        for name in self.symbols.order.drain(start..) {
            let meanings = self.symbols.locals.entry(name).or_default();
            meanings.pop();
            if meanings.is_empty() {
                self.symbols.locals.remove(name);
            }
        }
        self.symbols.starts = outer;
        result
    }
}
