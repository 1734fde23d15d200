"""The exact values of IBM's 127-qubit kicked Ising experiment (Kim et al., Nature 618, 500).

Each of five steps is rx(θ) on every qubit, and rzz(−π/2) on every edge of the heavy-hexagon chip.

    pip install matplotlib
    python examples/kicked_ising.py [PICTURE] [--published exact.csv]

Begušić, Gray and Chan publish these values, in github.com/tbegusic/arxiv-2308.05077-data.
"""

from __future__ import annotations

import argparse

import numpy as np
from matplotlib.figure import Figure

import paramzx as pz

QUBITS, STEPS = 127, 5
#: Each row of the chip, from its first qubit to its last.
ROWS = [(0, 13), (18, 32), (37, 51), (56, 70), (75, 89), (94, 108), (113, 126)]
#: Below each row are four bridges, on every fourth qubit from these of the rows above and below.
BRIDGES = [(0, 18), (20, 39), (37, 56), (58, 77), (75, 94), (96, 114)]
EDGES = [(qubit, qubit + 1) for first, last in ROWS for qubit in range(first, last)] + [
    (end + 4 * k, row[1] + 1 + k)
    for row, ends in zip(ROWS, BRIDGES, strict=False)
    for end in ends
    for k in range(4)
]


def pauli(**qubits: list[int]) -> str:
    letters = {qubit: letter for letter, listed in qubits.items() for qubit in listed}
    return "".join(letters.get(qubit, "I") for qubit in range(QUBITS))


FIRST, SECOND = [37, 41, 52, 56, 57, 58, 62, 79], [38, 40, 42, 63, 72, 80, 90, 91]
#: For each plot: the strings whose mean it shows, and whether a last kick comes before them.
OBSERVABLES = {
    "mean Z": ([pauli(Z=[qubit]) for qubit in range(QUBITS)], False),
    "weight 10": ([pauli(X=[13, 29, 31], Y=[9, 30], Z=[8, 12, 17, 28, 32])], False),
    "weight 17": ([pauli(X=FIRST, Y=[75], Z=SECOND)], False),
    "weight 17, after a last kick": ([pauli(X=FIRST, Y=SECOND, Z=[75])], True),
}


def value(name: str, angle: float) -> float:
    strings, has_last_kick = OBSERVABLES[name]
    circuit = pz.Circuit(QUBITS)
    for step in range(STEPS + has_last_kick):
        for qubit in range(QUBITS):
            circuit.rx(angle, qubit)
        for a, b in EDGES if step < STEPS else []:
            circuit.rzz(-np.pi / 2, a, b)
    return float(circuit.expectations(strings).mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", nargs="?", default="kicked_ising.png")
    parser.add_argument("--points", type=int, default=17, help="angles from 0 to π/2")
    parser.add_argument("--published", help="a CSV file of the angle and the four values")
    arguments = parser.parse_args()
    angles, published = np.linspace(0, np.pi / 2, arguments.points), None
    if arguments.published:
        angles, *published = np.loadtxt(arguments.published, delimiter=",", skiprows=1).T

    figure = Figure((8, 6), layout="constrained")
    for at, (name, axes) in enumerate(zip(OBSERVABLES, figure.subplots(2, 2).flat, strict=True)):
        values = np.array([value(name, angle) for angle in angles])
        print(f"{name}:", *(f"{each:.4f}" for each in values))
        axes.plot(angles, values, label="ParamZX")
        if published:
            print(f"  differs from the published by {np.abs(values - published[at]).max():.1e}")
            axes.plot(angles, published[at], "k.", label="published")
            axes.legend()
        axes.set(title=name, xlabel="θ")
    figure.savefig(arguments.picture)
    print(f"wrote {arguments.picture}")


if __name__ == "__main__":
    main()
