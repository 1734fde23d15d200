"""A small scalar as a formula in LaTeX."""

from __future__ import annotations

import cmath
import math
import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from paramzx.errors import Error

if TYPE_CHECKING:
    from paramzx.scalar import ParametricScalar, SubtermTable

#: A larger scalar is not multiplied out, and a longer formula is not shown.
_MAX_BYTES, _MAX_TERMS, _MAX_ROWS = 1000, 8, 64
#: A scalar with no short formula is shown by its values, if it has at most so many parameters.
_MAX_LISTED = 4
_ROUNDING = 1e-12


def to_latex(scalar: ParametricScalar) -> str | None:
    if scalar.num_terms > _MAX_TERMS or len(scalar._to_bytes()) > _MAX_BYTES:
        return None
    names = [_name(name) for name in scalar.param_names]
    try:
        table = scalar.subterms(progress=False, threads=1)
    except (Error, ValueError):
        table = None
    if table is not None and table.num_terms <= _MAX_TERMS and len(table.rows) <= _MAX_ROWS:
        terms = (_term(table, at, names) for at in range(table.num_terms))
        return f"$\\displaystyle {' + '.join(terms).replace('+ -', '- ') or '0'}$"
    if len(names) > _MAX_LISTED:
        return None
    rows = np.array(list(np.ndindex(*[2] * len(names))), np.uint8)
    values = [_number(value) for value in scalar.evaluate(rows, progress=False)]
    if not names:
        return f"${values[0]}$"
    cases = (
        f"{value} & {' '.join(names)} = {''.join(map(str, row))}"
        for value, row in zip(values, rows, strict=True)
    )
    return "$\\begin{cases}" + " \\\\ ".join(cases) + "\\end{cases}$"


def _name(name: str) -> str:
    if found := re.fullmatch(r"([A-Za-z])_?(\d*)", name):
        return f"{found[1]}_{{{found[2]}}}" if found[2] else found[1]
    return "\\mathrm{" + re.sub(r"[\W_]", r"\\_", name) + "}"


def _term(table: SubtermTable, at: int, names: Sequence[str]) -> str:
    angle = table.global_phase + math.pi / 4 * int(table.phases[at])
    constant, factors = cmath.rect(2 ** (int(table.sqrt2_powers[at]) / 2), angle), []
    for row in table.rows[at * table.width :][: table.width]:
        if row[0]:
            number, text = _subterm(row[1:].reshape(2, -1), names)
            constant *= number
            factors += [text] * bool(text)
    return _times(constant, "\\,".join(factors)) if factors else _number(constant)


def _times(number: complex, factor: str) -> str:
    front = _number(number)
    return {"1": "", "-1": "-"}.get(front, front + "\\,") + factor


def _subterm(halves: Any, names: Sequence[str]) -> tuple[complex, str]:
    """1 + e^(iΨ) + e^(iΦ) − e^(i(Ψ+Φ)) as a number and the simplest factor that leaves it."""
    eighths = [int(half[0]) for half in halves]
    a, b = (" \\oplus ".join(compress(names, half[1:])) for half in halves)
    x, y = (cmath.exp(1j * math.pi / 4 * k) for k in eighths)
    if a and b and a != b:
        if eighths[0] % 4 == eighths[1] % 4 == 0:
            bits = (f"{it} \\oplus 1" if k else it for it, k in zip((a, b), eighths, strict=True))
            return 2, f"(-1)^{{{' '.join(map(_grouped, bits))}}}"
        psi, phi = (_times(z, f"(-1)^{{{it}}}") for z, it in ((x, a), (y, b)))
        return 1, f"\\left(2 - (1 - {psi})(1 - {phi})\\right)".replace("- -", "+ ")
    zero, one = (2 - (1 - x * (s if a else 1)) * (1 - y * (s if b else 1)) for s in (1, -1))
    bit = a or b
    if abs(zero - one) < _ROUNDING:
        return zero, ""
    if min(abs(zero), abs(one)) < _ROUNDING:
        return zero + one, f"[{bit} = {int(abs(zero) < _ROUNDING)}]"
    if abs(abs(zero) - abs(one)) < _ROUNDING:
        return zero, f"({_number(one / zero)})^{{{bit}}}"
    ratio = _number((zero - one) / (zero + one))
    return (zero + one) / 2, f"\\left(1 + {ratio}(-1)^{{{bit}}}\\right)".replace("+ -", "- ")


def _grouped(bit: str) -> str:
    return f"({bit})" if "oplus" in bit else bit


def _number(value: complex) -> str:
    """Exactly if it is a power of √2 at a multiple of π/8, and otherwise to four digits."""
    if abs(value) < 1e-300:
        return "0"
    halves, turn = 2 * math.log2(abs(value)), 8 * cmath.phase(value) / math.pi
    if max(abs(halves - round(halves)), abs(turn - round(turn))) > 1e-9:
        if abs(value.imag) < _ROUNDING * abs(value):
            return f"{value.real:.4g}"
        if abs(value.real) < _ROUNDING * abs(value):
            return f"{value.imag:.4g}i"
        return f"({value.real:.4g} {value.imag:+.4g}i)"
    power, phase = round(halves), Fraction(round(turn), 8)
    whole = "" if abs(power) < 2 else str(1 << abs(power) // 2)
    size = (
        f"2^{{{Fraction(abs(power), 2)}}}" if abs(power) > 20 else whole + "\\sqrt{2}" * (power % 2)
    )
    size = f"\\frac{{1}}{{{size}}}" if power < 0 else size
    if phase.denominator <= 2:
        sign = "-" if phase < 0 or phase == 1 else ""
        return sign + (size + "i" * (phase.denominator == 2) or "1")
    above = {1: "", -1: "-"}.get(phase.numerator, str(phase.numerator))
    return f"{size}e^{{{above}i\\pi/{phase.denominator}}}"
