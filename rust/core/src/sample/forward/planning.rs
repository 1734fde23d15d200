//! The forward route as a candidate: for a component in the best order that can be found, and for a
//! whole program in the order of its gates.

use std::sync::Arc;

use super::Forward;
use super::schedule::WidthSchedule;
use super::trace::{Itinerary, MAX_WIDTH, Trace};
use crate::bits::{Bits, SparseBits};
use crate::context::{Context, memory};
use crate::error::Error;
use crate::lower::{Component, Event, PauliRotation, Program, on_demand};
use crate::pauli::{Pauli, transposed};
use crate::plan::{Candidate, Cost, Refinement, prices};
use crate::sample::route::{FEW_SHOTS, NOMINAL_SHOTS, Route, Setting, planning};
use crate::synthesis::Op;

/// The orders that each search in turn has under way.
const BEAMS: [usize; 5] = [1, 8, 64, 512, 4096];
/// A search may take this share of the time of a few shots, and a rehearsal this share.
const SEARCHING: f64 = 1.0 / 8.0;
const REHEARSING: f64 = 1.0 / 24.0;
/// A search this short need not wait for any rival.
const FREE_NANOS: f64 = 1e6;
/// No search narrows a table from past this width to one that could be used.
const BEYOND_HELP: usize = 60;
/// The shots of a rehearsal. Where there are errors, which few shots may have, it can always have
/// this many nanoseconds, and it never has more than those.
const REHEARSED: [usize; 5] = [4096, 1024, 256, 64, 16];
const REHEARSAL_NANOS: (f64, f64) = (1e7, 4e9);

type Offer = Refinement<Box<dyn Route>>;

/// The candidate for one component.
pub fn scheduled<'a>(
    component: Arc<Component>,
    setting: Arc<Setting>,
    context: &'a Context,
) -> Candidate<'a, Box<dyn Route>> {
    let (mut best, mut beams, mut route) = (None::<WidthSchedule>, BEAMS.iter().peekable(), None);
    let mut is_announced = false;
    Candidate::gradual("going forward", Cost::default(), move || {
        if route.is_some() {
            return explore(&mut route, &setting, context);
        }
        let measurements = component.measurements.len();
        let best = best.get_or_insert_with(|| WidthSchedule::new(&component, 0..measurements));
        while let Some(&&beam) = beams.peek() {
            let price = prices::ordering(measurements, component.rotations.len(), beam);
            if measurements == 1
                || price > SEARCHING * best.nanos
                || beam > 1 && best.width > BEYOND_HELP
            {
                break;
            }
            // A rival that would make the search not worth its time has the first chance.
            if !std::mem::replace(&mut is_announced, true) {
                return Ok(Refinement::AtLeast(planning(
                    (price - FREE_NANOS).max(0.0) / SEARCHING,
                )));
            }
            let found = WidthSchedule::search(&component, beam, &context.monitor)?;
            if found.nanos < best.nanos {
                *best = found;
            }
            (_, is_announced) = (beams.next(), false);
        }
        if best.width > MAX_WIDTH {
            // Even a forced job cannot take it, so it is refined to no end.
            let nanos = std::mem::replace(&mut best.nanos, f64::INFINITY);
            return Ok(Refinement::AtLeast(Cost::of_nanos(
                nanos * (NOMINAL_SHOTS / FEW_SHOTS) as f64,
            )));
        }
        let itinerary = itinerary(&component, best, &setting, context)?;
        Ok(offer(Forward::new(itinerary, &setting), &mut route, &setting))
    })
}

fn itinerary(
    component: &Component,
    schedule: &WidthSchedule,
    setting: &Setting,
    context: &Context,
) -> Result<Itinerary, Error> {
    let mut trace = Trace::new(component.width, setting.num_outputs);
    let axes: Vec<_> = component.rotations.iter().map(PauliRotation::axis).collect();
    let mut uses = vec![0; component.width];
    for pauli in axes.iter().chain(component.measurements.iter().map(|it| &it.pauli)) {
        pauli.qubits().for_each(|qubit| uses[qubit] += 1);
    }
    let mut image = |trace: &mut Trace, pauli: &Pauli<SparseBits>| {
        let image = trace.image(pauli);
        for qubit in pauli.qubits() {
            uses[qubit] -= 1;
            if uses[qubit] == 0 {
                trace.release(qubit);
            }
        }
        image
    };
    for (rotations, measurement) in &schedule.steps {
        context.monitor.check()?;
        for &at in rotations {
            let (rotation, axis) = (&component.rotations[at], image(&mut trace, &axes[at]));
            trace.rotate(axis, rotation.angle, setting.sign_bit(rotation));
        }
        let measurement = &component.measurements[*measurement];
        let measured = image(&mut trace, &measurement.pauli);
        trace.measure(measured, &measurement.outputs);
    }
    Ok(trace.finish())
}

/// The candidate for a whole program, whose faults set two bits for each of their wires, from the
/// end of the outputs on. Gates come [on demand](on_demand), and each wire is measured after its last.
pub fn in_order<'a>(
    program: &'a Program,
    setting: Setting,
    context: &'a Context,
) -> Candidate<'a, Box<dyn Route>> {
    let mut route = None;
    Candidate::gradual("going forward", Cost::default(), move || {
        if route.is_some() {
            return explore(&mut route, &setting, context);
        }
        Ok(match itinerary_in_order(program, context)? {
            Some(itinerary) => offer(Forward::new(itinerary, &setting), &mut route, &setting),
            None => Refinement::AtLeast(Cost::of_nanos(f64::INFINITY)),
        })
    })
}

fn itinerary_in_order(program: &Program, context: &Context) -> Result<Option<Itinerary>, Error> {
    let (num_wires, num_outputs) = (program.num_wires + program.num_scratch, program.outputs.len());
    let mut trace = Trace::new(num_wires, num_outputs);
    let outputs = transposed(program.outputs.iter().map(|output| &output.mask), num_wires);
    let mut uses = vec![0; num_wires];
    let (events, mut bit) = (Vec::from_iter(program.events()), num_outputs);
    let mut first_bits = Vec::with_capacity(events.len());
    for event in &events {
        event.wires().for_each(|wire| uses[wire] += 1);
        first_bits.push(bit);
        bit += if let Event::Fault(fault) = event { 2 * fault.wires.len() } else { 0 };
    }
    let mut unflipped = program.input.clone();
    let mut constants = program.constants();
    for wire in program.input.ones().filter(|&wire| uses[wire] == 0) {
        constants.xor(&outputs[wire]);
    }
    let share = context.monitor.share_of_pass(program.ops.len() + program.faults.len());
    for at in on_demand(&events, num_wires) {
        let event = events[at];
        context.monitor.check()?;
        context.monitor.advance(share);
        for wire in event.wires() {
            if unflipped.contains(wire) {
                unflipped.toggle(wire);
                trace.gate(Op::X(wire as u32));
            }
        }
        match event {
            Event::Gate(op) => trace.gate(op),
            Event::Fault(_) => {
                for (wire, bit) in event.wires().zip((first_bits[at]..).step_by(2)) {
                    trace.fault(wire, bit);
                }
            }
        }
        if trace.width() > MAX_WIDTH {
            return Ok(None);
        }
        for wire in event.wires() {
            uses[wire] -= 1;
            if uses[wire] == 0 {
                trace.retire(wire, &outputs[wire]);
            }
        }
    }
    let mut itinerary = trace.finish();
    itinerary.origin.xor(&constants);
    Ok(Some(itinerary))
}

/// The shots of a rehearsal, if one would be worth its time.
fn rehearsal(route: &Forward, setting: &Setting) -> Option<usize> {
    let nanos = |shots| route.in_cohorts(shots).sum::<f64>();
    let (least, most) = REHEARSAL_NANOS;
    let (few, has_errors) = (route.time(FEW_SHOTS), !route.course.errors.is_empty());
    let allowed = (REHEARSING * few).max(if has_errors { least } else { 0.0 });
    // Where a shot takes less time than finding its task would, there is little to learn.
    let is_slow = few > prices::TASK * (FEW_SHOTS * route.sections().len()) as f64;
    let shots = REHEARSED.into_iter().find(|&shots| nanos(shots) <= allowed);
    let shots = shots.or(is_slow.then_some(REHEARSED[REHEARSED.len() - 1]))?;
    let shots = shots.min(setting.pilot.generators.len());
    // Shots can share no more than is counted already if they part only at the very end.
    let could_share = route.sections().len() > 3 && nanos(route.shots) > 4.0 * nanos(1);
    let fits = memory::fits(route.cost_of(shots).bytes());
    (could_share && shots > 1 && nanos(1) < most && fits).then_some(shots)
}

/// Completes the candidate, unless running a little of it would tell much. Then the route waits
/// until no rival is cheap enough to make that a waste: first for its trunk, which no shot has to
/// repeat, and then for a rehearsal.
fn offer(route: Forward, waiting: &mut Option<Forward>, setting: &Setting) -> Offer {
    let cost = route.cost();
    let nanos = match rehearsal(&route, setting) {
        Some(_) if route.has_trunk() => 4.0 * route.time(1),
        Some(shots) if route.rehearsal.is_none() && route.time(shots) < REHEARSAL_NANOS.1 => {
            let nanos = route.time(shots);
            nanos + (nanos - REHEARSAL_NANOS.0).max(0.0) / REHEARSING
        }
        _ => return Refinement::Complete(Box::new(route), cost),
    };
    *waiting = Some(route);
    Refinement::AtLeast(Cost::of_nanos(nanos.min(cost.nanos)))
}

/// Runs what a route was waiting for.
fn explore(
    waiting: &mut Option<Forward>,
    setting: &Setting,
    context: &Context,
) -> Result<Offer, Error> {
    let mut route = waiting.take().expect("a complete candidate is not refined");
    if route.has_trunk() {
        route.follow_trunk(0.0, context)?;
    } else if let Some(shots) = rehearsal(&route, setting) {
        route.rehearse(setting.pilot.select(&Vec::from_iter(0..shots)), context)?;
    }
    Ok(offer(route, waiting, setting))
}
