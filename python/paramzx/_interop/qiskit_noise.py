"""Aer's noise, from its instructions and from a `NoiseModel`."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier
from qiskit.circuit.library import Initialize, PauliGate, UnitaryGate
from qiskit.quantum_info import Chi, Kraus, Pauli

from paramzx._interop.qiskit_gates import decomposed
from paramzx._interop.writer import NEGLIGIBLE, canonical, decay_of, dilation

if TYPE_CHECKING:
    from paramzx._interop.qiskit import Writer

#: Aer looks up the errors of these by name, whatever their label.
_BY_NAME = {"measure", "reset", "initialize", "diagonal", "multiplexer"}
#: Noise itself and classical logic, on which Aer puts no error.
_NOISELESS = {"kraus", "quantum_channel", "roerror", "store", "break_loop", "continue_loop"}


class Model:
    """Which error follows each instruction. Aer has no public way to ask."""

    def __init__(self, model: Any) -> None:
        if model is not None and not hasattr(model, "_local_quantum_errors"):
            raise TypeError(f"expected Aer's NoiseModel, not {type(model).__name__}")
        self._model = model
        self._passes = None if model is None else model._pass_manager()
        self._prepared: QuantumCircuit | None = None

    def prepared(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit with the errors that depend on its delays, except those inside blocks."""
        self._prepared = circuit if self._passes is None else self._passes.run(circuit)
        return self._prepared

    def relaxation(self, delay: Any, qubit: int, within: QuantumCircuit) -> list[Any]:
        """The errors after a delay that `prepared` has not reached."""
        if self._passes is None or within is self._prepared:
            return []
        alone = QuantumCircuit(qubit + 1)
        alone.append(delay, [qubit])
        errors = (error_of(step.operation) for step in self._passes.run(alone).data)
        return [error for error in errors if error is not None]

    def error(self, op: Any, qubits: Sequence[int]) -> Any:
        """An error for these very qubits replaces the one for all qubits."""
        if self._model is None or (key := _key(op)) is None:
            return None
        local = self._model._local_quantum_errors.get(key, {})
        return local.get(tuple(qubits), self._model._default_quantum_errors.get(key))

    def readout_error(self, qubit: int) -> tuple[tuple[int, ...], NDArray[np.float64] | None]:
        """The qubits that are read together with this one, and the matrix of their error."""
        if self._model is None:
            return (qubit,), None
        local = self._model._local_readout_errors
        joint = [qubits for qubits in local if len(qubits) > 1 and qubit in qubits]
        if len(joint) > 1:
            raise ValueError(
                f"qubit {qubit} is in the readout errors on both {joint[0]} and {joint[1]}; give "
                "one error on all of those qubits"
            )
        qubits = joint[0] if joint else (qubit,)
        error = local.get(qubits, self._model._default_readout_error)
        return qubits, None if error is None else np.asarray(error.probabilities)


class Readout:
    """The results in one block that wait for the other qubits of a joint readout error."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._clbits: dict[int, int] = {}

    def measured(self, qubit: int, clbit: int) -> tuple[NDArray[np.float64] | None, list[int]]:
        """The error that is due after this measurement, if any, and the bits that it acts on."""
        if qubit in self._clbits:
            self.require_complete()
        qubits, matrix = self._model.readout_error(qubit)
        self._clbits[qubit] = clbit
        if not all(it in self._clbits for it in qubits):
            return None, []
        return matrix, [self._clbits.pop(it) for it in qubits]

    def require_complete(self, clbits: Sequence[int] | None = None) -> None:
        """Refuses to go on if a result in one of these bits, or in any, still lacks its error."""
        for qubit, clbit in self._clbits.items():
            if clbits is None or clbit in clbits:
                raise ValueError(
                    f"the readout error on qubits {self._model.readout_error(qubit)[0]} needs all "
                    "of their results; measure them together, or give each an error of its own"
                )


def _key(op: Any) -> str | None:
    """What Aer looks up in a noise model for this instruction, if it looks at all."""
    if op.name in _NOISELESS or isinstance(op, Barrier) or hasattr(op, "blocks"):
        return None
    if is_saving(op) or is_inlined(op):
        return None
    if isinstance(op, PauliGate):
        # Aer keeps the Pauli string in the place of the label.
        return str(op.params[0])
    return str(op.name if op.name in _BY_NAME else getattr(op, "label", None) or op.name)


def is_inlined(op: Any) -> bool:
    """Whether `op` initialises from a string or an integer, which Aer runs as resets and gates."""
    return isinstance(op, Initialize) and (len(op.params) == 1 or isinstance(op.params[0], str))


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
        return out.readout_error(error, targets)
    if error.num_qubits > len(targets):
        raise ValueError(f"an error on {error.num_qubits} qubits cannot act on {len(targets)}")
    # As in Aer, an error that is narrower than its gate acts on the gate's first qubits.
    targets = targets[: error.num_qubits]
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
        for (circuit, _), coin in zip(acting, out.coins([p for _, p in acting]), strict=True):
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
    if np.abs(chi - np.diag(np.diag(chi))).max() > NEGLIGIBLE:
        return None
    labels = map("".join, itertools.product("IXYZ", repeat=error.num_qubits))
    return [
        (Pauli(it), p) for it, p in zip(labels, np.diag(chi).real, strict=True) if p > NEGLIGIBLE
    ]


def _pauli_channel(out: Writer, terms: Iterable[tuple[Any, float]], qubits: list[int]) -> None:
    chances: dict[str, float] = defaultdict(float)
    for pauli, probability in terms:
        if not 0 <= probability <= 1 + NEGLIGIBLE:
            raise ValueError(f"a probability must be from 0 to 1, but got {probability}")
        letters = "".join("IXZY"[x + 2 * z] for x, z in zip(pauli.x * 1, pauli.z * 1, strict=True))
        if probability and set(letters) != {"I"}:
            chances[letters] += float(probability)
    out.pauli_channel(chances, qubits)


def _kraus(out: Writer, given: Sequence[Any], qubits: list[int]) -> None:
    if len(qubits) > 2:
        raise ValueError("a channel on more than two qubits must be a mixture of circuits")
    operators, count = canonical(given), (len(given) - 1).bit_length()
    circuit = QuantumCircuit(len(qubits) + count)
    if (decay := decay_of(operators)) is not None:
        # This takes two rotations, where a general gate on two qubits has fifteen.
        circuit.cry(2 * np.arcsin(np.sqrt(decay)), 0, 1)
        circuit.cx(1, 0)
    else:
        circuit.compose(decomposed(UnitaryGate(dilation(operators))), inplace=True)
    for hidden in circuit.qubits[len(qubits) :]:
        circuit.reset(hidden)
    out.num_ancillas = max(out.num_ancillas, count)
    out.circuit(circuit, [*qubits, *range(-1, -1 - count, -1)], [])
