"""What error correction asks of a circuit."""

from __future__ import annotations

from typing import TYPE_CHECKING

from paramzx._runtime.job import Options, running
from paramzx._tasks import Tasks

if TYPE_CHECKING:
    import stim
    from typing_extensions import Unpack


class CorrectionTasks(Tasks):
    """The methods of `Circuit` that need its detectors."""

    __slots__ = ()

    def detector_error_model(
        self, decompose_errors: bool = False, **options: Unpack[Options]
    ) -> stim.DetectorErrorModel:
        """What each single fault does to the detectors and observables, for a decoder.

        A Clifford circuit's is Stim's own. Among T gates a fault may have several outcomes, each of
        which is a mechanism, and a small rotation becomes the Pauli error that twirling makes of
        it. `decompose_errors` splits each mechanism into edges, as matching needs.

        >>> from paramzx import Circuit
        >>> text = "RX 0 \\n T 0 \\n X_ERROR(0.25) 0 \\n T_DAG 0 \\n MX 0 \\n DETECTOR rec[-1]"
        >>> print(Circuit.from_stim(text).detector_error_model().rounded(9)[0])
        error(0.125) D0
        """
        from paramzx._correction.error_model import error_model

        with running("an error model", options) as job:
            return error_model(self._native.copy(), bool(decompose_errors), job)
