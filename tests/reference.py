"""What results are compared with. Qubit 0 is the most significant bit of an index."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector


def all_bits(width):
    """Every row of `width` bits, in the order of their indices."""
    return np.arange(2**width)[:, None] >> np.arange(width)[::-1] & 1


def indices(bits):
    """The inverse of `all_bits`."""
    return bits @ (1 << np.arange(bits.shape[1])[::-1])


def matrix(circuit, inputs=None):
    """The columns of a ParamZX circuit's matrix: all of them, or those of the indices `inputs`."""
    outputs = all_bits(circuit.num_qubits)
    inputs = outputs if inputs is None else outputs[inputs]
    pairs = np.repeat(outputs, len(inputs), axis=0), np.tile(inputs, (len(outputs), 1))
    return circuit.amplitudes(*pairs).reshape(len(outputs), len(inputs))


def qiskit_state(circuit, input=None):
    """The state vector of a Qiskit circuit on a string of 0 1 + -, in our order of qubits."""
    start = Statevector.from_label((input or "0" * circuit.num_qubits)[::-1])
    return start.evolve(circuit).reverse_qargs().data


def random_circuit(seed, qubits, gates, others=("t", "tdg", "ccx"), share=0.25):
    """A Qiskit circuit of Clifford gates, with a share of `others`."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(qubits)
    shapes = {"cx": (0, 2), "cz": (0, 2), "ccx": (0, 3), "rx": (1, 1), "rz": (1, 1), "cp": (1, 2)}
    shapes |= dict.fromkeys(["rxx", "ryy", "rzz", "rzx", "crx"], (1, 2)) | {
        "ry": (1, 1),
        "ccz": (0, 3),
    }
    for _ in range(gates):
        name = rng.choice(
            others if rng.random() < share else ["h", "h", "s", "x", "cx", "cx", "cz"]
        )
        angles, arity = shapes.get(name, (0, 1))
        operands = rng.choice(qubits, arity, replace=False).tolist()
        getattr(circuit, name)(*rng.uniform(-3, 3, angles), *operands)
    return circuit


def qiskit_matrix(circuit):
    """The matrix of a Qiskit circuit or gate, in our order of qubits."""
    return Operator(circuit).reverse_qargs().data


def assert_close(actual, expected, tolerance=1e-10):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)
