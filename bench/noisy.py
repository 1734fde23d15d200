"""Detector shots per second on one core, beside Tsim, Clifft, SymFT, merlin and Stim.

Every simulator gives arrays of bool for the detectors and the observables, except SymFT, whose
fast sampler gives only counts. Each runs in a process of its own, tied to one core where the system
allows that. A rate is that of the best call, at the best batch size, after compiling. Ours is also
given from cold, with compiling, for the first million shots and for the first three seconds.

    python bench/noisy.py [--postselect] FILE.stim ...

Clifft needs Python 3.12.
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

from harness import Table

Draw = Callable[[int], object]
#: Compiles a circuit's text, with or without post-selection, into one way to draw for each setting.
Compiler = Callable[[str, bool], list[Draw]]

COLD_SHOTS, COLD_SECONDS = 1_000_000, 3
#: Calls grow until they take this many seconds and gain little, or have this many shots.
CALL_SECONDS, MAX_SHOTS = 0.4, 1 << 22


def ours(text: str, postselect: bool) -> list[Draw]:
    import paramzx as pz

    circuit = pz.Circuit.from_stim(text)
    chosen = range(circuit.num_detectors) if postselect else None
    return [circuit.detector_sampler(1, raw=True, postselect=chosen, threads=1).sample]


def tsim(strategy: str, text: str, postselect: bool) -> list[Draw]:
    import numpy as np
    import tsim

    circuit = tsim.Circuit(text)
    sampler = circuit.compile_detector_sampler(seed=1, strategy=strategy)
    mask = np.ones(circuit.num_detectors, bool) if postselect else None
    draw = partial(sampler.sample, separate_observables=True, postselection_mask=mask)
    return [lambda shots: draw(shots, batch_size=min(shots, 1 << 16))]


def clifft(text: str, postselect: bool) -> list[Draw]:
    import clifft

    mask = [1] * clifft.compile(text).num_detectors if postselect else []
    scheduled = clifft.default_hir_pass_manager()
    scheduled.add(clifft.ActiveWidthSchedulePass())
    program = clifft.compile(text, postselection_mask=mask, hir_passes=scheduled)
    sample = partial(clifft.sample_survivors, keep_records=True) if postselect else clifft.sample
    sizes = ("auto", 1, 256, 2048)
    return [partial(sample, program, seed=1, threads=1, batch_size=size) for size in sizes]


def symft(text: str, postselect: bool) -> list[Draw]:
    import symft

    circuit = symft.Circuit(text)
    compile = partial(circuit.compile_counts_sampler, postselect_detectors=postselect)
    return [compile(cpu_backend=backend).sample for backend in ("compiled", "legacy")]


def merlin(text: str, postselect: bool) -> list[Draw]:
    from merlin_sim import CircuitSampler

    chosen = list(range(CircuitSampler(text).num_detectors)) if postselect else None
    return [CircuitSampler(text, seed=1, postselect=chosen).sample]


def stim(text: str, postselect: bool) -> list[Draw]:
    import stim

    if postselect:
        raise ValueError("Stim has no post-selection")
    sampler = stim.Circuit(text).compile_detector_sampler(seed=1)
    return [partial(sampler.sample, separate_observables=True)]


SIMULATORS: dict[str, Compiler] = {
    "ParamZX": ours,
    "Tsim/cat5": partial(tsim, "cat5"),
    "Tsim/cutting": partial(tsim, "cutting"),
    "Clifft": clifft,
    "SymFT": symft,
    "merlin": merlin,
    "Stim": stim,
}


def timed(work: Callable[[], object]) -> tuple[float, float]:
    """The wall time and the CPU time."""
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - cpu


def rates(draw: Draw) -> Iterator[tuple[float, float]]:
    """Shots per second of wall time and of CPU time, for ever larger calls. Each is made three
    times, since Tsim compiles again in its first call of any size."""
    shots, before = 1 << 4, 0.0
    while shots <= MAX_SHOTS:
        for _ in range(3):
            wall, cpu = timed(partial(draw, shots))
            yield shots / wall, shots / cpu
        if cpu > CALL_SECONDS and shots / cpu < 1.3 * before:
            return
        shots, before = 4 * shots, shots / cpu


def cold_rates(text: str, postselect: bool) -> dict[str, float]:
    """Our shots per second of CPU time with a new sampler, compiling included."""
    start, done, found = time.process_time(), 0, {}
    (draw,) = ours(text, postselect)
    while time.process_time() - start < COLD_SECONDS:
        shots = min(max(done, 1 << 10), COLD_SHOTS - done % COLD_SHOTS)
        draw(shots)
        done += shots
        found["First 3 s"] = done / (time.process_time() - start)
        if done == COLD_SHOTS:
            found["First million"] = found["First 3 s"]
    return found


def measure(simulator: str, text: str, postselect: bool, results: Connection) -> None:
    """Sends the cells of a row, again whenever they improve."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    compile, draws = SIMULATORS[simulator], []
    try:
        # The import is no part of the compilation.
        compile("M 0\nDETECTOR rec[-1]", postselect)
        seconds, _ = timed(lambda: draws.extend(compile(text, postselect)))
    except ValueError:
        return results.send({"Compiling, s": "cannot run it"})
    results.send({"Compiling, s": seconds})
    if simulator == "ParamZX":
        results.send(cold_rates(text, postselect))
    best = 0.0, 0.0
    for draw in draws:
        # Clifft refuses a batch size that is too large for the circuit's table.
        with suppress(ValueError):
            for wall, cpu in rates(draw):
                best = max(best[0], wall), max(best[1], cpu)
                results.send({"Shots/s": best[0], "Shots/s of CPU": best[1]})


def row(simulator: str, text: str, postselect: bool, patience: float) -> dict[str, object]:
    """What a simulator achieves before `patience` runs out."""
    cells: dict[str, object] = {"Compiling, s": f"over {patience:.0f}"}
    cells |= dict.fromkeys(["Shots/s", "Shots/s of CPU", "First million", "First 3 s"], "")
    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.Process(target=measure, args=(simulator, text, postselect, sender))
    process.start()
    process.join(patience)
    status = process.exitcode
    process.kill()
    while receiver.poll():
        cells |= receiver.recv()
    if status:
        cells["Compiling, s"] = f"failed with status {status}"
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", type=Path, help="circuits in Stim's format")
    parser.add_argument("--postselect", action="store_true", help="on every detector")
    parser.add_argument("--only", action="append", choices=SIMULATORS, help="a simulator to run")
    parser.add_argument("--patience", type=float, default=120, help="seconds for each row")
    arguments = parser.parse_args()
    table = Table()
    for file in arguments.files:
        for simulator in arguments.only or SIMULATORS:
            cells = row(simulator, file.read_text(), arguments.postselect, arguments.patience)
            table.add(str(file), {"Simulator": simulator, **cells})


if __name__ == "__main__":
    main()
