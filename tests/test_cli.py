import io
import json
import math
import subprocess
import sys

import pytest

import paramzx as pz
from paramzx import cli

BELL = "OPENQASM 2.0;\nqreg q[2];\nh q[0];\nt q[0];\nh q[0];\ncx q[0], q[1];\n"
HALF = math.sqrt(0.5)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command beside bell.qasm, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bell.qasm").write_text(BELL)

    def run(command, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        try:
            status = cli.main(command.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def test_amplitudes_come_from_arguments_and_a_list_as_windows_saves_it(run):
    listed = "# outputs\r\n11\r\n\r\n01".encode("utf-16")
    _, out, _ = run("amplitudes bell.qasm --json 00 --from -", listed)
    assert json.loads(out) == {
        "00": pytest.approx([(1 + HALF) / 2, HALF / 2]),
        "11": pytest.approx([(1 - HALF) / 2, -HALF / 2]),
        "01": [0, 0],
    }
    _, out, _ = run("amplitudes - 10 --input 01", BELL.encode())
    name, *parts = out.split()
    assert (name, complex("".join(parts))) == ("10", pytest.approx(complex(1 - HALF, -HALF) / 2))


def test_probabilities_and_expectations(run):
    _, out, _ = run("probabilities bell.qasm --qubits 1 --json")
    assert json.loads(out) == pytest.approx({"0": (1 + HALF) / 2, "1": (1 - HALF) / 2})
    _, out, _ = run("expect bell.qasm ZZ ZI")
    found = {name: float(value) for name, value in map(str.split, out.splitlines())}
    assert found == pytest.approx({"ZZ": 1, "ZI": HALF})


def test_shots_in_chunks_are_those_of_the_library(run, monkeypatch):
    monkeypatch.setattr(cli.shots, "_BITS_PER_CHUNK", 1)
    shots = pz.Circuit.from_qasm(BELL).sample(2500, seed=3)
    expected = ["".join(map(str, row)) for row in shots.astype(int)]
    command = "sample bell.qasm --shots 2500 --seed 3"
    assert run(command)[1].split() == expected
    assert json.loads(run(command + " --json")[1]) == expected
    counts = {outcome: expected.count(outcome) for outcome in ("00", "11")}
    assert json.loads(run(command + " --counts --json")[1]) == counts
    assert "acceptance rate 0." in run(command + " --method metropolis")[2]


def test_info(run):
    facts = json.loads(run("info bell.qasm --json")[1])
    assert [facts[name] for name in ("qubits", "gates", "t_count")] == [2, 4, 1]
    assert facts["estimate"]["terms"] == 1
    assert "reset" in run("info -", b"qreg q[1]; h q; reset q[0];")[1]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("info absent.qasm", "absent.qasm: No such file"),
        ("info -", "<stdin>:1:12: unknown gate"),
        ("amplitudes bell.qasm 0", "expected 2"),
        ("amplitudes bell.qasm --threads 0", "threads"),
        ("probabilities bell.qasm --qubits 0,5", "out of range"),
        ("probabilities bell.qasm --qubits a", "such as 0,2"),
        ("expect bell.qasm", "such as ZZ"),
        ("sample bell.qasm --shots -1 --json", "at least 0"),
        ("simulate bell.qasm", "invalid choice"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(run, command, message):
    status, out, err = run(command, b"qreg q[1]; foo q[0];")
    assert (status, out) == (2, "")
    assert message in err


def test_a_closed_pipe_ends_the_command_quietly():
    command = [sys.executable, "-m", "paramzx", "sample", "-", "--shots", "100000000"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, **pipes) as process:
        process.stdin.write(BELL.encode())
        process.stdin.close()
        assert process.stdout.readline().strip() in (b"00", b"11")
        process.stdout.close()
        assert process.stderr.read() == b""
