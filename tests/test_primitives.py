"""`paramzx.qiskit`, against Qiskit's reference primitives and Aer."""

import pickle

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate, efficient_su2, real_amplitudes
from qiskit.circuit.random import random_circuit
from qiskit.primitives import BackendSamplerV2, StatevectorEstimator, StatevectorSampler
from qiskit.providers import JobStatus
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, depolarizing_error
from qiskit_algorithms import VQE
from qiskit_algorithms.gradients import ParamShiftEstimatorGradient
from qiskit_algorithms.optimizers import L_BFGS_B

from paramzx.qiskit import Backend, EstimatorV2, SamplerV2

OPERATOR = SparsePauliOp(["IZZ", "XIY", "IIX", "ZII", "III"], [0.5, -1, 0.3, 0.8, 2])


def assert_near(counts, chances):
    shots = sum(counts.values())
    for key in counts.keys() | chances.keys():
        chance = chances.get(key, 0)
        assert abs(counts.get(key, 0) - shots * chance) <= 5 * np.sqrt(shots * chance) + 1e-6, key


def noise_model():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.2, 2), "cx")
    model.add_all_qubit_quantum_error(amplitude_damping_error(0.3), "sx")
    return model


@pytest.mark.parametrize("level", [0, 1, 2, 3])
def test_a_transpiled_circuit_gives_qiskits_counts(level):
    circuit = random_circuit(5, 4, seed=level)
    circuit.mcx([0, 1, 2, 3], 4)
    chances = Statevector(circuit).probabilities_dict()
    circuit.measure_all()
    backend = Backend()
    compiled = transpile(circuit, backend, optimization_level=level, seed_transpiler=0)
    assert_near(backend.run(compiled, shots=4000, seed_simulator=1).result().get_counts(), chances)


def test_the_back_end_agrees_with_aer_on_registers_control_flow_and_binds():
    low, high, angle = ClassicalRegister(2, "low"), ClassicalRegister(9, "high"), Parameter("t")
    circuit = QuantumCircuit(QuantumRegister(20), low, high, name="mine")
    circuit.rx(angle, 0)
    circuit.measure(0, low[1])
    with circuit.if_test((low, 2)):
        circuit.x(19)
    circuit.measure([19, 1], [high[8], high[0]])
    options = {"shots": 3, "memory": True, "parameter_binds": [{angle: [np.pi, 0]}]}
    ours = Backend().run(transpile(circuit, Backend()), **options).result()
    theirs = AerSimulator().run(circuit, **options).result()
    assert ours.get_counts() == theirs.get_counts() == [{"100000000 10": 3}, {"000000000 00": 3}]
    assert ours.get_memory(0) == theirs.get_memory(0)
    wrapped = BackendSamplerV2(backend=Backend()).run([(circuit, [np.pi])], shots=2).result()
    assert wrapped[0].data.high.get_counts() == {"100000000": 2}
    with pytest.raises(ValueError, match="missing for the symbols t"):
        Backend().run(circuit).result()


def test_a_noise_model_sets_the_basis_and_matches_aers_density_matrix():
    backend, circuit = Backend(noise_model=noise_model()), random_circuit(3, 3, seed=4)
    circuit = transpile(circuit, backend, optimization_level=1, seed_transpiler=0)
    assert circuit.count_ops().keys() == {"cx", "rz", "sx"}
    saved = circuit.copy()
    saved.save_density_matrix()
    aer = AerSimulator(method="density_matrix", noise_model=noise_model())
    chances = aer.run(saved).result().data()["density_matrix"].probabilities_dict()
    circuit.measure_all()
    assert_near(backend.run(circuit, shots=3000, seed_simulator=0).result().get_counts(), chances)
    sampler = SamplerV2(seed=0, options={"backend_options": {"noise_model": noise_model()}})
    assert_near(sampler.run([circuit], shots=3000).result()[0].data.meas.get_counts(), chances)


def test_the_sampler_matches_the_reference_on_broadcast_values_and_several_registers():
    registers = [ClassicalRegister(size, name) for name, size in [("a", 2), ("b", 10), ("idle", 1)]]
    circuit = QuantumCircuit(QuantumRegister(4), *registers, metadata={"k": 1})
    circuit.compose(real_amplitudes(4, reps=1), inplace=True)
    circuit.measure([3, 0, 1, 2], [0, 1, 2, 11])
    values = np.random.default_rng(0).integers(0, 2, (2, 3, 8)) * np.pi
    unmeasured = QuantumCircuit(2, 3)
    unmeasured.x(0)
    pubs = [(circuit, values), (circuit, values[0, 0], 7), unmeasured]
    ours, theirs = (
        it(default_shots=5).run(pubs).result() for it in (SamplerV2, StatevectorSampler)
    )
    for found, expected in zip(ours, theirs, strict=True):
        assert (type(found), found.metadata) == (type(expected), expected.metadata)
        assert (found.data.shape, dict(found.data)) == (expected.data.shape, dict(expected.data))
    first, again = (SamplerV2(seed=3).run([(circuit, np.ones((2, 8)))]).result()[0] for _ in "12")
    assert first.data.a == again.data.a
    assert first.data.a[0] != first.data.a[1]


def test_the_estimator_matches_the_reference_on_broadcast_inputs():
    circuit, rng = efficient_su2(3, reps=1), np.random.default_rng(0)
    evolution = QuantumCircuit(3)
    evolution.append(PauliEvolutionGate(OPERATOR, Parameter("t")), range(3))
    routed = transpile(circuit, coupling_map=CouplingMap.from_line(5), initial_layout=[4, 0, 2])
    values = rng.uniform(-4, 4, (4, 12))
    pubs = [
        (circuit, OPERATOR, values[0]),
        (circuit, [[OPERATOR], ["XYZ"], [{"ZZI": 2.0}]], values),
        (circuit, ["ZII", "IZI", "IIZ", OPERATOR], values),
        (circuit, [[["YII", "IYI"]]], {tuple(circuit.parameters)[::-1]: values.reshape(4, 1, 12)}),
        (circuit.assign_parameters(values[1]), [OPERATOR, "IXZ"]),
        (evolution, ["IIZ", "IYZ"], [[0.4], [1.1]]),
        (routed, OPERATOR.apply_layout(routed.layout), values),
    ]
    estimator = pickle.loads(pickle.dumps(EstimatorV2()))
    ours, theirs = estimator.run(pubs).result(), StatevectorEstimator().run(pubs).result()
    for found, expected in zip(ours, theirs, strict=True):
        assert (type(found), found.metadata) == (type(expected), expected.metadata)
        np.testing.assert_allclose(found.data.evs, expected.data.evs, atol=1e-9, strict=True)
        np.testing.assert_array_equal(found.data.stds, expected.data.stds, strict=True)
    circuit.x(0)
    changed = [it.run(pubs[:1]).result()[0].data.evs for it in (estimator, StatevectorEstimator())]
    assert changed[0] == pytest.approx(changed[1]) != ours[0].data.evs


def test_the_estimator_is_exact_under_a_noise_model():
    backend, rng = Backend(noise_model=noise_model()), np.random.default_rng(0)
    circuit = transpile(real_amplitudes(3, reps=1), backend, optimization_level=1)
    values, operators = rng.uniform(-3, 3, (2, 6)), [OPERATOR, SparsePauliOp("IIZ")]
    found = EstimatorV2(backend).run([(circuit, [[it] for it in operators], values)]).result()[0]
    aer = AerSimulator(method="density_matrix", noise_model=noise_model())
    for row, evs in zip(values, found.data.evs.T, strict=True):
        saved = circuit.assign_parameters(row)
        saved.save_density_matrix()
        state = aer.run(saved).result().data()["density_matrix"]
        assert evs == pytest.approx([state.expectation_value(it) for it in operators], abs=1e-10)


@pytest.mark.parametrize("readout", [[[0.9, 0.1], [0.1, 0.9]], [[0.9, 0.1], [0.2, 0.8]]])
def test_a_readout_error_does_not_make_a_final_measurement_count(readout):
    circuit, model = QuantumCircuit(1), NoiseModel()
    circuit.h(0)
    circuit.measure_all()
    model.add_all_qubit_quantum_error(depolarizing_error(0.02, 1), "h")
    model.add_all_qubit_readout_error(readout)
    evs = EstimatorV2(noise_model=model).run([(circuit, "X")]).result()[0].data.evs
    assert evs == pytest.approx(0.98)


def test_the_estimator_averages_over_the_outcomes_of_a_dynamic_circuit():
    circuit, angle = QuantumCircuit(2, 1), 0.7
    circuit.ry(Parameter("t"), 0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.h(1)
    evs = EstimatorV2().run([(circuit, ["XI", "IX", "ZZ"], [angle])]).result()[0].data.evs
    assert evs == pytest.approx([np.sin(angle / 2) ** 2, 0, np.cos(angle / 2) ** 2])


def test_a_precision_is_the_deviation_of_the_values():
    pub = (real_amplitudes(2, reps=0), "IZ", np.zeros((4000, 2)))
    evs = EstimatorV2(seed=0).run([pub], precision=0.1).result()[0].data.evs
    assert (evs.mean(), evs.std()) == pytest.approx((1, 0.1), abs=0.01)


def test_options_can_be_given_as_aers_and_the_runtimes_primitives_take_them():
    circuit = real_amplitudes(2, reps=0).measure_all(inplace=False)
    sampler = SamplerV2(mode=Backend(method="statevector"), options={"default_shots": 7})
    assert sampler.run([(circuit, [np.pi, 0])]).result()[0].data.meas.get_counts() == {"01": 7}
    sampler.options.default_shots = 2
    assert sampler.run([(circuit, [0, np.pi])]).result()[0].data.meas.get_counts() == {"10": 2}
    with pytest.raises(AttributeError):
        sampler.options.backend_options = {"noise_model": noise_model()}
    assert EstimatorV2(options={"default_precision": 0.5}).default_precision == 0.5


def test_a_failure_comes_with_the_result():
    job = EstimatorV2().run([(real_amplitudes(2, reps=0), "IZ", [0, np.nan])])
    assert job.status() == JobStatus.ERROR
    with pytest.raises(ValueError, match=r"'θ\[1\]' must be finite"):
        job.result()


def test_the_vqe_of_qiskit_algorithms_finds_the_ground_state():
    estimator, ansatz = EstimatorV2(), real_amplitudes(3, reps=2)
    operator = SparsePauliOp(["ZZI", "IZZ", "XII", "IXI", "IIX"], [-1, -1, 0.5, 0.7, 0.9])
    gradient, start = ParamShiftEstimatorGradient(estimator), np.linspace(0.1, 1, 9)
    vqe = VQE(estimator, ansatz, L_BFGS_B(), gradient=gradient, initial_point=start)
    found = vqe.compute_minimum_eigenvalue(operator).eigenvalue
    assert found == pytest.approx(np.linalg.eigvalsh(operator.to_matrix())[0], abs=1e-4)
