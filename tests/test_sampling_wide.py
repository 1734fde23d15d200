"""Shots of circuits too wide or too long for a list of probabilities."""

import re

import numpy as np
import pytest
import stim
from families import ansatz, binary_tree, cubic, grid, line, qaoa, trotter
from jobs import scrambled
from propagation import Propagation
from qiskit_aer import AerSimulator

import paramzx as pz

SHOTS = 2000
WIDE = {
    "line": (
        lambda: trotter(line(70), 4, kick=0.9, coupling=0.8),
        "a stabiliser frame with a dense table",
    ),
    "grid": (
        lambda: trotter(grid(6), 2, kick=0.9, coupling=0.8),
        "a stabiliser frame with a dense table",
    ),
    "cubic": (lambda: qaoa(cubic(36), 1), "a stabiliser frame with a dense table"),
    "tree": (lambda: ansatz(binary_tree(127), 3), "a tree tensor network"),
}


def assert_correlations_agree(circuit, shots, pairs):
    width = circuit.num_qubits
    paulis = ["".join("IZ"[q in pair] for q in range(width)) for pair in pairs]
    expected = circuit.expectations(paulis)
    found = [1 - 2 * (shots[:, pair].sum(axis=1) % 2).mean() for pair in pairs]
    assert abs(expected).max() > 10 / np.sqrt(len(shots))
    assert abs(found - expected).max() < 4.5 / np.sqrt(len(shots))


@pytest.mark.parametrize("family", WIDE)
def test_sampled_correlations_agree_with_expectations(family):
    make, route = WIDE[family]
    circuit = pz.Circuit.from_qiskit(make())
    plan = circuit.plan("sample", SHOTS, seed=1)
    assert route in plan.parts[0].methods
    qubits = range(1, circuit.num_qubits, 5)
    pairs = [pair for q in qubits for pair in ([q], [q - 1, q], [(q - 1) // 2, q])]
    assert_correlations_agree(circuit, plan.run(), pairs)


@pytest.mark.parametrize("edges", [line(40), binary_tree(15)], ids=["line", "tree"])
def test_log_probabilities_agree_with_a_matrix_product_states(edges):
    theirs = ansatz(edges, 3)
    circuit = pz.Circuit.from_qiskit(theirs)
    simulator = AerSimulator(method="matrix_product_state", seed_simulator=1)
    result = simulator.run(theirs.measure_all(inplace=False), shots=500, memory=True).result()
    both = [circuit.sample(500, seed=1), [shot[::-1] for shot in result.get_memory()]]
    ours, peers = (np.log(abs(circuit.amplitudes(shots)) ** 2) for shots in both)
    error = np.sqrt((ours.var() + peers.var()) / 500)
    assert abs(ours.mean() - peers.mean()) < 4 * error
    assert ours.mean() > -circuit.num_qubits * np.log(2) + 10 * error


@pytest.mark.parametrize("family", [*WIDE, "scrambled"])
def test_a_seed_gives_the_same_shots_at_any_number_of_threads(family):
    circuit = pz.Circuit.from_qiskit(WIDE[family][0]()) if family in WIDE else scrambled(18, 150)
    sampler = circuit.sampler(seed=3, threads=2)
    parts = np.vstack([sampler.sample(count) for count in (1, 0, 699, 300)])
    assert (parts == circuit.sample(1000, seed=3, threads=1)).all()


def test_gate_by_gate_goes_along_one_tree():
    circuit = pz.Circuit.from_qiskit(ansatz(binary_tree(31), 5))
    plan = circuit.plan("sample", 600, seed=1, method="gates")
    assert "contraction along a tree" in plan.parts[0].methods
    pairs = [pair for q in range(1, 31) for pair in ([q], [(q - 1) // 2, q])]
    assert_correlations_agree(circuit, plan.run(), pairs)


def test_a_long_ladder_keeps_a_narrow_table():
    circuit, rng = pz.Circuit(1000), np.random.default_rng(0)
    for layer in range(3):
        for q in reversed(range(999)) if layer else []:
            circuit.cx(q, q + 1)
        for q in range(1000):
            circuit.ry(rng.uniform(0, 1.5), q)
    plan = circuit.plan("sample", SHOTS, seed=1)
    assert plan.estimate.bytes < 1e9
    assert_correlations_agree(circuit, plan.run(), [[q - 1, q] for q in range(1, 1000, 111)])


def test_a_long_search_with_resets_finds_its_item(corpus):
    circuit = pz.Circuit.from_file(corpus / "faults/long_dynamic.qasm")
    found = circuit.sample(50_000, seed=1).all(axis=1).mean()
    assert found == pytest.approx(0.99946, abs=4e-4)


def test_toffolis_on_known_bits_leave_no_rotation():
    circuit, bits = pz.Circuit(300).x(range(0, 300, 2)), [q % 2 == 0 for q in range(300)]
    for a, b, c in (np.random.default_rng(k).choice(300, 3, replace=False) for k in range(2000)):
        circuit.ccx(a, b, c)
        bits[c] ^= bits[a] and bits[b]
    plan = circuit.measure(0, 0).reset(0).plan("sample", 3, range(300))
    assert "rotation" not in str(plan)
    assert plan.run().tolist() == [[False, *bits[1:]]] * 3


def test_a_deep_noisy_circuit_has_no_limit_on_its_rotations():
    # Each round, an X that is caught with probability sin²(0.1π), and a false alarm.
    text = "REPEAT 6000 {\nR_X(0.2) 0\nCX 0 1\nX_ERROR(0.05) 1\nMR 1\nCX 0 2\nMR 2\nCX rec[-1] 0\n}"
    shots = pz.Circuit.from_stim(text).sample(100, seed=1)
    caught = np.sin(0.1 * np.pi) ** 2
    assert shots[:, 1::2].mean() == pytest.approx(caught, abs=2e-3)
    assert (shots[:, ::2] ^ shots[:, 1::2]).mean() == pytest.approx(0.05, abs=2e-3)


def test_a_factory_needs_no_table_and_has_stims_detector_rates_when_only_z_errors_strike(corpus):
    text = (
        (corpus / "noisy/bt27_p1e-3.stim")
        .read_text()
        .replace("DEPOLARIZE1(0.001)", "Z_ERROR(0.02)")
    )
    plan = pz.Circuit.from_stim(text.replace("Z_ERROR", "DEPOLARIZE1")).plan("detect", 1000)
    assert "stabiliser measurements, once the T gates have cancelled" in plan.parts[0].methods
    # Z errors commute with the T gates, which then make no difference to any detector.
    clifford = stim.Circuit(re.sub(r"(?m)^T(_DAG)? .*", "", text))
    theirs = clifford.compile_detector_sampler(seed=1).sample(20_000).mean(axis=0)
    ours = pz.Circuit.from_stim(text).detector_sampler(1).sample(20_000)[0].mean(axis=0)
    assert theirs.max() > 0.1
    assert abs(ours - theirs).max() < 0.02


@pytest.mark.parametrize(("gate", "turns"), [("T", 1 / 4), ("R_Z(0.1)", 0.1)])
def test_a_factory_pays_for_just_the_rotations_that_do_not_cancel(corpus, gate, turns):
    text = (corpus / "noisy/bt27_p1e-3.stim").read_text()
    first = re.search(r"(?m)^T(_DAG)? (\d+)", text)
    text = f"{text[: first.start()]}{gate} {first[2]}\n{text[first.start() :]}"
    part = pz.Circuit.from_stim(text).plan("detect", 10**6).parts[0]
    assert "stabiliser measurements, once the T gates have cancelled" in part.methods
    assert part.subject.endswith("on a table of 1 qubit")
    # With no other noise, the checks see one more rotation as a Z error.
    quiet = re.sub(r"(?m)^DEPOLARIZE.*", "", text)
    fired = pz.Circuit.from_stim(quiet).detector_sampler(1, raw=True).sample(20_000)[0].any(axis=1)
    assert fired.mean() == pytest.approx(np.sin(np.pi * turns / 2) ** 2, abs=0.01)


@pytest.mark.slow
def test_a_coherent_surface_code_has_its_exact_rates_and_correlations(corpus):
    text = (corpus / "noisy/coherent_surface_d5_r5_p1e-3_rz0p02.stim").read_text()
    fired, _ = pz.Circuit.from_stim(text).detector_sampler(1, raw=True).sample(4000)
    exact, busiest = Propagation(text), np.argsort(fired.mean(axis=0))[::-1]
    chosen = [[at] for at in busiest[::12]] + [[at, at + 24] for at in busiest if at < 36][:4]
    expected = np.array([exact.rate(*detectors) for detectors in chosen])
    found = [(fired[:, detectors].sum(axis=1) % 2).mean() for detectors in chosen]
    assert expected.max() > 0.1
    assert (abs(found - expected) < 4.5 * np.sqrt(expected / 4000)).all()


@pytest.mark.parametrize(("distance", "discarded"), [(3, 0.313194), (5, 0.856044)])
def test_cultivation_discards_the_published_share(corpus, distance, discarded):
    # The rates are those of github.com/haoliri0/SOFT.
    circuit = pz.Circuit.from_file(
        corpus / f"corpus/stim/msc_d{distance}_inject_cultivate_p1e-3.stim"
    )
    passed = len(circuit.detector_sampler(1, postselect="all").sample(10**6)[0])
    assert 1 - passed / 10**6 == pytest.approx(discarded, abs=2e-3)
