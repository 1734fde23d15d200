//! Tells statements apart, and reads blocks, loops, measurements and resets.

use super::budget::Footprint;
use super::declaration::Type;
use super::expression::Number;
use super::lexer::{Token, TokenKind};
use super::operand::Operand;
use super::{Parsed, Parser};
use crate::circuit::{Circuit, CircuitError};

/// Why a keyword's statement cannot be read, if it is one of those.
fn unsupported(keyword: &str) -> Option<&'static str> {
    Some(match keyword {
        "defcal" | "cal" | "defcalgrammar" => "pulses cannot be simulated",
        "input" => "bind every unbound input to a number before exporting, or make it a 'const'",
        "def" | "return" | "extern" => "write a subroutine as a 'gate'",
        "while" | "break" | "continue" | "end" => "only 'for' over a fixed range can loop",
        "switch" => "write it with 'if' and 'else'",
        "let" => "name the register itself",
        "output" | "bool" | "complex" | "array" | "duration" | "stretch" => {
            "classical data is limited to bits and to constants of int, uint, float and angle"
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

    /// Statements in braces.
    pub(super) fn block(&mut self) -> Parsed {
        let open = self.peek();
        self.expect("{")?;
        self.nested(|reader| {
            while !reader.eat("}") {
                if reader.peek().kind == TokenKind::End {
                    return reader.fail(open, "this '{' is never closed");
                }
                reader.statement(false)?;
            }
            Ok(())
        })
    }

    /// A block or a single statement.
    pub(super) fn branch(&mut self) -> Parsed {
        if self.at("{") { self.block() } else { self.nested(|reader| reader.statement(false)) }
    }

    fn statement(&mut self, top_level: bool) -> Parsed {
        let (first, start) = (self.peek(), self.circuit.instructions().len());
        self.dispatch(first, top_level)?;
        // Instructions cite the line of the main file that led to them.
        if self.scope.definition.is_none() && self.open_files.len() == 1 {
            self.circuit.attribute(start, first.line);
        }
        Ok(())
    }

    fn dispatch(&mut self, first: Token<'a>, top_level: bool) -> Parsed {
        let in_gate = self.scope.definition.is_some();
        match first.text {
            // A file may use as a gate's name what only the other version reserves.
            _ if self.at_defined() => self.call(),
            ";" => self.expect(";"),
            "@" => {
                // An annotation, which by definition can be ignored.
                self.lexer.skip_line();
                Ok(())
            }
            "for" => self.for_loop(),
            "barrier" | "nop" => {
                self.lexer.advance();
                self.qubit_list().map(drop)
            }
            "delay" | "box" if self.lexer.second().text != "(" => self.timed(),
            "measure" | "reset" | "if" if in_gate => {
                self.fail(first, format_args!("{first} cannot stand inside a gate's definition"))
            }
            "measure" => self.measurement(),
            "reset" => self.reset(),
            "if" => self.conditional(),
            "OPENQASM" | "include" | "gate" | "opaque" | "qreg" | "creg" | "qubit" | "bit"
            | "const" | "int" | "uint" | "float" | "angle" => {
                if !top_level {
                    let message = format_args!("{first} is only supported outside all braces");
                    return self.fail(first, message);
                }
                self.declaration(first)
            }
            "pragma" if top_level && self.lexer.second().text == "paramzx" => self.pragma(),
            "#" if self.lexer.second().text == "pragma" => self.other(first, "#pragma"),
            keyword => self.other(first, keyword),
        }
    }

    fn declaration(&mut self, keyword: Token) -> Parsed {
        if let "const" | "int" | "uint" | "float" | "angle" = keyword.text {
            return self.declare_constant();
        }
        self.lexer.advance();
        match keyword.text {
            "OPENQASM" => self.header(),
            "include" => self.include(),
            "gate" => self.define(),
            "opaque" => self.declare_opaque(keyword),
            _ => self.declare_register(keyword),
        }
    }

    /// An assignment, a call, or something that cannot be read.
    fn other(&mut self, first: Token<'a>, word: &str) -> Parsed {
        // A register may share its name with a gate.
        let is_declared = self.registers.contains_key(word) || self.constants.contains_key(word);
        if is_declared
            && self.scope.definition.is_none()
            && matches!(self.lexer.second().text, "=" | "[")
        {
            if self.constants.contains_key(word) {
                return self.fail(first, "assigning to a variable is not supported");
            }
            let clbits = self.clbits()?;
            self.expect("=")?;
            self.assign_measurement(first, clbits)
        } else if let Some(reason) = unsupported(word) {
            self.fail(first, format_args!("'{word}' is not supported: {reason}"))
        } else if first.kind == TokenKind::Name {
            self.call()
        } else {
            self.expected("a statement")
        }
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

    /// `measure q -> c;`
    fn measurement(&mut self) -> Parsed {
        let keyword = self.lexer.advance();
        let qubits = self.qubits()?;
        if self.at(";") {
            return self
                .fail(keyword, "a measurement needs a bit for its outcome: 'measure q -> c;'");
        }
        self.expect("->")?;
        let clbits = self.clbits()?;
        self.measure(keyword, qubits, clbits)
    }

    /// What follows `c =`.
    pub(super) fn assign_measurement(&mut self, at: Token, clbits: Operand) -> Parsed {
        if !self.eat("measure") {
            return self.fail(at, "assigning anything but a measurement to bits is not supported");
        }
        let qubits = self.qubits()?;
        self.measure(at, qubits, clbits)
    }

    fn measure(&mut self, at: Token, qubits: Operand, clbits: Operand) -> Parsed {
        self.semicolon()?;
        let (have, need) = (clbits.len(), qubits.len());
        if have != need {
            return self.fail(at, format_args!("registers differ in size: {need} and {have}"));
        }
        self.each(at, qubits, |circuit, i| circuit.measure(qubits.get(i), clbits.get(i)))
    }

    fn reset(&mut self) -> Parsed {
        let keyword = self.lexer.advance();
        let qubits = self.qubits()?;
        self.semicolon()?;
        self.each(keyword, qubits, |circuit, i| circuit.reset(qubits.get(i)))
    }

    fn each(
        &mut self,
        at: Token,
        qubits: Operand,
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
            while !self.eat("]") {
                if self.at(";") || matches!(self.peek().kind, TokenKind::End | TokenKind::Unclosed)
                {
                    return self.expected("']'");
                }
                self.lexer.advance();
            }
        }
        if keyword.text == "box" { self.block() } else { self.qubit_list().map(drop) }
    }

    /// `for int i in [0:9] …` and `for float x in {0.1, 0.2} …`.
    fn for_loop(&mut self) -> Parsed {
        self.version_3.get_or_insert(true);
        let keyword = self.lexer.advance();
        let kind = self.classical_type()?.unwrap_or(Type::Integer);
        let variable = self.name("the loop's variable")?.text;
        self.expect("in")?;
        if self.eat("{") {
            let mut values = Vec::new();
            self.list("}", |reader| reader.value_of(kind).map(|value| values.push(value)))?;
            self.expect("}")?;
            return self.iterate(keyword, variable, values.into_iter());
        }
        if !self.eat("[") {
            return self.expected("a range such as [0:9], or a set such as {1, 3}");
        }
        let start = self.integer()?;
        let range =
            self.range(start, |reader, end| end.map_or_else(|| reader.expected("a number"), Ok))?;
        self.expect("]")?;
        let integer = matches!(kind, Type::Integer);
        let values = (0..range.len).map(|i| Number { value: range.get(i) as f64, integer });
        self.iterate(keyword, variable, values)
    }

    fn iterate(
        &mut self,
        at: Token,
        variable: &'a str,
        values: impl ExactSizeIterator<Item = Number>,
    ) -> Parsed {
        let (body, turns) = (self.lexer, values.len());
        if turns == 0 {
            return self.skip_statement();
        }
        for (turn, value) in values.enumerate() {
            let before = self.budget.spent;
            self.lexer = body;
            self.scope.loop_variables.push((variable, value));
            self.branch()?;
            self.scope.loop_variables.pop();
            self.spend(at, Footprint::rereading(self.peek().offset - body.token.offset))?;
            // The first turn is the estimate for the others.
            let ahead = (self.budget.spent - before) * (turns - 1 - turn);
            if (turn == 0 || !self.budget.building()) && !self.foresee(at, ahead)? {
                break;
            }
        }
        Ok(())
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
            let text = self.lexer.advance().text;
            match text {
                "{" if depth == 0 => (depth, in_set) = (1, matches!(previous, "in" | "[")),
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
