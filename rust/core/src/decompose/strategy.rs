//! The moves that a user allows.

use std::str::FromStr;

use crate::error::Error;

/// Which methods a decomposition may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strategy {
    /// Whichever is cheapest for each component: tables, contraction, cats, cuts and branches.
    #[default]
    Auto,
    /// The paper's: six T spiders at a time, down to nodes and phase pairs.
    Bss,
    /// Cats, down to nodes and phase pairs.
    Cats,
}

impl FromStr for Strategy {
    type Err = Error;
    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "auto" => Ok(Self::Auto),
            "bss" => Ok(Self::Bss),
            "cats" => Ok(Self::Cats),
            _ => Err(Error::invalid(format!("unknown strategy {name:?}; use auto, bss or cats"))),
        }
    }
}
