"""A picture of a circuit, drawn from its listing and folded to the width of a page."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

#: In pixels: the page, the margin for the wires' names, a wire's share, and a character.
_PAGE, _MARGIN, _PITCH, _CHARACTER = 900, 44, 30, 7
#: No more than this is drawn.
_MAX_QUBITS, _MAX_STATEMENTS, _MAX_LABEL = 200, 1000, 28

#: The gates whose names count their controls, and what is on the target.
_CONTROLLED = re.compile(r"(c+|c[34]|mc)(x|y|z|h|s|sdg|sx|sqrtx|r[xyz]|p|u[13]?|swap)")
_INVOLUTIONS = ("x", "y", "z", "h", "swap")
_COLOURS = {"gate": "#e3eefc", "measure": "#eeeeee", "noise": "#fde3d9", "logic": "#fff6d6"}


@dataclass
class _Box:
    kind: str
    label: str
    controls: list[int]
    targets: list[int]

    @property
    def width(self) -> int:
        return 16 + _CHARACTER * max(1, len(self.label))


def _boxes(lines: list[str], num_qubits: int, symbols: dict[str, str]) -> Iterator[_Box]:
    for line in lines:
        qubits = [int(index) for index in re.findall(r"\bq\[(\d+)\]", line)]
        head = re.split(r" (?:q|ancilla)\[", line)[0].rstrip(";").removeprefix("pragma paramzx ")
        is_noise = line.startswith("pragma") or "ancilla[" in line
        if not qubits:
            if not is_noise and not re.match(r"(inv @ )?gphase", head):
                label = head.strip("{} ") or "end"
                yield _Box("logic", _abridged(label), [], [0, max(num_qubits - 1, 0)])
        elif head.endswith("measure"):
            yield _Box("measure", f"M → {head.split()[0]}", [], qubits)
        elif head == "reset":
            yield _Box("measure", "|0⟩", [], qubits)
        elif is_noise:
            yield _Box("noise", _abridged(head), [], qubits)
        else:
            yield _gate(head, qubits, symbols)


def _gate(head: str, qubits: list[int], symbols: dict[str, str]) -> _Box:
    name, bracket, angles = head.rpartition("@ ")[2].partition("(")
    further = re.search(r"ctrl(?:\((\d+)\))? @", head)
    count = int(further[1] or 1) if further else 0
    if found := _CONTROLLED.fullmatch(name):
        name, count = found[2], len(qubits) - (2 if found[2] == "swap" else 1)
    elif name == "gphase":
        name, count = "p", count - 1
    elif name.startswith(("matrix_", "diagonal_")):
        name, bracket, angles = name.partition("_")[0], "", ""
    angles = re.sub(r"\d\.\d{4,}", lambda number: f"{float(number[0]):.3f}", angles)
    angles = re.sub(r"\w+", lambda word: symbols.get(word[0], word[0]), angles)
    is_adjoint = name.endswith("dg") != head.startswith("inv @") and name not in _INVOLUTIONS
    label = name.removesuffix("dg").upper() + "†" * is_adjoint + bracket + angles
    return _Box("gate", _abridged(label), qubits[:count], qubits[count:])


def _abridged(label: str) -> str:
    return label if len(label) <= _MAX_LABEL else label[: _MAX_LABEL - 1] + "…"


def _shapes(box: _Box, x: float, top: int) -> Iterator[str]:
    def y(qubit: int) -> int:
        return top + _PITCH * qubit

    qubits = box.controls + box.targets
    yield f"<path d='M{x} {y(min(qubits))}V{y(max(qubits))}' stroke='black'/>"
    is_z, is_x = (bool(box.controls) and box.label == name for name in "ZX")
    for qubit in qubits if is_z else box.controls:
        yield f"<circle cx='{x}' cy='{y(qubit)}' r='3.5'/>"
    for place, qubit in enumerate([] if is_z else box.targets):
        if is_x:
            yield f"<circle cx='{x}' cy='{y(qubit)}' r='8' fill='none' stroke='black'/>"
            yield f"<path d='M{x} {y(qubit) - 8}v16' stroke='black'/>"
        elif box.label == "SWAP":
            yield f"<path d='M{x - 5} {y(qubit) - 5}l10 10m0 -10l-10 10' stroke='black'/>"
        else:
            # The order of a gate's qubits may matter, so the later ones are numbered.
            label = f"#{place + 1}" if place and box.kind != "logic" else box.label
            yield (
                f"<rect x='{x - box.width / 2 + 3}' y='{y(qubit) - 11}' width='{box.width - 6}' "
                f"height='22' rx='3' fill='{_COLOURS[box.kind]}' stroke='black'/>"
                f"<text x='{x}' y='{y(qubit) + 4}'>{escape(label)}</text>"
            )


def to_svg(listing: str, num_qubits: int) -> str | None:
    """None if it is too wide to draw."""
    if num_qubits > _MAX_QUBITS:
        return None
    renamed = re.findall(r'^@paramzx.name "(.*)"\ninput float (\w+);', listing, re.MULTILINE)
    symbols = {"pi": "π"} | {word: name for name, word in renamed}
    lines = [line.strip() for line in listing.split("\n")]
    lines = [
        it for it in lines if it and not it.startswith(("qubit[", "bit[", "output ", "input ", "@"))
    ]
    # Each box goes in the first column after all that it would cross.
    columns: list[list[_Box]] = []
    free = [0] * max(num_qubits, 1)
    for box in _boxes(lines[:_MAX_STATEMENTS], num_qubits, symbols):
        low, high = min(box.controls + box.targets), max(box.controls + box.targets) + 1
        at = max(free[low:high])
        free[low:high] = [at + 1] * (high - low)
        columns += [[]] * (at == len(columns))
        columns[at].append(box)

    shapes: list[str] = []
    left, fold = _MARGIN, _PITCH * (num_qubits + 1)
    top, right = _PITCH, 2 * _MARGIN
    for column in columns:
        width = max(box.width for box in column)
        if left + width > _PAGE:
            left, top = _MARGIN, top + fold
        shapes += (shape for box in column for shape in _shapes(box, left + width / 2, top))
        left += width
        right = max(right, left + 10)
    wires = [
        f"<text x='{_MARGIN / 2}' y='{y + 4}'>q{qubit}</text>"
        f"<path d='M{_MARGIN} {y}H{right}' stroke='#777'/>"
        for start in range(_PITCH, top + 1, fold)
        for qubit, y in enumerate(range(start, start + _PITCH * num_qubits, _PITCH))
    ]
    height = top + fold - _PITCH
    if (more := len(lines) - _MAX_STATEMENTS) > 0:
        right = max(right, 300)
        shapes.append(f"<text x='{right / 2}' y='{height - 4}'>… and {more} more lines</text>")
    return (
        f"<svg xmlns='http://www.w3.org/2000/svg' width='{right}' height='{height}' "
        f"viewBox='0 0 {right} {height}' style='max-width: 100%; height: auto' "
        "font-family='monospace' font-size='11.5' text-anchor='middle'>"
        f"<rect width='100%' height='100%' fill='white'/>{''.join(wires + shapes)}</svg>"
    )
