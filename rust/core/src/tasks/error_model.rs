//! What each single fault does to the detectors and observables.
//!
//! An error that negates no rotation flips fixed outputs. One that does gives a distribution, which
//! depends on just the set of rotations: its *pattern*. One sampler finds the outcomes of all the
//! patterns, and one doubled diagram then gives their probabilities, unless that is too dear.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::bits::{Batch, BitVec, Bits, SparseBits};
use crate::circuit::Circuit;
use crate::context::memory;
use crate::diagram::Terminal;
use crate::error::Error;
use crate::evaluate::Engine;
use crate::lower::{
    Chain, Effect, Effects, Insertion, Operation, PauliChannel, Program, SummedNoise, independent,
};
use crate::plan::{Candidate, Cost, Outline, Planned, Prospect, Reduction, Request};
use crate::rewrite::Simplified;
use crate::sample::{Reference, Sampler, Unclear};

/// The fewest and the most shots for each pattern.
const SHOTS: (f64, f64) = (64.0, 4096.0);
/// The time that those may take beyond the fewest, and that exact probabilities may take.
const SECONDS: f64 = 3.0;
const SHOTS_AT_ONCE: usize = 1 << 18;

/// A probability, and the detectors and observables that are flipped. Observables come last.
type Symptom = (f64, Vec<usize>);

/// The outcomes of one pattern, each with its probability.
type Distribution = Vec<(f64, SparseBits)>;

/// For each channel and each coherent error, its mechanisms. They are independent wherever such
/// exist, and otherwise exclude each other.
#[doc(hidden)]
pub fn error_mechanisms(circuit: &Circuit, engine: Engine) -> Result<Vec<Vec<Symptom>>, Error> {
    let input = Batch::zeros(1, circuit.num_qubits());
    let mut program = Program::of_detectors(circuit, input.rows())?;
    program.twirl(engine.context)?;
    let Reference { ones: reference, unclear } = Reference::of(&program, engine)?;
    if let Some(Unclear::Random(output)) = unclear {
        let name = Unclear::name(output, circuit.detectors().len());
        return Err(Error::invalid(format!(
            "{name} is random even without noise, so no error model describes it; leave it out"
        )));
    }
    let effects = Effects::new(&program, engine.context)?;
    let split = |error: &Effect| effects.split(&error.flips);
    let mut examples = BTreeMap::new();
    for error in effects.sources.iter().flatten() {
        examples.entry(split(error).0).or_insert(error);
    }
    examples.remove(&SparseBits::default());
    let examples = Vec::from_iter(examples.into_values());
    let mut found = sampled(&program, &effects, &examples, engine)?;
    let patterns = Vec::from_iter(examples.iter().map(|error| split(error).0));
    make_exact(&program, &effects, &patterns, &mut found, engine)?;

    let (reference, mut found): (SparseBits, FxHashMap<_, _>) =
        (reference.convert(), patterns.into_iter().zip(found).collect());
    found.insert(SparseBits::default(), vec![(1.0, reference.clone())]);
    let mechanisms = |source: &Vec<Effect>| {
        engine.context.monitor.check()?;
        let mut chances = BTreeMap::<SparseBits, f64>::new();
        for error in source {
            let (pattern, flipped) = split(error);
            for (chance, outcome) in &found[&pattern] {
                *chances.entry(outcome.plus(&reference).plus(&flipped)).or_default() +=
                    error.probability * chance;
            }
        }
        chances.remove(&SparseBits::default());
        let effect = |(flips, probability)| Effect { probability, flips, ..Effect::default() };
        let exclusive = Vec::from_iter(chances.into_iter().map(effect));
        let apart = independent(&exclusive).filter(|all| all.iter().all(|it| it.probability > 0.0));
        let listed = apart.unwrap_or(exclusive).into_iter();
        Ok(listed.map(|it| (it.probability, it.flips.ones().collect())).collect())
    };
    effects.sources.iter().map(mechanisms).collect()
}

/// The outcomes of each example's pattern, with their frequencies.
///
/// The examples become one chain of correlated errors. Each also writes its number on new wires, so
/// a shot says which one it had.
fn sampled(
    program: &Program,
    effects: &Effects,
    examples: &[&Effect],
    engine: Engine,
) -> Result<Vec<Distribution>, Error> {
    let Some(label_bits) = examples.len().checked_ilog2().map(|log| log as usize + 1) else {
        return Ok(Vec::new());
    };
    let (targets, width) = (Vec::from_iter(program.error_targets()), program.outputs.len());
    let labels = program.num_wires..program.num_wires + label_bits;
    let mut channels = Vec::new();
    let in_order = examples.iter().zip(1u64..).sorted_by_key(|(it, _)| it.paulis.first());
    for (done, (example, label)) in in_order.enumerate() {
        let places = Vec::from_iter(example.paulis.ones().map(|bit| bit / 2).dedup());
        let paulis = example
            .paulis
            .ones()
            .map(|bit| 2 * places.partition_point(|&at| at < bit / 2) + bit % 2);
        let error = Bits::of(paulis.chain((places.len()..).take(label.len()).map(|at| 2 * at)));
        let marked = label.ones().map(|bit| (labels.start + bit) as u32);
        // Having none is twice as likely as each, so that the sampler takes it for the usual case.
        let chance = 1.0 / (examples.len() + 2 - done) as f64;
        let channel = PauliChannel { errors: vec![(chance, error)], chain: Some(Chain::Continue) };
        let wires = places.iter().map(|&at| targets[at].1 as u32).chain(marked);
        channels.push((targets[places[0]].0, Arc::new(channel).on(wires)));
    }
    let gates = program.operations.iter().cloned().enumerate().filter(|it| it.1.noise().is_none());
    let operations = gates.merge_by(channels, |a, b| a.0 < b.0).map(|it| it.1);
    let labelled = Program { num_wires: labels.end, ..program.with_operations(operations) };
    let mut sampler = Sampler::of_program(labelled.measuring(labels), engine)?.unless_hopeless()?;
    let most = SHOTS.1 as usize * (examples.len() + 2);
    sampler.plan_for(most, engine.context)?;
    let each = (SHOTS.1 * SECONDS / sampler.estimate(most).seconds).clamp(SHOTS.0, SHOTS.1);
    let shots = each as usize * (examples.len() + 2);
    sampler.judge(shots, SHOTS_AT_ONCE, engine)?;

    let mut counts = FxHashMap::<BitVec, f64>::default();
    for first in (0..shots).step_by(SHOTS_AT_ONCE) {
        let numbers = first as u64..shots.min(first + SHOTS_AT_ONCE) as u64;
        for row in sampler.sample(numbers, engine)?.rows.rows().iter() {
            *counts.entry(BitVec::from_words(row)).or_default() += 1.0;
        }
    }
    let mut found = vec![Distribution::new(); examples.len()];
    for (row, count) in counts.into_iter().sorted_by(|a, b| a.0.cmp(&b.0)) {
        let label = u64::of(row.ones().filter_map(|bit| bit.checked_sub(width)));
        if let Some(at) = (label as usize).checked_sub(1) {
            let outcome = SparseBits::of(row.ones().filter(|&bit| bit < width));
            found[at].push((count, outcome.plus(&effects.split(&examples[at].flips).1)));
        }
    }
    for outcomes in &mut found {
        let total: f64 = outcomes.iter().map(|outcome| outcome.0).sum();
        outcomes.iter_mut().for_each(|outcome| outcome.0 /= total);
    }
    Ok(found)
}

/// Replaces the frequencies by probabilities, if that is quick. The parameters are the outputs, and
/// then the rotations' signs: an X on each side of a rotation negates it.
fn make_exact(
    program: &Program,
    effects: &Effects,
    patterns: &[SparseBits],
    found: &mut [Distribution],
    engine: Engine,
) -> Result<(), Error> {
    let (width, context) = (program.outputs.len(), engine.context);
    let is_random = |outcomes: &&mut Distribution| outcomes.len() > 1;
    let mut random = Vec::from_iter(patterns.iter().zip(found).filter(|it| is_random(&it.1)));
    let len = random.iter().map(|it| it.1.len()).sum::<usize>();
    if len == 0 || !memory::fits((len * (width + effects.num_rotations)) as f64) {
        return Ok(());
    }
    let mut rows = Batch::try_zeros(len, width + effects.num_rotations)?;
    let questions =
        random.iter().flat_map(|(pattern, all)| all.iter().map(move |it| (pattern, &it.1)));
    for (row, (pattern, outcome)) in rows.iter_mut().zip(questions) {
        SparseBits::of(outcome.ones().chain(pattern.ones().map(|at| width + at))).add_to(row);
    }
    let rotations = program.operations.iter().map(Operation::rotated_wire).enumerate();
    let rotations = rotations.filter_map(|(time, wire)| Some((time, wire?)));
    let around = |((time, wire), param): ((usize, usize), usize)| {
        [time, time + 1].map(|time| Insertion { time, wire, x: Bits::of([param]), z: Bits::of([]) })
    };
    let insertions = rotations.zip(width..).flat_map(around).collect();
    let signs = SummedNoise { insertions, ..SummedNoise::default() };
    let request = Request::new(context).below(1e9 * SECONDS);
    let doubling = Candidate::searching("", Prospect::FREE, request, || {
        let outcomes = (0..width).map(Terminal::param).collect();
        let diagram = Simplified::doubled(program, effects, &signs, outcomes, &context.monitor)?;
        Ok(PatternDiagram(Reduction::searching_for_rows(diagram, rows.rows(), request)))
    });
    if let Some(PatternDiagram(mut reduction)) = doubling.alone(request)? {
        let values = reduction.evaluate(rows.rows(), &|it| it.to_complex().re, 0.0, engine)?;
        let outcomes = random.iter_mut().flat_map(|it| it.1.iter_mut());
        outcomes.zip(values).for_each(|(outcome, value)| outcome.0 = value.clamp(0.0, 1.0));
    }
    Ok(())
}

struct PatternDiagram(Reduction);

impl Planned for PatternDiagram {
    fn cost(&self) -> Cost {
        self.0.cost()
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        Vec::new()
    }

    fn searching(&mut self) -> Option<&mut Reduction> {
        Some(&mut self.0)
    }
}
