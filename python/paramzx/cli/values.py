"""The commands that print a number for each string."""

from __future__ import annotations

import argparse
import itertools

import numpy as np

from paramzx.circuit import Circuit
from paramzx.cli.inputs import read_circuit, read_file, read_options, read_strings
from paramzx.cli.lists import PAULIS
from paramzx.cli.output import check_destination, print_results


def amplitudes(arguments: argparse.Namespace) -> None:
    """Print the amplitude of each output (default: all zeros)."""
    if arguments.checkpoint is not None:
        check_destination(arguments, "--checkpoint", arguments.checkpoint)
    source = read_file(arguments)
    width = source.num_qubits if isinstance(source, Circuit) else source.num_params
    outputs = read_strings(arguments, width)
    if outputs is None:
        outputs = ["0" * width]
    checkpoint, options = arguments.checkpoint, read_options(arguments)
    if isinstance(source, Circuit):
        values = source.amplitudes(
            outputs, arguments.input, checkpoint=checkpoint, rtol=arguments.rtol, **options
        )
    elif arguments.rtol is not None:
        raise ValueError(f"--rtol needs a circuit, and {arguments.file} is compiled")
    elif arguments.input is None:
        values = source.evaluate(outputs, checkpoint=checkpoint, **options)
    else:
        raise ValueError(f"the input of {arguments.file} is fixed; give --input to `compile`")
    print_results(arguments, outputs, values.view(np.float64).reshape(-1, 2) + 0.0)


def probabilities(arguments: argparse.Namespace) -> None:
    """Print the probability of each outcome (default: all of them)."""
    circuit = read_circuit(arguments)
    width = circuit.num_qubits if arguments.qubits is None else len(arguments.qubits)
    outcomes = read_strings(arguments, width)
    question = outcomes, arguments.qubits, arguments.input, arguments.method
    values = circuit.probabilities(*question, rtol=arguments.rtol, **read_options(arguments))
    every = map("".join, itertools.product("01", repeat=width))
    print_results(arguments, every if outcomes is None else outcomes, values)


def expect(arguments: argparse.Namespace) -> None:
    """Print the expectation value of each Pauli string."""
    circuit = read_circuit(arguments)
    paulis = read_strings(arguments, circuit.num_qubits, PAULIS)
    if paulis is None:
        raise ValueError(f"give a Pauli string, such as {'Z' * circuit.num_qubits}")
    values = circuit.expectations(paulis, arguments.input, **read_options(arguments))
    print_results(arguments, paulis, values)
