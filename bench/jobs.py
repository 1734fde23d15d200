"""One side of `compare.py`. It reads a job from each line, and prints its CPU seconds.

Only what the first release to be compared with offered is used here.
"""

from __future__ import annotations

import itertools
import json
import os
import re
import signal
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import paramzx as pz

Work = Callable[[], object]
#: Detector shots are drawn in calls of a size that makes about this much work.
DETECTOR_WORK = 3e8


def outputs(circuit: pz.Circuit, count: int) -> np.ndarray:
    return np.random.default_rng(0).integers(2, size=(count, circuit.num_qubits), dtype=bool)


def energies(text: str, has_gradient: bool) -> Work:
    """Planning and 300 calls, with a symbol for each angle, and ZZ wherever a gate joins two."""
    names = (f"t{number}" for number in itertools.count())
    body = re.sub(r"\([-\d.e]+\)", lambda _: f"({next(names)})", text[text.index("qreg") :])
    inputs = "".join(f"input float {name};" for name in re.findall(r"\((t\d+)\)", body))
    circuit = pz.Circuit.from_qasm(f"OPENQASM 3; {inputs} {body}")
    pairs = {tuple(map(int, it)) for it in re.findall(r"q\[(\d+)\], q\[(\d+)\]", body)}
    terms = {"".join("IZ"[q in it] for q in range(circuit.num_qubits)): 1.0 for it in sorted(pairs)}
    points = np.random.default_rng(0).uniform(-3, 3, (300, inputs.count(";")))

    def work() -> None:
        estimator = circuit.estimator(terms, threads=1)
        for point in points:
            (estimator.gradient if has_gradient else estimator)(point)

    return work


def detectors(text: str, postselect: str | None) -> Work:
    """Compiling, and fewer shots the longer the circuit is and the more rotations it has."""
    circuit = pz.Circuit.from_stim(text)
    rotations = sum(
        len(it.split()) - 1 for it in re.findall(r"(?m)^\s*(?:T|T_DAG|R_.\(.*\)) .*", text)
    )
    shots = int(DETECTOR_WORK / (circuit.num_detectors + 100 + rotations**2))

    def work() -> None:
        sampler = circuit.detector_sampler(1, raw=True, postselect=postselect, threads=1)
        for _ in range(4):
            sampler.sample(shots)

    return work


def prepared(task: str, text: str, question: str = "", name: str = "") -> Work:
    if task in ("energies", "gradients"):
        return energies(text, task == "gradients")
    if task in ("detectors", "postselected"):
        return detectors(text, "all" if task == "postselected" else None)
    if task == "error_rate":
        return partial(pz.Circuit.from_stim(text).error_rate, method="exact", threads=1)
    circuit = pz.Circuit.from_qasm(text)
    if task == "scalar":
        rows = outputs(circuit, 1 << 16)
        return lambda: circuit.diagram().reduce(threads=1).evaluate(rows, threads=1)
    sample = partial(circuit.sample, qubits=range(circuit.num_qubits), seed=1)
    call, argument = {
        "amplitude": (circuit.amplitudes, question),
        "expectation": (circuit.expectations, question),
        "batch": (circuit.amplitudes, outputs(circuit, 10_000)),
        "shots": (sample, 1000),
        "many_shots": (sample, 100_000),
    }[task]
    return partial(call, argument, threads=1)


def run(job: dict[str, str], limit: float) -> None:
    """In a new process. A tiny job of the same kind comes first, since a forked process copies each
    page that it first uses."""
    work = prepared(**job)
    tiny = pz.Circuit(2).h(0).t(0).cx(0, 1).h(0)
    tiny.sample(9, threads=1), tiny.amplitudes("00", threads=1), tiny.expectations("ZZ", threads=1)
    signal.setitimer(signal.ITIMER_REAL, limit)
    start = time.process_time()
    try:
        work()
    except pz.TooExpensiveError:
        os._exit(1)
    print(time.process_time() - start, flush=True)
    os._exit(0)


if __name__ == "__main__":
    for line in sys.stdin:
        if not (child := os.fork()):
            run(json.loads(line), float(sys.argv[1]))
        if os.waitpid(child, 0)[1]:
            print("inf", flush=True)
