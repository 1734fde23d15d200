"""Repeated energies and gradients, beside Aer's matrix product states and quimb, on one thread.

`qaoa_N_pP` is MaxCut on a random graph of degree 3, and its peer is quimb. The others have 100
terms for each 30 qubits and Aer as their peer: `su2_N_lL` is Qiskit's `efficient_su2` with L
ladders of CX, and `vqe_N_lL` has layers of CZ instead. Their terms are a Heisenberg chain in a
field, or after `_random`, strings on up to four random qubits. `_seed2` names another instance.
"""

from __future__ import annotations

import os

os.environ.update(
    dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
)

import itertools
import random
import re
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from applications import line, regular_graph
from harness import Table, circuits
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import SparsePauliOp

from paramzx import Circuit

DEFAULTS = [
    *(f"su2_30_{kind}" for kind in ("l2", "l3", "l4", "l2_random", "l3_random")),
    "vqe_30_l3",
    "qaoa_60_p2",
]
Energy = Callable[[Any], Any]
Problem = tuple[QuantumCircuit, SparsePauliOp, str, Energy]


def variational(family: str, n: int, layers: int, is_random: bool, rng: random.Random) -> Problem:
    from qiskit_aer.primitives import EstimatorV2

    if family == "su2":
        circuit = efficient_su2(n, reps=layers, entanglement="linear")
    else:
        circuit, angles = QuantumCircuit(n), iter(ParameterVector("θ", 2 * n * (layers + 1)))
        for layer in range(layers + 1):
            for edge in line(n) if layer else []:
                circuit.cz(*edge)
            for qubit in range(n):
                circuit.ry(next(angles), qubit)
                circuit.rz(next(angles), qubit)
    strings = [(2 * p, [q, q + 1]) for q in range(n - 1) for p in "XYZ"]
    strings = [*strings, *(("Z", [q]) for q in range(n))][: 10 * n // 3]
    if is_random:
        weights = [rng.randint(1, 4) for _ in strings]
        strings = [("".join(rng.choices("XYZ", k=k)), rng.sample(range(n), k)) for k in weights]
    operator = SparsePauliOp.from_sparse_list([(*it, rng.gauss(0, 1)) for it in strings], n)
    settings = {"method": "matrix_product_state", "max_parallel_threads": 1}
    aer = EstimatorV2(options={"backend_options": settings})
    return (
        circuit,
        operator,
        "Aer",
        lambda x: aer.run([(circuit, operator, x)]).result()[0].data.evs,
    )


def qaoa(n: int, layers: int, rng: random.Random) -> Problem:
    import quimb
    import quimb.tensor

    edges, circuit = regular_graph(n, rng), QuantumCircuit(n)
    circuit.h(range(n))
    for beta, gamma in zip(ParameterVector("β", layers), ParameterVector("γ", layers), strict=True):
        circuit.rzz(gamma, *zip(*edges, strict=True))
        circuit.rx(beta, range(n))
    operator = SparsePauliOp.from_sparse_list([("ZZ", edge, 1) for edge in edges], n)

    def peer(values: Any) -> float:
        theirs, zz = quimb.tensor.Circuit(n), quimb.pauli("Z") & quimb.pauli("Z")
        for step in circuit.assign_parameters(values).data:
            theirs.apply_gate(
                step.name, *step.params, *(circuit.find_bit(q).index for q in step.qubits)
            )
        return sum(theirs.local_expectation(zz, edge, optimize="greedy").real for edge in edges)

    return circuit, operator, "quimb", peer


def seconds(work: Energy, points: Any, budget: float) -> float:
    """The mean CPU time of a call, at new values each time."""
    start = time.process_time()
    for calls, point in enumerate(itertools.cycle(points), 1):
        work(point)
        if (spent := time.process_time() - start) > budget:
            return spent / calls
    raise AssertionError("a cycle has no end")


def main() -> None:
    table = Table()
    for name in circuits(__doc__, DEFAULTS):
        found = re.fullmatch(r"(su2|vqe|qaoa)_(\d+)_[lp](\d+)(_random)?(?:_seed(\d+))?", name)
        if not found:
            raise SystemExit(f"{name}: expected a name such as {', '.join(DEFAULTS)}")
        family, size, rng = found[1], map(int, found.group(2, 3)), random.Random(int(found[5] or 0))
        circuit, operator, label, peer = (
            qaoa(*size, rng)
            if family == "qaoa"
            else variational(family, *size, bool(found[4]), rng)
        )
        points = np.random.default_rng(0).uniform(-np.pi, np.pi, (64, circuit.num_parameters))
        start = time.process_time()
        energy = Circuit.from_qiskit(circuit).estimator(operator, threads=1)
        planning = time.process_time() - start
        # This first call also fills the peer's caches.
        miss = abs(energy(points[-1]) - peer(points[-1]))
        ours, gradient = seconds(energy, points, 0.5), seconds(energy.gradient, points, 0.5)
        theirs = seconds(peer, points, 1.0)
        table.add(
            name,
            {
                "Plan (s)": planning,
                "Energy (ms)": 1e3 * ours,
                "Gradient (energies)": gradient / ours,
            }
            | {"Peer": label, "Its energy (ms)": 1e3 * theirs, "Ratio": theirs / ours}
            | {"Difference": f"{miss:.0e}"},
        )


if __name__ == "__main__":
    main()
