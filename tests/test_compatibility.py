"""What a release stored opens in every later one. The files in `data/` never change."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from families import cubic
from jobs import Counting, assert_same
from qiskit import QuantumCircuit
from reference import all_bits, assert_close, qiskit_state
from test_trees import ising_amplitude

import paramzx as pz

DATA = Path(__file__).parent / "data"
QASM = """OPENQASM 2.0; include "qelib1.inc"; qreg q[3];
    h q; t q[0]; cx q[0], q[1]; rz(pi / 4) q[1]; h q[1]; ccx q[2], q[1], q[0]; tdg q[2]; h q;"""
STIM = "RX 0\nT 0\nDEPOLARIZE1(0.25) 0\nMX(0.125) 0\nCX rec[-1] 1\nM 1\nDETECTOR rec[-1]"
STATE, ROWS = qiskit_state(QuantumCircuit.from_qasm_str(QASM)), all_bits(3)


def test_pickles_keep_their_values():
    kept = pickle.loads((DATA / "version_1.pickle").read_bytes())
    assert kept["noisy"] == pz.Circuit.from_stim(STIM)
    assert_close(kept["circuit"].amplitudes(ROWS), STATE)
    for name in ("diagram", "simplified"):
        assert_close(kept[name].reduce().evaluate(ROWS), STATE)
    for name in ("scalar", "table"):
        assert_close(kept[name].evaluate(ROWS), STATE)
    assert_close(np.array(kept["exact"], dtype=complex), STATE)
    assert kept["estimate"].terms == 1


@pytest.mark.parametrize("version", [pz.__version__, "99.0.0"])
def test_a_checkpoint_resumes(tmp_path, monkeypatch, version):
    monkeypatch.setattr(pz._native, "__version__", version)
    path, counting = tmp_path / "checkpoint", Counting()
    path.write_bytes((DATA / "version_1.ckpt").read_bytes())
    assert_close(
        pz.Circuit.from_qasm(QASM).amplitudes(ROWS, checkpoint=path, executor=counting), STATE
    )
    # A release that cuts this job in another way does its pieces again, and must say so.
    assert counting.count == 0


@pytest.mark.parametrize(("name", "width"), [("tabulated", 3), ("signed", 100)])
@pytest.mark.slow
def test_a_tree_of_version_2_keeps_its_values(name, width):
    """One layer of QAOA on 100 qubits, with the first outputs as parameters and the rest 0."""
    scalar = pz.ParametricScalar.load(DATA / f"version_2_{name}.pzx")
    rows = np.pad(ROWS, [(0, 0), (0, 97)])
    expected = [ising_amplitude(cubic(100), row) for row in rows.astype(int)]
    assert_same(scalar.evaluate(rows[:, :width]), expected)
