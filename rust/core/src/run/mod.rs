//! Running: a priced diagram goes in, and a scalar or its values come out.
//!
//! Nothing here chooses a method. A decomposition is followed step by step as the planner's
//! [`Decomposer`](crate::plan::Decomposer) directs, and its tree is either kept ([`reduce`]) or made,
//! evaluated and dropped a piece at a time ([`stream`]).

mod accurate;
mod exact;
mod reduce;
mod stream;
mod subterms;

#[cfg(test)]
mod tests;
