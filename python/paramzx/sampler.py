"""Circuits compiled for drawing shots."""

from __future__ import annotations

from typing import TYPE_CHECKING, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from paramzx._arguments import natural, unpack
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

    def sample(self, shots: SupportsIndex, **options: Unpack[Options]) -> NDArray[np.bool_]:
        """The next shots, of shape (shots, bits). Options replace those given to `sampler`."""
        return unpack(self._shots.take(natural(shots, "shots"), options), self._shots.width)


class DetectorSampler:
    """A source of detection events. `Circuit.detector_sampler` makes one.

    Its seed fixes one endless sequence of shots, and each call takes the next ones.

    >>> from paramzx import Circuit
    >>> circuit = Circuit.from_stim("X_ERROR(1) 0 \\n M 0 \\n DETECTOR rec[-1]")
    >>> detectors, observables = circuit.detector_sampler().sample(2)
    >>> detectors.tolist(), observables.shape
    ([[True], [True]], (2, 0))
    """

    def __init__(self, shots: Shots, num_detectors: int) -> None:
        self._shots = shots
        self._num_detectors = num_detectors

    def sample(
        self, shots: SupportsIndex, **options: Unpack[Options]
    ) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """The detectors and the observables of the next shots, with a row for each that passes the
        post-selection. Options replace those given to `detector_sampler`."""
        words, count = self._shots.take(natural(shots, "shots"), options), self._num_detectors
        return unpack(words, count), unpack(words, self._shots.width, count)
