"""The command's lists of strings, and its shots in Stim's result formats."""

import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest
import stim
from test_cli import run  # noqa: F401

from paramzx.cli import lists

ROWS = np.array([[0, 1, 1], [1, 0, 1]])


def saved(**options):
    text = io.StringIO()
    np.savetxt(text, ROWS, **options)
    return text.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "011 101",
        "011, 101,\n",
        "'011';\"101\"",
        saved(),
        saved(fmt="%d", delimiter=",", header="q0,q1,q2", comments=""),
        saved(fmt="%.1f", delimiter="\t", header="a comment"),
        saved(fmt="%d", delimiter=""),
        "Run 1 of the outputs\n\nbitstring\n011\n101\n",
        "bitstring,count\n011,37\n101,100\n",
        "bitstring,count\n011,\n101,100\n",
        "bitstring,count\n011\n101,100\n",
        "count\tbitstring\tnote\n\t011\tfirst try\n100\t101\t\n",
        '| bits | count |\n| 011 | |\n| 101 | "1,000" |\n',
        "Outputs, in order\n011\n101\n",
        "sep=;\nshot;bits\n1;011\n2;101\n;;\n",
        ",0,1,2\n0,0,1,1\n1,1,0,1\n",
        "a,b,c\nFalse,True,True\nTRUE,FALSE,TRUE",
        "q2,q0,note,q1\n1,0,first,1\n1,1,second,0",
        '```json\n["011", "101"]\n```',
        str(ROWS),
        str(["011", "101"]),
        json.dumps(["011", "101"], indent=2),
        json.dumps(ROWS.tolist(), indent=2),
        json.dumps((ROWS > 0).tolist()),
        json.dumps({"011": 101, "101": 11}),
        json.dumps({"outputs": ["011", "101"]}),
        '"011"\n"101"\n',
    ],
)
def test_a_list_is_read_however_it_was_saved(text):
    assert lists.parse(text, "list", 3, lists.BITS) == ["011", "101"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("011\n\n11", "list:3: bit string '11' has 2 bits; expected 3"),
        ("01x\n011", "list:1: bit string '01x' contains 'x'"),
        ("O11\n011", "list:1: .* contains 'O'"),
        ("011\ntotal", "list:2: .* contains 't'"),
        ("0 1 1\n1 0\n", "list:2: .* has 2 bits"),
        ("0,1,1\n1,0.5,1\n", "list:2: "),
        ('[\n"011",\n"0111"\n]', "list:3: .* has 4 bits"),
        ("011,37\n101,12\n", "list:1: bit string '37'"),
        ("bits,count\n011,101\n101,110", "list:1: the columns 'bits' and 'count' could both"),
        ("a,b,c\n#N/A,1,1\n1,0,1", "list:2: .* contains '#'"),
        ("a,b,c\nabout 0,1,1\n1,0,1", "list:2: .* contains 'a'"),
        ("bits,count\n011,7\n101,5\ntotal,12", "list:4: .* contains 't'"),
        ("bits count\n011\n101 100\n", "list:2: this row has 1 of the table's 2 cells"),
        ("q0,q1,q2,flag\n0,,1,1\n1,0,1,\n", "list:2: a cell is blank"),
        ("bits,count\n011,7\n,5\n101,3", "list:3: a cell is blank"),
        ("bits,count\n011,101\n,110\n101,100", "list:1: the columns 'count' and 'bits' could both"),
        ("hello", "list:1: .* contains 'h'"),
    ],
)
def test_an_error_in_a_list_gives_its_line(text, message):
    with pytest.raises(ValueError, match=message):
        lists.parse(text, "list", 3, lists.BITS)


def test_pauli_strings_come_in_the_same_forms(run):  # noqa: F811
    for listed in (b"pauli,weight\nZZ,0.5\nIZ,2\n", b'["ZZ", "IZ"]', b"Z Z\nI Z"):
        assert run("expect bell.qasm --from -", listed) == run("expect bell.qasm ZZ IZ")
    assert "<stdin>:1: Pauli string 'zz'" in run("expect bell.qasm --from -", b"zz\nZZ")[2]


@pytest.mark.parametrize("listed", [b"", b"# nothing\n", b"[]"])
def test_an_empty_list_says_so(run, listed):  # noqa: F811
    status, out, errors = run("amplitudes bell.qasm --from -", listed)
    assert (status, out, errors) == (0, "", "paramzx: warning: the list in <stdin> is empty\n")


SPARSE = "X_ERROR(0.3) 0 1 599\nM " + " ".join(map(str, range(600))) + "\n"
SPARSE += (
    "".join(f"DETECTOR rec[{k - 600}]\n" for k in range(600)) + "OBSERVABLE_INCLUDE(1) rec[-1]"
)


@pytest.mark.parametrize("kind", ["b8", "r8", "ptb64", "hits", "dets"])
def test_stim_reads_back_each_format(run, tmp_path, kind):  # noqa: F811
    (tmp_path / "in.stim").write_text(SPARSE)

    def shots(command, kind, path="out", **sizes):
        options = f"--in in.stim --shots 128 --seed 1 --out out --out_format {kind}"
        assert run(f"{command} {options}") == (0, "", "")
        return stim.read_shot_data_file(path=path, format=kind, **sizes)

    for command, sizes in [
        ("sample", {"num_measurements": 600}),
        ("detect --append_observables", {"num_detectors": 600, "num_observables": 2}),
        ("detect --obs_out obs", {"path": "obs", "num_observables": 2}),
    ]:
        expected = shots(command, "01", **sizes)
        assert 0.2 < expected[:, -1].mean() < 0.45
        np.testing.assert_array_equal(shots(command, kind, **sizes), expected)


def test_the_circuit_may_come_as_stim_takes_it(run):  # noqa: F811
    assert run("sample --shots 2 --out_format=hits", b"X 1\nM 0 1") == (0, "1\n1\n", "")
    assert "multiple of 64" in run("sample bell.qasm --shots 10 --format ptb64")[2]
    assert "the circuit itself" in run("sample --in bell.qasm --shots 1 --out bell.qasm")[2]


@pytest.mark.skipif(sys.platform != "linux", reason="the size of a file is limited by setrlimit")
@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("command", ["sample", "detect", "sample --json"])
def test_output_that_is_cut_short_is_an_error(tmp_path, unbuffered, command):
    import resource

    with open(tmp_path / "out", "wb") as out:
        done = subprocess.run(
            [sys.executable, "-B", "-m", "paramzx", *command.split(), "-", "--shots", "3000"],
            input=b"M 0\nDETECTOR rec[-1]",
            stdout=out,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1024, 1024)),
        )
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)
    assert b"too large" in done.stderr
