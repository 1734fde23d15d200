//! Classical control: `if (c == 3) … else …`.

use num::{BigUint, Num};

use super::budget::Footprint;
use super::expression::radix_and_digits;
use super::lexer::TokenKind;
use super::{Parsed, Parser};
use crate::circuit::Condition;

/// Parsing a number takes time quadratic in its digits.
const MAX_DIGITS: usize = 20_000;

impl Parser<'_> {
    pub(super) fn conditional(&mut self) -> Parsed {
        let keyword = self.lexer.advance();
        self.expect("(")?;
        let condition = self.disjunction()?;
        if !self.eat(")") {
            return self.expected("')', since a condition may only use == != ! && and ||");
        }
        self.build(keyword, |circuit| circuit.begin_if(condition))?;
        self.branch()?;
        if self.eat("else") {
            self.build(keyword, |circuit| circuit.begin_else())?;
            self.branch()?;
        }
        self.build(keyword, |circuit| circuit.end_if())
    }

    fn disjunction(&mut self) -> Parsed<Condition> {
        self.joined("||", Condition::Any, |reader| reader.joined("&&", Condition::All, Self::test))
    }

    fn joined(
        &mut self,
        operator: &str,
        join: fn(Vec<Condition>) -> Condition,
        part: impl Fn(&mut Self) -> Parsed<Condition>,
    ) -> Parsed<Condition> {
        let first = part(self)?;
        if !self.at(operator) {
            return Ok(first);
        }
        let mut parts = vec![first];
        while self.eat(operator) {
            let next = part(self)?;
            if self.budget.building() {
                parts.push(next);
            }
        }
        Ok(join(parts))
    }

    /// A comparison, or what can stand without one.
    fn test(&mut self) -> Parsed<Condition> {
        if self.at("!") || self.at("(") {
            return self.truth();
        }
        let is_literal = matches!(self.peek().kind, TokenKind::Number | TokenKind::String)
            || self.at("true")
            || self.at("false");
        let (clbits, equal, value);
        if is_literal && matches!(self.lexer.second().text, "==" | "!=") {
            value = self.compared_value()?;
            equal = self.lexer.advance().text == "==";
            clbits = self.tested_bits()?;
        } else {
            clbits = self.tested_bits()?;
            if !self.at("==") && !self.at("!=") {
                return Ok(is_set(clbits));
            }
            equal = self.lexer.advance().text == "==";
            value = self.compared_value()?;
        }
        let equals = Condition::Equals { clbits, value };
        Ok(if equal { equals } else { Condition::Not(Box::new(equals)) })
    }

    /// What `!` applies to, which binds tighter than a comparison.
    fn truth(&mut self) -> Parsed<Condition> {
        if self.eat("!") {
            return Ok(Condition::Not(Box::new(self.nested(Self::truth)?)));
        }
        if !self.eat("(") {
            return self.tested_bits().map(is_set);
        }
        let inner = self.nested(Self::disjunction)?;
        self.expect(")")?;
        Ok(inner)
    }

    /// A register, a bit, a slice or a set such as `c[{2, 0}]`.
    fn tested_bits(&mut self) -> Parsed<Vec<u32>> {
        let (name, bookmark) = (self.peek(), self.lexer);
        if self.scope.number(name.text).is_some() || self.constants.contains_key(name.text) {
            return self.fail(name, "a condition on anything but classical bits is not supported");
        }
        let register = self.register(false)?;
        let mut clbits = Vec::new();
        if self.eat("[") && self.eat("{") {
            self.list("}", |reader| {
                let index = reader.integer()?;
                clbits.push((register.start as i64 + reader.place(name, register, index)?) as u32);
                Ok(())
            })?;
            self.expect("}")?;
            self.expect("]")?;
        } else {
            self.lexer = bookmark;
            let operand = self.clbits()?;
            clbits.extend((0..operand.len()).map(|i| operand.get(i) as u32));
        }
        if clbits.is_empty() {
            return self.fail(name, "a condition needs at least one bit");
        }
        self.spend(name, Footprint::instruction(clbits.len()))?;
        Ok(clbits)
    }

    /// The number that bits are compared with. A literal may be as wide as its register.
    fn compared_value(&mut self) -> Parsed<BigUint> {
        let token = self.peek();
        let alone = matches!(self.lexer.second().text, ")" | "&&" | "||" | "==" | "!=");
        let (radix, digits) = match (token.kind, token.text) {
            (_, "true") => (2, "1"),
            (_, "false") => (2, "0"),
            (TokenKind::String, quoted) => (2, &quoted[1..quoted.len() - 1]),
            (TokenKind::Number, text) if alone => radix_and_digits(text),
            _ => {
                let value = u64::try_from(self.integer()?);
                return value
                    .map(BigUint::from)
                    .or_else(|_| self.fail(token, "bits cannot be negative"));
            }
        };
        if digits.len() > MAX_DIGITS {
            return self.past_limit(token, MAX_DIGITS, "digits");
        }
        self.lexer.advance();
        BigUint::from_str_radix(digits, radix)
            .or_else(|_| self.fail(token, format_args!("{token} is not an integer")))
    }
}

/// Whether any of the bits is 1.
fn is_set(clbits: Vec<u32>) -> Condition {
    if clbits.len() == 1 {
        Condition::Equals { clbits, value: 1u8.into() }
    } else {
        Condition::Not(Box::new(Condition::Equals { clbits, value: BigUint::ZERO }))
    }
}
