import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from jobs import Counting, assert_same, random_rows, scrambled

import paramzx as pz
from paramzx import cli

CIRCUIT, ROWS = scrambled(40, 42), random_rows(32, 40)
STRINGS = ["".join(map(str, row)) for row in ROWS]

#: The command, which is killed as it starts its fourth piece.
DOOMED = """
import itertools, os, signal, sys
from paramzx import _native, cli

def perform(order, job, real=_native.perform, numbers=itertools.count(1)):
    if next(numbers) == 4:
        os.kill(os.getpid(), signal.SIGKILL)
    return real(order, job)

_native.perform = perform
cli.main(sys.argv[1:])
"""


def resumed(path):
    """The amplitudes, and the number of pieces that had to be done for them."""
    counting = Counting()
    return CIRCUIT.amplitudes(ROWS, checkpoint=path, executor=counting), counting.count


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """The amplitudes, the number of pieces and the checkpoint of a run that nothing stopped."""
    path = tmp_path_factory.mktemp("whole") / "checkpoint"
    values, pieces = resumed(path)
    assert_same(values, CIRCUIT.amplitudes(ROWS))
    return values, pieces, path.read_bytes()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "checkpoint"


def test_a_killed_command_resumes_without_redoing_a_piece(whole, path, monkeypatch, capsys):
    source = path.with_name("circuit.qasm")
    source.write_text(str(CIRCUIT))
    command = ["amplitudes", str(source), *STRINGS, "--json", "--checkpoint", str(path)]
    assert subprocess.run([sys.executable, "-c", DOOMED, *command]).returncode == -signal.SIGKILL

    orders, real = [], pz._native.perform
    monkeypatch.setattr(pz._native, "perform", lambda *given: orders.append(0) or real(*given))
    assert cli.main(command) == 0
    found = [complex(*pair) for pair in json.loads(capsys.readouterr().out).values()]
    assert (found, len(orders)) == (whole[0].tolist(), whole[1] - 3)
    np.testing.assert_equal(resumed(path), (whole[0], 0))


@pytest.mark.parametrize(
    "spoil", [lambda data: data[:-5], lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:]]
)
def test_a_torn_or_damaged_record_is_done_again(whole, path, spoil):
    path.write_bytes(spoil(whole[2]))
    np.testing.assert_equal(resumed(path), (whole[0], 1))
    assert path.read_bytes() == whole[2]


def test_a_checkpoint_of_another_job_is_refused_and_left_alone(whole, path):
    path.write_bytes(whole[2])
    others = [
        (scrambled(40, 42).s(0).amplitudes, [ROWS]),
        (CIRCUIT.amplitudes, [ROWS[::-1]]),
        (CIRCUIT.amplitudes, [ROWS, "1" * 40]),
        (scrambled(40, 2).diagram().reduce().evaluate, [ROWS]),
    ]
    for call, arguments in others:
        with pytest.raises(pz.FormatError, match="another job"):
            call(*arguments, checkpoint=path)
    assert path.read_bytes() == whole[2]


def test_another_kind_of_file_is_refused_and_left_alone(path):
    path.write_text("a thesis")
    with pytest.raises(pz.FormatError, match="not a checkpoint"):
        resumed(path)
    assert path.read_text() == "a thesis"


def test_a_scalar_resumes_too_and_an_empty_file_is_a_fresh_start(path):
    scalar, counting = scrambled(40, 24).diagram().reduce(), Counting()
    path.touch()
    values = scalar.evaluate(ROWS, checkpoint=path)
    assert_same(values, scalar.evaluate(ROWS))
    np.testing.assert_equal(scalar.evaluate(ROWS, checkpoint=path, executor=counting), values)
    assert counting.count == 0
