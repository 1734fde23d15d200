"""Circuits for Qiskit."""

from __future__ import annotations

import operator
import re
from contextlib import ExitStack
from functools import reduce
from typing import Any

from paramzx import _native
from paramzx._interop import extra
from paramzx._matrices import matrix_of

with extra("qiskit"):
    from qiskit import ClassicalRegister, QuantumCircuit
    from qiskit.circuit import Parameter, ParameterVector, library
    from qiskit.circuit.classical import expr

#: The rows of the gate table that Qiskit's own table lacks, or has under another name.
_GATES = {
    "c3x": library.C3XGate,
    "c4x": library.C4XGate,
    "c3sqrtx": library.C3SXGate,
    "rc3x": library.RC3XGate,
    "gphase": library.GlobalPhaseGate,
    "mcx": library.XGate,
    "mcp": library.PhaseGate,
    "u0": lambda _: library.IGate(),
    "delay": lambda _: library.IGate(),
} | {
    name: op.base_class
    for name, op in library.get_standard_gate_name_mapping().items()
    if name != "delay"
}

_OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
}


def export_circuit(circuit: _native.Circuit) -> QuantumCircuit:
    out = QuantumCircuit(circuit.num_qubits, circuit.num_clbits)
    steps, parameters = circuit.steps(), _parameters(circuit.symbols())
    scratch = sorted({bit for step in steps for bit in _clbits(step) if bit >= circuit.num_clbits})
    if scratch:
        out.add_register(ClassicalRegister(len(scratch), "scratch"))
    bits = dict(zip([*range(circuit.num_clbits), *scratch], out.clbits, strict=True))
    # Each open block, and what opens its other branch.
    blocks: list[tuple[ExitStack, Any]] = []
    for kind, qubits, detail in steps:
        if kind == "gate":
            name, angles, inverse = detail
            if (matrix := matrix_of(name, angles)) is None:
                gate = _GATES[name](
                    *(
                        a if isinstance(a, float) else a.fold(parameters.get, _operation)
                        for a in angles
                    )
                )
            else:
                gate = (library.DiagonalGate if matrix.ndim == 1 else library.UnitaryGate)(matrix)
            gate = gate.inverse() if inverse else gate
            if len(qubits) > gate.num_qubits:
                gate = _controlled(gate, len(qubits) - gate.num_qubits)
            if qubits:
                out.append(gate, qubits)
            else:
                out.global_phase += gate.params[0]
        elif kind == "measure":
            out.measure(qubits[0], bits[detail[0]])
        elif kind == "set":
            out.store(bits[detail[0]], detail[1])
        elif kind == "reset":
            out.reset(qubits[0])
        elif kind == "if":
            block = ExitStack()
            blocks.append((block, block.enter_context(out.if_test(_condition(detail, bits)))))
        elif kind == "else":
            block, otherwise = blocks[-1]
            block.close()
            block.enter_context(otherwise)
        else:
            blocks.pop()[0].close()
    return out


def _parameters(names: list[str]) -> dict[str, Any]:
    """A name such as `x[10]` becomes an element of a vector, which Qiskit sorts as we do."""
    vectors: dict[str, Any] = {}
    parameters = {}
    for name in reversed(names):
        if element := re.fullmatch(r"(.*)\[(0|[1-9][0-9]{0,5})\]", name):
            stem, index = element[1], int(element[2])
            if stem not in vectors:
                vectors[stem] = ParameterVector(stem, index + 1)
            parameters[name] = vectors[stem][index]
        else:
            parameters[name] = Parameter(name)
    return parameters


def _operation(name: str, a: Any, b: Any = None) -> Any:
    if b is not None and name in _OPERATORS:
        return _OPERATORS[name](a, b)
    if name in ("%", "floor", "ceiling"):
        raise ValueError(f"Qiskit's parameters have no '{name}'; bind the circuit first")
    return -a if name == "-" else a**0.5 if name == "sqrt" else getattr(a, name)()


def _controlled(gate: Any, count: int) -> Any:
    if gate.num_qubits == 0:
        phase = library.PhaseGate(*gate.params)
        return phase if count == 1 else phase.control(count - 1, annotated=False)
    return gate.control(count, annotated=gate.name not in ("x", "p"))


def _clbits(step: tuple[str, list[int], Any]) -> list[int]:
    kind, _, detail = step
    if kind != "if":
        return [detail[0]] if kind in ("measure", "set") else []
    word, parts = detail
    if word == "equals":
        return [bit for bit, _ in parts]
    return [bit for part in parts for bit in _clbits(("if", [], part))]


def _condition(condition: Any, bits: dict[int, Any]) -> Any:
    word, parts = condition
    if word == "equals":
        tests = [expr.lift(bits[bit]) if on else expr.logic_not(bits[bit]) for bit, on in parts]
    else:
        tests = [_condition(part, bits) for part in parts]
    if word == "not":
        return expr.logic_not(tests[0])
    join = expr.logic_or if word == "any" else expr.logic_and
    return reduce(join, tests) if tests else expr.lift(word != "any")
