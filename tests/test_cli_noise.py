"""The command on noisy circuits. Stim's own reader is the judge of its formats."""

import json
import shlex
import subprocess
import sys

import numpy as np
import pytest
import stim

import paramzx as pz

pytestmark = pytest.mark.slow

QUBITS = " ".join(map(str, range(11)))
TEXT = f"RX {QUBITS}\nT {QUBITS}\nZ_ERROR(0.1) {QUBITS}\nMX {QUBITS}\n"
TEXT += "".join(f"DETECTOR rec[-{k}]\n" for k in range(2, 12)) + "OBSERVABLE_INCLUDE(1) rec[-1]\n"
CIRCUIT = pz.Circuit.from_stim(TEXT)


@pytest.fixture
def run(tmp_path):
    """Runs a command beside a.stim, with that file on standard input too."""
    (tmp_path / "a.stim").write_text(TEXT)

    def run(command, stdin=TEXT):
        words = [sys.executable, "-m", "paramzx", *command.split()]
        return subprocess.run(words, cwd=tmp_path, input=stdin.encode(), capture_output=True)

    return run


@pytest.mark.parametrize("file", ["a.stim", "-"])
def test_sample_reads_stims_format(run, file):
    lines = run(f"sample {file} --shots 50 --seed 3").stdout.split()
    assert [[c == ord("1") for c in line] for line in lines] == CIRCUIT.sample(50, seed=3).tolist()


@pytest.mark.parametrize("format", ["01", "b8"])
def test_detect_writes_what_stim_reads(run, tmp_path, format):
    def read(name, **sizes):
        return stim.read_shot_data_file(path=tmp_path / name, format=format, **sizes)

    command = f"detect a.stim --shots 300 --seed 3 --format {format}"
    detectors, observables = CIRCUIT.detector_sampler(seed=3).sample(300)
    (tmp_path / "out").write_bytes(run(f"{command} --obs-out obs").stdout)
    assert np.array_equal(read("out", num_detectors=10), detectors)
    assert np.array_equal(read("obs", num_observables=2), observables)

    (tmp_path / "out").write_bytes(
        run(f"{command} --append-observables --postselect 1 --postselect 4,9").stdout
    )
    passing = np.hstack([detectors, observables])[~detectors[:, [1, 4, 9]].any(axis=1)]
    assert np.array_equal(read("out", num_detectors=10, num_observables=2), passing)


def test_detect_is_relative_unless_raw(run):
    text = "X 0\nM 0\nDETECTOR rec[-1]"
    assert run("detect - --shots 2 --postselect all", text).stdout == b"0\n0\n"
    assert run("detect - --shots 2 --raw", text).stdout == b"1\n1\n"


def test_info_gives_the_size_and_the_cost_of_sampling(run):
    facts = json.loads(run("info a.stim --json").stdout)
    sizes = [facts[name] for name in ("clbits", "channels", "detectors", "observables", "t_count")]
    assert sizes == [11, 11, 10, 2, 11]
    assert "Z_ERROR(0.1)" in facts["dynamic"]
    assert 0 < facts["detect"]["seconds"] < 10


@pytest.mark.parametrize(
    ("command", "stdin", "message"),
    [
        ("detect - --shots 1", "H 0\nM 0", "no DETECTOR"),
        ("detect - --shots 1", "H 0\nFOO 1", "<stdin>:2:1: the instruction 'FOO'"),
        ("detect - --shots 1 --postselect 10", TEXT, "out of range"),
        ("detect - --shots 1 --postselect x", TEXT, "such as 0,2"),
        ("detect a.stim --shots 1 --obs-out a.stim", "", "the circuit itself"),
        ("detect - --shots 1 --obs-out a.stim", TEXT, "holds a circuit"),
        ("detect a.stim --shots 1 --obs-out -", "", "the name of a file"),
        ("amplitudes a.stim", "", "use `sample`"),
    ],
)
def test_bad_input_gets_a_short_message(run, command, stdin, message):
    result = run(command, stdin)
    assert (result.returncode, result.stdout, result.stderr.count(b"\n")) == (2, b"", 1)
    assert message in result.stderr.decode()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("detect - --shots 1 --obs-out kept < kept", "the circuit itself"),
        ("compile - -o kept < kept", "the circuit itself"),
        ("detect kept --shots 1 --obs-out out > out", "standard output too"),
        ("amplitudes kept --checkpoint out > out", "standard output too"),
        ("sample kept --shots 1 >&-", "standard output is closed"),
        ("sample - --shots 1 <&-", "standard input is closed"),
    ],
)
def test_a_slip_in_redirection_loses_nothing(tmp_path, command, message):
    (tmp_path / "kept").write_text(TEXT)
    line = f"{shlex.quote(sys.executable)} -m paramzx {command}"
    result = subprocess.run(line, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert message in result.stderr
    assert (tmp_path / "kept").read_text() == TEXT


@pytest.mark.parametrize("command", ["sample", "detect"])
def test_the_whole_number_of_shots_is_judged_before_the_first(run, command):
    done = run(f"{command} a.stim --shots {10**17}")
    assert (done.returncode != 0, done.stdout) == (True, b"")
    assert f"{10**17} shots would take" in done.stderr.decode()


def test_too_many_shots_for_memory_are_pointed_to_chunks_and_counts():
    with pytest.raises(pz.TooExpensiveError, match=r"in chunks.*--counts"):
        CIRCUIT.sample(10**12)
