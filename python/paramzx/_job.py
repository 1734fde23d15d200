"""The options that every heavy call takes, and its progress bar."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NoReturn, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

from paramzx import _native
from paramzx._arguments import Words, natural

if TYPE_CHECKING:
    from tqdm import tqdm

    from paramzx._cuda import TreeEvaluator

#: Seconds before a bar appears.
PATIENCE = 2.0
MAX_THREADS = 4096

_Values: TypeAlias = tuple[NDArray[np.complex128], NDArray[np.int64]]


class Options(TypedDict, total=False):
    """The keywords of every call that does heavy work. None of them changes its result."""

    #: Where to evaluate. The default is the CPU.
    backend: Literal["cpu", "cuda"]
    #: The number of threads. The default, None, is all cores.
    threads: int | None
    #: Whether to show a bar after two seconds. The default, None, does on a terminal or notebook.
    progress: bool | None
    #: Whether to start a job that is estimated to take days, or more memory than there is.
    force: bool


@dataclass(frozen=True)
class Job:
    """One call's options, as the core reads them."""

    threads: int
    force: bool
    report: Callable[[float], None]
    evaluate: Callable[[_native.Scalar, Words], _Values] | None


class Gpu:
    """Evaluates scalars on the GPU, where it keeps each for as long as anything else holds it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._loaded: dict[int, tuple[_native.Scalar, TreeEvaluator]] = {}

    def __call__(self, scalar: _native.Scalar, words: Words) -> _Values:
        from paramzx._cuda import TreeEvaluator

        with self._lock:
            if scalar.identity not in self._loaded:
                # An entry and its evaluator hold two handles between them.
                self._loaded = {k: v for k, v in self._loaded.items() if v[0].num_handles > 2}
                self._loaded[scalar.identity] = scalar, TreeEvaluator(scalar)
            return self._loaded[scalar.identity][1].evaluate(words)


@contextmanager
def running(title: str, options: Options, gpu: Gpu | None = None) -> Iterator[Job]:
    """Checks `options`, and shows the job's progress while the block runs."""
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    backend, threads = options.get("backend", "cpu"), options.get("threads")
    if backend not in ("cpu", "cuda"):
        raise ValueError(f"unknown backend {backend!r}; use 'cpu' or 'cuda'")
    if backend == "cuda":
        from paramzx._cuda import describe

        describe()
    bar = Bar(title, options.get("progress"))
    try:
        yield Job(
            threads=0 if threads is None else natural(threads, "threads", 1, MAX_THREADS),
            force=bool(options.get("force")),
            report=bar.report,
            evaluate=(gpu or Gpu()) if backend == "cuda" else None,
        )
    finally:
        bar.close()


class Bar:
    """A progress bar on standard error that appears only once a call has proved slow."""

    def __init__(self, title: str, wanted: bool | None) -> None:
        self._title = title
        self._wanted = _is_watched() if wanted is None else wanted
        self._start = time.time()
        self._bar: tqdm[NoReturn] | None = None

    def report(self, done: float) -> None:
        """Shows that this share of the work is done."""
        if not self._wanted or time.time() - self._start < PATIENCE:
            return
        if self._bar is None:
            from tqdm.auto import tqdm

            layout = "{l_bar}{bar}| {elapsed}, {remaining} left"
            self._bar = tqdm(
                total=1.0, desc=self._title, bar_format=layout, smoothing=0, leave=False
            )
            # The time left comes from the mean rate, which must include the wait.
            self._bar.start_t = self._start
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _is_watched() -> bool:
    """Whether standard error is a terminal or a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
