//! Reads OpenQASM 2 and 3.
//!
//! There is no syntax tree. The [`Parser`] carries out each statement as it parses it, and a gate's
//! definition or a loop's body is a bookmark in the text, read again at each use. Memory therefore
//! goes to the circuit alone, and one piece of code checks and expands a statement wherever it
//! stands. The two versions share a grammar here; the few places where they differ say so.
//!
//! Classical values are followed in the same way. What is known before the circuit runs is computed
//! on the spot, and what depends on measurements becomes a [`word`] of parities, whose ANDs and
//! assignments are instructions of the circuit.

mod assignment;
mod budget;
mod call;
mod control;
mod declaration;
mod definition;
mod expression;
mod lexer;
mod operand;
mod operator;
mod power;
mod pragma;
mod statement;
mod subroutine;
mod symbols;
mod value;
mod vendor;
mod word;

use std::cell::OnceCell;
use std::fmt::Display;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::ParseError;
use super::source::Source;
use crate::circuit::limits::{MAX_DEPTH, MAX_INCLUDES, MAX_NAMES, MAX_QUBITS};
use crate::circuit::origin::Language;
use crate::circuit::{Circuit, CircuitError, Convention};
use budget::Budget;
use control::Exit;
use definition::{Definition, Namespace};
use lexer::{Lexer, Token, TokenKind};
use subroutine::Subroutine;
use symbols::Symbols;

/// The error is boxed to keep the results of the many small parsing steps small.
type Parsed<T = ()> = Result<T, Box<ParseError>>;

/// Reads a program. It does so again if the first pass only found out that it is within limits, or
/// that not all its bits are outputs.
pub(super) fn read(source: &Source, language: Language) -> Result<Circuit, ParseError> {
    let includes = vec![OnceCell::new(); MAX_INCLUDES];
    let (mut budget, mut has_outputs) = (Budget::cautious(), false);
    let convention =
        if let Language::Qasm(chosen) = language { chosen } else { Some(Convention::Qiskit) };
    loop {
        let mut reader =
            Parser { has_outputs, convention, ..Parser::new(source, &includes, budget) };
        reader.program().map_err(|error| *error)?;
        if reader.budget.building() && !reader.shows_too_much {
            let warnings = Vec::from_iter(reader.warning.map(|warning| warning.to_string()));
            reader.circuit.set_origin(&source.text, language, reader.num_includes == 0, warnings);
            return Ok(reader.circuit);
        }
        (budget, has_outputs) = (Budget::full(), reader.has_outputs);
    }
}

/// A pass over a program.
struct Parser<'a> {
    lexer: Lexer<'a>,
    circuit: Circuit,
    budget: Budget,
    depth: usize,

    /// Whether the header, or else the first construct that tells, is of OpenQASM 3.
    version_3: Option<bool>,
    is_quantinuum: bool,
    convention: Option<Convention>,
    /// The first place where the result may not be what its author meant.
    warning: Option<ParseError>,
    /// Whether `output` says which bits are in a shot, and whether others were declared before it.
    has_outputs: bool,
    shows_too_much: bool,
    /// Whether qubits are named `$0`, `$1`, … instead of being declared.
    physical: bool,

    /// The files being read, outermost first.
    open_files: Vec<&'a Source<'a>>,
    /// Slots that keep included files alive, since names and bookmarks point into them.
    includes: &'a [OnceCell<Source<'static>>],
    num_includes: usize,

    num_names: usize,
    symbols: Symbols<'a>,
    definitions: FxHashMap<&'a str, Rc<Definition<'a>>>,
    vendors_definitions: FxHashMap<&'a str, Rc<Definition<'a>>>,
    subroutines: FxHashMap<&'a str, Rc<Subroutine<'a>>>,

    scope: Namespace<'a>,
    /// Qubits that control everything in the gates being expanded.
    controls: Vec<usize>,
    /// The subroutines being called.
    callers: Vec<&'a str>,
    exits: Vec<Exit>,
    /// The exit that a jump has taken for certain. Until that is reached, statements are skipped.
    unwinding: Option<usize>,
    /// The circuit's `if`s that are open.
    num_branches: usize,

    // Counts that tell whether something has happened in a stretch of the program.
    num_calls: usize,
    /// Of jumps that depend on classical bits.
    num_jumps: usize,
    /// Of what may differ between two readings of one text: known branches, and assignments.
    num_surprises: usize,
    /// Of gates whose global phase depends on the convention.
    num_disputed: usize,
}

impl<'a> Parser<'a> {
    fn new(source: &'a Source, includes: &'a [OnceCell<Source<'static>>], budget: Budget) -> Self {
        Self {
            lexer: Lexer::new(source),
            circuit: Circuit::default(),
            budget,
            depth: 0,
            version_3: None,
            is_quantinuum: false,
            convention: None,
            warning: None,
            has_outputs: false,
            shows_too_much: false,
            physical: false,
            open_files: vec![source],
            includes,
            num_includes: 0,
            num_names: 0,
            symbols: Symbols::default(),
            definitions: FxHashMap::default(),
            vendors_definitions: FxHashMap::default(),
            subroutines: FxHashMap::default(),
            scope: Namespace::default(),
            controls: Vec::new(),
            callers: Vec::new(),
            exits: Vec::new(),
            unwinding: None,
            num_branches: 0,
            num_calls: 0,
            num_jumps: 0,
            num_surprises: 0,
            num_disputed: 0,
        }
    }

    fn program(&mut self) -> Parsed {
        self.statements()?;
        if !self.physical && self.symbols.names(true).next().is_none() {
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
    fn list(&mut self, close: &str, item: impl FnMut(&mut Self) -> Parsed) -> Parsed {
        self.list_within(MAX_QUBITS, close, item)
    }

    fn list_within(
        &mut self,
        limit: usize,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Parsed,
    ) -> Parsed {
        for _ in 0..=limit {
            if self.at(close) {
                return Ok(());
            }
            item(self)?;
            if !self.eat(",") && !self.at(close) {
                return self.expected(format_args!("',' or '{close}'"));
            }
        }
        self.past_limit(self.peek(), limit, "items in a list")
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

    fn warn(&mut self, at: Token, message: impl Display) {
        self.warning.get_or_insert_with(|| self.lexer.error(at, message.to_string()));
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
