"""Circuits from Cirq, written out as OpenQASM with the global phases that its export drops."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from paramzx import _native
from paramzx._interop import extra, read_import
from paramzx._interop.inputs import Inputs
from paramzx._matrices import MAX_DENSE, matrix_gate

with extra("cirq-core"):
    import cirq
    import sympy

#: The widest gate whose decomposition is checked against its matrix.
_MAX_MATRIX_QUBITS = 8

#: Each of Cirq's gates to the power t, as one of ours at the angle πt: its name, the share of the
#: angle that is a global phase, and its name if t is 1.
_POWERS: list[tuple[type, str, float, str]] = [
    (cirq.XPowGate, "rx", 0.5, "x"),
    (cirq.YPowGate, "ry", 0.5, "y"),
    (cirq.ZPowGate, "p", 0, "z"),
    (cirq.CZPowGate, "cp", 0, "cz"),
    (cirq.CCZPowGate, "mcp", 0, "ccz"),
    (cirq.XXPowGate, "rxx", 0.5, ""),
    (cirq.YYPowGate, "ryy", 0.5, ""),
    (cirq.ZZPowGate, "rzz", 0.5, ""),
    (cirq.HPowGate, "", 0, "h"),
    (cirq.CXPowGate, "", 0, "cx"),
    (cirq.CCXPowGate, "", 0, "ccx"),
    (cirq.SwapPowGate, "", 0, "swap"),
    (cirq.ISwapPowGate, "", 0, "iswap"),
]


def import_circuit(circuit: Any) -> _native.Circuit:
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise TypeError(f"expected a cirq.Circuit, not {type(circuit).__name__}")
    qubits = sorted(circuit.all_qubits())
    if any(qubit.dimension != 2 for qubit in qubits):
        raise ValueError("only qubits are supported, and the circuit has a qudit")
    writer = _Writer(qubits, Inputs(sorted(cirq.parameter_names(circuit))))
    for op in circuit.all_operations():
        writer.comment = f" // {' '.join(str(op).split())[:120]}"
        writer.operation(op)
    header = f"OPENQASM 3; qubit[{len(qubits)}] q; bit[{writer.num_clbits}] c;"
    return read_import([header, *writer.inputs.declarations(), *writer.lines])


class _Writer:
    def __init__(self, qubits: Sequence[Any], inputs: Inputs) -> None:
        self.lines: list[str] = []
        self.inputs = inputs
        self.comment = ""
        self.num_clbits = 0
        self._names = {qubit: f"q[{k}]" for k, qubit in enumerate(qubits)}
        #: The bits of each measurement with a key.
        self._records: dict[Any, list[range]] = defaultdict(list)
        #: The qubits that control what is written now, each with the value that switches it on.
        self._controls: list[tuple[Any, int]] = []

    def _write(self, line: str) -> None:
        self.lines.append(line + self.comment)

    def operation(self, op: Any) -> None:
        op = op.untagged
        gate, qubits = op.gate, op.qubits
        if isinstance(op, cirq.ClassicallyControlledOperation):
            tests = sorted(map(self._condition, op.classical_controls))
            self._write(f"if ({' && '.join(tests)}) {{")
            self.operation(op.without_classical_controls())
            self._write("}")
        elif isinstance(op, cirq.CircuitOperation):
            if op.repeat_until is not None:
                raise ValueError(
                    "repeat_until is not supported, since a circuit has a fixed length"
                )
            for inner in op.mapped_circuit().all_operations():
                self.operation(inner)
        elif isinstance(gate, cirq.MeasurementGate):
            self._measure(gate, qubits)
        elif isinstance(gate, cirq.ResetChannel):
            self._write(f"reset {self._names[qubits[0]]};")
        elif isinstance(gate, cirq.IdentityGate | cirq.WaitGate) or self._power(gate, qubits):
            pass
        elif isinstance(op, cirq.ControlledOperation) and (
            cirq.has_unitary(op) or cirq.is_parameterized(op)
        ):
            outer = self._controls
            for values in op.control_values.expand():
                self._controls = [*outer, *zip(op.controls, values, strict=True)]
                self.operation(op.sub_operation)
            self._controls = outer
        elif cirq.is_parameterized(op):
            self._symbolic(op)
        elif cirq.has_unitary(op):
            self._unitary(op)
        elif cirq.has_mixture(op) and len(qubits) <= 3:
            self._channel(op)
        else:
            self._parts(op, cirq.decompose_once(op, None))

    def _gate(self, name: str, angles: Sequence[Any], qubits: Sequence[Any]) -> None:
        if name == "gphase" and not angles[0]:
            return
        modifiers = "".join("ctrl @ " if value else "negctrl @ " for _, value in self._controls)
        operands = [self._names[qubit] for qubit in [*(it for it, _ in self._controls), *qubits]]
        arguments = ", ".join(map(self.inputs.text, angles))
        self._write(f"{modifiers}{name}({arguments}) {', '.join(operands)};")

    def _power(self, gate: Any, qubits: Sequence[Any]) -> bool:
        """Writes the gate if it is a power that one of ours is too."""
        for kind, name, share, whole in _POWERS:
            if isinstance(gate, kind):
                power: Any = gate
                angle = (sympy.pi if cirq.is_parameterized(gate) else math.pi) * power.exponent
                if power.exponent == 1 and whole:
                    name, angles, share = whole, [], 0
                elif name:
                    angles = [angle]
                else:
                    return False
                self._gate("gphase", [angle * (share + power.global_shift)], [])
                self._gate(name, angles, qubits)
                return True
        return False

    def _unitary(self, op: Any) -> None:
        """Any other gate. Its matrix has the last word, since a decomposition may drop a phase."""
        qubits = op.qubits
        # Cirq's synthesis of a matrix takes the fewest rotations only on two qubits.
        is_dense = isinstance(op.gate, cirq.MatrixGate) and len(qubits) != 2
        parts = [] if not qubits else None if is_dense else cirq.decompose_once(op, None)
        if parts is None and (is_dense or len(qubits) <= MAX_DENSE):
            return self._gate(*matrix_gate(cirq.unitary(op), len(qubits)), qubits[::-1])
        self._parts(op, parts)
        if parts is not None and len(qubits) <= _MAX_MATRIX_QUBITS:
            self._gate("gphase", [_missing_phase(op, parts, {})], [])

    def _symbolic(self, op: Any) -> None:
        """The same for a gate with symbols, in which the phase that is dropped must be linear."""
        parts = cirq.decompose_once(op, None)
        self._parts(op, parts)
        if len(op.qubits) > _MAX_MATRIX_QUBITS:
            return
        names = sorted(cirq.parameter_names(op))
        near, far = np.random.default_rng(0).uniform(0.1, 0.9, (2, len(names)))

        def phase(point: Any) -> float:
            return _missing_phase(op, parts, dict(zip(names, point.tolist(), strict=True)))

        base, steps = phase(near), np.eye(len(names)) / 16
        slopes = np.array([16 * _reduced(phase(near + step) - base) for step in steps])
        if abs(_reduced(phase(far) - base - slopes @ (far - near))) > 1e-8:
            raise ValueError(f"Cirq's decomposition of {op} loses its phase; resolve it first")
        slopes[abs(slopes) < 1e-10] = 0
        linear = sum(k * sympy.Symbol(it) for k, it in zip(slopes.tolist(), names, strict=True))
        self._gate("gphase", [linear + float(base - slopes @ near)], [])

    def _parts(self, op: Any, parts: Sequence[Any] | None) -> None:
        if parts is None or any(set(part.qubits) - set(op.qubits) for part in parts):
            raise ValueError(f"{op} is not supported: it is no gate, measurement or Pauli channel")
        for part in parts:
            self.operation(part)

    def _measure(self, gate: Any, qubits: Sequence[Any]) -> None:
        if gate.confusion_map:
            raise ValueError("a measurement's confusion_map is not supported")
        clbits = range(self.num_clbits, self.num_clbits + len(qubits))
        self.num_clbits = clbits.stop
        self._records[gate.mkey].append(clbits)
        for qubit, clbit, inverted in zip(qubits, clbits, gate.full_invert_mask(), strict=True):
            self._write(f"c[{clbit}] = measure {self._names[qubit]};")
            if inverted:
                self._write(f"c[{clbit}] ^= 1;")

    def _condition(self, condition: Any) -> str:
        if type(condition) is not cirq.KeyCondition:
            raise ValueError(f"the condition {condition} is not supported; a measurement's key is")
        if not self._records[condition.key]:
            raise ValueError(f"the key '{condition.key}' is tested before it is measured")
        clbits = self._records[condition.key][condition.index]
        return f"c[{clbits[0]}:{clbits[-1]}]"

    def _channel(self, op: Any) -> None:
        count = len(op.qubits)
        paulis = cirq.PAULI_BASIS
        for _ in range(count - 1):
            paulis = cirq.kron_bases(paulis, cirq.PAULI_BASIS)
        chances = dict.fromkeys(paulis, 0.0)
        for chance, matrix in cirq.mixture(op):
            name = max(paulis, key=lambda name: abs(np.vdot(paulis[name], matrix)))
            if not cirq.allclose_up_to_global_phase(paulis[name], matrix, atol=1e-12, rtol=0):
                return self._parts(op, None)
            chances[name] += float(chance)
        arguments = ", ".join(repr(chances[name]) for name in sorted(chances)[1:])
        operands = ", ".join(self._names[qubit] for qubit in op.qubits)
        self._write(f"pragma paramzx PAULI_CHANNEL_{count}({arguments}) {operands};")


def _missing_phase(op: Any, parts: Sequence[Any], values: dict[str, float]) -> float:
    """The global phase by which a gate differs from its `parts`, at these values."""
    matrix = cirq.unitary(cirq.resolve_parameters(op, values))
    actual = cirq.resolve_parameters(cirq.Circuit(parts), values).unitary(
        qubit_order=op.qubits, qubits_that_should_be_present=op.qubits
    )
    phase = float(np.angle(np.vdot(actual, matrix)))
    if not np.allclose(actual * np.exp(1j * phase), matrix, rtol=0, atol=1e-8):
        raise ValueError(f"Cirq's decomposition of {op} misses its matrix by over 1e-8")
    return phase


def _reduced(angle: float) -> float:
    return math.remainder(angle, math.tau)
