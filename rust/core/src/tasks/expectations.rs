//! ⟨ψ|P|ψ⟩ for Pauli strings P.

use std::sync::Arc;

use itertools::Itertools;
use num::complex::Complex64;

use super::amplitudes::terminals;
use super::{Nothing, Plan, Runnable};
use crate::bits::{Batch, BitVec, Bits, Partition, Rows, SparseBits};
use crate::circuit::Circuit;
use crate::context::Context;
use crate::context::parallel;
use crate::diagram::{Layer, Terminal};
use crate::error::{Error, count};
use crate::evaluate::Engine;
use crate::lower::{Program, check_question};
use crate::number::Wide;
use crate::pauli::Pauli;
use crate::plan::Fused;
use crate::plan::{
    Candidate, Choice, Cost, Outline, Planned, Prospect, Reduction, Request, Separately, Settings,
    approve, choose, choose_lowering, prices,
};
use crate::synthesis::Axis;

type ExpectationWork = Box<dyn Runnable<f64>>;

/// The most qubits whose amplitudes are all listed. A string on them is one word.
const MAX_LISTED: usize = 30;
const ADVICE: &str = "ask for strings on fewer qubits, whose light cones are smaller";

/// The expectation value of each string of `I`, `X`, `Y` and `Z`.
pub fn expectations(
    circuit: &Circuit,
    input: Rows,
    paulis: &[impl AsRef<str>],
    engine: Engine,
) -> Result<Vec<f64>, Error> {
    Plan::expectations(circuit, input, paulis, engine.context)?.run(engine)
}

impl Plan<f64> {
    /// Plans [`expectations`].
    pub fn expectations(
        circuit: &Circuit,
        input: Rows,
        paulis: &[impl AsRef<str>],
        context: &Context,
    ) -> Result<Self, Error> {
        Self::expectations_with(circuit, input, Some(paulis), &[], Settings::default(), context)
    }

    /// The same among the shots in which no detector of `postselect` fires. With no `paulis`, it gives
    /// the mean of each of the circuit's `EXP_VAL` probes.
    #[doc(hidden)]
    pub fn expectations_with(
        circuit: &Circuit,
        input: Rows,
        paulis: Option<&[impl AsRef<str>]>,
        postselect: &[usize],
        settings: Settings,
        context: &Context,
    ) -> Result<Self, Error> {
        check_question(circuit.num_qubits(), input, &[])?;
        let strings = Arc::new(parse(paulis.unwrap_or_default(), circuit.num_qubits())?);
        let (request, len) = (Request::with(settings, context), strings.rows().len());
        if paulis.is_none() || !postselect.is_empty() || circuit.is_mixed(input) {
            let strings = paulis.map(|paulis| paulis.iter().map(AsRef::as_ref).collect());
            return Self::of_mixed_state(circuit, input, strings, postselect, request);
        }
        let bytes = (2 * size_of_val(strings.rows().words()) + 8 * len) as f64;
        let work: ExpectationWork = match len {
            0 => circuit.unitary().map(|_| Box::new(Nothing))?,
            _ => Box::new(choose_lowering(circuit, true, request, |program, request| {
                choose_method(&Arc::new(program.starting_from(input)), &strings, request)
            })?),
        };
        Ok(Self { task: count(len, "expectation value"), work, bytes })
    }
}

/// Each string as X^x·Z^z, with qubit `q`'s x in column `2q` and its z in the next.
fn parse(paulis: &[impl AsRef<str>], qubits: usize) -> Result<Batch, Error> {
    for pauli in paulis.iter().map(AsRef::as_ref) {
        if let Some(bad) = pauli.chars().find(|c| !"IXYZ".contains(*c)) {
            return Err(Error::invalid(format!(
                "Pauli string {pauli:?} contains {bad:?}; use only I, X, Y and Z"
            )));
        }
        if pauli.len() != qubits {
            let (found, qubits) = (count(pauli.len(), "letter"), count(qubits, "qubit"));
            return Err(Error::invalid(format!("Pauli string {pauli:?} has {found} for {qubits}")));
        }
    }
    let bit = |row: usize, column: usize| {
        [b"XY", b"ZY"][column % 2].contains(&paulis[row].as_ref().as_bytes()[column / 2])
    };
    Ok(Batch::from_fn(paulis.len(), 2 * qubits, bit))
}

/// Doubling makes the strings parameters of one diagram. On few qubits, one list of amplitudes can
/// be cheaper. And each group of strings has a smaller light cone, and the same choice again, but
/// must be drawn anew.
fn choose_method(
    program: &Arc<Program>,
    strings: &Arc<Batch>,
    request: Request,
) -> Result<Choice<ExpectationWork>, Error> {
    let (all, groups) = (Observables::new(program, strings.rows()), groups(strings.rows()));
    // Pricing the whole doubled diagram can take longer than running every group.
    let pricing = Prospect::planning(if groups.len() > 1 {
        prices::pricing(all.cone.num_rotations()) / 2.0
    } else {
        0.0
    });
    let mut candidates = vec![Candidate::searching("doubling", pricing, request, || {
        Ok(Box::new(Doubled::new(&all, request)?) as ExpectationWork)
    })];
    if all.cone.num_wires <= MAX_LISTED {
        let prospect = Prospect::planning(prices::drawing(&all.cone)).at_least(all.cost_of_sums());
        candidates.push(Candidate::searching("a list of amplitudes", prospect, request, || {
            Ok(Box::new(Listed::new(&all, request)?) as ExpectationWork)
        }));
    }
    if groups.len() > 1 {
        let prospect = Prospect::planning(groups.len() as f64 * prices::drawing_of(0));
        candidates.push(Candidate::new("taking the strings in groups", prospect, || {
            let plan = ByGroup::new(program, strings, groups, request)?;
            Ok(Box::new(plan) as ExpectationWork)
        }));
    }
    let fused = Fused::candidate(&all.cone, request, |fused| {
        Box::new(FromState { fused, strings: Arc::clone(&all.strings) }) as ExpectationWork
    });
    choose(Fused::among(fused, candidates, &all.cone), request)
}

/// The coarsest of three ways to part some strings that does part them: into those that are linked
/// by shared qubits, those on the very same qubits, and single ones.
fn groups(strings: Rows) -> Vec<Vec<usize>> {
    let support = |row: &[u64]| {
        let columns =
            row.iter().enumerate().flat_map(|(at, word)| word.ones().map(move |bit| 64 * at + bit));
        Vec::from_iter(columns.map(|column| column / 2).dedup())
    };
    let supports = Vec::from_iter(strings.iter().map(support));
    let mut linked = Partition::new(strings.width() / 2);
    supports.iter().flat_map(|it| it.windows(2)).for_each(|pair| _ = linked.join(pair[0], pair[1]));
    let roots =
        Vec::from_iter(supports.iter().map(|it| it.first().map(|&qubit| linked.least(qubit))));
    let level = [roots.iter().all_equal(), supports.iter().all_equal()];
    let key = |&at: &usize| (roots[at], level[0].then(|| &supports[at]), level[1].then_some(at));
    let order = Vec::from_iter((0..supports.len()).sorted_by_key(key));
    order.chunk_by(|a, b| key(a) == key(b)).map(<[_]>::to_vec).collect()
}

/// The light cone of some strings, and the strings on just its asked qubits.
struct Observables {
    cone: Program,
    strings: Arc<Batch>,
}

impl Observables {
    fn new(program: &Program, strings: Rows) -> Self {
        // Each qubit that a string acts on, and the axis if all that do have the same.
        let axis = |qubit: usize| {
            let letters = strings.iter().map(|row| row[qubit / 32] >> (2 * qubit % 64) & 3);
            match letters.filter(|&letter| letter != 0).all_equal_value() {
                Ok(letter) => Some((qubit, Some([Axis::X, Axis::Z, Axis::Y][letter as usize - 1]))),
                Err(differing) => differing.map(|_| (qubit, None)),
            }
        };
        let support: Vec<_> = (0..program.num_wires).filter_map(axis).collect();
        let columns = support.iter().flat_map(|(qubit, _)| [2 * qubit, 2 * qubit + 1]);
        let columns: Vec<_> = columns.map(|column| SparseBits::of([column])).collect();
        let cone = program.light_cone(support);
        Self { cone, strings: Arc::new(strings.substitute(&columns)) }
    }

    /// What it takes to list the amplitudes and sum over them, beside finding them.
    fn cost_of_sums(&self) -> Cost {
        let states = (self.cone.num_wires as f64).exp2();
        let each = prices::ROW + prices::PAULI_TERM * self.strings.rows().len() as f64;
        Cost { nanos: states * each, kept: 24.0 * states, ..Cost::default() }
    }
}

/// ⟨ψ|P|ψ⟩ from ⟨ψ|X^x·Z^z|ψ⟩, by Y = iXZ.
fn hermitian(value: Complex64, string: &[u64]) -> f64 {
    let ys = string.iter().map(|word| (word & word >> 1 & (u64::MAX / 3)).count_ones());
    (value * Complex64::I.powu(ys.sum::<u32>() % 4)).re.clamp(-1.0, 1.0) + 0.0
}

/// X^x·Z^z, from its columns.
fn unpacked<B: Bits>(string: &[u64]) -> Pauli<B> {
    let columns = BitVec::from_words(string);
    let part =
        |kind| B::of(columns.ones().filter(|column| column % 2 == kind).map(|column| column / 2));
    Pauli { x: part(0), z: part(1), turns: 0 }
}

/// The doubled diagram, with the string as its parameters.
struct Doubled {
    reduction: Reduction,
    strings: Arc<Batch>,
    width: usize,
}

impl Doubled {
    fn new(Observables { cone, strings }: &Observables, request: Request) -> Result<Self, Error> {
        let bits = terminals(strings.rows(), 0);
        let bit = |column: usize| {
            let (Terminal::Z(bit) | Terminal::X(bit)) = &bits[column];
            bit.clone()
        };
        let pauli = |qubit| Layer::Pauli { qubit, x: bit(2 * qubit), z: bit(2 * qubit + 1) };
        let diagram = cone.doubled((0..cone.outputs.len()).map(pauli), request.monitor())?;
        let reduction = Reduction::searching_for_rows(diagram, strings.rows(), request);
        Ok(Self { reduction, strings: Arc::clone(strings), width: cone.num_wires })
    }
}

impl Planned for Doubled {
    fn cost(&self) -> Cost {
        self.reduction.cost()
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        vec![Outline::on_qubits(self.width, self.cost(), vec![&self.reduction]).advising(ADVICE)]
    }

    fn searching(&mut self) -> Option<&mut Reduction> {
        Some(&mut self.reduction)
    }
}

impl Runnable<f64> for Doubled {
    fn run(&mut self, share: f64, engine: Engine) -> Result<Vec<f64>, Error> {
        // One that underflows is 0 to well within its rounding error, which is relative to 1.
        let values =
            self.reduction.spread(self.strings.rows(), &Wide::to_complex, share, engine)?;
        Ok(values
            .into_iter()
            .zip(self.strings.rows().iter())
            .map(|(z, p)| hermitian(z, p))
            .collect())
    }
}

/// Every amplitude, and then a sum over them for each string.
struct Listed {
    reduction: Reduction,
    strings: Arc<Batch>,
    sums: Cost,
}

impl Listed {
    fn new(support: &Observables, request: Request) -> Result<Self, Error> {
        let (diagram, width) = (support.cone.amplitude(request.monitor())?, support.cone.num_wires);
        let reduction = Reduction::searching(diagram, width, 1 << width, request);
        Ok(Self { reduction, strings: Arc::clone(&support.strings), sums: support.cost_of_sums() })
    }
}

impl Planned for Listed {
    fn cost(&self) -> Cost {
        self.reduction.cost() + self.sums
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        let width = self.reduction.num_params;
        vec![Outline::on_qubits(width, self.cost(), vec![&self.reduction]).advising(ADVICE)]
    }

    fn searching(&mut self) -> Option<&mut Reduction> {
        Some(&mut self.reduction)
    }
}

impl Runnable<f64> for Listed {
    fn run(&mut self, share: f64, engine: Engine) -> Result<Vec<f64>, Error> {
        let states = Batch::try_counting(self.reduction.num_params)?;
        let state = self.reduction.spread(states.rows(), &Wide::to_complex, share / 2.0, engine)?;
        let strings = self.strings.rows().words();
        let expect = |&string: &u64| {
            engine.context.monitor.check()?;
            let Pauli { x, z, .. } = unpacked::<u64>(&[string]);
            let term = |(at, amplitude): (u64, &Complex64)| {
                state[(at ^ x) as usize].conj() * amplitude * if z.dot(&[at]) { -1.0 } else { 1.0 }
            };
            let value = (0..).zip(&state).map(term).sum();
            engine.context.monitor.advance(share / 2.0 / strings.len() as f64);
            Ok(hermitian(value, &[string]))
        };
        parallel::map(strings, expect)
    }
}

/// The state vector, and then a sum over it for each string.
struct FromState {
    fused: Fused,
    strings: Arc<Batch>,
}

impl Planned for FromState {
    fn cost(&self) -> Cost {
        let terms = self.fused.num_amplitudes() * self.strings.rows().len() as f64;
        self.fused.cost() + Cost::of_nanos(prices::READ * terms)
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        self.fused.outline(self.cost())
    }
}

impl Runnable<f64> for FromState {
    fn run(&mut self, share: f64, engine: Engine) -> Result<Vec<f64>, Error> {
        let strings = self.strings.rows();
        let paulis = Vec::from_iter(strings.iter().map(unpacked));
        let values =
            self.fused.run(share, engine.context)?.expectations(&paulis, engine.context)?;
        Ok(values.into_iter().zip(strings.iter()).map(|(z, string)| hermitian(z, string)).collect())
    }
}

/// A plan for each group of strings.
struct ByGroup {
    program: Arc<Program>,
    settings: Settings,
    strings: Arc<Batch>,
    groups: Vec<Vec<usize>>,
    plans: Separately<Choice<ExpectationWork>>,
}

impl ByGroup {
    fn new(
        program: &Arc<Program>,
        strings: &Arc<Batch>,
        groups: Vec<Vec<usize>>,
        request: Request,
    ) -> Result<Self, Error> {
        let rows = strings.rows();
        let weight = |&at: &usize| rows.row(at).iter().map(Bits::len).sum::<usize>();
        let heaviest = groups.iter().position_max_by_key(|group| group.iter().map(weight).max());
        let plans = Separately::new(groups.len(), heaviest.unwrap_or(0), request, |at| {
            let group = Arc::new(rows.select(&groups[at]));
            let cone = Observables::new(program, group.rows()).cone;
            let plan = choose_method(program, &group, request.once())?;
            Ok((plan, 2.0 * prices::drawing(&cone)))
        })?;
        let (program, strings) = (Arc::clone(program), Arc::clone(strings));
        Ok(Self { program, settings: request.settings, strings, groups, plans })
    }
}

impl Planned for ByGroup {
    fn cost(&self) -> Cost {
        self.plans.cost()
    }

    fn outline(&self) -> Vec<Outline<'_>> {
        self.plans.outline()
    }
}

impl Runnable<f64> for ByGroup {
    fn run(&mut self, share: f64, engine: Engine) -> Result<Vec<f64>, Error> {
        let (rows, request) = (self.strings.rows(), Request::with(self.settings, engine.context));
        let mut values = vec![0.0; rows.len()];
        for (at, group) in self.groups.iter().enumerate() {
            let strings = Arc::new(rows.select(group));
            let plan = || choose_method(&self.program, &strings, request);
            let found = self.plans.run(at, request, plan, |plan| {
                approve(|| format!("Pauli string {}", group[0]), plan, engine.context)?;
                plan.run(share / self.groups.len() as f64, engine)
            })?;
            group.iter().zip(found).for_each(|(&string, value)| values[string] = value);
        }
        Ok(values)
    }
}
