"""One amplitude from a cold start, called from Python, beside the quizx package.

ParamZX starts from a parsed circuit. quizx starts from that circuit's graph, and has the faster of
its two leading decomposers, with or without splitting components.
"""

from __future__ import annotations

import itertools
import math
import time

import quizx
from harness import Table, circuits, source

import paramzx as pz

#: Seconds for which a short measurement is repeated.
BUDGET = 0.1


def with_quizx(qasm: str, zeros: str, driver: str, split: bool) -> tuple[complex, int, float]:
    """The amplitude, the T-count after simplifying, and the seconds."""
    graph = quizx.qasm(qasm)
    start = time.perf_counter()
    graph.apply_state(zeros)
    graph.apply_effect(zeros)
    quizx.full_simp(graph)
    decomposer = quizx.Decomposer(graph, simp=quizx.SimpFunc.FullSimp)
    decomposer.with_split_graph_components(split)
    decomposer.decompose(driver)
    value, seconds = complex(decomposer.get_scalar()), time.perf_counter() - start
    return value, sum(graph.phase(v).denominator > 2 for v in graph.vertices()), seconds


def measure(qasm: str) -> dict[str, object]:
    circuit = pz.Circuit.from_qasm(qasm)
    zeros, ours, theirs = "0" * circuit.num_qubits, math.inf, math.inf
    for driver, split in itertools.product(["BssWithCats", "DynamicT"], [True, False]):
        deadline = time.perf_counter() + BUDGET
        while time.perf_counter() < deadline:
            expected, t_count, seconds = with_quizx(qasm, zeros, driver, split)
            start = time.perf_counter()
            [found] = circuit.amplitudes(zeros, threads=1)
            ours, theirs = min(ours, time.perf_counter() - start), min(theirs, seconds)
    # The two differ by a global phase on circuits with rotations.
    if abs(abs(found) - abs(expected)) > 1e-9 * max(abs(expected), 2 ** (-len(zeros) / 2)):
        raise SystemExit("the two sides disagree")
    return {"T": t_count, "quizx, s": theirs, "ParamZX, s": ours, "Ratio": theirs / ours}


if __name__ == "__main__":
    table = Table()
    for name in circuits(__doc__, ["gadgets_q6_t8", "gadgets_q10_t24", "gadgets_q20_t36"]):
        table.add(name, measure(source(name)))
