//! Any bytes give an error, or a scalar that every evaluator can run and that can be saved again.
//!
//! The input is tried as a file, and as the contents of one whose checksum is right. From
//! `rust/fuzz`, with `cargo-fuzz` installed:
//!
//! ```sh
//! mkdir -p corpus/load
//! cargo +nightly fuzz run --fuzz-dir . -s none load corpus/load -- -max_total_time=600 -timeout=60
//! ```

#![no_main]

use libfuzzer_sys::fuzz_target;
use paramzx::bits::Batch;
use paramzx::context::Context;
use paramzx::scalar::ParametricScalar;
use paramzx::scalar::flat::Program;
use paramzx::store::{MAGIC, VERSION};

fn sealed(contents: &[u8]) -> Vec<u8> {
    let (kind, length) = (1u32.to_le_bytes(), (contents.len() as u64).to_le_bytes());
    let mut file = [&MAGIC[..], &VERSION.to_le_bytes(), &kind, &length, contents].concat();
    file.extend(crc32fast::hash(&file).to_le_bytes());
    file
}

fuzz_target!(|bytes: &[u8]| {
    let context = Context::new().unwrap();
    let _ = ParametricScalar::from_bytes(bytes, &context);
    let Ok(scalar) = ParametricScalar::from_bytes(&sealed(bytes), &context) else { return };
    let saved = scalar.to_bytes(&context).unwrap();
    let twin = ParametricScalar::from_bytes(&saved, &context).unwrap();
    assert!(twin.to_bytes(&context).unwrap() == saved);

    // Larger scalars are allowed, but would only slow the search.
    let survey = scalar.survey();
    let is_small = survey.of_evaluating_exactly(1).bytes < 1e6 && survey.spread < 5000;
    if !is_small || scalar.num_params() > 1000 {
        return;
    }
    let batch = Batch::from_fn(3, scalar.num_params(), |row, column| (row + column) % 3 != 0);
    scalar.evaluate(batch.rows(), &context).unwrap();
    let program = Program::new(&scalar, 16, 1 << 16);
    program.pieces().iter().for_each(|piece| drop(program.words(piece).unwrap()));
    let Ok(exact) = scalar.evaluate_exact(batch.rows(), &context) else { return };
    if bytes.len() < 150 {
        let table = scalar.subterms(&context).unwrap();
        assert_eq!(table.evaluate_exact(batch.rows(), &context).unwrap(), exact);
    }
});
