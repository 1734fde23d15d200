"""Circuits from applications, beside quimb with cotengra, Clifft and both of Aer's methods.

Each figure is CPU seconds on one thread, from a parsed circuit to the answer, in a process of its
own. It needs Linux or macOS, and Python 3.12 for Clifft.
"""

from __future__ import annotations

import os

os.environ |= {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "NUMBA", "RAYON")}

import argparse
import math
import multiprocessing
import resource
import statistics
import time
from collections.abc import Iterable
from functools import cache
from multiprocessing.connection import Connection
from typing import NamedTuple

from applications import DEFAULT_CASES, SHOTS, Case, cases
from harness import Table
from peers import PEERS, Way

import paramzx as pz

MAX_BYTES = 16 << 30
#: Each way runs so often, but not again once it has taken so long.
REPEATS, REPEAT_SECONDS = 5, 3


class Run(NamedTuple):
    value: complex | None = None
    seconds: float = math.inf


def ours(case: Case) -> Way:
    circuit = pz.Circuit.from_qasm(case.qasm)

    def run() -> complex | None:
        if case.task == "shots":
            circuit.sample(SHOTS, range(circuit.num_qubits), seed=1, threads=1)
            return None
        task = circuit.amplitudes if case.task == "amplitude" else circuit.expectations
        return complex(task(case.question, threads=1)[0])

    return run


@cache
def warm_ups() -> list[Way]:
    """Each sampler on a tiny circuit. A forked process copies each page of Python that it first
    uses, which takes as long as a short job, and is no simulator's time."""
    (case,) = cases("shots:qaoa_4_p1")
    return [ours(case), *(way for peer in PEERS.values() for way in peer(case))]


def _run(way: Way, answer: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (MAX_BYTES, MAX_BYTES))
    for warm_up in warm_ups():
        warm_up()
    answer.send(None)
    start = time.process_time()
    try:
        answer.send(Run(way(), time.process_time() - start))
    except (MemoryError, OverflowError, ValueError, RuntimeError, pz.TooExpensiveError):
        answer.send(Run())


def run_once(way: Way, patience: float) -> Run:
    answer, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(target=_run, args=(way, theirs))
    process.start()
    answer.recv()
    run = answer.recv() if answer.poll(patience) else Run()
    process.kill()
    process.join()
    return run


def fastest(ways: Iterable[Way], patience: float) -> Run:
    """The best run of the fastest way. A run that has already lost is stopped."""
    best = Run()
    for way in ways:
        spent = 0.0
        for _ in range(REPEATS):
            run = run_once(way, min(patience, 1.5 * best.seconds + 0.1))
            best, spent = min(best, run, key=lambda run: run.seconds), spent + run.seconds
            if spent > REPEAT_SECONDS:
                break
    return best


def measure(case: Case, peers: list[str], patience: float) -> dict[str, object]:
    value, seconds = fastest([ours(case)], patience)
    theirs = {peer: fastest(PEERS[peer](case), patience) for peer in peers}
    # A matrix product state drops small singular values, so it is no check on a small amplitude.
    exact = [run.value for peer, run in theirs.items() if peer != "aer-mps"]
    floor = 1e-12 if case.task == "expectation" else 0
    # Qiskit translates a file's own gate as its standard one of that name, which can change the
    # peers' global phase, so a listed value comes first.
    for other in exact if case.expected is None else [case.expected]:
        if (
            value is not None
            and other is not None
            and abs(value - other) > 1e-6 * abs(other) + floor
        ):
            raise SystemExit(f"{case.name}: ParamZX gives {value}, not {other}")
    times = {"ParamZX": seconds} | {peer: theirs.get(peer, Run()).seconds for peer in PEERS}
    best = min(times[peer] for peer in PEERS)
    cells = {name: "" if math.isinf(each) else each for name, each in times.items()}
    return {
        "Task": case.task,
        **cells,
        "Ratio": "" if math.isinf(best + seconds) else best / seconds,
    }


def plot(ratios: list[tuple[Case, str, float]], path: str) -> None:
    """A bar for each case, from 1 to its ratio, beside the name of the fastest peer."""
    from matplotlib.figure import Figure

    figure = Figure((7, 1 + 0.24 * len(ratios)), layout="constrained")
    axes = figure.subplots()
    for task in dict.fromkeys(case.task for case, _, _ in ratios):
        rows = [(at, *row) for at, row in enumerate(ratios) if row[0].task == task]
        places, _, peers, values = zip(*rows, strict=True)
        bars = axes.barh(places, [value - 1 for value in values], left=1, label=task)
        labels = [
            f"{value:,.{int(value < 10)}f}× {peer}"
            for value, peer in zip(values, peers, strict=True)
        ]
        axes.bar_label(bars, labels, padding=3, fontsize=8)
    values = [ratio for _, _, ratio in ratios]
    axes.set(xscale="log", xlabel="times as fast as the best other tool")
    axes.set_xlim(min(1, *values) / (8 if min(values) < 1 else 1.5), 12 * max(values))
    axes.set_yticks(range(len(ratios)), [case.name for case, _, _ in ratios], fontsize=8)
    axes.set_ylim(len(ratios), -1)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.legend(loc="center right")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", default=DEFAULT_CASES, help="TASK:CIRCUIT, or a JSON list"
    )
    parser.add_argument("--patience", type=float, default=20, help="seconds for each run")
    parser.add_argument("--tasks", nargs="+", help="only these of a list's tasks")
    parser.add_argument("--plot", help="where to draw the ratios")
    arguments = parser.parse_args()
    # Imports and compilers that run at a peer's first use are not its time.
    for case in (*cases("amplitude:qaoa_12_p2"), *cases("shots:qaoa_12_p2")):
        for way in (*PEERS["quimb"](case), *PEERS["clifft"](case)):
            way()
    warm_ups()
    table, ratios = Table(), []
    for case in (case for argument in arguments.cases for case in cases(argument)):
        if case.task in (arguments.tasks or [case.task]):
            row = measure(
                case, [case.peer] if case.peer in PEERS else list(PEERS), arguments.patience
            )
            table.add(case.name, row)
            if isinstance(ratio := row["Ratio"], float):
                ratios.append((case, min(PEERS, key=lambda peer: row[peer] or math.inf), ratio))
    mean = statistics.geometric_mean([ratio for _, _, ratio in ratios] or [1])
    print(f"\nGeometric mean of {len(ratios)} ratios: {mean:.3g}")
    if arguments.plot and ratios:
        plot(ratios, arguments.plot)


if __name__ == "__main__":
    main()
