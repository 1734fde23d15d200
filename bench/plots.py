"""Draws the three plots of Sutcliffe and Kissinger's paper, and fits the growth exponents."""

from __future__ import annotations

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from harness import beside_quizx, circuits
from matplotlib.axes import Axes

FOLDER = Path(__file__).parents[1] / "docs/plots"
#: The paper's best S∞, on a GPU.
PAPER = 78
#: Below this T-count, a time is mostly overhead.
FIT_FROM = 24


def save(axes: Axes, name: str, x_label: str, y_label: str) -> None:
    axes.set(xlabel=x_label, ylabel=y_label, yscale="log")
    axes.grid(alpha=0.3)
    if axes.get_legend_handles_labels()[0]:
        axes.legend()
    plt.savefig(FOLDER / f"{name}.png", dpi=110, bbox_inches="tight")


def main() -> None:
    names = [f"random_q40_t{t}_s{seed}" for t in range(18, 50, 5) for seed in (1, 2)]
    rows = beside_quizx(circuits(__doc__, names), "--curve")
    rows.sort(key=lambda row: int(row["T"]))
    FOLDER.mkdir(exist_ok=True)
    plt.rc("figure", figsize=(6, 3.6))

    def column(name: str) -> np.ndarray:
        return np.array([float(row[name]) for row in rows])

    t_counts, t_label = column("T"), "T-count after simplification"
    axes = plt.figure().gca()
    axes.plot(t_counts, column("S∞"), "o", label="ParamZX, one CPU thread")
    axes.axhline(PAPER, color="grey", linestyle="--", label="the paper, on a GPU")
    save(axes, "terminal_speedup", t_label, "S∞ over quizx")

    axes = plt.figure().gca()
    axes.plot(t_counts, column("inflection"), "o")
    save(axes, "inflection", t_label, "inflection point, in amplitudes")

    axes, counts = plt.figure().gca(), [10**power for power in range(7)]
    for row in rows[:: -max(1, len(rows) // 3)]:
        axes.plot(counts, [float(row[f"S_{n}"]) for n in counts], "o-", label=f"T = {row['T']}")
    axes.set_xscale("log")
    save(axes, "speedup", "N, the number of amplitudes", "$S_N$ over quizx")

    large = t_counts >= FIT_FROM
    print(f"α, over {large.sum()} circuits with T from {FIT_FROM} to {t_counts.max():.0f}")
    for name in ("quizx terms", "terms", "quizx s", "evaluate s"):
        (slope, _), covariance = np.polyfit(
            t_counts[large], np.log2(column(name)[large]), 1, cov=True
        )
        print(f"  {name:12} {slope:.2f} ± {covariance[0, 0] ** 0.5:.2f}")


if __name__ == "__main__":
    main()
