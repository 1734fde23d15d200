"""ZX-diagrams whose phases depend on Boolean parameters."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from html import escape
from numbers import Real
from typing import TYPE_CHECKING, Literal, SupportsIndex, TypeAlias

from paramzx import _native
from paramzx._arguments import natural, naturals, param_names, text
from paramzx._runtime.job import Options, running
from paramzx._runtime.workers import spreading
from paramzx.estimate import Estimate
from paramzx.scalar import ParametricScalar

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack

    from paramzx._interop.pyzx_graph import AnyGraph

Strategy: TypeAlias = Literal["auto", "bss", "cats"]

#: A notebook shows no picture of a diagram with more spiders and edges than this.
_MAX_DRAWN = 5000


class Diagram:
    """A closed ZX-diagram whose phases are α + π·(an XOR of parameters).

    Here an X spider of phase π·p₀ sets the bit of a Z spider, so the value is √2·i^p₀:

    >>> from math import pi
    >>> d = Diagram()
    >>> d.add_edge(d.add_spider("Z", pi / 2), d.add_spider("X", params=[0]))
    >>> d.reduce().evaluate(["0", "1"]).round(3).tolist()
    [(1.414+0j), 1.414j]
    """

    #: The names of the first parameters, if they have their own.
    _names: Sequence[str] = ()

    def __init__(self, num_params: SupportsIndex = 0) -> None:
        """The empty diagram, whose value is 1. It gains parameters as spiders name them."""
        self._native = _native.Diagram(natural(num_params, "num_params"))

    @classmethod
    def from_pyzx(cls, graph: AnyGraph) -> Self:
        """Converts a PyZX graph of Z and X spiders, with its scalar.

        The parameters are basis states on its inputs, then on its outputs, and then its Boolean
        variables in order of name. `param_names` lists them.
        """
        from paramzx._interop.pyzx_graph import import_graph

        return cls._wrap(*import_graph(graph))

    def to_pyzx(self) -> AnyGraph:
        """A PyZX graph with the same value, in which parameter k is the Boolean variable `pk`."""
        from paramzx._interop.pyzx_graph import export_graph

        return export_graph(self._native)

    @property
    def num_params(self) -> int:
        """The number of bits in an assignment."""
        return self._native.num_params

    @property
    def param_names(self) -> list[str]:
        """`p0`, `p1`, …, or for a graph of PyZX's `in0`, …, `out0`, … and its own variables."""
        return param_names(self._names, self.num_params)

    @property
    def num_spiders(self) -> int:
        """The number of spiders."""
        return self._native.num_spiders

    @property
    def num_edges(self) -> int:
        """The number of edges."""
        return self._native.num_edges

    @property
    def t_count(self) -> int:
        """The number of spiders whose phase is no multiple of π/2."""
        return self._native.t_count

    def add_spider(
        self,
        kind: Literal["Z", "X"] = "Z",
        phase: float = 0.0,
        params: Iterable[SupportsIndex] = (),
    ) -> int:
        """Adds a spider of phase `phase` + π·(XOR of `params`) in radians, and gives its number."""
        if text(kind, "kind").upper() not in ("Z", "X"):
            raise ValueError(f"unknown kind of spider {kind!r}; use 'Z' or 'X'")
        if not isinstance(phase, Real):
            raise TypeError(f"phase must be a real number, not {type(phase).__name__}")
        indices = naturals(sorted(params) if isinstance(params, set) else params, "params")
        return self._native.add_spider(kind.upper() == "X", float(phase), indices)

    def add_edge(self, u: SupportsIndex, v: SupportsIndex, hadamard: bool = False) -> None:
        """Joins two spiders by a plain wire or a Hadamard edge.

        A loop or a parallel edge is allowed, and gets an identity spider on its way.
        """
        self._native.add_edge(natural(u, "a spider"), natural(v, "a spider"), bool(hadamard))

    def simplify(self, **options: Unpack[Options]) -> Self:
        """Rewrites the diagram in place, keeping its value, and returns it.

        Spiders are numbered afresh. `reduce` does not need this to have been called.
        """
        with running("simplifying", options) as job:
            self._native.simplify(job)
        return self

    def estimate(self, strategy: Strategy = "auto", **options: Unpack[Options]) -> Estimate:
        """What `reduce` would take, found from a few random paths through the decomposition."""
        with running("estimating", options) as job:
            return Estimate(*self._native.estimate(text(strategy, "strategy"), job))

    def reduce(
        self,
        strategy: Strategy = "auto",
        max_terms: SupportsIndex | None = None,
        **options: Unpack[Options],
    ) -> ParametricScalar:
        """Reduces the diagram once, for all assignments. The diagram itself is left as it is.

        "bss" and "cats" use only those decompositions; "auto" picks the cheapest method for each
        component. Raises `TooExpensiveError` past `max_terms`, or if the job would plainly take
        days or more memory than there is, unless `force=True`.
        """
        limit = None if max_terms is None else natural(max_terms, "max_terms", 1, 2**64 - 1)
        with spreading("reducing", options) as job:
            scalar = ParametricScalar(self._native.reduce(text(strategy, "strategy"), limit, job))
        scalar._names = self._names
        return scalar

    @classmethod
    def _wrap(cls, native: _native.Diagram, names: Sequence[str] = ()) -> Self:
        diagram = cls.__new__(cls)
        diagram._native, diagram._names = native, names
        return diagram

    def __copy__(self) -> Self:
        return self._wrap(self._native.copy(), self._names)

    def __getstate__(self) -> bytes | tuple[bytes, Sequence[str]]:
        data = self._native.to_bytes()
        return (data, self._names) if self._names else data

    def __setstate__(self, state: bytes | tuple[bytes, Sequence[str]]) -> None:
        data, self._names = state if isinstance(state, tuple) else (state, ())
        self._native = _native.Diagram.from_bytes(data)

    def __repr__(self) -> str:
        names = ("num_params", "num_spiders", "num_edges", "t_count")
        return f"<Diagram: {', '.join(f'{name}={getattr(self, name)}' for name in names)}>"

    def _repr_svg_(self) -> str | None:
        if self.num_spiders + self.num_edges > _MAX_DRAWN:
            return None
        names = dict(enumerate(map(escape, self._names)))
        return re.sub(r"\bp(\d+)", lambda it: names.get(int(it[1]), it[0]), self._native.to_svg())
