"""What a task will do, before it is done."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from paramzx._display.plan import to_html
from paramzx._runtime.job import Options
from paramzx.estimate import Estimate

if TYPE_CHECKING:
    from typing_extensions import Unpack

_Figures: TypeAlias = tuple[float, float, float, str]
#: A plan as the core gives it: its estimate, its parts, and all that in words.
Explanation: TypeAlias = tuple[
    _Figures, list[tuple[str, list[str], list[str | None], int, int | None, _Figures]], str
]


@dataclass(frozen=True)
class Part:
    """An independent part of a plan.

    Attributes:
        subject: What it is about, such as "12 qubits".
        methods: The methods chosen, outermost first. The last is that of its dearest diagram.
        runners_up: For each of those, the method that came second and its price, or None.
        t_count: The non-Clifford spiders of that diagram, after simplification.
        cut_rank: The lowest that was found for it, or None if none is within reach or needed.
        estimate: What the part will take.
    """

    subject: str
    methods: tuple[str, ...]
    runners_up: tuple[str | None, ...]
    t_count: int
    cut_rank: int | None
    estimate: Estimate


class Plan:
    """What a task will do, why, and what it will take. `Circuit.plan` makes one; print it.

    Attributes:
        estimate: What running it will take, results included.
        parts: Its independent parts, the dearest first.
    """

    def __init__(self, explanation: Explanation, run: Callable[[Options], Any]) -> None:
        figures, parts, self._words = explanation
        self._run = run
        self.estimate = Estimate(*figures)
        self.parts = tuple(
            Part(subject, tuple(methods), tuple(others), t_count, rank, Estimate(*own))
            for subject, methods, others, t_count, rank, own in parts
        )

    def run(self, **options: Unpack[Options]) -> Any:
        """What the task itself gives, by this plan. Options replace those given to `plan`.

        It can run again. A plan for shots then gives the next ones.
        """
        return self._run(options)

    def __repr__(self) -> str:
        return self._words

    def _repr_html_(self) -> str:
        return to_html(self)
