"""Jobs that are large enough to be cut or stopped, and an executor that counts its pieces."""

from concurrent.futures import Executor, Future

import numpy as np

import paramzx as pz


def scrambled(qubits, t_count, seed=0):
    """Layers of random Clifford gates, with a T gate after each but the first and last three."""
    rng, circuit = np.random.default_rng(seed), pz.Circuit(qubits)
    for layer in range(-3, t_count + 3):
        for a, b in rng.permutation(qubits).reshape(-1, 2).tolist():
            circuit.h(a).cx(a, b).s(b).h(b)
        if 0 <= layer < t_count:
            circuit.t(a)
    return circuit


def widened(circuit, outputs):
    """A circuit and its outputs with so many more qubits, all flipped, that no state vector could
    hold them. Its amplitudes are the same, but must come from a diagram."""
    width = circuit.num_qubits
    wider = pz.Circuit(width + 41).x(range(width, width + 41)).compose(circuit)
    return wider, np.pad(outputs, [(0, 0), (0, 41)], constant_values=1)


def random_rows(count, width, seed=0):
    return np.random.default_rng(seed).integers(0, 2, (count, width))


def assert_same(actual, expected):
    """Equal to twelve digits of the largest value, which must not be zero."""
    scale = np.abs(expected).max()
    assert scale > 0
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-12 * scale)


class Counting(Executor):
    """Runs each piece at once."""

    def __init__(self):
        self.count = 0

    def submit(self, function, *arguments):
        self.count += 1
        future = Future()
        future.set_result(function(*arguments))
        return future
