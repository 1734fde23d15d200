"""Other simulators on a case. Each offers a few ways to run it, of which the fastest counts.

A way is ready to be timed: the circuit is already in the peer's own gates. What it does from there,
planning included, is timed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import clifft
import cotengra
import numpy as np
import quimb.tensor
from applications import SHOTS, Case
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator, Pauli
from qiskit_aer import AerSimulator

Way = Callable[[], complex | None]

#: The most qubits in a table that a peer is asked to hold.
MAX_WIDTH = 28
CLIFFT_GATES = {name: name.upper() for name in ("h", "x", "y", "z", "s", "t", "cx", "cz")} | {
    "sdg": "S_DAG",
    "tdg": "T_DAG",
    "rx": "R_X",
    "ry": "R_Y",
    "rz": "R_Z",
}
QUIMB_GATES = [*CLIFFT_GATES, "u3", "rzz", "rxx", "ryy", "cu1", "ccx", "swap"]


def load(case: Case, gates: list[str] | None = None) -> QuantumCircuit:
    circuit = QuantumCircuit.from_qasm_str(case.qasm)
    circuit.remove_final_measurements()
    circuit.data = [step for step in circuit.data if step.name != "barrier"]
    return transpile(circuit, basis_gates=gates, optimization_level=0) if gates else circuit


def sandwich(circuit: QuantumCircuit, pauli: str) -> QuantumCircuit:
    """C†·P·C, without the gates that commute with all that lies inside them."""
    middle, kept = circuit.copy_empty_like(), []
    # Each qubit that is acted on so far, and whether only diagonally.
    is_diagonal = {q: p == "Z" for q, p in zip(circuit.qubits, pauli, strict=True) if p != "I"}
    for step in reversed(circuit.data):
        matrix = Operator(step.operation).data
        diagonal = np.allclose(matrix, np.diag(matrix.diagonal()))
        if any(q in is_diagonal and not (diagonal and is_diagonal[q]) for q in step.qubits):
            kept.append(step)
            is_diagonal |= {q: diagonal and is_diagonal.get(q, True) for q in step.qubits}
    cone = circuit.copy_empty_like()
    for step in reversed(kept):
        cone.append(step)
    for qubit, letter in enumerate(pauli):
        if letter != "I":
            getattr(middle, letter.lower())(qubit)
    return cone.compose(middle).compose(cone.inverse())


def with_quimb(case: Case) -> Iterator[Way]:
    """Greedy searches, which win easy cases, and longer ones by graph partitioning."""
    circuit, output = load(case, QUIMB_GATES), case.question
    if case.task == "shots":
        return
    if case.task == "expectation":
        circuit, output = sandwich(circuit, case.question), "0" * circuit.num_qubits
    gates = [
        (step.name.upper(), *step.params, *(circuit.find_bit(q).index for q in step.qubits))
        for step in circuit.data
    ]

    def amplitude(search: Callable[[], object]) -> complex:
        network = quimb.tensor.Circuit(circuit.num_qubits)
        network.apply_gates(gates)
        value = network.amplitude(output, optimize=search(), simplify_atol=1e-14)
        return complex(value) * np.exp(1j * circuit.global_phase)

    greedy = partial(cotengra.RandomGreedyOptimizer, seed=1, parallel=False)
    partitioning = partial(
        cotengra.HyperOptimizer,
        methods=["greedy", "kahypar"],
        minimize="combo",
        parallel=False,
        optlib="random",
        reconf_opts={},
        slicing_reconf_opts={"target_size": 2**MAX_WIDTH // 2},
    )
    searches = [partial(greedy, max_repeats=repeats) for repeats in (64, 512, 4)]
    searches += [partial(partitioning, max_repeats=repeats) for repeats in (4, 32)]
    yield from (partial(amplitude, search) for search in searches)


def with_clifft(case: Case) -> Iterator[Way]:
    """With and without the pass that lowers the active width."""
    if case.task != "shots":
        return
    circuit = load(case, list(CLIFFT_GATES))
    lines = [
        CLIFFT_GATES[step.name]
        + "".join(f"({angle / np.pi!r})" for angle in step.params)
        + "".join(f" {circuit.find_bit(qubit).index}" for qubit in step.qubits)
        for step in circuit.data
    ]
    text = "\n".join([*lines, "M " + " ".join(map(str, range(circuit.num_qubits)))])

    def shots(schedules: bool) -> None:
        passes = clifft.default_hir_pass_manager()
        if schedules:
            passes.add(clifft.ActiveWidthSchedulePass())
        program = clifft.compile(text, hir_passes=passes)
        if program.peak_active_width > MAX_WIDTH:
            raise MemoryError
        clifft.sample(program, SHOTS, 1)

    yield from (partial(shots, schedules) for schedules in (True, False))


def with_aer(method: str, case: Case) -> Iterator[Way]:
    """With and without gate fusion. Aer names a basis state by one machine word."""
    circuit, width = load(case), load(case).num_qubits
    if width > (MAX_WIDTH if method == "statevector" else 63 if case.task == "amplitude" else 1e9):
        return
    known = AerSimulator(method=method).configuration().basis_gates
    if any(step.name not in known for step in circuit.data):
        circuit = load(case, [*QUIMB_GATES, "p", "cp", "cswap"])
    if case.task == "shots":
        circuit.measure_all()
    elif case.task == "amplitude":
        circuit.save_amplitudes([int(case.question[::-1], 2)], label="value")
    else:
        qubits = [q for q, letter in enumerate(case.question) if letter != "I"]
        pauli = Pauli(case.question.replace("I", "")[::-1])
        circuit.save_expectation_value(pauli, qubits, label="value")

    def run(fusion: bool) -> complex | None:
        simulator = AerSimulator(method=method, max_parallel_threads=1, fusion_enable=fusion)
        result = simulator.run(circuit, shots=SHOTS if case.task == "shots" else 1).result()
        if not result.success:
            raise MemoryError(result.status)
        return None if case.task == "shots" else complex(np.ravel(result.data()["value"])[0])

    yield from (partial(run, fusion) for fusion in [True, False][: 1 + (method == "statevector")])


PEERS: dict[str, Callable[[Case], Iterator[Way]]] = {
    "quimb": with_quimb,
    "clifft": with_clifft,
    "aer-statevector": partial(with_aer, "statevector"),
    "aer-mps": partial(with_aer, "matrix_product_state"),
}
