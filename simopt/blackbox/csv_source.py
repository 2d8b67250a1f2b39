"""Read one column of a table, whatever its delimiter and whatever stands above it."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

from simopt.blackbox.listing import Listing
from simopt.numerals import ReadError, looks_numeric, quoted
from simopt.text import did_you_mean

_DELIMITERS = "\t;,|"
_BLANKS = " "
_TOP_LINES = 10  # in which a misspelt header is looked for
_UNIT = re.compile(r"\[.*\]|\(.*\)")
_RULE = re.compile(r"[\s|+:]*[-=_]{3}[-=_\s|+:]*")
_OPEN_CELL = re.compile(r'(?:^|[\t;,|]) *"')


@dataclass(frozen=True)
class _Header:
    line: str
    delimiter: str
    width: int
    column: int


def column_cells(listing: Listing, name: str, unit: str) -> Iterator[tuple[str, str]]:
    """Yield each cell below the header `name`, with its row."""
    lines = listing.lines()
    return _cells(lines, _find_header(lines, name), unit)


def _find_header(lines: Iterator[str], name: str) -> _Header:
    """Consume the lines down to the header."""
    top: list[str] = []
    for line in lines:
        top += [line[:2000]] if len(top) < _TOP_LINES else []
        if name in line.replace('""', '"') and (header := _as_header(line, name)):
            return header
    if not top:
        raise ReadError("no output", "there is nothing in it")
    cells = [cell.strip(' "#') for line in top for cell in re.split(f"[{_DELIMITERS}]", line)]
    with_unit = [cell for cell in cells if _UNIT.sub("", cell).strip() == name]
    advice = did_you_mean(with_unit[0] if with_unit else name, cells)
    raise ReadError(
        "not found",
        f"no column has the header {quoted(name)}; the first line is {quoted(top[0])}{advice}",
    )


def _as_header(line: str, name: str) -> _Header | None:
    bare = line if name.startswith("#") else line.lstrip(" ").removeprefix("#")
    used = [delimiter for delimiter in _DELIMITERS if delimiter in bare]
    for delimiter in [*used, "\t"] if used or bare.strip(' "') == name else [_BLANKS]:
        cells = _split(bare, delimiter)
        if name not in cells or {"=", ":"} & set(cells):
            continue
        if delimiter == _BLANKS and (line.endswith(".") or any(map(looks_numeric, cells))):
            continue  # a sentence that mentions the name
        if cells.count(name) > 1:
            raise ReadError("bad table", f"{cells.count(name)} columns are headed {quoted(name)}")
        return _Header(line, delimiter, len(_trimmed(cells)), cells.index(name))
    return None


def _cells(lines: Iterator[str], header: _Header, unit: str) -> Iterator[tuple[str, str]]:
    below_header = True
    for line in _records(lines):
        if line == header.line:
            below_header = True
        if line == header.line or line.startswith("#") or _RULE.fullmatch(line):
            continue
        cells = _split(line, header.delimiter)
        if any(map(looks_numeric, cells)):
            if not len(_trimmed(cells)) <= header.width <= len(cells):
                raise _ragged(line, len(cells), header)
            yield cells[header.column], line
        elif len(_trimmed(cells)) <= header.width <= len(cells):  # else it is prose
            cell = cells[header.column]
            may_be_units = header.width > 1 or cell == unit or _UNIT.fullmatch(cell)
            if not (below_header and may_be_units):
                raise ReadError("not a number", f"the row {quoted(line)} has no numbers")
        below_header = False


def _records(lines: Iterator[str]) -> Iterator[str]:
    """Join the lines of a quoted cell that spans several."""
    for line in lines:
        while '"' in line and _OPEN_CELL.search(line) and line.count('"') % 2:
            more = next(lines, None)
            if more is None or len(line) > csv.field_size_limit():
                raise ReadError("bad table", f"a quote is not closed in {quoted(line)}")
            line += " " + more
        yield line


def _split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        cells = line.split(None if delimiter == _BLANKS else delimiter)
    else:
        line = line.strip() if delimiter == _BLANKS else line
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise ReadError("bad table", f"{error} in {quoted(line)}") from None
    return [cell.strip() for cell in cells]


def _trimmed(cells: list[str]) -> list[str]:
    """Drop the empty cells that trailing delimiters make."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _ragged(line: str, count: int, header: _Header) -> ReadError:
    message = f"the row {quoted(line)} has {count} cells, but its header has {header.width}"
    if header.delimiter == "," and count > header.width:
        message += '; decimal commas need another delimiter, and decimal = ","'
    return ReadError("bad table", message)
