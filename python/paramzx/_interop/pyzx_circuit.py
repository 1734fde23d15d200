"""Circuits to and from PyZX.

Both directions keep the matrix that PyZX's `to_matrix` gives. Its `ZPhase` is diag(1, e^(iα)), so
a PyZX circuit and the OpenQASM that it exports, which calls that `rz`, differ by a global phase.
"""

from __future__ import annotations

import math
import re
from fractions import Fraction
from numbers import Real

from paramzx import _native
from paramzx._interop import extra

with extra("pyzx"):
    from pyzx.circuit import Circuit, gates

_FIXED: dict[type[gates.Gate], str] = {
    gates.HAD: "h",
    gates.NOT: "x",
    gates.Z: "z",
    gates.CNOT: "cx",
    gates.CZ: "cz",
    gates.SWAP: "swap",
    gates.CCZ: "ccz",
    gates.Tofolli: "ccx",
}


def import_circuit(circuit: Circuit) -> _native.Circuit:
    if not isinstance(circuit, Circuit):
        raise TypeError(f"expected a pyzx.Circuit, not {type(circuit).__name__}")
    if any(getattr(circuit, ends, None) for ends in ("_initialize_qubits", "_postselect_qubits")):
        raise ValueError("initialised or post-selected qubits are not supported; pass them as bits")
    if len({_outcome(gate)[0] for gate in circuit if isinstance(gate, gates.Measurement)}) > 1:
        raise ValueError("PyZX does not keep the order of classical registers; use only one")
    out = _native.Circuit(circuit.qubits, circuit.bits)
    for gate in circuit.gates:
        _add_gate(out, gate)
    return out


def _add_gate(out: _native.Circuit, gate: gates.Gate) -> None:
    roles = ("ctrl1", "ctrl2", "control", "target")
    qubits = [getattr(gate, role) for role in roles if hasattr(gate, role)]
    if type(gate) in _FIXED:
        out.push(_FIXED[type(gate)], [], [qubits])
    elif isinstance(gate, gates.ZPhase):
        out.push("p", [_radians(gate)], [qubits])
    elif isinstance(gate, gates.XPhase):
        out.push("h", [], [qubits])
        out.push("p", [_radians(gate)], [qubits])
        out.push("h", [], [qubits])
    elif isinstance(gate, gates.XCX):
        out.push("h", [], [qubits[:1]])
        out.push("cx", [], [qubits])
        out.push("h", [], [qubits[:1]])
    elif isinstance(gate, gates.Measurement):
        out.measure(qubits, [_outcome(gate)[1]])
    elif gate.name == "Reset":
        out.reset(qubits)
    else:
        parts = gate.to_basic_gates()
        if any(part.name == gate.name for part in parts):
            raise ValueError(f"PyZX's {gate} is not supported; export the circuit as OpenQASM")
        for part in parts:
            _add_gate(out, part)


def _outcome(gate: gates.Measurement) -> tuple[str, int]:
    """The register and the index that a measurement writes to."""
    if named := re.fullmatch(r"(\w+)\[(\d+)\]", getattr(gate, "result_symbol", None) or ""):
        return named[1], int(named[2])
    if gate.result_bit is None:
        raise ValueError(f"{gate} has no classical bit for its outcome")
    return "c", gate.result_bit


def _radians(gate: gates.ZPhase | gates.XPhase) -> float:
    if not isinstance(gate.phase, Real):
        raise ValueError(f"{gate} has an unbound parameter; give it a number")
    return float(gate.phase) * math.pi


def export_circuit(circuit: _native.Circuit) -> Circuit:
    ops, measured = circuit.lowered()
    if any(qubit >= circuit.num_qubits for _, qubits, _ in ops for qubit in qubits):
        raise ValueError(
            "the circuit has a gate with more controls than PyZX's gates take; "
            "write it with ccx and ancillas"
        )
    out = Circuit(circuit.num_qubits, bit_amount=circuit.num_clbits)
    classes = {name: kind for kind, name in _FIXED.items()}
    for name, qubits, (above, below) in ops:
        phase = Fraction(above, below) % 2
        if name == "p":
            out.add_gate(gates.ZPhase(qubits[0], phase))
        elif name != "gphase":
            out.add_gate(classes[name](*qubits))
        elif phase and circuit.num_qubits:
            # PyZX's circuits have no global phase, but (X·P(α))² = e^(iα).
            for _ in range(2):
                out.add_gate(gates.ZPhase(0, phase))
                out.add_gate(gates.NOT(0))
    for clbit, qubit in enumerate(measured):
        if qubit is not None:
            out.add_gate(gates.Measurement(qubit, clbit))
    return out
