"""Quantum circuits."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import NDArray

from paramzx import _native
from paramzx._arguments import Batch, naturals
from paramzx._builder import Builder
from paramzx._correction.tasks import CorrectionTasks
from paramzx._display.circuit import to_svg
from paramzx._observables import Observable, terms
from paramzx._runtime.job import Options, running
from paramzx.errors import ParseError
from paramzx.estimator import Estimator
from paramzx.symbols import Values, by_name, in_order, reals

if TYPE_CHECKING:
    import cirq
    import pyzx.circuit
    import stim
    from qiskit import QuantumCircuit as _QuantumCircuit
    from typing_extensions import Self, Unpack

#: Whose global phases OpenQASM 3's `U`, `u2` and `u3` have.
Convention: TypeAlias = Literal["qiskit", "specification"] | None

#: A notebook shows the start of a circuit, unless it has more instructions than this to list.
_MAX_LISTED = 100_000


class Circuit(Builder, CorrectionTasks):
    """A quantum circuit, with Qiskit's gate matrices and global phases.

    >>> print(Circuit(2).h(0).cx(0, 1).rz(0.1, 1))
    qubit[2] q;
    h q[0];
    cx q[0], q[1];
    rz(0.1) q[1];
    """

    # So that setting an attribute of Qiskit's, such as `global_phase`, is an error.
    __slots__ = ("__weakref__", "_cirq_qubits", "_moved", "_native")

    def __init__(self, num_qubits: SupportsIndex, num_clbits: SupportsIndex = 0) -> None:
        if isinstance(num_qubits, str | os.PathLike) or "Circuit" in type(num_qubits).__name__:
            raise TypeError(
                f"the number of qubits must be an integer, not {type(num_qubits).__name__}; use "
                "Circuit.from_file, from_qasm, from_stim, from_qiskit, from_cirq or from_pyzx"
            )
        self._native, self._moved = _native.Circuit(num_qubits, num_clbits), None
        #: What Cirq calls the qubits, if they came from there. Its operators are in those terms.
        self._cirq_qubits: list[Any] | None = None

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], *, convention: Convention = None) -> Self:
        """Reads a file in OpenQASM 2 or 3 or in Stim's format. A fault raises `ParseError`.

        `convention` is as in `from_qasm`.
        """
        return cls._read(_native.Circuit.from_file(os.fsdecode(path), convention))

    @classmethod
    def from_qasm(cls, text: str, *, convention: Convention = None) -> Self:
        """Reads OpenQASM 2 or 3 from a string. A fault in it raises `ParseError`.

        Qiskit and the OpenQASM 3 specification give `U`, `u2` and `u3` different global phases.
        With no `convention` they are Qiskit's, and there is a warning if a control makes that
        matter.
        """
        if not isinstance(text, str):
            raise TypeError(f"expected OpenQASM as a str, not {type(text).__name__}")
        _refuse_path(text)
        return cls._read(_native.Circuit.from_qasm(text, convention))

    @classmethod
    def from_stim(cls, circuit: str | stim.Circuit) -> Self:
        """Reads Stim's format, with Tsim's non-Clifford gates, from a string or from a circuit of
        either package. Result k is classical bit k. A fault raises `ParseError`.

        >>> Circuit.from_stim("X_ERROR(1) 0 \\n M 0 1").sample(1).tolist()
        [[True, False]]
        """
        if not isinstance(circuit, str):
            if type(circuit).__module__.partition(".")[0] not in ("stim", "tsim"):
                raise TypeError(f"expected a str or a stim.Circuit, not {type(circuit).__name__}")
            from paramzx._interop.stim import to_text

            circuit = to_text(circuit)
        _refuse_path(circuit)
        return cls._wrap(_native.Circuit.from_stim(circuit))

    @classmethod
    def from_qiskit(cls, circuit: _QuantumCircuit, noise_model: object = None) -> Self:
        """Converts a Qiskit circuit, with the errors of Aer's `NoiseModel` if one is given. Qubit k
        stays qubit k, and parameters become symbols.

        Qiskit prints qubit 0 on the right of a bit string; here it is on the left.
        """
        from paramzx._interop.qiskit import import_circuit, moved_qubits

        converted = cls._wrap(import_circuit(circuit, noise_model))
        if converted.symbols != [parameter.name for parameter in circuit.parameters]:
            warnings.warn(
                "the symbols are not in the order of Qiskit's parameters, since a name such as "
                "'x[10]' is sorted here as an element of a vector; give values by name",
                stacklevel=2,
            )
        converted._moved = moved_qubits(circuit)
        # Measurements follow their qubits, so with those only a question about qubits is in doubt.
        if "measure" not in circuit.count_ops():
            converted._warn_if_moved()
            converted._moved = None
        return converted

    def to_qiskit(self) -> _QuantumCircuit:
        """A Qiskit circuit with the same gates, global phase, measurements and classical control.

        Intermediate values are in a last register, "scratch". Noise raises `ValueError`.
        """
        from paramzx._interop.qiskit_export import export_circuit

        return export_circuit(self._native.copy())

    @classmethod
    def from_cirq(cls, circuit: cirq.AbstractCircuit) -> Self:
        """Converts a Cirq circuit, with its symbols and its global phase.

        Qubits are in Cirq's sorted order, and classical bits in the order of their measurements.
        """
        from paramzx._interop.cirq import import_circuit

        converted = cls._wrap(import_circuit(circuit))
        converted._cirq_qubits = sorted(circuit.all_qubits())
        return converted

    @classmethod
    def from_pyzx(cls, circuit: pyzx.circuit.Circuit) -> Self:
        """Converts a PyZX circuit, keeping the matrix that its `to_matrix` gives."""
        from paramzx._interop.pyzx_circuit import import_circuit

        return cls._wrap(import_circuit(circuit))

    def to_pyzx(self) -> pyzx.circuit.Circuit:
        """A PyZX circuit of basic gates with the same matrix, global phase included."""
        from paramzx._interop.pyzx_circuit import export_circuit

        return export_circuit(self._native)

    def copy(self) -> Self:
        """A circuit with the same instructions, which can be added to without changing this one."""
        return self._derive(self._native.copy(), self._moved)

    def statevector(
        self, input: Batch | None = None, **options: Unpack[Options]
    ) -> NDArray[np.complex128]:
        """All 2^n amplitudes, in the order of `probabilities`: qubit 0 is the top bit of an index.

        >>> Circuit(2).x(0).h(1).statevector().real.round(3).tolist()
        [0.0, 0.0, 0.707, 0.707]
        """
        self._warn_if_moved()
        start = self._input(input)
        if len(start) != 1:
            raise ValueError(f"a state vector has one input, but got {len(start)}")
        with running("listing", {"force": bool(options.get("force"))}) as job:
            outputs = _native.all_rows(self.num_qubits, job)
        return self._answer(
            "amplitudes", _native.Task.amplitudes(self._native, start, outputs, None), options
        )

    @property
    def symbols(self) -> list[str]:
        """The names of the symbols that have no value yet, sorted as Qiskit sorts parameters."""
        return self._native.symbols()

    def bind(self, values: Values) -> Self:
        """A new circuit, with a value for each of `symbols` in order, or for those in a mapping.

        >>> from paramzx import Symbol
        >>> Circuit(1).rx(Symbol("b"), 0).rz(Symbol("a"), 0).bind({"b": 0.5}).symbols
        ['a']
        """
        if isinstance(values, Mapping):
            names = list(named := by_name(values))
            numbers = reals(list(named.values()))
        else:
            numbers = in_order(values, names := self.symbols)
        if numbers.ndim != 1:
            raise ValueError("bind takes one value for each symbol; an estimator takes batches")
        pairs = list(zip(names, numbers.tolist(), strict=True))
        return self._derive(self._native.copy().bind(pairs), self._moved)

    def estimator(
        self, observable: Observable, input: Batch | None = None, **options: Unpack[Options]
    ) -> Estimator:
        """Plans, once for all values of the symbols, the expectation of a sum of Pauli strings.

        The `observable` maps strings such as "Z0 X2" or "ZIX" to real coefficients. Or it is a
        `SparsePauliOp` or a `cirq.PauliSum`, which is read in its own toolkit's order of qubits.
        """
        self._warn_if_moved()
        summands = terms(observable, self.num_qubits, self._cirq_qubits)
        return Estimator(self._native.copy(), self._input(input), summands, options)

    def inverse(self) -> Self:
        """The adjoint, as a new circuit. Anything but a gate raises `ValueError`.

        >>> print(Circuit(2).t(0).cx(0, 1).inverse())
        qubit[2] q;
        inv @ cx q[0], q[1];
        inv @ t q[0];
        """
        return self._derive(self._native.inverse(), None)

    def compose(self, other: Circuit, qubits: Iterable[SupportsIndex] | None = None) -> Self:
        """A new circuit: this one, and then `other` on `qubits`, by default the first ones.

        Classical bits and observables keep their numbers, and `other`'s detectors come last.

        >>> Circuit(3).h(2).compose(Circuit(2).cx(0, 1), [2, 0]) == Circuit(3).h(2).cx(2, 0)
        True
        """
        if not isinstance(other, Circuit):
            raise TypeError(f"expected a paramzx.Circuit, not {type(other).__name__}")
        places = naturals(range(other.num_qubits) if qubits is None else qubits, "qubits")
        return self._derive(self._native.copy().compose(other._native.copy(), places), self._moved)

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self._native.num_qubits

    @property
    def num_clbits(self) -> int:
        """The number of classical bits."""
        return self._native.num_clbits

    @property
    def num_gates(self) -> int:
        """The number of gates once definitions are expanded, without measurements and resets."""
        return self._native.num_gates

    @property
    def num_detectors(self) -> int:
        """The number of detectors, which only Stim's format declares."""
        return self._native.num_detectors

    @property
    def num_observables(self) -> int:
        """The number of observables, likewise."""
        return self._native.num_observables

    @classmethod
    def _read(cls, native: _native.Circuit) -> Self:
        for message in native.warnings():
            warnings.warn(message, stacklevel=3)
        return cls._wrap(native)

    @classmethod
    def _wrap(cls, native: _native.Circuit) -> Self:
        circuit = cls.__new__(cls)
        circuit._native, circuit._moved, circuit._cirq_qubits = native, None, None
        return circuit

    def _derive(self, native: _native.Circuit, moved: list[int] | None) -> Self:
        """Another circuit on the same qubits."""
        circuit = self._wrap(native)
        circuit._moved, circuit._cirq_qubits = moved, self._cirq_qubits
        return circuit

    def __eq__(self, other: object) -> bool:
        """Whether the two have the same instructions, which is more than the same matrix."""
        if not isinstance(other, Circuit):
            return NotImplemented
        return self._native.equals(other._native)

    def __copy__(self) -> Self:
        return self.copy()

    def __getstate__(self) -> str | tuple[Any, ...]:
        state = str(self.copy()), self._moved, self._cirq_qubits
        return state[0] if state[1:] == (None, None) else state

    def __setstate__(self, state: str | tuple[Any, ...]) -> None:
        parts: tuple[Any, ...] = (state,) if isinstance(state, str) else state
        self._moved, self._cirq_qubits = (*parts, None, None)[1:3]
        self._native = _native.Circuit.from_listing(parts[0])

    def __str__(self) -> str:
        return self._native.listing()

    def __repr__(self) -> str:
        counts = {"qubit": self.num_qubits, "gate": self.num_gates}
        parts = (f"{count} {noun}{'' if count == 1 else 's'}" for noun, count in counts.items())
        return f"<Circuit of {' and '.join(parts)}>"

    def _repr_svg_(self) -> str | None:
        is_short = self._native.num_instructions <= _MAX_LISTED
        return to_svg(str(self), self.num_qubits) if is_short else None


def _refuse_path(text: str) -> None:
    if text.endswith((".qasm", ".stim")) and not any(mark in text for mark in ";#\n"):
        raise ParseError(f"{text!r} looks like a path; use from_file", None, 1, 1)
