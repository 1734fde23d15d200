"""Contraction along trees, on circuits whose values are known in other ways."""

import numpy as np
import pytest
from families import ansatz, binary_tree, cubic, grid, line, qaoa, trotter
from jobs import Counting, assert_same, random_rows, scrambled, widened
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, Statevector
from reference import indices, qiskit_state, random_circuit
from test_memory import limited

import paramzx as pz

load = pz.Circuit.from_qiskit
TREE = "contraction along a tree"


def ising_amplitude(edges, output, gamma=0.7, beta=0.9):
    """One layer of QAOA, as a sum over spins that NumPy contracts edge by edge."""
    spins = np.array([1, -1])
    mixer = np.cos(beta / 2) * np.eye(2) - 1j * np.sin(beta / 2) * np.eye(2)[::-1]
    terms = [(mixer[bit] / 2**0.5, [qubit]) for qubit, bit in enumerate(output)]
    terms += [(np.exp(-0.5j * gamma * np.outer(spins, spins)), list(edge)) for edge in edges]

    def around(qubit):
        return sorted({q for _, qubits in terms if qubit in qubits for q in qubits})

    while left := {qubit for _, qubits in terms for qubit in qubits}:
        qubit = min(left, key=lambda qubit: len(around(qubit)))
        names = around(qubit)
        product = np.ones([1] * len(names))
        for table, qubits in [term for term in terms if qubit in term[1]]:
            shape = [1 + (name in qubits) for name in names]
            product = product * table.transpose(np.argsort(qubits)).reshape(shape)
        terms = [term for term in terms if qubit not in term[1]]
        terms.append((product.sum(names.index(qubit)), [name for name in names if name != qubit]))
    return np.prod([table for table, _ in terms])


@pytest.mark.parametrize("rows", [1, 5])
def test_a_wide_qaoa_circuit_is_contracted_along_a_tree(rows):
    edges, outputs = cubic(100), random_rows(rows, 100)
    plan = load(qaoa(edges, 1)).plan("amplitudes", outputs)
    assert plan.parts[0].methods[-1] == TREE
    assert plan.parts[0].cut_rank <= 19
    assert_same(plan.run(), [ising_amplitude(edges, output) for output in outputs])


def test_no_result_depends_on_the_number_of_threads():
    circuit = load(qaoa(cubic(120), 1))
    one, two = (circuit.amplitudes("01" * 60, threads=threads) for threads in (1, 2))
    assert one.tobytes() == two.tobytes()


def test_a_narrow_circuit_tabulates_its_outputs():
    circuit, outputs = qaoa(cubic(18), 6), random_rows(3000, 18)
    wider, rows = widened(load(circuit), outputs)
    plan = wider.plan("amplitudes", rows)
    assert plan.parts[0].methods[-1] == TREE
    assert_same(plan.run(), qiskit_state(circuit)[indices(outputs)])


def test_a_circuit_on_a_binary_tree_has_a_low_rank_and_is_undone_by_its_inverse():
    circuit = ansatz(binary_tree(255), 4)
    plan = load(circuit).plan("amplitudes", "0" * 255)
    assert (plan.parts[0].methods, plan.parts[0].cut_rank <= 8) == ((TREE,), True)
    assert_same(plan.run(), load(circuit.inverse()).amplitudes("0" * 255).conj())


def test_a_tree_is_saved_with_its_scalar(tmp_path):
    edges, outputs = cubic(90), random_rows(3, 90)
    scalar = load(qaoa(edges, 1)).diagram().reduce()
    scalar.save(tmp_path / "qaoa.pzx")
    assert (tmp_path / "qaoa.pzx").read_bytes()[8:12] == (2).to_bytes(4, "little")
    values = pz.ParametricScalar.load(tmp_path / "qaoa.pzx").evaluate(outputs)
    assert_same(values, [ising_amplitude(edges, output) for output in outputs])


@pytest.mark.slow
def test_one_contraction_is_spread_and_resumed_in_slices(tmp_path):
    circuit, output = load(qaoa(cubic(150), 1)), "0" * 150
    first, second = Counting(), Counting()
    spread = circuit.amplitudes(output, executor=first, checkpoint=tmp_path / "job")
    resumed = circuit.amplitudes(output, executor=second, checkpoint=tmp_path / "job")
    assert (first.count >= 2, second.count) == (True, 0)
    assert_same(spread, circuit.amplitudes(output))
    assert spread == resumed


@pytest.mark.slow
def test_a_tree_that_does_not_fit_is_sliced():
    circuit = "pz.Circuit.from_qiskit(families.qaoa(families.cubic(150), 1))"
    plan = f"{circuit}.plan('amplitudes', '0' * 150, threads=1)"
    call = f"[(plan := {plan}).parts[0].methods[0], complex(plan.run()[0])]"
    method, value = eval(limited("DATA", 140, call, beyond="import families"))
    assert method == TREE + ", in slices"
    assert_same([value], load(qaoa(cubic(150), 1)).amplitudes("0" * 150))


def test_commuting_gates_widen_a_light_cone_by_one_step():
    for gate in ("rzz", "rxx", "ryy", "cp"):
        circuit = QuantumCircuit(40)
        for _ in range(3):
            circuit.u(0.3, 0.4, 0.5, circuit.qubits)
            for a, b in line(40):
                getattr(circuit, gate)(0.7, a, b)
        circuit.u(0.3, 0.4, 0.5, circuit.qubits)
        assert load(circuit).plan("probabilities", None, [38]).parts[0].subject == "5 qubits"


@pytest.mark.parametrize("seed", range(30))
def test_a_light_cone_keeps_every_gate_that_matters(seed):
    others = ("rzz", "rxx", "ryy", "rzx", "cp", "rx", "ry", "rz", "crx", "ccz", "cz")
    circuit = random_circuit(seed, 6, 14, others, share=0.9)
    state, rng = Statevector(circuit), np.random.default_rng(seed)
    for _ in range(6):
        pauli = "".join(rng.choice(list("IIIXYZ"), 6))
        expected = state.expectation_value(Pauli(pauli[::-1])).real
        assert load(circuit).expectations(pauli)[0] == pytest.approx(expected, abs=1e-12)
    assert_same(load(circuit).probabilities(qubits=[4, 1]), state.probabilities([1, 4]))


def test_a_local_value_of_a_lattice_is_that_of_the_patch_around_it():
    def middle(side):
        return "".join("Z" if q == side * side // 2 else "I" for q in range(side * side))

    small = Statevector(trotter(grid(3), 2)).expectation_value(Pauli(middle(3))).real
    assert load(trotter(grid(21), 2)).expectations(middle(21))[0] == pytest.approx(small)


@pytest.mark.parametrize("is_joined", [False, True])
def test_a_part_too_long_to_simplify_does_not_stop_the_rest(is_joined):
    rest = scrambled(50, 12)
    whole, state = pz.Circuit(51), np.array([1, 0j])
    rng = np.random.default_rng(0)
    for layer in range(-3, 15):
        for a, b in rng.permutation(50).reshape(-1, 2).tolist():
            whole.h(a).cx(a, b).s(b).h(b)
        if 0 <= layer < 12:
            whole.t(a)
    for step in range(34_000):
        whole.h(50).p(0.3, 50)
        state = np.array([state[0] + state[1], (state[0] - state[1]) * np.exp(0.3j)]) / 2**0.5
        if is_joined and step == 33_990:
            whole.cz(0, 50)
            state[1] *= -1
    outputs = [f"1{number:049b}" for number in range(4)]
    found = whole.amplitudes([output + "1" for output in outputs])
    np.testing.assert_allclose(found, rest.amplitudes(outputs) * state[1], atol=1e-17)
    assert np.abs(found).max() > 1e-9


@pytest.mark.slow
def test_the_weak_cases_have_their_published_values(corpus, real_case):
    circuit = pz.Circuit.from_file(corpus / "real" / real_case["file"])
    if "pauli" in real_case:
        (value,) = circuit.expectations(real_case["pauli"])
    else:
        (value,) = circuit.amplitudes(real_case["output"])
    assert value == pytest.approx(complex(*real_case["expected"]), rel=1e-9, abs=0)
