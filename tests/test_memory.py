"""Under a limit on memory, a job ends in an answer or an error, and never kills the interpreter."""

import json
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pytest

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="limits are read on Linux"),
]

PROGRAM = """
import resource, sys
sys.path.insert(0, {tests!r})
import numpy as np
import paramzx as pz
from jobs import scrambled

def ghz(n):
    circuit = pz.Circuit(n).h(0).t(0)
    for qubit in range(n - 1):
        circuit.cx(qubit, qubit + 1)
    return circuit

{beyond}
held = next(line for line in open("/proc/self/status") if line.startswith("VmData"))
limit = {limit} + (1024 * int(held.split()[1]) if {beyond!r} else 0)
resource.setrlimit(resource.RLIMIT_{kind}, (limit, limit))
try:
    print({call})
except (pz.TooExpensiveError, MemoryError) as error:
    print(type(error).__name__, error)
"""


def limited(kind, megabytes, call, beyond=""):
    """What an expression prints in a process of its own, or the error that it raises. The limit
    may be `beyond` the data that is held after some statement."""
    settings = {"tests": str(Path(__file__).parent), "kind": kind, "limit": megabytes * 10**6}
    program = PROGRAM.format(call=" ".join(dedent(call).split()), beyond=beyond, **settings)
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(("kind", "words"), [("DATA", "ulimit -d"), ("AS", "ulimit -v")])
def test_a_table_past_the_limit_is_refused_by_the_limits_name(kind, words):
    said = limited(kind, 2000, "scrambled(28, 600).probabilities(threads=1)")
    assert said.startswith("TooExpensiveError")
    assert words in said
    assert "force" not in said


def test_a_refusal_names_the_method_that_more_memory_would_allow():
    said = limited("DATA", 1000, "scrambled(28, 600).amplitudes('0' * 28, threads=1)")
    assert said.startswith("TooExpensiveError")
    assert "ulimit -d" in said
    assert "years" not in said.splitlines()[0]


@pytest.mark.parametrize("force", [False, True])
def test_too_many_shots_raise_an_error_even_by_force(force):
    said = limited("DATA", 600, f"ghz(20).sample(10**8, threads=1, force={force}).shape")
    assert said.startswith(("TooExpensiveError", "MemoryError"))


def test_results_are_counted():
    assert limited("DATA", 400, "ghz(24).probabilities(threads=1)").startswith("TooExpensiveError")
    said = limited("DATA", 1200, "ghz(24).probabilities(threads=1)[[0, 1, -1]].round(9)")
    assert said == "[0.5 0.  0.5]\n"


def test_a_long_pauli_string_takes_little_memory():
    said = limited("DATA", 600, "ghz(40_000).expectations('X' * 40_000, threads=1)[0]")
    assert float(said) == pytest.approx(0.5**0.5)


def test_a_wide_swap_test_is_sampled(corpus):
    call = f"""pz.Circuit.from_file({str(corpus / "faults/swap_test_shots.qasm")!r})
        .sample(10_000, range(33), seed=1, threads=1)[:, [0, 1, 17]].mean(axis=0).tolist()"""
    assert json.loads(limited("AS", 3900, call)) == pytest.approx([0.5, 0.42548, 0.42548], abs=0.02)
