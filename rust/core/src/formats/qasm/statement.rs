//! Tells statements apart, and reads the simplest of them.

use super::assignment::compound;
use super::budget::Footprint;
use super::declaration::NAME_ANNOTATION;
use super::lexer::{Token, TokenKind};
use super::operand::Operand;
use super::symbols::Symbol;
use super::value::is_type;
use super::{Parsed, Parser, vendor};
use crate::circuit::{Circuit, CircuitError};

/// Why a keyword's statement cannot be read, if it is one of those.
pub fn unsupported(keyword: &str) -> Option<&'static str> {
    Some(match keyword {
        "defcal" | "cal" | "defcalgrammar" => "pulses cannot be simulated",
        "extern" => "what it computes is not in the file; define it with 'def'",
        "while" => "a circuit has a fixed length; write a 'for' with enough turns, and 'break'",
        "end" => "put what follows under an 'if'",
        "complex" | "array" | "readonly" | "mutable" => {
            "classical data is limited to bit, bool, int, uint, float and angle"
        }
        "pragma" | "#pragma" => "it could change what the circuit does; remove it if it does not",
        _ => return None,
    })
}

impl<'a> Parser<'a> {
    /// Reads to the end of the current file.
    pub(super) fn statements(&mut self) -> Parsed {
        while self.peek().kind != TokenKind::End {
            self.statement(true)?;
        }
        Ok(())
    }

    pub(super) fn statement(&mut self, top_level: bool) -> Parsed {
        let (first, start) = (self.peek(), self.circuit.instructions().len());
        self.dispatch(first, top_level)?;
        // Instructions cite the line of the main file that led to them.
        if self.scope.definition.is_none() && self.callers.is_empty() && self.open_files.len() == 1
        {
            self.circuit.attribute(start, first.line);
        }
        Ok(())
    }

    fn dispatch(&mut self, first: Token<'a>, top_level: bool) -> Parsed {
        let in_gate = self.scope.definition.is_some();
        match first.text {
            // A register may share its name with a gate.
            _ if self.at_assignment() => self.assignment(),
            // A file may use as a gate's name what only the other version reserves.
            _ if self.at_defined() => self.call(),
            name if !in_gate && self.subroutines.contains_key(name) => {
                self.lexer.advance();
                self.call_subroutine(first)?;
                self.semicolon()
            }
            ";" => self.expect(";"),
            "{" => self.block(),
            "@" if top_level && self.lexer.rest().starts_with(NAME_ANNOTATION) => {
                self.named_input()
            }
            "@" => {
                // Any other annotation, which by definition can be ignored.
                self.lexer.skip_line();
                Ok(())
            }
            "if" => self.conditional(),
            "switch" => self.switch(),
            "for" => self.for_loop(),
            "break" | "continue" | "return" => self.jump(),
            name if matches!(name, "barrier" | "nop")
                || self.is_quantinuum && vendor::is_barrier(name) =>
            {
                self.lexer.advance();
                self.qubit_list().map(drop)
            }
            "delay" | "box" if self.lexer.second().text != "(" => self.timed(),
            "measure" | "reset" | "let" if in_gate => {
                self.fail(first, format_args!("{first} cannot stand inside a gate's definition"))
            }
            "measure" => self.measurement(),
            "reset" => self.reset(),
            "let" => self.expect("let").and_then(|()| self.alias()),
            "bit" | "creg" if top_level => self.declaration(first),
            name if is_type(name) || matches!(name, "const" | "creg" | "duration" | "stretch") => {
                self.declare_variable()
            }
            "OPENQASM" | "include" | "gate" | "def" | "opaque" | "qreg" | "qubit" | "input"
            | "output" => {
                if !top_level {
                    return self.fail(first, format_args!("{first} must stand outside all braces"));
                }
                self.declaration(first)
            }
            "pragma" if !in_gate && self.lexer.second().text == "paramzx" => self.pragma(),
            "pragma" => self.foreign_pragma(first, "pragma"),
            "#" if self.lexer.second().text == "pragma" => {
                self.lexer.advance();
                self.foreign_pragma(first, "#pragma")
            }
            word if unsupported(word).is_some() => self.refuse(first, word),
            _ if first.kind == TokenKind::Name
                && self.lexer.rest()[first.text.len()..].trim_start().starts_with(['=', '[']) =>
            {
                self.assignment()
            }
            _ if first.kind == TokenKind::Name => self.call(),
            _ => self.expected("a statement"),
        }
    }

    fn declaration(&mut self, keyword: Token) -> Parsed {
        if let "bit" | "creg" = keyword.text {
            return self.declare_bits(!self.has_outputs);
        }
        self.lexer.advance();
        match keyword.text {
            "OPENQASM" => self.header(),
            "include" => self.include(),
            "gate" => self.define(),
            "def" => self.define_subroutine(),
            "opaque" => self.declare_opaque(keyword),
            "input" => self.declare_input(None),
            "output" => self.declare_output(),
            _ => self.declare_qubits(keyword),
        }
    }

    fn at_assignment(&self) -> bool {
        self.symbols.get(self.peek().text).is_some_and(|symbol| {
            let next = self.lexer.second().text;
            next == "="
                || compound(next).is_some()
                || next == "[" && !matches!(symbol, Symbol::Qubits(_))
        })
    }

    pub(super) fn refuse<T>(&self, at: Token, word: &str) -> Parsed<T> {
        let reason = unsupported(word).unwrap_or_default();
        self.fail(at, format_args!("'{word}' is not supported: {reason}"))
    }

    /// A missing semicolon is reported on the line that lacks it.
    pub(super) fn semicolon(&mut self) -> Parsed {
        if self.eat(";") {
            return Ok(());
        }
        match self.lexer.end_of_previous_line() {
            Some(end) => self.fail(end, "expected ';' at the end of the statement"),
            None => self.expected("';'"),
        }
    }

    /// Adds one instruction, unless the program is only being counted.
    pub(super) fn build(
        &mut self,
        at: Token,
        add: impl FnOnce(&mut Circuit) -> Result<(), CircuitError>,
    ) -> Parsed {
        if !self.spend(at, Footprint::instruction(1))? {
            return Ok(());
        }
        let added = add(&mut self.circuit);
        self.check(at, added)
    }

    fn reset(&mut self) -> Parsed {
        let keyword = self.lexer.advance();
        let qubits = self.qubits()?;
        self.semicolon()?;
        self.each(keyword, &qubits, |circuit, i| circuit.reset(qubits.get(i)))
    }

    /// Adds an instruction for each of `qubits`, unless the program is only being counted.
    pub(super) fn each(
        &mut self,
        at: Token,
        qubits: &Operand,
        add: impl Fn(&mut Circuit, usize) -> Result<(), CircuitError>,
    ) -> Parsed {
        if !self.spend(at, Footprint::instruction(1) * qubits.len())? {
            return Ok(());
        }
        let added = (0..qubits.len()).try_for_each(|i| add(&mut self.circuit, i));
        self.check(at, added)
    }

    /// `delay[10ns] q;` and `box[10ns] { … }`. Time has no effect on an ideal circuit.
    fn timed(&mut self) -> Parsed {
        let keyword = self.lexer.advance();
        if self.eat("[") {
            let mut depth = 1usize;
            while depth > 0 {
                depth = depth + usize::from(self.at("[")) - usize::from(self.at("]"));
                if matches!(self.peek().kind, TokenKind::End | TokenKind::Unclosed) {
                    return self.expected("']'");
                }
                self.lexer.advance();
            }
        }
        if keyword.text == "box" { self.block() } else { self.qubit_list().map(drop) }
    }

    /// Moves past a statement or a block without carrying it out.
    pub(super) fn skip_statement(&mut self) -> Parsed {
        let (mut depth, mut previous, mut in_set, mut open_ifs) = (0usize, "", false, 0usize);
        loop {
            if matches!(self.peek().kind, TokenKind::End | TokenKind::Unclosed)
                || (depth == 0 && self.at("}"))
            {
                return self.expected("the rest of the statement");
            }
            let (before, text) = (self.lexer, self.lexer.advance().text);
            match text {
                // An annotation or another tool's pragma ends with its line.
                "@" | "#" if matches!(previous, "" | ";" | "{" | "}") => {
                    self.lexer = before;
                    self.lexer.skip_line();
                    continue;
                }
                "{" if depth == 0 => (depth, in_set) = (1, matches!(previous, "in" | "[" | "(")),
                "{" => depth += 1,
                "}" => depth -= 1,
                "if" if depth == 0 => open_ifs += 1,
                _ => {}
            }
            if depth == 0 && (text == ";" || (text == "}" && !in_set)) {
                if open_ifs == 0 || !self.eat("else") {
                    return Ok(());
                }
                open_ifs -= 1;
            }
            previous = text;
        }
    }
}
