"""Circuits from Qiskit.

A circuit is written out as OpenQASM, so that one reader gives classical logic its meaning and keeps
to the limits. Qiskit's own exporter will not do: it drops global phases, noise and exact matrices.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

from paramzx import _native
from paramzx._interop import extra, read_import
from paramzx._interop.inputs import Inputs
from paramzx._interop.writer import QasmWriter

with extra("qiskit"):
    from qiskit import QuantumCircuit
    from qiskit.circuit import CASE_DEFAULT, Barrier, ControlledGate, Operation
    from qiskit.circuit.classical import expr
    from qiskit.circuit.library import XGate

    from paramzx._interop import qiskit_noise
    from paramzx._interop.qiskit_gates import STANDARD, as_tensor, decomposed, standard_base
    from paramzx._interop.qiskit_logic import Expressions, is_time, type_name

_MAX_GATES = 50_000_000
#: What Aer runs as one instruction, so that a noise model does not reach the gates inside.
_WHOLE_IN_AER = ("unitary", "diagonal", "initialize", "multiplexer", "pauli", "mc")
#: Beside control flow, what may read any classical bit or leave a block.
_LOGIC = ("store", "break_loop", "continue_loop")


def import_circuit(circuit: QuantumCircuit, noise_model: Any = None) -> _native.Circuit:
    if not isinstance(circuit, QuantumCircuit):
        raise TypeError(f"expected a qiskit.QuantumCircuit, not {type(circuit).__name__}")
    for variable in circuit.iter_input_vars():
        raise ValueError(f"the input '{variable.name}' has no value; make it with add_var instead")
    writer = Writer(qiskit_noise.Model(noise_model), Inputs(it.name for it in circuit.parameters))
    circuit = writer.noise.prepared(circuit)
    writer.circuit(circuit, range(circuit.num_qubits), range(circuit.num_clbits))
    header = [
        f"OPENQASM 3; qubit[{circuit.num_qubits}] q; output bit[{circuit.num_clbits}] c;",
        f"bit[{writer.num_coins}] coin; pragma paramzx ANCILLAS({writer.num_ancillas});",
    ]
    return read_import([*header, *writer.inputs.declarations(), *writer.lines])


def moved_qubits(circuit: QuantumCircuit) -> list[int] | None:
    """Where the original qubits end, if the transpiler has moved any."""
    ends = [] if circuit.layout is None else circuit.layout.final_index_layout()
    return None if ends == list(range(len(ends))) else ends


class Writer(QasmWriter):
    """Writes Qiskit's instructions."""

    def __init__(self, noise: qiskit_noise.Model, inputs: Inputs) -> None:
        super().__init__()
        self.noise, self.inputs = noise, inputs
        self._variables: dict[Any, str] = {}
        #: What `break_loop` and `continue_loop` are written as.
        self._jumps = {"break_loop": "break;", "continue_loop": "continue;"}
        #: How often the loops that are being unrolled repeat what is written now.
        self._turns = 1
        self._has_measured = False

    def circuit(
        self, circuit: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int]
    ) -> None:
        place = dict(zip([*circuit.qubits, *circuit.clbits], [*qubits, *clbits], strict=True))
        logic = Expressions(place, self._variables)
        for variable in circuit.iter_declared_vars():
            if not is_time(variable):
                self.write(f"{type_name(variable.type)} {self._declare(variable)};")
        if circuit.global_phase != 0:
            self._gate("gphase", [circuit.global_phase], [])
        readout = qiskit_noise.Readout(self.noise)
        for instruction in circuit.data:
            op = instruction.operation
            on = [place[q] for q in instruction.qubits], [place[c] for c in instruction.clbits]
            # Before Qiskit 2, any instruction could have a condition.
            condition = None if hasattr(op, "blocks") else getattr(op, "_condition", None)
            has_logic = condition is not None or hasattr(op, "blocks") or op.name in _LOGIC
            readout.require_complete(None if has_logic else on[1])
            with (
                nullcontext() if condition is None else self.block(f"if ({logic.text(condition)})")
            ):
                self._operation(op, *on, logic)
                name = STANDARD.get(getattr(op, "base_class", None))
                if name == "measure":
                    self._noise(op, *readout.measured(on[0][0], on[1][0]))
                elif name == "delay":
                    for error in self.noise.relaxation(op, on[0][0], circuit):
                        self._noise(op, error, on[0])
            if has_logic:
                readout.require_complete()
        readout.require_complete()

    def _declare(self, variable: Any) -> str:
        self._variables[variable] = f"v{len(self.lines)}"
        return self._variables[variable]

    def _operation(
        self, op: Operation, qubits: list[int], clbits: list[int], logic: Expressions
    ) -> None:
        if isinstance(op, ControlledGate) and op.ctrl_state != 2**op.num_ctrl_qubits - 1:
            return self._open_controlled(op, qubits, logic)
        name = STANDARD.get(getattr(op, "base_class", None))
        error = self.noise.error(op, qubits)
        if name == "measure":
            self._noise(op, error, qubits)
            self.write(f"c[{clbits[0]}] = measure q[{qubits[0]}];")
            self._has_measured = True
            return
        if name == "reset":
            self.write(f"reset {_qubit(qubits[0])};")
        elif name == "delay" or isinstance(op, Barrier) or qiskit_noise.is_saving(op):
            pass
        elif name is not None:
            self._gate(name, op.params, qubits)
        elif base := standard_base(op):
            self._gate(f"ctrl({op.num_ctrl_qubits}) @ {base}", op.base_gate.params, qubits)
        elif hasattr(op, "blocks"):
            self._control_flow(op, qubits, clbits, logic)
        else:
            with self._named(op.name):
                self._other(op, qubits, clbits, logic, has_error=error is not None)
        self._noise(op, error, qubits)

    def _other(
        self, op: Any, qubits: list[int], clbits: list[int], logic: Expressions, has_error: bool
    ) -> None:
        if op.name in self._jumps and op.definition is None:
            self.write(self._jumps[op.name])
        elif op.name == "store" and hasattr(op, "lvalue"):
            self.write("" if is_time(op.lvalue) else logic.assignment(op.lvalue, op.rvalue))
        elif (error := qiskit_noise.error_of(op)) is not None:
            # A circuit that assigns no bit is sampled on its qubits. Under a condition, a readout
            # error is written as an assignment.
            must_assign = bool(clbits) and not self._has_measured
            with self.changed(is_conditional=self.is_conditional or must_assign):
                self._noise(op, error, qubits or clbits)
        elif tensor := as_tensor(op):
            self._gate(*tensor, qubits)
        else:
            is_whole = has_error or op.name.startswith(_WHOLE_IN_AER)
            is_whole = is_whole and not qiskit_noise.is_inlined(op)
            with self.changed(noise=qiskit_noise.Model(None) if is_whole else self.noise):
                self.circuit(decomposed(op), qubits, clbits)

    def _named(self, name: str) -> Any:
        """Has messages name what is written in the block after the outermost instruction."""
        return self.changed(_comment=self._comment or f" // {' '.join(name.split())}")

    def _noise(self, op: Operation, error: Any, targets: list[int]) -> None:
        if error is not None:
            is_appended = qiskit_noise.error_of(op) is not None
            name = op.name if is_appended else f"the noise model's error on {op.name}"
            with self._named(name), self.changed(noise=qiskit_noise.Model(None)):
                qiskit_noise.write(self, error, targets)

    def _open_controlled(self, op: Any, qubits: list[int], logic: Expressions) -> None:
        """A gate, with an X on either side of each control that fires on |0⟩.

        As in Aer, each X takes the error of `x`, or that of the gate's label if it has one.
        """
        flips = [qubits[k] for k in range(op.num_ctrl_qubits) if not op.ctrl_state >> k & 1]
        closed, x = op.to_mutable(), XGate(label=op.label)
        closed.ctrl_state = None

        def flip() -> None:
            for qubit in flips:
                self._gate("x", [], [qubit])
                error = self.noise.error(x, [qubit])
                if error is not None and error.num_qubits == 1:
                    self._noise(x, error, [qubit])

        with self._named(op.name):
            flip()
            self._operation(closed, qubits, [], logic)
            flip()

    def _gate(self, name: str, angles: Sequence[Any], qubits: Sequence[int]) -> None:
        arguments = f"({', '.join(map(self.inputs.text, angles))})" if angles else ""
        self.write(f"{name}{arguments} {', '.join(map(_qubit, qubits))};")

    def _control_flow(
        self, op: Any, qubits: list[int], clbits: list[int], logic: Expressions
    ) -> None:
        def branch(head: str, body: QuantumCircuit) -> None:
            with self._named(op.name):
                self.write(f"{head} {{")
            with self.changed(is_conditional=True):
                self.circuit(body, qubits, clbits)
            self.write("}")

        if op.name == "if_else":
            heads = f"if ({logic.text(op.condition)})", "else"
            for head, body in zip(heads, op.blocks, strict=False):
                branch(head, body)
        elif op.name == "switch_case":
            with self._named(op.name):
                self.write(f"switch ({logic.text(op.target)}) {{")
            for values, body in op.cases_specifier():
                is_default = any(value is CASE_DEFAULT for value in values)
                branch("default" if is_default else f"case {_listed(values)}", body)
            self.write("}")
        elif op.name == "for_loop":
            self._loop(op, qubits, clbits)
        elif op.name == "box":
            self.circuit(op.blocks[0], qubits, clbits)
        else:
            raise ValueError(
                f"'{op.name}' is not supported, since a circuit has a fixed length; use a for_loop "
                "with enough turns, and break_loop"
            )

    def _loop(self, op: Any, qubits: list[int], clbits: list[int]) -> None:
        values, variable, body = op.params
        if not values:
            return
        has_jump = _has_jump(body)
        if isinstance(variable, expr.Var) or variable not in body.parameters:
            is_used = isinstance(variable, expr.Var)
            name = (
                f"{type_name(variable.type)} {self._declare(variable)}" if is_used else "int turn"
            )
            items = (
                f"{{{_listed(values)}}}" if not isinstance(values, range) else _inclusive(values)
            )
            jumps = {"break_loop": "break;", "continue_loop": "continue;"}
            with self.block(f"for {name} in {items}", has_jump), self.changed(_jumps=jumps):
                return self.circuit(body, qubits, clbits)
        # A gate's matrix may depend on the parameter in any way, so each turn is written out.
        turns = self._turns * len(values[: _MAX_GATES + 1])
        if turns * len(body.data) > _MAX_GATES:
            raise ValueError(f"once expanded, the circuit passes the limit of {_MAX_GATES} gates")
        flag = f"broken{len(self.lines)}"
        self.write(f"bool {flag};")
        jumps = {"break_loop": f"{flag} = true; break;", "continue_loop": "break;"}
        for value in values:
            head = f"if (!{flag}) for int turn in {{0}}"
            with self.block(head, has_jump), self.changed(_jumps=jumps, _turns=turns):
                self.circuit(body.assign_parameters({variable: value}), qubits, clbits)


def _qubit(number: int) -> str:
    return f"q[{number}]" if number >= 0 else f"ancilla[{~number}]"


def _has_jump(body: QuantumCircuit) -> bool:
    inner = (block for step in body.data for block in getattr(step.operation, "blocks", ()))
    return bool(body.count_ops().keys() & {"break_loop", "continue_loop"}) or any(
        map(_has_jump, inner)
    )


def _listed(values: Sequence[Any]) -> str:
    return ", ".join(str(int(value)) for value in values)


def _inclusive(values: range) -> str:
    return f"[{values[0]}:{values.step}:{values[-1]}]"
