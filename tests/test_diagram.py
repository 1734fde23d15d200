import cmath
import copy
import math
from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import pytest
import pyzx
from pyzx.symbolic import new_var
from reference import all_bits, assert_close, qiskit_matrix, qiskit_state, random_circuit

import paramzx as pz


@pytest.mark.parametrize("strategy", ["auto", "bss", "cats"])
@pytest.mark.parametrize("seed", range(6))
def test_every_form_of_a_scalar_matches_qiskit(seed, strategy):
    theirs = random_circuit(seed, 6, 110, ("t", "tdg"), share=0.15)
    theirs.rz(math.pi / 4 * seed, 0)
    diagram = pz.Circuit.from_qiskit(theirs).diagram("0+1-0+")
    expected, outputs = qiskit_state(theirs, "0+1-0+"), all_bits(6)
    scalar = (diagram.simplify() if seed % 2 else diagram).reduce(strategy)
    exact, table = scalar.evaluate_exact(outputs), scalar.subterms()
    assert_close(scalar.evaluate(outputs), expected)
    assert_close(table.evaluate(outputs), expected)
    assert_close(exact.astype(complex), expected)
    assert list(table.evaluate_exact(outputs)) == list(exact)
    root = math.sqrt(2)
    spelled = [
        complex(x.a + x.b * root, x.c + x.d * root) * cmath.rect(2.0**x.exponent, x.phase)
        for x in exact
    ]
    assert_close(spelled, expected)


def test_the_table_means_what_the_paper_says():
    theirs = random_circuit(7, 4, 90, ("t",), share=0.2)
    table = pz.Circuit.from_qiskit(theirs).diagram().reduce("bss").subterms()
    assert table.num_terms > 1
    assert table.rows.flags.f_contiguous
    flag, alpha, psi, beta, phi = np.split(table.rows.astype(int), [1, 2, 6, 7], axis=1)
    a = np.exp(1j * np.pi * (alpha / 4 + psi @ all_bits(4).T))
    b = np.exp(1j * np.pi * (beta / 4 + phi @ all_bits(4).T))
    products = np.where(flag, 1 + a + b - a * b, 1).reshape(-1, table.width, 16).prod(axis=1)
    constants = np.exp(1j * np.pi * table.phases / 4) * 2 ** (table.sqrt2_powers / 2)
    assert_close(constants @ products, qiskit_state(theirs))


def test_parameters_are_the_inputs_and_then_the_outputs():
    theirs = random_circuit(8, 3, 50)
    diagram = pz.Circuit.from_qiskit(theirs).diagram("?1?", "?0?")
    expected = qiskit_matrix(theirs).T.reshape([2] * 6)[:, 1, :, :, 0, :]
    assert diagram.num_params == 4
    assert_close(diagram.reduce().evaluate(all_bits(4)), expected.ravel())


def test_a_diagram_that_is_zero_has_no_terms():
    scalar = pz.Circuit(2).t(1).diagram("0+", "1?").reduce()
    assert (scalar.num_terms, scalar.subterms().num_terms) == (0, 0)
    assert not scalar.evaluate(["0", "1"]).any()
    assert not any(scalar.subterms().evaluate_exact(["0", "1"]))


def test_exact_integers_widen():
    # Each lone spider is 1 + ω or 1 + 1/ω, and their product is 2 + √2.
    diagram, (a, b) = pz.Diagram(), (1, 0)
    for _ in range(150):
        diagram.add_spider("Z", math.pi / 4)
        diagram.add_spider("X", -math.pi / 4)
        a, b = 2 * a + 2 * b, a + 2 * b
    (x,) = diagram.reduce().evaluate_exact("")
    assert (x.a << x.exponent, x.b << x.exponent, x.c, x.d) == (a, b, 0, 0)
    assert x.a > 2**64


@pytest.mark.parametrize("call", [lambda s: s.evaluate_exact("00"), lambda s: s.subterms()])
def test_exact_forms_name_the_gate_in_the_way(call):
    scalar = pz.Circuit(2).h(0).t(0).h(1).ry(0.3, 1).diagram().simplify().reduce()
    with pytest.raises(ValueError, match=r"ry\(0\.3\)"):
        call(scalar)


def test_max_terms_stops_a_reduction_and_the_estimate_foresees_it():
    diagram = pz.Circuit.from_qiskit(random_circuit(9, 40, 4000, ("t",), share=0.015)).diagram()
    terms = diagram.reduce().num_terms
    assert 10 < terms / 3 < diagram.estimate().terms < 3 * terms
    assert diagram.reduce(max_terms=terms).num_terms == terms
    with pytest.raises(pz.TooExpensiveError, match="max_terms=10 "):
        diagram.reduce(max_terms=10)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda d: d.add_spider("Y"), ValueError, "'Z' or 'X'"),
        (lambda d: d.add_spider("Z", math.nan), ValueError, "finite"),
        (lambda d: d.add_spider("Z", 1j), TypeError, "real"),
        (lambda d: d.add_spider("Z", 0, [-1]), ValueError, "at least 0"),
        (lambda d: d.add_spider("Z", 0, [2**40]), ValueError, "at most"),
        (lambda d: d.add_edge(0, 1), ValueError, "no spider 0"),
        (lambda d: d.reduce("fast"), ValueError, "auto, bss or cats"),
        (lambda d: d.reduce(max_terms=0), ValueError, "at least 1"),
        (lambda d: d.reduce().evaluate("0"), ValueError, "expected 0"),
        (lambda d: pz.Circuit(2).diagram("0x"), ValueError, "contains 'x'"),
        (lambda d: pz.Circuit(2).diagram(output="?"), ValueError, "1 state for 2 qubits"),
    ],
)
def test_bad_arguments_are_explained(call, error, message):
    with pytest.raises(error, match=message):
        call(pz.Diagram())


def test_a_copy_is_independent():
    diagram = pz.Circuit(1).h(0).t(0).diagram()
    copy.copy(diagram).simplify()
    assert diagram.t_count == 1


def test_the_picture_shows_every_spider_and_its_parameters():
    diagram = pz.Diagram()
    diagram.add_edge(diagram.add_spider("Z", math.pi / 4, [0, 2]), diagram.add_spider("X", 0, [1]))
    labels = ElementTree.fromstring(diagram._repr_svg_()).findall(".//{*}text")
    assert [label.text for label in labels] == ["π/4 + (p0⊕p2)π", "p1π"]


@pytest.mark.parametrize("seed", range(5))
def test_a_pyzx_graph_keeps_its_matrix_before_and_after_pyzx_simplifies_it(seed):
    theirs = random_circuit(seed, 3, 40, ("t", "rz"))
    graph = pz.Circuit.from_qiskit(theirs).to_pyzx().to_graph()
    for _ in range(2):
        found = pz.Diagram.from_pyzx(graph).reduce().evaluate(all_bits(6))
        assert_close(found.reshape(8, 8).T, graph.to_matrix(preserve_scalar=True))
        pyzx.full_reduce(graph)


@pytest.mark.parametrize("seed", range(5))
def test_pyzx_finds_the_same_values_in_an_exported_diagram(seed):
    theirs = random_circuit(seed, 3, 25, ("t", "rz"))
    diagram, expected = pz.Circuit.from_qiskit(theirs).diagram(), qiskit_state(theirs)
    graph = (diagram.simplify() if seed else diagram).to_pyzx()
    for bits, amplitude in zip(all_bits(3).tolist(), expected, strict=True):
        closed = graph.substitute_variables({f"p{k}": bit for k, bit in enumerate(bits)})
        assert_close(closed.to_tensor(preserve_scalar=True), amplitude)
    assert_close(pz.Diagram.from_pyzx(graph).reduce().evaluate(all_bits(3)), expected)


def test_a_pyzx_scalar_keeps_every_part():
    graph = pyzx.Graph()
    a, b = (new_var(name, True, graph.var_registry) for name in "ab")
    graph.scalar.add_node(a + Fraction(1, 3))
    graph.scalar.phase = a * b + b * Fraction(1, 4) + Fraction(1, 5)
    graph.scalar.add_float(-0.3 + 7j)
    x, y = all_bits(2).T
    expected = (1 + np.exp(1j * np.pi * (x + 1 / 3))) * np.exp(1j * np.pi * (x * y + y / 4 + 1 / 5))
    assert_close(pz.Diagram.from_pyzx(graph).reduce().evaluate(all_bits(2)), expected * (-0.3 + 7j))


def test_what_no_diagram_can_hold_is_named():
    graph = pyzx.Graph()
    spider = graph.add_vertex(pyzx.VertexType.Z, phase=new_var("a", False, graph.var_registry))
    with pytest.raises(ValueError, match="Boolean"):
        pz.Diagram.from_pyzx(graph)
    graph.set_type(spider, pyzx.VertexType.H_BOX)
    with pytest.raises(ValueError, match="H_BOX"):
        pz.Diagram.from_pyzx(graph)
