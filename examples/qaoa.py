"""Optimises a 100-qubit QAOA for MaxCut on a random graph of degree 3, and plots its energy.

pip install scipy matplotlib
python examples/qaoa.py [PICTURE] [--layers P]
"""

from __future__ import annotations

import argparse
import time

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import minimize

import paramzx as pz

QUBITS = 100


def random_graph(rng: np.random.Generator) -> list[tuple[int, int]]:
    """Pairs up three ends for each vertex, until there is no loop and no double edge."""
    while True:
        pairs = rng.permutation(np.repeat(range(QUBITS), 3)).reshape(-1, 2).tolist()
        edges = {(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]}
        if len(edges) == len(pairs):
            return sorted(edges)


def qaoa(edges: list[tuple[int, int]], layers: int) -> pz.Circuit:
    circuit = pz.Circuit(QUBITS).h(range(QUBITS))
    for layer in range(layers):
        for a, b in edges:
            circuit.rzz(pz.Symbol(f"gamma[{layer}]"), a, b)
        circuit.rx(-2 * pz.Symbol(f"beta[{layer}]"), range(QUBITS))
    return circuit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", nargs="?", default="qaoa.png")
    parser.add_argument("--layers", type=int, default=2)
    arguments = parser.parse_args()
    edges, start = random_graph(np.random.default_rng(0)), time.perf_counter()

    # An edge is cut if its Z·Z is −1, so this energy is minus the mean size of the cut.
    hamiltonian = {"I": -len(edges) / 2} | {f"Z{a} Z{b}": 0.5 for a, b in edges}
    energy = qaoa(edges, arguments.layers).estimator(hamiltonian)
    print(energy)

    first = np.full(len(energy.symbols), 0.1)
    history = [energy(first)]
    best = minimize(
        energy.value_and_gradient, first, jac=True, callback=lambda x: history.append(energy(x))
    )
    print(f"{best.nfev} energies with their gradients, in {time.perf_counter() - start:.1f} s")
    print(*(f"{name} = {x:.4f}" for name, x in zip(energy.symbols, best.x, strict=True)), sep=", ")
    print(f"share of the edges that is cut: {-best.fun / len(edges):.4f}")

    figure = Figure((6, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(history, "o-")
    title = f"MaxCut on {QUBITS} qubits, p = {arguments.layers}"
    axes.set(title=title, xlabel="step", ylabel="energy")
    figure.savefig(arguments.picture)
    print(f"wrote {arguments.picture}")


if __name__ == "__main__":
    main()
