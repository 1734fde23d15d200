"""Stim's format: each instruction against Stim itself, Tsim's additions, and faulty files."""

import pickle

import numpy as np
import pytest
import stim
from density import assert_drawn_from
from reference import matrix

import paramzx as pz

GATES = stim.gate_data()
UNITARY = sorted(
    alias
    for gate in GATES.values()
    for alias in gate.aliases
    if gate.is_unitary and not gate.takes_pauli_targets
)
SHOTS = 40_000

#: Each one acts on qubits 0 to 2, after two results.
LINES = [
    *(f"{name}{flip} 0 !1 0" for name in ("M", "MX", "MY", "MZ") for flip in ("", "(0.2)")),
    *(f"{name}{flip} !0 1 1" for name in ("MR", "MRX", "MRY", "MRZ") for flip in ("", "(0.2)")),
    *(f"{name}{flip} 0 1 !1 2 !2 !0" for name in ("MXX", "MYY", "MZZ") for flip in ("", "(0.1)")),
    *(f"{name} 0 2" for name in ("R", "RX", "RY", "RZ")),
    "MPP X0*Y1*Z2 !Z0*Z1 Y2 x0 * y1",
    "MPP(0.15) X0*X0 !Z1*Z1 X0*Z0*X1*Z1 X2*Y2*Z2*X0*Y0",
    "SPP X0*Y1 !Z2*Y0",
    "SPP_DAG !Y1 X0*Z1*Y2",
    "MPAD 0 1",
    "MPAD(0.3) 1 0",
    *(f"{name} rec[-1] 0 rec[-2] 1" for name in ("CX", "CY", "CZ")),
    *(f"{name} 0 rec[-1] 1 2" for name in ("XCZ", "YCZ", "CZ")),
    "CZ rec[-1] rec[-2]",
    *(f"{name}_ERROR({p}) 0 1" for name in "XYZ" for p in (0.2, 0.5, 1)),
    *(f"DEPOLARIZE1({p}) 0 2" for p in (0.3, 0.75, 1)),
    *(f"DEPOLARIZE2({p}) 0 1 2 1" for p in (0.3, 1)),
    "PAULI_CHANNEL_1(0.1, 0.3, 0) 0 1",
    "PAULI_CHANNEL_1(0.2, 0.3, 0.5) 2",
    f"PAULI_CHANNEL_2({', '.join(str(k * k / 1500) for k in range(1, 16))}) 2 0",
    "HERALDED_ERASE(0.4) 0 1",
    "HERALDED_PAULI_CHANNEL_1(0.05, 0.1, 0.2, 0.4) 0 2",
    "I_ERROR(0.5) 0",
    "II_ERROR(0.1, 0.2) 0 1",
    "CORRELATED_ERROR(0.3) X0 Y1 Z2 Z0",
    "ELSE_CORRELATED_ERROR(0.3) X0",
    "E(0.3) X0\nELSE_CORRELATED_ERROR(0.4) Z1\nELSE_CORRELATED_ERROR(1) Y2\nE(0.2) Y0*X1",
    "E(0.4) X0\nH 1\nX_ERROR(0.1) 2\nH 1\nELSE_CORRELATED_ERROR(0.5) X1",
    "REPEAT 3 {\nREPEAT 2 {\nMR(0.1) 0\nCX rec[-2] 0\n}\nCX rec[-1] 1\n}",
    "QUBIT_COORDS(1, 2) 0\nSHIFT_COORDS(1)\nTICK",
    "M 0\nDETECTOR(1) rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]",
]


def assert_same_moments(ours, theirs):
    """How often each bit is 1, each pair differs, and each of some longer parities is 1."""
    assert ours.shape == theirs.shape
    width = ours.shape[1]
    units = np.eye(width + 1, dtype=np.float32)[:width]
    first, second = np.triu_indices(width + 1, 1)
    longer = np.random.default_rng(0).integers(2, size=(width, 200)).astype(np.float32)
    masks = np.hstack([units[:, first] + units[:, second], longer])
    a, b = (((shots @ masks).astype(np.uint8) & 1).mean(axis=0) for shots in (ours, theirs))
    mean = (a + b) / 2
    assert (abs(a - b) <= 5.5 * np.sqrt(2 * mean * (1 - mean) / len(ours))).all()


def assert_same_up_to_phase(found, expected):
    assert abs(np.vdot(found, expected)) == pytest.approx(len(expected), abs=1e-5)


def test_every_instruction_of_stims_is_tested():
    tested = " ".join(UNITARY + LINES).replace("(", " ").split()
    assert GATES.keys() <= set(tested)


@pytest.mark.parametrize("name", UNITARY)
def test_a_gate_has_the_matrix_of_stims_tableau(name):
    text = f"{name} 1 0\nI 2"
    expected = stim.Circuit(text).to_tableau().to_unitary_matrix(endian="big")
    assert_same_up_to_phase(matrix(pz.Circuit.from_stim(text)), expected)


@pytest.mark.parametrize("line", LINES)
def test_an_instruction_samples_as_in_stim(line):
    # Bell pairs show the whole channel, and eigenstates show its signs.
    settings = [
        ("H 0 1 2\nCX 0 3 1 4 2 5", "CX 0 3 1 4 2 5\nMX 0 1 2\nM 3 4 5"),
        ("RX 0\nRY 1\nX 2", "MX 0\nMY 1\nM 2"),
        ("RY 0\nRX 2", "MY 0\nM 1\nMX 2"),
    ]
    for before, after in settings:
        text = f"H 6\nM 6\nMPAD(0.3) 0\n{before}\n{line}\n{after}"
        theirs = stim.Circuit(text).compile_sampler(seed=1).sample(SHOTS // 4)
        assert_same_moments(pz.Circuit.from_stim(text).sample(SHOTS // 4, seed=1), theirs)


@pytest.mark.parametrize(
    "code", ["surface_code:rotated_memory_x", "color_code:memory_xyz", "repetition_code:memory"]
)
def test_a_code_gives_stims_results_and_detectors(code):
    noise = ["after_clifford_depolarization", "before_measure_flip_probability"]
    theirs = stim.Circuit.generated(code, distance=3, rounds=3, **dict.fromkeys(noise, 0.02))
    ours = pz.Circuit.from_stim(theirs)
    assert (ours.num_clbits, ours.num_detectors) == (theirs.num_measurements, theirs.num_detectors)
    assert_same_moments(ours.sample(SHOTS, seed=2), theirs.compile_sampler(seed=2).sample(SHOTS))
    expected = theirs.compile_detector_sampler(seed=3).sample(SHOTS, append_observables=True)
    assert_same_moments(np.hstack(ours.detector_sampler(seed=3).sample(SHOTS)), expected)


def test_the_results_of_many_rounds_give_stims_detectors():
    theirs = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=3, rounds=4000, after_clifford_depolarization=0.01
    )
    results = pz.Circuit.from_stim(theirs).sample(200, seed=1)
    found = theirs.compile_m2d_converter().convert(measurements=results, append_observables=False)
    expected = theirs.compile_detector_sampler(seed=1).sample(200)
    assert found.mean() == pytest.approx(expected.mean(), rel=0.02)


@pytest.mark.parametrize(
    ("spellings", "built"),
    [
        (["T 1", "S[T] 1", "sqrt_z[T:mine] 1", "TPP Z1", "SPP_DAG[T] !Z1"], pz.Circuit(2).t(1)),
        (["T_DAG 1", "S_DAG[T] 1", "TPP_DAG Z1", "SPP[T] !Z1"], pz.Circuit(2).tdg(1)),
        (["S[Tuesday] 1", "S[a # b] 1", "H[T] 1 1\nI[note] 0\nS[] 1"], pz.Circuit(2).s(1)),
        (["R_X(0.3) 1", "I[R_X(theta=0.3*pi)] 1"], pz.Circuit(2).rx(0.3 * np.pi, 1)),
        (["R_Y(-.3) 1", "I[R_Y(theta=-3e-1*pi)] 1"], pz.Circuit(2).ry(-0.3 * np.pi, 1)),
        (["R_Z(4e15) 1\nR_Z(0.1) 1", "I[R_Z(theta=0.1*pi)] 1"], pz.Circuit(2).rz(0.1 * np.pi, 1)),
        (
            ["U3(0.1, 0.2, 0.7) 1", "I[U3(lambda=0.7*pi, theta=0.1*pi,phi=0.2*pi)] 1"],
            pz.Circuit(2).u(0.1 * np.pi, 0.2 * np.pi, 0.7 * np.pi, 1),
        ),
        (
            ["R_YY(0.3) 0 1", "R_PAULI(0.3) Y0*Y1", "SPP_DAG[R_PAULI(theta=-0.3*pi)] Y1*Y0"],
            pz.Circuit(2).ryy(0.3 * np.pi, 0, 1),
        ),
        (["U(0.1, 0.2, 0.7) 1"], pz.Circuit(2).u(0.1 * np.pi, 0.2 * np.pi, 0.7 * np.pi, 1)),
        (["CH 1 0"], pz.Circuit(2).ch(1, 0)),
        (["CCX 2 0 1", "H 1\nCCZ 0 1 2\nH 1"], pz.Circuit(3).ccx(2, 0, 1)),
    ],
)
def test_tsims_gates_and_their_tags(spellings, built):
    for text in spellings:
        assert_same_up_to_phase(matrix(pz.Circuit.from_stim(text)), matrix(built))


def test_cliffts_channels():
    def shots(text):
        return pz.Circuit.from_stim(text).sample(20_000, seed=1)

    flips = {f"{k:03b}": 0.63 * 8 / 63 for k in range(1, 8)}
    assert_drawn_from(shots("DEPOLARIZE3(0.63) 0 1 2\nM 0 1 2"), flips | {"000": 0.44})
    # IIX, IXI and YZI.
    chances = ", ".join(str({1: 0.1, 4: 0.3, 44: 0.2}.get(k, 0)) for k in range(1, 64))
    expected = {"001": 0.1, "010": 0.3, "100": 0.2, "000": 0.4}
    assert_drawn_from(shots(f"PAULI_CHANNEL_3({chances}) 0 1 2\nM 0 1 2"), expected)
    misread = "X 1\nM 0 1\nDETECTOR rec[-2]\nREADOUT_NOISE({}) rec[-2] rec[-1]"
    assert_drawn_from(
        shots(misread.format("0.1, 0.3")), {"00": 0.27, "01": 0.63, "10": 0.03, "11": 0.07}
    )
    assert_drawn_from(shots(misread.format(0.1)), {"00": 0.09, "01": 0.81, "10": 0.01, "11": 0.09})
    assert not pz.Circuit.from_stim(misread.format(0.5)).detector_sampler().sample(100)[0].any()


def test_stims_circuits_keep_every_digit():
    text = "REPEAT 2 {\nX_ERROR[f(x)](0.123456789012) 0\nI[R_Z(theta=0.1*pi)] 0\nM(1e-9) !0\n}"
    assert pz.Circuit.from_stim(stim.Circuit(text)) == pz.Circuit.from_stim(text)
    with pytest.raises(TypeError, match="not bytes"):
        pz.Circuit.from_stim(b"H 0")


def test_a_noisy_circuit_pickles_and_prints_whole():
    circuit = pz.Circuit.from_stim("M 0 1\n" + "\n".join(LINES))
    assert pickle.loads(pickle.dumps(circuit)) == circuit == pz.Circuit.from_qasm(str(circuit))
    for other in ["X_ERROR(0.1) 0\nM 0", "X_ERROR(0.2) 0\nM 0\nDETECTOR rec[-1]"]:
        assert pz.Circuit.from_stim(other) != pz.Circuit.from_stim("X_ERROR(0.2) 0\nM 0")


@pytest.mark.parametrize("name", ["a.stim", "A.STIM", "a.txt"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32-be", "latin-1"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_is_read_however_it_was_saved(tmp_path, name, encoding, newline):
    lines = ["# é; and more", "", "\tX 0 # é", "M 0"]
    (tmp_path / name).write_bytes(newline.join(lines).encode(encoding))
    assert pz.Circuit.from_file(tmp_path / name) == pz.Circuit(1).x(0).measure(0, 0)
    (tmp_path / name).write_bytes(newline.join([*lines, " H x"]).encode(encoding))
    with pytest.raises(pz.ParseError, match=f"{name}:5:5: "):
        pz.Circuit.from_file(tmp_path / name)


@pytest.mark.parametrize(
    ("line", "column", "message"),
    [
        ("DEPOLARISE1(0.1) 0", 1, "'DEPOLARISE1' is unknown .* did you mean 'DEPOLARIZE1'"),
        ("LOSS(0.1) 0", 1, "'LOSS' is unknown or not supported"),
        ("CX 1 sweep[0]", 1, "no gate changes it"),
        ("OBSERVABLE_INCLUDE(0) 0", 23, "or a Pauli such as X5 for 'OBSERVABLE_INCLUDE'"),
        ("OBSERVABLE_INCLUDE(0.5) rec[-1]", 1, "whole number"),
        ("OBSERVABLE_INCLUDE(1e18) rec[-1]", 1, "limit of 1000000 observables"),
        ("I[R_W(theta=0.1*pi)] 0", 3, "the tag 'R_W.*' is not supported on 'I'"),
        ("H[R_Z(theta=0.1*pi)] 0", 3, "not supported on 'H'"),
        ("II[R_ZZ(theta=0.1*pi)] 0 1", 4, "not supported on 'II'"),
        ("S[T_DAG] 0", 3, "the tag 'T_DAG' is not supported on 'S'"),
        ("I[T] 0", 3, "the tag 'T' is not supported on 'I'"),
        ("RZ(0.5) 0", 1, "a rotation is R_Z"),
        ("R_Z(pi/4) 0", 5, "half turns"),
        ("I[R_Z(theta=0.1)] 0", 16, r"expected '\*pi'"),
        ("I[U3(theta=1*pi, theta=1*pi, phi=1*pi)] 0", 18, "each of theta, phi, lambda once"),
        ("S[T 0", 6, "expected ']'"),
        ("R_Z 0", 1, "takes 1 argument, but got 0"),
        ("H(0.1) 0", 1, "takes 0 arguments"),
        ("M(0.1, 0.1) 0", 1, "at most 1 argument"),
        ("PAULI_CHANNEL_1(0.1) 0", 1, "takes 3 arguments"),
        ("X_ERROR(1.5) 0", 1, "from 0 to 1, but got 1.5"),
        ("M(-0.1) 0", 1, "from 0 to 1"),
        ("X_ERROR(nan) 0", 9, "a finite number"),
        ("PAULI_CHANNEL_1(0.5, 0.5, 0.5) 0", 1, "add up to 1.5"),
        ("CX 0 1 2", 1, "2 at a time, but got 3"),
        ("CX 1 1", 1, "qubit 1 is repeated"),
        ("MXX 1 1", 1, "qubit 1 is repeated"),
        ("CX 0 rec[-1]", 1, "no gate changes it"),
        ("DETECTOR rec[-2]", 1, r"rec\[-2\] is out of range after 1 result"),
        ("DETECTOR rec[-0]", 1, "out of range"),
        ("DETECTOR 0", 10, "expected a result"),
        ("MPP X0*Z0", 1, "not Hermitian"),
        ("MPP X0*", 8, "found the end of the line"),
        ("R !0", 3, "expected a qubit for 'R'"),
        ("MPAD 2", 6, "0 or 1"),
        ("H 0;", 4, "expected a space"),
        ("H 1000000", 3, "limit of 1000000 qubits"),
        ("H \0", 3, "is this text"),
        ("}", 1, "closes nothing"),
        ("REPEAT 2 {", 10, "never closed"),
        ("REPEAT 0 {\n}", 1, "at least once"),
        ("REPEAT 99999999999999999999999 {\n}", 1, "limit of 50000000 gates"),
        ("REPEAT 9999 {\nREPEAT 9999 {\nH 0\n}\n}", 1, "once expanded"),
        ("REPEAT 1 { " * 201, 2210, "limit of 200 levels"),
    ],
)
def test_a_fault_is_named_with_its_place(line, column, message):
    with pytest.raises(pz.ParseError, match=message) as caught:
        pz.Circuit.from_stim(f"M 0\n{line}")
    assert (caught.value.line, caught.value.column) == (2, column)


def test_the_wrong_reader_names_the_right_one():
    with pytest.raises(pz.ParseError, match="use from_stim"):
        pz.Circuit.from_qasm("H 0\nM 0")
    with pytest.raises(pz.ParseError, match="use from_file"):
        pz.Circuit.from_stim("code.stim")
