"""The command that looks at a circuit."""

from __future__ import annotations

import argparse

from paramzx import _native
from paramzx.circuit import Circuit
from paramzx.cli.inputs import read_circuit, read_options, read_postselect, read_strings
from paramzx.cli.lists import BITS, PAULIS
from paramzx.cli.output import print_facts
from paramzx.errors import BackendError, TooExpensiveError
from paramzx.plan import Plan

#: What the text calls each fact whose key would not do.
_LABELS = {
    "clbits": "classical bits",
    "channels": "noise channels",
    "t_count": "T-count",
    "t_count_simplified": "T-count, simplified",
    "estimate": "to compile",
}
#: The options that say what a task is asked, and the tasks that take each.
_OPTIONS = {
    "strings": ("amplitudes", "probabilities", "expectations"),
    "lists": ("amplitudes", "probabilities", "expectations"),
    "qubits": ("probabilities", "sample"),
    "shots": ("sample", "detect"),
    "postselect": ("detect",),
}


def info(arguments: argparse.Namespace) -> None:
    """Show a circuit's size, the usable back ends, and the plan for a task."""
    circuit = read_circuit(arguments)
    task, shots = _task(circuit, arguments), 10**6 if arguments.shots is None else arguments.shots
    facts: dict[str, object] = {"qubits": circuit.num_qubits, "gates": circuit.num_gates}
    facts["t_count"] = circuit._native.t_count()
    plans: dict[str, Plan] = {}
    if dynamic := circuit._native.why_dynamic():
        facts |= {
            "dynamic": dynamic,
            "clbits": circuit.num_clbits,
            "channels": circuit._native.num_channels(),
            "detectors": circuit.num_detectors,
            "observables": circuit.num_observables,
        }
    if arguments.task is not None or not dynamic:
        plans[task] = _plan(circuit, task, shots, arguments)
    else:
        for each in ["sample", "detect"][
            : 1 + bool(circuit.num_detectors + circuit.num_observables)
        ]:
            try:
                plans[each] = _plan(circuit, each, shots, arguments)
                facts[each] = plans[each].estimate
            except TooExpensiveError as error:
                facts[each] = f"refused: {error}"
    if arguments.task is None and not dynamic:
        diagram, options = circuit.diagram(arguments.input), read_options(arguments)
        facts["t_count_simplified"] = diagram.simplify(**options).t_count
        facts["estimate"] = diagram.estimate(**options)
    facts |= {"cpu": _native.vector_path(), "cuda": _cuda()}
    plan = plans.get(task)
    if plan and arguments.json:
        facts["plan"] = {"task": task, "estimate": plan.estimate, "parts": plan.parts}
    print_facts(arguments, facts, _LABELS | {each: f"{shots:,} to {each}" for each in plans})
    if plan and not arguments.json:
        print(f"\n{plan}")


def _task(circuit: Circuit, arguments: argparse.Namespace) -> str:
    """The task that was named, or else the likeliest that takes all the options given."""
    if arguments.task is not None:
        tasks = ["expectations" if arguments.task == "expect" else arguments.task]
    elif circuit._native.why_dynamic():
        tasks = ["detect", "sample"][not circuit.num_detectors + circuit.num_observables :]
    else:
        tasks = ["amplitudes", "probabilities", "sample"]
    for name, takers in _OPTIONS.items():
        if getattr(arguments, name) not in (None, []):
            if not any(task in takers for task in tasks):
                flag = {"strings": "a string", "lists": "--from"}.get(name, f"--{name}")
                raise ValueError(f"{flag} goes with --task {' or '.join(takers)}, not {tasks[0]}")
            tasks = [task for task in tasks if task in takers]
    return tasks[0]


def _plan(circuit: Circuit, task: str, shots: int, arguments: argparse.Namespace) -> Plan:
    qubits = arguments.qubits
    width = circuit.num_qubits if qubits is None else len(qubits)
    strings = read_strings(arguments, width, PAULIS if task == "expectations" else BITS)
    common = {"input": arguments.input, **read_options(arguments)}
    if task == "amplitudes":
        outputs = ["0" * circuit.num_qubits] if strings is None else strings
        return circuit.plan("amplitudes", outputs, **common)
    if task == "probabilities":
        return circuit.plan("probabilities", strings, qubits, **common)
    if task == "expectations":
        paulis = ["Z" * circuit.num_qubits] if strings is None else strings
        return circuit.plan("expectations", paulis, **common)
    if task == "sample":
        return circuit.plan("sample", shots, qubits, **common)
    return circuit.plan("detect", shots, postselect=read_postselect(arguments), **common)


def _cuda() -> str:
    from paramzx._cuda import describe

    try:
        return describe()
    except BackendError as error:
        return f"not usable: {error}"
