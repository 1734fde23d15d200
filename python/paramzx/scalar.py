"""Reduced diagrams, and their values."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from paramzx import _native
from paramzx._arguments import Batch, pack
from paramzx._job import Gpu, Options, running

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from paramzx._cuda import TableEvaluator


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
    pairs = zip(values.coefficients(), values.to_complex().tolist(), strict=True)
    numbers = [Exact(a, b, c, d, k, values.phase, z) for ((a, b, c, d), k), z in pairs]
    return np.array(numbers, dtype=object)


class ParametricScalar:
    """A diagram's value as a function of its parameters. `Diagram.reduce` makes one.

    >>> from paramzx import Circuit
    >>> scalar = Circuit(2).h(0).t(0).cx(0, 1).diagram().reduce()
    >>> scalar.evaluate(["11", "01"]).round(3).tolist()
    [(0.5+0.5j), 0j]
    """

    def __init__(self, native: _native.Scalar) -> None:
        self._native = native
        self._gpu = Gpu()

    @property
    def num_params(self) -> int:
        """The number of bits in an assignment."""
        return self._native.num_params

    @property
    def num_terms(self) -> int:
        """The number of terms. Those of independent components add rather than multiply."""
        return self._native.num_terms

    def evaluate(self, assignments: Batch, **options: Unpack[Options]) -> NDArray[np.complex128]:
        """The value for each assignment."""
        words = pack(assignments, self.num_params, "assignments")
        with running("evaluating", options, self._gpu) as job:
            return self._native.evaluate(words, job)

    def evaluate_exact(self, assignments: Batch, **options: Unpack[Options]) -> NDArray[np.object_]:
        """An `Exact` for each assignment. Every angle must be a multiple of π/4.

        On the GPU this goes through `subterms`.
        """
        if options.get("backend") == "cuda":
            return self.subterms(**options).evaluate_exact(assignments, **options)
        words = pack(assignments, self.num_params, "assignments")
        with running("evaluating", options) as job:
            return _exact_array(self._native.evaluate_exact(words, job))

    def subterms(self, **options: Unpack[Options]) -> SubtermTable:
        """The scalar multiplied out into the paper's table, which may have many more terms.

        Every angle must be a multiple of π/4.
        """
        with running("multiplying out", options) as job:
            return SubtermTable(self._native.subterms(job))

    def __repr__(self) -> str:
        return f"<ParametricScalar: num_params={self.num_params}, num_terms={self.num_terms}>"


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
        return self._evaluate(assignments, options).to_complex()

    def evaluate_exact(self, assignments: Batch, **options: Unpack[Options]) -> NDArray[np.object_]:
        """An `Exact` for each assignment."""
        return _exact_array(self._evaluate(assignments, options))

    def _evaluate(self, assignments: Batch, options: Options) -> _native.ExactValues:
        words = pack(assignments, self.num_params, "assignments")
        with running("evaluating", options) as job:
            if options.get("backend") == "cuda":
                return self._native.adopt(*self._on_device.evaluate(words))
            return self._native.evaluate_exact(words, job)

    @cached_property
    def _on_device(self) -> TableEvaluator:
        from paramzx._cuda import TableEvaluator

        return TableEvaluator(self.rows, self.phases, self.sqrt2_powers)

    def __repr__(self) -> str:
        return f"<SubtermTable: num_terms={self.num_terms}, width={self.width}>"
