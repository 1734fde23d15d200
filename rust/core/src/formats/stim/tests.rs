use rand::Rng;
use rand::seq::IndexedRandom;

use crate::circuit::Circuit;
use crate::testing::seeded;

const EVERYTHING: &str = "QUBIT_COORDS(0, 1) 0
RX 0 1 # a comment
S[T] 0
I[U3(theta=0.3*pi, phi=-1e-2*pi, lambda=.5*pi)] 1
REPEAT 2 {
    MPP(0.1) !X0*Y1 Z2*Z2
    CZ 0 rec[-1] 1 2
    E(0.25) X0 Z1
    ELSE_CORRELATED_ERROR(0.5) Y2
    HERALDED_ERASE(0.125) 1
    DETECTOR(1, 2) rec[-1] rec[-3]
}
DEPOLARIZE2(1e-5) 0 1
R_PAULI(0.1) X0*Z2
MRY !2
MPAD 0 1
OBSERVABLE_INCLUDE(1) rec[-3]
";

#[test]
fn a_listing_reads_back_as_the_same_circuit() {
    for text in [EVERYTHING, "", "E(0.5)", "MPAD(0.5) 1\nDETECTOR"] {
        let circuit = Circuit::from_stim(text).unwrap();
        assert_eq!(Circuit::from_listing(&circuit.to_string()).unwrap(), circuit);
    }
}

#[test]
fn mutated_texts_give_a_circuit_or_an_error_in_the_text() {
    let listing = Circuit::from_stim(EVERYTHING).unwrap().to_string();
    let pieces: Vec<&str> = EVERYTHING.split_inclusive([' ', '\n', '(', '[', '*']).collect();
    let extras = ["é", "\r", "\0", "}", "{", "-", "!", "99999999999999999999", "1e999", "\"", "]"];
    let mut accepted = 0;
    for mut rng in seeded(4000) {
        let (original, name) = *[(EVERYTHING, "a.stim"), (&listing, "a")].choose(&mut rng).unwrap();
        let mut bytes = original.as_bytes().to_vec();
        for _ in 0..rng.random_range(1..3) {
            let start = rng.random_range(0..bytes.len());
            let end = bytes.len().min(start + rng.random_range(0..6));
            let piece =
                if rng.random() { pieces.choose(&mut rng) } else { extras.choose(&mut rng) };
            bytes.splice(start..end, piece.unwrap().bytes().take(rng.random_range(0..24)));
        }
        match Circuit::from_bytes(&bytes, name) {
            Ok(circuit) => {
                assert!(circuit.deferred().unwrap().num_wires >= circuit.num_qubits());
                assert_eq!(Circuit::from_listing(&circuit.to_string()).unwrap(), circuit);
                accepted += 1;
            }
            Err(error) => {
                let lines = bytes.split(|byte| b"\n\r".contains(byte)).count();
                assert!((1..=lines).contains(&error.line) && error.column >= 1, "{error}");
            }
        }
    }
    assert!(accepted > 40, "{accepted}");
}
