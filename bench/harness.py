"""What the Python benchmarks share: their circuits, a stopwatch and a table."""

from __future__ import annotations

import argparse
import csv
import math
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def circuits(description: str | None, defaults: Sequence[str]) -> list[str]:
    """The circuits on the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("circuits", nargs="*", default=defaults, help="files, or seeded names")
    return list(parser.parse_args().circuits)


def source(name: str) -> str:
    """A file's text, or the circuit that `bench/src/families.rs` makes of a name."""
    if Path(name).exists():
        return Path(name).read_text()
    command = ["cargo", "run", "--quiet", "--release", "--bin", "circuits", "--", name]
    return subprocess.check_output(command, cwd=Path(__file__).parent, text=True)


def beside_quizx(names: Sequence[str], *flags: str) -> list[dict[str, str]]:
    """The rows that `cargo bench` prints for these circuits."""
    paths = [str(Path(name).resolve()) if Path(name).exists() else name for name in names]
    command = ["cargo", "bench", "--quiet", "--bench", "quizx", "--", "--csv", *flags, *paths]
    output = subprocess.check_output(command, cwd=Path(__file__).parent, encoding="utf-8")
    return list(csv.DictReader(output.splitlines()))


def best_of(budget: float, work: Callable[[], T]) -> tuple[T, float]:
    """The result of `work` and its least time, over as many runs as fit in `budget` seconds."""
    deadline, least = time.perf_counter() + budget, math.inf
    while True:
        start = time.perf_counter()
        result = work()
        least = min(least, time.perf_counter() - start)
        if time.perf_counter() >= deadline:
            return result, least


class Table:
    """Prints rows as Markdown, as they arrive."""

    def __init__(self) -> None:
        self._started = False

    def add(self, circuit: str, figures: Mapping[str, object]) -> None:
        row = {"Circuit": f"`{Path(circuit).stem}`", **figures}
        if not self._started:
            print(f"| {' | '.join(row)} |\n|---{'|--:' * (len(row) - 1)}|")
        self._started = True
        print(f"| {' | '.join(map(_cell, row.values()))} |", flush=True)


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.3g}"
