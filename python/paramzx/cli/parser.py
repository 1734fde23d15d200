"""The commands and their options."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeAlias

from paramzx import __version__
from paramzx.cli.compile import compile
from paramzx.cli.info import info
from paramzx.cli.shot_formats import FORMATS
from paramzx.cli.shots import detect, sample
from paramzx.cli.values import amplitudes, expect, probabilities

#: A parser's `add_argument`.
_Add: TypeAlias = Callable[..., object]


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="paramzx",
        description="Simulate a quantum circuit. Qubit 0 is the leftmost bit of every string.",
    )
    parser.add_argument("--version", action="version", version=f"paramzx {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    @contextmanager
    def command(run: Callable[[argparse.Namespace], None], also_reads: str = "") -> Iterator[_Add]:
        """A command's own arguments go between FILE and the options that all share."""
        own = commands.add_parser(run.__name__, help=run.__doc__, description=run.__doc__)
        own.set_defaults(run=run)
        add, kinds = own.add_argument, f"OpenQASM 2 or 3, Stim's format{also_reads}"
        # As with Stim, shots can come from `--in FILE`, or from standard input.
        count = "?" if run in (sample, detect) else None
        add("file", nargs=count, metavar="FILE", help=f"{kinds}, or - for standard input")
        yield add
        add("--input", metavar="BITS", help="the input state (default: all zeros)")
        conventions = ("qiskit", "specification")
        add("--convention", choices=conventions, help="whose phase OpenQASM 3's U has")
        add("--json", action="store_true", help="print JSON instead of aligned text")
        add("--backend", choices=("cpu", "cuda"), default="cpu")
        add("--threads", type=int, metavar="N", help="default: all cores")
        precisions = ("double", "single")
        add("--precision", choices=precisions, default="double", help="single has about 6 digits")
        add("--force", action="store_true", help="start even if it would take days")

    with command(info) as add:
        tasks = ("amplitudes", "probabilities", "expectations", "expect", "sample", "detect")
        add("--task", choices=tasks, help="the one to plan (default: going by the other options)")
        _add_strings(add, "STRING")
        _add_qubits(add)
        add("--shots", type=int, metavar="N", help="default: a million")
        _add_postselect(add)
    with command(compile) as add:
        add("-o", "--out", required=True, help="the file to write, or - for standard output")
        add("--strategy", choices=("auto", "bss", "cats"), default="auto")
        add("--max-terms", type=int, metavar="N", help="give up past this many terms")
    with command(amplitudes, also_reads=", what compile wrote") as add:
        _add_strings(add, "BITS")
        add("--checkpoint", metavar="PATH", help="keep finished pieces here, and resume")
        add("--rtol", type=float, help="the relative error that each value must be within")
    with command(probabilities) as add:
        _add_strings(add, "BITS")
        _add_qubits(add)
        add("--method", choices=("auto", "sum", "double"), default="auto")
        add("--rtol", type=float, help="the relative error that each value must be within")
    with command(expect) as add:
        _add_strings(add, "PAULI")
    with command(sample) as add:
        _add_shots(add, "metropolis")
        _add_qubits(add)
        add("--counts", action="store_true", help="print how often each outcome appeared")
    with command(detect) as add:
        _add_shots(add)
        add("--counts", action="store_true", help="print just the attempts, passes and errors")
        add("--max-errors", type=int, metavar="N", help="with --counts, stop after so many")
        add("--append-observables", action="store_true", help="after each shot's detectors")
        add("--obs-out", metavar="PATH", help="write the observables to this file")
        add("--obs-out-format", choices=FORMATS, help="their format (default: that of the shots)")
        add("--raw", action="store_true", help="plain parities, not changes from no noise")
        _add_postselect(add)

    if argv and argv[0] in commands.choices:
        # Only a command's own parser can take strings on both sides of an option.
        own = commands.choices[argv[0]]
        arguments = own.parse_intermixed_args([_with_hyphens(word) for word in argv[1:]])
        if "source" in arguments:
            _settle_source(own, arguments)
        return arguments
    return parser.parse_args(argv)


def _with_hyphens(word: str) -> str:
    """Stim spells its options with underscores."""
    option, equals, value = word.partition("=")
    return option.replace("_", "-") + equals + value if word.startswith("--") else word


def _settle_source(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> None:
    if arguments.file is None:
        if arguments.source is None and sys.stdin is not None and sys.stdin.isatty():
            parser.error("the following arguments are required: FILE")
        arguments.file = arguments.source or "-"
    elif arguments.source is not None:
        # Beside FILE, `--in` is short for `--input`.
        if arguments.source.strip("01"):
            parser.error("give the circuit as FILE or with --in, but not both")
        arguments.input = arguments.source


def _add_strings(add: _Add, kind: str) -> None:
    add("strings", nargs="*", metavar=kind)
    add(
        "--from", dest="lists", action="append", metavar="LIST", help="a file of more of them, or -"
    )


def _add_qubits(add: _Add) -> None:
    add("--qubits", type=_qubits, action="extend", metavar="0,2", help="those to measure, in order")


def _add_postselect(add: _Add) -> None:
    add(
        "--postselect",
        action="append",
        metavar="0,2",
        help="drop a shot if one of these fires, or 'all'",
    )


def _add_shots(add: _Add, *more_methods: str) -> None:
    add("--shots", type=int, required=True, metavar="N")
    add("--in", dest="source", metavar="FILE", help="another way to give FILE")
    add("--out", metavar="PATH", help="write the shots to this file")
    add("--format", "--out-format", choices=FORMATS, default="01", help="as in Stim (default: 01)")
    add("--seed", type=int, metavar="S", help="the same seed gives the same shots")
    add("--method", choices=("auto", "gates", "marginals", *more_methods), default="auto")


def _qubits(listed: str) -> list[int]:
    try:
        return [int(qubit) for qubit in listed.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers such as 0,2, not {listed!r}") from None
