"""Files as people save them, and files that include others."""

import pytest

import paramzx as pz

TEXT = """OPENQASM 2.0;
include "qelib1.inc";
// Schrödinger's cat
qreg q[2];
h q[0];
cx q[0], q[1];
"""
BELL = pz.Circuit(2).h(0).cx(0, 1)

WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]
SAVED = {
    **{name: lambda text, name=name: text.encode(name) for name in ["utf-8", "latin-1", *WIDE]},
    **{
        f"{name} with a mark": lambda text, name=name: f"\ufeff{text}".encode(name)
        for name in ["utf-8", *WIDE]
    },
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "no final newline": lambda text: text.strip().encode(),
    "a DOS ending": lambda text: text.encode() + b"\x1a",
    "no header": lambda text: text.replace("OPENQASM 2.0;", "").encode(),
    "no include": lambda text: text.replace('include "qelib1.inc";', "").encode(),
    "capitals": lambda text: text.replace("cx", "CX").replace("h q", "H q").encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_how_a_file_is_saved_changes_neither_its_circuit_nor_its_lines(way, tmp_path):
    path = tmp_path / "bell.qasm"
    path.write_bytes(SAVED[way](TEXT))
    assert pz.Circuit.from_file(path) == BELL

    path.write_bytes(SAVED[way](TEXT + "x q[2];"))
    with pytest.raises(pz.ParseError) as caught:
        pz.Circuit.from_file(str(path))
    assert str(caught.value).startswith(f"{path}:7:3: index 2")


def test_a_code_page_outside_comments_is_not_guessed(tmp_path):
    (tmp_path / "greek.qasm").write_bytes("qreg q[1]; rz(π) q;".encode("cp1253"))
    with pytest.raises(pz.ParseError, match=r"1:15: .*save as UTF-8"):
        pz.Circuit.from_file(tmp_path / "greek.qasm")


def test_a_missing_file_raises_as_open_does(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.qasm"):
        pz.Circuit.from_file(tmp_path / "absent.qasm")


def test_an_include_is_found_beside_the_file_that_names_it(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "main.qasm").write_text('include "lib/bell.inc"; qreg q[2]; bell q[0], q[1];')
    (tmp_path / "lib/bell.inc").write_text(
        'include "plus.inc"; gate bell a, b { plus a; cx a, b; }'
    )
    (tmp_path / "lib/plus.inc").write_text("gate plus a { h a; }", encoding="utf-16")
    assert pz.Circuit.from_file(tmp_path / "main.qasm") == BELL


def test_a_cycle_of_includes_is_reported_where_it_closes(tmp_path):
    (tmp_path / "a.qasm").write_text('include "b.inc";')
    (tmp_path / "b.inc").write_text('\ninclude "./a.qasm";')
    with pytest.raises(pz.ParseError, match="cycle") as caught:
        pz.Circuit.from_file(tmp_path / "a.qasm")
    assert (caught.value.file, caught.value.line) == (str(tmp_path / "b.inc"), 2)


def test_includes_that_double_are_refused(tmp_path):
    for k in range(40):
        (tmp_path / f"{k}.inc").write_text(f'include "{k + 1}.inc";' * 2)
    (tmp_path / "40.inc").write_text("")
    with pytest.raises(pz.ParseError, match="limit of 255 includes"):
        pz.Circuit.from_file(tmp_path / "0.inc")


def test_a_path_given_as_text_points_to_from_file():
    with pytest.raises(pz.ParseError, match="use from_file"):
        pz.Circuit.from_qasm("circuits/adder.qasm")
