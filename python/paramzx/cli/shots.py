"""The commands that print shots."""

from __future__ import annotations

import argparse
import json
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np
from numpy.typing import NDArray

from paramzx._runtime.progress import Bar
from paramzx.cli.inputs import read_circuit, read_options, read_postselect
from paramzx.cli.output import check_destination, print_json, print_results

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


def detect(arguments: argparse.Namespace) -> None:
    """Write each shot's detection events, in one of Stim's formats."""
    if arguments.obs_out is not None:
        check_destination(arguments, "--obs-out", arguments.obs_out)
    circuit = read_circuit(arguments)
    if not circuit.num_detectors + circuit.num_observables:
        raise ValueError("the circuit has no DETECTOR or OBSERVABLE_INCLUDE; use `sample` instead")
    question = {name: getattr(arguments, name) for name in ("seed", "raw", "method", "input")}
    question["postselect"] = read_postselect(arguments)
    sizes = _sizes(arguments.shots, circuit.num_detectors + circuit.num_observables, streams=True)
    sampler = circuit.detector_sampler(**question, **read_options(arguments))
    encode = _as_01 if arguments.format == "01" else _as_b8
    with ExitStack() as stack:
        apart = stack.enter_context(open(arguments.obs_out, "wb")) if arguments.obs_out else None
        for size in sizes:
            both = sampler.sample(size)
            sys.stdout.buffer.write(encode(np.hstack(both[: 1 + arguments.append_observables])))
            if apart:
                apart.write(encode(both[1]))


def _shots(arguments: argparse.Namespace) -> Iterator[str]:
    """The shots as lines of text, a chunk at a time."""
    circuit = read_circuit(arguments)
    width = max(circuit.num_qubits, circuit.num_clbits)
    sizes = _sizes(arguments.shots, width, streams=not arguments.counts)
    question = {name: getattr(arguments, name) for name in ("qubits", "method", "input")}
    sampler = circuit.sampler(arguments.seed, **question, **read_options(arguments))
    for size in sizes:
        yield _as_01(sampler.sample(size)).decode()
    if sampler.acceptance_rate is not None:
        print(f"acceptance rate {sampler.acceptance_rate:.3f}", file=sys.stderr)


def _sizes(shots: int, width: int, streams: bool) -> Iterator[int]:
    """The number of shots in each chunk, with a bar for the whole unless they scroll past."""
    if shots < 0:
        raise ValueError(f"--shots must be at least 0, not {shots}")
    size = max(1024, _BITS_PER_CHUNK // max(width, 64))

    def sizes() -> Iterator[int]:
        scrolls = streams and sys.stdout.isatty()
        bar = Bar("all shots", None if shots > size and not scrolls else False)
        for start in range(0, shots, size):
            yield min(size, shots - start)
            bar.report(min(start + size, shots) / shots)
        bar.close()

    return sizes()


def _as_01(bits: NDArray[np.bool_]) -> bytes:
    """A line of 0 and 1 for each shot."""
    lines = np.full((len(bits), bits.shape[1] + 1), ord("\n"), np.uint8)
    lines[:, :-1] = bits.view(np.uint8) + ord("0")
    return lines.tobytes()


def _as_b8(bits: NDArray[np.bool_]) -> bytes:
    """Whole bytes for each shot, lowest bit first."""
    return np.packbits(bits, axis=1, bitorder="little").tobytes()
