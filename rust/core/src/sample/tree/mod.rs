//! The tree route: what a matrix product state does, but on any tree, and with nothing cut off.
//!
//! A program goes in and is drawn as a [`network`]. That gets a tree of [`join`]s, in which the wires are
//! leaves and each edge has a cut-rank. The [`state`] is then contracted once, from the leaves up,
//! and shots descend it side by side, so that each fork is a [`matrix`] product. Shots with other
//! errors have another state.

mod join;
mod matrix;
mod network;
mod state;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::route::{Attempts, Route, Setting, completed};
use crate::bits::{Bits, SparseBits};
use crate::context::Monitor;
use crate::context::parallel;
use crate::error::Error;
use crate::evaluate::Engine;
use crate::lower::Program;
use crate::pauli::transposed;
use crate::phase::Phase;
use crate::plan::{Candidate, Cost, Prospect, Request, prices};
use join::{Join, joins};
use network::PathGraph;
use state::{Descent, TreeState};

/// The shots that descend together.
const BATCH: usize = 64;

pub struct TreeRoute {
    joins: Vec<Join>,
    phases: Vec<Phase>,
    /// For each vertex, the wire that it is the last of.
    ends: Vec<Option<usize>>,
    /// The bits of a shot that errors set, and the vertex to which each adds π.
    error_bits: SparseBits,
    errors: Vec<usize>,
    /// The outputs that are 1 when every wire is 0, and those that each wire flips.
    constants: SparseBits,
    outputs: Vec<SparseBits>,
    /// The state with no errors, once it has been made.
    plain: Option<TreeState>,
    /// What it takes to make a state, and for a batch to descend it.
    making: Cost,
    descending: Cost,
    /// The share of shots that have errors.
    disturbed: f64,
    shots: usize,
}

/// The candidate for a whole program, whose errors are [bits](Program::errors_as_bits) that follow
/// the outputs.
pub fn candidate<'a>(
    program: &'a Program,
    setting: Setting,
    request: Request<'a>,
) -> Candidate<'a, Box<dyn Route>> {
    let mut graph = Some(PathGraph::new(program));
    Candidate::gradual("", Prospect::FREE, move || {
        let Some(graph) = graph.take() else { return Ok(completed(None::<TreeRoute>)) };
        let joins = joins(&graph, request.monitor())?;
        Ok(completed(joins.map(|joins| TreeRoute::new(program, graph, joins, &setting))))
    })
}

/// What it takes to make a state along these joins, and for a batch to descend it.
fn price(joins: &[Join], ends: &[Option<usize>]) -> (Cost, Cost) {
    let (mut making, mut descending) = (Cost::default(), Cost::default());
    let power = |bits: usize| (bits as f64).exp2();
    // Only a subtree with a wire's end in it has more than one state.
    let mut dimensions = ends.iter().map(|end| end.map(|_| 2.0)).collect_vec();
    for join in joins {
        let [u, v] = join.sides.map(|side| dimensions[side]);
        let (both, columns) = (u.unwrap_or(1.0) * v.unwrap_or(1.0), power(join.rank));
        let walsh = u.unwrap_or(1.0) * power(join.basis.len());
        let terms = both * (power(join.terms()) + columns) + walsh * join.basis.len() as f64;
        let (mut nanos, mut kept) = (prices::FORK + prices::COMPLEX_TERM * terms, 0.0);
        let mut dimension = u.or(v).map(|_| both);
        if u.is_some() && v.is_some() {
            let mut each = prices::DRAW + 4.0 * prices::COMPLEX_TERM * both;
            if both > columns {
                nanos += 2.0 * prices::COMPLEX_TERM * both * columns * columns;
                each += 2.0 * prices::PRODUCT_TERM * both * columns;
                (kept, dimension) = (prices::ENTRY_BYTES * both * columns, Some(columns));
            }
            // A batch holds its states at each fork above it that it left by the smaller branch.
            let scratch = 8.0 * prices::ENTRY_BYTES * both * BATCH as f64;
            descending = descending
                + Cost { nanos: BATCH as f64 * each + prices::FORK, scratch, ..Cost::default() };
        }
        let scratch = 2.0 * prices::ENTRY_BYTES * (both * columns + walsh);
        making = making + Cost { terms: 0.0, nanos, kept, scratch };
        dimensions.push(dimension);
    }
    (making, descending + Cost::of_nanos(prices::DRAW * BATCH as f64))
}

impl TreeRoute {
    fn new(program: &Program, graph: PathGraph, joins: Vec<Join>, setting: &Setting) -> Self {
        let PathGraph { phases, errors, wires, .. } = graph;
        let mut ends = vec![None; phases.len()];
        for (wire, vertices) in wires.iter().enumerate() {
            ends[vertices[vertices.len() - 1]] = Some(wire);
        }
        let error_bits = Bits::of(setting.num_outputs..setting.num_outputs + errors.len());
        let (making, descending) = price(&joins, &ends);
        Self {
            disturbed: setting.share_with(&error_bits),
            constants: program.constants(),
            outputs: transposed(program.outputs.iter().map(|output| &output.mask), wires.len()),
            plain: None,
            shots: setting.shots,
            joins,
            phases,
            ends,
            error_bits,
            errors,
            making,
            descending,
        }
    }

    /// The state after these errors.
    fn state(&self, errors: &SparseBits, monitor: &Monitor) -> Result<TreeState, Error> {
        let (mut phases, first) = (self.phases.clone(), self.error_bits.first().unwrap_or(0));
        errors.ones().for_each(|bit| phases[self.errors[bit - first]] += Phase::PI);
        TreeState::new(&self.joins, &phases, &self.ends, monitor)
    }
}

impl Route for TreeRoute {
    fn expect(&mut self, shots: usize) {
        self.shots = shots;
    }

    fn cost(&self) -> Cost {
        let plain =
            if self.plain.is_some() { Cost::of_kept(self.making.kept) } else { self.making };
        let others = (self.disturbed > 0.0)
            .then(|| self.making.dropped().repeated(self.disturbed * self.shots as f64));
        plain
            + others.unwrap_or_default()
            + self.descending.repeated(self.shots as f64 / BATCH as f64)
    }

    fn nanos_of_more(&self, times: f64) -> f64 {
        (self.cost().nanos - self.making.nanos) * times
    }

    fn table_width(&self) -> Option<usize> {
        self.joins.iter().map(|join| join.rank).max()
    }

    fn draw(&mut self, shots: &mut Attempts, share: f64, engine: Engine) -> Result<(), Error> {
        let (monitor, place) = (&engine.context.monitor, shots.place);
        if self.plain.is_none() {
            self.plain = Some(self.state(&SparseBits::default(), monitor)?);
        }
        let per_shot = share / shots.generators.len() as f64;
        let mut groups = FxHashMap::<_, Vec<_>>::default();
        for (row, &generator) in shots.rows.iter_mut().zip(&shots.generators) {
            self.constants.add_to(row);
            let errors = self.error_bits.not_in(row).plus(&self.error_bits);
            groups.entry(errors).or_default().push((row, generator));
        }
        parallel::try_for_each(groups, |(errors, mut shots)| {
            let own = (!errors.is_empty()).then(|| self.state(&errors, monitor)).transpose()?;
            let state =
                own.as_ref().or(self.plain.as_ref()).expect("the plain state has been made");
            parallel::try_for_each(shots.chunks_mut(BATCH), |shots| {
                let share = per_shot * shots.len() as f64;
                state.draw(&mut Descent { shots, place, outputs: &self.outputs, monitor })?;
                monitor.advance(share);
                Ok(())
            })
        })
    }
}
