"""Other toolkits' symbols, as the inputs of the OpenQASM that an importer writes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from paramzx.symbols import Symbol

#: SymPy's functions, by the name of their class.
_FUNCTIONS = {
    name: name for name in ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "log", "floor")
} | {"ceiling": "ceiling", "Abs": "abs", "conjugate": "", "re": ""}
_OPERATORS = {"Add": " + ", "Mul": " * ", "Pow": " ** "}


class Inputs:
    """An identifier for each symbol, since a name may be any text."""

    def __init__(self, names: Iterable[str]) -> None:
        self._identifiers = {Symbol(name).name: f"input{k}" for k, name in enumerate(names)}

    def declarations(self) -> list[str]:
        pairs = self._identifiers.items()
        return [f'@paramzx.name "{name}"\ninput float {word};' for name, word in pairs]

    def text(self, angle: Any) -> str:
        """A number, or an expression of SymPy's or of Qiskit's."""
        if getattr(angle, "parameters", None):
            return self._linear(angle) or self.text(_sympified(angle))
        if not getattr(angle, "free_symbols", None):
            return _number(angle)
        if angle.is_Symbol:
            return self._identifiers[angle.name]
        kind, parts = type(angle).__name__, [f"({self.text(part)})" for part in angle.args]
        if kind in _OPERATORS:
            return _OPERATORS[kind].join(parts)
        if kind in _FUNCTIONS and len(parts) == 1:
            return _FUNCTIONS[kind] + parts[0]
        raise ValueError(f"the function '{kind}' in the angle {angle} is not supported")

    def _linear(self, angle: Any) -> str | None:
        """Qiskit's expression if it is linear. Nearly all are, and those need no SymPy."""
        if hasattr(angle, "name"):
            return self._identifiers[angle.name]
        parameters = sorted(angle.parameters, key=lambda parameter: parameter.name)
        try:
            slopes = [angle.gradient(parameter) for parameter in parameters]
            if any(getattr(slope, "parameters", None) for slope in slopes):
                return None
            constant = angle.bind(dict.fromkeys(parameters, 0.0)).numeric()
        except (ArithmeticError, RuntimeError):
            return None
        words = [self._identifiers[parameter.name] for parameter in parameters]
        terms = [
            word if slope == 1 else f"{_number(slope)} * {word}"
            for slope, word in zip(slopes, words, strict=True)
        ]
        return " + ".join([*terms, _number(constant)] if constant else terms)


def _sympified(angle: Any) -> Any:
    try:
        import sympy
    except ImportError as error:
        raise ImportError(f"the angle {angle} needs sympy: pip install sympy") from error
    return sympy.sympify(angle.sympify())


def _number(value: Any) -> str:
    number = complex(value)
    if number.imag:
        raise ValueError(f"an angle must be real, but has {number}")
    if not math.isfinite(number.real):
        raise ValueError(f"an angle must be finite, but got {number.real}")
    return repr(number.real)
