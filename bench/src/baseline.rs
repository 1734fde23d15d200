//! Plain quizx at its best.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::{Duration, Instant};

use num::complex::Complex64;
use quizx::circuit::Circuit;
use quizx::decompose::{
    BssTOnlyDriver, BssWithCatsDriver, Decomp, Decomposer, Driver, DynamicTDriver,
};
use quizx::gate::GType;
use quizx::graph::{BasisElem, GraphLike};
use quizx::simplify::full_simp;
use quizx::vec_graph::Graph;

use crate::best_of;

/// quizx's decomposers, and a deadline by which to abandon one that has already lost.
#[derive(Clone, Copy, Debug)]
pub struct Strategy {
    /// The decomposer's name.
    pub name: &'static str,
    deadline: Option<Instant>,
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name)
    }
}

impl Driver for Strategy {
    fn choose_decomp(&self, graph: &impl GraphLike) -> Decomp {
        if self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
            resume_unwind(Box::new("too slow"));
        }
        match self.name {
            "cats" => BssWithCatsDriver { random_t: false }.choose_decomp(graph),
            "dynamic-T" => DynamicTDriver.choose_decomp(graph),
            _ => BssTOnlyDriver { random_t: false }.choose_decomp(graph),
        }
    }
}

/// What quizx finds for one output.
pub struct Answer {
    /// The amplitude, with quizx's global phase.
    pub amplitude: Complex64,
    /// The T-count after `full_simp`.
    pub t_count: usize,
    /// The stabiliser terms.
    pub terms: usize,
}

/// A circuit on |0…0⟩, simplified once with its outputs open, and the fastest way to finish it.
#[derive(Clone)]
pub struct Baseline {
    circuit: Circuit,
    /// Whether a CCZ is drawn with four T spiders rather than seven.
    postselect: bool,
    open: Graph,
    /// The fastest decomposer.
    pub strategy: Strategy,
}

impl Baseline {
    /// With the cats, which are usually the fastest.
    pub fn new(qasm: &str) -> Result<Self, String> {
        Ok(Self::drawn(&Circuit::from_qasm(qasm)?, false))
    }

    fn drawn(circuit: &Circuit, postselect: bool) -> Self {
        let mut open = on_zeros(circuit, postselect);
        full_simp(&mut open);
        let strategy = Strategy { name: "cats", deadline: None };
        Self { circuit: circuit.clone(), postselect, open, strategy }
    }

    /// Races every decomposer and both drawings of a Toffoli on one output. Gives the winner, its
    /// answer and its seconds.
    pub fn race(qasm: &str, output: &[bool]) -> Result<(Self, Answer, f64), String> {
        let circuit = Circuit::from_qasm(qasm)?;
        let has_toffolis =
            circuit.num_gates_of_type(GType::TOFF) + circuit.num_gates_of_type(GType::CCZ) > 0;
        let mut entrants = Vec::new();
        for postselect in [false, true].into_iter().take(1 + usize::from(has_toffolis)) {
            let drawn = Self::drawn(&circuit, postselect);
            for name in ["cats", "dynamic-T", "BSS"] {
                entrants
                    .push(Self { strategy: Strategy { name, deadline: None }, ..drawn.clone() });
            }
        }
        // Everyone gets the same time, eight times more in each round, until someone finishes.
        let mut allowed = 0.25;
        loop {
            let mut winner = None;
            for (at, entrant) in entrants.iter().enumerate() {
                let attempt = || {
                    let deadline = Some(Instant::now() + Duration::from_secs_f64(allowed));
                    finish(entrant.open.clone(), output, Strategy { deadline, ..entrant.strategy })
                };
                if let Ok((answer, seconds)) =
                    catch_unwind(AssertUnwindSafe(|| best_of(0.1, attempt)))
                    && winner.as_ref().is_none_or(|&(_, _, best)| seconds < best)
                {
                    allowed = (1.1 * seconds).max(0.25);
                    winner = Some((at, answer, seconds));
                }
            }
            if let Some((at, answer, seconds)) = winner {
                return Ok((entrants.swap_remove(at), answer, seconds));
            }
            allowed *= 8.0;
        }
    }

    /// One more amplitude: plug, `full_simp`, decompose.
    pub fn amplitude(&self, output: &[bool]) -> Answer {
        finish(self.open.clone(), output, self.strategy)
    }

    /// One amplitude from the parsed circuit.
    pub fn cold(&self, output: &[bool]) -> Answer {
        finish(on_zeros(&self.circuit, self.postselect), output, self.strategy)
    }
}

fn on_zeros(circuit: &Circuit, postselect: bool) -> Graph {
    let mut graph: Graph = circuit.to_graph_with_options(false, postselect);
    graph.plug_inputs(&vec![BasisElem::Z0; circuit.num_qubits()]);
    graph
}

fn finish(mut graph: Graph, output: &[bool], strategy: Strategy) -> Answer {
    let effects: Vec<_> =
        output.iter().map(|&bit| if bit { BasisElem::Z1 } else { BasisElem::Z0 }).collect();
    graph.plug_outputs(&effects);
    full_simp(&mut graph);
    let mut decomposer = Decomposer::new(&graph);
    decomposer.with_full_simp().with_split_graphs_components(true).decompose(&strategy);
    Answer {
        amplitude: decomposer.scalar().complex_value(),
        t_count: graph.tcount(),
        terms: decomposer.nterms,
    }
}
