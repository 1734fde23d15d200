"""Detector error models, against Stim's and against density matrices."""

import pickle
from collections import defaultdict

import numpy as np
import pymatching
import pytest
import stim
from density import distribution

import paramzx as pz


def generated(name, distance=3, p=0.004):
    noise = ["after_clifford_depolarization", "after_reset_flip_probability"]
    noise += ["before_measure_flip_probability", "before_round_data_depolarization"]
    return stim.Circuit.generated(name, distance=distance, rounds=4, **dict.fromkeys(noise, p))


def without_text(circuit):
    """The same circuit, which Stim cannot be asked about."""
    return pickle.loads(pickle.dumps(pz.Circuit.from_stim(circuit)))


def mechanisms(model):
    """The probability of each symptom, whatever it is split into."""
    chances = defaultdict(float)
    for error in model.flattened():
        if error.type == "error":
            flipped = set()
            for target in error.targets_copy():
                flipped ^= set() if target.is_separator() else {str(target)}
            key = " ".join(sorted(flipped))
            chances[key] += error.args_copy()[0] * (1 - 2 * chances[key])
    return dict(chances)


def model_of(text, **keywords):
    return pz.Circuit.from_stim(text).detector_error_model(**keywords)


@pytest.mark.parametrize("name", ["surface_code:rotated_memory_x", "color_code:memory_xyz"])
def test_a_clifford_circuit_has_stims_model(name):
    circuit = generated(name)
    expected = circuit.detector_error_model()
    assert model_of(circuit) == expected
    found = without_text(circuit).detector_error_model()
    assert mechanisms(found) == pytest.approx(mechanisms(expected), rel=1e-9)
    assert (found.num_detectors, found.num_observables) == (expected.num_detectors, 1)


def test_edges_are_those_of_stim():
    circuit = generated("surface_code:rotated_memory_z", 5)
    models = [
        it.detector_error_model(decompose_errors=True) for it in (without_text(circuit), circuit)
    ]
    assert mechanisms(models[0]) == pytest.approx(mechanisms(models[1]), rel=1e-9)
    graphs = [pymatching.Matching.from_detector_error_model(model).edges() for model in models]
    ours, stims = (
        {(frozenset([u, v]), *it["fault_ids"]): it["weight"] for u, v, it in graph}
        for graph in graphs
    )
    assert ours == pytest.approx(stims, rel=0.05)


def test_a_hyperedge_that_is_no_sum_of_edges_is_refused():
    text = "RX 1\nT 1\nM(0.1) 0" + "\nDETECTOR rec[-1]" * 3
    assert mechanisms(model_of(text)) == pytest.approx({"D0 D1 D2": 0.1})
    with pytest.raises(ValueError, match="D0 D1 D2 is no sum"):
        model_of(text, decompose_errors=True)


def test_coordinates_and_unflipped_outputs_are_kept():
    text = (
        "RX 0\nT 0 # DETECTOR\nREPEAT 2 {\nM 1\nDETECTOR[a](1, 2.5) rec[-1]\nSHIFT_COORDS(0, 1)\n}"
    )
    model = model_of(text + "\ndetector\nOBSERVABLE_INCLUDE(2)")
    assert model.get_detector_coordinates() == {0: [1, 2.5], 1: [1, 3.5], 2: []}
    assert (model.num_errors, model.num_observables) == (0, 3)


@pytest.mark.parametrize("seed", range(6))
def test_each_fault_among_t_gates_has_the_outcomes_of_a_density_matrix(seed):
    rng, there, back = np.random.default_rng(seed), [], []
    inverses = {"H {}": "H {}", "T {}": "T_DAG {}", "CX {} {}": "CX {} {}"}
    inverses |= {"R_X(0.3) {}": "R_X(-0.3) {}"} if seed % 2 else {}
    for gate in ["H {}", "H {}", *rng.choice(list(inverses), 16)]:
        qubits = rng.permutation(3)
        there.append(gate.format(*qubits))
        back.insert(0, inverses[gate].format(*qubits))
    lines, expected, p = [*there, *back, "M 0", "M 1", "M 2"], defaultdict(float), 1e-9
    noisy = lines.copy()
    for place in sorted(rng.choice(np.arange(4, 33), 6, replace=False), reverse=True):
        error = f"{rng.choice(list('XYZ'))}{rng.integers(3)}"
        noisy.insert(place, f"E({p}) {error}")
        outcomes = distribution("\n".join([*lines[:place], f"E(1) {error}", *lines[place:]]), 3)
        for bits, chance in outcomes.items():
            flipped = [
                name for name, bit in zip(["D0", "D1", "L0"], bits, strict=True) if bit == "1"
            ]
            expected[" ".join(flipped)] += chance
    noisy += ["DETECTOR rec[-3]", "DETECTOR rec[-2]", "OBSERVABLE_INCLUDE(0) rec[-1]"]
    found = mechanisms(model_of("\n".join(noisy)))
    expected = {
        symptom: chance for symptom, chance in expected.items() if symptom and chance > 1e-9
    }
    assert {symptom: q / p for symptom, q in found.items()} == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("gates", "angle"),
    [
        ("R_Z(0.02) 0", 0.02),
        ("R_Z(0.1) 0", 0.1),
        ("R_Z(1.03) 0", 0.03),
        ("R_Z(0.26) 0\nT_DAG 0", 0.01),
    ],
)
def test_a_coherent_error_is_twirled(gates, angle):
    found = mechanisms(model_of(f"RX 0\n{gates}\nMX 0\nDETECTOR rec[-1]"))
    assert found == pytest.approx({"D0": np.sin(np.pi * angle / 2) ** 2})


def test_a_clifford_rotation_in_a_tag_is_not_passed_over():
    text = "I[R_Y(theta=0.5*pi)] 0\nZ_ERROR(0.125) 0\nMX 0\nDETECTOR rec[-1]"
    assert mechanisms(model_of(text)) == {"D0": 0.125}


def test_an_output_that_is_random_without_noise_has_no_model():
    with pytest.raises(ValueError, match="observable 0 is random even without noise"):
        model_of("RX 0\nT 0\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]")


def test_the_model_of_cultivation_fires_as_its_single_faults_do(corpus):
    text = (corpus / "corpus/stim/msc_d3_inject_cultivate_p1e-3.stim").read_text()
    circuit = pz.Circuit.from_stim(text.replace("0.001", "1e-9"))
    single, expected = circuit.detector_sampler(seed=1, faults=1), np.zeros(circuit.num_detectors)
    for symptom, chance in mechanisms(circuit.detector_error_model()).items():
        expected[[int(name[1:]) for name in symptom.split() if name[0] == "D"]] += chance
    assert single.sample(400_000)[0].mean(axis=0) == pytest.approx(
        expected / single.weight, abs=0.003
    )
