"""Runs a scalar of any size on a batch of any size.

The scalar comes in *pieces* and the batch is cut into *chunks*; every chunk meets every piece, in
order. From a scalar's second call on, as many pieces as fit stay on the device. The other pieces,
the chunks and the results pass through double buffers, so that one is copied while another is
computed.
"""

from __future__ import annotations

import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from paramzx._arguments import stride
from paramzx._cuda.device import Device, current, working

#: The limit on a grid's height, which is where the kernels count assignments.
MAX_CHUNK = 65535
#: A piece of this size, with its tables, fills the largest cards.
MAX_PIECE_BYTES = 256 << 20
#: More than this would take memory from others without keeping the device any busier.
MAX_WORK_BYTES = 1 << 30


def piece_bytes() -> int:
    """How large a piece should be."""
    with current() as device:
        return min(device.free_memory() // 16, MAX_PIECE_BYTES)


class Chunk(NamedTuple):
    """Some assignments, and the addresses of all that belongs to them."""

    size: int
    #: The words in an assignment.
    stride: int
    assignments: int
    #: These start as zeros.
    results: int
    #: The common buffer, and then the others.
    work: Sequence[int]


class Pipeline(ABC):
    """A scalar on the device. A subclass supplies its pieces and launches their kernels.

    Args:
        num_params: The bits in an assignment.
        piece_sizes: The bytes in each piece.
        common_size: The bytes of a work buffer that serves all assignments.
        work_sizes: The bytes that one assignment needs in each of the other work buffers.
        result: The type of one assignment's result.
    """

    def __init__(
        self,
        num_params: int,
        piece_sizes: Sequence[int],
        common_size: int,
        work_sizes: Sequence[int],
        result: np.dtype[np.void],
    ) -> None:
        self._stride = stride(num_params)
        self._piece_sizes = piece_sizes
        self._common_size, self._work_sizes = common_size, work_sizes
        self._result = result
        self._resident: dict[int, int] = {}
        self._num_calls = 0

    @abstractmethod
    def _piece(self, piece: int) -> NDArray[Any]:
        """The contents of a piece."""

    @abstractmethod
    def _launch(self, device: Device, piece: int, address: int, chunk: Chunk) -> None:
        """Queues the kernels of the piece at `address`."""

    def _run(self, words: NDArray[np.uint64]) -> NDArray[np.void]:
        """The result for each row of a packed batch."""
        if words.dtype != np.uint64 or words.shape[1:] != (self._stride,):
            raise ValueError(
                f"expected uint64 of shape (N, {self._stride}), got {words.dtype} {words.shape}"
            )
        results = np.empty(len(words), self._result)
        if len(words) > 0:
            with working() as device:
                self._num_calls += 1
                if self._num_calls == 2:
                    self._settle(device)
                self._stream(device, words, results)
        return results

    def _settle(self, device: Device) -> None:
        """Gives pieces memory of their own. Most scalars are evaluated once, and never get here."""
        addresses: list[int] = []
        weakref.finalize(self, device.free, addresses).atexit = False
        room = device.free_memory() // 2
        for piece, nbytes in enumerate(self._piece_sizes):
            if nbytes <= room:
                room -= nbytes
                try:
                    addresses.append(device.allocate(nbytes))
                except device.driver.MemoryError:
                    return
                device.upload(addresses[-1], self._piece(piece))
                self._resident[piece] = addresses[-1]

    def _stream(self, device: Device, words: NDArray[np.uint64], results: NDArray[np.void]) -> None:
        absent = [n for piece, n in enumerate(self._piece_sizes) if piece not in self._resident]
        fixed = [max(absent, default=0), max(absent, default=0), self._common_size]
        row_bytes = 8 * self._stride + self._result.itemsize
        each = [*self._work_sizes, row_bytes, row_bytes]
        budget = min(device.free_memory() * 3 // 4 - sum(fixed), MAX_WORK_BYTES)
        size = max(1, min(budget // sum(each), len(words), MAX_CHUNK))
        buffers = device.workspace(fixed + [size * nbytes for nbytes in each])
        visitors, work = DoubleBuffer(device, device.events[:2], buffers[:2]), buffers[2:-2]
        chunks = DoubleBuffer(device, device.events[2:], buffers[-2:])

        def submit(rows: NDArray[np.uint64]) -> Chunk:
            with chunks.fill(rows) as address:
                chunk = Chunk(len(rows), self._stride, address, address + rows.nbytes, work)
                device.clear(chunk.results, chunk.size * self._result.itemsize)
                for piece in range(len(self._piece_sizes)):
                    if piece in self._resident:
                        self._launch(device, piece, self._resident[piece], chunk)
                    else:
                        with visitors.fill(self._piece(piece)) as visitor:
                            self._launch(device, piece, visitor, chunk)
            return chunk

        # A chunk's results are fetched once the next chunk is queued to keep the device busy.
        running = submit(words[:size])
        for start in range(size, len(words), size):
            previous, running = running, submit(words[start : start + size])
            chunks.wait()
            device.download(results[start - size : start], previous.results)
        device.synchronize()
        device.download(results[len(words) - running.size :], running.results)


class DoubleBuffer:
    """Two areas of device memory, of which the host fills one while kernels use the other."""

    def __init__(self, device: Device, events: Sequence[Any], addresses: Sequence[int]) -> None:
        self._device = device
        self._halves = list(zip(events, addresses, strict=True))

    def wait(self) -> None:
        """Waits for the kernels that use the older half."""
        self._halves[0][0].synchronize()

    @contextmanager
    def fill(self, array: NDArray[Any]) -> Iterator[int]:
        """Overwrites the older half, for the kernels that are queued inside the `with`."""
        self.wait()
        event, address = self._halves[0]
        self._device.upload(address, array)
        yield address
        self._device.record(event)
        self._halves.reverse()
