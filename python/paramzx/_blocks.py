"""The `with` blocks of classical control."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NoReturn, SupportsIndex

import numpy as np

from paramzx import _native
from paramzx._arguments import natural


class IfBlock:
    """What is added inside it runs only if some bits, least significant first, spell a value."""

    def __init__(
        self, circuit: _native.Circuit, clbits: Sequence[SupportsIndex], value: SupportsIndex
    ) -> None:
        self._circuit = circuit
        self._clbits = [natural(bit, "a classical bit") for bit in clbits]
        if not self._clbits:
            raise ValueError("a condition needs at least one bit")
        if max(self._clbits) >= circuit.num_clbits:
            raise ValueError(
                f"the circuit has no classical bit {max(self._clbits)}; measure into it first"
            )
        number = int(value) if isinstance(value, bool | np.bool_) else value
        self._value = natural(number, "the value of these bits", most=(1 << len(clbits)) - 1)
        self._otherwise = ElseBlock(circuit)

    def __enter__(self) -> ElseBlock:
        self._circuit.begin_if(self._clbits, self._value)
        return self._otherwise

    def __exit__(self, *_: object) -> None:
        self._circuit.end_if()
        self._otherwise._start = self._circuit.num_instructions

    def __bool__(self) -> NoReturn:
        raise TypeError("a condition is not known until a shot runs; write `with`, not `if`")


class ElseBlock:
    """What is added inside it runs only if the block just before it did not."""

    def __init__(self, circuit: _native.Circuit) -> None:
        self._circuit = circuit
        #: The length of the circuit at which it can open.
        self._start: int | None = None

    def __enter__(self) -> None:
        if self._start != self._circuit.num_instructions:
            raise ValueError("the other branch must come straight after its `if_test` block")
        self._circuit.reopen_as_else()

    def __exit__(self, *_: object) -> None:
        self._circuit.end_if()
