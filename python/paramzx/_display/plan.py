"""A plan as a table, with a bar for each part's share of the time."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from paramzx.plan import Part, Plan

_SHOWN = 12
_HEADINGS = ("Part", "Methods", "T-count", "Cut-rank", "Estimate", "Share of the time")


def to_html(plan: Plan) -> str:
    first, *rest = map(escape, repr(plan).split("\n"))
    rows = [[f"<th>{heading}</th>" for heading in _HEADINGS]]
    rows += (_cells(part, plan.estimate.seconds) for part in plan.parts[:_SHOWN])
    table = "".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    more = len(plan.parts) - _SHOWN
    # The lines that are not indented are advice and obstacles.
    notes = [f"And {more} cheaper parts."] * (more > 0) + [it for it in rest if it[:1] != " "]
    return f"<p>{first}</p><table>{table}</table>" + "".join(f"<p>{note}</p>" for note in notes)


def _cells(part: Part, total: float) -> list[str]:
    methods = "<br>".join(
        escape(method) + (f" <small>(next best: {escape(second)})</small>" if second else "")
        for method, second in zip(part.methods, part.runners_up, strict=True)
    )
    share = min(1, part.estimate.seconds / total) if total else 0
    bar = f"<div style='width: {100 * share:.0f}px; height: 10px; background: #38f'></div>"
    rank = "" if part.cut_rank is None else part.cut_rank
    cells = escape(part.subject), methods, part.t_count, rank, escape(str(part.estimate)), bar
    return [f"<td style='text-align: left'>{cell}</td>" for cell in cells]
