"""Circuits from applications, made from a name such as `qaoa_50_p2`, and their tasks."""

from __future__ import annotations

import itertools
import json
import math
import random
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from harness import source

Edges = list[tuple[int, int]]
SHOTS = 1000
DEFAULT_CASES = [
    *(
        f"amplitude:{name}"
        for name in ["qaoa_140_p1", "qaoa_50_p2", "kicked_127_s5", "square_8_s3"]
    ),
    *(f"amplitude:{name}" for name in ["tree_255_l4", "random_q40_t45", "random_q20_t300"]),
    *(f"expectation:{name}" for name in ["kicked_127_s7", "square_8_s3", "chain_80_s8"]),
    *(f"shots:{name}" for name in ["kicked_127_s3", "square_6_s2", "chain_80_s8", "vqe_60_l3"]),
    *(f"shots:{name}" for name in ["qft_48", "swap_test_115", "random_q40_t24", "iqp_q36_cs20"]),
]


@dataclass(frozen=True)
class Case:
    """One amplitude of the output `question`, the expectation of that Pauli string, or shots."""

    name: str
    task: str
    qasm: str
    question: str = ""
    expected: complex | None = None
    #: The peer that is known to be the fastest, if one is.
    peer: str | None = None


def regular_graph(n: int, rng: random.Random) -> Edges:
    """A random graph with three edges at each vertex, by pairing stubs until none clashes."""
    while True:
        stubs = rng.sample([*range(n)] * 3, 3 * n)
        edges = {(min(pair), max(pair)) for pair in zip(stubs[::2], stubs[1::2], strict=True)}
        if 2 * len(edges) == 3 * n and all(a != b for a, b in edges):
            return sorted(edges)


def heavy_hexagons() -> Edges:
    """IBM's 127-qubit layout: seven rows, with four bridging qubits between each two."""
    edges, above, count = [], {}, 0
    for row in range(7):
        columns = range(row == 6, 15 - (row == 0))
        qubits = dict(zip(columns, itertools.count(count)))
        edges += itertools.pairwise(qubits.values())
        edges += [(bridge, qubits[column]) for column, bridge in above.items()]
        count += len(qubits)
        above = dict(zip(range(2 * (row % 2), 15, 4), itertools.count(count))) if row < 6 else {}
        edges += [(qubits[column], bridge) for column, bridge in above.items()]
        count += len(above)
    return edges


def grid(side: int) -> Edges:
    across = [(q, q + 1) for q in range(side * side) if (q + 1) % side]
    return across + [(q, q + side) for q in range(side * side - side)]


def line(n: int) -> Edges:
    return [(q, q + 1) for start in (0, 1) for q in range(start, n - 1, 2)]


def each(gate: str, n: int) -> Iterator[str]:
    return (f"{gate} q[{q}];" for q in range(n))


def along(gate: str, edges: Edges) -> Iterator[str]:
    return (f"{gate} q[{a}], q[{b}];" for a, b in edges)


def trotter(n: int, edges: Edges, steps: int, kick: float, coupling: str) -> Iterator[str]:
    for _ in range(steps):
        yield from each(f"rx({kick})", n)
        yield from along(f"rzz({coupling})", edges)


def qaoa(rng: random.Random, n: int, layers: int) -> Iterator[str]:
    edges = regular_graph(n, rng)
    yield from each("h", n)
    for _ in range(layers):
        yield from along(f"rzz({rng.uniform(0.3, 1.3)})", edges)
        yield from each(f"rx({rng.uniform(0.3, 1.3)})", n)


def ansatz(rng: random.Random, n: int, edges: Edges, layers: int, axes: str) -> Iterator[str]:
    for layer in range(layers + 1):
        yield from along("cz", edges if layer else [])
        for q, axis in itertools.product(range(n), axes):
            yield f"r{axis}({rng.uniform(0, 2 * math.pi)}) q[{q}];"


def swap_test(rng: random.Random, n: int) -> Iterator[str]:
    half = n // 2
    yield from (f"ry({rng.uniform(0, math.pi)}) q[{q}];" for q in range(1, n))
    yield "h q[0];"
    yield from (f"cswap q[0], q[{q}], q[{q + half}];" for q in range(1, n - half))
    yield "h q[0];"


def entangled_qft(_: random.Random, n: int) -> Iterator[str]:
    yield "h q[0];"
    yield from along("cx", list(itertools.pairwise(range(n))))
    for a in range(n):
        yield f"h q[{a}];"
        yield from (f"cp({math.pi / 2 ** (b - a)}) q[{b}], q[{a}];" for b in range(a + 1, n))


#: For each pattern of name, the gates of such a circuit, given a generator and the name's numbers.
FAMILIES: dict[str, Callable[..., Iterator[str]]] = {
    r"qaoa_(\d+)_p(\d+)": qaoa,
    r"kicked_127_s(\d+)": lambda _, steps: trotter(127, heavy_hexagons(), steps, 0.6, "-pi/2"),
    r"square_(\d+)_s(\d+)": lambda _, side, steps: trotter(side**2, grid(side), steps, 0.4, "0.3"),
    r"chain_(\d+)_s(\d+)": lambda _, n, steps: trotter(n, line(n), steps, 0.4, "0.3"),
    r"vqe_(\d+)_l(\d+)": lambda rng, n, layers: ansatz(rng, n, line(n), layers, "yz"),
    r"tree_(\d+)_l(\d+)": lambda rng, n, layers: ansatz(
        rng, n, [((q - 1) // 2, q) for q in range(1, n)], layers, "y"
    ),
    r"swap_test_(\d+)": swap_test,
    r"qft_(\d+)": entangled_qft,
}


def circuit(name: str) -> str:
    """The OpenQASM of a family here, of a Clifford+T one, or of a file. `_seed2` ends the name of
    another instance."""
    for pattern, gates in FAMILIES.items():
        if found := re.fullmatch(pattern + r"(?:_seed(\d+))?", name):
            *sizes, seed = (int(number or 0) for number in found.groups())
            body = "\n".join(gates(random.Random(seed), *sizes))
            width = 1 + max(map(int, re.findall(r"q\[(\d+)\]", body)))
            return f'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[{width}];\n{body}\n'
    return source(name)


def cases(argument: str) -> Iterator[Case]:
    """The case `TASK:CIRCUIT`, or those that a JSON file lists."""
    if argument.endswith(".json"):
        for entry in json.loads(Path(argument).read_text()):
            qasm = (Path(argument).parent / entry["file"]).read_text()
            question = entry.get("output", entry.get("pauli", ""))
            expected = complex(*entry["expected"]) if "expected" in entry else None
            name = Path(entry["file"]).stem
            yield Case(name, entry["task"], qasm, question, expected, entry.get("peer"))
        return
    task, _, name = argument.partition(":")
    if task not in ("amplitude", "expectation", "shots"):
        raise SystemExit(f"{argument}: expected amplitude:, expectation: or shots:, and a circuit")
    qasm = circuit(name)
    width = sum(map(int, re.findall(r"qreg \w+\[(\d+)\]", qasm)))
    middle = "".join("Z" if q == width // 2 - 1 else "I" for q in range(width))
    output = "".join(random.Random(0).choices("01", k=width))
    yield Case(name, task, qasm, {"amplitude": output, "expectation": middle}.get(task, ""))
