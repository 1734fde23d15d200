"""Counting shots, packing them, and fixing their number of faults."""

import itertools
import json
import math
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from density import assert_drawn_from, distribution

import paramzx as pz
from paramzx.cli import main

QUBITS = " ".join(map(str, range(13)))
TEXT = f"RX {QUBITS}\nT {QUBITS}\nDEPOLARIZE1(0.05) {QUBITS}\nT_DAG {QUBITS}\nMX {QUBITS}\n"
TEXT += "".join(f"DETECTOR rec[-{k}]\n" for k in range(3, 14))
TEXT += "OBSERVABLE_INCLUDE(0) rec[-1]\nOBSERVABLE_INCLUDE(9) rec[-2]\n"
CIRCUIT = pz.Circuit.from_stim(TEXT)


def sampler(**options):
    return CIRCUIT.detector_sampler(seed=3, postselect=[0, 4], **options)


def counted(attempts, observables):
    return pz.Counts(attempts, len(observables), observables.any(axis=1).sum())


@pytest.mark.slow
def test_a_count_is_that_of_the_shots_and_uses_them_up():
    counting, drawing = sampler(), sampler()
    for shots in (0, 1, 300_000, 77):
        assert counting.count(shots) == counted(shots, drawing.sample(shots)[1])


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
@pytest.mark.slow
def test_an_executor_changes_no_count(pool):
    with pool(2) as executor:
        for most in (None, 500):
            assert sampler(executor=executor).count(30_000, most) == sampler().count(30_000, most)


@pytest.mark.slow
def test_a_count_stops_soon_after_its_last_error():
    counting, drawing = sampler(), sampler()
    found = counting.count(10**17, max_errors=1000)
    assert 1000 <= found.errors < 1250
    assert found == counted(found.attempts, drawing.sample(found.attempts)[1])
    assert (counting.sample(50)[0] == drawing.sample(50)[0]).all()
    assert counting.count(100, max_errors=1000).attempts == 100
    assert counting.count(100, max_errors=0) == pz.Counts(0, 0, 0)
    with pytest.raises(pz.TooExpensiveError):
        counting.count(10**17)


def test_only_the_shots_that_pass_are_expected_to_need_memory():
    circuit = pz.Circuit.from_stim("REPEAT 10 {\nX_ERROR(0.5) 0\nMR 0\nDETECTOR rec[-1]\n}")
    kept, all = (circuit.plan("detect", 10**9, postselect=it).estimate for it in ("all", None))
    assert kept.bytes < all.bytes / 200


def test_packed_shots_are_numpys_packing_of_the_same_bits():
    packed = [*sampler().sample(500, bit_packed=True)]
    plain = [*sampler().sample(500)]
    packed.append(CIRCUIT.sampler(seed=1).sample(500, bit_packed=True))
    plain.append(CIRCUIT.sample(500, seed=1))
    for octets, bits in zip(packed, plain, strict=True):
        assert octets.dtype == np.uint8
        assert octets.flags.c_contiguous
        assert np.array_equal(octets, np.packbits(bits, axis=1, bitorder="little"))


def test_the_command_counts(tmp_path, capsys):
    (tmp_path / "a.stim").write_text(TEXT)
    words = ["detect", str(tmp_path / "a.stim"), "--shots", "9000", "--seed", "3"]
    main([*words, "--postselect", "0,4", "--counts", "--json", "--max-errors", "99"])
    assert json.loads(capsys.readouterr().out) == vars(sampler().count(9000, 99))
    assert main([*words, "--counts", "--format", "b8"]) == main([*words, "--json"]) == 2


#: Channels as lines, with each error's probability. One is certain, and one flips nothing.
SITES = {
    "PAULI_CHANNEL_1(0.1, 0, 0.5) 0": {"X0": 0.1, "Z0": 0.5},
    "E(0.2) X0 Y1\nELSE_CORRELATED_ERROR(0.5) Z1": {"X0 Y1": 0.2, "Z1": 0.4},
    "PAULI_CHANNEL_1(0.25, 0.75, 0) 1": {"X1": 0.25, "Y1": 0.75},
    "Z_ERROR(0.3) 2": {"Z2": 0.3},
    "Y_ERROR(0.01) 0": {"Y0": 0.01},
}
LAYOUT = "H 0\nT 0\n{}\nCX 0 1\n{}\nT 1\nH 1\n{}\nT 1\n{}\n{}\nMX 0\nMY 1\nM 2"


@pytest.mark.parametrize("method", ["auto", "gates"])
@pytest.mark.parametrize("faults", range(1, 6))
@pytest.mark.slow
def test_shots_with_so_many_faults_are_those_of_every_such_choice(faults, method):
    weight, expected = 0, defaultdict(float)
    choices = [[*errors.items(), ("", 1 - sum(errors.values()))] for errors in SITES.values()]
    for choice in itertools.product(*choices):
        if sum(bool(error) for error, _ in choice) == faults:
            weight += (chance := math.prod(p for _, p in choice))
            lines = [f"E(1) {error}" if error else "E(0) X0" for error, _ in choice]
            for outcome, p in distribution(LAYOUT.format(*lines), 3).items():
                expected[outcome] += chance * p
    text = LAYOUT.format(*SITES) + "".join(f"\nDETECTOR rec[-{k}]" for k in (3, 2, 1))
    fixed = pz.Circuit.from_stim(text).detector_sampler(1, True, faults=faults, method=method)
    assert fixed.weight == pytest.approx(weight, rel=1e-12)
    assert_drawn_from(fixed.sample(100_000)[0], {k: p / weight for k, p in expected.items()})


def test_faults_fall_evenly_on_many_sites_and_weigh_as_a_binomial():
    circuit = pz.Circuit.from_stim("REPEAT 300 {\nM(1e-6) 0\nDETECTOR rec[-1]\n}")
    fixed = circuit.detector_sampler(seed=1, faults=40)
    fired = fixed.sample(5000)[0]
    assert (fired.sum(axis=1) == 40).all()
    assert abs(fired.mean(axis=0) - 40 / 300).max() < 0.025
    expected = math.comb(300, 40) * 1e-240 * (1 - 1e-6) ** 260
    assert fixed.weight == pytest.approx(expected, rel=1e-9, abs=0)
    assert not circuit.detector_sampler(faults=0).sample(9)[0].any()
    assert circuit.detector_sampler().weight == 1
    with pytest.raises(ValueError, match="no shot has 301 faults; each has 0 to 300"):
        circuit.detector_sampler(faults=301)
