//! From text to tokens.

use std::fmt;

use crate::circuit::hint::abridged;
use crate::formats::ParseError;
use crate::formats::source::{Source, UNDECODED};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TokenKind {
    /// An identifier or a keyword.
    Name,
    /// Starts with a digit or a point. Whoever reads it checks the rest.
    Number,
    /// `$` and digits.
    PhysicalQubit,
    /// With its quotes.
    String,
    /// Punctuation, an operator, or a character that belongs nowhere.
    Symbol,
    /// A string or a comment that is never closed.
    Unclosed,
    End,
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    pub offset: usize,
    pub line: u32,
}

/// A place in a text, with the token that starts there. A copy is a bookmark.
#[derive(Clone, Copy)]
pub struct Lexer<'a> {
    pub source: &'a Source<'a>,
    text: &'a str,
    pub token: Token<'a>,
    /// Where the token before this one ended.
    previous_end: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a Source) -> Self {
        let text = source.text.trim_start_matches('\u{feff}');
        let token = Token { kind: TokenKind::End, text: "", offset: 0, line: 1 };
        let mut lexer = Self { source, text, token, previous_end: 0 };
        lexer.advance();
        lexer
    }

    /// Returns the current token and moves to the next.
    pub fn advance(&mut self) -> Token<'a> {
        let current = self.token;
        self.previous_end = current.offset + current.text.len();
        let (offset, line) = self.skip_blanks(self.previous_end, current.line);
        let rest = &self.text[offset..];
        let (kind, length) = scan(rest);
        self.token = Token { kind, text: &rest[..length], offset, line };
        current
    }

    /// Moves past an index of plain digits, such as `[12]`, if there is one and it is below `size`.
    /// Most of a long file is these, and this is much quicker than reading an expression.
    pub fn plain_index(&mut self, size: usize) -> Option<usize> {
        let rest = &self.text[self.token.offset..];
        let inside = rest.as_bytes().strip_prefix(b"[")?;
        let digits = inside.iter().take(9).take_while(|byte| byte.is_ascii_digit()).count();
        let index = inside[..digits].iter().fold(0, |n, digit| 10 * n + usize::from(digit - b'0'));
        if digits == 0 || inside.get(digits) != Some(&b']') || index >= size {
            return None;
        }
        self.token.text = &rest[..digits + 2];
        self.advance();
        Some(index)
    }

    /// The text from the current token on.
    pub fn rest(&self) -> &'a str {
        &self.text[self.token.offset..]
    }

    /// The token after the current one.
    pub fn second(mut self) -> Token<'a> {
        self.advance();
        self.token
    }

    /// Moves to the first token on a later line.
    pub fn skip_line(&mut self) {
        let rest = &self.text[self.token.offset..];
        self.token.text = &rest[..line_length(rest)];
        self.advance();
    }

    /// An empty token just after the previous one, if the current one is on a later line.
    pub fn end_of_previous_line(&self) -> Option<Token<'a>> {
        let breaks = line_breaks(&self.text[self.previous_end..self.token.offset]);
        let line = self.token.line - breaks;
        (breaks > 0).then_some(Token {
            kind: TokenKind::End,
            text: "",
            offset: self.previous_end,
            line,
        })
    }

    pub fn error(&self, at: Token, message: String) -> ParseError {
        let before = self.text[..at.offset].chars().rev().take_while(|c| !matches!(c, '\n' | '\r'));
        let (line, column) = (at.line as usize, before.count() + 1);
        ParseError { message, file: self.source.name(), line, column }
    }

    /// The offset and line at which white space and comments end.
    fn skip_blanks(&self, mut offset: usize, mut line: u32) -> (usize, u32) {
        loop {
            offset += match self.text.as_bytes()[offset..] {
                [b' ' | b'\t' | 0x0B | 0x0C, ..] | [b'\r', b'\n', ..] => 1,
                [b'\n' | b'\r', ..] => {
                    line += 1;
                    1
                }
                [b'/', b'/', ..] => line_length(&self.text[offset..]),
                [b'/', b'*', ..] => {
                    let inside = &self.text[offset + 2..];
                    let Some(length) = inside.find("*/") else { return (offset, line) };
                    line += line_breaks(&inside[..length]);
                    length + 4
                }
                // DOS editors end a file with this byte.
                [0x1A] => 1,
                [0x80..=0xFF, ..] => match self.text[offset..].chars().next() {
                    Some(c) if c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}') => {
                        c.len_utf8()
                    }
                    _ => return (offset, line),
                },
                _ => return (offset, line),
            };
        }
    }
}

/// The kind and length of the token that `text` starts with.
fn scan(text: &str) -> (TokenKind, usize) {
    match *text.as_bytes() {
        [] => (TokenKind::End, 0),
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => (TokenKind::Name, name_length(text)),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
            (TokenKind::Number, number_length(text.as_bytes()))
        }
        [b'$', b'0'..=b'9', ..] => (TokenKind::PhysicalQubit, 1 + name_length(&text[1..])),
        [quote @ (b'"' | b'\''), ..] => match text[1..].find([quote as char, '\n', '\r']) {
            Some(length) if text.as_bytes()[length + 1] == quote => (TokenKind::String, length + 2),
            _ => (TokenKind::Unclosed, 1),
        },
        [b'/', b'*', ..] => (TokenKind::Unclosed, 2),
        [b'<', b'<', b'=', ..] | [b'>', b'>', b'=', ..] | [b'*', b'*', b'=', ..] => {
            (TokenKind::Symbol, 3)
        }
        [b'-', b'>', ..]
        | [
            b'=' | b'!' | b'<' | b'>' | b'+' | b'-' | b'*' | b'/' | b'%' | b'&' | b'|' | b'^',
            b'=',
            ..,
        ]
        | [b'<', b'<', ..]
        | [b'>', b'>', ..]
        | [b'*', b'*', ..]
        | [b'&', b'&', ..]
        | [b'|', b'|', ..] => (TokenKind::Symbol, 2),
        [0..=0x7F, ..] => (TokenKind::Symbol, 1),
        _ if text.starts_with(char::is_alphabetic) => (TokenKind::Name, name_length(text)),
        _ => (TokenKind::Symbol, text.chars().next().map_or(0, char::len_utf8)),
    }
}

fn name_length(text: &str) -> usize {
    let ascii =
        text.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count();
    match text.as_bytes().get(ascii) {
        Some(0x80..) => text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len()),
        _ => ascii,
    }
}

fn number_length(bytes: &[u8]) -> usize {
    let continues = |i: usize| match bytes[i] {
        b'+' | b'-' => matches!(bytes[i - 1], b'e' | b'E') && !bytes.starts_with(b"0x"),
        byte => byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'_'),
    };
    (1..bytes.len()).find(|&i| !continues(i)).unwrap_or(bytes.len())
}

fn line_length(text: &str) -> usize {
    text.bytes().position(|byte| matches!(byte, b'\n' | b'\r')).unwrap_or(text.len())
}

fn line_breaks(text: &str) -> u32 {
    (text.matches(['\n', '\r']).count() - text.matches("\r\n").count()) as u32
}

impl fmt::Display for Token<'_> {
    /// The token as a message names it.
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self.kind, self.text.chars().next()) {
            (TokenKind::Unclosed, Some('/')) => f.write_str("a comment that is never closed"),
            (TokenKind::Unclosed, _) => f.write_str("a string that is never closed"),
            (_, None) => f.write_str("the end of the file"),
            (_, Some(UNDECODED)) => {
                f.write_str("a character in an unknown encoding; save as UTF-8")
            }
            (_, Some(c)) if c.is_control() => {
                write!(f, "the byte {:#04x}; is this text?", c as u32)
            }
            _ => write!(f, "'{}'", abridged(self.text)),
        }
    }
}
