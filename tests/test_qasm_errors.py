"""Programs that are malformed, unsupported or past a limit."""

import os
import pickle
import random
import re
import subprocess
import sys

import pytest

import paramzx as pz

PREAMBLE = "qreg q[2]; creg c[2];\n"


@pytest.mark.parametrize(
    ("statement", "column", "message"),
    [
        ("cnot q[0], q[1];", 1, "unknown gate 'cnot'; did you mean 'cx'?"),
        ("measur q -> c;", 1, "did you mean 'measure'?"),
        ("h Q[0];", 3, "the register 'Q' is not declared; did you mean 'q'?"),
        ("h q[2];", 3, "index 2 is out of range: 'q' has 2 qubits"),
        ("h q[-1];", 3, "out of range"),
        ("h q[0.5];", 5, "must be an integer"),
        ("h c[0];", 3, "'c' is a classical register"),
        ("cx q[1], q[1];", 1, "q[1] is repeated"),
        ("cx q, q[1];", 1, "q[1] is repeated"),
        ("cx q[0];", 1, "'cx' takes 2 qubits, but got 1"),
        ("ctrl @ x q[0];", 8, "takes 2 qubits with its controls"),
        ("rz q[0];", 1, "'rz' takes 1 angle, but got 0"),
        ("rz(1/0) q[0];", 4, "finite"),
        ("rz(theta) q[0];", 4, "'theta' is not a constant or a parameter"),
        ("rz(2pi) q[0];", 4, "'2pi' is not a number"),
        ("rz(1 q[0];", 6, "expected ',' or ')', but found 'q'"),
        ("h q[0]\nh q[1];", 7, "expected ';'"),
        ("/* π */ h q[0] ?", 16, "found '?'"),
        ("/* h q;", 1, "never closed"),
        ("qreg r[3]; cx q, r;", 12, "registers differ in size: 2 and 3"),
        ("measure q -> c[0];", 1, "differ in size"),
        ("creg q[1];", 6, "already declared"),
        ("h $0;", 3, "cannot be mixed"),
        ("gate g a { h b; }", 14, "'b' is not one of this gate's qubits"),
        ("gate g a { g a; }", 12, "recursive"),
        ("gate g a, a { }", 11, "repeated"),
        ("gate g a { h a;", 10, "never closed"),
        ("gate g a { reset a; }", 12, "inside a gate"),
        ("gate g a { } gate g a { }", 19, "already defined"),
        ("gate g(x) a { rz(1/x) a; } g(0) q;", 18, "finite"),
        ('include "missing.inc";', 9, "cannot include 'missing.inc'"),
        ("OPENQASM 4.0;", 10, "version '4.0' is not supported"),
        ("OPENQASM 3; rx(1/2) q;", 17, "division of integers"),
        ("OPENQASM 3; rx(2^2) q;", 17, "write '**'"),
        ("pow(0.5) @ swap q[0], q[1];", 12, "only supported with one target qubit"),
        ("for int i in [0:0:1] x q;", 17, "step cannot be zero"),
        ("rx(c) q;", 4, "depends on classical bits"),
        ("x q[c];", 3, "depends on classical bits"),
        ("if (d == 1) x q;", 5, "'d' is not declared"),
        ("c = c / 0;", 7, "divides by zero"),
        ("c = c << -1;", 7, "negative number of places"),
        ('bit b; c = "101";', 12, "differ in size"),
        ("const int n = 1; n = 2;", 18, "'n' is a constant"),
        ("float x; if (c == 1) x = 1.5;", 22, "a real number cannot depend"),
        ("if (true) { int n; } n = 1;", 22, "'n' is not declared"),
        ("gate g a { if (c == 1) x a; }", 16, "'c' is none here"),
        ("switch (c) { case 1, 1 { } }", 22, "an earlier case"),
        ("switch (c) { default { } case 1 { } }", 26, "after the default"),
        ("break;", 1, "inside a loop"),
        ("def f() { break; } for i in [0:1] f();", 11, "inside a loop"),
        ("return;", 1, "inside a subroutine"),
        ("def f() { f(); }", 11, "recursive"),
        ("def f() { g(); } def g() { f(); } f();", 28, "recursive"),
        ("def f(qubit a) { } f(q);", 22, "differ in size: 2 and 1"),
        ("def f(qubit a) { } f();", 20, "takes 1 argument"),
        ("def f(qubit a) { } c = f(q[0]);", 24, "returns nothing"),
        ("def f(qubit a) { } inv @ f q[0];", 26, "is a subroutine"),
        ("def f() -> bit { return 1; } if (c[0] && f()) x q;", 39, "write it with 'if'"),
        ("output float x;", 14, "a shot holds bits"),
        ("array[int, 2] a;", 1, "'array' is not supported"),
        ("extern f(int) -> int;", 1, "'extern' is not supported"),
        ("if (c == 1) pragma paramzx X_ERROR(0.1) q[0];", 28, "cannot depend on classical bits"),
        ("opaque magic a;", 1, "'opaque' is not supported"),
        ("defcal x $0 { }", 1, "'defcal' is not supported"),
        ("input int[8] n;", 14, "an 'input' must be a 'float' or an 'angle'"),
        ("while (c == 0) { x q; }", 1, "'while' is not supported"),
        ("#pragma braket noise bit_flip(0.1) q[0]", 1, "'#pragma' is not supported"),
    ],
)
def test_a_fault_is_named_with_its_line_and_column(statement, column, message):
    with pytest.raises(pz.ParseError, match=re.escape(message)) as caught:
        pz.Circuit.from_qasm(PREAMBLE + statement)
    assert (caught.value.file, caught.value.line, caught.value.column) == (None, 2, column)


@pytest.mark.parametrize("text", ["", "// nothing\n", "OPENQASM 2.0;"])
def test_a_program_without_qubits_is_refused(text):
    with pytest.raises(pz.ParseError, match="no qubits"):
        pz.Circuit.from_qasm(text)


def doubling(first, levels):
    tower = "".join(f"gate g{k + 1} a {{ g{k} a; g{k} a; }}\n" for k in range(levels))
    return f"gate g0 a {{ {first} }}\n{tower}g{levels} q[0];\n"


PAST_A_LIMIT = {
    "qubits": "qreg r[4000000000];",
    "classical bits": "creg d[1000000];",
    "an enormous size": f"qreg r[{10**400}];",
    "doubling definitions": doubling("h a;", 100),
    "doubling to nothing": doubling("", 100),
    "doubling long expressions": doubling(f"rz({'+'.join('1' * 50_000)}) a;", 20),
    "calls that only add up": doubling("h a;", 23) + "g23 q[0];" * 10,
    "a chain of definitions": "gate g0 a { }"
    + "".join(f"gate g{k + 1} a {{ g{k} a; }}" for k in range(5000))
    + "g5000 q;",
    "a long loop": "for int i in [0:1000000000000] { }",
    "nested loops": "for int i in [0:999] " * 5 + "h q;",
    "a power": "pow(1000000) @ pow(-1000000) @ h q;",
    "a power that is a parameter": "gate g(k) a { pow(k) @ h a; } pow(100000) @ g(100000) q;",
    "controls": "ctrl(1000000000000) @ x q;",
    "broadcasts": "qreg r[900000];" + "h r;" * 1000,
    "measurements": "qreg r[900000]; creg d[900000];" + "measure r -> d;" * 1000,
    "conditions": "creg d[900000];" + "if (d == 0) x q;" * 1000,
    "a list": f"rz({'1,' * 1_000_001}) q;",
    "parentheses": f"rz({'(' * 100_000}1{')' * 100_000}) q;",
    "signs": f"rz({'-' * 100_000}1) q;",
    "branches": "if (c == 0) " * 100_000 + "x q;",
    "doubling subroutines": "def f0(qubit a) { h a; }"
    + "".join(f"def f{k + 1}(qubit a) {{ f{k}(a); f{k}(a); }}" for k in range(100))
    + "f100(q[0]);",
    "a chain of subroutines": "def f0() { }"
    + "".join(f"def f{k + 1}() {{ f{k}(); }}" for k in range(5000))
    + "f5000();",
    "loops that count": "int n;" + "for int i in [0:99] " * 8 + "n += 1;",
    "loops that branch": "for int i in [0:99] " * 8 + "if (i == 3) h q;",
    "a gate that branches": "gate g a { for i in [0:1000000000000] if (i > 0) h a; } g q;",
    "breaks": "for i in [0:1] {" + "if (c[0]) break;" * 1000 + "}",
    "local bits": "def f(qubit a) { bit b = measure a; } for i in [0:1999999] f(q[0]);",
    "assignments": "bit[400000] a; bit[400000] b;" + "a ^= b;" * 1000,
    "a product": "bit[400000] a; a = a * a;",
    "a quotient": "bit[400000] a; a = a / a;",
    "a wide variable": "uint[1000000000] n;",
    "wide variables": "".join(f"uint[1000000] n{k} = -1;" for k in range(1000)),
    "aliases": "qreg r[400000];" + "".join(f"let a{k} = r ++ r;" for k in range(1000)),
    "a doubling alias": "let a0 = q;" + "".join(f"let a{k + 1} = a{k} ++ a{k};" for k in range(60)),
    "switches": "switch (c) { case 1 {" * 100_000,
    "casts": "c = " + "uint(" * 100_000 + "1" + ")" * 100_000 + ";",
    "widths": "c = " + "uint[" * 100_000,
    "indices": "c = " + "c[" * 100_000,
    "inversions": "c = " + "~" * 100_000 + "c;",
    "shifts": "c = 1" + " << 60" * 100_000 + " << 1000000000000;",
    "shifts of a wide number": "c = (1 << 900000)" + " >> 1" * 1000 + ";",
    "shifts by measured bits": "c = measure q; c = int(c)" + " << c" * 1_000_000 + ";",
    "a sum of inputs": "input float x; rx(x" + " + x" * 100_000 + ") q;",
}

READ_IN_ONE_GIGABYTE = """
import resource, sys
import paramzx as pz
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
try:
    print(pz.Circuit.from_file(sys.argv[1]).num_gates)
except pz.ParseError as error:
    print(error.message)
"""


def read_in_one_gigabyte(path):
    if sys.platform != "linux":
        pytest.skip("only Linux enforces a limit on memory")
    command = [sys.executable, "-c", READ_IN_ONE_GIGABYTE, path]
    # Each thread of NumPy's BLAS reserves address space.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run(
        command, env=environment, capture_output=True, text=True, check=True
    ).stdout


@pytest.mark.parametrize("name", PAST_A_LIMIT)
@pytest.mark.slow
def test_a_program_past_a_limit_is_refused_in_little_memory(name, tmp_path):
    (tmp_path / "big.qasm").write_text(PREAMBLE + PAST_A_LIMIT[name])
    assert "passes the limit" in read_in_one_gigabyte(tmp_path / "big.qasm")


def test_a_huge_file_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.qasm", "wb") as file:
        file.truncate(2**31)
    assert "passes the limit of 256 MiB" in read_in_one_gigabyte(tmp_path / "huge.qasm")


@pytest.mark.slow
def test_millions_of_gates_are_within_the_limits(tmp_path):
    (tmp_path / "long.qasm").write_text(PREAMBLE + "for int i in [1:3000] pow(1000) @ h q; x q;")
    assert read_in_one_gigabyte(tmp_path / "long.qasm") == "6000002\n"


SAMPLE = b"""OPENQASM 3.0; include "stdgates.inc"; // a comment
const int n = 3; qubit[n] q; qreg r[2]; bit[2] c;
gate rzz(t) a, b { cx a, b; rz(t) b; cx a, b; }
gate g(t, k) a { gphase(-t / 2); pow(k) @ U(t, sin(t) ** 2, 1e-3) a; }
for int i in [0:n - 2] { negctrl @ inv @ g(pi * i, 2) q[i], q[i + 1]; }
rzz(0.5) q[0:1], r; /* another */ barrier q; delay[5ns] r;
c = measure r; if (c == 2 && !c[0]) { reset q[-1]; } else x q;
def f(qubit a, uint[2] k) -> bit { bit b = measure a; if (k < 2) return ~b; return b ^ k[0]; }
switch (c + 1) { case 1, 2 { c[0] ^= f(q[1], c); } default { pow(0.5) @ x q[{0, 2}]; } }
"""


@pytest.mark.slow
def test_a_mutated_program_is_refused_or_gives_a_sound_circuit():
    rng = random.Random(1)
    tokens = re.findall(rb"\w+|\s+|.", SAMPLE)
    outcomes = set()
    for _ in range(5000):
        mutant = tokens.copy()
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(mutant))
            replacement = rng.choice([b"", rng.choice(tokens), rng.randbytes(1), b"9" * 15])
            mutant[at : at + rng.randint(0, 2)] = [replacement]
        data = b"".join(mutant)
        try:
            circuit = pz.Circuit._wrap(pz._native.Circuit.from_bytes(data, "mutant.qasm"))
        except pz.ParseError as error:
            line = error.line
        else:
            line = None
            assert pickle.loads(pickle.dumps(circuit)) == circuit
        assert line is None or 1 <= line <= len(data.splitlines()) + 1
        outcomes.add(line)
    assert outcomes >= {None, *range(1, 10)}
