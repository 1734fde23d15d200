"""The command that saves a reduction."""

from __future__ import annotations

import argparse
import sys

from paramzx.cli.inputs import read_circuit, read_options
from paramzx.cli.output import check_destination, print_facts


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
    print_facts(arguments, {"parameters": scalar.num_params, "terms": scalar.num_terms})
