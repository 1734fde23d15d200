"""How many faults a shot has."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from paramzx import _native


class FaultSites:
    """The channels of a circuit. Each acts or not, independently, and each that does is a fault."""

    def __init__(self, circuit: _native.Circuit) -> None:
        sites, self.is_clifford = _native.fault_sites(circuit)
        totals, rarest = np.array(sites).reshape(-1, 2).T
        is_possible = totals < 1
        self.mean = float(totals.sum())
        self._certain = int(np.count_nonzero(~is_possible))
        self._chances = totals[is_possible]
        quiet = np.log1p(-self._chances)
        self._log_least = float(quiet.sum() + np.log(rarest[~is_possible]).sum())
        self._log_odds = np.sort(np.log(rarest[is_possible]) - quiet)

    def weights(self, most: int) -> NDArray[np.float64]:
        """The probability of each number of faults from 0 to `most`."""
        weights = np.zeros(most + 1)
        weights[self._certain : self._certain + 1] = 1
        for chance in self._chances:
            more = chance * weights[:-1]
            weights *= 1 - chance
            weights[1:] += more
        return weights

    def rarest(self, faults: int) -> float:
        """The probability of the least likely choice of so many errors."""
        return float(np.exp(self._log_least + self._log_odds[: faults - self._certain].sum()))
