"""What OpenQASM programs mean."""

import json
import math
from math import pi

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit.random import random_circuit
from reference import assert_close, matrix, qiskit_matrix

import paramzx as pz

read = pz.Circuit.from_qasm


def body(text):
    """The instructions of a program, as the circuit lists them."""
    return [
        line.strip()
        for line in str(read(text)).splitlines()
        if not line.startswith(("qubit", "bit"))
    ]


def load_with_qiskit(text):
    return qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)


def test_the_small_corpus_files_have_their_reference_amplitudes(corpus):
    entries = json.loads((corpus / "corpus/unitary.json").read_text())
    for entry in entries:
        circuit = pz.Circuit.from_file(corpus / "corpus" / entry["file"])
        assert circuit.num_qubits == entry["qubits"]
        if circuit.num_qubits <= 17:
            state = matrix(circuit, [int(entry["input"], 2)])[:, 0]
            for output, (real, imaginary) in entry["amplitudes"].items():
                assert abs(state[int(output, 2)] - complex(real, imaginary)) < 1e-8, entry["file"]


@pytest.mark.slow
def test_the_dynamic_corpus_files_are_read_but_have_no_matrix(corpus):
    for entry in json.loads((corpus / "corpus/dynamic.json").read_text()):
        circuit = pz.Circuit.from_file(corpus / "corpus" / entry["file"])
        assert circuit.num_clbits == len(next(iter(entry["distribution"])))
        with pytest.raises(ValueError, match=r"on line \d+.*`sample`"):
            matrix(circuit)


@pytest.mark.parametrize("seed", range(20))
def test_qiskits_openqasm_2_reads_as_qiskit_reads_it(seed):
    text = qasm2.dumps(random_circuit(5, 8, max_operands=4, seed=seed))
    assert_close(matrix(read(text)), qiskit_matrix(load_with_qiskit(text)))


@pytest.mark.parametrize("seed", range(20))
def test_qiskits_openqasm_3_keeps_the_matrix_up_to_the_phase_that_it_leaves_out(seed):
    circuit = random_circuit(5, 8, max_operands=4, seed=seed)
    product = matrix(read(qasm3.dumps(circuit))) @ qiskit_matrix(circuit).conj().T
    assert_close(product, product[0, 0] * np.eye(32))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-pi", -pi),
        ("(pi/2+pi/4)", 3 * pi / 4),
        ("pi*-0.25", -pi / 4),
        ("1e-3 + .5 + 2. + 1E+1", 1e-3 + 0.5 + 2 + 10),
        ("1 - 2 - 3", -4),
        ("1/2/4", 0.125),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("0.1234567890123456789", 0.1234567890123456789),
        ("sin(1) * cos(2) / tan(3)", math.sin(1) * math.cos(2) / math.tan(3)),
        ("exp(1) - ln(2) + sqrt(3)", math.exp(1) - math.log(2) + math.sqrt(3)),
        ("τ - π + 0x10 + 0b11 + 1_000 + 7 % 4", 2 * pi - pi + 16 + 3 + 1000 + 3),
    ],
)
def test_expressions_have_their_usual_values(text, value):
    assert read(f"OPENQASM 2.0; qreg q[1]; rz({text}) q[0];") == pz.Circuit(1).rz(value, 0)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "qreg a[1]; qreg b[2]; CX a[0], b; U(1,2,3) a;",
            pz.Circuit(3).cx(0, [1, 2]).u(1, 2, 3, 0),
        ),
        (
            "qreg a[2]; qreg b[2]; cx a, b; barrier a, b[0]; barrier;",
            pz.Circuit(4).cx([0, 1], [2, 3]),
        ),
        ("opaque delay(param0) q0; qreg q[1]; delay(100.0) q[0];", read("qubit q; delay(100) q;")),
        ("qreg h[1]; h() h[0];;", pz.Circuit(1).h(0)),
        (
            "qubit a; qubit[4] q; x a; h q[-1]; s q[1:2]; t q[3:-2:0];",
            pz.Circuit(5).x(0).h(4).s([2, 3]).t([4, 2]),
        ),
        ("OPENQASM 3; cx $3, $1;", pz.Circuit(4).cx(3, 1)),
        (
            "const int n = 5; qubit[n] q; x q[n / 2]; rz(pi / n) q[0];",
            pz.Circuit(5).x(2).rz(pi / 5, 0),
        ),
        ("const angle[2] a = -1.5; qubit q; p(a) q;", pz.Circuit(1).p(3 * pi / 2, 0)),
        (
            "qubit[3] q; for int i in [0:2] for j in [i+1:2] { cz q[i], q[j]; }",
            pz.Circuit(3).cz(0, [1, 2]).cz(1, 2),
        ),
        (
            "qubit[5] q; for uint[8] i in [4:-2:0] rx(pi / 2**i) q[i];",
            pz.Circuit(5).rx(pi / 16, 4).rx(pi / 4, 2).rx(pi, 0),
        ),
        ("qubit q; for float x in {0.5, 2} ry(x / 4) q;", pz.Circuit(1).ry(0.125, 0).ry(0.5, 0)),
        ("qubit q; for i in [1:0] for j in {1, 2} { x q; } h q;", pz.Circuit(1).h(0)),
        (
            "qubit q; delay[10ns] q; box[1us] { x q; }\n@note any ' text\nh q;",
            pz.Circuit(1).x(0).h(0),
        ),
        (
            "qubit[2] q; bit[2] c = measure q; c[0] = measure q[1];",
            pz.Circuit(2).measure([0, 1, 1], [0, 1, 0]),
        ),
        ("qreg q[1]; gate inv(pi) a { rx(pi) a; } inv(2) q;", pz.Circuit(1).rx(2, 0)),
        (
            "qreg q[1]; gate f a { h a; } gate h a { x a; f a; } h q; f q;",
            pz.Circuit(1).x(0).h(0).h(0),
        ),
    ],
)
def test_a_program_gives_the_circuit_that_it_spells(text, expected):
    assert read(text) == expected


@pytest.mark.parametrize("power", [-3, -1, 0, 1, 2])
def test_modifiers_apply_to_a_defined_gate_with_its_global_phase(power):
    circuit = read(f"""
        gate inner(t) a {{ gphase(t); negctrl @ gphase(0.2) a; ry(t) a; }}
        gate outer(t, k) a, b {{ pow(k) @ inner(t / 2) b; ctrl @ inv @ inner(t) b, a; t a; }}
        qubit[4] q;
        negctrl @ pow({power}) @ ctrl @ outer(0.7, 2) q[0], q[1], q[2], q[3];
    """)

    def inner(t):
        c, s = np.cos(t / 2), np.sin(t / 2)
        return np.exp(1j * t) * np.array([[c, -s], [s, c]]) @ np.diag([np.exp(0.2j), 1])

    one = np.eye(2)
    outer = (
        np.kron(np.diag([1, np.exp(1j * pi / 4)]), one)
        @ (np.kron(one, np.diag([1, 0])) + np.kron(inner(0.7).conj().T, np.diag([0, 1])))
        @ np.kron(one, inner(0.35) @ inner(0.35))
    )
    expected = np.eye(16, dtype=complex)
    expected[4:8, 4:8] = np.linalg.matrix_power(outer, power)
    assert_close(matrix(circuit), expected)


def test_a_definition_from_qelib_takes_qiskits_phase_in_version_2_only():
    program = "gate sxdg a { s a; h a; s a; } qreg q[1]; sxdg q[0];"
    version_2 = f'OPENQASM 2.0; include "qelib1.inc"; {program}'
    assert_close(matrix(read(version_2)), qiskit_matrix(load_with_qiskit(version_2)))
    assert read(f"OPENQASM 3.0; {program}") == pz.Circuit(1).s(0).h(0).s(0)


def test_a_definition_that_only_shares_a_name_is_followed():
    assert read("gate swap a, b { cz a, b; } qreg q[2]; swap q[0], q[1];") == pz.Circuit(2).cz(0, 1)
    assert read("gate p(x) a { t a; } qreg q[1]; p(1) q[0];") == pz.Circuit(1).t(0)


@pytest.mark.parametrize("dumps", [qasm2.dumps, qasm3.dumps])
def test_qiskits_definitions_of_mcx_become_the_cheaper_gate_of_the_table(dumps):
    circuit = QuantumCircuit(7)
    circuit.mcx([0, 1, 2, 3], 4)
    circuit.mcx([1, 2, 3, 4, 5, 6], 0)
    assert read(dumps(circuit)) == pz.Circuit(7).mcx(range(4), 4).mcx(range(1, 7), 0)


def test_conditions_and_branches_are_kept():
    assert body(f"""
        qreg q[2]; creg a[1]; creg b[100];
        if (b == {2**99}) x q;
        if (!a[0]) {{ measure q[0] -> a[0]; }} else if (b[1] == true) reset q[1];
    """) == [
        f"if (c[1:100] == {2**99}) {{", "x q[0];", "x q[1];", "}",
        "if (!(c[0] == 1)) {", "c[0] = measure q[0];",
        "} else {", "if (c[2] == 1) {", "reset q[1];", "}", "}",
    ]  # fmt: skip


def test_final_measurements_leave_the_matrix_alone():
    circuit = read(
        "qreg q[2]; creg c[2]; h q[0]; measure q[0] -> c[1]; barrier q; x q[1]; measure q -> c;"
    )
    assert_close(matrix(circuit), matrix(pz.Circuit(2).h(0).x(1)))


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("reset q[0];", r"'reset q\[0\]' on line 2"),
        ("if (c == 1) x q[0];", r"'if \(c\[0\] == 1\)' on line 2"),
        ("measure q -> c;\nh q;", r"measure q\[0\]' on line 2, followed by 'h q\[0\]' on line 3"),
    ],
)
def test_a_dynamic_instruction_is_named_with_its_line(statement, named):
    circuit = read(f"qreg q[1]; creg c[1];\n{statement}")
    with pytest.raises(ValueError, match=f"{named}.*`sample`"):
        matrix(circuit)
