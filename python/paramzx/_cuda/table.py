"""Exact evaluation of the paper's table of subterms, by `cuda/table.cu`."""

from __future__ import annotations

from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from paramzx._arguments import stride
from paramzx._cuda.device import BLOCK, Device
from paramzx._cuda.pipeline import Chunk, Pipeline, piece_bytes
from paramzx.errors import BackendError

#: `Exact` and `OVERFLOWED` of `cuda/exact.cuh`.
EXACT = np.dtype([("integers", np.int64, 4), ("exponent", np.int64)])
OVERFLOWED = 1 << 62
#: The most rows in a launch, over all its assignments. At some 1,000 instructions for each, that is
#: 0.05 s of a GTX 1650's 1.4·10¹² a second, where a display allows 2 s.
MAX_ROWS = 1 << 26


def teams(length: int, count: int) -> tuple[int, tuple[int, int]]:
    """The number of blocks, and their shape, that reduce `count` sequences of `length` elements."""
    lanes = min(length, BLOCK)
    per_block = min(BLOCK // lanes, count)
    return -(-count // per_block), (lanes, per_block)


class TableEvaluator(Pipeline):
    """Σ_i ω^phases[i] · √2^sqrt2_powers[i] · Π (the rows of term i), where ω = e^(iπ/4).

    Args:
        rows: Shape (terms · width, 3 + 2·P), with the columns [1 if genuine or 0 if a dummy,
            4α/π, the P bits of Ψ's parity, 4β/π, the P bits of Φ's]. A genuine row is worth
            1 + e^(iΨ) + e^(iΦ) − e^(i(Ψ+Φ)) and a dummy 1.
        phases: Shape (terms,).
        sqrt2_powers: Shape (terms,).
    """

    def __init__(
        self, rows: NDArray[np.uint8], phases: NDArray[np.uint8], sqrt2_powers: NDArray[np.int64]
    ) -> None:
        _check(rows, phases, sqrt2_powers)
        self._rows, self._phases, self._sqrt2_powers = rows, phases, sqrt2_powers
        self._num_params = (rows.shape[1] - 3) // 2
        self._width = len(rows) // max(len(phases), 1)
        mask_bytes = 2 * 8 * stride(self._num_params)
        #: What one term takes in each array of a piece, in the order of `_piece`.
        self._term_sizes = (self._width * mask_bytes, 8, self._width * 3, 1)
        self._term_cost = self._width * stride(self._num_params)
        term_bytes = sum(self._term_sizes)
        fitting = piece_bytes() // (term_bytes + EXACT.itemsize)
        step = max(1, min(fitting, MAX_ROWS // max(self._term_cost, 1)))
        self._terms = [range(len(phases))[at : at + step] for at in range(0, len(phases), step)]
        super().__init__(
            self._num_params,
            piece_sizes=[len(terms) * term_bytes for terms in self._terms],
            common_size=0,
            work_sizes=[min(step, len(phases)) * EXACT.itemsize],
            result=EXACT,
        )

    def evaluate(self, words: NDArray[np.uint64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """[A, B, C, D] and k for each row of a packed batch: (A + B√2 + i(C + D√2))·2^k.

        The integers are not all even, unless they and k are all zero.
        """
        results = self._run(words)
        if (results["exponent"] == OVERFLOWED).any():
            raise BackendError(
                "the exact value overflows the GPU's 64-bit integers; use backend='cpu', "
                "whose integers grow as needed"
            )
        return results["integers"].copy(), results["exponent"].copy()

    def _piece(self, piece: int) -> NDArray[np.uint8]:
        terms = slice(self._terms[piece].start, self._terms[piece].stop)
        columns = self._rows[terms.start * self._width : terms.stop * self._width].T
        beta = 2 + self._num_params
        masks = np.zeros((2, self._stride, columns.shape[1]), np.uint64)
        for mask, bits in zip(masks, (columns[2:beta], columns[beta + 1 :]), strict=True):
            for param, column in enumerate(bits):
                mask[param // 64] |= column.astype(np.uint64) << np.uint64(param % 64)
        # The words come first, where they are aligned.
        arrays = masks, self._sqrt2_powers[terms], columns[[0, 1, beta]], self._phases[terms]
        return np.concatenate([array.ravel().view(np.uint8) for array in arrays])

    def _launch(self, device: Device, piece: int, address: int, chunk: Chunk) -> None:
        num_terms = len(self._terms[piece])
        sizes = (num_terms * nbytes for nbytes in self._term_sizes)
        masks, sqrt2_powers, constants, phases, _ = accumulate(sizes, initial=address)
        _, values = chunk.work

        table = constants, masks, phases, sqrt2_powers, num_terms, self._width
        step = max(1, MAX_ROWS // (num_terms * self._term_cost))
        for first in range(0, chunk.size, step):
            size = min(step, chunk.size - first)
            blocks, shape = teams(self._width, num_terms)
            arguments = *table, chunk.assignments + 8 * chunk.stride * first, chunk.stride, values
            device.launch("table.cu", "multiply_subterms", (blocks, size), shape, *arguments)

            blocks, shape = teams(num_terms, size)
            totals = values, num_terms, size, chunk.results + EXACT.itemsize * first
            device.launch("table.cu", "add_terms", (blocks, 1), shape, *totals)


def _check(
    rows: NDArray[np.uint8], phases: NDArray[np.uint8], sqrt2_powers: NDArray[np.int64]
) -> None:
    """The kernels would read any other arrays as rubbish, and say nothing."""
    if rows.dtype != np.uint8 or phases.dtype != np.uint8 or sqrt2_powers.dtype != np.int64:
        raise TypeError("rows and phases must be uint8, and sqrt2_powers int64")
    if rows.ndim != 2 or rows.shape[1] < 3 or rows.shape[1] % 2 == 0:
        raise ValueError(f"rows must have 3 + 2·P columns, but its shape is {rows.shape}")
    if (np.delete(rows.max(axis=0, initial=0), [1, (rows.shape[1] + 1) // 2]) > 1).any():
        raise ValueError("the flags and the parameters' columns must hold only 0 and 1")
    if phases.ndim != 1 or sqrt2_powers.shape != phases.shape:
        raise ValueError("phases and sqrt2_powers must have one entry for each term")
    if len(rows) != len(phases) * max(1, len(rows) // max(len(phases), 1)):
        raise ValueError(f"{len(rows)} rows cannot be shared equally among {len(phases)} terms")
    if ((sqrt2_powers < -OVERFLOWED // 2) | (sqrt2_powers > OVERFLOWED // 2)).any():
        raise ValueError("a power of √2 is beyond ±2^61")
