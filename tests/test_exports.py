"""Circuits with control flow, as the real Qiskit and Stim hold them and export them."""

import numpy as np
import pytest
import stim
from branching import RandomProgram, distribution
from density import assert_drawn_from
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3
from reference import matrix

import paramzx as pz


@pytest.mark.parametrize("seed", range(40))
def test_qiskits_control_flow_samples_as_the_original(seed):
    original = RandomProgram(seed).circuit
    older = qasm3.ExperimentalFeatures.SWITCH_CASE_V1
    exported = pz.Circuit.from_qasm(qasm3.dumps(original))
    assert pz.Circuit.from_qasm(qasm3.dumps(original, experimental=older)) == exported
    for circuit in (pz.Circuit.from_qiskit(original), exported):
        assert pz.Circuit.from_qasm(str(circuit)) == circuit
        assert_drawn_from(circuit.sample(2000, seed=seed, threads=1), distribution(original))


@pytest.mark.parametrize("seed", range(10))
def test_qiskits_openqasm_2_samples_as_the_original(seed):
    rng, registers = np.random.default_rng(seed), [ClassicalRegister(2, name) for name in "ab"]
    original = QuantumCircuit(QuantumRegister(3, "q"), *registers)
    for _ in range(6):
        qubit, other = rng.choice(3, 2, replace=False).tolist()
        original.ry(rng.uniform(0, 3), qubit)
        original.measure(qubit, rng.integers(4))
        with original.if_test((registers[rng.integers(2)], int(rng.integers(4)))):
            original.reset(other) if rng.random() < 0.3 else original.cx(qubit, other)
    shots = pz.Circuit.from_qasm(qasm2.dumps(original)).sample(5000, seed=seed, threads=1)
    assert_drawn_from(shots, distribution(original))


#: Stim 1.16 exports other gates in the place of these.
MISDEFINED = ["C_NXYZ", "C_XYNZ", "C_ZNYX", "C_ZYX", "H_NXY", "H_NXZ", "H_XY", "SQRT_Y_DAG"]


@pytest.mark.parametrize("name", MISDEFINED)
def test_a_gate_that_stim_exports_wrongly_is_right_or_gets_a_warning(name, recwarn):
    original = stim.Circuit(f"{name} 0")
    ours = matrix(pz.Circuit.from_qasm(original.to_qasm(open_qasm_version=2)))
    overlap = np.vdot(ours, original.to_tableau().to_unitary_matrix(endian="big"))
    is_warned = any("Stim's export defines" in str(warning.message) for warning in recwarn)
    assert is_warned == (abs(overlap) < 1.999)


def random_stim_circuit(seed, version):
    rng, lines = np.random.default_rng(seed), ["M 0"]
    gates = [it for it in stim.gate_data().values() if it.is_unitary and it.name not in MISDEFINED]
    for _ in range(30):
        a, b = rng.choice(4, 2, replace=False)
        gate, (p, r), sign = rng.choice(gates), rng.choice(list("XYZ"), 2), rng.choice(["", "!"])
        product = f"{sign}{p}{a}*{r}{b}"
        options = [f"{gate.name} {product if gate.takes_pauli_targets else f'{a} {b}'}"] * 6
        options += [f"M{p} {sign}{a}", f"MR{p} {sign}{a}", f"R{p} {a}", f"MPP {product}"]
        options += [f"M{p}{p} {sign}{a} {b}"]
        if version == 3:
            options += [f"C{p} rec[-1] {a}", f"CX sweep[1] {a}", f"MPAD {a % 2}"]
        lines.append(rng.choice(options))
    return stim.Circuit("\n".join([*lines, "M 0 1 2 3"]))


def span(shots):
    """The parities that are the same in every shot, in a form that depends on nothing else."""
    rows, basis = np.column_stack([np.ones(len(shots), bool), shots]), []
    for column in range(rows.shape[1]):
        if rows[:, column].any():
            pivot = rows[rows[:, column].argmax()].copy()
            rows[rows[:, column]] ^= pivot
            basis = [row ^ pivot if row[column] else row for row in basis] + [pivot]
    return np.array(basis).tolist()


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("seed", range(30))
def test_stims_exports_sample_as_the_original(seed, version):
    """A Clifford circuit's shots are uniform on an affine space."""
    original = random_stim_circuit(seed, version)
    circuit = pz.Circuit.from_qasm(original.to_qasm(open_qasm_version=version))
    assert circuit._native.t_count() == 0
    ours = circuit.sample(200, seed=seed)[:, : original.num_measurements]
    assert span(ours) == span(original.compile_sampler(seed=seed).sample(200))


def test_stims_exported_detectors_are_quiet_and_cost_nothing():
    code = stim.Circuit.generated("surface_code:rotated_memory_x", distance=5, rounds=5)
    circuit = pz.Circuit.from_qasm(code.to_qasm(open_qasm_version=3))
    shots = circuit.sample(50, seed=1)
    assert circuit._native.t_count() == 0
    assert shots.shape[1] == code.num_measurements + code.num_detectors + code.num_observables
    assert shots[:, : code.num_measurements].any()
    assert not shots[:, code.num_measurements :].any()
