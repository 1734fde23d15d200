"""Floating-point evaluation of a `ParametricScalar`'s tree, by `cuda/tree.cu`."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from paramzx import _native
from paramzx._cuda.device import BLOCK, Device
from paramzx._cuda.pipeline import Chunk, Pipeline, piece_bytes

#: `Wide` of `cuda/wide.cuh`.
WIDE = np.dtype([("mantissa", np.complex128), ("exponent", np.int64)])
#: The words of code at which a subtree becomes a fragment: a hundred leaves or so.
GRAIN = 4096
#: A contraction with this many entries has one for every thread of a block.
SHARED_CAPACITY = BLOCK


class TreeEvaluator(Pipeline):
    """A scalar with any angles, guards and tables."""

    def __init__(self, scalar: _native.Scalar) -> None:
        self._program = program = _native.Program(scalar, GRAIN, piece_bytes())
        self._launches = program.launches
        scratch = max(
            2 * capacity * count for launches in self._launches for _, count, capacity in launches
        )
        super().__init__(
            program.num_params,
            piece_sizes=[8 * length for length in program.piece_lengths],
            work_sizes=[program.num_slots * WIDE.itemsize, scratch * WIDE.itemsize],
            result=WIDE,
        )

    def evaluate(
        self, words: NDArray[np.uint64]
    ) -> tuple[NDArray[np.complex128], NDArray[np.int64]]:
        """m and k for each row of a packed batch: the value is m·2^k, and k is 0 where m is."""
        results = self._run(words)
        mantissas = results["mantissa"].copy()
        return mantissas, np.where(mantissas == 0, 0, results["exponent"])

    def _piece(self, piece: int) -> NDArray[np.uint64]:
        return self._program.words(piece)

    def _launch(self, device: Device, piece: int, address: int, chunk: Chunk) -> None:
        slots, scratch = chunk.work
        batch = chunk.assignments, chunk.stride, chunk.size
        for first, count, capacity in self._launches[piece]:
            shape = (1, BLOCK) if capacity >= SHARED_CAPACITY else (BLOCK, 1)
            grid = count, -(-chunk.size // shape[0])
            code = address, address + 8 * first
            arguments = *code, *batch, slots, scratch, capacity, chunk.results
            device.launch("tree.cu", "run_fragments", grid, shape, *arguments)
