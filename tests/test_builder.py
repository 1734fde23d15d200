"""Building circuits in Python."""

import copy
import inspect
import pickle
from concurrent.futures import ThreadPoolExecutor
from math import inf, nan, pi

import numpy as np
import pytest
from qiskit import QuantumCircuit
from reference import assert_close, matrix, qiskit_matrix

import paramzx as pz
from paramzx._builder import Builder

NOT_GATES = ("measure", "measure_all", "reset", "barrier", "if_test", "unitary")
GATES = [name for name in vars(Builder) if name[0] != "_" and name not in NOT_GATES]


@pytest.mark.parametrize("name", GATES)
def test_a_method_takes_qiskits_arguments_and_gives_its_matrix(name):
    parameters = list(inspect.signature(getattr(Builder, name)).parameters)[1:]
    theirs = list(inspect.signature(getattr(QuantumCircuit, name)).parameters)[1:]
    assert parameters == theirs[: len(parameters)]

    qubits, angles = iter([2, 0, 3, 1]), iter([0.3, -1.1, 2.9, 0.7])
    arguments = [
        [1, 3, 0] if p == "control_qubits" else next(qubits if "qubit" in p else angles)
        for p in parameters
    ]
    ours, expected = pz.Circuit(4), QuantumCircuit(4)
    assert getattr(ours, name)(*arguments) is ours
    getattr(expected, name)(*arguments)
    assert_close(matrix(ours), qiskit_matrix(expected))


def test_sequences_of_qubits_broadcast():
    circuit = pz.Circuit(3).h(range(2)).cx(np.int8(0), np.array([1, 2])).cz([0, 1], (1, 2)).x([])
    assert circuit == pz.Circuit(3).h(0).h(1).cx(0, 1).cx(0, 2).cz(0, 1).cz(1, 2)


@pytest.mark.parametrize(
    ("add", "error", "message"),
    [
        (lambda c: c.h(3), ValueError, "qubit 3 is out of range: the circuit has 3 qubits"),
        (lambda c: c.h([0, 1, 3]), ValueError, "qubit 3 is out of range"),
        (lambda c: c.h(-1), ValueError, "but got -1"),
        (lambda c: c.h(10**5000), ValueError, "huge"),
        (lambda c: c.h(range(10**30)), ValueError, "limit"),
        (lambda c: c.h(1.0), TypeError, "a qubit must be an integer, not float"),
        (lambda c: c.h("0"), TypeError, "not str"),
        (lambda c: c.h([False, True]), TypeError, "not bool"),
        (lambda c: c.if_test((0, 1)), ValueError, "no classical bit 0"),
        (lambda c: setattr(c, "global_phase", 1.0), AttributeError, "global_phase"),
        (lambda c: pz.Circuit(QuantumCircuit(1)), TypeError, "from_qiskit"),
        (lambda c: c.h(None), TypeError, "not NoneType"),
        (lambda c: c.cx(1, 1), ValueError, "qubit 1 is repeated"),
        (lambda c: c.mcx([0, 1], 0), ValueError, "qubit 0 is repeated"),
        (lambda c: c.cx([0, 1], [1, 2, 0]), ValueError, "differ in length"),
        (lambda c: c.rz(nan, 0), ValueError, "finite"),
        (lambda c: c.rz(-inf, 0), ValueError, "finite"),
        (lambda c: c.rz(10**400, 0), ValueError, "finite"),
        (lambda c: c.rz(np.complex128(1j), 0), TypeError, "real number"),
        (lambda c: c.rz("pi", 0), TypeError, "real number"),
        (lambda c: c.rz(0, 0.5), TypeError, "integer"),
        (lambda c: c.measure([0, 5], [0, 1]), ValueError, "out of range"),
        (lambda c: c.measure([0, 1], 0), ValueError, "pair up"),
        (lambda c: c.measure(0, -1), ValueError, "classical bit"),
        (lambda c: c.reset([0, 3]), ValueError, "out of range"),
        (lambda c: c.barrier(0, 3), ValueError, "out of range"),
    ],
)
def test_a_bad_argument_is_explained_and_adds_nothing(add, error, message):
    circuit = pz.Circuit(3)
    with pytest.raises(error, match=message):
        add(circuit)
    assert circuit == pz.Circuit(3)


@pytest.mark.parametrize("size", [-1, 10**7, 2**64, 1.5, "3", None])
def test_a_bad_size_is_refused(size):
    with pytest.raises(
        ValueError if isinstance(size, int) else TypeError, match="number of qubits"
    ):
        pz.Circuit(size)


def test_a_circuit_prints_as_openqasm():
    circuit = pz.Circuit(2).h(0).cp(-3 * pi / 4, 0, 1).rx(1e-7, 1).barrier().measure(1, 2)
    assert repr(circuit) == "<Circuit of 2 qubits and 3 gates>"
    assert str(circuit).splitlines() == [
        "qubit[2] q;",
        "bit[3] c;",
        "h q[0];",
        "cp(-3*pi/4) q[0], q[1];",
        "rx(1e-7) q[1];",
        "c[2] = measure q[1];",
    ]


@pytest.mark.parametrize(
    "clone", [pz.Circuit.copy, copy.copy, copy.deepcopy, lambda c: pickle.loads(pickle.dumps(c))]
)
def test_a_copy_is_equal_and_independent(clone):
    circuit = pz.Circuit.from_qasm("""
        qubit[4] q; bit[3] c;
        negctrl @ inv @ u(0.1, 1e-300, 1e300) q[0], q[1]; mcx q[0], q[1], q[3]; gphase(pi / 3);
        c[1] = measure q[0];
        if (c != 5 && (c[{2, 0}] == 1 || !c[1])) { if (c[0]) reset q; } else ctrl @ gphase(1) q[2];
    """)
    twin = clone(circuit)
    assert twin == circuit
    assert twin.x(0) != circuit


def test_threads_can_build_and_read_one_circuit():
    circuit = pz.Circuit(4)

    def work(qubit):
        for _ in range(200):
            copy.deepcopy(circuit.t(qubit))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert circuit.num_gates == 800
    assert_close(matrix(circuit), np.eye(16))


def test_measure_all_adds_its_own_bits_as_in_qiskit():
    theirs = QuantumCircuit(2, 1)
    theirs.measure_all()
    assert pz.Circuit(2, 1).measure_all() == pz.Circuit.from_qiskit(theirs)
