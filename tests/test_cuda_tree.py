"""`backend="cuda"` on random diagrams, against their definition and against the CPU."""

from math import pi

import numpy as np
import pytest

import paramzx as pz
from paramzx._cuda import TreeEvaluator, pipeline, tree
from paramzx._cuda.device import BLOCK

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("gpu")]


def diagram_of(phases, masks, edges):
    """Σ_x Π_v e^(i·x_v·(phases[v] + π·masks[v]·p)) Π_edges (−1)^(x_u·x_v)/√2."""
    diagram = pz.Diagram(masks.shape[1])
    for phase, mask in zip(phases, masks, strict=True):
        diagram.add_spider("Z", phase, np.flatnonzero(mask))
    for u, v in edges:
        diagram.add_edge(u, v, hadamard=True)
    return diagram


def by_definition(phases, masks, edges, batch):
    x = np.arange(2 ** len(phases))[:, None] >> np.arange(len(phases)) & 1
    signs = (-1) ** sum(x[:, u] * x[:, v] for u, v in edges) / np.sqrt(2) ** len(edges)
    return np.exp(1j * (phases + pi * (batch @ masks.T % 2)) @ x.T) @ signs


def random_graph(rng, num_spiders, num_params, any_angle=False):
    """T spiders, with a few Cliffords among them to leave phases, signs and guards."""
    eighths = rng.integers(0, 8, num_spiders) | (rng.random(num_spiders) < 0.7)
    generic = any_angle & (rng.random(num_spiders) < 0.2)
    phases = np.where(generic, rng.uniform(-pi, pi, num_spiders), eighths * pi / 4)
    edges = np.argwhere(np.triu(rng.random((num_spiders, num_spiders)) < 0.4, 1))
    return phases, rng.integers(0, 2, (num_spiders, num_params)), edges


def band(rng, length, width, num_params):
    """Spiders in a row, each joined to some of the next `width`: the cut-rank is about that."""
    pairs = [(u, v) for v in range(length) for u in range(max(v - width, 0), v)]
    edges = [(u, v) for u, v in pairs if v - u == width or rng.random() < 0.5]
    return rng.uniform(-pi, pi, length), rng.integers(0, 2, (length, num_params)), edges


def assert_close(found, expected):
    scale = np.abs(expected).max(initial=0)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10 * scale, strict=True)


def assert_agrees(scalar, rng, num_assignments):
    batch = rng.integers(0, 2, (num_assignments, scalar.num_params))
    expected = scalar.evaluate(batch)
    assert_close(scalar.evaluate(batch, backend="cuda"), expected)
    return expected


def launches(calls, kernel):
    """The grid and the block of each launch of a kernel."""
    return [call[3:5] for call in calls if call[0] == "launch" and call[2] == kernel]


def uploads(calls):
    return [call[2] for call in calls if call[0] == "upload"]


@pytest.mark.parametrize("strategy", ["auto", "cats", "bss"])
@pytest.mark.parametrize("num_params", [0, 1, 12, 21, 41, 64, 65, 200])
def test_both_kernels_give_the_sum_that_defines_a_diagram(num_params, strategy):
    for seed in range(6):
        rng = np.random.default_rng([seed, num_params])
        any_angle = seed % 2 == 1
        graph = random_graph(rng, 14, num_params, any_angle)
        batch = rng.integers(0, 2, (9, num_params))
        scalar = diagram_of(*graph).reduce(strategy)
        # A value may be zero for the whole batch, so the error is measured against one term.
        one_term = np.sqrt(2) ** -len(graph[2])
        found = scalar.evaluate(batch, backend="cuda")
        np.testing.assert_allclose(found, by_definition(*graph, batch), atol=1e-9 * one_term)
        if not any_angle:
            exact = scalar.subterms().evaluate_exact(batch, backend="cuda")
            assert exact.tolist() == scalar.evaluate_exact(batch).tolist()


def test_no_terms_make_zero_and_no_spiders_make_one():
    nothing, zero = pz.Diagram(2), pz.Diagram(2)
    zero.add_spider("Z", pi)
    for diagram, value in [(zero, 0), (nothing, 1)]:
        scalar = diagram.reduce()
        assert scalar.num_terms == value
        for evaluated in (scalar, scalar.subterms()):
            assert evaluated.evaluate(["00", "10"], backend="cuda").tolist() == [value] * 2


def test_guards_rule_out_exactly_the_assignments_that_they_should():
    # A lone spider of phase π·a is worth 2 if a is 0, and otherwise 0.
    diagram = pz.Diagram()
    diagram.add_spider("Z", 0, [0, 70])
    diagram.add_spider("Z", pi, [1])
    batch = np.random.default_rng(0).integers(0, 2, (200, 71))
    expected = 4 * (batch[:, 0] == batch[:, 70]) * batch[:, 1]
    assert diagram.reduce().evaluate(batch, backend="cuda").tolist() == expected.tolist()


@pytest.mark.parametrize("size", [0, 1, 31, 32, 33, BLOCK - 1, BLOCK, BLOCK + 1, 2 * BLOCK + 1])
def test_any_number_of_assignments(size):
    rng = np.random.default_rng(size)
    assert_agrees(diagram_of(*random_graph(rng, 20, 20, any_angle=True)).reduce("cats"), rng, size)


@pytest.mark.parametrize("grain", [0, 5, tree.GRAIN, 10**9])
@pytest.mark.parametrize("strategy", ["auto", "cats"])
def test_a_large_tree_may_be_cut_anywhere(strategy, grain, monkeypatch):
    monkeypatch.setattr(tree, "GRAIN", grain)
    rng = np.random.default_rng(1)
    scalar = diagram_of(*random_graph(rng, 44 if strategy == "auto" else 28, 70)).reduce(strategy)
    assert scalar.num_terms > 100
    assert assert_agrees(scalar, rng, 12).any()


@pytest.mark.parametrize("size", [4, 5, 6, 16])
def test_a_tree_and_a_batch_may_both_exceed_the_device(size, free_memory, calls, monkeypatch):
    monkeypatch.setattr(tree, "GRAIN", 8)
    monkeypatch.setattr(pipeline, "MAX_CHUNK", 5)
    free_memory(200_000)
    rng = np.random.default_rng(1)
    scalar = diagram_of(*random_graph(rng, 28, 70)).reduce("cats")
    assert assert_agrees(scalar, rng, size).any()
    assert len(launches(calls, "make_digits")) > 10 * -(-size // 5)
    assert sum(call[0] == "download" for call in calls) == -(-size // 5)


@pytest.mark.parametrize(("width", "lanes"), [(1, 1), (6, 8), (11, BLOCK)])
@pytest.mark.parametrize("size", [1, BLOCK + 1])
def test_a_contraction_takes_a_thread_a_team_or_a_block(width, lanes, size, calls):
    rng = np.random.default_rng(width)
    scalar = diagram_of(*band(rng, 120, width, 100)).reduce()
    assert assert_agrees(scalar, rng, size).all()
    assert max(block[0] for _, block in launches(calls, "run_chain")) == lanes


def test_a_large_contraction_takes_a_launch_of_many_blocks_for_each_step(calls):
    rng = np.random.default_rng(0)
    scalar = diagram_of(*band(rng, 100, 14, 100)).reduce()
    assert assert_agrees(scalar, rng, 3).all()
    assert sum(grid == (16, 3) for grid, _ in launches(calls, "run_chain")) > 32


def test_the_device_makes_the_tables(calls):
    rng = np.random.default_rng(1)
    scalar = diagram_of(*random_graph(rng, 44, 40)).reduce()
    assert assert_agrees(scalar, rng, 3).any()
    # The tables have thousands of entries, of 16 bytes.
    assert scalar.num_terms > 100
    assert sum(array.nbytes for array in uploads(calls)) < 1000 * scalar.num_terms


def test_a_warp_skips_only_what_all_its_assignments_rule_out():
    # The first warp fails the guard, the second is mixed, and the third passes.
    rng = np.random.default_rng(1)
    diagram = diagram_of(*random_graph(rng, 28, 30))
    diagram.add_spider("Z", 0, [30])
    batch = rng.integers(0, 2, (96, 31))
    batch[:, 30] = np.arange(96) < 50
    scalar = diagram.reduce("cats")
    found = scalar.evaluate(batch, backend="cuda")
    assert_close(found, scalar.evaluate(batch))
    assert not found[:50].any()
    assert found[50:].any()


def test_a_contraction_under_a_guard_runs_for_the_assignments_that_pass():
    rng = np.random.default_rng(0)
    diagram = diagram_of(*band(rng, 120, 3, 100))
    diagram.add_spider("Z", 0, [0])
    values = assert_agrees(diagram.reduce(), rng, 40)
    assert 0 < np.count_nonzero(values) < 40


def test_contractions_of_different_ranks_multiply():
    rng = np.random.default_rng(0)
    phases, masks, edges = zip(
        *(band(rng, 80, width, 90) for width in (2, 8, 2, 8, 5)), strict=True
    )
    joined = [(80 * at + u, 80 * at + v) for at, part in enumerate(edges) for u, v in part]
    diagram = diagram_of(np.concatenate(phases), np.concatenate(masks), joined)
    assert assert_agrees(diagram.reduce(), rng, 3).all()


def test_a_contraction_with_few_parameters_is_looked_up():
    rng = np.random.default_rng(0)
    assert assert_agrees(diagram_of(*band(rng, 300, 5, 4)).reduce(), rng, 40).all()


@pytest.fixture
def logarithms(monkeypatch):
    """Gives log₂ of each modulus, as the tasks receive it."""
    evaluate, results = TreeEvaluator.evaluate, []

    def keep(self, words):
        results.append(evaluate(self, words))
        return results[-1]

    def find(diagram, batch):
        with pytest.warns(RuntimeWarning, match="outside"):
            diagram.reduce().evaluate(batch, backend="cuda")
        ((mantissas, exponents),) = results
        return np.log2(np.abs(mantissas)) + exponents

    monkeypatch.setattr(TreeEvaluator, "evaluate", keep)
    return find


def test_a_product_may_leave_the_range_of_a_double_in_either_direction(logarithms):
    rng = np.random.default_rng(0)
    phases, masks = rng.uniform(0.01, 0.1, 3000), np.ones((3000, 1), int)
    batch = np.array([[0], [1]])
    expected = np.log2(np.abs(1 + np.exp(1j * (phases + pi * batch)))).sum(axis=1)
    assert expected[0] > 2000
    assert expected[1] < -2000
    np.testing.assert_allclose(logarithms(diagram_of(phases, masks, []), batch), expected)


def test_a_contraction_may_leave_the_range_of_a_double(logarithms):
    rng = np.random.default_rng(0)
    phases, masks, edges = band(rng, 6000, 1, 60)
    batch = rng.integers(0, 2, (3, 60))
    # A path is a product of phase and Hadamard gates. A loop adds π and divides by √2.
    diagram = diagram_of(phases, masks, [*edges, *((v, v) for v in range(6000))])
    state = np.ones((2, 3), complex)
    for v, turn in enumerate(np.exp(1j * (phases + pi + pi * (batch @ masks.T % 2))).T):
        zero, one = state[0], state[1] * turn
        state = np.array([zero + one, zero - one]) / (np.sqrt(2) if v < len(edges) else 1)
    np.testing.assert_allclose(logarithms(diagram, batch), np.log2(np.abs(state[0])) - 3000)


def test_a_scalar_that_is_used_again_stays_on_the_device(calls):
    rng = np.random.default_rng(0)
    scalar = diagram_of(*random_graph(rng, 14, 5)).reduce("cats")
    assert_agrees(scalar, rng, 3)
    assert_agrees(scalar, rng, 5)
    calls.clear()
    assert_agrees(scalar, rng, 7)
    assert [array.shape for array in uploads(calls)] == [(7, 1)]
