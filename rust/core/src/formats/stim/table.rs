//! Stim's instructions, and those that Tsim and Clifft add.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use Meaning::*;

/// What an instruction does to each group of its targets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    /// On so many qubits: these of our gates, each followed by the places of its qubits.
    Gates(usize, &'static str),
    /// One of our gates, on so many qubits, with so many angles in half turns.
    Rotation(usize, usize, &'static str),
    /// This Pauli, controlled by the target in this place, which may be a measurement's result.
    Controlled(usize, &'static str),
    /// Measures this Pauli on so many qubits.
    Measure(usize, char),
    /// Measures a product of Paulis.
    MeasureProduct,
    /// Marks a product of Paulis for its expectation value.
    Probe,
    MeasureAndReset(char),
    Reset(char),
    /// This gate of ours, with a product of Paulis in the place of Z, and so many angles.
    RotateProduct(usize, &'static str),
    /// The channel of this name, on so many qubits.
    Noise(usize),
    /// The channel of this name, which adds a result that says whether it acted.
    Heralded,
    /// Flips an earlier result: with one chance, or with one for a 0 and another for a 1.
    Readout,
    /// One error on all the targets.
    Correlated,
    /// Noise that does nothing to so many qubits.
    Idle(usize),
    /// Adds a result with a known value.
    Pad,
    Detector,
    Observable,
    /// A hint for drawing, about qubits or about none.
    Layout(usize),
    Repeat,
}

/// Each instruction's names, of which the first is the usual one.
const INSTRUCTIONS: &[(&str, Meaning)] = &[
    ("I", Gates(1, "id0")),
    ("X", Gates(1, "x0")),
    ("Y", Gates(1, "y0")),
    ("Z", Gates(1, "z0")),
    ("H H_XZ", Gates(1, "h0")),
    ("H_XY", Gates(1, "x0 s0")),
    ("H_YZ", Gates(1, "y0 sx0")),
    ("H_NXY", Gates(1, "x0 sdg0")),
    ("H_NXZ", Gates(1, "y0 h0")),
    ("H_NYZ", Gates(1, "y0 sxdg0")),
    ("S SQRT_Z", Gates(1, "s0")),
    ("S_DAG SQRT_Z_DAG", Gates(1, "sdg0")),
    ("SQRT_X", Gates(1, "sx0")),
    ("SQRT_X_DAG", Gates(1, "sxdg0")),
    ("SQRT_Y", Gates(1, "z0 h0")),
    ("SQRT_Y_DAG", Gates(1, "x0 h0")),
    ("C_XYZ", Gates(1, "sdg0 h0")),
    ("C_NXYZ", Gates(1, "sx0 sdg0")),
    ("C_XNYZ", Gates(1, "h0 sx0")),
    ("C_XYNZ", Gates(1, "sxdg0 s0")),
    ("C_ZYX", Gates(1, "h0 s0")),
    ("C_NZYX", Gates(1, "sdg0 sx0")),
    ("C_ZNYX", Gates(1, "h0 sdg0")),
    ("C_ZYNX", Gates(1, "s0 sxdg0")),
    ("CX CNOT ZCX", Controlled(0, "x")),
    ("CY ZCY", Controlled(0, "y")),
    ("CZ ZCZ", Controlled(0, "z")),
    ("XCZ", Controlled(1, "x")),
    ("YCZ", Controlled(1, "y")),
    ("XCX", Gates(2, "h0 cx01 h0")),
    ("XCY", Gates(2, "h0 cy01 h0")),
    ("YCX", Gates(2, "sx0 cx01 sxdg0")),
    ("YCY", Gates(2, "sx0 cy01 sxdg0")),
    ("II", Gates(2, "id0 id1")),
    ("SWAP", Gates(2, "swap01")),
    ("ISWAP", Gates(2, "iswap01")),
    ("ISWAP_DAG", Gates(2, "iswap01 z0 z1")),
    ("CXSWAP", Gates(2, "cx01 swap01")),
    ("SWAPCX", Gates(2, "swap01 cx01")),
    ("CZSWAP SWAPCZ", Gates(2, "cz01 swap01")),
    ("SQRT_XX", Gates(2, "cx01 sx0 cx01")),
    ("SQRT_XX_DAG", Gates(2, "cx01 sxdg0 cx01")),
    ("SQRT_YY", Gates(2, "sx0 sx1 cz01 s0 s1 sxdg0 sxdg1")),
    ("SQRT_YY_DAG", Gates(2, "sx0 sx1 cz01 sdg0 sdg1 sxdg0 sxdg1")),
    ("SQRT_ZZ", Gates(2, "cz01 s0 s1")),
    ("SQRT_ZZ_DAG", Gates(2, "cz01 sdg0 sdg1")),
    ("SPP", RotateProduct(0, "s")),
    ("SPP_DAG", RotateProduct(0, "sdg")),
    ("M MZ", Measure(1, 'Z')),
    ("MX", Measure(1, 'X')),
    ("MY", Measure(1, 'Y')),
    ("MXX", Measure(2, 'X')),
    ("MYY", Measure(2, 'Y')),
    ("MZZ", Measure(2, 'Z')),
    ("MPP", MeasureProduct),
    ("EXP_VAL", Probe),
    ("MR MRZ", MeasureAndReset('Z')),
    ("MRX", MeasureAndReset('X')),
    ("MRY", MeasureAndReset('Y')),
    ("R RZ", Reset('Z')),
    ("RX", Reset('X')),
    ("RY", Reset('Y')),
    ("X_ERROR", Noise(1)),
    ("Y_ERROR", Noise(1)),
    ("Z_ERROR", Noise(1)),
    ("DEPOLARIZE1", Noise(1)),
    ("DEPOLARIZE2", Noise(2)),
    ("DEPOLARIZE3", Noise(3)),
    ("PAULI_CHANNEL_1", Noise(1)),
    ("PAULI_CHANNEL_2", Noise(2)),
    ("PAULI_CHANNEL_3", Noise(3)),
    ("READOUT_NOISE", Readout),
    ("HERALDED_ERASE", Heralded),
    ("HERALDED_PAULI_CHANNEL_1", Heralded),
    ("E CORRELATED_ERROR", Correlated),
    ("ELSE_CORRELATED_ERROR", Correlated),
    ("I_ERROR", Idle(1)),
    ("II_ERROR", Idle(2)),
    ("MPAD", Pad),
    ("DETECTOR", Detector),
    ("OBSERVABLE_INCLUDE", Observable),
    ("QUBIT_COORDS", Layout(1)),
    ("SHIFT_COORDS", Layout(0)),
    ("TICK", Layout(0)),
    ("REPEAT", Repeat),
];

/// The same for the gates that are not Clifford, and so not Stim's.
const NON_CLIFFORD: &[(&str, Meaning)] = &[
    ("T", Gates(1, "t0")),
    ("T_DAG", Gates(1, "tdg0")),
    ("CH", Gates(2, "ch01")),
    ("CCX", Gates(3, "ccx012")),
    ("CCZ", Gates(3, "ccz012")),
    ("R_X", Rotation(1, 1, "rx")),
    ("R_Y", Rotation(1, 1, "ry")),
    ("R_Z", Rotation(1, 1, "rz")),
    ("U3", Rotation(1, 3, "u3")),
    ("U", Rotation(1, 3, "u3")),
    ("R_XX", Rotation(2, 1, "rxx")),
    ("R_YY", Rotation(2, 1, "ryy")),
    ("R_ZZ", Rotation(2, 1, "rzz")),
    ("TPP", RotateProduct(0, "t")),
    ("TPP_DAG", RotateProduct(0, "tdg")),
    ("R_PAULI", RotateProduct(1, "rz")),
];

/// The usual name and the meaning of the instruction with this name, in any case.
pub fn named(name: &str) -> Option<(&'static str, Meaning)> {
    static INDEX: LazyLock<FxHashMap<&str, (&str, Meaning)>> = LazyLock::new(|| {
        let entries = |&(names, meaning): &(&'static str, Meaning)| {
            let usual = names.split(' ').next().unwrap_or(names);
            names.split(' ').map(move |name| (name, (usual, meaning)))
        };
        INSTRUCTIONS.iter().chain(NON_CLIFFORD).flat_map(entries).collect()
    });
    INDEX.get(name).or_else(|| INDEX.get(name.to_ascii_uppercase().as_str())).copied()
}

/// Whether this is just how one of the gates that Stim lacks is written.
pub fn is_non_clifford(name: &str) -> bool {
    NON_CLIFFORD.iter().any(|row| row.0 == name)
}

/// Every name.
pub fn names() -> impl Iterator<Item = &'static str> {
    INSTRUCTIONS.iter().chain(NON_CLIFFORD).flat_map(|row| row.0.split(' '))
}

impl Meaning {
    /// How many arguments it takes. A channel checks its own.
    pub fn num_arguments(self) -> RangeInclusive<usize> {
        match self {
            Gates(..) | Controlled(..) | Reset(_) | Probe | Repeat => 0..=0,
            Rotation(_, angles, _) | RotateProduct(angles, _) => angles..=angles,
            Measure(..) | MeasureProduct | MeasureAndReset(_) | Pad => 0..=1,
            Observable => 1..=1,
            Readout => 1..=2,
            Noise(_) | Heralded | Correlated | Idle(_) | Detector | Layout(_) => 0..=usize::MAX,
        }
    }

    /// How many targets make a group, unless that varies.
    pub fn arity(self) -> Option<usize> {
        match self {
            Gates(n, _) | Rotation(n, ..) | Measure(n, _) | Noise(n) | Idle(n) => Some(n),
            Controlled(..) => Some(2),
            MeasureAndReset(_) | Reset(_) | Heralded | Readout | Pad | Layout(_) | Repeat => {
                Some(1)
            }
            MeasureProduct | Probe | RotateProduct(..) | Correlated | Detector | Observable => None,
        }
    }
}
