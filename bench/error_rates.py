"""An exact logical error rate, beside the sampling that finds 100 errors, on one thread.

Every detector is post-selected. Sampling that would take long is timed for fewer shots, and scaled.
"""

from __future__ import annotations

import argparse
import time

from harness import Table

import paramzx as pz

ERRORS, MOST_SHOTS = 100, 2 * 10**8


def measure(circuit: pz.Circuit) -> dict[str, object]:
    start = time.process_time()
    exact = circuit.error_rate(method="exact", threads=1)
    middle, needed = time.process_time(), ERRORS / (exact.rate * exact.acceptance)
    sampler = circuit.detector_sampler(1, postselect="all", threads=1)
    counts = sampler.count(min(round(needed), MOST_SHOTS))
    return {
        "Error rate": f"{exact.rate:.6e}",
        "Discarded": f"{1 - exact.acceptance:.6f}",
        "Exact, s": middle - start,
        "Sampling, s": (time.process_time() - middle) * needed / counts.attempts,
        "Errors seen": counts.errors,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", help="circuits in Stim's format")
    table = Table()
    for file in parser.parse_args().files:
        table.add(file, measure(pz.Circuit.from_file(file)))
