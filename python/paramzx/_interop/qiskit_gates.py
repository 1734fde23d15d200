"""Qiskit's gates.

A standard gate is a row of the gate table, and so is a large matrix. Anything else is replaced by
a circuit, from its definition or else from Qiskit's synthesis, until only such gates are left.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, combinations
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ControlledGate, Operation, library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, SparsePauliOp, random_unitary

from paramzx._matrices import MAX_DENSE, MAX_DIAGONAL, diagonal_gate, matrix_gate

# The widest matrix that Qiskit synthesises within seconds.
_MAX_SYNTHESISED = 7
# The widest gate that is taken by its matrix. Synthesis gives about 4^n gates.
_MAX_MATRIX_QUBITS = 6
# How far a definition's entries may be from those of its gate's matrix.
_TOLERANCE = 1e-8

# By class, since a custom gate may take any name.
STANDARD = {op.base_class: name for name, op in library.get_standard_gate_name_mapping().items()}


def standard_base(op: Operation) -> str | None:
    """The standard gate that `op` is with more controls. Ours are cheaper than its definition."""
    if not isinstance(op, ControlledGate):
        return None
    base = op.base_gate
    # Some subclasses take ancillas, and the base of a controlled `cu` lacks its fourth angle.
    if op.num_qubits != op.num_ctrl_qubits + base.num_qubits or base.name == "u":
        return None
    return None if isinstance(base, ControlledGate) else STANDARD.get(base.base_class)


def as_tensor(op: Operation) -> tuple[str, list[float]] | None:
    """A large matrix or diagonal as one gate of ours.

    A smaller one is left to Qiskit's synthesis, which takes the fewest rotations.
    """
    base = getattr(op, "base_op", op)
    if isinstance(op, library.DiagonalGate) and 5 <= op.num_qubits <= MAX_DIAGONAL:
        return diagonal_gate(np.array(op.params, np.complex128))
    if not isinstance(base, library.UnitaryGate | library.HamiltonianGate) or base.num_qubits < 3:
        return None
    if op.num_qubits > MAX_DENSE and base.num_qubits <= _MAX_SYNTHESISED:
        return None
    return matrix_gate(Operator(op).data if op.num_qubits <= MAX_DENSE else [], op.num_qubits)


def decomposed(op: Operation) -> QuantumCircuit:
    """A circuit for `op`. Its matrix has the last word, as in Qiskit's own state vector."""
    matrix = _matrix(op)
    if matrix is None and isinstance(op, library.PauliEvolutionGate) and not _commutes(op.operator):
        raise ValueError(
            f"'{op.name}' is too wide or symbolic to take exactly, and its terms may not commute; "
            "call decompose() on the circuit to accept its product formula"
        )
    circuit = getattr(op, "definition", None)
    if circuit is None:
        circuit = _synthesised(op)
    if matrix is not None:
        return _with_matrix(op.name, matrix, circuit)
    if circuit is None:
        raise ValueError(
            f"'{op.name}' is not supported: it is no gate with a definition or a small matrix"
        )
    return circuit


def _matrix(op: Operation) -> Any:
    if op.num_qubits > _MAX_MATRIX_QUBITS or not hasattr(op, "to_matrix"):
        return None
    if any(getattr(param, "parameters", None) for param in getattr(op, "params", ())):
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
    basis = [name for name in STANDARD.values() if name != "global_phase"]
    try:
        holder.append(op, holder.qubits, holder.clbits)
        circuit = transpile(
            holder, basis_gates=basis, optimization_level=0, qubits_initially_zero=False
        )
    except QiskitError:
        return None
    # The transpiler passes over directives, and over custom gates with a standard name.
    return None if any(instruction.operation == op for instruction in circuit.data) else circuit
