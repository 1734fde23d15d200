"""Reduced diagrams, and their values."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from paramzx import _native
from paramzx._arguments import Batch, Words, pack, param_names
from paramzx._display.scalar import to_latex
from paramzx._runtime.files import Path, replace_contents
from paramzx._runtime.job import Gpu, Job, Options, running
from paramzx._runtime.workers import chunks, spreading
from paramzx.errors import FormatError

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack

    from paramzx._cuda import TableEvaluator

_Value = TypeVar("_Value", bound=np.generic)
#: A table's parameters, width and global phase, and its cells, phases and powers of √2.
_TableState: TypeAlias = tuple[
    int, int, float, tuple[NDArray[np.uint8], NDArray[np.uint8], NDArray[np.int64]]
]


@dataclass(frozen=True)
class Exact:
    """(a + b√2 + i(c + d√2)) · 2^exponent · e^(i·phase), with integers of any size.

    The integers are not all even unless they are all zero. The phase is 0, or π/8 where gates such
    as rz(π/4) have left one. `complex(x)` gives the nearest floating-point number.
    """

    a: int
    b: int
    c: int
    d: int
    exponent: int
    phase: float
    _nearest: complex = field(repr=False, compare=False)

    def __complex__(self) -> complex:
        return self._nearest

    def __bool__(self) -> bool:
        return any((self.a, self.b, self.c, self.d))


def _exact_array(values: _native.ExactValues) -> NDArray[np.object_]:
    pairs = zip(values.coefficients(), values.to_complex(warn=False).tolist(), strict=True)
    numbers = [Exact(a, b, c, d, k, values.phase, z) for ((a, b, c, d), k), z in pairs]
    return np.array(numbers, dtype=object)


def _by_rows(
    evaluate: Callable[[Words, Job], NDArray[_Value]], words: Words, options: Options
) -> NDArray[_Value]:
    """Evaluates here, or gives workers each some of the rows."""
    with spreading("evaluating", options) as job:
        if job.workers is None or not len(words):
            return evaluate(words, job)
        runs = [words[run] for run in chunks(len(words))]
        return np.concatenate(list(job.workers.map(evaluate, runs)))


class ParametricScalar:
    """A diagram's value as a function of its parameters. `Diagram.reduce` makes one.

    >>> from paramzx import Circuit
    >>> scalar = Circuit(2).h(0).t(0).cx(0, 1).diagram().reduce()
    >>> scalar.evaluate(["11", "01"]).round(3).tolist()
    [(0.5+0.5j), 0j]
    """

    _names: Sequence[str] = ()

    def __init__(self, native: _native.Scalar) -> None:
        self._native = native
        self._gpu = Gpu()

    @classmethod
    def load(cls, path: Path, *, force: bool = False) -> Self:
        """Reads what `save` wrote. A truncated, altered or newer file raises `FormatError`.

        A scalar that would need more memory to evaluate than there is raises `TooExpensiveError`,
        unless `force=True`.
        """
        name = os.fsdecode(path)
        with open(name, "rb") as file:
            # Some other kind of file may be huge, or endless.
            data = file.read(len(_native.MAGIC))
            if data == _native.MAGIC:
                data += file.read()
        return cls(_from_bytes(data, name, force))

    def save(self, path: Path) -> None:
        """Writes a file that `load` reads on any machine, in this release or a later one.

        If the disk fills up or the process is killed, a file that was there stays whole.
        """
        replace_contents(path, self._to_bytes())

    @property
    def num_params(self) -> int:
        """The number of bits in an assignment."""
        return self._native.num_params

    @property
    def param_names(self) -> list[str]:
        """As for its `Diagram`. A pickle keeps them, but a saved file does not."""
        return param_names(self._names, self.num_params)

    @property
    def num_terms(self) -> int:
        """The number of terms. Those of independent components add rather than multiply."""
        return self._native.num_terms

    def evaluate(
        self, assignments: Batch, *, checkpoint: Path | None = None, **options: Unpack[Options]
    ) -> NDArray[np.complex128]:
        """The value for each assignment. `checkpoint` is as for `Circuit.amplitudes`."""
        words = pack(assignments, self.num_params, "assignments")

        def identity() -> list[bytes]:
            return [self._to_bytes(), words.tobytes()]

        with spreading("evaluating", options, self._gpu, checkpoint, identity) as job:
            return self._native.evaluate(words, job)

    def evaluate_exact(self, assignments: Batch, **options: Unpack[Options]) -> NDArray[np.object_]:
        """An `Exact` for each assignment. Every angle must be a multiple of π/4.

        On the GPU this goes through `subterms`.
        """
        if options.get("backend") == "cuda":
            here: Options = {**options, "executor": None, "backend": "cpu"}
            return self.subterms(**here).evaluate_exact(assignments, **options)
        return _by_rows(self._exact, pack(assignments, self.num_params, "assignments"), options)

    def subterms(self, **options: Unpack[Options]) -> SubtermTable:
        """The scalar multiplied out into the paper's table, which may have many more terms.

        Every angle must be a multiple of π/4.
        """
        with running("multiplying out", options) as job:
            return SubtermTable(self._native.subterms(job))

    def _exact(self, words: Words, job: Job) -> NDArray[np.object_]:
        return _exact_array(self._native.evaluate_exact(words, job))

    def _to_bytes(self) -> bytes:
        with running("saving", {"progress": False, "threads": 1}) as job:
            return self._native.to_bytes(job)

    def __getstate__(self) -> bytes | tuple[bytes, Sequence[str]]:
        return (self._to_bytes(), self._names) if self._names else self._to_bytes()

    def __setstate__(self, state: bytes | tuple[bytes, Sequence[str]]) -> None:
        data, self._names = state if isinstance(state, tuple) else (state, ())
        self._native, self._gpu = _from_bytes(data, "<pickle>", force=True), Gpu()

    def __repr__(self) -> str:
        return f"<ParametricScalar: num_params={self.num_params}, num_terms={self.num_terms}>"

    def _repr_latex_(self) -> str | None:
        return to_latex(self)


def _from_bytes(data: bytes, name: str, force: bool) -> _native.Scalar:
    with running("loading", {"progress": False, "force": force}) as job:
        try:
            return _native.Scalar.from_bytes(data, job)
        except ValueError as error:
            raise FormatError(f"{name}: {error}") from None


class SubtermTable:
    """e^(i·global_phase) · Σ_i C_i Π_j (1 + e^(iΨ) + e^(iΦ) − e^(i(Ψ+Φ))), as read-only arrays.

    `ParametricScalar.subterms` makes one. For P parameters, Ψ = α + π·(an XOR of them), and
    likewise Φ with β. C_i = e^(iπ·phases[i]/4) · √2^sqrt2_powers[i].

    Attributes:
        rows: uint8 of shape (num_terms · width, 3 + 2P), column-major. The columns are a flag
            that is 0 for a dummy row, 4α/π, the P bits of Ψ's XOR, 4β/π, and the P bits of Φ's.
        phases: uint8 of shape (num_terms,).
        sqrt2_powers: int64 of shape (num_terms,).
        width: The rows of each term, dummies included.
        global_phase: 0 or π/8.
    """

    def __init__(self, native: _native.Table) -> None:
        self._native = native
        cells, self.phases, self.sqrt2_powers = native.arrays()
        self.num_params, self.num_terms = native.num_params, len(self.phases)
        self.width, self.global_phase = native.width, native.global_phase
        self.rows = cells.reshape((self.num_terms * self.width, 3 + 2 * self.num_params), order="F")
        for array in (self.rows, self.phases, self.sqrt2_powers):
            array.flags.writeable = False

    def evaluate(self, assignments: Batch, **options: Unpack[Options]) -> NDArray[np.complex128]:
        """The value for each assignment, computed exactly and then rounded."""
        return _by_rows(self._rounded, pack(assignments, self.num_params, "assignments"), options)

    def evaluate_exact(self, assignments: Batch, **options: Unpack[Options]) -> NDArray[np.object_]:
        """An `Exact` for each assignment."""
        return _by_rows(self._exact, pack(assignments, self.num_params, "assignments"), options)

    def _rounded(self, words: Words, job: Job) -> NDArray[np.complex128]:
        return self._values(words, job).to_complex(warn=True)

    def _exact(self, words: Words, job: Job) -> NDArray[np.object_]:
        return _exact_array(self._values(words, job))

    def _values(self, words: Words, job: Job) -> _native.ExactValues:
        if job.gpu is None:
            return self._native.evaluate_exact(words, job)
        return self._native.adopt(*self._on_device.evaluate(words))

    @cached_property
    def _on_device(self) -> TableEvaluator:
        from paramzx._cuda import TableEvaluator

        return TableEvaluator(self.rows, self.phases, self.sqrt2_powers)

    def __getstate__(self) -> _TableState:
        return self.num_params, self.width, self.global_phase, self._native.arrays()

    def __setstate__(self, state: _TableState) -> None:
        SubtermTable.__init__(self, _native.Table(*state))

    def __repr__(self) -> str:
        return f"<SubtermTable: num_terms={self.num_terms}, width={self.width}>"
