//! A file's header and includes, and its declarations of registers and variables.

use std::mem;
use std::path::{Path, PathBuf};

use super::assignment::Lvalue;
use super::expression::builtin_constant;
use super::lexer::{Lexer, Token, TokenKind};
use super::operand::{Operand, Subscript};
use super::statement::unsupported;
use super::symbols::{Symbol, Variable};
use super::value::{MACHINE_WIDTH, Type, Value};
use super::{Parsed, Parser};
use crate::circuit::Formula;
use crate::circuit::limits::{MAX_FILE_BYTES, MAX_INCLUDES, MAX_QUBITS};
use crate::formats::ReadError;
use crate::formats::source::{Source, too_large};

/// What gives the next input a name that is no identifier, which follows in quotes.
pub const NAME_ANNOTATION: &str = "@paramzx.name \"";

impl<'a> Parser<'a> {
    /// `OPENQASM 2.0;`, after its keyword.
    pub(super) fn header(&mut self) -> Parsed {
        let version = self.peek();
        if version.kind != TokenKind::Number {
            return self.expected("a version, such as 2.0");
        }
        let version_3 = match version.text.split('.').next() {
            Some("2") => false,
            Some("3") => true,
            _ => {
                return self.fail(
                    version,
                    format_args!("version {version} is not supported; 2 and 3 are"),
                );
            }
        };
        self.version_3.get_or_insert(version_3);
        self.lexer.advance();
        self.semicolon()
    }

    /// `include "file";`, after its keyword. The standard libraries are in the gate table.
    pub(super) fn include(&mut self) -> Parsed {
        let token = self.peek();
        if token.kind != TokenKind::String {
            return self.expected("a file name in quotes");
        }
        self.lexer.advance();
        self.semicolon()?;
        let name = &token.text[1..token.text.len() - 1];
        if let "qelib1.inc" | "stdgates.inc" = name {
            self.version_3.get_or_insert(name == "stdgates.inc");
            return Ok(());
        }
        let folder = self.lexer.source.path.as_deref().and_then(Path::parent);
        let path = folder.map_or_else(|| PathBuf::from(name), |folder| folder.join(name));
        if let "hqslib1.inc" | "hqslib1_dev.inc" = name {
            self.version_3.get_or_insert(false);
            self.is_quantinuum = true;
            if !path.is_file() {
                return Ok(());
            }
        }
        let source = self.load(token, path)?;
        let outer = mem::replace(&mut self.lexer, Lexer::new(source));
        self.open_files.push(source);
        self.nested(Self::statements)?;
        self.open_files.pop();
        self.lexer = outer;
        Ok(())
    }

    fn load(&mut self, at: Token, path: PathBuf) -> Parsed<&'a Source<'a>> {
        // A pipe or a device could keep us waiting for ever.
        if !path.is_file() {
            let path = path.display();
            return self.fail(at, format_args!("cannot include '{path}': there is no such file"));
        }
        let identity = |path: &Path| path.canonicalize().ok();
        let mut open = self.open_files.iter().filter_map(|source| source.path.as_deref());
        if open.any(|open| identity(open) == identity(&path)) {
            return self.fail(at, format_args!("{} includes itself, in a cycle", at.text));
        }
        let Some(slot) = self.includes.get(self.num_includes) else {
            return self.past_limit(at, MAX_INCLUDES, "includes");
        };
        self.num_includes += 1;
        if let Some(from_first_pass) = slot.get() {
            return Ok(from_first_pass);
        }
        let loaded = self.includes.iter().map_while(|slot| slot.get()).chain([self.open_files[0]]);
        let room = MAX_FILE_BYTES.saturating_sub(loaded.map(|source| source.text.len()).sum());
        if path.metadata().is_ok_and(|file| file.len() > room as u64) {
            return self.fail(at, too_large());
        }
        match Source::from_file(&path) {
            Ok(source) => Ok(slot.get_or_init(|| source)),
            Err(ReadError::Parse(error)) => Err(Box::new(error)),
            Err(error) => self.fail(at, format_args!("cannot include {error}")),
        }
    }

    /// `qreg q[2];` and `qubit[2] q;`, after the keyword.
    pub(super) fn declare_qubits(&mut self, keyword: Token) -> Parsed {
        let mut size = None;
        if keyword.text == "qubit" {
            self.version_3.get_or_insert(true);
            size = self.designator()?;
        }
        let name = self.name("a name")?;
        if size.is_none() {
            size = self.designator()?;
        }
        if self.physical {
            return self.fail(keyword, "physical qubits cannot be mixed with declared ones");
        }
        let start = self.circuit.num_qubits();
        let grown = self.circuit.require_qubits(start + size.unwrap_or(1));
        self.check(name, grown)?;
        self.declare(name, Symbol::Qubits(Operand::run(start, size)))?;
        self.semicolon()
    }

    /// `input float theta;`, after its keyword. It is a symbol, of this name unless one is `given`.
    pub(super) fn declare_input(&mut self, given: Option<&str>) -> Parsed {
        let (name, kind) = self.typed_name()?;
        if !matches!(kind, Type::Float | Type::Angle(_)) {
            let message = "an 'input' must be a 'float' or an 'angle'; make this one a 'const'";
            return self.fail(name, message);
        } else if builtin_constant(name.text).is_some() {
            return self.fail(name, format_args!("{name} is a built-in constant"));
        }
        let symbol = Formula::symbol(given.unwrap_or(name.text));
        let symbol = symbol.or_else(|error| self.fail(name, error))?;
        self.circuit.declare(&symbol);
        let variable = self.new_variable(name, Value { kind, ..Value::formula(symbol) })?;
        self.declare(name, Symbol::Variable(variable))?;
        self.semicolon()
    }

    /// The same from its [annotation](NAME_ANNOTATION) on.
    pub(super) fn named_input(&mut self) -> Parsed {
        let line = self.lexer.rest()[NAME_ANNOTATION.len()..].split(['\n', '\r']).next();
        let Some((name, _)) = line.and_then(|line| line.rsplit_once('"')) else {
            return self.fail(self.peek(), "the name's quotes are never closed");
        };
        self.lexer.skip_line();
        self.expect("input")?;
        self.declare_input(Some(name))
    }

    /// `output bit[2] c;`, after its keyword. A program with any of these shows no other bits.
    pub(super) fn declare_output(&mut self) -> Parsed {
        self.version_3.get_or_insert(true);
        self.shows_too_much |= !self.has_outputs && self.circuit.num_clbits() > 0;
        self.has_outputs = true;
        self.declare_bits(true)
    }

    /// Declares classical bits of the circuit, which are scratch ones unless they are `shown`.
    pub(super) fn declare_bits(&mut self, shown: bool) -> Parsed {
        let (name, kind) = self.typed_name()?;
        let size = match kind {
            Type::Bool => None,
            Type::Float | Type::Angle(None) => {
                return self
                    .fail(name, format_args!("a shot holds bits, but {name} is a real number"));
            }
            _ => Some(kind.width().unwrap_or(MACHINE_WIDTH)),
        };
        let (start, count) = (self.circuit.num_clbits(), size.unwrap_or(1));
        let start = if shown {
            let grown = self.circuit.require_clbits(start + count);
            self.check(name, grown).map(|()| start)?
        } else {
            self.scratch(count)?
        };
        self.declare(name, Symbol::Bits(Operand::run(start, size), kind))?;
        if !self.eat("=") {
            return self.semicolon();
        }
        // The bits are 0 already, and writing that would count as a result.
        let zeros = self.peek().text.trim_matches(['"', '\'']);
        let is_zero =
            zeros == "false" || !zeros.is_empty() && zeros.bytes().all(|digit| digit == b'0');
        if is_zero && self.lexer.second().text == ";" {
            return self.skip_statement();
        }
        self.initialise(Lvalue { name, subscript: Subscript::None, kind })
    }

    /// `const float x = 1.5;`, `uint[4] n;`, and a `bit` inside braces.
    pub(super) fn declare_variable(&mut self) -> Parsed {
        self.version_3.get_or_insert(true);
        let is_fixed = self.eat("const");
        if self.eat("duration") || self.eat("stretch") {
            let name = self.name("a name")?;
            self.declare(name, Symbol::Duration)?;
            return self.skip_statement();
        }
        let (name, kind) = self.typed_name()?;
        if builtin_constant(name.text).is_some() {
            return self.fail(name, format_args!("{name} is a built-in constant"));
        }
        let value = if is_fixed || self.at("=") {
            self.expect("=")?;
            self.value_of(kind)?
        } else {
            self.convert(name, Value::integer(0), kind)?
        };
        let variable = Variable { is_fixed, ..self.new_variable(name, value)? };
        self.declare(name, Symbol::Variable(variable))?;
        self.semicolon()
    }

    /// `uint[4] n`, `bit[2] c`, or the older `creg c[2]` and `bit c[2]`.
    fn typed_name(&mut self) -> Parsed<(Token<'a>, Type)> {
        let is_bit = self.at("bit") || self.at("creg");
        let kind = if self.eat("creg") { Type::Bool } else { self.expect_type()? };
        let name = self.name("a name")?;
        let size = if is_bit && kind == Type::Bool { self.designator()? } else { None };
        Ok((name, size.map_or(kind, Type::Bits)))
    }

    pub(super) fn expect_type(&mut self) -> Parsed<Type> {
        self.version_3.get_or_insert(true);
        match self.classical_type()? {
            Some(kind) => Ok(kind),
            None if unsupported(self.peek().text).is_some() => {
                self.refuse(self.peek(), self.peek().text)
            }
            None => self.expected("a type such as 'int' or 'bit[2]'"),
        }
    }

    /// `opaque name …;`, after its keyword. Qiskit declares `delay` so, which does nothing, and
    /// Quantinuum its own gates.
    pub(super) fn declare_opaque(&mut self, keyword: Token) -> Parsed {
        let name = self.name("the gate's name")?;
        if name.text != "delay" && !self.is_quantinuum {
            let message = format_args!("'opaque' is not supported: define {name} with 'gate'");
            return self.fail(keyword, message);
        }
        self.skip_statement()
    }

    /// A size in brackets, if there is one.
    pub(super) fn designator(&mut self) -> Parsed<Option<usize>> {
        if !self.eat("[") {
            return Ok(None);
        }
        let start = self.peek();
        let size = self.integer()?;
        self.expect("]")?;
        if size < 0 {
            self.fail(start, "a size cannot be negative")
        } else if size > MAX_QUBITS as i64 {
            self.past_limit(start, MAX_QUBITS, "bits")
        } else {
            Ok(Some(size as usize))
        }
    }
}
