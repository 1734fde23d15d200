"""Gates that are one tensor: matrices, diagonals and many controls, against Qiskit."""

import pickle

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import DiagonalGate, RYGate, UnitaryGate
from qiskit.quantum_info import Operator, Pauli, Statevector, random_unitary
from scipy.stats import chisquare

import paramzx as pz

TENSORS = "large gates as matrices"


def random_circuit(seed, width):
    rng, qc = np.random.default_rng(seed), QuantumCircuit(width)
    qc.h(range(0, width, 2))
    for kind in rng.permutation(6):
        qubits = rng.permutation(width).tolist()
        dense = UnitaryGate(random_unitary(8, seed=rng))
        if kind == 0:
            qc.append(dense, qubits[:3])
        elif kind == 1:
            qc.append(DiagonalGate(np.exp(7j * rng.random(32))), qubits[:5])
        elif kind == 2:
            qc.mcx(qubits[:4], qubits[4], ctrl_state=int(rng.integers(16)))
        elif kind == 3:
            qc.append(RYGate(rng.normal()).control(4, annotated=False), qubits[:5])
        elif kind == 4:
            qc.append(dense.control(1, annotated=True).inverse(annotated=True), qubits[:4])
        else:
            qc.mcp(rng.normal(), qubits[1:], qubits[0])
        qc.rx(rng.normal(), qubits[0])
        qc.cx(*qubits[-2:])
        qc.t(qubits[1])
    return qc


def state_of(qc):
    return Statevector(qc).reverse_qargs().data


def methods(plan):
    return {method for part in plan.parts for method in part.methods}


@pytest.mark.parametrize("seed", range(6))
def test_every_task_agrees_with_a_state_vector(seed):
    qc = random_circuit(seed, 6 + seed % 2)
    circuit, state, rng = pz.Circuit.from_qiskit(qc), state_of(qc), np.random.default_rng(seed)
    width = qc.num_qubits
    assert TENSORS in methods(circuit.plan("amplitudes", "0" * width))
    np.testing.assert_allclose(circuit.statevector(), state, atol=1e-12)
    np.testing.assert_allclose(circuit.amplitudes("0" * width), state[0], atol=1e-12)

    marginal = (abs(state) ** 2).reshape(4, -1).sum(axis=1)
    for method in "sum", "double":
        found = circuit.probabilities(qubits=[0, 1], method=method)
        np.testing.assert_allclose(found, marginal, atol=1e-12)
    for count in 1, 5:
        paulis = ["".join(rng.choice(list("IXYZ"), width)) for _ in range(count)]
        expected = [Statevector(state).expectation_value(Pauli(p)).real for p in paulis]
        np.testing.assert_allclose(circuit.expectations(paulis), expected, atol=1e-12)
    shots = circuit.sample(20_000, qubits=[0, 1], seed=seed)
    assert chisquare(np.bincount(shots @ [2, 1], minlength=4), 20_000 * marginal).pvalue > 1e-4


def test_the_builder_orders_a_matrix_as_qiskit_does_and_an_import_as_cirq_does():
    matrix, qc, line = random_unitary(8, seed=2).data, QuantumCircuit(3), cirq.LineQubit.range(3)
    qc.unitary(matrix, [2, 0, 1])
    np.testing.assert_allclose(pz.Circuit(3).unitary(matrix, [2, 0, 1]).statevector(), state_of(qc))
    theirs = cirq.Circuit(cirq.MatrixGate(matrix)(*line))
    np.testing.assert_allclose(pz.Circuit.from_cirq(theirs).statevector(), matrix[:, 0])


def test_inputs_may_be_a_batch():
    qc = random_circuit(0, 6)
    rows = np.random.default_rng(0).integers(64, size=(2, 50))
    inputs, outputs = rows[..., None] >> np.arange(6) & 1
    found = pz.Circuit.from_qiskit(qc).amplitudes(outputs, input=inputs)
    np.testing.assert_allclose(found, Operator(qc).data[rows[1], rows[0]], atol=1e-12)


@pytest.mark.parametrize("width", [1, 2, 3, 4])
@pytest.mark.parametrize("kind", ["dense", "real", "permutation", "diagonal"])
def test_a_matrix_written_as_rotations_is_the_same(width, kind):
    rng, size = np.random.default_rng(width), 2**width
    matrix = {
        "dense": random_unitary(size, seed=rng).data,
        "real": np.linalg.qr(rng.normal(size=(size, size)))[0],
        "permutation": np.eye(size)[rng.permutation(size)] * 1j,
        "diagonal": np.diag(np.exp(7j * rng.random(size))),
    }[kind]
    circuit, ends = pz.Circuit(width).unitary(matrix, range(width)[::-1]), "?" * width
    bits = np.arange(size**2)[:, None] >> np.arange(2 * width)[::-1] & 1
    for gate, expected in (circuit, matrix), (circuit.inverse(), matrix.conj().T):
        found = gate.diagram(ends, ends).reduce().evaluate(bits).reshape(size, size)
        np.testing.assert_allclose(found.T, expected, atol=1e-12)


def test_modifiers_reach_a_matrix_as_a_tensor_and_as_rotations():
    matrix = random_unitary(4, seed=1).data
    call = str(pz.Circuit(2).unitary(matrix, [0, 1])).splitlines()[-1].split(" q[")[0]
    circuit = pz.Circuit.from_qasm(
        f"qubit[4] q; h q; ctrl @ negctrl @ inv @ {call} q[0], q[1], q[3], q[2];"
    )
    expected = np.full((4, 4), 0.25, complex)
    expected[2] = matrix.conj().T @ expected[2]
    bits = np.arange(16)[:, None] >> np.arange(4)[::-1] & 1
    np.testing.assert_allclose(circuit.statevector(), expected.ravel(), atol=1e-12)
    np.testing.assert_allclose(
        circuit.diagram().reduce().evaluate(bits), expected.ravel(), atol=1e-12
    )
    np.testing.assert_allclose(state_of(circuit.to_qiskit()), expected.ravel(), atol=1e-12)


def test_a_clifford_matrix_on_one_qubit_costs_no_t_gate():
    hadamard = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    assert pz.Circuit(1).unitary(hadamard, 0).diagram().t_count == 0


def test_a_matrix_on_eight_qubits_comes_from_qiskit():
    matrix, qc = random_unitary(256, seed=7).data, QuantumCircuit(8)
    qc.unitary(matrix, range(8))
    np.testing.assert_allclose(pz.Circuit.from_qiskit(qc).amplitudes("0" * 8), matrix[0, 0])


def test_a_matrix_on_ten_qubits_of_a_wide_circuit():
    """Each qubit starts as half of a Bell pair, so an amplitude is one entry."""
    rng = np.random.default_rng(0)
    matrix = np.kron(*(random_unitary(32, seed=rng).data for _ in range(2)))[rng.permutation(1024)]
    circuit = (
        pz.Circuit(60).h(range(30)).cx(range(30), range(30, 60)).unitary(matrix, range(10)[::-1])
    )
    outputs = rng.integers(2, size=(5, 60))
    outputs[:, 40:] = outputs[:, 10:30]
    rows, columns = (outputs[:, at : at + 10] @ (1 << np.arange(10)[::-1]) for at in (0, 30))
    np.testing.assert_allclose(circuit.amplitudes(outputs), matrix[rows, columns] / 2**15)


def test_a_search_with_more_controls_than_one_tensor_has_follows_grovers_formula():
    width, rounds = 16, 3
    circuit, every = pz.Circuit(width).h(range(width)), range(width)
    for _ in range(rounds):
        circuit.mcp(np.pi, every[1:], 0).h(every).x(every)
        circuit.mcp(np.pi, every[1:], 0).x(every).h(every)
    circuit.unitary(np.eye(4)[[1, 0, 3, 2]], [1, 0])
    plan = circuit.plan("amplitudes", "10" + "1" * (width - 2))
    assert TENSORS in methods(plan)
    np.testing.assert_allclose(
        abs(plan.run()), np.sin((2 * rounds + 1) * np.arcsin(2 ** (-width / 2)))
    )


def test_many_controls_in_a_wide_circuit_are_a_chain_of_tensors():
    circuit = pz.Circuit(41).ry(3.0, range(40)).mcx(range(40), 40).unitary(np.eye(4)[::-1], [0, 1])
    assert TENSORS in methods(circuit.plan("amplitudes", "0" * 41))
    found = circuit.amplitudes(["00" + "1" * 39, "00" + "1" * 38 + "0"])
    np.testing.assert_allclose(found, [np.sin(1.5) ** 40, 0], atol=1e-12)


def test_a_matrix_works_under_a_condition():
    matrix = random_unitary(4, seed=3).data
    circuit = pz.Circuit(3).x(0).measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.unitary(matrix, [2, 1])
    counts = np.bincount(circuit.sample(20_000, qubits=[1, 2], seed=1) @ [2, 1])
    assert chisquare(counts, 20_000 * abs(matrix[:, 0]) ** 2).pvalue > 1e-4


def test_a_matrix_survives_listing_and_pickling():
    circuit = pz.Circuit.from_qiskit(random_circuit(1, 6))
    for copy in pickle.loads(pickle.dumps(circuit)), pz.Circuit.from_qasm(str(circuit)):
        assert copy == circuit
    np.testing.assert_allclose(state_of(circuit.to_qiskit()), circuit.statevector(), atol=1e-9)


@pytest.mark.parametrize(
    ("matrix", "qubits", "message"),
    [
        (np.ones((2, 2)), [0], "orthonormal"),
        (np.diag([1, 1, 1, 2]), [0, 1], "orthonormal"),
        (np.eye(4), [0], r"shape \(2, 2\), not \(4, 4\)"),
        (np.eye(4), [0, 0], "repeated"),
        ([[np.nan, 0], [0, 1]], [0], "finite"),
        ([[1]], [], "1 to 10 qubits"),
        ([[1]], range(11), "1 to 10 qubits"),
        ("hadamard", [0], "array of numbers"),
    ],
)
def test_a_bad_matrix_is_refused_and_adds_nothing(matrix, qubits, message):
    circuit = pz.Circuit(11)
    with pytest.raises((ValueError, TypeError), match=message):
        circuit.unitary(matrix, qubits)
    assert circuit.num_gates == 0


def test_rtol_is_refused_for_a_matrix():
    with pytest.raises(ValueError, match="given by its entries"):
        pz.Circuit(1).unitary(random_unitary(2, seed=1).data, 0).amplitudes("0", rtol=1e-6)


def test_a_search_on_twenty_qubits_has_about_the_table_of_a_state_vector():
    circuit, every = pz.Circuit(20).h(range(20)), range(20)
    for _ in range(20):
        circuit.mcp(np.pi, every[1:], 0).h(every).x(0)
    part = circuit.plan("probabilities", qubits=range(20)).parts[0]
    assert part.methods[0] == TENSORS
    assert part.runners_up[0].endswith("not worth pricing")
    assert part.estimate.bytes < 5 * 16 * 2**20
