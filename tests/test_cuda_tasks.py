"""Every task with `backend="cuda"`, against reference results and against the CPU."""

import json

import numpy as np
import pytest
from jobs import widened

import paramzx as pz
from paramzx._cuda.device import Device

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("gpu")]

CLIFFORD_T = [
    "qasmbench/adder_n10.qasm",
    "qasmbench/fredkin_n3.qasm",
    "qasmbench/ghz_n127.qasm",
    "qasmbench/sat_n7.qasm",
    "quizx/mod5_4.qasm",
    "quizx/rc_adder_6.qasm",
    "exports/pyzx_clifford_t.qasm",
]
ANY_ANGLE = [
    "qasmbench/dnn_n8.qasm",
    "qasmbench/ising_n10.qasm",
    "qasmbench/qaoa_n6.qasm",
    "qasmbench/qpe_n9.qasm",
    "qasmbench/wstate_n36.qasm",
    "exports/qiskit3_random.qasm",
]


def load(corpus, file):
    """A circuit of the corpus, and its reference results."""
    entries = json.loads((corpus / "corpus/unitary.json").read_text())
    (entry,) = (entry for entry in entries if entry["file"] == file)
    return pz.Circuit.from_file(corpus / "corpus" / file), entry


def random_circuit(num_qubits, num_gates):
    rng = np.random.default_rng(0)
    circuit = pz.Circuit(num_qubits)
    for _ in range(num_gates):
        a, b = rng.choice(num_qubits, 2, replace=False)
        circuit.h(a).rz(rng.choice([np.pi / 4, 0.3]), a).cx(a, b)
    return circuit


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("file", CLIFFORD_T + ANY_ANGLE)
def test_tasks_match_the_corpus(corpus, file, calls):
    circuit, entry = load(corpus, file)
    options = {"input": entry["input"], "backend": "cuda"}
    amplitudes, marginal = entry["amplitudes"], entry["marginal"]
    found = circuit.amplitudes(list(amplitudes), **options)
    assert_close(found, [complex(*pair) for pair in amplitudes.values()])
    found = circuit.probabilities(list(marginal["probabilities"]), marginal["qubits"], **options)
    assert_close(found, list(marginal["probabilities"].values()))
    found = circuit.expectations(list(entry["expectations"]), **options)
    assert_close(found, list(entry["expectations"].values()))
    # Some of those were quickest on a state vector, which is on the CPU.
    wider, outputs = widened(circuit, [list(map(int, output)) for output in amplitudes])
    found = wider.amplitudes(outputs, entry["input"] + "0" * 41, backend="cuda")
    assert_close(found, [complex(*pair) for pair in amplitudes.values()])
    assert any(call[0] == "launch" for call in calls)


@pytest.mark.parametrize("file", CLIFFORD_T)
def test_the_table_of_a_corpus_circuit_is_exact(corpus, file):
    circuit, entry = load(corpus, file)
    outputs = list(entry["amplitudes"])
    scalar = circuit.diagram(input=entry["input"]).reduce("cats")
    found = scalar.subterms().evaluate_exact(outputs, backend="cuda")
    assert found.tolist() == scalar.evaluate_exact(outputs).tolist()
    assert_close(found.astype(complex), [complex(*pair) for pair in entry["amplitudes"].values()])


@pytest.mark.parametrize("method", ["sum", "double"])
def test_marginals_match_the_cpu(method):
    circuit = random_circuit(6, 20)
    found = circuit.probabilities(qubits=[4, 0, 1], method=method, backend="cuda")
    assert_close(found, circuit.probabilities(qubits=[4, 0, 1], method=method))


@pytest.mark.parametrize("method", ["gates", "marginals", "metropolis"])
def test_a_seed_gives_the_samples_that_it_gives_on_the_cpu(method, calls):
    circuit = random_circuit(5, 12)
    found = circuit.sample(60, seed=1, method=method, backend="cuda")
    assert any(call[0] == "launch" for call in calls)
    np.testing.assert_array_equal(found, circuit.sample(60, seed=1, method=method))


def test_a_failure_on_the_device_reaches_the_caller_of_a_task(monkeypatch):
    allocate = Device.allocate
    monkeypatch.setattr(Device, "allocate", lambda self, nbytes: allocate(self, 1 << 50))
    with pytest.raises(pz.BackendError, match="out of memory"):
        random_circuit(5, 12).amplitudes(["00000", "01101"], backend="cuda")
