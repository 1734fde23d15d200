"""One large contraction, by `cuda/join.cu` along a tree or `cuda/chain.cu` along a line."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from paramzx import _native
from paramzx._cuda.device import working

#: `Gauge` of `cuda/join.cu`.
GAUGE = np.dtype([("exponent", np.int64), ("largest", np.int64)])
#: The host makes tables of up to this many entries, in less time than it would take to launch.
SMALL_ENTRIES = 1 << 14
#: The most in a launch: 0.05 s at a GTX 1650's 46·10⁹ FP64 operations a second.
MULTIPLICATIONS = 1 << 29


def contract(offload: _native.Offload) -> tuple[NDArray[np.int64], NDArray[np.complex128]]:
    """The power of two of each of the last tables, and all their entries."""
    offsets, count, rank = offload.results
    gauges, entries = np.empty(count, GAUGE), np.empty(count << rank, np.complex128)
    with working() as device:
        (base,) = device.workspace([offload.nbytes])
        device.upload(base, offload.words())
        for number in range(offload.num_rounds):
            for file, name, grid, block, arguments in offload.calls(number, base):
                device.launch(file, name, grid, block, *arguments)
        device.synchronize()
        device.download(gauges, base + offsets[0])
        device.download(entries, base + offsets[1])
    return gauges["exponent"].copy(), entries
