"""Objects in other processes and other threads."""

import copy
import math
import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from jobs import random_rows, scrambled
from reference import all_bits, assert_close, qiskit_state, random_circuit

import paramzx as pz

SOURCE = random_circuit(5, 5, 70, others=("t", "ccx"), share=0.15)
STATE, ROWS = qiskit_state(SOURCE), all_bits(5)


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.parametrize("twin", [pickled, copy.deepcopy])
def test_every_stage_keeps_its_amplitudes(twin):
    circuit = twin(pz.Circuit.from_qiskit(SOURCE))
    assert_close(circuit.amplitudes(ROWS), STATE)
    for diagram in (circuit.diagram(), circuit.diagram().simplify()):
        scalar = twin(twin(diagram).reduce())
        assert_close(scalar.evaluate(ROWS), STATE)
        assert_close(twin(scalar.subterms()).evaluate(ROWS), STATE)
        assert_close(twin(scalar.evaluate_exact(ROWS)).astype(complex), STATE)


def test_a_table_keeps_a_phase_of_an_eighth_of_pi():
    table = pz.Circuit(1).rz(math.pi / 4, 0).diagram().reduce().subterms()
    assert_close(pickled(table).evaluate("0"), [np.exp(-1j * math.pi / 8)])


def test_a_diagram_keeps_its_picture_and_can_be_built_on():
    drawn = pz.Circuit.from_qiskit(SOURCE).diagram()
    assert pickled(drawn)._repr_svg_() == drawn._repr_svg_()

    # The lone spider becomes a subterm, and its number falls out of use.
    diagram = pz.Diagram()
    diagram.add_spider("Z", 0.3, [90])
    ring = [diagram.add_spider("Z", 0.1 * (v + 1), [v]) for v in range(3)]
    for v in range(3):
        diagram.add_edge(ring[v], ring[v - 1], hadamard=True)
    twins = diagram.simplify(), pickled(diagram)
    for each in twins:
        each.add_edge(3, each.add_spider("X", 0.7, [1]))
    rows = random_rows(8, 91)
    assert_close(*(each.reduce().evaluate(rows) for each in twins))


def results(circuit, diagram, scalar):
    rows = random_rows(2000, circuit.num_qubits)
    values = circuit.amplitudes(rows), diagram.reduce().evaluate(rows), scalar.evaluate(rows)
    return [*values, circuit.sample(20, seed=1)]


@pytest.fixture(scope="module")
def used():
    """Objects that have already done work on several threads, and what came of it."""
    circuit = scrambled(30, 22)
    objects = circuit, circuit.diagram(), circuit.diagram().reduce()
    return objects, results(*objects)


def test_threads_share_objects(used):
    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(lambda _: results(*used[0]), range(8)):
            np.testing.assert_equal(found, used[1])


def test_threads_that_share_a_sampler_get_different_shots_of_its_sequence():
    circuit = scrambled(40, 4)
    sampler = circuit.sampler(seed=2)
    with ThreadPoolExecutor(4) as pool:
        shots = np.concatenate(list(pool.map(sampler.sample, [50] * 16)))
    assert sorted(shots.tolist()) == sorted(circuit.sample(800, seed=2).tolist())


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_process_forked_after_use_goes_on_with_the_same_objects(used):
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=lambda: theirs.send(results(*used[0])), daemon=True)
    child.start()
    theirs.close()
    assert ours.poll(120)
    np.testing.assert_equal(ours.recv(), used[1])
    child.join()


def test_a_sampler_refuses_to_be_copied():
    with pytest.raises(TypeError, match="would repeat its shots"):
        pickled(pz.Circuit(1).sampler())
