"""A logical error rate from shots, taken separately for each number of faults.

A *stratum* is the shots with one number of faults. Its probability is known, so the shots can go
where the errors are. A short pilot decides where that is, and only later shots are counted, so the
estimate has no bias from it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from statistics import NormalDist

from paramzx._correction.faults import FaultSites
from paramzx._runtime.shots import Shots

#: With more faults than this in the mean, errors are not rare, and there is just one stratum.
_MOST_MEAN = 8
_MOST_FAULTS = 64
#: The share of the shots that the pilot of one stratum takes.
_PILOT = 1 / 128
#: Higher strata are left out once they weigh this share of what the others can resolve.
_NEGLIGIBLE = 0.01
#: Where the faults decide the outputs, a stratum is taken to have no error once its rarest choice
#: of faults would have come so many times. The chance of that being wrong is below e^−7.
_SIGHTINGS = 7
_Z = NormalDist().inv_cdf(0.975)


@dataclass
class _Stratum:
    shots: Shots
    weight: float
    #: The least share of its shots that can be errors, unless none is.
    floor: float
    #: The most that its share of errors can be, if that is known without shots.
    bound: float | None = None
    #: The share of errors that the pilot suggests.
    guess: float = 0.0
    #: The shots without any error so far, or None once there has been one.
    clean: int | None = 0

    @property
    def is_harmless(self) -> bool:
        if self.clean is None:
            return False
        return self.bound is not None or self.clean * self.floor >= _SIGHTINGS

    def count(self, shots: int) -> tuple[int, int]:
        """The errors among more shots, and the passes without one."""
        _, passed, errors = self.shots.count(shots, None, {})
        self.clean = None if errors or self.clean is None else self.clean + shots
        return errors, passed - errors


class Strata:
    """The strata of one circuit, each compiled when it is first needed.

    If the circuit `is_deterministic`, the faults of a shot decide its outputs. Otherwise some may
    cause an error with any probability, however small, and no number of shots can rule that out.
    `noiseless_errors` is a bound on the share of errors among the shots with no fault.
    """

    def __init__(
        self,
        sites: FaultSites,
        compile: Callable[[int | None], Shots],
        is_deterministic: bool = False,
        noiseless_errors: float | None = None,
    ) -> None:
        self._sites, self._compile = sites, compile
        self._is_deterministic, self._noiseless_errors = is_deterministic, noiseless_errors
        self._weights = sites.weights(_MOST_FAULTS).tolist() if sites.mean <= _MOST_MEAN else None
        self._known: dict[int | None, _Stratum] = {}

    def estimate(self, shots: int) -> tuple[float, float, tuple[float, float]]:
        """The rate, the acceptance and a 95% interval of the rate, from about so many shots."""
        strata, left_out, used = self._pilot(shots)
        # Neyman's allocation, and a little for each, since passes count too.
        needs = [0 if it.is_harmless else it.weight * math.sqrt(it.guess) for it in strata]
        errors, passes, rest = [], [], max(shots - used, 0)
        for stratum, need in zip(strata, needs, strict=True):
            share = 0.9 * need / (sum(needs) or 1) + 0.05 * (stratum.weight + 1 / len(strata))
            count = max(round(share * rest), 1)
            wrong, right = stratum.count(count)
            passes.append((right, stratum.weight / count))
            if not stratum.is_harmless:
                errors.append((wrong, stratum.weight / count))
        left_out += sum(it.weight * (it.bound or 0) for it in strata if it.is_harmless)
        (bad, least_bad, most_bad), (good, least_good, most_good) = _sum(errors), _sum(passes)
        low = least_bad / (least_bad + most_good + left_out)
        high = (most_bad + left_out) / (most_bad + left_out + least_good) if least_good else 1.0
        return bad / (bad + good) if bad + good else math.nan, bad + good, (low, high)

    def _pilot(self, shots: int) -> tuple[list[_Stratum], float, int]:
        """The strata that matter, the weight of the others, and the shots that it took."""
        if self._weights is None:
            whole = self._stratum(None, 1.0)
            whole.guess = 1.0
            return [whole], 0.0, 0
        strata, used, resolved, left_out = [], 0, 0.0, 0.0
        for faults, weight in enumerate(self._weights):
            if weight == 0:
                continue
            stratum, count = self._stratum(faults, weight), math.ceil(_PILOT * shots)
            errors, _ = stratum.count(count)
            stratum.guess, used = (errors + 1) / count, used + count
            # It is worth a quarter of the shots to rule out errors in a heavy stratum.
            if stratum.clean is not None and stratum.floor * (shots - used) / 4 > _SIGHTINGS:
                more = max(math.ceil(_SIGHTINGS / stratum.floor) + 1 - stratum.clean, 0)
                stratum.count(more)
                used += more
            strata.append(stratum)
            resolved += 0 if stratum.is_harmless else weight * (errors / count + 1 / shots)
            left_out = sum(self._weights[faults + 1 :])
            if left_out <= _NEGLIGIBLE * resolved:
                break
        return strata, left_out, used

    def _stratum(self, faults: int | None, weight: float) -> _Stratum:
        if faults not in self._known:
            floor, bound = 0.0, self._noiseless_errors if faults == 0 else None
            if self._is_deterministic and faults is not None:
                floor = self._sites.rarest(faults) / weight
            self._known[faults] = _Stratum(self._compile(faults), weight, floor, bound)
        return self._known[faults]


def _sum(terms: Iterable[tuple[int, float]]) -> tuple[float, float, float]:
    """The sum of some counts times their weights, and its interval by Fay and Feuer's method
    (Statistics in Medicine 16, 791): the upper end allows for one more of the heaviest."""
    terms = list(terms)
    heaviest = max((weight for _, weight in terms), default=0.0)
    if not heaviest:
        return 0.0, 0.0, 0.0
    mean = sum(count * weight / heaviest for count, weight in terms)
    variance = sum(count * (weight / heaviest) ** 2 for count, weight in terms)
    low, high = _quantile(mean, variance, -_Z), _quantile(mean + 1, variance + 1, _Z)
    return heaviest * mean, heaviest * low, heaviest * high


def _quantile(mean: float, variance: float, z: float) -> float:
    """That of a gamma distribution, by Wilson and Hilferty's cube root."""
    spread = variance / mean / (9 * mean) if mean else 0.0
    return mean * max(1 - spread + z * math.sqrt(spread), 0.0) ** 3
