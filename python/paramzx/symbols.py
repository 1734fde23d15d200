"""Angles that get their values later."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from paramzx._arguments import text
from paramzx._native import Formula

#: A value for each symbol in order, or a mapping from the symbols or their names.
Values: TypeAlias = Mapping[Any, Any] | ArrayLike


class Expression:
    """An angle made from `Symbol`s and numbers with + - * / and **."""

    __slots__ = ("_formula",)
    _formula: Formula

    def __init__(self) -> None:
        raise TypeError("an Expression is made by arithmetic on a Symbol")

    def __add__(self, other: Angle) -> Expression:
        return _operation("+", self, other)

    def __radd__(self, other: float) -> Expression:
        return _operation("+", other, self)

    def __sub__(self, other: Angle) -> Expression:
        return _operation("-", self, other)

    def __rsub__(self, other: float) -> Expression:
        return _operation("-", other, self)

    def __mul__(self, other: Angle) -> Expression:
        return _operation("*", self, other)

    def __rmul__(self, other: float) -> Expression:
        return _operation("*", other, self)

    def __truediv__(self, other: Angle) -> Expression:
        if isinstance(other, Real) and not other:
            raise ZeroDivisionError(f"{self} is divided by zero")
        return _operation("/", self, other)

    def __rtruediv__(self, other: float) -> Expression:
        return _operation("/", other, self)

    def __pow__(self, other: Angle) -> Expression:
        return _operation("**", self, other)

    def __neg__(self) -> Expression:
        return _operation("-", self)

    def __pos__(self) -> Expression:
        return self

    def __float__(self) -> NoReturn:
        raise TypeError(f"{self} has no value yet; give its circuit values with bind")

    def __eq__(self, other: object) -> bool:
        """Whether the two are written alike."""
        if not isinstance(other, Expression):
            return NotImplemented
        return self._formula.equals(other._formula)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_postfix, (self._formula.fold(lambda name: [(name,)], _postfix),)

    def __repr__(self) -> str:
        return self._formula.text()


class Symbol(Expression):
    """An angle with a name and no value yet. Symbols with the same name are the same.

    >>> from paramzx import Circuit
    >>> g = Symbol("g")
    >>> circuit = Circuit(2).rzz(2 * g + 0.1, 0, 1)
    >>> print(circuit)
    qubit[2] q;
    input float g;
    rzz(2*g + 0.1) q[0], q[1];
    >>> circuit.bind({"g": 0.2}) == Circuit(2).rzz(0.5, 0, 1)
    True
    """

    __slots__ = ()

    def __init__(self, name: str) -> None:
        self._formula = Formula.symbol(text(name, "a symbol's name"))

    @property
    def name(self) -> str:
        """What it is called."""
        return repr(self)


Angle: TypeAlias = float | Expression


def native(angle: Angle) -> float | Formula:
    """An angle as the core takes it."""
    return angle._formula if isinstance(angle, Expression) else angle


def _operation(name: str, *operands: Angle) -> Expression:
    if not all(isinstance(operand, Expression | Real) for operand in operands):
        return NotImplemented  # type: ignore[no-any-return]
    result = Expression.__new__(Expression)
    result._formula = Formula.operation(name, *map(native, operands))
    return result


def _postfix(name: str, *operands: float | list[Any]) -> list[Any]:
    parts = [part for it in operands for part in (it if isinstance(it, list) else [it])]
    return [*parts, (name, len(operands))]


def _from_postfix(parts: list[Any]) -> Expression:
    """Numbers, `(symbol,)` and `(operation, number of operands)`. Pickles name this function."""
    stack: list[Any] = []
    for part in parts:
        if isinstance(part, float):
            stack.append(part)
        elif len(part) == 1:
            stack.append(Symbol(*part))
        else:
            stack[-part[1] :] = [_operation(part[0], *stack[-part[1] :])]
    expression: Expression = stack[0]
    return expression


def by_name(values: Mapping[Any, Any]) -> dict[str, Any]:
    """A mapping from names, given one from any toolkit's symbols or from vectors of them."""
    named: dict[str, Any] = {}
    for key, value in values.items():
        if type(key).__name__ == "ParameterVector":
            if np.ndim(value) != 1 or len(value) != len(key):
                raise ValueError(f"the vector '{key.name}' needs {len(key)} values")
            pairs = [(element.name, item) for element, item in zip(key, value, strict=True)]
        else:
            pairs = [(text(getattr(key, "name", key), "a symbol or its name"), value)]
        for name, item in pairs:
            if name in named:
                raise ValueError(f"the symbol '{name}' is given two values")
            named[name] = item
    return named


def reals(values: Any) -> NDArray[np.float64]:
    """An array of real numbers, of any shape."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError("the rows of values must all have the same length") from None
    if array.dtype.kind == "O" and all(isinstance(item, Real) for item in array.flat):
        array = array.astype(np.float64)
    if array.dtype.kind not in "fiu":
        stranger = next((it for it in array.ravel().tolist() if not isinstance(it, Real)), True)
        found = type(stranger).__name__
        raise TypeError(f"the values of symbols must be real numbers, not {found}")
    return array.astype(np.float64, copy=False)


def in_order(values: Values, symbols: Sequence[str]) -> NDArray[np.float64]:
    """A value for each of the `symbols`, or a row of them for each of a batch."""
    if isinstance(values, Mapping):
        named = by_name(values)
        if unknown := sorted(named.keys() - set(symbols)):
            raise ValueError(f"the circuit has no symbol '{unknown[0]}'")
        if missing := [name for name in symbols if name not in named]:
            raise ValueError(f"values are missing for the symbols {listed(missing)}")
        columns = [reals(named[name]) for name in symbols]
        if len(shapes := {column.shape for column in columns if column.size != 1}) > 1:
            raise ValueError(f"the symbols' values differ in shape: {sorted(shapes)}")
        values = np.stack(np.broadcast_arrays(*columns), axis=-1) if symbols else []
    array = reals(values)
    if array.ndim == 0 and len(symbols) == 1:
        return array.reshape(1)
    if array.ndim not in (1, 2) or array.shape[-1] != len(symbols):
        raise ValueError(
            f"expected {len(symbols)} value{'s' * (len(symbols) != 1)}, one for each symbol "
            f"({listed(symbols)}), but got an array of shape {array.shape}"
        )
    return array


def listed(names: Sequence[str]) -> str:
    """As many names as belong in a message."""
    return ", ".join(names[:10]) + (", …" if len(names) > 10 else "")
