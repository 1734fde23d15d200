"""Circuits compiled for drawing shots."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, SupportsIndex

from numpy.typing import NDArray

from paramzx._arguments import natural, to_bytes, unpack
from paramzx._runtime.job import Options
from paramzx._runtime.shots import Shots

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Sampler:
    """A source of shots. `Circuit.sampler` makes one.

    Its seed fixes one endless sequence of shots, and each call takes the next ones.

    >>> from paramzx import Circuit
    >>> sampler = Circuit(2).x(0).cx(0, 1).sampler(seed=1)
    >>> sampler.sample(2).tolist()
    [[True, True], [True, True]]
    """

    def __init__(self, shots: Shots) -> None:
        self._shots = shots

    @property
    def acceptance_rate(self) -> float | None:
        """The share of Metropolis proposals accepted so far, or None if there have been none."""
        return self._shots.acceptance_rate

    def sample(
        self, shots: SupportsIndex, *, bit_packed: bool = False, **options: Unpack[Options]
    ) -> NDArray[Any]:
        """The next shots, as bool of shape (shots, bits). Options replace those given to `sampler`.

        With `bit_packed` they are uint8, as in Stim: bit k is bit k % 8 of column k // 8.
        """
        words = self._shots.take(natural(shots, "shots"), options)
        return (to_bytes if bit_packed else unpack)(words, self._shots.width)


@dataclass(frozen=True)
class Counts:
    """What `DetectorSampler.count` found.

    Attributes:
        attempts: The shots that were drawn.
        passed: Those that passed the post-selection.
        errors: Those that passed and have an observable at 1. Nothing is decoded.
    """

    attempts: int
    passed: int
    errors: int


class DetectorSampler:
    """A source of detection events. `Circuit.detector_sampler` makes one.

    Its seed fixes one endless sequence of shots, and each call takes the next ones.

    >>> from paramzx import Circuit
    >>> circuit = Circuit.from_stim("X_ERROR(1) 0 \\n M 0 \\n DETECTOR rec[-1]")
    >>> detectors, observables = circuit.detector_sampler().sample(2)
    >>> detectors.tolist(), observables.shape
    ([[True], [True]], (2, 0))
    """

    def __init__(self, shots: Shots, num_detectors: int, weight: float = 1.0) -> None:
        self._shots = shots
        self._num_detectors = num_detectors
        self._weight = weight

    @property
    def weight(self) -> float:
        """The probability that a shot has the number of `faults` that was asked for, or else 1."""
        return self._weight

    def sample(
        self, shots: SupportsIndex, *, bit_packed: bool = False, **options: Unpack[Options]
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """The detectors and the observables of the next shots, with a row for each that passes the
        post-selection. Options replace those given to `detector_sampler`.

        They are bool, or with `bit_packed` uint8, as in Stim: bit k is bit k % 8 of column k // 8.
        """
        words, count = self._shots.take(natural(shots, "shots"), options), self._num_detectors
        columns = to_bytes if bit_packed else unpack
        return columns(words, count), columns(words, self._shots.width, count)

    def count(
        self,
        shots: SupportsIndex,
        max_errors: SupportsIndex | None = None,
        **options: Unpack[Options],
    ) -> Counts:
        """Counts the next shots, in constant memory. It stops soon after `max_errors` errors.

        >>> from paramzx import Circuit
        >>> circuit = Circuit.from_stim("X_ERROR(1) 0 \\n M 0 \\n OBSERVABLE_INCLUDE(0) rec[-1]")
        >>> circuit.detector_sampler().count(1000)
        Counts(attempts=1000, passed=1000, errors=1000)
        """
        most = None if max_errors is None else natural(max_errors, "max_errors")
        return Counts(*self._shots.count(natural(shots, "shots"), most, options))
