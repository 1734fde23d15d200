"""The commands that print shots."""

from __future__ import annotations

import argparse
import json
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, nullcontext
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from paramzx._arguments import natural
from paramzx._runtime.progress import Bar
from paramzx._runtime.shots import Shots
from paramzx.cli.inputs import read_circuit, read_options, read_postselect
from paramzx.cli.output import check_destination, print_facts, print_json, print_results
from paramzx.cli.shot_formats import FORMATS

#: About how many bits of shots are in memory at a time.
_BITS_PER_CHUNK = 1 << 24


def sample(arguments: argparse.Namespace) -> None:
    """Print shots, one on each line."""
    if (arguments.counts or arguments.json) and (arguments.format != "01" or arguments.out):
        raise ValueError("--counts and --json print text, so they take no --format or --out")
    _check_output(arguments, "--out", arguments.out, arguments.format)
    chunks = _shots(arguments)
    lines = (FORMATS["01"](chunk, ()).decode().splitlines() for chunk in chunks)
    if arguments.counts:
        counts = Counter(chain.from_iterable(lines))
        outcomes = sorted(counts)
        print_results(arguments, outcomes, np.array([counts[outcome] for outcome in outcomes]))
    elif arguments.json:
        print_json("[]", (json.dumps(chunk)[1:-1] for chunk in lines))
    else:
        with _opened(arguments.out) as out:
            for chunk in chunks:
                out.write(FORMATS[arguments.format](chunk, _names("M", chunk.shape[1])))


def detect(arguments: argparse.Namespace) -> None:
    """Write each shot's detection events, in one of Stim's formats."""
    writes = arguments.out or arguments.obs_out or arguments.append_observables
    if arguments.counts and (writes or arguments.format != "01"):
        raise ValueError("--counts prints no shots, so it takes no option for writing them")
    if not arguments.counts and (arguments.json or arguments.max_errors is not None):
        raise ValueError("--json and --max-errors go with --counts")
    obs_format = arguments.obs_out_format or arguments.format
    _check_output(arguments, "--out", arguments.out, arguments.format)
    if arguments.obs_out is not None:
        _check_output(arguments, "--obs-out", arguments.obs_out, obs_format)
        if arguments.out and Path(arguments.out).resolve() == Path(arguments.obs_out).resolve():
            raise ValueError("--out and --obs-out must be different files")
    circuit = read_circuit(arguments)
    if not circuit.num_detectors + circuit.num_observables:
        raise ValueError("the circuit has no DETECTOR or OBSERVABLE_INCLUDE; use `sample` instead")
    question = {name: getattr(arguments, name) for name in ("seed", "raw", "method", "input")}
    question["postselect"] = read_postselect(arguments)
    shots = natural(arguments.shots, "--shots")
    sampler = circuit.detector_sampler(**question, **read_options(arguments))
    if arguments.counts:
        return print_facts(arguments, vars(sampler.count(shots, arguments.max_errors)))
    sizes = _sizes(sampler._shots, shots, streams=True)
    observables = _names("L", circuit.num_observables)
    names = _names("D", circuit.num_detectors) + observables
    # As in Stim, the format that names its bits has the observables unless they go elsewhere.
    appends = arguments.append_observables or (arguments.format == "dets" and not arguments.obs_out)
    with ExitStack() as stack:
        out = stack.enter_context(_opened(arguments.out))
        apart = stack.enter_context(_opened(arguments.obs_out)) if arguments.obs_out else None
        for size in sizes:
            both = sampler.sample(size)
            out.write(FORMATS[arguments.format](np.hstack(both[: 1 + appends]), names))
            if apart:
                apart.write(FORMATS[obs_format](both[1], observables))


def _check_output(arguments: argparse.Namespace, option: str, name: str | None, kind: str) -> None:
    if name is not None:
        check_destination(arguments, option, name)
    if kind == "ptb64" and (arguments.shots % 64 or getattr(arguments, "postselect", None)):
        raise ValueError("ptb64 holds 64 shots at a time, so it needs a multiple of 64, all kept")


def _opened(name: str | None) -> AbstractContextManager[BinaryIO]:
    return nullcontext(sys.stdout.buffer) if name is None else open(name, "wb")


def _names(letter: str, count: int) -> list[str]:
    return [f"{letter}{index}" for index in range(count)]


def _shots(arguments: argparse.Namespace) -> Iterator[NDArray[np.bool_]]:
    """The shots, a chunk at a time. A fault in the circuit is raised at once."""
    circuit = read_circuit(arguments)
    shots = natural(arguments.shots, "--shots")
    question = {name: getattr(arguments, name) for name in ("qubits", "method", "input")}
    sampler = circuit.sampler(arguments.seed, **question, **read_options(arguments))
    sizes = _sizes(sampler._shots, shots, streams=not arguments.counts)

    def chunks() -> Iterator[NDArray[np.bool_]]:
        yield from map(sampler.sample, sizes)
        if sampler.acceptance_rate is not None:
            print(f"acceptance rate {sampler.acceptance_rate:.3f}", file=sys.stderr)

    return chunks()


def _sizes(source: Shots, shots: int, streams: bool) -> Iterator[int]:
    """The number of shots in each chunk, with a bar for the whole unless they scroll past. A whole
    that is too dear is refused at once."""
    size = max(1024, _BITS_PER_CHUNK // max(source.width, 64) // 64 * 64)
    source.judge(shots, size)

    def sizes() -> Iterator[int]:
        scrolls = streams and sys.stdout.isatty()
        bar = Bar("all shots", None if shots > size and not scrolls else False)
        for start in range(0, shots, size):
            yield min(size, shots - start)
            bar.report(min(start + size, shots) / shots)
        bar.close()

    return sizes()
