"""Energies and gradients, against Qiskit's state vector and the parameter-shift rule."""

import math
import pickle
import signal

import cirq
import numpy as np
import pytest
import sympy
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import UGate, get_standard_gate_name_mapping
from qiskit.quantum_info import SparsePauliOp, Statevector, random_unitary

from paramzx import Circuit, Symbol, TooExpensiveError

ROTATIONS = {"rx": 1, "ry": 1, "rz": 1, "p": 1, "rzz": 2, "rxx": 2, "rzx": 2, "cp": 2}
FIXED = {"h": 1, "s": 1, "t": 1, "cx": 2, "cz": 2, "swap": 2}


def random_problem(seed, n, gates, num_terms):
    """A circuit with an angle of its own for each rotation, those angles as an affine function of
    three shared symbols, and an operator."""
    rng = np.random.default_rng(seed)
    circuit, angles = QuantumCircuit(n), iter(ParameterVector("angle", gates))
    for name in rng.choice([*ROTATIONS, *FIXED], gates):
        first = rng.integers(n)
        qubits = [first, (first + rng.integers(1, 3)) % n][: (ROTATIONS | FIXED)[name]]
        getattr(circuit, name)(*([next(angles)] if name in ROTATIONS else []), *qubits)
    slopes = rng.choice([0, 0, 1, -1, 2], (circuit.num_parameters, 3))
    slopes[0] = 1
    offsets = rng.choice([0, 0, math.pi / 2], circuit.num_parameters)
    terms = [
        ("".join(rng.choice([*"XYZZ"], k)), rng.choice(n, k, replace=False), rng.normal())
        for k in rng.integers(0, 4, num_terms)
    ]
    return circuit, slopes, offsets, SparsePauliOp.from_sparse_list(terms, n)


@pytest.mark.parametrize(
    ("seed", "n", "gates", "num_terms"),
    [(0, 3, 30, 9), (1, 6, 50, 1), (2, 9, 40, 30), (3, 13, 45, 5)],
)
def test_energies_and_gradients_at_random_and_clifford_angles(seed, n, gates, num_terms):
    circuit, slopes, offsets, operator = random_problem(seed, n, gates, num_terms)
    symbols = np.array(ParameterVector("s", 3))
    shared = circuit.assign_parameters(slopes.astype(object) @ symbols + offsets)
    energy = Circuit.from_qiskit(shared).estimator(operator)

    def exact(angles):
        return Statevector(circuit.assign_parameters(angles)).expectation_value(operator).real

    batch = np.array([[0.3, -7.1, 2.2], [0, 0, 0], [math.pi / 2, math.pi, -math.pi / 2]])
    energies, gradients = energy.value_and_gradient(batch)
    for values, found, gradient in zip(batch, energies, gradients, strict=True):
        angles = slopes @ values + offsets
        shifts = np.eye(len(angles)) * math.pi / 2
        shifted = [(exact(angles + shift) - exact(angles - shift)) / 2 for shift in shifts]
        assert found == energy(values) == pytest.approx(exact(angles), abs=1e-12)
        np.testing.assert_allclose(gradient, shifted @ slopes, atol=1e-11)
        assert np.array_equal(gradient, energy.gradient(values, threads=1))


WITH_ANGLES = [
    *(it for it in get_standard_gate_name_mapping().values() if it.params and it.name != "delay"),
    get_standard_gate_name_mapping()["p"].control(4),
    get_standard_gate_name_mapping()["ry"].control(3, ctrl_state=5, annotated=False),
    UGate(math.pi, *ParameterVector("u", 2)).control(2, annotated=False),
]


@pytest.mark.parametrize("gate", WITH_ANGLES, ids=lambda gate: gate.name)
def test_every_gate_with_angles_between_matrices_at_special_angles_too(gate):
    rng, circuit = np.random.default_rng(0), QuantumCircuit(5)
    circuit.unitary(random_unitary(8, seed=0), [4, 0, 2])
    circuit.unitary(random_unitary(4, seed=1), [1, 3])
    circuit.append(gate, [3, 0, 4, 1, 2][: gate.num_qubits])
    circuit.unitary(random_unitary(4, seed=2), [0, 3])
    operator = SparsePauliOp(["ZXIYZ", "IZXIX", "YIZZI", "IIIIZ"], rng.normal(size=4))
    energy, count = Circuit.from_qiskit(circuit).estimator(operator), circuit.num_parameters

    def exact(values):
        return Statevector(circuit.assign_parameters(values)).expectation_value(operator).real

    for values in (rng.uniform(-14, 14, count), np.zeros(count), np.full(count, -3 * math.pi)):
        step = 1e-5 * rng.normal(size=count)
        assert energy(values) == pytest.approx(exact(values), abs=1e-12)
        rise = exact(values + step) - exact(values - step)
        assert 2 * energy.gradient(values) @ step == pytest.approx(rise, abs=1e-12)


def ladder(n, layers):
    circuit = Circuit(n)
    for layer in range(layers):
        for q in range(n):
            circuit.ry(Symbol(f"y[{layer * n + q}]"), q).rz(Symbol("z") * (q + 1), q)
        circuit.cx(range(n - 1), range(1, n))
    return circuit


def qaoa(edges, n, layers):
    circuit = Circuit(n).h(range(n))
    for layer in range(layers):
        circuit.rzz(Symbol(f"g{layer}"), *zip(*edges, strict=True))
        circuit.rx(Symbol(f"b{layer}"), range(n))
    return circuit


RINGS = [(q, (q + step) % 70) for q in range(70) for step in (1, 17) if step == 1 or q % 2]


@pytest.mark.parametrize(
    ("circuit", "terms", "method"),
    [
        (ladder(40, 2), [{q: p, q + 1: p} for q in range(39) for p in "XYZ"], "for all terms"),
        (qaoa(RINGS, 70, 2), [{a: "Z", b: "Z"} for a, b in RINGS[:30]], "for each term"),
        (qaoa(RINGS, 70, 3), [{0: "Z", 1: "Y"}], "for each term"),
        (ladder(5, 30), [{0: "X", 4: "Y"}, {2: "Z"}], "a state vector"),
    ],
)
def test_each_method_is_chosen_where_it_suits_and_agrees_with_binding(circuit, terms, method):
    rng = np.random.default_rng(0)
    strings = ["".join(term.get(q, "I") for q in range(circuit.num_qubits)) for term in terms]
    weights, start = rng.normal(size=len(strings)), "01".ljust(circuit.num_qubits, "0")
    energy = circuit.estimator(dict(zip(strings, weights, strict=True)), start)
    values, direction = rng.uniform(0, 1, (2, len(circuit.symbols)))
    assert method in repr(energy).split("next best")[0]
    assert energy(values) == pytest.approx(
        circuit.bind(values).expectations(strings, start) @ weights
    )
    ahead, behind = energy([values + 1e-6 * direction, values - 1e-6 * direction])
    assert energy.gradient(values) @ direction == pytest.approx((ahead - behind) / 2e-6, 1e-5)


def test_the_gradient_passes_through_any_expression():
    circuit = Circuit.from_qasm("input float a; input float b; qubit q; ry(sin(a) * b**2 / a) q;")
    a, b = sympy.symbols("a b")
    exact = sympy.cos(sympy.sin(a) * b**2 / a)
    expected = [float(exact.diff(it).subs({a: 0.4, b: -1.5})) for it in (a, b)]
    np.testing.assert_allclose(circuit.estimator("Z").gradient({"b": -1.5, "a": 0.4}), expected)


def test_each_toolkit_keeps_its_own_order_of_qubits():
    circuit, (p, _, r) = Circuit(3).x(0).ry(Symbol("t"), 2), cirq.LineQubit.range(3)
    expected = 0.25 - 2 * 1 + 3 * math.sin(1)
    for observable in (
        {"": 0.25, "Z0": 2, "X2 I1": 3},
        {"III": 0.25, "ZII": 2 + 0j, "IIX": 3},
        SparsePauliOp(["III", "IIZ", "XII", "YYY", "YYY"], [0.25, 2, 3, 1j, -1j]),
        0.25 + 2 * cirq.Z(p) + 3 * cirq.X(r),
    ):
        assert circuit.estimator(observable)([1.0]) == pytest.approx(expected)
    far, near = cirq.LineQubit(7), cirq.LineQubit(1)
    imported = pickle.loads(
        pickle.dumps(Circuit.from_cirq(cirq.Circuit(cirq.X(near), cirq.I(far))))
    )
    assert imported.copy().estimator(cirq.Z(near) + 3 * cirq.Z(far))() == 2


def test_expectations_sends_an_operator_to_the_estimator():
    with pytest.raises(TypeError, match=r"estimator\(operator\)"):
        Circuit(2).expectations(SparsePauliOp("IZ"))
    with pytest.warns(UserWarning, match="weighted sum"):
        assert Circuit(2).expectations({"IZ": 0.5}) == 1


def test_shapes_and_edge_cases():
    circuit = Circuit(2).rx(Symbol("a"), 0).rx(Symbol("b"), 1).measure_all()
    energy = circuit.estimator("Z0")
    circuit.x(0)
    assert energy([0, 1]) == pickle.loads(pickle.dumps(energy))([0, 1]) == 1.0
    assert energy(np.zeros((0, 2))).shape == (0,)
    assert energy.gradient(np.ones((2, 3)).T).tolist() == [[pytest.approx(-math.sin(1)), 0]] * 3
    assert energy({"a": [0, math.pi], "b": 1}).tolist() == pytest.approx([1, -1])
    assert Circuit(1).h(0).estimator({})() == Circuit(1).h(0).estimator("Y")([]) == 0
    assert Circuit(1).estimator("Z").gradient().shape == (0,)


@pytest.mark.parametrize(
    ("observable", "values", "error", "message"),
    [
        ("Z0", [1.0], ValueError, r"expected 2 values.*\(a, b\)"),
        ("Z0", {"a": 1.0}, ValueError, "missing for the symbols b"),
        ("Z0", [[1, 1], [1, math.nan]], ValueError, "'b' must be finite"),
        ("Z0", [1, 0], ValueError, "'a/b' is inf"),
        ("Z0", [1, 1j], TypeError, "real numbers, not complex"),
        ("Z0", {"a": [1, 2], "b": [1, 2, 3]}, ValueError, "differ in shape"),
        ({"Z0": 1j}, None, ValueError, "must be real"),
        ({"Z0": math.nan}, None, ValueError, "must be finite"),
        ({"Z0": Symbol("a")}, None, TypeError, "must be a number"),
        (SparsePauliOp("ZZZ"), None, ValueError, "on 3 qubits, but the circuit has 2"),
        ("Z", None, ValueError, "on 1 qubits, but the circuit has 2"),
        ("Z2", None, ValueError, "out of range"),
        ("Z0 X0", None, ValueError, "two letters"),
        ("z0", None, ValueError, "no Pauli string"),
        (cirq.Z(cirq.NamedQubit("n")), None, ValueError, "none of LineQubit"),
        (["ZZ"], None, TypeError, "a mapping"),
    ],
)
def test_bad_input_is_explained(observable, values, error, message):
    with pytest.raises(error, match=message):
        Circuit(2).rx(Symbol("a") / Symbol("b"), 0).estimator(observable)(values)


def test_a_circuit_with_no_single_unitary_is_refused():
    with pytest.raises(ValueError, match="dynamic"):
        Circuit(1).h(0).measure(0, 0).rx(Symbol("a"), 0).estimator("Z")
    with pytest.raises(ValueError, match="the input of qubit 0 is not 0"):
        Circuit(1).reset(0).rx(Symbol("a"), 0).estimator("Z", "1")


def test_a_hopeless_plan_is_refused_and_a_long_batch_can_be_stopped():
    dense = [(a, b) for a in range(50) for b in range(a) if (a * a + b * b * b) % 7 < 2]
    with pytest.raises(TooExpensiveError, match="To make it cheaper"):
        qaoa(dense, 50, 3).estimator("Z1 Z6")
    energy = ladder(14, 12).estimator("X3 Z13")
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        with pytest.raises(KeyboardInterrupt):
            energy.gradient(np.ones((20_000, len(energy.symbols))))
    finally:
        signal.signal(signal.SIGALRM, previous)
