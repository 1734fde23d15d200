//! The approaches to make a [`Model`] of a program, and the routes that each of them offers.

use std::sync::Arc;

use super::Method;
use super::clifford::Clifford;
use super::direct::Direct;
use super::metropolis::Metropolis;
use super::model::{Model, RoutedPart, Selection};
use super::noise::Noise;
use super::route::{HOPELESS_SHOT, Route, Setting, boxed, completed, growing};
use super::state_vector::FromState;
use super::{cancelling, forward, tree, walk};
use crate::bits::{BitVec, Bits, SparseBits};
use crate::error::{Error, count};
use crate::lower::{Component, Errors, Meter, Operators, Program, Split};
use crate::pauli::transposed;
use crate::plan::Fused;
use crate::plan::{
    Candidate, Choice, Contest, Cost, Planned, Prospect, Refinement, Request, choose, prices,
};

/// The share of the time that splitting into components is expected to save, beside keeping the order
/// of the gates. The reverse gains only if splitting is slow, and otherwise has the second share.
const SAVING_OF_SPLIT: f64 = 0.25;
const SAVING_OF_GATE_ORDER: f64 = 0.02;

/// What the planner may be offered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Approach {
    /// Remove the Clifford gates, and split what is left into components, each of which needs a route.
    Components,
    /// The same after measuring the wires that no output reads, so that those leave the table too.
    ComponentsOfAllWires,
    /// The forward route, in the order of the program's own gates.
    GateOrder,
    TreeNetwork,
    /// List the probabilities from the diagram of the whole program.
    WholeDiagram,
    /// Draw from the whole program's state, which fused gates make.
    StateVector,
    Metropolis,
    // Routes for a component.
    Forward,
    Cancelling,
    Gates,
    Marginals,
    /// Going gate by gate may start from a list of probabilities.
    ListedStart,
}

impl Method {
    pub(super) fn approaches(self) -> &'static [Approach] {
        use Approach::*;
        match self {
            Self::Auto => &[
                Components,
                ComponentsOfAllWires,
                GateOrder,
                TreeNetwork,
                WholeDiagram,
                StateVector,
                Forward,
                Cancelling,
                Gates,
                Marginals,
                ListedStart,
            ],
            Self::Gates => &[Components, Gates],
            Self::Marginals => &[Components, Marginals],
            Self::Metropolis => &[Metropolis],
        }
    }
}

type Routes<'a> = Vec<Candidate<'a, Box<dyn Route>>>;

/// A part of a program that has no route yet.
struct OpenPart<'a> {
    subject: String,
    due: SparseBits,
    routes: Box<dyn FnOnce() -> Routes<'a> + 'a>,
}

/// The same once its routes are being worked out.
type ContestedPart<'a> = (String, SparseBits, Contest<'a, Box<dyn Route>>);

/// A model with no routes, and the parts that it needs them for.
type Draft<'a> = (Model, Vec<OpenPart<'a>>);

/// The cheapest model of a program, by any of these approaches.
pub fn choose_model(
    program: &Program,
    selection: &Selection,
    approaches: &[Approach],
    request: Request,
) -> Result<Choice<Model>, Error> {
    let plain = &program.simplified(request.monitor())?;
    let (size, unmeasured, shots) = (plain.size(), &plain.unmeasured(), request.shots());
    let (splitting, tracing) = (prices::splitting(&size), prices::tracing(&size));
    let is_plain = !program.is_noisy() && *selection == Selection::default();
    let offer = |approach: &Approach| {
        let (method, prospect, draft): (_, _, Box<dyn FnOnce() -> _>) = match approach {
            Approach::Components => (
                "Clifford gates removed",
                Prospect::planning(splitting).saving(SAVING_OF_SPLIT),
                Box::new(|| components(plain, 0, selection, approaches, request)),
            ),
            Approach::ComponentsOfAllWires
                if size.rotations > 0 && !unmeasured.is_empty() || approaches[0] == *approach =>
            {
                (
                    "Clifford gates removed, and every qubit measured",
                    Prospect::planning(splitting + tracing).saving(SAVING_OF_SPLIT),
                    Box::new(|| {
                        let all = plain.clone().measuring(unmeasured.iter().copied());
                        components(&all, unmeasured.len(), selection, approaches, request)
                    }),
                )
            }
            Approach::GateOrder => (
                "gates in their own order",
                Prospect::planning(tracing).saving(if splitting < tracing {
                    SAVING_OF_GATE_ORDER
                } else {
                    1.0
                }),
                Box::new(|| {
                    Ok(undivided(plain, selection, shots, |setting| {
                        forward::in_order(plain, setting, request)
                    }))
                }),
            ),
            Approach::TreeNetwork => (
                "a tree tensor network",
                Prospect::planning(prices::wire_tree(&size))
                    .at_least(Cost::of_nanos(prices::LEAF * (size.wires * shots) as f64)),
                Box::new(|| {
                    Ok(undivided(plain, selection, shots, |setting| {
                        tree::candidate(plain, setting, request)
                    }))
                }),
            ),

            Approach::WholeDiagram if is_plain => (
                "one diagram of the whole circuit",
                Prospect::planning(
                    prices::drawing(program)
                        + prices::support(size.wires)
                        + prices::pricing(size.rotations),
                ),
                Box::new(|| Ok(listed(program, request))),
            ),
            Approach::Metropolis => ("", Prospect::FREE, Box::new(|| Ok(chains(program, request)))),
            _ => return None,
        };
        Some(assembled(method, prospect, request, draft))
    };
    let has_state = is_plain && approaches.contains(&Approach::StateVector);
    let fused = has_state.then(|| from_state(program, request)).flatten();
    choose(Fused::among(fused, approaches.iter().filter_map(offer), plain), request)
}

/// The model of a program with blocks: a list for each set of qubits that no gate joins to another.
pub fn model_with_blocks(program: &Program, request: Request) -> Result<Choice<Model>, Error> {
    let list = move |cone: Program, outputs: Vec<SparseBits>| {
        let least = Cost::of_nanos(prices::ROW * (cone.num_wires.min(900) as f64).exp2());
        Candidate::gradual("a list of probabilities", Prospect::FREE.at_least(least), move || {
            Ok(completed(Some(Direct::whole(&cone, &outputs, request)?)))
        })
    };
    let draft = || Ok(of_cones(program, true, request.shots(), list));
    let listed = assembled(
        "one diagram of the whole circuit",
        Prospect::planning(prices::drawing(program)),
        request,
        draft,
    );
    choose(Fused::among(from_state(program, request), [listed], program), request)
}

/// For a program with no errors: a state vector for each set of qubits that no gate joins to another.
fn from_state<'a>(program: &'a Program, request: Request<'a>) -> Option<Candidate<'a, Model>> {
    let route = move |cone: Program, outputs: Vec<SparseBits>| {
        Candidate::gradual("", Prospect::FREE, move || {
            let fused = Fused::new(&cone, request.device().precision, request.monitor())?;
            Ok(completed(Some(FromState::new(fused, &outputs, request.shots()))))
        })
    };
    let draft = move || Ok(of_cones(program, true, request.shots(), route));
    Some(assembled(Fused::METHOD, Fused::prospect(program, request)?, request, draft))
}

/// The candidate that makes a draft, and then holds a contest for each of its parts. Its prospect is
/// that of the contest under way, so no route is worked out while another model may be cheaper.
fn assembled<'a>(
    method: &'static str,
    prospect: Prospect,
    request: Request<'a>,
    draft: impl FnOnce() -> Result<Draft<'a>, Error> + 'a,
) -> Candidate<'a, Model> {
    let (mut draft, mut drafted, mut settled) = (Some(draft), None, Cost::default());
    let mut current: Option<ContestedPart> = None;
    let hopeless = HOPELESS_SHOT * request.shots() as f64;
    let request = if request.force { request } else { request.below(hopeless) };
    Candidate::gradual(method, prospect, move || {
        if let Some(draft) = draft.take() {
            drafted = Some(draft().map(|(model, parts)| (model, parts.into_iter())));
            match &drafted {
                Some(Ok((model, _))) => settled = model.cost(),
                // The refusal is for the user only if no other model is within reach.
                Some(Err(Error::TooExpensive(_))) => {
                    return Ok(Refinement::Pending(
                        Prospect::FREE.at_least(Cost::of_nanos(hopeless)),
                    ));
                }
                _ => {}
            }
        }
        let (mut model, mut parts) =
            drafted.take().expect("a complete candidate is not refined")?;
        if let Some((subject, due, mut contest)) = current.take() {
            match contest.advance(request)? {
                None => current = Some((subject, due, contest)),
                Some(route) => {
                    settled =
                        settled + route.plan().map_or_else(|bound| bound, |route| route.cost());
                    if route.plan().is_err() {
                        parts = Default::default();
                    }
                    model.parts.push(RoutedPart { subject, route, due });
                }
            }
        }
        let open =
            |OpenPart { subject, due, routes }| (subject, due, Contest::new(routes(), request));
        current = current.take().or_else(|| parts.next().map(open));
        let Some((.., contest)) = &current else { return Ok(Refinement::Complete(model, settled)) };
        drafted = Some(Ok((model, parts)));
        Ok(Refinement::Pending(contest.prospect().after(settled)))
    })
}

/// Errors, coins and independent components. The last `hidden` outputs are drawn but not kept.
fn components<'a>(
    program: &Program,
    hidden: usize,
    selection: &Selection,
    approaches: &'a [Approach],
    request: Request<'a>,
) -> Result<Draft<'a>, Error> {
    let mut meter = Meter::new(program.operations.len(), request.force, request.monitor());
    let mut operators = Operators::new(program, &mut meter)?;
    operators.compress(&mut meter)?;
    let (num_rotations, num_outputs) = (operators.angles.len(), program.outputs.len() - hidden);
    let Split { origin, coins, components } = Split::new(&operators, num_outputs, &mut meter)?;

    // Each operator that matters, and that an error can negate, has a bit of the row.
    let mut negated = vec![0; operators.paulis.len().div_ceil(64)];
    operators.noise.iter().flatten().for_each(|error| error.1.include_in(&mut negated));
    let (negated, mut row_bits) = (BitVec::from_words(&negated), num_outputs);
    let mut places = vec![None; num_rotations];
    for rotation in components.iter().flat_map(|component| &component.rotations) {
        if negated.contains(rotation.operator) {
            places[rotation.operator] = Some(row_bits);
            row_bits += 1;
        }
    }
    places.extend((0..num_outputs).map(Some));
    let placed = |mut errors: Errors| {
        for (_, flips) in &mut errors {
            *flips = Bits::of(flips.ones().filter_map(|operator| *places.get(operator)?));
        }
        errors
    };
    let noise = Noise::new(operators.noise.into_iter().map(placed), selection.faults);
    let clifford = Clifford::new([num_outputs, row_bits], &origin, noise, &coins);

    let changed: Vec<_> = components.iter().map(Component::outputs).collect();
    let (model, settings) = Model::new(clifford, places, &changed, selection, request.shots());
    let open = |(component, setting): (Component, Setting)| {
        let (subject, due) = (count(component.rotations.len(), "rotation"), setting.due.clone());
        let routes = move || {
            let (component, setting) = (Arc::new(component), Arc::new(setting));
            let mut routes = Vec::new();
            if approaches.contains(&Approach::Forward) {
                routes.push(forward::scheduled(component.clone(), setting.clone(), request));
            }
            if approaches.contains(&Approach::Cancelling) {
                routes.push(cancelling::candidate(component.clone(), setting.clone(), request));
            }
            // More outputs only make a diagram harder.
            if hidden == 0 {
                routes.extend(walk::candidates(&component, &setting, approaches, request));
            }
            routes
        };
        OpenPart { subject, due, routes: Box::new(routes) }
    };
    Ok((model, components.into_iter().zip(settings).map(open).collect()))
}

/// The whole program as one part, to which each error is just the Paulis that it applies.
fn undivided<'a>(
    program: &Program,
    selection: &Selection,
    shots: usize,
    route: impl FnOnce(Setting) -> Candidate<'a, Box<dyn Route>> + 'a,
) -> Draft<'a> {
    let num_outputs = program.outputs.len();
    let (sources, row_bits) = program.errors_as_bits(num_outputs);
    let noise = Noise::new(sources.into_iter(), selection.faults);
    let clifford = Clifford::new([num_outputs, row_bits], &Bits::of([]), noise, &[]);
    let (model, mut settings) =
        Model::new(clifford, Vec::new(), &[Bits::of(0..num_outputs)], selection, shots);
    let setting = settings.remove(0);
    let (subject, due) = (count(program.num_rotations(), "rotation"), setting.due.clone());
    let routes = Box::new(move || vec![route(setting)]);
    (model, vec![OpenPart { subject, due, routes }])
}

/// For a program with no errors: its amplitude, drawn from its gates and simplified as they come.
fn listed<'a>(program: &Program, request: Request<'a>) -> Draft<'a> {
    of_cones(program, false, request.shots(), move |cone, outputs| {
        let start = move || {
            let amplitude = cone.amplitude(request.monitor())?;
            Ok(Direct::new(amplitude, cone.num_wires, &outputs, request.shots()))
        };
        growing("a list of probabilities", Prospect::FREE, request, start).map(boxed)
    })
}

/// Likewise, a Markov chain on each set of qubits that no gate joins to another.
fn chains<'a>(program: &Program, request: Request<'a>) -> Draft<'a> {
    of_cones(program, true, request.shots(), move |cone, outputs| {
        Candidate::gradual("Metropolis chains", Prospect::FREE, move || {
            let amplitude = cone.amplitude(request.monitor())?;
            Ok(completed(Some(Metropolis::new(amplitude, cone.num_wires, &outputs, request))))
        })
    })
}

/// One part for the outputs' light cone, or if it `splits`, for each independent piece of that. Its
/// `route` is given the outputs that each of its measured qubits flips.
fn of_cones<'a>(
    program: &Program,
    splits: bool,
    shots: usize,
    route: impl Fn(Program, Vec<SparseBits>) -> Candidate<'a, Box<dyn Route>> + Copy + 'a,
) -> Draft<'a> {
    let (measured, num_outputs) = (program.measured(), program.outputs.len());
    let flips = transposed(program.outputs.iter().map(|output| &output.mask), program.num_wires);
    let noise = Noise::new(std::iter::empty(), None);
    let clifford = Clifford::new([num_outputs; 2], &program.constants(), noise, &[]);
    let open = |(cone, places): (Program, Vec<usize>)| {
        let outputs = places.iter().map(|&at| flips[measured[at]].clone()).collect();
        let (subject, due) = (count(cone.num_wires, "qubit"), SparseBits::default());
        OpenPart { subject, due, routes: Box::new(move || vec![route(cone, outputs)]) }
    };
    let (model, _) = Model::new(clifford, Vec::new(), &[], &Selection::default(), shots);
    let cone = program.light_cone(measured.iter().map(|&wire| (wire, None)));
    let cones =
        if splits { cone.independent() } else { vec![(cone, (0..measured.len()).collect())] };
    (model, cones.into_iter().map(open).collect())
}
