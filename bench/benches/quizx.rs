//! ParamZX beside plain quizx, in one run on one thread. `docs/benchmarks.md` explains the columns.

use std::error::Error;
use std::path::Path;

use clap::Parser;
use num::complex::Complex64;
use paramzx::bits::{Batch, Bits, Rows};
use paramzx::circuit::{Circuit, Unitary};
use paramzx::context::Context;
use paramzx::decompose::Strategy;
use paramzx::diagram::Diagram;
use paramzx::evaluate::{Cpu, Engine};
use paramzx::scalar::ParametricScalar;
use paramzx::tasks::amplitudes;
use paramzx_bench::baseline::Baseline;
use paramzx_bench::{best_of, families};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

type Outcome<T> = Result<T, Box<dyn Error + Send + Sync>>;
/// Named figures for one circuit.
type Row = Vec<(String, String)>;

#[derive(Parser)]
struct Arguments {
    /// OpenQASM files, or names of seeded circuits
    #[arg(default_values = [
        "random_q40_t36", "random_q40_t45", "random_q100_t40",
        "toffoli_q40_ccx11", "gadgets_q32_t45", "iqp_q36_cs20",
    ])]
    circuits: Vec<String>,
    /// Time only the amplitude of 0…0 from a cold start
    #[arg(long)]
    cold: bool,
    /// Also time whole jobs of 1, 10, 100, … amplitudes
    #[arg(long)]
    curve: bool,
    /// Print comma-separated values
    #[arg(long)]
    csv: bool,
    /// cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

/// The assignments over which an evaluation is timed.
const BATCH: usize = 1 << 16;
/// Seconds for which a short measurement is repeated.
const BUDGET: f64 = 0.5;

fn main() -> Outcome<()> {
    let arguments = Arguments::parse();
    let context = Context::new()?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).stack_size(32 << 20).build()?;
    eprintln!("one thread, vector path {}", context.path);
    for (at, name) in arguments.circuits.iter().enumerate() {
        let path = Path::new(name);
        let qasm =
            if path.exists() { std::fs::read_to_string(path)? } else { families::generate(name)? };
        let row = pool
            .install(|| measure(&qasm, &arguments, Engine { backend: &Cpu, context: &context }))?;
        let print = |first: &str, cells: Vec<&String>| match arguments.csv {
            true => println!(
                "{first}{}",
                cells.iter().map(|cell| format!(",{cell}")).collect::<String>()
            ),
            false => println!(
                "{first:28}{}",
                cells.iter().map(|cell| format!("{cell:>13}")).collect::<String>()
            ),
        };
        if at == 0 {
            print("circuit", row.iter().map(|cell| &cell.0).collect());
        }
        print(
            &path.file_stem().unwrap_or_default().to_string_lossy(),
            row.iter().map(|cell| &cell.1).collect(),
        );
    }
    Ok(())
}

fn measure(qasm: &str, arguments: &Arguments, engine: Engine) -> Outcome<Row> {
    let circuit = Circuit::from_qasm(qasm)?;
    let zeros = Batch::zeros(1, circuit.num_qubits());
    let whole_job = |outputs: Rows| {
        let (values, seconds) = best_of(BUDGET, || -> Outcome<_> {
            Ok(amplitudes(&circuit, zeros.rows(), outputs, engine)?)
        });
        values.map(|values| (values, seconds))
    };
    let warm = if arguments.cold {
        None
    } else {
        Some(Warm::measure(&circuit.unitary()?, engine.context)?)
    };
    let outputs = warm.as_ref().map_or(&zeros, |warm| &warm.outputs).rows();
    let output =
        |at: usize| (0..outputs.width()).map(|qubit| outputs.bit(at, qubit)).collect::<Vec<_>>();

    let (quizx, answer, first_seconds) = Baseline::race(qasm, &output(0))?;
    let (ours, cold) = whole_job(outputs.select(&[0]).rows())?;
    let (_, quizx_cold) = best_of(BUDGET, || quizx.cold(&output(0)));
    let mut pairs = vec![(ours[0], answer.amplitude)];
    let mut row = Row::new();
    let mut put = |name: &str, value: String| row.push((name.to_owned(), value));
    put("T", answer.t_count.to_string());
    put("quizx", quizx.strategy.name.to_owned());
    put("quizx terms", answer.terms.to_string());
    put("quizx cold s", format!("{quizx_cold:.2e}"));
    put("cold s", format!("{cold:.2e}"));
    put("cold ratio", format!("{:.1}", quizx_cold / cold));

    if let Some(warm) = &warm {
        let mut times = vec![first_seconds];
        while times.len() < 8 && times.iter().sum::<f64>() < 4.0 {
            let (answer, seconds) = best_of(0.1, || quizx.amplitude(&output(times.len())));
            pairs.push((warm.values[times.len()], answer.amplitude));
            times.push(seconds);
        }
        let each = times.iter().sum::<f64>() / times.len() as f64;
        pairs.push((warm.values[0], answer.amplitude));
        put("terms", warm.terms.to_string());
        put("nonzero", format!("{:.2}", warm.nonzero));
        put("quizx s", format!("{each:.2e}"));
        put("reduce s", format!("{:.2e}", warm.reduce));
        put("evaluate s", format!("{:.2e}", warm.evaluate));
        put("S∞", format!("{:.0}", each / warm.evaluate));
        put("inflection", format!("{:.0}", warm.reduce / warm.evaluate));
        for count in (0..=6).map(|power| 10usize.pow(power)).filter(|_| arguments.curve) {
            let outputs = Warm::candidates(&warm.scalar, count, &mut ChaCha8Rng::seed_from_u64(1));
            put(
                &format!("S_{count}"),
                format!("{:.1}", each * count as f64 / whole_job(outputs.rows())?.1),
            );
        }
    }
    check_agreement(&pairs, circuit.num_qubits())?;
    Ok(row)
}

/// quizx's `rx` and `rz` differ from Qiskit's by a global phase, so one phase is fitted.
fn check_agreement(pairs: &[(Complex64, Complex64)], qubits: usize) -> Outcome<()> {
    let turn = Complex64::cis((pairs[0].0 * pairs[0].1.conj()).arg());
    let typical = pairs[0].1.norm().max((-(qubits as f64) / 2.0).exp2());
    match pairs.iter().all(|(ours, theirs)| (ours - theirs * turn).norm() <= 1e-8 * typical) {
        true => Ok(()),
        false => Err(format!("the two sides disagree: {pairs:?}").into()),
    }
}

/// The paper's procedure: reduce once, then evaluate a large batch.
struct Warm {
    scalar: ParametricScalar,
    terms: u64,
    /// Outputs whose amplitudes are not zero, and those amplitudes.
    outputs: Batch,
    values: Vec<Complex64>,
    /// The share of all outputs that are like that.
    nonzero: f64,
    reduce: f64,
    /// Per assignment.
    evaluate: f64,
}

impl Warm {
    fn measure(circuit: &Unitary, context: &Context) -> Outcome<Self> {
        let n = circuit.num_qubits;
        let (scalar, reduce) = best_of(BUDGET, || {
            Diagram::from_circuit(circuit, &"0".repeat(n), &"?".repeat(n))?.reduce(
                Strategy::Auto,
                None,
                context,
            )
        });
        let scalar = scalar?;
        let guards = scalar.root().factor().guards().count() as f64;
        let is_nonzero =
            |value: &Complex64| value.norm() > 1e-9 * ((guards - n as f64) / 2.0).exp2();

        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let (mut outputs, mut tried) = (Self::candidates(&scalar, BATCH, &mut rng), BATCH);
        let (values, mut seconds) =
            best_of(4.0 * BUDGET, || scalar.evaluate(outputs.rows(), context));
        let mut values = values?;
        let mut found = values.iter().filter(|value| is_nonzero(value)).count();
        if found < BATCH {
            (outputs, tried) = (Batch::zeros(0, n), 0);
            while outputs.rows().len() < BATCH {
                if tried > 1000 * BATCH {
                    return Err("too few outputs have amplitudes that are not zero".into());
                }
                let more = Self::candidates(&scalar, BATCH, &mut rng);
                let values = scalar.evaluate(more.rows(), context)?;
                outputs.extend(
                    more.rows()
                        .select(
                            &(0..BATCH).filter(|&at| is_nonzero(&values[at])).collect::<Vec<_>>(),
                        )
                        .rows(),
                );
                tried += BATCH;
            }
            found = outputs.rows().len();
            outputs = outputs.rows().select(&(0..BATCH).collect::<Vec<_>>());
            let again = best_of(4.0 * BUDGET, || scalar.evaluate(outputs.rows(), context));
            (values, seconds) = (again.0?, again.1);
        }
        let nonzero = found as f64 / tried as f64 / guards.exp2();
        Ok(Self {
            terms: scalar.num_terms(),
            scalar,
            outputs,
            values,
            nonzero,
            reduce,
            evaluate: seconds / BATCH as f64,
        })
    }

    /// Uniformly random outputs that pass the scalar's guards. Each guard decides its last bit.
    fn candidates(scalar: &ParametricScalar, len: usize, rng: &mut impl Rng) -> Batch {
        let guards: Vec<_> = scalar.root().factor().guards().collect();
        let mut outputs = Batch::from_fn(len, scalar.num_params(), |_, _| rng.random());
        for row in outputs.iter_mut() {
            for guard in guards.iter().rev() {
                if let Some(bit) = guard.mask.last().filter(|_| guard.value(row)) {
                    row[bit / 64].toggle(bit % 64);
                }
            }
        }
        outputs
    }
}
