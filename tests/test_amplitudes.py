import cmath
import math

import numpy as np
import pytest
from qiskit.circuit.library import RXGate, RZGate
from reference import all_bits, assert_close, indices, qiskit_matrix, qiskit_state, random_circuit

import paramzx as pz


@pytest.mark.parametrize("others", [("t", "tdg", "ccx"), ("t", "rx", "rz", "cp")])
@pytest.mark.parametrize("seed", range(12))
def test_random_circuits_match_qiskit_with_their_global_phase(seed, others):
    qubits = 3 + seed
    theirs = random_circuit(seed, qubits, 20 * qubits, others, share=0.12)
    rng = np.random.default_rng(seed)
    state = "".join(rng.choice(["0", "1"], qubits))
    ours, expected = pz.Circuit.from_qiskit(theirs), qiskit_state(theirs, state)
    for count in (1, 3, 50, 5000):
        outputs = rng.integers(0, 2, (count, qubits))
        assert_close(ours.amplitudes(outputs, input=state), expected[indices(outputs)])


def test_inputs_pair_with_outputs_and_either_side_may_be_single():
    theirs = random_circuit(1, 5, 120)
    ours, expected = pz.Circuit.from_qiskit(theirs), qiskit_matrix(theirs)
    inputs, outputs = np.random.default_rng(1).integers(0, 2, (2, 70, 5))
    assert_close(ours.amplitudes(outputs, inputs), expected[indices(outputs), indices(inputs)])
    assert_close(ours.amplitudes("00011", inputs), expected[3, indices(inputs)])
    with pytest.raises(ValueError, match="70 inputs for 2 outputs"):
        ours.amplitudes(outputs[:2], inputs)


@pytest.mark.parametrize("qubits", [63, 64, 65, 129, 1000])
def test_a_wide_cat_state_has_its_phases_on_every_vector_path(qubits, vector_path):
    # Each T gate acts on all ones, and the last Hadamards spread the two strings evenly.
    circuit = pz.Circuit(qubits).h(0)
    for qubit in range(1, qubits):
        circuit.cx(qubit - 1, qubit)
    for qubit in range(qubits):
        circuit.t(qubit).h(qubit)
    outputs = np.random.default_rng(qubits).integers(0, 2, (513, qubits))
    expected = 1 + cmath.exp(1j * math.pi * qubits / 4) * (-1.0) ** outputs.sum(axis=1)
    assert_close(circuit.amplitudes(outputs) * 2 ** ((qubits + 1) / 2), expected)


def test_ten_thousand_gates_overflow_no_scalar(vector_path):
    theirs = random_circuit(2, 8, 10_000, ("t",), share=0.002)
    ours, outputs = pz.Circuit.from_qiskit(theirs), all_bits(8)
    expected, scalar = qiskit_state(theirs), ours.diagram().reduce("cats")
    assert_close(ours.amplitudes(outputs), expected)
    assert_close(scalar.evaluate(outputs), expected)
    assert_close([complex(x) for x in scalar.evaluate_exact(outputs)], expected)


def test_thousands_of_rotations_on_few_qubits_are_contracted():
    theirs = random_circuit(3, 6, 9000, ("rx", "rz", "t"), share=0.5)
    ours = pz.Circuit.from_qiskit(theirs)
    assert_close(ours.amplitudes(all_bits(6)), qiskit_state(theirs))
    assert_close(ours.diagram().simplify().reduce().evaluate(all_bits(6)), qiskit_state(theirs))


def test_a_long_chain_of_arbitrary_angles_matches_its_transfer_matrices():
    qubits, rng = 300, np.random.default_rng(4)
    angles, outputs = rng.uniform(-3, 3, qubits), rng.integers(0, 2, (20, qubits))
    circuit = pz.Circuit(qubits)
    for qubit in range(qubits):
        circuit.h(qubit).p(angles[qubit], qubit)
    for qubit in range(1, qubits):
        circuit.cp(0.7, qubit - 1, qubit)
    for qubit in range(qubits):
        circuit.h(qubit)
    expected = np.tile([1.0 + 0j, 0], (20, 1))
    for angle, bits in zip(angles, outputs.T, strict=True):
        expected = expected @ [[1, 1], [1, cmath.exp(0.7j)]] / 2
        expected[:, 1] *= cmath.exp(1j * angle) * (-1) ** bits
    np.testing.assert_allclose(circuit.amplitudes(outputs), expected.sum(axis=1), rtol=1e-9)


def test_toffolis_on_known_inputs_leave_one_term_and_act_classically():
    rng, circuit = np.random.default_rng(5), pz.Circuit(70)
    inputs = rng.integers(0, 2, (6, 70))
    outputs = inputs.copy()
    for _ in range(600):
        a, b, c = rng.choice(70, 3, replace=False)
        circuit.ccx(a, b, c)
        outputs[:, c] ^= outputs[:, a] & outputs[:, b]
    outputs[5, 0] ^= 1
    assert circuit.diagram("".join(map(str, inputs[0]))).simplify().t_count == 0
    assert_close(circuit.amplitudes(outputs, inputs), [1, 1, 1, 1, 1, 0])


@pytest.mark.parametrize(
    "form",
    [
        lambda bits: bits.astype(bool),
        lambda bits: bits.astype(">i2"),
        lambda bits: np.asfortranarray(bits.astype(np.uint64)),
        lambda bits: np.repeat(bits, 2, axis=1)[:, ::2],
        lambda bits: bits.tolist(),
        lambda bits: ("".join(map(str, row)) for row in bits),
        lambda bits: np.array(["".join(map(str, row)) for row in bits]),
    ],
)
def test_a_batch_may_take_any_form(form):
    theirs = random_circuit(6, 9, 80)
    found = pz.Circuit.from_qiskit(theirs).amplitudes(form(all_bits(9)))
    assert found.dtype == np.complex128
    assert_close(found, qiskit_state(theirs))


@pytest.mark.parametrize("empty", [[], np.zeros((0, 2), int), np.array([])])
def test_an_empty_batch_gives_an_empty_result(empty):
    circuit = pz.Circuit(2).h(0).t(0)
    assert circuit.amplitudes(empty).shape == (0,)
    assert circuit.diagram().reduce().evaluate(empty).shape == (0,)
    assert circuit.diagram().reduce().evaluate_exact(empty).shape == (0,)


@pytest.mark.parametrize(
    ("outputs", "error", "message"),
    [
        ("0", ValueError, "has 1 bit; expected 2"),
        (["00", "0x"], ValueError, "contains 'x'"),
        ([[0, 2]], ValueError, "only 0 and 1"),
        ([[0, -1]], ValueError, "only 0 and 1"),
        ([[0, 1, 0]], ValueError, r"shape \(count, 2\)"),
        ([[0, 1], [0]], ValueError, "each have 2 bits"),
        ([0, 1], ValueError, r"shape \(count, 2\)"),
        ([[0.0, 0.5]], TypeError, "integer or bool"),
        (["00", [0, 1]], TypeError, "mixes"),
        ({"00"}, TypeError, "not set"),
        (3, TypeError, "not int"),
    ],
)
def test_a_bad_batch_is_explained(outputs, error, message):
    with pytest.raises(error, match=message):
        pz.Circuit(2).amplitudes(outputs)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"threads": 0}, ValueError),
        ({"threads": 1.5}, TypeError),
        ({"backend": "gpu"}, ValueError),
        ({"thread": 1}, TypeError),
    ],
)
def test_a_bad_option_is_refused(options, error):
    with pytest.raises(error, match=next(iter(options))):
        pz.Circuit(1).amplitudes("0", **options)


def test_an_unknown_vector_path_is_refused(monkeypatch):
    monkeypatch.setenv("PARAMZX_VECTOR", "mmx")
    with pytest.raises(pz.BackendError, match="portable"):
        pz.Circuit(1).amplitudes("0")


def test_results_do_not_depend_on_the_threads():
    circuit = pz.Circuit.from_qiskit(random_circuit(7, 40, 4000, ("t",), share=0.011))
    outputs = np.random.default_rng(7).integers(0, 2, (700, 40))
    one = circuit.amplitudes(outputs, threads=1)
    assert one.any()
    assert np.array_equal(one, circuit.amplitudes(outputs, threads=3))


@pytest.mark.parametrize("others", [("t",), ("rz", "rx")])
def test_a_hopeless_job_is_refused_with_its_estimate(others):
    circuit = pz.Circuit.from_qiskit(random_circuit(8, 80, 9000, others, share=0.04))
    for job in (lambda: circuit.amplitudes("0" * 80), circuit.diagram().reduce):
        with pytest.raises(pz.TooExpensiveError, match="years") as refusal:
            job()
        assert "force" not in str(refusal.value)
    with pytest.raises(pz.TooExpensiveError):
        circuit.sample(10)


def test_thousands_of_easy_components_or_gates_are_not_taken_for_a_hopeless_job():
    layer = RZGate(0.4).to_matrix() @ RXGate(0.3).to_matrix()
    for qubits, depth in [(1, 2000), (100, 35)]:
        circuit = pz.Circuit(qubits)
        for _ in range(depth):
            circuit.rx(0.3, range(qubits)).rz(0.4, range(qubits))
        stay = np.linalg.matrix_power(layer, depth)[0, 0]
        assert circuit.amplitudes("0" * qubits)[0] == pytest.approx(stay**qubits, rel=1e-9, abs=0)
        assert circuit.sample(4000, [0], seed=1).mean() == pytest.approx(
            1 - abs(stay) ** 2, abs=0.03
        )
