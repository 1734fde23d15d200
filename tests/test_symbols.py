"""Angles that depend on symbols, from each source, against that source's own binding."""

import copy
import math
import pickle

import cirq
import numpy as np
import pytest
import sympy
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import efficient_su2, qaoa_ansatz
from qiskit.quantum_info import Operator, SparsePauliOp
from reference import assert_close, matrix

from paramzx import Circuit, ParseError, Symbol

a, b = Symbol("a"), Symbol("b")


def build(a, b):
    circuit = Circuit(3).h(range(3)).rzz(2 * a + 0.1, 0, 1).u(-a, 0.3, (a - b) / 2, 2)
    return circuit.crx(1 - (a - b), 2, 0).ry(-(a**2) * -b, 1).p(np.float64(3) / (b * a), 0)


def theirs(circuit, values):
    return Operator(circuit.assign_parameters(values).reverse_bits()).data


def test_binding_gives_the_circuit_of_those_numbers():
    circuit, expected = build(a, b), build(0.7, -1.25)
    assert circuit.symbols == ["a", "b"]
    for values in ([0.7, -1.25], np.array([0.7, -1.25]), {"b": -1.25, a: 0.7}):
        assert circuit.bind(values) == expected
    assert circuit.bind({"a": 0.7}).symbols == ["b"]
    assert circuit.bind({"a": 0.7}).bind([-1.25]) == expected
    assert circuit == build(a, b) != build(b, a)


@pytest.mark.parametrize("name", ["g", "q", "pi", "t", "θ[3]", '2 "x" // y', "float", "input"])
def test_any_name_survives_pickling_listing_inverse_and_compose(name):
    first, second = Symbol(name), Symbol("θ_3_")
    circuit, values = build(first, second).t(0), {name: 0.7, "θ_3_": -1.25}
    bound = circuit.bind(values)
    assert pickle.loads(pickle.dumps(circuit)).bind(values) == bound
    assert Circuit.from_qasm(str(circuit)) == circuit
    assert circuit.inverse().bind(values) == bound.inverse()
    both = Circuit(4).rx(first, 3).compose(circuit, [2, 0, 3]).bind(values)
    assert both == Circuit(4).rx(0.7, 3).compose(bound, [2, 0, 3])
    assert pickle.loads(pickle.dumps(1 - 2 * first)) == copy.deepcopy(1 - 2 * first) != 1 + first


def test_qiskit_parameters_keep_their_order_and_meaning_both_ways():
    x, (u, v) = ParameterVector("x", 12), (Parameter("x0"), Parameter("X"))
    mixed = QuantumCircuit(2, global_phase=u / 3 + 1)
    mixed.rx(x[10].sin() * x[2] ** 2, 0)
    mixed.cu(abs(v - 2), 2**u, 0.3, x[1] / x[2] - u.exp(), 0, 1)
    mixed.ry(0.1 + 2 * u - v / 3, 1)
    cost = SparsePauliOp(["ZZI", "IZZ"], [0.5, -1])
    for circuit in (mixed, efficient_su2(3, reps=1), qaoa_ansatz(cost, reps=2)):
        ours = Circuit.from_qiskit(circuit)
        assert ours.symbols == [parameter.name for parameter in circuit.parameters]
        values = np.random.default_rng(0).uniform(0.5, 3, len(ours.symbols))
        expected = theirs(circuit, values)
        assert_close(matrix(ours.bind(values)), expected)
        assert_close(theirs(ours.to_qiskit(), values), expected)
        assert_close(theirs(ours.inverse().to_qiskit(), values), expected.conj().T)
        assert ours.bind(dict(zip(circuit.parameters, values, strict=True))) == ours.bind(values)


def test_an_order_that_differs_from_qiskits_is_not_silent():
    circuit = QuantumCircuit(1)
    circuit.r(Parameter("y[10]"), Parameter("y[2]"), 0)
    with pytest.warns(UserWarning, match="give values by name"):
        Circuit.from_qiskit(circuit)


def test_cirq_symbols_keep_the_global_phase():
    s, t = sympy.symbols("s t")
    p, q, r = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(
        [cirq.rx(s)(p), cirq.Y(q) ** (2 * t + 1), cirq.ZZ(p, r) ** (s * t), cirq.H(r) ** s],
        [cirq.CX(p, q) ** sympy.cos(t), cirq.ISWAP(q, r) ** t, cirq.FSimGate(s, t)(p, q)],
        [cirq.ry(s / t)(p).controlled_by(r), cirq.SWAP(p, r) ** s],
        cirq.PhasedXZGate(x_exponent=s, z_exponent=t, axis_phase_exponent=0.2)(q),
        cirq.PauliStringPhasor(cirq.X(p) * cirq.Y(r), exponent_neg=s, exponent_pos=t),
    )
    values = {"s": 2.7, "t": -4.3}
    expected = cirq.unitary(cirq.resolve_parameters(circuit, values))
    assert_close(matrix(Circuit.from_cirq(circuit).bind(values)), expected)


@pytest.mark.parametrize("convention", ["qiskit", "specification"])
def test_an_openqasm_input_acts_as_a_constant_would(convention):
    body = """qubit[2] q; float z = 2 * x; z -= y; gate g(t) a, b { crz(t / 2 + y) a, b; ry(t) a; }
        U(x, z, 1) q[0]; for int k in [1:2] { pow(k) @ inv @ g(k * sin(x) ** 2) q[0], q[1]; }
        ctrl @ u3(1, -y, sqrt(x)) q[1], q[0];"""
    texts = "input float[64] x; input float y;", "const float x = 0.4; const float y = 7.5;"
    symbolic, known = (Circuit.from_qasm(text + body, convention=convention) for text in texts)
    assert_close(matrix(symbolic.bind([0.4, 7.5])), matrix(known))


@pytest.mark.filterwarnings("error")
def test_arithmetic_with_an_input_angle_warns_that_it_does_not_wrap():
    text = "input angle[32] a; qubit q; float x = a; rx(a) q; rz(x / 2) q;"
    assert Circuit.from_qasm(text) == Circuit(1).rx(a, 0).rz(a / 2, 0)
    for angle, expected in [("-a", -a), ("(1 + a) / 2", (1 + a) / 2)]:
        with pytest.warns(UserWarning, match="wraps at 2π"):
            circuit = Circuit.from_qasm(f"input angle a; qubit q; ry({angle}) q;")
        assert circuit == Circuit(1).ry(expected, 0)


@pytest.mark.parametrize(
    "text",
    [
        "if (x > 1) h q;",
        "if (x) h q;",
        "int n = int(x);",
        "pow(x) @ h q;",
        "pow(0.5) @ rx(x) q;",
        "float y = x; for int k in [0:40] { y = y * y; }",
        "bit c; c = measure q; float y; if (c) y = x;",
    ],
)
def test_an_input_is_refused_where_a_value_is_needed_now(text):
    with pytest.raises(ParseError, match=r"input|symbol|limit|classical bits"):
        Circuit.from_qasm(f"input float x; qubit q; {text}")


@pytest.mark.parametrize(
    "task",
    [
        lambda c: c.amplitudes("000"),
        lambda c: c.probabilities(),
        lambda c: c.expectations("ZII"),
        lambda c: c.statevector(),
        lambda c: c.sample(1),
        lambda c: c.measure(0, 0).h(0).sample(1),
        lambda c: c.detector_sampler(),
        lambda c: c.diagram(),
        lambda c: c.plan("amplitudes", "000"),
        lambda c: c.to_pyzx(),
    ],
)
def test_any_other_task_names_the_symbols(task):
    with pytest.raises(ValueError, match=r"`bind`.*\(a, b\)"):
        task(build(a, b))


@pytest.mark.parametrize(
    ("values", "error", "message"),
    [
        ([1.0], ValueError, r"expected 2 values.*\(a, b\)"),
        ([[1.0, 2.0]], ValueError, "one value for each"),
        ([1.0, math.nan], ValueError, "'b' must be finite"),
        ([1.0, 0.0], ValueError, r"'3/\(b\*a\)' is inf"),
        ([1.0, 2j], TypeError, "real numbers"),
        ({"c": 1.0}, ValueError, "no symbol 'c'"),
        ({"a": "1"}, TypeError, "real numbers"),
        ({"a": 1, a: 2}, ValueError, "two values"),
        ({2 * a: 1}, TypeError, "a symbol or its name"),
    ],
)
def test_bad_values_are_explained(values, error, message):
    with pytest.raises(error, match=message):
        build(a, b).bind(values)


def test_bad_expressions_are_explained():
    for make, error in [
        (lambda: Symbol(""), ValueError),
        (lambda: Symbol(3), TypeError),
        (lambda: a * math.inf, ValueError),
        (lambda: a / 0, ZeroDivisionError),
        (lambda: a * 1j, TypeError),
        (lambda: math.sin(a), TypeError),
    ]:
        with pytest.raises(error):
            make()
