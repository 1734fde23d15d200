"""Trees that no small diagram gives, written as saved files, and the launches that they take."""

import numpy as np
import pytest
from test_saving import CHAIN, GROW, LOOKUP, PRODUCT, SUBSTITUTE, SUM, TABLE, load, sealed

from paramzx._cuda import TreeEvaluator, tree

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("gpu")]

SIGN, GUARD = 0, 8
#: A step that sums over the only index bit.
SHRINK = [4, 0, 1, 1, 0]


class Writer:
    """Random nodes, as the numbers of `docs/saved-files.md`."""

    def __init__(self, seed, width):
        self.rng, self.width = np.random.default_rng([seed, width]), width

    def parity(self):
        return int.from_bytes(self.rng.bytes(self.width // 8 + 1), "little") % 2**self.width

    def factor(self, subterms=2, guards=0, sqrt2=0):
        numbers = [0, 2 * sqrt2 if sqrt2 >= 0 else -2 * sqrt2 - 1, 4, subterms + guards]
        for tag in self.rng.integers(0, 8, subterms).tolist():
            numbers += [tag, self.parity()] + [self.parity()] * (tag == SIGN)
        for value in self.rng.integers(0, 2, guards).tolist():
            numbers += [GUARD + value, self.parity()]
        return numbers

    def leaf(self, **factor):
        return [*self.factor(**factor), TABLE, 1, *GROW, self.parity()]

    def node(self, kind, children, **factor):
        return [*self.factor(**factor), kind, len(children), *(n for it in children for n in it)]

    def narrowed(self, make):
        inner = Writer(self.rng.integers(1000), 7)
        return [*self.factor(), SUBSTITUTE, 7, *(self.parity() for _ in range(7)), *make(inner)]

    def random(self, depth):
        """Any node, with guards and with powers of two that are far apart."""
        rng = self.rng
        factor = {
            "subterms": rng.choice([0, 3, 70]).item(),
            "guards": rng.choice([0, 0, 0, 1]).item(),
            "sqrt2": rng.choice([0, 0, 0, 1, -700]).item(),
        }
        kind = rng.choice([SUM, SUM, PRODUCT, SUBSTITUTE] if depth else [TABLE, LOOKUP, CHAIN])
        if kind == SUBSTITUTE:
            return self.narrowed(lambda inner: inner.random(depth - 1))
        if kind == TABLE:
            return self.leaf(**factor)
        if kind == LOOKUP:
            return [*self.factor(**factor), LOOKUP, 1, *GROW, self.parity(), 6, *rng.random(4)]
        if kind == CHAIN:
            return [*self.factor(**factor), CHAIN, 2, *GROW, *SHRINK, self.parity(), self.parity()]
        children = [self.random(depth - 1) for _ in range(rng.integers(1, 4))]
        return self.node(int(kind), children, **factor)


@pytest.fixture
def scalar_of(tmp_path):
    return lambda width, root: load(tmp_path / "tree.pzx", sealed([width, 0, *root]))


def assert_agrees(scalar):
    # Equal neighbours make whole warps fail a guard.
    batch = np.random.default_rng(0).integers(0, 2, (40, scalar.num_params))
    batch = np.concatenate([batch[:4].repeat(32, axis=0), batch])
    expected = scalar.evaluate(batch)
    found = scalar.evaluate(batch, backend="cuda")
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-11 * abs(expected).max())
    return expected


@pytest.mark.parametrize("grain", [3, tree.GRAIN, 10**9])
@pytest.mark.parametrize("width", [9, 70])
@pytest.mark.parametrize("kinds", [[SUM], [PRODUCT], [SUM, PRODUCT]])
def test_a_tree_may_be_deeper_than_the_stack_and_the_counters(
    kinds, width, grain, scalar_of, monkeypatch
):
    monkeypatch.setattr(tree, "GRAIN", grain)
    writer = Writer(0, width)
    root = writer.leaf()
    for level in range(100):
        children = [root, writer.leaf()][:: writer.rng.choice([1, -1])]
        root = writer.node(kinds[level % len(kinds)], children)
    assert assert_agrees(scalar_of(width, root)).all()


@pytest.mark.filterwarnings("ignore:some results are outside")
@pytest.mark.parametrize("grain", [3, 10**9])
@pytest.mark.parametrize("width", [9, 130])
def test_random_trees_of_every_kind_of_node(width, grain, scalar_of, monkeypatch):
    monkeypatch.setattr(tree, "GRAIN", grain)
    scalars = [scalar_of(width, Writer(seed, width).random(4)) for seed in range(25)]
    assert sum(assert_agrees(scalar).any() for scalar in scalars) > 12


def test_what_a_skipped_branch_sets_is_set_again_after_it(scalar_of):
    # Both terms need the same power of two, and only the first is ever skipped.
    writer = Writer(0, 70)
    terms = [writer.node(SUM, [writer.leaf() for _ in range(9)], guards=1), writer.leaf()]
    assert assert_agrees(scalar_of(70, writer.node(SUM, terms, sqrt2=-1400))).all()


def planned(scalar, count, monkeypatch):
    """The launches for so many assignments, none of which is made."""
    programs = []

    def keep(self, words):
        programs.append(self.program)
        return np.zeros(1, complex), np.zeros(1, np.int64)

    monkeypatch.setattr(TreeEvaluator, "evaluate", keep)
    scalar.evaluate(np.zeros((1, scalar.num_params), int), backend="cuda")
    (program,) = programs
    pieces = range(len(program.sizes))
    return [call for piece in pieces for call in program.calls(piece, [count, 1, *[0] * 6])]


def test_a_launch_has_a_bounded_number_of_lookups(scalar_of, monkeypatch):
    writer = Writer(0, 9)
    scalar = scalar_of(9, writer.node(SUM, [writer.leaf() for _ in range(8192)]))
    grids = [call[2] for call in planned(scalar, 65535, monkeypatch) if call[1] == "run_fragments"]
    # The sum is halved down to fragments of 8 to 32 leaves, and a block has 128 assignments.
    leaves = 8192 // max(1, sum(height for _, height in grids))
    assert max(128 * width * height * leaves for width, height in grids) <= 2**27
    assert len(grids) >= 8192 * 65535 / 2**27


def test_one_long_fragment_takes_its_assignments_in_several_launches(scalar_of, monkeypatch):
    scalar = scalar_of(9, [0, 0, 0, 120_000, *[1, 5] * 120_000, PRODUCT, 0])
    calls = [call for call in planned(scalar, 65535, monkeypatch) if call[1] == "run_fragments"]
    ranges = [call[4][8:10] for call in calls]
    assert max(end - first for first, end in ranges) * 120_000 / 32 <= 2**27
    assert [first for first, _ in ranges[1:]] + [65535] == [end for _, end in ranges]


def test_a_long_chain_takes_its_steps_in_several_launches(scalar_of, monkeypatch):
    writer, stay = Writer(0, 9), [4, 0, 0, 1, 1]
    steps = [*GROW * 10, *stay * 2000, *SHRINK * 10]
    scalar = scalar_of(9, [*writer.factor(), CHAIN, 2020, *steps, *[1] * 2020])
    ranges = [call[4][2:4] for call in planned(scalar, 1000, monkeypatch) if call[0] == "chain.cu"]
    assert max(end - first for first, end in ranges) * 2**10 * 1000 <= 2**27
    assert [0] + [end for _, end in ranges] == [first for first, _ in ranges] + [2020]
