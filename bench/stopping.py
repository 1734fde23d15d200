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
from collections.abc import Callable
from unittest.mock import patch

import numpy as np
from harness import Table, qasm

import paramzx as pz
from paramzx._progress import Bar

#: When Ctrl-C is pressed, as shares of a whole call.
MOMENTS = (0.03, 0.3, 0.7)


def generate(name: str) -> pz.Circuit:
    return pz.Circuit.from_qasm(qasm(name))


def rows(count: int, width: int) -> np.ndarray:
    return np.random.default_rng(0).integers(0, 2, (count, width), dtype=bool)


def calls() -> dict[str, Callable[[], object]]:
    wide, hard = generate("random_q40_t45"), generate("random_q40_t60")
    narrow, few = generate("random_q22_t200"), generate("random_q40_t34")
    scalar, batch = wide.diagram().reduce(), rows(1 << 20, 40)
    return {
        "reduce": lambda: hard.diagram().reduce(threads=1),
        "evaluate": lambda: scalar.evaluate(batch, threads=1),
        "amplitudes": lambda: hard.amplitudes(batch[:200], threads=1),
        "sample": lambda: few.sample(1_000_000, seed=1, threads=1),
        "contraction": lambda: narrow.amplitudes(batch[:9, :22], threads=1),
        "evaluate_exact": lambda: scalar.evaluate_exact(batch[:200], threads=1),
    }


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
    for name, call in calls().items():
        seconds, ratios = watch(call)
        longest = max(delay(call, moment * seconds) for moment in MOMENTS)
        table.add(
            {
                "Call": name,
                "Seconds": seconds,
                "Time left, shown over true, at ¼, ½ and ¾": ", ".join(ratios),
                "Longest wait for Ctrl-C, seconds": round(longest, 2),
            }
        )


if __name__ == "__main__":
    main()
