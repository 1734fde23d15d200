"""How soon Ctrl-C stops each kind of call, and how honest its progress is.

    python bench/stopping.py

The calls run on one thread. Progress is compared in processor time, which other load on the machine
changes little; the wait for Ctrl-C is by the clock.
"""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from unittest.mock import patch

import numpy as np
from harness import Table, source

import paramzx as pz
from paramzx._runtime.progress import Bar

#: When Ctrl-C is pressed, as shares of a whole call.
MOMENTS = (0.03, 0.25, 0.5)


def calls() -> Iterator[tuple[str, str, Callable[[], object]]]:
    """A circuit's name, what is asked of it, and the call."""
    hard, wide, few = "random_q40_t70", "random_q40_t45", "random_q40_t36"
    circuits = {name: pz.Circuit.from_qasm(source(name)) for name in (hard, wide, few)}
    scalar = circuits[wide].diagram().reduce()
    rows = np.random.default_rng(0).integers(0, 2, (1 << 20, 40), dtype=bool)
    yield hard, "`reduce`", lambda: circuits[hard].diagram().reduce(threads=1)
    yield hard, "200 amplitudes", lambda: circuits[hard].amplitudes(rows[:200], threads=1)
    yield wide, "2²⁰ evaluations", lambda: scalar.evaluate(rows, threads=1)
    yield wide, "200 exact values", lambda: scalar.evaluate_exact(rows[:200], threads=1)
    yield few, "10⁶ shots", lambda: circuits[few].sample(10**6, seed=1, threads=1)


def watch(call: Callable[[], object]) -> tuple[float, list[str]]:
    """The time of a call, and at each quarter of it, the time left that is shown over the true."""
    start, reports = time.process_time(), []
    with patch.object(Bar, "report", lambda _, done: reports.append((time.process_time(), done))):
        call()
    end, ratios = time.process_time(), []
    for quarter in (1, 2, 3):
        moment = start + quarter * (end - start) / 4
        now, done = min(reports, key=lambda report: abs(report[0] - moment))
        ratios.append(f"{(now - start) * (1 - done) / done / (end - now):.2f}" if done else "none")
    return end - start, ratios


def delay(call: Callable[[], object], seconds: float) -> float:
    """The time from a signal, this long into a call, to its exception."""
    deadline, pressed, over = time.process_time() + seconds, [], threading.Event()

    def press() -> None:
        while not over.wait(0.005):
            if time.process_time() >= deadline:
                pressed.append(time.perf_counter())
                return os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=press).start()
    try:
        call()
    except KeyboardInterrupt:
        return time.perf_counter() - pressed[0]
    finally:
        over.set()
    sys.exit("a call ended before it could be stopped")


def main() -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    table = Table()
    for circuit, name, call in calls():
        seconds, ratios = watch(call)
        longest = max(delay(call, moment * seconds) for moment in MOMENTS)
        table.add(
            circuit,
            {
                "Call": name,
                "Seconds": seconds,
                "Time left, shown over true, at ¼, ½ and ¾": ", ".join(ratios),
                "Longest wait for Ctrl-C, seconds": round(longest, 2),
            },
        )


if __name__ == "__main__":
    main()
