"""Exact probabilities and expectation values of noisy and dynamic circuits."""

import numpy as np
import pytest
from density import distribution
from test_noise import DYNAMIC, GATES, ROTATIONS, random_lines

import paramzx as pz


def uneven(count):
    return ", ".join(f"{0.6 * (k % 7) / (3 * count):.5f}" for k in range(1, count + 1))


CHANNELS = [
    "X_ERROR(0.1) {}",
    "Y_ERROR(0.5) {}",
    "Z_ERROR(1) {}",
    "DEPOLARIZE1(0.1) {}",
    "DEPOLARIZE1(0.75) {}",
    "DEPOLARIZE2(0.05) {} {}",
    "DEPOLARIZE2(1) {} {}",
    "DEPOLARIZE3(0.2) {} {} {}",
    "PAULI_CHANNEL_1(0.05, 0, 0.1) {}",
    "PAULI_CHANNEL_1(0.5, 0.4, 0) {}",
    f"PAULI_CHANNEL_2({uneven(15)}) {{}} {{}}",
    f"PAULI_CHANNEL_3({uneven(63)}) {{}} {{}} {{}}",
    "HERALDED_ERASE(0.2) {}",
    "HERALDED_PAULI_CHANNEL_1(0.1, 0.2, 0, 0.3) {}",
    "E(0.2) X{} Y{}",
]


def tail(text, measurements, width=3):
    """The distribution of some more measurements, in counting order."""
    found, lines = np.zeros(2 ** len(measurements)), "\n".join([text, *measurements])
    for record, probability in distribution(lines, width).items():
        found[int(record[-len(measurements) :], 2)] += probability
    return found


def product(string):
    return "*".join(f"{letter}{qubit}" for qubit, letter in enumerate(string) if letter != "I")


@pytest.mark.parametrize(
    ("seed", "channel"), list(enumerate(CHANNELS)), ids=lambda it: str(it)[:22]
)
def test_values_match_a_density_matrix(seed, channel):
    rng, lines = np.random.default_rng(seed), ["U3(0.3, 0.2, 0.1) 0", "R_X(0.4) 1", "H 2", "MY 2"]
    for _ in range(2):
        lines += random_lines(rng, GATES + ROTATIONS * 2, 8, 3)
        lines += random_lines(rng, [channel], 1, 3)
        lines += random_lines(rng, DYNAMIC, 1, 3)
    text = "\n".join([*lines, "R_PAULI(0.3) X0*Z1*Y2"])
    circuit, expected = pz.Circuit.from_stim(text), tail(text, ["M 2", "M 0", "M 1"])
    assert circuit.probabilities(qubits=[2, 0, 1]) == pytest.approx(expected, abs=1e-12)
    some = circuit.probabilities(["10", "01", "10"], qubits=[2, 0])
    assert some == pytest.approx(expected.reshape(4, 2).sum(axis=1)[[2, 1, 2]], abs=1e-12)
    strings = ["XYZ", "IZI", "YIX"]
    means = [tail(text, [f"MPP {product(string)}"]) @ [1, -1] for string in strings]
    assert circuit.expectations([*strings, "III"]) == pytest.approx([*means, 1], abs=1e-12)


def test_a_chain_of_correlated_errors_has_at_most_one():
    chain = "".join(f"ELSE_CORRELATED_ERROR(0.2) X{qubit}\n" for qubit in range(9))
    found = pz.Circuit.from_stim(chain).probabilities(np.eye(10, 9, dtype=bool))
    assert found == pytest.approx([*(0.2 * 0.8**k for k in range(9)), 0.8**9])


def test_feedback_by_a_gate_that_is_no_pauli():
    circuit = pz.Circuit(2).h([0, 1]).t(1).cx(0, 1).measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.s(0)
    assert circuit.expectations(["XI", "YI", "IX"]) == pytest.approx([0.5**0.5, 0.5**0.5, 0])


def test_a_reset_erases_an_input():
    circuit = pz.Circuit(2).reset(0).cx(1, 0).t(0)
    assert circuit.probabilities(input="11") == pytest.approx([0, 0, 0, 1])
    assert circuit.expectations("ZI", input="10") == pytest.approx([1])


def test_final_measurements_are_left_out_as_they_are_without_noise():
    text = "H 0\nZ_ERROR(0.1) 0\nM 0\nDEPOLARIZE1(0) 0\n"
    assert pz.Circuit.from_stim(text).expectations("X") == pytest.approx([0.8])
    assert pz.Circuit.from_stim(text + "CX rec[-1] 1").expectations("XI") == pytest.approx([0])


def test_a_wide_circuit_costs_what_its_light_cone_does():
    def layers(width):
        lines = [f"R_X(0.3) {q}" for q in range(width)]
        for first in (0, 1):
            for q in range(first, width - 1, 2):
                lines += [f"R_YY(0.2) {q} {q + 1}", f"DEPOLARIZE2(0.05) {q} {q + 1}"]
        return "\n".join(lines)

    expected = tail(layers(4), ["M 1"], 4) @ [1, -1]
    found = pz.Circuit.from_stim(layers(300)).expectations("I" * 151 + "Z" + "I" * 148)
    assert found == pytest.approx([expected])


CHECKED = "H 0\nT 0\nCX 0 1\nDEPOLARIZE2(0.3) 0 1\nMPP Z0*Z1"


def test_probes_give_means_among_the_shots_that_pass():
    text = f"{CHECKED}\nDETECTOR rec[-1]\nEXP_VAL X0*X1 Y0*X1\nM 0\nEXP_VAL X0*X1"
    circuit = pz.Circuit.from_stim(text)
    joint = [tail(CHECKED, ["MPP Z0*Z1", f"MPP {p}0*X1"]) for p in "XY"]
    assert circuit.expectations() == pytest.approx([*(p @ [1, -1, 1, -1] for p in joint), 0])
    passing = [(p[0] - p[1]) / (p[0] + p[1]) for p in joint]
    assert circuit.expectations(postselect="all") == pytest.approx([*passing, 0])
    assert circuit.expectations("ZZ", postselect=[0]) == pytest.approx([1])


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("H 0", {}, "has no EXP_VAL"),
        ("EXP_VAL Z0\nM 0\nDETECTOR rec[-1]", {"postselect": "all"}, "comes after an EXP_VAL"),
        ("H 0\nM 0\nDETECTOR rec[-1]\nEXP_VAL Z0", {"postselect": "all"}, "random even without"),
        ("M(1) 0\nDETECTOR rec[-1]\nEXP_VAL Z0", {"postselect": "all"}, "of the shots pass"),
        ("M 0\nDETECTOR rec[-1]\nEXP_VAL Z0", {"postselect": [1]}, "out of range"),
        ("X_ERROR(0.1) 0", {"paulis": "ZZ"}, "2 letters for 1 qubit"),
    ],
)
def test_a_question_with_no_answer_is_refused(text, arguments, message):
    with pytest.raises(ValueError, match=message):
        pz.Circuit.from_stim(text).expectations(**arguments)


@pytest.mark.parametrize("arguments", [{"rtol": 1e-6}, {"method": "sum"}])
def test_what_needs_amplitudes_is_refused(arguments):
    with pytest.raises(ValueError, match="no amplitudes"):
        pz.Circuit.from_stim("X_ERROR(0.1) 0").probabilities(**arguments)
