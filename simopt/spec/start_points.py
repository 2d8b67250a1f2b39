"""Designs from a CSV file, as a spreadsheet or an earlier run saved it."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from simopt.errors import SpecError
from simopt.outcome import Design
from simopt.problem import Value, Variable
from simopt.text import UNDECODED, decode, did_you_mean, read_bytes

MAX_BYTES = 50_000_000
MAX_ROWS = 100_000
MAX_TITLE_ROWS = 50

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eEdD][-+]?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_WITH_UNIT = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]")

Row = tuple[int, list[str]]  # a line number and the cells


def read_start_points(
    path: Path, variables: Sequence[Variable], report: Callable[[str], None]
) -> list[tuple[int, Design]]:
    """Return each sound row's line and design, and report the others.

    Raises SpecError if the file as a whole cannot be used.
    """
    data = read_bytes(path, MAX_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise SpecError("is a workbook; save the sheet as CSV")
    text = unicodedata.normalize("NFC", decode(data))  # macOS may split é into e and an accent
    try:
        delimiter, (top, header) = _find_header(text, variables)
        columns = _columns(header, variables)
        rows = _data_rows(text, delimiter, top, header, columns, variables)
    except csv.Error as error:
        raise SpecError(f"is not a CSV file ({error}); look for an unclosed quote") from None
    numeric = [columns[v.name] for v in variables if v.name in columns and not v.unordered]
    marks = _decimal_marks([cells[i] for _, cells in rows for i in numeric], delimiter)
    # An earlier run's bounds may have been wider. In a hand-made sheet, a value outside is a slip.
    from_run = "eval_status" in header
    designs, first = [], {variable.name: variable.first for variable in variables}
    for line, cells in rows:
        if any(cells[len(header) :]):
            report(f"its line {line} has more cells than the header; check for decimal commas")
            continue
        design, sound = dict(first), True
        for variable in (variable for variable in variables if variable.name in columns):
            cell = cells[columns[variable.name]]
            try:
                design[variable.name] = _value(cell, variable, marks, from_run)
            except ValueError as error:
                report(f'its line {line} has {variable.name} = "{cell[:40]}": {error}')
                sound = False
        if sound:
            designs.append((line, design))
    return designs


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    for cells in reader:
        cells = [cell.strip().strip("\u200b\ufeff") for cell in cells]
        if any(cells):
            yield reader.line_num, cells


def _find_header(text: str, variables: Sequence[Variable]) -> tuple[str, Row]:
    """Return the delimiter and the row that between them name the most variables."""
    names = {variable.name.casefold() for variable in variables}
    head = "\n".join(text.split("\n", MAX_TITLE_ROWS)[:MAX_TITLE_ROWS])
    declared = re.match(r'"?sep=([,;\t|])', head)
    candidates = []
    for delimiter in declared[1] if declared else ",;\t|":
        for line, cells in _rows(head, delimiter):
            named = {_heading(cell)[0].casefold() for cell in cells} | {c.casefold() for c in cells}
            candidates.append((len(names & named), -line, len(cells), delimiter, (line, cells)))
    best = max(candidates, key=lambda candidate: candidate[:3], default=None)
    if best is None or not best[0]:
        expected = ",".join(variable.name for variable in variables)[:200]
        raise SpecError(f"has no header that names the variables; begin it with {expected}")
    return best[3:]


def _heading(cell: str) -> tuple[str, str | None]:
    """Split `T [K]` into a name and a unit. Result files put ' before what looks like a formula."""
    cell = cell.removeprefix("'").removeprefix("#").strip()
    match = _WITH_UNIT.fullmatch(cell[:500])
    return (match[1], match[2].strip()) if match else (cell, None)


def _columns(header: list[str], variables: Sequence[Variable]) -> dict[str, int]:
    """Match names exactly if possible, else whatever their case and with a unit after them."""
    names = {variable.name for variable in variables}
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for i, cell in enumerate(header):
        name = cell if cell in names else cell.removeprefix("'")
        if name in names:
            exact.setdefault(name, []).append(i)
        else:
            loose.setdefault(_heading(cell)[0].casefold(), []).append(i)
    columns = {}
    for variable in variables:
        found = exact.get(variable.name) or loose.get(variable.name.casefold(), [])
        if len(found) > 1:
            raise SpecError(f'has {len(found)} columns for "{variable.name}"; keep one')
        if found:
            if variable.name not in exact:
                _check_unit(variable, _heading(header[found[0]])[1])
            columns[variable.name] = found[0]
        elif not variable.fixed:
            advice = did_you_mean(variable.name, set(header) - names) or "; add one"
            if UNDECODED in "".join(header):
                advice = "; its encoding is unknown, so save it as UTF-8"
            raise SpecError(f'has no column "{variable.name}"{advice}')
    return columns


def _check_unit(variable: Variable, unit: str | None) -> None:
    if unit and variable.unit and unit != variable.unit:
        raise SpecError(f'gives "{variable.name}" in {unit}, not {variable.unit}; convert it')


def _data_rows(
    text: str,
    delimiter: str,
    top: int,
    header: list[str],
    columns: dict[str, int],
    variables: Sequence[Variable],
) -> list[Row]:
    while not header[-1]:
        header.pop()
    units = {columns[v.name]: v.unit for v in variables if v.name in columns}
    rows: list[Row] = []
    for line, cells in _rows(text, delimiter):
        cells += [""] * (len(header) - len(cells))
        repeats_header = all(cells[i] == header[i] for i in units)
        gives_units = all(cells[i].strip("[]()") in (unit, "", "-") for i, unit in units.items())
        if line > top and not repeats_header and not (gives_units and not rows):
            rows.append((line, cells))
        if len(rows) > MAX_ROWS:
            raise SpecError(f"has more than {MAX_ROWS:,} rows; keep the best ones")
    if not rows:
        raise SpecError("has no rows below its header; add some, or remove start_points")
    return rows


def _decimal_marks(cells: list[str], delimiter: str) -> str:
    """Return the marks that are known to be decimal, so that `1,234` can be read."""
    telling = (c for c in cells if _NUMBER.fullmatch(c) and not _MAYBE_THOUSANDS.fullmatch(c))
    marks = {mark for cell in telling for mark in ".," if mark in cell}
    if delimiter != ";" and "," not in marks:
        marks.add(".")
    return marks.pop() if len(marks) == 1 else ""


def _value(cell: str, variable: Variable, marks: str, from_run: bool) -> Value:
    if not cell and "" not in variable.choices:
        raise ValueError("the cell is empty; fill it in, or remove the row")
    if variable.unordered:
        return _choice(cell, [str(choice) for choice in variable.choices])
    cell = cell.removeprefix("'").replace("\u2212", "-")
    if not _NUMBER.fullmatch(cell):
        raise ValueError("not a plain number; write it without a unit or thousands separators")
    number = float(cell.lower().replace(",", ".").replace("d", "e"))
    if _MAYBE_THOUSANDS.fullmatch(cell) and cell[-4] != marks:
        readings = [n for n in (number, round(number * 1000)) if variable.contains(n)]
        if len(readings) == 2:
            raise ValueError(f"could be {number} or {readings[1]}; write {cell}0 or {readings[1]}")
    if from_run and variable.choices:
        return min(variable.choices, key=lambda choice: abs(float(choice) - number))
    if from_run and math.isfinite(number) and (number > 0 or not variable.log):
        return number
    if variable.choices and number not in variable.choices:
        raise ValueError("not one of the choices; pick one of them")
    if variable.integer and not number.is_integer():
        raise ValueError("not a whole number; round it")
    if not math.isfinite(number) or not variable.contains(number) or (variable.log and number <= 0):
        low, high = variable.axis.lower, variable.axis.upper
        raise ValueError(f"outside {low:.15g} to {high:.15g}; remove the row, or widen the bounds")
    return number


def _choice(cell: str, choices: list[str]) -> str:
    for spelling in (cell.removeprefix("'"), cell):
        for matches in (
            [choice for choice in choices if choice.strip() == spelling.strip()],
            [choice for choice in choices if choice.casefold() == spelling.casefold()],  # TRUE
        ):
            if len(matches) == 1:
                return matches[0]
    advice = "; save the file as UTF-8" if UNDECODED in cell else did_you_mean(cell, choices)
    raise ValueError(f"not one of the choices{advice or '; pick one of them'}")
