//! The ways to make a [`Model`] of a program, and the routes that each of them offers.

use std::sync::Arc;

use super::Method;
use super::clifford::Clifford;
use super::direct::Direct;
use super::metropolis::Metropolis;
use super::model::{Model, RoutedPart, Selection};
use super::noise::Noise;
use super::route::{HOPELESS_NANOS, NOMINAL_SHOTS, Route, Setting, boxed, growing, planning};
use super::{cancelling, forward, tree, walk};
use crate::bits::{BitVec, Bits, SparseBits};
use crate::context::Context;
use crate::error::{Error, count};
use crate::lower::{Component, Errors, Heisenberg, LightCone, Meter, Program, Split, Tensor};
use crate::pauli::transposed;
use crate::plan::{Candidate, Choice, Contest, Cost, Planned, Refinement, choose_below, prices};

/// Taking a program apart gives the faster model, so it comes first if it takes less than this.
const QUICK_NANOS: f64 = 5e6;
/// Beside keeping the order of the gates, it seldom saves more than this share of the time.
const PARTING_SAVES: f64 = 0.25;
/// A list is the fastest of all to draw from, and nobody minds this much time to look for one.
const NOTHING_NANOS: f64 = 1e6;

/// What the planner may be offered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    // Ways to make a model. The first two leave components, each of which needs a route.
    Apart,
    EveryWire,
    InOrder,
    Tree,
    Whole,
    Chains,
    // Routes for a component.
    Forward,
    Cancelling,
    Gates,
    Marginals,
    /// Going gate by gate may start from a list.
    Shortcut,
}

impl Method {
    pub(super) fn ways(self) -> &'static [Way] {
        use Way::*;
        match self {
            Self::Auto => &[
                Apart, EveryWire, InOrder, Tree, Whole, Forward, Cancelling, Gates, Marginals,
                Shortcut,
            ],
            Self::Gates => &[Apart, Gates],
            Self::Marginals => &[Apart, Marginals],
            Self::Metropolis => &[Chains],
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

/// The cheapest model of a program, by any of these ways, unless none is below the `ceiling`.
pub fn choose_model(
    program: &Program,
    selection: &Selection,
    ways: &[Way],
    ceiling: f64,
    context: &Context,
) -> Result<Choice<Model>, Error> {
    let plain = &program.simplified(&context.monitor)?;
    let (size, unmeasured) = (plain.size(), &plain.unmeasured());
    let (parting, tracing) = (prices::parting(&size), prices::tracing(&size));
    let offer = |way: &Way| match way {
        Way::Apart => Some(assembled(
            "removing the Clifford gates",
            planning((parting - QUICK_NANOS).max(0.0) / PARTING_SAVES),
            context,
            || taken_apart(plain, 0, selection, ways, context),
        )),
        // A qubit that nothing measures would stay in a table to the end.
        Way::EveryWire if size.rotations > 0 && !unmeasured.is_empty() || ways[0] == *way => {
            Some(assembled(
                "measuring every wire",
                planning(parting / PARTING_SAVES + tracing),
                context,
                || {
                    taken_apart(
                        &plain.measuring(unmeasured),
                        unmeasured.len(),
                        selection,
                        ways,
                        context,
                    )
                },
            ))
        }
        Way::InOrder => {
            let threshold =
                planning(tracing + if parting < QUICK_NANOS { 4.0 * QUICK_NANOS } else { 0.0 });
            Some(assembled("keeping the order of the gates", threshold, context, || {
                Ok(undivided(plain, size.rotations, selection, |setting| {
                    forward::in_order(plain, setting, context)
                }))
            }))
        }
        Way::Tree => {
            let least = Cost::of_nanos(prices::LEAF * (size.wires * NOMINAL_SHOTS) as f64);
            Some(assembled(
                "keeping the wires",
                planning(prices::shaping(&size)) + least,
                context,
                || {
                    Ok(undivided(plain, size.rotations, selection, |setting| {
                        tree::candidate(plain, setting, context)
                    }))
                },
            ))
        }
        Way::Whole if program.faults.is_empty() && *selection == Selection::default() => {
            let drawing = prices::drawing(&program.ops) + prices::support(size.wires);
            let nanos = drawing + prices::pricing(size.rotations);
            let threshold = planning((nanos - NOTHING_NANOS).max(0.0)) + Cost::of_nanos(nanos);
            Some(assembled("simplifying the whole diagram", threshold, context, || {
                Ok(listed(program, context))
            }))
        }
        Way::Chains => {
            Some(assembled("", Cost::default(), context, || Ok(chains(program, context))))
        }
        _ => None,
    };
    choose_below(ceiling, ways.iter().filter_map(offer), context)
}

/// The model of a program whose gates tap these tensors: a list for each set of qubits that no gate
/// joins to another.
pub fn model_with_tensors(
    program: &Program,
    tensors: &Arc<[Tensor]>,
    ceiling: f64,
    context: &Context,
) -> Result<Choice<Model>, Error> {
    let apart = |mut cone: LightCone| {
        cone.tensors = Arc::clone(tensors);
        cone.independent()
    };
    let list = move |cone: LightCone, outputs: Vec<SparseBits>| {
        let least = Cost::of_nanos(prices::ROW * (cone.width().min(900) as f64).exp2());
        Candidate::gradual("a list of probabilities", least, move || {
            let route = Direct::whole(&cone, &outputs, context)?;
            let cost = route.cost();
            Ok(Refinement::Complete(boxed(route), cost))
        })
    };
    choose_below(
        ceiling,
        [assembled("", Cost::default(), context, || Ok(of_cones(program, apart, list)))],
        context,
    )
}

/// The candidate that makes a draft, and then holds a contest for each of its parts. Its bound is
/// that of the contest under way, so no route is worked out while another model may be cheaper.
fn assembled<'a>(
    method: &'static str,
    threshold: Cost,
    context: &'a Context,
    draft: impl FnOnce() -> Result<Draft<'a>, Error> + 'a,
) -> Candidate<'a, Model> {
    let (mut draft, mut drafted, mut settled) = (Some(draft), None, Cost::default());
    let mut current: Option<ContestedPart> = None;
    Candidate::gradual(method, threshold, move || {
        if let Some(draft) = draft.take() {
            drafted = Some(draft().map(|(model, parts)| (model, parts.into_iter())));
            match &drafted {
                Some(Ok((model, _))) => settled = model.cost(),
                // The refusal is for the user only if no other model is within reach.
                Some(Err(Error::TooExpensive(_))) => {
                    return Ok(Refinement::AtLeast(Cost::of_nanos(HOPELESS_NANOS)));
                }
                _ => {}
            }
        }
        let (mut model, mut parts) =
            drafted.take().expect("a complete candidate is not refined")?;
        if let Some((subject, due, mut contest)) = current.take() {
            match contest.advance(HOPELESS_NANOS, context)? {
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
        let open = |OpenPart { subject, due, routes }| (subject, due, Contest::new(routes()));
        current = current.take().or_else(|| parts.next().map(open));
        let Some((.., contest)) = &current else { return Ok(Refinement::Complete(model, settled)) };
        drafted = Some(Ok((model, parts)));
        Ok(Refinement::AtLeast(settled + contest.bound()))
    })
}

/// Errors, coins and independent components. The last `hidden` outputs are drawn but not kept.
fn taken_apart<'a>(
    program: &Program,
    hidden: usize,
    selection: &Selection,
    ways: &'a [Way],
    context: &'a Context,
) -> Result<Draft<'a>, Error> {
    let mut meter = Meter::new(program.ops.len() + program.faults.len(), context);
    let mut operators = Heisenberg::new(program, &mut meter)?;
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
    let (model, settings) = Model::new(clifford, places, &changed, selection);
    let open = |(component, setting): (Component, Setting)| {
        let (subject, due) = (count(component.rotations.len(), "rotation"), setting.due.clone());
        let routes = move || {
            let (component, setting) = (Arc::new(component), Arc::new(setting));
            let mut routes = Vec::new();
            if ways.contains(&Way::Forward) {
                routes.push(forward::scheduled(component.clone(), setting.clone(), context));
            }
            if ways.contains(&Way::Cancelling) {
                routes.push(cancelling::candidate(
                    component.clone(),
                    setting.clone(),
                    &context.monitor,
                ));
            }
            // More outputs only make a diagram harder.
            if hidden == 0 {
                routes.extend(walk::candidates(&component, &setting, ways, context));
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
    rotations: usize,
    selection: &Selection,
    route: impl FnOnce(Setting) -> Candidate<'a, Box<dyn Route>> + 'a,
) -> Draft<'a> {
    let num_outputs = program.outputs.len();
    let (sources, row_bits) = program.errors_as_bits(num_outputs);
    let noise = Noise::new(sources.into_iter(), selection.faults);
    let clifford = Clifford::new([num_outputs, row_bits], &Bits::of([]), noise, &[]);
    let (model, mut settings) =
        Model::new(clifford, Vec::new(), &[Bits::of(0..num_outputs)], selection);
    let setting = settings.remove(0);
    let (subject, due) = (count(rotations, "rotation"), setting.due.clone());
    let routes = Box::new(move || vec![route(setting)]);
    (model, vec![OpenPart { subject, due, routes }])
}

/// For a program with no errors: its amplitude, drawn from its gates and simplified as they come.
fn listed<'a>(program: &Program, context: &'a Context) -> Draft<'a> {
    let (monitor, whole) = (&context.monitor, |cone| vec![cone]);
    of_cones(program, whole, move |cone, outputs| {
        let start = move || Ok(Direct::new(cone.amplitude(monitor)?, cone.width(), &outputs));
        growing("a list of probabilities", Cost::default(), context, start).map(boxed)
    })
}

/// Likewise, a Markov chain on each set of qubits that no gate joins to another.
fn chains<'a>(program: &Program, context: &'a Context) -> Draft<'a> {
    let (monitor, apart) = (&context.monitor, |cone: LightCone| cone.independent());
    of_cones(program, apart, move |cone, outputs| {
        Candidate::gradual("Metropolis chains", Cost::default(), move || {
            let route = Metropolis::new(cone.amplitude(monitor)?, cone.width(), &outputs);
            let cost = route.cost();
            Ok(Refinement::Complete(boxed(route), cost))
        })
    })
}

/// A part for each piece of the outputs' light cone. Its `route` is given the outputs that each of
/// its measured qubits flips.
fn of_cones<'a>(
    program: &Program,
    pieces: impl FnOnce(LightCone) -> Vec<LightCone>,
    route: impl Fn(LightCone, Vec<SparseBits>) -> Candidate<'a, Box<dyn Route>> + Copy + 'a,
) -> Draft<'a> {
    let (measured, num_outputs) = (program.measured(), program.outputs.len());
    let flips = transposed(program.outputs.iter().map(|output| &output.mask), program.num_wires);
    let noise = Noise::new(std::iter::empty(), None);
    let clifford = Clifford::new([num_outputs; 2], &program.constants(), noise, &[]);
    let open = |cone: LightCone| {
        let outputs = cone.asked.iter().map(|&at| flips[measured[at]].clone()).collect();
        let (subject, due) = (count(cone.width(), "qubit"), SparseBits::default());
        OpenPart { subject, due, routes: Box::new(move || vec![route(cone, outputs)]) }
    };
    let (model, _) = Model::new(clifford, Vec::new(), &[], &Selection::default());
    (model, pieces(program.light_cone(&measured)).into_iter().map(open).collect())
}
