"""What error correction asks of a circuit."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Literal, SupportsIndex

from paramzx._arguments import Batch, flag, natural, text
from paramzx._correction.error_rate import ErrorRate, Experiment
from paramzx._runtime.job import Options, running
from paramzx._runtime.shots import Question
from paramzx._tasks import Detectors, Tasks, chosen_detectors, seed_or_random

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

    def error_rate(
        self,
        postselect: Detectors = "all",
        method: Literal["auto", "exact", "sample"] = "auto",
        shots: SupportsIndex | None = None,
        *,
        raw: bool = False,
        seed: SupportsIndex | None = None,
        input: Batch | None = None,
        **options: Unpack[Options],
    ) -> ErrorRate:
        """How often an observable is flipped in a shot that passes `postselect`, with no decoding.

        "exact" contracts the circuit with its errors as weights. "sample" takes shots with each
        number of faults: about `shots` in all, or by default until the rate is known to 20%, or
        more would take five minutes. "auto" contracts if that is cheaper than those shots. With
        `raw`, a detector or an observable is its plain parity, as in `detector_sampler`.

        >>> from paramzx import Circuit
        >>> text = "X_ERROR(0.1) 0 1 \\n M 0 1 \\n DETECTOR rec[-1] rec[-2]"
        >>> found = Circuit.from_stim(text + "\\n OBSERVABLE_INCLUDE(0) rec[-1]").error_rate()
        >>> round(found.rate, 6), round(found.acceptance, 6)
        (0.012195, 0.82)
        """
        if text(method, "method") not in ("auto", "exact", "sample"):
            raise ValueError(f"unknown method {method!r}; use auto, exact or sample")
        if not self._native.num_observables:
            raise ValueError("the circuit has no observable; declare one with OBSERVABLE_INCLUDE")
        count = None if shots is None else natural(shots, "shots", 1)
        chosen = chosen_detectors(postselect, self._native.num_detectors)
        question = Question(
            self._input(input),
            "auto",
            seed_or_random(seed),
            detectors=True,
            raw=flag(raw, "raw"),
            postselect=chosen,
        )
        experiment = Experiment(self._native.copy(), question, options)
        found = experiment.exact() if method == "exact" else None
        found = found or experiment.best(count, method == "auto")
        if experiment.warning:
            warnings.warn(experiment.warning, stacklevel=2)
        low, high = found.interval
        if high > 10 * low:
            warnings.warn(
                f"the rate is only known to be from {low:.2g} to {high:.2g}", stacklevel=2
            )
        return found
