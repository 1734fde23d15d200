"""Circuits from Stim and Tsim."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import stim


def to_text(circuit: object) -> str:
    """A circuit in Stim's format. Stim's own text keeps only six digits of a probability."""
    # Tsim's circuits hold one of Stim's, with their other gates in tags.
    inner = getattr(circuit, "stim_circuit", circuit)
    if not isinstance(inner, stim.Circuit):
        raise TypeError(f"expected a str or a stim.Circuit, not {type(circuit).__name__}")
    return "\n".join(_lines(inner))


def _lines(circuit: Any) -> Iterator[str]:
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            yield f"REPEAT {item.repeat_count} {{"
            yield from _lines(item.body_copy())
            yield "}"
        elif arguments := item.gate_args_copy():
            # The last parentheses hold the arguments, since no target has any.
            head, _, rest = str(item).rpartition("(")
            yield f"{head}({', '.join(map(repr, arguments))}){rest.partition(')')[2]}"
        else:
            yield str(item)
