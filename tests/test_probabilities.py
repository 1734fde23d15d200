import itertools

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, Statevector
from reference import assert_close, qiskit_state, random_circuit

import paramzx as pz

GATE_SETS = [("t", "tdg", "ccx"), ("t", "rx", "cp")]


@pytest.mark.parametrize("method", ["auto", "sum", "double"])
@pytest.mark.parametrize("seed", range(10))
def test_marginals_match_the_state_vector(seed, method):
    theirs, rng = (
        random_circuit(seed, 8, 10 + 15 * seed, GATE_SETS[seed % 2]),
        np.random.default_rng(seed),
    )
    qubits, state = rng.permutation(8)[: 1 + seed % 8].tolist(), "01001101"
    squares = abs(qiskit_state(theirs, state).reshape([2] * 8)) ** 2
    expected = np.einsum(squares, range(8), qubits).ravel()
    circuit = pz.Circuit.from_qiskit(theirs)
    found = circuit.probabilities(qubits=qubits, input=state, method=method)
    assert_close(found, expected)
    assert (found >= 0).all()
    outcomes = ["1" * len(qubits), "0" * len(qubits), "1" * len(qubits)]
    assert_close(circuit.probabilities(outcomes, qubits, state, method), expected[[-1, 0, -1]])


@pytest.mark.parametrize("method", ["sum", "double"])
def test_scratch_qubits_of_many_controls_are_traced_out(method):
    circuit = pz.Circuit(7)
    for qubit in range(6):
        circuit.h(qubit)
    assert_close(
        circuit.mcx(range(6), 6).probabilities(qubits=[6], method=method), [63 / 64, 1 / 64]
    )


def test_gates_outside_the_light_cone_cost_nothing():
    circuit = pz.Circuit.from_qiskit(random_circuit(1, 80, 9000, ("t",), share=0.04))
    wider = pz.Circuit.from_qasm(str(circuit).replace("qubit[80]", "qubit[81]")).ry(1.0, 80)
    assert_close(wider.probabilities(qubits=[80]), [np.cos(0.5) ** 2, np.sin(0.5) ** 2])


def test_no_qubits_have_one_outcome():
    assert pz.Circuit(2).h(0).probabilities(qubits=[]).tolist() == [1.0]


@pytest.mark.parametrize("count", [1, 4, 300])
@pytest.mark.parametrize("seed", range(8))
def test_expectations_match_the_state_vector(seed, count):
    qubits = 3 + 2 * (seed // 2)
    theirs = random_circuit(seed, qubits, 14 * qubits, GATE_SETS[seed % 2], share=0.15)
    letters = np.random.default_rng(seed).choice(list("IIXYZ"), (count, qubits))
    paulis, state = ["".join(row) for row in letters], "1" + "0" * (qubits - 1)
    vector = Statevector(qiskit_state(theirs, state))
    expected = [vector.expectation_value(Pauli(pauli)).real for pauli in paulis]
    assert_close(pz.Circuit.from_qiskit(theirs).expectations(paulis, state), expected)


def test_many_paulis_on_a_wide_product_state_multiply():
    circuit, single = pz.Circuit(40), {"I": 1, "X": 0.5**0.5, "Y": 0.5**0.5, "Z": 0}
    for qubit in range(40):
        circuit.h(qubit).t(qubit)
    paulis = ["".join(letters) * 10 for letters in itertools.product("IXYZ", repeat=4)]
    expected = [np.prod([single[letter] for letter in pauli]) for pauli in paulis]
    assert_close(circuit.expectations(paulis), expected, 1e-13)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda c: c.probabilities(qubits=[0, 0]), ValueError, "qubit 0 is listed twice"),
        (lambda c: c.probabilities(qubits=[2]), ValueError, "out of range"),
        (lambda c: c.probabilities(qubits=[-1]), ValueError, "at least 0"),
        (lambda c: c.probabilities(qubits=[0.5]), TypeError, "integer"),
        (lambda c: c.probabilities(qubits=1), TypeError, "sequence"),
        (lambda c: c.probabilities("00", qubits=[0]), ValueError, "expected 1"),
        (lambda c: c.probabilities(input=["00", "01"]), ValueError, "one input"),
        (lambda c: c.probabilities(method="guess"), ValueError, "auto, sum or double"),
        (lambda c: c.expectations("ZA"), ValueError, "contains 'A'"),
        (lambda c: c.expectations(["Z"]), ValueError, "1 letter for 2 qubits"),
        (lambda c: c.expectations([3]), TypeError, "str"),
        (lambda c: pz.Circuit(50).probabilities(), pz.TooExpensiveError, r"2\^50"),
    ],
)
def test_bad_arguments_are_explained(call, error, message):
    with pytest.raises(error, match=message):
        call(pz.Circuit(2))


def test_a_shallow_circuit_on_a_line_is_contracted_qubit_by_qubit():
    qubits, rng = 40, np.random.default_rng(0)
    circuit, tensors = pz.Circuit(qubits), [np.array([[[1], [0]]], complex)] * qubits
    for layer in range(3):
        for qubit, (theta, phi) in enumerate(rng.uniform(-0.3, 0.3, (qubits, 2))):
            circuit.ry(theta, qubit).p(phi, qubit)
            c, s = np.cos(theta / 2), np.sin(theta / 2)
            gate = np.diag([1, np.exp(1j * phi)]) @ [[c, -s], [s, c]]
            tensors[qubit] = np.einsum("ts,asb->atb", gate, tensors[qubit])
        for qubit in reversed(range(qubits - 1) if layer < 2 else []):
            # In a matrix product state, a CX is a bond k: |k⟩⟨k| on one side and X^k on the other.
            circuit.cx(qubit, qubit + 1)
            left, right = tensors[qubit : qubit + 2]
            tensors[qubit] = np.einsum("asb,sk->asbk", left, np.eye(2)).reshape(len(left), 2, -1)
            tensors[qubit + 1] = np.stack([right, right[:, ::-1]], 1).reshape(-1, *right.shape[1:])
    edge = np.ones((1, 1))
    for tensor in tensors:
        edge = np.einsum("ab,asc,s,bsd->cd", edge, tensor.conj(), [1, -1], tensor)
    assert abs(edge[0, 0]) > 0.01
    assert_close(circuit.expectations("Z" * qubits), edge[0])


def test_qubits_in_the_place_of_outcomes_are_pointed_to_their_keyword():
    with pytest.raises(ValueError, match="pass qubits="):
        pz.Circuit(2).probabilities([0, 1])


@pytest.mark.parametrize("groups", [[range(10)], [range(10)] * 3, [range(5), range(5, 10)] * 2])
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("method", ["sum", "double"])
def test_gates_with_many_controls_keep_their_marginals(groups, seed, method):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(10)
    circuit.ry(2.2, range(10))
    for group in groups:
        target, *controls = rng.permutation(group)[: rng.integers(5, 7)].tolist()
        circuit.mcx(controls, target)
        circuit.h(controls[0])
    ours, state = pz.Circuit.from_qiskit(circuit), Statevector(circuit)
    for qubits in ([0], [7, 2], [9, 8, 5, 1]):
        expected = state.probabilities(qubits[::-1])
        assert_close(ours.probabilities(qubits=qubits, method=method), expected)
        shots = ours.sample(4000, qubits, seed, "gates" if method == "sum" else "marginals")
        counts = np.bincount(shots @ (1 << np.arange(len(qubits)))[::-1], minlength=len(expected))
        assert counts / 4000 == pytest.approx(expected, abs=0.035)


def test_scratch_qubits_add_nothing_to_a_sum_or_a_light_cone():
    # With every scratch qubit summed over, or joining its gates, each of these would be refused.
    assert pz.Circuit(61).h(range(60)).mcx(range(60), 60).probabilities(
        "1" * 61, method="sum"
    ) == pytest.approx([2.0**-60], rel=1e-9, abs=0)
    circuit = pz.Circuit(500).h(range(500))
    for first in range(0, 500, 5):
        circuit.mcp(np.pi, range(first, first + 4), first + 4)
    assert_close(circuit.h(499).probabilities("0", [499], method="sum"), [15 / 16])
