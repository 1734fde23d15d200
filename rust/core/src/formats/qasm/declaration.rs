//! Statements that only stand at the top of a file: its header, includes, registers and constants.

use std::f64::consts::TAU;
use std::mem;
use std::path::{Path, PathBuf};

use super::expression::{Number, builtin_constant};
use super::lexer::{Lexer, Token, TokenKind};
use super::operand::Register;
use super::{Parsed, Parser};
use crate::circuit::limits::{MAX_FILE_BYTES, MAX_INCLUDES};
use crate::formats::ReadError;
use crate::formats::source::{Source, too_large};

/// A classical type that can hold a constant.
#[derive(Clone, Copy)]
pub enum Type {
    Integer,
    Float,
    /// Modulo 2π, in so many bits.
    Angle(Option<usize>),
}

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
        let source = self.load(token, name)?;
        let outer = mem::replace(&mut self.lexer, Lexer::new(source));
        self.open_files.push(source);
        self.nested(Self::statements)?;
        self.open_files.pop();
        self.lexer = outer;
        Ok(())
    }

    fn load(&mut self, at: Token, name: &str) -> Parsed<&'a Source<'a>> {
        let folder = self.lexer.source.path.as_deref().and_then(Path::parent);
        let path = folder.map_or_else(|| PathBuf::from(name), |folder| folder.join(name));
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

    /// `qreg q[2];`, `qubit[2] q;` and their classical twins, after the keyword.
    pub(super) fn declare_register(&mut self, keyword: Token) -> Parsed {
        let quantum = keyword.text.starts_with('q');
        let mut size = None;
        if keyword.text.ends_with("bit") {
            self.version_3.get_or_insert(true);
            size = self.designator()?;
        }
        let name = self.new_name()?;
        if size.is_none() {
            size = self.designator()?;
        }
        if quantum && self.physical {
            return self.fail(keyword, "physical qubits cannot be mixed with declared ones");
        }
        let start = if quantum { self.circuit.num_qubits() } else { self.circuit.num_clbits() };
        let end = start.saturating_add(size.unwrap_or(1));
        let grown = if quantum {
            self.circuit.require_qubits(end)
        } else {
            self.circuit.require_clbits(end)
        };
        self.check(name, grown)?;
        let register = Register { quantum, start, size };
        self.registers.insert(name.text, register);
        if !quantum && self.eat("=") {
            return self.assign_measurement(name, register.whole());
        }
        self.semicolon()
    }

    /// `const float x = 1.5;`. Nothing can assign to a variable, so one with a value is a constant.
    pub(super) fn declare_constant(&mut self) -> Parsed {
        self.version_3.get_or_insert(true);
        self.eat("const");
        let Some(kind) = self.classical_type()? else {
            return self.expected("'int', 'uint', 'float' or 'angle'");
        };
        let name = self.new_name()?;
        if builtin_constant(name.text).is_some() {
            return self.fail(name, format_args!("{name} is a built-in constant"));
        }
        if !self.eat("=") {
            return self
                .fail(name, format_args!("variables are not supported; give {name} a value"));
        }
        let number = self.value_of(kind)?;
        self.constants.insert(name.text, number);
        self.semicolon()
    }

    /// `opaque name …;`, after its keyword. Qiskit declares `delay` so, which does nothing.
    pub(super) fn declare_opaque(&mut self, keyword: Token) -> Parsed {
        let name = self.name("the gate's name")?;
        if name.text != "delay" {
            let message = format_args!("'opaque' is not supported: define {name} with 'gate'");
            return self.fail(keyword, message);
        }
        self.skip_statement()
    }

    pub(super) fn classical_type(&mut self) -> Parsed<Option<Type>> {
        if !matches!(self.peek().text, "int" | "uint" | "float" | "angle") {
            return Ok(None);
        }
        let (keyword, width) = (self.lexer.advance(), self.designator()?);
        Ok(Some(match keyword.text {
            "float" => Type::Float,
            "angle" => Type::Angle(width),
            _ => Type::Integer,
        }))
    }

    /// An expression, as a value of the given type.
    pub(super) fn value_of(&mut self, kind: Type) -> Parsed<Number> {
        Ok(match kind {
            Type::Integer => Number::integer(self.integer()?),
            Type::Float => Number::real(self.real()?),
            Type::Angle(Some(bits @ ..53)) => {
                let step = TAU / (1u64 << bits) as f64;
                Number::real(((self.real()? / step).round_ties_even() * step).rem_euclid(TAU))
            }
            Type::Angle(_) => Number::real(self.real()?.rem_euclid(TAU)),
        })
    }

    /// A size in brackets, if there is one.
    fn designator(&mut self) -> Parsed<Option<usize>> {
        if !self.eat("[") {
            return Ok(None);
        }
        let start = self.peek();
        let size = self.integer()?;
        self.expect("]")?;
        if size < 0 {
            self.fail(start, "a size cannot be negative")
        } else {
            Ok(Some(size as usize))
        }
    }

    fn new_name(&mut self) -> Parsed<Token<'a>> {
        let name = self.declared_name("a name")?;
        if self.registers.contains_key(name.text) || self.constants.contains_key(name.text) {
            return self.fail(name, format_args!("{name} is already declared"));
        }
        Ok(name)
    }
}
