"""Today's code beside an earlier commit, on every kind of job that the other benchmarks time.

The two take turns on one thread, each run in a process of its own, and the least CPU time counts.
The status is 1 if any job has slipped. Other jobs are `TASK:CIRCUIT`, where a circuit is a file or
a seeded name, or a JSON list as `real.py` takes it. It needs Linux or macOS.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import stim
from applications import DEFAULT_CASES, cases, circuit
from harness import Table

ROOT = Path(__file__).parents[1]
#: A job has slipped if it takes this many times as long, and this many seconds longer.
TOLERANCE, NOISE = 1.1, 3e-4
#: A job is run at least so often and for so many seconds, or three times that if it seems to slip.
RUNS, SECONDS = 2, 0.6

CLIFFORD_T = ["random_q40_t36", "toffoli_q40_ccx9", "iqp_q36_cs20", "gadgets_q50_t30"]
JOBS = [
    *DEFAULT_CASES,
    *(f"amplitude:{name}" for name in ["qaoa_70_p2", "gadgets_q20_t36", "random_q40_t65"]),
    *(f"batch:{name}" for name in [*CLIFFORD_T, "random_q12_t400", "random_q20_t300"]),
    *(f"scalar:{name}" for name in ["random_q40_t45", "random_q100_t40", "toffoli_q40_ccx11"]),
    *(f"many_shots:{name}" for name in [*CLIFFORD_T, "random_q40_t24", "random_q40_t45"]),
    *(f"many_shots:{name}" for name in ["vqe_60_l3", "square_6_s2"]),
    *(f"energies:{name}" for name in ["vqe_30_l3", "qaoa_60_p2", "vqe_12_l20"]),
    *(f"gradients:{name}" for name in ["vqe_30_l3", "qaoa_60_p2", "vqe_12_l20"]),
    *(f"detectors:{name}" for name in ["surface_7", "coherent_3", "coherent_5"]),
]


def built(revision: str) -> Path:
    """A folder from which the package of that commit can be imported."""
    commit = subprocess.check_output(["git", "rev-parse", "--short", revision], cwd=ROOT, text=True)
    folder = ROOT / "target/releases" / commit.strip()
    if not (folder / "paramzx").exists():
        source = folder / "source"
        source.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", revision], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
        wheel = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, source]
        subprocess.run(wheel, check=True)
        zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder)
    return folder


def code(name: str) -> str:
    """A file in Stim's format, or a surface code of some distance, with or without rotations."""
    if Path(name).exists():
        return Path(name).read_text()
    kind, distance = name.split("_")
    noise = {"after_clifford_depolarization": 1e-3, "before_measure_flip_probability": 1e-3}
    noise["before_round_data_depolarization"] = 2e-3
    sizes = {"distance": int(distance), "rounds": int(distance)}
    text = str(stim.Circuit.generated("surface_code:rotated_memory_z", **sizes, **noise))
    return text.replace("DEPOLARIZE1(0.002)", "R_Z(0.02)") if kind == "coherent" else text


def jobs(argument: str) -> Iterator[dict[str, str]]:
    task, _, name = argument.partition(":")
    if task in ("detectors", "postselected", "error_rate"):
        yield {"name": name, "task": task, "text": code(name)}
    elif task in ("batch", "scalar", "many_shots", "energies", "gradients"):
        yield {"name": name, "task": task, "text": circuit(name)}
    else:
        for it in cases(argument):
            yield {"name": it.name, "task": it.task, "text": it.qasm, "question": it.question}


class Side:
    """A process that times jobs with one version of the package."""

    def __init__(self, package: Path, limit: float) -> None:
        environment = os.environ | {"PYTHONPATH": str(package), "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, str(Path(__file__).with_name("jobs.py")), str(limit)]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = subprocess.Popen(command, env=environment, text=True, **pipes)

    def time(self, job: dict[str, str]) -> float:
        print(json.dumps(job), file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())


def has_slipped(before: float, now: float) -> bool:
    return now > TOLERANCE * before + NOISE


def measure(job: dict[str, str], sides: list[Side]) -> list[float]:
    best, runs, spent = [math.inf] * len(sides), 0, 0.0
    while True:
        times = [side.time(job) for side in sides]
        best, runs, spent = list(map(min, best, times)), runs + 1, spent + 0.02 + max(times)
        effort = 3 if has_slipped(*best) else 1
        if math.isinf(spent) or (runs >= effort * RUNS and spent > effort * SECONDS):
            return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision", help="the commit to compare with")
    parser.add_argument("jobs", nargs="*", default=JOBS)
    parser.add_argument("--limit", type=float, default=30, help="seconds for each run")
    arguments = parser.parse_args()
    sides = [Side(it, arguments.limit) for it in (built(arguments.revision), ROOT / "python")]
    table, ratios, slipped = Table(), [], []
    for job in (job for argument in arguments.jobs for job in jobs(argument)):
        before, now = measure(job, sides)
        ratio = before / now if math.isfinite(before + now) else ""
        cells = ["none" if math.isinf(it) else it for it in (before, now)]
        table.add(
            job["name"],
            {"Task": job["task"], "Before, s": cells[0], "Now, s": cells[1], "Speedup": ratio},
        )
        ratios += [ratio] if ratio else []
        slipped += [f"{job['task']}:{job['name']}"] * has_slipped(before, now)
    mean = statistics.geometric_mean(ratios or [1])
    print(f"\nGeometric mean of {len(ratios)} speedups: {mean:.3g}")
    if slipped:
        raise SystemExit(f"Slipped: {' '.join(slipped)}")


if __name__ == "__main__":
    main()
