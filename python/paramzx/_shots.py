"""A seed's endless sequence of shots, drawn here or by workers."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Protocol

import numpy as np

from paramzx._arguments import Words
from paramzx._job import Gpu, Job, Options
from paramzx._workers import chunks, spreading


class Compiled(Protocol):
    """A sampler of the core. Shot number i is the same however it is reached."""

    @property
    def width(self) -> int: ...

    def sample(self, first: int, shots: int, job: Job) -> tuple[Words, float | None]:
        """The shots from number `first` on, and the acceptance rate of all that it has drawn."""


class Shots:
    """The shots of the sampler that `compile` makes. Workers get `compile`, so it must pickle."""

    def __init__(self, compile: Callable[[Job], Compiled], options: Options) -> None:
        self._compile = compile
        self._options = options
        self._source = _Source(compile)
        with spreading("compiling", options) as job:
            self.width = self._source.compiled(job).width
        self._gpu = Gpu()
        self._lock = threading.Lock()
        self._position = 0
        self._accepted: float | None = None

    @property
    def acceptance_rate(self) -> float | None:
        """The mean over the shots so far, if the method makes proposals."""
        return None if self._accepted is None else self._accepted / self._position

    def take(self, count: int, options: Options) -> Words:
        """The next shots. If the call fails, none is used up."""
        with self._lock, spreading("sampling", {**self._options, **options}, self._gpu) as job:
            words, accepted = self._draw(range(self._position, self._position + count), job)
            self._position += count
            if accepted is not None:
                self._accepted = (self._accepted or 0.0) + accepted
            return words

    def _draw(self, numbers: range, job: Job) -> tuple[Words, float | None]:
        if job.workers is None:
            return self._source(numbers, job)
        # Shots that cannot fit in memory must fail now, not after hours.
        words = np.empty((len(numbers), max(1, -(-self.width // 64))), np.uint64)
        runs = [numbers[run.start : run.stop] for run in chunks(len(numbers))]
        filled, total = 0, None
        for found, accepted in job.workers.map(_Source(self._compile), runs):
            words[filled : filled + len(found)] = found
            filled += len(found)
            if accepted is not None:
                total = (total or 0.0) + accepted
        return words[:filled], total


class _Source:
    """Any run of the sequence, from a sampler that is compiled when it is first needed."""

    def __init__(self, compile: Callable[[Job], Compiled]) -> None:
        self._compile = compile
        self._compiled: Compiled | None = None
        self._drawn = 0
        self._accepted = 0.0

    def compiled(self, job: Job) -> Compiled:
        if self._compiled is None:
            self._compiled = self._compile(job)
        return self._compiled

    def __call__(self, numbers: range, job: Job) -> tuple[Words, float | None]:
        """These shots, and the sum of their acceptance rates if they have any."""
        words, rate = self.compiled(job).sample(numbers.start, len(numbers), job)
        self._drawn += len(numbers)
        if not numbers or rate is None:
            return words, None
        before, self._accepted = self._accepted, rate * self._drawn
        return words, self._accepted - before
