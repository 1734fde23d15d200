"""Deep, narrow circuits, which go to a state vector, in both precisions."""

import numpy as np
import pytest
from families import cubic, qaoa
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import quantum_volume
from qiskit.quantum_info import Pauli, SparsePauliOp, Statevector
from reference import all_bits, assert_close, indices, qiskit_state, random_circuit

import paramzx as pz
from paramzx.cli import main

pytestmark = pytest.mark.slow

FUSED = "fused gates on a state vector"
ERRORS = {"double": 1e-12, "single": 1e-5}
QUBITS = 16


def layers(angles, qubits=QUBITS):
    """Trotter steps on a ring with one chord from each qubit, for two angles a step."""
    circuit = QuantumCircuit(qubits)
    for kick, coupling in zip(angles[::2], angles[1::2], strict=True):
        circuit.rx(kick, range(qubits))
        for q in range(qubits):
            circuit.rzz(coupling, q, (q + 1) % qubits)
            circuit.cp(coupling, q, (q + 5) % qubits)
    return circuit


@pytest.fixture(scope="module", params=["volume", "layers", "mixed"])
def case(request):
    theirs = {
        "volume": lambda: quantum_volume(QUBITS, seed=1),
        "layers": lambda: layers(np.linspace(0.3, 1.2, 16)),
        "mixed": lambda: random_circuit(1, QUBITS, 600, ["ry", "rxx", "crx", "ccx"], share=0.8),
    }[request.param]()
    return pz.Circuit.from_qiskit(theirs), qiskit_state(theirs)


def run(circuit, task, *arguments, **options):
    plan = circuit.plan(task, *arguments, **options)
    assert FUSED in plan.parts[0].methods
    return plan.run()


@pytest.mark.parametrize("precision", ERRORS)
def test_the_state_is_qiskits(case, precision, vector_path):
    circuit, state = case
    found = run(circuit, "amplitudes", all_bits(QUBITS), precision=precision)
    assert found.dtype == np.complex128
    error = np.linalg.norm(found - state)
    assert error < ERRORS[precision]
    assert (error > 1e-9) == (precision == "single")


@pytest.mark.parametrize("precision", ERRORS)
def test_marginals_and_expectations_are_qiskits(case, precision):
    circuit, state = case
    marginal = (abs(state) ** 2).reshape([2] * QUBITS).sum(axis=(0, *range(3, QUBITS - 1)))
    found = run(circuit, "probabilities", None, [QUBITS - 1, 1, 2], precision=precision)
    assert_close(found, marginal.transpose(2, 0, 1).ravel(), ERRORS[precision])
    paulis = ["".join(it) for it in np.random.default_rng(0).choice(list("IXYZ"), (5, QUBITS))]
    expected = [Statevector(state).expectation_value(Pauli(it)).real for it in paulis]
    assert_close(run(circuit, "expectations", paulis, precision=precision), expected, 1e-7)


@pytest.mark.parametrize("precision", ERRORS)
def test_shots_have_the_mean_probability_that_the_state_predicts(case, precision):
    circuit, state = case
    shots, chances = run(circuit, "sample", 20_000, seed=1, precision=precision), abs(state) ** 2
    drawn = chances[indices(shots.astype(int))]
    assert abs(drawn.mean() - (chances**2).sum()) < 5 * drawn.std() / len(drawn) ** 0.5
    assert_close(shots.mean(axis=0), chances @ all_bits(QUBITS), 0.02)
    sampler = circuit.sampler(seed=1, precision=precision, threads=2)
    assert np.array_equal(np.vstack([sampler.sample(n) for n in (7, 2000, 17_993)]), shots)


def test_each_input_has_a_state_of_its_own():
    theirs, inputs = layers(np.linspace(0.2, 1, 16)), ["0110" * 4, "1000" * 4, "0110" * 4]
    outputs = np.random.default_rng(0).integers(2, size=(3, QUBITS))
    expected = [
        qiskit_state(theirs, it)[at] for it, at in zip(inputs, indices(outputs), strict=True)
    ]
    assert_close(pz.Circuit.from_qiskit(theirs).amplitudes(outputs, inputs), expected, 1e-13)


def test_idle_qubits_take_no_room():
    theirs, places = layers(np.linspace(0.2, 1, 16)), np.arange(QUBITS) * 7 + 3
    circuit = pz.Circuit(127).compose(pz.Circuit.from_qiskit(theirs), places)
    state, outputs = qiskit_state(theirs), np.zeros((3, 127), int)
    outputs[1:, places[-1]] = outputs[2, 100] = 1
    assert_close(run(circuit, "amplitudes", outputs), [state[0], state[1], 0], 1e-13)
    mean = abs(state) ** 2 @ (1 - 2 * all_bits(QUBITS)[:, 0])
    paulis = ["ZZZZ" + "I" * 123, "IIIZ" + "I" * 122 + "X"]
    assert_close(circuit.expectations(paulis), [mean, 0])
    shots = run(circuit, "sample", 1000, seed=1)
    assert not np.delete(shots, places, axis=1).any()
    assert 1 - 2 * shots[:, 3].mean() == pytest.approx(mean, abs=0.1)


@pytest.mark.parametrize("precision", ERRORS)
def test_an_estimator_fuses_for_energies_and_still_has_gradients(precision):
    theirs, values = layers(list(ParameterVector("t", 12))), np.linspace(0.1, 0.9, 12)
    terms = {"XY" + "I" * (QUBITS - 2): 0.7, "I" * (QUBITS - 3) + "ZIZ": -1.1}
    estimator = pz.Circuit.from_qiskit(theirs).estimator(terms, precision=precision)
    assert FUSED in repr(estimator)

    def energy(values):
        state = Statevector(qiskit_state(theirs.assign_parameters(values)))
        return state.expectation_value(SparsePauliOp.from_list(terms.items())).real

    step = 1e-5 * np.eye(12)[3]
    assert estimator(values) == pytest.approx(energy(values), abs=ERRORS[precision])
    slope = (energy(values + step) - energy(values - step)) / 2e-5
    assert estimator.gradient(values)[3] == pytest.approx(slope, abs=1e-7)


def test_a_tree_in_single_precision_is_close_but_not_equal():
    circuit, output = pz.Circuit.from_qiskit(qaoa(cubic(120), 1)), "01" * 60
    plan = circuit.plan("amplitudes", output, precision="single")
    assert "contraction along a tree" in plan.parts[0].methods
    assert 1e-10 < abs(plan.run()[0] / circuit.amplitudes(output)[0] - 1) < 1e-4


def test_a_precision_that_cannot_be_kept_is_an_error():
    circuit = pz.Circuit(2).h(0).t(0)
    with pytest.raises(ValueError, match="unknown precision 'half'"):
        circuit.amplitudes("00", precision="half")
    with pytest.raises(ValueError, match="rtol needs double"):
        circuit.amplitudes("00", rtol=1e-3, precision="single")
    with pytest.raises(ValueError, match="planned in single"):
        circuit.sampler(precision="single").sample(1, precision="double")
    with pytest.raises(ValueError, match="planned in double"):
        circuit.plan("amplitudes", "00").run(precision="single")


def test_the_command_takes_a_precision(tmp_path, capsys):
    theirs, path = layers(np.linspace(0.2, 1, 16)), tmp_path / "layers.qasm"
    path.write_text(qasm2.dumps(theirs))
    errors = []
    for precision in ERRORS:
        main(["amplitudes", str(path), "0" * QUBITS, "--precision", precision])
        found = complex("".join(capsys.readouterr().out.split()[1:]))
        errors.append(abs(found - qiskit_state(theirs)[0]))
    assert errors[0] < 1e-12 < errors[1] < 1e-6
