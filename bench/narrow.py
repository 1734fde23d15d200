"""10,000 amplitudes of narrow circuits with many T gates, beside Qiskit Aer's state vector."""

from __future__ import annotations

import re

import numpy as np
from harness import Table, best_of, circuits, source
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

import paramzx as pz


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
    return QuantumCircuit.from_qasm_str(source(name))


def measure(theirs: QuantumCircuit) -> dict[str, object]:
    ours = pz.Circuit.from_qiskit(theirs)
    theirs.save_statevector()
    outputs = np.random.default_rng(0).integers(2, size=(10_000, ours.num_qubits))
    indices = outputs @ (1 << np.arange(ours.num_qubits))

    def aer(fusion: bool) -> tuple[np.ndarray, float]:
        simulator = AerSimulator(method="statevector", max_parallel_threads=1, fusion_enable=fusion)
        return best_of(2, lambda: simulator.run(theirs).result().get_statevector().data[indices])

    expected, aer_seconds = min(aer(True), aer(False), key=lambda run: run[1])
    found, seconds = best_of(2, lambda: ours.amplitudes(outputs, threads=1))
    if not np.allclose(found, expected, rtol=0, atol=1e-9 * abs(expected).max()):
        raise SystemExit("the two sides disagree")
    return {"Aer, s": aer_seconds, "ParamZX, s": seconds, "Ratio": aer_seconds / seconds}


if __name__ == "__main__":
    table = Table()
    for name in circuits(__doc__, ["random_q12_t400", "random_q20_t300", "grover_q12_r50"]):
        table.add(name, measure(load(name)))
