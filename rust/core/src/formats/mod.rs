//! Other people's formats: text or quizx's objects go in, and a checked circuit or diagram comes out.
//!
//! Every reader stops at the [`limits`](crate::circuit::limits) before it allocates, and an error in
//! a file gives its line and column.

mod error;
mod file;
mod packed;
mod qasm;
mod quizx;
mod source;
mod stim;

pub use error::{ParseError, ReadError};
pub use file::ReadOptions;
pub use source::decode;
