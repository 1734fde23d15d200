"""A seed's endless sequence of shots, drawn here or by workers."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import NoReturn, TypeAlias

import numpy as np

from paramzx import _native
from paramzx._arguments import Words, stride
from paramzx._runtime.job import Gpu, Job, Options, overridden
from paramzx._runtime.workers import chunks, spreading
from paramzx.plan import Explanation

#: Shots, and how many Metropolis proposals were accepted and made for them.
_Drawn: TypeAlias = tuple[Words, int, int]
#: The shots in the first run of a count that may stop early, and the most in any run.
_FIRST_RUN, _LONGEST_RUN = 256, 1 << 24


@dataclass(frozen=True)
class Question:
    """Which shots of a circuit are wanted, as the core reads it."""

    input: Words
    method: str
    seed: int
    qubits: Sequence[int] | None = None
    detectors: bool = False
    raw: bool = False
    postselect: Sequence[int] = ()
    faults: int | None = None


class Shots:
    """The shots of a circuit as it is now. Each call takes the next ones."""

    def __init__(
        self,
        circuit: _native.Circuit,
        question: Question,
        options: Options,
        is_for_plan: bool = False,
    ) -> None:
        self._options = options
        self._source = _Source(circuit.copy(), question)
        with spreading("compiling", options) as job:
            self.compiled = compiled = self._source.compiled(job, is_for_plan)
        self.width = compiled.width
        #: Why the noiseless value that an output is compared with is in doubt, if it is.
        self.warning = None if is_for_plan else compiled.warning
        self._gpu = Gpu()
        self._lock = threading.Lock()
        self._position = self._accepted = self._proposed = 0

    @property
    def acceptance_rate(self) -> float | None:
        """The share of proposals that were accepted, if any have been made."""
        return self._accepted / self._proposed if self._proposed else None

    def explain(self, count: int) -> Explanation:
        """How so many shots would be drawn."""
        with spreading("planning", self._options) as job:
            return self._source.compiled(job).explain(count, job)

    def judge(self, count: int, at_once: int) -> None:
        """Refuses a job of so many shots, of which only `at_once` are in memory at a time."""
        with spreading("planning", self._options) as job:
            self._source.compiled(job).judge(count, at_once, job)

    def take(self, count: int, options: Options) -> Words:
        """The next shots. If the call fails, none is used up."""
        with (
            self._lock,
            spreading("sampling", overridden(self._options, options), self._gpu) as job,
        ):
            numbers = range(self._position, self._position + count)
            words, accepted, proposed = self._draw(numbers, job)
            self._position += count
            self._accepted += accepted
            self._proposed += proposed
            return words

    def count(self, shots: int, max_errors: int | None, options: Options) -> tuple[int, int, int]:
        """The attempts, passes and errors among the next shots. A call that fails uses none up."""
        with (
            self._lock,
            spreading("counting", overridden(self._options, options), self._gpu) as job,
        ):
            if max_errors is None:
                self._source.compiled(job).judge(shots, 0, job)
            attempts = passed = errors = 0

            def share(_: int = 0) -> float:
                return min(max(attempts / shots, errors / (max_errors or math.inf)), 1.0)

            numbers = range(self._position, self._position + shots)
            if job.workers is None and max_errors is None:
                attempts, passed, errors = self._source.count(numbers, job)
            elif max_errors != 0:
                runs = _runs(numbers, grows=max_errors is not None)
                if job.workers is None:
                    quiet = replace(job, report=job.bar.tick)
                    answers = (self._source.count(run, quiet) for run in runs)
                else:
                    answers = job.workers.stream(self._source.count, runs, share)
                with closing(answers):
                    for more in answers:
                        attempts, passed, errors = (
                            attempts + more[0],
                            passed + more[1],
                            errors + more[2],
                        )
                        job.report(share())
                        if max_errors is not None and errors >= max_errors:
                            break
            self._position += attempts
            return attempts, passed, errors

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "a copy of a sampler would repeat its shots; make another with its own seed, or pass "
            "executor="
        )

    def _draw(self, numbers: range, job: Job) -> _Drawn:
        if job.workers is None:
            return self._source(numbers, job)
        # A worker sees only its own run, so the whole is judged here.
        self._source.compiled(job).judge(len(numbers), len(numbers), job)
        runs = [numbers[run] for run in chunks(len(numbers))]
        # It grows in place, since a post-selection may leave few of the shots.
        words = bytearray()
        accepted = proposed = 0
        for found, more_accepted, more_proposed in job.workers.map(self._source, runs):
            words += found.tobytes()
            accepted += more_accepted
            proposed += more_proposed
        return np.frombuffer(words, np.uint64).reshape(-1, stride(self.width)), accepted, proposed


def _runs(numbers: range, grows: bool) -> Iterator[range]:
    """The pieces of a count. Each of one that `grows` is an eighth of all before it, so the count
    stops soon after its last error, and at the same shot wherever it runs."""
    longest, done = min(16 * math.isqrt(len(numbers)) + 1, _LONGEST_RUN), 0
    while done < len(numbers):
        size = min(max(done // 8, _FIRST_RUN), longest) if grows else longest
        yield numbers[done : done + size]
        done += size


class _Source:
    """Any run of the sequence. Each process compiles the circuit when it first needs to."""

    def __init__(self, circuit: _native.Circuit, question: Question) -> None:
        self._circuit = circuit
        self._question = question
        self._compiled: _native.Sampler | None = None

    def compiled(self, job: Job, is_for_plan: bool = False) -> _native.Sampler:
        if self._compiled is None:
            self._compiled = _native.Sampler(self._circuit, self._question, is_for_plan, job)
        return self._compiled

    def __call__(self, numbers: range, job: Job) -> _Drawn:
        return self.compiled(job).sample(numbers.start, numbers.stop, job)

    def count(self, numbers: range, job: Job) -> tuple[int, int, int]:
        first_observable = self._circuit.num_detectors
        found = self.compiled(job).count(numbers.start, numbers.stop, first_observable, job)
        return len(numbers), *found

    def __getstate__(self) -> tuple[str, Question]:
        return self._circuit.pack(), self._question

    def __setstate__(self, state: tuple[str, Question]) -> None:
        _Source.__init__(self, _native.Circuit.unpack(state[0]), state[1])
