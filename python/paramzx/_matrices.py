"""Gates that are given by their entries, as rows of the gate table."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

#: The most qubits of a dense matrix, and of a diagonal.
MAX_DENSE = 10
MAX_DIAGONAL = 16


def matrix_gate(matrix: ArrayLike, num_qubits: int) -> tuple[str, list[float]]:
    """The name and the numbers of the gate, whose first qubit is the lowest bit of an index."""
    if not 1 <= num_qubits <= MAX_DENSE:
        raise ValueError(
            f"a matrix acts on 1 to {MAX_DENSE} qubits, not {num_qubits}; "
            "give it as a circuit of smaller gates"
        )
    entries, size = np.asarray(matrix), 2**num_qubits
    if entries.dtype.kind not in "biufc":
        raise TypeError(
            f"a matrix is a 2-D array of numbers, not {type(matrix).__name__} of {entries.dtype}"
        )
    if entries.shape != (size, size):
        raise ValueError(f"the matrix for these qubits has shape {size, size}, not {entries.shape}")
    if not np.isfinite(entries).all():
        raise ValueError("a matrix's entries must be finite")
    entries = np.ascontiguousarray(entries, np.complex128)
    diagonal = entries.diagonal()
    if np.count_nonzero(entries) == size and np.allclose(abs(diagonal), 1, rtol=0, atol=1e-8):
        return diagonal_gate(diagonal)
    return f"matrix_{num_qubits}q", entries.view(np.float64).ravel().tolist()


def diagonal_gate(entries: NDArray[np.complex128]) -> tuple[str, list[float]]:
    """The same for a diagonal of 2^k entries, each of size 1."""
    return f"diagonal_{len(entries).bit_length() - 1}q", np.angle(entries).tolist()


def matrix_of(name: str, numbers: list[float]) -> NDArray[np.complex128] | None:
    """The matrix or the diagonal of such a gate, or None for any other."""
    if name.startswith("diagonal_"):
        return np.asarray(np.exp(1j * np.array(numbers)), np.complex128)
    if name.startswith("matrix_"):
        return np.array(numbers).view(np.complex128).reshape(2 ** int(name[7:-1]), -1)
    return None
