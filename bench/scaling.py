"""How time and memory grow with threads, terms, slices, assignments and a circuit's length."""

from __future__ import annotations

import argparse
import itertools
import multiprocessing
import random
import resource
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import applications
import numpy as np
from harness import Table, best_of, source
from numpy.typing import NDArray

import paramzx as pz


def outputs(circuit: pz.Circuit, count: int) -> NDArray[np.bool_]:
    return np.random.default_rng(0).integers(2, size=(count, circuit.num_qubits), dtype=np.bool_)


def threads(name: str = "random_q40_t65") -> None:
    """Two threads against one. Two separate jobs at once show what the machine itself allows."""
    circuit, table = pz.Circuit.from_qasm(source(name)), Table()
    for count in (1, 20_000):
        batch = outputs(circuit, count)

        def job(threads: int, batch: NDArray[np.bool_] = batch) -> object:
            return circuit.amplitudes(batch, threads=threads)

        with ThreadPoolExecutor(2) as pool:
            ways = [lambda: job(1), lambda: job(2), lambda: list(pool.map(job, [1, 1]))]
            rounds = [[best_of(0.5, way)[1] for way in ways] for _ in range(3)]
        one, two, both = np.min(rounds, axis=0).tolist()
        times = {"Amplitudes": count, "One thread, s": one, "Two, s": two}
        table.add(name, times | {"Speedup": one / two, "Two separate jobs": 2 * one / both})


def peak_megabytes() -> float:
    """On Linux, where the unit is kB."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def streamed(qasm: str) -> dict[str, object]:
    circuit = pz.Circuit.from_qasm(qasm)
    batch, before = outputs(circuit, 128), peak_megabytes()
    seconds = best_of(0, lambda: circuit.amplitudes(batch))[1]
    growth, estimate = peak_megabytes() - before, circuit.diagram().estimate()
    kept = {"Terms, estimated": estimate.terms, "MB if kept, estimated": estimate.bytes / 1e6}
    return kept | {"MB streamed": growth, "Seconds": seconds}


def memory(name: str = "random_q100_t88") -> None:
    """The growth of a fresh process during 128 amplitudes, on all threads."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        Table().add(name, pool.apply(streamed, (source(name),)))


def contracted(qasm: str, cap: int | None, threads: int) -> tuple[complex, dict[str, object]]:
    circuit = pz.Circuit.from_qasm(qasm)
    output = "".join(random.Random(0).choices("01", k=circuit.num_qubits))
    if cap:
        resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
    start = time.perf_counter()
    plan = circuit.plan("amplitudes", output, threads=threads)
    planned = time.perf_counter()
    [value] = plan.run()
    times = {"Planning, s": planned - start, "Running, s": time.perf_counter() - planned}
    return value, {"Slices": plan.estimate.terms, "Peak MB": peak_megabytes()} | times


def slices(name: str = "qaoa_90_p2") -> None:
    """One large contraction, whole and under a cap of 1 GB: the better of two fresh processes."""
    table, values = Table(), []
    for cap, threads in [(None, 1), (None, 2), (10**9, 1), (10**9, 2)]:
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            runs = pool.starmap(contracted, 2 * [(applications.circuit(name), cap, threads)], 1)
        value, figures = min(runs, key=lambda run: run[1]["Running, s"])
        table.add(name, {"Cap": "1 GB" if cap else "none", "Threads": threads} | figures)
        values.append(value)
    if not np.allclose(values, values[0], rtol=1e-6, atol=0):
        raise SystemExit(f"the values differ: {values}")


def batches(name: str = "random_q40_t45") -> None:
    """Nanoseconds per amplitude, on one thread."""
    circuit = pz.Circuit.from_qasm(source(name))

    def each(count: int) -> float:
        batch = outputs(circuit, count)
        return 1e9 * best_of(3, lambda: circuit.amplitudes(batch, threads=1))[1] / count

    Table().add(name, {f"10^{power}": each(10**power) for power in (5, 6, 7)})


def length() -> None:
    """Reading and simplifying 50 qubits with 30 T gates, on one thread."""
    table, rng = Table(), np.random.default_rng(0)
    for gates in (10**4, 10**5, 10**6):
        names = rng.choice(["cx", "h", "s"], gates)
        names[rng.choice(gates, 30, replace=False)] = "t"
        qubits = rng.integers(50, size=gates)
        others = (qubits + rng.integers(1, 50, size=gates)) % 50
        qasm = "qreg q[50];\n" + "".join(
            f"cx q[{a}],q[{b}];\n" if name == "cx" else f"{name} q[{a}];\n"
            for name, a, b in zip(names, qubits, others, strict=True)
        )
        circuit, read = best_of(1, lambda qasm=qasm: pz.Circuit.from_qasm(qasm))
        times = {
            "Read, s": read,
            "Diagram and simplify, s": best_of(1, lambda c=circuit: c.diagram().simplify())[1],
            "One amplitude, s": best_of(1, lambda c=circuit: c.amplitudes("0" * 50, threads=1))[1],
        }
        table.add(f"{gates:,} gates", times)


def shots() -> None:
    """Compiling and 1,000 shots on one thread, for ten times the qubits or the rounds."""

    def ladders(qubits: int) -> pz.Circuit:
        circuit, rng = pz.Circuit(qubits), np.random.default_rng(0)
        for layer, q in itertools.product(range(4), range(qubits)):
            circuit.ry(rng.uniform(0, np.pi), q)
            if layer < 3 and q > 0:
                circuit.cx(q - 1, q)
        return circuit

    def chain(qubits: int) -> pz.Circuit:
        return pz.Circuit.from_qasm(applications.circuit(f"chain_{qubits}_s4"))

    def noisy_rounds(rounds: int) -> pz.Circuit:
        """A repetition code on five qubits, with coherent errors."""
        body = "R_X(0.05) 0 2 4 6 8\nCX 0 1 2 3 4 5 6 7 2 1 4 3 6 5 8 7\n"
        body += "DEPOLARIZE1(0.001) 0 1 2 3 4 5 6 7 8\nMR 1 3 5 7\n"
        return pz.Circuit.from_stim(f"REPEAT {rounds} {{\n{body}}}")

    def seconds(circuit: pz.Circuit) -> float:
        return best_of(1, lambda: circuit.sample(1000, seed=1, threads=1))[1]

    table = Table()
    for family in (chain, ladders, noisy_rounds):
        few, many = seconds(family(100)), seconds(family(1000))
        table.add(family.__name__, {"100, s": few, "1,000, s": many, "Ratio": many / few})


if __name__ == "__main__":
    measures: list[Callable[..., None]] = [threads, memory, slices, batches, length, shots]
    by_name = {measure.__name__: measure for measure in measures}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=by_name)
    parser.add_argument("circuit", nargs="?", help="a file, or a seeded name")
    arguments = parser.parse_args()
    by_name[arguments.measure](*filter(None, [arguments.circuit]))
