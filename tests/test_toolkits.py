"""Aer's noise, Cirq's circuits, vendors' gates, and circuits made from circuits."""

import pickle

import cirq
import numpy as np
import pytest
from branching import RandomProgram, distribution
from density import assert_drawn_from
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Kraus, random_quantum_channel
from qiskit_aer import AerSimulator, noise
from reference import assert_close, matrix, qiskit_matrix, qiskit_state
from scipy.linalg import expm

import paramzx as pz

ERRORS = {
    "Pauli": noise.pauli_error([("XI", 0.2), ("YZ", 0.1), ("II", 0.7)]),
    "depolarising": noise.depolarizing_error(0.3, 1),
    "on three qubits": noise.pauli_error([("XIZ", 0.2), ("IYY", 0.3), ("III", 0.5)]),
    "PauliError": noise.PauliError(["IX", "ZY", "II"], [0.1, 0.3, 0.6]),
    "Lindblad": noise.PauliLindbladError(["IX", "YZ"], [0.1, 0.3]),
    "dephasing": noise.phase_damping_error(0.6),
    "damping": noise.amplitude_damping_error(0.4),
    "reset": noise.reset_error(0.2, 0.1),
    "relaxation": noise.thermal_relaxation_error(1.0, 1.5, 0.5, 0.1),
    "coherent": noise.coherent_unitary_error(expm(-0.4j * np.array([[0, 1], [1, 0]]))),
    "any channel": Kraus(random_quantum_channel(4, rank=2, seed=1)),
}


def by_aer(circuit, noise_model=None):
    """The exact distribution of all qubits."""
    saving = circuit.copy()
    saving.save_density_matrix()
    result = AerSimulator(method="density_matrix", noise_model=noise_model).run(saving, shots=1)
    state = result.result().data()["density_matrix"]
    return {bits[::-1]: chance for bits, chance in state.probabilities_dict().items()}


@pytest.mark.parametrize("name", ERRORS)
def test_aers_error_gives_aers_density_matrix(name):
    circuit, error = QuantumCircuit(3), ERRORS[name]
    for turn in range(2):
        circuit.ry(1.0 + turn, 2)
        circuit.cx(2, 1)
        circuit.sx(1)
        if turn == 0:
            circuit.append(error, [2, 0, 1][: error.num_qubits])
    ours = pz.Circuit.from_qiskit(circuit)
    assert pickle.loads(pickle.dumps(ours)) == ours
    assert_drawn_from(ours.sample(20_000, seed=1), by_aer(circuit))


def test_a_noise_model_gives_aers_density_matrix():
    model, circuit = noise.NoiseModel(), QuantumCircuit(2)
    model.add_all_qubit_quantum_error(ERRORS["depolarising"], "h")
    model.add_quantum_error(ERRORS["damping"], "h", [1], warnings=False)
    model.add_quantum_error(ERRORS["Pauli"], "cx", [1, 0])
    for pair in [(1, 0), (0, 1)]:
        circuit.h(pair[0])
        circuit.cx(*pair)
        circuit.h(1)
    shots = pz.Circuit.from_qiskit(circuit, model).sample(20_000, seed=1)
    assert_drawn_from(shots, by_aer(circuit, model))


def test_readout_errors_and_noise_under_a_condition():
    model, circuit = noise.NoiseModel(), QuantumCircuit(2, 2)
    model.add_readout_error([[0.9, 0.1], [0.3, 0.7]], [0])
    model.add_readout_error([[0.8, 0.2], [0.2, 0.8]], [1])
    model.add_all_qubit_quantum_error(noise.pauli_error([("Y", 0.25), ("I", 0.75)]), "x")
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.for_loop(range(2)), circuit.if_test((0, 1)):
        circuit.x(1)
    circuit.measure(1, 1)
    first, flipped = 0.5 * 0.1 + 0.5 * 0.7, 2 * 0.25 * 0.75
    second = 0.8 * flipped + 0.2 * (1 - flipped)
    expected = {"00": (1 - first) * 0.8, "01": (1 - first) * 0.2}
    expected |= {"10": first * (1 - second), "11": first * second}
    ours = pz.Circuit.from_qiskit(circuit, model)
    assert_drawn_from(ours.sample(50_000, seed=1), expected)
    with pytest.raises(ValueError, match="the noise model's error on measure' is noise"):
        ours.to_qiskit()
    with pytest.raises(TypeError, match="NoiseModel, not dict"):
        pz.Circuit.from_qiskit(circuit, {})


CIRQ_GATES = [
    *(gate**power for gate in cirq.testing.DEFAULT_GATE_DOMAIN for power in (1, -0.3)),
    *(gate**0.4 for gate in (cirq.XX, cirq.YY, cirq.ZZ, cirq.CCZ, cirq.CCX, cirq.ISWAP)),
    cirq.rx(0.3),
    cirq.rz(np.pi),
    cirq.CSWAP,
    cirq.FSimGate(0.3, 0.4),
    cirq.PhasedXZGate(x_exponent=0.1, z_exponent=0.2, axis_phase_exponent=0.3),
    cirq.GlobalPhaseGate(1j).controlled(2),
    cirq.ry(0.3).controlled(2, control_values=[0, (0, 1)]),
    cirq.DensePauliString("XYZ", coefficient=-1j),
    cirq.QuantumFourierTransformGate(3),
    *(cirq.MatrixGate(cirq.testing.random_unitary(2**n, random_state=n)) for n in (1, 2, 3)),
]


@pytest.mark.parametrize("gate", CIRQ_GATES, ids=range(len(CIRQ_GATES)))
def test_cirqs_gate_keeps_its_matrix_and_phase(gate):
    qubits = cirq.LineQubit.range(cirq.num_qubits(gate))
    circuit = cirq.Circuit(gate(*qubits[::-1]), cirq.global_phase_operation(np.exp(0.2j)))
    assert_close(matrix(pz.Circuit.from_cirq(circuit)), circuit.unitary(), 1e-8)


def test_cirqs_measurements_controls_and_noise():
    a, b = cirq.NamedQubit("a"), cirq.NamedQubit("b")
    circuit = cirq.Circuit(
        cirq.asymmetric_depolarize(0.1, 0.2, 0.3)(b),
        cirq.measure(b, key="m", invert_mask=(True,)),
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(a) ** 0.5), repetitions=2),
        cirq.X(a).with_classical_controls("m"),
        cirq.reset(b),
        cirq.measure(a, b, key="n"),
    )
    assert_drawn_from(pz.Circuit.from_cirq(circuit).sample(5000, seed=1), {"100": 0.7, "010": 0.3})
    with pytest.raises(ValueError, match=r"amplitude_damp.* is not supported"):
        pz.Circuit.from_cirq(cirq.Circuit(cirq.amplitude_damp(0.1)(a)))


X, Y, Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
XX, YY, ZZ = (np.kron(pauli, pauli) for pauli in (X, Y, Z))


def along(azimuth):
    return np.cos(azimuth) * X + np.sin(azimuth) * Y


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("gpi(0.3) a", along(0.3)),
        ("gpi2(0.3) a", expm(-0.25j * np.pi * along(0.3))),
        ("prx(1, 0.3) a", expm(-0.5j * along(0.3))),
        ("ms(0.3, 2, 1) a, b", expm(-0.5j * np.kron(along(0.3), along(2)))),
        ("xy(1) a, b", expm(0.25j * (XX + YY))),
        ("pswap(1) a, b", np.diag(np.exp([0, 1j, 1j, 0]))[[0, 2, 1, 3]]),
        ("cphaseshift00(1) a, b", np.diag(np.exp([1j, 0, 0, 0]))),
        ("cphaseshift01(1) a, b", np.diag(np.exp([0, 1j, 0, 0]))),
        ("cphaseshift10(1) a, b", np.diag(np.exp([0, 0, 1j, 0]))),
        ("yy(1) a, b", expm(-0.5j * YY)),
        ("U1q(1, 0.3) a", expm(-0.5j * along(0.3))),
        ("ZZ a, b", expm(-0.25j * np.pi * ZZ)),
        ("Rxxyyzz(1, 2, 3) a, b", expm(-0.5j * (XX + 2 * YY + 3 * ZZ))),
    ],
)
def test_a_vendors_gate_has_the_matrix_in_its_manual(call, expected):
    header = 'include "hqslib1.inc";' if call[0].isupper() else "OPENQASM 3;"
    # The file's own definitions do not reach into it.
    start = f"{header} gate p(x) q {{ h q; }} qreg a[1]; {'qreg b[1];' * (len(expected) > 2)}"
    assert_close(matrix(pz.Circuit.from_qasm(f"{start} {call};")), expected)


@pytest.mark.parametrize(("name", "angles", "qubits"), pz._native.Circuit.gate_table())
@pytest.mark.parametrize("controls", [0, 2])
def test_every_gate_goes_to_qiskit(name, angles, qubits, controls):
    width = (3 if qubits is None else qubits) + controls
    call = f"{'ctrl(2) @ inv @' * (controls > 0)} {name}({', '.join('1234'[:angles])})"
    operands = ", ".join(f"q[{k}]" for k in reversed(range(width)))
    circuit = pz.Circuit.from_qasm(
        f"qubit[{max(width, 1)}] q; {call} {operands};", convention="qiskit"
    )
    assert_close(qiskit_matrix(circuit.to_qiskit()), matrix(circuit))


@pytest.mark.parametrize("seed", range(5))
def test_classical_logic_goes_to_qiskit(seed):
    original = RandomProgram(seed).circuit
    expected, found = distribution(original), {}
    for bits, chance in distribution(pz.Circuit.from_qiskit(original).to_qiskit()).items():
        found[bits[: original.num_clbits]] = found.get(bits[: original.num_clbits], 0) + chance
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_inverse_compose_and_statevector_are_qiskits(seed):
    first, second = random_circuit(4, 4, seed=seed), random_circuit(3, 4, seed=seed + 10)
    ours, other = pz.Circuit.from_qiskit(first), pz.Circuit.from_qiskit(second)
    both = ours.compose(other.inverse(), [3, 0, 2])
    expected = qiskit_state(first.compose(second.inverse(), [3, 0, 2]), "0100")
    assert_close(both.statevector("0100"), expected)
    assert ours == pz.Circuit.from_qiskit(first)


def test_composed_circuits_keep_their_own_detectors():
    round_ = pz.Circuit.from_stim("X 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    thrice = round_.compose(round_.compose(round_))
    assert np.hstack(thrice.detector_sampler(raw=True).sample(1)).tolist() == [[1, 0, 1, 0]]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda c: c.measure(0, 0).inverse(), ValueError, "measure q.* is no gate"),
        (lambda c: c.compose(pz.Circuit(3)), ValueError, "qubit 2 is out of range"),
        (lambda c: c.compose(c, [0]), ValueError, "has 2 qubits, but got 1"),
        (lambda c: c.compose(c, [1, 1]), ValueError, "repeated"),
        (lambda c: c.compose(QuantumCircuit(1)), TypeError, "not QuantumCircuit"),
        (lambda c: c.statevector(["00", "11"]), ValueError, "one input"),
        (lambda c: pz.Circuit(60).statevector(), pz.TooExpensiveError, "estimated"),
        (lambda c: pz.Circuit.from_cirq(c), TypeError, "cirq.Circuit, not Circuit"),
    ],
)
def test_a_bad_argument_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call(pz.Circuit(2))
