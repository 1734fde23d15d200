//! A place in the text, and the smallest things that can be read there.

use std::fmt::Display;

use crate::circuit::hint::abridged;
use crate::formats::ParseError;
use crate::formats::source::{Source, UNDECODED};

/// A copy is a bookmark, at which an error can be placed later.
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    source: &'a Source<'a>,
    rest: &'a str,
    pub line: u32,
}

impl<'a> Cursor<'a> {
    pub fn new(source: &'a Source) -> Self {
        // DOS editors end a file with the byte that also stands for an undecoded one.
        let text = source.text.strip_suffix(UNDECODED).unwrap_or(&source.text);
        Self { source, rest: text, line: 1 }
    }

    pub fn peek(&self) -> Option<char> {
        self.rest.chars().next()
    }

    /// Moves past `text`, in any case, if it comes next.
    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.rest.get(..text.len()).is_some_and(|next| next.eq_ignore_ascii_case(text));
        self.rest = &self.rest[if found { text.len() } else { 0 }..];
        found
    }

    pub fn expect(&mut self, text: &str) -> Result<(), ParseError> {
        if self.eat(text) { Ok(()) } else { self.expected(format_args!("'{text}'")) }
    }

    /// Moves past the characters of this line that pass `test`, and returns them.
    pub fn take(&mut self, test: impl Fn(char) -> bool) -> &'a str {
        let end = self.rest.find(|c| is_break(c) || !test(c)).unwrap_or(self.rest.len());
        let taken;
        (taken, self.rest) = self.rest.split_at(end);
        taken
    }

    pub fn name(&mut self) -> &'a str {
        self.take(|c| c.is_ascii_alphanumeric() || c == '_')
    }

    /// Moves past spaces and a comment, and says whether there were any.
    pub fn skip_spaces(&mut self) -> bool {
        let before = self.rest.len();
        self.take(is_space);
        if self.peek() == Some('#') {
            self.take(|_| true);
        }
        self.rest.len() < before
    }

    /// Moves past line breaks as well.
    pub fn skip_lines(&mut self) {
        self.skip_spaces();
        while self.eat("\r\n") || self.eat("\n") || self.eat("\r") {
            self.line += 1;
            self.skip_spaces();
        }
    }

    pub fn at_end_of_line(&self) -> bool {
        self.peek().is_none_or(is_break)
    }

    /// Digits. A number that is too large for any limit saturates.
    pub fn natural(&mut self, what: &str) -> Result<usize, ParseError> {
        match self.take(|c| c.is_ascii_digit()) {
            "" => self.expected(what),
            digits => Ok(digits.parse().unwrap_or(usize::MAX)),
        }
    }

    pub fn real(&mut self) -> Result<f64, ParseError> {
        let start = *self;
        match self.take(|c| c.is_ascii_digit() || "+-.eE".contains(c)).parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(value),
            _ => start.expected("a finite number"),
        }
    }

    #[cold]
    pub fn fail<T>(&self, message: impl Display) -> Result<T, ParseError> {
        let text = &*self.source.text;
        let before = &text[..self.rest.as_ptr().addr() - text.as_ptr().addr()];
        let on_line = before.chars().rev().take_while(|&c| !is_break(c));
        let column = 1 + on_line.filter(|&c| c != '\u{feff}').count();
        let (message, file) = (message.to_string(), self.source.name());
        Err(ParseError { message, file, line: self.line as usize, column })
    }

    #[cold]
    pub fn expected<T>(&self, what: impl Display) -> Result<T, ParseError> {
        let found = match self.peek() {
            _ if self.at_end_of_line() => "the end of the line".into(),
            Some(UNDECODED) => "a character in an unknown encoding; save as UTF-8".into(),
            Some(c) if is_space(c) => "a space".into(),
            Some(c) if c.is_control() => format!("the byte {:#04x}; is this text?", c as u32),
            _ => format!("'{}'", abridged({ *self }.take(|c| !is_space(c) && !c.is_control()))),
        };
        self.fail(format_args!("expected {what}, but found {found}"))
    }
}

fn is_break(c: char) -> bool {
    matches!(c, '\n' | '\r')
}

fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}')
}
