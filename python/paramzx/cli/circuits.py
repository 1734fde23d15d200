"""The commands that look at a circuit or compile it."""

from __future__ import annotations

import argparse
import json
import os
import sys

from paramzx import _native
from paramzx._job import running
from paramzx.circuit import Circuit
from paramzx.cli.inputs import read_circuit, read_options
from paramzx.cli.output import print_lines
from paramzx.errors import BackendError, TooExpensiveError

_COSTS = ("terms", "seconds", "bytes")


def info(arguments: argparse.Namespace) -> None:
    """Show a circuit's size, its estimated cost, and the usable back ends."""
    circuit = read_circuit(arguments)
    facts: dict[str, object] = {"qubits": circuit.num_qubits, "gates": circuit.num_gates}
    dynamic = circuit._native.why_dynamic()
    if dynamic:
        facts |= {"dynamic": dynamic, **_sampling_facts(circuit, arguments)}
    else:
        diagram, options = circuit.diagram(arguments.input), read_options(arguments)
        facts["t_count"] = circuit._native.t_count()
        facts["t_count_simplified"] = diagram.simplify(**options).t_count
        estimate = diagram.estimate(**options)
        costs = {name: min(getattr(estimate, name), 1e308) for name in _COSTS}
        facts["estimate"] = costs if arguments.json else estimate
    facts |= {"cpu": _native.vector_path(), "cuda": _cuda()}
    labels = {"t_count": "T-count", "t_count_simplified": "T-count, simplified"}
    labels |= {"clbits": "classical bits", "channels": "noise channels"}
    labels |= {"sample": "1e6 shots, sample", "detect": "1e6 shots, detect"}
    if arguments.json:
        print(json.dumps(facts))
    else:
        print_lines(f"{labels.get(name, name):21}{fact}" for name, fact in facts.items())


def _sampling_facts(circuit: Circuit, arguments: argparse.Namespace) -> dict[str, object]:
    """The size of a noisy or dynamic circuit, and what a million shots of it would take."""
    facts: dict[str, object] = {
        "clbits": circuit.num_clbits,
        "channels": circuit._native.num_channels(),
        "detectors": circuit.num_detectors,
        "observables": circuit.num_observables,
        "t_count": circuit._native.t_count(),
    }
    state = circuit._input(arguments.input)
    for command in ["sample", "detect"][
        : 2 if circuit.num_detectors + circuit.num_observables else 1
    ]:
        with running("estimating", read_options(arguments)) as job:
            try:
                asked: tuple[bool, list[int]] | None = (True, []) if command == "detect" else None
                sampler = _native.NoisySampler(circuit._native, state, asked, "auto", 0, job)
            except TooExpensiveError as error:
                facts[command] = f"refused: {error}"
                continue
            *costs, words = sampler.estimate(10**6, job)
        finite = {name: min(cost, 1e308) for name, cost in zip(_COSTS, costs, strict=True)}
        facts[command] = finite if arguments.json else words
    return facts


def _cuda() -> str:
    from paramzx._cuda import describe

    try:
        return describe()
    except BackendError as error:
        return f"not usable: {error}"


def compile(arguments: argparse.Namespace) -> None:
    """Reduce a circuit once for all outputs, and save the result for `amplitudes`."""
    _check_destination(arguments.file, arguments.out)
    diagram = read_circuit(arguments).diagram(arguments.input)
    scalar = diagram.reduce(arguments.strategy, arguments.max_terms, **read_options(arguments))
    if arguments.out == "-":
        sys.stdout.buffer.write(scalar._to_bytes())
        return
    scalar.save(arguments.out)
    facts = {"parameters": scalar.num_params, "terms": scalar.num_terms}
    if arguments.json:
        print(json.dumps(facts))
    else:
        print_lines(f"{name:12}{fact}" for name, fact in facts.items())


def _check_destination(source: str, out: str) -> None:
    """Finds the usual slips before the hours of work, not after."""
    if out == "-":
        return
    folder = os.path.dirname(out) or "."
    if os.path.isdir(out):
        raise ValueError(f"{out} is a folder; give -o the name of a file")
    if not os.path.exists(out):
        if not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
            raise ValueError(f"{folder} is not a folder that can be written to")
    elif os.path.exists(source) and os.path.samefile(source, out):
        raise ValueError(f"{out} is the circuit itself; give -o another name")
