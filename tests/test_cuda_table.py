"""The paper's kernels, against Python's integers."""

import numpy as np
import pytest

from paramzx import BackendError
from paramzx._cuda import TableEvaluator, pipeline
from paramzx._cuda.device import BLOCK

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("gpu")]

AROUND_WARP_AND_BLOCK = [1, 2, 31, 32, 33, BLOCK - 1, BLOCK, BLOCK + 1]
NO_PARAMS = np.zeros((1, 1), np.uint64)


def times_roots(x, *powers):
    """x·Σ ω^power, where x holds the coefficients of 1, ω, ω² and ω³."""
    x = [*x, *(-c for c in x)]
    return [sum(x[(j - power) % 8] for power in powers) for j in range(4)]


def brute_force(rows, phases, powers, bits):
    """[A, B, C, D] and k in lowest terms, worked out in the basis of powers of ω."""
    beta, least = 2 + len(bits), int(min(powers, default=0)) // 2
    psi = (rows[:, 1] + 4 * (rows[:, 2:beta] @ bits)).tolist()
    phi = (rows[:, beta] + 4 * (rows[:, beta + 1 :] @ bits)).tolist()
    total = [0] * 4
    for term, (phase, power) in enumerate(zip(phases.tolist(), powers.tolist(), strict=True)):
        value = times_roots([2 ** (power // 2 - least), 0, 0, 0], phase)
        value = times_roots(value, 1, 7) if power % 2 else value
        width = len(rows) // len(phases)
        for row in range(term * width, (term + 1) * width):
            if rows[row, 0]:
                value = times_roots(value, 0, psi[row], phi[row], psi[row] + phi[row] + 4)
        total = [a + b for a, b in zip(total, value, strict=True)]
    integers = [2 * total[0], total[1] - total[3], 2 * total[2], total[1] + total[3]]
    if not any(integers):
        return integers, 0
    twos = min((n & -n).bit_length() - 1 for n in integers if n)
    return [n >> twos for n in integers], least - 1 + twos


def pack(batch):
    padded = np.zeros((len(batch), 64 * max(1, -(-batch.shape[1] // 64))), np.uint8)
    padded[:, : batch.shape[1]] = batch
    return np.packbits(padded, axis=1, bitorder="little").view(np.uint64)


def random_table(rng, num_terms, width, num_params):
    """Terms of similar size, with dummies, and about three rows each that have any angles."""
    rows = rng.integers(0, 2, (num_terms * width, 3 + 2 * num_params), np.uint8)
    generic = rng.random(len(rows)) < 3 / width
    rows[:, 0] = rng.random(len(rows)) < 0.8
    rows[:, 1] = rng.integers(0, 8, len(rows))
    # With β = 0 or π a row is twice a power of ω, so a long product stays small.
    rows[:, 2 + num_params] = rng.integers(0, 8, len(rows)) & np.where(generic, 7, 4)
    genuine = rows[:, 0].reshape(num_terms, width).sum(axis=1, dtype=np.int64)
    powers = rng.integers(-5, 5, num_terms) - 2 * genuine
    return np.asfortranarray(rows), rng.integers(0, 8, num_terms, np.uint8), powers


def table_of(terms, powers):
    """A table with no parameters, from the (4α/π, 4β/π) of each term's rows."""
    rows = [[1, *row] for term in terms for row in term]
    return np.array(rows, np.uint8, order="F"), np.zeros(len(terms), np.uint8), np.array(powers)


def assert_exact(table, batch):
    integers, exponents = TableEvaluator(*table).evaluate(pack(batch))
    assert integers.shape == (len(batch), 4)
    found = list(zip(integers.tolist(), exponents.tolist(), strict=True))
    assert found == [brute_force(*table, bits) for bits in batch]


def check_random(num_terms, width, num_params, num_assignments):
    rng = np.random.default_rng([num_terms, width, num_params, num_assignments])
    table = random_table(rng, num_terms, width, num_params)
    assert_exact(table, rng.integers(0, 2, (num_assignments, num_params)))


def test_every_phase_pair_has_its_value():
    for alpha, beta in np.ndindex(8, 8):
        assert_exact(table_of([[(alpha, beta)]], [beta - 4]), np.zeros((1, 0), int))


def test_the_parallel_sum_keeps_every_element_at_every_length():
    for length in range(1, 2 * BLOCK + 4):
        # Term t is 2^(t % 31), so none can go missing or stand in for a neighbour.
        twos = np.arange(length) % 31
        dummies = np.zeros((length, 3), np.uint8)
        evaluator = TableEvaluator(dummies, np.zeros(length, np.uint8), 2 * twos)
        integers, exponents = evaluator.evaluate(np.repeat(NO_PARAMS, 3, axis=0))
        assert (integers << exponents[:, None]).tolist() == [[(1 << twos).sum(), 0, 0, 0]] * 3


def test_the_parallel_product_keeps_every_element_at_every_length():
    for length in range(1, 2 * BLOCK + 4):
        # With β = π a row is 2·ω^α: the power of two counts the rows, and the phase names them.
        alphas = np.random.default_rng(length).integers(0, 8, (3, length))
        table = table_of([[(alpha, 4) for alpha in term] for term in alphas], [0, 8, 16])
        assert_exact(table, np.zeros((1, 0), int))


@pytest.mark.parametrize("num_terms", [0, *AROUND_WARP_AND_BLOCK])
@pytest.mark.parametrize("width", [1, 5])
def test_any_number_of_terms(num_terms, width):
    check_random(num_terms, width, 4, 3)


@pytest.mark.parametrize("width", [*AROUND_WARP_AND_BLOCK, 3000])
def test_any_number_of_rows_in_a_term(width):
    check_random(5, width, 4, 2)


@pytest.mark.parametrize("num_params", [0, 1, 63, 64, 65, 200])
def test_any_number_of_parameters(num_params):
    check_random(7, 4, num_params, 9)


@pytest.mark.parametrize("num_assignments", [0, *AROUND_WARP_AND_BLOCK])
def test_any_number_of_assignments(num_assignments):
    check_random(4, 3, 10, num_assignments)


def test_counts_on_both_sides_of_a_piece_and_a_chunk(free_memory, calls, monkeypatch):
    free_memory(8000)
    monkeypatch.setattr(pipeline, "MAX_CHUNK", 4)
    # A piece holds 4 of these terms, and 15 pieces stay on the device.
    for num_terms in (3, 4, 5, 8, 9, 59, 60, 61, 75):
        for num_assignments in (3, 4, 5, 8, 9, 13):
            calls.clear()
            check_random(num_terms, 3, 6, num_assignments)
            launches = sum(call[0] == "launch" for call in calls)
            assert launches == 2 * -(-num_terms // 4) * -(-num_assignments // 4)


def test_a_batch_may_be_taller_than_a_grid():
    rng = np.random.default_rng(0)
    table = random_table(rng, 2, 1, 3)
    expected = [brute_force(*table, np.array([n & 1, n >> 1 & 1, n >> 2])) for n in range(8)]
    words = rng.integers(0, 8, (65535 + 2, 1), np.uint64)
    integers, exponents = TableEvaluator(*table).evaluate(words)
    found = list(zip(integers.tolist(), exponents.tolist(), strict=True))
    assert found == [expected[word] for word in words[:, 0]]


def exact_or_refused(tables):
    """How many of the tables, which grow, are evaluated before the first that overflows."""
    for count, table in enumerate(tables):
        try:
            assert_exact(table, np.zeros((1, 0), int))
        except BackendError:
            for larger in tables[count:]:
                with pytest.raises(BackendError, match=r"overflows.*backend='cpu'"):
                    TableEvaluator(*larger).evaluate(NO_PARAMS)
            return count
    return len(tables)


def test_a_product_is_exact_until_it_is_refused():
    # This row is 1 + ω + i − ωi, the integers of whose powers grow without bound.
    tables = [table_of([[(1, 2)] * length], [0]) for length in range(1, 200)]
    count = exact_or_refused(tables)
    first_refused, _ = brute_force(*tables[count], np.zeros(0, int))
    assert max(map(abs, first_refused)) > 2**54


def test_a_sum_is_exact_until_it_is_refused():
    gaps = [*range(70), 5000, 2**59]
    assert exact_or_refused([table_of([[(0, 0)]] * 2, [0, 2 * gap]) for gap in gaps]) == 62


def test_zero_times_an_overflow_is_zero():
    huge, zero = [(1, 2)] * 500, [(6, 2)]
    assert_exact(table_of([huge + zero, zero + huge], [0, 0]), np.zeros((1, 0), int))


def test_malformed_arrays_are_refused():
    rows, phases, powers = random_table(np.random.default_rng(0), 2, 3, 1)
    with pytest.raises(TypeError, match="uint8"):
        TableEvaluator(rows.astype(int), phases, powers)
    with pytest.raises(ValueError, match="columns"):
        TableEvaluator(rows[:, 1:], phases, powers)
    with pytest.raises(ValueError, match="only 0 and 1"):
        TableEvaluator(2 * rows, phases, powers)
    with pytest.raises(ValueError, match="for each term"):
        TableEvaluator(rows, phases, powers[1:])
    with pytest.raises(ValueError, match="shared equally"):
        TableEvaluator(rows[1:], phases, powers)
    with pytest.raises(ValueError, match="beyond"):
        TableEvaluator(rows, phases, powers + 2**62)
    with pytest.raises(ValueError, match=r"shape \(N, 1\)"):
        TableEvaluator(rows, phases, powers).evaluate(np.zeros((4, 2), np.uint64))
