"""A logical error rate: by contraction, or from shots where that is cheaper."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from paramzx import _native
from paramzx._correction.faults import FaultSites
from paramzx._correction.strata import Strata
from paramzx._runtime.job import Options, running
from paramzx._runtime.shots import Question, Shots
from paramzx.estimate import Estimate

#: What rounding may do to a probability that is contracted.
_ROUNDING = 1e-13
#: With no number of shots given, each round is ten times the last. They end when the interval
#: is this narrow, as a share of the rate, or when the next would take more than so many seconds.
_FIRST_SHOTS, _WIDTH, _MOST_SECONDS = 100_000, 0.4, 300.0
#: A contraction that takes less than this many seconds is taken, however few the shots.
_BRIEF = 0.1
#: Faults that can cause an error do so at least this often. Among Clifford gates that is certain.
_LEAST_CHANCE, _LEAST_CHANCE_WITH_T = 1 / 2, 1 / 64


@dataclass(frozen=True)
class ErrorRate:
    """What `Circuit.error_rate` found.

    Attributes:
        rate: The share of the shots that pass which have an observable at 1. NaN if none passes.
        acceptance: The share of the shots that pass.
        interval: Bounds on the rate: at 95% confidence or more, or for an exact one, its rounding.
        method: "exact" or "sample".
    """

    rate: float
    acceptance: float
    interval: tuple[float, float]
    method: Literal["exact", "sample"]


class Experiment:
    """A circuit and a post-selection."""

    def __init__(self, circuit: _native.Circuit, question: Question, options: Options) -> None:
        self._circuit, self._question, self._options = circuit, question, options
        #: An output that is random even without noise.
        self.random_output: int | None = None

    def exact(self, seconds: float = math.inf, is_noisy: bool = True) -> ErrorRate | None:
        """The rate by contraction, unless that would take longer."""
        question, circuit = self._question, self._circuit
        with running("an error rate", {**self._options, "executor": None}) as job:
            found = _native.passing_probabilities(
                circuit, question.input, question.postselect, is_noisy, seconds, job
            )
        if found is None:
            return None
        (passing, right), self.random_output = found
        if passing < _ROUNDING:
            return ErrorRate(math.nan, max(passing, 0.0), (0.0, 1.0), "exact")
        rate, doubt = _clip(1 - right / passing), _ROUNDING / passing
        return ErrorRate(rate, _clip(passing), (_clip(rate - doubt), _clip(rate + doubt)), "exact")

    def best(self, shots: int | None, may_contract: bool) -> ErrorRate:
        """The rate from shots, unless it `may_contract` and that is cheaper than they are."""
        exact = None
        for count, seconds in self._rounds(shots):
            if may_contract:
                exact = self.exact(max(seconds, _BRIEF))
                if exact is not None and _is_narrow(exact):
                    return exact
            found = ErrorRate(*self._strata.estimate(count), "sample")
            # A rate that rounding hides gets one round, in case the strata resolve it.
            if _is_narrow(found) or exact is not None:
                break
        return found if exact is None else min(exact, found, key=_width)

    def _rounds(self, shots: int | None) -> Iterator[tuple[int, float]]:
        """Numbers of shots, each with the time that it would take."""
        count, plain = shots or _FIRST_SHOTS, self._compile(None)
        self.random_output = plain.random_output
        while True:
            seconds = Estimate(*plain.explain(count)[0]).seconds
            if count > _FIRST_SHOTS and shots is None and seconds > _MOST_SECONDS:
                return
            yield count, seconds
            if shots is not None:
                return
            count *= 10

    @cached_property
    def _strata(self) -> Strata:
        sites, least_chance = FaultSites(self._circuit), 0.0
        if self._circuit.t_count() == 0:
            least_chance = _LEAST_CHANCE
        # T gates that approximate a rotation fail with any probability, but do so without noise.
        elif sites.is_clifford_t and (quiet := self.exact(1.0, False)) and quiet.interval[0] == 0:
            least_chance = _LEAST_CHANCE_WITH_T
        return Strata(sites, self._compile, least_chance)

    def _compile(self, faults: int | None) -> Shots:
        # Each stratum has a seed of its own, which is not that of a nearby call.
        seed = (self._question.seed + ((faults or 0) << 56)) % 2**64
        return Shots(
            self._circuit, replace(self._question, seed=seed, faults=faults), self._options
        )


def _clip(probability: float) -> float:
    return min(max(probability, 0.0), 1.0)


def _width(found: ErrorRate) -> float:
    return found.interval[1] - found.interval[0]


def _is_narrow(found: ErrorRate) -> bool:
    return _width(found) <= _WIDTH * found.rate or found.interval[1] < 1e-20
