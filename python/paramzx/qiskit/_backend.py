"""A Qiskit back end."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, cast

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction, controlflow, library
from qiskit.providers import BackendV2
from qiskit.providers import Options as QiskitOptions
from qiskit.result import Result
from qiskit.transpiler import Target

from paramzx import _native
from paramzx._arguments import natural
from paramzx._runtime.job import Options
from paramzx.qiskit._jobs import BackendJob
from paramzx.qiskit._template import Template, packed
from paramzx.symbols import in_order

#: Gates of any width that the transpiler may leave whole, so that they keep their errors.
_ANY_WIDTH = {
    "mcx": library.MCXGate,
    "mcphase": library.MCPhaseGate,
    "unitary": library.UnitaryGate,
    "diagonal": library.DiagonalGate,
    "multiplexer": library.UCGate,
    "pauli": library.PauliGate,
}
#: What the transpiler leaves as it is under any noise model, beside control flow.
_ALWAYS = ("measure", "reset", "delay", "global_phase", "initialize")
_NOISE = ("quantum_channel", "kraus", "roerror")
_CONTROL_FLOW = {
    "if_else": controlflow.IfElseOp,
    "switch_case": controlflow.SwitchCaseOp,
    "for_loop": controlflow.ForLoopOp,
    "break_loop": controlflow.BreakLoopOp,
    "continue_loop": controlflow.ContinueLoopOp,
}


class Backend(BackendV2):
    """A simulator with any number of qubits, all of them coupled.

    Its options, which `run` takes too, are `shots`, `memory`, `seed_simulator`, `parameter_binds`
    and `noise_model`, as for Aer, and ParamZX's own `backend`, `threads`, `progress`, `force`,
    `executor` and `precision`. Aer's `method` has no effect. A circuit need not be transpiled, but
    a noise model reaches only the gates that it names, so with one the transpiler is given that
    model's basis. `run(noise_model=None)` leaves the back end's model out of that run.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(name="paramzx", backend_version=_native.__version__)
        self.set_options(**options)
        self._targets: dict[tuple[str, ...], Any] = {}

    @classmethod
    def _default_options(cls) -> Any:
        unset = ["seed_simulator", "parameter_binds", "noise_model", "method"]
        unset += Options.__annotations__
        return QiskitOptions(shots=1024, memory=False, **dict.fromkeys(unset))

    @property
    def max_circuits(self) -> None:
        return None

    @property
    def target(self) -> Any:
        basis = tuple(getattr(self.options.noise_model, "basis_gates", ()))
        if basis not in self._targets:
            target = self._targets[basis] = Target(num_qubits=None)
            known = library.get_standard_gate_name_mapping() | _ANY_WIDTH | _CONTROL_FLOW
            for name in dict.fromkeys([*(basis or known), *_ALWAYS, *_NOISE, *_CONTROL_FLOW]):
                # A class stands for any instruction of that name, such as Aer's own `mcy`.
                if name in known or name in _ALWAYS + _NOISE or name.startswith("mc"):
                    target.add_instruction(known.get(name, Instruction), name=name)
        return self._targets[basis]

    def run(self, run_input: Any, **options: Any) -> BackendJob:
        """Samples a circuit, or each of a list. The job is done when it is returned."""
        circuits = [run_input] if isinstance(run_input, QuantumCircuit) else list(run_input)
        for circuit in circuits:
            if not isinstance(circuit, QuantumCircuit):
                raise TypeError(f"expected a qiskit.QuantumCircuit, not {type(circuit).__name__}")
        for name in options.keys() - dict(self.options).keys():
            raise TypeError(f"unexpected keyword argument {name!r}")
        # As in Aer, None leaves an option as it is set, except that it turns the noise model off.
        given = {k: v for k, v in options.items() if v is not None or k == "noise_model"}
        settings = {**self.options, **given}
        binds = settings["parameter_binds"] or [{}] * len(circuits)
        if len(binds) != len(circuits):
            raise ValueError("parameter_binds needs a mapping for each circuit")
        rng = np.random.default_rng(settings["seed_simulator"])

        def work(job_id: str) -> Any:
            start, pairs = time.perf_counter(), zip(circuits, binds, strict=True)
            results = [it for pair in pairs for it in _experiments(*pair, settings, rng)]
            return Result.from_dict(
                {"backend_name": self.name, "backend_version": self.backend_version}
                | {"job_id": job_id, "qobj_id": job_id, "status": "COMPLETED", "success": True}
                | {"results": results, "time_taken": time.perf_counter() - start}
            )

        return BackendJob(self, work)


def own_options(settings: Mapping[str, Any]) -> Options:
    """Those of a back end's options that are ParamZX's, and are set."""
    names = (name for name in Options.__annotations__ if settings[name] is not None)
    return cast(Options, {name: settings[name] for name in names})


def _experiments(
    circuit: Any, binds: Any, settings: dict[str, Any], rng: np.random.Generator
) -> Iterator[dict[str, Any]]:
    template = Template(circuit, settings["noise_model"])
    shots = natural(settings["shots"], "shots")
    header = {
        "name": circuit.name,
        "n_qubits": circuit.num_qubits,
        "memory_slots": circuit.num_clbits,
        "qreg_sizes": [[register.name, register.size] for register in circuit.qregs],
        "creg_sizes": [[register.name, register.size] for register in circuit.cregs],
        "metadata": circuit.metadata or {},
    }
    for values in np.atleast_2d(in_order(binds, template.names)):
        rows = packed(template.shots(values, shots, rng, own_options(settings)))
        memory = [hex(int.from_bytes(row.tobytes(), "big")) for row in rows]
        data = {"counts": dict(Counter(memory))} | (
            {"memory": memory} if settings["memory"] else {}
        )
        data = data if circuit.num_clbits else {}
        yield {"shots": shots, "success": True, "status": "DONE", "header": header, "data": data}
