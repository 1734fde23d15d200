//! Drawing shots: a circuit and a seed go in, and any run of the seed's endless sequence comes out.
//!
//! Unitary, dynamic and noisy circuits all become a [`Program`], and the planner picks one of the
//! [`candidates`] for making that a [`model`]. A shot then starts as a row of bits with its errors and
//! fair coins ([`clifford`]), and each independent part of the program adds its outcomes by a
//! [`route`] of its own: [`forward`], down a [`tree`], [`cancelling`], [`direct`], a [`walk`], or [`metropolis`].
//!
//! Every random number is addressed by the shot's number ([`generator`]), and so is the choice of
//! method ([`tiers`]). So a shot is the same however the work is divided.

mod alias;
mod cancelling;
mod candidates;
mod clifford;

mod cumulative;
mod direct;
mod flips;
mod forward;
mod generator;
mod metropolis;
mod model;
mod noise;
mod outputs;
mod records;
mod reference;
mod route;
mod sampler;
mod state_vector;
mod stratum;
mod support;
mod tiers;
mod tree;
mod walk;

use std::ops::AddAssign;
use std::str::FromStr;

pub use outputs::Outputs;
pub use reference::{Reference, Unclear};
pub use sampler::Sampler;

use crate::bits::Batch;
use crate::error::Error;

/// How shots are drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// The exact method with the lowest estimate, for each independent part.
    #[default]
    Auto,
    /// Exact: one non-Clifford gate after the other.
    Gates,
    /// Exact: one qubit after the other, the paper's repeated weak simulation.
    Marginals,
    /// Approximate: a Markov chain for each shot.
    Metropolis,
}

impl FromStr for Method {
    type Err = Error;
    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "auto" => Ok(Self::Auto),
            "gates" => Ok(Self::Gates),
            "marginals" => Ok(Self::Marginals),
            "metropolis" => Ok(Self::Metropolis),
            _ => Err(Error::invalid(format!(
                "unknown method {name:?}; use auto, gates, marginals or metropolis"
            ))),
        }
    }
}

/// What a [`Sampler`] drew.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shots {
    /// One for each shot that passed the post-selection.
    pub rows: Batch,
    /// How the Markov chains fared, if there were any.
    pub acceptance: Acceptance,
}

/// A count of Metropolis proposals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Acceptance {
    /// Those that were accepted.
    pub accepted: u64,
    /// All of them.
    pub proposed: u64,
}

impl AddAssign for Acceptance {
    fn add_assign(&mut self, other: Self) {
        self.accepted += other.accepted;
        self.proposed += other.proposed;
    }
}

#[cfg(test)]
mod tests;
