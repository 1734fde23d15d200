"""What can be asked of a circuit."""

from __future__ import annotations

import logging
import secrets
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Literal, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import NDArray

from paramzx import _native
from paramzx._arguments import Batch, Words, every_row, natural, naturals, pack, text
from paramzx._files import Path
from paramzx._job import Options, running
from paramzx._shots import Question, Shots
from paramzx._workers import spreading
from paramzx.diagram import Diagram
from paramzx.errors import TooExpensiveError
from paramzx.sampler import DetectorSampler, Sampler

if TYPE_CHECKING:
    from typing_extensions import Unpack

Qubits: TypeAlias = Iterable[SupportsIndex] | None
SamplingMethod: TypeAlias = Literal["auto", "gates", "marginals", "metropolis"]

#: The most qubits whose every outcome is listed without `force`: 2 GB of results.
_MAX_LISTED = 28


class Tasks:
    """The simulation methods of `Circuit`.

    Qubit 0 is the leftmost character of a string and column 0 of an array. An `input` is a bit
    string, all zeros by default. Final measurements matter only to sampling, which is also the
    only task for a noisy or dynamic circuit.
    """

    __slots__ = ()
    _native: _native.Circuit

    def amplitudes(
        self,
        outputs: Batch,
        input: Batch | None = None,
        *,
        checkpoint: Path | None = None,
        **options: Unpack[Options],
    ) -> NDArray[np.complex128]:
        """⟨output|C|input⟩ for each output. With a batch of inputs, they are paired row by row.

        Finished pieces of the work are kept in the file `checkpoint`, and the same call resumes
        from it. A checkpoint of another job raises `FormatError`.

        >>> from paramzx import Circuit
        >>> Circuit(2).h(0).t(0).cx(0, 1).amplitudes(["00", "11"]).round(3).tolist()
        [(0.707+0j), (0.5+0.5j)]
        """
        inputs, words = self._input(input), pack(outputs, self._native.num_qubits, "outputs")

        def identity() -> list[bytes]:
            return [self._native.listing().encode(), inputs.tobytes(), words.tobytes()]

        with spreading("amplitudes", options, None, checkpoint, identity) as job:
            return _native.amplitudes(self._native, inputs, words, job)

    def probabilities(
        self,
        outcomes: Batch | None = None,
        qubits: Qubits = None,
        input: Batch | None = None,
        method: Literal["auto", "sum", "double"] = "auto",
        **options: Unpack[Options],
    ) -> NDArray[np.float64]:
        """The probability of each outcome of measuring `qubits`, in that order, or all qubits.

        With no `outcomes` it gives all 2^k, in the order 00, 01, 10, 11.

        >>> from paramzx import Circuit
        >>> Circuit(2).h(0).t(0).h(0).cx(0, 1).probabilities(qubits=[1]).round(3).tolist()
        [0.854, 0.146]
        """
        asked = naturals(range(self._native.num_qubits) if qubits is None else qubits, "qubits")
        if isinstance(outcomes, list | range) and outcomes and isinstance(outcomes[0], int):
            raise ValueError(
                "outcomes are bit strings or rows of bits; to choose qubits, pass qubits=[…]"
            )
        if outcomes is not None:
            words = pack(outcomes, len(asked), "outcomes")
        elif len(asked) <= (40 if options.get("force") else _MAX_LISTED):
            words = every_row(len(asked))
        else:
            raise TooExpensiveError(
                f"{len(asked)} qubits have 2^{len(asked)} outcomes; name the outcomes or fewer "
                "qubits, or to list up to 2^40 anyway, pass force=True"
            )
        state, way = self._input(input), text(method, "method")
        with spreading("probabilities", options) as job:
            return _native.probabilities(self._native, state, asked, words, way, job)

    def expectations(
        self, paulis: str | Iterable[str], input: Batch | None = None, **options: Unpack[Options]
    ) -> NDArray[np.float64]:
        """⟨ψ|P|ψ⟩ for each string P of I, X, Y and Z, where ψ = C|input⟩.

        >>> from paramzx import Circuit
        >>> Circuit(2).h(0).t(0).cx(0, 1).expectations(["ZZ", "XY"]).round(3).tolist()
        [1.0, 0.707]
        """
        if not isinstance(paulis, Iterable) or isinstance(paulis, set | frozenset):
            raise TypeError(f"paulis must be a sequence of str, not {type(paulis).__name__}")
        strings = [paulis] if isinstance(paulis, str) else [text(p, "a Pauli") for p in paulis]
        state = self._input(input)
        with spreading("expectations", options) as job:
            return _native.expectations(self._native, state, strings, job)

    def sample(
        self,
        shots: SupportsIndex,
        qubits: Qubits = None,
        seed: SupportsIndex | None = None,
        method: SamplingMethod = "auto",
        input: Batch | None = None,
        **options: Unpack[Options],
    ) -> NDArray[np.bool_]:
        """Shots, of shape (shots, bits).

        The bits are `qubits` if given, else the classical bits if the circuit measures, else all
        qubits. Every method is exact but "metropolis", which "auto" never chooses, and whose
        acceptance rate is logged to the "paramzx" logger at level INFO.
        """
        count = natural(shots, "shots")
        sampler = self.sampler(seed, qubits=qubits, method=method, input=input, **options)
        found = sampler.sample(count)
        if sampler.acceptance_rate is not None:
            logging.getLogger("paramzx").info("acceptance rate %.3f", sampler.acceptance_rate)
        return found

    def sampler(
        self,
        seed: SupportsIndex | None = None,
        *,
        qubits: Qubits = None,
        method: SamplingMethod = "auto",
        input: Batch | None = None,
        **options: Unpack[Options],
    ) -> Sampler:
        """Compiles the circuit, as it is now, for many calls of `Sampler.sample`."""
        asked = None if qubits is None else naturals(qubits, "qubits")
        question = Question(self._input(input), text(method, "method"), _seed(seed), asked)
        return Sampler(Shots(self._native, question, options))

    def detector_sampler(
        self,
        seed: SupportsIndex | None = None,
        raw: bool = False,
        postselect: Iterable[SupportsIndex] | None = None,
        *,
        method: Literal["auto", "gates", "marginals"] = "auto",
        input: Batch | None = None,
        **options: Unpack[Options],
    ) -> DetectorSampler:
        """Compiles the circuit, as it is now, for many calls of `DetectorSampler.sample`.

        A detector or an observable is 1 where it differs from that of the noiseless circuit, or
        with `raw`, where its parity is odd. `postselect` lists detectors, or has a bool for each;
        a shot in which one of those is 1 is dropped, as early as that is known.
        """
        if not isinstance(raw, bool | np.bool_):
            raise TypeError(f"raw must be True or False, not {type(raw).__name__}")
        count = self._native.num_detectors
        question = Question(
            self._input(input),
            text(method, "method"),
            _seed(seed),
            detectors=True,
            raw=bool(raw),
            postselect=[] if postselect is None else _detectors(postselect, count),
        )
        return DetectorSampler(Shots(self._native, question, options), count)

    def diagram(self, input: str | None = None, output: str | None = None) -> Diagram:
        """The diagram of ⟨output|C|input⟩, where each qubit's end is one of 0 1 + - ?.

        Each ? is a parameter: inputs first, left to right. By default the input is all 0 and the
        output all ?.
        """
        n = self._native.num_qubits
        start = "0" * n if input is None else text(input, "input")
        end = "?" * n if output is None else text(output, "output")
        with running("drawing", {"threads": 1, "progress": False}) as job:
            return Diagram._wrap(_native.Diagram.from_circuit(self._native, start, end, job))

    def _input(self, input: Batch | None) -> Words:
        n = self._native.num_qubits
        return pack("0" * n if input is None else input, n, "input")


def _seed(seed: SupportsIndex | None) -> int:
    return secrets.randbits(64) if seed is None else natural(seed, "seed", most=2**64 - 1)


def _detectors(postselect: Iterable[SupportsIndex], count: int) -> list[int]:
    """The detectors that a list of them or a mask chooses."""
    if not isinstance(postselect, Iterable) or isinstance(postselect, str | bytes | Mapping):
        raise TypeError(f"postselect must be a sequence, not {type(postselect).__name__}")
    if getattr(postselect, "dtype", None) == np.uint8:
        raise TypeError("postselect of uint8 could be a list or a mask; make it of int or of bool")
    items = list(postselect)
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != count:
            raise ValueError(f"a mask needs a bool for each of the {count} detectors")
        return [detector for detector, chosen in enumerate(items) if chosen]
    chosen = naturals(items, "postselect")
    # Reading a mask of integers as a list would keep the wrong shots without a word.
    if len(set(chosen)) < len(chosen):
        raise ValueError("postselect lists a detector twice; a mask must be of bool")
    return chosen
