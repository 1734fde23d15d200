"""Shots per second on one thread, beside Clifft and Qiskit Aer's extended stabiliser method.

Ours is compilation and 100,000 shots together. Clifft's is its best steady rate, without its
compilation. Aer's is that of a short job. Clifft needs Python 3.12.
"""

from __future__ import annotations

import multiprocessing
from collections.abc import Callable

import clifft
from harness import Table, best_of, circuits, source
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator

import paramzx as pz

SHOTS = 100_000
#: A peer is given up after this many seconds, or if it would need more memory than this.
PATIENCE, MAX_BYTES = 20, 8 << 30
STIM_NAMES = {"sdg": "S_DAG", "tdg": "T_DAG"}
GATES = ["h", "x", "z", "s", "sdg", "t", "tdg", "cx", "cz"]


def steady_rate(draw: Callable[[int], object]) -> float:
    """The shots per second of a call that lasts at least half a second."""
    shots = 1
    while (seconds := best_of(0, lambda count=shots: draw(count))[1]) < 0.5:
        shots *= 4
    return shots / min(seconds, best_of(1, lambda: draw(shots))[1])


def clifft_rate(circuit: QuantumCircuit) -> float | str:
    lines = [
        f"{STIM_NAMES.get(gate.name, gate.name.upper())} "
        + " ".join(str(circuit.find_bit(qubit).index) for qubit in gate.qubits)
        for gate in transpile(circuit, basis_gates=GATES, optimization_level=0)
    ]
    lines.append("M " + " ".join(map(str, range(circuit.num_qubits))))
    passes = clifft.default_hir_pass_manager()
    passes.add(clifft.ActiveWidthSchedulePass())
    program = clifft.compile("\n".join(lines), hir_passes=passes)
    if 16 << program.peak_active_width > MAX_BYTES:
        return f"needs {16 << program.peak_active_width >> 30} GiB"
    sizes = ["auto"] + [1, 64, 1024] * (program.peak_active_width <= 12)
    return max(
        steady_rate(lambda shots, size=size: clifft.sample(program, shots, 1, batch_size=size))
        for size in sizes
    )


def aer_rate(circuit: QuantumCircuit) -> float | str:
    simulator, shots = AerSimulator(method="extended_stabilizer", max_parallel_threads=1), 10
    measured = circuit.measure_all(inplace=False)
    result, seconds = best_of(0, lambda: simulator.run(measured, shots=shots).result())
    return shots / seconds if result.success else "refused"


def within_patience(
    rate: Callable[[QuantumCircuit], float | str], circuit: QuantumCircuit
) -> float | str:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(rate, (circuit,)).get(PATIENCE)
        except multiprocessing.TimeoutError:
            return f"over {PATIENCE} s"


def measure(qasm: str) -> dict[str, object]:
    ours, theirs = pz.Circuit.from_qasm(qasm), QuantumCircuit.from_qasm_str(qasm)
    rate = SHOTS / best_of(2, lambda: ours.sample(SHOTS, seed=1, threads=1))[1]
    peer = clifft_rate(theirs)
    return {
        "ParamZX": rate,
        "Clifft": peer,
        "Ratio": rate / peer if isinstance(peer, float) else "",
        "Aer": within_patience(aer_rate, theirs),
    }


if __name__ == "__main__":
    table = Table()
    defaults = ["random_q40_t24", "random_q40_t36", "toffoli_q40_ccx9", "iqp_q36_cs20"]
    for name in circuits(__doc__, [*defaults, "gadgets_q50_t30", "random_q40_t45"]):
        table.add(name, measure(source(name)))
