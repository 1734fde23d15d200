"""Doing a call's work in pieces: on an executor, with a checkpoint, or both.

The core cuts a reduction or an evaluation into requests, and drives `Workers` through `has_room`,
`send` and `receive`. Shots and exact values are cut by rows instead, through `Workers.map`. When
and where a piece runs, and whether it is tried again, is left to the executor.
"""

from __future__ import annotations

import math
import pickle
import secrets
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import TypeVar

from paramzx import _native
from paramzx._runtime.broadcast import Broadcast, broadcast
from paramzx._runtime.checkpoint import Checkpoint, digest
from paramzx._runtime.files import Path
from paramzx._runtime.in_flight import InFlight, Timed
from paramzx._runtime.job import Gpu, Job, Options, running
from paramzx.errors import BackendError

Part = TypeVar("Part")
Result = TypeVar("Result")

#: The most shots or rows in a chunk.
MAX_CHUNK = 1 << 18


@contextmanager
def spreading(
    title: str,
    options: Options,
    gpu: Gpu | None = None,
    checkpoint: Path | None = None,
    identity: Callable[[], Iterable[bytes]] = tuple,
) -> Iterator[Job]:
    """`running`, for a call that can use workers. `identity` tells its job from any other."""
    executor = options.get("executor")
    here: Options = {**options, "executor": None}
    if executor is not None:
        if not isinstance(executor, Executor):
            raise TypeError(
                f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
                "for Dask, pass client.get_executor()"
            )
        if isinstance(executor, ProcessPoolExecutor) and not getattr(executor, "_processes", True):
            # A pool forks at its first task, which must come before this job has threads.
            executor.submit(int)
        if options.get("backend") == "cuda":
            # Only the workers need a GPU.
            here["backend"] = "cpu"
    with running(title, here, gpu) as job, ExitStack() as stack:
        if executor is None and checkpoint is None:
            yield job
            return
        kept = None
        if checkpoint is not None:
            # Results in single precision must not be taken up by a job in double.
            whose = digest(chain(identity(), [b"single"] if job.is_single else []))
            kept = stack.enter_context(closing(Checkpoint(checkpoint, whose)))
        workers = Workers(job, options, kept)
        stack.callback(workers.cancel)
        yield replace(job, workers=workers)


def chunks(count: int) -> Iterator[slice]:
    """Runs of shots or rows. Longer ones are more efficient, and more of them keep more workers
    busy, so both grow as the square root of the count."""
    size = min(16 * math.isqrt(count) + 1, MAX_CHUNK)
    return (slice(start, start + size) for start in range(0, count, size))


class Workers(InFlight):
    """Whoever does the pieces of one call: an executor, or else the calling thread."""

    def __init__(self, job: Job, options: Options, checkpoint: Checkpoint | None) -> None:
        super().__init__()
        self._job = job
        self._checkpoint = checkpoint
        self._executor = options.get("executor")
        # An executor has about one worker for each core.
        theirs: Options = {**options, "executor": None, "progress": False}
        theirs["threads"] = job.threads or 1
        self._terms = _Terms(theirs, _native.__version__, secrets.token_hex(8))

    def send(self, request: bytes) -> None:
        """Starts one of the core's requests, unless the checkpoint has its answer."""
        if self._checkpoint is None:
            self.add(self._start(_perform, request))
        elif (answer := self._checkpoint.get(key := digest([request]))) is None:
            self.add(self._start(_perform, request), partial(self._checkpoint.put, key))
        else:
            self._job.bar.discount()
            self.add_answer(answer)

    def map(self, function: Callable[[Part, Job], Result], parts: list[Part]) -> Iterator[Result]:
        """`function` of each part. A worker unpickles it once, so it may keep what it compiles."""
        return self.stream(function, parts, lambda done: done / len(parts))

    def stream(
        self,
        function: Callable[[Part, Job], Result],
        parts: Iterable[Part],
        share: Callable[[int], float],
    ) -> Generator[Result, None, None]:
        """The same for parts that are made as there is room. `share` gives the progress, from the
        number of answers so far."""
        requests, sent = (pickle.dumps(part) for part in parts), 0
        waiting = next(requests, None)
        with broadcast(function, self._executor) as shared:
            task, done = partial(_apply, shared), 0
            while waiting is not None or done < sent:
                while waiting is not None and self.has_room():
                    self.add(self._start(task, waiting))
                    waiting, sent = next(requests, None), sent + 1
                self._job.report(share(done))
                if (answer := self.receive()) is not None:
                    done += 1
                    yield pickle.loads(answer)

    def _start(self, task: Callable[[bytes, Job], bytes], request: bytes) -> Future[Timed]:
        if self._executor is not None:
            return self._executor.submit(paramzx_piece, task, request, self._terms)
        future: Future[Timed] = Future()
        future.set_result((task(request, replace(self._job, report=self._job.bar.tick)), 0.0))
        return future


@dataclass(frozen=True)
class _Terms:
    """What a worker is told with every piece of one call."""

    options: Options
    version: str
    #: Dask takes equal submissions for one task, so cancelling one call's would cancel another's.
    call: str


def paramzx_piece(task: Callable[[bytes, Job], bytes], request: bytes, terms: _Terms) -> Timed:
    """What a worker runs. Its name is the one that a cluster's dashboard shows."""
    if terms.version != _native.__version__:
        raise BackendError(
            f"a worker has ParamZX {_native.__version__}, but the job comes from {terms.version}; "
            "install the same release everywhere"
        )
    start = time.monotonic()
    with running("piece", terms.options) as job:
        return task(request, job), time.monotonic() - start


def _perform(request: bytes, job: Job) -> bytes:
    return _native.perform(request, job)


def _apply(function: Broadcast, part: bytes, job: Job) -> bytes:
    return pickle.dumps(function.open()(pickle.loads(part), job))
