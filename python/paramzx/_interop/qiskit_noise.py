"""Aer's noise, from its instructions and from a `NoiseModel`.

A Pauli channel is one of ours. Any other mixture draws scratch bits that say which of its circuits
runs, and so does a Pauli channel that is under a condition. Any other channel is a unitary on its
qubits and on some hidden ones, which are then reset.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Chi, Kraus, Pauli

from paramzx._interop.qiskit_gates import decomposed

if TYPE_CHECKING:
    from paramzx._interop.qiskit import Writer

#: A term of a process matrix that is smaller than this is rounding.
_NEGLIGIBLE = 1e-14


class Model:
    """Which error follows each instruction. Aer has no public way to ask."""

    def __init__(self, model: Any) -> None:
        if model is not None and not hasattr(model, "_local_quantum_errors"):
            raise TypeError(f"expected Aer's NoiseModel, not {type(model).__name__}")
        self._model = model

    def prepared(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit with the errors that depend on its delays."""
        passes = None if self._model is None else self._model._pass_manager()
        return circuit if passes is None else passes.run(circuit)

    def error(self, op: Any, qubits: Sequence[int]) -> Any:
        if self._model is None:
            return None
        key = getattr(op, "label", None) or op.name
        local = self._model._local_quantum_errors.get(key, {})
        return local.get(tuple(qubits), self._model._default_quantum_errors.get(key))

    def readout_error(self, qubit: int) -> Any:
        if self._model is None:
            return None
        local = self._model._local_readout_errors
        if any(len(qubits) > 1 and qubit in qubits for qubits in local):
            raise ValueError("a readout error on several qubits at once is not supported")
        error = local.get((qubit,), self._model._default_readout_error)
        return None if error is None else np.asarray(error.probabilities)


def is_saving(op: Any) -> bool:
    """Whether `op` only asks Aer for a result."""
    return op.name.startswith("save_") and type(op).__module__.startswith("qiskit_aer")


def error_of(op: Any) -> Any:
    """The noise that an instruction is: Aer's error, a channel or a readout's matrix. Else None."""
    if op.name == "roerror":
        return np.asarray(op.params)
    return Kraus(op.params) if op.name == "kraus" else getattr(op, "_quantum_error", None)


def write(out: Writer, error: Any, targets: list[int]) -> None:
    if isinstance(error, np.ndarray):
        return _readout(out, error, targets)
    if error.num_qubits != len(targets):
        raise ValueError(f"an error on {error.num_qubits} qubits cannot act on {len(targets)}")
    if hasattr(error, "generators"):
        for pauli, rate in zip(error.generators, error.rates, strict=True):
            _pauli_channel(out, [(pauli, -np.expm1(-2 * rate) / 2)], targets)
    elif (terms := _pauli_terms(error)) is not None:
        _pauli_channel(out, terms, targets)
    elif isinstance(error, Kraus):
        _kraus(out, error.data, targets)
    elif len(error.circuits) == 1:
        out.circuit(error.circuits[0], targets, [])
    else:
        terms = list(zip(error.circuits, error.probabilities, strict=True))
        acting = [term for term in terms if term[0].count_ops().keys() - {"id"}]
        for (circuit, _), coin in zip(acting, _coins(out, [p for _, p in acting]), strict=True):
            with out.block(f"if ({coin})"):
                out.circuit(circuit, targets, [])


def _pauli_terms(error: Any) -> list[tuple[Any, float]] | None:
    """Each Pauli and its probability, if the error is a Pauli channel."""
    if hasattr(error, "paulis"):
        return list(zip(error.paulis, error.probabilities, strict=True))
    circuits = getattr(error, "circuits", None)
    if circuits and all(c.count_ops().keys() <= {"id", "x", "y", "z", "pauli"} for c in circuits):
        return list(zip(map(Pauli, circuits), error.probabilities, strict=True))
    if error.num_qubits > 3:
        return None
    chi = Chi(error.to_quantumchannel() if circuits else error).data / 2**error.num_qubits
    if np.abs(chi - np.diag(np.diag(chi))).max() > _NEGLIGIBLE:
        return None
    labels = map("".join, itertools.product("IXYZ", repeat=error.num_qubits))
    return [
        (Pauli(it), p) for it, p in zip(labels, np.diag(chi).real, strict=True) if p > _NEGLIGIBLE
    ]


def _pauli_channel(out: Writer, terms: Iterable[tuple[Any, float]], qubits: list[int]) -> None:
    chances: dict[str, float] = defaultdict(float)
    for pauli, probability in terms:
        if not 0 <= probability <= 1 + _NEGLIGIBLE:
            raise ValueError(f"a probability must be from 0 to 1, but got {probability}")
        letters = "".join("IXZY"[x + 2 * z] for x, z in zip(pauli.x * 1, pauli.z * 1, strict=True))
        if probability and set(letters) != {"I"}:
            chances[letters] += float(probability)
    on = ", ".join(f"q[{qubit}]" for qubit in qubits)
    if out.is_conditional:
        for letters, coin in zip(chances, _coins(out, list(chances.values())), strict=True):
            pairs = zip(letters.lower(), qubits, strict=True)
            out.write(f"if ({coin}) {{ {' '.join(f'{p} q[{q}];' for p, q in pairs if p != 'i')} }}")
    elif len(qubits) > 2:
        _chain(out, list(chances.values()), [f'"{letters}" {on}' for letters in chances])
    elif chances:
        errors = list(map("".join, itertools.product("IXYZ", repeat=len(qubits))))[1:]
        arguments = ", ".join(repr(min(chances.get(error, 0.0), 1.0)) for error in errors)
        out.write(f"pragma paramzx PAULI_CHANNEL_{len(qubits)}({arguments}) {on};")


def _chain(out: Writer, probabilities: Sequence[float], errors: Sequence[str]) -> None:
    """Errors of which at most one happens."""
    left, name = 1.0, "E"
    for probability, error in zip(probabilities, errors, strict=True):
        given = float(probability / left) if probability < left else 1.0
        out.write(f"pragma paramzx {name}({given!r}) {error};")
        left, name = left - probability, "ELSE_CORRELATED_ERROR"


def _coins(out: Writer, probabilities: Sequence[float]) -> list[str]:
    """Scratch bits with these chances of being 1, of which at most one is."""
    coins = [f"coin[{out.num_coins + k}]" for k in range(len(probabilities))]
    out.num_coins += len(coins)
    for coin in coins:
        # A loop comes back to the same bit.
        out.write(f"{coin} = 0;")
    _chain(out, probabilities, [f'"X" {coin}' for coin in coins])
    return coins


def _readout(out: Writer, matrix: Any, clbits: list[int]) -> None:
    """`matrix[true][seen]` is the chance of seeing one value of the bits for another."""
    bits = f"c[{{{', '.join(map(str, clbits))}}}]"
    if matrix.shape == (2, 2) and matrix[0, 1] == matrix[1, 0] and not out.is_conditional:
        return out.write(f"pragma paramzx X_ERROR({float(matrix[0, 1])!r}) c[{clbits[0]}];")
    with out.block(f"switch ({bits})"):
        for true, row in enumerate(matrix):
            wrong = [seen for seen, chance in enumerate(row) if chance and seen != true]
            with out.block(f"case {true}"):
                for seen, coin in zip(wrong, _coins(out, row[wrong]), strict=True):
                    out.write(f"if ({coin}) {bits} ^= {seen ^ true};")


def _kraus(out: Writer, operators: Sequence[Any], qubits: list[int]) -> None:
    """Operator k acts where the hidden qubits come to spell k."""
    size, count = 2 ** len(qubits), (len(operators) - 1).bit_length()
    if len(qubits) > 2:
        raise ValueError("a channel on more than two qubits must be a mixture of circuits")
    circuit = QuantumCircuit(len(qubits) + count)
    # Neither the order of the operators nor their phases matter.
    operators = sorted(operators, key=lambda operator: -abs(operator[0, 0]))
    largest = [operator.flat[np.abs(operator).argmax()] for operator in operators]
    operators = [it * np.exp(-1j * np.angle(z)) for it, z in zip(operators, largest, strict=True)]
    decay = abs(operators[-1][0, 1]) ** 2
    if (size, count) == (2, 1) and np.allclose(
        operators, _damping(decay), rtol=0, atol=_NEGLIGIBLE
    ):
        # This takes two rotations, where a general gate on two qubits has fifteen.
        circuit.cry(2 * np.arcsin(np.sqrt(decay)), 0, 1)
        circuit.cx(1, 0)
    else:
        columns = np.zeros((size << count, size), complex)
        columns[: size * len(operators)] = np.vstack(operators)
        if not np.allclose(columns.conj().T @ columns, np.eye(size), rtol=0, atol=1e-8):
            raise ValueError("the Kraus operators do not preserve the trace")
        others = np.linalg.svd(columns)[0][:, size:]
        circuit.compose(decomposed(UnitaryGate(np.hstack([columns, others]))), inplace=True)
    for hidden in circuit.qubits[len(qubits) :]:
        circuit.reset(hidden)
    out.num_ancillas = max(out.num_ancillas, count)
    out.circuit(circuit, [*qubits, *range(-1, -1 - count, -1)], [])


def _damping(decay: float) -> Any:
    return [[[1, 0], [0, np.sqrt(max(1 - decay, 0))]], [[0, np.sqrt(decay)], [0, 0]]]
