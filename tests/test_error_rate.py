"""Logical error rates, exact and from shots."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest
from density import distribution

import paramzx as pz


def encoded(p, gate="T 0", undo="T_DAG 0"):
    """A state in a repetition code, whose last three results are an observable and two checks."""
    noise = "".join(f"DEPOLARIZE1({p}) {qubit}\n" for qubit in range(3))
    gather = "CX 1 0\nCX 2 0\n"
    return f"H 0\nH 1\nH 2\n{gate}\n{gather}{noise}{gather}{undo}\nMX 0\nMX({p}) 1\nMX 2"


def declared(text):
    lines = "\nOBSERVABLE_INCLUDE(0) rec[-3]\nDETECTOR rec[-2]\nDETECTOR rec[-1]"
    return pz.Circuit.from_stim(text + lines)


def expected(text):
    found = distribution(text, 3)
    return found["100"] / (found["100"] + found["000"]), found["100"] + found["000"]


def repetition(distance, p):
    qubits = " ".join(map(str, range(distance)))
    checks = "".join(f"DETECTOR rec[-{k}] rec[-{k + 1}]\n" for k in range(1, distance))
    text = f"X_ERROR({p}) {qubits}\nM {qubits}\n{checks}OBSERVABLE_INCLUDE(0) rec[-1]"
    return pz.Circuit.from_stim(text), p**distance / (p**distance + (1 - p) ** distance)


@pytest.mark.parametrize("p", [0.3, 0.001])
def test_an_exact_rate_is_that_of_a_density_matrix(p):
    circuit, (rate, acceptance) = declared(encoded(p)), expected(encoded(p))
    found = circuit.error_rate()
    assert found.method == "exact"
    assert (found.rate, found.acceptance) == pytest.approx((rate, acceptance), rel=1e-9)
    assert found.interval[0] <= rate <= found.interval[1]
    unselected = sum(p for record, p in distribution(encoded(p), 3).items() if record[0] == "1")
    assert circuit.error_rate(None, "exact").rate == pytest.approx(unselected)


def test_outputs_count_from_their_noiseless_values():
    text = "X 0 1\nX_ERROR(0.1) 0 1\nM 0 1\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(3) rec[-2]"
    found = pz.Circuit.from_stim(text).error_rate(method="exact")
    assert (found.rate, found.acceptance) == pytest.approx((0.1, 0.9))


def test_distance_3_cultivation_has_its_published_rates(corpus):
    circuit = pz.Circuit.from_file(corpus / "corpus/stim/msc_d3_inject_cultivate_p1e-3.stim")
    found = circuit.error_rate(method="exact")
    # Sampled, by github.com/haoliri0/SOFT.
    assert 8.27e-7 < found.rate < 9.71e-7
    assert 1 - found.acceptance == pytest.approx(0.313194, abs=5e-5)


@pytest.mark.filterwarnings("ignore:the rate is only known")
@pytest.mark.parametrize(
    ("text", "shots"),
    [
        (encoded(0.2), 300),
        (encoded(0.002), 3000),
        (encoded(0.01, "R_Z(0.3) 0", "R_Z(-0.28) 0"), 3000),
        (encoded(0.01, "S 0", "S 0\nS 0\nS 0"), 20_000),
        (encoded(0.05) + "\nX_ERROR(0.9) 2" * 10, 1000),
    ],
    ids=["frequent", "rare", "coherent", "clifford", "many faults"],
)
@pytest.mark.slow
def test_intervals_cover_the_rate_as_often_as_they_claim(text, shots):
    circuit, (rate, _) = declared(text), expected(text)
    found = [circuit.error_rate("all", "sample", shots, seed=k, threads=1) for k in range(100)]
    assert sum(low <= rate <= high for low, high in (it.interval for it in found)) >= 92
    assert sum(it.rate for it in found) / len(found) == pytest.approx(rate, rel=0.15)


@pytest.mark.parametrize(("distance", "p", "method"), [(3, 1e-3, "sample"), (5, 1e-3, "auto")])
def test_a_rate_far_below_one_in_the_shots_is_resolved(distance, p, method):
    circuit, rate = repetition(distance, p)
    found = circuit.error_rate(method=method, shots=100_000, seed=1)
    assert found.method == "sample"
    assert 0.8 * rate < found.interval[0] <= rate <= found.interval[1] < 1.2 * rate


def test_with_no_number_of_shots_sampling_goes_on_until_the_rate_is_known():
    text = encoded(0.001)
    low, high = declared(text).error_rate(method="sample", seed=1).interval
    assert high / 1.6 < low < expected(text)[0] < high


def test_an_executor_changes_no_rate():
    arguments = {"method": "sample", "shots": 5000, "seed": 1}
    with ThreadPoolExecutor(2) as executor:
        spread = declared(encoded(0.1)).error_rate(**arguments, executor=executor)
    assert spread == declared(encoded(0.1)).error_rate(**arguments)


@pytest.mark.parametrize("method", ["exact", "sample"])
def test_a_rate_that_is_not_resolved_comes_with_a_warning(method):
    text = "M(1) 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    with pytest.warns(match="only known to be from 0 to 1"):
        assert math.isnan(pz.Circuit.from_stim(text).error_rate("all", method, 100).rate)


def test_a_rate_that_rounding_hides_comes_with_a_warning():
    with pytest.warns(match="only known to be from 0 to 1e-13"):
        repetition(9, 1e-3)[0].error_rate(method="exact")


@pytest.mark.parametrize("method", ["exact", "sample"])
def test_an_observable_that_is_random_gives_one_warning(method):
    circuit = pz.Circuit.from_stim("H 0\nX_ERROR(0.1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    with pytest.warns(match="observable 0 is random") as warned:
        circuit.error_rate(method=method, shots=1000)
    assert len(warned) == 1


@pytest.mark.filterwarnings("ignore:the rate is only known")
@pytest.mark.parametrize("method", ["auto", "sample"])
def test_an_interval_allows_for_a_fault_that_seldom_causes_an_error(method):
    """The observable is the AND of one error and 14 coins."""
    text = "H " + " ".join(map(str, range(1, 15))) + "\nX_ERROR(0.1) 0\n"
    text += "".join(f"CCX {0 if k == 1 else 13 + k} {k} {14 + k}\n" for k in range(1, 15))
    circuit = pz.Circuit.from_stim(text + "M 28\nOBSERVABLE_INCLUDE(0) rec[-1]")
    low, high = circuit.error_rate(method=method, shots=3000, seed=1).interval
    assert low <= 0.1 / 2**14 <= high


@pytest.mark.parametrize("method", ["exact", "sample"])
def test_small_rotations_that_add_up_to_a_flip_give_a_warning(method):
    text = "RX 0\nREPEAT 100 {\nR_Z(0.01) 0\n}\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    circuit = pz.Circuit.from_stim(text)
    with pytest.warns(match="only known"), pytest.warns(match="observable 0 is flipped.*raw=True"):
        circuit.error_rate(method=method, shots=1000)
    with pytest.warns(match="observable 0 is flipped for certain"):
        circuit.detector_sampler()
    assert circuit.error_rate(method=method, shots=1000, raw=True).rate == pytest.approx(1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "guess"}, "unknown method"),
        ({"shots": 0}, "shots"),
        ({"postselect": [2]}, "range"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        declared(encoded(0.1)).error_rate(**arguments)
    with pytest.raises(ValueError, match="no observable"):
        pz.Circuit(1).error_rate()
