"""A Qiskit circuit, converted once for all the values of its parameters."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paramzx._interop.qiskit import import_circuit
from paramzx._runtime.job import Options
from paramzx.circuit import Circuit


class Template:
    """Its qubits are the physical ones, as they are for Qiskit's primitives.

    Attributes:
        names: Those of the parameters, in Qiskit's order.
        symbolic: The circuit, unless some gate can be converted only when it has its values.
    """

    def __init__(self, circuit: Any, noise_model: Any) -> None:
        self._original, self._noise_model = circuit, noise_model
        self.names = [parameter.name for parameter in circuit.parameters]
        self.symbolic: Circuit | None = None
        try:
            self.symbolic = Circuit._wrap(import_circuit(circuit, noise_model))
        except (ImportError, ValueError):
            if not self.names:
                raise

    def bound(self, values: NDArray[np.float64]) -> Circuit:
        if self.symbolic is not None:
            return self.symbolic.bind(dict(zip(self.names, values, strict=True)))
        circuit = self._original.assign_parameters(values)
        return Circuit._wrap(import_circuit(circuit, self._noise_model))

    def shots(
        self, values: NDArray[np.float64], count: int, rng: np.random.Generator, options: Options
    ) -> NDArray[np.bool_]:
        """The classical bits of so many shots."""
        circuit = self.bound(values)
        # With no classical bit written, `sample` would give the qubits.
        if not re.search(r"^\s*c\[\d+\] \^?= (?!0)", str(circuit), re.MULTILINE):
            return np.zeros((count, circuit.num_clbits), np.bool_)
        return circuit.sample(count, seed=int(rng.integers(2**63)), **options)


def packed(bits: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """Each row as the bytes of a number whose lowest bit is in column 0, the highest byte first."""
    return np.ascontiguousarray(np.packbits(bits, axis=-1, bitorder="little")[..., ::-1])
