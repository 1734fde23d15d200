"""Keeping an executor busy without flooding it."""

from __future__ import annotations

import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

#: An answer, and the seconds that its worker spent on it.
Timed: TypeAlias = tuple[bytes, float]

#: The limit on pieces in flight starts at the first of these, and stays between the two.
FEWEST, MOST = 8, 4096
#: No piece starts while answers of this size wait for an earlier one.
MAX_WAITING_BYTES = 256 << 20
#: Seconds to wait for an answer before looking up.
MOMENT = 0.05
#: Dask takes over a second to cancel thousands of pieces, so Ctrl-C waits for only this many.
CANCELLED_AT_ONCE = 256


@dataclass
class _Piece:
    keep: Callable[[bytes], None] | None = None
    answer: bytes | None = None


class InFlight:
    """A bounded number of pieces in flight, whose answers come out in the order they went in.

    An executor does not say how many workers it has. But a piece that waited for less time than it
    ran has found one free, or nearly, and raises the limit; any other lowers it. So the limit
    settles at a few pieces for each worker.
    """

    def __init__(self) -> None:
        self._limit = FEWEST
        self._owed: deque[_Piece] = deque()
        self._in_flight: dict[Future[Timed], _Piece] = {}
        #: The only thing that the executor's threads touch: futures, with their round trips.
        self._returned: queue.SimpleQueue[tuple[Future[Timed], float]] = queue.SimpleQueue()
        self._waiting_bytes = 0

    def has_room(self) -> bool:
        """Whether to start another piece rather than take an answer."""
        if self._owed and self._owed[0].answer is not None:
            return False
        return len(self._in_flight) < self._limit and self._waiting_bytes < MAX_WAITING_BYTES

    def add(self, future: Future[Timed], keep: Callable[[bytes], None] | None = None) -> None:
        """Adds a piece that has just started. `keep` sees its answer as soon as there is one."""
        start = time.monotonic()
        self._in_flight[future] = piece = _Piece(keep)
        self._owed.append(piece)
        future.add_done_callback(lambda done: self._returned.put((done, time.monotonic() - start)))
        self._collect(0)

    def add_answer(self, answer: bytes) -> None:
        """Adds a piece that needs no work."""
        self._owed.append(_Piece(answer=answer))
        self._waiting_bytes += len(answer)

    def receive(self) -> bytes | None:
        """The earliest answer that is owed, or None if it has not come after a moment's wait."""
        first = self._owed[0]
        self._collect(MOMENT if first.answer is None else 0)
        if first.answer is not None:
            self._owed.popleft()
            self._waiting_bytes -= len(first.answer)
        return first.answer

    def cancel(self) -> None:
        """Withdraws the pieces that have not started. Those that have are left to finish."""
        latest_first = list(reversed(self._in_flight))
        _cancel(latest_first[:CANCELLED_AT_ONCE])
        if rest := latest_first[CANCELLED_AT_ONCE:]:
            threading.Thread(target=_cancel, args=(rest,)).start()

    def _collect(self, timeout: float) -> None:
        """Takes in every piece that has landed, and raises the exception of any that failed."""
        with suppress(queue.Empty):
            while True:
                future, round_trip = self._returned.get(timeout=timeout)
                timeout = 0
                piece = self._in_flight.pop(future)
                piece.answer, seconds = future.result()
                self._waiting_bytes += len(piece.answer)
                if piece.keep is not None:
                    piece.keep(piece.answer)
                change = 2 if round_trip < 2 * seconds else -1
                self._limit = min(max(self._limit + change, FEWEST), MOST)


def _cancel(futures: list[Future[Timed]]) -> None:
    for future in futures:
        future.cancel()
