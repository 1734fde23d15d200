//! The forward route as a candidate: for a component in the best order that can be found, and for a
//! whole program in the order of its gates.

use std::sync::Arc;

use super::Forward;
use super::order::MeasurementOrder;
use super::trace::{MAX_WIDTH, Steps, Trace};
use crate::bits::{Bits, SparseBits};
use crate::context::memory;
use crate::error::Error;
use crate::lower::{Component, PauliRotation, Program, on_demand};
use crate::pauli::{Pauli, transposed};
use crate::plan::{Candidate, Cost, Prospect, Refinement, Request, prices};
use crate::sample::route::{Route, Setting, completed};
use crate::sample::tiers::FIRST_SHOTS;
use crate::synthesis::Op;

/// The orders that each search in turn has under way.
const BEAMS: [usize; 5] = [1, 8, 64, 512, 4096];
/// The shares of the time that a wider search and a pilot run are expected to save.
const SAVING_OF_SEARCH: f64 = 1.0 / 8.0;
const SAVING_OF_PILOT: f64 = 1.0 / 24.0;
/// No search narrows a table from past this width to one that could be used.
const BEYOND_HELP: usize = 60;
/// The shots that a pilot run may have, and the most nanoseconds that one shot of it may take.
const PILOT_SHOTS: [usize; 5] = [4096, 1024, 256, 64, 16];
const LONGEST_PILOT: f64 = 4e9;
const METHOD: &str = "a stabiliser frame with a dense table";

type Offer = Refinement<Box<dyn Route>>;

/// The candidate for one component.
pub fn scheduled<'a>(
    component: Arc<Component>,
    setting: Arc<Setting>,
    request: Request<'a>,
) -> Candidate<'a, Box<dyn Route>> {
    let (mut best, mut beams, mut route) =
        (None::<MeasurementOrder>, BEAMS.iter().peekable(), None);
    let (mut is_announced, times) = (false, request.shots() as f64 / FIRST_SHOTS as f64);
    Candidate::gradual(METHOD, Prospect::FREE, move || {
        if route.is_some() {
            return explore(&mut route, &setting, request);
        }
        let measurements = component.measurements.len();
        let best = best.get_or_insert_with(|| MeasurementOrder::new(&component, 0..measurements));
        while let Some(&&beam) = beams.peek() {
            let price = prices::ordering(measurements, component.rotations.len(), beam);
            let search = Prospect::planning(price).saving(SAVING_OF_SEARCH);
            if measurements == 1
                || price > SAVING_OF_SEARCH * best.nanos
                || beam > 1 && best.width > BEYOND_HELP
            {
                break;
            }
            // Another candidate may make the search not worth its time.
            if !std::mem::replace(&mut is_announced, true) {
                return Ok(Refinement::Pending(Prospect { most: best.nanos * times, ..search }));
            }
            let found = MeasurementOrder::search(&component, beam, request.monitor())?;
            if found.nanos < best.nanos {
                *best = found;
            }
            (_, is_announced) = (beams.next(), false);
        }
        if best.width > MAX_WIDTH {
            // Even a forced job cannot take it, so refining it further is pointless.
            let nanos = std::mem::replace(&mut best.nanos, f64::INFINITY);
            return Ok(Refinement::Pending(Prospect::FREE.at_least(Cost::of_nanos(nanos * times))));
        }
        let steps = steps(&component, best, &setting, request)?;
        Ok(offer(Forward::new(steps, &setting), &mut route, &setting, request))
    })
}

fn steps(
    component: &Component,
    order: &MeasurementOrder,
    setting: &Setting,
    request: Request,
) -> Result<Steps, Error> {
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
    for (rotations, measurement) in &order.steps {
        request.monitor().check()?;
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
    request: Request<'a>,
) -> Candidate<'a, Box<dyn Route>> {
    let mut route = None;
    Candidate::gradual(METHOD, Prospect::FREE, move || {
        if route.is_some() {
            return explore(&mut route, &setting, request);
        }
        Ok(match steps_in_order(program, request)? {
            Some(steps) => offer(Forward::new(steps, &setting), &mut route, &setting, request),
            None => completed(None::<Forward>),
        })
    })
}

fn steps_in_order(program: &Program, request: Request) -> Result<Option<Steps>, Error> {
    let (num_wires, num_outputs) = (program.width(), program.outputs.len());
    let mut trace = Trace::new(num_wires, num_outputs);
    let outputs = transposed(program.outputs.iter().map(|output| &output.mask), num_wires);
    let mut uses = vec![0; num_wires];
    let (operations, mut bit) = (&program.operations, num_outputs);
    let mut first_bits = Vec::with_capacity(operations.len());
    for operation in operations {
        operation.wires().for_each(|wire| uses[wire] += 1);
        first_bits.push(bit);
        bit += operation.noise().map_or(0, |noise| 2 * noise.wires.len());
    }
    let mut unflipped = program.input.clone();
    let mut constants = program.constants();
    for wire in program.input.ones().filter(|&wire| uses[wire] == 0) {
        constants.xor(&outputs[wire]);
    }
    let share = request.monitor().share_of_pass(operations.len());
    for at in on_demand(operations, num_wires) {
        let operation = &operations[at];
        request.monitor().check()?;
        request.monitor().advance(share);
        for wire in operation.wires() {
            if unflipped.contains(wire) {
                unflipped.toggle(wire);
                trace.gate(Op::X(wire as u32));
            }
        }
        match operation.gate() {
            Some(op) => trace.gate(op),
            None => {
                for (wire, bit) in operation.wires().zip((first_bits[at]..).step_by(2)) {
                    trace.fault(wire, bit);
                }
            }
        }
        if trace.width() > MAX_WIDTH {
            return Ok(None);
        }
        for wire in operation.wires() {
            uses[wire] -= 1;
            if uses[wire] == 0 {
                trace.retire(wire, &outputs[wire]);
            }
        }
    }
    let mut steps = trace.finish();
    steps.origin.xor(&constants);
    Ok(Some(steps))
}

/// The shots of a pilot run, if one would be worth its time.
fn pilot_run(route: &Forward, setting: &Setting, request: Request) -> Option<usize> {
    let nanos = |shots| route.in_groups(shots).sum::<f64>();
    let (all, has_errors) = (route.cost().nanos, !route.schedule.errors.is_empty());
    let is_last_tier = request.shots() > FIRST_SHOTS;
    let pays = |&shots: &usize| match has_errors && is_last_tier {
        // Few shots may have errors, so it takes many to see what those share.
        true if nanos(shots) < prices::PILOT_WITH_ERRORS => true,
        _ => nanos(shots) * request.shots() as f64 / FIRST_SHOTS as f64 <= SAVING_OF_PILOT * all,
    };
    // Where a shot takes less time than finding its task would, there is little to learn.
    let is_slow =
        route.time(FIRST_SHOTS) > prices::TASK * (FIRST_SHOTS * route.segments().len()) as f64;
    let shots = PILOT_SHOTS.into_iter().find(pays);
    let shots = shots.or(is_slow.then_some(PILOT_SHOTS[PILOT_SHOTS.len() - 1]))?;
    let shots = shots.min(setting.pilot.generators.len());
    // If shots split only at the very end, the estimate already counts all that they share.
    let could_share = route.segments().len() > 3 && nanos(route.shots) > 4.0 * nanos(1);
    let fits = memory::fits(route.cost_of(shots).bytes());
    (could_share && shots > 1 && nanos(1) < LONGEST_PILOT && fits).then_some(shots)
}

/// Completes the candidate, unless running a little of it would tell much: first its common prefix, which no
/// shot has to repeat, and then a pilot run.
fn offer(
    route: Forward,
    waiting: &mut Option<Forward>,
    setting: &Setting,
    request: Request,
) -> Offer {
    let prospect = match pilot_run(&route, setting, request) {
        Some(_) if route.has_prefix() => Prospect::planning(route.time(1)).saving(SAVING_OF_SEARCH),
        Some(shots) if route.pilot_run.is_none() && route.time(shots) < LONGEST_PILOT => {
            Prospect::planning(route.time(shots)).saving(SAVING_OF_SEARCH)
        }
        _ => return completed(Some(route)),
    };
    Refinement::Pending(Prospect { most: waiting.insert(route).cost().nanos, ..prospect })
}

/// Runs what a route was waiting for.
fn explore(
    waiting: &mut Option<Forward>,
    setting: &Setting,
    request: Request,
) -> Result<Offer, Error> {
    let mut route = waiting.take().expect("a complete candidate is not refined");
    if route.has_prefix() {
        route.follow_prefix(0.0, request.context)?;
    } else if let Some(shots) = pilot_run(&route, setting, request) {
        route.run_pilot(setting.pilot.select(&Vec::from_iter(0..shots)), request.context)?;
    }
    Ok(offer(route, waiting, setting, request))
}
