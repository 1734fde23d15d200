//! Subroutines: `def name(parameters) -> type { body }`, whose body is read again at each call.

use std::mem;
use std::rc::Rc;

use super::budget::Footprint;
use super::lexer::{Lexer, Token, TokenKind};
use super::symbols::Symbol;
use super::value::{Type, Value};
use super::{Parsed, Parser};
use crate::error::count;

pub struct Subroutine<'a> {
    parameters: Vec<(Token<'a>, Parameter)>,
    returns: Option<Type>,
    body: Lexer<'a>,
    /// Its text and statements, with those of what it calls. Loops and broadcasts only add to that.
    size: Footprint,
}

#[derive(Clone, Copy)]
enum Parameter {
    Qubits(usize),
    Classical(Type),
}

impl<'a> Parser<'a> {
    /// Reads a definition after its keyword.
    pub(super) fn define_subroutine(&mut self) -> Parsed {
        self.version_3.get_or_insert(true);
        let name = self.declared_name("the subroutine's name")?;
        if self.subroutines.contains_key(name.text) || self.definitions.contains_key(name.text) {
            return self.fail(name, format_args!("{name} is already defined"));
        }
        let mut parameters = Vec::new();
        self.expect("(")?;
        self.list(")", |reader| reader.subroutine_parameter().map(|it| parameters.push(it)))?;
        self.expect(")")?;
        let returns = self.eat("->").then(|| self.expect_type()).transpose()?;

        let (body, open) = (self.lexer, self.peek());
        self.expect("{")?;
        let (mut size, mut depth) = (Footprint::default(), 1usize);
        while depth > 0 {
            let token = self.lexer.advance();
            match token.text {
                _ if token.kind == TokenKind::End => {
                    return self.fail(open, "this '{' is never closed");
                }
                "{" => depth += 1,
                "}" => depth -= 1,
                ";" => size = size + Footprint::instruction(1),
                text if self.at("(") => {
                    if text == name.text {
                        return self
                            .fail(token, format_args!("{name} is recursive: it calls itself"));
                    }
                    size = size
                        + self.subroutines.get(text).map_or(Footprint::default(), |it| it.size);
                }
                _ => {}
            }
        }
        let length = self.peek().offset - open.offset;
        let size = size + Footprint::rereading(length);
        self.subroutines.insert(name.text, Rc::new(Subroutine { parameters, returns, body, size }));
        Ok(())
    }

    fn subroutine_parameter(&mut self) -> Parsed<(Token<'a>, Parameter)> {
        let keyword = self.peek();
        let parameter = match keyword.text {
            "qubit" | "qreg" | "creg" => {
                self.lexer.advance();
                Parameter::Qubits(self.designator()?.unwrap_or(1))
            }
            _ => Parameter::Classical(self.expect_type()?),
        };
        let name = self.declared_name("a parameter's name")?;
        Ok(match keyword.text {
            "qreg" => (name, Parameter::Qubits(self.designator()?.unwrap_or(1))),
            "creg" => {
                (name, Parameter::Classical(self.designator()?.map_or(Type::Bool, Type::Bits)))
            }
            _ => (name, parameter),
        })
    }

    /// Carries out a call, after the subroutine's name.
    pub(super) fn call_subroutine(&mut self, name: Token<'a>) -> Parsed<Option<Value>> {
        let subroutine = Rc::clone(&self.subroutines[name.text]);
        if self.scope.definition.is_some() {
            return self.fail(name, format_args!("a gate cannot call the subroutine {name}"));
        } else if self.callers.contains(&name.text) {
            return self.fail(name, format_args!("{name} is recursive: it calls itself"));
        }
        let arguments = self.nested(|reader| reader.arguments(name, &subroutine))?;
        self.look_ahead(name, subroutine.size)?;
        self.num_calls += 1;

        let caller = mem::replace(&mut self.lexer, subroutine.body);
        self.callers.push(name.text);
        let result = self.scoped(true, |reader| {
            for (&(name, _), symbol) in subroutine.parameters.iter().zip(arguments) {
                reader.declare(name, symbol)?;
            }
            let zero = |kind| reader.convert(name, Value::integer(0), kind);
            let result = subroutine.returns.map(zero).transpose()?;
            let result = result.map(|zero| reader.new_variable(name, zero)).transpose()?;
            reader.until("return", result, Self::block)
        })?;
        self.callers.pop();
        let length = self.peek().offset - subroutine.body.token.offset;
        self.lexer = caller;
        self.spend(name, Footprint::rereading(length))?;
        Ok(result.map(|variable| variable.value))
    }

    /// Qubits are passed by reference, and anything classical by value.
    fn arguments(&mut self, name: Token, subroutine: &Subroutine) -> Parsed<Vec<Symbol>> {
        let (mut arguments, mut parameters) = (Vec::new(), subroutine.parameters.iter());
        let miscounted = |reader: &Self| {
            let expected = count(subroutine.parameters.len(), "argument");
            reader.fail(name, format_args!("{name} takes {expected}"))
        };
        self.expect("(")?;
        self.list(")", |reader| {
            let at = reader.peek();
            arguments.push(match parameters.next() {
                Some(&(_, Parameter::Qubits(size))) => match reader.qubits()? {
                    qubits if qubits.len() == size => Symbol::Qubits(qubits),
                    qubits => return reader.sizes_differ(at, qubits.len(), size),
                },
                Some(&(_, Parameter::Classical(kind))) => {
                    let value = reader.value_of(kind)?;
                    Symbol::Variable(reader.new_variable(at, value)?)
                }
                None => return miscounted(reader),
            });
            Ok(())
        })?;
        if parameters.next().is_some() {
            miscounted(self)?;
        }
        self.expect(")")?;
        Ok(arguments)
    }
}
