//! Reduces a circuit once and evaluates it for three outputs, from Rust alone.

use paramzx::bits::Batch;
use paramzx::circuit::Circuit;
use paramzx::context::Context;
use paramzx::decompose::Strategy;
use paramzx::diagram::Diagram;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let circuit = Circuit::from_qasm("qreg q[2]; h q[0]; t q[0]; cx q[0], q[1];")?.unitary()?;
    let context = Context::new()?;
    let scalar =
        Diagram::from_circuit(&circuit, "00", "??")?.reduce(Strategy::Auto, None, &context)?;

    let amplitudes = scalar.evaluate(Batch::parse(&["00", "01", "11"], 2)?.rows(), &context)?;
    let rounded: Vec<_> = amplitudes.iter().map(|amplitude| format!("{amplitude:.3}")).collect();
    assert_eq!(rounded, ["0.707+0.000i", "0.000+0.000i", "0.500+0.500i"]);
    println!("{rounded:?}");
    Ok(())
}
