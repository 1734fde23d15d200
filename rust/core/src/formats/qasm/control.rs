//! Control flow: blocks, `if`, `switch`, `for`, and the jumps out of them.
//!
//! A branch on known values is taken or skipped as it is read, and one on classical bits becomes an
//! `if` of the circuit. So does what follows a jump that depends on classical bits: the jump sets a
//! scratch bit, and the rest runs only if that is 0.

use rustc_hash::FxHashSet;

use super::budget::Footprint;
use super::expression::Use;
use super::lexer::{Token, TokenKind};
use super::symbols::{Symbol, Variable};
use super::value::{Type, Value};
use super::word::{Bit, Truth, Word};
use super::{Parsed, Parser};

/// Something under way that a jump can end.
pub struct Exit {
    /// The keyword of that jump.
    jump: &'static str,
    /// How many conditions on classical bits were open at its start.
    num_branches: usize,
    /// The scratch bit that says whether it has ended, once that depends on classical bits.
    ended: Option<usize>,
    /// What a subroutine returns.
    result: Option<Variable>,
}

impl<'a> Parser<'a> {
    /// Statements in braces.
    pub(super) fn block(&mut self) -> Parsed {
        let (open, num_branches) = (self.peek(), self.num_branches);
        self.expect("{")?;
        self.nested(|reader| {
            reader.scoped(false, |reader| {
                let mut num_jumps = reader.num_jumps;
                while !reader.eat("}") {
                    if reader.peek().kind == TokenKind::End {
                        return reader.fail(open, "this '{' is never closed");
                    } else if reader.unwinding.is_some() {
                        reader.skip_statement()?;
                        continue;
                    } else if std::mem::replace(&mut num_jumps, reader.num_jumps)
                        != reader.num_jumps
                    {
                        reader.unless_ended(open)?;
                    }
                    reader.statement(false)?;
                }
                Ok(())
            })
        })?;
        self.close_branches(open, num_branches)
    }

    /// A block or a single statement.
    fn branch(&mut self) -> Parsed {
        if self.at("{") {
            return self.block();
        }
        self.nested(|reader| reader.scoped(false, |reader| reader.statement(false)))
    }

    /// A branch that runs if `truth` holds. If that is not known, the circuit's `if` stays open.
    fn branch_if(&mut self, at: Token, truth: Truth) -> Parsed {
        self.num_surprises += usize::from(matches!(truth, Truth::Known(_)));
        match truth {
            Truth::Known(false) => return self.skip_statement(),
            Truth::Known(true) => {}
            Truth::If(_) if self.scope.definition.is_some() => {
                return self.fail(at, "a test of classical bits cannot stand inside a gate");
            }
            Truth::If(condition) => {
                self.build(at, |circuit| circuit.begin_if(condition))?;
                self.num_branches += 1;
            }
        }
        self.branch()
    }

    /// Closes the circuit's `if`s until so many are left.
    fn close_branches(&mut self, at: Token, num_branches: usize) -> Parsed {
        while self.num_branches > num_branches {
            self.build(at, |circuit| circuit.end_if())?;
            self.num_branches -= 1;
        }
        Ok(())
    }

    pub(super) fn conditional(&mut self) -> Parsed {
        let (keyword, num_branches) = (self.lexer.advance(), self.num_branches);
        let value = self.parenthesised(Use::Integer)?;
        let truth = self.truth_of(value)?;
        let known = if let Truth::Known(holds) = truth { Some(holds) } else { None };
        self.branch_if(keyword, truth)?;
        if self.eat("else") {
            if known.is_none() {
                self.build(keyword, |circuit| circuit.begin_else())?;
            }
            if known == Some(true) { self.skip_statement()? } else { self.branch()? }
        }
        self.close_branches(keyword, num_branches)
    }

    /// `switch (n) { case 1, 2 { … } default { … } }`, and Qiskit's older `case 1: { … } break;`.
    ///
    /// The cases exclude each other, so each has an `if` of its own, and their union is a parity.
    pub(super) fn switch(&mut self) -> Parsed {
        let (keyword, num_branches) = (self.lexer.advance(), self.num_branches);
        let value = self.parenthesised(Use::Integer)?;
        // A copy, since a case may change the bits that it was chosen by.
        let value = self.new_variable(keyword, value)?.value;
        let chooser = self.word_of(keyword, value)?;
        self.expect("{")?;
        let (mut labels, mut is_taken, mut is_over) = (FxHashSet::default(), Bit::default(), false);
        while !self.eat("}") {
            if is_over || !self.at("case") && !self.at("default") {
                return self.expected(if is_over { "'}' after the default" } else { "a case" });
            }
            let mut matches = Bit::default();
            while self.eat("case") || self.eat(",") {
                let (at, label) = (self.peek(), self.expression(Use::Integer)?);
                let label = self.word_of(at, label)?;
                if !labels.insert(label.known().map_or_else(|| self.measured(at), Ok)?) {
                    return self.fail(at, "an earlier case has this value too");
                }
                self.spend_bits(chooser.len() + 8)?;
                let equal = self.equal(&chooser, &label)?;
                let equal = self.bit_of(equal)?;
                matches = self.xor(&matches, &equal)?;
                self.eat(":");
            }
            if self.eat("default") {
                (matches, is_over) = (!is_taken.clone(), true);
                self.eat(":");
            }
            is_taken = self.xor(&is_taken, &matches)?;
            let truth = self.all_zero([!matches])?;
            self.branch_if(keyword, truth)?;
            self.close_branches(keyword, num_branches)?;
            if self.eat("break") {
                self.semicolon()?;
            }
        }
        Ok(())
    }

    /// `for int i in [0:9] …`, `for float x in {0.1, 0.2} …` and `for bit b in c …`.
    pub(super) fn for_loop(&mut self) -> Parsed {
        self.version_3.get_or_insert(true);
        let keyword = self.lexer.advance();
        let mut kind = self.classical_type()?.unwrap_or(Type::INTEGER);
        let name = self.name("the loop's variable")?;
        if name.text.starts_with("_loop_i_") {
            // Qiskit declares its own as integers, but divides them as real numbers.
            kind = Type::Float;
        }
        self.expect("in")?;
        let mut values = Vec::new();
        if self.eat("[") {
            let start = self.integer()?;
            let end = |reader: &mut Self, end: Option<_>| {
                end.map_or_else(|| reader.expected("a number"), Ok)
            };
            let range = self.range(start, end)?;
            self.expect("]")?;
            return self.iterate(keyword, name, kind, range.len, |i| Value::integer(range.get(i)));
        } else if self.eat("{") {
            self.list("}", |reader| {
                let value = reader.value_of(kind)?;
                reader.new_variable(name, value).map(|copy| values.push(copy.value))
            })?;
            self.expect("}")?;
        } else if self.symbol(self.peek().text).is_some() {
            let register = self.variable()?;
            for bit in self.bits_of(keyword, register)? {
                values.push(Value::word(Word::unsigned([self.copy(&bit)?]), Type::Bool));
            }
        } else {
            return self.expected("a range such as [0:9], a set such as {1, 3}, or a register");
        }
        self.iterate(keyword, name, kind, values.len(), |i| values[i].clone())
    }

    fn iterate(
        &mut self,
        at: Token,
        name: Token<'a>,
        kind: Type,
        turns: usize,
        value: impl Fn(usize) -> Value,
    ) -> Parsed {
        if turns == 0 {
            self.num_surprises += 1;
            return self.skip_statement();
        }
        let (body, num_branches) = (self.lexer, self.num_branches);
        let (num_surprises, num_jumps, mut first) = (self.num_surprises, self.num_jumps, None);
        let run = |reader: &mut Self| {
            for turn in 0..turns {
                let before = reader.budget.spent;
                reader.lexer = body;
                if reader.num_jumps != num_jumps {
                    reader.unless_ended(at)?;
                }
                reader.scoped(false, |reader| {
                    let value = reader.convert(name, value(turn), kind)?;
                    let variable = reader.new_variable(name, value)?;
                    reader.declare(name, Symbol::Variable(variable))?;
                    reader.until("continue", None, Self::branch)
                })?;
                reader.close_branches(at, num_branches)?;
                reader.spend(at, Footprint::rereading(reader.peek().offset - body.token.offset))?;
                let (size, left) = (reader.budget.spent - before, turns - 1 - turn);
                let first: Footprint = *first.get_or_insert(size);
                if reader.unwinding.is_some() {
                    break;
                } else if reader.num_surprises == num_surprises || reader.scope.placeholders {
                    // The first turn is the estimate for the others.
                    let is_judged = turn == 0 || !reader.budget.building();
                    if is_judged && !reader.foresee(at, size * left)? {
                        break;
                    }
                } else if turn == 1 {
                    // The turns may differ, or change a variable, so even a count takes them all.
                    reader.look_ahead(at, size.least(first) * left)?;
                }
            }
            Ok(())
        };
        self.until("break", None, run).map(drop)
    }

    /// Runs `inner`, which `jump` ends, and returns what has become of `result`.
    pub(super) fn until(
        &mut self,
        jump: &'static str,
        result: Option<Variable>,
        inner: impl FnOnce(&mut Self) -> Parsed,
    ) -> Parsed<Option<Variable>> {
        self.exits.push(Exit { jump, num_branches: self.num_branches, ended: None, result });
        let outcome = inner(self);
        let exit = self.exits.pop();
        self.unwinding.take_if(|target| *target == self.exits.len());
        outcome.map(|()| exit.and_then(|exit| exit.result))
    }

    /// `break;`, `continue;` and `return value;`.
    pub(super) fn jump(&mut self) -> Parsed {
        let keyword = self.lexer.advance();
        let ends = |exit: &Exit| exit.jump == keyword.text || matches!(exit.jump, "return" | "");
        let place = self.exits.iter().rposition(ends);
        let Some(place) = place.filter(|&place| self.exits[place].jump == keyword.text) else {
            let home = if keyword.text == "return" { "a subroutine" } else { "a loop" };
            return self.fail(keyword, format_args!("{keyword} can only stand inside {home}"));
        };
        let is_certain = self.exits[place].num_branches == self.num_branches;
        if let Some(mut result) = self.exits[place].result.take() {
            let value = self.value_of(result.value.kind)?;
            match is_certain {
                true => result.value = value,
                false => self.store(keyword, &mut result, value)?,
            }
            self.exits[place].result = Some(result);
        }
        if is_certain {
            self.unwinding = Some(place);
        } else {
            let ended = self.exits[place].ended.map_or_else(|| self.scratch(1), Ok)?;
            self.exits[place].ended = Some(ended);
            self.write(vec![(ended, Bit::constant(true))])?;
            self.num_jumps += 1;
        }
        self.semicolon()
    }

    /// Opens an `if` that holds unless a jump has ended something that is under way.
    fn unless_ended(&mut self, at: Token) -> Parsed {
        let flags = Vec::from_iter(self.exits.iter().filter_map(|exit| exit.ended).map(Bit::of));
        if let Truth::If(condition) = self.all_zero(flags)? {
            self.build(at, |circuit| circuit.begin_if(condition))?;
            self.num_branches += 1;
        }
        Ok(())
    }
}
