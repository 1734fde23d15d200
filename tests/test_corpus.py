"""Public circuits, with default options, against the results of other simulators."""

import re

import numpy as np
import pytest
from reference import assert_close

import paramzx as pz

pytestmark = pytest.mark.slow


def test_published_amplitude(abstracts_case):
    circuit = pz.Circuit.from_file(abstracts_case["path"])
    zeros, expected = "0" * circuit.num_qubits, complex(*abstracts_case["amplitude"])
    tolerance = 1e-10 * 2 ** (-circuit.num_qubits / 2)
    assert_close(circuit.amplitudes(zeros), [expected], tolerance)
    diagram = circuit.diagram(output=zeros).simplify()
    assert_close(diagram.reduce().evaluate(""), [expected], tolerance)


def test_amplitudes(unitary_case):
    circuit, listed = pz.Circuit.from_file(unitary_case["path"]), unitary_case["amplitudes"]
    expected = np.array([complex(*pair) for pair in listed.values()])
    tolerance = 1e-7 * abs(expected).max()
    assert_close(circuit.amplitudes(listed, unitary_case["input"]), expected, tolerance)
    scalar = circuit.diagram(unitary_case["input"]).reduce()
    assert_close(scalar.evaluate(listed), expected, tolerance)


@pytest.mark.parametrize("method", ["auto", "sum", "double"])
def test_marginal(unitary_case, method):
    circuit, marginal = pz.Circuit.from_file(unitary_case["path"]), unitary_case["marginal"]
    if method == "sum" and circuit.num_qubits > 20:
        pytest.skip("too wide to sum")
    listed = marginal["probabilities"]
    found = circuit.probabilities(listed, marginal["qubits"], unitary_case["input"], method)
    assert_close(found, list(listed.values()), 1e-7)


def test_expectations(unitary_case):
    circuit, listed = pz.Circuit.from_file(unitary_case["path"]), unitary_case["expectations"]
    assert_close(circuit.expectations(listed, unitary_case["input"]), list(listed.values()), 1e-7)


def test_shots_follow_the_marginal(unitary_case):
    circuit, marginal = pz.Circuit.from_file(unitary_case["path"]), unitary_case["marginal"]
    shots = circuit.sample(4000, marginal["qubits"], seed=1, input=unitary_case["input"])
    for outcome, probability in marginal["probabilities"].items():
        frequency = (shots == [bit == "1" for bit in outcome]).all(axis=1).mean()
        deviation = abs(probability * (1 - probability) / 4000) ** 0.5
        assert abs(frequency - probability) <= 5 * deviation + 1e-9


def test_every_shot_of_the_hidden_shift_is_its_shift(corpus):
    path = corpus / "workloads/sampling/hidden_shift_q40_ccz20.qasm"
    shift = re.search("[01]{40}", path.read_text())[0]
    assert (pz.Circuit.from_file(path).sample(1000) == [bit == "1" for bit in shift]).all()


@pytest.mark.parametrize("name", ["gadgets_q50_t30", "iqp_q36_cs20", "random_q40_t24"])
def test_wide_shots_follow_doubled_marginals(corpus, name):
    circuit = pz.Circuit.from_file(corpus / f"workloads/sampling/{name}.qasm")
    shots = circuit.sample(40_000, seed=2)
    for first in range(0, 32, 4):
        qubits = range(first, first + 4)
        expected = circuit.probabilities(qubits=qubits, method="double")
        counts = np.bincount(shots[:, qubits] @ [8, 4, 2, 1], minlength=16)
        assert (abs(counts - 40_000 * expected) <= 5 * np.sqrt(40_000 * expected)).all()
