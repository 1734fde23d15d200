"""The methods that append to a circuit, in Qiskit's names and argument order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import TYPE_CHECKING, SupportsIndex, TypeAlias, cast

from paramzx import _native
from paramzx._blocks import IfBlock
from paramzx._matrices import matrix_gate
from paramzx.symbols import Angle, native

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Self

Bits: TypeAlias = SupportsIndex | Iterable[SupportsIndex]


class Builder:
    """The gates of a `Circuit`. Each method returns the circuit, so that calls chain.

    Angles are in radians, and may depend on `Symbol`s. Where a qubit is expected, a sequence of
    them applies the gate to each: `h(range(3))` is three gates, and so is `cx(0, [1, 2, 3])`. A
    call that raises adds nothing.
    """

    __slots__ = ()
    _native: _native.Circuit

    def id(self, qubit: Bits) -> Self:
        """The identity."""
        return self._apply("id", [], qubit)

    def x(self, qubit: Bits) -> Self:
        """Pauli X."""
        return self._apply("x", [], qubit)

    def y(self, qubit: Bits) -> Self:
        """Pauli Y."""
        return self._apply("y", [], qubit)

    def z(self, qubit: Bits) -> Self:
        """Pauli Z."""
        return self._apply("z", [], qubit)

    def h(self, qubit: Bits) -> Self:
        """Hadamard."""
        return self._apply("h", [], qubit)

    def s(self, qubit: Bits) -> Self:
        """diag(1, i)."""
        return self._apply("s", [], qubit)

    def sdg(self, qubit: Bits) -> Self:
        """diag(1, −i)."""
        return self._apply("sdg", [], qubit)

    def t(self, qubit: Bits) -> Self:
        """diag(1, e^(iπ/4))."""
        return self._apply("t", [], qubit)

    def tdg(self, qubit: Bits) -> Self:
        """diag(1, e^(−iπ/4))."""
        return self._apply("tdg", [], qubit)

    def sx(self, qubit: Bits) -> Self:
        """√X = H·S·H."""
        return self._apply("sx", [], qubit)

    def sxdg(self, qubit: Bits) -> Self:
        """The inverse of √X."""
        return self._apply("sxdg", [], qubit)

    def p(self, theta: Angle, qubit: Bits) -> Self:
        """diag(1, e^(iθ))."""
        return self._apply("p", [theta], qubit)

    def rx(self, theta: Angle, qubit: Bits) -> Self:
        """exp(−iθ/2·X)."""
        return self._apply("rx", [theta], qubit)

    def ry(self, theta: Angle, qubit: Bits) -> Self:
        """exp(−iθ/2·Y)."""
        return self._apply("ry", [theta], qubit)

    def rz(self, phi: Angle, qubit: Bits) -> Self:
        """exp(−iφ/2·Z)."""
        return self._apply("rz", [phi], qubit)

    def r(self, theta: Angle, phi: Angle, qubit: Bits) -> Self:
        """exp(−iθ/2·(X cos φ + Y sin φ))."""
        return self._apply("r", [theta, phi], qubit)

    def u(self, theta: Angle, phi: Angle, lam: Angle, qubit: Bits) -> Self:
        """P(φ)·Ry(θ)·P(λ)."""
        return self._apply("u", [theta, phi, lam], qubit)

    def cx(self, control_qubit: Bits, target_qubit: Bits) -> Self:
        """Controlled X."""
        return self._apply("cx", [], control_qubit, target_qubit)

    def cy(self, control_qubit: Bits, target_qubit: Bits) -> Self:
        """Controlled Y."""
        return self._apply("cy", [], control_qubit, target_qubit)

    def cz(self, control_qubit: Bits, target_qubit: Bits) -> Self:
        """Controlled Z."""
        return self._apply("cz", [], control_qubit, target_qubit)

    def ch(self, control_qubit: Bits, target_qubit: Bits) -> Self:
        """Controlled Hadamard."""
        return self._apply("ch", [], control_qubit, target_qubit)

    def cs(self, control_qubit: Bits, target_qubit: Bits) -> Self:
        """Controlled S."""
        return self._apply("cs", [], control_qubit, target_qubit)

    def csdg(self, control_qubit: Bits, target_qubit: Bits) -> Self:
        """Controlled S†."""
        return self._apply("csdg", [], control_qubit, target_qubit)

    def csx(self, control_qubit: Bits, target_qubit: Bits) -> Self:
        """Controlled √X."""
        return self._apply("csx", [], control_qubit, target_qubit)

    def cp(self, theta: Angle, control_qubit: Bits, target_qubit: Bits) -> Self:
        """Controlled P(θ)."""
        return self._apply("cp", [theta], control_qubit, target_qubit)

    def crx(self, theta: Angle, control_qubit: Bits, target_qubit: Bits) -> Self:
        """Controlled Rx(θ)."""
        return self._apply("crx", [theta], control_qubit, target_qubit)

    def cry(self, theta: Angle, control_qubit: Bits, target_qubit: Bits) -> Self:
        """Controlled Ry(θ)."""
        return self._apply("cry", [theta], control_qubit, target_qubit)

    def crz(self, theta: Angle, control_qubit: Bits, target_qubit: Bits) -> Self:
        """Controlled Rz(θ)."""
        return self._apply("crz", [theta], control_qubit, target_qubit)

    def cu(
        self,
        theta: Angle,
        phi: Angle,
        lam: Angle,
        gamma: Angle,
        control_qubit: Bits,
        target_qubit: Bits,
    ) -> Self:
        """Controlled e^(iγ)·U(θ, φ, λ)."""
        return self._apply("cu", [theta, phi, lam, gamma], control_qubit, target_qubit)

    def swap(self, qubit1: Bits, qubit2: Bits) -> Self:
        """Exchanges two qubits."""
        return self._apply("swap", [], qubit1, qubit2)

    def iswap(self, qubit1: Bits, qubit2: Bits) -> Self:
        """A swap, with a factor i on |01⟩ and |10⟩."""
        return self._apply("iswap", [], qubit1, qubit2)

    def dcx(self, qubit1: Bits, qubit2: Bits) -> Self:
        """A CX from the first qubit to the second, then one back."""
        return self._apply("dcx", [], qubit1, qubit2)

    def ecr(self, qubit1: Bits, qubit2: Bits) -> Self:
        """Echoed cross-resonance: Rzx(π/2), then X on the first qubit."""
        return self._apply("ecr", [], qubit1, qubit2)

    def rxx(self, theta: Angle, qubit1: Bits, qubit2: Bits) -> Self:
        """exp(−iθ/2·X⊗X)."""
        return self._apply("rxx", [theta], qubit1, qubit2)

    def ryy(self, theta: Angle, qubit1: Bits, qubit2: Bits) -> Self:
        """exp(−iθ/2·Y⊗Y)."""
        return self._apply("ryy", [theta], qubit1, qubit2)

    def rzz(self, theta: Angle, qubit1: Bits, qubit2: Bits) -> Self:
        """exp(−iθ/2·Z⊗Z)."""
        return self._apply("rzz", [theta], qubit1, qubit2)

    def rzx(self, theta: Angle, qubit1: Bits, qubit2: Bits) -> Self:
        """exp(−iθ/2·Z⊗X), with Z on the first qubit."""
        return self._apply("rzx", [theta], qubit1, qubit2)

    def ccx(self, control_qubit1: Bits, control_qubit2: Bits, target_qubit: Bits) -> Self:
        """Toffoli."""
        return self._apply("ccx", [], control_qubit1, control_qubit2, target_qubit)

    def ccz(self, control_qubit1: Bits, control_qubit2: Bits, target_qubit: Bits) -> Self:
        """Doubly controlled Z."""
        return self._apply("ccz", [], control_qubit1, control_qubit2, target_qubit)

    def cswap(self, control_qubit: Bits, target_qubit1: Bits, target_qubit2: Bits) -> Self:
        """Fredkin."""
        return self._apply("cswap", [], control_qubit, target_qubit1, target_qubit2)

    def rccx(self, control_qubit1: Bits, control_qubit2: Bits, target_qubit: Bits) -> Self:
        """A Toffoli up to relative phases, with four T gates."""
        return self._apply("rccx", [], control_qubit1, control_qubit2, target_qubit)

    def rcccx(
        self, control_qubit1: Bits, control_qubit2: Bits, control_qubit3: Bits, target_qubit: Bits
    ) -> Self:
        """A triply controlled X up to relative phases, with eight T gates."""
        return self._apply(
            "rcccx", [], control_qubit1, control_qubit2, control_qubit3, target_qubit
        )

    def mcx(self, control_qubits: Bits, target_qubit: Bits) -> Self:
        """X under any number of controls, at a cost linear in them."""
        return self._apply("mcx", [], *_listed(control_qubits), target_qubit)

    def mcp(self, lam: Angle, control_qubits: Bits, target_qubit: Bits) -> Self:
        """P(λ) under any number of controls, at a cost linear in them."""
        return self._apply("mcp", [lam], *_listed(control_qubits), target_qubit)

    def unitary(self, matrix: ArrayLike, qubits: Bits) -> Self:
        """Any unitary matrix on up to 10 qubits. The first of them is the lowest bit of an index.

        That is Qiskit's order, as for every gate here. For a matrix in the order of textbooks, of
        Cirq or of `statevector`, list the qubits backwards.

        >>> from paramzx import Circuit
        >>> cnot = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]]
        >>> Circuit(2).x(0).unitary(cnot, [1, 0]).sample(1).tolist()
        [[True, True]]
        """
        listed = _listed(qubits)
        self._native.push(*matrix_gate(matrix, len(listed)), [listed])
        return self

    def measure(self, qubit: Bits, cbit: Bits) -> Self:
        """Measures in the Z basis. The circuit gains classical bits as they are needed."""
        self._native.measure(_listed(qubit), _listed(cbit))
        return self

    def measure_all(self) -> Self:
        """Measures each qubit into a new classical bit."""
        count, first = self._native.num_qubits, self._native.num_clbits
        return self.measure(range(count), range(first, first + count))

    def reset(self, qubit: Bits) -> Self:
        """Returns a qubit to |0⟩."""
        self._native.reset(_listed(qubit))
        return self

    def if_test(self, condition: tuple[Bits, SupportsIndex]) -> IfBlock:
        """Makes what the `with` block adds depend on classical bits.

        The condition is a bit and its value, or several bits, least significant first, and the
        number that they spell. What `as` names opens the other branch, straight after this one.

        >>> from paramzx import Circuit
        >>> circuit = Circuit(2).x(0).measure(0, 0)
        >>> with circuit.if_test((0, 0)) as otherwise:
        ...     _ = circuit.h(1)
        >>> with otherwise:
        ...     _ = circuit.x(1)
        >>> circuit.measure(1, 1).sample(1).tolist()
        [[True, True]]
        """
        if not isinstance(condition, tuple) or len(condition) != 2:
            raise TypeError("a condition is a pair of classical bits and a value, such as (0, 1)")
        return IfBlock(self._native, _listed(condition[0]), condition[1])

    def barrier(self, *qargs: Bits) -> Self:
        """Has no effect on a simulation, and is not kept."""
        self._native.barrier([qubit for qubits in qargs for qubit in _listed(qubits)])
        return self

    def _apply(self, name: str, angles: Sequence[Angle], *operands: Bits) -> Self:
        columns = [_listed(operand) for operand in operands]
        lengths = {len(column) for column in columns} - {1}
        if len(lengths) > 1:
            raise ValueError(
                f"the lists of qubits for '{name}' differ in length: {sorted(lengths)}"
            )
        turns = lengths.pop() if lengths else 1
        rows = [[column[turn % len(column)] for column in columns] for turn in range(turns)]
        self._native.push(name, [native(angle) for angle in angles], rows)
        return self


def _listed(bits: Bits) -> list[SupportsIndex]:
    """One bit or several, as a list. The native circuit checks the items."""
    if isinstance(bits, int | str | bytes) or getattr(bits, "ndim", None) == 0:
        return [cast(SupportsIndex, bits)]
    if not isinstance(bits, Iterable):
        return [bits]
    listed = list(islice(bits, _native.MAX_QUBITS + 1))
    if len(listed) > _native.MAX_QUBITS:
        raise ValueError(f"a list of bits passes the limit of {_native.MAX_QUBITS}")
    return listed
