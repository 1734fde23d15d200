"""Seconds per amplitude on the GPU, beside one thread of the CPU and quizx."""

from __future__ import annotations

import numpy as np
from harness import Table, beside_quizx, best_of, circuits, source

import paramzx as pz

BATCH = 1 << 18
#: The paper's table is far larger than the tree, so it gets fewer assignments and only if small.
TABLE_BATCH, TABLE_TERMS = 1 << 10, 10**5


def measure(qasm: str, quizx_seconds: float) -> dict[str, object]:
    circuit = pz.Circuit.from_qasm(qasm)
    # Shots have amplitudes that are not zero.
    outputs, diagram = circuit.sample(BATCH, seed=1), circuit.diagram()
    scalar = diagram.reduce()
    expected, cpu = best_of(2, lambda: scalar.evaluate(outputs, threads=1))

    def speedup(subject: pz.ParametricScalar | pz.SubtermTable, count: int) -> float:
        subject.evaluate(outputs[:1], backend="cuda")
        found, seconds = best_of(2, lambda: subject.evaluate(outputs[:count], backend="cuda"))
        if not np.allclose(found, expected[:count], rtol=0, atol=1e-9 * abs(expected).max()):
            raise SystemExit("the GPU and the CPU disagree")
        return quizx_seconds * count / seconds

    is_small = diagram.estimate(strategy="cats").terms <= TABLE_TERMS
    table = diagram.reduce(strategy="cats").subterms() if is_small else None
    return {
        "quizx, s": quizx_seconds,
        "S∞, CPU": quizx_seconds * BATCH / cpu,
        "S∞, GPU tree": speedup(scalar, BATCH),
        "S∞, GPU table": speedup(table, TABLE_BATCH) if table else "too large",
    }


if __name__ == "__main__":
    names = circuits(__doc__, ["random_q40_t24", "random_q40_t36", "random_q40_t45"])
    pz.Circuit(1).amplitudes("0", backend="cuda")
    table = Table()
    for name, row in zip(names, beside_quizx(names), strict=True):
        table.add(name, measure(source(name), float(row["quizx s"])))
