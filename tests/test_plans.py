"""Which method each family of circuit gets, at what price, and what a user is told."""

import json
import re

import numpy as np
import pytest
from families import cubic, line, qaoa, trotter
from jobs import assert_same, random_rows, scrambled, widened
from reference import indices, qiskit_state

import paramzx as pz
from paramzx import cli

load = pz.Circuit.from_qiskit


def random_paulis(count, width):
    return ["".join(row) for row in np.random.default_rng(0).choice(list("IXYZ"), (count, width))]


# The methods, and the range of the predicted seconds. A change of price that leaves one is a change
# of plan, which bench/estimates.py should confirm.
FAMILIES = {
    "Clifford": (
        lambda: scrambled(40, 0).plan("amplitudes", random_rows(10**5, 40)),
        ("one diagram", "Clifford rewriting alone"),
        (1e-3, 2e-2),
    ),
    "few T gates": (
        lambda: scrambled(40, 8).plan("amplitudes", random_rows(10**5, 40)),
        ("one diagram", "small tables"),
        (1e-3, 2e-2),
    ),
    "wide, many T gates": (
        lambda: scrambled(40, 50).plan("amplitudes", random_rows(10**5, 40)),
        ("one diagram", "decomposition"),
        (2, 20),
    ),
    "narrow and deep": (
        lambda: scrambled(16, 400).plan("amplitudes", random_rows(100, 16)),
        ("one diagram", "contraction along a tree"),
        (1e-2, 2e-1),
    ),
    "narrow and deep, with no Clifford gates": (
        lambda: load(qaoa(cubic(22), 10)).plan("amplitudes", random_rows(100, 22)),
        ("fused gates on a state vector",),
        (5e-2, 1),
    ),
    "shallow on a line": (
        lambda: load(trotter(line(60), 12)).plan("amplitudes", random_rows(1, 60)),
        ("contraction",),
        (1e-3, 2e-2),
    ),
    "QAOA on a random graph": (
        lambda: load(qaoa(cubic(120), 1)).plan("amplitudes", random_rows(1, 120)),
        ("contraction along a tree",),
        (5e-3, 2e-1),
    ),
    "a marginal of few qubits": (
        lambda: scrambled(40, 20).plan("probabilities", None, [0, 1]),
        ("doubling", "Clifford rewriting alone"),
        (1e-8, 1e-2),
    ),
    "a marginal of nearly all": (
        lambda: scrambled(40, 20).plan("probabilities", random_rows(4, 38), range(38)),
        ("summing amplitudes", "contraction"),
        (1e-6, 1e-2),
    ),
    "many Paulis, narrow": (
        lambda: scrambled(10, 200).plan("expectations", random_paulis(100, 10)),
        ("fused gates on a state vector",),
        (1e-4, 1e-2),
    ),
    "shots, wide": (
        lambda: scrambled(40, 24).plan("sample", 1000),
        ("Clifford gates removed", "amplitudes, gate by gate", "decomposition"),
        (1e-3, 1e-1),
    ),
    "shots, narrow": (
        lambda: scrambled(10, 200).plan("sample", 1000),
        ("Clifford gates removed", "a stabiliser frame with a dense table"),
        (1e-4, 1e-2),
    ),
    "shots, shallow on a line": (
        lambda: load(trotter(line(60), 6)).plan("sample", 1000),
        ("Clifford gates removed", "a stabiliser frame with a dense table"),
        (3e-3, 1e-1),
    ),
    "shots, shallow on a tree": (
        lambda: load(trotter([((k - 1) // 2, k) for k in range(1, 255)], 4)).plan("sample", 1000),
        ("a tree tensor network",),
        (1e-2, 1),
    ),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_has_its_method_and_price(family):
    plan, methods, (least, most) = FAMILIES[family]
    plan = plan()
    assert plan.parts[0].methods == methods
    assert least < plan.estimate.seconds < most


def test_cut_rank_is_at_most_the_width_or_the_depth_of_a_line():
    narrow, output = widened(scrambled(12, 200), [[0] * 12])
    assert narrow.plan("amplitudes", output).parts[0].cut_rank <= 12
    assert load(trotter(line(60), 6)).plan("amplitudes", "0" * 60).parts[0].cut_rank <= 6


def test_a_plan_runs_again_and_gives_what_the_task_gives():
    circuit, rows = qaoa(cubic(10), 2), random_rows(20, 10)
    plan = load(circuit).plan("amplitudes", rows)
    for threads in (1, 2):
        assert_same(plan.run(threads=threads), qiskit_state(circuit)[indices(rows)])


def test_a_plan_is_the_same_at_any_number_of_threads():
    circuit, rows = scrambled(40, 50), random_rows(100, 40)
    one, two = (circuit.plan("amplitudes", rows, threads=threads) for threads in (1, 2))
    assert (one.parts[0].methods, one.estimate.terms) == (two.parts[0].methods, two.estimate.terms)


def test_a_plan_names_its_runner_up_and_what_would_be_cheaper():
    words = str(scrambled(44, 50).plan("amplitudes", random_rows(10**5, 44)))
    assert re.search(
        r"T-count 50 and cut-rank \d+\n +method: decomposition; next best: contr", words
    )
    assert "use fewer T gates" in words


@pytest.mark.parametrize(
    ("t_count", "advice"), [(118, "to run it anyway, pass force=True"), (300, "take a day.")]
)
@pytest.mark.slow
def test_a_refusal_is_the_plan_and_advises_force_only_where_that_could_work(t_count, advice):
    circuit, output = scrambled(80, t_count), "0" * 80
    with pytest.raises(pz.TooExpensiveError) as refusal:
        circuit.amplitudes(output, threads=1)
    assert str(refusal.value) == str(circuit.plan("amplitudes", output, threads=1))
    assert advice in str(refusal.value)
    assert ("force" in str(refusal.value)) == ("force" in advice)


def test_an_unknown_task_lists_the_known_ones():
    with pytest.raises(ValueError, match=r"unknown task 'amp'.*amplitudes, probabilities"):
        pz.Circuit(1).plan("amp")


def test_info_prints_the_plan_of_the_task_asked_for(capsys):
    path = "examples/majority.qasm"
    assert cli.main(["info", path, "--task", "sample", "--shots", "100"]) == 0
    assert str(pz.Circuit.from_file(path).plan("sample", 100)) in capsys.readouterr().out
    assert cli.main(["info", path, "--task", "sample", "--shots", "100", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["qubits"] == 4


@pytest.mark.slow
def test_a_few_easy_strings_do_not_hide_many_hard_ones():
    paulis = np.random.default_rng(0).choice(list("XYZ"), (400_001, 40))
    paulis[[0, 200_000, -1]] = "I"
    paulis = paulis.view("U40").ravel().tolist()
    with pytest.raises(pz.TooExpensiveError):
        load(trotter(cubic(40), 5)).expectations(paulis, threads=1)


def test_repeated_rotations_cost_one():
    circuit = pz.Circuit.from_stim("RX 0\nREPEAT 5004 {\nT 0\n}\nMX 0")
    assert circuit.sample(10).all()  # T⁵⁰⁰⁴ = Z


def test_an_estimate_counts_the_shots_that_post_selection_drops(corpus):
    circuit = pz.Circuit.from_file(corpus / "corpus/stim/msc_d5_inject_cultivate_p1e-3.stim")
    assert circuit.plan("detect", 10**6, postselect="all").estimate.seconds < 3
