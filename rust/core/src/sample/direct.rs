//! Sampling from a list of probabilities, where the amplitude falls into small independent parts.

use std::ops::Range;

use super::cumulative::{GuideTable, Weight, accumulate};
use super::flips::LinearMap;
use super::route::{Attempts, Growing, Route};
use super::support::Support;
use crate::bits::{Basis, Batch, BitVec, Bits, Partition, SparseBits};
use crate::context::memory;
use crate::diagram::{Dense, Graph};
use crate::error::Error;
use crate::evaluate::Engine;
use crate::lower::Program;
use crate::plan::{Cost, Reduction, Request, prices};
use crate::rewrite::Simplified;

/// Small parts share a list up to this rank, since a draw costs the same for any list in cache.
const PACKED_RANK: usize = 8;

/// |⟨x|ψ⟩|² is a product over the diagram's components, each a function of its masks. Components
/// whose masks are linearly independent are independent random variables, and every direction that
/// no mask sees is uniform. A stabiliser state is the case with no components at all.
pub struct Direct {
    support: Support,
    outputs: LinearMap,
    parts: Vec<List>,
    /// The parts that have not been estimated yet.
    pending: Vec<(Range<usize>, Simplified)>,
    shots: usize,
}

struct List {
    coordinates: Range<usize>,
    reduction: Reduction,
    /// The probability of each value of the coordinates or an earlier one, once it has been listed.
    cumulative: Vec<f64>,
}

impl Direct {
    /// For the diagram of ⟨p|ψ⟩, whose first bits flip these outputs.
    pub fn new(amplitude: Simplified, width: usize, outputs: &[SparseBits], shots: usize) -> Self {
        let guards = amplitude.guards();
        let pieces = match amplitude {
            Simplified::Dense(graph) => independent_parts(&graph, width),
            sparse => vec![((0..width).map(|bit| Bits::of([bit])).collect(), sparse)],
        };
        let (mut leading, mut pending) = (Vec::new(), Vec::new());
        for (parities, diagram) in pieces {
            pending.push((leading.len()..leading.len() + parities.len(), diagram));
            leading.extend(parities);
        }
        let support = Support::new(width, &guards, &leading);
        let outputs = LinearMap::new(outputs);
        Self { support, outputs, parts: Vec::new(), pending, shots }
    }

    /// The same as one list of all the strings, for a diagram that may have tensors.
    pub fn whole(cone: &Program, outputs: &[SparseBits], request: Request) -> Result<Self, Error> {
        let (width, diagram) = (cone.num_wires, cone.amplitude(request.monitor())?);
        let mut reduction =
            Reduction::searching(diagram, width, 1 << width.min(50), request.once());
        reduction.settle(request.once())?;
        let bits = Vec::from_iter((0..width).map(|bit| Bits::of([bit])));
        Ok(Self {
            support: Support::new(width, &[], &bits),
            outputs: LinearMap::new(outputs),
            parts: vec![List { coordinates: 0..width, reduction, cumulative: Vec::new() }],
            pending: Vec::new(),
            shots: request.shots(),
        })
    }

    /// A string for each shot.
    pub fn strings(
        &mut self,
        shots: &mut Attempts,
        share: f64,
        engine: Engine,
    ) -> Result<Batch, Error> {
        let mut coordinates = self.support.uniform(shots);
        let share = share / self.parts.len().max(1) as f64;
        for part in &mut self.parts {
            if part.cumulative.is_empty() {
                part.list(share, engine)?;
            } else {
                engine.context.monitor.advance(share);
            }
            let Range { start, end } = part.coordinates;
            let field = ((1u128 << (end - start)) - 1) << (start % 64);
            let guide = GuideTable::new(&part.cumulative, shots.generators.len());
            for (row, uniform) in coordinates.iter_mut().zip(shots.uniforms()) {
                let chosen = (guide.choose(&part.cumulative, uniform) as u128) << (start % 64);
                for (word, shift) in row[start / 64..].iter_mut().zip([0, 64]) {
                    *word = *word & !(field >> shift) as u64 | (chosen >> shift) as u64;
                }
            }
        }
        Ok(self.support.strings(&coordinates))
    }
}

/// Groups of components whose masks are independent of the other groups', each as a basis of its
/// masks and a diagram with that basis for parameters.
fn independent_parts(graph: &Dense<BitVec>, width: usize) -> Vec<(Vec<BitVec>, Simplified)> {
    let masks =
        |vertices: &BitVec| vertices.ones().map(|v| graph.mask(v)).collect::<Basis<BitVec>>();
    let components: Vec<BitVec> = graph.components().collect();
    // Each mask is tagged with its place in `owners`, so a dependency shows who takes part in it.
    let (mut basis, mut owners) = (Basis::<BitVec>::default(), Vec::new());
    let mut groups = Partition::new(components.len());
    for (owner, component) in components.iter().enumerate() {
        for (_, mask) in masks(component).iter() {
            let residue = basis.residue(mask.clone());
            if residue.first().is_some_and(|bit| bit < width) {
                basis.insert(residue.toggled(width + owners.len()));
                owners.push(owner);
            } else {
                residue.ones().for_each(|tag| _ = groups.join(owner, owners[tag - width]));
            }
        }
    }
    let mut merged = vec![BitVec::default(); components.len()];
    components
        .iter()
        .enumerate()
        .for_each(|(at, component)| merged[groups.least(at)].xor(component));

    let mut packed = Vec::<(usize, BitVec)>::new();
    for (rank, vertices) in merged.into_iter().map(|vertices| (masks(&vertices).rank(), vertices)) {
        match packed.last_mut() {
            // With no masks it is a constant factor.
            _ if rank == 0 => {}
            Some(last) if last.0 + rank <= PACKED_RANK => {
                *last = (last.0 + rank, last.1.plus(&vertices))
            }
            _ => packed.push((rank, vertices)),
        }
    }
    let part = |(_, vertices): (usize, BitVec)| {
        let basis = masks(&vertices);
        let diagram =
            graph.extract(&vertices.ones().collect::<Vec<_>>(), |mask| basis.coordinates(mask));
        (basis.iter().map(|(_, parity)| parity.clone()).collect(), Simplified::Dense(diagram))
    };
    packed.into_iter().map(part).collect()
}

/// What it takes to list 2^`rank` amplitudes, beside finding them.
fn listing(rank: usize) -> Cost {
    let rows = (rank.min(900) as f64).exp2();
    Cost { terms: 0.0, nanos: prices::ROW * rows, kept: 8.0 * rows, scratch: 24.0 * rows }
}

impl List {
    fn cost(&self) -> Cost {
        let (finding, listing) = (self.reduction.cost(), listing(self.coordinates.len()));
        match self.cumulative.is_empty() {
            true => {
                Cost { scratch: finding.bytes() + listing.scratch, ..finding.dropped() + listing }
            }
            false => Cost::of_kept(listing.kept),
        }
    }

    fn list(&mut self, share: f64, engine: Engine) -> Result<(), Error> {
        let states = Batch::try_counting(self.coordinates.len())?;
        let weights =
            self.reduction.evaluate(states.rows(), &Weight::of_amplitude, share, engine)?;
        let mut cumulative = Vec::new();
        memory::reserve(&mut cumulative, weights.len())?;
        accumulate(&weights, &mut cumulative)?;
        (self.cumulative, self.reduction.kept) = (cumulative, None);
        Ok(())
    }
}

impl Growing for Direct {
    fn grow(&mut self, request: Request) -> Result<bool, Error> {
        let Some((coordinates, diagram)) = self.pending.pop() else { return Ok(false) };
        let reduction = Reduction::new(
            diagram,
            coordinates.len(),
            1 << coordinates.len().min(50),
            request.device(),
        );
        self.parts.push(List { coordinates, reduction, cumulative: Vec::new() });
        Ok(true)
    }
}

impl Route for Direct {
    fn expect(&mut self, shots: usize) {
        self.shots = shots;
    }

    fn cost(&self) -> Cost {
        let pending = self.pending.iter().map(|(coordinates, _)| listing(coordinates.len()));
        self.parts.iter().map(List::cost).chain(pending).sum::<Cost>()
            + Cost::of_nanos(self.nanos_of_more(1.0))
    }

    fn nanos_of_more(&self, times: f64) -> f64 {
        prices::DRAW
            * times
            * self.shots as f64
            * (1 + self.parts.len() + self.pending.len()) as f64
    }

    fn reductions(&self) -> Vec<&Reduction> {
        self.parts.iter().map(|part| &part.reduction).collect()
    }

    fn draw(&mut self, shots: &mut Attempts, share: f64, engine: Engine) -> Result<(), Error> {
        let strings = self.strings(shots, share, engine)?;
        self.outputs.add_each(strings.rows(), &mut shots.rows);
        Ok(())
    }
}
