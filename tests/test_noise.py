"""Shots and detectors of noisy circuits that are not Clifford."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from density import assert_drawn_from, distribution

import paramzx as pz

pytestmark = pytest.mark.filterwarnings("ignore:detector . is random")

GATES = [
    "H {}",
    "H {}",
    "S {}",
    "SQRT_Y {}",
    "T {}",
    "T_DAG {}",
    "CX {} {}",
    "CY {} {}",
    "CZ {} {}",
]
ROTATIONS = ["R_X(0.3) {}", "U3(0.2, 0.7, 1.1) {}", "R_YY(0.4) {} {}", "TPP X{}*Y{}*Z{}"]
NOISE = ["DEPOLARIZE1(0.1) {}", "DEPOLARIZE2(0.05) {} {}", "PAULI_CHANNEL_1(0.05, 0, 0.1) {}"]
DYNAMIC = ["M {}", "MX(0.1) {}", "MPP Y{}*Z{}", "R {}", "CX rec[-1] {}", "CZ rec[-1] {}"]

#: Detector 0 is a parity of errors, and the others are not.
CHECKED = pz.Circuit.from_stim("""
    RX 0 1 2
    T 0 1 2
    DEPOLARIZE1(0.1) 0 1 2 3
    CX 0 1 1 2
    T_DAG 0 1 2
    M !3
    MX 0 1 2
    DETECTOR rec[-4]
    DETECTOR rec[-3]
    DETECTOR rec[-2] rec[-4]
    OBSERVABLE_INCLUDE(1) rec[-1]
""")


def random_lines(rng, templates, count, width):
    for template in rng.choice(templates, count):
        yield template.format(*rng.permutation(width))


@pytest.mark.parametrize("seed", range(12))
def test_shots_match_a_density_matrix(seed):
    rng, lines = np.random.default_rng(seed), ["H 3", "MY 0"]
    for _ in range(4):
        lines += random_lines(rng, GATES + ROTATIONS * (seed % 2) + NOISE, 14, 4)
        lines += random_lines(rng, DYNAMIC, 1, 4)
    text = "\n".join([*lines, "M 1", "MX 2"])
    expected = distribution(text, 4)
    for method in ("auto", "gates", "marginals"):
        shots = pz.Circuit.from_stim(text).sample(50_000, seed=seed, method=method)
        assert_drawn_from(shots, expected)


def test_a_key_of_several_words_matches_a_density_matrix():
    text = "R_X(0.1) 0\nR_ZZ(0.15) 0 1\nR_Y(0.2) 1\nDEPOLARIZE2(0.02) 0 1\n" * 50 + "M 0\nMX 1"
    assert_drawn_from(pz.Circuit.from_stim(text).sample(20_000, seed=1), distribution(text, 2))


def test_many_components_stay_apart():
    qubits = " ".join(map(str, range(150)))
    text = f"R_X(0.3) {qubits}\nZ_ERROR(0.25) {qubits}\nR_X(0.3) {qubits}\nM {qubits}"
    shots = pz.Circuit.from_stim(text).sample(20_000, seed=1)
    expected = distribution("R_X(0.3) 0\nE(0.25) Z0\nR_X(0.3) 0\nM 0", 1)["1"]
    assert abs(shots.mean(axis=0) - expected).max() < 0.02
    assert abs(np.corrcoef(shots.T) - np.eye(150)).max() < 0.04


@pytest.mark.parametrize(
    ("name", "shots"),
    [("distillation", 1e5), ("msc_d3", 1e5), ("coherent", 1e5), ("pure", 1e5), ("msc_d5", 1e3)],
)
def test_the_corpus_rates(corpus, name, shots):
    entries = json.loads((corpus / "corpus/stim.json").read_text())
    (entry,) = (entry for entry in entries if entry["file"].startswith(f"stim/{name}"))
    circuit = pz.Circuit.from_file(corpus / "corpus" / entry["file"])
    detectors, observables = circuit.detector_sampler(seed=1, raw=True).sample(int(shots))
    found = np.column_stack([detectors, observables, ~detectors.any(axis=1)]).mean(axis=0)
    rates = [*entry["detector_rates"], *entry["observable_rates"], entry["all_detectors_zero"]]
    spread = np.sqrt(np.multiply(rates, np.subtract(1, rates)) * (1 / shots + 1 / entry["shots"]))
    assert (abs(found - rates) <= 5 * spread).all()


def test_detectors_are_parities_of_the_results():
    results = CHECKED.sample(100_000, seed=1)
    parities = [results[:, 0], results[:, 1], results[:, 2] ^ results[:, 0], results[:, 3]]
    detectors, observables = CHECKED.detector_sampler(seed=2, raw=True).sample(100_000)
    assert (detectors.dtype, detectors.shape, observables.shape) == (bool, (10**5, 3), (10**5, 2))
    assert not observables[:, 0].any()
    found, expected = (
        np.bincount(bits @ [1, 2, 4, 8], minlength=16)
        for bits in (np.column_stack([detectors, observables[:, 1]]), np.column_stack(parities))
    )
    assert (abs(found - expected) <= 5 * np.sqrt(found + expected)).all()


@pytest.mark.parametrize("method", ["gates", "marginals"])
def test_detectors_are_relative_to_the_noiseless_circuit(method):
    circuit = pz.Circuit.from_stim("""
        RX 0 2
        T 0 0 0 0
        R_X(0.8) 1
        X_ERROR(1) 3
        MX 0
        M 1 2 !2 3
        DETECTOR rec[-5]
        DETECTOR rec[-4]
        DETECTOR rec[-3]
        DETECTOR rec[-2]
        OBSERVABLE_INCLUDE(0) rec[-1]
    """)
    detectors, observables = circuit.detector_sampler(seed=1, method=method).sample(20_000)
    assert not detectors[:, 0].any()
    assert detectors[:, 1].mean() == pytest.approx(np.cos(0.4 * np.pi) ** 2, abs=0.01)
    assert (detectors[:, 2] == detectors[:, 3]).all()
    assert observables.all()
    assert circuit.detector_sampler(raw=True, method=method).sample(100)[0][:, 0].all()


def test_hundreds_of_random_detectors_each_keep_their_own_reference():
    text = "REPEAT 400 {\nRX 0\nT 0\nMX 0 \nDETECTOR rec[-1]\nRX 0\nT 0\nMX !0\nDETECTOR rec[-1]\n}"
    text += "\nR_X(0.05) 1\nM 1\nOBSERVABLE_INCLUDE(0) rec[-1]\nX 2\nM 2\nDETECTOR rec[-1]"
    detectors, observables = pz.Circuit.from_stim(text).detector_sampler(seed=1).sample(2000)
    assert detectors[:, :-1].mean(axis=0) == pytest.approx(np.sin(np.pi / 8) ** 2, abs=0.04)
    assert not detectors[:, -1].any()
    assert observables.mean() == pytest.approx(np.sin(0.025 * np.pi) ** 2, abs=0.01)


@pytest.mark.parametrize("method", ["gates", "marginals"])
@pytest.mark.parametrize(("chance", "rate"), [(0.3, 0.3), (0.75, 0.75), (0.85, 0.15)])
def test_a_random_detector_is_inverted_only_if_it_is_usually_1(method, chance, rate):
    half_turns = 2 * np.arcsin(chance**0.5) / np.pi
    text = f"REPEAT 8 {{\nR_X({half_turns}) 0\nMR 0\nDETECTOR rec[-1]\n}}"
    detectors, _ = pz.Circuit.from_stim(text).detector_sampler(1, method=method).sample(5000)
    assert detectors.mean(axis=0) == pytest.approx(rate, abs=0.03)


@pytest.mark.parametrize("mask", [np.array([1], np.uint8), {0: True, 1: False}])
def test_a_mask_that_could_be_misread_is_refused(mask):
    circuit = pz.Circuit.from_stim("M 0 1\nDETECTOR rec[-1]\nDETECTOR rec[-2]")
    with pytest.raises(TypeError, match="postselect"):
        circuit.detector_sampler(postselect=mask)


@pytest.mark.parametrize("chosen", [[0], [2, 1], range(3), np.array([True, False, True]), []])
@pytest.mark.parametrize("raw", [False, True])
def test_postselection_keeps_the_shots_whose_chosen_detectors_are_quiet(chosen, raw):
    # The route depends on what is post-selected, so the shots themselves may differ.
    detectors, observables = CHECKED.detector_sampler(1, raw).sample(200_000)
    quiet = np.hstack([detectors, observables])[~detectors[:, chosen].any(axis=1)]
    kept = np.hstack(CHECKED.detector_sampler(1, raw, chosen).sample(200_000))
    expected, found = (np.bincount(it @ (1 << np.arange(5)), minlength=32) for it in (quiet, kept))
    assert len(quiet) > 1000
    assert np.all(abs(found - expected) <= 4 * np.sqrt(found + expected))
    assert not kept[:, :3][:, chosen].any()


def test_a_seed_fixes_the_shots_however_they_are_drawn():
    def draw(counts, **options):
        sampler = CHECKED.detector_sampler(seed=5, postselect=[1], **options)
        return np.vstack([np.hstack(sampler.sample(count)) for count in counts])

    whole = draw([300_000], threads=1)
    assert np.array_equal(draw([1, 0, 70, 299_929], threads=3), whole)
    assert np.array_equal(draw([1000, 23, 1, 1, 298_975]), whole)
    with ThreadPoolExecutor(2) as executor:
        assert np.array_equal(draw([100_000, 200_000], executor=executor), whole)
    assert not np.array_equal(CHECKED.sample(100, seed=1), CHECKED.sample(100, seed=2))


@pytest.mark.usefixtures("gpu")
def test_the_gpu_draws_the_same_shots():
    assert np.array_equal(CHECKED.sample(500, seed=1, backend="cuda"), CHECKED.sample(500, seed=1))


def test_what_needs_a_unitary_names_the_noise_and_points_to_sample():
    for task in [CHECKED.diagram, CHECKED.to_pyzx, lambda: CHECKED.amplitudes("0000")]:
        with pytest.raises(ValueError, match=r"'DEPOLARIZE1\(0.1\) q\[0\]' on line 4.*`sample`"):
            task()


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"postselect": [3]}, ValueError, "detector 3 is out of range: the circuit has 3"),
        ({"postselect": [-1]}, ValueError, "at least 0"),
        ({"postselect": [True, False]}, ValueError, "each of the 3 detectors"),
        ({"postselect": True}, TypeError, "sequence"),
        ({"raw": "no"}, TypeError, "raw must be True or False"),
        ({"method": "metropolis"}, ValueError, "use auto, gates or marginals"),
    ],
)
def test_a_bad_argument_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        CHECKED.detector_sampler(**arguments)


@pytest.mark.parametrize(("detectors", "observables"), [(64, 0), (64, 1), (61, 9), (0, 70)])
def test_detectors_and_observables_are_told_apart_anywhere_in_a_word(detectors, observables):
    names = ["DETECTOR"] * detectors + [f"OBSERVABLE_INCLUDE({k})" for k in range(observables)]
    bits = np.random.default_rng(0).integers(2, size=len(names))
    text = "\n".join(f"MPAD {bit}\n{name} rec[-1]" for bit, name in zip(bits, names, strict=True))
    found = pz.Circuit.from_stim(text).detector_sampler(raw=True).sample(1)
    assert [part[0].tolist() for part in found] == [[*bits[:detectors]], [*bits[detectors:]]]


def test_a_circuit_without_detectors_gives_empty_rows():
    found = pz.Circuit(1).h(0).detector_sampler().sample(3)
    assert [array.shape for array in found] == [(3, 0), (3, 0)]


def test_a_hopeless_circuit_is_refused_with_its_estimate():
    lines = random_lines(np.random.default_rng(0), GATES + NOISE[:1], 2500, 70)
    circuit = pz.Circuit.from_stim("\n".join([*lines, "M " + " ".join(map(str, range(70)))]))
    with pytest.raises(pz.TooExpensiveError, match=r"an estimated .* years"):
        circuit.sample(10)


@pytest.mark.slow
def test_the_example_plots_its_sweep(tmp_path):
    script = Path(__file__).parents[1] / "examples/magic_state_memory.py"
    command = [sys.executable, script, tmp_path / "a.png", "--shots", "5000"]
    subprocess.run(command, check=True)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
