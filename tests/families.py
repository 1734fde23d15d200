"""Seeded circuits from applications, on Qiskit's side, so that its simulators can check them."""

import itertools

import numpy as np
from qiskit import QuantumCircuit


def line(n):
    return list(itertools.pairwise(range(n)))


def grid(side):
    across = [(q, q + 1) for q in range(side * side) if (q + 1) % side]
    return across + [(q, q + side) for q in range(side * side - side)]


def binary_tree(n):
    return [((q - 1) // 2, q) for q in range(1, n)]


def cubic(n, seed=0):
    """A ring with a random matching."""
    return [
        *line(n),
        (0, n - 1),
        *np.random.default_rng(seed).permutation(n).reshape(-1, 2).tolist(),
    ]


def trotter(edges, steps, kick=0.4, coupling=0.3):
    circuit = QuantumCircuit(1 + int(np.max(edges)))
    for _ in range(steps):
        circuit.rx(kick, circuit.qubits)
        for a, b in edges:
            circuit.rzz(coupling, a, b)
    return circuit


def qaoa(edges, layers):
    circuit = QuantumCircuit(1 + int(np.max(edges)))
    circuit.h(circuit.qubits)
    for layer in range(layers):
        for a, b in edges:
            circuit.rzz(0.7 + 0.2 * layer, a, b)
        circuit.rx(0.9 - 0.3 * layer, circuit.qubits)
    return circuit


def ansatz(edges, layers, seed=0):
    circuit, rng = QuantumCircuit(1 + int(np.max(edges))), np.random.default_rng(seed)
    for layer in range(layers + 1):
        for a, b in edges if layer else []:
            circuit.cz(a, b)
        for qubit in circuit.qubits:
            circuit.ry(rng.uniform(0, 6), qubit)
    return circuit
