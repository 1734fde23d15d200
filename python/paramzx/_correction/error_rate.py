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
        #: Why the noiseless value that an output is compared with is in doubt, if it is.
        self.warning: str | None = None

    def exact(self, shots: int | None = None, is_noisy: bool = True) -> ErrorRate | None:
        """The rate by contraction, unless the planner finds so many shots cheaper."""
        alternative = None if shots is None else (self._plain.compiled, shots)
        with running("an error rate", {**self._options, "executor": None}) as job:
            found = _native.passing_probabilities(
                self._circuit, self._question, is_noisy, alternative, job
            )
        if found is None:
            return None
        passing, right, self.warning = found
        if passing < _ROUNDING:
            return ErrorRate(math.nan, max(passing, 0.0), (0.0, 1.0), "exact")
        rate, doubt = _clip(1 - right / passing), _ROUNDING / passing
        return ErrorRate(rate, _clip(passing), (_clip(rate - doubt), _clip(rate + doubt)), "exact")

    def best(self, shots: int | None, may_contract: bool) -> ErrorRate:
        """The rate from shots, unless it `may_contract` and that is cheaper than they are."""
        exact, self.warning = None, self._plain.warning
        for count in self._rounds(shots):
            if may_contract:
                exact = self.exact(count)
                if exact is not None and _is_narrow(exact):
                    return exact
            found = ErrorRate(*self._strata.estimate(count), "sample")
            # A rate that rounding hides gets one round, in case the strata resolve it.
            if _is_narrow(found) or exact is not None:
                break
        return found if exact is None else min(exact, found, key=_width)

    def _rounds(self, shots: int | None) -> Iterator[int]:
        """The number of shots in each round."""
        count = shots or _FIRST_SHOTS
        yield count
        while shots is None:
            count *= 10
            if Estimate(*self._plain.explain(count)[0]).seconds > _MOST_SECONDS:
                return
            yield count

    @cached_property
    def _plain(self) -> Shots:
        """Shots with any number of faults."""
        return self._compile(None)

    @cached_property
    def _strata(self) -> Strata:
        sites = FaultSites(self._circuit)
        # A plain parity is random just when its difference from the noiseless one is.
        relative = replace(self._question, raw=False)
        if sites.is_clifford and not Shots(self._circuit, relative, self._options).warning:
            return Strata(sites, self._compile, is_deterministic=True)
        # Whether the circuit fails without noise can often be settled by contraction.
        quiet = self.exact(_FIRST_SHOTS, is_noisy=False)
        is_right = quiet is not None and quiet.interval[0] == 0 and quiet.acceptance > 0
        return Strata(sites, self._compile, noiseless_errors=2 * _ROUNDING if is_right else None)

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
