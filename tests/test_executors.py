import multiprocessing
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from jobs import Counting, assert_same, random_rows, scrambled
from qiskit import QuantumCircuit
from reference import all_bits, assert_close, qiskit_state, random_circuit

import paramzx as pz
from paramzx._runtime import in_flight

pytestmark = pytest.mark.slow

CIRCUIT, ROWS = scrambled(40, 42), random_rows(32, 40)
SMALL = scrambled(20, 12)


@pytest.fixture(scope="module")
def amplitudes():
    """Those of one process, and those of the pieces done one after the other."""
    counting = Counting()
    local, spread = CIRCUIT.amplitudes(ROWS), CIRCUIT.amplitudes(ROWS, executor=counting)
    assert counting.count > 3
    assert_same(spread, local)
    return spread


@pytest.fixture(scope="module")
def client():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, **loopback)
    with cluster, Client(cluster) as client:
        yield client


@pytest.fixture(scope="module", params=["fork", "spawn", "dask"])
def executor(request):
    if request.param == "dask":
        yield request.getfixturevalue("client").get_executor()
        return
    with ProcessPoolExecutor(2, multiprocessing.get_context(request.param)) as pool:
        yield pool


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_other_processes_give_the_same_results(executor, amplitudes):
    np.testing.assert_array_equal(CIRCUIT.amplitudes(ROWS, executor=executor), amplitudes)
    scalar = CIRCUIT.diagram().reduce(executor=executor)
    assert_same(scalar.evaluate(ROWS, executor=executor), amplitudes)
    shots = SMALL.sample(5000, seed=1, executor=executor)
    np.testing.assert_array_equal(shots, SMALL.sample(5000, seed=1))


class Weighing(Counting):
    """Notes the size of what a worker would be sent, and sends it."""

    bytes = 0

    def submit(self, function, *arguments):
        sent = pickle.dumps(arguments)
        self.bytes += len(sent)
        return super().submit(function, *pickle.loads(sent))


def looping_in_qiskit():
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(100_001)):
        circuit.x(0)
    return pz.Circuit.from_qiskit(circuit)


@pytest.mark.parametrize(
    "make",
    [
        lambda: pz.Circuit.from_stim("REPEAT 100001 {\nX 0\nZ_ERROR(0.1) 0\n}\nM 0"),
        lambda: (
            pz.Circuit.from_qasm("qubit q; for i in [1:100000] rz(pi * i) q;").x(0).measure(0, 0)
        ),
        looping_in_qiskit,
    ],
)
def test_a_loop_is_sent_rolled_up(make):
    weighing = Weighing()
    assert make().sample(2000, executor=weighing).all()
    assert weighing.bytes < 2000 * weighing.count


def test_dask_sends_a_long_circuit_to_each_worker_once(client, monkeypatch):
    circuit, executor, sizes = pz.Circuit(2).h(0), client.get_executor(), []
    for angle in np.random.default_rng(0).uniform(size=2000):
        circuit.rz(angle, 1)

    def submit(function, *arguments, real=executor.submit):
        sizes.append(len(pickle.dumps(arguments)))
        return real(function, *arguments)

    handlers, fetched = client.cluster.scheduler.handlers, []

    async def get(name=None, client=None, timeout=None, real=handlers["variable_get"]):
        fetched.append(name)
        return await real(name=name, client=client, timeout=timeout)

    monkeypatch.setitem(handlers, "variable_get", get)
    monkeypatch.setattr(executor, "submit", submit)
    shots = circuit.sample(50_000, seed=1, executor=executor)
    np.testing.assert_array_equal(shots, circuit.sample(50_000, seed=1))
    assert len(sizes) > 10
    assert max(sizes) < 2000
    assert 1 <= len(fetched) <= 2


FORKING = """
import multiprocessing, os
from concurrent.futures import ProcessPoolExecutor
import paramzx as pz
os.register_at_fork(before=lambda: print(len(os.listdir("/proc/self/task")), flush=True))
circuit = pz.Circuit.from_qasm("qubit[12] q; h q; t q; h q;")
circuit.statevector(), circuit.estimator("X0").gradient(), circuit.sample(100)
with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
    circuit.probabilities(executor=pool)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="threads are counted in /proc")
def test_a_pool_forks_while_there_is_one_thread():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    assert (
        subprocess.check_output([sys.executable, "-c", FORKING], env=environment).split()
        == [b"1"] * 2
    )


class Assassin(Executor):
    """Has the worker that first gets the third piece killed."""

    def __init__(self, executor, mark):
        self._executor, self._mark, self._count = executor, mark, 0

    def submit(self, function, *arguments):
        self._count += 1
        mark, is_fatal = self._mark, self._count == 3

        def run(*arguments):
            if is_fatal and not mark.exists():
                mark.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return function(*arguments)

        return self._executor.submit(run, *arguments)


def test_a_dask_worker_may_be_killed_in_the_middle(client, amplitudes, tmp_path):
    found = CIRCUIT.amplitudes(ROWS, executor=Assassin(client.get_executor(), tmp_path / "a"))
    np.testing.assert_array_equal(found, amplitudes)
    shots = SMALL.sample(9000, seed=4, executor=Assassin(client.get_executor(), tmp_path / "b"))
    np.testing.assert_array_equal(shots, SMALL.sample(9000, seed=4))
    assert sorted(os.listdir(tmp_path)) == ["a", "b"]


def test_every_heavy_call_uses_its_executor_and_matches_a_state_vector():
    source = random_circuit(2, 10, 150, others=("t", "tdg"), share=0.15)
    circuit, state, rows = pz.Circuit.from_qiskit(source), qiskit_state(source), all_bits(10)
    weights, scalar = abs(state.reshape(4, -1)) ** 2, circuit.diagram().reduce("cats")
    inputs = np.array([[0] * 10, [1] * 10])
    calls = [
        (lambda **o: circuit.amplitudes(rows, **o), state),
        (
            lambda **o: circuit.amplitudes("0" * 10, inputs, **o),
            [state[0], qiskit_state(source, "1" * 10)[0]],
        ),
        (lambda **o: circuit.probabilities(qubits=[0, 1], method="sum", **o), weights.sum(1)),
        (lambda **o: circuit.probabilities("01", [0, 1], method="double", **o), [weights[1].sum()]),
        (lambda **o: circuit.expectations("ZZ" + "I" * 8, **o), [weights.sum(1) @ [1, -1, -1, 1]]),
        (lambda **o: circuit.diagram().reduce("bss", **o).evaluate(rows), state),
        (lambda **o: scalar.evaluate(rows, **o), state),
        (lambda **o: scalar.evaluate_exact(rows, **o).astype(complex), state),
        (lambda **o: scalar.subterms().evaluate(rows, **o), state),
    ]
    for call, expected in calls:
        counting = Counting()
        assert_close(call(executor=counting), expected)
        assert counting.count > 0


@pytest.mark.parametrize("method", ["auto", "gates", "marginals", "metropolis"])
def test_a_sampler_goes_on_with_its_sequence_wherever_the_shots_are_drawn(method):
    circuit, counting = scrambled(8, 6), Counting()
    local, mixed = (circuit.sampler(7, method=method, executor=e) for e in (None, counting))
    expected = local.sample(2110)
    circuit.x(0)
    parts = mixed.sample(1100), mixed.sample(10, executor=None), mixed.sample(0), mixed.sample(1000)
    np.testing.assert_array_equal(np.concatenate(parts), expected)
    assert counting.count > 3
    assert mixed.acceptance_rate == pytest.approx(local.acceptance_rate)


def test_a_batch_of_many_chunks_and_an_empty_one():
    scalar, rows = SMALL.diagram().reduce("cats"), random_rows(140_000, 20)
    assert_same(scalar.evaluate(rows, executor=Counting()), scalar.evaluate(rows))
    for call in (SMALL.amplitudes, scalar.evaluate, scalar.evaluate_exact):
        assert call([], executor=Counting()).shape == (0,)


class Backwards(Executor):
    """One worker that takes the latest piece first."""

    def __init__(self):
        self._stack, self._futures, self.most_in_flight = queue.LifoQueue(), [], 0
        threading.Thread(target=self._work, daemon=True).start()

    def submit(self, function, *arguments):
        self._futures = [Future()] + [future for future in self._futures if not future.done()]
        self.most_in_flight = max(self.most_in_flight, len(self._futures))
        self._stack.put((self._futures[0], function, arguments))
        return self._futures[0]

    def _work(self):
        while True:
            future, function, arguments = self._stack.get()
            future.set_result(function(*arguments))


def test_few_pieces_are_in_flight_and_their_order_changes_nothing(amplitudes, monkeypatch):
    monkeypatch.setattr(in_flight, "FEWEST", 3)
    monkeypatch.setattr(in_flight, "MOST", 3)
    backwards = Backwards()
    np.testing.assert_array_equal(CIRCUIT.amplitudes(ROWS, executor=backwards), amplitudes)
    shots = SMALL.sample(50_000, seed=1, executor=backwards)
    np.testing.assert_array_equal(shots, SMALL.sample(50_000, seed=1))
    assert backwards.most_in_flight <= 3


@pytest.mark.parametrize(
    ("seconds", "second_round"), [(1e9, 3 * in_flight.FEWEST), (0, in_flight.FEWEST)]
)
def test_more_pieces_fly_only_if_they_did_not_have_to_wait(seconds, second_round):
    window, rounds = in_flight.InFlight(), []
    for _ in range(2):
        futures = []
        while window.has_room():
            futures.append(Future())
            window.add(futures[-1])
        for number, future in reversed(list(enumerate(futures))):
            future.set_result((bytes([number]), seconds))
        assert [window.receive()[0] for _ in futures] == list(range(len(futures)))
        rounds.append(len(futures))
    assert rounds == [in_flight.FEWEST, second_round]


class Failing(Executor):
    """Fails the third piece, and never starts the others."""

    def __init__(self):
        self.futures = []

    def submit(self, function, *arguments):
        self.futures.append(Future())
        if len(self.futures) == 3:
            self.futures[-1].set_exception(ConnectionError("lost"))
        return self.futures[-1]


def test_a_failure_is_raised_with_no_retry_and_the_other_pieces_are_withdrawn():
    sampler = SMALL.sampler(1)
    for call in (lambda **o: CIRCUIT.amplitudes(ROWS, **o), lambda **o: sampler.sample(9000, **o)):
        failing = Failing()
        with pytest.raises(ConnectionError, match="lost"):
            call(executor=failing)
        assert [future.cancelled() for future in failing.futures] == [True, True, False]
    np.testing.assert_array_equal(sampler.sample(5), SMALL.sample(5, seed=1))


def test_max_terms_holds_on_an_executor():
    diagram = SMALL.diagram()
    with ThreadPoolExecutor(2) as pool:
        terms = diagram.reduce("bss", executor=pool).num_terms
        assert diagram.reduce("bss", terms, executor=pool).num_terms == terms
        for fewer in (terms - 1, 1):
            with pytest.raises(pz.TooExpensiveError, match="max_terms"):
                diagram.reduce("bss", fewer, executor=pool)


def test_a_worker_of_another_release_is_refused(monkeypatch):
    class Older(Counting):
        def submit(self, function, *arguments):
            monkeypatch.setattr(pz._native, "__version__", "0.0.1")
            return super().submit(function, *arguments)

    with pytest.raises(pz.BackendError, match=r"0\.0\.1.*same release"):
        SMALL.amplitudes("0" * 20, executor=Older())


def test_an_executor_is_never_ignored():
    diagram = SMALL.diagram()
    for call in (diagram.simplify, diagram.estimate, diagram.reduce().subterms):
        with pytest.raises(ValueError, match="cannot be spread"):
            call(executor=Counting())
    with pytest.raises(TypeError, match="get_executor"):
        diagram.reduce(executor=4)


def test_workers_use_the_back_end_that_was_asked_for(gpu, monkeypatch):
    from paramzx._cuda.device import Device

    launches, real = [], Device.launch
    monkeypatch.setattr(Device, "launch", lambda *given: launches.append(0) or real(*given))
    rows, options = random_rows(20, 20), {"backend": "cuda", "executor": Counting()}
    scalar = SMALL.diagram().reduce()
    for call in (SMALL.amplitudes, scalar.evaluate, scalar.evaluate_exact):
        launches.clear()
        assert_same(call(rows, **options).astype(complex), scalar.evaluate(rows))
        assert launches
