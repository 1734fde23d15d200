"""One job on one and on two one-thread Dask workers, and what follows for a thousand.

    python bench/workers.py [CIRCUIT] [--outputs N]

CIRCUIT is a file, or a seeded name. The machine needs two idle cores.
"""

from __future__ import annotations

import argparse
import heapq
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from distributed import Client, LocalCluster
from harness import source

import paramzx as pz
from paramzx._runtime.in_flight import FEWEST, Timed

#: Each size of cluster runs this often, in turns, and its least time counts.
ROUNDS = 2
CLUSTER, MOST_PIECES = 1000, 65_536
#: The jobs that the estimate is for, in hours on one core.
HOURS = (1, 24, 1000)


@dataclass
class Run(Executor):
    """Passes pieces on, and notes their sizes and times."""

    executor: Executor
    start: float = field(default_factory=time.perf_counter)
    #: The seconds in all, before the first piece was sent, and of this process and its scheduler.
    seconds: float = 0.0
    cutting: float = 0.0
    coordinating: float = 0.0
    order_bytes: list[int] = field(default_factory=list)
    futures: list[Future[Timed]] = field(default_factory=list)

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        if not self.futures:
            self.cutting = time.perf_counter() - self.start
            self.coordinating = -time.process_time()
        self.order_bytes.append(len(arguments[1]))
        self.futures.append(self.executor.submit(function, *arguments))
        return self.futures[-1]

    def finish(self) -> None:
        self.seconds = time.perf_counter() - self.start
        self.coordinating += time.process_time()

    @property
    def pieces(self) -> np.ndarray:
        """The seconds that each piece took on its worker."""
        return np.array([future.result()[1] for future in self.futures])

    @property
    def idle(self) -> float:
        """The seconds that a single worker spent between pieces."""
        return max(self.seconds - self.cutting - self.pieces.sum(), 0)


def on_dask(job: Callable[..., np.ndarray], workers: int) -> tuple[Run, np.ndarray]:
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=workers, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
    ):
        client.run(lambda: pz.__version__)
        run = Run(client.get_executor())
        values = job(executor=run, threads=1)
        run.finish()
        return run, values


def estimate(run: Run, seconds: float) -> tuple[int, float]:
    """The pieces of a job that takes this long on one core, and its time on the cluster.

    Their number grows as the square root of the time, and their sizes vary as those measured. The
    coordinator cuts first, and then pays for each piece in turn. Two more are submitted for each.
    """
    measured = run.pieces
    count = min(round(len(measured) * (seconds / measured.sum()) ** 0.5), MOST_PIECES)
    sizes = np.random.default_rng(0).choice(measured, count)
    sizes *= seconds / sizes.sum()
    idle = run.idle / len(measured)
    now, room, ends = count * run.cutting / len(measured), FEWEST, list[float]()
    for size in sizes:
        if len(ends) >= min(room, CLUSTER):
            now, room = max(now, heapq.heappop(ends)), room + 2
        now += run.coordinating / len(measured)
        heapq.heappush(ends, now + size + idle)
    return count, max(ends)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("circuit", nargs="?", default="random_q40_t82")
    parser.add_argument("--outputs", type=int, default=8000)
    arguments = parser.parse_args()
    circuit = pz.Circuit.from_qasm(source(arguments.circuit))
    outputs = np.random.default_rng(0).integers(0, 2, (arguments.outputs, circuit.num_qubits))

    def job(**options: Any) -> np.ndarray:
        return circuit.amplitudes(outputs, progress=False, **options)

    start = time.perf_counter()
    expected = job(threads=1)
    local = time.perf_counter() - start
    rounds = [[on_dask(job, workers) for workers in (1, 2)] for _ in range(ROUNDS)]
    (one, first), (two, second) = (
        min(runs, key=lambda run: run[0].seconds) for runs in zip(*rounds, strict=True)
    )
    np.testing.assert_array_equal(first, second)
    np.testing.assert_allclose(first, expected, rtol=0, atol=1e-10 * abs(expected).max())

    pieces, count = one.pieces, len(one.futures)
    answer_bytes = np.mean([len(future.result()[0]) for future in one.futures])
    figures = {
        "Job": f"{arguments.outputs} amplitudes of `{Path(arguments.circuit).stem}`",
        "One thread, no executor": f"{local:.1f} s",
        "One worker": f"{one.seconds:.1f} s",
        "Two workers": f"{two.seconds:.1f} s",
        "Two workers against one": f"{one.seconds / two.seconds:.2f} times the speed",
        "Pieces": count,
        "Shortest, median and longest piece": ", ".join(
            f"{seconds:.3f} s" for seconds in np.quantile(pieces, [0, 0.5, 1])
        ),
        "Mean piece and answer": f"{np.mean(one.order_bytes) / 1e3:.1f} kB, "
        f"{answer_bytes / 1e3:.1f} kB",
        "Simplifying and cutting, per piece": f"{1e3 * one.cutting / count:.1f} ms",
        "Caller and scheduler, per piece": f"{1e3 * one.coordinating / count:.1f} ms",
        "Worker idle, per piece": f"{1e3 * one.idle / count:.1f} ms",
    }
    print("| Measured | Result |\n|---|--:|")
    for name, figure in figures.items():
        print(f"| {name} | {figure} |")
    print(
        f"\n| On one core | Pieces | Estimated time on {CLUSTER:,} workers | Estimated speed-up |"
    )
    print("|--:|--:|--:|--:|")
    for hours in HOURS:
        count, seconds = estimate(one, 3600 * hours)
        print(f"| {hours:,} h | {count:,} | {seconds:,.0f} s | {3600 * hours / seconds:.0f} |")


if __name__ == "__main__":
    main()
