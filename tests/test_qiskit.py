"""Circuits from Qiskit."""

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3, transpile
from qiskit.circuit import Gate, Parameter, library
from qiskit.circuit.classical import expr
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import SparsePauliOp, random_clifford, random_unitary
from reference import assert_close, matrix, qiskit_matrix

import paramzx as pz


class MatrixOnly(Gate):
    def __init__(self):
        super().__init__("matrix_only", 2, [])

    def __array__(self, dtype=None, copy=None):
        return random_unitary(4, seed=1).data


def custom(name):
    circuit = QuantumCircuit(2, name=name, global_phase=0.4)
    circuit.ry(0.3, 0)
    circuit.cs(0, 1)
    return circuit.to_gate()


OPERATIONS = {
    "a definition": custom("custom"),
    "a standard name": custom("cx"),
    "a controlled definition": custom("custom").control(2, ctrl_state=1, annotated=False),
    "an annotation": custom("custom").inverse(annotated=True).control(1, annotated=True),
    "open controls": library.CCXGate(ctrl_state=1),
    "an open cu": library.CUGate(0.1, 0.2, 0.3, 0.4, ctrl_state=0),
    "a controlled cu": library.CUGate(0.1, 0.2, 0.3, 0.4).control(1, annotated=False),
    "a twice controlled gate": library.CRYGate(0.3, ctrl_state=0).control(
        2, ctrl_state=2, annotated=False
    ),
    "mcx": library.MCXGate(4, ctrl_state=5),
    "mcp": library.MCPhaseGate(0.3, 3),
    "several targets": library.MCMTGate(library.HGate(), 2, 2),
    "a matrix": MatrixOnly(),
    **{f"a unitary on {n}": library.UnitaryGate(random_unitary(2**n, seed=n)) for n in (1, 2, 3)},
    "nearly a simpler gate": library.UnitaryGate(library.RXXGate(2e-5).to_matrix()),
    "a diagonal": library.DiagonalGate(np.exp(1j * np.arange(8))),
    "a Fourier transform": library.QFTGate(4),
    "a state": library.StatePreparation([0.6, 0, 0, 0.8j]),
    "a permutation": library.PermutationGate([2, 0, 1]),
    "a wide permutation": library.PermutationGate([2, 0, 1, 6, 3, 5, 4]),
    "a Clifford": random_clifford(3, seed=1),
    "a Pauli string": library.PauliGate("XYZ"),
    "an evolution": library.PauliEvolutionGate(SparsePauliOp(["XX", "ZI"], [1, 0.5]), 0.7),
    "a wide evolution": library.PauliEvolutionGate(SparsePauliOp(["XXXXXXI", "ZZIIIIY"]), 0.7),
}


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize("name", OPERATIONS)
def test_an_operation_keeps_its_matrix(name):
    operation = OPERATIONS[name]
    circuit = QuantumCircuit(operation.num_qubits, global_phase=-1.2)
    circuit.append(operation, np.roll(range(operation.num_qubits), 1).tolist())
    assert_close(matrix(pz.Circuit.from_qiskit(circuit)), qiskit_matrix(circuit), 1e-8)


@pytest.mark.parametrize("name", ["a Clifford", "a permutation", "mcx"])
def test_a_clifford_t_operation_stays_clifford_t(name):
    circuit = QuantumCircuit(5)
    circuit.append(OPERATIONS[name], range(OPERATIONS[name].num_qubits))
    ops, _ = pz.Circuit.from_qiskit(circuit)._native.lowered()
    assert max(below for _, _, (_, below) in ops) <= 4


@pytest.mark.parametrize("seed", range(10))
def test_a_random_circuit_keeps_its_matrix(seed):
    circuit = random_circuit(5, 10, max_operands=4, seed=seed)
    assert_close(matrix(pz.Circuit.from_qiskit(circuit)), qiskit_matrix(circuit))


def test_registers_loops_and_directives():
    circuit = QuantumCircuit(QuantumRegister(1, "a"), QuantumRegister(2, "b"))
    with circuit.for_loop(range(1, 3)) as i:
        circuit.rx(i / 4, 2)
    circuit.delay(100, 0)
    circuit.measure_all()
    expected = pz.Circuit(3).rx(0.25, 2).rx(0.5, 2).measure(range(3), range(3))
    assert pz.Circuit.from_qiskit(circuit) == expected
    assert pz.Circuit.from_qasm(qasm3.dumps(circuit).replace("/4", "/4.0")) == expected


def test_branches_are_kept_as_their_openqasm_is():
    a, b = ClassicalRegister(1, "a"), ClassicalRegister(2, "b")
    circuit = QuantumCircuit(QuantumRegister(2, "q"), a, b)
    circuit.measure(1, 2)
    with circuit.if_test((b, 2)) as otherwise:
        circuit.reset(1)
    with otherwise, circuit.if_test((a[0], True)):
        circuit.measure(0, 1)
    with circuit.if_test(expr.logic_or(expr.not_equal(b, 1), expr.equal(a, 1))):
        circuit.h(0)
    expected = pz.Circuit.from_qasm("""
        qubit[2] q; bit a; bit[2] b;
        b[1] = measure q[1];
        if (b == 2) reset q[1]; else if (a) b[0] = measure q[0];
        if (b != 1 || a == 1) h q[0];
    """)
    assert pz.Circuit.from_qiskit(circuit) == expected
    assert pz.Circuit.from_qasm(qasm3.dumps(circuit)) == expected


def looping(circuit):
    with circuit.while_loop((0, False)):
        circuit.measure(0, 0)


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda c: c.rx(Parameter("θ").sign(), 0), "'sign' in the angle"),
        (lambda c: c.append(Gate("magic", 1, []), [0]), "'magic' is not supported"),
        (lambda c: c.append(Gate("h", 1, []), [0]), "'h' is not supported"),
        (
            lambda c: c.append(
                library.PauliEvolutionGate(SparsePauliOp(["X" * 7, "Z" * 7])), range(7)
            ),
            "product formula",
        ),
        (looping, "'while_loop' is not supported"),
        (lambda c: c.add_input("flag", expr.lift(True).type), "'flag' has no value"),
    ],
)
def test_what_cannot_be_converted_is_named(add, message):
    circuit = QuantumCircuit(7, 1)
    add(circuit)
    with pytest.raises(ValueError, match=message):
        pz.Circuit.from_qiskit(circuit)


def test_only_a_circuit_is_taken():
    with pytest.raises(TypeError, match="QuantumCircuit, not str"):
        pz.Circuit.from_qiskit("h q[0];")


def test_qubits_that_the_transpiler_has_moved_get_a_warning():
    circuit = QuantumCircuit(3)
    circuit.x(0)
    circuit.swap(0, 2)
    circuit.cx(2, 1)
    moved = transpile(circuit, basis_gates=["cx", "x"], optimization_level=2)
    with pytest.warns(UserWarning, match=r"moved the original qubits to \[2, 1, 0\]"):
        shots = pz.Circuit.from_qiskit(moved).sample(1, qubits=[2, 1, 0])
    assert shots.tolist() == [[False, True, True]]
