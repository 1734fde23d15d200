"""OpenQASM text with channels in it, for any toolkit's importer.

A Pauli channel is one of ours. Any other mixture draws scratch bits that say which of its circuits
runs, and so does a Pauli channel that is under a condition. Any other channel is a unitary on its
qubits and on some hidden ones, which are then reset.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

#: An entry of a channel's matrix that is smaller than this is rounding.
NEGLIGIBLE = 1e-14


class QasmWriter:
    """The lines of a program on the qubits `q` and the bits `c`."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        #: The scratch bits that say which errors happen.
        self.num_coins = 0
        #: The hidden qubits that channels act through, which are numbered from −1 down.
        self.num_ancillas = 0
        #: Whether what is written now runs in some shots only.
        self.is_conditional = False
        self._comment = ""

    def write(self, line: str) -> None:
        self.lines.append(line + self._comment)

    @contextmanager
    def block(self, head: str, is_conditional: bool = True) -> Iterator[None]:
        self.write(f"{head} {{")
        with self.changed(is_conditional=self.is_conditional or is_conditional):
            yield
        self.write("}")

    @contextmanager
    def changed(self, **attributes: object) -> Iterator[None]:
        before = {name: getattr(self, name) for name in attributes}
        vars(self).update(attributes)
        yield
        vars(self).update(before)

    def pauli_channel(self, chances: Mapping[str, float], qubits: list[int]) -> None:
        """Errors of which at most one happens, each with one of IXYZ for each qubit."""
        on = ", ".join(f"q[{qubit}]" for qubit in qubits)
        if self.is_conditional:
            for letters, coin in zip(chances, self.coins(list(chances.values())), strict=True):
                pairs = zip(letters.lower(), qubits, strict=True)
                gates = " ".join(f"{p} q[{q}];" for p, q in pairs if p != "i")
                self.write(f"if ({coin}) {{ {gates} }}")
        elif len(qubits) > 2:
            self._chain(list(chances.values()), [f'"{letters}" {on}' for letters in chances])
        elif chances:
            errors = list(map("".join, itertools.product("IXYZ", repeat=len(qubits))))[1:]
            arguments = ", ".join(repr(min(chances.get(error, 0.0), 1.0)) for error in errors)
            self.write(f"pragma paramzx PAULI_CHANNEL_{len(qubits)}({arguments}) {on};")

    def coins(self, probabilities: Sequence[float]) -> list[str]:
        """Scratch bits with these chances of being 1, of which at most one is."""
        coins = [f"coin[{self.num_coins + k}]" for k in range(len(probabilities))]
        self.num_coins += len(coins)
        for coin in coins:
            # A loop comes back to the same bit.
            self.write(f"{coin} = 0;")
        self._chain(probabilities, [f'"X" {coin}' for coin in coins])
        return coins

    def readout_error(self, matrix: NDArray[np.float64], clbits: list[int]) -> None:
        """`matrix[true][seen]` is the chance of seeing one value of the bits for another."""
        bits = f"c[{{{', '.join(map(str, clbits))}}}]"
        if matrix.shape == (2, 2) and matrix[0, 1] == matrix[1, 0] and not self.is_conditional:
            return self.write(f"pragma paramzx X_ERROR({float(matrix[0, 1])!r}) c[{clbits[0]}];")
        with self.block(f"switch ({bits})"):
            for true, row in enumerate(matrix):
                wrong = [seen for seen, chance in enumerate(row) if chance and seen != true]
                with self.block(f"case {true}"):
                    for seen, coin in zip(wrong, self.coins(row[wrong]), strict=True):
                        self.write(f"if ({coin}) {bits} ^= {seen ^ true};")

    def _chain(self, probabilities: Sequence[float], errors: Sequence[str]) -> None:
        """Errors of which at most one happens."""
        left, name = 1.0, "E"
        for probability, error in zip(probabilities, errors, strict=True):
            given = float(probability / left) if probability < left else 1.0
            self.write(f"pragma paramzx {name}({given!r}) {error};")
            left, name = left - probability, "ELSE_CORRELATED_ERROR"


def canonical(operators: Sequence[NDArray[np.complex128]]) -> NDArray[np.complex128]:
    """The same Kraus operators in a fixed order and with fixed phases, neither of which matters."""
    ordered = sorted(operators, key=lambda operator: -abs(operator[0, 0]))
    return np.array([it * np.exp(-1j * np.angle(it.flat[np.abs(it).argmax()])) for it in ordered])


def decay_of(operators: NDArray[np.complex128]) -> float | None:
    """The chance that |1⟩ decays, if these canonical Kraus operators are amplitude damping."""
    if operators.shape != (2, 2, 2):
        return None
    decay = float(abs(operators[1, 0, 1]) ** 2)
    damping = [[[1, 0], [0, np.sqrt(max(1 - decay, 0))]], [[0, np.sqrt(decay)], [0, 0]]]
    return decay if np.allclose(operators, damping, rtol=0, atol=NEGLIGIBLE) else None


def dilation(operators: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """A unitary under which Kraus operator k acts where some further qubits come to spell k."""
    count, size, _ = operators.shape
    columns = np.zeros((size << (count - 1).bit_length(), size), complex)
    columns[: size * count] = operators.reshape(-1, size)
    if not np.allclose(columns.conj().T @ columns, np.eye(size), rtol=0, atol=1e-8):
        raise ValueError("the Kraus operators do not preserve the trace")
    return np.hstack([columns, np.linalg.svd(columns)[0][:, size:]])
