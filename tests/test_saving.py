import errno
import io
import itertools
import json
import math
import os
import signal
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
from jobs import assert_same, random_rows
from reference import all_bits, assert_close, qiskit_state, random_circuit

import paramzx as pz
from paramzx import cli

VERSION_1 = Path(__file__).parent / "data" / "version_1.pzx"

#: The components of the diagram in that file: each spider's phase and parameters, and the edges.
#: They were reduced to a chain, a lookup, a sum of tables and two guards.
COMPONENTS = [
    ([(0.1 * (v + 1), [v]) for v in range(40)], list(itertools.pairwise(range(40)))),
    (
        [(math.pi / 4, [40 + v // 50] if v % 50 == 0 else []) for v in range(100)],
        list(itertools.pairwise(range(100))),
    ),
    (
        [(math.pi / 4, [42 + v, 69]) for v in range(15)],
        [
            (u, v)
            for u, v in itertools.combinations(range(15), 2)
            if (u * u + 3 * u * v + v) % 7 < 3
        ],
    ),
    ([(0, [66, 67]), (math.pi, [68])], []),
]


def summed(spiders, edges, row):
    """Σ_x Π e^(i·φ_v·x_v) Π (−1)^(x_u·x_v)/√2, one spider after the other."""
    table, alive = np.ones(()), []
    for v, (phase, params) in enumerate(spiders):
        table = np.multiply.outer(table, [1, np.exp(1j * (phase + math.pi * row[params].sum()))])
        alive.append(v)
        for u in [u for u, w in edges if w == v]:
            table /= math.sqrt(2)
            np.moveaxis(table, alive.index(u), 0)[1, ..., 1] *= -1
        for u in [u for u in alive if not any(a == u and w > v for a, w in edges)]:
            table = table.sum(alive.index(u))
            alive.remove(u)
    return table


def test_a_file_of_version_1_keeps_its_values():
    rows = random_rows(24, 70)
    expected = [math.prod(summed(*component, row) for component in COMPONENTS) for row in rows]
    assert_same(pz.ParametricScalar.load(VERSION_1).evaluate(rows), expected)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scalar.pzx"


@pytest.mark.parametrize("strategy", ["auto", "bss", "cats"])
def test_a_saved_scalar_has_the_amplitudes_of_its_circuit(path, strategy):
    circuit = random_circuit(3, 6, 60, others=("t", "tdg"))
    scalar = pz.Circuit.from_qiskit(circuit).diagram().reduce(strategy)
    scalar.save(path)
    loaded, rows = pz.ParametricScalar.load(str(path)), all_bits(6)
    assert_close(loaded.evaluate(rows), qiskit_state(circuit))
    assert loaded.num_terms == scalar.num_terms
    assert (loaded.evaluate_exact(rows) == scalar.evaluate_exact(rows)).all()
    assert os.listdir(path.parent) == [path.name]


def test_a_loaded_scalar_still_names_the_gate_that_is_not_exact(path):
    pz.Circuit(1).h(0).rz(0.1, 0).h(0).diagram().reduce().save(path)
    with pytest.raises(ValueError, match=r"rz\(0.1\)"):
        pz.ParametricScalar.load(path).evaluate_exact("0")


def load(path, data, **options):
    path.write_bytes(data)
    return pz.ParametricScalar.load(path, **options)


def test_every_changed_byte_and_every_truncation_is_an_error(path):
    pz.Circuit(2).h(0).t(0).h(0).cx(0, 1).diagram().reduce().save(path)
    data = path.read_bytes()
    for at in range(len(data)):
        for flipped in (1, 0x80, 0xFF):
            with pytest.raises(pz.FormatError, match=r"scalar\.pzx: the file"):
                load(path, data[:at] + bytes([data[at] ^ flipped]) + data[at + 1 :])
        with pytest.raises(pz.FormatError, match="truncated"):
            load(path, data[:at])
    with pytest.raises(pz.FormatError, match="altered"):
        load(path, data + b"\n")


def sealed(numbers, version=1, kind=1):
    """A file with the right checksum, written from `docs/saved-files.md`."""
    contents = bytearray()
    for number in numbers:
        if isinstance(number, float):
            contents += struct.pack("<d", number)
            continue
        while number >= 128:
            contents.append(128 + number % 128)
            number //= 128
        contents.append(number)
    start = b"\x89PZX\r\n\x1a\n" + struct.pack("<IIQ", version, kind, len(contents)) + contents
    return start + struct.pack("<I", zlib.crc32(start))


SUM, PRODUCT, SUBSTITUTE, TABLE, LOOKUP, CHAIN = range(6)
#: Two parameters and no text.
START = [2, 0]
#: The factor 1, and the node 1.
UNIT = [0, 0, 0, 0]
ONE = [*UNIT, PRODUCT, 0]
#: A step of phase π/4 that adds an index bit, and one that changes nothing.
GROW, STAY = [4, 2, 0, 0, 1], [0, 0, 0, 0, 0]


def test_a_file_written_from_the_documentation_loads(path):
    # √2^−3 · i · ω^(3·p₀) · (1 + ω·(−1)^(p₀ ⊕ p₁))
    scalar = load(path, sealed([*START, 0, 5, 2, 1, 3, 0b01, TABLE, 1, *GROW, 0b11]))
    omega = np.exp(1j * math.pi / 4)
    expected = [1j * omega ** (3 * a) * (1 + omega * (-1) ** (a + b)) for a, b in all_bits(2)]
    assert_close(scalar.evaluate(all_bits(2)), np.array(expected) / math.sqrt(8))


def test_a_newer_file_says_to_upgrade(path):
    with pytest.raises(pz.FormatError, match=r"version 3.*upgrade"):
        load(path, sealed([*START, *ONE], version=3))


@pytest.mark.parametrize(
    ("numbers", "fault"),
    [
        ([2**24 + 1, 0, *ONE], "too many parameters"),
        ([*START, *ONE, 0], "goes on"),
        ([*START, *UNIT], "ends within"),
        ([*START, *UNIT, 7], "unknown kind"),
        ([*START, *UNIT, 6, 0, 0], "no leaves"),
        ([*START, *UNIT, 6, 0, 2, *[0, 0, 0, 0] * 2, 0, 2], "before its child"),
        ([*START, *UNIT, 6, 0, 2, *[0, 0, 0, 0] * 2, 1, 1], "two parents"),
        ([*START, *UNIT, SUM, 2**60], "longer than the file"),
        ([*START, 0, 2**64, 0, 0, PRODUCT, 0], "more than 64 bits"),
        ([*START, 0, 2**64 - 1, 0, 0, PRODUCT, 0], "power of √2"),
        ([*START, *UNIT, SUM, 2, *ONE, 0, 2**40, 0, 0, PRODUCT, 0], "power of √2"),
        ([*START, 0, 0, 2**63, 0, PRODUCT, 0], "60 bits"),
        ([*START, 0, 0, 0, 1, 10, 1, PRODUCT, 0], "unknown kind"),
        ([*START, 0, 0, 0, 1, 1, 0b100, PRODUCT, 0], "does not exist"),
        ([*START, *UNIT, SUBSTITUTE, 1, 1, *UNIT, TABLE, 1, *GROW, 0b10], "does not exist"),
        ([*START, *UNIT, SUBSTITUTE, 65, *[1] * 65, *ONE], "more than 64 parameters"),
        ([*START, *UNIT, TABLE, 15, *GROW * 15, *[1] * 15], "too large a table"),
        ([*START, *UNIT, TABLE, 97, *STAY * 97], "too many steps"),
        ([*START, *UNIT, TABLE, 1, 0, 0, 1, 0, 0], "outside its table"),
        ([*START, *UNIT, TABLE, 1, 0, 0, 0, 1, 0], "outside its table"),
        ([*START, *UNIT, TABLE, 1, 0, 0, 0, 0, 1], "outside its table"),
        ([*START, *UNIT, TABLE, 3, *GROW * 2, 0, 0, 3, 0, 0, 1], "more than one bit"),
        ([*START, *UNIT, CHAIN, 1, *GROW, 0], "single entry"),
        ([*START, *UNIT, CHAIN, 31, *GROW * 31], "too large a table"),
        ([*START, *UNIT, LOOKUP, 30, *GROW * 30, *[1] * 30, 0, 1.0, 0.0], "ends within"),
        ([*START, *UNIT, LOOKUP, 0, 2**63, 1.0, 0.0], "power of two"),
        ([*START, *UNIT, LOOKUP, 0, 0, math.nan, 0.0], "not finite"),
        ([*START, *UNIT, LOOKUP, 0, 0, 0.0, 1e308], "too large"),
        ([*START, *[*UNIT, SUM, 1] * 3000, *ONE], "too deep"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_right_checksum_does_not_excuse_a_fault(path, numbers, fault):
    with pytest.raises(pz.FormatError, match=f"malformed: .*{fault}"):
        load(path, sealed(numbers))


def test_the_deepest_file_can_be_used(path):
    scalar = load(path, sealed([*START, *[*UNIT, SUM, 2, *ONE] * 1024, *ONE]))
    assert scalar.evaluate("01") == complex(scalar.evaluate_exact("01")[0]) == 1025
    assert scalar.subterms().evaluate("01") == 1025


def test_the_deepest_file_can_be_used_on_a_gpu(path, gpu):
    scalar = load(path, sealed([*START, *[*UNIT, SUM, 2, *ONE] * 1024, *ONE]))
    assert scalar.evaluate("01", backend="cuda") == 1025


def test_a_small_file_cannot_ask_for_all_the_memory(path):
    # Each of these passes through a table of 2^30 entries, which takes 1 kB if it is exact.
    steps = [8060, *GROW * 30, *[0, 0, 1, 1, 0] * 30, *STAY * 8000]
    lookup = load(path, sealed([*START, *UNIT, LOOKUP, *steps, 0, 1.0, 0.0]))
    with pytest.raises(pz.TooExpensiveError):
        lookup.evaluate_exact("00")
    with pytest.raises(pz.TooExpensiveError):
        lookup.subterms()
    chain = [*UNIT, CHAIN, 60, *GROW * 30, *[0, 0, 1, 1, 0] * 30, *[0] * 60]
    data = sealed([*START, *UNIT, SUM, 1000, *chain * 1000])
    with pytest.raises(pz.TooExpensiveError, match="a job may have"):
        load(path, data)
    assert load(path, data, force=True).num_terms == 1000


def test_a_failed_save_leaves_the_old_file_and_nothing_else(path):
    resource = pytest.importorskip("resource")
    scalar, limits = pz.ParametricScalar.load(VERSION_1), resource.getrlimit(resource.RLIMIT_FSIZE)
    path.write_text("old")
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises(OSError, match=r"scalar\.pzx") as caught:
            scalar.save(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert caught.value.errno == errno.EFBIG
    assert (os.listdir(path.parent), path.read_text()) == ([path.name], "old")


def test_a_save_that_is_killed_halfway_leaves_the_old_file(path):
    path.write_text("old")
    script = f"""
import resource, signal, paramzx
scalar = paramzx.ParametricScalar.load({str(VERSION_1)!r})
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
scalar.save({str(path)!r})
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGXFSZ
    assert path.read_text() == "old"


def test_saving_keeps_a_link_and_the_permissions_of_its_target(path):
    target = path.with_name("target")
    target.touch(0o600)
    path.symlink_to(target)
    pz.ParametricScalar.load(VERSION_1).save(path)
    assert path.is_symlink()
    assert target.stat().st_mode & 0o777 == 0o600
    assert pz.ParametricScalar.load(target).num_params == 70


@pytest.fixture
def run(tmp_path, monkeypatch, capsysbinary):
    """Runs a command beside c.qasm, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    Path("c.qasm").write_text("qreg q[2]; h q[0]; t q[0]; cx q[0], q[1];")

    def run(command, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        return cli.main(command.split()), *capsysbinary.readouterr()

    return run


def test_amplitudes_accepts_what_compile_wrote(run):
    assert json.loads(run("compile c.qasm -o out --input 01 --json")[1])["parameters"] == 2
    expected = {"01": pytest.approx([math.sqrt(0.5), 0]), "10": pytest.approx([0.5, 0.5])}
    assert json.loads(run("amplitudes out 01 10 --json")[1]) == expected
    piped = run("compile c.qasm -o - --input 01")[1]
    assert json.loads(run("amplitudes - 01 10 --json", piped)[1]) == expected


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("amplitudes out 00 --input 00", b"give --input to `compile`"),
        ("amplitudes out 000", b"expected 2"),
        ("amplitudes cut 00", b"cut: the file is truncated"),
        ("sample out --shots 1", b"only `amplitudes`"),
        ("compile c.qasm -o c.qasm", b"the circuit itself"),
        ("compile c.qasm -o absent/out", b"absent is not a folder"),
        ("compile c.qasm -o .", b"is a folder"),
    ],
)
def test_a_slip_with_a_compiled_file_gets_a_message(run, command, message):
    run("compile c.qasm -o out")
    Path("cut").write_bytes(Path("out").read_bytes()[:-1])
    status, out, err = run(command)
    assert (status, out) == (2, b"")
    assert message in err
