"""Sweeps by `sinter`, with ParamZX drawing the shots.

Give `sinter.collect` the `samplers()` as its `custom_decoders`, and "paramzx+pymatching" or the
like among its `decoders`.

A task's circuit is Stim's with Tsim's tags, such as `S[T]`; or `task` makes one of any circuit.
"""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Literal, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from paramzx import _native
from paramzx._tasks import chosen_detectors
from paramzx.circuit import Circuit

try:
    import sinter
    import stim
except ImportError as error:
    raise ImportError("paramzx.sinter needs sinter: pip install 'paramzx[sinter]'") from error

__all__ = ["samplers", "task"]

#: What starts the tag in which a circuit of Stim's carries one of ours.
_CARRIED = "paramzx\n"
#: About the most bits of shots that a worker holds at a time.
_BITS_AT_ONCE = 1 << 28

_Packed = NDArray[np.uint8]


def samplers(decoders: Mapping[str, sinter.Decoder] | None = None) -> dict[str, sinter.Sampler]:
    """The `custom_decoders` of `sinter.collect`: "paramzx+NAME" for each of sinter's decoders and
    of `decoders`. "paramzx+perfectionist" discards every shot in which a detector fires."""
    named = {**sinter.BUILT_IN_DECODERS, "perfectionist": None, **(decoders or {})}
    return {f"paramzx+{name}": _Sampler(decoder) for name, decoder in named.items()}


def task(
    circuit: Circuit,
    postselect: Iterable[SupportsIndex] | Literal["all"] | None = None,
    **keywords: Any,
) -> sinter.Task:
    """A task for any circuit, which only the `samplers` can run. `postselect` is as in
    `Circuit.detector_sampler`, and the other keywords are those of `sinter.Task`."""
    if not isinstance(circuit, Circuit):
        raise TypeError(f"expected a paramzx.Circuit, not {type(circuit).__name__}")
    carrier = stim.Circuit()
    carrier.append("I", [0], tag=_CARRIED + str(circuit))
    # These read a result that there is not, so that Stim refuses to sample the carrier.
    carrier += stim.Circuit("DETECTOR rec[-1]") * circuit.num_detectors
    for k in range(circuit.num_observables):
        carrier.append("OBSERVABLE_INCLUDE", [stim.target_rec(-1)], k)
    mask = np.zeros(circuit.num_detectors, np.bool_)
    if postselect is not None:
        mask[chosen_detectors(postselect, len(mask))] = True
        keywords["postselection_mask"] = np.packbits(mask, bitorder="little")
    if keywords.get("detector_error_model") is None:
        keywords["detector_error_model"] = _model(circuit, is_needed=not mask.all())
    return sinter.Task(circuit=carrier, **keywords)


def _model(circuit: Circuit, is_needed: bool = True) -> Any:
    """The error model, in edges if it can be, as sinter would make it. Or one with no errors."""
    if not is_needed:
        detectors = [f"detector D{k}" for k in range(circuit.num_detectors)]
        observables = [f"logical_observable L{k}" for k in range(circuit.num_observables)]
        return stim.DetectorErrorModel("\n".join(detectors + observables))
    with suppress(ValueError):
        return circuit.detector_error_model(decompose_errors=True, threads=1)
    return circuit.detector_error_model(threads=1)


def _is_filled_in(task: sinter.Task) -> bool:
    """Whether the task's model is the one that sinter makes where none is given. That knows
    nothing of the tags."""
    for keywords in ({"decompose_errors": True}, {}, {"flatten_loops": True}):
        with suppress(ValueError):
            own = task.circuit.detector_error_model(approximate_disjoint_errors=True, **keywords)
            # A worker is sent circuits as text, which rounds their probabilities.
            return bool(own.approx_equals(task.detector_error_model, atol=1e-5))
    return False


class _Sampler(sinter.Sampler):  # type: ignore[misc]
    def __init__(self, decoder: sinter.Decoder | None) -> None:
        self._decoder = decoder

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        return _CompiledSampler(task, self._decoder)


class _CompiledSampler(sinter.CompiledSampler):  # type: ignore[misc]
    """Without a decoder, every detector is post-selected."""

    def __init__(self, task: sinter.Task, decoder: sinter.Decoder | None) -> None:
        tag = task.circuit[0].tag if len(task.circuit) else ""
        if is_carried := tag.startswith(_CARRIED):
            circuit = Circuit._wrap(_native.Circuit.from_listing(tag.removeprefix(_CARRIED)))
        else:
            circuit = Circuit.from_stim(task.circuit)
        mask = np.full(circuit.num_detectors, decoder is None)
        if task.postselection_mask is not None:
            mask |= np.unpackbits(task.postselection_mask, count=len(mask), bitorder="little") > 0
        # Sinter has a worker for each core.
        self._sampler = circuit.detector_sampler(postselect=mask, threads=1, progress=False)
        self._most = max(_BITS_AT_ONCE // (128 + len(mask) + circuit.num_observables), 1)
        self._discarding = task.postselected_observables_mask
        self._decode: Callable[[_Packed], _Packed] | None = None
        if decoder is not None and not mask.all():
            model = task.detector_error_model
            if model is None or (not is_carried and _is_filled_in(task)):
                model = _model(circuit)
            self._decode = _compiled(decoder, model)

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start, shots = time.monotonic(), min(max(suggested_shots, 1), self._most)
        if self._decode is None and self._discarding is None:
            counts = self._sampler.count(shots)
            kept, errors = counts.passed, counts.errors
        else:
            kept, errors = self._judge(*self._sampler.sample(shots, bit_packed=True))
        seconds = time.monotonic() - start
        return sinter.AnonTaskStats(
            shots=shots, errors=errors, discards=shots - kept, seconds=seconds
        )

    def _judge(self, detectors: _Packed, wrong: _Packed) -> tuple[int, int]:
        """How many shots are kept, and how many of those are errors."""
        is_kept, width = np.ones(len(wrong), np.bool_), wrong.shape[1]
        if self._decode is not None and len(wrong):
            guesses = self._decode(detectors)
            if guesses.shape not in [(len(wrong), width), (len(wrong), width + 1)]:
                raise ValueError(f"the decoder gave shape {guesses.shape} for {wrong.shape}")
            # A decoder discards a shot by a further byte that is not 0.
            is_kept &= ~guesses[:, width:].any(axis=1)
            wrong = wrong ^ guesses[:, :width]
        if self._discarding is not None:
            is_kept &= ~(wrong & self._discarding).any(axis=1)
        return int(is_kept.sum()), int((is_kept & wrong.any(axis=1)).sum())


def _compiled(decoder: sinter.Decoder, model: Any) -> Callable[[_Packed], _Packed]:
    try:
        decode = decoder.compile_decoder_for_dem(dem=model).decode_shots_bit_packed
    except NotImplementedError:
        return partial(_decode_in_files, decoder, model)
    return lambda detectors: decode(bit_packed_detection_event_data=detectors)


def _decode_in_files(decoder: sinter.Decoder, model: Any, detectors: _Packed) -> _Packed:
    with tempfile.TemporaryDirectory() as name:
        dem, shots, guesses, scratch = (Path(name, it) for it in ("dem", "in", "out", "scratch"))
        model.to_file(dem)
        detectors.tofile(shots)
        scratch.mkdir()
        decoder.decode_via_files(
            num_shots=len(detectors),
            num_dets=model.num_detectors,
            num_obs=model.num_observables,
            dem_path=dem,
            dets_b8_in_path=shots,
            obs_predictions_b8_out_path=guesses,
            tmp_dir=scratch,
        )
        return np.fromfile(guesses, np.uint8).reshape(len(detectors), -1)
