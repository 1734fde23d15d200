//! Prints a seeded circuit as OpenQASM, for the benchmarks that are written in Python.

use clap::Parser;

#[derive(Parser)]
struct Arguments {
    /// A name such as random_q40_t36, toffoli_q40_ccx9, gadgets_q32_t45, iqp_q36_cs20 or
    /// hidden_shift_q40_ccz20, with an optional seed such as _s2 at its end
    name: String,
}

fn main() -> Result<(), String> {
    print!("{}", paramzx_bench::families::generate(&Arguments::parse().name)?);
    Ok(())
}
