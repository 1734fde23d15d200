"""Matrices to compare circuits by. Qubit 0 is the most significant bit of an index."""

import numpy as np
from qiskit.quantum_info import Operator

_SINGLE = {
    "h": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "x": np.eye(2)[::-1],
    "z": np.diag([1, -1]),
}


def matrix(circuit, inputs=None):
    """The columns of a ParamZX circuit's matrix: all of them, or those of the indices `inputs`."""
    ops, _ = circuit._native.lowered()
    size = 2**circuit.num_qubits
    width = max([circuit.num_qubits, *(q + 1 for _, qubits, _ in ops for q in qubits)])
    inputs = range(size) if inputs is None else inputs
    state = np.zeros((size, 2**width // size, len(inputs)), complex)
    state[inputs, 0, range(len(inputs))] = 1
    tensor = state.reshape((2,) * width + (-1,))
    for name, qubits, (above, below) in ops:
        factor = np.exp(1j * np.pi * above / below)
        view = np.moveaxis(tensor, qubits, range(len(qubits)))
        if name in ("p", "gphase"):
            view[(1,) * len(qubits)] *= factor
        else:
            view = view[(1,) * (len(qubits) - 1)]
            view[:] = np.tensordot(_SINGLE[name[-1]], view, 1)
    return state[:, 0]


def qiskit_matrix(circuit):
    """The matrix of a Qiskit circuit or gate, in our order of qubits."""
    return Operator(circuit).reverse_qargs().data


def assert_close(actual, expected, tolerance=1e-10):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)
