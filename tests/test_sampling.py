import numpy as np
import pytest
from reference import indices, qiskit_state, random_circuit
from scipy.stats import chisquare

import paramzx as pz

METHODS = ["auto", "gates", "marginals", "metropolis"]


def fits(shots, probabilities):
    """Whether the shots pass a χ² test, and none has probability zero."""
    counts = np.bincount(indices(shots), minlength=len(probabilities))
    expected = probabilities * len(shots)
    rare = expected < 5
    pooled = [np.append(x[~rare], x[rare].sum() + 1) for x in (counts, expected)]
    return not counts[probabilities < 1e-20].any() and chisquare(*pooled).pvalue > 1e-4


def uneven(seed):
    others = [("t", "ccx"), ("t", "rx", "cp")][seed % 2]
    theirs = random_circuit(seed, 5, 70, others)
    probabilities = abs(qiskit_state(theirs)) ** 2
    assert probabilities.max() > 1.5 * np.median(probabilities)
    return pz.Circuit.from_qiskit(theirs), probabilities


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(1, 7))
def test_shots_fit_an_uneven_distribution(seed, method):
    circuit, probabilities = uneven(seed)
    assert fits(circuit.sample(8000, seed=seed, method=method), probabilities)
    marginal = np.einsum(probabilities.reshape([2] * 5), range(5), [3, 1]).ravel()
    assert fits(circuit.sample(8000, [3, 1], seed=seed, method=method), marginal)


@pytest.mark.parametrize("seed", range(1, 7))
def test_the_fit_rejects_the_joint_probability_that_the_paper_prints(seed):
    circuit, probabilities = uneven(seed)

    def draw(conditional):
        rng, shots = np.random.default_rng(seed), np.zeros((8000, 5), int)
        for k in range(5):
            joint, prefix = circuit.probabilities(qubits=range(k + 1)), indices(shots[:, : k + 1])
            total = joint[prefix] + joint[prefix + 1] if conditional else 1
            shots[:, k] = rng.random(8000) * total >= joint[prefix]
        return shots

    assert fits(draw(conditional=True), probabilities)
    assert not fits(draw(conditional=False), probabilities)


@pytest.mark.parametrize("method", METHODS)
def test_a_rotated_bell_pair_is_00_or_11(method):
    shots = pz.Circuit(2).h(0).t(0).h(0).cx(0, 1).sample(20_000, seed=1, method=method)
    assert shots.dtype == bool
    assert fits(shots, np.array([2 + 2**0.5, 0, 0, 2 - 2**0.5]) / 4)


@pytest.mark.parametrize("method", ["auto", "gates", "marginals"])
def test_shots_of_many_entangled_qubits_fit(method):
    theirs = random_circuit(3, 14, 330, ("t", "rx"), share=0.07)
    shots = pz.Circuit.from_qiskit(theirs).sample(60_000, seed=3, method=method)
    assert fits(shots, abs(qiskit_state(theirs)) ** 2)


@pytest.mark.parametrize(
    ("method", "qubits"), [("auto", 2000), ("gates", 2000), ("marginals", 1100)]
)
def test_conditionals_survive_where_the_joint_probability_underflows(method, qubits):
    # The last qubit is the one before it, flipped with probability sin²(1/2).
    circuit = pz.Circuit(qubits).ry(1.0, qubits - 1)
    for qubit in range(qubits - 1):
        circuit.h(qubit)
    for qubit in range(qubits - 1):
        circuit.cx(qubit, qubit + 1)
    shots = circuit.sample(1000, seed=4, method=method)
    assert fits(shots[:, -1:] ^ shots[:, -2:-1], np.array([np.cos(0.5), np.sin(0.5)]) ** 2)
    assert abs(shots.mean() - 0.5) < 0.005


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_fixes_the_shots_however_they_are_drawn(method):
    circuit, _ = uneven(1)
    whole = circuit.sample(900, seed=5, method=method, threads=1)
    sampler = circuit.sampler(seed=5, method=method, threads=3)
    parts = [sampler.sample(count) for count in (300, 0, 300, 1, 299)]
    assert np.array_equal(np.concatenate(parts), whole)
    assert not np.array_equal(parts[0], parts[2])
    assert not np.array_equal(circuit.sample(900, seed=6, method=method), whole)
    assert not np.array_equal(circuit.sample(900), circuit.sample(900))


def test_shots_are_the_classical_bits_if_the_circuit_measures():
    circuit = pz.Circuit(3, 4).x(0).measure([0, 1, 0], [3, 0, 1])
    assert circuit.sample(1).tolist() == [[False, True, False, True]]
    assert circuit.sample(1, qubits=[2, 0], input="001").tolist() == [[True, True]]


def test_only_metropolis_has_an_acceptance_rate():
    # Half the proposals flip the bit and half draw it afresh: 3/4 offer the other outcome.
    circuit, rare = pz.Circuit(1).ry(1.0, 0), np.sin(0.5) ** 2
    exact, approximate = circuit.sampler(1), circuit.sampler(1, method="metropolis")
    exact.sample(10)
    approximate.sample(2000)
    assert exact.acceptance_rate is None
    assert approximate.acceptance_rate == pytest.approx(1 / 4 + 3 / 4 * 2 * rare, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"shots": -1}, ValueError, "at least 0"),
        ({"shots": 1.5}, TypeError, "integer"),
        ({"shots": 10**15}, pz.TooExpensiveError, "TB"),
        ({"shots": 1, "seed": -1}, ValueError, "seed"),
        ({"shots": 1, "qubits": [1, 1]}, ValueError, "twice"),
        ({"shots": 1, "method": "guess"}, ValueError, "auto, gates"),
    ],
)
def test_bad_arguments_are_explained(arguments, error, message):
    with pytest.raises(error, match=message):
        pz.Circuit(2).sample(**arguments)
