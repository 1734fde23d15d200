"""The `paramzx` command."""

from __future__ import annotations

import argparse
import itertools
import json
import os
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from paramzx import __version__, _native
from paramzx._job import Bar, Options
from paramzx.circuit import Circuit
from paramzx.errors import BackendError, Error

#: About how many bits of shots are in memory at a time.
_BITS_PER_CHUNK = 1 << 24


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a command and returns its exit status."""
    try:
        arguments = _parse(sys.argv[1:] if argv is None else argv)
        arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has seen enough. Python would fail again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    except (Error, ValueError, OSError, MemoryError) as error:
        about_file = isinstance(error, OSError) and error.filename
        message = f"{error.filename}: {error.strerror}" if about_file else str(error)  # type: ignore[union-attr]
        print(f"paramzx: {message or 'out of memory'}", file=sys.stderr)
        return 2
    return 0


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="paramzx",
        description="Simulate a quantum circuit. Qubit 0 is the leftmost bit of every string.",
    )
    parser.add_argument("--version", action="version", version=f"paramzx {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for run in (info, amplitudes, probabilities, expect, sample):
        command = commands.add_parser(run.__name__, help=run.__doc__, description=run.__doc__)
        command.set_defaults(run=run)
        add = command.add_argument
        add("file", metavar="FILE", help="an OpenQASM 2 or 3 file, or - for standard input")
        if run in (amplitudes, probabilities, expect):
            add("strings", nargs="*", metavar="PAULI" if run is expect else "BITS")
            add("--from", dest="list", metavar="LIST", help="a file of more of them, or -")
        if run in (probabilities, sample):
            add("--qubits", type=_qubits, metavar="0,2", help="the qubits to measure, in order")
            exact = ("sum", "double") if run is probabilities else ("gates", "marginals")
            add(
                "--method",
                choices=("auto", *exact, *["metropolis"] * (run is sample)),
                default="auto",
            )
        if run is sample:
            add("--shots", type=int, required=True, metavar="N")
            add("--seed", type=int, metavar="S", help="the same seed gives the same shots")
            add("--counts", action="store_true", help="print how often each outcome appeared")
        add("--input", metavar="BITS", help="the input state (default: all zeros)")
        add("--json", action="store_true", help="print JSON instead of aligned text")
        add("--backend", choices=("cpu", "cuda"), default="cpu")
        add("--threads", type=int, metavar="N", help="default: all cores")
        add("--force", action="store_true", help="start even if it would take days")
    if argv and argv[0] in commands.choices:
        # Only a command's own parser can take strings on both sides of an option.
        return commands.choices[argv[0]].parse_intermixed_args(argv[1:])
    return parser.parse_args(argv)


def _qubits(listed: str) -> list[int]:
    try:
        return [int(qubit) for qubit in listed.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers such as 0,2, not {listed!r}") from None


def info(arguments: argparse.Namespace) -> None:
    """Show a circuit's size, its estimated cost, and the usable back ends."""
    circuit = _circuit(arguments)
    facts: dict[str, object] = {"qubits": circuit.num_qubits, "gates": circuit.num_gates}
    dynamic = circuit._native.why_dynamic()
    if dynamic:
        facts["dynamic"] = dynamic
    else:
        diagram, options = circuit.diagram(arguments.input), _options(arguments)
        facts["t_count"] = circuit._native.t_count()
        facts["t_count_simplified"] = diagram.simplify(**options).t_count
        estimate = diagram.estimate(**options)
        costs = {
            name: min(getattr(estimate, name), 1e308) for name in ("terms", "seconds", "bytes")
        }
        facts["estimate"] = costs if arguments.json else estimate
    facts |= {"cpu": _native.vector_path(), "cuda": _cuda()}
    labels = {"t_count": "T-count", "t_count_simplified": "T-count, simplified"}
    if arguments.json:
        print(json.dumps(facts))
    else:
        _print_lines(f"{labels.get(name, name):21}{fact}" for name, fact in facts.items())


def _cuda() -> str:
    from paramzx._cuda import describe

    try:
        return describe()
    except BackendError as error:
        return f"not usable: {error}"


def amplitudes(arguments: argparse.Namespace) -> None:
    """Print the amplitude of each output (default: all zeros)."""
    circuit = _circuit(arguments)
    outputs = _strings(arguments)
    outputs = ["0" * circuit.num_qubits] if outputs is None else outputs
    values = circuit.amplitudes(outputs, arguments.input, **_options(arguments))
    _print_results(arguments, outputs, values.view(np.float64).reshape(-1, 2) + 0.0)


def probabilities(arguments: argparse.Namespace) -> None:
    """Print the probability of each outcome (default: all of them)."""
    circuit, outcomes = _circuit(arguments), _strings(arguments)
    question = outcomes, arguments.qubits, arguments.input, arguments.method
    values = circuit.probabilities(*question, **_options(arguments))
    every = map(
        "".join, itertools.product("01", repeat=len(values).bit_length() - 1 if len(values) else 0)
    )
    _print_results(arguments, every if outcomes is None else outcomes, values)


def expect(arguments: argparse.Namespace) -> None:
    """Print the expectation value of each Pauli string."""
    circuit, paulis = _circuit(arguments), _strings(arguments)
    if paulis is None:
        raise ValueError(f"give a Pauli string, such as {'Z' * circuit.num_qubits}")
    values = circuit.expectations(paulis, arguments.input, **_options(arguments))
    _print_results(arguments, paulis, values)


def sample(arguments: argparse.Namespace) -> None:
    """Print shots, one on each line."""
    chunks = _shots(arguments)
    if arguments.counts:
        counts: Counter[str] = Counter()
        for chunk in chunks:
            counts.update(chunk.splitlines())
        outcomes = sorted(counts)
        _print_results(arguments, outcomes, np.array([counts[outcome] for outcome in outcomes]))
    elif arguments.json:
        _print_json("[]", (json.dumps(chunk.splitlines())[1:-1] for chunk in chunks))
    else:
        sys.stdout.writelines(chunks)


def _shots(arguments: argparse.Namespace) -> Iterator[str]:
    """The shots as lines of text, a chunk at a time."""
    circuit, shots = _circuit(arguments), arguments.shots
    if shots < 0:
        raise ValueError(f"--shots must be at least 0, not {shots}")
    question = {name: getattr(arguments, name) for name in ("qubits", "method", "input")}
    sampler = circuit.sampler(arguments.seed, **question, **_options(arguments))
    size = max(1024, _BITS_PER_CHUNK // max(circuit.num_qubits, circuit.num_clbits, 64))
    bar = Bar("all shots", None if shots > size and not sys.stdout.isatty() else False)
    for start in range(0, shots, size):
        bits = sampler.sample(min(size, shots - start))
        lines = np.full((len(bits), bits.shape[1] + 1), ord("\n"), np.uint8)
        lines[:, :-1] = bits.view(np.uint8) + ord("0")
        yield lines.tobytes().decode()
        bar.report((start + len(bits)) / shots)
    bar.close()
    if sampler.acceptance_rate is not None:
        print(f"acceptance rate {sampler.acceptance_rate:.3f}", file=sys.stderr)


def _options(arguments: argparse.Namespace) -> Options:
    return {"backend": arguments.backend, "threads": arguments.threads, "force": arguments.force}


def _circuit(arguments: argparse.Namespace) -> Circuit:
    if arguments.file != "-":
        return Circuit.from_file(arguments.file)
    if getattr(arguments, "list", None) == "-":
        raise ValueError("standard input cannot hold both the circuit and the list")
    return Circuit._wrap(_native.Circuit.from_bytes(sys.stdin.buffer.read(), "<stdin>"))


def _strings(arguments: argparse.Namespace) -> list[str] | None:
    """The strings on the command line and in the list, or None if there is neither."""
    given: list[str] = arguments.strings
    if arguments.list is None:
        return given or None
    data = sys.stdin.buffer.read() if arguments.list == "-" else Path(arguments.list).read_bytes()
    lines = _native.decode(data).splitlines()
    return given + [word for line in lines for word in line.partition("#")[0].split()]


def _print_results(
    arguments: argparse.Namespace, names: Iterable[str], values: NDArray[np.number]
) -> None:
    """One number or pair of numbers for each name."""
    pairs = zip(names, (value.tolist() for value in values), strict=True)
    if arguments.json:
        _print_json("{}", (f'"{name}": {value}' for name, value in pairs))
    elif values.ndim == 2:
        _print_lines(f"{name}  {re:+.15e} {im:+.15e}j" for name, (re, im) in pairs)
    else:
        style = "d" if values.dtype.kind == "i" else " .15g"
        _print_lines(f"{name}  {value:{style}}" for name, value in pairs)


def _print_lines(lines: Iterable[str]) -> None:
    sys.stdout.writelines(f"{line}\n" for line in lines)


def _print_json(brackets: str, items: Iterable[str]) -> None:
    """A JSON list or object, written as its items arrive. An early error leaves no output."""
    started = False
    for item in items:
        sys.stdout.write(f"{', ' if started else brackets[0]}{item}")
        started = True
    print(brackets[1] if started else brackets)
