"""Deep circuits on 20 to 30 qubits, beside the state vectors of qsim, Qulacs and Qiskit Aer.

Each tool is given the circuit in its own form, and is then timed from cold to 100 amplitudes or
1,000 shots, in CPU time on one thread. A peer's figure is the least over its settings for gate
fusion. qsim has single precision only, and the others are run in double. A circuit is a file, a
seeded name, or one of `qv_24`, `qv_cx_24`, `chain_24_s30`, `qaoa_24_p10` and `grover_q12_r50`.
"""

from __future__ import annotations

import argparse
import math
import os
import re
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from applications import circuit as seeded
from harness import Table
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import quantum_volume
from qiskit.quantum_info import Operator

import paramzx as pz

SHOTS, AMPLITUDES = 1000, 100
FAMILIES = ["qv_{}", "qv_cx_{}", "chain_{}_s30", "qaoa_{}_p10"]
#: A run is repeated until it has had so many seconds.
BUDGET = 1.0

#: Gives amplitudes for the indices, in which qubit 0 is the lowest bit, or else takes shots.
Run = Callable[[np.ndarray | None], object]


def grover(qubits: int, rounds: int) -> QuantumCircuit:
    """A search for the string 1010…."""
    circuit, every = QuantumCircuit(qubits), list(range(qubits))
    circuit.h(every)
    for flipped in [every[1::2], every] * rounds:
        circuit.x(flipped)
        circuit.mcp(np.pi, every[:-1], every[-1])
        circuit.x(flipped)
        circuit.h(every)
    return circuit


def load(name: str) -> QuantumCircuit:
    if sizes := re.fullmatch(r"grover_q(\d+)_r(\d+)", name):
        return grover(*map(int, sizes.groups()))
    if kind := re.fullmatch(r"qv_(cx_)?(\d+)", name):
        circuit = quantum_volume(int(kind[2]), seed=0)
        gates = {"basis_gates": ["u", "cx"], "optimization_level": 1, "seed_transpiler": 0}
        return transpile(circuit, **gates) if kind[1] else circuit
    return QuantumCircuit.from_qasm_str(seeded(name))


def matrices(circuit: QuantumCircuit) -> Iterator[tuple[np.ndarray, list[int]]]:
    """Each gate's matrix and its qubits, of which the first is the lowest bit."""
    phase = np.exp(1j * circuit.global_phase)
    for step in circuit.data:
        qubits = [circuit.find_bit(it).index for it in step.qubits]
        yield phase * Operator(step.operation).data, qubits
        phase = 1


def paramzx(circuit: QuantumCircuit, precision: str, threads: int = 1) -> Iterator[Run]:
    ours, qubits = pz.Circuit.from_qiskit(circuit), np.arange(circuit.num_qubits)
    options = {"threads": threads, "precision": precision}

    def run(indices: np.ndarray | None) -> object:
        if indices is None:
            return ours.sample(SHOTS, qubits, seed=1, **options)
        return ours.amplitudes(indices[:, None] >> qubits & 1, **options)

    yield run


def qsim(circuit: QuantumCircuit) -> Iterator[Run]:
    import cirq
    import qsimcirq

    # Cirq's first qubit is the highest bit.
    line = cirq.LineQubit.range(circuit.num_qubits)[::-1]
    gates = [cirq.MatrixGate(it)(*(line[q] for q in on[::-1])) for it, on in matrices(circuit)]
    plain = cirq.Circuit(cirq.I.on_each(line), gates)
    plain, measured = map(qsimcirq.QSimCircuit, [plain, plain + cirq.measure(line, key="m")])

    def run(fusion: int, indices: np.ndarray | None) -> object:
        settings = {"max_fused_gate_size": fusion, "cpu_threads": 1, "denormals_are_zeros": True}
        simulator = qsimcirq.QSimSimulator(qsimcirq.QSimOptions(**settings))
        if indices is None:
            return simulator.run(measured, repetitions=SHOTS)
        return np.array(simulator.compute_amplitudes(plain, indices.tolist()))

    return (partial(run, fusion) for fusion in (2, 3, 4))


def qulacs(circuit: QuantumCircuit) -> Iterator[Run]:
    import qulacs
    from qulacs.circuit import QuantumCircuitOptimizer

    theirs = qulacs.QuantumCircuit(circuit.num_qubits)
    for matrix, qubits in matrices(circuit):
        is_diagonal = np.array_equal(matrix, np.diag(matrix.diagonal()))
        diagonal = qulacs.gate.DiagonalMatrix(qubits, matrix.diagonal())
        theirs.add_gate(diagonal if is_diagonal else qulacs.gate.DenseMatrix(qubits, matrix))

    def run(is_fused: bool, indices: np.ndarray | None) -> object:
        gates, state = theirs.copy(), qulacs.QuantumState(circuit.num_qubits)
        if is_fused:
            QuantumCircuitOptimizer().optimize_light(gates)
        gates.update_quantum_state(state)
        if indices is None:
            return state.sampling(SHOTS)
        return np.array([state.get_amplitude(index) for index in indices])

    return (partial(run, is_fused) for is_fused in (True, False))


def aer(circuit: QuantumCircuit) -> Iterator[Run]:
    from qiskit_aer import AerSimulator

    measured = circuit.measure_all(inplace=False)

    def run(fusion: int, indices: np.ndarray | None) -> object:
        settings = {"max_parallel_threads": 1, "fusion_max_qubit": fusion}
        simulator = AerSimulator(method="statevector", **settings)
        if indices is None:
            return simulator.run(measured, shots=SHOTS).result()
        saving = circuit.copy()
        saving.save_amplitudes(indices.tolist())
        return simulator.run(saving, shots=1).result().data()["amplitudes"]

    return (partial(run, fusion) for fusion in (2, 3, 5))


TOOLS = {
    "Double": partial(paramzx, precision="double"),
    "Single": partial(paramzx, precision="single"),
    "qsim": qsim,
    "Qulacs": qulacs,
    "Aer": aer,
}


def timed(
    work: Callable[[], object], clock: Callable[[], float] = time.process_time
) -> tuple[float, object]:
    """The least time of some runs, and the result."""
    least, spent = math.inf, 0.0
    while spent < BUDGET:
        start = clock()
        result = work()
        taken = clock() - start
        least, spent = min(least, taken), spent + taken
    return least, result


def bandwidth() -> float:
    """The GB/s at which one thread reads and writes back an array that no cache holds."""
    array = np.ones(1 << 26)
    return 2e-9 * array.nbytes / timed(lambda: np.negative(array, out=array))[0]


def measure(circuit: QuantumCircuit, task: str, tools: list[str]) -> dict[str, float]:
    indices = np.random.default_rng(0).integers(1 << circuit.num_qubits, size=AMPLITUDES)
    question, seconds, expected = indices if task == "amplitudes" else None, {}, None
    for tool in tools:
        runs = (timed(partial(run, question)) for run in TOOLS[tool](circuit))
        seconds[tool], found = min(runs, key=lambda run: run[0])
        if question is not None:
            expected = found if expected is None else expected
            error = 1e-3 if tool in ("Single", "qsim") else 1e-9
            if np.linalg.norm(found - expected) > error * np.linalg.norm(expected):
                raise SystemExit(f"{tool} disagrees")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    defaults = [family.format(qubits) for qubits in (22, 24, 26) for family in FAMILIES]
    parser.add_argument("circuits", nargs="*", default=defaults)
    parser.add_argument("--peers", nargs="*", choices=list(TOOLS)[2:], default=list(TOOLS)[2:])
    tasks = ["amplitudes", "shots"]
    parser.add_argument("--tasks", nargs="+", choices=tasks, default=tasks)
    parser.add_argument(
        "--threads", type=int, help="also give our speedup on so many, by the clock"
    )
    arguments = parser.parse_args()
    table, ratios = Table(), {"Double": [], "Single": []}
    for name in arguments.circuits:
        circuit = load(name)
        for task in arguments.tasks:
            seconds = measure(circuit, task, [*ratios, *arguments.peers])
            row = {"Task": task} | {f"{tool}, s": it for tool, it in seconds.items()}
            for ours in ratios if arguments.peers else []:
                ratios[ours].append(min(map(seconds.get, arguments.peers)) / seconds[ours])
                row[f"{ours} speedup"] = ratios[ours][-1]
            if arguments.threads:
                runs = (next(paramzx(circuit, "single", it)) for it in (1, arguments.threads))
                one, many = (timed(partial(run, None), time.perf_counter)[0] for run in runs)
                row["Threads' speedup"] = one / many
            table.add(name, row)
    for ours, found in ratios.items() if arguments.peers else []:
        mean = statistics.geometric_mean(found)
        print(f"\n{ours} against the best peer: at least {min(found):.3g}, {mean:.3g} in the mean")
    print(f"\nMemory bandwidth of one thread: {bandwidth():.3g} GB/s")


if __name__ == "__main__":
    main()
