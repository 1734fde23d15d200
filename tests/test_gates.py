"""The gate table against Qiskit's matrices, and what its gates cost."""

import itertools
from fractions import Fraction
from math import pi

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford
from reference import all_bits, assert_close, indices, matrix, qiskit_matrix, qiskit_state

import paramzx as pz
from paramzx import _native

TABLE = [(name, angles, 5 if n is None else n) for name, angles, n in _native.Circuit.gate_table()]
QISKIT = {name: op.base_class for name, op in library.get_standard_gate_name_mapping().items()} | {
    "u0": lambda _: library.IGate(),
    "delay": lambda _: library.IGate(),
    "gphase": library.GlobalPhaseGate,
    "rc3x": library.RC3XGate,
    "c3x": library.C3XGate,
    "c3sqrtx": library.C3SXGate,
    "c4x": library.C4XGate,
    "mcx": lambda: library.MCXGate(4),
    "mcp": lambda angle: library.MCPhaseGate(angle, 4),
}
every_gate = pytest.mark.parametrize(("name", "num_angles", "num_qubits"), TABLE)


def call(name, angles, num_qubits, modifiers=""):
    arguments = ", ".join(repr(float(angle)) for angle in angles)
    qubits = ", ".join(f"q[{k}]" for k in range(num_qubits))
    text = f"qubit[{num_qubits}] q; {modifiers} {name}({arguments}) {qubits};"
    return pz.Circuit.from_qasm(text, convention="qiskit")


def angle_sets(num_angles):
    """Generic angles, multiples of π/4 over two periods, and mixtures of the two."""
    rng = np.random.default_rng(num_angles)
    yield rng.uniform(-15, 15, num_angles)
    for k in range(-8, 9) if num_angles else ():
        special = np.append(k, rng.integers(-8, 9, num_angles - 1)) * pi / 4
        yield special
        yield np.append(special[0], rng.uniform(-15, 15, num_angles - 1))


def non_clifford_phases(circuit):
    ops, _ = circuit._native.lowered()
    return [Fraction(*phase) for name, _, phase in ops if name == "p" and phase[1] > 2]


@every_gate
def test_a_gate_has_qiskits_matrix_and_phase(name, num_angles, num_qubits):
    for angles in angle_sets(num_angles):
        assert_close(matrix(call(name, angles, num_qubits)), qiskit_matrix(QISKIT[name](*angles)))


@every_gate
@pytest.mark.parametrize("num_controls", [1, 2, 3])
def test_a_controlled_inverse_is_the_adjoint_in_the_last_block(
    name, num_angles, num_qubits, num_controls
):
    for angles in itertools.islice(angle_sets(num_angles), 0, None, 4 * num_controls - 1):
        block = qiskit_matrix(QISKIT[name](*angles)).conj().T
        expected = np.eye(len(block) << num_controls, dtype=complex)
        expected[-len(block) :, -len(block) :] = block
        circuit = call(name, angles, num_qubits + num_controls, f"ctrl({num_controls}) @ inv @")
        columns = range(len(expected))[:: -1 if len(expected) <= 32 else -13]
        assert_close(matrix(circuit, columns), expected[:, columns])


@pytest.mark.parametrize(
    ("name", "num_angles", "num_qubits"), [row for row in TABLE if 0 < row[2] <= 2 and row[1] <= 3]
)
def test_a_gate_that_is_clifford_costs_nothing(name, num_angles, num_qubits):
    for angles in itertools.product(np.arange(-1, 5) * pi / 2, repeat=num_angles):
        try:
            Clifford.from_matrix(QISKIT[name](*angles).to_matrix())
        except QiskitError:
            assert non_clifford_phases(call(name, angles, num_qubits)), angles
        else:
            assert not non_clifford_phases(call(name, angles, num_qubits)), angles


@pytest.mark.parametrize(
    ("name", "cost"),
    {
        "ccx": 7,
        "ccz": 7,
        "cswap": 7,
        "rccx": 4,
        "rc3x": 8,
        "ch": 2,
        "cp": 3,
        "crz": 2,
        "rzz": 1,
    }.items(),
)
def test_a_gate_has_its_textbook_number_of_non_clifford_phases(name, cost):
    _, num_angles, num_qubits = next(row for row in TABLE if row[0] == name)
    assert len(non_clifford_phases(call(name, [0.3] * num_angles, num_qubits))) == cost


def test_u_has_a_phase_for_each_angle_that_matters():
    for angles, cost in [
        ((0.3, 0.4, 0.5), 3),
        ((0.3, 0.4, 0), 2),
        ((0, 0.4, 0.5), 1),
        ((pi, 1, 1), 0),
    ]:
        assert len(non_clifford_phases(call("u", angles, 1))) == cost


@pytest.mark.parametrize("num_controls", range(3, 8))
@pytest.mark.parametrize("angle", [pi, pi / 2, pi / 4, 0.3])
@pytest.mark.parametrize("idle", [0, 30], ids=["borrowing", "on scratch"])
def test_many_controls_act_only_where_all_are_1(num_controls, angle, idle):
    n = num_controls + 1
    circuit = pz.Circuit(n + idle).h(range(n)).mcp(angle, range(1, n), 0)
    rows = np.pad(all_bits(n), ((0, 0), (0, idle)))
    assert_close(
        circuit.amplitudes(rows), np.exp(1j * angle * rows[:, :n].all(axis=1)) / 2 ** (n / 2)
    )


def test_many_controls_cost_eight_t_gates_each():
    phases = non_clifford_phases(pz.Circuit(101).mcx(range(100), 100))
    assert len(phases) == 7 + 8 * 98
    assert {phase.denominator for phase in phases} == {4}


def test_only_the_rounding_of_a_decimal_is_forgiven():
    assert non_clifford_phases(pz.Circuit(1).rz(0.7853981634, 0)) == [Fraction(1, 4)]
    assert non_clifford_phases(pz.Circuit(1).rz(1.570796326, 0)) == []
    for meant in (pi / 2 - 9e-10, 9e-10, 1e-13):
        assert len(non_clifford_phases(pz.Circuit(1).rz(meant, 0))) == 1


def test_an_angle_snaps_before_it_is_halved():
    phases = non_clifford_phases(pz.Circuit(2).crz(7.068583470, 0, 1))
    assert sorted(phases) == [Fraction(-7, 8), Fraction(7, 8)]


def test_a_huge_angle_keeps_its_digits():
    assert_close(matrix(pz.Circuit(1).rx(1e15, 0)), library.RXGate(1e15).to_matrix())


def grover(qubits, rounds):
    """A search for 1010…, and the amplitude of that string."""
    every = range(qubits)
    circuit = pz.Circuit(qubits).h(every)
    for flipped in [every[1::2], every] * rounds:
        circuit.x(flipped).mcp(pi, every[:-1], qubits - 1).x(flipped).h(every)
    # The diffusion is 1 − 2|s⟩⟨s|, which is minus the usual one.
    return circuit, (-1) ** rounds * np.sin((2 * rounds + 1) * np.arcsin(2 ** (-qubits / 2)))


@pytest.mark.parametrize(("qubits", "rounds"), [(12, 50), (26, 5), (40, 2)])
def test_grovers_search_turns_by_its_angle_whether_narrow_or_wide(qubits, rounds):
    circuit, amplitude = grover(qubits, rounds)
    (found,) = circuit.amplitudes("10" * (qubits // 2))
    assert found == pytest.approx(amplitude, rel=1e-9, abs=0)


def test_a_question_that_scratch_qubits_make_hopeless_borrows_instead():
    circuit, amplitude = grover(16, 4)
    # The other strings share the rest evenly, and those that start with 0 are half of all.
    zero = (1 - amplitude**2) * 2**15 / (2**16 - 1)
    assert_close(circuit.probabilities(qubits=[0]), [zero, 1 - zero])
    assert_close(circuit.expectations("Z" + "I" * 15), [2 * zero - 1])


def test_a_narrow_deep_circuit_needs_few_scratch_qubits_for_small_gates():
    rng, theirs = np.random.default_rng(0), QuantumCircuit(17)
    for gate in [library.C3SXGate(), library.C3XGate(), library.MCPhaseGate(2.1, 3)] * 25:
        qubits = rng.choice(17, 4, replace=False).tolist()
        for qubit in qubits:
            theirs.u(*rng.uniform(0, pi, 3), qubit)
        theirs.append(gate, qubits)
    outputs = rng.integers(2, size=(20, 17))
    plan = pz.Circuit.from_qiskit(theirs).plan("amplitudes", outputs)
    assert plan.estimate.bytes < 16 * 2**20
    assert_close(plan.run(), qiskit_state(theirs)[indices(outputs)])
