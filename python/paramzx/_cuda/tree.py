"""Floating-point evaluation of a `ParametricScalar`'s tree, by `cuda/tree.cu` and `chain.cu`."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from paramzx import _native
from paramzx._cuda.device import Device
from paramzx._cuda.pipeline import Chunk, Pipeline

#: `Wide` of `cuda/complex.cuh`.
WIDE = np.dtype([("mantissa", np.complex128), ("exponent", np.int64)])
#: The instructions at which a subtree becomes a fragment. Shorter ones fill a large card with fewer
#: assignments, and each costs about as much as two leaves to start and to store.
GRAIN = 48


class TreeEvaluator(Pipeline):
    """A scalar with any angles, guards and tables. The core has worked out what to launch."""

    def __init__(self, program: _native.Program) -> None:
        self.program = program
        pieces, tables, scratch = zip(*program.sizes, strict=True)
        super().__init__(
            program.num_params,
            piece_sizes=pieces,
            common_size=max(tables),
            work_sizes=[program.num_slots * WIDE.itemsize, max(scratch)],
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
        return self.program.words(piece)

    def _launch(self, device: Device, piece: int, address: int, chunk: Chunk) -> None:
        buffers = chunk.size, chunk.stride, address, chunk.assignments, chunk.results, *chunk.work
        for file, name, grid, block, arguments in self.program.calls(piece, buffers):
            device.launch(file, name, grid, block, *arguments)
