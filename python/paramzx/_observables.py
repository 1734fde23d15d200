"""Sums of Pauli strings, from text or from other toolkits, each in its own order of qubits."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from numbers import Complex
from typing import Any, TypeAlias

#: Strings such as "Z0 Z1" with their coefficients, or an operator of Qiskit's or of Cirq's.
Observable: TypeAlias = Mapping[str, float] | str | Any
Letters: TypeAlias = list[tuple[int, str]]

#: An imaginary part is rounding if it is this small beside the largest coefficient.
_ROUNDING = 1e-12


def terms(
    observable: Observable, width: int, cirq_qubits: Sequence[Any] | None
) -> list[tuple[float, Letters]]:
    """Each term's coefficient, and its letter on each qubit that has one."""
    toolkit = type(observable).__module__.partition(".")[0]
    if toolkit == "qiskit":
        found = _from_qiskit(observable, width)
    elif toolkit == "cirq":
        found = _from_cirq(observable, width, cirq_qubits)
    elif isinstance(observable, Mapping | str):
        pairs = [(observable, 1)] if isinstance(observable, str) else observable.items()
        found = ((coefficient, _parse(string, width)) for string, coefficient in pairs)
    else:
        raise TypeError(
            "an observable is a mapping such as {'Z0 Z1': 0.5}, a SparsePauliOp or a "
            f"cirq.PauliSum, not {type(observable).__name__}"
        )
    # The imaginary parts of equal strings may cancel.
    sums: dict[tuple[tuple[int, str], ...], complex] = {}
    for coefficient, letters in found:
        if not isinstance(coefficient, Complex):
            raise TypeError(f"a coefficient must be a number, not {type(coefficient).__name__}")
        key = tuple(sorted(pair for pair in letters if pair[1] != "I"))
        sums[key] = sums.get(key, 0) + complex(coefficient)
    largest = max((abs(total.real) for total in sums.values()), default=0)
    for key, total in sums.items():
        if total.imag and not abs(total.imag) <= _ROUNDING * largest:
            name = " ".join(f"{letter}{qubit}" for qubit, letter in key) or "I"
            raise ValueError(f"a coefficient must be real, but that of '{name}' is {total}")
    return [(total.real, list(key)) for key, total in sums.items()]


def _parse(string: object, width: int) -> Letters:
    if not isinstance(string, str):
        raise TypeError(f"a Pauli string must be a str, not {type(string).__name__}")
    if re.fullmatch(r"\s*I?\s*", string):
        return []
    if re.fullmatch("[IXYZ]+", string):
        _check_width(len(string), width, f"the string {string!r}")
        return list(enumerate(string))
    if not re.fullmatch(r"\s*(?:[IXYZ][0-9]{1,9}[\s*]*)+", string):
        raise ValueError(
            f"{string!r} is no Pauli string; write 'Z0 X2', or one of I, X, Y and Z for each qubit"
        )
    letters = [(int(qubit), letter) for letter, qubit in re.findall(r"([IXYZ])(\d+)", string)]
    if len(dict(letters)) < len(letters):
        raise ValueError(f"{string!r} has two letters on one qubit")
    if (last := max(letters)[0]) >= width:
        raise ValueError(f"qubit {last} of {string!r} is out of range: the circuit has {width}")
    return letters


def _check_width(found: int, width: int, what: str) -> None:
    if found != width:
        raise ValueError(f"{what} is on {found} qubits, but the circuit has {width}")


def _from_qiskit(operator: Any, width: int) -> Iterator[tuple[Any, Letters]]:
    from qiskit.quantum_info import Pauli, SparsePauliOp

    if type(operator).__name__ == "SparseObservable":
        operator = SparsePauliOp.from_sparse_observable(operator)
    if not isinstance(operator, Pauli | SparsePauliOp):
        raise TypeError(f"expected a SparsePauliOp or a Pauli, not {type(operator).__name__}")
    _check_width(operator.num_qubits, width, "the operator")
    for letters, qubits, coefficient in SparsePauliOp(operator).to_sparse_list():
        yield coefficient, list(zip(map(int, qubits), letters, strict=True))


def _from_cirq(
    operator: Any, width: int, qubits: Sequence[Any] | None
) -> Iterator[tuple[Any, Letters]]:
    """Its qubits are those of the circuit if that came from Cirq, and else a line."""
    import cirq

    if not isinstance(operator, cirq.PauliSum | cirq.PauliString):
        raise TypeError(f"expected a cirq.PauliSum or PauliString, not {type(operator).__name__}")
    places = {qubit: k for k, qubit in enumerate(qubits or cirq.LineQubit.range(width))}
    for string in cirq.PauliSum.wrap(operator):
        if strangers := sorted(string.keys() - places.keys()):
            known = "the circuit's" if qubits else f"LineQubit(0) to LineQubit({width - 1})"
            raise ValueError(f"the operator's qubit {strangers[0]} is none of {known}")
        yield string.coefficient, [(places[qubit], str(pauli)) for qubit, pauli in string.items()]
