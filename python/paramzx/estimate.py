"""What a job would take."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Estimate:
    """What a job would take: its terms, its seconds on one core, and its peak bytes."""

    terms: float
    seconds: float
    bytes: float
    _words: str = field(repr=False, compare=False)

    def __str__(self) -> str:
        return self._words
