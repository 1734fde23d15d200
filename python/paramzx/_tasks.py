"""What can be asked of a circuit."""

from __future__ import annotations

import logging
import secrets
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from paramzx import _native
from paramzx._arguments import Batch, Words, flag, natural, naturals, pack, text
from paramzx._correction.faults import FaultSites
from paramzx._native import Task
from paramzx._runtime.files import Path
from paramzx._runtime.job import Options, overridden, running
from paramzx._runtime.shots import Question, Shots
from paramzx._runtime.workers import spreading
from paramzx.diagram import Diagram
from paramzx.plan import Plan
from paramzx.sampler import DetectorSampler, Sampler

if TYPE_CHECKING:
    from typing_extensions import Unpack

Qubits: TypeAlias = Iterable[SupportsIndex] | None
Detectors: TypeAlias = Iterable[SupportsIndex] | Literal["all"] | None
SamplingMethod: TypeAlias = Literal["auto", "gates", "marginals", "metropolis"]
TaskName: TypeAlias = Literal["amplitudes", "probabilities", "expectations", "sample", "detect"]


class Tasks:
    """The simulation methods of `Circuit`.

    Qubit 0 is the leftmost character of a string and column 0 of an array. An `input` is a bit
    string, all zeros by default. Final measurements matter only to sampling. A noisy or dynamic
    circuit has probabilities, expectation values and shots, but no amplitudes.
    """

    __slots__ = ()
    _native: _native.Circuit
    #: Where Qiskit's transpiler has moved the original qubits to, if it has.
    _moved: list[int] | None

    def amplitudes(
        self,
        outputs: Batch,
        input: Batch | None = None,
        *,
        checkpoint: Path | None = None,
        rtol: float | None = None,
        **options: Unpack[Options],
    ) -> NDArray[np.complex128]:
        """⟨output|C|input⟩ for each output. With a batch of inputs, they are paired row by row.

        Finished pieces of the work are kept in the file `checkpoint`, and the same call resumes
        from it. A checkpoint of another job raises `FormatError`.

        A value far below the typical one may have no right digit. With `rtol`, each comes to that
        relative error, in wider arithmetic where needed, or the call raises an `Error`.

        >>> from paramzx import Circuit
        >>> Circuit(2).h(0).t(0).cx(0, 1).amplitudes(["00", "11"]).round(3).tolist()
        [(0.707+0j), (0.5+0.5j)]
        """
        self._warn_if_moved()
        inputs, words = self._input(input), pack(outputs, self._native.num_qubits, "outputs")

        def identity() -> list[bytes]:
            return [self._native.listing().encode(), inputs.tobytes(), words.tobytes()]

        task = Task.amplitudes(self._native, inputs, words, rtol)
        return self._answer("amplitudes", task, options, checkpoint, identity)

    def probabilities(
        self,
        outcomes: Batch | None = None,
        qubits: Qubits = None,
        input: Batch | None = None,
        method: Literal["auto", "sum", "double"] = "auto",
        *,
        rtol: float | None = None,
        **options: Unpack[Options],
    ) -> NDArray[np.float64]:
        """The probability of each outcome of measuring `qubits`, in that order, or all qubits.

        With no `outcomes` it gives all 2^k, in the order 00, 01, 10, 11. `rtol` is as for
        `amplitudes`.

        >>> from paramzx import Circuit
        >>> Circuit(2).h(0).t(0).h(0).cx(0, 1).probabilities(qubits=[1]).round(3).tolist()
        [0.854, 0.146]
        """
        asked = naturals(range(self._native.num_qubits) if qubits is None else qubits, "qubits")
        self._warn_if_moved(asked)
        if isinstance(outcomes, list | range) and outcomes and isinstance(outcomes[0], int):
            raise ValueError(
                "outcomes are bit strings or rows of bits; to choose qubits, pass qubits=[…]"
            )
        words = None if outcomes is None else pack(outcomes, len(asked), "outcomes")
        state, way = self._input(input), text(method, "method")
        task = Task.probabilities(self._native, state, asked, words, way, rtol)
        return self._answer("probabilities", task, options)

    def expectations(
        self,
        paulis: str | Iterable[str] | None = None,
        input: Batch | None = None,
        *,
        postselect: Detectors = None,
        **options: Unpack[Options],
    ) -> NDArray[np.float64]:
        """⟨ψ|P|ψ⟩ for each string P of I, X, Y and Z, where ψ = C|input⟩.

        For a noisy or dynamic circuit it is the mean over all shots, or over those that pass
        `postselect`, as in `detector_sampler`. With no strings, it gives those of the circuit's
        `EXP_VAL` instructions.

        >>> from paramzx import Circuit
        >>> Circuit(2).h(0).t(0).cx(0, 1).expectations(["ZZ", "XY"]).round(3).tolist()
        [1.0, 0.707]
        """
        if type(paulis).__module__.partition(".")[0] in ("qiskit", "cirq"):
            raise TypeError(
                f"paulis must be a sequence of str, not {type(paulis).__name__}; "
                "circuit.estimator(operator)() reads an operator in its own order of qubits"
            )
        if isinstance(paulis, Mapping):
            message = "only a mapping's keys are read; estimator(mapping)() gives the weighted sum"
            warnings.warn(message, stacklevel=2)
        if not isinstance(paulis, Iterable | None) or isinstance(paulis, set | frozenset):
            raise TypeError(f"paulis must be a sequence of str, not {type(paulis).__name__}")
        listed = [paulis] if isinstance(paulis, str) else paulis
        strings = None if listed is None else [text(p, "a Pauli") for p in listed]
        self._warn_if_moved()
        chosen = chosen_detectors(postselect, self._native.num_detectors)
        task = Task.expectations(self._native, self._input(input), strings, chosen)
        return self._answer("expectations", task, options)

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
        if asked is not None or input is not None:
            self._warn_if_moved(asked if input is None else None)
        question = Question(self._input(input), text(method, "method"), seed_or_random(seed), asked)
        return Sampler(self._compile(question, options))

    def detector_sampler(
        self,
        seed: SupportsIndex | None = None,
        raw: bool = False,
        postselect: Detectors = None,
        *,
        faults: SupportsIndex | None = None,
        method: Literal["auto", "gates", "marginals"] = "auto",
        input: Batch | None = None,
        **options: Unpack[Options],
    ) -> DetectorSampler:
        """Compiles the circuit, as it is now, for many calls of `DetectorSampler.sample`.

        A detector or an observable is 1 where it differs from that of the noiseless circuit, or
        with `raw`, where its parity is odd. `postselect` lists detectors, has a bool for each,
        or is "all"; a shot in which one of those is 1 is dropped, as early as that is known.

        With `faults`, exactly that many channels act in each shot, and the sampler's `weight` is
        the probability of that.
        """
        count = self._native.num_detectors
        question = Question(
            self._input(input),
            text(method, "method"),
            seed_or_random(seed),
            detectors=True,
            raw=flag(raw, "raw"),
            postselect=chosen_detectors(postselect, count),
            faults=None if faults is None else natural(faults, "faults"),
        )
        shots = self._compile(question, options)
        if shots.warning:
            warnings.warn(shots.warning, stacklevel=2)
        if question.faults is None:
            return DetectorSampler(shots, count)
        weights = FaultSites(self._native).weights(question.faults)
        return DetectorSampler(shots, count, float(weights[-1]))

    def diagram(self, input: str | None = None, output: str | None = None) -> Diagram:
        """The diagram of ⟨output|C|input⟩, where each qubit's end is one of 0 1 + - ?.

        Each ? is a parameter: inputs first, left to right. By default the input is all 0 and the
        output all ?.
        """
        self._warn_if_moved()
        n = self._native.num_qubits
        start = "0" * n if input is None else text(input, "input")
        end = "?" * n if output is None else text(output, "output")
        with running("drawing", {"threads": 1, "progress": False}) as job:
            return Diagram._wrap(_native.Diagram.from_circuit(self._native, start, end, job))

    def plan(self, task: TaskName, /, *arguments: Any, **keywords: Any) -> Plan:
        """What a task would do, why, and what it would take, with none of its work done.

        The other arguments are the task's own. Those of "detect" are the number of shots, and then
        those of `detector_sampler`. A job that would be refused has a plan too, which says why.

        >>> from paramzx import Circuit
        >>> plan = Circuit(2).h(0).t(0).cx(0, 1).plan("probabilities")
        >>> plan.parts[0].methods
        ('summing amplitudes', 'Clifford rewriting alone')
        >>> plan.run().round(3).tolist()
        [0.5, 0.0, 0.0, 0.5]
        """
        if text(task, "task") not in get_args(TaskName):
            raise ValueError(f"unknown task {task!r}; use one of {', '.join(get_args(TaskName))}")
        planning = _Planning(self._native.copy(), self._moved)
        plan: Plan = getattr(planning, task)(*arguments, **keywords)
        return plan

    def _answer(
        self,
        title: str,
        task: Task,
        options: Options,
        checkpoint: Path | None = None,
        identity: Callable[[], Iterable[bytes]] = tuple,
    ) -> NDArray[Any]:
        with spreading(title, options, None, checkpoint, identity) as job:
            return task.run(job)

    def _compile(self, question: Question, options: Options) -> Shots:
        return Shots(self._native, question, options)

    def _warn_if_moved(self, qubits: list[int] | None = None) -> None:
        if self._moved not in (None, qubits):
            warnings.warn(
                f"the transpiler has moved the original qubits to {self._moved}, and qubits here "
                "are the new ones; to follow them, use that list as qubits= or to order a string",
                stacklevel=3,
            )

    def _input(self, input: Batch | None) -> Words:
        n = self._native.num_qubits
        return pack("0" * n if input is None else input, n, "input")


class _Planning(Tasks):
    """The same tasks with the same arguments, but each gives its `Plan` instead of its results."""

    def __init__(self, native: _native.Circuit, moved: list[int] | None) -> None:
        self._native, self._moved = native, moved

    def sample(
        self,
        shots: SupportsIndex,
        qubits: Qubits = None,
        seed: SupportsIndex | None = None,
        method: SamplingMethod = "auto",
        input: Batch | None = None,
        **options: Unpack[Options],
    ) -> Any:
        count = natural(shots, "shots")
        sampler = self.sampler(seed, qubits=qubits, method=method, input=input, **options)
        return Plan(sampler._shots.explain(count), lambda more: sampler.sample(count, **more))

    def detect(self, shots: SupportsIndex, *arguments: Any, **keywords: Any) -> Plan:
        count, sampler = natural(shots, "shots"), self.detector_sampler(*arguments, **keywords)
        return Plan(sampler._shots.explain(count), lambda more: sampler.sample(count, **more))

    def _answer(
        self, title: str, task: Task, options: Options, *resuming: Any, **named: Any
    ) -> Any:
        def run(more: Options) -> NDArray[Any]:
            return Tasks._answer(self, title, task, overridden(options, more), *resuming, **named)

        with spreading("planning", options) as job:
            return Plan(task.explain(job), run)

    def _compile(self, question: Question, options: Options) -> Shots:
        return Shots(self._native, question, options, is_for_plan=True)


def seed_or_random(seed: SupportsIndex | None) -> int:
    return secrets.randbits(64) if seed is None else natural(seed, "seed", most=2**64 - 1)


def chosen_detectors(postselect: Iterable[SupportsIndex] | str | None, count: int) -> list[int]:
    """The detectors that a list of them, a mask or "all" chooses."""
    if postselect is None:
        return []
    if isinstance(postselect, str) and postselect == "all":
        return list(range(count))
    if not isinstance(postselect, Iterable) or isinstance(postselect, str | bytes | Mapping):
        raise TypeError(f"postselect must be a sequence or 'all', not {type(postselect).__name__}")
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
