"""The progress bar and Ctrl-C. The jobs that are stopped here would otherwise run for days."""

import itertools
import os
import re
import signal
import subprocess
import sys
import threading
import types
from concurrent.futures import Executor, Future

import numpy as np
import pytest
import tqdm.std
from jobs import assert_same, random_rows, scrambled

import paramzx as pz
from paramzx._runtime import progress

pytestmark = pytest.mark.slow

HARD, ROWS = scrambled(60, 110), random_rows(4, 60)
EASY = scrambled(40, 36)


@pytest.fixture
def clock(monkeypatch):
    """Time as the bar sees it, which only the test moves."""
    clock = types.SimpleNamespace(now=1000.0)
    clock.time = lambda: clock.now
    monkeypatch.setattr(progress, "time", clock)
    monkeypatch.setattr(tqdm.std, "time", clock.time)
    return clock


def test_the_bar_waits_two_seconds_and_then_extrapolates_the_mean_rate(clock, capsys):
    bar = progress.Bar("job", True)
    shown = []
    for seconds, done in [(1.9, 0.01), (5, 0.1), (10, 0.2), (40, 0.2)]:
        clock.now = 1000 + seconds
        bar.report(done)
        shown.append(re.findall(r"(\d+)%.* (\S+), (\S+) left", capsys.readouterr().err)[-1:])
    bar.close()
    assert shown[0] == []
    assert shown[2:] == [[("20", "00:10", "00:40")], [("20", "00:40", "02:40")]]


def test_what_a_checkpoint_restored_does_not_count_as_speed(clock, capsys):
    bar = progress.Bar("job", True)
    bar.discount()
    for seconds, done in [(0, 0.5), (5, 0.55), (10, 0.625)]:
        clock.now = 1000 + seconds
        bar.report(done)
    assert capsys.readouterr().err.rstrip().endswith("00:10, 00:30 left")
    bar.close()


def test_a_notebook_counts_as_watched_but_a_script_that_imports_ipython_does_not(
    monkeypatch, capsys
):
    for shell, is_watched in [(types.SimpleNamespace(kernel=object()), True), (None, False)]:
        ipython = types.SimpleNamespace(get_ipython=lambda shell=shell: shell)
        monkeypatch.setitem(sys.modules, "IPython", ipython)
        assert progress._is_watched() == is_watched


def test_a_terminal_shows_a_bar_until_ctrl_c_ends_the_command(tmp_path):
    pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
    (source := tmp_path / "hard.qasm").write_text(str(HARD))
    script = """
import signal, sys
from paramzx import cli
from paramzx._runtime import progress
signal.signal(signal.SIGINT, signal.default_int_handler)
progress.PATIENCE = 0
sys.exit(cli.main(sys.argv[1:]))
"""
    command = [sys.executable, "-c", script, "amplitudes", source, "--force", "--threads", "1"]
    screen, terminal = pty.openpty()
    if sys.version_info >= (3, 11):
        termios.tcsetwinsize(terminal, (24, 80))
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal) as process:
        os.close(terminal)
        seen = b""
        while seen.count(b" left") < 2:
            seen += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        assert (process.wait(60), process.stdout.read()) == (130, b"")
    os.close(screen)
    assert b"amplitudes:   0%|" in seen


@pytest.fixture
def ctrl_c(monkeypatch):
    """Runs a call, presses Ctrl-C once `when` likes its progress, and checks that it stops."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(progress, "PATIENCE", 0)

    def run(call, when=lambda done: True):
        def report(bar, done, real=progress.Bar.report):
            real(bar, done)
            if when(done) and not pressed:
                pressed.append(done)
                os.kill(os.getpid(), signal.SIGINT)

        pressed = []
        with monkeypatch.context() as patch:
            patch.setattr(progress.Bar, "report", report)
            with pytest.raises(KeyboardInterrupt):
                call()

    yield run
    signal.signal(signal.SIGINT, handler)


def has_begun(done):
    return done > 0


@pytest.mark.parametrize(
    "call",
    [
        lambda: HARD.amplitudes(ROWS, force=True),
        lambda: HARD.probabilities(ROWS[:, :58], range(58), force=True),
        lambda: HARD.diagram().reduce("cats", force=True),
        lambda: HARD.sample(1000, force=True),
    ],
    ids=["amplitudes", "probabilities", "reduce", "sample"],
)
def test_ctrl_c_stops_a_task_and_a_pipe_sees_no_bar(ctrl_c, call, capfd):
    beats = itertools.count()
    ctrl_c(call, lambda _: next(beats) == 3)
    assert capfd.readouterr() == ("", "")


def test_a_scalar_is_usable_after_ctrl_c(ctrl_c):
    scalar, rows = EASY.diagram().reduce("cats"), random_rows(100, 40)
    ctrl_c(lambda: scalar.evaluate(np.tile(rows.astype(bool), (10_000, 1)), threads=1), has_begun)
    ctrl_c(lambda: scalar.evaluate_exact(np.tile(rows, (100, 1)), threads=1))
    assert_same(scalar.evaluate(rows), EASY.amplitudes(rows))


def test_a_sampler_loses_no_shot_to_ctrl_c(ctrl_c):
    circuit = scrambled(40, 24)
    sampler = circuit.sampler(3)
    first = sampler.sample(3)
    ctrl_c(lambda: sampler.sample(10**7, threads=1), has_begun)
    np.testing.assert_equal(np.concatenate([first, sampler.sample(3)]), circuit.sample(6, seed=3))


def test_compiling_a_sampler_shows_progress_and_stops_on_ctrl_c(ctrl_c):
    text = "REPEAT 100000 {\nR_X(0.2) 0\nCX 0 1\nX_ERROR(0.05) 1\nMR 1\n}"
    circuit = pz.Circuit.from_stim(text)
    ctrl_c(lambda: circuit.sampler(1, threads=1), lambda done: 0 < done < 0.9)


class Stalled(Executor):
    """Never starts a piece."""

    def __init__(self):
        self.futures = []

    def submit(self, function, *arguments):
        self.futures.append(Future())
        return self.futures[-1]


@pytest.mark.parametrize(
    "call",
    [lambda **o: EASY.amplitudes("0" * 40, **o), lambda **o: scrambled(4, 2).sample(9000, **o)],
    ids=["amplitudes", "sample"],
)
def test_ctrl_c_stops_the_wait_for_an_executor_and_withdraws_the_pieces(ctrl_c, call):
    stalled = Stalled()
    ctrl_c(lambda: call(executor=stalled), lambda _: stalled.futures)
    assert {future.cancelled() for future in stalled.futures} == {True}


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_ctrl_c_ends_the_reading_of_a_file_that_never_ends(ctrl_c, tmp_path):
    path = tmp_path / "endless.qasm"
    os.mkfifo(path)
    writers = []

    def interrupt_the_reader():
        writers.append(path.open("w"))
        signal.raise_signal(signal.SIGINT)

    thread = threading.Thread(target=interrupt_the_reader)
    thread.start()
    with pytest.raises(KeyboardInterrupt):
        pz.Circuit.from_file(path)
    thread.join()
    writers[0].close()
