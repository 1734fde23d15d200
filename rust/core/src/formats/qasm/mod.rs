//! Reads OpenQASM 2 and 3.
//!
//! There is no syntax tree. The [`Parser`] carries out each statement as it parses it, and a gate's
//! definition or a loop's body is a bookmark in the text, read again at each use. Memory therefore
//! goes to the circuit alone, and one piece of code checks and expands a statement wherever it
//! stands. The two versions share a grammar here; the few places where they differ say so.

mod budget;
mod call;
mod condition;
mod declaration;
mod definition;
mod expression;
mod lexer;
mod operand;
mod pragma;
mod statement;

use std::cell::OnceCell;
use std::fmt::Display;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::ParseError;
use super::source::Source;
use crate::circuit::limits::{MAX_DEPTH, MAX_INCLUDES, MAX_NAMES, MAX_QUBITS};
use crate::circuit::{Circuit, CircuitError};
use budget::Budget;
use definition::{Definition, Namespace};
use expression::Number;
use lexer::{Lexer, Token, TokenKind};
use operand::Register;

/// The error is boxed to keep the results of the many small parsing steps small.
type Parsed<T = ()> = Result<T, Box<ParseError>>;

impl Circuit {
    /// Reads OpenQASM 2 or 3. Included files are looked for in the working directory.
    pub fn from_qasm(text: &str) -> Result<Self, ParseError> {
        read(&Source::from_text(text)?).map_err(|mut error| {
            if super::stim::starts(text) {
                error.message += "; for Stim's format, use from_stim";
            }
            error
        })
    }

    /// Reads back what `to_string` wrote, however long it is.
    pub fn from_listing(listing: &str) -> Result<Self, ParseError> {
        let mut circuit = read(&Source { text: listing.into(), path: None })?;
        circuit.forget_lines();
        Ok(circuit)
    }
}

/// Reads a program, and does so again if the first pass only found out that it is within limits.
pub(super) fn read(source: &Source) -> Result<Circuit, ParseError> {
    let includes = vec![OnceCell::new(); MAX_INCLUDES];
    let mut budget = Budget::cautious();
    loop {
        let mut reader = Parser::new(source, &includes, budget);
        reader.program().map_err(|error| *error)?;
        if reader.budget.building() {
            return Ok(reader.circuit);
        }
        budget = Budget::full();
    }
}

/// A pass over a program.
struct Parser<'a> {
    lexer: Lexer<'a>,
    circuit: Circuit,
    budget: Budget,
    /// Whether the header, or else the first construct that tells, is of OpenQASM 3.
    version_3: Option<bool>,
    /// The files being read, outermost first.
    open_files: Vec<&'a Source<'a>>,
    /// Slots that keep included files alive, since names and bookmarks point into them.
    includes: &'a [OnceCell<Source<'static>>],
    num_includes: usize,
    num_names: usize,
    registers: FxHashMap<&'a str, Register>,
    constants: FxHashMap<&'a str, Number>,
    definitions: FxHashMap<&'a str, Rc<Definition<'a>>>,
    /// Whether qubits are named `$0`, `$1`, … instead of being declared.
    physical: bool,
    scope: Namespace<'a>,
    /// Qubits that control everything in the gates being expanded.
    controls: Vec<usize>,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn new(source: &'a Source, includes: &'a [OnceCell<Source<'static>>], budget: Budget) -> Self {
        Self {
            lexer: Lexer::new(source),
            circuit: Circuit::default(),
            budget,
            version_3: None,
            open_files: vec![source],
            includes,
            num_includes: 0,
            num_names: 0,
            registers: FxHashMap::default(),
            constants: FxHashMap::default(),
            definitions: FxHashMap::default(),
            physical: false,
            scope: Namespace::default(),
            controls: Vec::new(),
            depth: 0,
        }
    }

    fn program(&mut self) -> Parsed {
        self.statements()?;
        if !self.physical && !self.registers.values().any(|register| register.quantum) {
            return self.fail(self.peek(), "no qubits are declared; start with 'qreg q[2];', say");
        }
        Ok(())
    }

    fn is_version_3(&self) -> bool {
        self.version_3 == Some(true)
    }

    fn peek(&self) -> Token<'a> {
        self.lexer.token
    }

    // Inlined, a comparison with a literal is one of a byte or two instead of a call.
    #[inline(always)]
    fn at(&self, text: &str) -> bool {
        self.lexer.token.text == text
    }

    /// Moves past the next token if it is `text`.
    #[inline(always)]
    fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        if found {
            self.lexer.advance();
        }
        found
    }

    #[inline(always)]
    fn expect(&mut self, text: &str) -> Parsed {
        if self.eat(text) { Ok(()) } else { self.expected(format_args!("'{text}'")) }
    }

    fn name(&mut self, what: &str) -> Parsed<Token<'a>> {
        if self.peek().kind == TokenKind::Name {
            Ok(self.lexer.advance())
        } else {
            self.expected(what)
        }
    }

    /// A name that is being declared, and so takes up memory.
    fn declared_name(&mut self, what: &str) -> Parsed<Token<'a>> {
        self.num_names += 1;
        if self.num_names > MAX_NAMES {
            return self.past_limit(self.peek(), MAX_NAMES, "names");
        }
        self.name(what)
    }

    /// Items separated by commas, up to but not including `close`. A last comma is allowed.
    fn list(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Parsed) -> Parsed {
        for _ in 0..=MAX_QUBITS {
            if self.at(close) {
                return Ok(());
            }
            item(self)?;
            if !self.eat(",") && !self.at(close) {
                return self.expected(format_args!("',' or '{close}'"));
            }
        }
        self.past_limit(self.peek(), MAX_QUBITS, "items in a list")
    }

    /// Runs `inner` one level deeper. All recursion passes through here, which bounds the stack.
    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth >= MAX_DEPTH {
            return self.fail(self.peek(), CircuitError::TooDeep);
        }
        self.depth += 1;
        let result = inner(self);
        self.depth -= 1;
        result
    }

    /// Places an error of the circuit at a token.
    fn check<T>(&self, at: Token, result: Result<T, CircuitError>) -> Parsed<T> {
        result.or_else(|error| self.fail(at, error))
    }

    #[cold]
    fn fail<T>(&self, at: Token, message: impl Display) -> Parsed<T> {
        Err(Box::new(self.lexer.error(at, message.to_string())))
    }

    fn past_limit<T>(&self, at: Token, limit: usize, things: &str) -> Parsed<T> {
        self.fail(at, format_args!("this passes the limit of {limit} {things}"))
    }

    #[cold]
    fn expected<T>(&self, what: impl Display) -> Parsed<T> {
        self.fail(self.peek(), format_args!("expected {what}, but found {}", self.peek()))
    }
}
