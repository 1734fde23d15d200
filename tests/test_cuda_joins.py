"""Large contractions on the device: along trees, in slices, and along a line."""

import families
import numpy as np
import pytest
from jobs import widened
from qiskit.quantum_info import Statevector
from test_cuda_tree import assert_close, launches
from test_saving import UNIT, load, sealed

import paramzx as pz
from paramzx._cuda import contraction
from paramzx._cuda.device import current

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("gpu")]

TREE = 6


@pytest.fixture
def small(monkeypatch):
    """Call it to say how many entries a table may have and still be made by the host."""
    return lambda entries: monkeypatch.setattr(contraction, "SMALL_ENTRIES", entries)


@pytest.fixture
def random_tree(tmp_path):
    """Gives a random graph along a random tree, which no search would choose, as a saved scalar."""

    def make(seed, size, width, density=0.5, masked=0.4, is_balanced=False):
        rng, numbers = np.random.default_rng([seed, size]), [width, 0, *UNIT, TREE, 0, size]

        def bits(count, chance):
            return sum(1 << int(at) for at in np.flatnonzero(rng.random(count) < chance))

        for vertex in range(size):
            mask = bits(width, 0.5) if rng.random() < masked else 0
            phase, is_gadget = int(rng.integers(4, 1 << 20)), int(rng.random() < 0.3)
            numbers += [phase, is_gadget, mask, bits(vertex, density)]
        nodes = iter(range(size, 2 * size))

        def join(leaves):
            if len(leaves) == 1:
                return leaves[0]
            cut = len(leaves) // 2 if is_balanced else rng.integers(1, len(leaves))
            numbers.extend([join(leaves[:cut]), join(leaves[cut:])])
            return next(nodes)

        join(rng.permutation(size).tolist())
        return load(tmp_path / "tree.pzx", sealed(numbers, version=2)), rng

    return make


def assert_agrees(scalar, rng, count):
    batch = rng.integers(0, 2, (count, scalar.num_params))
    expected = scalar.evaluate(batch)
    assert expected.all()
    assert_close(scalar.evaluate(batch, backend="cuda"), expected)


@pytest.mark.parametrize("entries", [0, 16])
@pytest.mark.parametrize("count", [1, 3, 40])
def test_any_tree_agrees_with_the_cpu(count, entries, random_tree, small, calls):
    # With few rows some nodes are made for each, and with many all are shared.
    small(entries)
    for seed in range(12):
        assert_agrees(*random_tree(seed, 2 + 2 * seed, width=4 + 70 * (seed % 2)), count)
    assert launches(calls, "multiply_tables")


@pytest.mark.parametrize(("size", "stages"), [(30, 2), (38, 3)])
def test_a_large_table_takes_stages_and_a_long_sum_parts(size, stages, random_tree, calls):
    assert_agrees(*random_tree(0, size, width=3, is_balanced=True), 2)
    names = " ".join(call[2] for call in calls if call[0] == "launch")
    assert " ".join(["transform_tables"] * stages) in names
    assert "add_parts" in names


def test_a_long_product_takes_several_launches(random_tree, small, monkeypatch, calls):
    small(0)
    monkeypatch.setattr(contraction, "MULTIPLICATIONS", 1 << 10)
    assert_agrees(*random_tree(0, 24, width=3, is_balanced=True), 2)
    products = [call[3:] for call in calls if call[0] == "launch" and "multiply" in call[2]]
    work = [(128 * grid[0], *given[8:11]) for grid, _, *given in products]
    assert max(threads * (end - first) for threads, _, first, end in work) <= 1 << 10
    assert any(skipped for _, skipped, _, _ in work)
    assert any(first for _, _, first, _ in work)


def test_rows_take_turns_where_they_do_not_all_fit(random_tree, small, free_memory, calls):
    small(0)
    scalar, rng = random_tree(0, 28, width=30, masked=1, is_balanced=True)
    assert_agrees(scalar, rng, 21)
    together = len(launches(calls, "multiply_tables"))
    calls.clear()
    free_memory(8 << 20)
    assert_agrees(scalar, rng, 21)
    assert len(launches(calls, "multiply_tables")) > together


def test_the_host_takes_a_tree_that_the_device_cannot_hold(random_tree, small, free_memory, calls):
    small(0)
    free_memory(1 << 20)
    assert_agrees(*random_tree(0, 20, width=5), 3)
    assert not launches(calls, "multiply_tables")


def test_a_tree_may_leave_the_range_of_a_double_on_its_way(tmp_path, small):
    # 1,100 lone spiders of phase 0 are worth 2 each, and the factor is √2^−2200.
    small(0)
    joins = [0, 1, *(node for at in range(1098) for node in (1100 + at, 2 + at))]
    numbers = [1, 0, 0, 2 * 2200 - 1, 0, 0, TREE, 0, 1100, *[0, 0, 0, 0] * 1100, *joins]
    scalar = load(tmp_path / "tree.pzx", sealed(numbers, version=2))
    np.testing.assert_allclose(scalar.evaluate(["0"], backend="cuda"), [1])


@pytest.mark.parametrize("num_params", [0, 6])
def test_the_table_of_a_line_is_made_on_the_device(num_params, small, calls):
    small(4)
    circuit = pz.Circuit.from_qiskit(source := families.trotter(families.line(8), 30))
    outputs = np.random.default_rng(0).integers(0, 2, (1 << num_params, 8))
    expected = Statevector(source).data[outputs @ (1 << np.arange(8))]
    circuit, outputs = widened(circuit, outputs)
    assert_close(circuit.amplitudes(outputs, backend="cuda"), expected)
    assert launches(calls, "run_chain")


@pytest.fixture(scope="module")
def wide():
    """A circuit that only a tree can do, and outputs near 0…0."""
    circuit = pz.Circuit.from_qiskit(families.qaoa(families.cubic(36), 2))
    return circuit, np.random.default_rng(0).integers(0, 2, (2, 36))


def test_tasks_contract_on_the_device(wide, small, calls):
    small(64)
    circuit, outputs = wide
    for task, arguments in [
        (circuit.amplitudes, [outputs]),
        (circuit.amplitudes, [outputs[:1]]),
        (circuit.expectations, [["ZIIIIIIZI" * 4]]),
        (circuit.probabilities, [None, [0, 9, 18]]),
    ]:
        calls.clear()
        assert_close(task(*arguments, backend="cuda"), task(*arguments))
        assert launches(calls, "multiply_tables") or launches(calls, "run_chain")


def test_a_tree_is_sliced_to_fit_the_device(wide, small, monkeypatch, calls):
    small(64)
    circuit, outputs = wide
    whole = circuit.plan("amplitudes", outputs, backend="cuda").estimate
    assert whole.terms == 1
    with current() as device:
        monkeypatch.setattr(device, "total_memory", int(1.5 * whole.bytes))
    assert 1 < circuit.plan("amplitudes", outputs, backend="cuda").estimate.terms < 100
    assert_close(circuit.amplitudes(outputs, backend="cuda"), circuit.amplitudes(outputs))
    assert launches(calls, "multiply_tables")


def test_the_planner_prices_the_device_but_a_sampler_keeps_its_route():
    circuit = pz.Circuit.from_qiskit(families.trotter(families.line(18), 24))
    wider, outputs = widened(circuit, [[0] * 18])
    cpu, gpu = (wider.plan("amplitudes", outputs, backend=it) for it in ("cpu", "cuda"))
    assert gpu.estimate.seconds < 0.8 * cpu.estimate.seconds
    cpu, gpu = (circuit.plan("sample", 100, backend=it) for it in ("cpu", "cuda"))
    assert str(gpu) == str(cpu)
