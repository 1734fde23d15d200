"""The commands that look at a circuit or compile it."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Callable, Mapping
from functools import partial

from paramzx import _native
from paramzx.circuit import Circuit
from paramzx.cli.inputs import read_circuit, read_options
from paramzx.cli.output import check_destination, print_lines
from paramzx.errors import BackendError, TooExpensiveError
from paramzx.estimate import Estimate
from paramzx.sampler import DetectorSampler, Sampler

#: What the text calls each fact whose key would not do.
_LABELS = {
    "clbits": "classical bits",
    "channels": "noise channels",
    "t_count": "T-count",
    "t_count_simplified": "T-count, simplified",
    "sample": "1e6 shots, sample",
    "detect": "1e6 shots, detect",
}


def info(arguments: argparse.Namespace) -> None:
    """Show a circuit's size, its estimated cost, and the usable back ends."""
    circuit = read_circuit(arguments)
    facts: dict[str, object] = {"qubits": circuit.num_qubits, "gates": circuit.num_gates}
    if dynamic := circuit._native.why_dynamic():
        facts |= {"dynamic": dynamic, **_sampling_facts(circuit, arguments)}
    else:
        diagram, options = circuit.diagram(arguments.input), read_options(arguments)
        facts["t_count"] = circuit._native.t_count()
        facts["t_count_simplified"] = diagram.simplify(**options).t_count
        facts["estimate"] = diagram.estimate(**options)
    _print_facts(arguments, facts | {"cpu": _native.vector_path(), "cuda": _cuda()})


def _sampling_facts(circuit: Circuit, arguments: argparse.Namespace) -> dict[str, object]:
    """The size of a noisy or dynamic circuit, and what a million shots of it would take."""

    def cost(compile: Callable[..., Sampler | DetectorSampler]) -> Estimate | str:
        try:
            return compile(input=arguments.input, **read_options(arguments))._shots.estimate(10**6)
        except TooExpensiveError as error:
            return f"refused: {error}"

    facts: dict[str, object] = {
        "clbits": circuit.num_clbits,
        "channels": circuit._native.num_channels(),
        "detectors": circuit.num_detectors,
        "observables": circuit.num_observables,
        "t_count": circuit._native.t_count(),
        "sample": cost(circuit.sampler),
    }
    if circuit.num_detectors + circuit.num_observables:
        facts["detect"] = cost(partial(circuit.detector_sampler, raw=True))
    return facts


def _print_facts(arguments: argparse.Namespace, facts: Mapping[str, object]) -> None:
    def costs(estimate: Estimate) -> dict[str, float]:
        # JSON has no infinity.
        return {name: min(getattr(estimate, name), 1e308) for name in ("terms", "seconds", "bytes")}

    if arguments.json:
        print(json.dumps(facts, default=costs))
    else:
        print_lines(f"{_LABELS.get(name, name):21}{fact}" for name, fact in facts.items())


def _cuda() -> str:
    from paramzx._cuda import describe

    try:
        return describe()
    except BackendError as error:
        return f"not usable: {error}"


def compile(arguments: argparse.Namespace) -> None:
    """Reduce a circuit once for all outputs, and save the result for `amplitudes`."""
    if arguments.out != "-":
        check_destination(arguments, "-o", arguments.out)
    diagram = read_circuit(arguments).diagram(arguments.input)
    scalar = diagram.reduce(arguments.strategy, arguments.max_terms, **read_options(arguments))
    if arguments.out == "-":
        sys.stdout.buffer.write(scalar._to_bytes())
        return
    scalar.save(arguments.out)
    _print_facts(arguments, {"parameters": scalar.num_params, "terms": scalar.num_terms})
