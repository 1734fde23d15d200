"""Circuits from Qiskit.

A standard gate is a row of the gate table. Anything else is replaced by a circuit, from its
definition or else from Qiskit's synthesis, until only standard gates are left.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, combinations
from typing import Any

import numpy as np

from paramzx import _native
from paramzx._interop import extra

with extra("qiskit"):
    from qiskit import QuantumCircuit, transpile
    from qiskit.circuit import Barrier, Clbit, ControlFlowOp, ControlledGate, Operation, library
    from qiskit.circuit.classical import expr
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Operator, SparsePauliOp, random_unitary

# The widest gate that is taken by its matrix. Synthesis gives about 4^n gates.
_MAX_MATRIX_QUBITS = 6
# How far a definition's entries may be from those of its gate's matrix.
_TOLERANCE = 1e-8

# By class, since a custom gate may take any name.
_STANDARD = {op.base_class: name for name, op in library.get_standard_gate_name_mapping().items()}

_Condition = tuple[str, object]


def import_circuit(circuit: QuantumCircuit) -> _native.Circuit:
    if not isinstance(circuit, QuantumCircuit):
        raise TypeError(f"expected a qiskit.QuantumCircuit, not {type(circuit).__name__}")
    if circuit.parameters:
        names = [parameter.name for parameter in circuit.parameters]
        shown = ", ".join(names[:10]) + (", …" if len(names) > 10 else "")
        raise ValueError(f"the circuit has unbound parameters: {shown}; use assign_parameters")
    _check_layout(circuit)
    out = _native.Circuit(circuit.num_qubits, circuit.num_clbits)
    _add_circuit(out, circuit, range(circuit.num_qubits), range(circuit.num_clbits))
    return out


def _check_layout(circuit: QuantumCircuit) -> None:
    """The transpiler moves qubits. Measurements follow them, but nothing else does."""
    ends = [] if circuit.layout is None else circuit.layout.final_index_layout()
    if ends != list(range(len(ends))) and "measure" not in circuit.count_ops():
        warnings.warn(
            f"the transpiler has moved the original qubits to {ends}, and results are in terms of "
            "the new ones; pass that list as qubits= to follow them",
            stacklevel=4,
        )


def _add_circuit(
    out: _native.Circuit, circuit: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int]
) -> None:
    place = dict(zip([*circuit.qubits, *circuit.clbits], [*qubits, *clbits], strict=True))
    if circuit.global_phase:
        out.push("gphase", [circuit.global_phase], [[]])
    for instruction in circuit.data:
        op = instruction.operation
        on = [place[bit] for bit in instruction.qubits], [place[bit] for bit in instruction.clbits]
        # Before Qiskit 2, any instruction could have a condition.
        condition = getattr(op, "_condition", None)
        if condition is None or (isinstance(op, ControlFlowOp) and op.name != "if_else"):
            _add_operation(out, op, *on)
            continue
        out.begin_if(_condition(condition, place))
        if isinstance(op, ControlFlowOp):
            _add_circuit(out, op.blocks[0], *on)
            if len(op.blocks) > 1:
                out.begin_else()
                _add_circuit(out, op.blocks[1], *on)
        else:
            _add_operation(out, op, *on)
        out.end_if()


def _add_operation(
    out: _native.Circuit, op: Operation, qubits: list[int], clbits: list[int]
) -> None:
    name = _STANDARD.get(getattr(op, "base_class", None))
    if name == "measure":
        out.measure(qubits, clbits)
    elif name == "reset":
        out.reset(qubits)
    elif name == "delay" or isinstance(op, Barrier):
        pass
    elif name is not None:
        with _closed_controls(out, op, qubits):
            out.push(name, op.params, [qubits])
    elif base := _standard_base(op):
        with _closed_controls(out, op, qubits):
            out.push(base, op.base_gate.params, [qubits], op.num_ctrl_qubits)
    else:
        for block in _unrolled(op) if isinstance(op, ControlFlowOp) else [_decomposed(op)]:
            _add_circuit(out, block, qubits, clbits)


def _standard_base(op: Operation) -> str | None:
    """The standard gate that `op` is with more controls. Ours are cheaper than its definition."""
    if not isinstance(op, ControlledGate):
        return None
    base = op.base_gate
    # Some subclasses take ancillas, and the base of a controlled `cu` lacks its fourth angle.
    if op.num_qubits != op.num_ctrl_qubits + base.num_qubits or base.name == "u":
        return None
    return None if isinstance(base, ControlledGate) else _STANDARD.get(base.base_class)


@contextmanager
def _closed_controls(out: _native.Circuit, op: Operation, qubits: list[int]) -> Iterator[None]:
    """Puts an X on either side of each control that fires on |0⟩."""
    controls = qubits[: op.num_ctrl_qubits] if isinstance(op, ControlledGate) else []
    flips = [[qubit] for k, qubit in enumerate(controls) if not op.ctrl_state >> k & 1]
    out.push("x", [], flips)
    yield
    out.push("x", [], flips)


def _unrolled(op: ControlFlowOp) -> Iterator[QuantumCircuit]:
    if op.name == "box":
        yield op.blocks[0]
    elif op.name == "for_loop":
        values, variable, body = op.params
        for value in values:
            yield (
                body
                if variable is None
                else body.assign_parameters({variable: value}, strict=False)
            )
    else:
        raise ValueError(f"'{op.name}' is not supported; 'if_else', 'for_loop' and 'box' are")


def _decomposed(op: Operation) -> QuantumCircuit:
    """A circuit for `op`. Its matrix has the last word, as in Qiskit's own state vector."""
    matrix = _matrix(op)
    if matrix is None and isinstance(op, library.PauliEvolutionGate) and not _commutes(op.operator):
        raise ValueError(
            f"'{op.name}' is too wide to take exactly, and its terms may not commute; "
            "call decompose() on the circuit to accept its product formula"
        )
    circuit = getattr(op, "definition", None)
    if circuit is None:
        circuit = _synthesised(op)
    if matrix is not None:
        return _with_matrix(op.name, matrix, circuit)
    if circuit is None:
        raise ValueError(
            f"'{op.name}' is not supported: it is no gate with a definition or a small matrix; "
            "noise, for one, comes only from Stim's format"
        )
    return circuit


def _matrix(op: Operation) -> Any:
    if op.num_qubits > _MAX_MATRIX_QUBITS or not hasattr(op, "to_matrix"):
        return None
    try:
        return Operator(op.to_matrix()).data
    except QiskitError:
        return None


def _with_matrix(name: str, matrix: Any, preferred: QuantumCircuit | None) -> QuantumCircuit:
    """The first candidate that has this matrix once its global phase is set."""
    for circuit in chain([] if preferred is None else [preferred], _candidates(matrix)):
        actual = Operator(circuit).data
        phase = np.angle(np.vdot(actual, matrix))
        if np.allclose(actual * np.exp(1j * phase), matrix, rtol=0, atol=_TOLERANCE):
            aligned = circuit.copy()
            aligned.global_phase += phase
            return aligned
    raise ValueError(f"the matrix of '{name}' is not unitary to within {_TOLERANCE}")


def _candidates(matrix: Any) -> Iterator[QuantumCircuit]:
    yield library.UnitaryGate(matrix).definition
    # Qiskit's synthesis rounds a matrix that is near a simpler one. Generic factors are near none.
    generic = random_unitary(len(matrix), seed=0).data
    first, second = (
        library.UnitaryGate(m).definition for m in (generic, matrix @ generic.conj().T)
    )
    yield first.compose(second)


def _commutes(operator: Any) -> bool:
    parts = operator if isinstance(operator, list) else [operator]
    if not all(isinstance(part, SparsePauliOp) for part in parts):
        return False
    paulis = [pauli for part in parts for pauli in part.paulis]
    return all(a.commutes(b) for a, b in combinations(paulis, 2))


def _synthesised(op: Operation) -> QuantumCircuit | None:
    """For operations that leave their circuit to the transpiler, such as permutations."""
    holder = QuantumCircuit(op.num_qubits, op.num_clbits)
    basis = [name for name in _STANDARD.values() if name != "global_phase"]
    try:
        holder.append(op, holder.qubits, holder.clbits)
        circuit = transpile(
            holder, basis_gates=basis, optimization_level=0, qubits_initially_zero=False
        )
    except QiskitError:
        return None
    # The transpiler passes over directives, and over custom gates with a standard name.
    return None if any(instruction.operation == op for instruction in circuit.data) else circuit


def _condition(test: Any, place: dict[Any, int]) -> _Condition:
    """A pair of bits and value, or an expression, as the native circuit takes it."""
    test = _uncast(test)
    if isinstance(test, tuple):
        target, value = test
        bits = [target] if isinstance(target, Clbit) else target
        return "equals", ([place[bit] for bit in bits], int(value))
    if _reads_bits(test):
        return "not", _condition((test.var, 0), place)
    if isinstance(test, expr.Unary) and test.op.name == "LOGIC_NOT":
        return "not", _condition(test.operand, place)
    if isinstance(test, expr.Binary):
        sides = [_uncast(test.left), _uncast(test.right)]
        if kind := {"LOGIC_AND": "all", "LOGIC_OR": "any"}.get(test.op.name):
            return kind, [_condition(side, place) for side in sides]
        bits, value = sides if _reads_bits(sides[0]) else sides[::-1]
        compares = test.op.name in ("EQUAL", "NOT_EQUAL") and isinstance(value, expr.Value)
        if compares and _reads_bits(bits) and bits.type.kind is value.type.kind:
            equals = _condition((bits.var, value.value), place)
            return equals if test.op.name == "EQUAL" else ("not", equals)
    raise ValueError(f"the condition {test} is not supported; only == != ! && || on bits are")


def _uncast(test: Any) -> Any:
    """Drops the casts that Qiskit adds by itself, which lose nothing that a condition reads."""
    return test.operand if isinstance(test, expr.Cast) and test.implicit else test


def _reads_bits(test: Any) -> bool:
    return isinstance(test, expr.Var) and not test.standalone
