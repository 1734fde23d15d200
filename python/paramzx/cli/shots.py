"""The commands that print shots."""

from __future__ import annotations

import argparse
import json
import sys
from collections import Counter
from collections.abc import Iterator

import numpy as np

from paramzx._progress import Bar
from paramzx.cli.inputs import read_circuit, read_options
from paramzx.cli.output import print_json, print_results

#: About how many bits of shots are in memory at a time.
_BITS_PER_CHUNK = 1 << 24


def sample(arguments: argparse.Namespace) -> None:
    """Print shots, one on each line."""
    chunks = _shots(arguments)
    if arguments.counts:
        counts: Counter[str] = Counter()
        for chunk in chunks:
            counts.update(chunk.splitlines())
        outcomes = sorted(counts)
        print_results(arguments, outcomes, np.array([counts[outcome] for outcome in outcomes]))
    elif arguments.json:
        print_json("[]", (json.dumps(chunk.splitlines())[1:-1] for chunk in chunks))
    else:
        sys.stdout.writelines(chunks)


def _shots(arguments: argparse.Namespace) -> Iterator[str]:
    """The shots as lines of text, a chunk at a time."""
    circuit, shots = read_circuit(arguments), arguments.shots
    if shots < 0:
        raise ValueError(f"--shots must be at least 0, not {shots}")
    question = {name: getattr(arguments, name) for name in ("qubits", "method", "input")}
    sampler = circuit.sampler(arguments.seed, **question, **read_options(arguments))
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
