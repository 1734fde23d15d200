"""Seconds for a job on the GPU, beside all the cores of the CPU.

A cold job is a new process, which also starts CUDA and compiles the kernels. A streamed job reduces
the circuit as it goes. A kept scalar has been reduced and evaluated before, and so has the paper's
table.
"""

from __future__ import annotations

import argparse
import math
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from harness import Table, best_of, source

import paramzx as pz

#: A scalar is kept, and the paper's table made, only if it has so few terms.
KEPT_TERMS, TABLE_TERMS = 10**6, 10**5
COLD = """
import sys, numpy, paramzx
circuit = paramzx.Circuit.from_qasm(sys.stdin.read())
outputs = numpy.random.default_rng(1).integers(0, 2, (int(sys.argv[1]), circuit.num_qubits))
circuit.amplitudes(outputs, backend=sys.argv[2])
"""


def race(kind: str, job: Callable[..., Any], count: int, budget: float) -> dict[str, object]:
    (expected, cpu), (found, gpu) = (
        best_of(budget, partial(job, backend=backend)) for backend in ("cpu", "cuda")
    )
    if expected is not None and not np.allclose(found, expected, 0, 1e-9 * abs(expected).max()):
        raise SystemExit("the GPU and the CPU disagree")
    return {"Job": kind, "Amplitudes": count, "CPU, s": cpu, "GPU, s": gpu, "Ratio": cpu / gpu}


def measure(name: str, few: int, many: int, budget: float, table: Table) -> None:
    qasm = source(name)
    circuit = pz.Circuit.from_qasm(qasm)
    outputs = np.random.default_rng(1).integers(0, 2, (many, circuit.num_qubits), dtype=np.uint8)

    def cold(backend: str) -> None:
        command = [sys.executable, "-c", COLD, str(few), backend]
        subprocess.run(command, input=qasm, text=True, check=True)

    table.add(name, race("cold", cold, few, budget))
    for count in (few, many):
        streamed = partial(circuit.amplitudes, outputs[:count], progress=False)
        table.add(name, race("streamed", streamed, count, budget))

    diagram = circuit.diagram()
    if diagram.estimate().terms <= KEPT_TERMS:
        scalar = diagram.reduce()
        for _ in range(2):
            scalar.evaluate(outputs[:1], backend="cuda")
        table.add(name, race("kept", partial(scalar.evaluate, outputs), many, budget))
    if diagram.estimate(strategy="cats").terms <= TABLE_TERMS:
        rows, count = diagram.reduce(strategy="cats").subterms(), math.isqrt(many)
        for _ in range(2):
            rows.evaluate(outputs[:1], backend="cuda")
        table.add(name, race("table", partial(rows.evaluate, outputs[:count]), count, budget))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    defaults = ["random_q40_t36", "random_q40_t45", "random_q40_t62", "random_q20_t300"]
    parser.add_argument("circuits", nargs="*", default=defaults, help="files, or seeded names")
    parser.add_argument("--few", type=int, default=1000, help="amplitudes in a small batch")
    parser.add_argument("--many", type=int, default=1 << 18, help="and in a large one")
    parser.add_argument("--budget", type=float, default=2.0, help="seconds to repeat a job for")
    arguments = parser.parse_args()
    pz.Circuit(1).amplitudes("0", backend="cuda")
    printed = Table()
    for each in arguments.circuits:
        measure(each, arguments.few, arguments.many, arguments.budget, printed)
