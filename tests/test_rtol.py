"""Values to a relative error, beside closed forms."""

import numpy as np
import pytest
from families import cubic, qaoa
from jobs import Counting, random_rows, scrambled
from reference import indices, qiskit_state
from test_trees import ising_amplitude

import paramzx as pz
from paramzx import cli


def tilted_ghz(n, angle):
    circuit = pz.Circuit(n).h(0)
    for qubit in range(n - 1):
        circuit.cx(qubit, qubit + 1)
    for qubit in range(n):
        circuit.ry(angle, qubit)
    return circuit


def ghz_amplitude(zeros, ones, angle):
    cos, sin = np.cos(angle / 2), np.sin(angle / 2)
    return (cos**zeros * sin**ones + (-sin) ** zeros * cos**ones) / 2**0.5


@pytest.mark.parametrize(("zeros", "ones", "angle"), [(8, 12, 0.01), (30, 50, 0.01), (3, 9, 1e-4)])
def test_a_branch_that_is_small_midway_is_kept(zeros, ones, angle):
    circuit, output = tilted_ghz(zeros + ones, angle), "0" * zeros + "1" * ones
    expected = ghz_amplitude(zeros, ones, angle)
    found = circuit.amplitudes([output, "0" * len(output)], rtol=1e-9)
    np.testing.assert_allclose(found, [expected, ghz_amplitude(len(output), 0, angle)], rtol=1e-9)
    np.testing.assert_allclose(circuit.probabilities(output, rtol=1e-9), expected**2, rtol=1e-9)


@pytest.mark.parametrize("method", ["auto", "sum", "double"])
def test_a_small_marginal_has_its_digits(method):
    found = tilted_ghz(21, 0.01).probabilities(
        "0" * 8 + "1" * 12, range(20), None, method, rtol=1e-8
    )
    expected = ghz_amplitude(9, 12, 0.01) ** 2 + ghz_amplitude(8, 13, 0.01) ** 2
    np.testing.assert_allclose(found, expected, rtol=1e-8)


@pytest.mark.parametrize("rtol", [1e-6, 1e-13])
def test_typical_values_are_unchanged(rtol):
    circuit, outputs = qaoa(cubic(8), 2), random_rows(20, 8)
    found = pz.Circuit.from_qiskit(circuit).amplitudes(outputs, rtol=rtol)
    np.testing.assert_allclose(found, qiskit_state(circuit)[indices(outputs)], rtol=1e-11)
    circuit, outputs = scrambled(30, 24), random_rows(5, 30)
    np.testing.assert_allclose(circuit.amplitudes(outputs, rtol=rtol), circuit.amplitudes(outputs))


def test_a_tree_carries_its_errors_too():
    edges, output = cubic(80), random_rows(1, 80)
    found = pz.Circuit.from_qiskit(qaoa(edges, 1)).amplitudes(output, rtol=1e-6)
    np.testing.assert_allclose(found, ising_amplitude(edges, output[0]), rtol=1e-6)


def test_a_zero_of_a_clifford_t_circuit_is_exact():
    circuit = pz.Circuit(4).x(0).h(1).h(2).ccx(0, 1, 3).ccx(1, 2, 3).ch(3, 0).cswap(0, 1, 2)
    outputs = [f"{number:04b}" for number in range(16)]
    found, rough = circuit.amplitudes(outputs, rtol=1e-6), circuit.amplitudes(outputs)
    np.testing.assert_allclose(found, np.where(abs(rough) < 1e-9, 0, rough), rtol=1e-6, atol=0)


def test_what_cannot_be_met_is_an_error():
    with pytest.raises(pz.Error, match="cannot be told from 0"):
        tilted_ghz(6, 0.3).amplitudes(["000111", "000000"], rtol=1e-6)
    wide = pz.Circuit(2200)
    for qubit in range(2200):
        wide.h(qubit)
    with pytest.raises(pz.Error, match="outside the range of a double"):
        wide.amplitudes("0" * 2200, rtol=1e-6)
    with pytest.raises(ValueError, match="executor or a checkpoint"):
        tilted_ghz(4, 0.3).amplitudes("0000", rtol=1e-6, executor=Counting())


@pytest.mark.parametrize("rtol", [0, -1, 1, 1e-20, float("nan")])
def test_a_tolerance_out_of_range_is_refused(rtol):
    for task in (pz.Circuit(1).amplitudes, pz.Circuit(1).probabilities):
        with pytest.raises(ValueError, match="rtol must be"):
            task("0", rtol=rtol)


def test_the_command_takes_a_tolerance(tmp_path, capsys):
    gates = "h q[0];" + "".join(f"cx q[0], q[{at}];" for at in range(1, 20)) + "ry(0.01) q;"
    (tmp_path / "ghz.qasm").write_text("qreg q[20];" + gates)
    assert (
        cli.main(["amplitudes", str(tmp_path / "ghz.qasm"), "0" * 8 + "1" * 12, "--rtol=1e-6"]) == 0
    )
    real = float(capsys.readouterr().out.split()[1])
    assert real == pytest.approx(ghz_amplitude(8, 12, 0.01), rel=1e-6, abs=0)
