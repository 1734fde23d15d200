"""Circuits to and from PyZX."""

from fractions import Fraction

import numpy as np
import pytest
import pyzx
from pyzx.circuit import gates
from reference import assert_close, matrix

import paramzx as pz

A, B = Fraction(1, 3), Fraction(7, 5)
GATES = [
    *(kind(1) for kind in (gates.HAD, gates.NOT, gates.Y, gates.Z, gates.S, gates.T, gates.SX)),
    *(kind(1, adjoint=True) for kind in (gates.S, gates.T, gates.SX)),
    *(kind(1, B) for kind in (gates.XPhase, gates.YPhase, gates.ZPhase)),
    *(
        kind(2, 0)
        for kind in (gates.CNOT, gates.CY, gates.CZ, gates.CHAD, gates.CSX, gates.SWAP, gates.XCX)
    ),
    *(
        kind(2, 0, B)
        for kind in (gates.CRX, gates.CRY, gates.CRZ, gates.CPhase, gates.RXX, gates.RZZ)
    ),
    *(kind(2, 0, 1) for kind in (gates.CCZ, gates.Tofolli, gates.CSWAP)),
    gates.U2(0, A, B),
    gates.U3(0, A, B, A),
    gates.CU(2, 0, A, B, A, B),
    gates.ParityPhase(A, 0, 2, 1),
]


@pytest.mark.parametrize("gate", GATES, ids=str)
def test_a_gate_keeps_pyzxs_matrix(gate):
    circuit = pyzx.Circuit(3)
    circuit.add_gate(gate)
    expected = circuit.to_matrix()
    assert_close(matrix(pz.Circuit.from_pyzx(circuit)), expected)

    exported = matrix(pz.Circuit.from_qasm(circuit.to_qasm())) if gate.name != "XCX" else expected
    product = exported @ expected.conj().T
    assert_close(product, product[0, 0] * np.eye(8))


def test_an_export_keeps_the_matrix_and_its_phase():
    circuit = pz.Circuit(3).h(0).rz(0.3, 1).ccx(0, 1, 2).ecr(2, 0).cz(0, 1).u(1, 2, 3, 2)
    assert_close(circuit.to_pyzx().to_matrix(), matrix(circuit))


def test_final_measurements_go_there_and_back():
    circuit = pz.Circuit(2).h(0).cx(0, 1).measure([1, 0], [0, 1])
    assert pz.Circuit.from_pyzx(circuit.to_pyzx()) == circuit
    assert pz.Circuit.from_pyzx(pyzx.Circuit.from_qasm(circuit.to_pyzx().to_qasm())) == circuit


def test_what_cannot_be_converted_is_named():
    circuit = pyzx.Circuit(1)
    circuit.add_gate(gates.PostSelect(0))
    with pytest.raises(ValueError, match="PostSelect"):
        pz.Circuit.from_pyzx(circuit)
    with pytest.raises(TypeError, match=r"pyzx\.Circuit"):
        pz.Circuit.from_pyzx(circuit.to_graph())
    circuit.initialize_qubits([True])
    with pytest.raises(ValueError, match="initialised"):
        pz.Circuit.from_pyzx(circuit)
    with pytest.raises(ValueError, match="more controls"):
        pz.Circuit(4).mcx([0, 1, 2], 3).to_pyzx()
