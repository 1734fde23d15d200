"""Quantum circuit simulation by parametric ZX-calculus rewriting."""

from paramzx._correction.error_rate import ErrorRate
from paramzx._display.options import show_options as _show_options
from paramzx._native import __version__
from paramzx.circuit import Circuit
from paramzx.diagram import Diagram
from paramzx.errors import BackendError, Error, FormatError, ParseError, TooExpensiveError
from paramzx.estimate import Estimate
from paramzx.estimator import Estimator
from paramzx.plan import Plan
from paramzx.sampler import Counts, DetectorSampler, Sampler
from paramzx.scalar import Exact, ParametricScalar, SubtermTable
from paramzx.symbols import Expression, Symbol

__all__ = [
    "BackendError",
    "Circuit",
    "Counts",
    "DetectorSampler",
    "Diagram",
    "Error",
    "ErrorRate",
    "Estimate",
    "Estimator",
    "Exact",
    "Expression",
    "FormatError",
    "ParametricScalar",
    "ParseError",
    "Plan",
    "Sampler",
    "SubtermTable",
    "Symbol",
    "TooExpensiveError",
    "__version__",
]

for _public in map(globals().get, __all__):
    if isinstance(_public, type):
        _show_options(_public)
