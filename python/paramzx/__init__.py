"""Quantum circuit simulation by parametric ZX-calculus rewriting."""

from paramzx._native import __version__
from paramzx.circuit import Circuit
from paramzx.errors import BackendError, Error, ParseError, TooExpensiveError

__all__ = ["BackendError", "Circuit", "Error", "ParseError", "TooExpensiveError", "__version__"]
