"""Classical logic and the rest of OpenQASM 3, against what Python computes."""

import itertools
import operator
import pickle
import warnings
from math import pi

import numpy as np
import pytest
from density import assert_drawn_from
from reference import assert_close, matrix
from scipy.linalg import block_diag, expm, logm

import paramzx as pz

read = pz.Circuit.from_qasm


def numbers(bits, signed=False):
    """Each row as an integer, lowest bit first."""
    weights = 1 << np.arange(bits.shape[1])
    weights[-1] *= -1 if signed else 1
    return (bits @ weights).tolist()


def outcomes(program, header="OPENQASM 3;"):
    """(a, b, r) for all a and b of three bits, after `program` has set the eight bits of r."""
    circuit = read(f"""{header} qreg p[3]; qreg q[3]; creg a[3]; creg b[3]; creg r[8];
        measure p -> a; measure q -> b; {program}""")
    assert pickle.loads(pickle.dumps(circuit)) == circuit
    for bits in itertools.product("01", repeat=6):
        shot = circuit.sample(1, input="".join(bits), threads=1)
        yield int("".join(bits[2::-1]), 2), int("".join(bits[:2:-1]), 2), numbers(shot[:, 6:14])[0]


def signed(n):
    return n - 8 * (n >= 4)


@pytest.mark.parametrize(
    ("program", "expected"),
    [
        ("r = a + b;", lambda a, b: (a + b) % 8),
        ("r = uint[8](a) * b - 3;", lambda a, b: a * b - 3),
        ("r = ~a << 1 | b >> 1;", lambda a, b: (~a << 1) % 8 | b >> 1),
        ("r = uint[8](a) << b;", operator.lshift),
        ("r = a % (b | 1) + 8 * int(a / 2);", lambda a, b: a % (b | 1) + 8 * (a // 2)),
        ("r = int[3](a) * int[8](int[3](b));", lambda a, b: signed(a) * signed(b)),
        ("r = int[8](int[3](a)) / int[3](b | 1);", lambda a, b: int(signed(a) / signed(b | 1))),
        (
            "r[0] = int[3](a) < int[3](b); r[1] = a >= b;",
            lambda a, b: (signed(a) < signed(b)) + 2 * (a >= b),
        ),
        ("r = popcount(a) + a[0] + b[0];", lambda a, b: a.bit_count() + a % 2 + b % 2),
        ('r[0:2] = rotl(a, 1); r[{5, 4, 3}] = "001";', lambda a, b: (a << 1 | a >> 2) % 8 + 32),
        (
            "r = a; r[0:2] = r[{1, 2, 0}]; r <<= 2; r ^= b;",
            lambda a, b: (a >> 1 | a % 2 << 2) << 2 ^ b,
        ),
        ("int n = -2; for bit x in a if (x) n += 1; r = n;", lambda a, b: a.bit_count() - 2),
        (
            "int[4] n = 5; if (a == b) n = -1; else n *= 2; r = n;",
            lambda a, b: -1 if a == b else -6,
        ),
        ("uint[3] n = a; uint[3] m = n; n = b; r = m;", lambda a, b: a),
        ("let both = a ++ b; r = both[1:4];", lambda a, b: (a + 8 * b) >> 1 & 15),
        ("angle[3] t = angle[3](a); t += pi; r = bit[3](t);", lambda a, b: (a + 4) % 8),
        (
            "def first(bit[3] x) -> int { for i in [0:2] if (x[i]) return i; return 7; }"
            "r = first(a) + 8 * first(b);",
            lambda a, b: sum(
                8**k * ((n & -n).bit_length() - 1 if n else 7) for k, n in enumerate((a, b))
            ),
        ),
        (
            "for i in [0:2] { if (a[i]) continue; if (b[i]) break; r[i] = 1; }",
            lambda a, b: ~a & 7 & ((stop := b & ~a) & -stop) - 1,
        ),
        (
            "switch (a) { case 0, 5 { a = 1; r = 9; } case 1 { r = b; } default { r = 200; } }",
            lambda a, b: {0: 9, 5: 9, 1: b}.get(a, 200),
        ),
    ],
)
def test_a_program_computes_what_python_does(program, expected):
    for a, b, r in outcomes(program):
        assert r == expected(a, b) % 256, (a, b)


def test_quantinuums_registers_lose_bits_only_when_they_are_assigned():
    program = (
        "r = ((a + b) << 1) ^ ~a; if (b >= 6) r[0] = a[1] & b[0]; if (a[2] != 0) r = r - 5 ^ 1;"
    )
    for a, b, r in outcomes(program, 'OPENQASM 2.0; include "hqslib1.inc";'):
        expected = (a + b) << 1 ^ ~a
        expected = expected & ~1 | a >> 1 & b & 1 if b >= 6 else expected
        assert r == (expected - 5 ^ 1 if a >= 4 else expected) % 256


@pytest.mark.parametrize(
    "program",
    [
        "if (c[0] ^ c[1] ^ !c[2]) y q[0];",
        "if (" + " ^ ".join(f"c[{k}]" for k in range(40)) + ") { x q[0]; z q[1]; } else z q[0];",
        "bit p = c[0] != c[1]; p ^= c[2]; if (p == c[3]) x q[0];",
        "if (popcount(c) % 2 == 1) x q[0];",
        "bool p; for i in [0:39] if (c[i]) p = !p; if (p) x q[0];",
        "def sum(bit[40] x) -> bit { bit p; for bit b in x p ^= b; return p; } if (sum(c)) z q;",
        "switch (c[0] ^ c[1]) { case 1 { x q[0]; } default { z q[0]; } }",
    ],
)
def test_a_parity_that_controls_a_pauli_stays_clifford(program):
    assert read(f"qubit[40] q; bit[40] c; h q; c = measure q; {program}")._native.t_count() == 0


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x q[{2, 0}]; h q[0:2:];", pz.Circuit(3).x([2, 0]).h([0, 2])),
        ("let r = q[2] ++ q[0:1]; let s = r[1:2]; cx r[0], s;", pz.Circuit(3).cx(2, [0, 1])),
        ("for i in [0:2] if (i % 2 == 0) x q[i]; else h q[i];", pz.Circuit(3).x(0).h(1).x(2)),
        (
            "for i in [0:2] rz(pi / (1 << i)) q[i ^ i];",
            pz.Circuit(3).rz(pi, 0).rz(pi / 2, 0).rz(pi / 4, 0),
        ),
        ("x q[(1 << 100) >> 99];", pz.Circuit(3).x(2)),
        ("uint[3] n = 5; for i in [0:2] if (bool(n[i])) x q[i];", pz.Circuit(3).x([0, 2])),
        ("uint[2] n = 3; n += 2; x q[n]; int[2] m = 2; x q[m];", pz.Circuit(3).x([1, 1])),
        ("uint[2] n = 1; for i in [0:2] if (i > 0 && n[i - 1]) x q[i];", pz.Circuit(3).x(1)),
        ("for i in [0:2] { if (i == 0) continue; h q[i]; break; }", pz.Circuit(3).h(1)),
        ("int i = 2; { int i = 0; x q[i]; } x q[i];", pz.Circuit(3).x([0, 2])),
        (
            "switch (1 + 1) { case 1 { x q; } case 2 { h q[0]; } default { y q; } }",
            pz.Circuit(3).h(0),
        ),
        (
            "def half(float x) -> float { return x / 2; } rx(half(1)) q[int(1.9)];",
            pz.Circuit(3).rx(0.5, 1),
        ),
        ("def f(qubit[2] a, int k) { h a[k]; return; x a; } f(q[1:2], 1);", pz.Circuit(3).h(2)),
        (
            "gate g(t) a { if (t > 0) x a; else z a; } g(1) q[0]; g(-1) q[1];",
            pz.Circuit(3).x(0).z(1),
        ),
        (
            "stretch s; duration d = 2 * durationof({ x q; }); d = 1us; delay[d + s] q; x q[0];",
            pz.Circuit(3).x(0),
        ),
        (
            "#pragma braket verbatim\nbox { x q[0]; }\n#pragma braket result probability",
            pz.Circuit(3).x(0),
        ),
        (
            "angle[4] a = 7 * pi / 8; p(a / 2) q[0]; p(a << 2) q[1];",
            pz.Circuit(3).p(3 * pi / 8, 0).p(3 * pi / 2, 1),
        ),
        (
            "angle a = 3 * pi / 2; rx((a + a) / 2) q[0]; rx(2 * a) q[1];",
            pz.Circuit(3).rx(pi / 2, 0).rx(pi, 1),
        ),
    ],
)
def test_what_is_known_beforehand_leaves_only_gates(text, expected):
    assert read(f"OPENQASM 3; qubit[3] q; {text}") == expected


def test_a_loop_that_is_only_counted_still_moves_its_variables():
    text = "qubit q; int n; for i in [1:3] { pow(1000000) @ id q; n += 1; } x q[n - 3];"
    assert read(text).num_gates == 3_000_001


def test_a_shot_holds_the_outputs_if_there_are_any_and_never_a_local():
    program = (
        "qubit[2] q; bit[2] all; x q[1]; all = measure q; { bit local = all[1]; } int n = all;"
    )
    assert read(program).sample(1).tolist() == [[False, True]]
    shown = read(f"{program} output uint[3] total; total = n + 1;")
    assert numbers(shown.sample(1)) == [3]


def test_a_measurement_with_no_bit_still_collapses_its_qubit():
    assert_drawn_from(read("qubit q; h q; measure q; h q;").sample(2000), {"0": 0.5, "1": 0.5})
    final = read('qubit[2] q; bit[2] c = "00"; x q[0]; measure q;')
    assert final.sample(1).tolist() == [[True, False]]
    assert_close(final.amplitudes("10"), [1])


@pytest.mark.parametrize("gate", ["x", "y", "z", "h", "sx", "rx(5)", "u(1, 2, 3)", "g(0.3)", "id"])
@pytest.mark.parametrize("exponents", [[0.5], [-1.3], [0.5, -1], [-1, 0.5], [0.25, 3]])
def test_a_fractional_power_takes_the_principal_branch(gate, exponents):
    start = "gate g(t) a { gphase(2); ry(t) a; t a; }"
    expected = matrix(read(f"{start} qubit q; {gate} q;"))
    for exponent in reversed(exponents):
        # The small turn puts an eigenvalue of −1 on the right side of the cut.
        expected = expm(exponent * (logm(expected * np.exp(-1e-6j)) + 1e-6j * np.eye(2)))
    modifiers = "".join(f"pow({exponent}) @ " for exponent in exponents)
    circuit = read(f"{start} qubit[2] q; ctrl @ {modifiers} {gate} q[0], q[1];")
    assert_close(matrix(circuit), block_diag(np.eye(2), expected))


def test_roots_of_clifford_gates_stay_exact():
    roots = read("qubit[2] q; pow(1/2) @ z q[0]; pow(0.25) @ x q[1]; pow(0.5) @ cx q[0], q[1];")
    assert roots._native.t_count() == 4
    assert_close(
        matrix(read("qubit[2] q; pow(0.5) @ cx q[0], q[1];")), matrix(pz.Circuit(2).csx(0, 1))
    )


@pytest.mark.parametrize(
    ("gate", "phase"),
    [("U(1, 2, 3)", 0.5), ("u3(1, 2, 3)", -2.5), ("u2(2, 3)", -2.5), ("h2", pi / 4), ("h", pi / 4)],
)
def test_the_phase_of_u_is_qiskits_with_a_warning_unless_it_is_chosen(gate, phase):
    start = "OPENQASM 3; gate h2 a { U(pi/2, 0, pi) a; } gate h a { U(pi/2, 0, pi) a; } qubit[2] q;"
    text = f"{start} ctrl @ {gate} q[0], q[1];"
    with pytest.warns(UserWarning, match=r"<text>:1:\d+: Qiskit and .* set the convention") as seen:
        unchosen = read(text)
    assert [warning.filename for warning in seen] == [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        read(f"{start} {gate} q[0]; ctrl @ U(0, 1, 2) q[0], q[1];")
        assert read(text, convention="qiskit") == unchosen
        expected = matrix(unchosen.p(phase, 0))
        assert_close(matrix(read(text, convention="specification")), expected)
    with pytest.raises(ValueError, match="unknown convention 'ibm'"):
        read(text, convention="ibm")
