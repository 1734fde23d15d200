"""Each plan's estimate beside the CPU time of running it, on one thread."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import stim
from applications import circuit
from harness import Table

import paramzx as pz

#: An estimate counts as kept if it is within this factor of the run.
FACTOR = 5


def jobs() -> Iterator[tuple[str, pz.Circuit, str, tuple[Any, ...]]]:
    """Jobs of every task and method that take from milliseconds to seconds."""
    rng = np.random.default_rng(0)
    amplitudes = {
        "random_q40_t45": 100_000,
        "random_q40_t65": 100,
        "random_q100_t70": 1,
        "toffoli_q40_ccx15": 10_000,
        "gadgets_q32_t60": 10_000,
        "iqp_q36_cs30": 10_000,
        "random_q20_t300": 10_000,
        "qaoa_30_p2": 1,
        "qaoa_60_p1": 10,
        "square_8_s3": 1,
        "chain_80_s8": 100,
        "vqe_60_l3": 10_000,
        "kicked_127_s4": 10,
    }
    for name, count in amplitudes.items():
        each = pz.Circuit.from_qasm(circuit(name))
        yield name, each, "amplitudes", (rng.integers(2, size=(count, each.num_qubits)),)
    for name, count in [("random_q40_t36", 4), ("random_q20_t300", 20), ("chain_80_s6", 8)]:
        yield name, pz.Circuit.from_qasm(circuit(name)), "probabilities", (None, range(count))
    for name, count in [("qaoa_60_p2", 60), ("random_q20_t300", 100), ("chain_80_s8", 80)]:
        each = pz.Circuit.from_qasm(circuit(name))
        width = each.num_qubits
        paulis = ["".join("IZ"[q == at % width] for q in range(width)) for at in range(count)]
        yield name, each, "expectations", (paulis,)
    shots = ["random_q40_t24", "random_q40_t36", "toffoli_q40_ccx9", "iqp_q36_cs20"]
    for name in [*shots, "gadgets_q50_t30", "vqe_20_l2", "square_4_s2", "qft_16"]:
        yield name, pz.Circuit.from_qasm(circuit(name)), "sample", (100_000,)
    code = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=3, rounds=3, after_clifford_depolarization=0.003
    )
    yield "surface_d3", pz.Circuit.from_stim(code), "detect", (10**6,)
    coherent = str(code).replace("TICK", "R_Z(0.02) 1 3 5 8 10 12 15 17 19\nTICK", 3)
    yield "coherent_d3", pz.Circuit.from_stim(coherent), "detect", (10**6,)


if __name__ == "__main__":
    table, ratios = Table(), []
    for name, each, task, arguments in jobs():
        plan = each.plan(task, *arguments, threads=1)
        start = time.process_time()
        plan.run()
        seconds = time.process_time() - start
        ratios.append(seconds / plan.estimate.seconds)
        figures = {"Estimate, s": plan.estimate.seconds, "Run, s": seconds, "Ratio": ratios[-1]}
        table.add(name, {"Task": task, "Method": ", ".join(plan.parts[0].methods), **figures})
    kept = sum(1 / FACTOR <= ratio <= FACTOR for ratio in ratios)
    print(f"\n{kept} of {len(ratios)} estimates are within {FACTOR} times of the run")
