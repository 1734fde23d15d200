"""Which instruction gets which error. Most errors here are certain, so counts must equal Aer's."""

import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Barrier, Delay, Measure, Parameter, Reset, library
from qiskit.quantum_info import Kraus
from qiskit_aer import AerSimulator, noise, primitives

from paramzx.qiskit import Backend, EstimatorV2, SamplerV2


def flip(width=1):
    return noise.pauli_error([("X" * width, 1)])


def flipping(key, width=1):
    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(flip(width), key)
    return model


def measured(op, label=None):
    if label:
        op = op.to_mutable()
        op.label = label
    circuit = QuantumCircuit(op.num_qubits, op.num_clbits)
    circuit.append(op, circuit.qubits, circuit.clbits)
    circuit.measure_all()
    return circuit


def counts(backend, circuit, shots=4, **options):
    return backend.run(circuit, shots=shots, seed_simulator=1, **options).result().get_counts()


def assert_as_in_aer(circuit, model):
    aer, ours = (counts(kind(noise_model=model), circuit) for kind in (AerSimulator, Backend))
    assert ours == aer


INSTRUCTIONS = [
    Measure(),
    Reset(),
    Barrier(1),
    Delay(3),
    library.XGate(),
    library.PauliGate("ZX"),
    library.DiagonalGate([1, 1j]),
    library.UnitaryGate(np.eye(2)),
    library.UCGate([np.eye(2), np.diag([1, -1])]),
    library.Initialize([0, 1]),
    library.Initialize("10"),
    library.Initialize(1, 2),
    library.CXGate(ctrl_state=0),
    library.CCXGate(ctrl_state=1),
    library.CUGate(np.pi, 0, 0, 0, ctrl_state=0),
    library.MCXGate(3, ctrl_state=0),
    library.MCPhaseGate(0.3, 2, ctrl_state=1),
    Kraus([np.eye(2)]).to_instruction(),
    flip().to_instruction(),
]


@pytest.mark.parametrize("label", [None, "mine"])
@pytest.mark.parametrize("op", INSTRUCTIONS, ids=lambda op: op.name)
def test_an_instruction_gets_the_error_that_aer_gives_it(op, label):
    for key in {op.name, op.name.split("_o")[0]}:
        assert_as_in_aer(measured(op, label), flipping(key, op.num_qubits))
    for key in ["mine", "x", "reset", "ZX"]:
        assert_as_in_aer(measured(op, label), flipping(key))


def test_a_label_on_control_flow_draws_no_error():
    circuit = QuantumCircuit(1, 1)
    with circuit.if_test((0, 0), label="mine"):
        circuit.z(0)
    circuit.measure(0, 0)
    assert_as_in_aer(circuit, flipping("mine"))


@pytest.mark.parametrize("is_nested", [False, True])
def test_a_delay_relaxes_its_qubit_once_even_in_a_block(is_nested):
    model, circuit = noise.NoiseModel(), QuantumCircuit(2, 2)
    times = [1e9, 1.0]
    model._custom_noise_passes.append(noise.RelaxationNoisePass(times, times, 1.0, Delay))
    circuit.x([0, 1])
    if is_nested:
        with circuit.if_test((0, 0)):
            circuit.delay(1, 1)
    else:
        circuit.delay(1, 1)
    circuit.measure([0, 1], [0, 1])
    aer, ours = (counts(kind(noise_model=model), circuit, 4000) for kind in (AerSimulator, Backend))
    assert ours["11"] == pytest.approx(aer["11"], abs=160)


def test_no_noise_model_in_a_run_makes_only_that_run_ideal():
    circuit = measured(library.XGate())
    aer, ours = (
        [counts(backend, circuit, noise_model=None), counts(backend, circuit)]
        for backend in (AerSimulator(noise_model=flipping("x")), Backend(noise_model=flipping("x")))
    )
    assert ours == aer == [{"1": 4}, {"0": 4}]


def test_primitives_follow_later_options_of_their_back_end():
    def sweep(backend, sampler, estimator):
        sampler, estimator = sampler.from_backend(backend), estimator.from_backend(backend)
        turned = QuantumCircuit(1)
        turned.x(0)
        turned.ry(Parameter("t"), 0)
        for model in [None, flipping("x"), None]:
            backend.set_options(noise_model=model)
            shots = sampler.run([measured(library.XGate())], shots=4).result()[0].data.meas
            mean = estimator.run([(turned, "Z", [0.4])]).result()[0].data.evs
            yield shots.get_counts(), round(float(mean), 9)

    aer = sweep(AerSimulator(), primitives.SamplerV2, primitives.EstimatorV2)
    assert list(sweep(Backend(), SamplerV2, EstimatorV2)) == list(aer)


def test_a_primitives_own_options_outlast_those_of_its_back_end():
    backend = Backend()
    sampler = SamplerV2(backend, options={"run_options": {"noise_model": None}})
    backend.set_options(noise_model=flipping("x"), seed_simulator=5)
    sampler = pickle.loads(pickle.dumps(sampler))
    assert sampler.seed == 5
    result = sampler.run([measured(library.XGate())], shots=4).result()
    assert result[0].data.meas.get_counts() == {"1": 4}


@pytest.mark.parametrize("is_set", [False, True])
@pytest.mark.parametrize(
    ("op", "key"),
    [
        (library.UnitaryGate(library.iSwapGate().to_matrix(), label="mine"), "mine"),
        (library.DiagonalGate([1, 1j]), "diagonal"),
        (library.UCGate([np.eye(2), np.diag([1, -1])]), "multiplexer"),
        (library.PauliGate("ZX"), "ZX"),
        (library.Initialize([0, 1]), "initialize"),
        (flip().to_instruction(), "h"),
        (Kraus(flip()).to_instruction(), "h"),
    ],
    ids=lambda it: getattr(it, "name", it),
)
def test_transpiling_keeps_the_noise_that_it_keeps_for_aer(op, key, is_set):
    model = flipping(key, op.num_qubits)
    model.add_basis_gates([op.name])
    aer, ours = (
        counts(backend, transpile(measured(op), backend, optimization_level=1), noise_model=model)
        for kind in (AerSimulator, Backend)
        for backend in [kind(noise_model=model if is_set else None)]
    )
    assert ours == aer


# Aer applies neither an appended readout error nor a joint one, so these are read off the matrix.
ROWS = np.array([[0.7, 0.1, 0, 0.2], [0.1, 0.2, 0.3, 0.4], [0, 0, 1, 0], [0.5, 0, 0.25, 0.25]])


@pytest.mark.parametrize("is_appended", [False, True])
@pytest.mark.parametrize("true", range(4))
def test_a_readout_error_on_two_bits_draws_from_the_row_of_their_value(true, is_appended):
    model, circuit = noise.NoiseModel(), QuantumCircuit(2, 2)
    circuit.initialize(true, [1, 0])
    circuit.measure([0, 1], [1, 0])
    if is_appended:
        circuit.append(noise.ReadoutError(ROWS), cargs=[0, 1])
    else:
        model.add_all_qubit_readout_error([[0, 1], [1, 0]])
        model.add_readout_error(ROWS, [1, 0], warnings=False)
    backend = Backend(noise_model=model)
    found = counts(backend, transpile(circuit, backend, optimization_level=1), 10_000)
    chances = [found.get(f"{seen:02b}", 0) / 10_000 for seen in range(4)]
    assert chances == pytest.approx(ROWS[true], abs=0.02)


@pytest.mark.parametrize("rows", [[[0, 1], [1, 0]], [[0, 1], [0, 1]]])
def test_an_appended_readout_error_changes_a_bit_that_nothing_else_writes(rows):
    circuit = QuantumCircuit(1, 1)
    circuit.append(noise.ReadoutError(rows), cargs=[0])
    assert counts(Backend(), circuit) == {"1": 4}


@pytest.mark.parametrize("fault", ["unmeasured", "repeated", "overwritten", "read", "overlap"])
def test_a_joint_readout_error_with_no_one_meaning_is_refused(fault):
    model, circuit = noise.NoiseModel(), QuantumCircuit(3, 3)
    model.add_readout_error(ROWS, [0, 1])
    circuit.measure(0, 0)
    if fault == "repeated":
        circuit.measure(0, 2)
    elif fault == "read":
        with circuit.if_test((0, 1)):
            circuit.x(2)
    elif fault == "overlap":
        model.add_readout_error(ROWS, [1, 2])
    if fault != "unmeasured":
        circuit.measure(1, 0 if fault == "overwritten" else 1)
    with pytest.raises(ValueError, match="readout error"):
        counts(Backend(noise_model=model), circuit)
