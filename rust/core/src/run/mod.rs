//! Running: a priced diagram goes in, and a scalar or its values come out.
//!
//! The method is settled by now, but a decomposition is too large to plan whole. So each of its steps
//! is priced when it comes, by the planner's [`Decomposer`](crate::plan::Decomposer). Its tree is either kept ([`reduce`]) or made,
//! evaluated and dropped a piece at a time ([`stream`]).

mod accurate;
mod exact;
mod reduce;
mod stream;
mod subterms;
mod weighted;

#[cfg(test)]
mod tests;
