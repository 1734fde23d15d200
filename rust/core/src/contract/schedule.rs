//! The linear algebra of a contraction, done once, before any number is touched.

use smallvec::SmallVec;

use super::{Network, Step};
use crate::bits::Bits;
use crate::diagram::{Dense, Graph};

/// The steps of a contraction, and where the parameters enter.
#[derive(Clone, Debug)]
pub struct Schedule<B> {
    /// One for each vertex of the network.
    pub steps: Vec<Step>,
    /// The parities that index the last table, lowest bit first.
    pub index: Vec<B>,
    /// Empty if the parameters are tabulated. Otherwise each step has a parity that negates its
    /// `b`, and the steps must run once for each assignment.
    pub signs: Vec<B>,
}

/// One index bit of a table: an XOR of later vertices and of parameters.
#[derive(Clone)]
struct Coordinate<B> {
    vertices: B,
    params: B,
}

/// A coordinate's term that is summed out last: a parameter if it has one, else its latest vertex.
/// So a coordinate keeps its lead until it vanishes.
#[derive(Clone, Copy, PartialEq)]
struct Lead {
    is_param: bool,
    index: usize,
}

impl<B: Bits> Coordinate<B> {
    fn lead(&self) -> Option<Lead> {
        let index = self.params.last().or(self.vertices.last())?;
        Some(Lead { is_param: !self.params.is_empty(), index })
    }

    fn has(&self, Lead { is_param, index }: Lead) -> bool {
        (is_param & self.params.contains(index)) | (!is_param & self.vertices.contains(index))
    }
}

impl<B: Bits> Schedule<B> {
    /// The schedule for a network in its order, or `None` if a table would pass 2^`max_rank` entries.
    pub fn new(network: &Network<B>, tabulate: bool, max_rank: usize) -> Option<Self> {
        // In echelon form: none has the lead of an earlier one.
        let mut coordinates = SmallVec::<[(Lead, Coordinate<B>); 16]>::new();
        let mut steps = Vec::with_capacity(network.legs.len());
        for (v, leg) in network.legs.iter().enumerate() {
            let (mut shift, mut dropped, alone) = (0, 0, B::of([v]));
            for (bit, (lead, coordinate)) in coordinates.iter_mut().enumerate() {
                let is_flipped = coordinate.vertices.contains(v);
                coordinate.vertices.xor_if(&alone, is_flipped);
                shift |= u32::from(is_flipped) << bit;
                dropped |= u32::from(*lead == Lead { is_param: false, index: v }) << bit;
            }
            if dropped != 0 {
                coordinates.remove(dropped.ilog2() as usize);
            }

            let params = if tabulate { leg.mask.clone() } else { B::default() };
            let mut felt = Coordinate { vertices: leg.neighbours.above(v), params };
            let mut sign = 0;
            for (bit, (lead, coordinate)) in coordinates.iter().enumerate() {
                let takes_part = felt.has(*lead);
                felt.vertices.xor_if(&coordinate.vertices, takes_part);
                felt.params.xor_if(&coordinate.params, takes_part);
                sign |= u32::from(takes_part) << bit;
            }
            let grows = felt.lead().is_some();
            if let Some(lead) = felt.lead() {
                if coordinates.len() == max_rank {
                    return None;
                }
                sign |= 1 << coordinates.len();
                coordinates.push((lead, felt));
            }
            let (phase, is_gadget, rank) = (leg.phase, leg.is_gadget, coordinates.len() as u8);
            steps.push(Step { phase, is_gadget, rank, grows, shift, sign, dropped });
        }
        let index = coordinates.into_iter().map(|(_, coordinate)| coordinate.params).collect();
        let signs = network.legs.iter().filter(|_| !tabulate).map(|leg| leg.mask.clone()).collect();
        Some(Self { steps, index, signs })
    }

    /// The number of entries that one run of the steps computes.
    pub fn work(&self) -> f64 {
        super::work(&self.steps)
    }

    /// The rank of the largest table.
    pub fn max_rank(&self) -> u8 {
        super::max_rank(&self.steps)
    }

    /// The same schedule with its parities in another representation.
    pub fn convert<C: Bits>(self) -> Schedule<C> {
        let convert = |parities: Vec<B>| parities.iter().map(B::convert).collect();
        Schedule { steps: self.steps, index: convert(self.index), signs: convert(self.signs) }
    }
}

/// The graph that a schedule was made from, found by running the steps backwards.
pub fn unfold<B: Bits, C: Bits>(steps: &[Step], index: &[B], signs: &[B]) -> Dense<C> {
    let mut graph = Dense::<C>::default();
    let coordinate = |params: &B| Coordinate { vertices: C::default(), params: params.convert() };
    let mut coordinates: Vec<_> = index.iter().map(coordinate).collect();
    for (at, step) in steps.iter().enumerate().rev() {
        let v = graph.add_vertex(step.phase.times(!step.is_gadget));
        if step.is_gadget {
            let leaf = graph.add_vertex(step.phase);
            graph.toggle_edge(v, leaf);
        }
        for bit in u64::from(step.sign).ones() {
            graph.toggle_between(&C::of([v]), &coordinates[bit].vertices);
            graph.add_mask(v, &coordinates[bit].params);
        }
        graph.add_mask(v, &signs.get(at).map(B::convert).unwrap_or_default());

        coordinates.truncate(usize::from(step.rank) - usize::from(step.grows));
        if step.dropped != 0 {
            coordinates.insert(step.dropped.ilog2() as usize, coordinate(&B::default()));
        }
        u64::from(step.shift).ones().for_each(|bit| coordinates[bit].vertices.toggle(v));
    }
    graph
}
