"""Inputs that were once refused, or that gave a wrong number with no warning."""

import pickle
import re
import warnings

import numpy as np
import pytest
import qiskit_aer  # noqa: F401
import stim
from density import assert_drawn_from
from qiskit import QuantumCircuit, transpile
from reference import assert_close

import paramzx as pz

read = pz.Circuit.from_qasm
MAGIC = (1 + np.sqrt(0.5)) / 2


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("bit_assignment", {"000": 9 / 16, "011": 3 / 16, "101": 3 / 16, "110": 1 / 16}),
        ("qasm_subroutine", {"00": 0.5, "11": 0.5}),
        ("vendor_gates_braket", {"000": MAGIC, "111": 1 - MAGIC}),
        (
            "condition_operators",
            {f"{k:03b}{k.bit_count() % 2}": 3 ** (3 - k.bit_count()) / 64 for k in range(8)},
        ),
    ],
)
def test_the_reported_files_have_their_distributions(corpus, name, expected):
    circuit = pz.Circuit.from_file(corpus / f"faults/{name}.qasm")
    assert_drawn_from(circuit.sample(20_000, seed=1), expected)


def test_a_switch_in_qiskit_takes_one_case():
    circuit = QuantumCircuit(3, 2)
    circuit.h([0, 1])
    circuit.measure([0, 1], [0, 1])
    with circuit.switch(circuit.cregs[0]) as case:
        with case(1, 2):
            circuit.ry(np.pi / 3, 2)
        with case(3):
            circuit.x(2)
        with case(case.DEFAULT):
            circuit.z(2)
    shots = pz.Circuit.from_qiskit(circuit).sample(20_000, [2], seed=1)
    assert_drawn_from(shots, {"1": 0.375, "0": 0.625})


def test_initialize_and_aers_save_instructions_leave_a_circuit_unitary():
    circuit = QuantumCircuit(2)
    circuit.initialize([0.6, 0.8j], 0)
    circuit.save_probabilities()
    circuit.cx(0, 1)
    circuit.save_statevector()
    assert_close(pz.Circuit.from_qiskit(circuit).amplitudes(["00", "11"]), [0.6, 0.8j])


def test_a_reset_is_only_dropped_where_the_input_is_0():
    circuit = pz.Circuit(2).id(0).reset(0).reset(0).cx(1, 0)
    assert_close(circuit.amplitudes("11", input="01"), [1])
    assert circuit.sample(1, input="11").tolist() == [[True, True]]
    for ask in (
        lambda: circuit.amplitudes(["00", "00"], input=["00", "10"]),
        lambda: circuit.diagram(input="?0"),
    ):
        with pytest.raises(ValueError, match=r"'reset q\[0\]', as the input of qubit 0 is not 0"):
            ask()


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: pz.Circuit.from_stim("H 0\nMX 0 # x"), "'MX 0' on line 2 makes"),
        (lambda: pz.Circuit.from_stim("M(0.1) 0"), "'M(0.1) 0' on line 1 makes"),
        (lambda: pz.Circuit.from_stim("M 0\r\nCX rec[-1] 1"), "'CX rec[-1] 1' on line 2"),
        (lambda: read("qubit w; bit a; bit b;\na = measure w;\nb = ~a;"), "'b = ~a' on line 3"),
        (lambda: read("qubit w; def f(qubit a) { h a; reset a; }\nf(w);"), "'f(w)' on line 2"),
        (lambda: initialised_late(), "'initialize' makes"),
    ],
)
def test_a_message_names_what_was_written(make, named):
    with pytest.raises(ValueError, match=re.escape(named)):
        make().diagram()


def initialised_late():
    circuit = QuantumCircuit(1)
    circuit.h(0)
    circuit.initialize([0, 1], 0)
    return pz.Circuit.from_qiskit(circuit)


def test_an_angle_wraps_in_the_middle_of_an_expression():
    assert_close(
        read("const angle a = pi/2; qubit q; ry(-a/2) q; h q;").probabilities("0"), [MAGIC]
    )


def test_a_small_angle_adds_up():
    assert_close(
        read("qubit q; pow(100000) @ rx(9e-10) q;").amplitudes("1"), [-1j * np.sin(4.5e-5)]
    )


def test_a_wide_fourier_transform_keeps_its_small_angles():
    circuit = pz.Circuit(64)
    for target in range(64):
        circuit.h(target)
        for control in range(target + 1, 64):
            circuit.cp(np.pi / 2 ** (control - target), control, target)
    phase = sum(2 * np.pi * (1 - 2.0 ** (target - 64)) for target in range(64))
    assert_close(circuit.amplitudes("1" * 64, input="1" * 64) * 2**32, [np.exp(1j * phase)], 1e-11)


def test_a_controlled_u_can_be_the_specifications():
    text = "OPENQASM 3; gate myx a {U(pi,0,pi) a; gphase(-pi/2);}"
    text += "qubit[2] q; h q; ctrl @ myx q[0], q[1]; h q;"
    with pytest.warns(UserWarning, match="convention"):
        assert_close(read(text).probabilities(), [0.5, 0, 0.5, 0])
    assert_close(read(text, convention="specification").probabilities(), [1, 0, 0, 0])


def test_a_question_about_qubits_that_have_moved_gets_a_warning():
    circuit = QuantumCircuit(3)
    circuit.x(0)
    circuit.measure_all()
    line = [[k, k + 1] for k in range(4)]
    moved = transpile(circuit, coupling_map=line, initial_layout=[4, 2, 0])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ours = pickle.loads(pickle.dumps(pz.Circuit.from_qiskit(moved).copy()))
        assert ours.sample(1).tolist() == [[True, False, False]]
        assert_close(ours.probabilities("100", qubits=[4, 2, 0]), [1])
    for ask in (
        lambda: ours.probabilities(qubits=[0, 1, 2]),
        lambda: ours.amplitudes("10000"),
        lambda: ours.expectations("ZIIII"),
        lambda: ours.sample(1, qubits=[0]),
    ):
        with pytest.warns(UserWarning, match=r"moved the original qubits to \[4, 2, 0\]"):
            ask()


@pytest.mark.parametrize("write", ["c[0] = measure q[1];", "if (c[1] == 0) c[0] = 0;", "c = ~c;"])
def test_a_detector_reads_its_bits_where_it_stands(write):
    circuit = read(f"""qubit[2] q; bit[2] c; x q[0]; c[0] = measure q[0];
        pragma paramzx DETECTOR c[0]; pragma paramzx OBSERVABLE_INCLUDE(0) c[0];
        {write} pragma paramzx DETECTOR c[0]; pragma paramzx OBSERVABLE_INCLUDE(0) c[0];""")
    for twin in (circuit, read(str(circuit))):
        detectors, observables = twin.detector_sampler(raw=True).sample(1)
        assert (detectors.tolist(), observables.tolist()) == ([[True, False]], [[True]])
        assert twin.sample(1).tolist() == [[False, write == "c = ~c;"]]


MEMORY = """OBSERVABLE_INCLUDE(0) X0 X1\nOBSERVABLE_INCLUDE(1) Z0\nMPP Z0*Z1\nH 0 1
    PAULI_CHANNEL_1(0.1, 0.05, 0.2) 0 1\nMPP X0*X1\nDETECTOR rec[-1] rec[-2]\n"""


@pytest.mark.parametrize(
    "text",
    [
        "R 0 1 2\nCX sweep[0] 0 sweep[1] 1\nX_ERROR(0.1) 0 1\nCX 0 2 1 2\nM 2\nDETECTOR rec[-1]",
        "H 0\nCX 0 1\nZ_ERROR(0.1) 0\nX_ERROR(0.3) 1\n"
        "OBSERVABLE_INCLUDE(0) X0 X1\nOBSERVABLE_INCLUDE(1) Z0 Z1",
        MEMORY + "OBSERVABLE_INCLUDE(0) Z0 Z1\nOBSERVABLE_INCLUDE(1) X0",
        MEMORY + "OBSERVABLE_INCLUDE(1) X0\nOBSERVABLE_INCLUDE(0) Z0 !Z1",
        "RY 0\nX_ERROR(0.2) 0\nOBSERVABLE_INCLUDE(0) X0 Z0",
        "RY 0\nY_ERROR(0.2) 0\nZ_ERROR(0.1) 0\nM 1\nOBSERVABLE_INCLUDE(0) Y0 rec[-1]",
    ],
)
def test_sweeps_and_pauli_targets_give_stims_rates(text):
    circuit = pz.Circuit.from_stim(text)
    assert read(str(circuit)) == circuit
    ours = np.hstack(circuit.detector_sampler(seed=1).sample(20_000))
    theirs = (
        stim.Circuit(text).compile_detector_sampler(seed=1).sample(200_000, append_observables=True)
    )
    assert_close(ours.T * 1.0 @ ours / len(ours), theirs.T * 1.0 @ theirs / len(theirs), 0.015)


def test_a_pauli_target_is_no_measurement():
    text = "RX 0\nT 0\nOBSERVABLE_INCLUDE(0) !X0\n"
    flips = pz.Circuit.from_stim(text).detector_sampler(seed=1, raw=True).sample(20_000)[1]
    assert_drawn_from(flips, {"1": MAGIC, "0": 1 - MAGIC})
    assert not pz.Circuit.from_stim("OBSERVABLE_INCLUDE(0) X0\nM 0").sample(100).any()
    with pytest.raises(ValueError, match="observable 0 do not commute with observable 1"):
        pz.Circuit.from_stim(f"{text}OBSERVABLE_INCLUDE(1) Y0").detector_sampler(raw=True)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("RX 0\nT 0\nMX !0\nOBSERVABLE_INCLUDE(0) rec[-1]", "observable 0"),
        ("H 1 2\nM 0 1 2\nDETECTOR rec[-3]\nDETECTOR rec[-2]\nDETECTOR rec[-1]", "detector 1"),
        ("R_X(0.3) 1\nM 0 1\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(1) rec[-1]", "observable 1"),
        ("H 0\nT 0\nCX 0 1\nX_ERROR(0.4) 0\nM !0 1\nDETECTOR rec[-1] rec[-2]", None),
    ],
)
def test_a_bit_that_is_random_without_noise_gets_one_warning(text, named, recwarn):
    circuit = pz.Circuit.from_stim(text)
    circuit.detector_sampler(raw=True).sample(10)
    circuit.detector_sampler().sample(10)
    said = [re.sub(" is random.*raw=True.*", "", str(warning.message)) for warning in recwarn]
    assert said == ([named] if named else [])
