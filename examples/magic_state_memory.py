"""How long a repetition code keeps a magic state, under noise that is mostly phase flips.

A T gate puts the magic state into the code, the checks are measured for some rounds, and a T† gate
takes it out again. PyMatching corrects the phase flips. A bit flip in between turns T†·T into an S
gate, which is beyond both the code and a stabiliser simulator. So a longer code is better at high
noise, and worse at low noise.

    pip install pymatching matplotlib
    python examples/magic_state_memory.py [PICTURE]
"""

from __future__ import annotations

import argparse

import numpy as np
import pymatching
from matplotlib.figure import Figure

import paramzx as pz

DISTANCES = [3, 5, 7]
PHASE_FLIPS = np.geomspace(0.002, 0.1, 7)
#: How many times rarer a bit flip is than a phase flip.
BIAS = 1000


def memory(distance: int, p: float) -> pz.Circuit:
    """The experiment, with `distance` rounds. Its observable is 0 if the state came back."""
    data = " ".join(map(str, range(distance)))
    pairs = " ".join(f"{k} {k + 1}" for k in range(distance - 1))
    # The logical Z is Z on every qubit. These gates gather it on qubit 0, and spread it again.
    gather = "CX " + " ".join(f"{k} 0" for k in range(1, distance))
    checks = distance - 1
    changes = "\n".join(f"DETECTOR rec[-{k}] rec[-{k + checks}]" for k in range(checks, 0, -1))
    return pz.Circuit.from_stim(f"""
        RX {data}
        T 0
        {gather}
        MXX {pairs}
        REPEAT {distance} {{
            PAULI_CHANNEL_1({p / BIAS}, 0, {p}) {data}
            MXX({p}) {pairs}
            {changes}
        }}
        MXX {pairs}
        {changes}
        {gather}
        T_DAG 0
        {gather}
        MX 0
        OBSERVABLE_INCLUDE(0) rec[-1]
    """)


def logical_error_rate(distance: int, p: float, shots: int) -> float:
    detectors, observables = memory(distance, p).detector_sampler(seed=1).sample(shots)
    qubits = np.eye(distance, dtype=np.uint8)
    decoder = pymatching.Matching.from_check_matrix(
        qubits[:-1] + qubits[1:], repetitions=distance + 1, faults_matrix=qubits[:1]
    )
    return float(np.mean(decoder.decode_batch(detectors) != observables))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", nargs="?", default="magic_state_memory.png")
    parser.add_argument("--shots", type=int, default=500_000, help="for each point")
    arguments = parser.parse_args()

    figure = Figure(layout="constrained")
    axes = figure.subplots()
    print("phase flips ", *(f"{p:8.4f}" for p in PHASE_FLIPS))
    for distance in DISTANCES:
        rates = np.array([logical_error_rate(distance, p, arguments.shots) for p in PHASE_FLIPS])
        print(f"distance {distance}  ", *(f"{rate:8.1e}" for rate in rates))
        spread = np.sqrt(rates * (1 - rates) / arguments.shots)
        axes.errorbar(PHASE_FLIPS, rates, spread, marker="o", label=f"distance {distance}")
    axes.set(xscale="log", yscale="log", title="A magic state in a repetition code")
    axes.set(xlabel="probability of a phase flip", ylabel="logical error rate")
    axes.tick_params(which="minor", labelbottom=False)
    axes.legend()
    figure.savefig(arguments.picture)
    print(f"wrote {arguments.picture}")


if __name__ == "__main__":
    main()
