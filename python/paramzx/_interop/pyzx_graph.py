"""Diagrams to and from PyZX graphs, scalars included.

Parameter k is PyZX's Boolean variable `pk`.
"""

from __future__ import annotations

import cmath
import math
import re
from collections.abc import Iterable
from fractions import Fraction
from numbers import Real
from typing import Any, TypeAlias

from paramzx import _native
from paramzx._interop import extra

with extra("pyzx"):
    from pyzx.graph.base import BaseGraph
    from pyzx.graph.graph import Graph
    from pyzx.graph.scalar import Scalar
    from pyzx.symbolic import Poly, new_var
    from pyzx.utils import EdgeType, VertexType

AnyGraph: TypeAlias = BaseGraph[Any, Any]


def export_graph(diagram: _native.Diagram) -> AnyGraph:
    spiders, edges, sqrt2, phase = diagram.spelled_out()
    graph = Graph()
    copies = {}
    for row, (number, is_x, ratio, params) in enumerate(spiders):
        variables = (new_var(f"p{k}", True, graph.var_registry) for k in params)
        kind = VertexType.X if is_x else VertexType.Z
        copies[number] = graph.add_vertex(kind, row % 8, row // 8, sum(variables, Fraction(*ratio)))
    for u, v, hadamard in edges:
        graph.add_edge((copies[u], copies[v]), EdgeType.HADAMARD if hadamard else EdgeType.SIMPLE)
    graph.scalar.add_power(sqrt2)
    graph.scalar.add_phase(Fraction(*phase))
    # A parameter that no phase mentions any more still has its place in an assignment.
    for k in range(diagram.num_params):
        graph.var_registry.set_type(f"p{k}", True)
    return graph


def import_graph(graph: AnyGraph) -> tuple[_native.Diagram, list[str]]:
    """The diagram, and the name of each of its parameters."""
    if not isinstance(graph, BaseGraph):
        raise TypeError(f"expected a PyZX graph, not {type(graph).__name__}")
    ends = {v: k for k, v in enumerate([*graph.inputs(), *graph.outputs()])}
    phases = [*map(graph.phase, graph.vertices()), graph.scalar.phase, *graph.scalar.phasenodes]
    names = {var.name for phase in phases if isinstance(phase, Poly) for var in phase.free_vars()}
    names |= {name for name in graph.var_registry.vars() if graph.var_registry.get_type(name)}
    params = {name: len(ends) + k for k, name in enumerate(sorted(names, key=_natural_order))}

    out = _native.Diagram(len(ends) + len(params))
    copies = {}
    for v in graph.vertices():
        if graph.type(v) == VertexType.BOUNDARY and v in ends:
            # |p⟩ is an X spider of phase πp, over √2.
            copies[v] = out.add_spider(True, 0.0, [ends[v]])
            out.scale(-1, 0.0)
        elif graph.type(v) in (VertexType.Z, VertexType.X) and not graph.is_ground(v):
            copies[v] = out.add_spider(
                graph.type(v) == VertexType.X, *_polar(graph.phase(v), params)
            )
        else:
            raise ValueError(
                f"vertex {v} ({VertexType(graph.type(v)).name}) is not a Z spider, an X spider, "
                "an input or an output"
            )
    for edge in graph.edges():
        if graph.edge_type(edge) not in (EdgeType.SIMPLE, EdgeType.HADAMARD):
            raise ValueError(f"edge {edge} is neither plain nor a Hadamard edge")
        u, v = graph.edge_st(edge)
        out.add_edge(copies[u], copies[v], graph.edge_type(edge) == EdgeType.HADAMARD)
    _import_scalar(out, graph.scalar, params)
    sides = {"in": graph.inputs(), "out": graph.outputs()}
    wires = [f"{side}{k}" for side, vertices in sides.items() for k in range(len(vertices))]
    return out, [*wires, *params]


def _natural_order(name: str) -> list[str | int]:
    """p2 comes before p10."""
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d+)", name))]


def _monomials(phase: Any, params: dict[str, int]) -> Iterable[tuple[float, list[int]]]:
    """A phase as a sum of angles, each times a product of parameters."""
    terms = [(c, t.vars) for c, t in phase.terms] if isinstance(phase, Poly) else [(phase, [])]
    for coefficient, variables in terms:
        if not isinstance(coefficient, Real) or not all(var.is_bool for var, _ in variables):
            raise ValueError(f"the phase {phase} must be real, with only Boolean variables")
        yield math.pi * float(coefficient % 2), [params[var.name] for var, _ in variables]


def _polar(phase: object, params: dict[str, int]) -> tuple[float, list[int]]:
    """α and the parameters of α + π·(their XOR)."""
    constant, parity = 0.0, []
    for angle, factors in _monomials(phase, params):
        if not factors:
            constant += angle
        elif len(factors) == 1 and angle == math.pi:
            parity += factors
        elif angle:
            raise ValueError(f"the phase {phase} is not α + π·(an XOR of Boolean variables)")
    return constant, parity


def _import_scalar(out: _native.Diagram, scalar: Scalar, params: dict[str, int]) -> None:
    if scalar.is_unknown:
        raise ValueError("PyZX has lost this graph's scalar, so the graph has no value")
    out.scale(scalar.power2, 0.0)
    for node in scalar.phasenodes:
        out.add_spider(False, *_polar(node, params))
    for angle, factors in _monomials(scalar.phase, params):
        # e^(iΨ·a) is 1/√2 times a Z spider of phase Ψ on an X spider of phase πa.
        if not factors:
            out.scale(0, angle)
        elif len(factors) == 1 or (len(factors) == 2 and angle == math.pi):
            psi = out.add_spider(False, 0.0 if factors[1:] else angle, factors[1:])
            out.add_edge(psi, out.add_spider(True, 0.0, factors[:1]), False)
            out.scale(-1, 0.0)
        elif angle:
            raise ValueError(f"the scalar's phase {scalar.phase} is not a product of subterms")

    summands = [c * cmath.exp(1j * _polar(p, {})[0]) for p, c in _constant_sum(scalar).items()]
    number = (
        0j if scalar.is_zero else complex(scalar.floatfactor) * (sum(summands) if summands else 1)
    )
    _import_number(out, number)


def _constant_sum(scalar: Scalar) -> dict[Any, int]:
    phases: dict[Any, int] = scalar.sum_of_phases
    if any(isinstance(phase, Poly) and phase.free_vars() for phase in phases):
        raise ValueError("the scalar is a sum that depends on variables, which no diagram can hold")
    return phases


def _import_number(out: _native.Diagram, number: complex) -> None:
    """Multiplies by any number, since a lone spider is 1 + e^(2iθ) = 2·cos θ·e^(iθ)."""
    cosine, exponent = math.frexp(abs(number))
    theta = math.acos(cosine)
    if number != 1:
        out.add_spider(False, 2 * theta, [])
        out.scale(2 * exponent - 2, cmath.phase(number) - theta)
