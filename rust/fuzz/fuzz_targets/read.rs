//! Any bytes give an error or a circuit, which lowers and reads back from its own listing.
//!
//! From `rust/fuzz`, with `cargo-fuzz` installed:
//!
//! ```sh
//! mkdir -p corpus
//! cargo +nightly fuzz run --fuzz-dir . -s none read corpus seeds -- -max_total_time=600 -timeout=60
//! ```

#![no_main]

use libfuzzer_sys::fuzz_target;
use paramzx::circuit::Circuit;

fuzz_target!(|bytes: &[u8]| {
    let Ok(circuit) = Circuit::from_bytes(bytes, "fuzz") else { return };
    // Millions of gates are allowed, but would only slow the search.
    if circuit.instructions().len() > 10_000 {
        return;
    }
    let _ = (circuit.unitary(), circuit.deferred());
    assert!(Circuit::unpack(&circuit.pack()).map_or(true, |twin| twin == circuit));
    match Circuit::from_listing(&circuit.to_string()) {
        Ok(twin) => assert!(twin == circuit),
        // A listing spells out parentheses, so it can nest deeper than its source.
        Err(error) => assert!(error.message.contains("nesting"), "{error}"),
    }
});
