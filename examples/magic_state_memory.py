"""How long a repetition code keeps a magic state, under noise that is mostly phase flips.

A T gate puts the magic state into the code, the checks are measured for some rounds, and a T† gate
takes it out again. PyMatching corrects the phase flips. A bit flip in between turns T†·T into an S
gate, which is beyond both the code and a stabiliser simulator. So a longer code is better at high
noise, and worse at low noise.

    pip install 'paramzx[sinter]'
    python examples/magic_state_memory.py [PICTURE]
"""

import argparse

import numpy as np
import sinter
from matplotlib.figure import Figure

import paramzx as pz
import paramzx.sinter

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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", nargs="?", default="magic_state_memory.png")
    parser.add_argument("--shots", type=int, default=500_000, help="the most for each point")
    arguments = parser.parse_args()
    stats = sinter.collect(
        tasks=[
            paramzx.sinter.task(memory(d, p), json_metadata={"d": d, "p": p})
            for d in (3, 5, 7)
            for p in np.geomspace(0.002, 0.1, 7).tolist()
        ],
        decoders=["paramzx+pymatching"],
        custom_decoders=paramzx.sinter.samplers(),
        num_workers=2,
        max_shots=arguments.shots,
        max_errors=1000,
    )
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    sinter.plot_error_rate(
        ax=axes,
        stats=stats,
        x_func=lambda stat: stat.json_metadata["p"],
        group_func=lambda stat: f"distance {stat.json_metadata['d']}",
    )
    axes.set(xscale="log", yscale="log", xlabel="phase flips", ylabel="logical error rate")
    axes.legend(title="A magic state in a repetition code")
    figure.savefig(arguments.picture)
    print(f"wrote {arguments.picture}")
