"""Energies and gradients, for any values of a circuit's symbols."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from paramzx import _native
from paramzx._arguments import Words
from paramzx._observables import Letters
from paramzx._runtime.job import Options, overridden, running
from paramzx.estimate import Estimate
from paramzx.symbols import Values, in_order

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Estimator:
    """⟨ψ|H|ψ⟩ as a function of a circuit's symbols. `Circuit.estimator` makes one; print it.

    Values are in the order of `symbols`, or in a mapping. A 2-D array is a batch, with a row for
    each evaluation. Options replace those given to `estimator`.

    >>> from paramzx import Circuit, Symbol
    >>> energy = Circuit(2).ry(Symbol("t"), 0).cx(0, 1).estimator({"Z0": 2.0, "X0 X1": 1.0})
    >>> energy([0.0]), energy.gradient([0.0]).tolist()
    (2.0, [1.0])

    Attributes:
        symbols: The names of the circuit's symbols.
        estimate: What one energy will take.
    """

    def __init__(
        self,
        circuit: _native.Circuit,
        input: Words,
        terms: list[tuple[float, Letters]],
        options: Options,
    ) -> None:
        self._question, self._options = (circuit, input, terms), options
        with running("planning", _on_cpu(options)) as job:
            self._native = _native.Estimator(circuit, input, terms, job)
        figures, _, self._words = self._native.explain()
        self.symbols, self.estimate = circuit.symbols(), Estimate(*figures)

    def __call__(self, values: Values = (), **options: Unpack[Options]) -> Any:
        """The energy as a float, or an array of them for a batch."""
        return self._run(values, False, options)[0]

    def gradient(self, values: Values = (), **options: Unpack[Options]) -> NDArray[np.float64]:
        """The exact derivative by each symbol, with a row for each of a batch."""
        return self._run(values, True, options)[1]

    def value_and_gradient(
        self, values: Values = (), **options: Unpack[Options]
    ) -> tuple[Any, NDArray[np.float64]]:
        """Both, for the price of the gradient. This is what SciPy's `jac=True` asks for."""
        return self._run(values, True, options)

    def _run(
        self, values: Values, has_gradient: bool, options: Options
    ) -> tuple[Any, NDArray[np.float64]]:
        given = in_order(values, self.symbols)
        rows = given if given.ndim == 2 else given[np.newaxis]
        with running("energies", _on_cpu(overridden(self._options, options))) as job:
            found = self._native.run(rows, has_gradient, job)
        if given.ndim == 1:
            return float(found[0]), found[1:]
        table = found.reshape(len(rows), 1 + has_gradient * len(self.symbols))
        return table[:, 0].copy(), table[:, 1:].copy()

    def __reduce__(self) -> tuple[Any, ...]:
        circuit, *rest = self._question
        return _planned_again, (circuit.listing(), *rest, self._options)

    def __repr__(self) -> str:
        return self._words


def _planned_again(listing: str, *rest: Any) -> Estimator:
    """Pickles name this function."""
    return Estimator(_native.Circuit.from_listing(listing), *rest)


def _on_cpu(options: Options) -> Options:
    if options.get("backend") == "cuda":
        raise ValueError("an estimator runs on the CPU; leave backend= out")
    return options
