"""Cut a line of output into fields, and refuse where the cut is in doubt."""

from collections.abc import Iterator

import regex

from simopt.numerals import (
    COMMA_NUMBER,
    GROUP_MARKS,
    NON_FINITE,
    NUMBER,
    ReadError,
    comma_error,
    quoted,
)

_DECIMAL_COMMA = r"(?<=\d),(?=\d|[EeDd][+-])|(?<![^\s;=:+-]),(?=\d)"
# Blanks inside a number: thin spaces in thousands, "1.5 x 10^3", "1.5 E+03" and "0.15E 04".
_INNER_BLANK = (
    rf"(?<=\d)(?:[{GROUP_MARKS}](?=\d{{3}}(?!\d))|\ *[x×*·]\ *10(?=\^|\*\*|[⁻⁰¹²³⁴-⁹])"
    r"|\ (?=[EeD][+-]\d))|(?<=[.,]\d*[ED])\ (?=\d\d(?![\d.]))"
)


def _field_pattern(number: str, inner: str, separator: str) -> regex.Pattern[str]:
    return regex.compile(
        rf"(?<![^,;])[^\S\n]*(?={separator})"  # nothing between two separators
        r"|\*{2,}(?=[+-]?[.,]?\d)"  # an overflow that touches the next field
        r"|(?=[^\s;])(?!(?<=[^\s;]),)(?:[\[(]+\ *(?=[+-]?\.?\d))?"  # NumPy pads "[ 1.5" as it likes
        rf"(?:(?:[^\s,;=:]{{0,80}}[=:])?(?>{NON_FINITE}|{number})"
        rf"(?=[+-][.,]?\d|\*\*(?![\d(+-])|{NON_FINITE}\b)"
        rf"|(?:{inner}|(?<=1),(?=[#$])|[^\s,;])+)"
    )


_POINT_FIELD = _field_pattern(NUMBER, _INNER_BLANK, "[,;]")
_COMMA_FIELD = _field_pattern(COMMA_NUMBER, f"{_INNER_BLANK}|{_DECIMAL_COMMA}", r";|,(?!\d)")
_PLAIN_ROW = regex.compile(
    r"(?:[ \t]*+-?[0-9]++(?:\.[0-9]++)?+(?:[eE][+-][0-9]++)?+(?![^ \t]))++ *"
)

# Digits with the points, commas, signs and exponents that join them.
RUN = regex.compile(
    r"(?:(?<![^\s=:+-]),(?=\d)|(?<![\w.])\.?\d)"
    r"(?:\d|\.|,(?=[+-]?\.?\d|[EeDd][+-])|[EeDd]?[+-]?(?=\.?\d))*+"
)
_THOUSANDS = regex.compile(
    r"[1-9]\d{0,2}(?:(?:,\d\d)*(?:,\d{3})+(?:\.\d*)?|(?:\.\d{3})+,\d+)(?![\d,.])"
)
_COMMA_IN_NUMBER = regex.compile(r"^,|(?:^|,|(?<![EeDd])[+-])\d+,(?:\d|[EeDd][+-])")
_SMALL_INTEGERS = regex.compile(r"\d+(?:(?:,(?:0|[1-9]\d?)){2})+")  # an odd count cannot pair up
_RUN_TOGETHER = regex.compile(
    r"[+-]?\d*+\.(?:\d*+[EeDd][+-]\d{2,}\.\d"
    r"|(?:\d++\.)*(?P<middle>\d++)\.(?P<decimals>\d++)(?!\.\d))"
)
_REPEAT = regex.compile(r"\d+\*[+-]?\d*\.\d*(?:[EeDd][+-]\d+)?")  # Fortran's list output
_STARS_BEFORE_VALUE = regex.compile(r"\*{4,}+(?!\s*+[^\W\d]|\s*+$)")
_PADDED_NUMBER = regex.compile(r"(?<! ) *+[+-]?[.,]?\d(?:[\d.,]|[EeDd][+-])*+")
_USUAL_WIDTH = 8  # of a field


def fields(line: str, decimal: str | None) -> Iterator[regex.Match[str]]:
    """Yield the fields of a line.

    >>> [field[0] for field in fields("T 1.2E+00-5.6E-01, 0.5-104;******", None)]
    ['T', '1.2E+00', '-5.6E-01', '0.5-104', '******']
    """
    return (_COMMA_FIELD if decimal == "," else _POINT_FIELD).finditer(line)


def nth_field(line: str, column: int, decimal: str | None) -> str:
    """Return field `column` (from 1), unless that field or the count up to it is in doubt."""
    if decimal != "," and _PLAIN_ROW.fullmatch(line) and len(row := line.split()) >= column:
        return row[column - 1]
    count = 0
    for count, field in enumerate(fields(line, decimal), 1):
        if run_together(field[0]) or _REPEAT.fullmatch(field[0]):
            raise ReadError(
                "fields run together",
                f"{quoted(field[0])} is several numbers with nothing between them; "
                "a regex can cut them by width",
            )
        if count == column:
            if decimal is None:
                refuse_commas(line, 0, field.end())
            if field[0].strip("*"):
                _refuse_joined_overflows(line, field.start())
            return field[0]
    if decimal is None:
        refuse_commas(line, 0, len(line))
    has = {0: "no fields", 1: "only 1 field"}.get(count, f"only {count} fields")
    raise ReadError("too few fields", f"{quoted(line)} has {has}")


def run_together(text: str) -> bool:
    """Tell full fixed-width fields, 100.0001000.000, from a date or a version, 1.12.3."""
    match = _RUN_TOGETHER.match(text if "." in text else text.replace(",", "."))
    if match and match["middle"]:
        middle, decimals = len(match["middle"]), len(match["decimals"])
        return middle > max(decimals, 2)
    return bool(match)


def _refuse_joined_overflows(line: str, end: int) -> None:
    """Raise if stars before line[end] are too many for one field, to judge by its numbers."""
    runs = [run for run in _STARS_BEFORE_VALUE.finditer(line) if run.start() < end]
    if not runs:
        return
    widest = max(_PADDED_NUMBER.findall(line), key=len, default="")
    # Padding gives the width of the fields away; a number without it is only a rough guide.
    most = len(widest) if widest.startswith("  ") else max(2 * len(widest) - 1, _USUAL_WIDTH)
    if any(len(run[0]) > most for run in runs):
        raise ReadError(
            "field overflow",
            f"the stars in {quoted(line)} may be several fields that overflowed, so those "
            "behind them cannot be counted; a regex can cut them by width",
        )


def refuse_commas(text: str, start: int, end: int) -> None:
    """Raise if a comma that may be part of a number touches text[start:end]."""
    if "," not in text:
        return
    for run in RUN.finditer(text):
        if run.start() > end:
            return
        if run.end() > start and _may_be_one_number(run[0].rstrip(".")):
            raise comma_error(run[0])


def _may_be_one_number(run: str) -> bool:
    if _THOUSANDS.match(run):
        return True
    return (
        "." not in run and bool(_COMMA_IN_NUMBER.search(run)) and not _SMALL_INTEGERS.fullmatch(run)
    )
