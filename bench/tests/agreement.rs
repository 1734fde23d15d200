//! Whole circuits against plain quizx.

use paramzx::bits::Batch;
use paramzx::circuit::Circuit;
use paramzx::context::Context;
use paramzx::diagram::Diagram;
use paramzx::evaluate::{Cpu, Engine};
use paramzx::tasks::{Method, Outputs, Sampler, amplitudes};
use paramzx_bench::baseline::Baseline;
use paramzx_bench::families::generate;

#[test]
fn amplitudes_and_t_counts_are_those_of_quizx() {
    let context = Context::new().unwrap();
    let engine = Engine { backend: &Cpu, context: &context };
    for family in ["random_q8_t14", "gadgets_q14_t22", "iqp_q12_cs7", "toffoli_q6_ccx2"] {
        for seed in 1..=2 {
            let qasm = generate(&format!("{family}_s{seed}")).unwrap();
            let source = Circuit::from_qasm(&qasm).unwrap();
            let circuit = source.unitary().unwrap();
            let zeros = Batch::zeros(1, circuit.num_qubits);
            // Shots have amplitudes that are not zero.
            let sampler =
                Sampler::new(&source, zeros.rows(), Outputs::Measurements, Method::Auto, 0, engine);
            let outputs = sampler.unwrap().sample(0..4, engine).unwrap().rows;
            let found = amplitudes(&source, zeros.rows(), outputs.rows(), engine).unwrap();

            let quizx = Baseline::new(&qasm).unwrap();
            for (at, found) in found.into_iter().enumerate() {
                let bits: Vec<_> =
                    (0..circuit.num_qubits).map(|qubit| outputs.rows().bit(at, qubit)).collect();
                let answer = quizx.amplitude(&bits);
                assert!((found - answer.amplitude).norm() < 1e-9 * found.norm(), "{family}");

                let text: String = bits.iter().map(|&bit| if bit { '1' } else { '0' }).collect();
                let diagram = Diagram::from_circuit(&circuit, &"0".repeat(bits.len()), &text);
                let t_count = diagram.unwrap().simplify(&context.monitor).unwrap().t_count();
                assert_eq!(t_count, answer.t_count, "{family}");
            }
        }
    }
}
