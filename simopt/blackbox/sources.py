"""Read the value that one source of the spec points to."""

import re
from collections import deque
from collections.abc import Iterator
from itertools import chain, islice

from simopt.blackbox.csv_source import column_cells
from simopt.blackbox.fields import nth_field
from simopt.blackbox.json_source import read_json
from simopt.blackbox.listing import Listing, line_at
from simopt.blackbox.regex_source import by_regex
from simopt.blackbox.terminal import plain
from simopt.numerals import ReadError, looks_numeric, quoted, read_number
from simopt.spec.tables import OutputTable

# What may stand between a marker and its number: = and :, a row of dots, or one separator.
_JOINT = re.compile(
    r"""(?:["']?[\s=:]*[=:]|\s*(?:\.\s?){2,}(?=[\s=:]))+\s*|(?P<separator>\s*[,;])"""
)
_STARRED_TITLE = re.compile(r"\s*\*+\s*(?:[^\W\d].*)?")
_NAME_GOES_ON = re.compile(r"\d+(?![\d.EeDd*+-]|,\S)")
# A number that belongs to a label, as in "x(2) 3.5", "CL-2: 3.5" and "T 2 = 3.5".
_LABEL_GOES_ON = re.compile(
    r"(?:[\[(]\d+[\])]|[-.]?\d[\d.]*\s*:)[\s=:]*[-+.\d]|\s*[\[(]?[-.]?\d[\d.]*[\])]?\s*="
)
_BLANK_THOUSANDS = re.compile(
    r"\s*[+-]?[1-9]\d{0,2}(?:(?: \d{3})+[.,]\d+|(?: \d{3}){2,}| 0\d\d)(?!\S|\s*[-+.]?\d)"
)


def read_source(source: OutputTable, listing: Listing, decimal: str | None) -> tuple[float, str]:
    """Return the value and the line that it came from, or raise `ReadError`."""
    if source.json_path:
        return read_json(listing, source.json_path, decimal, source.unit)
    if source.csv:
        cells = column_cells(listing, plain(source.csv).strip(), source.unit)
        return _reduced(cells, source, decimal)
    if source.after and "reduce" in source.model_fields_set:
        return _reduced(_table_cells(source, listing, decimal), source, decimal)
    if source.regex:
        text, line = by_regex(source.regex, listing, decimal)
    elif source.after:
        text, line = _by_marker(source, listing, decimal)
    else:
        number = source.line or -1
        lines = listing.lines() if number > 0 else listing.lines_backwards()
        line = _nth_line(lines, abs(number), "")
        text = nth_field(line, source.column or 1, decimal)
    return read_number(text, decimal, source.unit), line


def described(source: OutputTable) -> str:
    """Say what a source looks for, in the spec's own words."""
    if source.regex:
        return f"regex '{source.regex}'"
    if source.json_path:
        return f'json "{source.json_path}"'
    if source.csv:
        return f'{source.reduce} of csv "{source.csv}"'
    parts = [f'after "{source.after}"'] if source.after else []
    parts += [f"line {source.line}"] if source.line else []
    parts += [f"column {source.column}"] if source.column else []
    if "reduce" in source.model_fields_set:
        return f"{source.reduce} {', '.join(parts)}"
    return ", ".join(parts) or "the driver's value"


def _reduced(
    cells: Iterator[tuple[str, str]], source: OutputTable, decimal: str | None
) -> tuple[float, str]:
    if source.reduce == "last":
        cells = iter(deque(cells, maxlen=1))
    rows = ((read_number(cell, decimal, source.unit), line) for cell, line in cells)
    if (first := next(rows, None)) is None:
        raise ReadError("not found", "the table has no rows")
    if source.reduce != "mean":
        return (min if source.reduce == "min" else max)(chain([first], rows))
    total, count = first[0], 1
    for value, _ in rows:
        total, count = total + value, count + 1
    return read_number(repr(total / count)), f"({count:,} rows)"


def _table_cells(
    source: OutputTable, listing: Listing, decimal: str | None
) -> Iterator[tuple[str, str]]:
    """Yield a column of the rows below the marker, for as long as they start with a number."""
    marker, piece, offset = _find_marker(source, listing)
    lines = listing.lines_below(piece, offset + len(marker) - 1)
    first = _nth_line(lines, source.line or 1, " below it")
    for line in chain([first], lines):
        if not looks_numeric(line.split()[0]) or _STARRED_TITLE.fullmatch(line):
            if line is first:
                raise ReadError("not found", f"the row {quoted(line)} starts with no number")
            return
        yield nth_field(line, source.column or 1, decimal), line


def _find_marker(source: OutputTable, listing: Listing) -> tuple[str, int, int]:
    marker = plain(source.after or "")
    if place := listing.last_occurrence(marker):
        return marker, *place
    raise listing.absent("that text is not there")


def _by_marker(source: OutputTable, listing: Listing, decimal: str | None) -> tuple[str, str]:
    marker, piece, offset = _find_marker(source, listing)
    if source.line:
        lines = listing.lines_below(piece, offset + len(marker) - 1)
        line = _nth_line(lines, source.line, " below it")
        return nth_field(line, source.column or 1, decimal), line
    text, start = listing.around(piece)
    end = start + offset + len(marker)
    line = line_at(text, end)
    rest = text[end : end + 100_000].partition("\n")[0]
    if _cuts_word(marker, rest) or (
        marker[-1].isalnum() and not source.column and _LABEL_GOES_ON.match(rest)
    ):
        raise ReadError(
            "ambiguous marker",
            f"it is last found as part of a longer word, in {quoted(line)}; "
            "add what follows it, such as a blank or =",
        )
    rest = _past_joint(marker, rest)
    if not rest.strip():
        raise ReadError("not found", f"nothing follows it on the line {quoted(line)}")
    if not source.column and (number := _BLANK_THOUSANDS.match(rest)):
        raise ReadError(
            "ambiguous blank",
            f"{quoted(number[0])} could be one number or several; set column = 1 for the first "
            r"field, or read it whole by a regex with the group ([-\d .,]+)",
        )
    return nth_field(rest, source.column or 1, decimal), line


def _cuts_word(marker: str, rest: str) -> bool:
    """Tell whether the marker is only the start of what stands there, as f1 is of f10."""
    if marker[-1].isdigit():
        return bool(re.match(r"\.?\d", rest))
    return marker[-1].isalpha() and bool(_NAME_GOES_ON.match(rest))


def _past_joint(marker: str, rest: str) -> str:
    joint = _JOINT.match(rest)
    if not joint or (joint["separator"] and re.match(r"(?:[=:\s]|.\s+),\S", marker[-1] + rest)):
        return rest  # the comma of "f = ,5" is no separator
    return rest[joint.end() :]


def _nth_line(lines: Iterator[str], number: int, where: str) -> str:
    count = 0
    for count, line in enumerate(islice(lines, min(number, 10**12)), 1):
        if count == number:
            return line
    if not count:
        raise ReadError("no output", f"there is nothing{where or ' in it'}")
    raise ReadError("too few lines", f"only {count} of {number} non-blank lines are there{where}")
