"""What a notebook and `help` show."""

import inspect
import itertools
import math
import pickle
import pydoc
import re
from xml.etree import ElementTree

import numpy as np
import pytest
import pyzx
from pyzx.symbolic import new_var
from reference import assert_close

import paramzx as pz
from paramzx._runtime.job import Options


def labels(drawable):
    texts = ElementTree.fromstring(drawable._repr_svg_()).findall(".//{*}text")
    return [text.text for text in texts if not re.fullmatch(r"q\d+", text.text or "")]


def test_a_circuit_draws_each_instruction_in_its_order():
    circuit = pz.Circuit(3, 1).h(0).rzz(2 * pz.Symbol("θ[1]") + pz.Symbol("spin<"), 0, 1)
    circuit.crx(math.pi / 2, 0, 1).unitary(np.eye(2)[::-1], [1])
    circuit = circuit.compose(pz.Circuit(2).sdg(1).t(1).cz(0, 1).inverse()).measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.reset(2)
    gates = ["H", "RZZ(2*θ[1] + spin<)", "#2", "RX(π/2)", "MATRIX", "T†", "S", "M → c[0]"]
    assert labels(circuit) == [*gates, *["if (c[0] == 1)"] * 2, "|0⟩", "end", "end"]
    assert labels(pz.Circuit.from_stim("X_ERROR(0.5) 0 \n M 0 \n DETECTOR rec[-1]")) == [
        "X_ERROR(0.5)",
        "M → c[0]",
    ]


def test_controls_are_dots_on_their_own_wires():
    picture = ElementTree.fromstring(pz.Circuit(4).ccx(3, 0, 2)._repr_svg_())
    wires = {float(it.get("y")) - 4: it.text for it in picture.findall(".//{*}text")}
    circles = {wires[float(it.get("cy"))]: it.get("fill") for it in picture.findall(".//{*}circle")}
    assert circles == {"q0": None, "q3": None, "q2": "none"}


def test_large_pictures_fit_the_page_or_are_left_out():
    circuit = pz.Circuit(4)
    for _ in range(150):
        circuit.h(range(4)).t(0).cx(0, 1).cx(2, 3)
    for drawable in (circuit, circuit.diagram()):
        picture = ElementTree.fromstring(drawable._repr_svg_())
        *_, right, bottom = map(float, picture.get("viewBox").split())
        assert float(picture.get("width")) <= 910
        for circle in picture.findall(".//{*}circle"):
            assert float(circle.get("cx")) < right
            assert float(circle.get("cy")) < bottom
    assert labels(circuit)[-1] == f"… and {circuit.num_gates - 1000} more lines"
    assert pz.Circuit(10_000)._repr_svg_() is None
    assert labels(pz.Circuit(0)) == []


def test_a_plan_is_a_table_of_its_parts():
    plan = pz.Circuit(3).h(range(3)).t(0).ccx(0, 1, 2).h(0).plan("amplitudes", ["000", "101"])
    page = ElementTree.fromstring(f"<div>{plan._repr_html_().replace('<br>', '<br/>')}</div>")
    assert page.find("p").text == repr(plan).splitlines()[0]
    for row, part in zip(page.findall("table/tr")[1:], plan.parts, strict=True):
        subject, methods, t_count, *_ = ("".join(cell.itertext()) for cell in row)
        assert (subject, t_count) == (part.subject, str(part.t_count))
        assert all(method in methods for method in part.methods)


def value_of(latex, bits):
    """Reads a formula as a mathematician would, at these values of p₀, p₁, …"""
    text = latex.strip("$").replace("\\displaystyle", "")
    if "cases" in text:
        text = re.search(
            rf"([^&}}\\]|\\\w|(?<!cases)}})*(?=&[^&]*= {''.join(map(str, bits))})", text
        )[0]
        text = text.split("cases}")[-1]
    text = re.sub(r"p_\{(\d+)\}", lambda it: f"({bits[int(it[1])]})", text)
    for pattern, replacement in [
        (r"\\left|\\right|\\,", " "),
        (r"\[([^=]*)= (\d)\]", r"((\1) == \2)"),
        (r"\\sqrt\{2\}", f"({math.sqrt(2)})"),
        (r"\\frac\{1\}\{(.*?)\}", r"(1/(\1))"),
        (r"\\pi", f"({math.pi})"),
        (r"e\^", f"({math.e})^"),
        (r"\^\{(.*?)\}", r"**(\1)"),
        (r"\\oplus", "^"),
        ("i", "(1j)"),
        (r"(?<=[\d)]) *\(", "*("),
    ]:
        text = re.sub(pattern, replacement, text)
    return eval(text.strip())


def test_a_small_scalars_formula_has_its_values():
    rng, kinds = np.random.default_rng(0), set()
    for _ in range(150):
        circuit = pz.Circuit(3).h(range(3))
        for name in rng.choice(["h", "h", "t", "t", "s", "x", "cx", "cz", "cz"], 12):
            getattr(circuit, name)(*rng.permutation(3)[: len(name)].tolist())
        scalar = circuit.rx(rng.choice([0, 0, 0, 0.3]), 0).diagram().reduce()
        latex = scalar._repr_latex_()
        kinds |= {kind for kind in ("cases", "oplus", " = 0]", "(1 +") if kind in latex}
        found = [value_of(latex, bits) for bits in itertools.product((0, 1), repeat=3)]
        np.testing.assert_allclose(found, circuit.statevector(), atol=1e-3, err_msg=latex)
    assert len(kinds) == 4


def test_a_large_scalar_has_no_formula():
    circuit = pz.Circuit(12)
    for _ in range(3):
        circuit.h(range(12)).t(range(12)).cx(range(11), range(1, 12))
    assert circuit.diagram().reduce()._repr_latex_() is None


def test_a_pyzx_graphs_parameters_keep_their_names():
    graph = pyzx.Graph()
    spider = graph.add_vertex(pyzx.VertexType.X, phase=new_var("b", True) + new_var("a<", True))
    graph.set_outputs([graph.add_vertex(pyzx.VertexType.BOUNDARY)])
    graph.add_edge((spider, *graph.outputs()))
    diagram = pickle.loads(pickle.dumps(pz.Diagram.from_pyzx(graph)))
    scalar = pickle.loads(pickle.dumps(diagram.reduce()))
    assert diagram.param_names == scalar.param_names == ["out0", "a<", "b"]
    assert labels(diagram) == ["(a<⊕b)π", "out0π"]
    assert "\\oplus b" in scalar._repr_latex_()
    assert_close(scalar.evaluate(["101", "100"]), [math.sqrt(2), 0])


@pytest.mark.parametrize(
    "method",
    [
        pz.Circuit.sample,
        pz.Circuit.estimator,
        pz.Diagram.reduce,
        pz.Estimator.gradient,
        pz.Plan.run,
    ],
)
def test_help_spells_the_options_out(method):
    assert inspect.signature(method).parameters.keys() >= Options.__annotations__.keys()
    assert pydoc.render_doc(method).count("threads: How many") == 1
