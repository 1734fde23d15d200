"""The CUDA back end: the host's side of the kernels in `cuda/`.

`nvrtc` compiles them, `device` hides PyCUDA, `pipeline` cuts a job to fit the device's memory, and
`table`, `tree` and `contraction` launch them. Nothing touches CUDA before the first call.
"""

from typing import NamedTuple

from paramzx._cuda import contraction, pipeline, tree
from paramzx._cuda.contraction import contract
from paramzx._cuda.device import current, describe, reserved
from paramzx._cuda.table import TableEvaluator
from paramzx._cuda.tree import TreeEvaluator

__all__ = ["Sizes", "TableEvaluator", "TreeEvaluator", "contract", "describe", "reserved"]


class Sizes(NamedTuple):
    """How the core is to cut a job for the device."""

    grain: int
    piece_bytes: int
    small_entries: int
    multiplications: int
    free_bytes: int
    total_bytes: int

    @classmethod
    def now(cls) -> "Sizes":
        with current() as device:
            memory = device.free_memory() * 9 // 10, device.total_memory
        joins = contraction.SMALL_ENTRIES, contraction.MULTIPLICATIONS
        return cls(tree.GRAIN, pipeline.piece_bytes(), *joins, *memory)
