"""Lists of bit strings or Pauli strings, as people save them.

A row holds whole strings, or one string with a cell for each qubit. Rows are lines, unless the text
is in brackets, as JSON is.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import dropwhile
from typing import TypeAlias

BITS, PAULIS = "01", "IXYZ"

#: The number of its line, and its cells.
_Row: TypeAlias = tuple[int, list[str]]

_CELL = re.compile(r"""[^\s,;|"'\[\]{}():\x1a]+""")
#: A spreadsheet's errors start with the same sign.
_COMMENT = re.compile(r"#(?!N/A|(?:DIV/0|VALUE|REF|NUM|NULL)!|NAME\?).*|^```.*")
#: A bit as NumPy, a spreadsheet or JSON writes it.
_BIT = re.compile(r"([01])(?:\.0*)?(?:e[+-]?0+)?|(true)|false", re.IGNORECASE)
#: The title of a column of numbers, which may look like bit strings by chance.
_NUMERIC_TITLE = re.compile(r"count|shot|freq|prob|weight|index", re.IGNORECASE)


def parse(text: str, name: str, width: int, alphabet: str) -> list[str]:
    """The strings in the file `name`. Each has `width` letters of `alphabet`."""
    lines = [_COMMENT.sub("", line) for line in text.splitlines()]
    start = next((line.lstrip() for line in lines if line.strip()), "")
    is_bracketed = start.startswith(("[", "{"))
    rows = list(_bracketed(lines) if is_bracketed else _lines(lines))
    body = list(dropwhile(lambda row: _is_heading(row[1], width, alphabet), rows))
    if rows and not body and len(rows[-1][1]) == 1:
        body = rows[-1:]
    if body and len(body) < len(rows):
        header = rows[len(rows) - len(body) - 1]
        if not is_bracketed:
            header, body = _with_blank_cells(header, body, lines)
        body = _without_other_columns(header, body, name, width, alphabet)
    return [string for row in body for string in _strings(row, name, width, alphabet)]


def _lines(lines: list[str]) -> Iterator[_Row]:
    for number, line in enumerate(lines, 1):
        if cells := _CELL.findall(line):
            yield number, cells


def _bracketed(lines: list[str]) -> Iterator[_Row]:
    """Each innermost list of bits, and each string. Of an object with no list, it is the keys."""
    has_list = any("[" in line for line in lines)
    cells: list[str] = []
    for number, line in enumerate(lines, 1):
        for token, colon in re.findall(r"""("[^"]*"|'[^']*'|[^\s,\[\]{}:]+|\])(\s*:)?""", line):
            if bool(colon) == has_list:
                continue
            if token != "]" and (token[0] not in "\"'" or len(token) == 3):
                cells.append(token.strip("\"'"))
            elif token != "]":
                yield number, [token[1:-1]]
            elif cells:
                yield number, cells
                cells = []
    if cells:
        yield len(lines), cells


def _is_string(cell: str, width: int, alphabet: str) -> bool:
    return len(cell) == width and not cell.strip(alphabet)


def _is_heading(cells: list[str], width: int, alphabet: str) -> bool:
    """Whether a row is a title or a header, and not data with a slip in it."""
    if len(cells) > 2 and cells == [str(column) for column in range(len(cells))]:
        return True

    def resembles_data(cell: str) -> bool:
        share = sum(letter in alphabet for letter in cell.upper()) / max(len(cell), 1)
        return share >= 0.5 if cell[:1].upper() in alphabet else share > 0.5 and len(cell) == width

    data = [cell for cell in cells if resembles_data(cell) or _BIT.fullmatch(cell)]
    # A title may hold one stray digit or letter, as in "Table 1".
    has_word = any(cell[:1].isalpha() and len(cell) > 1 for cell in cells)
    return not data or (has_word and len("".join(data)) == 1 < width - 1)


def _with_blank_cells(header: _Row, body: list[_Row], lines: list[str]) -> tuple[_Row, list[_Row]]:
    """A table's rows with each cell in its column, if a delimiter shows the blank ones."""
    delimiter = next((sign for sign in "\t;,|" if sign in lines[header[0] - 1]), None)
    if delimiter is None:
        return header, body

    def cells(line: int) -> list[str]:
        fields = re.findall(
            f'[{delimiter}]((?:"[^"]*"|[^{delimiter}])*)', delimiter + lines[line - 1]
        )
        return [" ".join(_CELL.findall(field)) for field in fields]

    titles, rows = cells(header[0]), [(line, cells(line)) for line, _ in body]
    # Otherwise the delimiter is the punctuation of a title.
    if max(len(row) for _, row in rows) < 2:
        return header, body
    count = max(len(titles), *(len(row) for _, row in rows))
    padded = [(line, row + [""] * (count - len(row))) for line, row in [(header[0], titles), *rows]]
    if len(titles) + 1 == count and all(row[0] == str(k) for k, (_, row) in enumerate(rows)):
        padded[0] = (header[0], ["", *titles])
    used = [k for k in range(count) if any(row[k] for _, row in padded[1:])]
    header, *body = [(line, [row[k] for k in used]) for line, row in padded]
    return header, body


def _without_other_columns(
    header: _Row, body: list[_Row], name: str, width: int, alphabet: str
) -> list[_Row]:
    """A table's strings, without its index, its counts and so on."""
    line, titles = header
    sizes = {len(cells) for _, cells in body}
    if len(sizes) > 1 and max(sizes) - len(titles) in (0, 1) and len(titles) > 1:
        short, cells = next(row for row in body if len(row[1]) < max(sizes))
        raise ValueError(
            f"{name}:{short}: this row has {len(cells)} of the table's {max(sizes)} cells; "
            "fill in the others, or remove the header"
        )
    if len(sizes) > 1 or sizes == {1}:
        return body
    columns = list(zip(*(cells for _, cells in body), strict=True))
    if columns[0] == tuple(map(str, range(len(body)))) and (
        len(columns) == len(titles) + 1 or not titles[0]
    ):
        # The header of an index is empty.
        body, columns = [(number, cells[1:]) for number, cells in body], columns[1:]
        titles = titles[-len(columns) :]
    if len(columns) != len(titles):
        return body
    # Going by most of its cells, a column with a slip is kept, and its error has the right line.
    valid = [sum(_is_string(cell, width, alphabet) for cell in column) for column in columns]
    kept = [k for k, count in enumerate(valid) if count == max(valid) > len(body) / 2]
    if len(kept) == 1 and _NUMERIC_TITLE.search(titles[kept[0]]):
        kept += [k for k, count in enumerate(valid) if 0 < count < max(valid)]
    if len(kept) > 1:
        first, second = (titles[k] for k in kept[:2])
        raise ValueError(
            f"{name}:{line}: the columns {first!r} and {second!r} could both be the strings; "
            "keep one, or remove the header to take them all"
        )
    if not kept:
        # Titles such as q2, q1, q0 say which qubit each column is.
        numbered = [re.fullmatch(r"\D*(\d{1,7})\D*", title) for title in titles]
        places = sorted((int(found[1]), k) for k, found in enumerate(numbered) if found)
        is_each_qubit = len(places) == len(dict(places)) == width
        kept = [k for _, k in places] if is_each_qubit else list(range(len(titles)))
    return [(number, [cells[k] for k in kept]) for number, cells in body]


def _strings(row: _Row, name: str, width: int, alphabet: str) -> list[str]:
    line, cells = row
    if not all(cells):
        raise ValueError(f"{name}:{line}: a cell is blank; fill it in, or remove the row")
    if all(_is_string(cell, width, alphabet) for cell in cells):
        return cells
    kind, unit = ("bit string", "bit") if alphabet == BITS else ("Pauli string", "letter")
    if alphabet == BITS and all(bits := [_BIT.fullmatch(cell) for cell in cells]):
        cells = ["".join(bit[1] or ("1" if bit[2] else "0") for bit in bits if bit)]
    elif all(len(cell) == 1 for cell in cells):
        cells = ["".join(cells)]
    for cell in cells:
        shown = f"{name}:{line}: {kind} {cell[:120]!r}"
        if wrong := cell.strip(alphabet):
            raise ValueError(f"{shown} contains {wrong[0]!r}; use only {', '.join(alphabet)}")
        if len(cell) != width:
            raise ValueError(
                f"{shown} has {len(cell)} {unit}{'s' * (len(cell) != 1)}; expected {width}"
            )
    return cells
