"""Detector error models, as Stim writes them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, TypeAlias

from paramzx import _native
from paramzx._runtime.job import Job

try:
    import stim
except ImportError as error:
    raise ImportError("an error model needs Stim: pip install 'paramzx[sinter]'") from error

#: Detectors by their numbers, and observables as -1, -2, ….
_Symptom: TypeAlias = frozenset[int]

#: What says where detectors are, in a circuit's text.
_LAYOUT = re.compile(r"\b(?:DETECTOR|SHIFT_COORDS)\b(?:\([^)]*\))?|\bREPEAT\b[^{]*\{|\}", re.I)
_TAG_OR_COMMENT = re.compile(r"\[[^\]]*\]|#.*")
#: No larger symptom is split.
_MOST_DETECTORS = 64


def error_model(circuit: _native.Circuit, decomposes: bool, job: Job) -> Any:
    text = circuit.stim_text()
    if (
        text is not None
        and circuit.t_count() == 0
        and (model := _by_stim(text, decomposes)) is not None
    ):
        return model
    first = circuit.num_detectors
    channels = [
        [(p, frozenset(k if k < first else first - 1 - k for k in flips)) for p, flips in channel]
        for channel in _native.error_mechanisms(circuit, job)
    ]
    if decomposes:
        mechanisms = _decomposed(channels)
    else:
        mechanisms = ((p, [symptom]) for channel in channels for p, symptom in channel)
    merged: dict[tuple[_Symptom, ...], float] = defaultdict(float)
    for p, parts in mechanisms:
        key = tuple(sorted(parts, key=_order))
        merged[key] += p * (1 - 2 * merged[key])
    lines = [
        f"error({min(merged[parts], 1.0)!r}) {' ^ '.join(map(_targets, parts))}"
        for parts in sorted(merged, key=lambda parts: list(map(_order, parts)))
    ]
    places = {} if text is None else _coordinates(text)
    for k in range(first):
        place = ", ".join(map(repr, places.get(k, ())))
        lines.append(f"detector({place}) D{k}" if place else f"detector D{k}")
    lines += [f"logical_observable L{k}" for k in range(circuit.num_observables)]
    return stim.DetectorErrorModel("\n".join(lines))


def _by_stim(text: str, decomposes: bool) -> Any:
    """Stim's own model of a Clifford circuit, which keeps its loops, if Stim knows its gates."""
    # A rotation in a tag may have a Clifford angle, and Stim would pass over it.
    if re.search(r"\[(R_|U3)", text):
        return None
    try:
        parsed = stim.Circuit(text)
    except ValueError:
        return None
    return parsed.detector_error_model(
        decompose_errors=decomposes, approximate_disjoint_errors=True
    )


def _coordinates(text: str) -> Any:
    layout = _LAYOUT.findall(_TAG_OR_COMMENT.sub("", text))
    return stim.Circuit("\n".join(layout)).get_detector_coordinates()


def _order(symptom: _Symptom) -> list[tuple[bool, int]]:
    return sorted((k < 0, abs(k)) for k in symptom)


def _targets(symptom: _Symptom) -> str:
    return " ".join(f"L{k - 1}" if is_logical else f"D{k}" for is_logical, k in _order(symptom))


def _detectors(symptom: _Symptom) -> list[int]:
    return [k for k in symptom if k >= 0]


def _decomposed(
    channels: list[list[tuple[float, _Symptom]]],
) -> Iterator[tuple[float, list[_Symptom]]]:
    """Each mechanism as edges, which have at most two detectors. Those of its own channel come
    first, so that a Y error is its X and Z even where it is an edge itself."""
    local = []
    for channel in channels:
        own = _Edges(symptom for _, symptom in channel)
        local += [(p, own.split(symptom) or [symptom]) for p, symptom in channel]
    edges = _Edges(part for _, parts in local for part in parts)
    for p, parts in local:
        if len(_detectors(parts[0])) > 2:
            found = edges.split(parts[0]) or edges.split(parts[0], may_invent=True)
            if found is None:
                raise ValueError(
                    f"the error {_targets(parts[0])} is no sum of errors with at most two "
                    "detectors; leave decompose_errors out, and use a decoder that takes hyperedges"
                )
            yield p, found
        else:
            yield p, parts


class _Edges:
    """The symptoms with one or two detectors, by their lowest, and those with one first."""

    def __init__(self, symptoms: Iterable[_Symptom]) -> None:
        self._at: dict[int, list[_Symptom]] = defaultdict(list)
        for symptom in sorted(set(symptoms), key=lambda it: (len(_detectors(it)), _order(it))):
            if 1 <= len(detectors := _detectors(symptom)) <= 2:
                self._at[min(detectors)].append(symptom)

    def split(self, symptom: _Symptom, may_invent: bool = False) -> list[_Symptom] | None:
        """Edges that share no detector and add up to the symptom. One of them may be a new one."""

        @cache
        def search(rest: _Symptom, left_over: _Symptom) -> list[_Symptom] | None:
            if not (detectors := _detectors(rest)):
                return [rest | left_over] if left_over else None if rest else []
            lowest = min(detectors)
            for edge in self._at.get(lowest, ()):
                fits = rest.issuperset(_detectors(edge))
                if fits and (others := search(rest ^ edge, left_over)) is not None:
                    return [edge, *others]
            if may_invent and len(left_over) < 2:
                return search(rest - {lowest}, left_over | {lowest})
            return None

        return search(symptom, frozenset()) if len(symptom) <= _MOST_DETECTORS else None
