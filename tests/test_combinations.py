"""Seeded checks of the places where separate parts meet."""

import numpy as np
import pytest
from families import ansatz, binary_tree, cubic, grid, line, qaoa, trotter
from jobs import Counting, assert_same, random_rows, widened
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ParameterVector
from qiskit.quantum_info import DensityMatrix, Pauli, SparsePauliOp, Statevector, random_unitary
from qiskit_aer import noise
from reference import indices, qiskit_state, random_circuit
from test_trees import TREE, ising_amplitude

import paramzx as pz

pytestmark = pytest.mark.slow

load = pz.Circuit.from_qiskit


def with_parities(circuit, rows, rng):
    """The circuit with three more qubits that hold parities, which become guards; the rows with
    those, of which every third has a wrong one; and which are right."""
    width = circuit.num_qubits
    wider, masks = QuantumCircuit(width + 3).compose(circuit), rng.random((3, width)) < 3 / width
    for extra, qubit in np.argwhere(masks).tolist():
        wider.cx(qubit, width + extra)
    is_right, extras = np.arange(len(rows)) % 3 > 0, rows @ masks.T.astype(int) % 2
    extras[~is_right, rng.integers(3)] ^= 1
    return load(wider), np.hstack([rows, extras]), is_right


@pytest.mark.parametrize("seed", range(2))
def test_a_tabulated_tree_with_guards_matches_a_state_vector(seed):
    circuit, rows = qaoa(cubic(18, seed), 5), random_rows(3000, 18).astype(int)
    wider, outputs, is_right = with_parities(circuit, rows, np.random.default_rng(seed))
    wider, outputs = widened(wider, outputs)
    plan = wider.plan("amplitudes", outputs)
    assert plan.parts[0].methods[-1] == TREE
    assert_same(plan.run(), is_right * qiskit_state(circuit)[indices(rows)])


@pytest.mark.parametrize("seed", range(2))
def test_slices_of_a_batch_with_guards_match_a_sum_over_spins(seed):
    edges, rows, executor = cubic(116, seed), random_rows(6, 116).astype(int), Counting()
    wider, outputs, is_right = with_parities(qaoa(edges, 1), rows, np.random.default_rng(seed))
    found = wider.amplitudes(outputs, executor=executor)
    assert executor.count >= 2
    assert_same(
        found,
        [
            is_kept and ising_amplitude(edges, row)
            for row, is_kept in zip(rows, is_right, strict=True)
        ],
    )


@pytest.mark.parametrize("seed", range(6))
def test_noise_of_any_kind_among_large_gates_matches_a_density_matrix(seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(6)
    errors = [
        noise.amplitude_damping_error(0.2),
        noise.depolarizing_error(0.1, 2),
        noise.reset_error(0.1, 0.2),
        noise.thermal_relaxation_error(1.0, 1.5, 0.3),
    ]
    state = DensityMatrix.from_int(0, 64)
    for layer, at in enumerate(rng.permutation(4)[:3]):
        gates = random_circuit(10 * seed + layer, 6, 12, ("rx", "cp", "t"), 0.5)
        qubits, error = rng.permutation(6).tolist(), errors[at]
        gates.mcx(qubits[1:], qubits[0]) if layer else gates.unitary(
            random_unitary(4, seed), qubits[:2]
        )
        targets = qubits[: error.num_qubits]
        circuit.compose(gates, inplace=True)
        circuit.append(error, targets)
        state = state.evolve(gates).evolve(error.to_quantumchannel(), targets)
    assert load(circuit).probabilities() == pytest.approx(
        state.reverse_qargs().probabilities(), abs=1e-10
    )
    strings = ["".join(rng.choice(list("IIXYZ"), 6)) for _ in range(3)]
    expected = [state.expectation_value(Pauli(string[::-1])).real for string in strings]
    assert load(circuit).expectations(strings) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("method", ["auto", "gates", "marginals"])
@pytest.mark.parametrize(
    "circuit",
    [trotter(line(24), 2), ansatz(binary_tree(15), 1), trotter(grid(3), 2)],
    ids=["line", "tree", "grid"],
)
def test_noisy_shots_have_the_exact_correlations(circuit, method):
    model, width = noise.NoiseModel(), circuit.num_qubits
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.1, 2), ["rzz", "cz"])
    noisy, qubits = load(circuit, noise_model=model), [width // 2 + k for k in (-1, 0, 1)]
    shots = noisy.sample(20_000, qubits, seed=1, method=method)
    found = np.bincount(indices(shots.astype(int)), minlength=8) / len(shots)
    exact = noisy.probabilities(qubits=qubits)
    assert (
        abs(found - exact).max()
        < 0.015
        < abs(load(circuit).probabilities(qubits=qubits) - exact).max()
    )


@pytest.mark.parametrize("seed", range(3))
def test_symbols_in_gates_with_scratch_qubits_match_a_state_vector(seed):
    rng, angles, circuit = np.random.default_rng(seed), ParameterVector("a", 3), QuantumCircuit(8)
    circuit.h(range(8))
    for angle in angles:
        qubits = rng.permutation(8).tolist()
        circuit.mcp(2 * angle + 0.3, qubits[1:7], qubits[0])
        circuit.ry(angle, qubits[:4])
        circuit.mcx(qubits[2:], qubits[1])
    operator = SparsePauliOp(
        ["".join(rng.choice(list("IIXXZ"), 8)) for _ in range(5)], rng.random(5)
    )
    unrolled = transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)

    def expected(values):
        return Statevector(unrolled.assign_parameters(values)).expectation_value(operator).real

    energy, values = load(circuit).estimator(operator), rng.uniform(-3, 3, 3)
    slopes = [
        (expected(values + step) - expected(values - step)) / 2e-5 for step in 1e-5 * np.eye(3)
    ]
    assert energy(values) == pytest.approx(expected(values), abs=1e-10)
    assert energy.gradient(values) == pytest.approx(slopes, abs=1e-7)
