"""The commands and their options."""

from __future__ import annotations

import argparse
from collections.abc import Sequence

from paramzx import __version__
from paramzx.cli.circuits import compile, info
from paramzx.cli.shots import detect, sample
from paramzx.cli.values import amplitudes, expect, probabilities


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="paramzx",
        description="Simulate a quantum circuit. Qubit 0 is the leftmost bit of every string.",
    )
    parser.add_argument("--version", action="version", version=f"paramzx {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for run in (info, compile, amplitudes, probabilities, expect, sample, detect):
        command = commands.add_parser(run.__name__, help=run.__doc__, description=run.__doc__)
        command.set_defaults(run=run)
        add = command.add_argument
        kinds = "OpenQASM 2 or 3, Stim's format" + (
            ", what compile wrote" if run is amplitudes else ""
        )
        add("file", metavar="FILE", help=f"{kinds}, or - for standard input")
        if run is compile:
            add("-o", "--out", required=True, help="the file to write, or - for standard output")
            add("--strategy", choices=("auto", "bss", "cats"), default="auto")
            add("--max-terms", type=int, metavar="N", help="give up past this many terms")
        if run is amplitudes:
            add("--checkpoint", metavar="PATH", help="keep finished pieces here, and resume")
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
        if run in (sample, detect):
            add("--shots", type=int, required=True, metavar="N")
            add("--seed", type=int, metavar="S", help="the same seed gives the same shots")
        if run is detect:
            add("--format", choices=("01", "b8"), default="01", help="as in Stim (default: 01)")
            add("--append-observables", action="store_true", help="after each shot's detectors")
            add("--obs-out", metavar="PATH", help="write the observables to this file")
            add("--raw", action="store_true", help="plain parities, not changes from no noise")
            add("--postselect", metavar="0,2", help="drop a shot if one of these fires, or 'all'")
            add("--method", choices=("auto", "gates", "marginals"), default="auto")
        if run is sample:
            add("--counts", action="store_true", help="print how often each outcome appeared")
        add("--input", metavar="BITS", help="the input state (default: all zeros)")
        if run is not detect:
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
