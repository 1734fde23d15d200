"""Measurement before the end, reset and classical control, from every source."""

import json
import pickle

import numpy as np
import pytest
from density import assert_drawn_from
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr

import paramzx as pz

#: What measuring X gives on T|+⟩.
MAGIC = (1 + np.sqrt(0.5)) / 2


@pytest.mark.parametrize("method", ["auto", "gates", "marginals"])
def test_the_corpus_distributions(corpus, method):
    for entry in json.loads((corpus / "corpus/dynamic.json").read_text()):
        circuit = pz.Circuit.from_file(corpus / "corpus" / entry["file"])
        assert_drawn_from(circuit.sample(20_000, seed=1, method=method), entry["distribution"])


def inject(circuit):
    """Puts T on |+⟩ by a magic state and measures Y, with Qiskit's methods or with ours."""
    circuit.h([0, 1])
    circuit.t(1)
    circuit.cx(0, 1)
    circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.s(0)
    circuit.sx(0)
    circuit.measure(0, 1)
    return circuit


@pytest.mark.parametrize(
    "make",
    [
        lambda: inject(pz.Circuit(2)),
        lambda: pz.Circuit.from_qiskit(inject(QuantumCircuit(2, 2))),
        lambda: pz.Circuit.from_qasm("""OPENQASM 2.0; qreg q[2]; creg c[1]; creg d[1];
            h q; t q[1]; cx q[0], q[1]; measure q[1] -> c[0];
            if(c==1) s q[0]; sx q[0]; measure q[0] -> d[0];"""),
        lambda: pz.Circuit.from_qasm("""OPENQASM 3; qubit[2] q; bit[2] c;
            h q; t q[1]; cx q[0], q[1]; c[0] = measure q[1];
            if (c[0]) { s q[0]; } sx q[0]; c[1] = measure q[0];"""),
    ],
)
def test_t_injection_applies_t_whatever_is_measured(make):
    expected = {"00": MAGIC / 2, "10": MAGIC / 2, "01": (1 - MAGIC) / 2, "11": (1 - MAGIC) / 2}
    assert_drawn_from(make().sample(20_000, seed=1), expected)


def test_many_injections_add_up():
    circuit = pz.Circuit(2).h(0)
    for _ in range(41):
        circuit.reset(1).h(1).t(1).cx(0, 1).measure(1, 0)
        with circuit.if_test((0, True)):
            circuit.s(0)
    assert_drawn_from(circuit.h(0).sample(20_000, [0], seed=1), {"0": MAGIC, "1": 1 - MAGIC})


@pytest.mark.parametrize("value", range(8))
def test_a_register_is_compared_whole_with_its_first_bit_lowest(value):
    circuit = pz.Circuit(5).h(range(3)).measure(range(3), range(3))
    with circuit.if_test((range(3), value)) as otherwise:
        circuit.x(3)
    with otherwise:
        circuit.x(4)
    shots = circuit.measure([3, 4], [3, 4]).sample(500, seed=1)
    matches = shots[:, :3] @ [1, 2, 4] == value
    assert matches.any()
    assert np.array_equal(shots[:, 3:], np.column_stack([matches, ~matches]))


def test_a_wide_register_is_compared_whole():
    circuit = pz.Circuit(41).ry(0.3, range(40)).measure(range(40), range(40))
    with circuit.if_test((range(40), 0)):
        circuit.x(40)
    shots = circuit.measure(40, 40).sample(300, seed=1)
    assert 0 < shots[:, 40].sum() < 300
    assert np.array_equal(shots[:, 40], ~shots[:, :40].any(axis=1))


def test_a_branch_is_chosen_before_it_overwrites_its_condition():
    theirs = QuantumCircuit(3, 3)
    theirs.h([0, 1])
    theirs.measure([0, 1], [0, 1])
    with theirs.if_test(expr.logic_or(theirs.clbits[0], theirs.clbits[1])) as otherwise:
        theirs.reset(0)
        theirs.measure([0, 0], [0, 1])
    with otherwise:
        theirs.x(2)
    theirs.measure(2, 2)
    shots = pz.Circuit.from_qiskit(theirs).sample(20_000, seed=1)
    assert_drawn_from(shots, {"000": 0.75, "001": 0.25})


def test_a_reset_leaves_a_partner_mixed():
    circuit = pz.Circuit(3).h(0).cx(0, 1).reset(0).h(1)
    assert_drawn_from(circuit.sample(5000, seed=1, input="101"), {"001": 0.5, "011": 0.5})
    assert circuit.sample(2, qubits=[2, 0], input="001").tolist() == [[True, False]] * 2
    with pytest.raises(ValueError, match="qubit 3 is out of range"):
        circuit.sample(1, qubits=[3])


@pytest.mark.parametrize(
    ("condition", "error", "message"),
    [
        (0, TypeError, "a pair"),
        ((-1, 0), ValueError, "at least 0"),
        (([], 0), ValueError, "at least one bit"),
        (([0, 1], 4), ValueError, "at most 3"),
        ((0, 0.5), TypeError, "an integer"),
    ],
)
def test_a_bad_condition_adds_nothing(condition, error, message):
    circuit = pz.Circuit(1, 2)
    with pytest.raises(error, match=message), circuit.if_test(condition):
        circuit.x(0)
    assert circuit == pz.Circuit(1, 2)


def test_the_other_branch_cannot_come_late():
    circuit = pz.Circuit(1, 1)
    with circuit.if_test((0, 1)) as otherwise:
        circuit.x(0)
    with circuit.if_test((0, 0)):
        circuit.h(0)
    with pytest.raises(ValueError, match="straight after"), otherwise:
        circuit.z(0)


def test_a_block_that_is_misused_says_so():
    circuit = pz.Circuit(2).measure(0, 0)
    with pytest.raises(TypeError, match="write `with`"):
        bool(circuit.if_test((0, 1)))
    with circuit.if_test((0, np.True_)) as otherwise:
        for use in (pz.Circuit.copy, pickle.dumps, pz.Circuit.sampler):
            with pytest.raises(ValueError, match="inside an if_test block"):
                use(circuit)
    with otherwise:
        circuit.x(1)
    with pytest.raises(ValueError, match="straight after"), otherwise:
        pass
    assert circuit.measure(1, 1).sample(1).tolist() == [[False, True]]


@pytest.mark.parametrize(("value", "operator"), [("2", "=="), ('"10"', "!="), ("true", "==")])
def test_a_condition_may_start_with_its_value(value, operator):
    def read(condition):
        return pz.Circuit.from_qasm(f"qubit q; bit[2] c; if ({condition}) x q;")

    assert read(f"{value} {operator} c") == read(f"c {operator} {value}")
