"""The options that every heavy call takes."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Protocol, TypeAlias, TypedDict, TypeVar

import numpy as np
from numpy.typing import NDArray

from paramzx import _native
from paramzx._arguments import Words, natural
from paramzx._runtime.progress import Bar

if TYPE_CHECKING:
    from paramzx._cuda import Sizes, TreeEvaluator

MAX_THREADS = 4096

_Values: TypeAlias = tuple[NDArray[np.complex128], NDArray[np.int64]]

_Piece = TypeVar("_Piece")
_Result = TypeVar("_Result")


class Options(TypedDict, total=False):
    """The keywords of every call that does heavy work. None changes a result beyond rounding."""

    #: Where to evaluate. The default is the CPU.
    backend: Literal["cpu", "cuda"]
    #: The number of threads. The default, None, is all cores, or one for each of an executor's
    #: pieces.
    threads: int | None
    #: Whether to show a bar after two seconds. The default, None, does on a terminal or notebook.
    progress: bool | None
    #: Whether to start a job that is estimated to take days, or more memory than there is.
    force: bool
    #: Who does the work, in pieces. The default, None, is this process.
    executor: Executor | None
    #: The numbers of state vectors and of trees' tables. The default is "double".
    precision: Literal["double", "single"]


def overridden(planned: Options, options: Options) -> Options:
    """The options of a call on something that was `planned` with some already."""
    precision = planned.get("precision", "double")
    if options.get("precision", precision) != precision:
        raise ValueError(
            f"this was planned in {precision} precision; give precision= when you first make it"
        )
    return {**planned, **options}


class WorkerPool(Protocol):
    """Whoever does the pieces of a call."""

    def map(
        self, function: Callable[[_Piece, Job], _Result], parts: list[_Piece]
    ) -> Iterator[_Result]: ...

    def stream(
        self,
        function: Callable[[_Piece, Job], _Result],
        parts: Iterable[_Piece],
        share: Callable[[int], float],
    ) -> Generator[_Result, None, None]: ...


@dataclass(frozen=True)
class Job:
    """One call's options, as the core reads them."""

    threads: int
    force: bool
    is_single: bool
    report: Callable[[float], None]
    gpu: Gpu | None
    bar: Bar
    workers: WorkerPool | None = None


class Gpu:
    """Evaluates scalars on the GPU, where it keeps each for as long as anything else holds it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._loaded: dict[int, TreeEvaluator] = {}

    @property
    def programs(self) -> list[_native.Program]:
        """Those that need not be compiled again."""
        with self._lock:
            return [evaluator.program for evaluator in self._loaded.values()]

    @property
    def sizes(self) -> Sizes:
        from paramzx._cuda import Sizes

        return Sizes.now()

    def contract(
        self, offload: _native.Offload
    ) -> tuple[NDArray[np.int64], NDArray[np.complex128]]:
        from paramzx._cuda import contract

        return contract(offload)

    def evaluate(self, program: _native.Program, words: Words) -> _Values:
        from paramzx._cuda import TreeEvaluator

        with self._lock:
            if program.identity not in self._loaded:
                self._loaded = {k: v for k, v in self._loaded.items() if not v.program.is_orphan}
                self._loaded[program.identity] = TreeEvaluator(program)
            evaluator = self._loaded[program.identity]
        return evaluator.evaluate(words)


@contextmanager
def running(title: str, options: Options, gpu: Gpu | None = None) -> Iterator[Job]:
    """Checks `options`, and shows the job's progress while the block runs."""
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    if options.get("executor") is not None:
        raise ValueError(f"{title} cannot be spread over an executor; leave executor= out")
    backend, threads = options.get("backend", "cpu"), options.get("threads")
    if backend not in ("cpu", "cuda"):
        raise ValueError(f"unknown backend {backend!r}; use 'cpu' or 'cuda'")
    precision = options.get("precision", "double")
    if precision not in ("double", "single"):
        raise ValueError(f"unknown precision {precision!r}; use 'double' or 'single'")
    with ExitStack() as stack:
        if backend == "cuda":
            from paramzx._cuda import reserved

            stack.enter_context(reserved())
        bar = stack.enter_context(closing(Bar(title, options.get("progress"))))
        yield Job(
            threads=0 if threads is None else natural(threads, "threads", 1, MAX_THREADS),
            force=bool(options.get("force")),
            is_single=precision == "single",
            report=bar.report,
            gpu=(gpu or Gpu()) if backend == "cuda" else None,
            bar=bar,
        )
