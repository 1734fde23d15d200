"""Qiskit's classical expressions, as OpenQASM. Every integer is given its width, and so wraps."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr, types

_OPERATORS = {
    "BIT_NOT": "~",
    "LOGIC_NOT": "!",
    "NEGATE": "-",
    "BIT_AND": "&",
    "BIT_OR": "|",
    "BIT_XOR": "^",
    "LOGIC_AND": "&&",
    "LOGIC_OR": "||",
    "EQUAL": "==",
    "NOT_EQUAL": "!=",
    "LESS": "<",
    "LESS_EQUAL": "<=",
    "GREATER": ">",
    "GREATER_EQUAL": ">=",
    "SHIFT_LEFT": "<<",
    "SHIFT_RIGHT": ">>",
    "ADD": "+",
    "SUB": "-",
    "MUL": "*",
    "DIV": "/",
}


def is_time(node: Any) -> bool:
    return type(node.type).__name__ == "Duration"


def type_name(kind: Any) -> str:
    if kind.kind is types.Uint:
        return f"uint[{kind.width}]"
    return "bool" if kind.kind is types.Bool else "float"


@dataclass(frozen=True)
class Expressions:
    #: The number of each bit of one circuit.
    place: dict[Any, int]
    #: The name of each variable.
    variables: dict[Any, str]

    def text(self, node: Any) -> str:
        """An expression, a bit, a register, or a pair of one of those and its value."""
        if isinstance(node, tuple):
            return f"{self.text(node[0])} == {int(node[1]):#x}"
        if isinstance(node, Clbit):
            return f"c[{self.place[node]}]"
        if isinstance(node, ClassicalRegister):
            return f"c[{{{', '.join(str(self.place[bit]) for bit in node)}}}]"
        if is_time(node):
            raise ValueError("a condition on a duration is not supported, since gates take no time")
        if isinstance(node, expr.Var):
            return self.variables[node] if node.standalone else self.text(node.var)
        if isinstance(node, expr.Value):
            number = repr(node.value) if isinstance(node.value, float) else hex(node.value)
            return f"{type_name(node.type)}({number})"
        if isinstance(node, expr.Cast):
            return f"{type_name(node.type)}({self.text(node.operand)})"
        if isinstance(node, expr.Index):
            return f"bool({self.text(node.target)} >> {self.text(node.index)} & 1)"
        if isinstance(node, expr.Unary):
            return f"{_OPERATORS[node.op.name]}{self.text(node.operand)}"
        # A long chain of one operator, such as a parity, is not nested.
        operator, operands = node.op, []
        while isinstance(node, expr.Binary) and node.op == operator:
            operands.append(self.text(node.right))
            node = node.left
        return f"({f' {_OPERATORS[operator.name]} '.join([self.text(node), *operands[::-1]])})"

    def assignment(self, target: Any, value: Any) -> str:
        if not isinstance(target, expr.Index):
            return f"{self.text(target)} = {self.text(value)};"
        whole, rest = self.text(target.target), f"[{self.text(target.index)}] = {self.text(value)};"
        return whole + rest if target.target.standalone else f"{{ let r = {whole}; r{rest} }}"
